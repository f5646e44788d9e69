"""Johansen's test on series put together from several populations."""

from collections.abc import Mapping, Sequence

import pandas as pd

from causetrends.core.errors import DataError, FitError, located
from causetrends.core.text import listed
from causetrends.timeseries.common_trends import common_trends
from causetrends.timeseries.johansen import JohansenTest, rank_tests
from causetrends.timeseries.lags import affordable_lags, select_lags
from causetrends.timeseries.reduced_rank import Subspaces
from causetrends.timeseries.resampling import Testing
from causetrends.timeseries.system import System
from causetrends.timeseries.terms import Dummy, dummies_within

# With fewer years for each coefficient of an equation, even the bootstrap finds nothing.
_YEARS_PER_COEFFICIENT = 4


def on_common_years(series: pd.DataFrame) -> pd.DataFrame:
    if series.shape[1] < 2:
        raise DataError(f"There is only {listed(series)}. Give two or more populations.")
    if (common := series.dropna()).empty:
        raise DataError(f"{listed(series)} have no year in common. Leave one out.")
    return common


def joint_system(
    series: pd.DataFrame, lags: int | None, deterministic: str, dummies: Sequence[Dummy]
) -> System:
    """The series on their common years, if those can carry so many."""
    y = on_common_years(series)
    most = len(y) // _YEARS_PER_COEFFICIENT - 1
    if y.shape[1] * (order := lags or 1) > most:
        raise FitError(
            f"{y.shape[1]} series are too many for {len(y)} common years, which carry at most "
            f"{max(most // order, 0)} at lags={order}. Use fewer populations, drop the one with "
            "the shortest history, or use the pairwise or the panel test."
        )
    dummies = dummies_within(dummies, y.index)
    if lags is None:
        longest = min(most // y.shape[1], affordable_lags(y, dummies))
        lags = select_lags(y, max_lags=longest, deterministic=deterministic, dummies=dummies).lags
    return System.build(y, lags, deterministic, dummies)


def joint_test(
    series: pd.DataFrame,
    options: Testing,
    *,
    lags: int | None,
    deterministic: str,
    dummies: Sequence[Dummy],
) -> JohansenTest:
    return rank_tests(joint_system(series, lags, deterministic, dummies), options)


def stacked_trends(systems: Mapping[str, System], ranks: Mapping[str, int]) -> pd.DataFrame:
    """Every population's common trends side by side.

    They are not cointegrated within a population, so any relation among them links populations.
    """
    frames = []
    for label, system in systems.items():
        fitted = system.estimate(Subspaces(ranks[label]))
        with located(label):
            found = common_trends(system.y, fitted.alpha[0], fitted.beta[0, : fitted.series])
        frames.append(found.trends.add_prefix(f"{label}: "))
    return pd.concat(frames, axis=1).sort_index()
