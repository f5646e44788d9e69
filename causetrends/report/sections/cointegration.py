"""The report's account of a time-series model: tests, coefficients and diagnostics."""

import numpy as np
import pandas as pd

from causetrends.core.exhibits import Block, Heading, Paragraph, Picture, Table, p_values, starred
from causetrends.core.text import counted
from causetrends.report.sections import dynamics as dynamics_blocks
from causetrends.timeseries.analysis import Cointegration
from causetrends.timeseries.rank.johansen import JohansenTest
from causetrends.timeseries.selection import ModelSelection
from causetrends.timeseries.system.fit import with_errors
from causetrends.timeseries.system.intervals import with_intervals
from causetrends.timeseries.system.var import VAR
from causetrends.timeseries.system.vecm import VECM

_RANK_COLUMNS = {
    "robust_p": "Robust p-value",
    "eigenvalue": "Eigenvalue",
    "trace": "Trace statistic",
    "trace_critical": "Critical value",
    "bootstrap_p": "Bootstrap p-value",
    "trace_p": "Asymptotic p-value",
    "corrected_p": "Corrected p-value",
    "max_eigen": "Maximum-eigenvalue statistic",
    "max_eigen_p": "Its asymptotic p-value",
}
_CRITERIA = {
    "aic": "Akaike",
    "hq": "Hannan-Quinn",
    "sc": "Schwarz",
    "fpe": "Final prediction error",
}


def rank_view(test: JohansenTest) -> pd.DataFrame:
    frame = test.to_frame().filter(list(_RANK_COLUMNS))
    frame = p_values(frame, test.level, [name for name in frame.columns if name.endswith("_p")])
    return frame.rename(columns=_RANK_COLUMNS).rename_axis("Rank tested")


def cointegration_blocks(found: Cointegration) -> list[Block]:
    return [
        *_test_blocks(found.selection),
        *dynamics_blocks.robustness_blocks(found),
        *_fit_blocks(found),
        *dynamics_blocks.restriction_blocks(found),
        *dynamics_blocks.dynamics_blocks(found),
    ]


def _test_blocks(selection: ModelSelection) -> list[Block]:
    roots, lags, test = selection.unit_roots, selection.lag_selection, selection.johansen
    wide = roots.p_values()
    return [
        Heading("Unit roots, lags and rank"),
        Paragraph(test.verdict()),
        Table(
            "unit_roots",
            "Unit-root tests: p-values",
            roots.to_frame(),
            p_values(wide, roots.level, list(wide.columns[:-1])).rename_axis("Series"),
            "The null is a unit root for the augmented Dickey-Fuller (ADF) and Phillips-Perron "
            "(PP) tests, and stationarity for KPSS. A series' level or its difference counts as "
            f"stationary when two of the three say so. Levels are tested with: "
            f"{roots.deterministic}. {starred(roots.level)}",
        ),
        Table(
            "lag_selection",
            "Information criteria by lag order",
            lags.to_frame().reset_index(),
            lags.to_frame().rename(columns=_CRITERIA).rename_axis("Lags"),
            " ".join(lags.remarks()),
            folded=True,
        ),
        Table(
            "johansen",
            f"Rank tests with {counted(test.lags, 'lagged difference')} ({test.deterministic})",
            test.to_frame().reset_index(),
            rank_view(test),
            "Each row tests that there are at most so many relations. The robust test allows for "
            "noise, bending trends and shared shocks. The others are Johansen's, and can take "
            f"those for relations. {starred(test.level)}",
        ),
    ]


def _fit_blocks(found: Cointegration) -> list[Block]:
    fit, diagnostics, level = found.fit, found.diagnostics, found.selection.johansen.level
    coefficients = (
        fit.to_frame()
        if isinstance(fit, VAR)
        else with_intervals(fit.coefficient_tables, found.intervals)
    )

    def table(block: str, caption: str, shown: pd.DataFrame, note: str = "") -> list[Table]:
        rows = coefficients[coefficients["block"] == block]
        return (
            [Table("coefficients", caption, rows, shown.rename_axis(" "), note)]
            if len(rows)
            else []
        )

    brackets = "Standard errors in brackets."
    if isinstance(fit, VECM):
        beta, alpha, note = (
            with_errors(fit.beta, fit.beta_se),
            with_errors(fit.alpha, fit.alpha_se),
            brackets,
        )
        if ends := found.intervals:
            beta, alpha = ends.shown("beta"), ends.shown("alpha")
            note = f"{100 * ends.level:g}% bootstrap intervals in brackets. {ends.remarks()[0]}"
        tables: list[Block] = [
            *table("beta", "Cointegrating relations (beta)", beta, note),
            Picture.of(fit.plot_relations(), "The fitted relations over time"),
            *table("alpha", "Loadings (alpha)", alpha, note),
            *table(
                "short_run",
                "Short-run terms, by equation",
                with_errors(fit.short_run, fit.short_run_se),
                f"{brackets} d. marks a first difference.",
            ),
        ]
    else:
        note = f"{brackets} d. marks a first difference."
        tables = [
            *table("var", "Coefficients, by equation", with_errors(fit.coefficients, fit.se), note),
            *table("means", "Series in levels enter as departures from", fit.means),
        ]
    tests = diagnostics.to_frame()
    shown = p_values(tests, level, ["p_value"]).assign(df=_degrees_of_freedom(tests))
    skipped = f" Too few years for {', '.join(diagnostics.skipped)}." if diagnostics.skipped else ""
    return [
        Heading("Fitted model"),
        Paragraph(f"The model is {fit.model}. {' '.join(fit.remarks())}"),
        *tables,
        Table(
            "diagnostics",
            "Residual tests",
            tests.reset_index(),
            shown[["null", "statistic", "df", "p_value"]]
            .set_axis(["Null hypothesis", "Statistic", "Degrees of freedom", "p-value"], axis=1)
            .rename_axis("Test (lags)"),
            starred(level) + skipped,
        ),
        Picture.of(fit.plot(), "Residuals of each equation"),
    ]


def _degrees_of_freedom(tests: pd.DataFrame) -> list[str]:
    pairs = zip(tests["df"], tests["df_denominator"], strict=True)
    return [f"{df:.0f}" + ("" if np.isnan(other) else f", {other:.0f}") for df, other in pairs]
