"""Which named causes hold which others, by their labels and by their arithmetic."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats
from causetrends.core.cautions import Caution, Severity
from causetrends.core.mortality import OTHER
from causetrends.icd.code_lists import code_lists
from causetrends.readers.labels.cause_labels import codes_in, codes_text
from causetrends.readers.labels.codes import touches_every_chapter
from causetrends.readers.labels.spellings import ALL, UNKNOWN
from causetrends.readers.labels.words import folded, is_remainder, words_in
from causetrends.readers.ledger import some
from causetrends.readers.options import NONE, SUM

_OF_WHICH = re.compile(
    r"\W*(of which|darunter|dar\.|davon|dont|di cui|de los cuales|waarvan|varav)"
)
_REST_OF = re.compile(r"\b(rest[eo]?|remainder|remaining|residual|ubrige|overige|ovriga)\b")
_OUTLINE = re.compile(r"(\d+(?:\.\d+)*)\.?(?:\s|$)")
# The search for sums grows with the cube of the causes.
_MOST_SEARCHED, _CELLS_SEARCHED = 300, 600
_FEWEST_DEATHS = 50


@dataclass
class Subtotals:
    """Of one country's named causes.

    Attributes
    ----------
    total
        The cause that the arithmetic shows to be all the others' sum.
    has_total
        Whether there is a total, under that name or as `ALL`.
    holder
        For each cause that lies inside another, that other.
    overlapping
        Pairs that share some codes, while neither holds the other.
    is_extract
        Whether the codes in the labels leave whole chapters out.
    """

    total: str | None = None
    has_total: bool = False
    holder: dict[str, str] = field(default_factory=dict)
    overlapping: list[tuple[str, str]] = field(default_factory=list)
    is_extract: bool = False
    notes: list[str] = field(default_factory=list)

    def holders(self, cause: str) -> list[str]:
        outer = self.holder.get(cause)
        return [] if outer is None else [outer, *self.holders(outer)]


def subtotals_of(rows: pd.DataFrame, total: str | None) -> Subtotals:
    """`total` is the option, which may rule out that any cause is the total or holds another."""
    found = Subtotals(has_total=bool((rows["cause"] == ALL).any()))
    if total == SUM:
        return found
    rows = rows[rows["fault"].isna()] if "fault" in rows else rows
    by_age = rows[~rows["age"].isin([ALL, UNKNOWN])]
    rows = by_age if len(by_age) else rows
    cause, names = pd.factorize(rows["cause"])
    cell = rows.groupby(["sex", "year", "age"], sort=False).ngroup().to_numpy()
    table = np.zeros((len(names), cell.max(initial=-1) + 1))
    table[cause, cell] = rows["deaths"]
    deaths = dict(zip(names, table[:, (table >= 0).all(axis=0)], strict=True))
    causes = [name for name in deaths if name != ALL]
    if len(causes) < 2 or not table.size or (ALL in deaths and _is_sum(deaths, ALL, causes)):
        return found
    first = rows.drop_duplicates("cause").set_index("cause")
    codes = {n: codes_in(str(first.get("code", {}).get(n))) or codes_in(n) for n in causes}
    outlines = {n: _OUTLINE.match(str(first.get("outline", {}).get(n, n))) for n in causes}
    _nest_by_labels(found, deaths, codes, {n: f"{own[1]}." for n, own in outlines.items() if own})
    if len(causes) <= _MOST_SEARCHED:
        _nest_by_sums(found, deaths)
    outermost = [name for name in causes if name not in found.holder]
    if ALL in deaths:
        _nest_by_total(found, deaths, outermost)
    elif total != NONE:
        _find_total(found, deaths, outermost, codes)
    _look_over(found, deaths, codes)
    return found


def _is_within(inner: Floats, outer: Floats) -> bool:
    """Published tables round each row separately, some of them to fives."""
    if (outer % 5 == 0).all() and (inner % 5 == 0).all():
        return bool((inner <= outer + 5).all() and inner.sum() <= outer.sum())
    return bool((inner <= outer * 1.001 + 0.05).all())


def _is_sum(deaths: Mapping[str, Floats], whole: str, parts: list[str]) -> bool:
    """To within the rounding of each part."""
    missed = np.abs(deaths[whole] - sum(deaths[name] for name in parts))
    step = 5 if all((deaths[name] % 5 == 0).all() for name in parts) else 1
    close = missed <= step * (len(parts) + 1) / 2 + 1e-4 * deaths[whole]
    return bool(close.all() and missed.sum() <= 0.01 * deaths[whole].sum())


def _is_proven_sum(deaths: Mapping[str, Floats], whole: str, parts: list[str]) -> bool:
    """Causes in fixed proportions, such as a half, 30% and 20%, add up by chance."""
    own, table = deaths[whole], np.array([deaths[name] for name in parts])
    if len(parts) < 2 or own.sum() < _FEWEST_DEATHS or not _is_sum(deaths, whole, parts):
        return False
    scatter = np.linalg.norm(table - np.outer(table @ own / (own @ own), own), axis=1).max()
    enough = np.count_nonzero(own) > 3 and scatter > 1e-6 * np.linalg.norm(own)
    return bool(enough and np.linalg.norm(own - table.sum(axis=0)) < 0.3 * scatter)


def _parts_of(deaths: Mapping[str, Floats], whole: str, pool: list[str]) -> list[str]:
    """Those of the `pool` that come nearest to adding up to the `whole`."""
    from scipy.optimize import nnls

    own = deaths[whole]
    parts = [n for n in pool if n != whole and deaths[n].any() and _is_within(deaths[n], own)]
    if len(parts) < 2 or len(own) < len(parts) or _is_sum(deaths, whole, parts):
        return parts
    table = np.array([deaths[name] for name in parts])
    if table.sum() < own.sum():
        return parts
    cells = slice(None, None, 1 + len(own) // max(_CELLS_SEARCHED, 4 * len(parts)))
    scale = 1 / np.sqrt(own[cells] + 1)
    try:
        weights, _ = nnls((table[:, cells] * scale).T, own[cells] * scale, maxiter=30 * len(parts))
    except (RuntimeError, np.linalg.LinAlgError):
        return parts
    return [name for name, weight in zip(parts, weights, strict=True) if weight > 0.5]


def _nest_by_labels(
    found: Subtotals,
    deaths: Mapping[str, Floats],
    codes: Mapping[str, tuple[str, int] | None],
    outlines: Mapping[str, str],
) -> None:
    sets = {name: own for name, own in codes.items() if own}
    # A remainder may be labelled with the whole range of which it is the rest.
    rests = {name for name in sets if _REST_OF.search(folded(name))}
    ranges = [name for name in sets if sets[name][1].bit_count() > 1 and name not in rests]
    inside = {
        outer: [
            inner
            for inner, (scheme, own) in sets.items()
            if scheme == sets[outer][0] and not own & ~sets[outer][1]
            if own != sets[outer][1] or inner in rests
        ]
        for outer in sorted(ranges, key=lambda name: -sets[name][1].bit_count())
    }
    for outer, start in sorted(outlines.items(), key=lambda item: len(item[1])):
        below = [name for name, own in outlines.items() if own != start and own.startswith(start)]
        inside[outer] = [*inside.get(outer, []), *below]
    # A violent death may be listed by its external cause, and again by its injury.
    external, injuries = (
        [name for name, own in sets.items() if own[0] == "icd10" and not own[1] & ~chapter]
        for chapter in map(code_lists()["icd10"].parse, ("V00-Y99", "S00-T98"))
    )
    outer = ALL
    for name in codes:
        if not _OF_WHICH.match(folded(name)):
            outer = name
        elif outer != ALL:
            inside.setdefault(outer, []).append(name)
    if external:
        found.holder |= dict.fromkeys(injuries, max(external, key=lambda n: deaths[n].sum()))
    # The widest come first, so that the narrowest holder is the last to claim a cause.
    for outer, names in inside.items():
        # A row with fewer deaths than one inside its range is only the rest of that range.
        if all(_is_within(deaths[name], deaths[outer]) for name in names):
            found.holder |= {name: outer for name in names if name not in found.holders(outer)}


def _nest_by_sums(found: Subtotals, deaths: Mapping[str, Floats]) -> None:
    """The smallest first, so that a subtotal stands for its parts in the larger sums."""
    for whole in sorted((n for n in deaths if n != ALL), key=lambda name: deaths[name].sum()):
        pool = [n for n in deaths if n != ALL and n not in {*found.holder, *found.holders(whole)}]
        parts = _neighbours(deaths, whole, pool) or _parts_of(deaths, whole, pool)
        if _is_proven_sum(deaths, whole, parts):
            found.holder |= dict.fromkeys(parts, whole)


def _neighbours(deaths: Mapping[str, Floats], whole: str, pool: list[str]) -> list[str]:
    """The rows right after or before it, if they add up to it. That needs only a few cells."""
    place = pool.index(whole) if whole in pool else 0
    for rows in (pool[place + 1 :], pool[:place][::-1]):
        missed = np.abs(
            np.cumsum([0, *(deaths[name].sum() for name in rows)]) - deaths[whole].sum()
        )
        if _is_proven_sum(deaths, whole, run := rows[: missed.argmin()]):
            return run
    return []


def _nest_by_total(found: Subtotals, deaths: Mapping[str, Floats], outermost: list[str]) -> None:
    """If some of the causes add up to the total, the others lie inside those."""
    if _is_within(sum(deaths[name] for name in outermost), deaths[ALL]):  # type: ignore[arg-type]
        return
    if len(outermost) <= _MOST_SEARCHED and _is_sum(
        deaths, ALL, parts := _parts_of(deaths, ALL, outermost)
    ):
        for name in (name for name in outermost if name not in parts and deaths[name].any()):
            larger = [part for part in parts if _is_within(deaths[name], deaths[part])]
            # A list puts a cause's parts right after it.
            before = [part for part in larger if outermost.index(part) < outermost.index(name)]
            found.holder[name] = before[-1] if before else (larger or [ALL])[0]


def _find_total(
    found: Subtotals,
    deaths: Mapping[str, Floats],
    outermost: list[str],
    codes: Mapping[str, tuple[str, int] | None],
) -> None:
    largest = max(outermost, key=lambda name: deaths[name].sum())
    others = [name for name in outermost if name != largest and deaths[name].any()]
    holds_all = largest in found.holder.values() and not others
    if codes[largest] and re.search(r"\D\d\d-", str(codes_text(largest))):
        return
    if holds_all or _is_proven_sum(deaths, largest, others):
        found.total, found.has_total = largest, True
        found.holder = {inner: outer for inner, outer in found.holder.items() if outer != largest}
        found.notes.append(
            f"The cause {largest!r} holds all the others, and is read as their total."
        )
    elif len(others) > 1 and _is_sum(deaths, largest, others):
        found.notes.append(
            Caution(
                f"{largest!r} is as large as all other causes together.",
                topic="One cause is as large as all the others together.",
                advice="If it is their total, name it with the option total.",
            )
        )


def _cut_across(first: tuple[str, int], second: tuple[str, int]) -> bool:
    shared = first[1] & second[1] if first[0] == second[0] else 0
    return bool(shared) and (first == second or shared not in (first[1], second[1]))


def _look_over(
    found: Subtotals, deaths: Mapping[str, Floats], codes: Mapping[str, tuple[str, int] | None]
) -> None:
    """What is left among the outermost causes: overlaps, likely parts, and missing chapters."""
    kept = [name for name in codes if name not in found.holder and name != found.total]
    sets = {name: own for name in kept if (own := codes[name])}
    likely = []
    for first, second in combinations(kept if len(kept) <= _MOST_SEARCHED else (), 2):
        if is_remainder(first) or is_remainder(second) or not deaths[first] @ deaths[second]:
            continue
        if first in sets and second in sets:
            if _cut_across(sets[first], sets[second]):
                found.overlapping.append((first, second))
            continue
        inner, outer = sorted((first, second), key=lambda name: deaths[name].sum())
        if set(words_in(outer)) < set(words_in(inner)) and _is_within(deaths[inner], deaths[outer]):
            likely.append(f"{inner} in {outer}")
    if likely:
        found.notes.append(
            Caution.detailed(
                "Some causes may lie inside others",
                f"{some(likely)}.",
                Severity.SERIOUS,
                advice="If they do, deaths count twice: keep only causes that do not overlap, "
                "with the option where.",
            )
        )
    has_ranges = any(
        "-" in (codes_text(name) or "") or own[1].bit_count() > 10 for name, own in sets.items()
    )
    if ALL in deaths or found.total or len(sets) < len(kept) or not has_ranges or OTHER in kept:
        return
    schemes = {scheme for scheme, _ in sets.values()}
    # Short lists number their causes as ICD-9 numbers its first chapter.
    if schemes == {"icd10"} or max(own for _, own in sets.values()).bit_length() > 1400:
        found.is_extract = not any(
            touches_every_chapter(code_lists()[each], (s for k, s in sets.values() if k == each))
            for each in schemes
        )
