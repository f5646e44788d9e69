"""The models that forecast a series frame, and so the causes' standardised rates."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from causetrends.core.arrays import Seed
from causetrends.core.cautions import Caution
from causetrends.core.errors import FitError, located
from causetrends.core.exhibits import Block
from causetrends.core.forecast import Forecast, check_forecast_size
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import FEWEST_YEARS, PANDEMIC, left_out_years
from causetrends.core.projection import Projection
from causetrends.core.settings import option
from causetrends.models.breakpoint.spec import WithBreaks
from causetrends.models.cause_series import icd_steps, log_rates, modelled_causes
from causetrends.models.fitted import Fitted
from causetrends.models.projections.data_cautions import data_cautions
from causetrends.models.projections.rare_causes import for_modelling
from causetrends.models.projections.shocks import as_observed, without_pandemic
from causetrends.models.series.default import DefaultForecast, peer_notes
from causetrends.models.series.options import WithDummies, WithVECM
from causetrends.models.series.projecting import project_causes
from causetrends.models.spec import Context
from causetrends.timeseries.forecasting.arima import ARIMA, RANDOM_WALK, arima
from causetrends.timeseries.forecasting.combination import CONVERGENCE, outlook
from causetrends.timeseries.forecasting.errors import ANY_SERIES, LOG_RATES, Shocks
from causetrends.timeseries.forecasting.local_trend import FEWEST_YEARS as FEWEST_FOR_TRENDS
from causetrends.timeseries.forecasting.outliers import with_outlier_note
from causetrends.timeseries.forecasting.peers import others_than
from causetrends.timeseries.roots.unit_roots import unit_roots
from causetrends.timeseries.selection import mixed_var
from causetrends.timeseries.system.error_correction import years_needed
from causetrends.timeseries.system.fit import SystemFit
from causetrends.timeseries.system.lags import select_lags
from causetrends.timeseries.system.terms import Dummy, Impulse, Step, dummies_within, years_of
from causetrends.timeseries.system.vecm import vecm

IF_THE_MODEL_IS_RIGHT = Caution(
    "The intervals cover future shocks and the error in the estimates. They assume that the model "
    "is right and that trends do not change, so real outcomes fall outside them more often than 1 "
    "time in 20.",
    advice="Write \u201cif past trends continue\u201d, and show the default forecast beside this "
    'one (rivals = ["auto"]).',
)


class SeriesModel(WithDummies, WithBreaks):
    """A model that forecasts a table of yearly series.

    For one of your own, subclass it, set `name`, write `forecast`, and decorate the class with
    `register_model`. It then also works in `project`: it forecasts the causes' log standardised
    rates, and the package spreads them over the ages.

    Attributes
    ----------
    steps, impulses, trend_breaks : tuple of int
        Options that give the years of each `Step`, `Impulse` and `TrendBreak`.
    reconcile : bool or None
        An option, as in `project`.
    age_trends : bool
        An option, as in `project`.
    """

    section, page = WithDummies.section, WithDummies.page
    of_surfaces = False
    only_as_baseline = ("reconcile", "break_years")

    reconcile: bool | None = option(
        None,
        "Reconcile the causes with a direct forecast of their sum, as auto does by default.",
        example="true",
    )
    age_trends: bool = option(
        True, "Let each age's recent departure from its cause's trend continue, fading out."
    )

    @abstractmethod
    def forecast(
        self, y: pd.DataFrame, horizon: int, *, dummies: Sequence[Dummy], paths: int, seed: Seed
    ) -> Forecast:
        """Forecast every column of a table. This is the method that a subclass writes.

        Parameters
        ----------
        y : pandas.DataFrame
            A row for each year and a column for each series.
        horizon : int
            The number of years to forecast.
        dummies : list of Step, Impulse or TrendBreak
            All the known events in `y`. For a population they include an `Impulse` for each year of
            the pandemic that is to be left out.
        paths : int
            The number of sample paths that the result must have.
        seed : int or numpy.random.Generator
            The source of random numbers, for ``numpy.random.default_rng``.

        Returns
        -------
        Forecast
            It has the columns of `y`, in the same order.
        """

    def forecast_of(self, y: pd.DataFrame, horizon: int, more: Sequence[Dummy] = ()) -> Forecast:
        """`forecast` with its own options and context.

        :meta private:
        """
        dummies, own = [*dummies_within(self.dummies, y.index), *more], self.context
        return self.forecast(y, horizon, dummies=dummies, paths=own.paths, seed=own.seed)

    def checked_forecast(
        self, y: pd.DataFrame, horizon: int, more: Sequence[Dummy] = ()
    ) -> Forecast:
        """Of a user's own series, in which no year is an outlier unless it is declared one.

        :meta private:
        """
        found = self.forecast_of(y, horizon, more)
        return with_outlier_note(found, y, [*self.dummies, *more])

    def fit(self, data: Mortality) -> SeriesFit:
        """Prepare the model for a population's log standardised rates.

        Parameters
        ----------
        data : Mortality
            A harmonised population.

        Returns
        -------
        Fitted
        """
        return SeriesFit(data=data, spec=self, dummies=self.dummies_of(data))

    def forecaster(self) -> DefaultForecast | Callable[..., Forecast]:
        """What forecasts a population's causes.

        :meta private:
        """
        return self.forecast

    def with_breaks(self, years: Sequence[int]) -> Any:
        """With a step and a change of slope in each of these years, in place of `break_years`.

        :meta private:
        """
        more = {name: (*getattr(self, name), *years) for name in ("steps", "trend_breaks")}
        return self.changed(**more, break_years=())

    def dummies_of(self, m: Mortality) -> list[Dummy]:
        """:meta private:"""
        if self.break_years:
            years = self.given_breaks or self.glm_of(m, tested=False).breaks
            return self.with_breaks(years).dummies_of(m)
        own = self.with_pandemic(m).dummies
        return dummies_within([*icd_steps(m, self.context.harmonise), *own], m.years)

    def fewest_years(self, m: Mortality) -> int:
        """The ordinary years that it needs, without which the pandemic's are kept.

        :meta private:
        """
        return FEWEST_YEARS

    def left_out(self, m: Mortality) -> list[int]:
        """:meta private:"""
        steps = years_of(icd_steps(m, self.context.harmonise), Step)
        breaks = {*steps, *self.steps, *self.trend_breaks, *self.given_breaks} & set(m.years)
        declared = [year for year in self.impulses if year in m.years]
        # A step costs a yearly change, and so does each gap between ordinary years.
        gaps = len(declared) + (m.years[0] < PANDEMIC[0] and m.years[-1] > PANDEMIC[-1])
        fewest = self.fewest_years(m) + len(breaks) + gaps
        return left_out_years(m, self.pandemic, declared, fewest=fewest, breaks=breaks, segment=2)

    def with_pandemic(self, m: Mortality) -> Self:
        """With its years among the `impulses`, where they pass.

        :meta private:
        """
        return self.changed(impulses=tuple(dict.fromkeys([*self.impulses, *self.left_out(m)])))

    def options_in_force(self) -> set[str]:
        of_search = {"break_count", "family", "exclude_years"}
        searching = self.break_years and not self.given_breaks
        return super().options_in_force() - (set() if searching else of_search)

    def cautions_on(self, m: Mortality) -> list[str]:
        """:meta private:"""
        treated = [*self.steps, *years_of(icd_steps(m, self.context.harmonise), Step)]
        return data_cautions(m, left_out=self.left_out(m), treated=treated)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesFit(Fitted):
    """A model of a population's series. `system` is a VECM or VAR of only some of the causes."""

    data: Mortality
    spec: SeriesModel
    dummies: Sequence[Dummy]
    system: SystemFit | None = None
    notes: tuple[str, ...] = ()

    def project(self, horizon: int, **options: Any) -> Projection:
        spec, outliers = self.spec, years_of(self.dummies, Impulse)
        standard = options.get("standard", Context.standard)
        calm = without_pandemic(self.data, outliers, standard if self.system else None)
        found = project_causes(
            calm,
            horizon,
            self.system or spec.forecaster(),
            dummies=self.dummies,
            reconcile=spec.reconcile,
            age_trends=spec.age_trends,
            **options,
        )
        found = found if calm is self.data else as_observed(found, self.data, standard)
        return replace(found, notes=(*found.notes, *self.notes))

    def series(self) -> pd.DataFrame:
        usual = for_modelling(self.data)[0]
        return log_rates(usual, self.spec.context.standard, list(usual.causes))

    @cached_property
    def _estimated(self) -> SystemFit | ARIMA | None:
        if self.system or not isinstance(self.spec, _OneModel):
            return self.system
        return self.spec.estimate(self.series(), self.dummies)

    def heading(self) -> str:
        return self._estimated.heading() if self._estimated else f"The model {self.spec.label}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._estimated.tables() if self._estimated else {}

    def remarks(self) -> list[str]:
        own = self._estimated.remarks() if self._estimated else [self.spec.methods_text()]
        return [*own, *self.notes]

    def to_frame(self) -> pd.DataFrame:
        return self._estimated.to_frame() if self._estimated else pd.DataFrame()

    def exhibits(self, m: Mortality, name: str) -> list[Block]:
        """None, as a report shows the whole analysis of the series."""
        return []


