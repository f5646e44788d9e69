"""The statistics of the rank tests, and their p-values."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from causetrends.core.arrays import Floats
from causetrends.core.errors import FitError
from causetrends.timeseries import null_distribution as null
from causetrends.timeseries.reduced_rank import Regression, Subspaces
from causetrends.timeseries.resampling import Testing, bootstrap_p_value, can_resample, draw_shocks
from causetrends.timeseries.system import Coefficients, System


def rank_statistics(regression: Regression, nobs: int) -> tuple[Floats, Floats]:
    """The trace and maximum-eigenvalue statistics, by sample and null rank."""
    max_eigen = nobs * np.log1p(regression.eigenvalue_odds())
    return max_eigen[:, ::-1].cumsum(axis=1)[:, ::-1], max_eigen


def corrected_trace(system: System, trace: Floats) -> Floats:
    return trace * (1 - len(system.names) * system.lags / system.nobs)


def bootstrap_statistics(system: System, fitted: Coefficients, shocks: Floats) -> Floats:
    """Both statistics by replicate, for the rank that `fitted` was estimated under."""
    batches = system.resampled(
        fitted, shocks, lambda samples: rank_statistics(system.regress(samples), system.nobs)
    )
    statistics = np.concatenate(batches, axis=1)
    return statistics[..., fitted.alpha.shape[-1]]


def bootstrap_p_values(
    system: System, options: Testing, *, only_deciding: bool = False
) -> Iterator[list[float]]:
    """Those of both statistics, one null rank at a time; NaN where the model is too explosive.

    With `only_deciding`, a rank above 0 gets a lower bound once that shows it to be accepted.
    """
    observed = np.array(rank_statistics(system.regression, system.nobs))[:, 0]
    for rank, rng in enumerate(np.random.default_rng(options.seed).spawn(len(system.names))):
        fitted = system.estimate(Subspaces(rank))
        if not can_resample(system, fitted.largest_root()[0]):
            yield [np.nan, np.nan]
            continue
        shocks = draw_shocks(system, fitted, options.resampling, rng, options.bootstrap)
        draws = np.full((2, len(shocks)), -np.inf)
        first = system.batch_size if only_deciding and rank else len(shocks)
        draws[:, :first] = bootstrap_statistics(system, fitted, shocks[:first])
        if first < len(shocks) and bootstrap_p_value(observed[0, rank], draws[0]) <= options.level:
            draws[:, first:] = bootstrap_statistics(system, fitted, shocks[first:])
        yield list(map(bootstrap_p_value, observed[:, rank], draws))


def trace_p_values(
    system: System, options: Testing, *, only_deciding: bool = False
) -> Iterator[float]:
    """The p-values that decide `johansen`'s rank, computed only as far as they are asked for."""
    trace = rank_statistics(system.regression, system.nobs)[0][0]
    if not options.bootstrap:
        yield from asymptotic_p_values(trace, limits(system, "trace"))
        return
    for rank, (p, _) in enumerate(bootstrap_p_values(system, options, only_deciding=only_deciding)):
        yield (
            asymptotic_p_values(corrected_trace(system, trace), limits(system, "trace"))[rank]
            if np.isnan(p)
            else p
        )


def tested_rank(system: System, options: Testing) -> tuple[int, float]:
    """`johansen`'s rank and its p-value for rank 0, without the rest of its results."""
    p_values = trace_p_values(system, options, only_deciding=True)
    first = next(p_values)
    return first_accepted(chain([first], p_values), options.level), first


def limits(system: System, statistic: str) -> list[Floats]:
    """The quantiles of a statistic's limit under each null rank."""
    terms, size = system.terms, len(system.names)
    if size > null.MAX_SERIES:
        raise FitError(f"The test takes up to {null.MAX_SERIES} series, not {size}. Use fewer.")
    breaks = null.breaks_of((*terms.free, *terms.restricted), system.years)
    trends = range(size, 0, -1)
    return [null.quantiles(terms.deterministic, statistic, each, breaks) for each in trends]


def asymptotic_p_values(statistics: Floats, quantiles: list[Floats]) -> Floats:
    return np.array(list(map(null.p_value, statistics, quantiles)))


def first_accepted(p_values: Iterable[float], level: float) -> int:
    rank = 0
    for p in p_values:
        if np.isnan(p):
            raise FitError("A rank statistic is not a number. Check the series for extreme values.")
        if p > level:
            break
        rank += 1
    return rank
