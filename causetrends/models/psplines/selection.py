"""Choosing how much to smooth."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from causetrends.core.arrays import Floats, divide
from causetrends.core.errors import FitError
from causetrends.models.psplines.smoother import Smooth, Smoother

CRITERIA = ("bic", "aic", "gcv")
# In powers of ten. Richards et al. (2007) ask for a range that goes this low.
_LOWEST, _HIGHEST = -6.0, 9.0
_GRID = (6.0, 4.0, 2.0, 0.0, -2.0)
_DISPERSION_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Scored:
    """`dispersion` is the one that the criteria and the standard errors use."""

    smooth: Smooth
    dimension: float
    cells: int
    dispersion: float

    def criterion(self, name: str) -> float:
        if name == "gcv":
            return self.cells * self.smooth.deviance / max(self.cells - self.dimension, 1e-6) ** 2
        price = math.log(self.cells) if name == "bic" else 2
        return self.smooth.deviance + price * self.dispersion * self.dimension


def pearson_dispersion(smoother: Smoother, scored: Scored) -> float:
    mean = smoother.exposure * np.exp(np.minimum(scored.smooth.log_rates, 30))
    squares = divide((smoother.deaths - mean) ** 2, mean).sum()
    return float(squares / max(scored.cells - scored.dimension, 1))


def _scored(smoother: Smoother, smooth: Smooth | None, dispersion: float) -> Scored:
    if smooth is None:
        raise FitError(
            "The data do not determine the splines. Use more data, or set smoothing to a larger "
            "number."
        )
    return Scored(smooth, smoother.effective_dimension(smooth), smoother.cells, dispersion)


def _search(smoother: Smoother, criterion: str, dispersion: float) -> Scored:
    """A coarse grid, as the criterion can have several minima, and then a simplex."""
    from scipy.optimize import minimize

    free = np.array([smoother.rows.size, smoother.columns.size]) > 1
    tried: list[Scored] = []

    def value(powers: Floats) -> float:
        lambdas = np.zeros(2)
        lambdas[free] = 10.0**powers
        start = tried[-1].smooth.coefficients if tried else None
        smooth = smoother.fit((float(lambdas[0]), float(lambdas[1])), start)
        if smooth is None or not smooth.converged:
            return 1e300
        tried.append(_scored(smoother, smooth, dispersion))
        return tried[-1].criterion(criterion)

    best = min(map(np.array, itertools.product(_GRID, repeat=free.sum())), key=value)
    if not tried:
        return _scored(smoother, smoother.fit((1e6, 1e6)), dispersion)
    scale = min(each.criterion(criterion) for each in tried) + 1e-3
    minimize(
        value,
        best,
        method="Nelder-Mead",
        bounds=[(_LOWEST, _HIGHEST)] * len(best),
        options={
            "initial_simplex": best + np.vstack([0 * best, 0.8 * np.eye(len(best))]),
            "xatol": 0.02,
            "fatol": 1e-6 * scale,
        },
    )
    return min(tried, key=lambda each: each.criterion(criterion))


def chosen_smooth(
    smoother: Smoother, lambdas: tuple[float, float] | None, criterion: str, overdispersion: bool
) -> Scored:
    """The dispersion and the smoothing depend on each other, so they are found in turn."""
    dispersion = 1.0
    for _ in range(_DISPERSION_ROUNDS):
        if lambdas is None:
            found = _search(smoother, criterion, dispersion)
        else:
            found = _scored(smoother, smoother.fit(lambdas), dispersion)
        estimate = max(pearson_dispersion(smoother, found), 1.0)
        if not overdispersion or abs(estimate / dispersion - 1) < 1e-3:
            break
        dispersion = estimate
    # Once more from the solution, so that the information belongs to the final coefficients.
    final = smoother.fit(found.smooth.lambdas, found.smooth.coefficients)
    return _scored(smoother, final, found.dispersion)