class Combination(SeriesModel):
    name = "auto"
    methods = (
        "The forecast gives equal weights to a local linear trend, a drift weighted to recent "
        "years, and the mean of VECMs of rank 1 to 3. It is corrected towards the common trend of "
        "any other populations of the same sex, and fades into a long-term rate of improvement. "
        "The causes are held to a direct forecast of their sum. The paths allow for changes of "
        "trend, at sizes that were calibrated on real forecast errors."
    )
    reading = (
        "The forecast averages several models, and its intervals allow for changes of trend. The "
        "plain VECM's is shown beside it."
    )

    section, page = "The default forecast", WithDummies.page
    peers: bool = option(True, "Let the populations' forecasts learn from each other.")
    long_term_rate: float | None = option(
        None,
        "The yearly fall in death rates that all trends end in, such as 0.015. By default it is "
        "learnt from the populations' past.",
        example="0.015",
        gt=-0.1,
        lt=0.1,
    )
    convergence: int = option(CONVERGENCE, "The years that trends take to reach that rate.", ge=1)

    @property
    def learns(self) -> bool:
        return self.peers

    @property
    def long_term(self) -> float | None:
        """As a change in the logarithm."""
        return None if self.long_term_rate is None else math.log1p(-self.long_term_rate)

    def forecast(
        self, y: pd.DataFrame, horizon: int, *, dummies: Sequence[Dummy], paths: int, seed: Seed
    ) -> Forecast:
        check_forecast_size(horizon, paths, y.shape[1])
        peers = others_than(y, self.context.peers) if self.peers else []
        found = outlook(y, horizon, dummies, peers, LOG_RATES if peers else ANY_SERIES)
        forecast = found.forecast(paths, Shocks.of(seed), self.long_term, self.convergence)
        return replace(forecast, notes=(*forecast.notes, *peer_notes(found)))

    def forecaster(self) -> DefaultForecast:
        return DefaultForecast(
            lenders=self.context.lenders if self.peers else (),
            long_term=self.long_term,
            convergence=self.convergence,
            reconcile=self.reconcile is not False,
        )

    def fewest_years(self, m: Mortality) -> int:
        return FEWEST_FOR_TRENDS


