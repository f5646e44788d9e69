"""The Gompertz GLMs of Richards et al. (2007), section 17."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats
from causetrends.core.cautions import Caution
from causetrends.core.errors import FitError, check_choice, check_count, located
from causetrends.core.mortality import Mortality, fitted_years
from causetrends.core.pandemic import left_out_years
from causetrends.core.panel import Data, Several
from causetrends.core.results import product_index
from causetrends.models.gompertz.terms import EPOCH, Terms
from causetrends.models.rates.cells import (
    birth_years,
    by_age_and_year,
    central_ages,
    each_surface,
    surface_label,
)
from causetrends.models.rates.continuing import (
    Continued,
    ContinuingFit,
    ContinuingFitGroup,
    one_or_all,
)
from causetrends.models.rates.likelihood import Likelihood

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MODELS = ("constant", "trend", "cohort", "both")
# A band at either end must have been seen over this many years of age, or its slope is noise.
_END_BAND_AGES = 10
_YOUNGEST_AGE = 30
_PARAMETERS_ONLY = Caution(
    "The intervals hold only the error in the coefficients, so they are far too narrow.",
    advice="To measure risk, use a model with a random trend, such as auto or lc.",
)
_LATER_COHORTS = "Cohorts born after those in the data take the youngest band's level and slope."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Gompertz(ContinuingFit):
    """Gompertz's law, as `gompertz` fits it to one population and one cause.

    The log death rate at age x is ``alpha + beta x + delta t``, with t in years from 2000.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        The ``estimate`` and ``se`` of each term. A cohort's terms carry its years of birth, as in
        ``alpha[1920-1924]``. The standard errors allow for overdispersion.
    comparison : pandas.DataFrame
        A row for each of the four models that the data determine, with ``x2``, ``aic``,
        ``n_parameters`` and ``delta``.
    model : str
        The model to which the other attributes belong.
    x2, aic : float
        Pearson's statistic, and the Poisson AIC, which does not allow for overdispersion.
    fitted : pandas.DataFrame
        The fitted deaths per person-year, with a row for each age and a column for each year.
    data : Mortality
        The deaths that were fitted: one cause, or the sum of the causes.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    model: str
    coefficients: pd.DataFrame
    x2: float
    aic: float
    comparison: pd.DataFrame
    _terms: Terms
    _covariance: Floats
    table_names = ("comparison", "coefficients")

    def to_frame(self) -> pd.DataFrame:
        """A row for each age and year, with the ``observed`` and the ``fitted`` rate."""
        index = product_index(age=self.data.ages.labels, year=self.data.years)
        columns = {"observed": self.data.rates.ravel(), "fitted": np.ravel(self.fitted)}
        return pd.DataFrame(columns, index).reset_index()

    def plot(self) -> Figure:
        """Observed and fitted rates by age, in the first, the middle and the last year."""
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import legend, log_scale, panels

        m = self.data
        years = sorted({m.years[0], m.years[len(m.years) // 2], m.years[-1]})
        figure, axes = panels(years, heading=self.heading(), x="Age", y="Death rate (log scale)")
        for year, ax in zip(years, axes, strict=True):
            observed = pd.Series(m.rates[0, :, m.years.index(year)], central_ages(m.ages))
            ax.plot(observed[observed > 0], ".", color=GREY, ms=4, label="observed")
            ax.plot(observed.index, self.fitted[year], color=PALETTE[0], label="fitted")
            log_scale(ax)
        legend(figure)
        return figure

    def continued(self, horizon: int, paths: int, rng: np.random.Generator) -> Continued:
        """:meta private:"""
        errors = rng.standard_normal((paths + 1, len(self._covariance)))
        errors[0] = 0
        drawn = self.coefficients["estimate"].to_numpy()
        drawn = drawn + errors @ np.linalg.cholesky(self._covariance).T
        design = _design(self.data, self.data.years[-1] + np.arange(horizon + 1), self._terms)
        logs = (drawn @ design.T).reshape(paths + 1, len(self.data.ages), -1)
        notes: list[str] = [_PARAMETERS_ONLY]
        notes += [_LATER_COHORTS] if self._terms.breaks else []
        return Continued(np.exp(logs.clip(-600, 600)), logs[..., 1:].mean(axis=1), notes)

    def words(self) -> str:
        extra = {"trend": "a time trend", "cohort": "cohorts", "both": "cohorts and a time trend"}
        return "Gompertz" + (f" with {extra[self.model]}" if self.model in extra else "")

    def statistics(self) -> dict[str, object]:
        return {str(name): value for name, value in self.comparison.loc[self.model].items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "The four models compared (lower is better for x2 and AIC)": self.comparison,
            "Coefficients": self.coefficients,
        }


class _Options(TypedDict, total=False):
    cohorts: int | Sequence[int]
    exclude: Sequence[int]
    pandemic: str


@overload
def gompertz(
    m: Mortality, model: str = ..., *, by_cause: Literal[False] = ..., **options: Unpack[_Options]
) -> Gompertz: ...
@overload
def gompertz(
    m: Mortality, model: str = ..., *, by_cause: Literal[True], **options: Unpack[_Options]
) -> ContinuingFitGroup: ...
@overload
def gompertz(
    m: Several, model: str = ..., *, by_cause: bool = ..., **options: Unpack[_Options]
) -> ContinuingFitGroup: ...
@overload
def gompertz(
    m: Data, model: str = ..., *, by_cause: bool = ..., **options: Unpack[_Options]
) -> Gompertz | ContinuingFitGroup: ...
@checked
def gompertz(
    m: Data,
    model: str = "both",
    *,
    cohorts: int | Sequence[int] = 5,
    by_cause: bool = False,
    exclude: Sequence[int] = (),
    pandemic: str = "passing",
) -> ContinuingFit | ContinuingFitGroup:
    """Fit Gompertz's law to a population, with a time trend and cohorts (Richards et al. 2007).

    The deaths are Poisson, and the log death rate at age x is ``alpha + beta x + delta t``, where t
    counts years from the start of 2000. All four versions of the model are fitted and compared. The
    law does not hold below about age 30, so select older ages first.

    Parameters
    ----------
    m : Mortality or Panel
        The deaths and exposures of one population, or of several. Each population is fitted
        separately.
    model : {"constant", "trend", "cohort", "both"}, default "both"
        The version whose coefficients and projection you want. ``"constant"`` has alpha and beta
        alone, and ``"trend"`` adds delta. ``"cohort"`` gives each band of birth years its own alpha
        and beta, and ``"both"`` has those and delta.
    cohorts : int or sequence of int, default 5
        The width of the bands in years of birth, at least 2. The oldest and the youngest band then
        span ten years or more. A list gives the first year of birth of each band after the oldest.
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
    Gompertz or ContinuingFitGroup
        One fit for one population, or a group of fits for a `Panel` or with `by_cause`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> fit = ct.gompertz(m.select(ages=(55, 84), years=(1980, 2019)), "trend")
    >>> fit.coefficients["estimate"].round(3).to_dict()
    {'alpha': -11.072, 'beta': 0.102, 'delta': -0.01}
    """
    check_choice("Gompertz model", model, MODELS)
    fits = []
    for part, whole in each_surface(m, by_cause):
        with located(surface_label(part)):
            left_out = tuple(left_out_years(part, pandemic, exclude))
            used = fitted_years(part, left_out) & (part.exposure > 0)
            fit = _fit(part, whole, model, _breaks(part, cohorts, used), used.ravel())
        fits.append(replace(fit, left_out=left_out))
    return one_or_all(fits, m, by_cause)


def _breaks(m: Mortality, cohorts: int | Sequence[int], used: np.ndarray) -> tuple[int, ...]:
    if isinstance(cohorts, Sequence):
        for year in cohorts:
            check_count("A cohort's first year", year, 1000)
        return tuple(sorted(set(cohorts)))
    check_count("cohorts", cohorts, 2)
    # Years that are left out at the end show nothing of the youngest band.
    born = birth_years(m.ages, np.array(m.years)[: used.nonzero()[1].max(initial=0) + 1])
    first, last = born.min() + _END_BAND_AGES, born.max() - _END_BAND_AGES
    return tuple(year for year in range(first, last + 1) if year % cohorts == 0)


def _design(m: Mortality, years: np.ndarray, terms: Terms) -> Floats:
    """At the middle of each cell."""
    ages, times = np.meshgrid(central_ages(m.ages) + 0.5, years + 0.5 - EPOCH, indexing="ij")
    return terms.design(birth_years(m.ages, years).ravel(), ages.ravel(), times.ravel())


def _fit(
    m: Mortality, whole: Mortality, model: str, breaks: tuple[int, ...], used: np.ndarray
) -> Gompertz:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    deaths, exposure = m.deaths.ravel()[used], m.exposure.ravel()[used]
    rows, results = {}, {}
    for name in MODELS:
        terms = Terms(breaks if name in MODELS[2:] else (), trend=name in MODELS[1::2])
        design = _design(m, np.array(m.years), terms)
        with_deaths = design[used][deaths > 0]
        if (
            len(with_deaths) <= design.shape[1]
            or np.linalg.matrix_rank(with_deaths) < design.shape[1]
        ):
            continue
        found = GLM(deaths, design[used], Poisson(), exposure=exposure).fit()
        loglik = Likelihood(False, exposure).log_density(deaths, found.mu).sum()
        results[name] = terms, design, found
        rows[name] = {
            "x2": found.pearson_chi2,
            "aic": 2 * (design.shape[1] - loglik),
            "n_parameters": design.shape[1],
            "delta": found.params[-1] if terms.trend else np.nan,
        }
    if model not in results or not results[model][2].converged:
        raise FitError(
            f"The data do not determine the model {model}. Use more ages and years, wider cohorts "
            "or a simpler model."
        )
    terms, design, found = results[model]
    covariance = max(found.pearson_chi2 / found.df_resid, 1) * found.cov_params()
    young = Caution(
        f"Gompertz's law does not hold below about age {_YOUNGEST_AGE}.",
        advice="Select older ages, with the setting ages or the method select.",
    )
    rates = np.exp(design @ found.params).reshape(m.exposure.shape)
    return Gompertz(
        data=m,
        model=model,
        coefficients=pd.DataFrame(
            {"estimate": found.params, "se": np.sqrt(covariance.diagonal())},
            pd.Index(terms.names, name="term"),
        ),
        fitted=by_age_and_year(m, rates),
        x2=rows[model]["x2"],
        aic=rows[model]["aic"],
        comparison=pd.DataFrame.from_dict(rows, "index").rename_axis("model"),
        converged=True,
        notes=(young,) if m.ages.starts[0] < _YOUNGEST_AGE else (),
        whole=whole,
        _terms=terms,
        _covariance=covariance,
    )
