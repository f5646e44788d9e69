"""The whole analysis of one population."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from causetrends.actuarial.deaths import FutureDeaths
from causetrends.core.cautions import Caution, optional, serious
from causetrends.core.errors import DataError, located
from causetrends.core.forecast import Forecast
from causetrends.core.life.expectancy import LifeExpectancy
from causetrends.core.mortality import OTHER, Mortality
from causetrends.core.projection import Projection
from causetrends.core.text import listed
from causetrends.demography.life_tables import life_expectancy, life_expectancy_interval, life_table
from causetrends.demography.rates import PER
from causetrends.demography.standardise import standardise, standardised_interval
from causetrends.evaluation.result import Backtest
from causetrends.icd.harmonise import Comparability, comparability
from causetrends.icd.scan import unexplained_steps
from causetrends.models.breakpoint.report import Breakpoints
from causetrends.models.cause_series import gappy_causes, icd_steps, log_rates, other_treatments
from causetrends.models.fitted import Fitted
from causetrends.models.gapc.spec import Surfaces
from causetrends.models.rates.continuing import ContinuingFit, ContinuingFitGroup
from causetrends.models.series.spec import SeriesFit, SeriesModel, VECMModel, check_vecm_length
from causetrends.scenarios.table import ScenarioTable
from causetrends.study import preparing
from causetrends.study.projecting import outcomes
from causetrends.study.projecting.backtests import for_report
from causetrends.study.projecting.modeller import Modeller
from causetrends.study.settings.study import Study
from causetrends.timeseries.analysis import Cointegration, analyse_series
from causetrends.timeseries.rank.johansen import JohansenTest
from causetrends.timeseries.rank.sensitivity import Version

_SCANNED = "also the steps found"
_STEP_ADVICE = (
    "Find out whether the coding changed in those years, and if so name them in coding_changes. "
    "Otherwise report both ranks."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeResults:
    """Life expectancy as observed (year by age) and projected, and the last year's life table.

    `limits` are the 95% confidence limits of the observed values, and `central` is the projection's
    central path.
    """

    observed: pd.DataFrame
    projected: LifeExpectancy
    central: pd.DataFrame
    table: pd.DataFrame
    limits: tuple[pd.DataFrame, pd.DataFrame] | None = None

    def last_year_only(self) -> LifeResults:
        point, paths = self.projected.point[-1:], self.projected.paths[:, -1:].copy()
        return replace(self, projected=replace(self.projected, point=point, paths=paths))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PopulationResult:
    """Everything that a study finds for one population.

    Attributes
    ----------
    recorded, data : Mortality
        The deaths as they were read, and as they were analysed (harmonised, by default).
    comparability : Comparability or None
        The steps that were removed at changes of ICD revision.
    rates : pandas.DataFrame
        Standardised rates per 100,000 by year and cause: as `recorded`, as analysed (`rate`), and
        the 95% limits of the latter.
    cointegration : object or None
        The tests among the causes, which ``cointegration.summary()`` prints. None unless the
        study's model is one of the causes' series, and there are enough years.
    fits : dict
        The fit of the study's model by its name, and of any model that is shown beside it.
        `breakpoints`, `surfaces` and `surface_fit` pick out the fit of the breakpoint GLM, of the
        Lee-Carter family, and of the other models of rates by age. Each is None without one.
    forecast : Forecast or None
        Of the log standardised rates per person-year. In a study without forecasts it is None,
        like the next four entries.
    life : object or None
        Life expectancy as `observed` and `projected`, and the last year's life `table`. Also None
        if the data cannot give a life table; `cautions` then says why.
    scenarios : ScenarioTable or None
        Life expectancy under the study's scenarios, or the usual ones.
    vecm_forecast, vecm_life : Forecast, LifeExpectancy or None
        Those of the plain VECM, when another model of the series makes `forecast`.
    backtest : Backtest or None
        How the model would have forecast this population's past.
    rivals : dict
        The forecasts of the study's `rivals`, by name.
    cautions : tuple of str
        What puts these results in doubt, and what to do about it.
    """

    recorded: Mortality
    data: Mortality
    comparability: Comparability | None
    rates: pd.DataFrame
    cointegration: Cointegration | None
    fits: dict[str, Fitted]
    breaks: tuple[int, ...]
    findings: tuple[str, ...]
    model: str = ""
    cautions: tuple[str, ...]
    forecast: Forecast | None = None
    projected_rates: pd.DataFrame | None = None
    life: LifeResults | None = None
    scenarios: ScenarioTable | None = None
    future_deaths: FutureDeaths | None = None
    vecm_forecast: Forecast | None = None
    vecm_life: LifeExpectancy | None = None
    backtest: Backtest | None = None
    rivals: dict[str, Forecast] = field(default_factory=dict)
    # The rank test, once the fits that hold it are dropped.
    brief_test: JohansenTest | None = None

    def __repr__(self) -> str:
        return f"Results for {self.data.label}: {self.model}"

    @property
    def breakpoints(self) -> Breakpoints | None:
        return next((fit for fit in self.fits.values() if isinstance(fit, Breakpoints)), None)

    @property
    def surfaces(self) -> Surfaces | None:
        return next((fit for fit in self.fits.values() if isinstance(fit, Surfaces)), None)

    @property
    def surface_fit(self) -> ContinuingFit | ContinuingFitGroup | None:
        kinds = ContinuingFit, ContinuingFitGroup
        return next((fit for fit in self.fits.values() if isinstance(fit, kinds)), None)

    def rank_test(self) -> JohansenTest | None:
        """Among the causes, or else among a model's period indexes.

        :meta private:
        """
        of_fits = (fit.series_tests(self.data) for fit in self.fits.values())
        found = self.cointegration or next(filter(None, of_fits), None)
        return found.selection.johansen if found else self.brief_test

    def in_brief(self) -> PopulationResult:
        """Without what only the population's own section of the report needs.

        :meta private:
        """
        return replace(
            self,
            forecast=self.forecast and self.forecast.without_paths(),
            projected_rates=None,
            life=self.life and self.life.last_year_only(),
            vecm_forecast=None,
            vecm_life=None,
            fits={},
            brief_test=self.rank_test(),
            rivals={},
        )


def analyse(m: Mortality, study: Study, forecasts: bool, models: Modeller) -> PopulationResult:
    prepared = preparing.prepare(m, study)
    data, found, skipped = prepared.data, None, list[str]()
    spec, *others = study.specs
    beside = {each.label: models.fit(each.quick(), data, examined=True) for each in others}
    breaks = tuple(year for fit in beside.values() for year in fit.trend_breaks())
    vecm = study.vecm.with_breaks(breaks).with_pandemic(data)
    if isinstance(spec, SeriesModel):
        spec, work = spec.with_breaks(breaks), partial(_cointegration, prepared, study, vecm)
        with located(m.label):
            needed = isinstance(spec, VECMModel) or not forecasts
            found = work() if needed else optional("Cointegration is", work, skipped)
    fit = models.fit(spec if forecasts else spec.quick(), data, examined=True)
    fits = {spec.label: fit} | beside
    result = PopulationResult(
        recorded=prepared.recorded,
        data=data,
        comparability=prepared.comparability,
        rates=rate_table(prepared, study),
        cointegration=found,
        fits=fits,
        breaks=breaks or fit.trend_breaks(),
        findings=tuple(line for each in fits.values() for line in each.findings(data)),
        model=found.fit.model if found else fit.description() or spec.label,
        cautions=(*spec.cautions_on(data), *(found.cautions if found else ()), *skipped),
    )
    if not forecasts:
        return result
    result = _with_forecasts(result, models.projection(spec, data, study.horizon, fit), study)
    return _with_checks(result, study, models, None if isinstance(spec, VECMModel) else vecm)


def _with_checks(
    result: PopulationResult, study: Study, models: Modeller, vecm: VECMModel | None
) -> PopulationResult:
    """What the forecast can be judged by: the plain VECM's, a backtest, and the rivals'."""
    m, skipped, found = result.data, list[str](), None
    if result.cointegration and vecm:
        tested = result.cointegration.fit
        fit = SeriesFit(data=m, spec=vecm, dummies=tested.dummies, system=tested)
        work = partial(models.projection, vecm, m, study.horizon, fit)
        if plain := optional("The VECM's forecast is", work, skipped):
            life = (
                plain.life_expectancy(outcomes.life_table_ages(m, study)[0])
                if result.life
                else None
            )
            result = replace(result, vecm_forecast=plain.forecast, vecm_life=life)
    if study.backtest and study.spec.is_forecast:
        test = partial(for_report, result.recorded, study, models)
        found = optional("The backtest is", test, skipped)
    rivals = {}
    for spec in study.rival_specs:
        work = partial(models.projection, spec, m, study.horizon)
        if rival := optional(f"The rival {spec.label} is", work, skipped):
            rivals[spec.label] = outcomes.standardised_forecast(rival, spec)
    return replace(result, backtest=found, rivals=rivals, cautions=(*result.cautions, *skipped))


def _with_forecasts(
    result: PopulationResult, projection: Projection, study: Study
) -> PopulationResult:
    m = result.data
    ages, obstacles = outcomes.life_table_ages(m, study)
    scenarios = None
    if study.scenarios or (ages and not study.spec.is_forecast):
        scenarios = outcomes.scenarios_of(m, projection, study)
    elif ages:
        # These come unasked, so they must not cost the population its other results.
        work = partial(outcomes.scenarios_of, m, projection, study, brief=True)
        scenarios = optional("The usual scenarios are", work, obstacles)
    return replace(
        result,
        forecast=outcomes.standardised_forecast(projection, study.spec),
        projected_rates=projection.to_frame(),
        life=_life(m, projection, ages, outcomes.closure_for(m, study)) if ages else None,
        scenarios=scenarios,
        future_deaths=outcomes.deaths_of(projection, study),
        cautions=tuple(dict.fromkeys([*result.cautions, *projection.notes, *obstacles])),
    )


def _cointegration(prepared: preparing.Prepared, study: Study, vecm: VECMModel) -> Cointegration:
    m = prepared.data
    check_vecm_length(m)
    others = other_treatments(prepared.recorded, study.harmonise, study.standard)
    found_steps = unexplained_steps(m, [*vecm.steps, *vecm.impulses])["year"].unique().tolist()
    if found_steps:
        others[_SCANNED] = _without_steps(prepared, found_steps, study)
    y = log_rates(m, study.standard)
    found = analyse_series(y, vecm.choices, study.harmonise, icd_steps(m, study.harmonise), others)
    cautions = [_moved_rank(found.sensitivity.table, found_steps)] if found_steps else []
    if gappy := [cause for cause in gappy_causes(m) if cause != OTHER]:
        cautions.append(
            Caution.detailed(
                "The tests leave out causes that have years without deaths",
                f"{listed(gappy)}.",
                advice="To test such a cause, group it with another (causes), or start later "
                "(years).",
            )
        )
    return replace(found, cautions=(*found.cautions, *cautions))


def _without_steps(prepared: preparing.Prepared, years: list[int], study: Study) -> Version | str:
    try:
        data = comparability(prepared.data, breaks=years).harmonised
        return log_rates(data, study.standard), []
    except DataError as error:
        return str(error)


def _moved_rank(table: pd.DataFrame, years: list[int]) -> str:
    own, other = table.iloc[0], table[table["harmonise"] == _SCANNED].iloc[0]
    start = f"If the unexplained steps of {listed(years)} are removed as coding changes"
    if other["note"]:
        return Caution(
            f"{start}, the rank cannot be tested.",
            topic="The rank cannot be tested without the unexplained steps.",
            advice=_STEP_ADVICE,
        )
    moves = [
        f"{words} is {other[column]} and not {own[column]}"
        for column, words in (("robust_rank", "the robust rank"), ("rank", "Johansen's rank"))
        if other[column] != own[column]
    ]
    if moves:
        topic = "A rank changes if unexplained steps in the rates are removed as coding changes."
        return serious(f"{start}, {listed(moves)}.", topic=topic, advice=_STEP_ADVICE)
    return Caution(
        f"{start}, the ranks stay the same.",
        topic="The ranks stay the same if unexplained steps in the rates are removed.",
    )


def rate_table(prepared: preparing.Prepared, study: Study) -> pd.DataFrame:
    lower, upper = standardised_interval(prepared.data, standard=study.standard, per=PER)
    columns = {
        "recorded": standardise(prepared.recorded, standard=study.standard, per=PER),
        "rate": standardise(prepared.data, standard=study.standard, per=PER),
        "lower": lower,
        "upper": upper,
    }
    stacked = pd.DataFrame({name: frame.stack() for name, frame in columns.items()})
    return stacked.rename_axis(["year", "cause"])


def _life(m: Mortality, projection: Projection, ages: list[int], closure: str) -> LifeResults:
    projected = projection.life_expectancy(ages)
    return LifeResults(
        observed=life_expectancy(m, ages, closure=closure),
        projected=projected,
        central=projected.point,
        table=life_table(m, closure=closure),
        limits=life_expectancy_interval(m, ages, closure=closure),
    )
