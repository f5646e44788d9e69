"""How the step at an ICD change differs between ages.

Each age has a Poisson regression with its own level and slope in the years round the change.
The steps share a Gaussian-process prior over age, chosen by marginal likelihood. An age with
many deaths therefore keeps its own step, and one with few takes that of its neighbours.
"""

from itertools import product

import numpy as np
from scipy.special import softmax

from causetrends.core.arrays import Floats

# Standard deviation of the steps over age, reach of the pooling in years of age, and the share
# of the variance that belongs to one age alone.
_DEVIATIONS, _SHAPES = np.geomspace(0.005, 0.64, 8), list(product((15.0, 40.0), (0.02, 0.3)))
# Weak priors on the log level and the yearly slope keep empty ages finite.
_LEVEL_AND_SLOPE_PRECISION = np.diag([1 / 3.0**2, 1 / 0.1**2])
_MAX_ITERATIONS = 50


def estimate_age_steps(
    deaths: Floats, expected: Floats, time: Floats, ages: Floats
) -> tuple[Floats, Floats]:
    """Each age's departure from the common step, and its variance.

    `deaths` and `expected` are age by year, and `expected` already holds the common step.
    `time` is zero at the change.
    """
    distance = (ages[:, None] - ages) ** 2
    kernels = np.array(
        [
            (1 - own) * np.exp(-distance / (2 * reach**2)) + own * np.eye(len(ages))
            for reach, own in _SHAPES
        ]
    )
    design = np.column_stack([np.ones_like(time), time, np.sign(time) / 2])
    coefficients = np.zeros((len(ages), 3))
    coefficients[:, 0] = np.log((deaths.sum(axis=1) + 0.5) / (expected.sum(axis=1) + 0.5))
    for _ in range(_MAX_ITERATIONS):
        linear = coefficients @ design.T
        fitted = expected * np.exp(linear) + 1e-12
        information = np.einsum("at,ti,tj->aij", fitted, design, design)
        score = (fitted * linear + deaths - fitted) @ design

        # Profile the level and slope out, which leaves one number for each age.
        inverse = np.linalg.inv(information[:, :2, :2] + _LEVEL_AND_SLOPE_PRECISION)
        trend = np.einsum("aij,aj->ai", inverse, score[:, :2])
        leverage = np.einsum("aij,aj->ai", inverse, information[:, :2, 2])
        precision = information[:, 2, 2] - (leverage * information[:, :2, 2]).sum(axis=1)
        alone = (score[:, 2] - (leverage * score[:, :2]).sum(axis=1)) / precision

        dispersion = _dispersion(deaths, fitted, design)
        step, variance = _pool(alone, dispersion / precision, kernels)
        change = np.column_stack([trend - leverage * step[:, None], step]) - coefficients
        coefficients += change / np.maximum(np.abs(change).max(axis=1, keepdims=True), 1)
        if np.abs(change).max() < 1e-5:
            break
    return step, variance


def _dispersion(deaths: Floats, fitted: Floats, design: Floats) -> Floats:
    """Pearson's overdispersion, net of each age's own step, where counts are large enough."""
    years, terms = design.shape
    if years <= terms:
        return np.ones(len(deaths))
    basis = np.linalg.qr(np.sqrt(fitted)[:, :, None] * design)[0]
    residual = (deaths - fitted) / np.sqrt(fitted)
    explained = (np.einsum("ati,at->ai", basis, residual) ** 2).sum(axis=1)
    pearson = ((residual**2).sum(axis=1) - explained) / (years - terms)
    return np.where(deaths.mean(axis=1) >= 5, np.maximum(pearson, 1), 1)


def _pool(alone: Floats, noise: Floats, kernels: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and variance, averaged over the priors.

    In units of the noise, one decomposition of a kernel serves all its standard deviations.
    """
    scale, prior = np.sqrt(noise), _DEVIATIONS[:, None] ** 2
    sizes, directions = np.linalg.eigh(kernels / np.outer(scale, scale))
    total, along = 1 + prior * sizes[:, None], (alone / scale @ directions)[:, None]
    weight = softmax(-(np.log(total) + along**2 / total).sum(axis=2).ravel() / 2)
    pull = directions.mT @ (kernels / scale[:, None])
    means = (prior * along / total @ pull).reshape(len(weight), -1)
    variances = (prior - prior**2 / total @ pull**2).reshape(len(weight), -1)
    mean = weight @ means
    return mean, weight @ (variances + (means - mean) ** 2)
