"""Bootstrap shocks, and the re-estimated coefficients that they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from causetrends.core.arrays import Floats, Seed
from causetrends.core.cautions import Caution
from causetrends.core.errors import FitError, check_choice, check_count, check_probability
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.timeseries.system.error_correction import Coefficients, System
from causetrends.timeseries.system.reduced_rank import Columns, Estimator, Regression

SCHEMES = ("wild", "iid")
MAX_REPLICATES = 100_000
# Samples that grow by more than this have no digits left for a statistic.
_MAX_GROWTH = 1e8
# How far a re-estimate's largest root may exceed one, or the model's own, and still be used.
_ROOT_MARGIN = 0.02
# Mixing costs the square of the years, and beyond so many it is quicker to run the model.
_MOST_YEARS_MIXED = 200


def check_bootstrap(replicates: int, scheme: str, level: float | None = None) -> None:
    """Zero replicates means no bootstrap. Otherwise the p-value must be able to reach `level`."""
    check_choice("resampling", scheme, SCHEMES)
    check_count("bootstrap", replicates, 0, MAX_REPLICATES)
    if replicates and level:
        what = f"For a test at the level {level:g}, bootstrap"
        check_count(what, replicates, int(np.ceil(round(1 / level, 9))) - 1, MAX_REPLICATES)


@dataclass(frozen=True)
class Testing:
    """How a hypothesis is decided."""

    bootstrap: int = 999
    resampling: str = "wild"
    level: float = 0.05
    seed: Seed = 0

    def __post_init__(self) -> None:
        check_probability("level", self.level)
        check_bootstrap(self.bootstrap, self.resampling, self.level)


def can_resample(system: System, root: float) -> bool:
    return bool(system.nobs * np.log(max(root, 1)) < np.log(_MAX_GROWTH))


def centred_residuals(system: System, fitted: Coefficients) -> Floats:
    residuals, informative = system.residuals(fitted), system.informative
    residuals[informative] -= residuals[informative].mean(axis=0)
    return residuals


def drawn_residuals(
    system: System,
    fitted: Coefficients,
    rng: np.random.Generator,
    replicates: int,
    years: int | None = None,
) -> Floats:
    """Shocks by replicate, year and series, drawn with replacement from the centred residuals."""
    pool = centred_residuals(system, fitted)[system.informative]
    return pool[rng.integers(len(pool), size=(replicates, years or system.nobs))]


def shared_signs(
    systems: Sequence[System], rng: np.random.Generator, replicates: int
) -> list[Floats]:
    """One sign for each calendar year in all systems, which keeps the dependence between them."""
    first, last = min(each.years[0] for each in systems), max(each.years[-1] for each in systems)
    check_memory(BYTES["signs"] * replicates * int(last - first + 1), "bootstrap replicates")
    signs = 2.0 * rng.integers(2, size=(replicates, last - first + 1)) - 1
    return [signs[:, each.years[0] - first :][:, : each.nobs] for each in systems]


@dataclass(frozen=True, eq=False)
class Replicates:
    """Bootstrap samples of a fitted model.

    `draws` are signs by replicate and year for the wild scheme, which flips the residuals of whole
    years (Rademacher) and so keeps changes in variance. Otherwise they are the shocks themselves.
    """

    system: System
    fitted: Coefficients
    draws: Floats

    @classmethod
    def drawn(
        cls, system: System, fitted: Coefficients, scheme: str, rng: np.random.Generator, count: int
    ) -> "Replicates":
        if scheme == "wild":
            return cls(system, fitted, shared_signs([system], rng, count)[0])
        check_memory(BYTES["shocks"] * count * system.y.size, "bootstrap replicates")
        return cls(system, fitted, drawn_residuals(system, fitted, rng, count))

    @cached_property
    def _residuals(self) -> Floats:
        return centred_residuals(self.system, self.fitted)

    @cached_property
    def _ingredients(self) -> Columns:
        """A sample for each year's shock alone, and one without shocks."""
        alone = np.eye(self.system.nobs + 1, self.system.nobs)[..., None] * self._residuals
        return Columns.of(*self.system.blocks(self.system.simulate(self.fitted, alone)))

    def regress(self, draws: Floats) -> Regression:
        system = self.system
        if draws.ndim == 2 and system.nobs <= _MOST_YEARS_MIXED:
            # A sample is linear in its signs, so one matrix product makes all regressors.
            weights = np.column_stack([draws, 1 - draws.sum(axis=1)])
            return system.regress(self._ingredients.mixed(weights))
        shocks = draws if draws.ndim == 3 else draws[..., None] * self._residuals
        return system.regress(system.simulate(self.fitted, shocks))

    def measured(
        self, measure: Callable[[Regression], Floats], part: slice = slice(None)
    ) -> Floats:
        """`measure` of each replicate, or of a `part` of them."""
        batches = self.system.in_batches(lambda each: measure(self.regress(each)), self.draws[part])
        return np.concatenate(batches)


def error_scale(system: System, rank: int) -> float:
    """Residuals are smaller than the errors, by the coefficients that were fitted to them."""
    return float(np.sqrt(system.informative.sum() / (system.nobs - system.regression.short - rank)))


def estimation_draws(
    system: System,
    estimator: Estimator,
    fitted: Coefficients,
    rng: np.random.Generator,
    replicates: int,
) -> tuple[Floats, Coefficients, list[str]]:
    """Samples from the fitted model, the estimates from each, and a note on any left out."""
    root = fitted.largest_root()[0]
    if not can_resample(system, root):
        raise FitError(
            f"The model is too explosive to resample (root {root:.3f}). Try a lower rank, fewer "
            "lags or a TrendBreak."
        )
    check_memory(BYTES["re-estimates"] * replicates * system.y.size, "bootstrap replicates")
    shocks = error_scale(system, estimator.rank) * drawn_residuals(system, fitted, rng, replicates)
    warm = estimator.starting_at(fitted.beta)
    found = system.resampled(
        fitted, shocks, lambda batch: (batch, system.estimate(warm, system.regress(batch)))
    )
    samples, batches = zip(*found, strict=True)
    alpha, beta, short_run, sigma = (
        np.concatenate([getattr(batch, name) for batch in batches])
        for name in ("alpha", "beta", "short_run", "sigma")
    )
    draws = Coefficients(alpha, beta, short_run, sigma, system.lags)
    tame = draws.largest_root() <= max(root, 1) + _ROOT_MARGIN
    if tame.mean() < 0.25:
        raise FitError(
            "The model is explosive when it is re-estimated on most bootstrap samples. Use a lower "
            "rank or fewer lags."
        )
    note = Caution.detailed(
        "Some bootstrap re-estimates were explosive, and are left out of the intervals",
        f"{1 - tame.mean():.0%} of them.",
        advice="The intervals are then too narrow. If the share is large, use a lower rank or "
        "fewer lags.",
    )
    return np.concatenate(samples)[tame], draws.take(tame), [note] if tame.mean() < 0.99 else []


def bootstrap_p_value(statistic: float, replicates: Floats) -> float:
    """The sample counts as one of the replicates, which makes the test exact if it is pivotal."""
    # A replicate that is not a number must never count as evidence against the null.
    return float((1 + (~(replicates < statistic)).sum()) / (1 + len(replicates)))
