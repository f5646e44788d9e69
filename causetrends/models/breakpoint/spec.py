"""The breakpoint GLM in studies and commands."""

from typing import Literal, Self

from pydantic import Field, model_validator

from causetrends.core.cautions import Caution
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import left_out_years
from causetrends.core.settings import OneOrMore, defaults_of, option
from causetrends.models.breakpoint.fitting import breakpoint_glm
from causetrends.models.breakpoint.regression import FAMILIES
from causetrends.models.breakpoint.report import Breakpoints
from causetrends.models.breakpoint.result import BreakpointGLM
from causetrends.models.breakpoint.trends import SHORTEST_SEGMENT
from causetrends.models.spec import Excluding

ESTIMATE = "estimate"
_USUAL = defaults_of(breakpoint_glm)
# The estimated years do not depend on the replicates, which only test them.
_UNTESTED = {"level": 0.95, "bootstrap": 19}


class WithBreaks(Excluding):
    """A model that takes breaks in trend, given or estimated by the GLM."""

    section, page = "Breakpoint GLM", "breakpoints.md"
    break_years: OneOrMore[int | Literal["estimate"]] = option(
        (),
        "The years in which trends break, or estimate. A model of the series takes them as "
        "dummies.",
        example="[2011]",
        flags=["--break-year"],
    )
    break_count: int = option(_USUAL["breaks"], "How many breaks to estimate.", ge=1)
    family: str = option(_USUAL["family"], "The distribution of the deaths.", choices=FAMILIES)

    @model_validator(mode="after")
    def _given_or_estimated(self) -> Self:
        if ESTIMATE in self.break_years and len(self.break_years) > 1:
            raise ValueError("break_years is a list of years or 'estimate', not both. Keep one.")
        return self

    @property
    def given_breaks(self) -> list[int]:
        return sorted({year for year in self.break_years if isinstance(year, int)})

    def glm_of(self, m: Mortality, *, tested: bool) -> BreakpointGLM:
        """:meta private:"""
        testing = self.context.testing
        tests = {"level": 1 - testing.level, "bootstrap": testing.bootstrap or _USUAL["bootstrap"]}
        return breakpoint_glm(
            m,
            year=self.given_breaks or None,
            family=self.family,
            exclude=self.excluded(m),
            pandemic=self.pandemic,
            breaks=1 if self.given_breaks else self.break_count,
            seed=testing.seed,
            **(tests if tested else _UNTESTED),
        )


class BreakpointModel(WithBreaks):
    name = "breakpoint"
    methods = (
        "Each cause and age has a log-linear trend whose slope and level change at a break "
        "(Kleinow, Yiu and Streftaris 2022). Intervals come from draws of the coefficients."
    )
    reading = Caution(
        "The projection runs the latest slopes on. Its intervals hold only the error in the "
        "estimates, and no future shock or break.",
        advice="Use it as a baseline for scenarios. For a forecast, use the default model "
        '(model = "auto").',
    )
    of_surfaces = is_forecast = False

    damping: float = option(
        defaults_of(BreakpointGLM.project)["damping"],
        "The share of each slope that is left a year later.",
        example="0.9",
        ge=0,
        le=1,
    )
    tested: bool = Field(default=True, exclude=True)

    def fit(self, data: Mortality) -> Breakpoints:
        glm = self.glm_of(data, tested=self.tested)
        return Breakpoints(glm=glm, damping=self.damping, _context=self.context)

    def left_out(self, m: Mortality) -> list[int]:
        given = self.given_breaks
        fewest = 0 if given else (self.break_count + 1) * _USUAL["shortest"]
        return left_out_years(
            m,
            self.pandemic,
            self.excluded(m),
            fewest=fewest,
            breaks=given,
            segment=SHORTEST_SEGMENT,
        )

    def options_in_force(self) -> set[str]:
        return super().options_in_force() - ({"break_count"} if self.given_breaks else set())

    def for_backtests(self) -> Self:
        return self.changed(tested=False)
