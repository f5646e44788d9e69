"""Deterministic terms, breaks and exogenous regressors of an error-correction model."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, as_list
from causetrends.core.errors import DataError, check_choice, check_count
from causetrends.core.text import listed, year_spans
from causetrends.timeseries.clock import Clock, as_label, is_label_of
from causetrends.timeseries.frames import regular_frame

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
    """A known event in the levels of the series.

    This is the base class of `Step`, `Impulse` and `TrendBreak`. Construct one of those three, and
    pass a list of them as ``dummies``.

    Attributes
    ----------
    year : int or Period
        The date of the event.
    """

    year: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "year", as_label(self.year))
        if not isinstance(self.year, pd.Period):
            check_count("The year of a dummy", self.year, 0)

    def __str__(self) -> str:
        return f"{type(self).__name__}({self.year})"


class Step(Dummy):
    """A lasting shift in the levels of the series, as at a change of ICD revision.

    Parameters
    ----------
    year : int or str
        The first year at the new level. If the rows are quarters or months, write it as in
        ``"1983Q1"`` or ``"1983-01"``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> fit = ct.vecm(y, rank=1, dummies=[ct.Step(1996)])
    >>> list(fit.beta.index)
    ['infectious', 'external', 'step_1996']
    """


class Impulse(Dummy):
    """An outlier: the levels of the series are out of line in one year, as in a pandemic.

    Parameters
    ----------
    year : int or str
        The year of the outlier. If the rows are quarters or months, write it as in ``"1983Q1"`` or
        ``"1983-01"``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> fit = ct.vecm(y, rank=1, dummies=[ct.Impulse(2003)])
    >>> list(fit.short_run.index)
    ['constant', 'impulse_2003', 'impulse_2004']
    """


class TrendBreak(Dummy):
    """A change in the slopes of the series, without a jump.

    For a jump as well, add a `Step`. Prefer the case ``"restricted_trend"``, in which the rank
    tests do not depend on the size of the break.

    Parameters
    ----------
    year : int or str
        The last year on the old slope. If the rows are quarters or months, write it as in
        ``"1983Q1"`` or ``"1983-01"``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> fit = ct.vecm(y, rank=1, deterministic="restricted_trend", dummies=[ct.TrendBreak(2011)])
    >>> list(fit.beta.index)
    ['infectious', 'external', 'trend', 'trend_2011']
    """


def years_of(dummies: Iterable[Dummy], kind: type[Dummy]) -> list[int]:
    return [each.year for each in dummies if isinstance(each, kind)]


def dummies_within(dummies: Iterable[Dummy], years: Collection[int]) -> list[Dummy]:
    """Those that fall in a sample, when one list serves samples of different years."""
    # What is no dummy, or of another calendar, is kept for `check_dummy` to refuse.
    return [
        each
        for each in as_list(dummies)
        if not isinstance(each, Dummy) or not is_label_of(each.year, years) or each.year in years
    ]


def _season_columns(years: np.ndarray, seasons: int) -> Floats:
    """Centred, so that they add up to no trend."""
    return ((years % seasons)[:, None] == np.arange(seasons - 1)) - 1 / seasons


@dataclass(frozen=True)
class Events:
    """What dummies and seasons do to the levels. `dummies` holds each one's kind and row."""

    years: int
    dummies: tuple[tuple[type[Dummy], int], ...] = ()
    seasons: int = 1

    @classmethod
    def of(cls, y: pd.DataFrame, dummies: Sequence[Dummy], seasonal: bool | int = False) -> Events:
        clock, dummies = Clock.of(y.index), list(dict.fromkeys(as_list(dummies)))
        for dummy in dummies:
            check_dummy(dummy, y.index, "constant")
        dated = tuple((type(dummy), cast(int, y.index.get_loc(dummy.year))) for dummy in dummies)
        return cls(len(y), dated, clock.seasons(seasonal))

    def __bool__(self) -> bool:
        return bool(self.dummies) or self.seasons > 1

    @property
    def shapes(self) -> Floats:
        """Year by event."""
        rows = np.arange(self.years)
        shapes = [_season_columns(rows, self.seasons)]
        for kind, row in self.dummies:
            by_kind = {Step: rows >= row, Impulse: rows == row, TrendBreak: (rows - row).clip(0)}
            shapes += [shape for each, shape in by_kind.items() if issubclass(kind, each)]
        return np.column_stack(shapes)

    def removed(self, levels: Floats) -> Floats:
        """The levels, whose last two axes are year and series, without these events.

        Their sizes are estimated from the changes, as suits series with unit roots.
        """
        if not self:
            return levels
        shapes = self.shapes
        design = np.column_stack([np.ones(self.years - 1), np.diff(shapes, axis=0)])
        return levels - shapes @ np.linalg.pinv(design)[1:] @ np.diff(levels, axis=-2)


class Term(NamedTuple):
    """One regressor. `year` is the tick where a step or trend starts, or where an impulse falls."""

    kind: str
    year: int | None = None


