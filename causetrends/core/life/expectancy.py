"""Projected life expectancy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError
from causetrends.core.forecast import Forecast
from causetrends.core.life.cohorts import MOST_FROZEN
from causetrends.core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("period", "cohort")
COHORT_NOTE = (
    "Cohort life expectancy follows the people who have the given age in the given year. After the "
    "last projected year, death rates are frozen at that year's level. The column frozen is the "
    "share of the life expectancy that is lived at those rates, and summaries leave a figure out "
    f"if that share is over {MOST_FROZEN:.0%}. To see more cohorts, set a longer horizon."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeExpectancy(Result):
    """Projected life expectancy, as `Projection.life_expectancy` gives it.

    Attributes
    ----------
    point : DataFrame
        Life expectancy at the central rates, with a row for each year and a column for each age.
    paths : ndarray
        Life expectancy by sample path, year and age.
    level : float
        The coverage of the intervals.
    kind : str
        ``"period"`` or ``"cohort"``.
    frozen : DataFrame or None
        For cohorts, the share of `point` that is lived after the last projected year, at that
        year's rates.
    notes : tuple of str
        The projection's serious cautions, and a note if its ages were extended to 120.
    """

    label: str
    point: pd.DataFrame
    paths: Floats
    level: float
    kind: str = "period"
    notes: tuple[str, ...] = ()
    frozen: pd.DataFrame | None = None

    def interval(self, level: float | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The prediction interval in each year and at each age.

        Parameters
        ----------
        level : float, optional
            The coverage. The default is the result's own `level`.

        Returns
        -------
        lower, upper : DataFrame
            Each is shaped like `point`.
        """
        return self._as_forecast().interval(self.level if level is None else level)

    def to_frame(self) -> pd.DataFrame:
        """One row for each year and age: ex, lower and upper, and for cohorts frozen."""
        frame = self._as_forecast().to_frame(level=self.level)
        frame = frame.rename_axis(["year", "age"]).rename(columns={"point": "ex"}).reset_index()
        return frame if self.frozen is None else frame.assign(frozen=np.ravel(self.frozen))

    def plot(
        self,
        *,
        observed: pd.DataFrame | None = None,
        beside: Mapping[str, LifeExpectancy] | None = None,
    ) -> Figure:
        """Draw the projection and its interval, with a panel for each age.

        Parameters
        ----------
        observed : DataFrame, optional
            Past life expectancy to draw before the projection, as `life_expectancy` gives it.
        beside : dict of LifeExpectancy, optional
            Other projections by label. Their central paths are drawn as dotted lines.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import band, legend, panels

        titles = [f"At age {age}" if age else "At birth" for age in self.point]
        heading = f"{self.label}: {self.kind} life expectancy"
        figure, axes = panels(titles, heading=heading, x="Year", y="Years", height=2.8)
        lower, upper = self.interval()
        for age, ax in zip(self.point.columns.to_numpy(), axes, strict=True):
            if observed is not None:
                ax.plot(
                    observed_at(observed, age), color=PALETTE[0], linewidth=1.4, label="observed"
                )
            ax.plot(self.point[age], color=PALETTE[0], linestyle="--", label="forecast")
            band(ax, lower.index, lower[age], upper[age], PALETTE[0], f"{self.level:.0%} interval")
            if self.frozen is not None and (late := self.frozen[age] > MOST_FROZEN).any():
                span = late.index[late][0], late.index[-1]
                ax.axvspan(*span, color=GREY, alpha=0.2, linewidth=0, label="rests on frozen rates")
            for label, other in (beside or {}).items():
                ax.plot(other.point[age], ":", color="black", linewidth=1.2, label=label)
        legend(figure)
        return figure

    def _as_forecast(self) -> Forecast:
        return Forecast(point=self.point, paths=self.paths, history=self.point[:0], model="")

    def heading(self) -> str:
        what = f"{self.kind.capitalize()} life expectancy"
        return f"{what} for {self.label}, with {self.level:.0%} intervals"

    def tables(self) -> dict[str, pd.DataFrame]:
        frame = self.to_frame()
        shown = frame if self.frozen is None else frame[frame["frozen"] <= MOST_FROZEN]
        return {"": shown} if len(shown) else {}

    def remarks(self) -> list[str]:
        return [*self.notes, COHORT_NOTE] if self.kind == "cohort" else list(self.notes)


def observed_at(observed: pd.DataFrame, age: int) -> pd.Series:
    if age not in getattr(observed, "columns", ()):
        raise DataError(
            f"observed has no column for the age {age}. Give life_expectancy(m, ages=[{age}])."
        )
    return observed[age]
