"""A population forecast on the years and ages of a projection."""

from typing import NamedTuple

import numpy as np

from causetrends.core.ages import AgeGrid, age_label
from causetrends.core.arrays import Floats, divide
from causetrends.core.cautions import Caution, serious
from causetrends.core.errors import DataError
from causetrends.core.life.survival import person_years
from causetrends.core.projection import Projection, by_year
from causetrends.core.text import year_spans
from causetrends.readers.counts import ByAge

_LONGEST_GAP = 5
# Forecasts seldom tell the ages apart below the first or above the second, where few die.
_CHILDHOOD, _OLDEST = 5, 100
# Against the data's last population: a likely change, at once and a year; and another unit.
_LIKELY_STEP, _LIKELY_GROWTH, _OTHER_UNIT = 0.1, 0.03, 30


class AtRisk(NamedTuple):
    """`exposure` is by cause, age and year. Times the projection's rates it gives deaths."""

    years: list[int]
    exposure: Floats
    notes: list[str]


def at_risk(projection: Projection, counts: dict[int, ByAge], *, sure_unit: bool) -> AtRisk:
    """With a `sure_unit`, a population of quite another size than the data's is no mistake."""
    years, known, notes = _years(projection, sorted(counts))
    grid = AgeGrid.shared(counts[year].ages for year in known)
    given = np.array([counts[year].on(grid) for year in known]).T
    # The first column is for the projection's start, or as near to it as the population comes.
    start = max(projection.years[0] - 1, known[0])
    people = np.array([np.interp([start, *years], known, row) for row in given])
    grouped = _regrouped(projection, grid, people, notes)
    notes += _check_size(projection, grouped[:, 0], start, sure_unit)
    exposure = np.tile(grouped[:, 1:], (len(projection.causes), 1, 1))
    if projection.ages.is_open:
        exposure[:, -1] *= _ageing(projection, grid, people, years, notes)
    return AtRisk(years, exposure, notes)


def _years(projection: Projection, given: list[int]) -> tuple[list[int], list[int], list[str]]:
    """The projected years that the population covers, and its own years that those need."""
    if not (years := [year for year in projection.years if given[0] <= year <= given[-1]]):
        raise DataError(
            f"The population covers {year_spans(given)}, and the projection "
            f"{year_spans(projection.years)}. Give a forecast of the population for those years."
        )
    near = [year for year in given if years[0] - _LONGEST_GAP <= year < years[0]]
    first = max(near or (year for year in given if year <= years[0]))
    known = [y for y in given if first <= y <= min(year for year in given if year >= years[-1])]
    if (gaps := np.diff(known, prepend=first)).max() > _LONGEST_GAP:
        end = known[gaps.argmax()]
        raise DataError(
            f"The population has no year between {end - gaps.max()} and {end}. Give it at least "
            f"every {_LONGEST_GAP} years."
        )
    notes: list[str] = []
    if lacking := set(projection.years) - set(years):
        notes.append(f"These years are left out, for lack of a population: {year_spans(lacking)}.")
    if between := set(years) - set(known):
        notes.append(f"The population is interpolated in {year_spans(between)}.")
    return years, known, notes


def _regrouped(projection: Projection, grid: AgeGrid, people: Floats, notes: list[str]) -> Floats:
    ages, origin = projection.ages, projection.origin
    starts, grouped = np.array(ages.starts), grid.summing_matrix(ages) @ people
    lacking = [edge for edge in ages.edges if edge not in grid.edges]
    for low, high in ((0, _CHILDHOOD), (max(grid.starts[-1], _OLDEST), np.inf)):
        inner = [edge for edge in lacking if low < edge < high]
        if origin and inner and {low, high} <= {*ages.edges} & {*grid.edges}:
            own, m = (low <= starts) & (starts < high), origin.data
            grouped[own] = np.outer(
                divide(m.exposure[own, -1], m.exposure[own, -1].sum()), grouped[own].sum(axis=0)
            )
            lacking = [edge for edge in lacking if edge not in inner]
            notes.append(
                f"The people aged {age_label(low, high)} are shared out as in {m.years[-1]} among "
                "the data's finer age groups."
            )
    if lacking:
        place = "no open group" if np.isinf(lacking[0]) else f"no boundary at {lacking[0]:.0f}"
        raise DataError(
            f"The population's ages ({grid}) have {place}, so they do not add up to the "
            f"projection's ({ages}). Give finer ages, or project data with the population's."
        )
    return grouped


def _check_size(projection: Projection, people: Floats, year: int, sure_unit: bool) -> list[str]:
    """Ages count by their deaths, as an error among the old matters most."""
    if not (origin := projection.origin):
        return []
    rates, last = origin.rates[0].sum(axis=0), origin.data.years[-1]
    ratio = rates @ people / (rates @ origin.data.exposure[:, -1])
    found = (
        f"At the same death rates, the population given for {year} would have {ratio:.3g} times "
        f"as many deaths as the data's population of {last}."
    )
    if not sure_unit and not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        raise DataError(
            f"{found} If the table is in thousands, set population_unit (in a study "
            "future_population_unit) to 1000. If you mean to use other people, set it to 1."
        )
    if abs(np.log(ratio)) > _LIKELY_STEP + _LIKELY_GROWTH * (year - last):
        topic = "The forecast of the population differs in size from the population of the data."
        advice = (
            "Check that they are the same people: the same territory and sex, and the right "
            "population_unit (in a study future_population_unit)."
        )
        return [serious(found, topic=topic, advice=advice)]
    return []


def _ageing(
    projection: Projection, grid: AgeGrid, people: Floats, years: list[int], notes: list[str]
) -> Floats | float:
    """By cause and year: the open group's rate at that year's age mix, over that at the first."""
    closure, label = projection.life_closure.part(0), projection.ages.labels[-1]
    old = np.array(grid.starts) >= projection.ages.starts[-1]
    if old.sum() < 2 or closure.is_flat or not closure.is_possible:
        notes.append(
            Caution(
                f"The group {label} keeps the age mix that it has at the start. If its members "
                "become older on average, its projected deaths are too few.",
                topic="The future deaths do not allow for ageing within the oldest age group.",
                advice="Give a population that has finer ages within that group, and project with "
                "the default closure.",
            )
        )
        return 1.0
    places = np.subtract(years, projection.years[0])
    hazards = closure.tail_by_cause(by_year(projection.rates))[places]
    # Within one of the population's groups, the ages are those of the life table.
    member = np.searchsorted(grid.starts, closure.single_ages, "right") - 1
    lived = person_years(hazards.sum(axis=1))[:, None] * (member == np.flatnonzero(old)[:, None])
    by_group = hazards @ divide(lived, lived.sum(axis=2, keepdims=True)).mT
    mix = divide(people[old], people[old].sum(axis=0))
    notes.append(f"The death rate at {label} allows for the changing ages within that group.")
    now = (by_group * mix[:, 1:].T[:, None]).sum(axis=2)
    return divide(now, by_group @ mix[:, 0], fill=1).T