@dataclass(frozen=True, eq=False)
class Terms:
    """The regressors besides the series' own past.

    Breaks enter as in Johansen, Mosconi and Nielsen (2000): the break itself inside the
    relations, and its differences outside. The rank test then does not depend on its size.
    """

    deterministic: str
    dummies: tuple[Dummy, ...]
    exog: pd.DataFrame | None
    clock: Clock
    seasons: int
    first_year: int
    restricted: tuple[Term, ...]
    free: tuple[Term, ...]

    @classmethod
    def build(
        cls,
        index: pd.Index,
        lags: int,
        deterministic: str,
        dummies: Sequence[Dummy],
        exog: pd.DataFrame | None = None,
        seasonal: bool | int = False,
    ) -> Terms:
        check_choice("deterministic case", deterministic, CASES)
        dummies, clock = tuple(dict.fromkeys(as_list(dummies))), Clock.of(index)
        restricted, free = ([Term(kind) for kind in kinds] for kinds in CASES[deterministic])
        impulses: set[int] = set()
        for dummy in dummies:
            check_dummy(dummy, index, deterministic)
            year = clock.tick(dummy.year)
            if isinstance(dummy, Step):
                restricted.append(Term("step", year))
                impulses.update(range(year, year + lags))
            elif isinstance(dummy, Impulse):
                impulses.update(range(year, year + lags + 1))
            else:
                free.append(Term("drift", year))
                impulses.update(range(year + 1, year + lags))
                if deterministic != "constant":
                    restricted.append(Term("trend", year))
        years = clock.ticks(index)
        free += [Term("impulse", year) for year in sorted(impulses) if year in years[lags:]]
        terms = cls(
            deterministic,
            dummies,
            None if exog is None else regular_frame(exog, what="exogenous regressors"),
            clock,
            clock.seasons(seasonal),
            int(years[0]),
            tuple(restricted),
            tuple(free),
        )
        return terms._without_repeats(years[lags:]) if dummies else terms

    def name(self, term: Term) -> str:
        return term.kind if term.year is None else f"{term.kind}_{self.clock.label(term.year)}"

    @property
    def seasonal(self) -> bool | int:
        """The option that gives these seasons."""
        return self.seasons > 1 and self.seasons

    def _without_repeats(self, sample: np.ndarray) -> Terms:
        """Drop the terms that others imply for ever; refuse those that the sample cannot tell."""
        years = np.arange(sample[0], sample[-1] + 4)
        kept: list[Term] = []
        for term in sorted((*self.free, *self.restricted), key=lambda each: each.kind != "impulse"):
            columns = self.columns([*kept, term], years)
            if np.linalg.matrix_rank(columns[: len(sample)]) > len(kept):
                kept.append(term)
            elif np.linalg.matrix_rank(columns) > len(kept):
                raise DataError(
                    f"The dummies ({listed(self.dummies)}) leave too few years to estimate the "
                    f"term {self.name(term)}. Near the end of the sample use an Impulse, or "
                    "no dummy."
                )
        restricted, free = (
            tuple(t for t in ts if t in kept) for ts in (self.restricted, self.free)
        )
        return replace(self, restricted=restricted, free=free)

    @property
    def free_names(self) -> list[str]:
        seasons = [f"season_{number}" for number in range(1, self.seasons)]
        exog = [] if self.exog is None else map(str, self.exog.columns)
        return [*map(self.name, self.free), *seasons, *exog]

    def restricted_columns(self, years: np.ndarray) -> Floats:
        return self.columns(self.restricted, years)

    def free_columns(self, years: np.ndarray, future: pd.DataFrame | None = None) -> Floats:
        """The unrestricted regressors. `future` gives exogenous values after the sample."""
        columns = np.column_stack(
            [self.columns(self.free, years), _season_columns(years, self.seasons)]
        )
        if self.exog is None:
            if future is not None:
                raise DataError("The model has no exogenous regressors. Leave exog out.")
            return columns
        exog = self.exog
        if future is not None:
            given = regular_frame(future, what="exogenous regressors")
            if set(given.columns) != set(exog.columns):
                raise DataError(f"exog must have the model's columns: {listed(exog.columns)}.")
            exog = given.combine_first(exog)[exog.columns]
        labels = self.clock.labels(years)
        if missing := set(labels) - set(exog.index):
            raise DataError(
                f"The exogenous regressors have no values for {year_spans(missing)}. "
                "Add those years to exog."
            )
        return np.column_stack([columns, exog.loc[labels].to_numpy()])

    def columns(self, terms: Sequence[Term], years: np.ndarray) -> Floats:
        columns = np.ones((len(years), len(terms)))
        for column, (kind, year) in zip(columns.T, terms, strict=True):
            # Terms inside the relations are lagged one year, like the levels beside them.
            if kind == "trend":
                column[:] = years - self.first_year if year is None else (years - 1 - year).clip(0)
            elif year is not None:
                column[:] = years == year if kind == "impulse" else years > year
        return columns


def check_dummy(dummy: object, years: Collection[Any], deterministic: str) -> None:
    if not isinstance(dummy, Step | Impulse | TrendBreak):
        raise DataError(f"{dummy!r} is not a dummy. Write Step(1996), Impulse or TrendBreak.")
    if not is_label_of(dummy.year, years):
        example = type(dummy)(list(years)[len(years) // 2]).year
        shown = repr(str(example)) if isinstance(example, pd.Period) else example
        raise DataError(f"{dummy} is not dated as the rows are. Write its date as in {shown}.")
    if dummy.year not in years:
        raise DataError(f"{dummy} lies outside the series ({year_spans(years)}). Leave it out.")
    if isinstance(dummy, TrendBreak) and deterministic in ("none", "restricted_constant"):
        raise DataError(f"{dummy} needs series with a trend. Use the case 'restricted_trend'.")
