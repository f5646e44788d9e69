"""Figures of a portfolio's value and of future deaths."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from causetrends.core.arrays import Floats
from causetrends.core.drawing.colours import PALETTE, distinct_colours
from causetrends.core.drawing.plotting import band, legend, literal, panels, side_legend
from causetrends.core.mortality import population_label
from causetrends.core.panel import Key

_MOST_POINTS = 1000
_YEARS_OBSERVED = 30


def distribution_figure(values: Floats, heading: str) -> Figure:
    unit, words = (1e6, ", in millions") if values.mean() > 1e6 else (1, "")
    ordered, count = np.sort(values) / unit, len(values)
    normal = stats.norm(ordered.mean(), ordered.std(ddof=1) or 1e-9)
    titles = [f"Density of the value{words}", "Its quantiles, against the normal's with a 95% band"]
    figure, (left, right) = panels(titles, heading=heading, x=f"Value{words}", y="", height=3)
    density, edges = np.histogram(ordered, 40, density=True)
    left.stairs(density, edges, fill=True, color=PALETTE[5], label="paths")
    left.plot(edges, normal.pdf(edges), color="black", linewidth=1, label="normal")
    # Every point in the tails, which are what matters, and some of those between.
    ranks = np.unique((count * stats.norm.cdf(np.linspace(-4.5, 4.5, _MOST_POINTS))).astype(int))
    expected = normal.ppf((ranks + 0.5) / count)
    limits = normal.ppf(stats.beta.ppf([[0.025], [0.975]], ranks + 1, count - ranks))
    band(right, expected, limits[0], limits[1], PALETTE[5])
    right.plot(expected, expected, color="black", linewidth=1)
    right.plot(expected, ordered[ranks], ".", color=PALETTE[0], ms=3)
    for ax in (left, right):
        ax.xaxis.get_major_locator().set_params(integer=False)  # type: ignore[call-arg]
    legend(figure)
    return figure


def deaths_figure(
    projected: dict[Key, pd.DataFrame], observed: dict[Key, pd.DataFrame], heading: str
) -> Figure:
    """`projected` has rows by year and cause, and `observed` a column for each cause."""
    together, labels = pd.concat(projected.values()), [population_label(*key) for key in projected]
    causes, alone = list(together.index.unique("cause")), len(labels) == 1
    unit, words = (1000, ", in thousands") if together["upper"].max() >= 10_000 else (1, "")
    heading = f"{heading}: {labels[0]}" if alone else heading
    figure, axes = panels(causes, heading=heading, x="Year", y=f"Deaths a year{words}")
    for key, label, shade in zip(projected, labels, distinct_colours(labels), strict=True):
        wide = projected[key][["deaths", "lower", "upper"]].unstack() / unit
        # A single year has no line and no band.
        style = "--" if len(wide) > 1 else "."
        for cause in wide["deaths"].columns:
            ax = axes[causes.index(cause)]
            if key in observed:
                past = observed[key][cause].tail(_YEARS_OBSERVED) / unit
                ax.plot(past, color=shade, linewidth=1.4, label="observed" if alone else None)
            name = "projected" if alone else literal(label)
            ax.plot(wide["deaths", cause], style, color=shade, label=name)
            lower, upper = wide["lower", cause], wide["upper", cause]
            band(ax, wide.index, lower, upper, shade)
            if len(wide) == 1:
                ax.vlines(wide.index, lower, upper, color=shade, linewidth=1)
    if len(labels) > 2:
        side_legend(figure)
    else:
        legend(figure)
    return figure
