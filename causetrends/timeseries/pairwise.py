"""Cointegration of every pair of series, with control of the false-discovery rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.results import Result
from causetrends.timeseries.joint import joint_system
from causetrends.timeseries.rank_statistics import rank_statistics, trace_p_values
from causetrends.timeseries.resampling import MAX_REPLICATES, Testing
from causetrends.timeseries.terms import Dummy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CORRECTIONS = {"bh": "Benjamini and Hochberg (1995)", "by": "Benjamini and Yekutieli (2001)"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairwiseCointegration(Result):
    """Trace tests of rank 0, with a row of `table` for each pair, on that pair's common years.

    Attributes
    ----------
    matrix
        The adjusted p-values, series by series.
    """

    table: pd.DataFrame
    matrix: pd.DataFrame
    correction: str
    level: float

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def plot(self) -> Figure:
        """The adjusted p-values, with the discoveries shaded."""
        from causetrends.core.plotting import marked_matrix

        return marked_matrix(self.matrix, self.matrix <= self.level, heading=self._title())

    def _title(self) -> str:
        return "Pairwise cointegration: adjusted p-values"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.matrix.round(3)}

    def _remarks(self) -> list[str]:
        return [
            f"The null is no cointegration. It is rejected for {self.table['cointegrated'].sum()} "
            f"of {len(self.table)} pairs at a false-discovery rate of {self.level:.3g}, by "
            f"{CORRECTIONS[self.correction]}. A stationary series, or a trend that bends, can "
            "also reject it."
        ]


def pairwise(
    series: pd.DataFrame,
    options: Testing,
    *,
    lags: int | None,
    deterministic: str,
    dummies: Sequence[Dummy],
    correction: str,
) -> PairwiseCointegration:
    from scipy.stats import false_discovery_control

    check_choice("correction", correction, CORRECTIONS)
    if not isinstance(series, pd.DataFrame) or series.shape[1] < 2 or series.columns.has_duplicates:
        raise DataError("Give a Panel, or a DataFrame with two or more differently named series.")
    series = series.set_index("year") if "year" in series else series
    pairs = list(combinations(series.columns, 2))
    # One pair alone is a discovery only below level / pairs, which the bootstrap must resolve.
    penalty = 1 if correction == "bh" else sum(1 / n for n in range(1, len(pairs) + 1))
    fine = min(math.ceil(2 * penalty * len(pairs) / options.level), MAX_REPLICATES)
    rows = []
    for pair in pairs:
        with located(f"{pair[0]} and {pair[1]}"):
            system = joint_system(series[list(pair)], lags, deterministic, dummies)
            p = next(trace_p_values(system, options))
            if 0 < options.bootstrap < fine and p <= 5 / (options.bootstrap + 1):
                p = next(trace_p_values(system, replace(options, bootstrap=fine)))
        trace = rank_statistics(system.regression, system.nobs)[0][0, 0]
        rows.append((*pair, system.y.index[0], system.y.index[-1], system.lags, trace, p))
    columns = ["first", "second", "first_year", "last_year", "lags", "trace", "p_value"]
    table = pd.DataFrame(rows, columns=columns)
    table["adjusted_p"] = false_discovery_control(table["p_value"], method=correction)
    table["cointegrated"] = table["adjusted_p"] <= options.level
    return PairwiseCointegration(
        table=table,
        matrix=symmetric(list(series.columns), table["adjusted_p"], np.nan),
        correction=correction,
        level=options.level,
    )


def symmetric(names: list[str], by_pair: Sequence[float], diagonal: float) -> pd.DataFrame:
    """A matrix from one value for each of ``combinations(names, 2)``."""
    values = np.full((len(names), len(names)), diagonal, dtype=float)
    rows, columns = np.triu_indices(len(names), 1)
    values[rows, columns] = values[columns, rows] = by_pair
    return pd.DataFrame(values, names, names)
