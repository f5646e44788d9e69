"""Future death rates by cause and age."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, as_list, with_central
from causetrends.core.cautions import is_serious
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.forecast import Forecast, central_interval
from causetrends.core.frames import by_cell
from causetrends.core.life.closure import CONSTANT, CURTATE, KANNISTO, RISING, Closure
from causetrends.core.life.cohorts import along_cohorts, frozen_shares
from causetrends.core.life.expectancy import KINDS, LifeExpectancy
from causetrends.core.life.kannisto import can_extend, extension_note
from causetrends.core.life.schedule import Schedule
from causetrends.core.life.survival import age_positions, life_ages, require_open_end
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.mortality import population_label
from causetrends.core.origin import Origin
from causetrends.core.results import Result, product_index
from causetrends.core.text import year_spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Deaths per person-year from one cause. Extrapolated slopes stop here.
HIGHEST_RATE = 2.0
# In the sample paths, however much memory there is.
_MOST_RATES = 500_000_000
# Paths times years, for work at every single age.
_TABLES_AT_ONCE = 10_000


def check_projection_size(
    shapes: Sequence[tuple[int, ...]], horizon: int, paths: int, work: str
) -> None:
    """`shapes` count the causes and ages of populations that are projected one after another."""
    rates = [causes * ages * horizon * paths for causes, ages in shapes]
    if sum(rates) > _MOST_RATES:
        raise DataError("The sample paths would not fit in memory. Use fewer paths or years.")
    # The paths by age alone count as one more cause, and those by cause alone as two more ages.
    peak = max((causes + 1) * (ages + 2) for causes, ages in shapes) * horizon * paths
    check_memory(BYTES["number"] * (sum(rates) - max(rates)) + BYTES[work] * peak, "paths or years")


def by_year(rates: Floats) -> Floats:
    """A view of rates by cause, age and year as a `Closure` takes them: with the year in front."""
    return np.moveaxis(rates, -1, -3)


@checked
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Projection(Result):
    """The projected death rates of one population, by cause, age and year.

    `project` and every fitted model's ``project`` method return it. Give it to `life_table`,
    `annuity`, `scenario_table` or `future_deaths`. All-cause rates are the sum of the causes, in
    the central projection and on every sample path. To make one from rates of your own, use
    `projection_of_rates`.

    Attributes
    ----------
    country, sex : str
        The population.
    causes : tuple of str
        The causes. A model of all causes together has only one.
    ages : AgeGrid
        The age groups.
    years : tuple of int
        The projected years, from the year after the data end.
    rates : numpy.ndarray
        The central deaths per person-year, by cause, age and year. The rate of an open age group
        assumes that the mix of ages within it stays as it is at the start.
    paths : numpy.ndarray
        The sample paths, or simulated futures, by path, cause, age and year.
    notes : tuple of str
        What the model assumed or did to the data, and any `Caution`.
    forecast : Forecast
        The forecast of the series that drive the rates, before any `scenario`.
    scenario : tuple of str
        The changes that a scenario has made to the model's rates, in words.
    open_age_factor : float
        Life expectancy in the open age group times its death rate, at the start. Replacing it by 1
        gives the closure ``"constant"``.
    curtate : bool
        Whether life tables use the closure ``"curtate"``: the curtate expectation plus a half, at
        constant rates within each age group.
    kannisto : bool
        Whether life tables replace the open age group by Kannisto's curve.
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
    origin: Origin | None = None
    # The closure of the rates before any scenario.
    _kept_closure: Closure | None = None
    # The notes that are repeated as warnings by whatever is computed from these rates.
    alarms: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = len(self.causes), len(self.ages), len(self.years)
        if self.rates.shape != shape or self.paths.shape[1:] != shape:
            raise DataError(
                f"rates has the shape {self.rates.shape} and paths {self.paths.shape}. Give rates "
                f"by cause, age and year, {shape}, and paths with the path in front."
            )
        self.rates.flags.writeable = False
        self.paths.flags.writeable = False

    @property
    def label(self) -> str:
        """The country and the sex, as they appear in headings and messages."""
        return population_label(self.country, self.sex)

    def life_expectancy(
        self, ages: Sequence[int] | None = None, *, level: float = 0.95, kind: str = "period"
    ) -> LifeExpectancy:
        """Life expectancy in each projected year, with intervals.

        If the oldest age group is closed, Kannisto's curve continues the rates to age 120.

        Parameters
        ----------
        ages : list of int, optional
            Exact ages, each of which must begin an age group. The default is birth and 65, or the
            youngest age if the data have neither.
        level : float, default 0.95
            The probability that an interval covers, between 0 and 1.
        kind : {"period", "cohort"}, default "period"
            ``"period"`` uses the rates of one year at all ages. ``"cohort"`` follows the people who
            have the given age in that year as they grow older. After the projection ends they meet
            the rates of its last year, and the result's `frozen` says how much rests on those.

        Returns
        -------
        LifeExpectancy
        """
        check_choice("kind", kind, KINDS)
        wanted = life_ages(self.ages, ages)
        with located(self.label):
            self.require_life_table()
            positions = age_positions(self.ages, wanted)
        single, frozen = np.subtract(wanted, self.ages.starts[0]), None
        axes = pd.Index(self.years, name="year"), pd.Index(wanted, name="age")
        if kind == "period":
            parts = [each.columns["ex"][..., positions] for each in self.schedules()]
        else:
            parts = [along_cohorts(*each.single_years())[..., single] for each in self.schedules()]
            frozen = pd.DataFrame(frozen_shares(*self._schedule().single_years())[:, single], *axes)
        values = np.concatenate(parts)
        return LifeExpectancy(
            label=self.label,
            point=pd.DataFrame(values[0], *axes),
            paths=values[1:],
            level=level,
            kind=kind,
            notes=(*self.doubts, *(() if self.ages.is_open else [extension_note(self.ages)])),
            frozen=frozen,
        )

    def series(self, *, log: bool = True, by_cause: bool = True) -> pd.DataFrame:
        """The central age-standardised death rates, per person-year.

        Parameters
        ----------
        log : bool, default True
            Whether to give natural logarithms. A cause without deaths needs False.
        by_cause : bool, default True
            False gives the sum of the causes, in one column named ``all``.

        Returns
        -------
        pandas.DataFrame
            A row for each projected year, and a column for each cause.
        """
        rates = pd.DataFrame(
            (self.require_origin().weights @ self.rates).T,
            pd.Index(self.years, name="year"),
            self.causes,
        )
        rates = rates if by_cause else rates.sum(axis=1).to_frame("all")
        if log and len(gone := rates.columns[(rates == 0).any()]):
            raise DataError(
                f"{self.label}: {gone[0]} has no deaths in "
                f"{year_spans(rates.index[rates[gone[0]] == 0])}, and zero has no logarithm. "
                "Use log=False."
            )
        return by_cell(np.log, rates) if log else rates

    @property
    def has_dependence(self) -> bool:
        """Whether the model says how the causes' standardised rates move together.

        :meta private:
        """
        series = set(self.forecast.point)
        return self.forecast.impulses is not None and series <= set(self.causes)

    def require_origin(self) -> Origin:
        """:meta private:"""
        if self.origin is None:
            raise DataError(
                f"{self.label}: This projection does not know the year that it starts from. "
                "Use one that a model made."
            )
        return self.origin

    @property
    def doubts(self) -> list[str]:
        """The serious cautions among the `notes`. Results computed from these rates repeat them."""
        return [note for note in self.notes if is_serious(note)]

    @cached_property
    def life_closure(self) -> Closure:
        """:meta private:"""
        if kept := self._kept_closure:
            return kept.named(KANNISTO if self.kannisto else CURTATE if self.curtate else RISING)
        origin, factor = self.origin, self.open_age_factor
        rising = factor != 1 or (origin and (origin.closure, origin.factor) == (RISING, factor))
        name = RISING if rising else CONSTANT
        name = KANNISTO if self.kannisto else CURTATE if self.curtate else name
        start = self.rates[..., 0]
        if origin and origin.rates[0].shape == start.shape:
            start = origin.rates[0]
        factor = factor if name == RISING else 1.0
        return Closure(name=name, ages=self.ages, sex=self.sex, factor=factor).fitted_to(start)

    def held_closure(self) -> Closure:
        """For other rates than these: it stays as these rates make it.

        :meta private:
        """
        closure = self.life_closure
        if closure.curves is not None or not can_extend(self.ages):
            return closure
        totals = with_central(self.rates.sum(axis=0), self.paths.sum(axis=1))
        return closure.with_curves(by_year(totals[:, None]))

    def require_life_table(self) -> None:
        """:meta private:"""
        if not can_extend(self.ages):
            require_open_end(self.ages)
        if not self.life_closure.is_kannisto and not self.rates[:, -1].sum(axis=0).all():
            raise DataError(
                "Nobody would die at the oldest age, so life expectancy has no end. Keep more "
                "causes."
            )

    def _schedule(self) -> Schedule:
        """Of the central rates, by year."""
        return self.life_closure.part(0).schedule(by_year(self.rates))

    @property
    def _paths_at_once(self) -> int:
        return max(_TABLES_AT_ONCE // len(self.years), 1)

    def batches(self) -> Iterator[Projection]:
        """The central rates with a few of the paths at a time.

        :meta private:
        """
        size = self._paths_at_once
        for first in range(0, max(len(self.paths), 1), size):
            yield self.of_paths(first, first + size)

    def schedules(self) -> Iterator[Schedule]:
        """By path and year: the central one, and then the others in batches.

        :meta private:
        """
        closure = self.life_closure
        yield closure.part(slice(1)).schedule(by_year(self.rates[None]))
        size = self._paths_at_once
        for first in range(0, len(self.paths), size):
            paths = by_year(self.paths[first : first + size])
            yield closure.part(slice(1 + first, 1 + first + len(paths))).schedule(paths)

    def of_paths(self, first: int, end: int) -> Projection:
        """The central rates with some of the paths, for work that must not copy them all.

        :meta private:
        """

        def own(draws: Floats) -> Floats:
            return np.concatenate([draws[:1], draws[1:][first:end]])

        if origin := self.origin:
            trend = origin.earlier_trend
            trend = trend and replace(trend, slopes=own(trend.slopes))
            origin = replace(origin, rates=own(origin.rates), earlier_trend=trend)
        if (closure := self._kept_closure) and closure.curves is not None:
            closure = replace(closure, curves=own(closure.curves))
        return replace(self, paths=self.paths[first:end], origin=origin, _kept_closure=closure)

    def without_paths(self) -> Projection:
        """The arrays are copied, as a view would keep all the paths alive.

        :meta private:
        """
        central = self.of_paths(0, 0)
        return replace(
            central,
            rates=central.rates.copy(),
            paths=central.paths.copy(),
            forecast=central.forecast.without_paths(),
        )

    def standardised(self) -> Forecast:
        """Each cause's log age-standardised rate, with its sample paths and its observed past.

        Returns
        -------
        Forecast
            The rates are per person-year. A cause without deaths has NaN.
        """
        point, paths = self.series(log=False), (self.require_origin().weights @ self.paths).mT
        return replace(
            self.forecast,
            point=by_cell(np.log, point.where(point > 0)),
            paths=np.log(np.where(paths > 0, paths, np.nan)),
            history=self.require_origin().history,
            impulses=None,
        )

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """The projected rates as a table.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval covers, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            The columns are ``year``, ``age``, ``cause``, the central ``rate`` in deaths per
            person-year, and the ``lower`` and ``upper`` ends of its interval.
        """
        index = product_index(year=self.years, age=self.ages.labels, cause=self.causes)
        lower, upper = central_interval(self.paths, level)
        columns = {"rate": self.rates, "lower": lower, "upper": upper}
        frame = pd.DataFrame({name: cube.T.ravel() for name, cube in columns.items()}, index=index)
        return frame.reset_index()

    def plot(self, *, level: float = 0.95) -> Figure:
        """Draw each cause's standardised rate per 100,000: its past, projection and interval.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval covers, between 0 and 1.

        Returns
        -------
        matplotlib.figure.Figure
        """
        heading = f"{self.label}: standardised rates" + (" in a scenario" if self.scenario else "")
        return self.standardised().plot(level=level, heading=heading, rates_per=100_000)

    def heading(self) -> str:
        return f"Projection for {self.label}, from {self.forecast.model}"

    def tables(self) -> dict[str, pd.DataFrame]:
        totals = pd.DataFrame(self.rates.sum(axis=0), index=self.ages.labels, columns=self.years)
        return {"Central all-cause death rates": totals[sorted({self.years[0], self.years[-1]})]}

    def remarks(self) -> list[str]:
        return [*(f"Scenario: {change}." for change in self.scenario), *self.notes]


def projections_of(given: object) -> list[Projection]:
    found = as_list(given.values() if isinstance(given, Mapping) else given)
    if not found:
        raise DataError("Give a Projection or several of them. Call project first.")
    return found
