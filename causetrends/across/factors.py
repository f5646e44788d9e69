"""Common factors among many series: the PANIC of Bai and Ng (2004)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct

from causetrends.across.pairwise import adjusted
from causetrends.core.arrays import Floats
from causetrends.core.errors import FitError, check_count, located
from causetrends.core.results import Result
from causetrends.core.text import counted, listed
from causetrends.timeseries.frames import ragged_frame, refuse_fitted_paths, regular_frame
from causetrends.timeseries.robust.rank import has_enough, rejected_ranks, robustly_tested, untied_p
from causetrends.timeseries.robust.waves import Waves
from causetrends.timeseries.roots.small_samples import Simulated, dickey_fuller
from causetrends.timeseries.roots.unit_roots import short_sample_lags
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.resampling import Testing, bootstrap_p_value
from causetrends.timeseries.system.terms import Dummy, Events, dummies_within

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FEWEST_SERIES, _FEWEST_YEARS, _MOST_FACTORS = 3, 20, 5
_OWN_LAGS, _SLOW_WAVES = 3, 4
# Each series keeps a line of its own, as in Bai and Ng's model with a trend.
_CASE = "restricted_trend"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CommonFactors(Result):
    """The factors that several series share, from `common_factors`.

    Each series is a straight line of its own, plus its loadings times the factors, plus a
    departure.

    Attributes
    ----------
    components : DataFrame
        A row for each of the first principal components of the yearly changes: its ``share`` of
        their variance, and the ``robust_p`` of the null that the series share fewer factors.
    factors : DataFrame
        A column for each factor, by year. A factor's yearly changes have a variance of one.
    loadings : DataFrame
        How much each series (row) moves with each factor (column).
    trends : int
        How many of the factors are stochastic trends, at most: their number less their robust rank.
    departures : DataFrame
        What the line and the factors leave of each series, by year.
    table : DataFrame
        A row for each series. ``share`` is the part of the variance of its changes that the factors
        explain. ``adf`` and ``p_value`` are Bai and Ng's test of a unit root in its departure.
        ``robust_p`` tests that it is not cointegrated with the factors of the other series. That
        p-value, adjusted for the number of series, decides ``stationary``.
    left_out : tuple of str
        The series that lack some of the years.
    """

    components: pd.DataFrame
    factors: pd.DataFrame
    loadings: pd.DataFrame
    trends: int
    departures: pd.DataFrame
    table: pd.DataFrame
    left_out: tuple[Any, ...]
    level: float

    def to_frame(self) -> pd.DataFrame:
        """One row for each series, with its loadings and tests."""
        return self.loadings.join(self.table)

    def plot(self) -> Figure:
        """The factors, and the departures from them."""
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import by_time, panels

        titles = [
            "Factors" if self.factors.size else "No factor was found",
            "Departures (blue: found stationary)",
        ]
        figure, (left, right) = panels(titles, heading=self.heading(), x="Year", y="Level")
        draw_factors(self, left)
        departures, found = by_time(self.departures), self.table["stationary"]
        for chosen, shade in ((~found, GREY), (found, PALETTE[0])):
            if chosen.any():
                right.plot(departures.loc[:, chosen], color=shade, linewidth=0.7, alpha=0.7)
        return figure

    def heading(self) -> str:
        years = self.departures.index
        return f"Common factors of {len(self.table)} series, {years[0]}-{years[-1]}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Components of the changes": self.components, "Series": self.to_frame().round(4)}

    def remarks(self) -> list[str]:
        count, table = self.factors.shape[1], self.table
        remarks = ["No factor is found that moves the series together."]
        if count:
            remarks = [
                f"The series share {counted(count, 'factor')}, with {table['share'].mean():.0%} of "
                "the variance of their changes, and at most "
                f"{counted(self.trends, 'stochastic trend')}. "
                f"The robust test finds that {table['stationary'].sum()} of {len(table)} series "
                "keep to the factors in the long run (their departures are stationary), at a "
                f"false-discovery rate of {100 * self.level:g}%. The others may do so too. "
                "Bai and Ng's test, which noise misleads, finds "
                f"{(table['p_value'] <= self.level).sum()}, without that adjustment."
            ]
        if self.left_out:
            remarks.append(
                f"These series lack some of the years, and are left out: {listed(self.left_out)}."
            )
        return remarks


def draw_factors(found: CommonFactors, ax: Axes) -> None:
    from causetrends.core.drawing.colours import PALETTE
    from causetrends.core.drawing.plotting import by_time

    for (name, factor), shade in zip(by_time(found.factors).items(), PALETTE, strict=False):
        ax.plot(factor, color=shade, label=name)
    if found.factors.shape[1] > 1:
        ax.legend(frameon=False, fontsize=8)


def factor_analysis(
    series: pd.DataFrame,
    options: Testing,
    *,
    factors: int | None,
    dummies: Sequence[Dummy],
    own_dummies: Mapping[Any, Sequence[Dummy]],
) -> CommonFactors:
    """`dummies` are for all series, and `own_dummies` for one."""
    check_count("For this test, bootstrap", options.bootstrap, 1)
    series = ragged_frame(series)
    y = _largest_block(series)
    refuse_fitted_paths(y)
    events = {}
    for name in y:
        with located(str(name)):
            events[name] = Events.of(
                y, dummies_within([*own_dummies.get(name, ()), *dummies], y.index)
            )
    levels = np.hstack([each.removed(y[[name]].to_numpy()) for name, each in events.items()])
    changes = np.diff(levels, axis=0)
    changes -= changes.mean(axis=0)
    # Unscaled, the noisiest small country would be the first factor.
    scale = changes.std(axis=0)
    scaled, most = changes / scale, min(_MOST_FACTORS, (y.shape[1] - 1) // 2)
    components = _components(scaled, most, options)
    if factors is None:
        factors = rejected_ranks(iter(components["robust_p"]), options.level)
    check_count("factors", factors, 0, most)
    weights = np.linalg.svd(scaled, full_matrices=False)[2][:factors].T
    weights *= np.where(weights.sum(axis=0) < 0, -1, 1)
    sizes, names = (scaled @ weights).std(axis=0), components.index[:factors]
    paths = pd.DataFrame(_summed(scaled @ weights / sizes), y.index, names)
    rest = scaled - scaled @ weights @ weights.T
    lags = short_sample_lags(len(y))
    adf = dickey_fuller(_summed(rest).T, "n", lags)
    table = pd.DataFrame(
        {
            "share": (scaled - rest).var(axis=0),
            "adf": adf,
            "p_value": list(map(_bridge_null(len(y), lags).p_value, adf)),
            "robust_p": _tie_p_values(_summed(scaled), weights, list(events.values())),
        },
        y.columns.rename("series"),
    )
    table["robust_adjusted_p"] = adjusted(table["robust_p"], "bh")
    table["stationary"] = table["robust_adjusted_p"] <= options.level
    return CommonFactors(
        components=components,
        factors=paths,
        loadings=pd.DataFrame(scale[:, None] * weights * sizes, table.index, names),
        trends=factors
        and factors - robustly_tested(System.build(paths, 1, _CASE), options.level)[0],
        departures=pd.DataFrame(_summed(rest) * scale, y.index, y.columns),
        table=table,
        left_out=tuple(name for name in series if name not in events),
        level=options.level,
    )


def _largest_block(series: pd.DataFrame) -> pd.DataFrame:
    """The years, and the series that have them all, that together keep the most values."""
    known = series.notna().to_numpy()
    edges = np.diff(known * 1, axis=0, prepend=0, append=0)
    starts, stops = (np.flatnonzero((edges == side).any(axis=1)) for side in (1, -1))
    blocks = [
        (covering.sum() * (stop - start), start, stop)
        for start, stop in product(starts, stops)
        if stop - start >= _FEWEST_YEARS
        and (covering := known[start:stop].all(axis=0)).sum() >= FEWEST_SERIES
    ]
    if not blocks:
        raise FitError(
            f"Common factors need {FEWEST_SERIES} series with {_FEWEST_YEARS} years in common. Use "
            "more series or more years."
        )
    _, start, stop = max(blocks)
    return regular_frame(series.iloc[start:stop].dropna(axis=1))


def _summed(changes: Floats) -> Floats:
    return np.vstack([np.zeros((1, changes.shape[1])), changes.cumsum(axis=0)])


def _shares(values: Floats, count: int) -> Floats:
    """Of the first principal components."""
    values = values if values.shape[0] > values.shape[1] else values.T
    return np.linalg.eigvalsh(values.T @ values)[: -count - 1 : -1] / (values**2).sum()


def _surprises(changes: Floats) -> Floats:
    """What each series' own last changes do not predict."""
    windows = sliding_window_view(changes.T, _OWN_LAGS + 1, axis=1)
    past, present = np.insert(windows[..., :-1], 0, 1, axis=2), windows[..., -1:]
    return (present - past @ np.linalg.pinv(past) @ present)[..., 0].T


