"""What a study makes of a projection: standardised rates, life expectancy and scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from causetrends.actuarial.deaths import FutureDeaths, future_deaths
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located, without_warnings
from causetrends.core.forecast import Forecast
from causetrends.core.frames import by_cell
from causetrends.core.life.closure import KANNISTO
from causetrends.core.life.kannisto import can_extend
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Panel
from causetrends.core.projection import Projection
from causetrends.core.text import listed
from causetrends.demography.rates import PER
from causetrends.models.spec import ModelSpec
from causetrends.scenarios.changes import Change, Cut, Improve, Revert
from causetrends.scenarios.comparing import scenario_table
from causetrends.scenarios.table import ScenarioTable
from causetrends.study.settings.study import Study

# With a younger open group, too much of a life table is assumption.
_YOUNGEST_OPEN_AGE = 65


def standardised_forecast(projection: Projection, spec: ModelSpec) -> Forecast:
    """Of each projected cause's log standardised rate."""
    whole = not spec.of_surfaces and tuple(projection.forecast.point) == projection.causes
    found = projection.forecast if whole else projection.standardised()
    return replace(found, notes=projection.notes)


def as_rates(forecast: Forecast) -> pd.DataFrame:
    """Standardised rates per 100,000 with their intervals, by year and cause. A blank is a zero."""
    return (by_cell(np.exp, forecast.to_frame()).fillna(0) * PER).rename_axis(["year", "cause"])


def deaths_of(projection: Projection, study: Study) -> FutureDeaths | None:
    if study.future_population is None:
        return None
    options = study.model_dump(include={"seed", "decimal", "encoding"})
    unit = study.future_population_unit
    return future_deaths(projection, study.future_population, population_unit=unit, **options)


def closure_for(m: Mortality, study: Study) -> str:
    """Surface models are often fitted to ages that end early, and are then closed at 120."""
    extend = study.projects_surfaces and not m.ages.is_open
    return KANNISTO if extend else study.closure


def life_table_ages(m: Mortality, study: Study) -> tuple[list[int], list[str]]:
    """The ages at which life expectancy can be given, and why not at the others."""
    if not m.complete:
        text = "No life expectancy is given, because the data do not hold all deaths."
        advice = "Add the deaths from all other causes, and leave out keep_causes."
        return [], [Caution(text, advice=advice)]
    extended = closure_for(m, study) == KANNISTO and can_extend(m.ages)
    if not extended and (not m.ages.is_open or m.ages.starts[-1] < _YOUNGEST_OPEN_AGE):
        caution = Caution(
            f"No life expectancy is given, because the ages end at {m.ages.labels[-1]} and not "
            f"in an open group from {_YOUNGEST_OPEN_AGE} or above.",
            topic="No life expectancy is given, because the old ages are missing or too coarse.",
            advice="Use data that end in an open age group such as 85+, and keep it in ages.",
        )
        return [], [caution]
    if absent := [age for age in study.life_ages if age not in m.ages.starts]:
        caution = Caution(
            f"No life expectancy is given at {listed(absent)}: no age group starts there.",
            advice="Choose life_ages at which the age groups start.",
        )
        return [age for age in study.life_ages if age not in absent], [caution]
    return list(study.life_ages), []


def check_scenario_causes(panel: Panel, study: Study) -> None:
    """A misspelt cause is the study's fault, so it is reported once and before any work."""
    causes = list(dict.fromkeys(cause for m in panel.values() for cause in m.causes))
    for name, changes in study.changes.items() if causes else ():
        with study.in_file(), located(f"Scenario {name!r}"):
            for change in changes:
                change.check_causes(causes)


def scenarios_of(
    m: Mortality, projection: Projection, study: Study, *, brief: bool = False
) -> ScenarioTable:
    """A `brief` table has no cohorts, and dependent causes only if the study asks for them."""
    ages, obstacles = life_table_ages(m, study)
    if not ages:
        raise DataError(f"{m.label}: Scenarios compare life expectancy. {' '.join(obstacles)}")
    with without_warnings():
        return scenario_table(
            projection,
            study.changes or usual_scenarios(projection),
            ages=ages,
            years=study.scenario_years or None,
            dependent=bool(study.dependent) if brief else study.dependent,
            cohorts=not brief,
        )


def usual_scenarios(projection: Projection, *, by: int | None = None) -> dict[str, Change]:
    causes = [c for c, own in zip(projection.causes, projection.rates, strict=True) if own.any()]
    causes = causes if len(causes) > 1 else []
    scenarios: dict[str, Change]
    if projection.require_origin().earlier_trend:
        scenarios = {f"revert {cause}": Revert(cause) for cause in (*causes, "all")}
    else:
        end = min(projection.years[-1], by or projection.years[-1])
        scenarios = {f"{cause} down 20%": Cut(cause, 0.2, by=end) for cause in causes}
    return scenarios | {"extra 1% a year": Improve(0.01)}
