"""One style for every figure. Figures are made without pyplot, so they need no display."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from causetrends.core.arrays import Floats
from causetrends.core.drawing.colours import GREY, PALETTE

LINE_STYLES = {"male": "-", "female": "--", "both": ":"}
_WIDTH = 10.0
_MOST_NUMBERED, _MOST_NAMED = 12, 25


class Chart(Figure):
    """A matplotlib figure that a notebook shows without pyplot being set up."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def literal(name: object) -> str:
    """A user's name as a label: matplotlib would read dollar signs as mathematics."""
    return str(name).replace("$", r"\$")


def by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """With years on its index, in fractions if it has quarters or months."""
    if not isinstance(frame.index, pd.PeriodIndex):
        return frame
    start = frame.index.to_timestamp()
    return frame.set_axis(start.year + (start.day_of_year - 1) / 366)


def _figure(heading: str, x: str, height: float) -> Figure:
    figure = Chart(figsize=(_WIDTH, height))
    # Fixed margins draw in half the time of an automatic layout.
    figure.subplots_adjust(left=0.08, right=0.98, top=1 - 0.7 / height, bottom=0.55 / height)
    figure.suptitle(literal(heading), x=0.08, y=1 - 0.1 / height, ha="left", fontsize=11)
    figure.supxlabel(x, y=0.06 / height, fontsize=9)
    return figure


