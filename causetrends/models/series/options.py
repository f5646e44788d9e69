"""The options of a VECM, whether of the causes' rates or of a model's period indexes."""

from pathlib import Path

import pandas as pd

from causetrends.core.settings import OneOrMore, defaults_of, option
from causetrends.models.spec import ModelSpec
from causetrends.readers.series import read_series
from causetrends.timeseries.choices import Choices
from causetrends.timeseries.dynamics.responses import KINDS
from causetrends.timeseries.selection import STATIONARY, select_model
from causetrends.timeseries.system.terms import CASES, Dummy, Impulse, Step, TrendBreak

DUMMY_OPTIONS = {"steps": Step, "impulses": Impulse, "trend_breaks": TrendBreak}
_USUAL = defaults_of(select_model)


class WithDummies(ModelSpec):
    section, page = "Models of the series", "forecasts.md"
    steps: OneOrMore[int] = option(
        (),
        "Years from which the levels shift. A dummy outside a population's years is skipped.",
        example="[2005]",
    )
    impulses: OneOrMore[int] = option((), "Years of passing outliers.", example="[2003]")
    trend_breaks: OneOrMore[int] = option((), "Years after which slopes change.", example="[2011]")

    @property
    def dummies(self) -> list[Dummy]:
        """:meta private:"""
        return [kind(year) for name, kind in DUMMY_OPTIONS.items() for year in getattr(self, name)]


class WithVECM(WithDummies):
    section, page = "VECM", "cointegration.md"
    lags: int | None = option(
        None, "The order of the VAR in levels; chosen from the data by default.", example="1", ge=1
    )
    rank: int | None = option(None, "The cointegration rank; tested by default.", example="1", ge=0)
    deterministic: str = option(_USUAL["deterministic"], "Johansen's case.", choices=CASES)
    exog: Path | None = option(
        None,
        "A table of regressors by year, future years included. The joint, pairwise and "
        "common-trend tests across populations leave it out.",
        example='"regressors.csv"',
    )
    stationary: str = option(
        _USUAL["stationary"],
        "excluded gives stationary series a zero row in beta, as Gaille and Sherris do.",
        choices=STATIONARY,
    )
    restrictions: OneOrMore[str] = option(
        (),
        "Equations in alpha or beta, which are tested and then imposed.",
        example='["beta[respiratory] = 0", "alpha[cancer] = 0"]',
        flags=["--restrict"],
    )
    normalise: OneOrMore[str] = option(
        (),
        "The series to solve the relations for, at least as many as the rank; or johansen.",
        example='["circulatory"]',
    )
    responses: str = option("generalised", "The kind of impulse responses.", choices=KINDS)

    def regressors(self) -> pd.DataFrame | None:
        if self.exog is None:
            return None
        known = self.context.tables
        return known[self.exog] if self.exog in known else read_series(self.exog)

    @property
    def choices(self) -> Choices:
        plain = {"lags", "rank", "deterministic", "stationary", "restrictions", "normalise"}
        return Choices(
            **self.model_dump(include={*plain, "responses"}),
            dummies=self.dummies,
            exog=self.regressors(),
            testing=self.context.testing,
            secondary_testing=self.context.secondary_testing,
        )
