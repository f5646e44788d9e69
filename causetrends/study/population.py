"""The whole analysis of one population."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from causetrends.core.errors import located
from causetrends.core.forecast import Forecast
from causetrends.core.mortality import Mortality
from causetrends.core.projection import LifeExpectancy, Projection
from causetrends.core.text import listed, year_spans
from causetrends.demography.life_tables import life_expectancy, life_table
from causetrends.demography.standardise import standardise, standardised_interval
from causetrends.icd.harmonise import Comparability
from causetrends.models.cause_series import AS_RECORDED, icd_steps, log_rates, other_treatments
from causetrends.study import steps
from causetrends.study.cointegration import Cointegration, analyse_series
from causetrends.study.settings import Study
from causetrends.timeseries.sensitivity import Version

PER = 100_000
# With a younger open group, too much of a life table is assumption.
_YOUNGEST_OPEN_AGE = 65
_PANDEMIC = (2020, 2021, 2022)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeResults:
    """Life expectancy as observed (year by age) and projected, and the last year's life table."""

    observed: pd.DataFrame
    projected: LifeExpectancy
    table: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PopulationResult:
    """Everything that a study finds for one population.

    Attributes
    ----------
    rates
        Standardised rates per 100,000 by year and cause: recorded, as analysed, and the 95% limits.
    forecast
        Of the log standardised rates per person-year. It is None in a study without forecasts,
        like the two fields after it.
    life
        Also None when the data cannot give a life table; `cautions` then says why.
    """

    recorded: Mortality
    data: Mortality
    comparability: Comparability | None
    rates: pd.DataFrame
    cointegration: Cointegration
    cautions: tuple[str, ...]
    forecast: Forecast | None = None
    projected_rates: pd.DataFrame | None = None
    life: LifeResults | None = None

    def __repr__(self) -> str:
        return f"Results for {self.data.label}: {self.cointegration.fit.model}"


def analyse(m: Mortality, study: Study, forecasts: bool) -> PopulationResult:
    prepared = steps.prepare(m, study)
    data = prepared.data
    with located(m.label):
        versions: dict[str, Version] = {
            study.harmonise: (log_rates(data, study.standard), icd_steps(data, study.harmonise))
        }
        versions |= other_treatments(prepared.recorded, study.harmonise, study.standard)
        found = analyse_series(versions, study)
    result = PopulationResult(
        recorded=prepared.recorded,
        data=data,
        comparability=prepared.comparability,
        rates=rate_table(prepared, study),
        cointegration=found,
        cautions=(*_untreated_events(data, study), *found.cautions),
    )
    if not forecasts:
        return result
    projection = steps.projection_of(data, found.fit, study)
    ages, obstacles = _life_table_ages(data, study)
    return replace(
        result,
        forecast=projection.forecast,
        projected_rates=projection.to_frame(),
        life=_life(data, projection, ages, study) if ages else None,
        cautions=(*result.cautions, *projection.notes, *_doubling(projection.forecast), *obstacles),
    )


def _untreated_events(m: Mortality, study: Study) -> list[str]:
    cautions = []
    if m.breaks and study.harmonise == AS_RECORDED:
        cautions.append(f"The ICD changes of {listed(m.breaks)} are still in the series.")
    if years := [year for year in _PANDEMIC if year in m.years and year not in study.impulses]:
        cautions.append(
            f"The model takes the pandemic's {year_spans(years)} for ordinary. The setting "
            "impulses treats such years as outliers."
        )
    return cautions


def _doubling(forecast: Forecast) -> list[str]:
    growth = np.exp(forecast.point.iloc[-1] - forecast.history.iloc[-1])
    return [
        f"The model multiplies the rate of {cause} by {factor:.1f} by {forecast.point.index[-1]}. "
        "Judge whether its rise can last."
        for cause, factor in growth[growth > 2].items()
    ]


def rate_table(prepared: steps.Prepared, study: Study) -> pd.DataFrame:
    lower, upper = standardised_interval(prepared.data, standard=study.standard, per=PER)
    columns = {
        "recorded": standardise(prepared.recorded, standard=study.standard, per=PER),
        "rate": standardise(prepared.data, standard=study.standard, per=PER),
        "lower": lower,
        "upper": upper,
    }
    stacked = pd.DataFrame({name: frame.stack() for name, frame in columns.items()})
    return stacked.rename_axis(["year", "cause"])


def _life_table_ages(m: Mortality, study: Study) -> tuple[list[int], list[str]]:
    """The ages at which life expectancy can be given, and why not at the others."""
    if not m.complete:
        return [], ["No life expectancy is given, because the data do not hold all deaths."]
    if not m.ages.is_open or m.ages.starts[-1] < _YOUNGEST_OPEN_AGE:
        return [], [
            f"No life expectancy is given, because the ages end at {m.ages.labels[-1]} and not "
            f"in an open group from {_YOUNGEST_OPEN_AGE} or above."
        ]
    if absent := [age for age in study.life_ages if age not in m.ages.starts]:
        reason = [f"No life expectancy is given at {listed(absent)}: no age group starts there."]
        return [age for age in study.life_ages if age not in absent], reason
    return list(study.life_ages), []


def _life(m: Mortality, projection: Projection, ages: list[int], study: Study) -> LifeResults:
    return LifeResults(
        observed=life_expectancy(m, ages, closure=study.closure),
        projected=projection.life_expectancy(ages),
        table=life_table(m, closure=study.closure),
    )
