"""A user's own table of deaths or exposure, long or wide, in standard spellings."""

import re
from collections.abc import Callable, Mapping
from pathlib import PurePath

import pandas as pd

from causetrends.core.countries import code_of_name
from causetrends.core.errors import DataError
from causetrends.core.text import listed
from causetrends.icd.cause_groups import CauseGroups
from causetrends.readers import cells
from causetrends.readers.cells import trimmed
from causetrends.readers.codes import looks_like_codes, nest, with_standard_codes
from causetrends.readers.headers import Header, understood, year_in
from causetrends.readers.reading import Kind, Piece, Reading, Table
from causetrends.readers.spellings import (
    ALL,
    NOT_AN_AGE,
    plain_age,
    standard_ages,
    standard_cause,
    standard_sexes,
)

# For rows whose table has no country.
UNNAMED = "Unnamed"
_OF_PEOPLE = re.compile(r"(?i)pop(?!\w*death)|expos|person.?years")


def load(
    table: Table, reading: Reading, groups: CauseGroups | None, *, as_exposure: bool
) -> list[Piece]:
    header = understood(table.columns, reading.columns)
    found = reading.filtered(cells.without_footer(table.rows()), table.file)
    rows = cells.with_places(
        found[list(header.roles.values())].set_axis(list(header.roles), axis=1), table.file
    )
    rows = _with_code_column(rows, header)
    if header.across:
        rows = _lengthened(rows, found, header, table, as_exposure)
    of_deaths = "deaths" in rows or "exposure" not in rows or ("cause" in rows and not as_exposure)
    for role, value in {"country": UNNAMED, **reading.constants}.items():
        if role not in rows and (of_deaths or role in ("country", "sex", "year", "age")):
            rows[role] = value
    _check_columns(rows, table, header, of_deaths)
    notes = [f"{table.file}: {note}" for note in _respell(rows, reading.sex_labels)]
    counts = list(rows.columns.intersection(["deaths", "exposure"]))
    rows = cells.to_numbers(rows, counts, reading.decimal, usual=table.usual_decimal)
    if not of_deaths:
        return [Piece(Kind.EXPOSURE, rows.drop(columns=["cause", "code"], errors="ignore"), notes)]
    people = []
    if "exposure" in rows:
        people = [Piece(Kind.OWN_EXPOSURE, rows)]
    elif (
        "cause" in rows
        and (own := rows["cause"].str.lower().isin(["exposure", "population"])).any()
    ):
        people = [
            Piece(
                Kind.EXPOSURE,
                rows[own].drop(columns="cause").rename(columns={"deaths": "exposure"}),
            )
        ]
        rows = rows[~own]
    if _is_coded(rows, groups, "code" in reading.columns):
        return [Piece(Kind.CODED, with_standard_codes(rows), notes), *people]
    return [Piece(Kind.NAMED, rows, notes), *people]


def _with_code_column(rows: pd.DataFrame, header: Header) -> pd.DataFrame:
    """A column named icd may hold the codes, and one named icd10 says the revision."""
    if "icd" in rows and not {"cause", "code"} & set(rows):
        texts = trimmed(rows["icd"]).dropna().drop_duplicates()
        if len(texts) and not texts.str.fullmatch(r"(?i)(icd.?)?\d\d?(\.0)?").all():
            return rows.rename(columns={"icd": "code"})
    if "icd" not in rows and (named := re.search(r"icd\D?(\d+)", header.roles.get("code", ""))):
        return rows.assign(icd=named[1])
    return rows


def _lengthened(
    keys: pd.DataFrame, found: pd.DataFrame, header: Header, table: Table, as_exposure: bool
) -> pd.DataFrame:
    """A wide table does not name its values. Its causes, its use or its name tell what they are."""
    named = _OF_PEOPLE.search(PurePath(str(table.file)).name) or as_exposure
    value = "exposure" if named and not {"cause", "code"} & set(keys) else "deaths"
    parts = []
    for name in header.values:
        label = year_in(name) if header.across == "year" else name
        if header.across == "age" or found[name].notna().any():
            column = found[name].to_numpy(dtype=object)
            parts.append(keys.assign(**{str(header.across): label, value: column}))
    if not parts:
        raise DataError(f"{table.file}: There are no rows with numbers. Check the file.")
    rows = pd.concat(parts, ignore_index=True)
    return rows.drop(columns={"deaths", "exposure"} - {value}, errors="ignore")


