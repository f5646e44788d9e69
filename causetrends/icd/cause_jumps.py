"""The step that each ICD change leaves in a cause's log rate, over all ages.

The log rate is a local linear trend (Harvey 1989) plus noise and a step at each change. So the
slope may drift, a bad influenza year may pass, and neither is taken for a step. The three
variances are unknown; averaging over them puts that into the standard errors.
"""

from itertools import product

import numpy as np
from scipy.special import softmax

from causetrends.core.arrays import Floats, Mask

# Yearly standard deviations of passing noise, of the level and of the slope.
_DEVIATIONS = np.array(
    list(
        product(
            np.geomspace(0.002, 0.256, 8),
            np.geomspace(0.002, 0.256, 8),
            np.geomspace(2e-4, 0.02, 5),
        )
    )
)
# Only a cause with hardly any deaths feels this prior.
_STEP_PRIOR_DEVIATION = 3.0


def _moments(
    log_rate: Floats, deaths: Floats, steps: Floats, observed: Mask
) -> tuple[Floats, Floats]:
    """For each set of variances: the covariance's log determinant, and the weighted cross-products
    of the level, the slope, the steps and the log rate.

    The Kalman filter's scaled surprises are those columns whitened.
    """
    time = np.arange(len(log_rate), dtype=float)
    columns = np.column_stack([np.ones_like(time), time, steps, log_rate])
    noise, walk, bend = _DEVIATIONS.T**2
    level, slope = np.zeros((2, columns.shape[1], len(noise)))
    of_level, shared, of_slope = np.zeros((3, len(noise)))
    surprises, variances = [], []
    for values, count, seen in zip(columns[..., None], deaths, observed, strict=True):
        level += slope
        of_level += 2 * shared + of_slope + walk
        shared += of_slope
        of_slope += bend
        if seen:
            surprises.append(surprise := values - level)
            variances.append(variance := of_level + noise + 1 / (count + 0.5))
            to_level, to_slope = of_level / variance, shared / variance
            level += to_level * surprise
            slope += to_slope * surprise
            of_slope -= to_slope * shared
            shared *= 1 - to_level
            of_level *= 1 - to_level
    whitened = (np.array(surprises) / np.sqrt(variances)[:, None]).T.copy()
    return np.log(variances).sum(axis=0), whitened @ whitened.mT


def candidate_steps(
    log_rate: Floats, deaths: Floats, known: Floats, candidates: Floats, observed: Mask
) -> tuple[Floats, Floats]:
    """What `estimate_steps` would give for each candidate in turn, beside the `known` steps."""
    log_determinant, moments = _moments(log_rate, deaths, np.hstack([known, candidates]), observed)
    size, prior = 2 + known.shape[1], _STEP_PRIOR_DEVIATION**-2
    fixed = moments[:, :size, :size] + np.diag([0, 0, *[prior] * known.shape[1]])
    cross = moments[:, :size, size:]
    net = moments[:, size:, size:] - cross.mT @ np.linalg.solve(fixed, cross)
    precision = np.diagonal(net, axis1=1, axis2=2)[:, :-1] + prior
    estimate = net[:, :-1, -1] / precision
    shared = log_determinant + np.linalg.slogdet(fixed)[1] + net[:, -1, -1]
    weight = softmax(-(shared[:, None] + np.log(precision) - estimate**2 * precision) / 2, axis=0)
    mean = (weight * estimate).sum(axis=0)
    return mean, (weight * (1 / precision + (estimate - mean) ** 2)).sum(axis=0)


def estimate_steps(
    log_rate: Floats, deaths: Floats, steps: Floats, observed: Mask
) -> tuple[Floats, Floats]:
    """The size and variance of each step. `steps` is year by change, one from the change on."""
    log_determinant, moments = _moments(log_rate, deaths, steps, observed)
    prior = np.diag([0, 0, *[_STEP_PRIOR_DEVIATION**-2] * steps.shape[1]])
    precision, cross = moments[:, :-1, :-1] + prior, moments[:, :-1, -1]
    variance = np.linalg.inv(precision)
    estimate = np.einsum("gij,gj->gi", variance, cross)
    misfit = moments[:, -1, -1] - (estimate * cross).sum(axis=1)
    restricted_deviance = log_determinant + np.linalg.slogdet(precision)[1] + misfit
    weight = softmax(-restricted_deviance / 2)

    mean = weight @ estimate
    spread = weight @ (np.diagonal(variance, axis1=1, axis2=2) + (estimate - mean) ** 2)
    return mean[2:], spread[2:]


def shock_correlation(log_rates: Floats, usable: Mask) -> Floats:
    """How the causes' yearly changes move together, shrunk towards independence."""
    changes = np.diff(log_rates, axis=1)[:, usable]
    causes, count = changes.shape
    if count < 3:
        return np.eye(causes)
    changes = changes - changes.mean(axis=1, keepdims=True)
    changes /= np.linalg.norm(changes, axis=1, keepdims=True) + 1e-12
    correlation = changes @ changes.T * count / (count + 2 * causes)
    np.fill_diagonal(correlation, 1)
    return correlation
