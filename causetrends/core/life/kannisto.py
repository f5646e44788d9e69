"""Closing a life table at 120 with Kannisto's logistic curve."""

import numpy as np
from scipy.special import expit, logit

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, divide
from causetrends.core.errors import DataError
from causetrends.core.life.survival import LAST_AGE

# The curve is fitted to this many years of age, and to none above the second figure.
_FITTED_SPAN, _OLDEST_FITTED = 15, 100
_YOUNGEST_END = 80
# Death rates rise by about 0.1 a year of age. A flat curve would make people immortal.
_LEAST_SLOPE = 0.02


def _fitted_groups(ages: AgeGrid) -> np.ndarray:
    edges = np.array(ages.edges)
    end = min(edges[np.isfinite(edges)][-1], _OLDEST_FITTED)
    inside = (edges[:-1] >= end - _FITTED_SPAN) & (edges[1:] <= end)
    return np.flatnonzero(inside & (end >= _YOUNGEST_END))


def can_extend(ages: AgeGrid) -> bool:
    return len(_fitted_groups(ages)) > 1


def extension_note(ages: AgeGrid) -> str:
    return (
        f"The ages end at {ages.labels[-1]}, so life tables go on to {LAST_AGE} with a Kannisto "
        "curve, which is a logistic curve fitted to the oldest rates."
    )


def require_extension(ages: AgeGrid) -> None:
    if not can_extend(ages):
        raise DataError(
            f"The ages ({ages}) end too young for a life table. Keep an open last group, as in "
            f"85+, or five-year or single ages up to at least {_YOUNGEST_END - 1}."
        )


def fitted_curves(rates: Floats, ages: AgeGrid) -> Floats:
    """For rates whose last axis is age: the logit at age 0, its slope, and the last group's rate.

    The logit of the rate is a straight line in age, fitted by least squares.
    """
    groups = _fitted_groups(ages)
    middles, logits = ages.midpoints[groups], logit(rates[..., groups].clip(1e-6, 0.95))
    distance = middles - middles.mean()
    slope = (logits @ distance / (distance @ distance)).clip(_LEAST_SLOPE)
    return np.stack([logits.mean(axis=-1) - slope * middles.mean(), slope, rates[..., -1]], -1)


def hazards_on(curves: Floats, last_rate: Floats, single_ages: Floats) -> Floats:
    """A curve moves in proportion when the last group's rate is no longer the one it has."""
    level, slope, own = np.moveaxis(curves, -1, 0)[..., None]
    return expit(level + slope * (single_ages + 0.5)) * divide(last_rate[..., None], own, fill=1)
