"""The whole analysis of one population."""

from dataclasses import dataclass

import pandas as pd

from causetrends.core.forecast import Forecast
from causetrends.core.mortality import Mortality
from causetrends.core.projection import LifeExpectancy, Projection
from causetrends.core.text import listed
from causetrends.demography.life_tables import life_expectancy, life_table
from causetrends.demography.standardise import standardise, standardised_interval
from causetrends.icd.harmonise import Comparability
from causetrends.study import steps
from causetrends.study.settings import Study
from causetrends.timeseries.diagnostics import Diagnostics
from causetrends.timeseries.procedure import ModelSelection

PER = 100_000
# With a younger open group, too much of a life table is assumption.
_YOUNGEST_OPEN_AGE = 65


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
        Of the log standardised rates per person-year.
    life
        None when the data cannot give a life table; `cautions` then says why.
    """

    recorded: Mortality
    data: Mortality
    comparability: Comparability | None
    rates: pd.DataFrame
    selection: ModelSelection
    diagnostics: Diagnostics
    forecast: Forecast
    projected_rates: pd.DataFrame
    life: LifeResults | None
    cautions: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Results for {self.data.label}: {self.selection.fit.model}"


def analyse(m: Mortality, study: Study) -> PopulationResult:
    prepared = steps.prepare(m, study)
    data = prepared.data
    selection = steps.model_of(data, study)
    projection = steps.projection_of(data, selection, study)
    diagnostics = selection.fit.diagnostics()
    ages, obstacles = _life_table_ages(data, study)
    return PopulationResult(
        recorded=prepared.recorded,
        data=data,
        comparability=prepared.comparability,
        rates=rate_table(prepared, study),
        selection=selection,
        diagnostics=diagnostics,
        forecast=projection.forecast,
        projected_rates=projection.to_frame(),
        life=_life(data, projection, ages, study) if ages else None,
        cautions=(*_cautions(data, selection, diagnostics, study), *projection.notes, *obstacles),
    )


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


def _cautions(
    m: Mortality, selection: ModelSelection, diagnostics: Diagnostics, study: Study
) -> list[str]:
    cautions = []
    if m.breaks:
        cautions.append(f"The ICD changes of {listed(m.breaks)} are still in the series.")
    verdict = selection.unit_roots.verdict
    if len(beyond := verdict.index[~verdict.isin(["I(0)", "I(1)"])]):
        cautions.append(
            f"The differences of {listed(beyond)} do not look stationary, which the model assumes."
        )
    if selection.rank != selection.johansen.rank:
        cautions.append(
            f"The rank is set to {selection.rank}; the test finds {selection.johansen.rank}."
        )
    if rejected := diagnostics.rejected(study.level):
        cautions.append(f"The residuals fail these tests: {listed(rejected)}.")
    return [*cautions, *selection.johansen.notes]
