"""How the causes that a scenario leaves alone respond to those that it changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from causetrends.core.arrays import Floats, Mask, divide, with_central
from causetrends.core.cautions import Caution
from causetrends.core.conditioning import conditional_shift, forecast_deviations
from causetrends.core.errors import DataError
from causetrends.core.forecast import NOT_CAUSAL
from causetrends.core.life.closure import Closure
from causetrends.core.life.survival import life_ages
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.projection import Projection, by_year

# Standard deviations of the forecast, beyond which the data say little about a response.
FAR = 3.0
# With the response, a gain lies between the plain one divided and multiplied by this.
_BOUND = 2.0
_ROUNDS = 3


class Reach(NamedTuple):
    """How far the furthest imposed path lies from anything seen.

    Attributes
    ----------
    deviations
        Its largest distance from its forecast, in standard deviations of that.
    imposed, lowest_seen, highest_seen
        The relative change in its standardised rate over the first `span` years, and the range of
        all such changes in the data.
    bounded
        Whether the response had to be cut back in the last year.
    """

    cause: str
    deviations: float
    span: int
    imposed: float
    lowest_seen: float
    highest_seen: float
    bounded: bool


def responding(
    baseline: Projection, changed: Projection, cells: Mask
) -> tuple[Projection, Reach | None]:
    """`changed` is `baseline` after a change in its `cells`. Only the ages of those respond."""
    forecast, weights = baseline.forecast, baseline.require_origin().weights
    if forecast.impulses is None or not baseline.has_dependence:
        raise DataError(
            f"The causes are independent in {forecast.model}. For dependent causes, "
            "use the model auto or vecm."
        )
    places = np.array([baseline.causes.index(name) for name in forecast.point])
    touched = cells.sum(axis=1)[places] > 0
    if touched.all() or not touched.any():
        return changed, None
    check_memory(BYTES["dependent causes"] * baseline.paths.size, "paths or years")
    before, rates = (with_central(each.rates, each.paths) for each in (baseline, changed))
    old, new = (weights @ each[:, places[touched]] for each in (before, rates))
    if not new.all():
        raise DataError(
            "A model of log rates cannot be conditioned on a cause without deaths. Use a cut."
        )
    gaps = np.log(new / old).mT
    imposed = np.broadcast_to(touched, (len(baseline.years), len(touched)))
    shift = conditional_shift(
        forecast.impulses, imposed, gaps.reshape(len(gaps), -1), forecast.persistence
    )
    response, free = np.zeros_like(rates), places[~touched]
    response[:, free] = rates[:, free] * np.expm1(shift.mT[:, ~touched, None].clip(-50, 50))
    response *= cells.sum(axis=0)[:, None] > 0
    share = _allowed(before, rates, response, baseline, changed.life_closure)
    rates += share[:, None, None] * response

    distances = np.abs(gaps[0] / forecast_deviations(forecast.impulses, len(imposed))[:, touched])
    furthest = int(distances.max(axis=0).argmax())
    cause = str(forecast.point.columns[touched][furthest])
    past = forecast.history[cause].to_numpy()
    span = min(len(imposed), max(len(past) // 2, 1))
    seen = past[span:] - past[:-span]
    ends = [np.log(new[0, furthest, span - 1]) - past[-1], seen.min(), seen.max()]
    own, lowest, highest = np.expm1(ends)
    reach = Reach(cause, distances.max(), span, own, lowest, highest, bool(share[0, -1] < 1))
    notes = (*changed.notes, NOT_CAUSAL, *_remarks(reach))
    return replace(changed, rates=rates[0], paths=rates[1:], notes=notes), reach


def _allowed(
    before: Floats, rates: Floats, response: Floats, baseline: Projection, closure: Closure
) -> Floats:
    """By path and year, the share of the `response` that keeps the gain within its bounds."""
    rows = [closure.ages.starts.index(age) for age in life_ages(closure.ages, None)]
    rows = sorted({0, *rows})

    def outcome(cube: Floats, own: Closure) -> Floats:
        if not own.is_possible:
            return -(baseline.require_origin().weights @ cube.sum(axis=1))[..., None]
        return own.schedule(by_year(cube)).columns["ex"][..., rows]

    plain = outcome(rates, closure)
    gain, share = plain - outcome(before, baseline.life_closure), np.ones(plain.shape[:2])
    for _ in range(_ROUNDS):
        added = outcome(rates + share[:, None, None] * response, closure) - plain
        room = np.abs(gain) * np.where(added * gain > 0, _BOUND - 1, 1 - 1 / _BOUND)
        if (fitting := divide(room, np.abs(added), fill=1).min(axis=-1)).min() >= 1:
            break
        share *= fitting.clip(None, 1)
    return share


def _remarks(reach: Reach) -> list[str]:
    remarks: list[str] = []
    if reach.deviations > FAR:
        remarks.append(
            Caution(
                f"The scenario puts the rate of {reach.cause} up to {reach.deviations:.0f} "
                "standard deviations from its forecast, so the data say little about how the other "
                "causes would respond.",
                topic="A scenario moves a cause so far that the data say little about how the "
                "other causes would respond.",
                advice="Report the gain with independent causes, or try a smaller change, or one "
                "that is phased in with the option by.",
            )
        )
    if reach.bounded:
        remarks.append(
            Caution(
                "The response of the other causes would more than double or halve the gain, so it "
                "is cut back to that bound.",
                advice="Report the gain with independent causes. The gain with dependent causes "
                "shows only the direction of the response.",
            )
        )
    return remarks
