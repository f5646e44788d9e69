"""Life expectancy by cause: the parts of a gap, and the gain if a cause were gone."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, divide
from causetrends.core.errors import DataError, located, warn_of
from causetrends.core.life.closure import young_open_group_notes
from causetrends.core.life.survival import age_positions, at_age, person_years, require_open_end
from causetrends.core.mortality import OTHER, Mortality, on_ages, year_position
from causetrends.core.panel import Data
from causetrends.core.results import product_index
from causetrends.demography.chart import Chart
from causetrends.demography.composition import two_years
from causetrends.demography.life_tables import kept_causes
from causetrends.demography.measure import (
    Measure,
    Reference,
    counterpart,
    measured,
    on_shared_ages,
    with_total,
)
from causetrends.demography.observed_tables import Observed, observed

# Below this relative change in a rate, its effect over that change is mostly rounding.
_SMALL_CHANGE = 1e-3


def _check_complete(m: Mortality) -> None:
    if not m.complete:
        raise DataError(
            f"{m.label}: Life expectancy needs all causes of death. Give the data with every "
            f"cause, including the remainder {OTHER!r}."
        )


@checked
def arriaga(
    data: Data,
    reference: Reference | None = None,
    *,
    base: int | None = None,
    year: int | None = None,
    age: int | None = None,
    closure: str = "horiuchi-coale",
) -> Measure:
    """Split a gap in life expectancy by age and cause (Arriaga 1984).

    The gap is between two years of one population, or between a population and a reference. The
    parts add up to it exactly.

    Parameters
    ----------
    data : Mortality or Panel
        One population or several, with all causes of death and an open last age group.
    reference : Mortality, Panel or str, optional
        What to compare with, as in `smr`. The gap is then the life expectancy of the population in
        `year` minus that of the reference in `base`.
    base : int, optional
        The year to compare with. The default is the first year, or with a `reference` the same as
        `year`.
    year : int, optional
        The default is the last year, or with a `reference` the last year that both have.
    age : int, optional
        The age of the life expectancy. The default is the youngest in the data.
    closure : str, default "horiuchi-coale"
        The rule for the open age group, as in `life_table`.

    Returns
    -------
    Measure
        Its table has ``years`` by age group and cause. The age and the cause ``all`` are sums.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.arriaga(m).table.loc["all"].round(2))
                 years
    cause
    circulatory   1.08
    cancer        0.37
    respiratory   0.24
    external      0.17
    infectious    0.05
    other         0.32
    all           2.23
    """
    notes = ["The parts are in years of life expectancy. The rows named all are sums."]

    def table(m: Mortality) -> pd.DataFrame:
        if reference is None:
            other, (first, last) = m, two_years(m, base, year, notes)
        else:
            other = counterpart(m, reference, data)
            later = min(m.years[-1], other.years[-1]) if year is None else year
            first, last = year_position(other, base or later), year_position(m, later)
        after, before = _alike(m.select(ages=None if age is None else (age, None)), other)
        after, before = _closed_alike([(after, last), (before, first)])
        parts, ends = _split(before, first, after, last, closure)
        notes.append(
            f"Life expectancy at {at_age(after.ages.starts[0])} goes from {ends[0]:.2f} "
            f"({other.label}, {other.years[first]}) to {ends[1]:.2f} ({m.label}, {m.years[last]})."
        )
        causes = with_total(after).causes
        parts = np.vstack([parts, parts.sum(axis=0)])[: len(causes)].T
        index = product_index(age=[*after.ages.labels, "all"], cause=causes)
        return pd.DataFrame({"years": np.vstack([parts, parts.sum(axis=0)]).ravel()}, index)

    chart = Chart(("years",), "Years of life expectancy", along="age")
    title = "The gap in life expectancy by age and cause"
    return measured(data, table, title, chart, notes, reference=reference)


def _alike(m: Mortality, other: Mortality) -> tuple[Mortality, Mortality]:
    """On the same ages. Causes that only one of them has go to the remainder."""
    for each in (m, other):
        _check_complete(each)
        require_open_end(each.ages)
    m, other = on_shared_ages(m, other)
    if set(m.causes) != set(other.causes):
        shared = {c: [c] for c in m.causes if c in other.causes and c != OTHER}
        m, other = m.group(shared), other.group(shared)
    if set(m.causes) != set(other.causes):
        raise DataError(
            f"The causes are not those of {other.label}. Read both with the same cause groups."
        )
    return m, other.select(causes=m.causes)


def _closed_alike(sides: list[tuple[Mortality, int]]) -> list[Mortality]:
    """Both tables close at the oldest age that has deaths in both."""
    ages = sides[0][0].ages
    last = len(ages) - 1
    while last and not all(
        m.deaths[:, last:, year].any() and m.exposure[:last, year].all() for m, year in sides
    ):
        last -= 1
    return [on_ages(m, AgeGrid((*ages.edges[: last + 1], math.inf))) for m, _ in sides]


def _split(
    before: Mortality, first: int, after: Mortality, last: int, closure: str
) -> tuple[Floats, tuple[float, float]]:
    """The parts by cause and age, and the two life expectancies."""
    count = len(after.ages)
    with located(after.label):
        sides = [
            observed(m, m.years[at], closure).fitted() for m, at in ((before, first), (after, last))
        ]
    old, new = (
        {name: column[:count] for name, column in side.schedule().columns.items()} for side in sides
    )
    by_age = -np.diff(old["lx"] * (new["ex"] - old["ex"]), append=0)
    rates = np.stack([before.rates[..., first], after.rates[..., last]])
    changes, mean = rates[1] - rates[0], rates.mean(axis=0)
    total = changes.sum(axis=0)
    # The years that a unit of the rate costs.
    slope = -np.append(old["Lx"][:-1] * (new["ex"][:-1] + new["ex"][1:]) / 2, 0)
    clear = np.abs(total) > _SMALL_CHANGE * mean.sum(axis=0)
    parts = np.where(clear, divide(by_age, total), slope) * changes
    parts[:, -1] = old["lx"][-1] * _in_the_open_group(*sides)
    shares = divide(mean, mean.sum(axis=0), fill=1 / len(mean))
    return parts + (by_age - parts.sum(axis=0)) * shares, (old["ex"][0], new["ex"][0])


def _in_the_open_group(before: Observed, after: Observed) -> Floats:
    """Each cause's fall in the hazard at every single age, times the years that it saves."""
    old, new = (side.closure.tail_by_cause(side.rates) for side in (before, after))
    totals = np.stack([old.sum(axis=0), new.sum(axis=0)])
    lived = person_years(totals)
    # From the middle of each year of age.
    later = np.cumsum(lived[:, ::-1], axis=1)[:, ::-1]
    left = divide(later, np.exp(totals - totals.cumsum(axis=1)))
    left[:, :-1] = (left[:, :-1] + left[:, 1:]) / 2
    return (old - new) @ (lived * left[::-1]).mean(axis=0)


