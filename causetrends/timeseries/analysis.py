"""The whole analysis of one series frame, short of forecasting it."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from causetrends.core.cautions import Caution, optional, serious
from causetrends.core.errors import without_warnings
from causetrends.core.results import Result, product_index
from causetrends.core.text import listed
from causetrends.timeseries.choices import Choices
from causetrends.timeseries.dynamics.causality import GrangerCausality
from causetrends.timeseries.dynamics.common_trends import CommonTrends, slow_root_notes
from causetrends.timeseries.dynamics.responses import ImpulseResponses
from causetrends.timeseries.rank.recursive import RecursiveEigenvalues
from causetrends.timeseries.rank.sensitivity import RankSensitivity, Version, sensitivity
from causetrends.timeseries.rank.single_equation import engle_granger, phillips_ouliaris
from causetrends.timeseries.restrictions.likelihood_ratio import SeriesTests
from causetrends.timeseries.roots.unit_roots import (
    EXTRA,
    arch_trend,
    extra_test,
    short_sample_lags,
    tests_table,
    without_events,
)
from causetrends.timeseries.selection import ModelSelection
from causetrends.timeseries.system.diagnostics import Diagnostics, residual_cautions
from causetrends.timeseries.system.intervals import Intervals
from causetrends.timeseries.system.terms import Dummy, Events
from causetrends.timeseries.system.var import VAR
from causetrends.timeseries.system.vecm import VECM, RestrictionTest

_RESPONSE_YEARS = 10
_NOT_SURVIVING = serious(
    "The VECM has more long-run relations than the robust test confirms.",
    advice="Report the robust rank as the finding, and the VECM's relations only as a description "
    "of these years. If you expected a particular relation, test it with relation_test in Python, "
    "which has more power.",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cointegration:
    """`fit` is the selected model under the study's restrictions.

    A part that does not apply is None. So is one that the data cannot give, and `cautions` then
    says why.
    """

    selection: ModelSelection
    fit: VECM | VAR
    diagnostics: Diagnostics
    sensitivity: RankSensitivity
    recursive: RecursiveEigenvalues
    variance_shares: pd.DataFrame
    more_unit_roots: pd.DataFrame | None
    single_equation: pd.DataFrame | None
    series_tests: SeriesTests | None
    restriction_test: RestrictionTest | None
    responses: ImpulseResponses | None
    causality: GrangerCausality | None
    trends: CommonTrends | None
    half_lives: pd.Series | None
    intervals: Intervals | None
    cautions: tuple[str, ...]

    def summary(self, *, full: bool = False) -> str:
        """The tests and the model as text; `full` adds the dynamics."""
        results: list[Result | None] = [self.selection.lag_selection, self.selection.johansen]
        results += [self.sensitivity, self.restriction_test, self.fit, self.diagnostics]
        results += [self.series_tests]
        if full:
            results += [self.responses, self.causality, self.trends, self.recursive]
        roots = self.selection.unit_roots.p_values().round(3).to_string()
        verdict = textwrap.fill(self.selection.johansen.verdict(), 100)
        parts = [verdict, f"Unit-root tests: p-values\n\n{roots}"]
        parts += [result.summary() for result in results if result is not None]
        tables = {
            "More unit-root tests": self.more_unit_roots,
            "Single-equation tests of no cointegration": self.single_equation,
            "Variance shares": self.variance_shares.xs(_RESPONSE_YEARS, level="horizon"),
            "Half-lives in years": self.half_lives,
            "Companion roots": self.fit.roots,
        }
        if full:
            parts += [
                f"{name}\n\n{table.round(4).to_string()}"
                for name, table in tables.items()
                if table is not None
            ]
        return "\n\n\n".join([*parts, *(f"Caution: {caution}" for caution in self.cautions)])

    def __repr__(self) -> str:
        return self.summary()


def analyse_series(
    y: pd.DataFrame,
    choices: Choices,
    treatment: str,
    icd: Sequence[Dummy] = (),
    others: Mapping[str, Version | str] | None = None,
) -> Cointegration:
    """`treatment` names that of the ICD changes. `others` are the series under other ones."""
    selection = choices.selection(y, icd)
    fit = choices.imposed_on(selection.fit)
    diagnostics = fit.diagnostics()
    tested, options = list(selection.johansen.names), choices.secondary_testing
    skipped: list[str] = []

    series_tests = restriction_test = trends = half_lives = intervals = None
    if isinstance(fit, VECM) and isinstance(selection.fit, VECM):
        model, half_lives = fit, fit.half_lives()
        if options.bootstrap and fit.beta_se.notna().all(axis=None):
            work = partial(
                fit.intervals,
                1 - choices.testing.level,
                bootstrap=options.bootstrap,
                seed=options.seed,
            )
            intervals = optional("The intervals of alpha and beta are", work, skipped)
        if choices.restrictions:
            before = selection.fit
            restriction_test = optional(
                "The test of the restrictions is",
                lambda: before.test(
                    choices.restrictions,
                    bootstrap=choices.testing.bootstrap,
                    resampling=choices.testing.resampling,
                    seed=choices.testing.seed,
                ),
                skipped,
            )
        if fit.rank < y.shape[1]:
            series_tests = optional(
                "The tests of each series are",
                lambda: model.test_each(
                    bootstrap=options.bootstrap, resampling=options.resampling, seed=options.seed
                ),
                skipped,
            )
            with without_warnings():
                trends = optional("The common trends are", fit.common_trends, skipped)
    several = y.shape[1] > 1
    return Cointegration(
        selection=selection,
        fit=fit,
        diagnostics=diagnostics,
        sensitivity=sensitivity(
            {treatment: (y[tested], icd), **(others or {})},
            choices.testing,
            dummies=choices.dummies,
            lags=fit.lags,
            deterministic=choices.deterministic,
            exog=choices.exog,
            grid=False,
        ),
        recursive=fit.recursive_eigenvalues(),
        variance_shares=fit.variance_decomposition(_RESPONSE_YEARS),
        more_unit_roots=optional(
            "DF-GLS and Zivot-Andrews are", lambda: _more_unit_roots(selection), skipped
        ),
        single_equation=optional(
            "The single-equation tests are", lambda: _single_equation(y, fit.dummies), skipped
        )
        if several
        else None,
        series_tests=series_tests,
        restriction_test=restriction_test,
        responses=optional(
            "Impulse responses are",
            lambda: fit.impulse_responses(
                _RESPONSE_YEARS,
                kind=choices.responses,
                bootstrap=options.bootstrap,
                seed=options.seed,
            ),
            skipped,
        ),
        causality=optional("Granger causality is", fit.granger_causality, skipped)
        if several
        else None,
        trends=trends,
        half_lives=half_lives,
        intervals=intervals,
        cautions=(*_cautions(selection, fit, diagnostics, choices), *skipped),
    )


def _more_unit_roots(selection: ModelSelection) -> pd.DataFrame:
    fit, trend = selection.fit, arch_trend(selection.unit_roots.deterministic)
    y = without_events(fit.y, Events.of(fit.y, fit.dummies))
    rows = [
        extra_test(test, column, trend, short_sample_lags(len(y)))
        for _, column in y.items()
        for test in EXTRA
    ]
    return tests_table(rows).set_axis(product_index(series=y.columns, test=EXTRA))


def _single_equation(y: pd.DataFrame, dummies: Sequence[Dummy]) -> pd.DataFrame:
    tests = (engle_granger, phillips_ouliaris)
    return pd.concat([test(y, dummies=dummies).to_frame() for test in tests])


def _cautions(
    selection: ModelSelection, fit: VECM | VAR, diagnostics: Diagnostics, choices: Choices
) -> list[str]:
    cautions: list[str] = []
    test = selection.johansen
    if selection.rank > test.robust_rank:
        cautions.append(_NOT_SURVIVING)
    cautions += [*selection.contradictions, *slow_root_notes(selection.fit.estimates)]
    if choices.rank not in (None, test.rank):
        cautions.append(
            Caution(
                f"The rank is set to {choices.rank}, but Johansen's test finds {test.rank}.",
                topic="The rank is set to another number than Johansen's test finds.",
                advice="Say that the rank is your assumption, or remove the setting rank.",
            )
        )
    cautions += choices.notes_on(selection.fit)
    if unused := [dummy for dummy in choices.dummies if dummy not in test.dummies]:
        cautions.append(
            Caution.detailed(
                "Some declared events lie outside the years of the series, and are not used",
                f"{listed(unused)}.",
                advice="If they should count, check their years in steps, impulses or "
                "trend_breaks.",
            )
        )
    cautions += residual_cautions(diagnostics, fit.residuals, choices.testing.level)
    return [*cautions, *test.notes]
