"""From the years of one population, in any layout, to a `Mortality`."""

from collections.abc import Iterable, Mapping

import numpy as np

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, divide
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located
from causetrends.core.mortality import OTHER, LeftOut, Mortality
from causetrends.core.text import listed, year_spans
from causetrends.readers.counts import ByAge, Deaths


def joined(parts: Mapping[str, Deaths]) -> Deaths:
    """Sources of different years as one history. The keys say what each is."""
    ordered = sorted(parts.items(), key=lambda item: min(item[1].counts, default=0))
    if len(ordered) == 1:
        return ordered[0][1]
    causes = max((part.causes for part in parts.values()), key=len)
    whole = Deaths(causes=causes, complete=all(part.complete for part in parts.values()))
    for name, part in ordered:
        if shared := whole.counts.keys() & part.counts.keys():
            raise DataError(
                f"{year_spans(shared)} are in both {listed(parts)}. Give each year once."
            )
        if set(part.causes) | {OTHER} != set(causes) | {OTHER}:
            raise DataError(
                f"The causes differ between {listed(parts)}. Give cause groups that all can supply."
            )
        if not part.icd and any(each.icd for each in parts.values()):
            raise DataError(
                f"The ICD revision is not known for {name}. Add a column icd, or give it with the "
                "option constants."
            )
        whole.counts |= part.grouped({cause: [cause] for cause in causes}).counts
        whole.icd |= part.icd
        whole.unusable |= part.unusable
        whole.unknown_age |= part.unknown_age
        whole.unknown_sex |= part.unknown_sex
        whole.history += [f"From {name}: {year_spans(part.counts)}.", *part.history]
    return whole


def assemble(
    key: tuple[str, str],
    deaths: Deaths,
    exposure: Mapping[int, ByAge],
    span: range,
    longest_gap: int,
    source: str,
) -> Mortality:
    """Put the years of `span` on the finest ages that they share, and fill permitted gaps."""
    counts, population = usable_years(deaths, exposure)
    with located(source):
        _check_gaps("deaths by age", counts, span, longest_gap)
        _check_gaps("population by age", population, span, longest_gap)
        grid = _shared_ages(counts, population)

    people = _fill({year: each.on(grid) for year, each in population.items()}, span)
    observed = {year: each.on(grid) for year, each in counts.items()}
    rates = {year: divide(each, people[year]) for year, each in observed.items()}
    icd = dict(deaths.icd)
    for year, filled in _fill(rates, span).items():
        if year in observed:
            continue
        before, after = max(y for y in rates if y < year), min(y for y in rates if y > year)
        if icd:
            icd[year] = icd[before]
        if icd and icd[before] != icd[after]:
            # A mean of two revisions would belong to neither: keep the old one's shares.
            shares = divide(rates[before], rates[before].sum(axis=0))
            filled = shares * filled.sum(axis=0) if deaths.complete else rates[before]
        observed[year] = filled * people[year]

    history = list(deaths.history)
    if grid.edges == (0, np.inf):
        history.append(
            Caution(
                "The data have no age groups, so every rate is crude.",
                advice="Give deaths and population by age, or say that the trends include the "
                "ageing of the population.",
            )
        )
    elif grid.is_open:
        history += _notes_on_early_end(grid, counts, population)
    left_out = (
        LeftOut(year, deaths.unknown_age.get(year, 0), deaths.unknown_sex.get(year, 0))
        for year in span
    )
    return Mortality(
        *key,
        causes=deaths.causes,
        ages=grid,
        years=tuple(span),
        deaths=np.stack([observed[year] for year in span], axis=-1),
        exposure=np.stack([people[year] for year in span], axis=-1),
        icd=tuple(icd[year] for year in span) if icd else None,
        complete=deaths.complete,
        interpolated=tuple(year for year in span if year not in counts or year not in population),
        left_out=tuple(row for row in left_out if row.unknown_age or row.unknown_sex),
        history=tuple(history),
    )


def usable_years(
    deaths: Deaths, exposure: Mapping[int, ByAge]
) -> tuple[dict[int, ByAge], dict[int, ByAge]]:
    counts = _with_ages(deaths.counts)
    is_crude = all(len(each.ages) == 1 for each in counts.values())
    return counts, dict(exposure) if is_crude else _with_ages(exposure)


def _notes_on_early_end(grid: AgeGrid, *sources: Mapping[int, ByAge]) -> list[str]:
    """A few years whose ages end early take the oldest ages from all the others."""
    ends = {
        year: min(each[year].ages.starts[-1] for each in sources if year in each)
        for year in sources[0]
    }
    if not (early := [year for year, end in ends.items() if end < 85]) or len(early) == len(ends):
        return []
    return [
        Caution(
            f"Ages end at {grid.labels[-1]} because of {year_spans(early)}. Other years reach 85+.",
            topic="Some years have no detail at the oldest ages, so all years lose it.",
            advice="To keep the older age groups, leave out the years that lack them with the "
            "option years.",
        )
    ]


def _with_ages(by_year: Mapping[int, ByAge]) -> dict[int, ByAge]:
    """A year without ages is a gap; it must not take the ages away from all the others."""
    split = {year: each for year, each in by_year.items() if not each.is_ageless}
    return split or dict(by_year)


def _check_gaps(what: str, years: Iterable[int], span: range, longest_gap: int) -> None:
    present = [year for year in span if year in years]
    if not (missing := sorted(set(span) - set(present))):
        return
    source = "a source that has it" + (
        ", such as the UN's from causetrends fetch wpp" if "population" in what else ""
    )
    if not present:
        remedy = f"Add {source}."
    elif outside := [year for year in missing if not present[0] < year < present[-1]]:
        missing = outside
        remedy = f"Choose years within {present[0]}-{present[-1]}, or add {source}."
    elif (gap := int(np.diff(present).max()) - 1) > longest_gap:
        remedy = f"Choose years on one side of the gap, or set the option interpolate to {gap}."
    else:
        return
    raise DataError(f"Missing {what} for {year_spans(missing)}. {remedy}")


def _shared_ages(counts: Mapping[int, ByAge], population: Mapping[int, ByAge]) -> AgeGrid:
    first_year, first = next(iter(counts.items()))
    ends = (first.ages.edges[0], first.ages.edges[-1])
    for year, each in counts.items():
        if (each.ages.edges[0], each.ages.edges[-1]) != ends:
            raise DataError(
                f"Deaths cover ages {each.ages} in {year} but {first.ages} in {first_year}. "
                "Give every year the same range of ages."
            )
    for year, each in population.items():
        if not set(ends) <= set(each.ages.edges):
            raise DataError(
                f"The population of {year} has ages {each.ages}, which do not match the deaths' "
                f"{first.ages}. Give a population for the same range of ages."
            )
    grid = AgeGrid.shared(each.ages for each in (*counts.values(), *population.values()))
    if len(grid) == 1 < len(first.ages):
        raise DataError("Deaths and population share no age groups. Give a population by age.")
    return grid


def _fill(by_year: Mapping[int, Floats], span: range) -> dict[int, Floats]:
    """Every year of `span`, with straight lines across the gaps."""
    filled = dict(by_year)
    for year in set(span) - set(by_year):
        before, after = max(y for y in by_year if y < year), min(y for y in by_year if y > year)
        share = (year - before) / (after - before)
        filled[year] = (1 - share) * by_year[before] + share * by_year[after]
    return filled
