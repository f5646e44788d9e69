"""Whether a population's numbers are of a size that people's deaths can have."""

from dataclasses import replace

import numpy as np

from causetrends.core.arrays import Floats
from causetrends.core.cautions import serious
from causetrends.core.errors import DataError
from causetrends.core.mortality import Mortality
from causetrends.core.text import year_spans
from causetrends.readers.labels.spellings import ALL
from causetrends.readers.labels.words import is_remainder, names_a_cause
from causetrends.readers.ledger import some

# A Gompertz curve through the rates of Japanese women in 2019, the lowest of any country.
_LOWEST_AT_80, _SLOPE, _HIGHEST = 0.022, 0.12, 0.3
# Shares of that curve's deaths. Below the first, causes without a remainder are an extract.
_OF_EXTRACT, _OF_ANY_TOTAL, _LIKE_ALL_DEATHS = 0.5, 0.25, 0.7
# A total falls short of the other rows' sum if some of them nest.
_NEARLY = 0.7
_ENOUGH_DEATHS = 50
_UNIT_REMEDY = "If the population is in thousands, set the option population_unit to 1000."


def check_population_unit(m: Mortality) -> None:
    below_80 = np.array(m.ages.starts) < 80
    deaths, people = m.deaths.sum(axis=0)[below_80], m.exposure[below_80]
    # One cause's deaths may pass the population only at the ages where they are common.
    high = (deaths > people) & (deaths >= _ENOUGH_DEATHS)
    high[0] &= m.ages.edges[1] > 1
    if high.any() or deaths.sum() > max(people.sum(), _ENOUGH_DEATHS):
        age, year = np.unravel_index(np.argmax(deaths - people), deaths.shape)
        raise DataError(
            f"At age {m.ages.labels[age]} in {m.years[year]} there are {deaths[age, year]:,.0f} "
            f"deaths among {people[age, year]:,.6g} people. {_UNIT_REMEDY}"
        )
    whole = m.exposure.sum(axis=0)
    if (jumps := np.maximum(whole[1:], whole[:-1]) > 300 * np.minimum(whole[1:], whole[:-1])).any():
        year = jumps.argmax()
        raise DataError(
            f"The population goes from {whole[year]:,.0f} in {m.years[year]} to "
            f"{whole[year + 1]:,.0f} a year later. Give all years in one unit."
        )


def _share_of_lowest(m: Mortality, deaths: Floats) -> float:
    """Deaths over those at the lowest national rates; infinite if the data cannot tell."""
    rates = np.minimum(_LOWEST_AT_80 * np.exp(_SLOPE * (m.ages.midpoints - 80)), _HIGHEST)
    expected = rates @ m.exposure.sum(axis=1)
    return deaths.sum() / expected if expected >= _ENOUGH_DEATHS else np.inf


def marked_if_extract(m: Mortality, *, has_total: bool) -> Mortality:
    has_rest = has_total or ALL in m.causes or any(map(is_remainder, m.causes))
    share = _share_of_lowest(m, m.deaths)
    if not m.complete or share >= (_OF_ANY_TOTAL if has_rest else _OF_EXTRACT):
        return m
    note = serious(
        f"Death rates are {share:.0%} of the lowest of any country, so these cannot be all "
        "deaths of this population. They are read as only some of its causes.",
        topic="Death rates are too low for the causes to be all deaths.",
        advice="Check the unit of the population (the option population_unit). If the causes "
        "really are all deaths, set the option total to sum.",
    )
    return replace(m, complete=False, history=(*m.history, note))


def with_coverage_checked(m: Mortality) -> Mortality:
    """A register may miss many deaths, while the UN's population is everyone."""
    low = [
        year
        for year in m.years
        if _share_of_lowest(own := m.select(years=(year, year)), own.deaths) < 1
    ]
    if not low or not m.complete:
        return m
    note = serious(
        f"Death rates in {year_spans(low)} are below the lowest of any country. The deaths may "
        "cover only a part of the population.",
        topic="The registered deaths may cover only a part of the UN's population.",
        advice="Leave out the years of low rates with the option years, or name a file of the "
        "population that the register covers with the option population.",
    )
    return replace(m, history=(*m.history, note))


def check_no_hidden_total(m: Mortality) -> None:
    """Among all deaths, no real cause outweighs the rest at every age and in every year."""
    largest = int(m.deaths.sum(axis=(1, 2)).argmax())
    name, own = m.causes[largest], m.deaths[largest]
    rest = m.deaths.sum(axis=0) - own
    if len(m.ages) < 5 or not rest.any() or names_a_cause(name) or (own < _NEARLY * rest - 1).any():
        return
    in_proportion = np.allclose(rest, own * rest.sum() / own.sum(), rtol=1e-6)
    if not in_proportion and _LIKE_ALL_DEATHS < _share_of_lowest(m, own) < np.inf:
        raise DataError(
            f"At every age {name!r} has about as many deaths as all other causes together, or "
            "more, so it may be their total. Set the option total to its name if it is; to sum if "
            "the causes add up to all deaths; or to none if they are only some."
        )


def with_revisions_checked(m: Mortality, *, own_causes: bool) -> Mortality:
    """A cause that only one ICD revision has is not one without deaths under the other."""
    totals, notes = m.deaths.sum(axis=1), []
    revisions, causes = np.array(m.icd or [0] * len(m.years)), np.array(m.causes)
    for change in np.flatnonzero(np.diff(revisions)):
        old, new = (revisions == revisions[place] for place in (change, change + 1))
        ending = causes[(totals[:, change] >= 10) & ~totals[:, new].any(axis=1)]
        starting = causes[(totals[:, change + 1] >= 10) & ~totals[:, old].any(axis=1)]
        if own_causes and len(ending) and len(starting):
            raise DataError(
                f"{some(ending)} would end with ICD-{revisions[change]}, and {some(starting)} "
                f"start from nothing in {m.years[change + 1]}. They may be one cause under two "
                "names. Join them with the option causes, in a group that has both names or the "
                "codes of each revision."
            )
        for names, without in ((ending, new), (starting, old)):
            if len(names):
                notes.append(
                    serious(
                        f"There are no deaths of {some(names)} under ICD-{revisions[without][0]} "
                        f"({year_spans(np.array(m.years)[without])}), which may lack that cause.",
                        topic="A cause has no deaths at all under one ICD revision.",
                        advice="Leave that revision out with the option years, or put the cause "
                        "into a wider group with the option causes.",
                    )
                )
    return replace(m, history=(*m.history, *notes)) if notes else m
