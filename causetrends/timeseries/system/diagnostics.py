"""Tests on the residuals of a VECM or VAR (Lütkepohl 2005, sections 4.4, 4.5, 8.4 and 16.5)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from causetrends.core.arrays import Floats
from causetrends.core.cautions import Caution
from causetrends.core.errors import check_count
from causetrends.core.results import Result
from causetrends.core.text import listed
from causetrends.timeseries.system.error_correction import Coefficients, System

_NULLS = {
    "portmanteau": "no autocorrelation",
    "LM": "no autocorrelation",
    "ARCH": "constant variance",
    "skewness": "no skewness",
    "kurtosis": "normal kurtosis",
    "normality": "normal errors",
}
_NORMALITY = ("skewness", "kurtosis", "normality")
# By the tests that reject: what they find in the residuals, and what to do about it.
_FAILURES = {
    ("portmanteau", "LM"): (
        "are autocorrelated",
        "That puts Johansen's p-values and this model's intervals in doubt, but not the robust "
        "test. Check that the rank holds at other lag orders in the table of its sensitivity. To "
        "use the model, raise lags, or declare a bend in trend_breaks (TrendBreak in Python).",
    ),
    ("ARCH",): (
        "have a variance that changes over time",
        "That puts the asymptotic p-values, the bands of the impulse responses and this model's "
        "forecast intervals in doubt. Quote the bootstrap p-values with resampling set to wild, "
        "the default, which allows for it.",
    ),
    _NORMALITY: (
        "are not normal",
        "The usual cause is an outlier or a step, which can make Johansen's tests find false "
        "relations. Look at the year of the largest residual. If something happened then, declare "
        "it in impulses or steps (Impulse or Step in Python).",
    ),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diagnostics(Result):
    """Residual tests. One that the years cannot support is left out and named in `skipped`."""

    table: pd.DataFrame
    skipped: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def rejected(self, level: float = 0.05) -> list[str]:
        return list(self.table.index[self.table["p_value"] <= level])

    def heading(self) -> str:
        return "Residual tests"

    def remarks(self) -> list[str]:
        remarks = [f"These tests reject their null at 0.05: {listed(self.rejected()) or 'none'}."]
        if self.skipped:
            remarks.append(
                f"These tests need more years, and are left out: {listed(self.skipped)}."
            )
        return remarks


def residual_cautions(found: Diagnostics, residuals: pd.DataFrame, level: float) -> list[Caution]:
    """One for each assumption that the tests reject."""
    cautions = []
    for tests, (finding, advice) in _FAILURES.items():
        if failed := [name for name in found.rejected(level) if name.startswith(tests)]:
            topic = f"The residuals of the VECM or VAR {finding}"
            kind = "test" if len(failed) == 1 else "tests"
            text = f"{topic}, by the {listed(failed)} {kind} at the {100 * level:g}% level."
            if tests == _NORMALITY:
                sizes = (residuals / residuals.std()).abs()
                name = sizes.max().idxmax()
                text += f" The largest residual is that of {name} in {sizes[name].idxmax()}."
            cautions.append(Caution(text, topic=f"{topic}.", advice=advice))
    return cautions


def diagnose(
    system: System,
    fitted: Coefficients,
    portmanteau_lags: Sequence[int],
    lm_lags: Sequence[int],
    arch_lags: Sequence[int],
) -> Diagnostics:
    residuals = system.residuals(fitted)
    short_run, levels, _ = system.blocks()
    regressors = np.concatenate([short_run, levels @ fitted.beta], axis=-1)[0]
    # A residual that a dummy sets to zero says nothing about the shape of the errors.
    informative = residuals[system.informative]
    size, rank = fitted.alpha.shape[1:]
    estimated = size * (size * (system.lags - 1) + rank)
    for lags in (*portmanteau_lags, *lm_lags, *arch_lags):
        check_count("The lags of a residual test", lags, 1)
    tests = {f"portmanteau({h})": _portmanteau(residuals, h, estimated) for h in portmanteau_lags}
    tests |= {f"LM({h})": _autocorrelation(residuals, regressors, h) for h in lm_lags}
    tests |= {f"ARCH({h})": _arch(informative, h) for h in arch_lags}
    tests |= _normality(informative)
    rows = {
        name: {**test, "null": _NULLS[name.partition("(")[0]]}
        for name, test in tests.items()
        if test
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("test")
    return Diagnostics(
        table=table.reindex(columns=["statistic", "df", "df_denominator", "p_value", "null"]),
        skipped=tuple(name for name, test in tests.items() if not test),
    )


def _chi_square(statistic: float, df: int) -> dict[str, float]:
    return {"statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)}


def _whiten(residuals: Floats) -> Floats:
    factor = np.linalg.cholesky(residuals.T @ residuals / len(residuals))
    return np.linalg.solve(factor, residuals.T).T


def _portmanteau(residuals: Floats, lags: int, estimated: int) -> dict[str, float] | None:
    """Adjusted for small samples; the degrees of freedom allow for the rank."""
    years, size = residuals.shape
    if lags >= years - 1 or lags * size**2 <= estimated:
        return None
    white = _whiten(residuals)
    terms = [
        ((white[lag:].T @ white[:-lag]) ** 2).sum() / (years - lag) for lag in range(1, lags + 1)
    ]
    return _chi_square(sum(terms), lags * size**2 - estimated)


def _leftover(targets: Floats, regressors: Floats) -> Floats:
    errors = targets - regressors @ np.linalg.lstsq(regressors, targets)[0]
    return errors.T @ errors


def _autocorrelation(residuals: Floats, regressors: Floats, lags: int) -> dict[str, float] | None:
    """Breusch-Godfrey, in the F form of Edgerton and Shukur (1999), which suits short samples."""
    years, size = residuals.shape
    added = size * lags
    if years - regressors.shape[1] - added <= size:
        return None
    padded = np.concatenate([np.zeros((lags, size)), residuals])
    lagged = [padded[lags - lag : -lag] for lag in range(1, lags + 1)]
    log_dets = [
        np.linalg.slogdet(_leftover(residuals, each))[1]
        for each in (regressors, np.column_stack([regressors, *lagged]))
    ]
    df = size * added
    power = np.sqrt((df**2 - 4) / (size**2 + added**2 - 5)) if df > 2 else 1.0
    spare = years - regressors.shape[1] - added - (size - added + 1) / 2
    denominator = int(spare * power - df / 2 + 1)
    statistic = np.expm1((log_dets[0] - log_dets[1]) / power) * denominator / df
    return {
        "statistic": statistic,
        "df": df,
        "df_denominator": denominator,
        "p_value": fdtrc(df, denominator, statistic),
    }


def _arch(residuals: Floats, lags: int) -> dict[str, float] | None:
    """The multivariate ARCH-LM test, on every square and cross-product."""
    rows, columns = np.tril_indices(residuals.shape[1])
    white = _whiten(residuals)
    products = white[:, rows] * white[:, columns]
    years, size = len(products) - lags, products.shape[1]
    if years - 1 - size * lags < size:
        return None
    constant = np.ones((years, 1))
    lagged = [products[lags - lag : -lag] for lag in range(1, lags + 1)]
    before = _leftover(products[lags:], constant)
    after = _leftover(products[lags:], np.column_stack([constant, *lagged]))
    return _chi_square(years * (size - np.trace(np.linalg.solve(before, after))), lags * size**2)


def _normality(residuals: Floats) -> dict[str, dict[str, float]]:
    years, size = residuals.shape
    white = _whiten(residuals - residuals.mean(axis=0))
    skewness = years * ((white**3).mean(axis=0) ** 2).sum() / 6
    kurtosis = years * (((white**4).mean(axis=0) - 3) ** 2).sum() / 24
    return {
        "skewness": _chi_square(skewness, size),
        "kurtosis": _chi_square(kurtosis, size),
        "normality": _chi_square(skewness + kurtosis, 2 * size),
    }
