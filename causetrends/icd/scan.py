"""Finding coding changes within a revision."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import overload

import numpy as np
import pandas as pd
from scipy.special import ndtr

from causetrends.core.arguments import checked
from causetrends.core.arrays import divide
from causetrends.core.cautions import Caution, Severity
from causetrends.core.errors import DataError, check_probability
from causetrends.core.mortality import Mortality, fitted_years
from causetrends.core.pandemic import PANDEMIC, PASSING, left_out_years
from causetrends.core.panel import Data, Key, Several, of_each
from causetrends.core.results import Result
from causetrends.core.text import listed
from causetrends.icd.cause_jumps import candidate_steps

# A step in the last year cannot be told from a bad winter.
_YEARS_A_SIDE = 2
_FEWEST_YEARS = 8
_MOST_NAMED = 6
UNEXPLAINED = "The series have steps that no ICD change explains"
_scanning = ContextVar("scanning", default=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CodingScan(Result):
    """Lasting steps that the data's ICD changes do not explain.

    `table` has each one's year, cause, ratio of new to old, z and p-value, which allows for the
    number of years and causes. `years` can go to `harmonise` as its `breaks`.
    """

    label: str
    table: pd.DataFrame

    @property
    def years(self) -> tuple[int, ...]:
        return tuple(self.table["year"].drop_duplicates().tolist())

    def to_frame(self) -> pd.DataFrame:
        """One row a step."""
        return self.table

    def heading(self) -> str:
        return f"Steps within a revision: {self.label}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.table.set_index(["year", "cause"])} if len(self.table) else {}

    def remarks(self) -> list[str]:
        if self.table.empty:
            return ["No step was found."]
        return [
            "ratio is the death rate from that year on, over what it would be without the step.",
            "A step may be a real change in mortality. Check each against the publisher's notes on "
            "coding, and give the years in which the coding did change to harmonise as its breaks.",
        ]


@overload
def scan_coding(m: Mortality, *, level: float = ...) -> CodingScan: ...
@overload
def scan_coding(m: Several, *, level: float = ...) -> dict[Key, CodingScan]: ...
@checked
def scan_coding(m: Data, *, level: float = 0.05) -> CodingScan | dict[Key, CodingScan]:
    """Test every year of every cause for a step, net of its local trend and of passing noise.

    The clearest step is taken first, and the search goes on with it known. `level` is about the
    chance of finding any step in data that have none. The pandemic's years are passed over. A
    `Panel` gives a dictionary of scans by ``(country, sex)``.
    """
    check_probability("level", level)
    if not isinstance(m, Mortality):
        return of_each(m, lambda one: scan_coding(one, level=level))
    observed = fitted_years(m, left_out_years(m, PASSING, fewest=_FEWEST_YEARS))
    if observed.sum() < _FEWEST_YEARS:
        raise DataError(f"{m.label}: The scan needs {_FEWEST_YEARS} years. Use more years.")
    rows = []
    for cause, deaths in zip(m.causes, m.deaths, strict=True):
        expected = divide(deaths.sum(axis=1), m.exposure.sum(axis=1)) @ m.exposure
        counts = tuple(deaths.sum(axis=0)), tuple(expected)
        steps = _steps(*counts, m.years, tuple(observed), m.breaks, level, len(m.causes))
        rows += [(year, cause, *rest) for year, *rest in steps]
    table = pd.DataFrame(rows, columns=["year", "cause", "ratio", "z", "p_value"])
    return CodingScan(
        label=m.label, table=table.sort_values("year", kind="stable", ignore_index=True)
    )


# The same population is scanned for its data, for each projection and for its tests.
@lru_cache(maxsize=256)
def _steps(
    deaths: tuple[float, ...],
    expected: tuple[float, ...],
    years: tuple[int, ...],
    observed: tuple[bool, ...],
    breaks: tuple[int, ...],
    level: float,
    causes: int,
) -> tuple[tuple[int, float, float, float], ...]:
    """One cause's, each with its year, ratio, z and p-value."""
    counts, seen, known, found = np.array(deaths), np.array(observed), list(breaks), []
    log_rate = np.log((counts + 0.5) / (np.array(expected) + 0.5))
    inner = np.array(years)[seen][_YEARS_A_SIDE : 1 - _YEARS_A_SIDE]
    # A step at its end, or at its start, cannot be told from the pandemic.
    inner = inner[(inner < PANDEMIC[0]) | (inner > PANDEMIC[-1] + 1)]
    while counts.any() and len(open_years := np.setdiff1d(inner, known)):
        given, tried = (1.0 * np.greater_equal.outer(years, each) for each in (known, open_years))
        size, variance = candidate_steps(log_rate, counts, given, tried, seen)
        z = size / np.sqrt(variance)
        best = int(np.abs(z).argmax())
        if (p_value := 2 * ndtr(-abs(z[best])) * len(inner) * causes) > level:
            break
        known.append(int(open_years[best]))
        found.append((known[-1], np.exp(size[best]), z[best], p_value))
    return tuple(found)


@contextmanager
def without_scans() -> Iterator[None]:
    """For a caller that runs many models and shows none of their notes."""
    token = _scanning.set(False)
    try:
        yield
    finally:
        _scanning.reset(token)


def unexplained_steps(m: Mortality, treated: Collection[int] = ()) -> pd.DataFrame:
    """The scan's table without the `treated` years, and without causes that come and go."""
    if (
        not _scanning.get()
        or (m.complete and len(m.causes) == 1)
        or fitted_years(m, ()).sum() < _FEWEST_YEARS
    ):
        return pd.DataFrame(columns=["year", "cause", "ratio", "z"])
    table = scan_coding(m).table
    lasting = np.array(m.causes)[(m.deaths.sum(axis=1) > 0).all(axis=1)]
    return table[~table["year"].isin(treated) & table["cause"].isin(lasting)]


def coding_notes(m: Mortality, treated: Collection[int] = ()) -> list[str]:
    if (steps := unexplained_steps(m, treated)).empty:
        return []
    clearest = steps[steps["z"].abs().rank(ascending=False, method="first") <= _MOST_NAMED]
    rows = clearest[["cause", "year", "ratio"]].itertuples(index=False, name=None)
    named = [f"{cause} in {year} ({ratio - 1:+.0%})" for cause, year, ratio in rows]
    if more := len(steps) - len(named):
        named.append(f"{more} more")
    advice = (
        "A step may be a real change in mortality, so check the publisher's notes. If the coding "
        "changed, name the year in the setting coding_changes, or in the breaks of harmonise."
    )
    return [Caution.detailed(UNEXPLAINED, f"{listed(named)}.", Severity.SERIOUS, advice=advice)]


def with_coding_notes(m: Mortality) -> Mortality:
    """In place of those of an earlier scan."""
    history = (*(n for n in m.history if not n.startswith(UNEXPLAINED)), *coding_notes(m))
    return m if history == m.history else replace(m, history=history)
