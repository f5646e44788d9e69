"""The steps of a study for one population. Commands run as many of them as they need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.mortality import Mortality, years_between
from causetrends.core.panel import Panel
from causetrends.icd.harmonise import METHODS, Comparability, comparability
from causetrends.readers.encodings import using_encoding
from causetrends.readers.ratios import read_ratios
from causetrends.readers.read import read
from causetrends.readers.reading import Reading
from causetrends.readers.series import find_series_table, read_series
from causetrends.study.settings import Study
from causetrends.timeseries.procedure import ModelSelection, select_model
from causetrends.timeseries.standard_errors import JOHANSEN
from causetrends.timeseries.terms import Dummy, dummies_within
from causetrends.timeseries.var import VAR
from causetrends.timeseries.vecm import VECM


@dataclass(frozen=True)
class Prepared:
    """One population as recorded, and as it is analysed."""

    recorded: Mortality
    data: Mortality
    comparability: Comparability | None


def read_panel(study: Study) -> Panel:
    """The study's populations. Those that cannot be read are in ``failures``."""
    shared = (
        "causes covid redistribute interpolate columns constants where sex_labels decimal encoding"
    )
    load = partial(
        read,
        study.source,
        sexes=study.sexes or None,
        population=study.population or None,
        on_error="skip",
        **study.model_dump(include=set(shared.split())),
    )
    if study.country_years and (study.countries or study.years):
        raise DataError(
            "country_years chooses the countries and their years. Leave the others out."
        )
    panels = [load(countries=c, years=y) for c, y in study.country_years.items()]
    panels = panels or [load(countries=study.countries or None, years=study.years)]
    causes = dict.fromkeys(cause for each in panels for m in each.values() for cause in m.causes)
    for name in study.keep_causes if causes else ():
        check_choice("cause to keep", name, causes)
    return Panel(
        (
            replace(m, recoded=(*m.recoded, *study.coding_changes))
            for each in panels
            for m in each.values()
        ),
        failures={key: reason for each in panels for key, reason in each.failures.items()},
        notes=dict.fromkeys(note for each in panels for note in each.notes),
    )


def require_populations(panel: Panel) -> None:
    if not panel:
        raise DataError(next(iter(panel.failures.values())))


def own_series(study: Study) -> pd.DataFrame | None:
    """The source, if it is a table of series by year and not of deaths."""
    with using_encoding(study.encoding):
        if len(study.source) > 1 or not find_series_table(
            study.source[0], Reading(columns=study.columns)
        ):
            return None
    options = study.model_dump(include={"decimal", "encoding", "columns", "where", "countries"})
    y = read_series(study.source[0], **options)
    with located(str(study.source[0])):
        return y.loc[list(years_between(y.index, study.years))]


def selected(m: Mortality, study: Study) -> Mortality:
    """The study's ages and causes. A population need not have all the causes."""
    causes = [name for name in study.keep_causes if name in m.causes] or study.keep_causes
    return m.select(ages=study.ages, causes=causes or None)


def excluded_years(m: Mortality, study: Study) -> list[int]:
    """Populations differ in their years, so each excludes those that it has."""
    return [year for year in study.exclude_years if year in m.years]


def prepare(m: Mortality, study: Study) -> Prepared:
    recorded = selected(m, study)
    if study.harmonise not in METHODS:
        return Prepared(recorded, recorded, None)
    given = read_ratios(study.ratios, decimal=study.decimal) if study.ratios else None
    ratios = comparability(recorded, method=study.harmonise, ratios=given)
    return Prepared(recorded, ratios.harmonised, ratios)


def exog_of(study: Study) -> pd.DataFrame | None:
    return None if study.exog is None else read_series(study.exog, decimal=study.decimal)


def choose_model(y: pd.DataFrame, study: Study, icd: Sequence[Dummy] = ()) -> ModelSelection:
    return select_model(
        y,
        lags=study.lags,
        rank=study.rank,
        deterministic=study.deterministic,
        dummies=dummies_within([*icd, *study.dummies], y.index),
        exog=exog_of(study),
        stationary=study.stationary,
        bootstrap=study.bootstrap,
        resampling=study.resampling,
        level=study.level,
        seed=study.seed,
    )


def final_fit(selection: ModelSelection, study: Study) -> VECM | VAR:
    """The selected model under the study's restrictions and normalisation."""
    fit = selection.fit
    if isinstance(fit, VECM) and study.restrictions:
        fit = fit.restrict(study.restrictions)
    if isinstance(fit, VECM) and study.normalise:
        # Ranks differ between populations, so each takes as many of the names as it needs.
        on = study.normalise[: fit.rank]
        fit = fit.normalise(JOHANSEN if on == (JOHANSEN,) else on)
    return fit
