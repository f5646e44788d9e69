"""Exports of CDC WONDER's mortality queries."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError
from causetrends.core.text import listed, year_spans
from causetrends.readers.files import cells
from causetrends.readers.labels.cause_labels import with_total
from causetrends.readers.labels.codes import REST, with_standard_codes
from causetrends.readers.labels.keys import with_standard_keys
from causetrends.readers.labels.spellings import ALL
from causetrends.readers.ledger import account, set_aside_rows
from causetrends.readers.options import Kind, Piece, Reading, Table

# Groupings that divide the living too. Any other, such as the place of death, repeats them.
_OF_PEOPLE = re.compile(r"race|hispanic|census|hhs region|urbanization")
_OF_CAUSES = re.compile(r"icd|cause of death|cause list")
_OF_NAMED_CAUSES = re.compile(r"injury (mechanism|intent)|drug/alcohol|leading causes")
# Limits of a query that the population follows. Any other leaves some of its deaths out.
_OF_POPULATION = re.compile(rf"{_OF_PEOPLE.pattern}|states?$|count(y|ies)|\bages?\b")
_MEASURES = re.compile(r"notes|deaths|population|.*\brate\b.*|% of total.*")
_SETTINGS = re.compile(r"title|group by|show |calculate|rate options|standard pop|query|dataset")
# What the 113-cause list leaves to its residual lies within these.
_RESIDUAL = REST + "D50-H95,K00-N99"
_LARGEST_SUPPRESSED = 9


def is_header(columns: Collection[str]) -> bool:
    return {"deaths", "population", "crude rate"} <= set(columns) and (
        "notes" in columns or any(name.endswith(" code") for name in columns)
    )


def load(table: Table, reading: Reading) -> list[Piece]:
    found = table.rows()
    first = found.iloc[:, 0].astype(str)
    end = first.index[first == "---"].min() if (first == "---").any() else np.inf
    query = _query(first[first.index > end].tolist())
    found = found[found.index < end]
    set_aside_rows(table.file, (totals := first[found.index] == "Total").sum(), "of totals")
    found = found[~totals]
    given = {
        role: key
        for role, name in reading.columns.items()
        if (key := cells.column_key(name)) in found
    }
    reading.used_columns(table, given)
    rows = cells.with_places(reading.filtered(found, table.file), table.file)
    counts = {
        "deaths": given.pop("deaths", "deaths"),
        "population": given.pop("exposure", "population"),
    }
    rows = rows.assign(**{name: rows[column] for name, column in counts.items()})
    keys = [n for n in found.columns if not _MEASURES.fullmatch(n) and n.removesuffix(" code") == n]
    keys = [name for name in keys if name not in counts.values()]
    # A spreadsheet can leave an empty column at the end.
    keys = [name for name in keys if found[name].notna().any() or not name.startswith("column ")]
    # A total without its mark has a blank key.
    set_aside_rows(table.file, rows[keys].isna().any(axis=1).sum(), "with a blank grouping")
    rows = rows.dropna(subset=keys)
    if rows.empty:
        raise DataError(f"{table.file}: There are no rows. Export the query again.")
    if any(name.startswith(("mcd", "multiple cause")) for name in keys):
        raise DataError(
            f"{table.file}: Multiple causes count a death several times. Export again, grouped by "
            "the underlying cause of death (UCD)."
        )
    limits = {name: value for name, value in query.items() if _limits(name, value)}
    notes = [f"The query is limited to {name}: {value}." for name, value in limits.items()]
    partial = [
        value
        for name, value in limits.items()
        if not _OF_POPULATION.search(name.lower()) and not _OF_CAUSES.search(name.lower())
    ]
    strata, named = _with_keys(rows, keys, query, notes, reading, given)
    if partial and (rows["code"] == ALL).all():
        rows["code"], rows["label"], named = "; ".join(partial), "; ".join(partial), True
    rows = with_standard_keys(rows, reading.sex_labels)
    rows = _without_partial_years(rows, found, notes)
    rows["icd"] = np.select([rows["year"] < 1979, rows["year"] < 1999], [8, 9], 10)

    rows["exposure"] = rows["population"].mask(
        rows["population"].isin(["Not Applicable", "Missing"])
    )
    blank, withheld = rows["deaths"].isna(), rows["deaths"].isin(["Suppressed", "Missing"])
    rows["deaths"] = rows["deaths"].mask(withheld)
    rows["exposure"] = rows["exposure"].mask(rows["exposure"] == "Suppressed", "-")
    rows = cells.to_numbers(rows, ["deaths", "exposure"], reading.decimal, usual=".")
    cell = ["country", "sex", "year", "age"]
    cells.refuse_duplicates(rows, [*cell, *strata, "code"])
    people = _exposure(rows, cell, [name for name in strata if _OF_PEOPLE.search(name)])
    rows.loc[blank, "problem"] = "The deaths are blank, and that is not a zero. Export again."
    rows.loc[withheld, "problem"] = (
        "The deaths are suppressed, and a suppressed cell is not a zero. Export again in wider "
        "groups, such as without race."
    )
    shown = query.get("Show Suppressed", "False") == "True" or rows["deaths"].between(1, 9).any()
    if (
        strata
        and not shown
        and len(rows) < len(rows.groupby([*cell, *strata])) * rows["code"].nunique()
    ):
        raise DataError(
            f"{table.file}: Rows are missing, and may be suppressed. Export again with them shown."
        )
    # The row that is named for a cell is one with a problem, if any has.
    ordered = rows.sort_values("problem", na_position="last", kind="stable")
    groups = ordered.groupby([*cell, "code"], sort=False)
    summed = groups[["label", "icd", "file", "line", "problem"]].first()
    summed["deaths"] = groups["deaths"].sum().mask(summed["problem"].notna())
    summed["hidden"] = 0 if shown else _LARGEST_SUPPRESSED
    deaths = summed.sort_values("line").reset_index()
    if named:
        deaths = deaths.drop(columns=["code", "hidden"]).rename(columns={"label": "cause"})
        piece = Piece(
            Kind.NAMED, with_total(deaths, reading, table.file), notes, is_extract=bool(partial)
        )
    else:
        piece = Piece(Kind.CODED, with_standard_codes(deaths), notes, is_extract=bool(partial))
    return [piece, Piece(Kind.OWN_EXPOSURE, people)]


def _query(footer: list[str]) -> dict[str, str]:
    """The parameters before the second rule. A long one is wrapped over lines."""
    lines = footer[: footer.index("---")] if "---" in footer else footer
    query: dict[str, str] = {}
    for line in lines:
        if match := re.match(r"([A-Z][\w /-]{2,45}):\s*(.*)", line):
            query[match[1]] = match[2]
        elif query:
            query[next(reversed(query))] += f" {line}"
    return query


def _limits(name: str, value: str) -> bool:
    usual = re.match(r"year|gender|sex", name.lower()) or _SETTINGS.match(name.lower())
    return not usual and not value.startswith("All")


def _asked(query: dict[str, str], pattern: str) -> str | None:
    found = [
        v
        for name, v in query.items()
        if re.search(pattern, name.lower()) and not _SETTINGS.match(name.lower())
    ]
    return found[0] if found and not found[0].startswith("All") else None


def _with_keys(
    rows: pd.DataFrame,
    keys: list[str],
    query: dict[str, str],
    notes: list[str],
    reading: Reading,
    given: dict[str, str],
) -> tuple[list[str], bool]:
    """Add country, sex, year, age, code and label, from the groupings or else from the query.

    It returns the other groupings, which are added up, and whether the causes have no ICD codes.
    """
    file, roles = rows["file"].iloc[0], dict(given)
    left = [
        name for name in keys if name not in {each.removesuffix(" code") for each in given.values()}
    ]

    def take(role: str, pattern: str | re.Pattern[str]) -> str | None:
        if role not in roles and (matching := [n for n in left if re.search(pattern, n)]):
            left.remove(roles.setdefault(role, matching[-1]))
        return roles.get(role)

    place = take("country", r"^(residence )?(state|county)$")
    sex, year = take("sex", "^(gender|sex)$"), take("year", "^year$")
    age = take("age", r"\bages?\b")
    cause = roles.get("code") or take("cause", _OF_CAUSES) or take("cause", _OF_NAMED_CAUSES)
    named = bool(cause and "code" not in roles and not _OF_CAUSES.search(cause))
    account(file).roles = roles | {"deaths": "deaths", "exposure": "population"}
    rows["country"] = rows[place] + " (USA)" if place else reading.constants.get("country", "USA")
    one_sex = _asked(query, "^(gender|sex)$") or ""
    rows["sex"] = rows[sex] if sex else one_sex if one_sex in ("Male", "Female") else "both"
    one_year = reading.constants.get("year") or _asked(query, "^year") or ""
    if not year and not re.fullmatch(r"\d{4}", str(one_year)):
        raise DataError(
            f"{file}: The deaths of several years are added up. Group the query by year."
        )
    rows["year"] = rows[year].astype(str).str[:4] if year else one_year
    if not age and _asked(query, r"\bages?\b"):
        raise DataError(
            f"{file}: The query is for some ages, but not grouped by age. Export again with age "
            "among the groupings."
        )
    rows["age"] = rows[age] if age else "0+"
    if cause:
        rows["label"] = rows[cause].str.lstrip("#")
        listed_as = rows[cause].map(_codes_in_label)
        rows["code"] = listed_as if "list" in cause else rows.get(f"{cause} code", listed_as)
        rows["code"] = rows["label"] if named else rows["code"]
    elif asked := _asked(query, _OF_CAUSES.pattern):
        parts = [
            re.match(r"\s*([A-Z\d][\d.]+(?:-[A-Z\d][\d.]+)?) ", each) for each in asked.split(";")
        ]
        codes = ",".join(part[1] for part in parts if part) or _codes_in_label(asked)
        name = re.search(r"\((.*)\)", asked)
        rows["code"], rows["label"] = codes, name[1] if name and len(parts) == 1 else codes
    else:
        rows["code"] = rows["label"] = ALL
    if left:
        notes.append(f"Added up over {listed(left)}.")
    return left, named


def _codes_in_label(label: str) -> str:
    """The lists put terrorism and SARS (U01-U04) with their chapters, and so do we."""
    inner = label.rpartition("(")[2].strip(") ")
    if inner == "Residual":
        return _RESIDUAL
    parts = [
        part for part in inner.replace(" ", "").split(",") if not re.match(r"\*?U0[1-4]", part)
    ]
    return ",".join(parts) or inner


def _without_partial_years(
    rows: pd.DataFrame, found: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    written = (
        found["year"].astype(str).drop_duplicates() if "year" in found else pd.Series(dtype=str)
    )
    partial, provisional = (
        written[written.str.contains(w)].str[:4].astype(int) for w in ("partial", "provisional")
    )
    if len(partial):
        notes.append(f"Left out as not yet over: {year_spans(partial)}.")
    if years := set(provisional) - set(partial):
        notes.append(
            Caution.detailed(
                "The counts of some years are provisional",
                f"{year_spans(years)}.",
                advice="Say so beside the results, or leave them out with the option years.",
            )
        )
    return rows[~rows["year"].isin(partial)].copy()


def _exposure(rows: pd.DataFrame, cell: list[str], strata: list[str]) -> pd.DataFrame:
    """It is repeated for every cause, and adds up over race and the like."""
    # Older exports give a row without deaths no population either.
    own = rows.dropna(subset="exposure").drop_duplicates([*cell, *strata, "exposure"])
    own = own[(own["exposure"] > 0) | ~own.duplicated([*cell, *strata], keep=False)]
    cells.refuse(
        own,
        own.duplicated([*cell, *strata]),
        "The population at age {age} in {year} differs between rows. Export with fewer groupings.",
    )
    groups = own.groupby(cell, sort=False)
    people = (
        groups[["file", "line"]].first().assign(exposure=groups["exposure"].sum(), problem=None)
    )
    unsure = rows.groupby(cell)["problem"].first().reindex(people.index)
    lacking = groups.size() < groups.size().max()
    people["problem"] = unsure.mask(
        lacking, "A group has no row, and so no population. Export again with zero values shown."
    )
    return people.reset_index()
