"""Tables of series by year: years down or across, long, or Eurostat's rates."""

from collections.abc import Mapping, Sequence

import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.countries import find_country
from causetrends.core.errors import DataError, located
from causetrends.readers import cells, eurostat
from causetrends.readers.cells import trimmed
from causetrends.readers.discovery import Layout, PathName, layout_of, tables_at
from causetrends.readers.encodings import using_encoding
from causetrends.readers.headers import understood
from causetrends.readers.reading import Reading, Table, Where
from causetrends.readers.spellings import plain_age, standard_sexes

_LONG_NAMES = {"series", "variable", "name"}


def _could_be_header(columns: list[str], reading: Reading) -> bool:
    header = understood(columns, reading.columns)
    return "year" in header.roles or len(header.values) > 2 or eurostat.is_header(columns)


def find_series_table(path: PathName, reading: Reading) -> Table | None:
    """The table at `path`, if it is one of series and not of deaths."""
    tables = tables_at(path, lambda columns: _could_be_header(columns, reading))
    if len(tables) != 1:
        return None
    [table] = tables
    layout, header = layout_of(table.columns, reading), understood(table.columns, reading.columns)
    if layout is Layout.EUROSTAT:
        return None if eurostat.holds_counts(table) else table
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
    """Read a table of series into a frame with a row for each year.

    The file has a column of years and one for each series; or the years across and a row for each
    series; or the columns year, series and value; or it is a table of Eurostat's rates, of which
    `countries` chooses some. Blank cells and R's NA become NaN. The other options are as in `read`.
    """
    reading = Reading(decimal=decimal, columns=columns or {}, where=where or {})
    with using_encoding(encoding):
        table = find_series_table(path, reading)
    if table is None:
        raise DataError(
            f"{path}: This is not one table of series. Give a file with a column named year, and "
            "one column for each series."
        )
    if eurostat.is_header(table.columns):
        rows = _of_eurostat(table, reading, countries)
    else:
        rows = _long_rows(table, reading)
    reading.check_all_applied()
    cells.refuse_problems(rows)
    cells.refuse_duplicates(rows, ["year", "series"])
    if rows.empty:
        raise DataError(
            f"{table.file}: There are no series. Add a column of numbers beside the years."
        )
    frame = rows.pivot(index="year", columns="series", values="value")
    return frame[rows["series"].unique()].set_axis(list(rows["series"].unique()), axis=1)


def _long_rows(table: Table, reading: Reading) -> pd.DataFrame:
    """With year, series and value."""
    found = reading.filtered(cells.without_footer(table.rows()), table.file)
    found, header = found.mask(found == "NA"), understood(table.columns, reading.columns)
    names = dict(zip(found, table.header, strict=False))
    year = header.roles.get("year")
    if year is None:
        labels = [key for key in found if key not in header.values and found[key].notna().any()]
        label = trimmed(found[labels[0]]) if labels else pd.Series(None, found.index, object)
        for key in labels[1:]:
            label = label + "_" + trimmed(found[key])
        # The years become rows, and so name the columns in messages.
        rows = cells.with_places(found[header.values].assign(series=label), table.file)
        cells.refuse(
            rows, rows["series"].isna(), "The series has no name. Add one before its values."
        )
        rows = cells.to_numbers(rows, header.values, reading.decimal, usual=table.usual_decimal)
        rows = rows.melt(["series", "file", "line", "problem"], header.values, "year")
        return rows.assign(year=rows["year"].str.extract(r"(\d{4})")[0].astype(int))
    others = [key for key in found if key != year and names[key]]
    if len(others) == 2 and "value" in others and (long := _LONG_NAMES & set(others)):
        rows = found[[year, long.pop(), "value"]].set_axis(["year", "series", "value"], axis=1)
        rows = cells.with_places(rows, table.file)
        cells.refuse(rows, rows["series"].isna(), "The series has no name. Fill it in.")
        rows = cells.to_numbers(rows, ["value"], reading.decimal, usual=table.usual_decimal)
        return rows.assign(year=cells.years(rows, 0, 9999))
    # Series go by their position here, since one may be called "line" or "file".
    keys = {f"series {names[key]!r}": names[key] for key in others}
    rows = cells.with_places(found[[year, *others]].set_axis(["year", *keys], axis=1), table.file)
    rows["year"] = cells.years(rows, 0, 9999)
    cells.refuse_duplicates(rows, ["year"])
    rows = cells.to_numbers(rows, list(keys), reading.decimal, usual=table.usual_decimal)
    rows = rows.melt(["year", "file", "line", "problem"], list(keys), "series")
    return rows.assign(series=rows["series"].map(keys))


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
