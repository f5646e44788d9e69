"""Tables of series by year: years down or across, long, or Eurostat's rates."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.countries import code_of_name, find_country
from causetrends.core.errors import DataError, located
from causetrends.core.text import listed
from causetrends.readers.discovery import Layout, PathName, layout_of, tables_at, tables_by_age
from causetrends.readers.files import cells
from causetrends.readers.files.cells import trimmed
from causetrends.readers.files.encodings import using_encoding
from causetrends.readers.files.sources import find_files
from causetrends.readers.labels.headers import understood, year_in
from causetrends.readers.labels.spellings import plain_age, standard_sexes
from causetrends.readers.labels.stacked import role_by_content
from causetrends.readers.layouts import eurostat
from causetrends.readers.ledger import account, keeping_ledger, set_aside_columns
from causetrends.readers.options import Reading, Table, Where, body

_NAMES_OF_SERIES = ("series", "variable", "name")
# More are a table of deaths whose column of ages was not recognised.
_MOST_AGES_OF_SERIES = 7
_VALUES = ("value", "obs_value", "val")


def _could_be_header(columns: list[str], reading: Reading) -> bool:
    header = understood(columns, reading.columns)
    return "year" in header.roles or len(header.values) > 2 or eurostat.is_header(columns)


def find_series_table(path: PathName, reading: Reading, *, asked: bool = False) -> Table | None:
    """The table at `path`, if it is one of series and not of deaths.

    Values without a name beside a column of ages are series if they are `asked` for as such, or
    if there is only one age.
    """
    tables = tables_at(path, lambda columns: _could_be_header(columns, reading))
    if len(tables) != 1:
        return None
    [table] = tables
    layout, header = layout_of(table.columns, reading), understood(table.columns, reading.columns)
    if layout is Layout.EUROSTAT:
        return None if eurostat.holds_counts(table) else table
    # The header may be only the last row of a stacked one.
    if layout is None and table.titles and tables_by_age(find_files([path])[0], reading):
        return None
    if layout is Layout.OWN and "value" in header.roles and "exposure" not in header.roles:
        age = header.roles["age"]
        chosen = [as_list(v) for k, v in reading.where.items() if cells.column_key(k) == age]
        ages = (
            chosen[0] if chosen else next(table.chunks(), {age: pd.Series()})[age].dropna().unique()
        )
        return table if asked or len(ages) == 1 else None
    # Series may be named by age, but deaths also have a sex or a cause.
    by_age_alone = layout is Layout.OWN and header.across == "age" and set(header.roles) == {"year"}
    return table if layout is None or by_age_alone else None


def read_series(
    path: PathName,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    countries: Sequence[str | int] | str | None = None,
) -> pd.DataFrame:
    r"""Read yearly series, such as published standardised rates, from a file.

    The file may have a column of years and a column for each series, or the years across and a row
    for each series, or one column of values beside columns of text that name the series. It may
    also be one of Eurostat's tables of rates. The values are not transformed, so take logarithms
    before you test for cointegration.

    Parameters
    ----------
    path : path
        A CSV, TSV, Excel, Parquet or Stata file with one table.
    decimal : {".", ","}, optional
        The decimal mark, if the file does not show it.
    encoding : str, optional
        The code page of text that is not Unicode, such as ``"cp1250"``. The default is cp1252.
    columns : dict, optional
        Your names for columns that are not recognised, as in ``{"year": "Jaartal"}``.
    where : dict, optional
        The rows to keep: a column's name, and a value or a list of values.
    countries : str or list, optional
        The countries to keep, if the table has a column of them. The default is all.

    Returns
    -------
    pandas.DataFrame
        A row for each year and a column for each series. Blank cells and ``NA`` become NaN. If
        anything was set aside, ``attrs["notes"]`` says what.

    Examples
    --------
    >>> import pathlib
    >>> import causetrends as ct
    >>> rows = ["cause,2017,2018,2019", "cancer,250,247,243", "stroke,61,58,56"]
    >>> _ = pathlib.Path("made-up.csv").write_text("\n".join(rows))
    >>> ct.read_series("made-up.csv")
          cancer  stroke
    year
    2017   250.0    61.0
    2018   247.0    58.0
    2019   243.0    56.0
    """
    reading = Reading(decimal=decimal, columns=columns or {}, where=where or {})
    with using_encoding(encoding):
        table = find_series_table(path, reading, asked=True)
    if table is None:
        raise DataError(
            f"{path}: This is not one table of series. Give a file with a column named year, and "
            "one column for each series."
        )
    with keeping_ledger() as ledger:
        account(table.file).layout = "a table of series"
        of_layout = _of_eurostat if eurostat.is_header(table.columns) else _long_rows
        rows = of_layout(table, reading, countries)
    reading.check_all_applied()
    cells.refuse_problems(rows)
    cells.refuse_duplicates(rows, ["year", "series"])
    if rows.empty:
        raise DataError(
            f"{table.file}: There are no series. Add a column of numbers beside the years."
        )
    frame = rows.pivot(index="year", columns="series", values="value")
    frame = frame[rows["series"].unique()].set_axis(list(rows["series"].unique()), axis=1)
    marked = [name for name in table.header if re.fullmatch(rf"\d{{4}}{cells.YEAR_MARK}", name)]
    notes = (
        [f"{table.file}: The file marks {listed(marked)}, perhaps as provisional."]
        if marked
        else []
    )
    if notes := [*notes, *ledger.notes]:
        frame.attrs["notes"] = notes
    return frame


def _long_rows(
    table: Table, reading: Reading, countries: Sequence[str | int] | str | None
) -> pd.DataFrame:
    """With year, series and value."""
    found = reading.filtered(body(table), table.file)
    found, header = found.mask(found == "NA"), understood(table.columns, reading.columns)
    reading.used_columns(table, header.roles)
    names = dict(zip(found.columns, table.header, strict=False))
    if countries and (column := header.roles.get("country")) and _is_text(found[column]):
        codes = trimmed(found[column]).map(code_of_name, na_action="ignore")
        with located(str(table.file)):
            wanted = [find_country(each, codes.dropna().unique()) for each in as_list(countries)]
        found = found[codes.isin(wanted)]
    if year := header.roles.get("year"):
        account(table.file).roles = {"year": names[year]}
        return _with_years_down(found, year, names, table, reading)
    if not (years := [key for key in found.columns if year_in(key)]):
        raise DataError(
            f"{table.file}: There are no years. Give a column named year, or years as the names "
            "of the columns."
        )
    # Numbers among the years, such as a mean or a change, are no part of a name.
    after = list(found)[list(found).index(years[0]) :]
    others = [key for key in found.columns if key not in years and found[key].notna().any()]
    labels = [key for key in others if key not in after or _is_text(found[key])]
    set_aside_columns(table.file, (names[key] or key for key in others if key not in labels))
    # The years become rows, and so name the columns in messages.
    rows = cells.with_places(found[years].assign(series=_joined(found, labels)), table.file)
    cells.refuse(rows, rows["series"].isna(), "The series has no name. Add one before its values.")
    rows = cells.to_numbers(rows, years, reading.decimal, usual=table.usual_decimal)
    rows = rows.melt(["series", "file", "line", "problem"], years, "year")
    return rows.assign(year=rows["year"].map(year_in))


def _is_text(column: pd.Series) -> bool:
    """A column with any number is a series, so that a bad cell in it is refused."""
    distinct = column.dropna().unique()
    return bool(len(distinct)) and not any(map(cells.looks_numeric, distinct))


def _joined(found: pd.DataFrame, labels: list[str]) -> pd.Series:
    label = trimmed(found[labels[0]]) if labels else pd.Series(None, found.index, object)
    for key in labels[1:]:
        label = label + "_" + trimmed(found[key])
    return label


def _with_years_down(
    found: pd.DataFrame, year: str, names: Mapping[str, str], table: Table, reading: Reading
) -> pd.DataFrame:
    others = [key for key in found.columns if key != year and names[key]]
    chosen = [key for key in others if key in map(cells.column_key, reading.where)]
    texts = [key for key in others if key in chosen or _is_text(found[key])]
    values = [key for key in others if key not in texts]
    repeated = found[year].duplicated().any()
    if (texts or repeated) and (value := next((key for key in _VALUES if key in values), None)):
        # The other numbers of a long table are codes, limits and the like.
        texts += [key for key in values if key in _NAMES_OF_SERIES]
        values = [value]
    labels = _telling_apart(found, year, texts)
    if not labels and values == ["value"]:
        labels = [key for key in texts if key in _NAMES_OF_SERIES][:1]
    unused = (key for key in others if key not in {*labels, *values, *chosen})
    set_aside_columns(table.file, (names[key] for key in unused))
    for key in (key for key in others if key not in chosen and repeated):
        distinct = trimmed(found[key]).dropna().unique()
        if len(distinct) > _MOST_AGES_OF_SERIES and role_by_content(distinct) == "age":
            raise DataError(
                f"{table.file}: {names[key]} holds ages. For a table of deaths, name it with the "
                f"option columns, as age={names[key]}. For series, choose ages with where."
            )
    # Series go by their position here, since one may be called "line" or "file".
    keys = {f"series {names[key]!r}": names[key] for key in values}
    rows = found[[year, *values]].set_axis(["year", *keys], axis=1)
    rows = cells.with_places(
        rows.assign(label=_joined(found, labels) if labels else ""), table.file
    )
    cells.refuse(rows, rows["label"].isna(), "The series has no name. Fill it in.")
    rows["year"] = cells.years(rows, 0, 9999)
    cells.refuse_duplicates(
        rows.rename(columns={"label": "series"}), ["year", "series"] if labels else ["year"]
    )
    rows = cells.to_numbers(rows, list(keys), reading.decimal, usual=table.usual_decimal)
    rows = rows.melt(["year", "label", "file", "line", "problem"], list(keys), "series")
    series = rows["series"].map(keys)
    if labels:
        series = rows["label"] if len(values) == 1 else rows["label"] + "_" + series
    return rows.assign(series=series)


def _telling_apart(found: pd.DataFrame, year: str, texts: list[str]) -> list[str]:
    """The fewest of these columns that leave no more rows to one year than all of them do."""
    kept, least = list(texts), found.duplicated([year, *texts]).sum()
    # Flags have blanks, and go first; of a name and its code the first stays.
    for key in sorted(texts, key=lambda key: (found[key].notna().all(), -texts.index(key))):
        rest = [each for each in kept if each != key]
        if found.duplicated([year, *rest]).sum() == least:
            kept = rest
    return kept


def _of_eurostat(
    table: Table, reading: Reading, countries: Sequence[str | int] | str | None
) -> pd.DataFrame:
    """Series are named as ``AUT_female_all_C50``. One without any value is left out."""
    rows, _ = eurostat.long_rows(table, reading)
    if countries:
        with located(str(table.file)):
            wanted = as_list(countries)
            rows = rows[rows["geo"].isin([find_country(c, rows["geo"].unique()) for c in wanted])]
    name = rows["geo"]
    for column in rows.columns.intersection(["sex", "age", "icd10"]):
        texts = rows[column].unique()
        spelt = standard_sexes(texts, {}) if column == "sex" else {}
        spelt = {text: plain_age(text) for text in texts} if column == "age" else spelt
        name = name + "_" + rows[column].map({text: spelt.get(text) or text for text in texts})
    rows = rows.assign(series=name)
    known = rows["value"].notna() | rows["problem"].notna()
    return rows[known.groupby(name).transform("any") & known.groupby(rows["year"]).transform("any")]
