"""Future death rates by cause and age."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, Mask, as_list, with_central
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.expectancy import KINDS, LifeExpectancy
from causetrends.core.forecast import Forecast, central_interval
from causetrends.core.kannisto import can_extend, extended, extension_note
from causetrends.core.mortality import population_label
from causetrends.core.results import Result, product_index
from causetrends.core.survival import (
    age_positions,
    cohort_rates,
    life_ages,
    life_table_columns,
    require_open_end,
)
from causetrends.core.text import year_spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Deaths per person-year from one cause. Extrapolated slopes stop here.
HIGHEST_RATE = 2.0
# Cells of the sample paths, 4 GB of them.
_MOST_CELLS = 500_000_000


def check_projection_size(cells: int, horizon: int, paths: int) -> None:
    if cells * horizon * paths > _MOST_CELLS:
        raise DataError("The sample paths would not fit in memory. Use fewer paths or years.")


@dataclass(frozen=True, eq=False)
class Trend:
    """Log-linear trends: `slopes` by path (the central one first), cause and age; the share of
    them that is left in each year; and an `offset` of the sample paths by cause, age and year.
    """

    slopes: Floats
    fading: Floats
    offset: Floats

    def changes(self, cells: Mask | slice = slice(None)) -> Floats:
        """The yearly changes in the log rates."""
        changes = self.slopes[:, cells][..., None] * self.fading
        changes[1:] += self.offset[cells]
        return changes


@dataclass(frozen=True, eq=False, kw_only=True)
class Origin:
    """Where a projection starts. A first axis has the central value, and then any for the paths.

    Attributes
    ----------
    rates
        Of the year before the first projected one, by that axis, cause and age.
    weights
        The standard population's weight of each age.
    history
        The observed log standardised rates, year by cause.
    earlier_trend
        For a model with a break: the trend before it.
    """

    rates: Floats
    weights: Floats
    history: pd.DataFrame
    earlier_trend: Trend | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Projection(Result):
    """Projected death rates of one population. Totals are sums over causes, path by path.

    Attributes
    ----------
    rates
        Central death rates by cause, age and year.
    paths
        Sample paths, by path, cause, age and year.
    open_age_factor
        Life expectancy in the open age group times its death rate.
    curtate
        Whether life expectancy is the curtate one plus a half, at constant rates in each group.
    kannisto
        Whether Kannisto's curve takes the place of the open age group.
    forecast
        The forecast of the series that drive the rates, before any `scenario`.
    scenario
        The changes that were made to the model's rates, in words.
    """

    country: str
    sex: str
    causes: tuple[str, ...]
    ages: AgeGrid
    years: tuple[int, ...]
    rates: Floats
    paths: Floats
    open_age_factor: float
    forecast: Forecast
    notes: tuple[str, ...] = ()
    curtate: bool = False
    kannisto: bool = False
    scenario: tuple[str, ...] = ()
    _origin: Origin | None = None

    def __post_init__(self) -> None:
        self.rates.flags.writeable = False
        self.paths.flags.writeable = False

    @property
    def label(self) -> str:
        return population_label(self.country, self.sex)

    def life_expectancy(
        self, ages: Sequence[int] | None = None, *, level: float = 0.95, kind: str = "period"
    ) -> LifeExpectancy:
        """Life expectancy at the exact `ages` in each year, with intervals.

        The default is at birth and at 65, or else at the youngest age. Ages that end in a closed
        group are continued to 120 by Kannisto's curve. With ``kind="cohort"`` it is that of the
        people who have those ages in that year. Beyond the projection they meet its last rates.
        """
        check_choice("kind", kind, KINDS)
        wanted = life_ages(self.ages, ages)
        with located(self.label):
            if not can_extend(self.ages):
                require_open_end(self.ages)
            positions, totals = age_positions(self.ages, wanted), self._totals()
            if self.ages.is_open and not self.kannisto and not totals[0, :, -1].all():
                raise DataError("Nobody would die at the oldest age. Keep more causes.")
        if kind == "period":
            values = self._life_table(totals)["ex"][..., positions]
        else:
            each = [self._life_table(totals, first)["ex"][..., first] for first in positions]
            values = np.stack(each, axis=-1)
        point = pd.DataFrame(
            values[0], pd.Index(self.years, name="year"), pd.Index(wanted, name="age")
        )
        return LifeExpectancy(
            label=self.label,
            point=point,
            paths=values[1:],
            level=level,
            kind=kind,
            notes=() if self.ages.is_open else (extension_note(self.ages),),
        )

    def series(self, *, log: bool = True, by_cause: bool = True) -> pd.DataFrame:
        """The central standardised rates per person-year, year by cause, or their sum as all."""
        rates = pd.DataFrame(
            (self._start().weights @ self.rates).T, pd.Index(self.years, name="year"), self.causes
        )
        rates = rates if by_cause else rates.sum(axis=1).to_frame("all")
        if log and len(gone := rates.columns[(rates == 0).any()]):
            raise DataError(
                f"{self.label}: {gone[0]} has no deaths in "
                f"{year_spans(rates.index[rates[gone[0]] == 0])}, and zero has no logarithm. "
                "Use log=False."
            )
        return np.log(rates) if log else rates

    @property
    def _has_dependence(self) -> bool:
        """Whether the model says how the causes' standardised rates move together."""
        return self.forecast._impulses is not None and tuple(self.forecast.point) == self.causes

    def _start(self) -> Origin:
        if self._origin is None:
            raise DataError(
                f"{self.label}: This projection does not know the year that it starts from. "
                "Use one that a model made."
            )
        return self._origin

    def _totals(self) -> Floats:
        """All causes' rates by path (the central one first), year and age."""
        return with_central(self.rates.sum(axis=0), self.paths.sum(axis=1)).mT

    def _of_paths(self, first: int, end: int) -> Projection:
        """The central rates with some of the paths, for work that must not copy them all."""

        def own(draws: Floats) -> Floats:
            return np.concatenate([draws[:1], draws[1:][first:end]])

        if origin := self._origin:
            trend = origin.earlier_trend
            trend = trend and replace(trend, slopes=own(trend.slopes))
            origin = replace(origin, rates=own(origin.rates), earlier_trend=trend)
        return replace(self, paths=self.paths[first:end], _origin=origin)

    def _without_paths(self) -> Projection:
        """The arrays are copied, as a view would keep all the paths alive."""
        central = self._of_paths(0, 0)
        return replace(
            central,
            rates=central.rates.copy(),
            paths=central.paths.copy(),
            forecast=central.forecast._without_paths(),
        )

    def _life_table(self, totals: Floats, cohort_from: int | None = None) -> dict[str, Floats]:
        """From all-cause rates by year and age; for the cohorts that enter one age group."""
        ages, factor, extra = self.ages, self.open_age_factor, None
        if self.kannisto or not ages.is_open:
            (totals, ages), factor = extended(totals, ages), 1.0
        if cohort_from is not None:
            totals, extra = cohort_rates(totals, ages, cohort_from, factor)
        return life_table_columns(
            totals, ages, self.sex, factor, curtate=self.curtate, extra_years=extra
        )

    def _standardised(self) -> Forecast:
        """Each cause's log standardised rate. It is NaN without deaths."""
        point, paths = self.series(log=False), (self._start().weights @ self.paths).mT
        return replace(
            self.forecast,
            point=np.log(point.where(point > 0)),
            paths=np.log(np.where(paths > 0, paths, np.nan)),
            history=self._start().history,
            _impulses=None,
        )

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """One row for each year, age and cause: the central rate, lower and upper."""
        index = product_index(year=self.years, age=self.ages.labels, cause=self.causes)
        lower, upper = central_interval(self.paths, level)
        columns = {"rate": self.rates, "lower": lower, "upper": upper}
        frame = pd.DataFrame({name: cube.T.ravel() for name, cube in columns.items()}, index=index)
        return frame.reset_index()

    def plot(self, *, level: float = 0.95) -> Figure:
        """Each cause's standardised rate: as observed, and projected with its interval."""
        heading = f"{self.label}: standardised rates" + " in a scenario" * bool(self.scenario)
        return self._standardised().plot(level=level, heading=heading, rates_per=100_000)

    def _title(self) -> str:
        return f"Projection for {self.label}, from {self.forecast.model}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        totals = pd.DataFrame(self.rates.sum(axis=0), index=self.ages.labels, columns=self.years)
        return {"Central all-cause death rates": totals[sorted({self.years[0], self.years[-1]})]}

    def _remarks(self) -> list[str]:
        return [*(f"Scenario: {change}." for change in self.scenario), *self.notes]


def projections_of(given: object) -> list[Projection]:
    found = as_list(given.values() if isinstance(given, Mapping) else given)
    if not found or not all(isinstance(each, Projection) for each in found):
        raise DataError("Give a Projection or several of them. Call project first.")
    return found
