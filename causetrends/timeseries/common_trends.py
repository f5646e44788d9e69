"""The common stochastic trends of Gonzalo and Granger (1995)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import null_space, qr

from causetrends.core.arrays import Floats
from causetrends.core.errors import FitError
from causetrends.core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CommonTrends(Result):
    """The series split into a permanent and a transitory part, which add up to them.

    Attributes
    ----------
    trends
        Year by trend. Each is named after the series on which its weight is one.
    weights
        Series by trend: the combinations that no relation corrects (alpha-orthogonal).
    loadings
        Series by trend: how each series moves with the trends.
    """

    trends: pd.DataFrame
    weights: pd.DataFrame
    loadings: pd.DataFrame
    permanent: pd.DataFrame
    transitory: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.trends.copy()

    def plot(self) -> Figure:
        """Each series with its permanent part."""
        from causetrends.core.colours import GREY, colour
        from causetrends.core.plotting import legend, panels

        figure, axes = panels(list(self.permanent), heading=self._title(), x="Year", y="Level")
        for name, ax in zip(self.permanent, axes, strict=True):
            ax.plot(self.permanent[name] + self.transitory[name], color=GREY, label="series")
            # The transitory part has a mean, which would only shift the line.
            shifted = self.permanent[name] + self.transitory[name].mean()
            ax.plot(shifted, color=colour(name), label="permanent part")
        legend(figure)
        return figure

    def _title(self) -> str:
        return "Common stochastic trends"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Weights in the trends": self.weights, "Loadings on the trends": self.loadings}


def common_trends(y: pd.DataFrame, alpha: Floats, beta: Floats) -> CommonTrends:
    size, rank = alpha.shape
    if rank == size:
        raise FitError("At full rank the series are stationary, so they have no common trends.")
    weights, directions = (null_space(each.T) if rank else np.eye(size) for each in (alpha, beta))
    if np.linalg.svd(weights.T @ directions, compute_uv=False).min() < 1e-8:
        raise FitError("The permanent and transitory parts cannot be told apart. Try another rank.")
    leading = sorted(qr(weights.T, pivoting=True)[2][: size - rank])
    weights = weights @ np.linalg.inv(weights[leading])
    weights[leading] = np.eye(size - rank)
    loadings = directions @ np.linalg.inv(weights.T @ directions)
    names = [f"{y.columns[row]} trend" for row in leading]
    trends = y.to_numpy() @ weights
    permanent = pd.DataFrame(trends @ loadings.T, y.index, y.columns)
    return CommonTrends(
        trends=pd.DataFrame(trends, y.index, names),
        weights=pd.DataFrame(weights, y.columns, names),
        loadings=pd.DataFrame(loadings, y.columns, names),
        permanent=permanent,
        transitory=y - permanent,
    )
