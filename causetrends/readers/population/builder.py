"""One population from every piece that has rows of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located
from causetrends.core.frames import positions_by
from causetrends.core.mortality import Mortality, population_label, years_between
from causetrends.core.panel import Key
from causetrends.core.text import counted, year_spans
from causetrends.icd.cause_groups import CauseGroups, load_groups
from causetrends.icd.redistribution import ILL_DEFINED, redistribute
from causetrends.readers import limits
from causetrends.readers.checks import magnitudes
from causetrends.readers.checks.completeness import with_completeness
from causetrends.readers.checks.subtotals import Subtotals, subtotals_of
from causetrends.readers.counts import ByAge, Deaths
from causetrends.readers.files import cells
from causetrends.readers.labels.spellings import SEXES, UNKNOWN
from causetrends.readers.layouts import hmd, who
from causetrends.readers.options import Kind, Piece, Reading
from causetrends.readers.population import coded, named
from causetrends.readers.population.both_sexes import BOTH, EACH
from causetrends.readers.population.common_grid import assemble, joined, usable_years
from causetrends.readers.population.exposure import Exposure, added_up, exposure_of
from causetrends.readers.population.spans import NO_POPULATION, longest_span, span_notes

Years: TypeAlias = tuple[int | None, int | None]
OWN_CAUSES = "own"


class _Split:
    """A piece's rows by population, taken out only when they are asked for."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        self.positions: dict[Key, np.ndarray] = positions_by(piece.rows, ["country", "sex"])
        self._none, self._last = piece.rows[:0], dict[Key, pd.DataFrame]()

    def of(self, key: Key, years: range | None = None) -> pd.DataFrame:
        if key not in self.positions:
            return self._none
        # Each step of building a population asks again.
        if key not in self._last:
            self._last = {key: self.piece.rows.iloc[self.positions[key]]}
        rows = self._last[key]
        if years is None or (kept := rows["year"].between(years[0], years[-1])).all():
            return rows
        return rows[kept]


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
    longest_span: bool
    reading: Reading
    _subtotals: dict[tuple[str, range], Subtotals] = field(default_factory=dict)

    @cached_property
    def _deaths(self) -> list[_Split]:
        return [_Split(piece) for piece in self.pieces if not piece.kind.is_exposure]

    @cached_property
    def _exposure(self) -> list[_Split]:
        """A table of deaths' own comes first, and what its rates imply last."""
        order = {Kind.OWN_EXPOSURE: -1, Kind.IMPLIED_EXPOSURE: 1}
        found = (piece for piece in self.pieces if piece.kind.is_exposure)
        return [_Split(piece) for piece in sorted(found, key=lambda p: order.get(p.kind, 0))]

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
            deaths, exposure = self._gathered(key, parts, span, excusing=self.longest_span)
            if self.longest_span:
                usable = self._usable(key, span, deaths, exposure, notes)
                if usable != span:
                    span = usable or span
                    deaths, exposure = self._gathered(key, parts, span, excusing=bool(usable))
            deaths.history = list(dict.fromkeys([*notes, *exposure.notes, *deaths.history]))
            m = own = assemble(key, deaths, exposure.counts, span, self.longest_gap, self.source)
            if deaths.ungrouped:
                own = assemble(key, deaths.ungrouped, exposure.counts, span, self.longest_gap, "")
            pieces = [each.piece for each in parts if len(each.of(key, span))]
            with located(self.source):
                m = self._checked(m, own, pieces, exposure)
            return redistribute(m) if self.redistribute else m

    def _gathered(
        self, key: Key, parts: list[_Split], span: range, *, excusing: bool
    ) -> tuple[Deaths, Exposure]:
        kinds: dict[Kind, list[_Split]] = {}
        notes = []
        for each in parts:
            if len(each.of(key, span)):
                kinds.setdefault(each.piece.kind, []).append(each)
                notes += each.piece.notes
        rows = {kind: _stacked(own, key, span) for kind, own in kinds.items()}
        for own in rows.values():
            cells.refuse_faults(own)
        exposure = self._exposure_of(key, span)
        groups = self._groups_for(rows)
        found = {
            kind.value: self._counted(kind, own, key, span, groups, excusing)
            for kind, own in rows.items()
        }
        deaths = joined(found) if found else Deaths()
        deaths.history = [*notes, *deaths.history]
        if Kind.CODED in rows and any(p.kind is Kind.OWN_EXPOSURE for p in self.pieces):
            _to_ages_with_exposure(deaths, exposure.counts)
        return deaths, exposure

    def _exposure_of(self, key: Key, span: range) -> Exposure:
        found = exposure_of((each.piece, each.of(key, span)) for each in self._exposure)
        if key[1] == BOTH and not found.counts:
            return added_up(*(self._exposure_of((key[0], sex), span) for sex in EACH))
        return found

    def _usable(
        self, key: Key, span: range, deaths: Deaths, exposure: Exposure, notes: list[str]
    ) -> range | None:
        """An end that the user chose is not moved."""
        counts, people = usable_years(deaths, exposure.counts)
        chosen = self.years[key[0]] or (None, None)
        fixed = [end for end, given in zip((span[0], span[-1]), chosen, strict=True) if given]
        if found := longest_span(counts, people, self.longest_gap, fixed):
            reasons = (
                {year: NO_POPULATION for year in counts if year not in people}
                | {year: "no ages" for year in deaths.counts if year not in counts}
                | deaths.unusable
            )
            notes += span_notes(found, reasons, counts.keys() & people.keys())
        return found

    def _checked(
        self, m: Mortality, own: Mortality, pieces: list[Piece], exposure: Exposure
    ) -> Mortality:
        if exposure.is_from(Kind.EXPOSURE, Kind.OWN_EXPOSURE):
            magnitudes.check_population_unit(m)
        m = magnitudes.with_revisions_checked(m, own_causes=self.groups is None)
        subtotals = self._subtotals_of(m.country, range(m.years[0], m.years[-1] + 1))
        m = with_completeness(m, pieces, subtotals, self.reading.total, own)
        return magnitudes.with_coverage_checked(m) if exposure.is_from(Kind.WPP_POPULATION) else m

    def _subtotals_of(self, country: str, span: range) -> Subtotals:
        """From all sexes, so that they get the same causes."""
        if (country, span) not in self._subtotals:
            parts = [each for each in self._deaths if each.piece.kind is Kind.NAMED]
            rows = [each.of((country, sex), span) for each in parts for sex in SEXES[:3]]
            found = Subtotals()
            if rows := [own for own in rows if len(own)]:
                found = subtotals_of(pd.concat(rows), self.reading.total)
            self._subtotals[country, span] = found
        return self._subtotals[country, span]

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
        return span, ([f"Left out for lack of exposure: {year_spans(left)}."] if left else [])

    def _groups_for(self, rows: dict[Kind, pd.DataFrame]) -> CauseGroups | None:
        groups = self.groups
        if self.own_causes and Kind.WHO_DEATHS in rows:
            raise DataError(
                "WHO's lists have no causes in common, so they cannot give the causes 'own'. Set "
                "the option causes to a set of groups, such as five."
            )
        if groups is None and not self.own_causes:
            whole = Kind.CODED in rows and coded.covers_all_chapters(rows[Kind.CODED])
            groups = self._five if whole or Kind.WHO_DEATHS in rows else None
        if groups and self.covid:
            groups = groups.with_covid(self.covid)
        elif self.covid:
            raise DataError(
                "The option covid puts COVID-19 into a cause group, but these data are not read "
                "into groups. Set the option causes too, or leave covid out."
            )
        return groups.with_chapter(ILL_DEFINED) if groups and self.redistribute else groups

    def _counted(
        self,
        kind: Kind,
        rows: pd.DataFrame,
        key: Key,
        span: range,
        groups: CauseGroups | None,
        excusing: bool,
    ) -> Deaths:
        same = [each for each in self._deaths if each.piece.kind is kind]
        unknown = _stacked(same, (key[0], UNKNOWN), span)
        if kind is Kind.WHO_DEATHS and groups:
            deaths = who.deaths_by_year(rows, groups, excusing=excusing)
            unknown = unknown[~unknown["year"].isin(deaths.unusable)]
            deaths.unknown_sex = who.unknown_sex_by_year(unknown, groups)
            return deaths
        if kind is Kind.CODED:
            deaths = coded.deaths_by_year(rows, groups, self._ages[key[0]])
            deaths.unknown_sex = coded.total_by_year(unknown)
            return deaths
        if kind is Kind.NAMED:
            cells.refuse_duplicates(rows, ["year", "age", "cause"])
            subtotals = self._subtotals_of(key[0], span)
            members = groups.causes_among(list(rows["cause"].unique())) if groups else None
            rows, notes = named.counted_once(rows, subtotals, members)
            deaths = named.deaths_by_year(
                rows,
                absent_is_zero=self.reading.absent == "zero",
                unmodelled=all(each.piece.unmodelled for each in same),
            )
            deaths.history += notes
            unknown, _ = named.counted_once(unknown, subtotals, None)
            deaths.unknown_sex = named.total_by_year(unknown)
            return deaths.grouped(members) if members else deaths
        if kind is Kind.HMD_RATES:
            rows = hmd.deaths_from_rates(rows, _stacked(self._exposure, key, span))
        deaths = hmd.deaths_by_year(rows)
        return deaths.grouped(groups.causes_among(deaths.causes)) if groups else deaths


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
        Caution(
            f"Left out for lack of population: {lost} at ages {end:.0f}+.",
            topic="The oldest ages have deaths but no population, and are left out.",
            advice="To keep those ages, name a file of their exposure with the option population.",
        )
    )
