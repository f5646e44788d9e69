"""A user's own table of deaths or exposure, long or wide, in standard spellings."""

import re
from pathlib import PurePath

import pandas as pd

from causetrends.core.errors import DataError
from causetrends.core.text import counted, listed
from causetrends.icd.cause_groups import CauseGroups
from causetrends.readers.files import cells
from causetrends.readers.files.cells import UNUSED, trimmed
from causetrends.readers.labels import units
from causetrends.readers.labels.age_bands import with_standard_ages
from causetrends.readers.labels.cause_labels import as_coded, with_total
from causetrends.readers.labels.headers import MEASURES, STACKED, Header, role_of, understood
from causetrends.readers.labels.keys import respelt
from causetrends.readers.labels.stacked import role_by_content
from causetrends.readers.layouts.dialects import Dialect, dialect_of
from causetrends.readers.ledger import account, set_aside_columns, some
from causetrends.readers.options import UNNAMED, Kind, Piece, Reading, Table, body

_OF_PEOPLE = re.compile(r"(?i)pop(?!\w*death)|expos|person.?years|bev(ö|oe)lk|poblaci")
_KEYS = ("country", "sex", "year", "age")


def load(
    table: Table, reading: Reading, groups: CauseGroups | None, *, as_exposure: bool
) -> list[Piece]:
    found = body(table)
    dialect = dialect_of(table, found)
    header = understood(table.columns, {**dialect.columns, **reading.columns})
    constants = {"country": UNNAMED, "cause": dialect.cause, **reading.constants}
    header = _with_measures(header, table, bool(constants["cause"]), as_exposure)
    measures = {*header.roles, *(labels["measure"] for labels in header.values.values())}
    of_deaths = "deaths" in measures or "exposure" not in measures
    of_deaths |= "cause" in measures and not as_exposure
    # A population's own keys need not be spelt as those of the deaths are.
    optional = [] if of_deaths else [header.roles.get(role) for role in _KEYS]
    found, rates, told = units.of_counts(reading.filtered(found, table.file, optional), table.file)
    _account_for(table, header, dialect, reading, [*told, dialect.rate, "outline"])
    rows = _long_rows(found, header, table, rates, dialect)
    for role, value in constants.items():
        if value and role not in rows and (of_deaths or role in _KEYS):
            rows[role] = value
    _check_columns(rows, table, header, of_deaths)
    rows, notes = respelt(rows, reading.sex_labels, reading.scope)
    rows = _with_numbers(rows, table, reading, dialect, notes)
    rows, on_ages = with_standard_ages(rows.assign(age=trimmed(rows["age"])), table.file)
    notes = [f"{table.file}: {note}" for note in [*notes, *on_ages]]
    if not of_deaths:
        return [Piece(Kind.EXPOSURE, rows.drop(columns=["cause", "code"], errors="ignore"), notes)]
    rows, people = _with_people(rows)
    rows = with_total(rows, reading, table.file)
    coded = as_coded(rows, groups, reading)
    deaths = Piece(
        Kind.NAMED if coded is None else Kind.CODED,
        rows if coded is None else coded,
        notes,
        totals=dialect.totals or any("sex" in labels for labels in header.values.values()),
        chosen_causes=dialect.chosen_causes,
        unmodelled=dialect.unmodelled,
    )
    return [deaths, *people]


def _with_measures(header: Header, table: Table, has_cause: bool, as_exposure: bool) -> Header:
    """Values without a name are told by the table's causes, its use or its file's name."""
    roles = dict(header.roles)
    by_cause = bool({"cause", "code"} & set(roles))
    of_people = not by_cause and (as_exposure or _OF_PEOPLE.search(PurePath(str(table.file)).name))
    if of_people and (role_of(name := roles.get("deaths", "")) == "value" or name == "count"):
        roles["value"] = roles.pop("deaths")
    value, measure = roles.pop("value", None), "exposure" if of_people else "deaths"
    if value and (of_people or by_cause or has_cause or "exposure" not in roles):
        roles.setdefault(measure, value)
    values = {name: {"measure": measure} | labels for name, labels in header.values.items()}
    if header.across in ("year", "age"):
        roles = {role: name for role, name in roles.items() if role not in MEASURES}
    across = {labels["measure"] for labels in values.values()}
    if "exposure" in across and "deaths" not in across:
        roles.pop("exposure", None)
    return header._replace(roles=roles, values=values)


def _account_for(
    table: Table, header: Header, dialect: Dialect, reading: Reading, also_used: list[str | None]
) -> None:
    written = dict(zip(table.columns, table.header, strict=True))
    own = account(table.file)
    own.layout = dialect.name + (f", with the {header.across} across" if header.across else "")
    own.roles = {role: written[name] for role, name in header.roles.items()}
    for name in dict.fromkeys(labels["measure"] for labels in header.values.values()):
        columns = [
            written[key] for key, labels in header.values.items() if labels["measure"] == name
        ]
        columns = [re.sub(r"\w+=", "", each).replace(STACKED, " ").strip(" |") for each in columns]
        own.roles[name] = (
            some(columns) if len(columns) < 4 else f"{columns[0]!r} to {columns[-1]!r}"
        )
    for role in (role for role in header.roles if role in MEASURES and role not in reading.columns):
        units.check_is_count(written[header.roles[role]], table.file)
    reading.used_columns(table, header.roles)
    used = {*header.roles.values(), *header.values, *map(cells.column_key, reading.where)}
    set_aside_columns(
        table.file, (written[n] for n in written if n and n not in {*used, *also_used})
    )


