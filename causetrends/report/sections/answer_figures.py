"""The small figures of the three answers."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from causetrends.core.countries import country_name
from causetrends.core.drawing.colours import GREY, PALETTE
from causetrends.core.drawing.plotting import lighten, literal
from causetrends.core.life.survival import at_age
from causetrends.core.panel import Key
from causetrends.study.result import StudyResult

_SEXES = {"male": ("o", PALETTE[0]), "female": ("s", PALETTE[1])}
_BOTH = ("D", PALETTE[2])
_MOST_NAMED, _MOST_SCENARIOS, _LONGEST_NAME = 30, 8, 22
_SMALLEST_P = 0.001


def _chart(x: str, rows: int = 0) -> tuple[Figure, Axes]:
    height = max(2.2, 0.75 + 0.125 * min(rows, _MOST_NAMED))
    figure = Figure(figsize=(3.4, height), layout="constrained")
    ax = figure.add_subplot()
    lighten(ax, labelsize=8)
    ax.set_xlabel(x, fontsize=8)
    return figure, ax


def _finished(figure: Figure) -> Figure:
    figure.legend(
        loc="outside upper right", ncols=4, frameon=False, fontsize=8, borderpad=0,
        columnspacing=0.8, handletextpad=0.2, handlelength=1.2,
    )  # fmt: skip
    return figure


def _dots(table: pd.DataFrame, x: str) -> tuple[Figure, Axes]:
    """A line for each `row`, with a dot at each `value`, and any `lower`, `upper` and `last`."""
    names, sexes = (list(table[column].unique()) for column in ("row", "sex"))
    figure, ax = _chart(x, len(names))
    size = 4.5 if len(table) <= 20 else 3
    for place, sex in enumerate(sexes):
        own, (marker, shade) = table[table["sex"] == sex], _SEXES.get(sex, _BOTH)
        y = own["row"].map(names.index) + 0.3 * (place - (len(sexes) - 1) / 2)
        if "lower" in own:
            ax.hlines(y, own["lower"], own["upper"], color=shade, linewidth=1)
        if "last" in own:
            ax.plot(own["last"], y, marker, ms=size, color=shade, mfc="white", mew=0.7)
        ax.plot(own["value"], y, marker, ms=size, color=shade, label=sex)
    labels = [n if len(n) <= _LONGEST_NAME else f"{n[: _LONGEST_NAME - 3]}..." for n in names]
    if len(names) <= _MOST_NAMED:
        ax.set_yticks(range(len(names)), list(map(literal, labels)))
    else:
        ax.set_yticks([])
        ax.set_ylabel(f"{len(names)} lines, in the order of the summary", fontsize=8)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure, ax


def p_values_by_country(p_values: dict[Key, float], level: float) -> Figure:
    rows = [(country_name(country), sex, p) for (country, sex), p in p_values.items()]
    return _p_values(pd.DataFrame(rows, columns=["row", "sex", "value"]), level, "found")


def p_values_of_pairs(pairs: pd.DataFrame, level: float) -> Figure:
    """Each pair is on the lines of both its populations."""
    table = pairs.melt("robust_p", ["first", "second"], value_name="row")
    table = table.assign(sex="a pair", value=table["robust_p"])
    return _p_values(table, level, "found if tested alone")


def _p_values(table: pd.DataFrame, level: float, shaded: str) -> Figure:
    table = table.assign(value=table["value"].clip(lower=_SMALLEST_P))
    figure, ax = _dots(table, "p-value of no relation (log scale)")
    left = 0.7 * min(_SMALLEST_P, level)
    ax.axvspan(left, level, color=GREY, alpha=0.2, linewidth=0, label=shaded)
    ax.set(xscale="log", xlim=(left, 1.3))
    ax.set_xticks([_SMALLEST_P, 0.01, 0.1, 1], ["\u22640.001", "0.01", "0.1", "1"])
    ax.xaxis.set_minor_locator(NullLocator())
    return _finished(figure)


def life(rows: pd.DataFrame, age: int, result: StudyResult) -> Figure:
    """One country over time, or else each country's last and forecast values."""
    words = f"Life expectancy at {at_age(age)}"
    if rows["country"].nunique() > 1:
        figure, ax = _dots(
            rows.assign(row=rows["country"].map(country_name), value=rows["forecast"]), words
        )
        ax.plot([], "o", ms=4, color=GREY, mfc="white", label="last observed")
        return _finished(figure)
    figure, ax = _chart("Year")
    ax.set_ylabel(words, fontsize=8)
    for _, row in rows.iterrows():
        own = result.populations[row["country"], row["sex"]].life
        assert own
        shade = _SEXES.get(row["sex"], _BOTH)[1]
        ax.plot(own.observed[age].tail(40), color=shade, linewidth=1.2, label=row["sex"])
        ax.plot(own.central[age], "--", color=shade, linewidth=1.2)
        ax.vlines(row["forecast_year"], row["lower"], row["upper"], color=shade, lw=3, alpha=0.4)
    ax.plot([], color=GREY, linewidth=3, label="95% interval")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return _finished(figure)


def rate_changes(table: pd.DataFrame) -> Figure:
    figure, ax = _dots(table, "Change in per cent")
    ax.axvline(0, color=GREY, linewidth=0.8)
    return _finished(figure)


def gains(rows: pd.DataFrame, order: list[str]) -> Figure:
    """`order` has the scenarios with the largest first. Only one country gets intervals."""
    table = pd.concat(rows[rows["scenario"] == name] for name in order[:_MOST_SCENARIOS])
    ends = ["months_lower", "months_upper"] if rows["country"].nunique() == 1 else []
    table = table[["scenario", "sex", "months", *ends]].set_axis(
        ["row", "sex", "value", "lower", "upper"][: 3 + len(ends)], axis=1
    )
    figure, ax = _dots(table, "Months gained" if ends else "Months, by population")
    ax.axvline(0, color=GREY, linewidth=0.8)
    return _finished(figure)
