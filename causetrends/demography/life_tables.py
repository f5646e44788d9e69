"""Period and cohort life tables."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, Mask
from causetrends.core.errors import CauseTrendsWarning, DataError, check_choice, located
from causetrends.core.forecast import years_after
from causetrends.core.kannisto import extended
from causetrends.core.mortality import Mortality, check_population, year_position
from causetrends.core.projection import Projection
from causetrends.core.survival import age_positions, life_ages, life_table_columns, require_open_end
from causetrends.core.text import listed

CURTATE, KANNISTO = "curtate", "kannisto"
CLOSURES = ("horiuchi-coale", "constant", CURTATE, KANNISTO)
RADIX = 100_000
# Horiuchi and Coale (1982): the youngest open age that each alpha and beta serve.
_COEFFICIENTS = ((65, 1.4, 0.095), (55, 1.1, 0.207), (40, 1.0, 0.283))
_GROWTH_YEARS = 10


def life_table(
    m: Mortality | Projection,
    *,
    year: int | None = None,
    closure: str = "horiuchi-coale",
    cohort_age: int | None = None,
    without: Sequence[str] | str = (),
) -> pd.DataFrame:
    """The life table of the sum of the causes, with a radix of 100,000.

    Parameters
    ----------
    m
        Observed data, or a projection, whose central rates and own closure are then used.
    year
        The last year by default.
    closure
        ``"horiuchi-coale"`` corrects the open group for its age mix (Horiuchi and Coale 1982).
        ``"constant"`` is the textbook's 1 / m. ``"curtate"`` is the convention of Kleinow, Yiu
        and Streftaris (2022): constant rates within every group, and whole years plus a half.
        ``"kannisto"`` continues the closed groups to 120, and needs no open one.
    cohort_age
        For a projection: follow those who have this age in `year`, in place of the period.
    without
        Causes to delete. The others keep their rates, as they would if causes were independent.

    Returns
    -------
    Columns mx, qx, ax, lx, dx, Lx, Tx and ex, indexed by the exact age at which each group
    starts. If the oldest ages are empty, the table closes at the last age with deaths.
    """
    warn_if_incomplete(m)
    chosen = m.years[-1] if year is None else year
    grid, columns = table_columns(m, chosen, closure, cohort_age, without)
    table = pd.DataFrame(columns, index=pd.Index(grid.starts, name="age")).loc[cohort_age:].copy()
    table[["lx", "dx", "Lx", "Tx"]] *= RADIX / table["lx"].iloc[0]
    return table


def life_expectancy(
    m: Mortality, ages: Sequence[int] | None = None, *, closure: str = "horiuchi-coale"
) -> pd.DataFrame:
    """Observed period life expectancy at the exact `ages`, year by age.

    The default is at birth and at 65, or else at the youngest age.
    """
    warn_if_incomplete(m)
    wanted = life_ages(m.ages, ages)
    rows = []
    for year in m.years:
        grid, columns = table_columns(m, year, closure)
        with located(f"{m.label}, {year}"):
            rows.append(columns["ex"][age_positions(grid, wanted)])
    return pd.DataFrame(
        rows, index=pd.Index(m.years, name="year"), columns=pd.Index(wanted, name="age")
    )


def open_age_factor(m: Mortality, year: int, closure: str, *, first: int = -1) -> float:
    """Life expectancy in the open group, from position `first` up, times its death rate.

    A growing group is younger than the life table's own, so 1 / m overstates the years left.
    Growth is measured over the ten years before `year`, or over the first ten of the data.
    """
    check_choice("closure", closure, CLOSURES)
    position = m.years.index(year)
    exposure = m.exposure[first:].sum(axis=0)
    rate = m.deaths[:, first:, position].sum() / (exposure[position] or math.inf)
    start = max(position - _GROWTH_YEARS, 0)
    end = min(start + _GROWTH_YEARS, len(m.years) - 1)
    fitting = [row[1:] for row in _COEFFICIENTS if m.ages.starts[first] >= row[0]]
    if (
        closure != CLOSURES[0]
        or not fitting
        or start == end
        or not rate * exposure[[start, end]].min()
    ):
        return 1.0
    alpha, beta = fitting[0]
    growth = math.log(exposure[end] / exposure[start]) / (end - start)
    return math.exp(-beta * growth * rate**-alpha)


def projection_fields(m: Mortality, horizon: int, closure: str) -> dict[str, Any]:
    """The fields of a `Projection` that follow from its data and its closure."""
    return {
        "country": m.country,
        "sex": m.sex,
        "ages": m.ages,
        "years": tuple(years_after(m.years[-1], horizon)),
        "open_age_factor": open_age_factor(m, m.years[-1], closure),
        "curtate": closure == CURTATE,
        "kannisto": closure == KANNISTO,
    }


def warn_if_incomplete(m: Mortality | Projection) -> None:
    if isinstance(m, Projection):
        return
    check_population(m)
    if not m.complete:
        warnings.warn(
            f"{m.label}: the data hold only {listed(m.causes)}, so in this life table nobody dies "
            "of anything else.",
            CauseTrendsWarning,
            stacklevel=3,
        )


def table_columns(
    m: Mortality | Projection,
    year: int,
    closure: str,
    cohort_age: int | None = None,
    without: Sequence[str] | str = (),
) -> tuple[AgeGrid, dict[str, Floats]]:
    check_choice("closure", closure, CLOSURES)
    with located(m.label):
        position = year_position(m, year)
        deleted = np.atleast_1d(without).tolist()
        for cause in deleted:
            check_choice("cause", cause, m.causes)
        kept = np.array([cause not in deleted for cause in m.causes])
        if isinstance(m, Projection):
            if not m.rates[kept, -1].sum(axis=0).all():
                raise DataError("Nobody would die at the oldest age. Keep more causes.")
            return _projected_columns(
                replace(m, rates=m.rates[kept]), position, closure, cohort_age
            )
        if cohort_age is not None:
            raise DataError("A cohort's table needs future rates. Give a projection.")
        return _observed_columns(m, year, closure, kept)


def _projected_columns(
    m: Projection, position: int, closure: str, cohort_age: int | None
) -> tuple[AgeGrid, dict[str, Floats]]:
    if closure != CLOSURES[0]:
        m = replace(
            m, open_age_factor=1.0, curtate=closure == CURTATE, kannisto=closure == KANNISTO
        )
    totals = m.rates.sum(axis=0).T
    first = None if cohort_age is None else age_positions(m.ages, [cohort_age])[0]
    columns = m._life_table(totals, first)
    grid = m.ages if m.ages.is_open and not m.kannisto else extended(totals, m.ages)[1]
    return grid, {name: column[position] for name, column in columns.items()}


def _observed_columns(
    m: Mortality, year: int, closure: str, kept: Mask
) -> tuple[AgeGrid, dict[str, Floats]]:
    if closure != KANNISTO:
        require_open_end(m.ages)
    position = m.years.index(year)
    deaths, exposure = m.deaths[kept, :, position].sum(axis=0), m.exposure[:, position]
    if not deaths.any():
        raise DataError(f"Nobody dies in {year}. Choose another year or more causes.")
    last = int(min([np.flatnonzero(deaths)[-1], *np.flatnonzero(exposure == 0)]))
    if closure == KANNISTO:
        known = last + bool(exposure[last])
        rates, grid = extended(
            deaths[:known] / exposure[:known], AgeGrid(m.ages.edges[: known + 1])
        )
        return grid, life_table_columns(rates, grid, m.sex, 1.0)
    grid = AgeGrid((*m.ages.edges[: last + 1], math.inf))
    pool = m.ages.summing_matrix(grid)
    factor = open_age_factor(m, year, closure, first=last)
    rates = pool @ deaths / (pool @ exposure)
    return grid, life_table_columns(rates, grid, m.sex, factor, curtate=closure == CURTATE)
