"""`psplines`."""

from collections.abc import Sequence
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.cautions import Caution
from causetrends.core.errors import (
    DataError,
    FitError,
    check_choice,
    check_count,
    located,
)
from causetrends.core.forecast import MAX_HORIZON
from causetrends.core.machine.parallel import one_thread
from causetrends.core.mortality import Mortality, fitted_years
from causetrends.core.pandemic import left_out_years
from causetrends.core.panel import Data, Several
from causetrends.models.psplines.array import Array
from causetrends.models.psplines.result import PSplines, Target
from causetrends.models.psplines.selection import (
    CRITERIA,
    Scored,
    chosen_smooth,
    pearson_dispersion,
)
from causetrends.models.psplines.smoother import Smoother
from causetrends.models.rates.cells import by_age_and_year, each_surface, surface_label
from causetrends.models.rates.continuing import ContinuingFit, ContinuingFitGroup, one_or_all

PENALTIES = ("age-period", "age-cohort")
Pair = float | Sequence[float]
_NOTABLE_DISPERSION = 1.5
_MOST_COEFFICIENTS = 5000


class _Options(TypedDict, total=False):
    penalty: str
    knot_spacing: Pair
    degree: int
    order: int
    smoothing: str | Pair
    overdispersion: bool
    targets: Sequence[Sequence[float]]
    exclude: Sequence[int]
    pandemic: str


@overload
def psplines(
    m: Mortality, *, by_cause: Literal[False] = ..., **options: Unpack[_Options]
) -> PSplines: ...
@overload
def psplines(
    m: Mortality, *, by_cause: Literal[True], **options: Unpack[_Options]
) -> ContinuingFitGroup: ...
@overload
def psplines(
    m: Several, *, by_cause: bool = ..., **options: Unpack[_Options]
) -> ContinuingFitGroup: ...
@overload
def psplines(
    m: Data, *, by_cause: bool = ..., **options: Unpack[_Options]
) -> PSplines | ContinuingFitGroup: ...
@checked
def psplines(
    m: Data,
    *,
    penalty: str = "age-period",
    knot_spacing: Pair = 5,
    degree: int = 3,
    order: int = 2,
    smoothing: str | Pair = "bic",
    overdispersion: bool = False,
    targets: Sequence[Sequence[float]] = (),
    by_cause: bool = False,
    exclude: Sequence[int] = (),
    pandemic: str = "passing",
) -> ContinuingFit | ContinuingFitGroup:
    """Smooth death rates over age and time with P-splines, as in Richards et al. (2007).

    The deaths are Poisson, and may be fractional. The log rate is a sum of B-splines, and a penalty
    on the differences between neighbouring coefficients keeps it smooth. The penalty has two
    weights, the *lambdas*: one along age and one along time. Data of one age or of one year get a
    curve in place of a surface. Splines cannot follow infant mortality, so select adult ages first.

    Parameters
    ----------
    m : Mortality or Panel
        The deaths and exposures of one population, or of several. Each population is fitted
        separately.
    penalty : {"age-period", "age-cohort"}, default "age-period"
        Whether to smooth along age and calendar year, or along age and year of birth.
    knot_spacing : float or pair of float, default 5
        The years between the splines' knots, or one number for age and one for time. It is rounded
        so that whole intervals span the data.
    degree : int, default 3
        The degree of the splines, from 0 to 5.
    order : int, default 2
        The order of the differences that are penalised, from 1 to 4. A projection continues a level
        under order 1, and a straight line under order 2.
    smoothing : {"bic", "aic", "gcv"}, float or pair of float, default "bic"
        The criterion that chooses the lambdas, or the lambdas themselves, for age and then time. A
        larger lambda smooths more.
    overdispersion : bool, default False
        Whether to estimate how much more the deaths vary than Poisson counts do. That factor then
        enters BIC, AIC and the standard errors.
    targets : sequence of tuple, optional
        Future cells ``(age, year, deaths, exposure)`` that a projection treats as data. The larger
        the exposure, the closer the projection passes to that rate. They cannot be combined with
        `by_cause` for several causes.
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

    Returns
    -------
    PSplines or ContinuingFitGroup
        One fit for one population, or a group of fits for a `Panel` or with `by_cause`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> fit = ct.psplines(m.select(ages=(55, 84), years=(1980, 2019)), overdispersion=True)
    >>> print(f"{fit.improvements().loc['70-74', 2010]:.1%} a year")
    0.9% a year
    """
    check_choice("penalty", penalty, PENALTIES)
    check_count("degree", degree, 0, 5)
    check_count("order", order, 1, 4)
    lambdas = None if isinstance(smoothing, str) else _pair("smoothing", smoothing)
    criterion = smoothing if isinstance(smoothing, str) else CRITERIA[0]
    check_choice("smoothing", criterion, CRITERIA)
    spacings, fits = _pair("knot_spacing", knot_spacing), []
    for part, whole in each_surface(m, by_cause):
        if len(targets) and by_cause and len(whole.causes) > 1:
            raise DataError(
                "A target cannot apply to several causes. Select its cause, or leave by_cause out."
            )
        with located(surface_label(part)), one_thread():
            by_cohort = penalty == PENALTIES[1] and len(part.years) > 1
            left_out = tuple(left_out_years(part, pandemic, exclude))
            array = Array.of(part, fitted_years(part, left_out), by_cohort, spacings, degree, order)
            _check_size(array, order)
            smoother = array.smoother()
            scored = chosen_smooth(smoother, lambdas, criterion, overdispersion)
            fields = _fields(part, array, smoother, scored)
            own = [_target(part, each) for each in targets]
        fits.append(
            PSplines(**fields, penalty=penalty, whole=whole, left_out=left_out, _targets=own)
        )
        fits[-1].warn_unless_converged()
    return one_or_all(fits, m, by_cause)


