"""Future death rates by cause and age, and the life expectancy that they imply."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats
from causetrends.core.errors import located
from causetrends.core.forecast import Forecast, central_interval
from causetrends.core.mortality import population_label
from causetrends.core.results import Result, product_index
from causetrends.core.survival import age_positions, life_table_columns, require_open_end

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    forecast
        The forecast of the series that drive the rates.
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

    def __post_init__(self) -> None:
        self.rates.flags.writeable = False
        self.paths.flags.writeable = False

    @property
    def label(self) -> str:
        return population_label(self.country, self.sex)

    def life_expectancy(
        self, ages: Sequence[int] = (0, 65), *, level: float = 0.95
    ) -> LifeExpectancy:
        """Period life expectancy at the exact `ages` in each year, with intervals."""
        wanted = list(dict.fromkeys(np.atleast_1d(ages).tolist()))
        with located(self.label):
            require_open_end(self.ages)
            positions = age_positions(self.ages, wanted)

        def expectancy(rates: Floats) -> Floats:
            total = rates.sum(axis=-3).swapaxes(-1, -2)
            columns = life_table_columns(total, self.ages, self.sex, self.open_age_factor)
            return columns["ex"][..., positions]

        point = pd.DataFrame(
            expectancy(self.rates),
            index=pd.Index(self.years, name="year"),
            columns=pd.Index(wanted, name="age"),
        )
        return LifeExpectancy(
            label=self.label, point=point, paths=expectancy(self.paths), level=level
        )

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """One row for each year, age and cause: the central rate, lower and upper."""
        index = product_index(year=self.years, age=self.ages.labels, cause=self.causes)
        lower, upper = central_interval(self.paths, level)
        columns = {"rate": self.rates, "lower": lower, "upper": upper}
        frame = pd.DataFrame({name: cube.T.ravel() for name, cube in columns.items()}, index=index)
        return frame.reset_index()

    def _title(self) -> str:
        return f"Projection for {self.label}, from {self.forecast.model}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        totals = pd.DataFrame(self.rates.sum(axis=0), index=self.ages.labels, columns=self.years)
        return {"Central all-cause death rates": totals[sorted({self.years[0], self.years[-1]})]}

    def _remarks(self) -> list[str]:
        return list(self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeExpectancy(Result):
    """Projected period life expectancy: `point` is year by age, `paths` path by year by age."""

    label: str
    point: pd.DataFrame
    paths: Floats
    level: float

    def interval(self, level: float | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper ends of the prediction interval, each shaped like `point`."""
        return self._as_forecast().interval(self.level if level is None else level)

    def to_frame(self) -> pd.DataFrame:
        """One row for each year and age: ex, lower and upper."""
        frame = self._as_forecast().to_frame(level=self.level)
        return frame.rename_axis(["year", "age"]).rename(columns={"point": "ex"}).reset_index()

    def plot(self, *, observed: pd.DataFrame | None = None) -> Figure:
        """A fan chart for each age, after the `observed` values (year by age) if given."""
        from causetrends.core.plotting import PALETTE, band, legend, panels

        titles = [f"At age {age}" if age else "At birth" for age in self.point]
        heading = f"{self.label}: period life expectancy"
        figure, axes = panels(titles, heading=heading, x="Year", y="Years", height=2.8)
        lower, upper = self.interval()
        for age, ax in zip(self.point, axes, strict=True):
            if observed is not None:
                ax.plot(observed[age], color=PALETTE[0], linewidth=1.4, label="observed")
            ax.plot(self.point[age], color=PALETTE[0], linestyle="--", label="forecast")
            band(ax, lower.index, lower[age], upper[age], PALETTE[0], f"{self.level:.0%} interval")
        legend(figure)
        return figure

    def _as_forecast(self) -> Forecast:
        return Forecast(point=self.point, paths=self.paths, history=self.point[:0], model="")

    def _title(self) -> str:
        return f"Period life expectancy for {self.label}, with {self.level:.0%} intervals"
