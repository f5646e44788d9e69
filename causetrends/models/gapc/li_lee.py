"""The coherent model of Li and Lee (2005) for a group of populations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.errors import DataError
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import left_out_years
from causetrends.core.panel import Key, populations_of
from causetrends.models.cause_series import warn_of_icd_changes
from causetrends.models.gapc.fitting import cell_weights, fit_one
from causetrends.models.gapc.projecting import Component, IndexModel
from causetrends.models.gapc.several import GAPCFits, summed
from causetrends.models.gapc.single import GAPCFit
from causetrends.models.gapc.specification import PRESETS
from causetrends.models.projections.rare_causes import rare_causes
from causetrends.models.rates.cells import surfaces_of
from causetrends.timeseries.forecasting.arima import RANDOM_WALK

NAME = "li_lee"
_COMMON = "common"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LiLee(GAPCFits):
    """The model of Li and Lee (2005) for a group of populations, from `li_lee`.

    By default `project` forecasts the common index as a random walk with drift, and each
    population's own index as an AR(1). The ratios between the populations' rates therefore settle.
    `bootstrap` refits each population's own terms, and holds the common trend fixed.

    Attributes
    ----------
    common : dict
        For each cause, the `GAPCFit` of Lee-Carter to the pooled populations. The sum of all causes
        has the key ``"all"``.
    fits : dict
        By ``(country, sex, cause)``, a `GAPCFit` with the population's own level, loading and
        index, which are added to the common trend.
    loglik, deviance, aic, bic : float
        The log-likelihood, the deviance and the information criteria. Lower AIC and BIC are better.
    n_parameters, nobs : int
        The number of parameters less the number of constraints, and the number of cells fitted.
    converged : bool
        Whether every fit has converged.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    common: dict[str, GAPCFit]

    def component(self, fit: GAPCFit) -> Component:
        """:meta private:"""
        own, cause = fit.component(), fit.data.causes[0]
        common, count = self.common[cause], len(own.parts.alpha)
        beta = common.beta.to_numpy() * ~own.surface.flat[:, None]
        parts = replace(
            own.parts,
            beta=np.dstack([np.tile(beta, (count, 1, 1)), own.parts.beta]),
            kappa=np.dstack([np.tile(common.kappa.to_numpy(), (count, 1, 1)), own.parts.kappa]),
        )
        return Component(own.surface, parts, [f"{_COMMON}_{cause}", *own.names], own.notes)

    def _usual_index_model(self, y: pd.DataFrame) -> IndexModel:
        common = {f"{_COMMON}_{cause}" for cause in self.common}
        return {name: RANDOM_WALK if name in common else (1, 0, 0) for name in y.columns}


@checked
def li_lee(
    panel: Mapping[Key, Mortality],
    *,
    by_cause: bool = False,
    exclude: Sequence[int] = (),
    pandemic: str = "passing",
) -> LiLee:
    """Fit the model of Li and Lee (2005), in which several populations share one trend.

    The log death rate of population i at age x in year t is ``a(x, i) + B(x) K(t) + b(x, i) k(t,
    i)``. The common trend ``B(x) K(t)`` comes from a Lee-Carter fit to the pooled populations. Each
    population's own terms are then fitted on top of it. Both stages maximise a Poisson likelihood.

    Parameters
    ----------
    panel : Panel
        Two or more populations with the same ages, years and causes. It must not hold both a
        country's total and one of its sexes.
    by_cause : bool, default False
        Whether to fit each cause separately, in place of the sum of the causes.
    exclude : sequence of int, optional
        Calendar years to leave out of the fit. Years that were interpolated because the data lack
        them are always left out.
    pandemic : {"passing", "ordinary"}, default "passing"
        ``"passing"`` leaves 2020-2022 out of the fit, unless fewer than five years would remain.
        ``"ordinary"`` fits them like any other years.

    Returns
    -------
    LiLee

    Examples
    --------
    >>> import causetrends as ct
    >>> panel = ct.simulated_panel()
    >>> fit = ct.li_lee({key: m for key, m in panel.items() if key[0] == "Avalor (simulated)"})
    >>> list(fit.series())
    ['common_all', 'Avalor (simulated)_male_all', 'Avalor (simulated)_female_all']
    """
    members = populations_of(panel)
    _check_group(members)
    lee_carter = replace(PRESETS["lc"], name=NAME)
    left_out = left_out_years(members[0], pandemic, exclude)
    weights = np.prod([cell_weights(m, None, left_out) for m in members], axis=0)
    for m in members if by_cause else ():
        warn_of_icd_changes(m)
    fits, common = [], {}
    rare = {cause for m in members for cause in rare_causes(m, weights.sum(axis=0) > 0)}
    for parts in zip(*(surfaces_of(m, by_cause, rare) for m in members), strict=True):
        pooled = replace(
            parts[0],
            country="Pooled",
            sex=parts[0].sex if len({m.sex for m in parts}) == 1 else "both",
            deaths=np.sum([m.deaths for m in parts], axis=0),
            exposure=np.sum([m.exposure for m in parts], axis=0),
        )
        shared = common[pooled.causes[0]] = fit_one(pooled, pooled, lee_carter, weights)
        trend = shared.beta.to_numpy() @ np.nan_to_num(shared.kappa.to_numpy()).T
        for part, whole in zip(parts, members, strict=True):
            fits.append(fit_one(part, whole, lee_carter, weights, offset=trend))
    fields = summed(fits, panel)
    # The pooled level is not part of the model.
    fields["n_parameters"] += sum(each.n_parameters - len(each.beta) for each in common.values())
    fields["converged"] &= all(each.converged for each in common.values())
    return LiLee(**fields, common=common)


def _check_group(members: list[Mortality]) -> None:
    first, *others = members
    if not others:
        raise DataError("Li-Lee needs two or more populations. Give a panel.")
    for m in others:
        for what in ("ages", "years", "causes"):
            if getattr(m, what) != getattr(first, what):
                raise DataError(
                    f"{m.label} and {first.label} have different {what}. Give all the same ones."
                )
    totals = {m.country for m in members if m.sex == "both"}
    if twice := [m for m in members if m.sex != "both" and m.country in totals]:
        raise DataError(f"{twice[0].label} would count twice. Leave out the total of both sexes.")
