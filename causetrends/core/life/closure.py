"""The one model of the oldest ages: from rates by cause and age group to a `Schedule`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, divide
from causetrends.core.cautions import serious
from causetrends.core.life import kannisto
from causetrends.core.life.open_group import rising_shapes
from causetrends.core.life.schedule import Schedule
from causetrends.core.life.survival import LAST_AGE

RISING, CONSTANT, CURTATE, KANNISTO = CLOSURES = (
    "horiuchi-coale",
    "constant",
    "curtate",
    "kannisto",
)
# Against the same deaths with ages to 100+, nine in ten errors are smaller than these: in life
# expectancy 25 years on, in years, and in a gain. `benchmarks/oldest_ages.py` measures them.
_ERRORS = {80: (0.4, 0.1), 75: (0.9, 0.17), 70: (1.8, 0.17), 65: (2.6, 0.17)}
_OLD_ENOUGH = 85


def young_open_group_notes(ages: AgeGrid, closure: str) -> list[str]:
    start = ages.starts[-1]
    if not ages.is_open or start >= _OLD_ENOUGH or closure == KANNISTO:
        return []
    measured = max((age for age in _ERRORS if age <= start), default=min(_ERRORS))
    years, share = _ERRORS[measured]
    as_measured = start >= measured and closure == RISING and (ages.widths[:-1] <= 10).all()
    size = "up to about" if as_measured else "more than"
    return [
        serious(
            f"The ages end at {ages.labels[-1]}, so the data do not show how mortality rises at "
            "the ages at which many people die. A projected life expectancy can be off by "
            f"{size} {years:g} years, and a gain in life expectancy by {size} {share:.0%}.",
            topic=f"The open age group starts below {_OLD_ENOUGH}, so life expectancy and its "
            "gains depend on an assumption about the oldest ages.",
            advice=f"Use data with ages to {_OLD_ENOUGH}+ if you can. Otherwise state this error "
            "beside the results, since their intervals leave it out.",
        )
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class Closure:
    """It is fitted once, so that other rates scale its hazards and never bend them.

    The rates that its methods take have cause and age as their last two axes.

    Attributes
    ----------
    name
        One of `CLOSURES`. Ages without an open group follow Kannisto's curve under any name.
    shapes
        The hazard for a unit of the open group's rate, by cause and single age; or None for a
        constant hazard.
    curves
        Kannisto's, for each set of rates; or None to fit them to the rates that are given.
    """

    name: str
    ages: AgeGrid
    sex: str
    factor: float = 1.0
    shapes: Floats | None = None
    curves: Floats | None = None

    def fitted_to(self, rates: Floats) -> Closure:
        """With the rising hazard that belongs to one year's rates by cause and age."""
        if self.name != RISING or not self.ages.is_open:
            return self
        count = len(self.single_ages)
        return replace(self, shapes=rising_shapes(rates, self.ages, self.factor, count))

    def with_curves(self, rates: Floats) -> Closure:
        """With Kannisto's curves held where these rates put them."""
        if self.curves is not None or not kannisto.can_extend(self.ages):
            return self
        return replace(self, curves=kannisto.fitted_curves(rates.sum(axis=-2), self.ages))

    def named(self, name: str) -> Closure:
        """Under another convention. The default's name leaves it as it is."""
        return self if name == RISING else replace(self, name=name, factor=1.0, shapes=None)

    def part(self, index: Any) -> Closure:
        """For a part of the rates that its curves belong to."""
        return self if self.curves is None else replace(self, curves=self.curves[index])

    def lifted(self, change: Floats) -> Closure:
        """With Kannisto's hazards multiplied by `change`."""
        if self.curves is None:
            return self
        curves = self.curves.copy()
        curves[..., -1] = divide(curves[..., -1], change)
        return replace(self, curves=curves)

    @property
    def closed(self) -> int:
        """The number of closed groups."""
        return len(self.ages) - self.ages.is_open

    @property
    def is_kannisto(self) -> bool:
        return self.name == KANNISTO or not self.ages.is_open

    @property
    def is_curtate(self) -> bool:
        return self.name == CURTATE

    @property
    def is_flat(self) -> bool:
        return not self.is_kannisto and self.shapes is None

    @property
    def is_possible(self) -> bool:
        return not self.is_kannisto or kannisto.can_extend(self.ages)

    @property
    def single_ages(self) -> Floats:
        """Those above the closed groups."""
        start = self.ages.edges[self.closed]
        return np.arange(start, max(LAST_AGE, start) + 1, dtype=float)

    def tail(self, rates: Floats) -> Floats:
        """The hazard of all causes at the `single_ages`."""
        if not self.is_kannisto:
            return rates[..., -1] @ self._shapes(rates)
        kannisto.require_extension(self.ages)
        curves = self.with_curves(rates).curves
        assert curves is not None
        return kannisto.hazards_on(curves, rates[..., -1].sum(axis=-1), self.single_ages)

    def tail_by_cause(self, rates: Floats) -> Floats:
        top = rates[..., -1:]
        if not self.is_kannisto:
            return top * self._shapes(rates)
        return divide(top, top.sum(axis=-2, keepdims=True)) * self.tail(rates)[..., None, :]

    def schedule(self, rates: Floats) -> Schedule:
        """Kannisto's single ages become rows of the life table."""
        ages, totals, tail = self.ages, rates.sum(axis=-2), self.tail(rates)
        if self.is_kannisto:
            ages = AgeGrid((*ages.edges[: self.closed], *self.single_ages.tolist(), math.inf))
            totals, tail = np.concatenate([totals[..., : self.closed], tail], -1), tail[..., -1:]
        return Schedule(ages, self.sex, totals, tail, self.is_curtate)

    def _shapes(self, rates: Floats) -> Floats:
        if self.shapes is not None:
            return self.shapes
        return np.full((rates.shape[-2], len(self.single_ages)), 1 / self.factor)
