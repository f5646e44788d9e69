"""A breakpoint GLM as a study shows and projects it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from causetrends.core.cautions import Caution
from causetrends.core.errors import without_warnings
from causetrends.core.exhibits import Block, Heading, Paragraph, Picture, Table, p_values
from causetrends.core.mortality import Mortality
from causetrends.core.projection import Projection
from causetrends.models.breakpoint.attribution import Attribution
from causetrends.models.breakpoint.result import BreakpointGLM
from causetrends.models.fitted import Fitted
from causetrends.models.spec import Context

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Breakpoints(Fitted):
    """A population's breakpoint `glm`, and the `attribution` of its last break to the causes."""

    glm: BreakpointGLM
    damping: float
    _context: Context

    @cached_property
    def attribution(self) -> Attribution:
        own = self._context
        with without_warnings():
            return self.glm.attribution(
                standard=own.standard, closure=own.closure, draws=own.paths, seed=own.seed
            )

    def examined(self) -> Self:
        _ = self.attribution
        return self

    def project(self, horizon: int, **options: Any) -> Projection:
        return self.glm.project(horizon, damping=self.damping, **options)

    def series(self) -> pd.DataFrame:
        return self.glm.series(standard=self._context.standard)

    def heading(self) -> str:
        return self.glm.heading()

    def description(self) -> str:
        return self.glm.model

    def trend_breaks(self) -> tuple[int, ...]:
        return self.glm.breaks

    def to_frame(self) -> pd.DataFrame:
        return self.glm.to_frame()

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.glm.tables()

    def remarks(self) -> list[str]:
        return self.glm.remarks()

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return self.glm.cautions

    def figures(self) -> dict[str, Figure]:
        glm, search = self.glm, self.glm.search
        return (
            {"How much worse each candidate year fits than the estimated break": search.plot()}
            if search
            else {}
        ) | {
            "Observed and fitted rates, and the old trend continued (reverted)": glm.plot(
                standard=self._context.standard
            ),
            "Each cause's part in the change of trend": self.attribution.plot(),
        }

    def findings(self, m: Mortality) -> list[str]:
        found = self.attribution
        before, after = found.periods["improvement"]
        causes = found.causes["improvement_gain"].drop("all")
        sentence = (
            f"{found.label}: the standardised rate changed by {-before:+z.1%} a year before "
            f"{found.year} and by {-after:+z.1%} after."
        )
        if len(causes) < 2:
            return [sentence]
        leader = causes.idxmax() if after < before else causes.idxmin()
        return [f"{sentence} The cause with the largest part in the change is {leader}."]

    def exhibits(self, m: Mortality, name: str) -> list[Block]:
        glm, found = self.glm, self.attribution
        *searched, rates, parts = (Picture.of(f, text) for text, f in self.figures().items())
        blocks: list[Block] = [
            Heading("Breaks in trend"),
            Paragraph(f"The model is {glm.model}, for each cause and age. {' '.join(glm.notes)}"),
        ]
        if search := glm.search:
            shown = p_values(search.table, self._context.level, ["p_value"])
            shown, note = shown.astype({"first": str, "last": str}), " ".join(search.remarks())
            blocks.append(
                Table("breaks", search.heading(), search.table.reset_index(), shown, note)
            )
        rows, notes = found.to_frame().reset_index(), found.remarks()
        fitted, reverted = found.tables().values()
        caption = f"The pace from {found.year} if a cause had kept its old slope (reverted)"
        blocks += [
            *searched,
            rates,
            Table(
                "attribution",
                "The pace of improvement before and after the break",
                rows[:2],
                fitted,
                notes[0],
            ),
            parts,
            Table("attribution", caption, rows[2:], reverted, notes[1]),
            Table("breakpoint_coefficients", "Coefficients", glm.to_frame().reset_index()),
        ]
        if len(cells := glm.fallbacks[["status", "deaths", "empty_years"]]):
            caption = "Causes and ages with too few deaths for a trend"
            blocks.append(
                Table("breakpoint_fallbacks", caption, cells.reset_index(), cells, folded=True)
            )
        return blocks
