"""How much quieter a combination of series is in the long run than shared shocks explain.

Under the null the series' shocks to the level are correlated as their middling waves are. Changes
of slope get no credit, since series may share those and still drift apart.
"""

import numpy as np

from causetrends.core.arrays import Floats
from causetrends.timeseries.robust.waves import Spectra

# Noise hides correlation. So under the null no combination has more than this share of the
# variance that independent series would give it: for a pair, a correlation of at least 0.4.
_LARGEST_SHARE = 0.6
# The number of waves that the bands were chosen for.
_USUAL_WAVES = 47


def _below(limit: float, waves: int) -> Floats:
    return 1 / (1 + (np.arange(1, waves + 1) / limit) ** 4)


def _bands(series: int, waves: int) -> tuple[Floats, Floats]:
    """Weights on the slow waves and on the middling ones.

    The middling band widens with the root of the years. So in long samples the test gains power,
    and noise, which is in the fast waves, matters less and less.
    """
    top = (2 * series + 16) * np.sqrt(max(waves / _USUAL_WAVES, 1))
    middling = _below(top, waves) * (1 - _below(series + 3, waves))
    middling[0] = 0
    return _below(series + 1, waves), middling / middling.sum()


def _variances(spectra: Spectra, sought: int) -> tuple[Floats, Floats]:
    """The slow waves' covariance as observed, and as the null expects it."""
    values, standardised, deviations = spectra
    slow, middling = _bands(sought, values.shape[-1])
    shares, directions = np.linalg.eigh((standardised * middling) @ standardised.mT)
    shared = (directions * shares.clip(1e-12, _LARGEST_SHARE)[..., None, :]) @ directions.mT
    weights = slow / np.exp(2 * np.log(deviations).mean(axis=-2, keepdims=True))
    return (values * weights) @ values.mT, shared * ((deviations * weights) @ deviations.mT)


def quietest(spectra: Spectra) -> Floats:
    """Minus the log of the smallest ratio of observed to expected variance, over combinations."""
    observed, expected = _variances(spectra, spectra.coefficients.shape[-2])
    whitening = np.linalg.inv(np.linalg.cholesky(expected))
    return -np.log(np.linalg.eigvalsh(whitening @ observed @ whitening.mT)[..., 0].clip(1e-300))


def quietness(spectra: Spectra, relation: Floats) -> Floats:
    """The same for one given combination."""
    observed, expected = (relation @ each @ relation for each in _variances(spectra, 2))
    return np.log(expected / observed.clip(1e-300))
