"""What one fitted surface and a set of them have in common."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
import pandas as pd

from causetrends.core.arrays import Seed
from causetrends.core.errors import DataError, FitError
from causetrends.core.forecast import check_forecast_size
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import PANDEMIC
from causetrends.core.projection import check_projection_size
from causetrends.core.text import listed
from causetrends.demography.life_tables import warn_if_incomplete
from causetrends.demography.standards import Standard
from causetrends.models.gapc.projecting import (
    Component,
    IndexModel,
    bridged,
    forecast_indexes,
    project_population,
    without_chance,
)
from causetrends.models.rates.fits import Projected, RateFit, on_shared_index
from causetrends.timeseries.forecasting.arima import Order

IF_NOT_CONVERGED = (
    "Use a simpler model, leave out the oldest and youngest cohorts with clip, or choose other "
    "ages."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndexFit(RateFit, Generic[Projected]):
    """`nobs` counts the cells with a weight, and `n_parameters` is net of the constraints."""

    name: str
    link: str
    loglik: float
    deviance: float
    n_parameters: int
    nobs: int

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.nobs)) * self.n_parameters - 2 * self.loglik

    def series(self) -> pd.DataFrame:
        """The period indexes as a table of series, for `johansen`, `vecm` and the like.

        Returns
        -------
        pandas.DataFrame
            A row for each year that all fits cover, and a column for each index, named as in
            ``NOR_male_cancer``. A model with several indexes adds ``_kappa1`` and so on. A year
            that you excluded is NaN. The pandemic's years are interpolated, or dropped if they are
            at either end, so that the series can be tested.
        """
        y = self._indexes()
        passed = y.index.isin(PANDEMIC) & y.isna().any(axis=1)
        y.loc[passed] = y.interpolate(limit_area="inside").loc[passed]
        return y[~passed | y.notna().all(axis=1)]

    def _indexes(self) -> pd.DataFrame:
        self._require_convergence()
        # Li and Lee's common index belongs to every population, and appears once.
        columns = {
            name: pd.Series(index, pd.Index(m.years, name="year"), name=name)
            for m, components in self._populations()
            for each in components
            for name, index in zip(each.names, each.parts.kappa[0].T, strict=True)
        }
        return on_shared_index(columns.values())

    def project(
        self,
        horizon: int,
        *,
        kappa: IndexModel | None = None,
        cohort: Order | None = (1, 1, 0),
        jump_off: str = "fitted",
        standard: Standard = "esp2013",
        closure: str = "horiuchi-coale",
        paths: int = 1000,
        seed: Seed = 0,
    ) -> Projected:
        """Forecast the period indexes and any cohort effect, and turn them into death rates.

        The intervals include the error in the fitted parameters only after `bootstrap`. The
        populations of a `Panel` must end in the same year.

        Parameters
        ----------
        horizon : int
            The number of years to project beyond the last year of the data.
        kappa : str, tuple, mapping, fitted model or Forecast, optional
            How the period indexes are forecast. The default is ``"drift"``, a multivariate random
            walk with drift (`LiLee` has its own default). ``"arima"``, ``"var"``, ``"vecm"`` and
            ``"auto"`` are the models of `forecast`. You may also give an ARIMA order ``(p, d, q)``,
            a dictionary of orders by series, or a model or `Forecast` that you have made from
            `series`.
        cohort : tuple or None, default (1, 1, 0)
            The ARIMA order of the cohort effect, or None to choose it from the data. The effect's
            linear trend continues whatever the order.
        jump_off : {"fitted", "observed"}, default "fitted"
            Whether the projection starts from the model's rates in the last fitted year, or from
            the observed ones.
        standard : str or mapping, default "esp2013"
            The standard population for age-standardised rates, as in `standardise`.
        closure : str, default "horiuchi-coale"
            How life tables treat the oldest ages, as in `life_table`.
        paths : int, default 1000
            The number of simulated futures from which the intervals are computed.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        Projection or dict
            The fit of a `Panel` gives a dictionary of projections by ``(country, sex)``.
        """
        check_forecast_size(horizon, paths)
        populations, rng = self._populations(), np.random.default_rng(seed)
        if len(ends := {m.years[-1] for m, _ in populations}) > 1:
            raise DataError(
                f"The populations end in {listed(sorted(ends))}, and a joint forecast needs one "
                f"origin. Read them with years=(None, {min(ends)})."
            )
        shapes = [(len(components), len(m.ages)) for m, components in populations]
        check_projection_size(shapes, horizon, paths, "Lee-Carter projection")
        y, notes = bridged(self._indexes())
        model = self._usual_index_model(y) if kappa is None else kappa
        forecast = forecast_indexes(y, min(ends) + horizon, model, paths, rng)
        if isinstance(model, str) and model == "drift":
            forecast = without_chance(forecast, [c for _, own in populations for c in own])
        forecast = replace(
            forecast,
            model=f"{self.words()}, with {forecast.model}",
            notes=(*notes, *forecast.notes),
        )
        projections = {}
        for m, components in populations:
            warn_if_incomplete(m)
            projections[m.country, m.sex] = project_population(
                m,
                components,
                forecast,
                horizon,
                cohort=cohort,
                jump_off=jump_off,
                standard=standard,
                closure=closure,
                rng=rng,
            )
        return self._delivered(projections)

    def _require_convergence(self) -> None:
        if not self.converged:
            raise FitError(
                f"The fit of {self.name} has not converged, so its parameters mean nothing. "
                + IF_NOT_CONVERGED
            )

    def statistics(self) -> dict[str, object]:
        names = ("link", "loglik", "n_parameters", "nobs", "aic", "bic", "deviance", "converged")
        return {name: getattr(self, name) for name in names}

    def _usual_index_model(self, y: pd.DataFrame) -> IndexModel:
        return "drift"

    def words(self) -> str:
        return self.name.upper().replace("_", "-")

    @abstractmethod
    def _populations(self) -> list[tuple[Mortality, list[Component]]]: ...
