"""The changes that a scenario is made of."""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from causetrends.core.ages import age_label
from causetrends.core.arrays import Floats, Mask, as_list, divide
from causetrends.core.errors import DataError, check_choice, check_count
from causetrends.core.life.closure import Closure
from causetrends.core.projection import HIGHEST_RATE, Projection, by_year
from causetrends.core.text import listed
from causetrends.scenarios.delay import delay

Causes: TypeAlias = str | Sequence[str]
ALL = "all"


def cause_positions(available: Sequence[str], causes: Causes) -> list[int]:
    names = as_list(causes)
    for name in names:
        check_choice("cause", name, dict.fromkeys([*available, ALL]))
    return [place for place, name in enumerate(available) if name in names or ALL in names]


@dataclass(frozen=True, kw_only=True)
class Change(ABC):
    """The base class of `Cut`, `Eliminate`, `Improve`, `Delay`, `Revert` and `Follow`.

    A scenario is one change or a list of changes. Give it to `scenario_table`, `apply_scenario` or
    `annuity`. Every change takes these three options, by keyword.

    Parameters
    ----------
    ages : pair of int, optional
        The youngest and the oldest age that change, in whole age groups. ``(65, None)`` is 65 and
        over. The default is all ages.
    start : int, optional
        The first year that changes. The default is the first projected year.
    by : int, optional
        The year in which the change reaches its full size, after growing in equal steps from
        `start`. By default it has its full size at once.
    """

    ages: tuple[int, int | None] | None = None
    start: int | None = None
    by: int | None = None
    # Trends are replaced first, or they would undo the other changes of the same scenario.
    order: ClassVar[int] = 2
    # Its entry in the table of the memory that work takes.
    work: ClassVar[str] = "change of level"

    if TYPE_CHECKING:

        @property
        def cause(self) -> Causes: ...

    def __post_init__(self) -> None:
        names = [self.cause] if isinstance(self.cause, str) else self.cause
        if (
            not isinstance(names, Sequence)
            or not names
            or not all(isinstance(n, str) for n in names)
        ):
            raise DataError(f"The cause is {self.cause!r}. Give a name, a list of them, or 'all'.")
        if self.ages is not None:
            if not isinstance(self.ages, tuple | list) or len(self.ages) not in (1, 2):
                raise DataError(f"Give ages as a pair (youngest, oldest), not {self.ages!r}.")
            object.__setattr__(self, "ages", (*self.ages, None)[:2])
            check_count("The youngest age", self.ages[0], 0)
            if self.ages[1] is not None:
                check_count("The oldest age", self.ages[1], self.ages[0])
        if self.start is not None:
            check_count("The year start", self.start, 1000)
        if self.by is not None:
            check_count("The year by", self.by, self.start or 1000)

    def __str__(self) -> str:
        causes = "all causes" if self.cause == ALL else listed(np.atleast_1d(self.cause))
        words = [self._describe(causes)]
        if self.ages:
            youngest, oldest = self.ages
            words.append(
                f"at ages {age_label(youngest, math.inf if oldest is None else oldest + 1)}"
            )
        words += [f"from {self.start}"] if self.start else []
        return " ".join(words) + (f", in full by {self.by}" if self.by else "")

    def check_causes(self, available: Sequence[str]) -> None:
        """:meta private:"""
        cause_positions(available, self.cause)

    def cells(self, projection: Projection) -> Mask:
        """The causes and ages that are changed.

        :meta private:
        """
        grid = projection.ages if self.ages is None else projection.ages.between(*self.ages)
        cells = np.zeros(projection.rates.shape[:2], dtype=bool)
        cells[cause_positions(projection.causes, self.cause)] = True
        return cells & np.isin(projection.ages.starts, grid.starts)

    def _strength(self, years: Sequence[int]) -> Floats:
        start = years[0] if self.start is None else self.start
        by = start if self.by is None else self.by
        if not years[0] <= start <= min(by, years[-1]):
            raise DataError(
                f"The change cannot {f'start in {start}' if self.start else f'be done by {by}'}: "
                f"the projection runs from {years[0]} to {years[-1]}. Choose a year within it."
            )
        return ((np.array(years) - start + 1) / (by - start + 1)).clip(0, 1)

    @abstractmethod
    def _describe(self, causes: str) -> str: ...

    def _goes_beyond(self, projection: Projection) -> bool:
        """Whether it reaches the ages above the closed groups."""
        oldest = None if self.ages is None else self.ages[1]
        return oldest is None or oldest >= projection.ages.edges[-1 - projection.ages.is_open]

    @abstractmethod
    def apply(self, rates: Floats, closure: Closure, projection: Projection) -> Closure:
        """Change `rates`, the central path and then the others, and give their closure.

        :meta private:
        """


