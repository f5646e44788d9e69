"""Ages as adjoining intervals."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError

OLDEST_AGE = 130
_CLOSED = re.compile(r"(\d+)(?:\.0)?(?:\s*[-\u2013\u2014]\s*(\d+))?")
_OPEN = re.compile(r"(\d+)\s*\+")


def parse_age(label: object) -> tuple[int, float]:
    """The start and the exclusive end of an age label such as ``0``, ``1-4`` or ``85+``."""
    text = str(label).strip()
    start, end = -1, 0.0
    if match := _OPEN.fullmatch(text):
        start, end = int(match[1]), math.inf
    elif match := _CLOSED.fullmatch(text):
        start, end = int(match[1]), int(match[2] or match[1]) + 1
    if not 0 <= start < end or start > OLDEST_AGE:
        raise DataError(f"{text!r} is not an age. Write ages as 0, 1-4 or 85+.")
    return start, end


def age_label(start: float, end: float) -> str:
    if math.isinf(end):
        return f"{start:.0f}+"
    return f"{start:.0f}" if end == start + 1 else f"{start:.0f}-{end - 1:.0f}"


@dataclass(frozen=True)
class AgeGrid:
    """Age groups that follow each other without a gap or an overlap, such as 0, 1-4, ..., 85+.

    `Mortality.ages` is an `AgeGrid`. To make one, use `from_labels`. ``len(grid)`` is the number
    of groups.

    Parameters
    ----------
    edges : tuple of float
        The first age of each group, in rising order, and then the age after the last group. The
        last edge is ``math.inf`` if the last group is open, as 85+ is.

    Examples
    --------
    >>> import causetrends as ct
    >>> grid = ct.AgeGrid.from_labels(["0", "1-64", "65+"])
    >>> grid.edges
    (0, 1, 65, inf)
    >>> grid.between(1, None).labels
    ('1-64', '65+')
    """

    edges: tuple[float, ...]

    def __post_init__(self) -> None:
        # Grids are made too often for `checked`.
        numbers = np.ndim(self.edges) == 1 and np.asarray(self.edges).dtype.kind in "iuf"
        if not numbers or len(self.edges) < 2 or any(a >= b for a, b in pairwise(self.edges)):
            raise DataError(f"Age edges must be two or more rising numbers, not {self.edges}.")

    @classmethod
    def from_intervals(cls, intervals: Iterable[tuple[float, float]]) -> AgeGrid:
        """Make a grid from the ends of its groups.

        Parameters
        ----------
        intervals : iterable of (float, float)
            Each group's first age and the age after its last, in any order. The group 5-9 is
            ``(5, 10)``, and 85+ is ``(85, math.inf)``. A gap or an overlap is an error.

        Returns
        -------
        AgeGrid
        """
        try:
            ordered = sorted((start + 0, end + 0) for start, end in intervals)
        except DataError:
            raise
        except (TypeError, ValueError):
            raise DataError(
                "Give each interval as its first age and the age after its last."
            ) from None
        if not ordered:
            raise DataError("There are no ages. Give at least one age group.")
        for younger, older in pairwise(ordered):
            if younger[1] > older[0]:
                raise DataError(
                    f"Ages {age_label(*younger)} and {age_label(*older)} overlap, so deaths would "
                    "count twice. Keep one of them."
                )
            if younger[1] < older[0]:
                raise DataError(
                    f"Age {age_label(younger[1], older[0])} is missing. Add it, and label each "
                    "group with its whole interval (5-9, not 5)."
                )
        return cls((*(start for start, _ in ordered), ordered[-1][1]))

    @classmethod
    @checked
    def from_labels(cls, labels: Iterable[object]) -> AgeGrid:
        """Make a grid from the labels of its groups.

        Parameters
        ----------
        labels : iterable of str or int
            Labels such as ``"0"``, ``"1-4"`` and ``"85+"``, in any order. A bare number is a
            single year of age. A gap or an overlap is an error.

        Returns
        -------
        AgeGrid
        """
        return cls.from_intervals(parse_age(label) for label in labels)

    @classmethod
    @checked
    def shared(cls, grids: Iterable[AgeGrid]) -> AgeGrid:
        """Find the finest groups into which each of several grids can be added up.

        Parameters
        ----------
        grids : iterable of AgeGrid
            They must have at least two edges in common.

        Returns
        -------
        AgeGrid
            The grid with the edges that all of them have.
        """
        edges = sorted(set.intersection(*(set(grid.edges) for grid in grids)))
        if len(edges) < 2:
            raise DataError("The age groups have no interval in common. Use the same groups.")
        return cls(tuple(edges))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __str__(self) -> str:
        labels = self.labels
        return ", ".join(labels if len(labels) <= 5 else (*labels[:3], "...", labels[-1]))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The label of each group, such as ``'1-4'``."""
        return tuple(age_label(start, end) for start, end in pairwise(self.edges))

    @property
    def starts(self) -> tuple[int, ...]:
        """The first age of each group."""
        return tuple(int(edge) for edge in self.edges[:-1])

    @property
    def widths(self) -> Floats:
        """The width of each group in years; an open group's is infinite."""
        return np.diff(np.array(self.edges, dtype=float))

    @property
    def midpoints(self) -> Floats:
        """The middle of each group; an open group counts as ten years wide."""
        return np.array(self.starts) + np.nan_to_num(self.widths, posinf=10) / 2

    @property
    def is_open(self) -> bool:
        """Whether the last group has no upper age, as 85+ has none."""
        return math.isinf(self.edges[-1])

    @checked
    def summing_matrix(self, coarser: AgeGrid) -> Floats:
        """Give the matrix that adds counts in these groups into wider groups.

        Parameters
        ----------
        coarser : AgeGrid
            The wider groups. Each of its edges should be an edge of this grid.

        Returns
        -------
        numpy.ndarray
            Zeros and ones, with a row for each group of `coarser` and a column for each group of
            this grid. ``matrix @ counts`` gives the counts in the wider groups.
        """
        edges, starts = np.array(coarser.edges)[:, None], np.array(self.starts)
        return ((edges[:-1] <= starts) & (starts < edges[1:])).astype(float)

    @checked
    def between(self, youngest: int, oldest: float | None) -> AgeGrid:
        """Keep the groups within a range of ages.

        An age that cuts a closed group is an error. An `oldest` age inside the open group keeps
        that whole group.

        Parameters
        ----------
        youngest : int
            The first age to keep.
        oldest : float or None
            The last age to keep, inclusive. None keeps every group from `youngest` on.

        Returns
        -------
        AgeGrid
        """
        end = self.edges[-1] if oldest is None else min(oldest + 1, self.edges[-1])
        if self.is_open and end > self.edges[-2]:
            end = math.inf
        start = max(youngest, self.edges[0])
        if start >= end:
            raise DataError(f"No age lies in {youngest} to {oldest}. The ages are {self}.")
        for edge, age in ((start, youngest), (end, oldest)):
            if edge not in self.edges:
                group = self.labels[int(np.searchsorted(self.edges, edge)) - 1]
                raise DataError(f"Age {age} cuts the group {group}. Select whole groups.")
        return AgeGrid(tuple(edge for edge in self.edges if start <= edge <= end))
