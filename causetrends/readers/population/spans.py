"""The longest run of years that a population's data can give."""

from collections.abc import Collection, Mapping
from itertools import pairwise

from causetrends.core.cautions import serious
from causetrends.core.text import year_spans

NO_POPULATION = "no population by age"
# A forecast from a span that ends this long before the data do is of little use.
_STALE_YEARS = 5
_FETCH = "Where the population is lacking, causetrends fetch wpp downloads the UN's."
_STALE = "The years that are analysed end long before the data do."
_STALE_ADVICE = (
    "To analyse the later years, choose them with the option years, or bridge a short gap with "
    f"the option interpolate. {_FETCH}"
)


def longest_span(
    deaths: Collection[int], people: Collection[int], longest_gap: int, through: Collection[int]
) -> range | None:
    """With the most years that have both, and no longer gap in either. The latest wins a tie.

    It must have the years `through`.
    """
    runs: list[list[int]] = []
    for year in sorted(set(deaths) & set(people)):
        between = range(runs[-1][-1], year + 1) if runs else ()
        steps = (pairwise(y for y in between if y in own) for own in (deaths, people))
        if runs and all(b - a - 1 <= longest_gap for pairs in steps for a, b in pairs):
            runs[-1].append(year)
        else:
            runs.append([year])
    allowed = [run for run in runs if all(run[0] <= year <= run[-1] for year in through)]
    best = max(allowed, key=lambda run: (len(run), run[0]), default=None)
    return range(best[0], best[-1] + 1) if best else None


def span_notes(span: range, reasons: Mapping[int, str], usable: Collection[int]) -> list[str]:
    """`reasons` says why each year that has rows of deaths is not `usable`."""
    notes: list[str] = []
    apart = {year: "beyond a gap" for year in usable if year not in span}
    if left := {year: why for year, why in {**reasons, **apart}.items() if year not in span}:
        note = f"The longest usable span is {year_spans(span)}. Left out: {_by_reason(left)}."
        if max(left) > span[-1] + _STALE_YEARS:
            notes.append(serious(note, topic=_STALE, advice=_STALE_ADVICE))
        elif NO_POPULATION in left.values():
            notes.append(f"{note} {_FETCH}")
        else:
            notes.append(note)
    if gaps := {year: why for year, why in reasons.items() if year in span}:
        notes.append(f"Not usable, and so filled in: {_by_reason(gaps)}.")
    return notes


def _by_reason(reasons: Mapping[int, str]) -> str:
    years: dict[str, list[int]] = {}
    for year in sorted(reasons):
        years.setdefault(reasons[year], []).append(year)
    return "; ".join(f"{year_spans(own)} ({why})" for why, own in years.items())
