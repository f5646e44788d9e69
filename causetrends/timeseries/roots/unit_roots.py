"""Unit-root and stationarity tests, from arch, with defaults for short annual series."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import as_list
from causetrends.core.errors import FitError, check_choice, check_count, check_probability
from causetrends.core.results import Result
from causetrends.core.text import listed
from causetrends.timeseries.frames import refuse_fitted_paths, regular_frame
from causetrends.timeseries.roots.small_samples import unit_root_null
from causetrends.timeseries.system.terms import CASES, Dummy, Events

VOTING = ("ADF", "PP", "KPSS")
EXTRA = ("DF-GLS", "Zivot-Andrews")
_ZIVOT_ANDREWS = EXTRA[1]
_BREAKS = {"level": "c", "slope": "t", "both": "ct"}
_VERDICTS = ("I(0)", "I(1)", "I(2) or more")
_FEWEST_YEARS = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnitRoots(Result):
    """Unit-root tests on the levels and the differences of each series.

    Attributes
    ----------
    verdict : Series
        For each series, ``"I(0)"`` if its levels are stationary, ``"I(1)"`` if only its differences
        are, and otherwise ``"I(2) or more"``. Levels or differences count as stationary when two of
        ADF, PP and KPSS say so (Gaille and Sherris 2010).
    table : DataFrame
        A row for each series, form (``"level"`` or ``"difference"``) and test, with the statistic,
        the p-value, the lags, and whether that test says ``stationary``.
    """

    table: pd.DataFrame
    verdict: pd.Series
    deterministic: str
    level: float
    notes: tuple[str, ...] = ()

    @property
    def stationary(self) -> list[str]:
        """The series that are stationary in levels."""
        return list(self.verdict.index[self.verdict == "I(0)"])

    def to_frame(self) -> pd.DataFrame:
        """One row for each series, form and test."""
        return self.table.assign(verdict=self.table["series"].map(self.verdict))

    def p_values(self) -> pd.DataFrame:
        """The p-values and the verdict, with a row for each series."""
        wide = self.table.pivot_table("p_value", "series", ["form", "test"], sort=False)
        wide.columns = [f"{test} {form}" for form, test in wide.columns.to_numpy()]
        return wide.assign(verdict=self.verdict)

    def heading(self) -> str:
        return f"Unit-root tests (levels with: {self.deterministic})"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.table.set_index(["series", "form", "test"]).round(4)}

    def remarks(self) -> list[str]:
        verdicts = listed(f"{name} {verdict}" for name, verdict in self.verdict.items())
        return [
            "KPSS has stationarity as its null and a unit root as its alternative; the other "
            "tests have the reverse.",
            f"By two of ADF, PP and KPSS at {self.level:.3g}: {verdicts}.",
            *self.notes,
        ]


@checked
def unit_roots(
    y: pd.DataFrame,
    *,
    deterministic: str = "trend",
    dummies: Sequence[Dummy] = (),
    seasonal: bool | int = False,
    adf_lags: int | None = None,
    bandwidth: int | None = None,
    extra: Sequence[str] = (),
    break_in: str | None = None,
    level: float = 0.05,
) -> UnitRoots:
    """Test whether each series, and its differences, are stationary.

    The augmented Dickey-Fuller (ADF) and Phillips-Perron (PP) tests have a unit root as their null.
    The KPSS test has stationarity as its null. The majority of the three gives the verdict.

    Parameters
    ----------
    y : DataFrame or Series
        A column for each series, with at least 12 rows of years or other even steps.
    deterministic : str, default "trend"
        The terms in the tests of the levels: ``"none"``, ``"constant"``, or ``"trend"`` for a
        constant and a trend. Johansen's restricted cases count as the unrestricted ones. The
        differences always take a constant.
    dummies : sequence of Dummy, optional
        Known events. They are taken out first, so their size does not matter. The p-values of ADF,
        PP and KPSS are then simulated for those dates.
    seasonal : bool or int, default False
        Takes out seasons too. True reads them from an index of quarters or months. A number gives
        the rows in one cycle.
    adf_lags : int, optional
        The lagged differences in ADF, DF-GLS and Zivot-Andrews. The default is 1 below 100 rows,
        and then one for every 50 rows. It is fixed because a search for the lag rejects far too
        often in short samples.
    bandwidth : int, optional
        The lags in the long-run variance of PP and KPSS. The default is the short rule of Schwert
        (1989), which gives 3 for 50 years.
    extra : sequence of str, optional
        Further tests of the levels: ``"DF-GLS"``, ``"Zivot-Andrews"`` or both. They do not count
        towards the verdict.
    break_in : {"level", "slope", "both"}, optional
        What may break in the Zivot-Andrews test. The default is both if the levels have a trend,
        and otherwise the level. The table's ``break_year`` is the last year before the break.
    level : float, default 0.05
        The significance level of the tests.

    Returns
    -------
    UnitRoots

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["circulatory", "cancer"]]
    >>> ct.unit_roots(y).verdict.to_dict()
    {'circulatory': 'I(1)', 'cancer': 'I(1)'}
    """
    y = regular_frame(y)
    check_choice("break_in", break_in or "both", _BREAKS)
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
    trend, events = arch_trend(deterministic), Events.of(y, dummies, seasonal)
    rows, verdict = [], {}
    for name, column in without_events(y, events).items():
        stationary = []
        for order, (form, terms) in enumerate({"level": trend, "difference": "c"}.items()):
            found = {
                test: _voting_test(
                    test, column, terms, lags if test == "ADF" else width, events, order
                )
                for test in VOTING
            }
            found |= (
                {} if order else {t: extra_test(t, column, trend, lags, break_in) for t in extra}
            )
            says = {
                test: (row["p_value"] <= level) != (test == "KPSS") for test, row in found.items()
            }
            rows += [
                {"series": name, "form": form, "test": test, **row, "stationary": says[test]}
                for test, row in found.items()
            ]
            stationary.append(sum(says[test] for test in VOTING) >= 2)
        verdict[name] = _VERDICTS[[*stationary, True].index(True)]
    notes = ["The declared events and seasons were taken out first."] if events else []
    return UnitRoots(
        table=tests_table(rows),
        verdict=pd.Series(verdict, name="verdict"),
        deterministic=deterministic,
        level=level,
        notes=tuple(notes),
    )


def without_events(y: pd.DataFrame, events: Events) -> pd.DataFrame:
    return pd.DataFrame(events.removed(y.to_numpy()), y.index, y.columns)


def tests_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """A year stays whole beside the tests that have none."""
    table = pd.DataFrame(rows)
    whole = "break_year" in table and table["break_year"].dtype.kind == "f"
    return table.astype({"break_year": "Int64"}) if whole else table


def _voting_test(
    test: str, series: pd.Series, trend: str, lags: int, events: Events, order: int
) -> dict[str, float]:
    # Only ADF and PP are defined without a constant.
    trend = "c" if (trend, test) == ("n", "KPSS") else trend
    found = run_test(test, series.diff().iloc[1:] if order else series, trend, lags)
    if events:
        signed = -found["statistic"] if test == "KPSS" else found["statistic"]
        found["p_value"] = unit_root_null(test, trend, lags, events, order).p_value(signed)
    return found


def extra_test(
    test: str, series: pd.Series, trend: str, lags: int, break_in: str | None = None
) -> dict[str, Any]:
    """One of `EXTRA`. Both need a constant."""
    trend = "c" if trend == "n" else trend
    trend = _BREAKS[break_in] if break_in and test == _ZIVOT_ANDREWS else trend
    return run_test(test, series, trend, lags)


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


def run_test(name: str, series: pd.Series, trend: Any, lags: int) -> dict[str, Any]:
    # arch takes a second to import, which most commands need not wait for.
    from arch import unitroot

    tests: dict[str, Any] = {
        "ADF": unitroot.ADF,
        "PP": unitroot.PhillipsPerron,
        "KPSS": unitroot.KPSS,
        "DF-GLS": unitroot.DFGLS,
        _ZIVOT_ANDREWS: unitroot.ZivotAndrews,
    }
    with reporting_failure(f"{name} on {series.name}"):
        test = tests[name](series.to_numpy(), lags=lags, trend=trend)
        if not np.isfinite([test.stat, test.pvalue]).all():
            raise ValueError(name)
    found = {"statistic": float(test.stat), "p_value": float(test.pvalue), "lags": lags}
    if name == _ZIVOT_ANDREWS:
        # arch has no public name for these. It starts a change of slope alone one row earlier.
        row = np.nanargmin(test._all_stats)  # noqa: SLF001
        found["break_year"] = series.index[row - 1 - (trend == "t")]
    return found
