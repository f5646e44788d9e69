"""Holding a projection, its centre and its intervals, against what human mortality has done."""

from typing import NamedTuple

import numpy as np

from causetrends.core.ages import age_label
from causetrends.core.arrays import Floats, divide, with_central
from causetrends.core.forecast import central_interval
from causetrends.core.life.survival import LONGEST_LIFE, at_age
from causetrends.core.projection import Projection


class Limits(NamedTuple):
    """Of the change in a log standardised rate: a `fall` and more of it `yearly`, and a `rise`."""

    fall: float
    yearly: float
    rise: float


# By the youngest age of a band, a little beyond any change in 27 countries since 1950.
# `benchmarks/oldest_ages.py` prints the record ones.
LIMITS = {0: Limits(0.6, 0.035, 0.9), 65: Limits(0.4, 0.025, 0.5)}
# Single causes have all but vanished, as tuberculosis did, or spread, as AIDS did.
_OF_SOME_CAUSES = Limits(1.0, 0.15, 5.0)
# An end of the 95% interval may go this many times as far.
_FOR_INTERVALS = 2.5
# Years of life that any projection may add. An end of the interval may go twice as far again.
_LEEWAY = 10
# Years of life a year, as in Japan after 1950.
_FASTEST_GAIN = 0.6
# There is no experience of longer spans.
_LONGEST_SPAN = 75
_RECORD = "any change seen in national data"


def beyond_experience(projection: Projection) -> list[str]:
    """The centre's doubts, or else those of the intervals."""
    centre, ends = _paces(projection)
    if not projection.require_origin().data.complete or not projection.life_closure.is_possible:
        return centre or ends
    age, (today, central, upper) = projection.ages.starts[0], _life_expectancies(projection)
    longest = max(LONGEST_LIFE - age, today + _LEEWAY)
    words = (
        f"at {at_age(age)} reaches {{:,.0f}} years by {projection.years[-1]}, far beyond any "
        "population's."
    )
    if central > longest:
        centre.insert(0, f"Life expectancy {words.format(central)}")
    highest = min(longest + 2 * _LEEWAY, today + _LEEWAY + _FASTEST_GAIN * len(projection.years))
    if age + today <= LONGEST_LIFE and upper > highest:
        ends.insert(0, f"The 95% interval of life expectancy {words.format(upper)}")
    return centre or ends


def _paces(projection: Projection) -> tuple[list[str], list[str]]:
    origin, ages, centre, ends = projection.require_origin(), projection.ages, [], []
    bands = LIMITS if origin.data.complete else {0: _OF_SOME_CAUSES}
    band_of = np.searchsorted(list(bands), ages.starts, side="right") - 1
    totals = with_central(projection.rates.sum(axis=0), projection.paths.sum(axis=1))
    totals = totals[..., :_LONGEST_SPAN]
    for band, limits in enumerate(bands.values()):
        weights = origin.weights * (band_of == band)
        if not (start := weights @ origin.rates[0].sum(axis=0)):
            continue
        first, last = np.flatnonzero(band_of == band)[[0, -1]]
        what = f"the death rate at ages {age_label(ages.edges[first], ages.edges[last + 1])}"
        changes = np.log(divide(weights @ totals, start).clip(1e-300))
        for year, words in _excesses(changes[:1], limits, 1):
            centre.append(f"By {projection.years[year]} {what} {words}, beyond {_RECORD}.")
        for year, words in _excesses(central_interval(changes[1:], 0.95), limits, _FOR_INTERVALS):
            ends.append(
                f"At an end of the 95% interval for {projection.years[year]}, {what} {words}, far "
                f"beyond {_RECORD}."
            )
    return centre, ends


def _excesses(changes: Floats, limits: Limits, times: float) -> list[tuple[int, str]]:
    """The position of the last year beyond each limit, with the change in words."""
    low, high, found = changes.min(axis=0), changes.max(axis=0), []
    deepest = times * (limits.fall + limits.yearly * np.arange(1, len(low) + 1))
    for year in np.flatnonzero(-low > deepest)[-1:]:
        found.append((year, f"falls by {min(-np.expm1(low[year]), 0.999):.1%}"))
    for year in np.flatnonzero(high > times * limits.rise)[-1:]:
        found.append((year, f"grows {np.exp(high[year]):,.1f}-fold"))
    return found


def _life_expectancies(projection: Projection) -> tuple[float, float, float]:
    """At the youngest age: today's, the last year's, and the upper end of its interval."""
    last = with_central(projection.rates[..., -1], projection.paths[..., -1])
    rates = np.concatenate([projection.require_origin().rates[:1], last])
    years = projection.life_closure.schedule(rates).columns["ex"][:, 0]
    return years[0], years[1], central_interval(years[2:], 0.95)[1]
