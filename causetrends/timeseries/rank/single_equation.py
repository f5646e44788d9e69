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
    """A test of cointegration on the residuals of one series regressed on the others.

    The null is no cointegration. `engle_granger` and `phillips_ouliaris` return it.

    Attributes
    ----------
    test : str
        The name of the test.
    dependent : str
        The series on the left of the regression.
    statistic : float
        The unit-root statistic of the residuals. A low value is evidence of cointegration.
    p_value, critical : float
        The p-value and the critical value, from simulated random walks with as many years and the
        same events as the data.
    asymptotic_p : float
        The p-value that other programs print. With fifty years it rejects too often.
    lags : int
        The lagged differences of Engle-Granger, or the bandwidth of Phillips-Ouliaris.
    relation : Series
        The weights of the estimated relation, with 1 on the dependent series.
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
    """Test for cointegration by the two steps of Engle and Granger (1987).

    One series is regressed on the others, and the residuals get an augmented Dickey-Fuller test.
    Noise in the series makes it find false relations, so confirm a finding with the robust test of
    `johansen`.

    Parameters
    ----------
    y : DataFrame
        From 2 to 12 series in columns, with a row for each year or other even step.
    dependent : str, optional
        The series that is regressed on the others. The default is the first column.
    deterministic : str, default "constant"
        The terms in the regression: ``"none"``, ``"constant"``, or ``"trend"`` for a constant and a
        trend. Johansen's restricted cases count as the unrestricted ones.
    dummies : sequence of Dummy, optional
        Known events. Their sizes are estimated from the yearly changes and taken out first.
    seasonal : bool or int, default False
        Takes out seasons too. True reads them from an index of quarters or months. A number gives
        the rows in one cycle.
    adf_lags : int, optional
        The lagged differences in the test of the residuals. The default is 1 below 100 rows, and
        then one for every 50 rows.
    level : float, default 0.05
        The significance level of the critical value.

    Returns
    -------
    SingleEquationTest

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> test = ct.engle_granger(y)
    >>> print(f"{test.statistic:.1f} against a critical value of {test.critical:.1f}")
    -5.7 against a critical value of -3.4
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
    """Test for cointegration by the Zt statistic of Phillips and Ouliaris (1990).

    It is like `engle_granger`, but allows for autocorrelation by a long-run variance in place of
    lags. Noise in the series misleads it even more, so confirm a finding with the robust test of
    `johansen`.

    Parameters
    ----------
    y : DataFrame
        From 2 to 12 series in columns, with a row for each year or other even step.
    dependent : str, optional
        The series that is regressed on the others. The default is the first column.
    deterministic : str, default "constant"
        The terms in the regression: ``"none"``, ``"constant"``, or ``"trend"`` for a constant and a
        trend. Johansen's restricted cases count as the unrestricted ones.
    dummies : sequence of Dummy, optional
        Known events. Their sizes are estimated from the yearly changes and taken out first.
    seasonal : bool or int, default False
        Takes out seasons too. True reads them from an index of quarters or months. A number gives
        the rows in one cycle.
    bandwidth : int, optional
        The lags in the long-run variance. The default is the whole part of ``4 * (rows / 100) **
        0.25``, which is 3 for 50 years.
    level : float, default 0.05
        The significance level of the critical value.

    Returns
    -------
    SingleEquationTest

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> test = ct.phillips_ouliaris(y)
    >>> print(f"{test.statistic:.1f} against a critical value of {test.critical:.1f}")
    -8.8 against a critical value of -3.5
    """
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
