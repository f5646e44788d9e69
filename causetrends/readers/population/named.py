"""Deaths by named cause, and exposure: one row for each year, age and cause."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located
from causetrends.core.frames import keyed, positions_by
from causetrends.core.mortality import OTHER
from causetrends.core.text import counted, year_spans
from causetrends.readers import limits
from causetrends.readers.checks.subtotals import Subtotals
from causetrends.readers.counts import ByAge, Deaths
from causetrends.readers.files import cells
from causetrends.readers.labels.spellings import ALL, UNKNOWN
from causetrends.readers.ledger import some

# Published tables round each cause and their total separately.
_ROUNDING = 1e-3


def _checked(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    cells.refuse_problems(rows)
    cells.refuse_negative(rows, [column])
    cells.refuse(
        rows,
        rows[column].isna(),
        f"The cell under {column} is blank in {{year}}, and a blank is not a zero. Fill it in.",
    )
    return rows


@lru_cache(maxsize=100)
def _grid_of(labels: frozenset[str]) -> tuple[AgeGrid, dict[str, int]]:
    grid = AgeGrid.from_labels(labels)
    return grid, {label: place for place, label in enumerate(grid.labels)}


def _by_year(rows: pd.DataFrame) -> Iterator[tuple[int, str, np.ndarray, AgeGrid, list[int]]]:
    """Each year, its place for a message, its rows' positions, its ages and each row's age."""
    ages, files = (rows[name].to_numpy(dtype=object) for name in ("age", "file"))
    for year, own in positions_by(rows, "year").items():
        with located(place := f"{files[own[0]]}, year {year}"):
            grid, places = _grid_of(frozenset(ages[own]))
        yield int(year), place, own, grid, [places[age] for age in ages[own]]


def exposure_by_year(rows: pd.DataFrame) -> dict[int, ByAge]:
    """One population's exposure, which a table of deaths repeats for every cause."""
    if (rows["age"] == ALL).all():
        rows = rows.assign(age="0+")
    rows = rows[~rows["age"].isin([UNKNOWN, ALL])]
    # A year that is wholly blank is a gap, which may be interpolated.
    rows = _checked(rows[rows.groupby("year")["exposure"].transform("count") > 0], "exposure")
    if not {"cause", "code"} & set(rows):
        cells.refuse_duplicates(rows, ["year", "age"])
    first = rows.groupby(["year", "age"])["exposure"].transform("first")
    cells.refuse(
        rows.assign(first=first),
        ~np.isclose(rows["exposure"], first, rtol=1e-9),
        "The exposure at age {age} in {year} is {exposure}, but {first} for another cause. "
        "Give every cause the same exposure.",
    )
    found, rows = {}, rows.drop_duplicates(["year", "age"])
    people = rows["exposure"].to_numpy(dtype=float)
    for year, _, own, grid, ages in _by_year(rows):
        found[year] = ByAge(grid, people[own][np.argsort(ages)])
    return found


def total_by_year(rows: pd.DataFrame) -> dict[int, float]:
    """All deaths in `rows`, without counting a total beside its parts."""
    cells.refuse_duplicates(rows, ["year", "age", "cause"])
    totals = {}
    for year, block in keyed(_checked(rows, "deaths").groupby("year")):
        for column, total in (("cause", ALL), ("age", ALL)):
            block = block[block[column] == total] if (block[column] == total).any() else block
        totals[year] = float(block["deaths"].sum())
    return totals


