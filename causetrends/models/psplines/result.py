"""One fitted P-spline surface or curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, FitError, check_choice, check_probability
from causetrends.core.forecast import check_forecast_size, years_after
from causetrends.core.machine.parallel import one_thread
from causetrends.core.results import product_index
from causetrends.models.projections.plausibility import bent_age_curve
from causetrends.models.psplines.array import Array
from causetrends.models.psplines.smoother import Smooth, Smoother
from causetrends.models.rates.continuing import Continued, ContinuingFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATHS_AT_ONCE = 500
_GIVEN_SMOOTHING = Caution(
    "The smoothing penalty alone determines the projection. Its intervals take the amount of "
    "smoothing as known, and leave out passing shocks.",
    advice="Repeat the projection with other values of smoothing and penalty before relying on it.",
)


class Target(NamedTuple):
    """A future cell, by its positions."""

    age: int
    year: int
    deaths: float
    exposure: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PSplines(ContinuingFit):
    """The smooth death rates that `psplines` gives for one population and one cause.

    Attributes
    ----------
    fitted : pandas.DataFrame
        The smooth deaths per person-year, with a row for each age and a column for each year.
    se : pandas.DataFrame
        The standard errors of the logarithms of those rates.
    lambdas : tuple of float
        The weights of the penalties along age and along time.
    effective_dimension : float
        The number of free parameters that the smooth fit amounts to.
    deviance : float
        The Poisson deviance of the `nobs` cells that were fitted.
    dispersion : float
        Pearson's statistic per degree of freedom, which is about 1 for Poisson deaths.
    bic, aic : float
        The deviance plus a multiple of the effective dimension: log(`nobs`) for BIC, and 2 for AIC.
        With ``overdispersion=True`` the multiple includes the dispersion, and the criteria of
        different fits cannot be compared.
    gcv : float
        The generalised cross-validation score.
    converged : bool
        Whether the penalised likelihood reached its maximum.
    data : Mortality
        The deaths that were fitted: one cause, or the sum of the causes.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    penalty: str
    lambdas: tuple[float, float]
    se: pd.DataFrame
    deviance: float
    effective_dimension: float
    dispersion: float
    nobs: int
    bic: float
    aic: float
    gcv: float
    _array: Array
    _scale: float
    _targets: list[Target]
    table_names = ("statistics",)

    def improvements(self) -> pd.DataFrame:
        """The share by which each smooth rate fell from the year before.

        Returns
        -------
        pandas.DataFrame
            A row for each age, and a column for each year but the first. 0.02 is a fall of 2%.
        """
        return (1 - self.fitted / self.fitted.shift(axis=1)).iloc[:, 1:]

    def percentiles(
        self, horizon: int, probabilities: Sequence[float] = (0.025, 0.5, 0.975)
    ) -> pd.DataFrame:
        """Percentiles of the projected death rates, from their standard errors without simulation.

        Parameters
        ----------
        horizon : int
            The number of years to project beyond the last year of the data.
        probabilities : sequence of float, default (0.025, 0.5, 0.975)
            The percentiles to give, each between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            Deaths per person-year, with a row for each year and age and a column for each
            probability.
        """
        check_forecast_size(horizon, 2)
        for each in probabilities:
            check_probability("A probability", each)
        array, smoother, smooth = self._refitted(horizon)
        centre, variance = (
            array.by_year(each, len(self.data.years))[:, :horizon].T.reshape(-1, 1)
            for each in (smooth.log_rates, self._scale * smoother.variances(smooth))
        )
        years = years_after(self.data.years[-1], horizon)
        logs = (centre + np.sqrt(variance) * ndtri(probabilities)).clip(None, 600)
        index = product_index(year=years.tolist(), age=self.data.ages.labels)
        return pd.DataFrame(np.exp(logs), index, list(probabilities))

    def to_frame(self) -> pd.DataFrame:
        """A row for each age and year: ``observed``, ``fitted``, ``se`` and ``improvement``."""
        observed = pd.DataFrame(self.data.rates[0], self.fitted.index, self.fitted.columns)
        columns = {"observed": observed, "fitted": self.fitted, "se": self.se}
        columns["improvement"] = self.improvements().reindex(columns=self.fitted.columns)
        index = product_index(age=self.data.ages.labels, year=self.data.years)
        return pd.DataFrame({n: np.ravel(each) for n, each in columns.items()}, index).reset_index()

    def plot(self, *, by: str | None = None) -> Figure:
        """Draw the `improvements` as heat maps.

        A fit to one age or one year is drawn as a curve, with its data and a 95% band.

        Parameters
        ----------
        by : {"year", "cohort"}, optional
            Whether the heat map has age against calendar year, or against year of birth. By default
            both are drawn.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.models.psplines.figures import ALONG, curve_figure, heat_maps

        check_choice("axis", by or ALONG[0], ALONG)
        if min(self.fitted.shape) == 1:
            return curve_figure(self.data, self.fitted, self.se, self.heading())
        return heat_maps(self.data, self.improvements(), [by] if by else ALONG, self.heading())

    def _refitted(self, horizon: int) -> tuple[Array, Smoother, Smooth]:
        """Future cells have no weight, so the penalty alone fills them."""
        if len(self.data.years) == 1:
            raise DataError(f"{self.label}: One year has no trend to project. Use more years.")
        ahead = max([horizon, *(each.year + 1 - len(self.data.years) for each in self._targets)])
        array = self._array.extended(ahead)
        for age, year, deaths, exposure in self._targets:
            array.deaths[age, year] += deaths
            array.exposure[age, year] += exposure
        with one_thread():
            smooth = (smoother := array.smoother()).fit(self.lambdas)
        if smooth is None or not smooth.converged:
            raise FitError(
                f"{self.label}: The penalty does not determine the projection. Set smoothing to a "
                "larger number, or use a shorter horizon."
            )
        return array, smoother, smooth

    def continued(self, horizon: int, paths: int, rng: np.random.Generator) -> Continued:
        """:meta private:"""
        array, smoother, smooth = self._refitted(horizon)
        errors = np.insert(smoother.errors(smooth, paths, rng), 0, 0, axis=0)
        drawn, last = smooth.coefficients + np.sqrt(self._scale) * errors, len(self.data.years) - 1
        logs = np.concatenate(
            [
                array.by_year(smoother.log_rates(each), last)[..., : horizon + 1]
                for each in np.array_split(drawn, -(-len(drawn) // _PATHS_AT_ONCE))
            ]
        )
        doubts = bent_age_curve(self.data, logs[0, :, 0], logs[0, :, -1], horizon)
        series = logs[..., 1:].mean(axis=1)
        return Continued(np.exp(logs.clip(-600, 600)), series, [_GIVEN_SMOOTHING], doubts)

    def words(self) -> str:
        return f"P-splines ({self.penalty})" if min(self.fitted.shape) > 1 else "P-splines"

    def statistics(self) -> dict[str, object]:
        names = ("deviance", "effective_dimension", "dispersion", "bic", "aic", "gcv", "converged")
        lambdas = dict(zip(("lambda_age", "lambda_time"), self.lambdas, strict=True))
        return lambdas | {name: getattr(self, name) for name in names}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "The smoothing and the fit": pd.DataFrame(
                self.statistics(), pd.Index([self.penalty], name="penalty")
            )
        }
