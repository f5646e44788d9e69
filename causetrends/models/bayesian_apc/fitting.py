"""`bayesian_apc`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Seed
from causetrends.core.cautions import Caution
from causetrends.core.errors import (
    DataError,
    FitError,
    check_choice,
    check_count,
    located,
)
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.machine.parallel import one_thread
from causetrends.core.mortality import Mortality, fitted_years
from causetrends.core.pandemic import left_out_years
from causetrends.core.panel import Data, Several
from causetrends.models.bayesian_apc.diagnostics import r_hat_and_effective_size
from causetrends.models.bayesian_apc.posterior import Posterior
from causetrends.models.bayesian_apc.proposal import Proposal
from causetrends.models.bayesian_apc.result import BayesianAPC
from causetrends.models.bayesian_apc.sampler import run_chain
from causetrends.models.bayesian_apc.structure import EFFECTS, Structure
from causetrends.models.rates.cells import by_age_and_year, each_surface, surface_label
from causetrends.models.rates.continuing import ContinuingFit, ContinuingFitGroup, one_or_all
from causetrends.models.rates.likelihood import LINKS, Likelihood, central_rates, check_survivors

PRIORS = ("rw1", "rw2")
OVERDISPERSION = "overdispersion"
# The rates of the gamma priors. Those of the walks are Oliveira's (2022).
_RATES = {"rw1": 1e-3, "rw2": 1e-5, OVERDISPERSION: 5e-3}
_HIGHEST_R_HAT, _FEWEST_EFFECTIVE = 1.01, 400
_WATCHED_CELLS, _MOST_DRAWS = 100, 100_000
Hyperprior = tuple[float, float] | Mapping[str, tuple[float, float]]


class _Options(TypedDict, total=False):
    prior: str
    link: str
    overdispersion: bool
    hyperprior: Hyperprior | None
    exclude: Sequence[int]
    pandemic: str
    chains: int
    draws: int
    warmup: int
    seed: Seed


@overload
def bayesian_apc(
    m: Mortality, *, by_cause: Literal[False] = ..., **options: Unpack[_Options]
) -> BayesianAPC: ...
@overload
def bayesian_apc(
    m: Mortality, *, by_cause: Literal[True], **options: Unpack[_Options]
) -> ContinuingFitGroup: ...
@overload
def bayesian_apc(
    m: Several, *, by_cause: bool = ..., **options: Unpack[_Options]
) -> ContinuingFitGroup: ...
@overload
def bayesian_apc(
    m: Data, *, by_cause: bool = ..., **options: Unpack[_Options]
) -> BayesianAPC | ContinuingFitGroup: ...
@checked
def bayesian_apc(
    m: Data,
    *,
    prior: str = "rw1",
    link: str = "logit",
    overdispersion: bool = False,
    hyperprior: Hyperprior | None = None,
    by_cause: bool = False,
    exclude: Sequence[int] = (),
    pandemic: str = "passing",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 200,
    seed: Seed = 0,
) -> ContinuingFit | ContinuingFitGroup:
    """Fit the Bayesian age-period-cohort model of Oliveira (2022) by Markov chain Monte Carlo.

    The logit of the probability of death is a level plus an age effect, a period effect and a
    cohort effect. Each effect has a random walk as its prior, which smooths it. The *precision* of
    a walk, one over the variance of its steps, is estimated too. The age groups may be wider than
    one year. The function warns if the chains have not converged.

    Parameters
    ----------
    m : Mortality or Panel
        The deaths and exposures of one population, or of several. Each population is fitted
        separately.
    prior : {"rw1", "rw2"}, default "rw1"
        Whether the random walks are of the first or the second order. A projection keeps the period
        effect at its last level under rw1, and continues its last slope under rw2.
    link : {"logit", "log"}, default "logit"
        ``"logit"`` takes the deaths as binomial, out of the exposure plus half the deaths.
        ``"log"`` takes them as Poisson, and models the log death rate.
    overdispersion : bool, default False
        Whether each cell of age and year also has an independent normal effect.
    hyperprior : tuple or mapping, optional
        The ``(shape, rate)`` of the gamma prior of the three walks' precisions, or a dictionary of
        such pairs for any of ``"age"``, ``"period"``, ``"cohort"`` and ``"overdispersion"``. By
        default the shapes are 1, and the rates are 0.001 under rw1, 0.00001 under rw2, and 0.005
        for overdispersion.
    by_cause : bool, default False
        Whether to fit each cause separately, in place of the sum of the causes. A cause that has
        deaths in fewer than ten years and is absent from many others is not fitted, but a
        projection still carries it on.
    exclude : sequence of int, optional
        Calendar years to leave out of the fit. Years that were interpolated because the data lack
        them are always left out.
    pandemic : {"passing", "ordinary"}, default "passing"
        ``"passing"`` leaves 2020-2022 out of the fit, unless fewer than five years would remain.
        ``"ordinary"`` fits them like any other years.
    chains : int, default 4
        The number of chains, from 2 to 64.
    draws : int, default 1000
        The iterations that each chain keeps: at least 20, and at most 100,000 over all chains.
    warmup : int, default 200
        The iterations that each chain runs and discards first.
    seed : int or numpy.random.Generator, default 0
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    BayesianAPC or ContinuingFitGroup
        One fit for one population, or a group of fits for a `Panel` or with `by_cause`.

    Examples
    --------
    The chains are short here, to be quick. Keep the defaults for real work.

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> recent = m.select(ages=(65, 84), years=(2012, 2019))
    >>> fit = ct.bayesian_apc(recent, chains=2, draws=600, warmup=25)
    >>> fit.converged
    True
    >>> print(f"{fit.fitted.loc['80-84', 2019]:.3f}")
    0.056
    """
    check_choice("prior", prior, PRIORS)
    check_choice("link", link, LINKS)
    check_count("chains", chains, 2, 64)
    check_count("draws", draws, 20, _MOST_DRAWS // chains)
    check_count("warmup", warmup, 0, _MOST_DRAWS)
    gammas = _gamma_priors(prior, overdispersion, hyperprior)
    rng, fits = np.random.default_rng(seed), []
    for part, whole in each_surface(m, by_cause):
        with located(surface_label(part)), one_thread():
            left_out = tuple(left_out_years(part, pandemic, exclude))
            posterior = _posterior(part, prior, link, gammas, left_out)
            numbers = chains * draws * (posterior.structure.size + _WATCHED_CELLS)
            check_memory(BYTES["chains"] * numbers, "draws or chains")
            proposal = Proposal.tuned(posterior, rng)
            runs = [run_chain(posterior, proposal, warmup, draws, r) for r in rng.spawn(chains)]
            logs, vectors = map(np.array, zip(*runs, strict=True))
            fits.append(replace(_result(part, whole, posterior, logs, vectors), left_out=left_out))
        fits[-1].warn_unless_converged()
    return one_or_all(fits, m, by_cause)


def _gamma_priors(prior: str, overdispersion: bool, given: Hyperprior | None) -> Floats:
    pairs = dict.fromkeys(EFFECTS, (1.0, _RATES[prior]))
    pairs |= {OVERDISPERSION: (1.0, _RATES[OVERDISPERSION])} if overdispersion else {}
    own = given if isinstance(given, Mapping) else dict.fromkeys(EFFECTS, given) if given else {}
    for name, pair in own.items():
        check_choice("precision", name, pairs)
        numbers = pd.to_numeric(pd.Series(pair), errors="coerce")
        if len(numbers) != 2 or not ((numbers > 0) & np.isfinite(numbers)).all():
            raise DataError(f"The hyperprior is {pair!r}. Give a positive shape and rate.")
    return np.array(list((pairs | dict(own)).values()), dtype=float)


def _posterior(
    m: Mortality, prior: str, link: str, gammas: Floats, exclude: Sequence[int]
) -> Posterior:
    used, binomial = fitted_years(m, exclude), link == "logit"
    if min(len(m.ages), used.sum()) < 3:
        raise FitError("The model needs at least three ages and three years. Select more of them.")
    deaths = m.deaths[0] * used
    if min(np.count_nonzero(deaths.any(axis=axis)) for axis in (0, 1)) < 3:
        raise FitError("Fewer than three ages or years have deaths. Merge the cause with another.")
    people = m.exposure * used + deaths / 2 * binomial
    if binomial:
        check_survivors(m, deaths > people)
    structure = Structure.of(m, PRIORS.index(prior) + 1)
    return Posterior(structure, Likelihood(binomial, people.ravel()), deaths.ravel(), gammas)


def _diagnostics(
    structure: Structure, names: list[str], logs: Floats, vectors: Floats
) -> pd.DataFrame:
    """The worst of each kind. Levels and slopes of the effects are not identified by the data."""
    cells = structure.cells[:, :: -(-structure.cells.shape[1] // _WATCHED_CELLS) | 1]
    watched = {f"{name} precision": logs[..., [n]] for n, name in enumerate(names)}
    for name, block in zip(EFFECTS, structure.blocks, strict=True):
        places = structure.axes[EFFECTS.index(name)]
        watched[f"{name} curvature"] = np.diff(np.diff(vectors[..., block]) / np.diff(places))
    watched["fitted rates"] = vectors[..., cells].sum(axis=2)
    found = {name: r_hat_and_effective_size(each) for name, each in watched.items()}
    rows = [(r_hat.max(), size.min()) for r_hat, size in found.values()]
    return pd.DataFrame(rows, pd.Index(found, name="quantity"), ["r_hat", "ess"])


def _result(
    m: Mortality, whole: Mortality, posterior: Posterior, logs: Floats, vectors: Floats
) -> BayesianAPC:
    structure, binomial = posterior.structure, posterior.likelihood.binomial
    names = [*EFFECTS, OVERDISPERSION][: logs.shape[2]]
    diagnostics = _diagnostics(structure, names, logs, vectors)
    r_hat, size = diagnostics["r_hat"].max(), diagnostics["ess"].min()
    converged = bool(r_hat <= _HIGHEST_R_HAT and size >= _FEWEST_EFFECTIVE)
    doubt = Caution(
        f"The chains have not converged: the highest R-hat is {r_hat:.4f} and must be at most "
        f"{_HIGHEST_R_HAT}, and the lowest effective sample size is {size:.0f} and must be at "
        f"least {_FEWEST_EFFECTIVE}.",
        topic="The chains of the Bayesian model have not converged.",
        advice="Raise the number of draws, and fit again.",
    )
    flat = vectors.reshape(-1, structure.size)
    predictor = flat.mean(axis=0)[structure.cells].sum(axis=0).reshape(structure.shape)
    index = pd.MultiIndex.from_product([range(n) for n in logs.shape[:2]], names=["chain", "draw"])
    level, effects = structure.effects(flat)
    return BayesianAPC(
        data=m,
        prior=PRIORS[structure.order - 1],
        link=LINKS[binomial],
        precision=pd.DataFrame(np.exp(logs).reshape(len(flat), -1), index, names),
        fitted=by_age_and_year(m, central_rates(predictor, binomial)),
        diagnostics=diagnostics,
        converged=converged,
        notes=() if converged else (doubt,),
        whole=whole,
        _level=level,
        _effects=effects,
    )
