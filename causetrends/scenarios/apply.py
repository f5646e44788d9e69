"""Applying a scenario to a projection."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from causetrends.core.arrays import Floats, Mask, as_list, with_central
from causetrends.core.conditioning import conditional_shift, forecast_deviations
from causetrends.core.errors import DataError, located
from causetrends.core.forecast import NOT_CAUSAL
from causetrends.core.projection import Projection
from causetrends.core.text import listed
from causetrends.scenarios.changes import Change

Scenario: TypeAlias = Change | Sequence[Change]
# Standard deviations of the forecast, beyond which the data say little about a response.
_FAR = 3.0


def changes_of(scenario: Scenario) -> list[Change]:
    changes = as_list(scenario)
    for change in changes:
        if not isinstance(change, Change):
            raise DataError(
                f"{change!r} is not a change. Write Cut('cancer', 0.3), or use Revert, Improve, "
                "Follow, Eliminate or Delay."
            )
    return sorted(changes, key=lambda change: change._order)


def apply_scenario(
    projection: Projection, scenario: Scenario, *, dependent: bool = False
) -> Projection:
    """The projection under a change or a list of them, path by path.

    Trends are replaced first (`Revert`, `Follow`), then ages are shifted (`Delay`), and then the
    other changes multiply the rates.

    Parameters
    ----------
    dependent
        For a projection from `project`: the causes that the scenario leaves alone take
        their forecast conditional on the changed ones. That is an association in the data and
        not a causal effect.
    """
    if not isinstance(projection, Projection):
        raise DataError(
            f"A scenario changes a projection, not a {type(projection).__name__}. "
            "Call project first."
        )
    changes = changes_of(scenario)
    rates = with_central(projection.rates, projection.paths)
    touched = np.zeros(len(projection.causes), dtype=bool)
    notes = []
    with located(projection.label):
        for change in changes:
            cells, strength = change._cells(projection), change._strength(projection.years)
            rates[:, cells] = change._changed(rates, cells, strength, projection)
            touched |= cells.any(axis=1)
        if projection.ages.is_open and not rates[0, :, -1].sum(axis=0).all():
            raise DataError("Nobody would ever die. Leave some cause at the oldest ages.")
        if dependent:
            notes = _let_others_respond(projection, rates, touched)
    return replace(
        projection,
        rates=rates[0],
        paths=rates[1:],
        scenario=(*projection.scenario, *map(str, changes)),
        notes=(*projection.notes, *notes),
    )


def _let_others_respond(projection: Projection, rates: Floats, touched: Mask) -> list[str]:
    impulses = projection.forecast._impulses
    if impulses is None or not projection._has_dependence:
        raise DataError(
            f"The causes are independent in {projection.forecast.model}. For dependent causes, "
            "use the model auto or vecm."
        )
    if touched.all() or not touched.any():
        return []
    weights, names = projection._start().weights, np.array(projection.causes)[touched]
    before = with_central(projection.rates[touched], projection.paths[:, touched])
    before, after = weights @ before, weights @ rates[:, touched]
    if not after.all():
        raise DataError(
            "A model of log rates cannot be conditioned on a cause without deaths. Use a cut."
        )
    gaps = np.log(after / before).mT
    imposed = np.broadcast_to(touched, (len(projection.years), len(touched)))
    shift = conditional_shift(impulses, imposed, gaps.reshape(len(gaps), -1))
    rates[:, ~touched] *= np.exp(shift.mT[:, ~touched, None].clip(-50, 50))
    spread = forecast_deviations(impulses, len(imposed))[:, touched]
    distance = np.abs(gaps[0] / spread).max(axis=0)
    far = (
        f"The path of {listed(names[distance > _FAR])} lies up to {distance.max():.0f} standard "
        "deviations from its forecast, so the others' response goes beyond the data's experience."
    )
    return [NOT_CAUSAL, *([far] if distance.max() > _FAR else [])]
