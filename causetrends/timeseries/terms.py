"""Deterministic terms, breaks and exogenous regressors of an error-correction model."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, as_list
from causetrends.core.errors import DataError, check_choice, check_count
from causetrends.core.text import listed, year_spans
from causetrends.timeseries.frames import series_frame

# Johansen's cases 1 to 5: the terms inside the cointegrating relations, and those outside.
CASES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "none": ((), ()),
    "restricted_constant": (("constant",), ()),
    "constant": ((), ("constant",)),
    "restricted_trend": (("trend",), ("constant",)),
    "trend": ((), ("constant", "trend")),
}


@dataclass(frozen=True)
class Dummy:
    """A known event in the levels of the series."""

    year: int

    def __post_init__(self) -> None:
        check_count("The year of a dummy", self.year, 0)

    def __str__(self) -> str:
        return f"{type(self).__name__}({self.year})"


class Step(Dummy):
    """The levels shift for good from `year` on, as at an ICD change."""


class Impulse(Dummy):
    """The levels are out of line in `year` alone, as in a pandemic."""


class TrendBreak(Dummy):
    """The slopes change after `year`, with no jump. Add a `Step` for one."""


def dummies_within(dummies: Iterable[Dummy], years: Collection[int]) -> list[Dummy]:
    """Those that fall in a sample, when one list serves samples of different years."""
    return [each for each in as_list(dummies) if not isinstance(each, Dummy) or each.year in years]


class Term(NamedTuple):
    """One regressor. `year` is where a step or trend starts, or where an impulse falls."""

    kind: str
    year: int | None = None

    def __str__(self) -> str:
        return self.kind if self.year is None else f"{self.kind}_{self.year}"


@dataclass(frozen=True, eq=False)
class Terms:
    """The regressors besides the series' own past.

    Breaks enter as in Johansen, Mosconi and Nielsen (2000): the break itself inside the
    relations, and its differences outside. The rank test then does not depend on its size.
    """

    deterministic: str
    dummies: tuple[Dummy, ...]
    exog: pd.DataFrame | None
    first_year: int
    restricted: tuple[Term, ...]
    free: tuple[Term, ...]

    @classmethod
    def build(
        cls,
        years: Sequence[int],
        lags: int,
        deterministic: str,
        dummies: Sequence[Dummy],
        exog: pd.DataFrame | None,
    ) -> Terms:
        check_choice("deterministic case", deterministic, CASES)
        dummies = tuple(dict.fromkeys(as_list(dummies)))
        restricted, free = ([Term(kind) for kind in kinds] for kinds in CASES[deterministic])
        impulses: set[int] = set()
        for dummy in dummies:
            check_dummy(dummy, years, deterministic)
            if isinstance(dummy, Step):
                restricted.append(Term("step", dummy.year))
                impulses.update(range(dummy.year, dummy.year + lags))
            elif isinstance(dummy, Impulse):
                impulses.update(range(dummy.year, dummy.year + lags + 1))
            else:
                free.append(Term("drift", dummy.year))
                impulses.update(range(dummy.year + 1, dummy.year + lags))
                if deterministic != "constant":
                    restricted.append(Term("trend", dummy.year))
        sample = np.array(years[lags:])
        free += [Term("impulse", year) for year in sorted(impulses) if year in sample]
        checked = None if exog is None else series_frame(exog, what="exogenous regressors")
        terms = cls(deterministic, dummies, checked, years[0], tuple(restricted), tuple(free))
        return terms._without_repeats(sample) if dummies else terms

    def _without_repeats(self, sample: np.ndarray) -> Terms:
        """Drop the terms that others imply for ever; refuse those that the sample cannot tell."""
        years = np.arange(sample[0], sample[-1] + 4)
        kept: list[Term] = []
        for term in sorted((*self.free, *self.restricted), key=lambda each: each.kind != "impulse"):
            columns = self._columns([*kept, term], years)
            if np.linalg.matrix_rank(columns[: len(sample)]) > len(kept):
                kept.append(term)
            elif np.linalg.matrix_rank(columns) > len(kept):
                raise DataError(
                    f"The dummies ({listed(self.dummies)}) leave too few years to estimate the "
                    f"term {term}. Near the end of the sample use an Impulse, or no dummy."
                )
        restricted, free = (
            tuple(t for t in ts if t in kept) for ts in (self.restricted, self.free)
        )
        return Terms(self.deterministic, self.dummies, self.exog, self.first_year, restricted, free)

    @property
    def free_names(self) -> list[str]:
        return [*map(str, self.free), *([] if self.exog is None else map(str, self.exog.columns))]

    def restricted_columns(self, years: np.ndarray) -> Floats:
        return self._columns(self.restricted, years)

    def free_columns(self, years: np.ndarray, future: pd.DataFrame | None = None) -> Floats:
        """The unrestricted regressors. `future` gives exogenous values after the sample."""
        columns = self._columns(self.free, years)
        if self.exog is None:
            if future is not None:
                raise DataError("The model has no exogenous regressors. Leave exog out.")
            return columns
        exog = self.exog
        if future is not None:
            given = series_frame(future, what="exogenous regressors")
            if set(given.columns) != set(exog.columns):
                raise DataError(f"exog must have the model's columns: {listed(exog.columns)}.")
            exog = given.combine_first(exog)[exog.columns]
        if missing := set(years) - set(exog.index):
            raise DataError(
                f"The exogenous regressors have no values for {year_spans(missing)}. "
                "Add those years to exog."
            )
        return np.column_stack([columns, exog.loc[years].to_numpy()])

    def _columns(self, terms: Sequence[Term], years: np.ndarray) -> Floats:
        columns = np.ones((len(years), len(terms)))
        for column, (kind, year) in zip(columns.T, terms, strict=True):
            # Terms inside the relations are lagged one year, like the levels beside them.
            if kind == "trend":
                column[:] = years - self.first_year if year is None else (years - 1 - year).clip(0)
            elif year is not None:
                column[:] = years == year if kind == "impulse" else years > year
        return columns


def check_dummy(dummy: object, years: Sequence[int], deterministic: str) -> None:
    if not isinstance(dummy, Step | Impulse | TrendBreak):
        raise DataError(f"{dummy!r} is not a dummy. Write Step(1996), Impulse or TrendBreak.")
    if dummy.year not in years:
        raise DataError(f"{dummy} lies outside the series ({year_spans(years)}). Leave it out.")
    if isinstance(dummy, TrendBreak) and deterministic in ("none", "restricted_constant"):
        raise DataError(f"{dummy} needs series with a trend. Use the case 'restricted_trend'.")
