"""Applying a scenario to a projection."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias, overload

import numpy as np

from causetrends.core.arguments import checked
from causetrends.core.arrays import Mask, as_list, with_central
from causetrends.core.errors import DataError, located
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.panel import Key, of_each
from causetrends.core.projection import Projection
from causetrends.scenarios.changes import Change
from causetrends.scenarios.dependence import responding

Scenario: TypeAlias = Change | Sequence[Change]


def changes_of(scenario: Scenario) -> list[Change]:
    return sorted(as_list(scenario), key=lambda change: change.order)


@overload
def apply_scenario(
    projection: Projection, scenario: Scenario, *, dependent: bool = ...
) -> Projection: ...
@overload
def apply_scenario(
    projection: Mapping[Key, Projection], scenario: Scenario, *, dependent: bool = ...
) -> dict[Key, Projection]: ...
@checked
def apply_scenario(
    projection: Projection | Mapping[Key, Projection],
    scenario: Scenario,
    *,
    dependent: bool = False,
) -> Projection | dict[Key, Projection]:
    """Change a projection's death rates, on the central path and on every sample path.

    In a list of changes, trends are replaced first (`Revert`, `Follow`), then ages are shifted
    (`Delay`), and then the other changes multiply the rates. To compare life expectancies with the
    baseline's, use `scenario_table`.

    Parameters
    ----------
    projection : Projection or dict of Projection
        The baseline, from any model.
    scenario : Change or list of Change
        Such as ``Cut("cancer", 0.3, by=2040)``.
    dependent : bool, default False
        Whether the causes that the scenario leaves alone take their forecast conditional on the
        changed ones. It needs a model that links the causes, such as ``"auto"`` or ``"vecm"``. The
        response is an association in the data and not a causal effect. It may at most double or
        halve the gain in life expectancy.

    Returns
    -------
    Projection
        A new projection, or a dictionary of them if a dictionary was given.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 20, model="drift", paths=100)
    >>> changed = ct.apply_scenario(baseline, ct.Cut("cancer", 0.3, by=2022))
    >>> print((changed.series(log=False) / baseline.series(log=False))[["cancer"]].head(4).round(2))
          cancer
    year
    2020     0.9
    2021     0.8
    2022     0.7
    2023     0.7
    """
    if not isinstance(projection, Projection):
        return of_each(projection, lambda one: apply_scenario(one, scenario, dependent=dependent))
    changes = changes_of(scenario)
    with located(projection.label):
        _check_size(projection, changes)
    rates = with_central(projection.rates, projection.paths)
    closure = projection.held_closure()
    with located(projection.label):
        for change in changes:
            closure = change.apply(rates, closure, projection)
        if projection.ages.is_open and not rates[0, :, -1].sum(axis=0).all():
            raise DataError(
                "Nobody would ever die, as the scenario removes every cause at the oldest ages. "
                "Leave some cause there, or limit the change with ages."
            )
        changed = replace(
            projection,
            rates=rates[0],
            paths=rates[1:],
            scenario=(*projection.scenario, *map(str, changes)),
            _kept_closure=closure,
        )
        if not dependent:
            return changed
        return responding(projection, changed, changed_cells(projection, scenario))[0]


def _check_size(projection: Projection, changes: list[Change]) -> None:
    """All paths are copied, and then the changes work on their own cells in turn."""
    costs = [BYTES[each.work] * each.cells(projection).mean() for each in changes]
    needed = projection.paths.size * (BYTES["number"] + max(costs, default=0))
    check_memory(needed, "paths or years")


def changed_cells(projection: Projection, scenario: Scenario) -> Mask:
    cells = np.zeros(projection.rates.shape[:2], dtype=bool)
    for change in changes_of(scenario):
        cells |= change.cells(projection)
    return cells