def _check_columns(rows: pd.DataFrame, table: Table, header: Header, of_deaths: bool) -> None:
    needed = ["sex", "year", "age"]
    if of_deaths:
        needed += ["deaths", *["cause"] * ("code" not in rows)]
    if missing := [name for name in needed if name not in rows]:
        used = [*header.roles.values(), *header.values]
        spare = [
            name
            for name, key in zip(table.header, table.columns, strict=True)
            if key and key not in used
        ]
        raise DataError(
            f"{table.file}: This looks like a table of {'deaths' if of_deaths else 'exposure'}, "
            f"but it has no column {listed(missing)}. Say which it is with the option columns"
            f"{f' (unused are {listed(spare)})' if spare else ''}, or give its one value with "
            "the option constants."
        )


def with_standard_keys(rows: pd.DataFrame, sex_labels: Mapping[str, str]) -> pd.DataFrame:
    """Country, sex, year, age and any cause, each in its one spelling."""
    rows = rows.copy()
    _respell(rows, sex_labels)
    return rows


def _respell(rows: pd.DataFrame, sex_labels: Mapping[str, str]) -> list[str]:
    """In place. It returns notes on whatever was settled from the rest of the table."""
    for column in rows.columns.intersection(["country", "sex", "age", "cause", "code"]):
        rows[column] = trimmed(rows[column])
        if column != "code" or "cause" not in rows:
            cells.refuse_blanks(rows, column)
    sexes, ages = (
        standard_sexes(rows["sex"].unique(), sex_labels),
        standard_ages(rows["age"].unique()),
    )
    # ONS has deaths under 28 days beside the other infants', and without a cause.
    ages |= {text: "0" for text in ages if text.lower() in ("neonates", "neonatal")}
    notes = [
        f"The sex {text} is read as female."
        for text, sex in sexes.items()
        if text.lower() == "m" and sex == "female" and not sex_labels
    ]
    if dated := [
        f"{text} as {age}"
        for text, age in ages.items()
        if age and age != "0" and not plain_age(text)
    ]:
        notes.append(f"Ages that a spreadsheet made into dates are read back: {listed(dated)}.")
    unclear = (
        "The sex is '{sex}', which is unknown or could mean either. Write male and female, or "
        "say what each label means with the option sex_labels."
    )
    cells.refuse(rows, rows["sex"].map(sexes).isna(), unclear)
    cells.refuse(rows, rows["age"].map(ages).isna(), NOT_AN_AGE)
    rows["sex"], rows["age"] = rows["sex"].map(sexes), rows["age"].map(ages)
    rows["year"] = cells.years(rows, 1000, 2999)
    rows["country"] = _each(rows["country"], code_of_name)
    if "cause" in rows:
        rows["cause"] = _each(rows["cause"], standard_cause)
        first = {name.casefold(): name for name in rows["cause"].unique()[::-1]}
        rows["cause"] = _each(rows["cause"], lambda name: first[name.casefold()])
    if "icd" in rows:
        given = _each(
            trimmed(rows["icd"]).dropna(), lambda text: re.sub(r"(?i)^icd[- ]?", "", text)
        )
        rows["icd"] = cells.whole_numbers(rows.loc[given.index].assign(icd=given), "icd", 1, 11)
    return notes


def _each(column: pd.Series, spell: Callable[[str], str]) -> pd.Series:
    return column.map({text: spell(text) for text in column.unique()})


def _is_coded(rows: pd.DataFrame, groups: CauseGroups | None, told: bool) -> bool:
    """Names are taken as they are, unless the groups that are asked for need codes."""
    if "cause" not in rows or (told and "code" in rows):
        return True
    names = [name for name in rows["cause"].unique() if name != ALL]
    looks_coded = bool(names) and all(map(looks_like_codes, names))
    if groups is None:
        return looks_coded and nest(names)
    try:
        groups.causes_among(names)
    except DataError:
        return looks_coded or ("code" in rows and rows["code"].notna().all())
    return False
