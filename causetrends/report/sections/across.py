"""The report's comparisons between populations."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from causetrends.across.factors import CommonFactors, draw_factors
from causetrends.across.pairwise import PairwiseCointegration, both_triangles
from causetrends.across.panel_rank import PanelRank
from causetrends.across.spaces import SpaceComparison
from causetrends.core.drawing.plotting import p_value_map, panels
from causetrends.core.exhibits import (
    Block,
    Heading,
    Paragraph,
    Picture,
    Points,
    Section,
    Table,
    p_values,
    starred,
)
from causetrends.core.frames import stacked
from causetrends.core.text import counted
from causetrends.report.sections.cointegration import rank_view
from causetrends.study.across.results import Across

# A longer table shows the rows with the lowest robust p-values. Its file has them all.
_MOST_ROWS = 15


def across_section(across: Across, level: float) -> Section:
    return Section(
        "Across populations",
        [
            *(_joint_blocks(across, level) if across.by_cause else []),
            *([Heading("Pairs of populations")] if across.pairwise else []),
            *(pairwise_blocks(across.pairwise) if across.pairwise else []),
            *(_factor_blocks(across, level) if across.factors else []),
            *(_space_blocks(across.spaces, level) if across.spaces else []),
            *(_trend_blocks(across.trends, level) if len(across.trends) else []),
            *(_panel_blocks(across.panel) if across.panel else []),
            Points(across.skipped, "Not computed"),
        ],
    )


def _starred(table: pd.DataFrame, level: float) -> pd.DataFrame:
    return p_values(table, level, list(table.filter(regex="^p_value$|_p$").columns))


def _lowest(
    name: str,
    caption: str,
    table: pd.DataFrame,
    level: float,
    note: str,
    columns: Sequence[str] = (),
) -> Table:
    shown = table[list(columns or table)]
    if len(table) > _MOST_ROWS:
        shown = shown.nsmallest(_MOST_ROWS, "robust_p")
        caption += f": the {len(shown)} of {len(table):,} with the lowest robust p-value"
    return Table(
        name, caption, table, _starred(shown, level), f"{note} {starred(level)}", folded=True
    )


def _joint_blocks(across: Across, level: float) -> list[Block]:
    names, table = ["cause", "group"], across.cause_table()
    full = pd.concat({key: t.to_frame() for key, t in across.by_cause.items()}, names=names)
    views = pd.concat({key: rank_view(t) for key, t in across.by_cause.items()}, names=names)
    shown = _starred(table, level).assign(robust_power=table["robust_power"].map("{:.0%}".format))
    shown = shown.filter(regex="^(?!lags|asymptotic|rank)").assign(
        **{"Johansen's rank": table["rank"]}
    )
    note = (
        "With n series, rank n - 1 means that one trend drives all, and rank 0 that no trend is "
        "shared. The power is the chance of finding one pair whose gap halves each year. "
        f"{starred(level)}"
    )
    return [
        Heading("One cause across populations"),
        Table("across_ranks", "Rank on the common years", table, shown, note),
        Table(
            "across_johansen",
            "The rank tests in full",
            full.reset_index(),
            views,
            starred(level),
            folded=True,
        ),
    ]


def pairwise_blocks(results: dict[str, PairwiseCointegration]) -> list[Block]:
    """The findings for each group of series, its heat map, and its closest pairs."""
    level = next(iter(results.values())).level
    rows = [
        {
            "group": name,
            "pairs": len(each.table),
            "cointegrated": each.table["cointegrated"].sum(),
            "constant_gap": each.table["constant_gap"].sum(),
            "unadjusted": (each.table["robust_p"] <= level).sum(),
            "by_chance": level * len(each.table),
            "power": each.power,
            "trace_test": (each.table["adjusted_p"] <= level).sum(),
        }
        for name, each in results.items()
    ]
    counts = pd.DataFrame(rows)
    blocks: list[Block] = [
        Table(
            "pairwise_counts",
            "Pairs that the robust test finds cointegrated, on their common years",
            counts,
            counts.assign(power=counts["power"].map("{:.0%}".format)),
            "The pairs found cointegrated, and those with a constant gap, allow for the number of "
            f"tests: they hold the false-discovery rate to {100 * level:g}%, which costs much "
            "power. A constant gap between log rates is a constant ratio of the rates. The power "
            "is one pair's chance of being found when tested alone, if its gap halved each year. "
            "Johansen's test also rejects for noise and bending trends, so its count is no "
            "finding.",
        )
    ]
    note = "Each null hypothesis is that the pair is not cointegrated."
    for name, result in results.items():
        table = result.to_frame()
        table.insert(0, "group", name)
        if result.left_out:
            blocks.append(Paragraph(f"{name}: {result.remarks()[-1]}"))
        if len(result.matrix) > 2 and (table["cointegrated"].any() or len(table) > _MOST_ROWS):
            blocks.append(Picture.of(result.heat_map(name), f"{name}: robust p-values by pair"))
        columns = "first second robust_p robust_adjusted_p gap_p gap_adjusted_p p_value adjusted_p"
        blocks.append(
            _lowest("pairwise", f"{name}, by pair", table, result.level, note, columns.split())
        )
    return blocks


def _factor_blocks(across: Across, level: float) -> list[Block]:
    table = across.factor_table()
    shown = _starred(table, level).assign(share=table["share"].map("{:.0%}".format))
    note = (
        "Factors are principal components of the yearly changes (Bai and Ng 2004). Trends are the "
        "factors that are not found stationary. A series keeps to the factors if its departure "
        f"from them is found stationary; the others may do so too. {starred(level)}"
    )
    blocks: list[Block] = [
        Heading("Common factors"),
        Table(
            "common_factors",
            "What the populations share",
            table,
            shown.rename(columns={"trends": "trends, at most"}),
            note,
        ),
    ]
    if shared := {"{} ({})".format(*key): f for key, f in across.factors.items() if f.factors.size}:
        blocks.append(Picture.of(_factor_figure(shared), "The common factors over time"))
    for (cause, group), found in across.factors.items():
        keys, subject = {"cause": cause, "group": group}, f"{cause} ({group})"
        rows = found.to_frame().reset_index()
        paths = stacked(found.factors.rename_axis(columns="factor"), "value")
        if found.factors.shape[1]:
            left_out = " ".join(found.remarks()[1:])
            caption = f"{subject}: loadings and departures"
            blocks.append(
                _lowest(
                    "factor_loadings",
                    caption,
                    rows.assign(**keys),
                    level,
                    left_out,
                    list(rows.columns),
                )
            )
            blocks.append(Table("factors", "Common factors", paths.assign(**keys)))
    return blocks


def _factor_figure(shared: dict[str, CommonFactors]) -> Figure:
    heading = "Common factors, net of straight lines"
    figure, axes = panels(
        list(shared), heading=heading, x="Year", y="Deviations of a year's change", height=1.9
    )
    for found, ax in zip(shared.values(), axes, strict=True):
        draw_factors(found, ax)
    return figure


def _space_blocks(spaces: SpaceComparison, level: float) -> list[Block]:
    table = spaces.to_frame()
    return [
        Heading("Do populations share their relations among the causes?"),
        Paragraph(
            f"By the robust test, the relations differ in {(table['robust_p'] <= level).sum()} of "
            f"{counted(len(table), 'pair')}. That does not show that the others are alike."
        ),
        _lowest("shared_spaces", "Distances and tests", table, level, " ".join(spaces.remarks())),
    ]


def _trend_blocks(trends: pd.DataFrame, level: float) -> list[Block]:
    found = (trends["robust_adjusted_p"] <= level).sum()
    blocks: list[Block] = [
        Heading("Common trends across populations"),
        Paragraph(
            f"By the robust test, {found} of {counted(len(trends), 'pair')} of populations share "
            f"a trend, allowing for the number of tests. Its power falls fast with the number of "
            f"trends, which is {trends['trends'].median():.0f} in a typical test."
        ),
    ]
    if found and len(trends) > _MOST_ROWS:
        names = list(dict.fromkeys([*trends["first"], *trends["second"]]))
        heading = "Common trends: each pair alone below the diagonal, adjusted above"
        matrix = both_triangles(trends, names)
        blocks.append(Picture.of(p_value_map(matrix, level, heading=heading), heading))
    note = "A positive rank means that the two populations share a trend."
    return [
        *blocks,
        _lowest("linked_trends", "Rank among two populations' trends", trends, level, note),
    ]


def _panel_blocks(panel: PanelRank) -> list[Block]:
    table, level = panel.to_frame(), panel.level
    shown = _starred(table[["robust_p", *table.columns.drop("robust_p")]], level)
    robust = panel.individual_robust_p.rename_axis(columns="population")
    return [
        Heading("Panel rank test"),
        Paragraph(" ".join(panel.remarks())),
        Table("panel_rank", "All populations at once", table.reset_index(), shown, starred(level)),
        Table(
            "panel_rank_robust",
            "Each population's own robust p-values, by the rank tested",
            robust.reset_index(),
            p_values(robust, level).T,
            folded=True,
        ),
        Table("panel_rank_individual", "", panel.individual_p.reset_index()),
    ]