class _OneModel(SeriesModel):
    reading = IF_THE_MODEL_IS_RIGHT

    @abstractmethod
    def estimate(self, y: pd.DataFrame, dummies: Sequence[Dummy]) -> SystemFit | ARIMA: ...

    def _steps_in(self, m: Mortality) -> int:
        return len(set(self.steps) & set(m.years)) + len(icd_steps(m, self.context.harmonise))

    def forecast(
        self, y: pd.DataFrame, horizon: int, *, dummies: Sequence[Dummy], paths: int, seed: Seed
    ) -> Forecast:
        return self.estimate(y, dummies).forecast(horizon, paths=paths, seed=seed)


class VECMModel(WithVECM, _OneModel):
    name = "vecm"

    def estimate(self, y: pd.DataFrame, dummies: Sequence[Dummy]) -> SystemFit:
        return self.choices.fit(y, dummies)

    def fewest_years(self, m: Mortality) -> int:
        lags = self.lags or 1
        return years_needed(len(modelled_causes(m)), lags, lags * (1 + self._steps_in(m)))

    def forecast(
        self, y: pd.DataFrame, horizon: int, *, dummies: Sequence[Dummy], paths: int, seed: Seed
    ) -> Forecast:
        fit = self.estimate(y, dummies)
        found = fit.forecast(horizon, paths=paths, seed=seed)
        return replace(found, notes=(*found.notes, *self.choices.notes_on(fit)))

    def fit(self, data: Mortality) -> SeriesFit:
        usual, dummies = for_modelling(data)[0], self.dummies_of(data)
        # As tested, and so without the causes that have empty years, unless all have.
        causes = [cause for cause in modelled_causes(data) if cause in usual.causes]
        with located(data.label):
            check_vecm_length(data)
            system = self.estimate(log_rates(usual, self.context.standard, causes), dummies)
        notes = self.choices.notes_on(system)
        return SeriesFit(data=data, spec=self, dummies=dummies, system=system, notes=notes)

    def methods_text(self) -> str:
        test = "the asymptotic trace test of Johansen (1995)"
        if self.context.testing.bootstrap:
            test = "the bootstrap trace test of Cavaliere, Rahbek and Taylor (2012)"
        return (
            "Whether series are cointegrated is decided by a low-frequency variance-ratio test in "
            "the manner of Müller and Watson (2008), whose null allows each series its own noise "
            "and changes of trend, and shocks shared with the others. That test is this package's "
            "own. The model follows the procedure of Gaille and Sherris (2010). "
            f"Its rank {'is chosen by ' + test if self.rank is None else 'is set by the study'}. A "
            "positive rank gives a VECM, and rank 0 a VAR on differences and stationary levels. In "
            "it the remaining causes (other) follow a random walk with drift. Each cause's "
            "forecast is spread over ages from the last year's pattern, and life tables use the "
            "sum of the causes."
        )


