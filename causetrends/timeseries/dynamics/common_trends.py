"""The common stochastic trends of Gonzalo and Granger (1995)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import null_space, qr

from causetrends.core.arrays import Floats
from causetrends.core.cautions import Caution
from causetrends.core.errors import FitError
from causetrends.core.results import Result
from causetrends.timeseries.system.error_correction import Coefficients, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLOW_ROOT = 0.97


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
    transitory
        What the relations account for, net of their trends and steps. Those are in `permanent`.
    """

    trends: pd.DataFrame
    weights: pd.DataFrame
    loadings: pd.DataFrame
    permanent: pd.DataFrame
    transitory: pd.DataFrame
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        return self.trends.copy()

    def plot(self) -> Figure:
        """Each series with its permanent part."""
        from causetrends.core.drawing.colours import GREY, colour
        from causetrends.core.drawing.plotting import by_time, legend, panels

        figure, axes = panels(list(self.permanent), heading=self.heading(), x="Year", y="Level")
        permanent, transitory = by_time(self.permanent), by_time(self.transitory)
        for name, ax in zip(permanent, axes, strict=True):
            ax.plot(permanent[name] + transitory[name], color=GREY, label="series")
            # The transitory part has a mean, which would only shift the line.
            shifted = permanent[name] + transitory[name].mean()
            ax.plot(shifted, color=colour(name), label="permanent part")
        legend(figure)
        return figure

    def heading(self) -> str:
        return "Common stochastic trends"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Weights in the trends": self.weights, "Loadings on the trends": self.loadings}

    def remarks(self) -> list[str]:
        return list(self.notes)


def slow_root_notes(fitted: Coefficients) -> list[str]:
    """On the largest root besides the unit roots that the rank implies."""
    roots, units = fitted.roots()[0], fitted.series - fitted.alpha.shape[-1]
    largest = np.abs(roots[np.argsort(np.abs(roots - 1))[units:]]).max(initial=0)
    note = Caution.detailed(
        "Departures from the fitted long-run relations barely fade or even grow, so they are not "
        "transitory",
        f"besides its unit roots, the model has a root of {largest:.3f}.",
        advice="Do not interpret the half-lives or the common trends. Set a lower rank, or declare "
        "a bend in trend_breaks (TrendBreak in Python).",
    )
    return [note] if largest >= _SLOW_ROOT else []


def _drifting_means(system: System, relations: Floats) -> Floats:
    """The part of the relations that free terms move for good: a trend, or a break's new mean."""
    terms, years = system.terms, system.terms.clock.ticks(system.y.index)
    lasting = [term for term in terms.free if term.kind in ("trend", "drift")]
    shapes = terms.columns(lasting, years)
    shapes -= shapes.mean(axis=0)
    return shapes @ np.linalg.pinv(shapes) @ relations


def common_trends(system: System, fitted: Coefficients) -> CommonTrends:
    y, alpha, beta = system.y, fitted.alpha[0], fitted.beta[0, : fitted.series]
    size, rank = alpha.shape
    if rank == size:
        raise FitError(
            "At full rank the series are stationary, so they have no common trends. Use a lower "
            "rank."
        )
    weights, directions = (null_space(each.T) if rank else np.eye(size) for each in (alpha, beta))
    if np.linalg.svd(weights.T @ directions, compute_uv=False).min() < 1e-8:
        raise FitError("The permanent and transitory parts cannot be told apart. Try another rank.")
    leading = sorted(qr(weights.T, pivoting=True)[2][: size - rank])
    weights = weights @ np.linalg.inv(weights[leading])
    weights[leading] = np.eye(size - rank)
    loadings = directions @ np.linalg.inv(weights.T @ directions)
    names = [f"{y.columns[row]} trend" for row in leading]
    trends = y.to_numpy() @ weights
    relations = system.relations(fitted)
    passing = (relations - _drifting_means(system, relations)) @ np.linalg.solve(
        alpha.T @ beta, alpha.T
    )
    transitory = pd.DataFrame(passing, y.index, y.columns)
    return CommonTrends(
        trends=pd.DataFrame(trends, y.index, names),
        weights=pd.DataFrame(weights, y.columns, names),
        loadings=pd.DataFrame(loadings, y.columns, names),
        permanent=y - transitory,
        transitory=transitory,
        notes=tuple(slow_root_notes(fitted)),
    )
