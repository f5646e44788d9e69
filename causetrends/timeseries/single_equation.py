"""Residual-based cointegration tests, from arch."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from causetrends.core.errors import DataError, check_choice, check_count
from causetrends.core.results import Result
from causetrends.timeseries.system import System
from causetrends.timeseries.unit_roots import (
    arch_trend,
    reporting_failure,
    short_bandwidth,
    short_sample_lags,
)

# The tables of critical values end here.
MAX_SERIES = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SingleEquationTest(Result):
    """A unit-root test on the residuals of `dependent` regressed on the other series.

    `lags` are the lagged differences of Engle-Granger, or the bandwidth of Phillips-Ouliaris.
    """

    test: str
    dependent: str
    statistic: float
    p_value: float
    lags: int
    relation: pd.Series

    def to_frame(self) -> pd.DataFrame:
        row = {name: getattr(self, name) for name in ("dependent", "statistic", "p_value", "lags")}
        return pd.DataFrame([row], pd.Index([self.test], name="test"))

    def _title(self) -> str:
        return f"{self.test} test"

    def _remarks(self) -> list[str]:
        return [
            "The null is no cointegration; the alternative is a relation with this series in it."
        ]


def engle_granger(
    y: pd.DataFrame,
    *,
    dependent: str | None = None,
    deterministic: str = "constant",
    adf_lags: int | None = None,
) -> SingleEquationTest:
    """The test of Engle and Granger (1987). `dependent` is the first series by default."""
    from arch.unitroot import cointegration

    left, right = _sides(y, dependent, deterministic)
    lags = short_sample_lags(len(left)) if adf_lags is None else adf_lags
    check_count("adf_lags", lags, 0, len(left) // 4)
    with reporting_failure("The Engle-Granger test"):
        test = cointegration.engle_granger(left, right, arch_trend(deterministic), lags=lags)
        return _result("Engle-Granger", left, test, lags)


def phillips_ouliaris(
    y: pd.DataFrame,
    *,
    dependent: str | None = None,
    deterministic: str = "constant",
    bandwidth: int | None = None,
) -> SingleEquationTest:
    """The Zt test of Phillips and Ouliaris (1990). `dependent` is the first series by default."""
    from arch.unitroot import cointegration

    left, right = _sides(y, dependent, deterministic)
    width = short_bandwidth(len(left)) if bandwidth is None else bandwidth
    check_count("bandwidth", width, 0, len(left) - 3)
    with reporting_failure("The Phillips-Ouliaris test"):
        test = cointegration.phillips_ouliaris(
            left, right, arch_trend(deterministic), bandwidth=width
        )
        return _result("Phillips-Ouliaris", left, test, width)


def _sides(y: pd.DataFrame, dependent: str | None, case: str) -> tuple[pd.Series, pd.DataFrame]:
    y = System.build(y, 1, case).y
    if not 2 <= y.shape[1] <= MAX_SERIES:
        raise DataError(f"This test takes 2 to {MAX_SERIES} series, not {y.shape[1]}.")
    dependent = y.columns[0] if dependent is None else dependent
    check_choice("series", dependent, y.columns)
    return y[dependent], y.drop(columns=[dependent])


def _result(name: str, left: pd.Series, test: Any, lags: int) -> SingleEquationTest:
    return SingleEquationTest(
        test=name,
        dependent=left.name,
        statistic=float(test.stat),
        p_value=float(test.pvalue),
        lags=lags,
        relation=test.cointegrating_vector.rename({"const": "constant"}),
    )
