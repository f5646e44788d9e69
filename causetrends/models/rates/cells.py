"""The tables of cells by age and year that the models of rates are fitted to."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data, populations_of
from causetrends.core.text import listed
from causetrends.models.projections.rare_causes import empty_years, rare_causes

_FEWEST_YEARS = 10


def central_ages(ages: AgeGrid) -> Floats:
    """The middle whole age of each group, on average. An open group is as wide as the last."""
    widths = ages.widths
    if ages.is_open:
        widths[-1] = widths[-2] if len(ages) > 1 else 1
    return np.array(ages.starts) + (widths - 1) / 2


def birth_years(ages: AgeGrid, years: np.ndarray) -> np.ndarray:
    """By age and year, the middle one of the years of birth."""
    return years - central_ages(ages).astype(int)[:, None]


def surfaces_of(m: Mortality, by_cause: bool, apart: Collection[str] = ()) -> list[Mortality]:
    """By cause, those `apart` are left out, unless that would leave none."""
    if len(m.causes) == 1:
        return [m]
    if by_cause:
        kept = [cause for cause in m.causes if cause not in apart] or m.causes
        return [m.select(causes=[cause]) for cause in kept]
    name = "all" if m.complete else "+".join(m.causes)
    return [replace(m, causes=(name,), deaths=m.deaths.sum(axis=0, keepdims=True))]


def each_surface(data: Data, by_cause: bool) -> Iterator[tuple[Mortality, Mortality]]:
    """Each surface to fit, with the population that it is the sum or one cause of.

    A rare cause with deaths in only a few years has none.
    """
    for whole in populations_of(data):
        years = dict(zip(whole.causes, (~empty_years(whole)).sum(axis=1), strict=True))
        absent = [cause for cause in rare_causes(whole) if years[cause] < _FEWEST_YEARS]
        for part in surfaces_of(whole, by_cause, absent):
            yield part, whole


def unfitted_notes(whole: Mortality, parts: Sequence[Mortality]) -> list[str]:
    fitted = {cause for part in parts for cause in part.causes}
    if not fitted < set(whole.causes):
        return []
    return [
        f"{whole.label}: These causes have no deaths in many years, so they are not fitted, and a "
        f"projection treats them apart: {listed(c for c in whole.causes if c not in fitted)}."
    ]


def surface_label(m: Mortality) -> str:
    return f"{m.label}, {m.causes[0]}"


def by_age_and_year(m: Mortality, values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index(m.ages.labels, name="age"), pd.Index(m.years, name="year"))