def _long_rows(
    found: pd.DataFrame, header: Header, table: Table, rates: pd.DataFrame, dialect: Dialect
) -> pd.DataFrame:
    used = [*header.roles.values(), *header.values]
    rows = found[list(header.roles.values())].set_axis(list(header.roles), axis=1)
    for place, name in enumerate(found):
        if name == "outline" and "todesursache" in used:
            rows[name] = found[name]
        elif name not in used and table.columns[place] and found[name].nunique() > 1:
            rows[UNUSED + table.header[place]] = found[name]
        elif name not in used and place and not table.columns[place] and found[name].notna().any():
            set_aside_columns(table.file, [f"{place + 1}, which has no name"])
    for role in (role for role in MEASURES if role in rows):
        rows[f"{role} unit"] = units.factors(found, header.roles[role])
    if dialect.rate:
        rows["rate"] = found[dialect.rate]
    elif len(rates) and "deaths" in rows:
        keys = [name for role, name in header.roles.items() if role not in MEASURES]
        rates = rates.drop_duplicates(keys, keep=False)[[*keys, header.roles["deaths"]]]
        rows["rate"] = found[keys].merge(rates, how="left").iloc[:, -1].to_numpy()
    rows = _with_code_column(cells.with_places(rows, table.file), header)
    return _lengthened(rows, found, header, table) if header.across else rows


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
    keys: pd.DataFrame, found: pd.DataFrame, header: Header, table: Table
) -> pd.DataFrame:
    parts: dict[tuple[tuple[str, str], ...], pd.DataFrame] = {}
    for name, labels in header.values.items():
        if "year" in labels and found[name].isna().all():
            set_aside_columns(table.file, [f"{name}, which is empty"])
            continue
        cell = {key: label for key, label in labels.items() if key != "measure"}
        if "year" in cell:
            cell["year"] = re.sub(r"^\D+|\.0?$", "", cell["year"])
        part = parts.setdefault(tuple(cell.items()), keys.assign(**cell))
        part[labels["measure"]] = found[name].to_numpy(dtype=object)
        part[f"{labels['measure']} unit"] = units.factors(found, name.rpartition("=")[0]).to_numpy()
    if not parts:
        raise DataError(f"{table.file}: There are no rows with numbers. Check the file.")
    return pd.concat(parts.values(), ignore_index=True)


def _check_columns(rows: pd.DataFrame, table: Table, header: Header, of_deaths: bool) -> None:
    needed = ["sex", "year", "age"]
    if of_deaths:
        needed += ["deaths"] if "code" in rows else ["deaths", "cause"]
    if missing := [name for name in needed if name not in rows]:
        used = [*header.roles.values(), *header.values]
        spare = [
            name
            for name, key in zip(table.header, table.columns, strict=True)
            if key and key not in used
        ]
        likely = [
            f"{role}={name.removeprefix(UNUSED)}"
            for name in rows.columns
            if name.startswith(UNUSED)
            and (role := role_by_content(trimmed(rows[name]).dropna().unique())) in missing
        ]
        raise DataError(
            f"{table.file}: This looks like a table of {'deaths' if of_deaths else 'exposure'}, "
            f"but it has no column {listed(missing)}. Say which it is with the option columns"
            f"{f' (unused are {listed(spare)})' if spare else ''}, or give its one value with "
            f"the option constants.{f' Try columns {chr(44).join(likely)}.' if likely else ''}"
        )


def _with_numbers(
    rows: pd.DataFrame, table: Table, reading: Reading, dialect: Dialect, notes: list[str]
) -> pd.DataFrame:
    counts = list(rows.columns.intersection(list(MEASURES)))
    if "deaths" in rows and (dialect.dash_is_zero or reading.absent == "zero"):
        dashes = units.dashes_as_zeros(rows, "deaths")
        notes += [f"A dash is read as no deaths, in {counted(dashes, 'cell')}."] if dashes else []
    usual = table.usual_decimal or dialect.decimal
    rows = cells.to_numbers(rows, counts, reading.decimal, usual=usual)
    if "rate" in rows:
        rows["rate"] = pd.to_numeric(rows["rate"], errors="coerce")
    for name in counts:
        unit = rows.pop(f"{name} unit").fillna(1)
        if name == "exposure" and (given := reading.unit_of_population()):
            unit = pd.Series(given, rows.index)
        if (unit != 1).any():
            notes.append(f"The {name} is in units of {unit.max():,.0f}.")
            rows[name] *= unit
    return rows


def _with_people(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Piece]]:
    """The rows of deaths, and whatever exposure the table has beside them."""
    if "exposure" in rows:
        return rows, [Piece(Kind.OWN_EXPOSURE, rows)]
    if "rate" in rows and len(rows):
        note = f"{rows['file'].iloc[0]}: Exposure is computed as deaths divided by death rates."
        return rows, [Piece(Kind.IMPLIED_EXPOSURE, units.exposure_from_rates(rows), [note])]
    if (
        "cause" in rows
        and (own := rows["cause"].str.lower().isin(["exposure", "population"])).any()
    ):
        people = rows[own].drop(columns="cause").rename(columns={"deaths": "exposure"})
        return rows[~own], [Piece(Kind.EXPOSURE, people)]
    return rows, []