def _fast_shares(surprises: Floats, count: int) -> Floats:
    """Any two bends look alike, so the slowest waves are no evidence of a shared factor."""
    waves = dct(surprises, axis=0, norm="ortho")[_SLOW_WAVES:]
    return _shares(waves / np.linalg.norm(waves, axis=0), count)


def _components(changes: Floats, count: int, options: Testing) -> pd.DataFrame:
    """Unrelated series that bend have large components too, so the test is on their surprises.

    Starting each in a random year, and wrapping round, keeps its outliers and what is left of its
    memory, and leaves nothing shared.
    """
    surprises, rng = _surprises(changes), np.random.default_rng(options.seed)
    years, size = surprises.shape
    starts = rng.integers(years, size=(options.bootstrap, size))
    rows = ((np.arange(years)[:, None] + each) % years for each in starts)
    draws = np.transpose([_fast_shares(surprises[each, np.arange(size)], count) for each in rows])
    p_values = list(map(bootstrap_p_value, _fast_shares(surprises, count), draws))
    return pd.DataFrame(
        {"share": _shares(changes, count), "robust_p": p_values},
        pd.Index([f"factor {number + 1}" for number in range(count)], name="component"),
    )


@lru_cache(maxsize=32)
def _bridge_null(years: int, lags: int) -> Simulated:
    """Changes lose their mean, so a departure with a unit root is a Brownian bridge."""

    def statistic(shocks: Floats) -> Floats:
        return dickey_fuller(_summed((shocks[:, 0] - shocks.mean(axis=2)).T).T, "n", lags)

    return Simulated.of(statistic, 1, years - 1)


def _tie_p_values(levels: Floats, weights: Floats, events: list[Events]) -> Floats:
    """Of each series with its common part, as the other series alone give it."""
    p_values = np.ones(len(events))
    for place, own in enumerate(events):
        others, waves = np.arange(len(events)) != place, Waves.of(own, _CASE)
        common = levels[:, others] @ np.linalg.pinv(weights[others]).T @ weights[place]
        if common.any() and has_enough(waves, 2):
            p_values[place] = untied_p(waves.spectra(np.column_stack([levels[:, place], common])))
    return p_values
