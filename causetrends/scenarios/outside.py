"""A scenario from someone else's projections."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from causetrends.core.ages import parse_age
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Mask
from causetrends.core.errors import DataError, located
from causetrends.core.frames import keyed
from causetrends.core.projection import Projection
from causetrends.readers.assumptions.changes import read_changes
from causetrends.readers.files import cells as table_cells
from causetrends.scenarios.changes import ALL, Causes, CellChange, cause_positions, with_trend


@checked
@dataclass(frozen=True, eq=False)
class Follow(CellChange):
    """A change in which causes follow someone else's projection, such as WHO's.

    The table's last change continues. Whatever the table leaves out keeps the baseline's trend.

    Parameters
    ----------
    table : DataFrame or path
        It has a column ``cause``, and either ``change`` (-0.02 is a fall of 2% a year) or ``year``
        and ``rate`` at two or more dates. Only the ratios of the rates count, so their unit is
        free. A ``year`` beside ``change`` is the year from which that change holds. The columns
        ``age``, ``sex`` and ``country`` are optional.
    cause : str or list of str, default "all"
        The causes to take from the table.
    extra : bool, default False
        Whether the table's yearly changes are added to the baseline's. By default they replace
        them.
    decimal : str, optional
        The decimal mark of a file, if the file does not show it.
    ages, start, by : optional
        The ages that change, the first year, and the year of full size, as in `Change`.

    Examples
    --------
    >>> import pandas as pd
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 20, model="drift", paths=100)
    >>> table = pd.DataFrame({"cause": ["cancer"], "change": [-0.02]})
    >>> scenarios = {"Changed": ct.Follow(table)}
    >>> found = ct.scenario_table(baseline, scenarios, ages=[65], cohorts=False)
    >>> print(found.compact()["Changed"].item(), "months")
    +11.5 months
    """

    table: pd.DataFrame | str | os.PathLike[str] = field(repr=False)
    cause: Causes = ALL
    _: KW_ONLY
    extra: bool = False
    decimal: str | None = None
    _rows: pd.DataFrame = field(init=False, repr=False)
    order: ClassVar[int] = 0
    work: ClassVar[str] = "change of trend"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "_rows", read_changes(self.table, decimal=self.decimal))

    def _describe(self, causes: str) -> str:
        name = "a table" if isinstance(self.table, pd.DataFrame) else Path(self.table).name
        what = f"the changes of {name}" + ("" if self.cause == ALL else f" for {causes}")
        return f"{what} {'on top' if self.extra else 'apply'}"

    def check_causes(self, available: Sequence[str]) -> None:
        super().check_causes(available)
        for _, row in self._rows.drop_duplicates("cause").iterrows():
            with located(table_cells.place(row)):
                cause_positions(available, row["cause"])

    def cells(self, projection: Projection) -> Mask:
        cells = super().cells(projection) & ~np.isnan(self._changes(projection)).all(axis=2)
        if not cells.any():
            raise DataError(
                f"{self._rows['file'].iloc[0]}: No row is for this population, these causes, ages "
                "and years. Add rows, or leave the population out."
            )
        return cells

    def _changed(
        self, rates: Floats, cells: Mask, strength: Floats, projection: Projection
    ) -> Floats:
        imposed = self._changes(projection)[cells]
        imposed, strength = np.nan_to_num(imposed), strength * ~np.isnan(imposed)
        if self.extra:
            return rates[:, cells] * np.exp((strength * imposed).cumsum(axis=-1))
        return with_trend(
            rates[:, cells], projection.require_origin().rates[:, cells], imposed, strength
        )

    def _changes(self, projection: Projection) -> Floats:
        """Log changes by cause, age and year; NaN where the table says nothing."""
        rows = self._rows
        rows = rows[rows["country"].isin([ALL, projection.country])]
        rows = rows[rows["sex"].isin(["both", projection.sex])]
        changes = np.full(projection.rates.shape, np.nan)
        ranks = np.full(changes.shape[:2], -1)
        for key, block in keyed(rows.groupby(["country", "sex", "cause", "age"], sort=False)):
            # A row for one country, sex, cause or age overrides a row for all.
            rank = sum(2**place * (part not in (ALL, "both")) for place, part in enumerate(key))
            with located(table_cells.place(block.iloc[0])):
                cells = _covered(projection, *key[2:])
                if (ranks[cells] == rank).any():
                    raise DataError(f"Age {key[3]} overlaps that of another row. Keep one of them.")
            cells &= ranks < rank
            changes[cells], ranks[cells] = _yearly(block, np.array(projection.years)), rank
        return changes


def _covered(projection: Projection, cause: str, age: str) -> Mask:
    cells = np.zeros(projection.rates.shape[:2], dtype=bool)
    start, end = (0, np.inf) if age == ALL else parse_age(age)
    edges = np.array(projection.ages.edges)
    inside = (start <= edges[:-1]) & (edges[1:] <= end)
    if (cut := (start < edges[1:]) & (edges[:-1] < end) & ~inside).any():
        raise DataError(
            f"Age {age} cuts the data's group {projection.ages.labels[cut.argmax()]}. "
            "Join the table's ages into whole groups of the data."
        )
    cells[cause_positions(projection.causes, cause)] = inside
    return cells


def _yearly(block: pd.DataFrame, years: np.ndarray) -> Floats:
    """The log change into each of `years`."""
    block = block.sort_values("year")
    dates = block["year"].to_numpy()
    if "change" in block:
        steps = np.append(np.log1p(block["change"].to_numpy()), np.nan)
        return steps[np.searchsorted(dates, years, side="right") - 1]
    steps = np.diff(np.log(block["rate"].to_numpy())) / np.diff(dates)
    return np.append(steps, np.nan)[(np.searchsorted(dates, years) - 1).clip(None, len(steps) - 1)]