@checked
def cause_deleted(
    data: Data,
    *,
    causes: Sequence[str] | str | None = None,
    age: int | None = None,
    closure: str = "horiuchi-coale",
) -> Measure:
    """Life expectancy without each cause in turn, and the gain, in every year.

    The other causes keep their rates, as they would if causes were independent. ``life_table(m,
    without=...)`` gives a whole table, and can delete several causes together.

    Parameters
    ----------
    data : Mortality or Panel
        One population or several, with all causes of death.
    causes : str or list of str, optional
        The causes to delete, one at a time. The default is every cause.
    age : int, optional
        The age of the life expectancy. The default is the youngest in the data.
    closure : str, default "horiuchi-coale"
        The rule for the open age group, as in `life_table`.

    Returns
    -------
    Measure
        Its table has ``ex``, ``ex_without`` and ``gain``, all in years, by year and cause.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2010, 2019))
    >>> print(ct.cause_deleted(m, causes="cancer").table.loc[2019].round(1))
              ex  ex_without  gain
    cause
    cancer  82.2        86.4   4.3
    """
    notes = [
        "The other causes keep their rates, as if causes were independent. The gains do not add "
        "up: deleting two causes together gains more than the sum of their gains."
    ]

    def table(m: Mortality) -> pd.DataFrame:
        _check_complete(m)
        start = m.ages.starts[0] if age is None else age
        notes.append(f"Life expectancy is at {at_age(start)}.")

        young = young_open_group_notes(m.ages, closure)
        notes.extend(young)
        warn_of(m.label, young)
        names, rows = m.select(causes=causes).causes, []
        for year in m.years:
            with located(m.label):
                whole = observed(m, year, closure).fitted()
                for kept in (kept_causes(m.causes, name) for name in names):
                    # Without its only cause, the oldest age would be empty.
                    own = whole
                    if not whole.rates[kept, -1].any():
                        own = observed(m, year, closure, kept).fitted()
                    tables = whole.schedule(), own.schedule(kept)
                    rows.append(
                        [t.columns["ex"][age_positions(t.ages, [start])[0]] for t in tables]
                    )
        frame = pd.DataFrame(rows, product_index(year=m.years, cause=names), ["ex", "ex_without"])
        return frame.assign(gain=frame["ex_without"] - frame["ex"])

    chart = Chart(("gain",), "Years gained")
    return measured(data, table, "Life expectancy without a cause", chart, notes)
