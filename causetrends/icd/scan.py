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
    """The lasting steps in one population's causes that its ICD changes do not explain.

    `scan_coding` returns it.

    Attributes
    ----------
    label : str
        The population's country and sex.
    table : pandas.DataFrame
        A row for each step. ``year`` is the first year on the new level, and ``cause`` the cause
        that stepped. ``ratio`` is the new level over the old one. ``z`` is the log of the ratio
        over its standard error. ``p_value`` allows for the number of years and causes searched.
    """

    label: str
    table: pd.DataFrame

    @property
    def years(self) -> tuple[int, ...]:
        """The years with a step. `harmonise` takes them as its `breaks`."""
        return tuple(self.table["year"].drop_duplicates().tolist())

    def to_frame(self) -> pd.DataFrame:
        """Give `table`, which has a row for each step."""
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
    """Search for lasting steps in the causes that no change of ICD revision explains.

    Statistical offices also change their coding rules within a revision. The scan tests each year
    of each cause for a step away from its local trend. It takes the clearest step, and searches
    again with that one known. It adjusts nothing, because a step may be a real change.

    A step needs two observed years on each side, and none is sought in 2020-2023, where it could
    not be told from the pandemic.

    Parameters
    ----------
    m : Mortality or Panel
        One population, or several. Each needs at least eight observed years.
    level : float, default 0.05
        The size of the whole search: about the chance of finding any step in a population that
        has none.

    Returns
    -------
    CodingScan or dict
        For a `Panel`, a dictionary of them by ``(country, sex)``.

    Examples
    --------
    Here we plant a step of 20% in simulated cancer deaths, from 2011 on.

    >>> from dataclasses import replace
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> m = m.select(years=(1999, 2019))
    >>> deaths = m.deaths.copy()
    >>> deaths[m.causes.index("cancer"), :, m.years.index(2011) :] *= 1.2
    >>> ct.scan_coding(replace(m, deaths=deaths)).table[["year", "cause", "ratio"]].round(2)
       year   cause  ratio
    0  2011  cancer   1.22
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
