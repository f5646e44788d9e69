"""`gapc`: fitting a model of the family."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypedDict, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from causetrends.core.arguments import as_floats, checked
from causetrends.core.arrays import Floats
from causetrends.core.errors import (
    DataError,
    FitError,
    check_choice,
    check_count,
    located,
)
from causetrends.core.machine.parallel import one_thread
from causetrends.core.mortality import Mortality, fitted_years
from causetrends.core.pandemic import left_out_years
from causetrends.core.panel import Data, Several, populations_of
from causetrends.models.cause_series import warn_of_icd_changes
from causetrends.models.gapc.estimation import Estimate, by_singular_values, estimate
from causetrends.models.gapc.several import GAPCFits, summed
from causetrends.models.gapc.single import GAPCFit, fitted_surface
from causetrends.models.gapc.specification import FREE, PRESETS, GAPCModel, chosen_model
from causetrends.models.gapc.surface import Surface
from causetrends.models.projections.rare_causes import filled, is_sparse, rare_causes
from causetrends.models.rates.cells import surface_label, surfaces_of

METHODS = ("likelihood", "svd")
# Loadings are unsound if the index moves some age's log rate by more than this in a usual year.
_WILDEST_STEP = 0.4
_ONE_LOADING = (
    "There are too few deaths from {} to estimate how fast each age changes, so the rates of all "
    "ages change in the same proportion."
)


class _Options(TypedDict, total=False):
    link: str | None
    weights: ArrayLike | None
    exclude: Sequence[int]
    pandemic: str
    clip: int
    hunt_villegas: bool | None
    pivot: float | None
    method: str


@overload
def gapc(
    m: Mortality,
    model: str | GAPCModel = ...,
    *,
    by_cause: Literal[False] = ...,
    **options: Unpack[_Options],
) -> GAPCFit: ...
@overload
def gapc(
    m: Mortality,
    model: str | GAPCModel = ...,
    *,
    by_cause: Literal[True],
    **options: Unpack[_Options],
) -> GAPCFits: ...
@overload
def gapc(
    m: Several, model: str | GAPCModel = ..., *, by_cause: bool = ..., **options: Unpack[_Options]
) -> GAPCFits: ...
@overload
def gapc(
    m: Data, model: str | GAPCModel = ..., *, by_cause: bool = ..., **options: Unpack[_Options]
) -> GAPCFit | GAPCFits: ...
@checked
def gapc(
    m: Data,
    model: str | GAPCModel = "lc",
    *,
    by_cause: bool = False,
    link: str | None = None,
    weights: ArrayLike | None = None,
    exclude: Sequence[int] = (),
    pandemic: str = "passing",
    clip: int = 0,
    hunt_villegas: bool | None = None,
    pivot: float | None = None,
    method: str = "likelihood",
) -> GAPCFit | GAPCFits:
    """Fit Lee-Carter, or another generalised age-period-cohort (GAPC) model.

    These models write the log death rate at age x in year t, or the logit of the probability of
    death, as ``alpha(x) + sum of beta_i(x) kappa_i(t) + loading(x) gamma(t - x)``. Each kappa is a
    *period index*, each beta is its *loading* by age, and gamma is a *cohort effect*. The named
    models are those that Reis (2018) describes.

    Parameters
    ----------
    m : Mortality or Panel
        The deaths and exposures of one population, or of several. Each population is fitted
        separately.
    model : str or GAPCModel, default "lc"
        ``"lc"`` (Lee-Carter), ``"rh"`` or ``"rh_free"`` (Renshaw-Haberman), ``"apc"``, ``"cbd"``
        (Cairns-Blake-Dowd), ``"m6"``, ``"m7"``, ``"m8"``, ``"plat"``, ``"plat_reduced"``, ``"m10"``
        to ``"m13"``, or your own `GAPCModel`.
    by_cause : bool, default False
        Whether to fit each cause separately, in place of the sum of the causes. In Lee-Carter, a
        cause with too few deaths gets the same loading at all ages. A cause that is absent from
        many years is not fitted, but a projection still carries it on.
    link : {"log", "logit"}, optional
        ``"log"`` takes the deaths as Poisson. ``"logit"`` takes them as binomial, out of the
        exposure plus half the deaths. The default is the model's own: logit for cbd, m6, m7 and m8,
        and log for the other named models.
    weights : array or DataFrame, optional
        The weight of each cell in the likelihood, with a row for each age and a column for each
        year. Zero or NaN leaves a cell out. By default all weights are 1.
    exclude : sequence of int, optional
        Calendar years to leave out of the fit. Years that were interpolated because the data lack
        them are always left out.
    pandemic : {"passing", "ordinary"}, default "passing"
        ``"passing"`` leaves 2020-2022 out of the fit, unless fewer than five years would remain.
        ``"ordinary"`` fits them like any other years.
    clip : int, default 0
        How many of the oldest cohorts, and of the youngest, to leave out. These cohorts are seen in
        very few cells.
    hunt_villegas : bool, optional
        Whether the cohort effect is constrained to have no linear trend (Hunt and Villegas 2015).
        It applies to models with both an estimated loading and a cohort effect, such as rh. By
        default the constraint is used only if the fit without it does not converge, or has a cohort
        trend of over 10% a year. True is better for forecasts.
    pivot : float, optional
        For m8 and m12, the age at which the cohort loading reaches zero. The default is the oldest
        age.
    method : {"likelihood", "svd"}, default "likelihood"
        ``"svd"`` is the original fit of Lee and Carter (1992): a singular value decomposition,
        after which kappa is adjusted to match each year's deaths. It is for lc alone, and needs
        deaths in every cell and equal weights.

    Returns
    -------
    GAPCFit or GAPCFits
        One fit for one population, or a group of fits for a `Panel` or with `by_cause`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> fit = ct.gapc(m.select(ages=(55, 84), years=(1980, 2019)), "lc")
    >>> fit.converged, fit.n_parameters
    (True, 50)
    >>> fit.kappa.loc[[1980, 2019], "kappa1"].round(1).tolist()
    [1.4, -1.3]
    """
    chosen = chosen_model(model, link, pivot)
    check_choice("method", method, METHODS)
    check_count("clip", clip, 0)
    if method == "svd" and chosen != PRESETS["lc"]:
        raise DataError('The SVD fits only the model lc with the log link. Leave out method="svd".')
    fits = []
    for whole in populations_of(m):
        if by_cause or not whole.complete:
            warn_of_icd_changes(whole)
        with located(whole.label):
            cells = cell_weights(whole, weights, left_out_years(whole, pandemic, exclude))
        for part in surfaces_of(whole, by_cause, rare_causes(whole, cells.sum(axis=0) > 0)):
            fits.append(fit_one(part, whole, chosen, cells, clip, hunt_villegas, method))
    if isinstance(m, Mortality) and not by_cause:
        return fits[0]
    return GAPCFits(**summed(fits, m))


def cell_weights(m: Mortality, weights: ArrayLike | None, exclude: Sequence[int]) -> Floats:
    if isinstance(weights, pd.DataFrame) and set(weights.columns) >= set(m.years):
        labelled = weights.rename(index=str)
        if set(labelled.index) >= set(m.ages.labels):
            weights = labelled.loc[list(m.ages.labels), list(m.years)]
    cells = np.ones(m.exposure.shape) if weights is None else as_floats("weights", weights)
    if cells.shape != m.exposure.shape or (cells < 0).any() or np.isinf(cells).any():
        raise DataError(
            "Give weights that are finite and zero or more, with a row for each age and a column "
            f"for each year. That is the shape {m.exposure.shape}, and these have {cells.shape}."
        )
    return np.nan_to_num(cells) * fitted_years(m, exclude)


def fit_one(
    m: Mortality,
    whole: Mortality,
    model: GAPCModel,
    weights: Floats,
    clip: int = 0,
    hunt_villegas: bool | None = None,
    method: str = METHODS[0],
    offset: Floats | float = 0.0,
) -> GAPCFit:
    def fitted(own: GAPCModel) -> GAPCFit:
        surface = Surface.build(data, own, weights, clip)
        if method == "svd":
            problem = surface.problem(offset)
            found = Estimate(problem, by_singular_values(problem), False)
        else:
            found = estimate(surface, offset, hunt_villegas)
        return fitted_surface(surface, found, method, whole)

    used, one_cause = weights.sum(axis=0) > 0, not m.complete and method != "svd"
    data, notes = filled(m, used) if one_cause and not rare_causes(m, used) else (m, [])
    lee_carter = list(model.period) == [FREE] and model.static and not model.has_cohort
    with located(surface_label(m)), one_thread():
        if one_cause and lee_carter and is_sparse(m):
            try:
                tame = _is_tame(fit := fitted(model))
            except FitError:
                tame = False
            if not tame:
                fit = fitted(replace(model, period=[1 / len(m.ages)]))
                notes.append(_ONE_LOADING.format(m.causes[0]))
        else:
            fit = fitted(model)
    fit.warn_unless_converged()
    return replace(fit, notes=(*fit.notes, *notes), _choices=tuple(notes))


def _is_tame(fit: GAPCFit) -> bool:
    step = fit.kappa.diff().std().iloc[0] * fit.beta.abs().max().iloc[0]
    return fit.converged and not step > _WILDEST_STEP
