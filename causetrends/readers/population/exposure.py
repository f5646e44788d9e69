"""One population's exposure, from whichever sources have each year."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import divide
from causetrends.core.cautions import serious
from causetrends.core.errors import DataError
from causetrends.core.text import year_spans
from causetrends.readers.counts import ByAge
from causetrends.readers.files import cells
from causetrends.readers.layouts import hmd, who
from causetrends.readers.options import Kind, Piece
from causetrends.readers.population import named

_READERS = {Kind.WHO_POPULATION: who, Kind.HMD_EXPOSURE: hmd}
# Rates move by about as much in two or three years.
_LARGE_STEP = 0.05


@dataclass
class Exposure:
    """Each dictionary is by year."""

    counts: dict[int, ByAge] = field(default_factory=dict)
    origin: dict[int, tuple[Kind, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def is_from(self, *kinds: Kind) -> bool:
        return any(kind in kinds for kind, _ in self.origin.values())


def exposure_of(sources: Iterable[tuple[Piece, pd.DataFrame]]) -> Exposure:
    """Each year from the first source that has it by age. Two of one kind must agree."""
    found = Exposure()
    for piece, rows in sources:
        if rows.empty:
            continue
        cells.refuse_faults(rows)
        kind, file = piece.kind, rows["file"].iloc[0]
        own = _READERS.get(kind, named).exposure_by_year(rows)
        for year in sorted(own.keys() & found.counts.keys()):
            first_kind, first_file = found.origin[year]
            if first_kind is kind and not own[year].agrees_with(found.counts[year]):
                raise DataError(
                    f"{first_file} and {file} have different exposures for {year}. "
                    "Keep one of them."
                )
        new = [
            y
            for y in own
            if y not in found.counts or (found.counts[y].is_ageless and not own[y].is_ageless)
        ]
        if not new:
            continue
        found.notes += piece.notes
        if kind is Kind.WPP_POPULATION or any(k is not kind for k, _ in found.origin.values()):
            found.notes.append(_note_of_join(kind, own, new, found.counts))
        found.counts |= {year: own[year] for year in new}
        found.origin |= dict.fromkeys(new, (kind, file))
    found.counts = dict(sorted(found.counts.items()))
    return found


def added_up(men: Exposure, women: Exposure) -> Exposure:
    """In the years in which both have the same ages."""
    counts = {
        year: ByAge(own.ages, own.counts + women.counts[year].counts)
        for year, own in men.counts.items()
        if year in women.counts and own.ages == women.counts[year].ages
    }
    return Exposure(counts, men.origin, [*men.notes, "Exposure is that of men and women added up."])


def _note_of_join(
    kind: Kind, own: dict[int, ByAge], new: list[int], earlier: dict[int, ByAge]
) -> str:
    """Two sources differ, and every rate steps by that much where they meet."""
    note = f"Exposure for {year_spans(new)} is from {kind.value}."
    shared = [year for year in own.keys() & earlier.keys() if year not in new]
    if not shared:
        return note
    year = min(shared, key=lambda each: (min(abs(each - other) for other in new), -each))
    grids = [own[year].ages, earlier[year].ages]
    if len({(grid.edges[0], grid.edges[-1]) for grid in grids}) > 1:
        return note
    grid = AgeGrid.shared(grids)
    mine, theirs = own[year].on(grid), earlier[year].on(grid)
    if not (mine.any() and theirs.any()):
        return note
    # The oldest ages are few, differ most, and have most of the deaths.
    deaths = theirs * np.exp(0.1 * np.minimum(grid.midpoints, 100)) * (mine > 0)
    step = float(divide(theirs, mine) @ deaths / deaths.sum()) - 1 if deaths.any() else 0.0
    note += (
        f" In {year} it differs from the other source by {mine.sum() / theirs.sum() - 1:+.1%}, "
        f"and death rates by about {step:+.1%}, so the rates jump where the two sources meet."
    )
    if abs(step) > _LARGE_STEP:
        return serious(
            note,
            topic="Death rates jump where two sources of population meet.",
            advice="Use one source for all years: name its file with the option population.",
        )
    return note
