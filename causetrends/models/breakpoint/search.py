"""Estimating the break years, with tests and intervals that allow for the search."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Mask, Seed
from causetrends.core.errors import DataError
from causetrends.core.mortality import Mortality
from causetrends.core.results import Result
from causetrends.core.text import year_spans
from causetrends.models.breakpoint.confidence import confidence_set, p_value
from causetrends.models.breakpoint.rotations import Cells, Rotations, Splits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COMBINATIONS = 300_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BreakSearch(Result):
    """Estimated break years. With several, each one's test and interval take the others as known.

    Attributes
    ----------
    table
        By break year: the `first` and `last` year of the interval, and the sup-LR `statistic`
        with its `p_value` under the null that this break is absent.
    profile
        For each break and candidate year: the likelihood ratio against the estimate, and whether
        the year is in the confidence set.
    """

    table: pd.DataFrame
    profile: pd.DataFrame
    level: float
    replicates: int

    def to_frame(self) -> pd.DataFrame:
        """One row for each break."""
        return self.table

    def plot(self) -> Figure:
        """The likelihood ratio of each candidate year."""
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import legend, panels

        titles = [f"Break in {year}" for year in self.table.index]
        figure, axes = panels(
            titles, heading="The search for breaks", x="Candidate year", y="Likelihood ratio"
        )
        for year, ax in zip(self.table.index, axes, strict=True):
            rows = self.profile.loc[year]
            ax.plot(rows["statistic"], color=GREY, marker=".", label="rejected")
            kept = rows.loc[rows["in_interval"], "statistic"]
            ax.plot(kept, "o", color=PALETTE[1], label=f"{self.level:.0%} confidence set")
        legend(figure)
        return figure

    def heading(self) -> str:
        return f"Estimated breaks, with {self.level:.0%} intervals"

    def remarks(self) -> list[str]:
        return [
            f"The p-value allows for the search, which is repeated on {self.replicates} simulated "
            "samples. The null hypothesis is a straight trend with independent years, so a trend "
            "that wanders at random also counts as broken."
        ]


def search_breaks(
    m: Mortality,
    used: Mask,
    *,
    count: int,
    shortest: int,
    level: float,
    replicates: int,
    seed: Seed,
) -> BreakSearch:
    places = _admissible(np.array(m.years)[used], count, shortest)
    cells = Cells.of(m, used)
    batches = np.array_split(places, len(places) // 2000 + 1)
    best = places[np.concatenate([cells.criterion(batch) for batch in batches]).argmin()].tolist()
    rotations = Rotations(replicates, int(np.random.default_rng(seed).integers(2**63)))
    rows, profiles = {}, {}
    for number, place in enumerate(best):
        others = [each for each in best if each != place]
        rivals = places[np.isin(places, others).sum(axis=1) == len(others)]
        anywhere = Splits(cells, others, rivals[~np.isin(rivals, others)])
        # Those in which this break keeps its place in the order.
        own = rivals[(np.delete(rivals, number, axis=1) == others).all(axis=1), number]
        statistics, inside = confidence_set(Splits(cells, others, own), rotations, level)
        year, kept = int(cells.years[place]), cells.years[own[inside]]
        profiles[year] = pd.DataFrame(
            {"statistic": statistics, "in_interval": inside},
            pd.Index(cells.years[own], name="year"),
        )
        rows[year] = (kept[0], kept[-1], anywhere.observed().max(), p_value(anywhere, rotations))
    columns = ["first", "last", "statistic", "p_value"]
    return BreakSearch(
        table=pd.DataFrame(rows.values(), pd.Index(rows, name="break"), columns),
        profile=pd.concat(profiles, names=["break"]),
        level=level,
        replicates=replicates,
    )


def _admissible(years: np.ndarray, count: int, shortest: int) -> np.ndarray:
    """Every way to place `count` breaks among `years` with no segment under `shortest`."""
    if (spare := len(years) - (count + 1) * shortest) < 0:
        raise DataError(
            f"{count + 1} trends of {shortest} years do not fit into {year_spans(years)}. "
            "Look for fewer breaks, or give their years."
        )
    if math.comb(spare + count, count) > _MOST_COMBINATIONS:
        raise DataError(
            f"There are too many ways to place {count} breaks. Look for fewer, or raise shortest."
        )
    chosen = np.array(list(combinations(range(spare + count), count)))
    return chosen + shortest + (shortest - 1) * np.arange(count)
