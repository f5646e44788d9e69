"""Telling when a projection has left what anyone would publish, and which cells took it there."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from causetrends.core.ages import age_label
from causetrends.core.arrays import Floats, divide
from causetrends.core.cautions import serious
from causetrends.core.errors import warn
from causetrends.core.life.survival import at_age
from causetrends.core.mortality import Mortality
from causetrends.core.projection import HIGHEST_RATE, Projection, by_year
from causetrends.core.text import listed
from causetrends.models.projections.human_limits import beyond_experience

# Years of life expectancy lost from its peak.
_NOTABLE_FALL = 0.25
_NOTABLE_GROWTH = 3.0
# Between these ages mortality rises, and a fall by more than this factor is no mere ripple.
_ADULT, _OLDEST_JUDGED, _CLEARLY = 35, 95, 1.05
# An age curve has flattened if it has this share of its slope left, over a span of these years.
_FLAT, _SPAN = 0.75, 15
# Causes, and the ages within each, are named until they explain this share.
_EXPLAINED = 0.8


def with_warnings(projection: Projection, remedy: str, *, own: Sequence[str] = ()) -> Projection:
    """Warn of any doubts about the rates, and put them first among the notes.

    `own` are the model's own doubts, and `remedy` is the advice.
    """
    doubts = [
        *beyond_experience(projection),
        *own,
        *_falling_life_expectancy(projection),
        *_runaway_causes(projection),
    ]
    doubts += _crossing_ages(projection)
    if (capped := projection.rates.max(axis=2) >= HIGHEST_RATE * (1 - 1e-9)).any():
        cells = [
            _named(projection, cause, row * 1.0, 1) for cause, row in enumerate(capped) if row.any()
        ]
        doubts.append(
            f"Rates reach the ceiling of {HIGHEST_RATE:g} deaths per person-year, and are held "
            f"there, for {listed(cells)}."
        )
    if not doubts:
        return projection
    text = serious(" ".join(doubts), topic="The projected rates are implausible.", advice=remedy)
    warn(f"{projection.label}: {text}")
    return replace(projection, notes=(text, *projection.notes), alarms=(text, *projection.alarms))


def bent_age_curve(m: Mortality, before: Floats, after: Floats, horizon: int) -> list[str]:
    """How the adults' log rates have lost their shape (Richards et al. 2007, section 16)."""
    starts, year = np.array(m.ages.starts), m.years[-1] + horizon
    adult = np.flatnonzero(starts >= _ADULT)
    older = np.searchsorted(starts, starts[adult] + _SPAN)
    young, older = adult[older < len(starts)], older[older < len(starts)]
    rise, doubts = before[older] - before[young], []
    curve = "age curve" if m.complete else f"age curve of {m.causes[0]}"
    # Only where mortality rose clearly with age.
    kept = np.where(rise > 0.03 * _SPAN, divide(after[older] - after[young], rise), 1)
    if len(kept) and kept.min() < _FLAT:
        first, last = starts[young[kept.argmin()]], starts[older[kept.argmin()]]
        doubts.append(
            f"By {year} the {curve} flattens: from {first} to {last} it keeps "
            f"{max(kept.min(), 0):.0%} of its slope."
        )
    change = (after - before)[adult]
    if len(adult) and change.min() < -np.log(_CLEARLY) and change.max() > np.log(_CLEARLY):
        doubts.append(
            f"The {curve} in {year} crosses that of {m.years[-1]}: the rate "
            f"rises at {m.ages.labels[adult[change.argmax()]]} and falls at "
            f"{m.ages.labels[adult[change.argmin()]]}."
        )
    return doubts


def _crossing_ages(projection: Projection) -> list[str]:
    """Adults who come to die faster than people five or more years older."""
    starts, totals = np.array(projection.ages.starts), projection.rates.sum(axis=0)
    older = np.searchsorted(starts, starts + 5)
    young = np.flatnonzero((starts >= _ADULT) & (older < len(starts)) & (starts < _OLDEST_JUDGED))
    before = projection.require_origin().rates[0].sum(axis=0)
    young = young[before[young] < before[older[young]]]
    if not (crossed := totals[young] > _CLEARLY * totals[older[young]]).any():
        return []
    year, age = np.argwhere(crossed.T)[0]
    first, second = (projection.ages.labels[place] for place in (young[age], older[young[age]]))
    return [
        f"From {projection.years[year]} the death rate at age {first} exceeds that at {second}."
    ]


def _falling_life_expectancy(projection: Projection) -> list[str]:
    rates = np.concatenate(
        [projection.require_origin().rates[0][..., None], projection.rates], axis=2
    )
    if not projection.life_closure.is_possible or not rates[:, -1].sum(axis=0).all():
        return []

    def expectancy(by_cause: Floats) -> Floats:
        return closure.schedule(by_cause).columns["ex"][..., 0]

    closure = projection.life_closure
    path = expectancy(by_year(rates))
    if (fall := path.max() - path[-1]) < _NOTABLE_FALL:
        return []
    peak = int(path.argmax())
    rises = (rates[..., -1] - rates[..., peak]).clip(0)
    # What each cell's rise alone would cost.
    alone = np.diag(rises.ravel()).reshape(*rises.shape, *rises.shape)
    losses = path[peak] - np.array([expectancy(rates[..., peak] + each) for each in alone])
    causes = _largest(losses.sum(axis=1))
    culprits = [_named(projection, cause, losses[cause]) for cause in causes]
    return [
        f"Life expectancy at {at_age(projection.ages.starts[0])} falls by {fall:.1f} years from "
        f"{projection.years[0] - 1 + peak} to {projection.years[-1]}, mostly because of "
        f"{listed(culprits)}."
    ]


def _runaway_causes(projection: Projection) -> list[str]:
    origin = projection.require_origin()
    start, end = origin.rates[0] * origin.weights, projection.rates[..., -1] * origin.weights
    growth = divide(end.sum(axis=1), start.sum(axis=1))
    runaways = [
        f"{growth[cause]:,.0f}-fold for " + _named(projection, cause, (end - start)[cause].clip(0))
        for cause in np.argsort(-growth)
        if growth[cause] > _NOTABLE_GROWTH
    ]
    if not runaways:
        return []
    return [f"By {projection.years[-1]} the standardised rate grows {listed(runaways)}."]


def _largest(sizes: Floats) -> np.ndarray:
    order = np.argsort(-sizes)
    return order[: np.searchsorted(sizes[order].cumsum(), _EXPLAINED * sizes.sum()) + 1]


def _named(projection: Projection, cause: int, sizes: Floats, share: float = _EXPLAINED) -> str:
    """A cause with the fewest adjoining age groups that hold a `share` of its `sizes`."""
    sums = np.append(0, sizes.cumsum())
    first, end = np.nonzero(np.triu(sums - sums[:, None] >= share * sums[-1], k=1))
    best = np.lexsort((sums[first] - sums[end], end - first))[0]
    ages = age_label(projection.ages.edges[first[best]], projection.ages.edges[end[best]])
    return (
        f"ages {ages}"
        if len(projection.causes) == 1
        else f"{projection.causes[cause]} (ages {ages})"
    )