def _fields(m: Mortality, array: Array, smoother: Smoother, scored: Scored) -> dict[str, Any]:
    smooth, dispersion = scored.smooth, pearson_dispersion(smoother, scored)
    errors = np.sqrt(scored.dispersion * smoother.variances(smooth))
    return {name: scored.criterion(name) for name in CRITERIA} | {
        "data": m,
        "lambdas": smooth.lambdas,
        "fitted": by_age_and_year(m, np.exp(array.by_year(smooth.log_rates))),
        "se": by_age_and_year(m, array.by_year(errors)),
        "deviance": smooth.deviance,
        "effective_dimension": scored.dimension,
        "dispersion": dispersion,
        "nobs": scored.cells,
        "converged": smooth.converged,
        "notes": _notes(m, smooth.converged, dispersion / scored.dispersion),
        "_array": array,
        "_scale": scored.dispersion,
    }


def _pair(name: str, given: Pair) -> tuple[float, float]:
    values = pd.to_numeric(pd.Series(np.atleast_1d(given)), errors="coerce")
    if len(values) not in (1, 2) or not ((values > 0) & np.isfinite(values)).all():
        raise DataError(f"{name} is {given!r}. Give a positive number, or one for age and time.")
    return float(values.iloc[0]), float(values.iloc[-1])


def _check_size(array: Array, order: int) -> None:
    if array.ages.size * array.times.size > _MOST_COEFFICIENTS:
        raise DataError(
            f"The fit would have over {_MOST_COEFFICIENTS:,} splines. Raise knot_spacing."
        )
    filled = [np.count_nonzero(array.deaths.any(axis=axis)) for axis in (1, 0)]
    sizes = zip(filled, array.deaths.shape, strict=True)
    if array.deaths.size == 1 or any(n < (order + 1 if size > 1 else 1) for n, size in sizes):
        raise FitError(
            f"Smoothing needs deaths at {order + 1} ages to smooth over age, and in {order + 1} "
            "years to smooth over time. Select more ages or years."
        )


def _target(m: Mortality, given: Sequence[float]) -> Target:
    values = pd.to_numeric(pd.Series(given), errors="coerce")
    if len(values) != 4 or not np.isfinite(values).all() or min(values[2:]) <= 0:
        raise DataError(f"The target is {given!r}. Give an age, a year, deaths and exposure.")
    age, year, deaths, exposure = values
    if not m.ages.edges[0] <= age < m.ages.edges[-1] or not 0 < year - m.years[-1] <= MAX_HORIZON:
        raise DataError(f"The target is {given!r}. Give an age of the data, and a future year.")
    group = int(np.searchsorted(m.ages.edges, age, side="right")) - 1
    return Target(group, int(year) - m.years[0], deaths, exposure)


def _notes(m: Mortality, converged: bool, excess: float) -> tuple[str, ...]:
    notes = []
    if not converged:
        notes.append(
            Caution(
                "The fit of the P-splines has not converged.",
                advice="Set smoothing to a larger number, or leave out ages without deaths.",
            )
        )
    if excess > _NOTABLE_DISPERSION:
        notes.append(
            Caution(
                f"The deaths vary {excess:.1f} times as much as Poisson counts, so the fit is too "
                "rough and its standard errors are too small.",
                topic="The deaths vary more than the P-splines' Poisson distribution allows.",
                advice="Set overdispersion to true.",
            )
        )
    if m.ages.starts[0] == 0 and len(m.ages) > 1:
        notes.append(
            Caution(
                "Splines cannot follow the fall in mortality after birth.",
                advice="Leave out the youngest ages, with the setting ages or the method select.",
            )
        )
    return tuple(notes)
