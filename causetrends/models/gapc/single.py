"""One fitted surface."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed, divide
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located
from causetrends.core.forecast import central_interval
from causetrends.core.machine.parallel import one_thread
from causetrends.core.mortality import Mortality
from causetrends.core.projection import Projection
from causetrends.core.text import counted, year_spans
from causetrends.models.gapc.bootstrap import replicate
from causetrends.models.gapc.estimation import Estimate, canonical, cohort_trend, normalised
from causetrends.models.gapc.fitted import IF_NOT_CONVERGED, IndexFit
from causetrends.models.gapc.parts import Parts
from causetrends.models.gapc.projecting import Component
from causetrends.models.gapc.solver import Problem
from causetrends.models.gapc.specification import GAPCModel
from causetrends.models.gapc.surface import Surface
from causetrends.models.rates.fits import OneRateFit
from causetrends.models.rates.likelihood import central_rates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With a steeper cohort trend, the constrained fit forecasts better.
_DOUBTFUL_TREND = 0.03


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GAPCFit(IndexFit[Projection], OneRateFit):
    """Lee-Carter or a related model, as `gapc` fits it to one population and one cause.

    The cause may be the sum of all causes.

    Attributes
    ----------
    alpha : pandas.Series or None
        The level at each age, if the model has one.
    beta, kappa : pandas.DataFrame
        The loadings by age and the period indexes by year, with a column for each index. Kappa is
        NaN in a year that was left out.
    cohort_loading, gamma : pandas.Series or None
        The loading by age and the cohort effect by year of birth, if the model has them. Gamma is
        NaN for a cohort that was not fitted.
    fitted : pandas.DataFrame
        The fitted deaths per person-year, with a row for each age and a column for each year.
    residuals : pandas.DataFrame
        The deviance residuals in the same shape, divided by the square root of `dispersion`.
    loglik, deviance, aic, bic : float
        The log-likelihood, the deviance and the information criteria. Lower AIC and BIC are better.
    n_parameters, nobs : int
        The number of parameters less the number of constraints, and the number of cells fitted.
    dispersion : float
        The deviance per degree of freedom, which is about 1 for a model that fits.
    converged : bool
        Whether a maximum of the likelihood was found. If not, `series`, `bootstrap` and `project`
        raise `FitError`.
    gradient : float
        The largest score in units of its standard deviation. Convergence needs it under 1e-6.
    hunt_villegas : bool
        Whether the cohort effect was constrained to have no linear trend.
    replicates : int
        The number of refits that `bootstrap` has added.
    model : GAPCModel
        The model that was fitted.
    data : Mortality
        The deaths that were fitted: one cause, or the sum of the causes.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    model: GAPCModel
    method: str
    alpha: pd.Series | None
    beta: pd.DataFrame
    kappa: pd.DataFrame
    cohort_loading: pd.Series | None
    gamma: pd.Series | None
    fitted: pd.DataFrame
    residuals: pd.DataFrame
    gradient: float
    hunt_villegas: bool
    surface: Surface
    _problem: Problem
    # The estimate, and then any bootstrap replicates.
    _vectors: Floats
    # The notes on what was done for want of deaths, which a projection repeats.
    _choices: tuple[str, ...] = ()

    @property
    def replicates(self) -> int:
        return len(self._vectors) - 1

    @property
    def dispersion(self) -> float:
        """The deviance per degree of freedom, which is about one for a model that fits."""
        return self.deviance / max(self.nobs - self.n_parameters, 1)

    def bootstrap(
        self,
        replicates: int = 500,
        *,
        resampling: str = "residual",
        seed: Seed = 0,
        jobs: int | None = 1,
    ) -> GAPCFit:
        """Measure the error in the parameters, by refitting the model to resampled deaths.

        Parameters
        ----------
        replicates : int, default 500
            The number of refits, from 2 to 10,000. Refits that do not converge are left out and
            counted in a note. It is an error if more than half of them fail.
        resampling : {"residual", "semiparametric"}, default "residual"
            ``"residual"`` resamples the deviance residuals, which keeps any variation beyond the
            Poisson or binomial distribution's. ``"semiparametric"`` draws deaths from that
            distribution.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.
        jobs : int or None, default 1
            The number of processes, or None for all cores. The result does not depend on it.

        Returns
        -------
        GAPCFit
            A copy of this fit. Its `to_frame` and `plot` show intervals for the parameters, and the
            intervals of its `project` include their error.
        """
        with located(self.label), one_thread():
            self._require_convergence()
            found = replicate(
                self._problem,
                self._vectors[0],
                count=replicates,
                scheme=resampling,
                freedom=self.nobs - self.n_parameters,
                by_svd=self.method == "svd",
                rng=np.random.default_rng(seed),
                jobs=jobs,
            )
        notes = [note for note in self.notes if "bootstrap fit" not in note]
        if lost := replicates - len(found):
            notes.append(
                f"The intervals leave out {counted(lost, 'bootstrap fit')} of {replicates} that "
                "did not converge."
            )
        return replace(self, _vectors=np.vstack([self._vectors[:1], found]), notes=tuple(notes))

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """The parameters as one table.

        Parameters
        ----------
        level : float, default 0.95
            The coverage of the intervals, which exist only after `bootstrap`.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with the columns ``term``, ``at`` (its age, year or year of
            birth) and ``estimate``. After `bootstrap` there are also ``lower`` and ``upper``.
        """
        surface = self.surface
        parts = Parts.of(surface, normalised(surface.layout, self._vectors))
        ages, model = self.data.ages.labels, self.model
        terms = {"alpha": (ages, parts.alpha)} if self.alpha is not None else {}
        for number, name in enumerate(model.index_names):
            terms[name.replace("kappa", "beta")] = (ages, parts.beta[..., number])
            terms[name] = (tuple(map(str, self.data.years)), parts.kappa[..., number])
        if model.has_cohort:
            terms["cohort_loading"] = (ages, parts.cohort_loading)
            terms["gamma"] = (tuple(map(str, surface.cohorts)), parts.gamma)
        frames = []
        for term, (labels, values) in terms.items():
            frame = pd.DataFrame({"term": term, "at": labels, "estimate": values[0]})
            if self.replicates:
                frame["lower"], frame["upper"] = central_interval(values[1:], level)
            frames.append(frame)
        return pd.concat(frames, ignore_index=True)

    def plot(self) -> Figure:
        """The estimated parameters, with 95% bands after `bootstrap`."""
        from causetrends.models.gapc.figures import parameter_figure

        return parameter_figure(self.to_frame(), self.surface, self.heading())

    def plot_residuals(self) -> Figure:
        """The scaled residuals as a heat map, and against age, year and cohort."""
        from causetrends.models.gapc.figures import residual_figure

        return residual_figure(self.residuals.to_numpy(), self.surface, self.heading())

    def fitted_rates(self) -> Floats:
        """:meta private:"""
        return self.fitted.to_numpy()[None]

    def component(self) -> Component:
        """:meta private:"""
        stem, indexes = "_".join(self.key), self.kappa
        names = [f"{stem}_{name}" for name in indexes] if indexes.shape[1] > 1 else [stem]
        notes = (*self._choices, *(note for note in self.notes if isinstance(note, Caution)))
        return Component(self.surface, Parts.of(self.surface, self._vectors), names, notes)

    def _populations(self) -> list[tuple[Mortality, list[Component]]]:
        return [(self.whole, [self.component()])]

    def heading(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"{self.label}, {year_spans(self.data.years)}: {self.name}{state}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"": pd.DataFrame([self.statistics()], [self.name]).round(2).astype(str)}


def fitted_surface(surface: Surface, found: Estimate, method: str, whole: Mortality) -> GAPCFit:
    """`whole` is the population whose causes `surface` holds the sum or one of."""
    m, model, problem, likelihood = surface.data, surface.model, found.problem, surface.likelihood
    vector = found.solution.vector
    if found.solution.converged and not model.constraints:
        vector = canonical(surface.layout, vector)
    vectors = normalised(surface.layout, vector[None])
    parts = Parts.of(surface, vectors)
    predictor = np.where(
        surface.flat[:, None], surface.flat_predictor[:, None], problem.predictor(vector)
    )
    mean = likelihood.moments(predictor)[0] * ~surface.silent
    used, deaths = surface.weights > 0, m.deaths[0]
    residuals = np.sqrt(surface.weights) * likelihood.residuals(deaths, mean)
    deviance, nobs = float((residuals**2).sum()), int(used.sum())
    count = int(surface.estimated.sum() + surface.flat.sum()) - len(problem.gauge(vector))
    count += len(np.unique(surface.layout.cohorts[surface.silent]))
    if count > nobs:
        raise DataError(f"The model has {count} parameters for {nobs} cells. Use a simpler one.")
    residuals = divide(residuals, np.sqrt(np.array(deviance / max(nobs - count, 1))))
    known = ~np.isnan(parts.kappa[0]).any(axis=1)
    if model.has_cohort:
        known = known & (used | ~np.isnan(parts.gamma[0, surface.layout.cohorts]))
    rates = np.where(known, central_rates(predictor, likelihood.binomial) * ~surface.silent, np.nan)
    ages, years = (
        pd.Index(m.ages.labels, dtype=object, name="age"),
        pd.Index(np.array(m.years), name="year"),
    )
    names = pd.Index(model.index_names, dtype=object)
    cohort_loading = gamma = None
    if model.has_cohort:
        cohort_loading = pd.Series(parts.cohort_loading[0], ages, name="cohort_loading")
        gamma = pd.Series(parts.gamma[0], pd.Index(surface.cohorts, name="cohort"), name="gamma")
    return GAPCFit(
        name=model.name,
        link=model.link,
        loglik=float(surface.weights[used] @ likelihood.log_density(deaths, mean)[used]),
        deviance=deviance,
        n_parameters=count,
        nobs=nobs,
        converged=found.solution.converged,
        notes=(*_notes(surface, found), *surface.notes()),
        data=m,
        model=model,
        method=method,
        alpha=pd.Series(parts.alpha[0], ages, name="alpha") if parts.alpha.any() else None,
        beta=pd.DataFrame(parts.beta[0], ages, names),
        kappa=pd.DataFrame(parts.kappa[0], years, names),
        cohort_loading=cohort_loading,
        gamma=gamma,
        fitted=pd.DataFrame(rates, ages, years),
        residuals=pd.DataFrame(np.where(used, residuals, np.nan), ages, years),
        gradient=found.solution.gradient,
        hunt_villegas=found.hunt_villegas,
        surface=surface,
        _problem=problem,
        _vectors=vectors,
        whole=whole,
        left_out=surface.left_out,
    )


def _notes(surface: Surface, found: Estimate) -> list[str]:
    notes: list[str] = []
    if not found.solution.converged:
        notes.append(
            Caution(
                f"The fit of {surface.model.name} has not converged after {found.solution.steps} "
                "steps.",
                topic="A model of the Lee-Carter family has not converged.",
                advice=IF_NOT_CONVERGED,
            )
        )
    if found.hunt_villegas:
        notes.append(
            "The cohort effect is constrained to have no linear trend (Hunt and Villegas 2015), so "
            "the model has one parameter fewer."
        )
    elif surface.layout.free_terms and surface.model.has_cohort:
        slope = cohort_trend(surface, found.solution.vector)
        if abs(slope) > _DOUBTFUL_TREND:
            notes.append(
                Caution(
                    f"The cohort effect has a trend of {slope:.2f} a year and the period index "
                    "offsets it, so neither trend means much alone.",
                    topic="Trends in the cohort effect and the period index offset each other.",
                    advice="For forecasts, set hunt_villegas to true (--hunt-villegas).",
                )
            )
    return notes
