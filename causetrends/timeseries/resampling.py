"""Bootstrap shocks, and the re-estimated coefficients that they give."""

import numpy as np

from causetrends.core.arrays import Floats
from causetrends.core.errors import check_choice, check_count
from causetrends.timeseries.reduced_rank import Estimator
from causetrends.timeseries.system import Coefficients, System

SCHEMES = ("wild", "iid")
MAX_REPLICATES = 100_000


def check_bootstrap(replicates: int, scheme: str, level: float | None = None) -> None:
    """Zero replicates means no bootstrap. Otherwise the p-value must be able to reach `level`."""
    check_choice("resampling", scheme, SCHEMES)
    check_count("bootstrap", replicates, 0, MAX_REPLICATES)
    if replicates and level:
        what = f"For a test at the level {level:g}, bootstrap"
        check_count(what, replicates, int(np.ceil(1 / level)) - 1, MAX_REPLICATES)


def draw_shocks(
    system: System,
    fitted: Coefficients,
    scheme: str,
    rng: np.random.Generator,
    replicates: int,
    years: int | None = None,
) -> Floats:
    """Shocks by replicate, year and series, from the centred residuals.

    The wild scheme flips the signs of whole years (Rademacher), so it keeps changes in variance.
    """
    residuals, informative = system.residuals(fitted), system.informative
    residuals[informative] -= residuals[informative].mean(axis=0)
    if scheme == "wild":
        return rng.choice([-1.0, 1.0], (replicates, system.nobs, 1)) * residuals
    pool = residuals[informative]
    return pool[rng.integers(len(pool), size=(replicates, years or system.nobs))]


def refit(
    system: System, estimator: Estimator, fitted: Coefficients, shocks: Floats
) -> tuple[Floats, Coefficients]:
    """The samples that `fitted` makes of the shocks, and the coefficients estimated from each."""
    samples = list(system.simulate(fitted, shocks))
    batches = [system.estimate(estimator, system.regress(batch)) for batch in samples]
    alpha, beta, short_run, sigma = (
        np.concatenate([getattr(batch, name) for batch in batches])
        for name in ("alpha", "beta", "short_run", "sigma")
    )
    return np.concatenate(samples), Coefficients(alpha, beta, short_run, sigma, system.lags)


def bootstrap_p_value(statistic: float, replicates: Floats) -> float:
    """The sample counts as one of the replicates, which makes the test exact if it is pivotal."""
    return float((1 + (replicates >= statistic).sum()) / (1 + len(replicates)))
