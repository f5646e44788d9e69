"""The steps of a study for one population. Commands run as many of them as they need."""

import warnings
from dataclasses import dataclass

import pandas as pd

from causetrends.core.errors import CauseTrendsWarning, DataError, located
from causetrends.core.mortality import Mortality, years_between
from causetrends.core.panel import Panel
from causetrends.core.projection import Projection
from causetrends.core.text import listed
from causetrends.demography.standardise import standardise
from causetrends.icd.harmonise import Comparability, comparability
from causetrends.models.cause_vecm import modelled_causes, project
from causetrends.readers.read import read
from causetrends.readers.series import find_series_table, read_series
from causetrends.study.settings import NOT_HARMONISED, Study
from causetrends.timeseries.frames import series_frame
from causetrends.timeseries.procedure import ModelSelection, select_model


@dataclass(frozen=True)
class Prepared:
    """One population as recorded, and as it is analysed."""

    recorded: Mortality
    data: Mortality
    comparability: Comparability | None


def read_panel(study: Study) -> Panel:
    """The study's populations. Those that cannot be read are in ``failures``."""
    panel = read(
        study.source,
        countries=study.countries or None,
        causes=study.causes,
        years=study.years,
        population=study.population or None,
        interpolate=study.interpolate,
        decimal=study.decimal,
        on_error="skip",
    )
    if not study.sexes:
        return panel
    kept = [m for m in panel.values() if m.sex in study.sexes]
    failures = {key: reason for key, reason in panel.failures.items() if key[1] in study.sexes}
    if not kept and not failures:
        raise DataError(f"The data have no {listed(study.sexes)} population. Choose another sex.")
    return Panel(kept, failures=failures, notes=panel.notes)


def own_series(study: Study) -> pd.DataFrame | None:
    """The source, if it is a table of series by year and not of deaths."""
    if len(study.source) > 1 or find_series_table(study.source[0]) is None:
        return None
    y = read_series(study.source[0], decimal=study.decimal)
    with located(str(study.source[0])):
        return series_frame(y.loc[list(years_between(y.index, study.years))])


def prepare(m: Mortality, study: Study) -> Prepared:
    recorded = m.select(ages=study.ages)
    if study.harmonise == NOT_HARMONISED:
        return Prepared(recorded, recorded, None)
    ratios = comparability(recorded, method=study.harmonise)
    return Prepared(recorded, ratios.harmonised, ratios)


def log_rates(m: Mortality, study: Study) -> pd.DataFrame:
    """The series that are modelled."""
    return standardise(m.select(causes=modelled_causes(m)), standard=study.standard, log=True)


def choose_model(y: pd.DataFrame, study: Study) -> ModelSelection:
    return select_model(
        y,
        lags=study.lags,
        rank=study.rank,
        deterministic=study.deterministic,
        bootstrap=study.bootstrap,
        level=study.level,
        seed=study.seed,
    )


def model_of(m: Mortality, study: Study) -> ModelSelection:
    with located(m.label):
        return choose_model(log_rates(m, study), study)


def projection_of(m: Mortality, selection: ModelSelection, study: Study) -> Projection:
    with warnings.catch_warnings():
        # A study puts these cautions into its output.
        warnings.simplefilter("ignore", CauseTrendsWarning)
        return project(
            m,
            study.horizon,
            fit=selection.fit,
            standard=study.standard,
            closure=study.closure,
            paths=study.paths,
            seed=study.seed,
        )
