"""Future numbers of deaths, from projected rates and a forecast of the population."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.actuarial.people import AtRisk, at_risk
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Seed
from causetrends.core.cautions import Caution
from causetrends.core.errors import check_probability, located
from causetrends.core.exhibits import every_fifth_year, with_interval
from causetrends.core.forecast import central_interval
from causetrends.core.mortality import population_label
from causetrends.core.panel import Key
from causetrends.core.projection import Projection, projections_of
from causetrends.core.results import Result, product_index
from causetrends.readers.discovery import Source
from causetrends.readers.options import Reading, Where
from causetrends.readers.population.future import read_populations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALL = "all"
_KNOWN = (
    "The intervals allow for the uncertainty in the projected rates and for the randomness of "
    "individual deaths. The population is taken as known."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FutureDeaths(Result):
    """Projected numbers of deaths, as `future_deaths` gives them.

    Attributes
    ----------
    table : DataFrame
        A row is identified by ``country``, ``sex``, ``year``, ``cause`` and, if it was asked for,
        ``age``. ``deaths`` is at the central rates, and ``lower`` and ``upper`` are its prediction
        limits. The cause and the age ``all`` are totals.
    observed : dict of DataFrame
        For each ``(country, sex)``, the past deaths by year and cause.
    level : float
        The coverage of the intervals.
    notes : tuple of str
        How the population was matched to the projection, and any cautions.
    """

    table: pd.DataFrame
    observed: dict[Key, pd.DataFrame]
    level: float
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """One row for each population, year and cause, and for each age if that was asked for."""
        return self.table

    def _of_all_ages(self) -> dict[Key, pd.DataFrame]:
        rows = self.table[self.table["age"] == _ALL] if "age" in self.table else self.table
        groups = rows.set_index(["year", "cause"]).groupby(["country", "sex"], sort=False)
        return {(str(country), str(sex)): own for (country, sex), own in groups}

    def plot(self) -> Figure:
        """Draw each cause's deaths at all ages: the last 30 observed years, and the projection."""
        from causetrends.actuarial.figures import deaths_figure

        return deaths_figure(self._of_all_ages(), self.observed, self.heading())

    def heading(self) -> str:
        return f"Future deaths, with {self.level:.0%} intervals"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            population_label(*key): every_fifth_year(
                with_interval(rows, "deaths", 0).unstack()[rows.index.unique("cause")]
            ).T
            for key, rows in self._of_all_ages().items()
        }

    def remarks(self) -> list[str]:
        return list(self.notes)


@checked
def future_deaths(
    projection: Projection | Mapping[Key, Projection],
    population: Source,
    *,
    by_age: bool = False,
    level: float = 0.95,
    seed: Seed = 0,
    population_unit: float | None = None,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    sex_labels: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FutureDeaths:
    """Future deaths by cause: projected death rates times a forecast of the population.

    Deaths are drawn as Poisson counts on each sample path, and are added up path by path. The
    population is taken as known, so the intervals leave out its error.

    Parameters
    ----------
    projection : Projection or dict of Projection
        From any model or scenario. A dictionary is by ``(country, sex)``.
    population : path or DataFrame
        The population at mid-year, at least every five years: the UN's WPP files, or a table with
        ``year``, ``age`` and ``population``. It needs ``country`` and ``sex`` if the projections
        differ in those. If it has finer ages within the projection's open group, the deaths allow
        for the ageing of that group.
    by_age : bool, default False
        Whether the table also has each of the projection's age groups.
    level : float, default 0.95
        The coverage of the prediction intervals.
    seed : int, SeedSequence, Generator or None, default 0
        The seed of the Poisson draws.
    population_unit : float, optional
        The people that the table counts as one, such as 1000. WPP's unit, and a unit in a column's
        name, are read without it.
    columns, where, sex_labels, decimal, encoding : optional
        How to read an unclear table, as in `read`.

    Returns
    -------
    FutureDeaths

    Examples
    --------
    >>> import pandas as pd
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 5, model="drift", paths=100)
    >>> today = pd.DataFrame({"age": m.ages.labels, "population": m.exposure[:, -1]})
    >>> people = pd.concat([today.assign(year=2020), today.assign(year=2024)])
    >>> table = ct.future_deaths(baseline, people).table
    >>> print(table.query("year == 2024").set_index("cause")[["deaths"]].head(2).round(-2))
                  deaths
    cause
    circulatory  59600.0
    cancer       84600.0
    """
    check_probability("level", level)
    each = {(p.country, p.sex): p for p in projections_of(projection)}
    reading = Reading(
        decimal, columns or {}, {}, sex_labels or {}, where or {}, None, population_unit
    )
    people, rng = (
        read_populations(population, list(each), reading, encoding),
        np.random.default_rng(seed),
    )
    tables, notes, observed = {}, [_KNOWN], {}
    for key, p in each.items():
        with located(p.label):
            risk = at_risk(p, people[key].counts, sure_unit=population_unit is not None)
            tables[key] = _table(p, risk, by_age, level, rng)
        own = [*p.doubts, *people[key].notes, *risk.notes]
        notes += [Caution.of(note).labelled(p.label) if len(each) > 1 else note for note in own]
        if p.origin:
            past = _with_total(p.origin.data.deaths.sum(axis=1), 0).T
            observed[key] = pd.DataFrame(past, p.origin.data.years, _labels(p.causes))
    table = pd.concat(tables, names=["country", "sex"]).reset_index()
    return FutureDeaths(table=table, observed=observed, level=level, notes=tuple(notes))


def _labels(names: tuple[str, ...]) -> list[str]:
    return [*names, _ALL] if len(names) > 1 else list(names)


def _with_total(counts: Floats, axis: int) -> Floats:
    if counts.shape[axis] == 1:
        return counts
    return np.concatenate([counts, counts.sum(axis=axis, keepdims=True)], axis=axis)


def _table(
    p: Projection, risk: AtRisk, by_age: bool, level: float, rng: np.random.Generator
) -> pd.DataFrame:
    def totalled(cells: Floats) -> Floats:
        """By age and cause, from cells by cause and age."""
        whole = cells.sum(axis=-1, keepdims=True)
        return _with_total(np.concatenate([cells, whole], axis=-1) if by_age else whole, -2).mT

    parts = []
    # A year at a time, so that no second copy of the paths is needed.
    for place, year in enumerate(risk.years):
        at, exposure = p.years.index(year), risk.exposure[..., place]
        drawn = totalled(rng.poisson(p.paths[..., at] * exposure) * 1.0)
        central = totalled(p.rates[..., at] * exposure)
        parts.append(np.stack([central, *central_interval(drawn, level)], axis=-1))
    ages = {"age": [*p.ages.labels, _ALL]} if by_age else {}
    index = product_index(year=risk.years, **ages, cause=_labels(p.causes))
    return pd.DataFrame(np.reshape(parts, (-1, 3)), index, ["deaths", "lower", "upper"])