def counted_once(
    rows: pd.DataFrame, subtotals: Subtotals, groups: Mapping[str, Sequence[str]] | None
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of causes that do not hold each other, and of any total; and notes.

    Those are the outermost causes, unless `groups` name others.
    """
    if subtotals.total:
        rows = rows.assign(cause=rows["cause"].replace({subtotals.total: ALL}))
    names = [name for name in rows["cause"].unique() if name != ALL]
    kept = [name for name in names if name not in subtotals.holder]
    chosen = [name for members in (groups or {}).values() for name in members]
    has_total = bool((rows["cause"] == ALL).any())
    if chosen and not has_total and set(chosen) - set(kept):
        cell = ["sex", "year", "age"]
        outer = rows[rows["cause"].isin(kept)]
        sums = _checked(outer, "deaths").groupby(cell)["deaths"].transform("sum")
        rows = pd.concat([rows, outer.assign(cause=ALL, deaths=sums).drop_duplicates(cell)])
        has_total = True
    kept = chosen if chosen and has_total else kept
    pairs = [*subtotals.overlapping, *((n, h) for n in kept for h in subtotals.holders(n))]
    if pair := next((pair for pair in pairs if set(pair) <= set(kept)), None):
        raise DataError(
            f"{rows['file'].iloc[0]}: {pair[0]!r} and {pair[1]!r} overlap, so deaths would count "
            "twice. Keep one of them, with the option where or causes."
        )
    inner = [
        f"{n} (in {subtotals.holder[n]})" for n in names if n in subtotals.holder and n not in kept
    ]
    notes = [f"Not counted again, as parts of other causes: {some(inner)}."] if inner else []
    return rows[rows["cause"].isin([*kept, ALL])], [*subtotals.notes, *notes]


def deaths_by_year(rows: pd.DataFrame, *, absent_is_zero: bool, unmodelled: bool) -> Deaths:
    """One population's deaths. A cause named all gives the remainder."""
    cells.refuse_duplicates(rows, ["year", "age", "cause"])
    if (rows["age"] == ALL).all():
        rows = rows.assign(age="0+")
    of_all_ages = rows[rows["age"] == ALL]
    rows = _checked(rows[rows["age"] != ALL], "deaths")
    missed = _missed_by_ages(rows, of_all_ages)
    found = Deaths(unknown_age=total_by_year(rows[rows["age"] == UNKNOWN]), history=missed)
    rows = rows[rows["age"] != UNKNOWN]
    listed_causes = pd.Index(rows["cause"].unique())
    limits.check_size("The table", len(listed_causes), limits.CAUSES, "causes")
    ever, filled = set(zip(rows["cause"], rows["age"], strict=True)) if unmodelled else set(), 0
    causes, deaths = listed_causes.get_indexer(rows["cause"]), rows["deaths"].to_numpy(dtype=float)
    revisions = rows["icd"].to_numpy(dtype=float) if "icd" in rows else np.full(len(rows), np.nan)
    has_revisions = not np.isnan(revisions).all()
    for year, place, own, grid, ages in _by_year(rows):
        counts = np.full((len(listed_causes), len(grid)), np.nan)
        counts[causes[own], ages] = deaths[own]
        for cause, age in np.argwhere(np.isnan(counts)):
            cell = listed_causes[cause], grid.labels[age]
            if absent_is_zero or (unmodelled and cell not in ever):
                counts[cause, age], filled = 0, filled + 1
        with located(place):
            if np.isnan(counts).any():
                cause, age = np.argwhere(np.isnan(counts))[0]
                raise DataError(
                    f"The row for {listed_causes[cause]} at age {grid.labels[age]} is missing. "
                    "Add it, with 0 if nobody died, or set the option absent to zero."
                )
            by_cause = _without_total(dict(zip(listed_causes, counts, strict=True)), grid)
            if has_revisions:
                if len(given := set(revisions[own][~np.isnan(revisions[own])])) != 1:
                    raise DataError("The year has no ICD revision, or several. Give it one.")
                found.icd[year] = int(given.pop())
        found.causes = tuple(by_cause)
        found.counts[year] = ByAge(grid, np.array(list(by_cause.values())))
    if filled:
        found.history.append(
            f"The deaths are read as 0 in {counted(filled, 'cell')} without a row."
        )
    found.complete = len(listed_causes) > 1 or ALL in listed_causes
    _drop_empty_remainder(found, listed_causes)
    return found


def _missed_by_ages(rows: pd.DataFrame, of_all_ages: pd.DataFrame) -> list[str]:
    if of_all_ages.empty:
        return []
    stated = of_all_ages.set_index(["year", "cause"])["deaths"].dropna()
    added = rows.groupby(["year", "cause"])["deaths"].sum().reindex(stated.index)
    off = (stated - added).abs() > 0.01 * stated + 3 * rows["age"].nunique()
    if not off.any():
        return []
    years, causes = zip(*stated.index[off], strict=True)
    share = added[off].sum() / max(stated[off].sum(), 1)
    return [
        Caution(
            f"The ages add up to {share:.0%} of the rows for all ages, for {some(causes)} in "
            f"{year_spans(years)}. The rows by age are used.",
            topic="The deaths by age do not add up to the table's rows for all ages.",
            advice="Check the table for an age group that is missing or mistyped.",
        )
    ]


def _without_total(by_cause: dict[str, Floats], grid: AgeGrid) -> dict[str, Floats]:
    if ALL not in by_cause or len(by_cause) == 1:
        return by_cause
    total = by_cause.pop(ALL)
    rest = total - sum(by_cause.values())
    allowed = _ROUNDING * np.maximum(total, 50)
    # Statistics Canada and others round every count to a multiple of five.
    if all((each % 5 == 0).all() for each in (total, *by_cause.values())) and len(grid) > 5:
        allowed += 2.5 * (len(by_cause) + 1)
    if (excess := rest < -allowed).any():
        raise DataError(
            f"At age {grid.labels[excess.argmax()]} the causes add up to more than all deaths. "
            "Leave out any cause that another one includes, or name those that you want with the "
            "option causes or where."
        )
    return by_cause | {OTHER: by_cause.get(OTHER, 0) + np.maximum(rest, 0)}


def _drop_empty_remainder(found: Deaths, listed_causes: pd.Index) -> None:
    """Causes that already add up to their total need no remainder."""
    if OTHER in listed_causes or OTHER not in found.causes:
        return
    if all((each.counts[-1] < 0.05).all() for each in found.counts.values()):
        found.drop_last_cause()
