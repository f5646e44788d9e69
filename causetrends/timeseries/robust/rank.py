"""The robust test of the cointegration rank."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from causetrends.core.arrays import Floats
from causetrends.timeseries.robust.null_table import FEWEST_SPARE_WAVES, p_values
from causetrends.timeseries.robust.statistic import quietest
from causetrends.timeseries.robust.waves import Spectra, Waves
from causetrends.timeseries.system.error_correction import System

# The test's main limit, which goes with whatever it finds.
NEARLY_TIED = (
    "Series whose shocks are closely correlated can give such a finding even if they slowly drift "
    "apart, so check in a plot that the relation keeps returning to its mean."
)
# Of n series, this over n squared subsets are followed to the next size: all, up to seven series.
_SEARCH_EFFORT = 2500


def waves_of(system: System) -> Waves:
    """Regressors move the changes, so both they and their running sums are in the levels."""
    regressors = None
    if (exog := system.terms.exog) is not None:
        known = system.free[:, system.free.shape[1] - exog.shape[1] :]
        padded = np.pad(known, [(system.lags, 0), (0, 0)], "edge")
        regressors = np.column_stack([padded, padded.cumsum(axis=0)])
    return Waves.of(system.events, system.terms.deterministic, regressors)


def has_enough(waves: Waves, series: int) -> bool:
    return len(waves) >= series + FEWEST_SPARE_WAVES


def untied_p(spectra: Spectra) -> Floats:
    """The p-value of rank 0, for each sample."""
    return p_values(quietest(spectra), *spectra.coefficients.shape[-2:])


def robust_p_values(system: System) -> Iterator[float]:
    """By null rank, as far as they are asked for. All are NaN if the years are too few.

    Of n series with r relations, some n - r have none among themselves. So rank r is rejected
    only if rank 0 is rejected in every subset of that size, and no relation need be estimated.
    """
    waves, size = waves_of(system), len(system.names)
    if not has_enough(waves, size):
        yield from [np.nan] * size
        return
    spectra, subsets = waves.spectra(system.y.to_numpy()), [tuple(range(size))]
    for _ in range(size):
        found = untied_p(spectra.take(np.array(subsets)))
        yield float(found.max())
        loosest = [subsets[place] for place in np.argsort(-found)[: _SEARCH_EFFORT // size**2]]
        subsets = sorted({(*s[:i], *s[i + 1 :]) for s in loosest for i in range(len(s))})


def rejected_ranks(p_values: Iterator[float], level: float) -> int:
    """The first rank that is not rejected. NaN rejects nothing."""
    rank = 0
    while next(p_values, 1) <= level:
        rank += 1
    return rank


def robustly_tested(system: System, level: float) -> tuple[int, float]:
    """`johansen`'s robust rank and its p-value for rank 0, without the rest of its results."""
    p_values = robust_p_values(system)
    first = next(p_values)
    return rejected_ranks(chain([first], p_values), level), first
