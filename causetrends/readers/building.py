"""One population from every piece that has rows of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from causetrends.core.errors import DataError, located
from causetrends.core.mortality import Mortality, population_label, years_between
from causetrends.core.panel import Key
from causetrends.core.text import counted, year_spans
from causetrends.icd.cause_groups import CauseGroups, load_groups
from causetrends.icd.redistribution import ILL_DEFINED, redistribute
from causetrends.readers import coded, hmd, limits, long_table, who
from causetrends.readers.assemble import ByAge, Deaths, assemble, joined
from causetrends.readers.reading import Kind, Piece
from causetrends.readers.spellings import UNKNOWN

Years: TypeAlias = tuple[int | None, int | None]
OWN_CAUSES = "own"
_EXPOSURE_READERS = {Kind.WHO_POPULATION: who, Kind.HMD_EXPOSURE: hmd}


class _Split:
    """A piece's rows by population, taken out only when they are asked for."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        self.positions: dict[Key, np.ndarray] = piece.rows.groupby(["country", "sex"]).indices

    def of(self, key: Key, years: range | None = None) -> pd.DataFrame:
        rows = self.piece.rows.iloc[self.positions.get(key, [])]
        return rows if years is None else rows[rows["year"].isin(years)]


@dataclass(frozen=True)
class Builder:
    """`groups` is None for the default causes, which are the source's own if `own_causes`."""

    source: str
    pieces: list[Piece]
    groups: CauseGroups | None
    own_causes: bool
    covid: str | None
    redistribute: bool
    years: dict[str, Years | None]
    longest_gap: int

    @cached_property
    def _deaths(self) -> list[_Split]:
        return [_Split(piece) for piece in self.pieces if not piece.kind.is_exposure]

    @cached_property
    def _exposure(self) -> list[_Split]:
        """A table of deaths' own comes first."""
        found = (piece for piece in self.pieces if piece.kind.is_exposure)
        return [_Split(p) for p in sorted(found, key=lambda p: p.kind is not Kind.OWN_EXPOSURE)]

    @cached_property
    def _ages(self) -> pd.Series:
        coded_rows = [piece.rows for piece in self.pieces if piece.kind is Kind.CODED]
        keys = pd.concat(rows[["country", "year", "age"]].drop_duplicates() for rows in coded_rows)
        return keys.groupby(["country", "year"])["age"].unique()

    @cached_property
    def _five(self) -> CauseGroups:
        return load_groups("five")

    def sexes(self, country: str, *, totals: bool) -> set[str]:
        """Without `totals`, both sexes together are left out where a source adds them to each."""
        found = set()
        for each in self._deaths:
            own = {sex for code, sex in each.positions if code == country} - {UNKNOWN}
            found |= own - {"both"} or own if each.piece.totals and not totals else own
        return found

    def build(self, key: Key) -> Mortality:
        with located(population_label(*key)):
            parts = [each for each in self._deaths if key in each.positions]
            span, notes = self._span(key, parts)
            kinds: dict[Kind, list[_Split]] = {}
            for each in parts:
                if len(each.of(key, span)):
                    kinds.setdefault(each.piece.kind, []).append(each)
                    notes += each.piece.notes
            rows = {kind: _stacked(own, key, span) for kind, own in kinds.items()}
            exposure = self._exposure_of(key, span, notes)
            groups = self._groups_for(rows)
            found = {
                kind.value: self._counted(kind, own, key, span, groups)
                for kind, own in rows.items()
            }
            deaths = joined(found) if found else Deaths()
            deaths.history = list(dict.fromkeys([*notes, *deaths.history]))
            if Kind.CODED in rows and any(p.kind is Kind.OWN_EXPOSURE for p in self.pieces):
                _to_ages_with_exposure(deaths, exposure)
            m = assemble(key, deaths, exposure, span, self.longest_gap, self.source)
            return redistribute(m) if self.redistribute else m

    def _span(self, key: Key, parts: list[_Split]) -> tuple[range, list[str]]:
        """HMD's deaths may run past its exposures. An end that the user chose is not moved."""
        years = pd.concat(each.of(key)["year"] for each in parts)
        kept = years_between(range(years.min(), years.max() + 1), self.years[key[0]])
        limits.check_size(self.source, len(kept), limits.YEARS, "years")
        first, last = kept[0], kept[-1]
        exposed = [
            year
            for each in self._exposure
            for year in each.of(key)["year"].unique()
            if year in kept
        ]
        if exposed and all(each.piece.kind in (Kind.HMD_DEATHS, Kind.HMD_RATES) for each in parts):
            chosen = self.years[key[0]] or (None, None)
            first, last = first if chosen[0] else min(exposed), last if chosen[1] else max(exposed)
        left = set(kept) - set(span := range(first, last + 1))
        return span, [f"Left out for lack of exposure: {year_spans(left)}."] * bool(left)

    def _groups_for(self, rows: dict[Kind, pd.DataFrame]) -> CauseGroups | None:
        groups = self.groups
        if self.own_causes and Kind.WHO_DEATHS in rows:
            raise DataError("WHO's lists have no causes in common. Give cause groups.")
        if groups is None and not self.own_causes:
            whole = Kind.CODED in rows and coded.covers_all_chapters(rows[Kind.CODED])
            groups = self._five if whole or Kind.WHO_DEATHS in rows else None
        if groups and self.covid:
            groups = groups.with_covid(self.covid)
        elif self.covid:
            raise DataError("covid places COVID-19 among cause groups. Give causes too.")
        return groups.with_chapter(ILL_DEFINED) if groups and self.redistribute else groups

    def _counted(
        self, kind: Kind, rows: pd.DataFrame, key: Key, span: range, groups: CauseGroups | None
    ) -> Deaths:
        same = [each for each in self._deaths if each.piece.kind is kind]
        unknown = _stacked(same, (key[0], UNKNOWN), span)
        if kind is Kind.WHO_DEATHS and groups:
            deaths = who.deaths_by_year(rows, groups)
            deaths.unknown_sex = who.unknown_sex_by_year(unknown, groups)
            return deaths
        if kind is Kind.CODED:
            deaths = coded.deaths_by_year(rows, groups, self._ages[key[0]])
            deaths.unknown_sex = coded.total_by_year(unknown)
            return deaths
        if kind is Kind.NAMED:
            deaths = long_table.deaths_by_year(rows)
            deaths.unknown_sex = long_table.total_by_year(unknown)
        else:
            if kind is Kind.HMD_RATES:
                rows = hmd.deaths_from_rates(rows, _stacked(self._exposure, key, span))
            deaths = hmd.deaths_by_year(rows)
        return deaths.grouped(groups.causes_among(deaths.causes)) if groups else deaths

    def _exposure_of(self, key: Key, span: range, notes: list[str]) -> dict[int, ByAge]:
        """Each year from the first source that has it. Two of one kind must agree."""
        found: dict[int, ByAge] = {}
        origin: dict[int, tuple[Kind, str]] = {}
        for each in self._exposure:
            if not len(rows := each.of(key, span)):
                continue
            kind, file = each.piece.kind, rows["file"].iloc[0]
            own = _EXPOSURE_READERS.get(kind, long_table).exposure_by_year(rows)
            for year in sorted(own.keys() & found.keys()):
                if origin[year][0] is kind and not own[year].agrees_with(found[year]):
                    raise DataError(
                        f"{origin[year][1]} and {file} have different exposures for {year}. "
                        "Keep one of them."
                    )
            if new := own.keys() - found.keys():
                notes += each.piece.notes
                notes += [f"Exposure for {year_spans(new)} is from {kind.value}."] * any(
                    k is not kind for k, _ in origin.values()
                )
            found, origin = own | found, dict.fromkeys(own, (kind, file)) | origin
        return dict(sorted(found.items()))


def _stacked(parts: list[_Split], key: Key, span: range) -> pd.DataFrame:
    frames = [each.of(key, span) for each in parts]
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def _to_ages_with_exposure(deaths: Deaths, exposure: dict[int, ByAge]) -> None:
    """CDC WONDER has deaths at single ages over 84, but no population."""
    end = max((each.ages.edges[-1] for each in exposure.values()), default=np.inf)
    grids = [each.ages for each in deaths.counts.values()]
    if not grids or not all(end in grid.edges[1:-1] for grid in grids):
        return
    before = sum(each.counts.sum() for each in deaths.counts.values())
    for year, each in deaths.counts.items():
        grid = each.ages.between(0, end - 1)
        deaths.counts[year] = ByAge(grid, each.on(grid))
    lost = counted(before - sum(each.counts.sum() for each in deaths.counts.values()), "death")
    deaths.history.append(
        f"Left out for lack of population: {lost} at ages {end:.0f}+. Another source can give it."
    )
