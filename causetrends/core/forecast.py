"""Future values of a series frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, frozen
from causetrends.core.errors import check_count, check_probability
from causetrends.core.results import Result, product_index

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_HORIZON = 200
MAX_PATHS = 100_000


def check_forecast_size(horizon: int, paths: int) -> None:
    check_count("horizon", horizon, 1, MAX_HORIZON)
    check_count("paths", paths, 2, MAX_PATHS)


def central_interval(draws: Floats, level: float) -> Floats:
    """The lower and upper ends of the central interval over the first axis."""
    check_probability("level", level)
    return np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Result):
    """A central path and joint sample paths.

    Attributes
    ----------
    point
        The central forecast, year by series.
    paths
        Sample paths, by path, year and series.
    history
        The observed series.
    model
        What made the forecast, in words.
    """

    point: pd.DataFrame
    paths: Floats
    history: pd.DataFrame
    model: str
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "paths", frozen(self.paths))

    def interval(self, level: float = 0.95) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper ends of the prediction interval, each shaped like `point`."""
        lower, upper = (
            pd.DataFrame(end, index=self.point.index, columns=self.point.columns)
            for end in central_interval(self.paths, level)
        )
        return lower, upper

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """One row for each year and series, with point, lower and upper."""
        lower, upper = self.interval(level)
        index = product_index(year=self.point.index, series=self.point.columns)
        columns = {"point": self.point, "lower": lower, "upper": upper}
        return pd.DataFrame({name: np.ravel(frame) for name, frame in columns.items()}, index=index)

    def plot(
        self, *, level: float = 0.95, heading: str = "Forecast", rates_per: float | None = None
    ) -> Figure:
        """History, forecast and interval. With `rates_per`, log rates are drawn as rates."""
        from causetrends.core.plotting import band, colour, legend, log_scale, panels

        frames = [self.history, self.point, *self.interval(level)]
        unit = "Value"
        if rates_per is not None:
            frames = [np.exp(frame) * rates_per for frame in frames]
            unit = f"Deaths per {rates_per:,.0f} (log scale)"
        history, point, lower, upper = frames
        figure, axes = panels(list(point), heading=heading, x="Year", y=unit)
        for position, (name, ax) in enumerate(zip(point, axes, strict=True)):
            shade = colour(name, position)
            ax.plot(history[name].dropna(), color=shade, linewidth=1.4, label="observed")
            ax.plot(point[name], color=shade, linewidth=1.4, linestyle="--", label="forecast")
            band(ax, point.index, lower[name], upper[name], shade, f"{level:.0%} interval")
            if rates_per is not None:
                log_scale(ax)
        legend(figure)
        return figure

    def _title(self) -> str:
        return f"Forecast from {self.model}, with 95% intervals from {len(self.paths):,} paths"

    def _remarks(self) -> list[str]:
        return list(self.notes)
