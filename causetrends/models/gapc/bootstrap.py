"""Parameter uncertainty, from refits to resampled deaths."""

from dataclasses import replace
from functools import partial

import numpy as np

from causetrends.core.arrays import Floats, Mask
from causetrends.core.errors import DataError, FitError, check_choice, check_count
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.machine.parallel import no_progress, parallel_map
from causetrends.models.gapc.estimation import by_singular_values
from causetrends.models.gapc.solver import Problem, refit

SCHEMES = ("residual", "semiparametric")
MOST_REPLICATES = 10_000
# Replicates are batched up to about this many cells, which keeps them in the processor's cache.
_BATCH_CELLS = 60_000


def replicate(
    problem: Problem,
    vector: Floats,
    *,
    count: int,
    scheme: str,
    freedom: int,
    by_svd: bool,
    rng: np.random.Generator,
    jobs: int | None,
) -> Floats:
    """The estimates of those of `count` samples whose fit converged."""
    check_count("replicates", count, 2, MOST_REPLICATES)
    check_choice("resampling", scheme, SCHEMES)
    check_memory(BYTES["Lee-Carter bootstrap"] * count * problem.deaths.size, "replicates")
    likelihood, used = problem.likelihood, problem.weights > 0
    mean = likelihood.moments(problem.predictor(vector))[0] * used
    root = np.sqrt(np.where(used, problem.weights, 1))
    pool = (root * likelihood.residuals(problem.deaths, mean))[used]
    # Residuals are smaller than the errors, by the parameters that were fitted to them.
    pool = (pool - pool.mean()) * np.sqrt(len(pool) / max(freedom, 1))
    batches, batch = [], max(_BATCH_CELLS // mean.size, 1)
    for first in range(0, count, batch):
        size = min(batch, count - first)
        if scheme == "residual":
            samples = likelihood.with_residuals(mean, rng.choice(pool, (size, *mean.shape)) / root)
        else:
            samples = likelihood.sample(mean, size, rng)
        batches.append(samples)
    work = partial(_refit_by_svd if by_svd else refit, problem, vector)
    # Unlike other bootstraps, this one spends its time in Python, and so needs processes.
    fits = parallel_map(work, batches, jobs=jobs, stage="Refitting", progress=no_progress)
    found = np.concatenate([vectors[converged] for vectors, converged in fits])
    if len(found) < count / 2:
        raise FitError(
            f"Only {len(found)} of {count} bootstrap fits converge. Use a simpler model, leave "
            "out the oldest and youngest cohorts with clip, or select ages with more deaths."
        )
    return found


def _refit_by_svd(problem: Problem, vector: Floats, samples: Floats) -> tuple[Floats, Mask]:
    vectors, done = np.tile(vector, (len(samples), 1)), np.zeros(len(samples), dtype=bool)
    [term] = problem.layout.free_terms
    for number, deaths in enumerate(samples):
        try:
            found = by_singular_values(replace(problem, deaths=deaths))
        except DataError:
            continue
        vectors[number], done[number] = found.vector, found.converged
        # On the estimate's own scale, as `refit` leaves it.
        loading = vector[term.loading]
        scale = loading @ loading / (loading @ found.vector[term.loading])
        vectors[number, term.loading] *= scale
        vectors[number, term.effect] /= scale
    return vectors, done
