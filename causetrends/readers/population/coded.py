"""Deaths by ICD code or range of codes, added up into cause groups.

A code without a row has no deaths. Rows may hold other rows, and `ALL` holds every one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, Mask
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located
from causetrends.core.frames import keyed
from causetrends.core.mortality import OTHER
from causetrends.core.text import counted, listed, year_spans
from causetrends.icd.allocation import allocate_nested
from causetrends.icd.cause_groups import CauseGroups, load_groups
from causetrends.icd.code_lists import CodeList, code_lists
from causetrends.icd.nesting import children_of
from causetrends.readers import limits
from causetrends.readers.counts import ByAge, Deaths
from causetrends.readers.files import cells
from causetrends.readers.labels.codes import (
    NO_CAUSE,
    REST,
    code_set,
    groups_cut_short,
    touches_every_chapter,
    unlisted_codes,
)
from causetrends.readers.labels.spellings import ALL, UNKNOWN

# A table may hide a count under ten by leaving its row out. That matters above this share.
_HIDDEN_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class _Block:
    """The years of one revision and one set of files. `deaths` is code by cell, NaN if withheld."""

    rows: pd.DataFrame
    code_list: CodeList
    codes: list[str]
    sets: list[int]
    children: Mapping[int | None, list[int]]
    cells: pd.MultiIndex
    deaths: Floats
    absent: Mask
    notes: list[str]

    @classmethod
    def of(cls, rows: pd.DataFrame, revision: int) -> _Block:
        rows, notes = _without_injuries(rows, revision)
        code, distinct = pd.factorize(rows["code"], sort=True)
        cell, index = pd.MultiIndex.from_frame(rows[["year", "age"]]).factorize()
        assert isinstance(index, pd.MultiIndex)
        deaths, absent = (
            np.zeros((len(distinct), len(index))),
            np.ones((len(distinct), len(index)), bool),
        )
        deaths[code, cell], absent[code, cell] = rows["deaths"], False
        codes = list(distinct)
        sets = [code_set(revision, each) for each in codes]
        for place in (place for place, each in enumerate(codes) if each.startswith(REST)):
            sets[place] &= ~reduce(or_, sets[:place] + sets[place + 1 :], 0)
        children = children_of(codes, sets, deaths)
        children[None] = [row for row in children[None] if codes[row] != ALL]
        code_list = code_lists()[f"icd{revision}"]
        return cls(rows, code_list, codes, sets, children, index, deaths, absent, notes)

    @property
    def total(self) -> Floats:
        """The weights of the rows that add up to everything in the table."""
        whole = [self.codes.index(ALL)] if ALL in self.codes else self.children[None]
        return np.isin(np.arange(len(self.codes)), whole) * 1.0

    @property
    def has_every_chapter(self) -> bool:
        return touches_every_chapter(self.code_list, self.sets) and not unlisted_codes(self.rows)

    def own_causes(self) -> dict[str, Floats]:
        """The outermost rows. One that is withheld anywhere is left to any total."""
        labels = self.rows.groupby("code")["label"].first()
        rows = [
            r
            for r in self.children[None]
            if ALL not in self.codes or not np.isnan(self.deaths[r]).any()
        ]
        if withheld := [labels[self.codes[r]] for r in self.children[None] if r not in rows]:
            self.notes.append(f"Partly withheld, and so left in {OTHER}: {listed(withheld)}.")
        limits.check_size("The table", len(rows), limits.CAUSES, "causes")
        return {labels[self.codes[r]]: np.arange(len(self.codes)) == r for r in rows}

    def grouped(self, groups: CauseGroups) -> dict[str, Floats]:
        if short := groups_cut_short(self.rows, groups):
            raise DataError(
                f"Rows of {listed(short)} are not in this extract. Add them, or give cause groups "
                "for the codes that it has, or the causes 'own'."
            )
        totals = self.deaths.sum(axis=1)
        plan = allocate_nested(groups, self.code_list, self.codes, self.sets, self.children, totals)
        self.notes.extend(plan.notes)
        return dict(zip(groups.names, plan.weights, strict=True))

    def summed(self, weights: Floats) -> Floats:
        """Cause by cell. A cell that is withheld, or may be, never counts as zero."""
        needed = np.array(self.codes)[weights.any(axis=0)]
        rows = self.rows[self.rows["code"].isin(needed)]
        cells.refuse_problems(rows)
        cells.refuse(
            rows,
            rows["deaths"].isna(),
            "The deaths are blank in {year}, and a blank is not a zero. Fill it in.",
        )
        found = weights @ np.nan_to_num(self.deaths)
        if (found < -1e-3 * np.maximum(self.total @ np.nan_to_num(self.deaths), 50)).any():
            raise DataError("The causes add up to more than all deaths. Correct the total.")
        hidden = (
            np.abs(weights)
            @ self.absent
            * (self.rows["hidden"].max() if "hidden" in self.rows else 0)
        )
        if (unsure := (hidden > _HIDDEN_SHARE * found.clip(0)).any(axis=0)).any():
            year, age = self.cells[unsure.argmax()]
            raise DataError(
                f"Rows are missing at age {age} in {year}, and may be suppressed. Export again "
                "with zero and suppressed values shown, in wider groups if need be."
            )
        if hidden.any():
            self.notes.append(
                Caution(
                    "A few rows are absent, with under ten deaths each, and are left out.",
                    advice="To see which, export again with zero and suppressed values shown.",
                )
            )
        return found.clip(0)


def _without_injuries(rows: pd.DataFrame, revision: int) -> tuple[pd.DataFrame, list[str]]:
    """A violent death may be listed by its external cause, and again by its injury."""
    codes = rows["code"].drop_duplicates()
    external, injury = (r"[V-Y]", r"[ST]") if revision == 10 else (r"E[89]", r"N?[89]")
    repeats = codes[codes.str.match(injury)]
    if repeats.empty or not codes.str.match(external).any():
        return rows, []
    note = "Codes for the nature of an injury repeat the external causes, and are left out."
    return rows[~rows["code"].isin(repeats)], [note]


def _blocks(rows: pd.DataFrame) -> list[_Block]:
    cells.refuse_duplicates(rows, ["year", "age", "code"])
    cells.refuse_negative(rows, ["deaths"])
    if (rows["age"] != ALL).any():
        rows = rows[rows["age"] != ALL]
    years = rows.groupby("year").agg(icd=("icd", "unique"), files=("file", "unique"))
    if len(mixed := years.index[years["icd"].map(len) > 1]):
        raise DataError(f"{rows['file'].iloc[0]}: {mixed[0]} has several ICD revisions. Keep one.")
    blocks = []
    sources = [years["icd"].map(min), years["files"].map(listed)]
    for (revision, files), own in keyed(years.groupby(sources)):
        with located(files):
            blocks.append(_Block.of(rows[rows["year"].isin(own.index)], revision))
    return blocks


def covers_all_chapters(rows: pd.DataFrame) -> bool:
    return not groups_cut_short(rows, load_groups("five")) and all(
        touches_every_chapter(
            code_lists()[f"icd{icd}"], (code_set(icd, each) for each in own["code"].unique())
        )
        for (icd, _), own in keyed(rows[["icd", "file", "code"]].groupby(["icd", "file"]))
    )


def deaths_by_year(
    rows: pd.DataFrame, groups: CauseGroups | None, ages: Mapping[int, Sequence[str]]
) -> Deaths:
    """One population's deaths in the `groups`, or else in the table's own outermost causes.

    `ages` has each year's labels in the whole table, since an age without deaths has no rows.
    """
    blocks = _blocks(rows)
    found = Deaths(complete=all(ALL in b.codes or b.has_every_chapter for b in blocks))
    plans = []
    for block in blocks:
        with located(block.rows["file"].iloc[0]):
            plans.append(block.grouped(groups) if groups else block.own_causes())
    names = list(dict.fromkeys(name for plan in plans for name in plan))
    absent = [n for n in names if not any(plan[n].any() for plan in plans)] if groups else []
    if absent and not all(block.has_every_chapter for block in blocks):
        raise DataError(
            f"{rows['file'].iloc[0]}: There is no row of {listed(absent)}, so this is an "
            "extract. Give cause groups for the codes that it has, or the causes 'own'."
        )
    unmapped = []
    for block, plan in zip(blocks, plans, strict=True):
        weights = np.array([plan.get(name, 0 * block.total) for name in names], float).reshape(
            -1, len(block.codes)
        )
        remainder = block.total - weights.sum(axis=0)
        with located(block.rows["file"].iloc[0]):
            counts = block.summed(np.vstack([weights, remainder]))
            _add_years(found, block, counts, ages)
        rest = np.nan_to_num(block.deaths).sum(axis=1) * (remainder > 0)
        unmapped.append(pd.Series(rest, block.codes).drop(ALL, errors="ignore"))
        found.history += block.notes
    found.causes = (*names, OTHER if names else ALL)
    if not any(each.counts[-1].max() > 0.05 for each in found.counts.values()) and names:
        found.drop_last_cause()
    elif groups:
        found.history.append(_unmapped_note(pd.concat(unmapped), found))
    if not found.complete:
        found.history.append("The source holds only some causes of death.")
    return found


def _add_years(
    found: Deaths, block: _Block, counts: Floats, ages: Mapping[int, Sequence[str]]
) -> None:
    table = pd.DataFrame(counts.T, block.cells)
    for year, part in keyed(table.groupby(level=0)):
        by_age = part.droplevel(0).rename(index={ALL: "0+"})
        with located(f"year {year}"):
            grid = AgeGrid.from_labels(set(ages[year]) - {UNKNOWN, ALL} or ["0+"])
        found.counts[year] = ByAge(grid, by_age.reindex(grid.labels, fill_value=0).to_numpy().T)
        found.unknown_age[year] = float(by_age.reindex([UNKNOWN]).sum().sum())
        found.icd[year] = block.code_list.revision


def _unmapped_note(by_code: pd.Series, found: Deaths) -> str:
    totals = np.sum([each.counts.sum(axis=1) for each in found.counts.values()], axis=0)
    by_code = by_code.groupby(level=0).sum()
    parts = [f"{code} ({count:,.0f})" for code, count in by_code[by_code > 0].nlargest(3).items()]
    uncoded = by_code.get(NO_CAUSE, 0)
    return (
        f"In no group, and so in {OTHER}: {counted(totals[-1], 'death')} in "
        f"{year_spans(found.counts)} ({totals[-1] / totals.sum():.1%})"
        + (f", of which {uncoded:,.0f} have no cause" if uncoded else "")
        + (f". The largest rows are {listed(parts)}." if parts else ".")
    )


def total_by_year(rows: pd.DataFrame) -> dict[int, float]:
    totals: dict[int, float] = {}
    for block in _blocks(rows) if len(rows) else ():
        cell_totals = pd.Series(block.summed(block.total[None])[0], block.cells)
        sums = cell_totals.groupby(level=0).sum()
        totals.update(zip(sums.index, sums, strict=True))
    return totals
