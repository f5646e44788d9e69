"""Future values of a series frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, frozen, with_central
from causetrends.core.conditioning import conditional_shift
from causetrends.core.errors import DataError, check_choice, check_count, check_probability
from causetrends.core.frames import by_cell
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.results import Result, product_index
from causetrends.core.text import listed, year_spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_HORIZON = 200
MAX_PATHS = 100_000
NOT_CAUSAL = (
    "This is conditioning, not a causal effect: it shows how the other series have moved "
    "alongside such a path, not what an intervention would do to them."
)


def check_forecast_size(horizon: int, paths: int, series: int = 0) -> None:
    check_count("horizon", horizon, 1, MAX_HORIZON)
    check_count("paths", paths, 2, MAX_PATHS)
    # The responses of each series to each are kept too.
    check_memory(BYTES["forecast"] * horizon * series * (paths + series), "paths, years or series")


def years_after(last: int, horizon: int) -> pd.Index:
    return pd.Index(last + np.arange(1, horizon + 1), name="year")


def central_interval(draws: Floats, level: float) -> Floats:
    """The lower and upper ends of the central interval over the first axis."""
    check_probability("level", level)
    if not len(draws):
        raise DataError("An interval needs sample paths, and there are none. Give some paths.")
    return np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)


@checked
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Result):
    """A forecast of several series: a central path, and sample paths for intervals.

    A sample path is one simulated future of all the series together. You can therefore compute any
    function of the series path by path, and take its quantiles for an interval. `forecast` returns
    this class. You construct one only in a `SeriesModel` of your own, or for `backtest`.

    Parameters
    ----------
    point : pandas.DataFrame
        The central forecast, with a row for each future year and a column for each series.
    paths : numpy.ndarray
        The sample paths, by path, year and series.
    history : pandas.DataFrame
        The observed series.
    model : str
        What made the forecast, in words.
    notes : tuple of str, optional
        What was done to the data, and any `Caution`.
    impulses : numpy.ndarray, optional
        The responses of the series to unit shocks, which `given` needs. The axes are the estimate
        (the fitted model, and then any re-estimates), the step, the series and the shock.
    persistence : float, default 1
        In `given`, the share of a free series' response that remains a year later.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import causetrends as ct
    >>> past = pd.DataFrame({"rate": [11.0, 10.0]}, index=[2018, 2019])
    >>> point = pd.DataFrame({"rate": [9.0]}, index=[2020])
    >>> paths = np.linspace(8, 10, 101).reshape(101, 1, 1)
    >>> own = ct.Forecast(point=point, paths=paths, history=past, model="a guess")
    >>> print(own.to_frame(level=0.9))
                 point  lower  upper
    year series
    2020 rate      9.0    8.1    9.9
    """

    point: pd.DataFrame
    paths: Floats
    history: pd.DataFrame
    model: str
    notes: tuple[str, ...] = ()
    # As `conditioning` describes them.
    impulses: Floats | None = None
    persistence: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "paths", frozen(self.paths))
        if self.point.ndim != 2 or (len(self.paths) and self.paths.shape[1:] != self.point.shape):
            raise DataError(
                f"point has the shape {self.point.shape} and paths {self.paths.shape}. Give point "
                "by year and series, and paths by path, year and series."
            )

    def interval(self, level: float = 0.95) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The prediction interval of each series in each year, from quantiles of the paths.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval covers, between 0 and 1.

        Returns
        -------
        lower, upper : pandas.DataFrame
            The two ends, each shaped like `point`.
        """
        lower, upper = (
            pd.DataFrame(end, index=self.point.index, columns=self.point.columns)
            for end in central_interval(self.paths, level)
        )
        return lower, upper

    def given(self, values: pd.DataFrame | pd.Series) -> Forecast:
        """The forecast on condition that some series take given future values.

        The other series move as the model's errors would on average (Waggoner and Zha 1999). That
        is an association, not a causal effect. Under the model ``"auto"`` their response halves
        each year, as it has in real data. The result cannot be conditioned again, so impose all
        values in one call.

        Parameters
        ----------
        values : pandas.DataFrame or pandas.Series
            The imposed values, indexed by future years and named like the series. A year or series
            that is absent or NaN is left free.

        Returns
        -------
        Forecast
        """
        if self.impulses is None:
            raise DataError(
                "This forecast cannot be conditioned. Take one from a VECM or a VAR, and impose "
                "all values in one call."
            )
        check_memory(BYTES["forecast"] * self.paths.size, "paths, years or series")
        target = self._imposed(values)
        imposed = ~np.isnan(target)
        stacked = with_central(self.point, self.paths)
        gaps = (target - stacked)[:, imposed]
        stacked += conditional_shift(self.impulses, imposed, gaps, self.persistence)
        stacked[:, imposed] = target[imposed]
        return replace(
            self,
            point=pd.DataFrame(stacked[0], self.point.index, self.point.columns),
            paths=stacked[1:],
            model=f"{self.model}, given {listed(self.point.columns[np.any(imposed, axis=0)])}",
            notes=(*self.notes, NOT_CAUSAL),
            impulses=None,
        )

    def _imposed(self, values: pd.DataFrame | pd.Series) -> Floats:
        frame = values.to_frame() if isinstance(values, pd.Series) else values
        if not isinstance(frame, pd.DataFrame) or frame.index.has_duplicates:
            raise DataError("Give the values as a DataFrame with one row for each year.")
        for name in frame:
            check_choice("series", name, self.point.columns)
        if len(outside := frame.index.difference(self.point.index)):
            raise DataError(
                f"The forecast is for {year_spans(self.point.index)}, not {outside[0]}. "
                "Index the values by those years."
            )
        numbers = frame.apply(pd.to_numeric, errors="coerce").astype(float)
        if frame.isna().all(axis=None) or (frame.notna() & ~np.isfinite(numbers)).any(axis=None):
            raise DataError("Give at least one value, and only finite numbers or NaN.")
        return numbers.reindex(index=self.point.index, columns=self.point.columns).to_numpy()

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """The forecast as a table.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval covers, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each year and series, with the columns ``point``, ``lower`` and ``upper``.
        """
        lower, upper = self.interval(level)
        index = product_index(year=self.point.index, series=self.point.columns)
        columns = {"point": self.point, "lower": lower, "upper": upper}
        return pd.DataFrame({name: np.ravel(frame) for name, frame in columns.items()}, index=index)

    def plot(
        self,
        *,
        level: float = 0.95,
        heading: str = "Forecast",
        rates_per: float | None = None,
        beside: Mapping[str, Forecast] | None = None,
    ) -> Figure:
        """Draw each series' past, its forecast and its interval.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval covers, between 0 and 1.
        heading : str, default "Forecast"
            The figure's title.
        rates_per : float, optional
            If the series are log rates per person, draw them as deaths per this many people, such
            as 100,000, on a logarithmic axis.
        beside : dict of Forecast, optional
            Other forecasts by label, whose central paths are drawn too.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.core.drawing.colours import colour
        from causetrends.core.drawing.plotting import band, by_time, legend, log_scale, panels

        frames = [self.history, self.point, *self.interval(level)]
        frames += [each.point for each in (beside or {}).values()]
        unit = "Value"
        if rates_per is not None:
            frames = [by_cell(np.exp, frame) * rates_per for frame in frames]
            unit = f"Deaths per {rates_per:,.0f} (log scale)"
        history, point, lower, upper, *others = map(by_time, frames)
        past = "observed" if len(history) else ""
        figure, axes = panels(list(point), heading=heading, x="Year", y=unit)
        for name, ax in zip(point, axes, strict=True):
            shade = colour(name)
            ax.plot(history[name].dropna(), color=shade, linewidth=1.4, label=past)
            ax.plot(point[name], color=shade, linewidth=1.4, linestyle="--", label="forecast")
            band(ax, point.index, lower[name], upper[name], shade, f"{level:.0%} interval")
            for label, other, style in zip(beside or (), others, cycle((":", "-.", "-"))):
                if name in other:
                    ax.plot(other[name], style, color="black", linewidth=1.2, label=label)
            if rates_per is not None and (history[name].any() or point[name].any()):
                log_scale(ax)
        legend(figure)
        return figure

    def without_paths(self) -> Forecast:
        """:meta private:"""
        return replace(self, paths=self.paths[:0], impulses=None)

    def heading(self) -> str:
        return f"Forecast from {self.model}, with 95% intervals from {len(self.paths):,} paths"

    def remarks(self) -> list[str]:
        return list(self.notes)
