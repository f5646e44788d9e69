"""Johansen's test on series put together from several populations."""

from collections.abc import Mapping, Sequence

import pandas as pd

from causetrends.core.errors import DataError, FitError, check_count, located
from causetrends.core.text import listed
from causetrends.timeseries.dynamics.common_trends import common_trends
from causetrends.timeseries.rank.johansen import JohansenTest, rank_tests
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.lags import affordable_lags, lag_criteria, voted_lags
from causetrends.timeseries.system.reduced_rank import Subspaces
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy, dummies_within

# With fewer years for each coefficient of an equation, even the bootstrap finds nothing.
_YEARS_PER_COEFFICIENT = 4


def on_common_years(series: pd.DataFrame) -> pd.DataFrame:
    if series.shape[1] < 2:
        raise DataError(f"There is only {listed(series)}. Give two or more populations.")
    if (common := series.dropna()).empty:
        raise DataError(f"{listed(series)} have no year in common. Leave one out.")
    return common


def longest_lags(y: pd.DataFrame, lags: int | None, dummies: Sequence[Dummy]) -> int:
    """`lags`, or the highest order to try, if the years can carry so many series at all."""
    if lags is not None:
        check_count("lags (the order of the VAR in levels)", lags, 1)
    most = most_series(len(y))
    if y.shape[1] * (order := lags or 1) > most:
        raise FitError(
            f"{y.shape[1]} series are too many for {len(y)} common years: the joint test "
            f"takes at most {max(most // order, 0)} at lags={order}. Use fewer populations, drop "
            "the one with the shortest history, or use the pairwise tests or the common factors."
        )
    return lags or min(most // y.shape[1], affordable_lags(y, dummies))


def most_series(years: int) -> int:
    return years // _YEARS_PER_COEFFICIENT - 1


def joint_system(
    series: pd.DataFrame, lags: int | None, deterministic: str, dummies: Sequence[Dummy]
) -> System:
    """The series on their common years, if those can carry so many."""
    y = on_common_years(series)
    dummies = dummies_within(dummies, y.index)
    system = System.build(y, longest_lags(y, lags, dummies), deterministic, dummies)
    if lags is None and (chosen := int(voted_lags(lag_criteria(system))[0])) != system.lags:
        return System.build(y, chosen, deterministic, dummies)
    return system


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
    frames = [labelled_trends(label, system, ranks[label]) for label, system in systems.items()]
    return pd.concat(frames, axis=1).sort_index()


def labelled_trends(label: str, system: System, rank: int) -> pd.DataFrame:
    with located(label):
        return common_trends(system, system.estimate(Subspaces(rank))).trends.add_prefix(
            f"{label}: "
        )