def lighten(ax: Axes, *, labelsize: float = 8.5) -> None:
    """An open frame, short ticks, and a faint grid behind the data."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=labelsize, length=2.5)
    ax.grid(axis="y", color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)


def panels(
    titles: Sequence[object], *, heading: str, x: str, y: str, height: float = 2.3, columns: int = 0
) -> tuple[Figure, list[Axes]]:
    """A figure with one panel for each title. The top right corner is free for `legend`."""
    columns = columns or (2 if len(titles) == 4 else min(len(titles), 3))
    rows = math.ceil(len(titles) / columns)
    total = rows * height + 0.9
    figure = _figure(heading, x, total)
    figure.subplots_adjust(wspace=0.22, hspace=0.6 / (height - 0.6))
    figure.supylabel(y, x=0.008, fontsize=9)
    axes = []
    for position, title in enumerate(titles):
        ax = figure.add_subplot(rows, columns, position + 1)
        ax.set_title(literal(title), loc="left", fontsize=9.5, fontweight="bold", y=1)
        lighten(ax)
        # The panels have no axis labels, and a fixed place spares measuring every tick for them.
        ax.xaxis.set_label_coords(0, 0)
        ax.yaxis.set_label_coords(0, 0)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.append(ax)
    return figure, axes


def matrix_rows(
    names: Sequence[object], length: int, *, heading: str, x: str
) -> tuple[Figure, list[Axes], Floats]:
    """A square of small charts over 0 to `length`, named along the top and the left.

    Each row is one Axes, which draws five times faster than one for each chart. The last value
    returned is where each column starts.
    """
    size = len(names)
    figure = _figure(heading, x, min(1.25 * size, 9) + 1.2)
    figure.subplots_adjust(left=0.1, hspace=0.15)
    starts = 1.15 * length * np.arange(size, dtype=float)
    axes = [figure.add_subplot(size, 1, row + 1) for row in range(size)]
    for name, ax in zip(names, axes, strict=True):
        ax.spines[["top", "right", "bottom"]].set_visible(False)
        ax.set_xlim(-0.05 * length, starts[-1] + length)
        ax.xaxis.set_visible(ax is axes[-1])
        ax.set_ylabel(literal(name), fontsize=9, fontweight="bold")
        ax.yaxis.set_label_coords(-0.07, 0.5)
        ax.yaxis.set_major_locator(MaxNLocator(3))
        ax.tick_params(labelsize=8, length=2.5)
        ax.hlines(np.zeros(size), starts, starts + length, color=GREY, linewidth=0.7)
    axes[-1].set_xticks(np.add.outer(starts, [0, length]).ravel(), ["0", str(length)] * size)
    above = axes[0].get_xaxis_transform()
    for name, centre in zip(names, starts + length / 2, strict=True):
        axes[0].text(
            centre, 1.06, literal(name), transform=above, ha="center", size=9, weight="bold"
        )
    return figure, axes, starts


def p_value_map(values: pd.DataFrame, level: float, *, heading: str) -> Figure:
    """A heat map of p-values, dark where they are at most `level`. A small one has its numbers."""
    (rows, columns), edges = values.shape, [0, level, *(e for e in (0.2, 0.5) if e > level), 1]
    height = min(2.2 + 0.35 * rows, 8.0 if rows <= _MOST_NAMED else 9.5)
    figure = _figure(heading, "", height)
    figure.subplots_adjust(left=0.22, right=0.88, bottom=1.5 / height, top=1 - 0.45 / height)
    ax = figure.add_subplot()
    shades = [PALETTE[0], "#b3cfe6", "#dce8f3", "#f1f3f5"][: len(edges) - 1]
    colours = ListedColormap(shades).with_extremes(bad="white")
    # The p-value at the level itself counts as a rejection.
    classes = np.ma.masked_array(np.searchsorted(edges[1:-1], values), values.isna())
    image = ax.imshow(
        classes, colours, vmin=-0.5, vmax=len(shades) - 0.5, aspect="auto", interpolation="none"
    )
    bar = figure.colorbar(image, figure.add_axes((0.9, 1.5 / height, 0.015, 1 - 1.95 / height)))
    bar.set_ticks(list(np.arange(len(edges)) - 0.5), labels=[f"{e:g}" for e in edges], fontsize=8.5)
    for axis, names, tilt in ((ax.xaxis, values.columns, 45), (ax.yaxis, values.index, 0)):
        # Beyond what fits, only every few are named. The table has them all.
        named = range(0, len(names), math.ceil(len(names) / (2 * _MOST_NAMED)))
        size = 8.5 if len(named) <= _MOST_NAMED else 6.5
        labels = [literal(names[place]) for place in named]
        axis.set_ticks(named, labels, rotation=tilt, ha="right", rotation_mode="anchor", size=size)
    for (row, column), p in np.ndenumerate(values.to_numpy()):
        if max(rows, columns) <= _MOST_NUMBERED and not np.isnan(p):
            ink = "white" if p <= level else "black"
            ax.text(column, row, f"{p:.3f}", ha="center", va="center", fontsize=8, color=ink)
    return figure


def about_their_means(frame: pd.DataFrame, *, heading: str) -> Figure:
    """A panel for each column, with a line at its mean."""
    figure, axes = panels(list(frame), heading=heading, x="Year", y="Value", height=2.0)
    for (_, column), ax in zip(by_time(frame).items(), axes, strict=True):
        ax.axhline(column.mean(), color=GREY, linewidth=0.8)
        ax.plot(column, color=PALETTE[0])
    return figure


def legend(figure: Figure) -> None:
    """One legend for the figure, from the labels of its first panel."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper right", ncols=len(labels), frameon=False, fontsize=9)


def side_legend(figure: Figure) -> None:
    """For more labels than fit beside the heading."""
    labelled = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    edge = min(0.8, 0.93 - 0.0065 * min(max(map(len, labelled), default=0), 40))
    figure.subplots_adjust(right=edge)
    figure.legend(
        labelled.values(),
        list(labelled),
        loc="center left",
        bbox_to_anchor=(edge + 0.005, 0.5),
        frameon=False,
        fontsize=8,
    )


def log_scale(ax: Axes) -> None:
    """A logarithmic y axis with a few round ticks, whatever its range. Call it after drawing.

    A chart without a positive value keeps its axis.
    """
    if not np.isfinite(ax.dataLim.minposy):
        return
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if high / low < 7:
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
    else:
        steps = (1, 2, 5) if high / low < 300 else (1,)
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)))
        ax.set_yticks([tick for tick in np.outer(decades, steps).flat if low <= tick <= high])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
    ax.yaxis.set_minor_locator(NullLocator())


def band(
    ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, shade: str, label: str = ""
) -> None:
    ax.fill_between(x, lower, upper, color=shade, alpha=0.2, linewidth=0, label=label)
