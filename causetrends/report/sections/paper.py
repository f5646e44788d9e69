"""Tables 2 to 12 of Gaille and Sherris (2010), for the populations of a study."""

import pandas as pd

from causetrends.core.exhibits import Block, Fold, Paragraph, Section, Table
from causetrends.study.across.paper import PaperTables

_STARS = ((0.05, "***"), (0.025, "**"), (0.01, "*"))
_STAR_NOTE = (
    "As in the paper, stars mean acceptance: *** at 5%, ** at 2.5%, * at 1%. A dash rejects."
)


def _stars(p: float) -> str:
    return "" if pd.isna(p) else next((stars for level, stars in _STARS if p > level), "\u2013")


def paper_section(tables: PaperTables) -> Section:
    def table(
        number: str, caption: str, frame: pd.DataFrame, note: str = "", folded: bool = True
    ) -> list[Table]:
        name = f"paper_table_{number.replace(' and ', '_')}"
        title = f"Table{'s' if 'and' in number else ''} {number}. {caption}"
        shown = frame.map(_stars) if number == "11 and 12" else frame
        return (
            [Table(name, title, frame.reset_index(allow_duplicates=True), shown, note, folded)]
            if len(frame)
            else []
        )

    signs = "Each relation is turned so that it starts with a plus. A zero is a series left out."
    blocks: list[Block] = [
        Paragraph(
            "These have the layout of the paper's tables and this study's data and settings. A "
            "table is absent when no population belongs in it."
        ),
        Fold("Tables 2 to 12"),
        *table("2", "Stationary (S) and unit-root (UR) series", tables.stationarity, folded=False),
        *table("3", "Number of cointegrating relations", tables.ranks, folded=False),
        *table("4", "Constants of the VECMs", tables.constants),
        *table(
            "5",
            "Cointegrating relations",
            tables.relations,
            "Normalised as Johansen does, unless single relations are restricted.",
        ),
        *table("6", "Loadings", tables.loadings),
        *table(
            "7",
            "Relations by sign pattern, where a series is stationary",
            tables.signs_with_stationary,
            signs,
            False,
        ),
        *table(
            "8",
            "Relations by sign pattern, where none is stationary",
            tables.signs_all_integrated,
            signs,
            False,
        ),
        *table("9 and 10", "Coefficients of the VARs at rank 0", tables.var_coefficients),
        *table("11 and 12", "Residual tests", tables.residual_tests, _STAR_NOTE, False),
    ]
    return Section("Gaille and Sherris's tables", blocks)
