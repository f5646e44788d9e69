"""How often the robust tests would find a stated relation, if it were planted in the data."""

import numpy as np

from causetrends.core.arrays import Floats
from causetrends.timeseries.clock import unit_of
from causetrends.timeseries.robust.rank import has_enough, untied_p, waves_of
from causetrends.timeseries.robust.waves import Spectra, Waves
from causetrends.timeseries.system.error_correction import System

USUAL_HALF_LIFE = 1.0
# Draws times series. Many series have little power, which fewer draws tell as well.
_EFFORT, _FEWEST_DRAWS = 1000, 100


def planted(
    waves: Waves,
    spectra: Spectra,
    weights: Floats,
    followers: np.ndarray,
    half_life: float,
    rng: np.random.Generator,
) -> Spectra:
    """The data, with one series replaced in each sample by a mix of the others and a gap.

    `weights` are the mixes, by sample and series. The gap is a stationary AR(1) whose shocks are as
    large as the mix's own yearly changes.
    """
    leaders, root = weights @ spectra.coefficients, 0.5 ** (1 / half_life)
    # What each year's shock to the gap adds to each wave, as it fades over the later years.
    effects = waves.weights.copy()
    for year in reversed(range(len(effects) - 1)):
        effects[year] += root * effects[year + 1]
    effects[0] /= np.sqrt(1 - root**2)
    gaps = rng.standard_normal((len(weights), len(effects))) @ effects
    sizes = np.sqrt((leaders[:, 1:] ** 2).mean(axis=1, keepdims=True))
    samples = spectra.take(np.tile(np.arange(weights.shape[1]), (len(weights), 1)))
    new = waves.fitted(leaders + sizes * gaps)
    for old, values in zip(samples, new, strict=True):
        old[np.arange(len(weights)), followers] = values
    return samples


def usual_power(system: System, level: float, seed: int = 0) -> float:
    """Of the test of rank 0, when any one series follows any other. NaN for a single series."""
    size, waves = len(system.names), waves_of(system)
    if size < 2 or not has_enough(waves, size):
        return np.nan if size < 2 else 0.0
    rng, draws = np.random.default_rng(seed), max(_EFFORT // size, _FEWEST_DRAWS)
    spectra, leaders = waves.spectra(system.y.to_numpy()), np.arange(draws) % size
    others = (leaders + rng.integers(1, size, draws)) % size
    samples = planted(waves, spectra, np.eye(size)[leaders], others, USUAL_HALF_LIFE, rng)
    return float((untied_p(samples) <= level).mean())


def power_remark(power: float, subject: str, date: object = None) -> str:
    """`date` is any of the data's, for the name of their rows."""
    return (
        f"{subject}, the robust test would find a true relation {power:.0%} of the time (its "
        f"power when one series follows another, with a gap that halves each {unit_of(date)} and "
        "has shocks as large as that series' changes)."
    )
