"""Adding men and women, where a source has no total of its own."""

from dataclasses import replace

import numpy as np

from causetrends.core.ages import AgeGrid
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError
from causetrends.core.mortality import LeftOut, Mortality, on_ages, population_label
from causetrends.core.text import year_spans

BOTH, EACH = "both", ("male", "female")


def both_sexes(men: Mortality, women: Mortality) -> Mortality:
    """Over the years and age groups that they share. A cause may be of one sex alone."""
    label, pair = population_label(men.country, BOTH), (men, women)
    years = [year for year in men.years if year in women.years]
    if not years or any(men.ages.edges[end] != women.ages.edges[end] for end in (0, -1)):
        raise DataError(
            f"{label}: Men and women cover different years or ages, so they cannot be added up. "
            "Set the option sexes to male or female."
        )
    grid = AgeGrid.shared([men.ages, women.ages])
    notes = ["Men and women are added up."]
    if men.years != women.years or men.ages != women.ages:
        notes.append(f"They share {year_spans(years)} and the ages {grid}.")
    notes += [
        note if all(note in m.history for m in pair) else _of_one_sex(note, each.sex)
        for each in pair
        for note in each.history
    ]
    men, women = (on_ages(m.select(years=(years[0], years[-1])), grid) for m in pair)
    if men.icd != women.icd:
        raise DataError(
            f"{label}: Men and women differ in their ICD revisions. Give both the same revision "
            "in each year, in the column icd."
        )
    causes = tuple(dict.fromkeys([*men.causes, *women.causes]))
    if not (men.complete and women.complete) and set(men.causes) != set(women.causes):
        raise DataError(f"{label}: Men and women have different causes. Choose the same for both.")
    deaths = [
        sum(m.deaths[m.causes.index(c)] for m in (men, women) if c in m.causes) for c in causes
    ]
    left_out: dict[int, LeftOut] = {}
    for row in (*men.left_out, *women.left_out):
        earlier = left_out.get(row.year, LeftOut(row.year, 0, 0))
        # Each sex has the whole country's deaths of unknown sex.
        left_out[row.year] = LeftOut(
            row.year,
            earlier.unknown_age + row.unknown_age,
            max(earlier.unknown_sex, row.unknown_sex),
        )
    return replace(
        men,
        sex=BOTH,
        causes=causes,
        deaths=np.array(deaths),
        exposure=men.exposure + women.exposure,
        complete=men.complete and women.complete,
        interpolated=tuple(sorted({*men.interpolated, *women.interpolated})),
        recoded=tuple(sorted({*men.recoded, *women.recoded})),
        left_out=tuple(sorted(left_out.values())),
        history=tuple(dict.fromkeys(notes)),
    )


def _of_one_sex(note: str, sex: str) -> str:
    label = sex.capitalize()
    return note.labelled(label) if isinstance(note, Caution) else f"{label}: {note}"