@dataclass(frozen=True, kw_only=True)
class CellChange(Change):
    """One in which no age looks at another."""

    def apply(self, rates: Floats, closure: Closure, projection: Projection) -> Closure:
        cells, last = self.cells(projection), rates[:, :, -1].sum(axis=1)
        rates[:, cells] = self._changed(rates, cells, self._strength(projection.years), projection)
        if projection.ages.is_open or self._goes_beyond(projection):
            return closure
        # Kannisto's curve follows the last group, but this change ends there.
        return closure.lifted(divide(last, rates[:, :, -1].sum(axis=1), fill=1))

    @abstractmethod
    def _changed(
        self, rates: Floats, cells: Mask, strength: Floats, projection: Projection
    ) -> Floats:
        """The new ``rates[:, cells]``."""


def with_trend(own: Floats, start: Floats, imposed: Floats, strength: Floats) -> Floats:
    """`own` rates whose yearly log changes give way to the `imposed` ones."""
    before = np.concatenate([np.broadcast_to(start, own.shape[:2])[..., None], own[..., :-1]], -1)
    changes = np.log(divide(own, before, fill=1).clip(1e-300))
    shift = (strength * (imposed - changes)).cumsum(axis=-1)
    return np.minimum(own * np.exp(shift.clip(None, 600)), np.maximum(own, HIGHEST_RATE))


def _check_number(what: str, value: object, low: float, high: float, example: str) -> None:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not number or not low <= value <= high:  # type: ignore[operator]
        raise DataError(f"{what} must lie from {low:g} to {high:g}, not {value!r}: {example}.")


@dataclass(frozen=True)
class Revert(CellChange):
    """A change in which a cause's earlier trend returns.

    The rates take their slopes from before the last break of a `breakpoint_glm`, from the level
    that they have reached. Other models have no earlier trend.

    Parameters
    ----------
    cause : str or list of str, default "all"
        The cause, several causes, or ``"all"``.
    ages, start, by : optional
        The ages that change, the first year, and the year of full size, as in `Change`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.breakpoint_glm(m, year=2011).project(20, paths=100)
    >>> scenarios = {"Changed": ct.Revert("cancer")}
    >>> found = ct.scenario_table(baseline, scenarios, ages=[65], cohorts=False)
    >>> print(found.compact()["Changed"].item(), "months")
    +2.1 months
    """

    cause: Causes = ALL
    order: ClassVar[int] = 0
    work: ClassVar[str] = "change of trend"

    def _describe(self, causes: str) -> str:
        return f"the earlier trend of {causes} returns"

    def _changed(
        self, rates: Floats, cells: Mask, strength: Floats, projection: Projection
    ) -> Floats:
        origin = projection.require_origin()
        if origin.earlier_trend is None:
            raise DataError(
                f"There is no earlier trend to revert to in {projection.forecast.model}. "
                "Project from a breakpoint GLM (set break_years), or use another change."
            )
        imposed = origin.earlier_trend.changes(cells)
        return with_trend(rates[:, cells], origin.rates[:, cells], imposed, strength)


@dataclass(frozen=True)
class Improve(CellChange):
    """A change in which death rates fall faster than in the baseline, year after year.

    Parameters
    ----------
    rate : float
        The extra fall each year, from -0.25 to 0.25. Write 1% as 0.01. A negative rate slows the
        fall.
    cause : str or list of str, default "all"
        The cause, several causes, or ``"all"``.
    ages, start, by : optional
        The ages that change, the first year, and the year of full size, as in `Change`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 20, model="drift", paths=100)
    >>> scenarios = {"Changed": ct.Improve(0.01)}
    >>> found = ct.scenario_table(baseline, scenarios, ages=[65], cohorts=False)
    >>> print(found.compact()["Changed"].item(), "months")
    +18.1 months
    """

    rate: float
    cause: Causes = ALL

    def __post_init__(self) -> None:
        _check_number("The yearly improvement", self.rate, -0.25, 0.25, "write 1% as 0.01")
        super().__post_init__()

    def _describe(self, causes: str) -> str:
        return f"an extra {100 * self.rate:g}% a year off {causes}"

    def _changed(
        self, rates: Floats, cells: Mask, strength: Floats, projection: Projection
    ) -> Floats:
        return rates[:, cells] * np.cumprod(1 - self.rate * strength)


