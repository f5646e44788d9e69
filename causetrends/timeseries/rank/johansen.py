"""Johansen's tests of the cointegration rank."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Seed
from causetrends.core.cautions import Caution
from causetrends.core.results import Result
from causetrends.core.text import counted, listed, year_spans
from causetrends.timeseries.rank import null_distribution as null
from causetrends.timeseries.rank.statistics import (
    asymptotic_p_values,
    bootstrap_p_values,
    corrected_trace,
    first_accepted,
    limits,
    rank_statistics,
)
from causetrends.timeseries.robust.power import power_remark, usual_power
from causetrends.timeseries.robust.rank import NEARLY_TIED, rejected_ranks, robust_p_values
from causetrends.timeseries.system.error_correction import EXPLOSIVE, System
from causetrends.timeseries.system.reduced_rank import Subspaces
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy

_FEW_YEARS_PER_COEFFICIENT = 3
_FOR_AN_EXPLOSIVE_NULL = (
    "Go by the robust test. A trend that bends is the usual cause: declare the bend in "
    "trend_breaks (TrendBreak in Python), or set deterministic to trend."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JohansenTest(Result):
    """Tests of the cointegration rank, which is the number of long-run relations among the series.

    Report `robust_rank`, and fit a VECM at `rank`. Each Series below is indexed by the rank under
    the null hypothesis, so ``robust_p[0]`` is the p-value of no cointegration.

    Attributes
    ----------
    robust_p : Series
        The p-values of the robust test, whose null allows for noise, outliers, bending trends and
        shared shocks. They are NaN if the years are too few.
    robust_rank : int
        The first rank that the robust test does not reject.
    robust_power : float
        How often the robust test would reject rank 0 in these data, if one series followed another
        with a gap that halves each year. `relation_test` gives the power for other relations.
    rank : int
        The first rank that Johansen's bootstrap trace test does not reject. Without a bootstrap,
        the asymptotic trace test decides.
    ranks : dict
        The rank by each of Johansen's tests.
    eigenvalues : Series
        The eigenvalues of the reduced-rank regression, the largest first.
    trace, trace_critical, trace_p : Series
        The trace statistic, its asymptotic critical value at `level`, and its asymptotic p-value.
    max_eigen, max_eigen_critical, max_eigen_p : Series
        The same for the maximum-eigenvalue statistic.
    corrected_trace, corrected_p : Series
        The trace test with the small-sample factor of Reinsel and Ahn (1992).
    bootstrap_p, bootstrap_max_eigen_p : Series or None
        The bootstrap p-values of the two statistics. They are None without a bootstrap, and NaN
        where the model is too explosive to resample.
    largest_root : Series
        The largest root of the model estimated under each null rank. Above 1 it is explosive.
    notes : tuple of str
        Cautions on the tests and on the data.
    """

    names: tuple[str, ...]
    years: tuple[int, int]
    nobs: int
    lags: int
    deterministic: str
    dummies: tuple[Dummy, ...]
    level: float
    bootstrap: int
    resampling: str
    eigenvalues: pd.Series
    trace: pd.Series
    trace_critical: pd.Series
    trace_p: pd.Series
    corrected_trace: pd.Series
    corrected_p: pd.Series
    max_eigen: pd.Series
    max_eigen_critical: pd.Series
    max_eigen_p: pd.Series
    bootstrap_p: pd.Series | None
    bootstrap_max_eigen_p: pd.Series | None
    largest_root: pd.Series
    rank: int
    ranks: dict[str, int]
    robust_p: pd.Series
    robust_rank: int
    robust_power: float
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The statistics and p-values, with a row for each null rank."""
        names = (
            "eigenvalues trace trace_critical trace_p corrected_trace corrected_p bootstrap_p "
            "max_eigen max_eigen_critical max_eigen_p bootstrap_max_eigen_p largest_root "
            "robust_p"
        )
        columns = {name: getattr(self, name) for name in names.split()}
        frame = pd.DataFrame({name: each for name, each in columns.items() if each is not None})
        return frame.rename(columns={"eigenvalues": "eigenvalue"})

    def heading(self) -> str:
        dummies = f", {listed(self.dummies)}" if self.dummies else ""
        return (
            f"Johansen tests of {listed(self.names)}\n{self.years[0]}-{self.years[1]}, "
            f"lags={self.lags}, {self.deterministic}{dummies}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        frame = self.to_frame().round(4)
        by_eigenvalue = frame.filter(like="max_eigen")
        return {
            "Robust test, allowing for noise and bending trends. Null: at most this rank.": frame[
                ["robust_p"]
            ],
            "Trace test. Null: at most this rank. Alternative: full rank.": frame.drop(
                columns=[*by_eigenvalue, "largest_root", "robust_p"]
            ),
            "Maximum-eigenvalue test. Null: this rank. Alternative: one more.": by_eigenvalue,
        }

    def verdict(self) -> str:
        """The conclusion in words.

        Returns
        -------
        str
            What the robust test finds, its power if it finds nothing, and whether it confirms
            Johansen's rank.
        """
        how = "asymptotic"
        if self.bootstrap:
            how = f"{self.resampling} bootstrap, {self.bootstrap} replicates"
        usual = f"Johansen's trace test ({how}) gives rank {self.rank}."
        if np.isnan(self.robust_p[0]):
            return (
                f"There are too few years for the robust test. {usual} Do not report that rank as "
                "a finding: use more years or fewer series."
            )
        found, shown = robust_finding(self)
        sentences = [
            f"The robust test finds {found} at the {100 * self.level:g}% level ({shown} for the "
            "null of no relation)."
        ]
        if not self.robust_rank and len(self.names) > 1:
            sentences += [
                "That does not show that there is none.",
                power_remark(self.robust_power, "In these data", self.years[0]),
            ]
        elif self.robust_rank:
            sentences.append(NEARLY_TIED)
        sentences.append(usual)
        if self.rank > self.robust_rank:
            sentences.append(
                "The robust test does not confirm that rank, which noise and bending trends can "
                "also produce, so do not report it as a finding."
            )
        return " ".join(sentences)

    def remarks(self) -> list[str]:
        return [self.verdict(), *self.notes]


def robust_finding(test: JohansenTest) -> tuple[str, str]:
    """In words: the relations that are found, and the p-value of there being none."""
    rank, p = test.robust_rank, test.robust_p[0]
    found = counted(rank, "long-run relation") if rank else "no long-run relation"
    return found, "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


@checked
def johansen(
    y: pd.DataFrame,
    *,
    lags: int = 1,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    seasonal: bool | int = False,
    bootstrap: int = 999,
    resampling: str = "wild",
    level: float = 0.05,
    seed: Seed = 0,
) -> JohansenTest:
    """Test how many long-run relations tie the series together.

    It runs the trace and maximum-eigenvalue tests of Johansen (1995), and a robust test. Johansen's
    tests take noise and bending trends for relations, so report the robust test's `robust_rank`.

    Parameters
    ----------
    y : DataFrame
        Up to 30 series in columns, such as the log rates from `standardise`, with a row for each
        year. Rows may also be quarters, months or any other even steps. No value may be missing.
    lags : int, default 1
        The order of the VAR in levels. 1 means no lagged differences.
    deterministic : str, default "constant"
        Johansen's cases 1 to 5, in order: ``"none"``; ``"restricted_constant"``, for series without
        drift; ``"constant"``, for series with drifts that the relations cancel;
        ``"restricted_trend"``, in which a relation may follow a line; and ``"trend"``, in which the
        series may have quadratic trends.
    dummies : sequence of Dummy, optional
        Known events in the levels of the series: `Step`, `Impulse` and `TrendBreak`.
    exog : DataFrame, optional
        Regressors with a row for each year. They enter the equations of the changes as they are,
        without being differenced.
    seasonal : bool or int, default False
        Adds centred seasonal dummies. True takes the seasons from an index of quarters or months. A
        number gives the rows in one cycle.
    bootstrap : int, default 999
        The number of replicates for each null rank, made from the model estimated under that rank
        (Cavaliere, Rahbek and Taylor 2012). With 0 the asymptotic trace test decides `rank`. The
        robust test needs none.
    resampling : {"wild", "iid"}, default "wild"
        How the bootstrap makes shocks. ``"wild"`` gives each year's residuals a random sign, which
        allows for a changing variance. ``"iid"`` draws years with replacement.
    level : float, default 0.05
        The significance level of the tests.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    JohansenTest
        Print it for all the tests, or call its `verdict` for the conclusion.

    Examples
    --------
    In this simulated population, infectious deaths follow external ones.

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> test = ct.johansen(y, bootstrap=99)
    >>> test.robust_rank, test.rank
    (1, 1)
    >>> print(f"{test.robust_p[0]:.3f}")
    0.001
    """
    system = System.build(y, lags, deterministic, dummies, exog, seasonal)
    found = rank_tests(system, Testing(bootstrap, resampling, level, seed))
    # `standardise` passes on the doubts about its data.
    return replace(found, notes=(*found.notes, *y.attrs.get("notes", ())))


def rank_tests(system: System, options: Testing) -> JohansenTest:
    size, level, bootstrap = len(system.names), options.level, options.bootstrap
    trace, max_eigen = (each[0] for each in rank_statistics(system.regression, system.nobs))
    corrected = corrected_trace(system, trace)
    trace_limits, eigen_limits = (limits(system, name) for name in null.STATISTICS)
    p = {
        "asymptotic trace": asymptotic_p_values(trace, trace_limits),
        "corrected trace": asymptotic_p_values(corrected, trace_limits),
        "maximum eigenvalue": asymptotic_p_values(max_eigen, eigen_limits),
    }
    roots = np.array([system.estimate(Subspaces(rank)).largest_root()[0] for rank in range(size)])
    ranks = {name: first_accepted(values, level) for name, values in p.items()}
    notes = []
    resampled = np.full((2, size), np.nan)
    if bootstrap:
        resampled = bootstrap_p_values(system, options)
        usable = np.isfinite(resampled[0])
        deciding = np.where(usable, resampled[0], p["corrected trace"])
        ranks = {"bootstrap trace": first_accepted(deciding, level)} | ranks
        notes = _explosive_notes(roots, usable)

    robust = list(robust_p_values(system))

    def by_rank(values: Sequence[float] | Floats) -> pd.Series:
        return pd.Series(values, index=pd.RangeIndex(size, name="null_rank"))

    return JohansenTest(
        names=tuple(system.names),
        years=tuple(system.y.index[[0, -1]].tolist()),
        nobs=system.nobs,
        lags=system.lags,
        deterministic=system.terms.deterministic,
        dummies=system.terms.dummies,
        level=level,
        bootstrap=bootstrap,
        resampling=options.resampling,
        eigenvalues=by_rank(-np.expm1(-max_eigen / system.nobs)),
        trace=by_rank(trace),
        trace_critical=by_rank([null.critical_value(level, each) for each in trace_limits]),
        trace_p=by_rank(p["asymptotic trace"]),
        corrected_trace=by_rank(corrected),
        corrected_p=by_rank(p["corrected trace"]),
        max_eigen=by_rank(max_eigen),
        max_eigen_critical=by_rank([null.critical_value(level, each) for each in eigen_limits]),
        max_eigen_p=by_rank(p["maximum eigenvalue"]),
        bootstrap_p=by_rank(resampled[0]) if bootstrap else None,
        bootstrap_max_eigen_p=by_rank(resampled[1]) if bootstrap else None,
        largest_root=by_rank(roots),
        rank=next(iter(ranks.values())),
        ranks=ranks,
        robust_p=by_rank(robust),
        robust_rank=rejected_ranks(iter(robust), level),
        robust_power=usual_power(system, level),
        notes=(*_cautions(system, ranks), *notes),
    )


def _explosive_notes(roots: Floats, usable: np.ndarray) -> list[str]:
    notes: list[str] = []
    if (mild := (roots > EXPLOSIVE) & usable).any():
        notes.append(
            Caution(
                f"The model estimated under null rank {year_spans(np.flatnonzero(mild))} is "
                f"explosive (root up to {roots[mild].max():.3f}), which the theory of Johansen's "
                "bootstrap excludes. It was resampled as estimated.",
                topic="The model estimated under some null rank is explosive, which the theory of "
                "Johansen's bootstrap excludes.",
                advice=_FOR_AN_EXPLOSIVE_NULL,
            )
        )
    if not usable.all():
        notes.append(
            Caution(
                f"The model estimated under null rank {year_spans(np.flatnonzero(~usable))} is too "
                f"explosive to resample (root up to {roots.max():.3f}), so the corrected trace "
                "test replaces the bootstrap there.",
                topic="The model estimated under some null rank is too explosive to resample, so "
                "the corrected trace test replaces the bootstrap there.",
                advice=_FOR_AN_EXPLOSIVE_NULL,
            )
        )
    return notes


def _cautions(system: System, ranks: dict[str, int]) -> list[str]:
    notes: list[str] = []
    if len(set(ranks.values())) > 1:
        each = listed(f"the {name} test gives {rank}" for name, rank in ranks.items())
        notes.append(
            Caution.detailed(
                "Johansen's tests disagree on the rank",
                f"{each}.",
                advice="Report the robust rank. If you also quote Johansen's, name the test and "
                "say that the others differ.",
            )
        )
    coefficients = system.regression.short + system.regression.long
    if system.nobs < _FEW_YEARS_PER_COEFFICIENT * coefficients:
        notes.append(
            Caution.detailed(
                "The sample is short for Johansen's tests",
                f"it has {system.nobs} years for the {coefficients} coefficients of each equation.",
                advice="The asymptotic tests then find too many relations, and the bootstrap "
                "misses real ones. Use fewer series, fewer lags or more years.",
            )
        )
    if system.terms.exog is not None:
        notes.append(
            Caution(
                "Johansen's asymptotic p-values ignore the exogenous regressors, and are valid "
                "only if the regressors' running sums stay bounded.",
                advice="Quote the bootstrap p-values, which hold the regressors fixed.",
            )
        )
    return notes