def check_vecm_length(m: Mortality) -> None:
    if len(m.years) < (needed := years_needed(len(modelled_causes(m)), 1, 1)):
        raise FitError(
            f"A VECM of these causes needs at least {needed} years, and there are {len(m.years)}. "
            "Use fewer causes or more years, or another model."
        )


class VARModel(_OneModel):
    name = "var"
    methods = "The forecast is from a VAR on differences and stationary levels."

    def estimate(self, y: pd.DataFrame, dummies: Sequence[Dummy]) -> SystemFit:
        lags = select_lags(y, dummies=dummies).lags
        return mixed_var(y, unit_roots(y, dummies=dummies), "constant", lags=lags, dummies=dummies)

    def fewest_years(self, m: Mortality) -> int:
        return years_needed(len(m.causes), 1, 2 + self._steps_in(m))


class ARIMAModel(_OneModel):
    name = "arima"
    methods = "Each series has its own ARIMA model, and their shocks are correlated."

    def estimate(self, y: pd.DataFrame, dummies: Sequence[Dummy]) -> ARIMA:
        return arima(y, dummies=dummies)


class Drift(_OneModel):
    name = "drift"

    def estimate(self, y: pd.DataFrame, dummies: Sequence[Dummy]) -> SystemFit | ARIMA:
        # With few years for so many series, the errors' covariance has no inverse.
        outliers = years_of(dummies, Impulse)
        spoilt = {*outliers, *(year + 1 for year in outliers)} & set(y.index[1:])
        if len(outliers) == len(dummies) and len(y) < years_needed(y.shape[1], 1, 1 + len(spoilt)):
            return arima(y, order=RANDOM_WALK, dummies=dummies)
        return vecm(y, rank=0, dummies=dummies)

    def fewest_years(self, m: Mortality) -> int:
        terms = self._steps_in(m) + len(self.trend_breaks)
        return years_needed(len(m.causes), 1, 1 + terms) if terms else FEWEST_YEARS


SERIES_MODELS: dict[str, SeriesModel] = {
    kind.name: kind() for kind in (Combination, VECMModel, VARModel, ARIMAModel, Drift)
}
