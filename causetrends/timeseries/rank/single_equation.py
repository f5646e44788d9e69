"""Residual-based cointegration tests, from arch."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.errors import DataError, check_choice, check_count, check_probability
from causetrends.core.results import Result
from causetrends.timeseries.roots import small_samples
from causetrends.timeseries.roots.unit_roots import (
    arch_trend,
    reporting_failure,
    short_bandwidth,
    short_sample_lags,
    without_events,
)
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.terms import Dummy, Events

# arch's tables end here.
MAX_SERIES = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SingleEquationTest(Result):
    """A unit-root test on the residuals of `dependent` regressed on the other series.

    `lags` are the lagged differences of Engle-Granger, or the bandwidth of Phillips-Ouliaris.

    Attributes
    ----------
    p_value, critical
        From simulated random walks with as many years, and the same events.
    asymptotic_p
        arch's, which other programs print. In fifty years it rejects too often.
    """

    test: str
    dependent: Hashable
    statistic: float
    critical: float
    p_value: float
    asymptotic_p: float
    lags: int
    relation: pd.Series

    def to_frame(self) -> pd.DataFrame:
        names = ("dependent", "statistic", "p_value", "lags", "critical", "asymptotic_p")
        row = {name: getattr(self, name) for name in names}
        return pd.DataFrame([row], pd.Index([self.test], name="test"))

    def heading(self) -> str:
        return f"{self.test} test"

    def remarks(self) -> list[str]:
        return [
            "The null is no cointegration; the alternative is a relation with this series in it. "
            "p_value is simulated for this number of years, because asymptotic_p rejects too "
            "often. Noise in the series makes both find false relations, so confirm a finding "
            "with the robust test of johansen."
        ]


@checked
def engle_granger(
    y: pd.DataFrame,
    *,
    dependent: Hashable | None = None,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    seasonal: bool | int = False,
    adf_lags: int | None = None,
    level: float = 0.05,
) -> SingleEquationTest:
    """The test of Engle and Granger (1987). `dependent` is the first series by default.

    `dummies` and `seasonal` are as in `unit_roots`, and `level` is that of the critical value.
    """
    from arch.unitroot import cointegration

    left, right, events = _sides(y, dependent, deterministic, dummies, seasonal)
    lags, trend = (
        short_sample_lags(len(left)) if adf_lags is None else adf_lags,
        arch_trend(deterministic),
    )
    check_count("adf_lags", lags, 0, len(left) // 4)
    with reporting_failure("The Engle-Granger test"):
        test = cointegration.engle_granger(left, right, trend, lags=lags)
        null = small_samples.residual_null(
            small_samples.dickey_fuller, right.shape[1] + 1, trend, lags, events
        )
    return _result("Engle-Granger", left, test, lags, null, level)


@checked
def phillips_ouliaris(
    y: pd.DataFrame,
    *,
    dependent: Hashable | None = None,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    seasonal: bool | int = False,
    bandwidth: int | None = None,
    level: float = 0.05,
) -> SingleEquationTest:
    """The Zt test of Phillips and Ouliaris (1990). The options are as in `engle_granger`."""
    from arch.unitroot import cointegration

    left, right, events = _sides(y, dependent, deterministic, dummies, seasonal)
    width, trend = (
        short_bandwidth(len(left)) if bandwidth is None else bandwidth,
        arch_trend(deterministic),
    )
    check_count("bandwidth", width, 0, len(left) - 3)
    with reporting_failure("The Phillips-Ouliaris test"):
        test = cointegration.phillips_ouliaris(left, right, trend, bandwidth=width)
        null = small_samples.residual_null(
            small_samples.phillips_ouliaris, right.shape[1] + 1, trend, width, events
        )
    return _result("Phillips-Ouliaris", left, test, width, null, level)


def _sides(
    y: pd.DataFrame,
    dependent: Hashable | None,
    case: str,
    dummies: Sequence[Dummy],
    seasonal: bool | int,
) -> tuple[pd.Series, pd.DataFrame, Events]:
    system = System.build(y, 1, case, dummies, None, seasonal)
    y = without_events(system.y, system.events)
    if not 2 <= y.shape[1] <= MAX_SERIES:
        raise DataError(f"This test takes 2 to {MAX_SERIES} series, not {y.shape[1]}.")
    dependent = y.columns[0] if dependent is None else dependent
    check_choice("series", dependent, y.columns)
    return y[dependent], y.drop(columns=[dependent]), system.events


def _result(
    name: str, left: pd.Series, test: Any, lags: int, null: small_samples.Simulated, level: float
) -> SingleEquationTest:
    check_probability("level", level)
    return SingleEquationTest(
        test=name,
        dependent=left.name,
        statistic=float(test.stat),
        critical=null.critical_value(level),
        p_value=null.p_value(test.stat),
        asymptotic_p=float(test.pvalue),
        lags=lags,
        relation=test.cointegrating_vector.rename({"const": "constant"}),
    )
