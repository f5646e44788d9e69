"""The vector error-correction model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed, as_list
from causetrends.core.errors import DataError, FitError, check_count, warn
from causetrends.core.results import Result
from causetrends.timeseries.dynamics.common_trends import (
    CommonTrends,
    common_trends,
    slow_root_notes,
)
from causetrends.timeseries.dynamics.responses import half_lives
from causetrends.timeseries.restrictions.likelihood_ratio import (
    HYPOTHESES,
    SeriesTests,
    each_series,
    likelihood_ratio,
)
from causetrends.timeseries.restrictions.rules import Restrictions, estimator_for
from causetrends.timeseries.system import standard_errors
from causetrends.timeseries.system.error_correction import EXPLOSIVE, Coefficients, System
from causetrends.timeseries.system.fit import SystemFit, coefficient_table, fit_fields, with_errors
from causetrends.timeseries.system.intervals import Intervals, intervals, with_intervals
from causetrends.timeseries.system.reduced_rank import Estimator, Subspaces
from causetrends.timeseries.system.terms import Dummy

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VECM(SystemFit):
    """A fitted vector error-correction model, from `vecm`.

    Each year's changes are ``alpha @ beta.T`` times last year's levels, plus short-run terms and an
    error. The relations are named ``ec1``, ``ec2`` and so on.

    Attributes
    ----------
    rank : int
        The number of long-run relations.
    beta : DataFrame
        The weights of the relations, with a row for each series and each restricted term.
    alpha : DataFrame
        The loadings: how much each series (row) moves in a year for a unit departure from each
        relation (column).
    alpha_se, beta_se : DataFrame
        Asymptotic standard errors. With fifty years they are far too small, so use `intervals`.
        They are zero for a fixed coefficient, and NaN where beta is not identified.
    short_run, short_run_se : DataFrame
        The coefficients of the unrestricted terms and the lagged changes, with a column for each
        equation, and their standard errors.
    relations : DataFrame
        The value of each relation in each year, which should be stationary.
    restrictions : tuple of str
        The restrictions that were imposed.
    model : str
        The model in words.
    y : DataFrame
        The series that were fitted.
    residuals : DataFrame
        The residuals, with a row for each year after the first `lags`.
    sigma : DataFrame
        The maximum-likelihood covariance of the errors.
    loglik : float
        The Gaussian log-likelihood.
    roots : DataFrame
        The eigenvalues of the companion matrix of the VAR in levels, the largest first. A modulus
        above 1 means that the model is explosive.
    """

    rank: int
    restrictions: tuple[str, ...]
    alpha: pd.DataFrame
    alpha_se: pd.DataFrame
    beta: pd.DataFrame
    beta_se: pd.DataFrame
    short_run: pd.DataFrame
    short_run_se: pd.DataFrame
    relations: pd.DataFrame
    _fixed: list[int]

    def normalise(self, on: Sequence[Hashable] | Hashable) -> VECM:
        """Write the same model with its relations solved for other series.

        Parameters
        ----------
        on : str or sequence of str
            As many series as the rank. Each gets the weight 1 in its own relation and 0 in the
            others. ``"johansen"`` scales beta so that ``beta' S11 beta = I``.

        Returns
        -------
        VECM
            It has the same likelihood and forecasts.
        """
        return _fit(self.system, self.rank, self.restrictions, on)

    def restrict(self, restrictions: Restrictions) -> VECM:
        """Fit the model again under further restrictions.

        Parameters
        ----------
        restrictions : str or sequence of str
            Equations such as ``"beta[cancer] = 0"``, written as in `vecm`. They are added to those
            that the model already has.

        Returns
        -------
        VECM
        """
        return _fit(self.system, self.rank, (*self.restrictions, *as_list(restrictions)), None)

    def test(
        self,
        restrictions: Restrictions,
        *,
        bootstrap: int = 999,
        resampling: str = "wild",
        seed: Seed = 0,
    ) -> RestrictionTest:
        """Test restrictions on alpha or beta against this model, by likelihood ratio.

        Parameters
        ----------
        restrictions : str or sequence of str
            Equations such as ``"alpha[cancer] = 0"``, written as in `vecm`. They are tested
            jointly.
        bootstrap : int, default 999
            The number of replicates, which are drawn from the restricted model. 0 gives only the
            chi-square p-value.
        resampling : {"wild", "iid"}, default "wild"
            How the bootstrap makes shocks. ``"wild"`` gives each year's residuals a random sign,
            which allows for a changing variance. ``"iid"`` draws years with replacement.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        RestrictionTest
            It has the ``statistic``, its ``df``, the chi-square ``p_value``, the ``bootstrap_p``,
            and the restricted model as ``fit``. Prefer ``bootstrap_p``. It is NaN if the restricted
            model is too explosive to resample.
        """
        null = self.restrict(restrictions)
        row: dict[str, Any] = {"bootstrap_p": None}
        row |= likelihood_ratio(
            self.system, self.estimator, null.estimator, bootstrap, resampling, seed
        )
        return RestrictionTest(restrictions=tuple(as_list(restrictions)), fit=null, **row)

    def test_each(
        self,
        hypotheses: str | Sequence[str] = tuple(HYPOTHESES),
        *,
        bootstrap: int = 999,
        resampling: str = "wild",
        seed: Seed = 0,
    ) -> SeriesTests:
        """Test what part each series plays in the relations.

        Each null is tested against the model of this rank without any restriction.

        Parameters
        ----------
        hypotheses : str or sequence of str, optional
            ``"exclusion"``: the series is in no relation. ``"stationarity"``: it is a relation by
            itself. ``"weak_exogeneity"``: it adjusts to no relation. The default is all three.
        bootstrap : int, default 999
            The number of replicates, which are drawn from the restricted model. 0 gives only the
            chi-square p-value.
        resampling : {"wild", "iid"}, default "wild"
            How the bootstrap makes shocks. ``"wild"`` gives each year's residuals a random sign,
            which allows for a changing variance. ``"iid"`` draws years with replacement.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        SeriesTests
            Its ``to_frame()`` has a likelihood-ratio test for each hypothesis and series.
        """
        return each_series(self.system, self.rank, as_list(hypotheses), bootstrap, resampling, seed)

    def intervals(self, level: float = 0.95, *, bootstrap: int = 999, seed: Seed = 0) -> Intervals:
        """Bootstrap intervals for alpha and beta.

        They are symmetric, come from the wild bootstrap of each t-ratio, and assume that the rank
        is right.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.
        bootstrap : int, default 999
            The number of replicates.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        Intervals
            Its ``to_frame()`` has a row for each coefficient, with the ``estimate``, ``lower``,
            ``upper``, and the ``bootstrap_p`` of a true value of zero.
        """
        return intervals(
            self.system,
            self.estimator,
            self.estimates,
            self._fixed,
            self.coefficient_tables.query("block != 'short_run'"),
            level=level,
            bootstrap=bootstrap,
            seed=seed,
        )

    def common_trends(self) -> CommonTrends:
        """Find the stochastic trends that drive the series (Gonzalo and Granger 1995).

        It warns if a root of 0.97 or more keeps the transitory part from fading.

        Returns
        -------
        CommonTrends
            It has the ``trends`` by year, the ``weights`` of the series in them, the ``loadings``
            of the series on them, and the ``permanent`` and ``transitory`` parts, which add up to
            the series.
        """
        found = common_trends(self.system, self.estimates)
        for note in found.notes:
            warn(note)
        return found

    def plot_relations(self) -> Figure:
        """Draw each relation over time. One that holds keeps coming back to its mean."""
        from causetrends.core.drawing.plotting import about_their_means

        if not self.rank:
            raise FitError("At rank 0 there are no relations to draw. Fit a higher rank.")
        return about_their_means(self.relations, heading="The fitted relations over time")

    def half_lives(self) -> pd.Series:
        """How fast a departure from each relation fades.

        Returns
        -------
        Series
            For each relation, the years after which a typical disturbance stays under half its
            size; infinite if it never does. With several relations, the half-lives depend on the
            normalisation.
        """
        return pd.Series(half_lives(self.estimates), self.beta.columns, name="half_life")

    def to_frame(self) -> pd.DataFrame:
        """A row for each coefficient, with its standard error, z and asymptotic p-value.

        The rows of alpha and beta also have ``lower``, ``upper`` and ``bootstrap_p``, from
        `intervals` with its defaults.
        """
        return with_intervals(self.coefficient_tables, self._usual_intervals)

    @cached_property
    def coefficient_tables(self) -> pd.DataFrame:
        """:meta private:"""
        return coefficient_table(
            {
                "beta": (self.beta, self.beta_se),
                "alpha": (self.alpha.T, self.alpha_se.T),
                "short_run": (self.short_run, self.short_run_se),
            }
        )

    @cached_property
    def _usual_intervals(self) -> Intervals | None:
        """Made only for showing, so that the fits inside a backtest do not pay for them."""
        try:
            return self.intervals()
        except FitError:
            return None

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "Cointegrating relations, beta": (self.beta, self.beta_se),
            "Loadings, alpha": (self.alpha, self.alpha_se),
            "Short-run coefficients, by equation": (self.short_run, self.short_run_se),
        }
        shown = self._usual_intervals.tables() if self._usual_intervals else {}
        return shown | {
            f"{caption} (standard errors)": with_errors(*pair)
            for caption, pair in list(tables.items())[len(shown) :]
            if pair[0].size
        }

    def remarks(self) -> list[str]:
        remarks = super().remarks()
        if self.restrictions:
            remarks.append(f"Restrictions: {'; '.join(self.restrictions)}.")
        if self.beta_se.isna().any(axis=None):
            remarks.append(
                "The relations are not identified, so beta has no standard errors. To get them, "
                "normalise on named series, or add restrictions that tell the relations apart."
            )
        return remarks + slow_root_notes(self.estimates)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RestrictionTest(Result):
    """A likelihood-ratio test, with the restricted model in `fit`.

    `bootstrap_p` is None without a bootstrap, and NaN if that model is too explosive to resample.
    """

    restrictions: tuple[str, ...]
    statistic: float
    df: int
    p_value: float
    bootstrap_p: float | None
    largest_root: float
    fit: VECM

    def to_frame(self) -> pd.DataFrame:
        names = ("statistic", "df", "p_value", "bootstrap_p", "largest_root")
        row = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return pd.DataFrame([row], pd.Index(["; ".join(self.restrictions)], name="null"))

    def heading(self) -> str:
        return f"Likelihood-ratio test in a VECM of rank {self.fit.rank}"

    def remarks(self) -> list[str]:
        explosive = [
            "The restricted model is explosive (largest_root is above 1), which the theory of both "
            "p-values excludes. Treat them as rough."
        ]
        return ["The alternative is the model without these restrictions."] + (
            explosive if self.largest_root > EXPLOSIVE else []
        )


@checked
def vecm(
    y: pd.DataFrame,
    *,
    rank: int,
    lags: int = 1,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    seasonal: bool | int = False,
    restrictions: Restrictions = (),
    normalise: Sequence[Hashable] | Hashable = None,
) -> VECM:
    """Fit a vector error-correction model (VECM) by maximum likelihood (Johansen 1995).

    Parameters
    ----------
    y : DataFrame
        A column for each series and a row for each year, such as the log rates from `standardise`.
        Rows may also be quarters, months or any other even steps. No value may be missing.
    rank : int
        The number of long-run relations, such as the `rank` from `johansen`. 0 gives a VAR in
        differences, and the number of series gives a VAR in levels.
    lags : int, default 1
        The order of the VAR in levels. 1 means no lagged differences.
    deterministic : str, default "constant"
        Johansen's case, as in `johansen`: ``"none"``, ``"restricted_constant"``, ``"constant"``,
        ``"restricted_trend"`` or ``"trend"``.
    dummies : sequence of Dummy, optional
        Known events in the levels of the series: `Step`, `Impulse` and `TrendBreak`.
    exog : DataFrame, optional
        Regressors with a row for each year. They enter the equations of the changes as they are,
        without being differenced.
    seasonal : bool or int, default False
        Adds centred seasonal dummies. True takes the seasons from an index of quarters or months. A
        number gives the rows in one cycle.
    restrictions : str or sequence of str, optional
        Linear equations in alpha or beta, written with the names of the series. ``"beta[a] +
        beta[b] = 0"`` holds in every relation, and ``"alpha[2, a] = 0"`` in the second alone.
        ``"stationary[a]"`` makes the series ``a`` a relation by itself.
    normalise : str or sequence of str, optional
        As many series as the rank. Each gets the weight 1 in its own relation and 0 in the others.
        The default is the first columns. ``"johansen"`` scales beta so that ``beta' S11 beta = I``.

    Returns
    -------
    VECM

    Examples
    --------
    The simulation's true weights are 1 and -1.3, and its true loadings -0.8 and 0.15.

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> fit = ct.vecm(y, rank=1)
    >>> fit.beta["ec1"].round(2).to_dict()
    {'infectious': 1.0, 'external': -1.54}
    >>> fit.alpha["ec1"].round(2).to_dict()
    {'infectious': -0.75, 'external': 0.21}
    """
    system = System.build(y, lags, deterministic, dummies, exog, seasonal)
    check_count("rank", rank, 0, len(system.names))
    return _fit(system, rank, tuple(as_list(restrictions)), normalise)


def _normalised(
    system: System, estimator: Estimator, normalise: Sequence[Hashable] | Hashable
) -> tuple[Coefficients, list[int]]:
    """The estimates, and the places in vec(beta) that normalising fixes."""
    fitted = system.estimate(estimator)
    if not isinstance(estimator, Subspaces):
        if normalise is not None:
            raise DataError(
                "normalise cannot be used with restrictions on single relations, which it would "
                "undo. Normalise with further restrictions, such as 'beta[1, a] = 1'."
            )
        return standard_errors.reduced(estimator, fitted)
    if isinstance(normalise, str) and normalise == standard_errors.JOHANSEN:
        return standard_errors.johansen_normalised(system, fitted), []
    on = None if normalise is None else as_list(normalise)
    rows = standard_errors.pivot_rows(system, fitted.beta[0], on)
    starts = range(0, fitted.beta.size, len(system.level_names))
    return standard_errors.normalised(fitted, rows), [
        start + row for start in starts for row in rows
    ]


def _fit(
    system: System, rank: int, rules: tuple[str, ...], normalise: Sequence[Hashable] | Hashable
) -> VECM:
    estimator = estimator_for(system, rank, rules)
    fitted, fixed = _normalised(system, estimator, normalise)
    errors = standard_errors.long_run_errors(system, estimator, fitted, fixed)
    [alpha_se], [beta_se] = errors(system.regression, fitted.alpha, fitted.beta)
    short_run_se = standard_errors.short_run_errors(system, estimator, fitted)
    names, relations = system.names, [f"ec{number + 1}" for number in range(rank)]
    return VECM(
        **fit_fields(
            f"a {'restricted ' if rules else ''}VECM of rank {rank}", system, estimator, fitted
        ),
        rank=rank,
        restrictions=rules,
        alpha=pd.DataFrame(fitted.alpha[0], names, relations),
        alpha_se=pd.DataFrame(alpha_se, names, relations),
        beta=pd.DataFrame(fitted.beta[0], system.level_names, relations),
        beta_se=pd.DataFrame(beta_se, system.level_names, relations),
        short_run=pd.DataFrame(fitted.short_run[0], system.short_run_names, names),
        short_run_se=pd.DataFrame(short_run_se, system.short_run_names, names),
        relations=pd.DataFrame(system.relations(fitted), system.y.index, relations),
        _fixed=fixed,
    )
