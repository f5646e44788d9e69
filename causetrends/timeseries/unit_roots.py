"""Unit-root and stationarity tests, from arch, with defaults for short annual series."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, as_list
from causetrends.core.errors import FitError, check_choice, check_count, check_probability
from causetrends.core.results import Result
from causetrends.core.text import listed
from causetrends.timeseries.frames import refuse_fitted_paths, series_frame
from causetrends.timeseries.terms import CASES

VOTING = ("ADF", "PP", "KPSS")
EXTRA = ("DF-GLS", "Zivot-Andrews")
_VERDICTS = ("I(0)", "I(1)", "I(2) or more")
_FEWEST_YEARS = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnitRoots(Result):
    """Tests on the levels and the differences of each series.

    Attributes
    ----------
    verdict
        ``"I(0)"``, ``"I(1)"`` or ``"I(2) or more"``. A form is stationary when two of ADF, PP and
        KPSS say so (Gaille and Sherris 2010).
    """

    table: pd.DataFrame
    verdict: pd.Series
    deterministic: str
    level: float

    @property
    def stationary(self) -> list[str]:
        """The series that are stationary in levels."""
        return list(self.verdict.index[self.verdict == "I(0)"])

    def to_frame(self) -> pd.DataFrame:
        """One row for each series, form and test."""
        return self.table.assign(verdict=self.table["series"].map(self.verdict))

    def p_values(self) -> pd.DataFrame:
        """The p-values, series by form and test, with the verdict."""
        wide = self.table.pivot_table("p_value", "series", ["form", "test"], sort=False)
        wide.columns = [f"{test} {form}" for form, test in wide.columns]
        return wide.assign(verdict=self.verdict)

    def _title(self) -> str:
        return f"Unit-root tests (levels with: {self.deterministic})"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.table.set_index(["series", "form", "test"]).round(4)}

    def _remarks(self) -> list[str]:
        verdicts = listed(f"{name} {verdict}" for name, verdict in self.verdict.items())
        return [
            "KPSS has stationarity as its null and a unit root as its alternative; the other "
            "tests have the reverse.",
            f"By two of ADF, PP and KPSS at {self.level:.3g}: {verdicts}.",
        ]


def unit_roots(
    y: pd.DataFrame,
    *,
    deterministic: str = "trend",
    adf_lags: int | None = None,
    bandwidth: int | None = None,
    extra: Sequence[str] = (),
    level: float = 0.05,
) -> UnitRoots:
    """ADF, Phillips-Perron and KPSS tests on the levels and the differences of each series.

    Parameters
    ----------
    deterministic
        The terms for the levels; differences take a constant. For one series a restricted term
        is the same as a free one.
    adf_lags
        Lagged differences in ADF and its relatives. The default is 1 below 100 years, because a
        search for the lag rejects far too often in short samples.
    bandwidth
        Of PP and KPSS. The default is Schwert's short rule, 3 at 50 years.
    extra
        ``"DF-GLS"`` and ``"Zivot-Andrews"``, on the levels. They do not vote.
    """
    y = series_frame(y)
    check_choice("deterministic case", deterministic, CASES)
    check_probability("level", level)
    extra = as_list(extra)
    for name in extra:
        check_choice("extra test", name, EXTRA)
    refuse_fitted_paths(y)
    if len(y) < _FEWEST_YEARS:
        raise FitError(f"Unit-root tests need {_FEWEST_YEARS} years, not {len(y)}. Use more years.")
    lags = short_sample_lags(len(y)) if adf_lags is None else adf_lags
    width = short_bandwidth(len(y)) if bandwidth is None else bandwidth
    check_count("adf_lags", lags, 0, len(y) // 4)
    check_count("bandwidth", width, 0, len(y) - 3)
    trend = arch_trend(deterministic)
    rows, verdict = [], {}
    for name, column in y.items():
        values = column.to_numpy()
        forms = {"level": (values, trend, extra), "difference": (np.diff(values), "c", ())}
        stationary = []
        for form, (data, terms, more) in forms.items():
            votes = 0
            for test in (*VOTING, *more):
                found = run_test(test, name, data, terms, width if test in ("PP", "KPSS") else lags)
                says = (found["p_value"] <= level) != (test == "KPSS")
                rows.append(
                    {"series": name, "form": form, "test": test, **found, "stationary": says}
                )
                votes += says and test in VOTING
            stationary.append(votes >= 2)
        verdict[name] = _VERDICTS[[*stationary, True].index(True)]
    return UnitRoots(
        table=pd.DataFrame(rows),
        verdict=pd.Series(verdict, name="verdict"),
        deterministic=deterministic,
        level=level,
    )


def short_sample_lags(years: int) -> int:
    return max(1, years // 50)


def short_bandwidth(years: int) -> int:
    return int(4 * (years / 100) ** 0.25)


def arch_trend(deterministic: str) -> Any:
    return ("n", "c", "ct")[sum(map(len, CASES[deterministic]))]


@contextmanager
def reporting_failure(what: str) -> Iterator[None]:
    """Turn a failure inside arch, or a division by zero there, into a `FitError`."""
    from arch.utility.exceptions import InfeasibleTestException

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            yield
    except (InfeasibleTestException, ValueError, RuntimeWarning, np.linalg.LinAlgError):
        raise FitError(
            f"{what} cannot be computed: the series is too short or too regular. "
            "Use more years, or leave it out."
        ) from None


def run_test(name: str, series: object, values: Floats, trend: Any, lags: int) -> dict[str, float]:
    # arch takes a second to import, which most commands need not wait for.
    from arch import unitroot

    tests: dict[str, Any] = {
        "ADF": unitroot.ADF,
        "PP": unitroot.PhillipsPerron,
        "KPSS": unitroot.KPSS,
        "DF-GLS": unitroot.DFGLS,
        "Zivot-Andrews": unitroot.ZivotAndrews,
    }
    # Only ADF and PP are defined without a constant.
    trend = "c" if trend == "n" and name not in VOTING[:2] else trend
    with reporting_failure(f"{name} on {series}"):
        test = tests[name](values, lags=lags, trend=trend)
        if not np.isfinite([test.stat, test.pvalue]).all():
            raise ValueError(name)
    return {"statistic": float(test.stat), "p_value": float(test.pvalue), "lags": lags}
