"""The scores of a backtest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.errors import DataError, check_choice
from causetrends.core.frames import keyed, section
from causetrends.core.results import Result, in_order_of_appearance
from causetrends.core.text import counted, year_spans
from causetrends.evaluation.outcomes import LIFE, RATES, SERIES, TARGETS, TOTAL
from causetrends.evaluation.scores import diebold_mariano, interval_score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CASE = ["population", "target", "series", "origin", "horizon"]
TARGET_WORDS = {
    SERIES: "Series",
    TOTAL: "Log standardised total",
    RATES: "Log rates by age",
    LIFE: "Life expectancy, years",
}
_LOSSES = ("mae", "mse", "mape", "interval_score", "crps")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Result):
    """The result of `backtest`: forecasts from past origins, beside what happened.

    A *target* is the kind of quantity that is scored. ``series`` is a table's own values, or each
    cause's log standardised rate. ``all_causes`` is the log standardised rate of all causes,
    ``rates`` the log all-cause rates by age, and ``life_expectancy`` period life expectancy.

    Attributes
    ----------
    records : pandas.DataFrame
        A row for each forecast value. The columns population, model, target, series, origin,
        horizon and year identify it. The others are actual, point, lower, upper, percentage_error
        and crps. Where the target is a log rate, the percentage is that of the rate itself.
    benchmark : str
        The model that the others are compared with: ``"drift"`` if it ran, or else the first.
    level : float
        The probability that the intervals are meant to cover.
    failures : tuple of str
        Why a model gave no forecast from an origin. The scores leave that case out for all models.
    notes : tuple of str
        What else to know before reading the scores.
    """

    records: pd.DataFrame
    benchmark: str
    level: float
    failures: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def scores(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """The mean scores of each model, for each target.

        Parameters
        ----------
        by : str or list of str, optional
            Break the scores down further, by any of ``"population"``, ``"series"``, ``"origin"``,
            ``"horizon"`` and ``"year"``.

        Returns
        -------
        pandas.DataFrame
            ``mae``, ``mse``, ``rmse`` and ``mape`` are the mean absolute, mean squared, root mean
            squared and mean absolute percentage errors. ``relative_mae`` is ``mae`` over the
            benchmark's. ``coverage`` is the share of outcomes inside the intervals.
            ``interval_score`` and ``crps`` judge the intervals and the whole distribution, and
            lower is better. ``count`` is the number of values scored.
        """
        extra = as_list(by)
        for name in extra:
            check_choice("column", name, ["population", "series", "origin", "horizon", "year"])
        groups = self._losses().groupby(["target", "model", *extra], sort=False)
        table = groups[[*_LOSSES, "coverage", "benchmark"]].mean().assign(count=groups.size())
        table = table.assign(
            relative_mae=table["mae"] / table["benchmark"], rmse=np.sqrt(table["mse"])
        )
        order = "mae relative_mae mse rmse mape coverage interval_score crps count"
        return in_order_of_appearance(table[order.split()])

    def to_frame(self) -> pd.DataFrame:
        """The `scores` for each horizon."""
        return self.scores("horizon")

    def diebold_mariano(self, *, against: str | None = None, loss: str = "mae") -> pd.DataFrame:
        """Test whether each model is as accurate as another (Diebold and Mariano 1995).

        The losses are first averaged over the series and populations of an origin, since those
        share their surprises. The test allows for forecasts that overlap in time.

        Parameters
        ----------
        against : str, optional
            The model to compare with. The default is the `benchmark`.
        loss : {"mae", "mse", "mape", "interval_score", "crps"}, default "mae"
            The measure of error, as in `scores`.

        Returns
        -------
        pandas.DataFrame
            A row for each target, model and horizon. ``difference`` is the model's mean loss less
            that of `against`, so a negative one favours the model. ``statistic`` and the two-sided
            ``p_value`` are NaN with too few ``origins``: the test needs at least four, and more
            where many forecasts overlap.
        """
        losses, against = self._losses(), against or self.benchmark
        check_choice("model", against, losses["model"].unique())
        check_choice("loss", loss, _LOSSES)
        wide = losses.pivot_table(loss, CASE, "model", sort=False)
        if against not in wide:
            raise DataError(f"{against} has no paths, and so no {loss}. Use the loss mae.")
        gaps = wide.drop(columns=against).sub(wide[against], axis=0).stack().dropna()
        by_origin = gaps.groupby(["target", "model", "horizon", "origin"], sort=False).mean()
        names = ["target", "model", "horizon", "difference", "statistic", "p_value", "origins"]
        rows = []
        for key, values in keyed(by_origin.groupby(names[:3], sort=False)):
            ordered = pd.Series(values).droplevel([0, 1, 2]).sort_index()
            step = np.median(np.diff(ordered.index)) if len(ordered) > 1 else 1
            test = diebold_mariano(ordered.to_numpy(), math.ceil(key[2] / step))
            rows.append((*key, ordered.mean(), *test, len(ordered)))
        return in_order_of_appearance(pd.DataFrame(rows, columns=names).set_index(names[:3]))

    def plot(self, *, targets: Sequence[str] | None = None) -> Figure:
        """Draw each model's mean absolute error and the coverage of its intervals, by horizon.

        Parameters
        ----------
        targets : list of str, optional
            The targets to draw, such as ``["life_expectancy"]``. The default is all.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import literal, panels

        table = self.to_frame()
        shown = list(targets or table.index.unique("target"))
        models = list(table.index.unique("model"))
        for target in shown:
            check_choice("target", target, table.index.unique("target"))
        measures = {
            "mae": "mean absolute error",
            "coverage": f"share in the {self.level:.0%} interval",
        }
        cells = [(target, measure) for target in shown for measure in measures]
        titles = [f"{TARGET_WORDS[target]}: {measures[measure]}" for target, measure in cells]
        figure, axes = panels(titles, heading="Backtest", x="Years ahead", y="", columns=2)
        handles = {}
        styles: dict[str, dict[str, Any]] = {
            model: {"color": PALETTE[n % len(PALETTE)], "marker": ".x+"[n // len(PALETTE) % 3]}
            for n, model in enumerate(models)
        }
        for (target, measure), ax in zip(cells, axes, strict=True):
            for model, line in table[measure].xs(target).groupby("model", sort=False):
                [handles[literal(model)]] = ax.plot(line.droplevel("model"), **styles[str(model)])
            ax.set_ylim(0, 1.03 if measure == "coverage" else None)
            if measure == "coverage":
                ax.axhline(self.level, color=GREY, linewidth=0.8, linestyle="--")
        figure.legend(
            handles.values(),
            handles,
            loc="upper right",
            ncols=len(handles),
            frameon=False,
            fontsize=9,
        )
        return figure

    def plot_forecasts(
        self, model: str, *, target: str | None = None, population: str | None = None
    ) -> Figure:
        """Draw one model's forecasts from each origin, with their intervals and the outcomes.

        Parameters
        ----------
        model : str
            The model's name in `records`.
        target : str, optional
            The target to draw. The default is the first that the model has.
        population : str, optional
            The population's label in `records`. The default is the first.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.core.drawing.colours import PALETTE
        from causetrends.core.drawing.plotting import band, panels

        rows = self.records
        for column, value in (("model", model), ("target", target), ("population", population)):
            value = rows[column].iloc[0] if value is None else value
            check_choice(column, value, rows[column].unique())
            rows = rows[rows[column] == value]
        series = dict(iter(rows.groupby("series", sort=False)))
        heading = ": ".join(
            filter(None, [rows["population"].iloc[0], f"{model}, and what happened"])
        )
        figure, axes = panels(
            list(series), heading=heading, x="Year", y=TARGET_WORDS[rows["target"].iloc[0]]
        )
        for part, ax in zip(series.values(), axes, strict=True):
            for _, line in part.groupby("origin"):
                band(ax, line["year"], line["lower"], line["upper"], PALETTE[5])
                ax.plot(line["year"], line["point"], color=PALETTE[0], linewidth=1)
                ax.plot(line["year"], line["actual"], ".", color="black", markersize=3)
        return figure

    def _losses(self) -> pd.DataFrame:
        """Of the cases that every model of a target has forecast."""
        rows = self.records
        entered = rows.groupby(["population", "target"])["model"].transform("nunique")
        rows = rows[rows.groupby(CASE)["model"].transform("size") == entered]
        rows = rows.sort_values(
            "target", key=lambda column: column.map(TARGETS.index), kind="stable"
        )
        error = rows["point"] - rows["actual"]
        inside = rows["actual"].between(rows["lower"], rows["upper"])
        lower, upper, actual = rows[["lower", "upper", "actual"]].to_numpy().T
        rows = rows.assign(
            mae=error.abs(),
            mse=error**2,
            mape=rows["percentage_error"].abs(),
            coverage=inside.astype(float).where(rows["lower"].notna()),
            interval_score=interval_score(lower, upper, actual, self.level),
        )
        reference = rows[rows["model"] == self.benchmark].set_index(CASE)["mae"]
        return rows.join(reference.rename("benchmark"), on=CASE)

    def heading(self) -> str:
        origins, horizon = self.records["origin"].unique(), self.records["horizon"].max()
        return f"Backtest from {year_spans(origins)}, up to {counted(horizon, 'year')} ahead"

    def tables(self) -> dict[str, pd.DataFrame]:
        furthest = self.records["horizon"].max()
        last = section(self.to_frame(), "horizon", furthest)
        return {"All horizons": self.scores(), f"{counted(furthest, 'year')} ahead": last}

    def remarks(self) -> list[str]:
        return [
            "mae is the mean absolute error, and relative_mae is its ratio to that of "
            f"{self.benchmark}. coverage is the share of outcomes inside the {self.level:.0%} "
            f"intervals, and should be near {self.level:g}. For the other scores, lower is better.",
            *self.notes,
            *self.failures,
        ]


def pooled(parts: Sequence[Backtest]) -> Backtest:
    """Several populations' backtests as one, without their remarks."""
    records = pd.concat([each.records for each in parts], ignore_index=True)
    return Backtest(
        records=records, benchmark=parts[0].benchmark, level=parts[0].level, failures=()
    )
