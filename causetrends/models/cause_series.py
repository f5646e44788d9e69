"""The log standardised rates that time-series models are fitted to."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, check_choice, warn
from causetrends.core.frames import by_cell
from causetrends.core.mortality import OTHER, Mortality
from causetrends.core.text import listed
from causetrends.demography.standardise import standardise
from causetrends.demography.standards import Standard
from causetrends.icd.harmonise import METHODS, comparability
from causetrends.timeseries.rank.sensitivity import Version
from causetrends.timeseries.system.terms import Dummy, Step

AS_RECORDED = "none"
BY_DUMMIES = "dummies"
# The ways to deal with ICD changes: adjust the data, model the steps, or do nothing.
TREATMENTS = (*METHODS, BY_DUMMIES, AS_RECORDED)


def modelled_causes(m: Mortality) -> list[str]:
    """The causes that enter the time-series model: those with deaths in every year, but not
    the remainder.
    """
    named = [cause for cause in m.causes if cause != OTHER] or [OTHER]
    return [cause for cause in named if cause not in gappy_causes(m)] or named


def gappy_causes(m: Mortality) -> list[str]:
    return [c for c, own in zip(m.causes, m.deaths, strict=True) if not own.any(axis=0).all()]


def log_rates(m: Mortality, standard: Standard, causes: list[str] | None = None) -> pd.DataFrame:
    return standardise(m.select(causes=causes or modelled_causes(m)), standard=standard, log=True)


def icd_steps(m: Mortality, treatment: str) -> list[Dummy]:
    return [Step(year) for year in m.breaks] if treatment == BY_DUMMIES else []


def icd_notes(m: Mortality, treated: Collection[int] = ()) -> list[Caution]:
    """`treated` holds the years in which the model has a step of its own."""
    if not (untreated := [year for year in m.breaks if year not in treated]):
        return []
    said = "The ICD changes{} are still in the data, so the model reads them as real changes."
    advice = 'Call harmonise first, or set harmonise = "trend" in a study.'
    return [Caution(said.format(f" of {listed(untreated)}"), topic=said.format(""), advice=advice)]


def warn_of_icd_changes(m: Mortality, treated: Collection[int] = ()) -> None:
    for note in icd_notes(m, treated):
        warn(f"{m.label}: {note}")


def treated(
    m: Mortality, treatment: str, standard: Standard, causes: list[str] | None = None
) -> Version:
    """The series and the dummies that one treatment of the ICD changes gives."""
    check_choice("harmonise", treatment, TREATMENTS)
    data = comparability(m, method=treatment).harmonised if treatment in METHODS else m
    return log_rates(data, standard, causes), icd_steps(m, treatment)


def other_treatments(m: Mortality, treatment: str, standard: Standard) -> dict[str, Version | str]:
    """Those besides `treatment`, or the reason that the data do not allow one."""
    versions: dict[str, Version | str] = {}
    for other in (other for other in TREATMENTS if other != treatment and m.breaks):
        try:
            versions[other] = treated(m, other, standard)
        except DataError as error:
            versions[other] = str(error)
    return versions


def observed_log_rates(m: Mortality, standard: Standard) -> pd.DataFrame:
    """For drawing: NaN without deaths, and no years if an age of the standard was ever empty."""
    try:
        rates = standardise(m, standard=standard)
    except DataError:
        return pd.DataFrame(columns=list(m.causes), dtype=float)
    return by_cell(np.log, rates.where(rates > 0))
