"""What the descriptive measures share: a table for each population, and its chart."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats
from causetrends.core.countries import find_country
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.mortality import TOTAL_NAMES, Mortality, on_ages
from causetrends.core.panel import Data, Key, populations_of
from causetrends.core.results import Result, in_order_of_appearance, product_index
from causetrends.demography.chart import Chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Reference: TypeAlias = Data | str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measure(Result):
    """The result of a descriptive measure, such as `crude_rates`, `smr` or `arriaga`.

    Printing it shows the first and the last year. All years are in `table`.

    Attributes
    ----------
    title : str
        What was measured.
    notes : tuple of str
        The units, the choices that were made, and any cautions.
    parts : dict
        The table of each population, by ``(country, sex)``.
    """

    title: str
    notes: tuple[str, ...] = ()
    parts: dict[Key, pd.DataFrame]
    _of_panel: bool
    chart: Chart | None

    @property
    def table(self) -> pd.DataFrame:
        """All the figures. The table of a `Panel` has country and sex in front of its index."""
        return self._stacked(self.parts)

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def plot(self, *, cause: str | None = None) -> Figure:
        """Draw the measure's chart.

        Parameters
        ----------
        cause : str, optional
            The one cause to draw. The default is every cause.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.demography.figures import measure_figure

        if self.chart is None:
            raise DataError("This measure is a small table, and has no chart. Print it.")
        if cause is not None:
            check_choice("cause", cause, self.table.index.unique("cause"))
        parts = self.parts if cause is None else self.of_causes([cause]).parts
        return measure_figure(parts, self.chart, self.title)

    def of_causes(self, causes: Sequence[str]) -> Measure:
        """:meta private:"""
        parts = {
            key: part[part.index.isin(causes, "cause")] if "cause" in part.index.names else part
            for key, part in self.parts.items()
        }
        return replace(self, parts={key: part for key, part in parts.items() if len(part)})

    def _stacked(self, parts: dict[Key, pd.DataFrame]) -> pd.DataFrame:
        if not self._of_panel:
            return in_order_of_appearance(next(iter(parts.values())))
        return in_order_of_appearance(pd.concat(parts, names=["country", "sex"]))

    def heading(self) -> str:
        return self.title

    def tables(self) -> dict[str, pd.DataFrame]:
        """The first and the last year stand for a series."""

        def ends(part: pd.DataFrame) -> pd.DataFrame:
            if "year" not in part.index.names:
                return part
            years = part.index.get_level_values("year")
            return part[years.isin([years.min(), years.max()])]

        return {"": self._stacked({key: ends(part) for key, part in self.parts.items()})}

    def remarks(self) -> list[str]:
        return list(self.notes)


def measured(
    data: Data,
    table: Callable[[Mortality], pd.DataFrame],
    title: str,
    chart: Chart | None,
    notes: Sequence[str] = (),
    *,
    reference: Reference | None = None,
) -> Measure:
    """A country that is the `reference` is left out. `table` may add to the `notes`."""
    populations, parts = populations_of(data), {}
    if isinstance(reference, str):
        code = find_country(reference, dict.fromkeys(m.country for m in populations))
        populations = [m for m in populations if m.country != code]
        if not populations:
            raise DataError(
                f"There is no country besides {reference}, which is the reference. Add the "
                "countries to compare, or leave out reference to compare with the first year."
            )
    for m in populations:
        with located(m.label):
            parts[m.country, m.sex] = table(m)
    return Measure(
        title=f"{title}: {data.label}" if isinstance(data, Mortality) else title,
        notes=tuple(dict.fromkeys(notes)),
        parts=parts,
        _of_panel=not isinstance(data, Mortality),
        chart=chart,
    )


def joined(measures: Sequence[Measure]) -> Measure:
    """Of one measure, each for other populations."""
    return replace(
        measures[0],
        notes=tuple(dict.fromkeys(note for each in measures for note in each.notes)),
        parts={key: part for each in measures for key, part in each.parts.items()},
    )


def counterpart(m: Mortality, reference: Reference, data: Data) -> Mortality:
    """The population that `m` is compared with: the one given, or the one of its sex."""
    if isinstance(reference, Mortality):
        return reference
    candidates = populations_of(data if isinstance(reference, str) else reference)
    if isinstance(reference, str):
        code = find_country(reference, dict.fromkeys(each.country for each in candidates))
        candidates = [each for each in candidates if each.country == code]
    if len(same := [each for each in candidates if each.sex == m.sex]) != 1:
        raise DataError(
            f"The reference has {len(same)} populations of this sex. Give a reference with exactly "
            "one, or a single population."
        )
    return same[0]


def total_name(m: Mortality) -> str:
    return TOTAL_NAMES[0] if m.complete else TOTAL_NAMES[1]


def with_total(m: Mortality) -> Mortality:
    """With the sum as one more cause, which is only for tables."""
    if len(m.causes) == 1:
        return m
    deaths = np.concatenate([m.deaths, m.deaths.sum(axis=0, keepdims=True)])
    return replace(m, causes=(*m.causes, total_name(m)), deaths=deaths)


def on_shared_ages(m: Mortality, other: Mortality) -> tuple[Mortality, Mortality]:
    """The other may cover more ages."""
    if not {m.ages.edges[0], m.ages.edges[-1]} <= set(other.ages.edges):
        raise DataError(
            f"The ages ({m.ages}) are not those of {other.label} ({other.ages}). Select the same "
            "ages in both."
        )
    grid = AgeGrid.shared([m.ages, other.ages])
    return on_ages(m, grid), on_ages(other, grid)


def by_year_and_cause(m: Mortality, **columns: Floats) -> pd.DataFrame:
    """From arrays by cause and year."""
    shape = (len(m.causes), len(m.years))
    flat = {name: np.broadcast_to(values, shape).T.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, product_index(year=m.years, cause=m.causes))