@dataclass(frozen=True)
class Cut(CellChange):
    """A change in which a cause's death rates lie a fixed share below the baseline's.

    The comparison is with the baseline of the same year, and not with today's rates.

    Parameters
    ----------
    cause : str or list of str
        The cause, several causes, or ``"all"``.
    share : float
        The size of the cut, from -9 to 1. Write 30% as 0.3. A negative share is a rise.
    ages, start, by : optional
        The ages that change, the first year, and the year of full size, as in `Change`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 20, model="drift", paths=100)
    >>> scenarios = {"Changed": ct.Cut("cancer", 0.3, by=2035)}
    >>> found = ct.scenario_table(baseline, scenarios, ages=[65], cohorts=False)
    >>> print(found.compact()["Changed"].item(), "months")
    +11.4 months
    """

    cause: Causes
    share: float

    def __post_init__(self) -> None:
        _check_number("The cut", self.share, -9, 1, "write 30% as 0.3")
        super().__post_init__()

    def _describe(self, causes: str) -> str:
        return f"{causes} {'cut' if self.share >= 0 else 'raised'} by {100 * abs(self.share):g}%"

    def _changed(
        self, rates: Floats, cells: Mask, strength: Floats, projection: Projection
    ) -> Floats:
        return rates[:, cells] * (1 - self.share * strength)


@dataclass(frozen=True)
class Eliminate(CellChange):
    """A change in which nobody dies of a cause any more.

    Parameters
    ----------
    cause : str or list of str
        The cause, or several causes. Some cause must remain at the oldest ages.
    ages, start, by : optional
        The ages that change, the first year, and the year of full size, as in `Change`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 20, model="drift", paths=100)
    >>> scenarios = {"Changed": ct.Eliminate("cancer")}
    >>> found = ct.scenario_table(baseline, scenarios, ages=[65], cohorts=False)
    >>> print(found.compact()["Changed"].item(), "months")
    +42.7 months
    """

    cause: Causes

    def _describe(self, causes: str) -> str:
        return f"{causes} eliminated"

    def _changed(
        self, rates: Floats, cells: Mask, strength: Floats, projection: Projection
    ) -> Floats:
        return rates[:, cells] * (1 - strength)


@dataclass(frozen=True)
class Delay(Change):
    """A change in which a cause strikes later in life: each age takes a younger age's rate.

    An age keeps its own rate where that is the lower one, as in childhood. Period life expectancy
    gains at most `years`.

    Parameters
    ----------
    cause : str or list of str
        The cause, several causes, or ``"all"``.
    years : float
        The delay in years of age, from 0 to 50.
    ages, start, by : optional
        The ages that change, the first year, and the year of full size, as in `Change`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 20, model="drift", paths=100)
    >>> scenarios = {"Changed": ct.Delay("circulatory", 5)}
    >>> found = ct.scenario_table(baseline, scenarios, ages=[65], cohorts=False)
    >>> print(found.compact()["Changed"].item(), "months")
    +9.1 months
    """

    cause: Causes
    years: float
    order: ClassVar[int] = 1

    def __post_init__(self) -> None:
        _check_number("The delay", self.years, 0, 50, "give it in years")
        super().__post_init__()

    def _describe(self, causes: str) -> str:
        return f"{causes} delayed by {self.years:g} year{'' if self.years == 1 else 's'}"

    def apply(self, rates: Floats, closure: Closure, projection: Projection) -> Closure:
        if len(projection.ages) < 2:
            raise DataError("A delay needs several age groups. Use a cut.")
        cells, years = self.cells(projection), self.years * self._strength(projection.years)
        return delay(by_year(rates), closure, cells, self._goes_beyond(projection), years)
