"""The report's comparisons between populations."""

import pandas as pd

from causetrends.report.blocks import (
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
from causetrends.report.model_blocks import rank_view
from causetrends.study.across import Across
from causetrends.timeseries.pairwise import PairwiseCointegration


def across_section(across: Across, level: float) -> Section:
    blocks: list[Block] = [Points(across.skipped, "Not computed")]
    if across.by_cause:
        names = ["cause", "group"]
        table = across.cause_table()
        full = pd.concat({key: t.to_frame() for key, t in across.by_cause.items()}, names=names)
        views = pd.concat({key: rank_view(t) for key, t in across.by_cause.items()}, names=names)
        note = (
            "With n series, rank n - 1 means that one trend drives all, and 0 that none is shared."
        )
        blocks += [
            Heading("One cause across populations"),
            Table("across_ranks", "Rank on the common years", table, table, note),
            Table(
                "across_johansen",
                "The Johansen tests in full",
                full.reset_index(),
                views,
                starred(level),
                folded=True,
            ),
        ]
    if across.pairwise:
        blocks += [Heading("Pairs of populations"), *pairwise_blocks(across.pairwise)]
    if spaces := across.spaces:
        table = spaces.to_frame()
        shown = p_values(table, level, list(table.filter(regex="^p_value$|_p$")))
        note = f"{' '.join(spaces._remarks())} {starred(level)}"
        blocks += [
            Heading("Do populations share their relations among the causes?"),
            Table(
                "shared_spaces", "Distances and tests", table, shown, note, folded=len(table) > 15
            ),
            Picture.of(spaces.plot(), "Populations clustered by their cointegration spaces"),
        ]
    if len(trends := across.trends):
        note = f"A positive rank means that the two populations share a trend. {starred(level)}"
        shown = p_values(trends, level, ["rank_0_p"])
        blocks += [
            Heading("Common trends across populations"),
            Table(
                "linked_trends",
                "Rank among two populations' common trends",
                trends,
                shown,
                note,
                folded=len(trends) > 15,
            ),
        ]
    if panel := across.panel:
        table, own = panel.to_frame(), panel.individual_p
        shown = p_values(table, level, ["bootstrap_p", "simes_p"])
        note = f"{' '.join(panel._remarks())} {starred(level)}"
        blocks += [
            Heading("Panel rank test"),
            Table("panel_rank", "All populations at once", table.reset_index(), shown, note),
            Table(
                "panel_rank_individual",
                "Each population's own p-values",
                own.reset_index(),
                p_values(own, level),
                folded=True,
            ),
        ]
    return Section("Across populations", blocks)


def pairwise_blocks(results: dict[str, PairwiseCointegration]) -> list[Block]:
    """A table for each group of series, open where it holds a discovery."""
    first = next(iter(results.values()))
    blocks: list[Block] = [
        Paragraph(
            "Each cell is the p-value of no cointegration on the pair's common years, adjusted for "
            f"the pairs in its table. A star marks a discovery at a false-discovery rate of "
            f"{100 * first.level:g}%. A stationary series or a bending trend can also give one."
        )
    ]
    for name, result in results.items():
        table = result.to_frame()
        found = table["cointegrated"].sum()
        table.insert(0, "group", name)
        shown = p_values(result.matrix, result.level).rename_axis(" ")
        caption = f"{name}: {found} of {len(table)} pairs are cointegrated"
        blocks.append(Table("pairwise", caption, table, shown, folded=not found or len(shown) > 8))
    return blocks
