"""From series to a fitted model, by the steps of Gaille and Sherris (2010)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed, as_list
from causetrends.core.errors import check_choice
from causetrends.core.results import Result
from causetrends.timeseries.frames import regular_frame, series_frame
from causetrends.timeseries.rank.johansen import JohansenTest, johansen
from causetrends.timeseries.rank.statistics import tested_rank
from causetrends.timeseries.roots.contradictions import contradictions
from causetrends.timeseries.roots.unit_roots import UnitRoots, unit_roots
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.lags import LagSelection, select_lags
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy
from causetrends.timeseries.system.var import VAR, var
from causetrends.timeseries.system.vecm import VECM, vecm

STATIONARY = ("unrestricted", "excluded")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelSelection(Result):
    """The model that `select_model` chooses, and the result of each step on the way.

    Attributes
    ----------
    unit_roots : UnitRoots
        Which series are stationary.
    lag_selection : LagSelection
        The information criteria for the lag order.
    johansen : JohansenTest
        The rank tests. Its `robust_rank` is the number of relations to report.
    rank : int
        The rank of the fitted model: Johansen's, unless you gave one.
    fit : VECM or VAR
        The fitted model. It is a VAR at rank 0.
    contradictions : tuple of str
        Cautions where the results of the steps cannot all be true.
    """

    unit_roots: UnitRoots
    lag_selection: LagSelection
    johansen: JohansenTest
    rank: int
    fit: VECM | VAR
    contradictions: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The choices, in one row."""
        stationary = ", ".join(map(str, self.unit_roots.stationary))
        choices = {"stationary": stationary, "lags": self.fit.lags, "rank": self.rank}
        return pd.DataFrame(
            [choices | {"model": self.fit.model, "robust_rank": self.johansen.robust_rank}]
        )

    def heading(self) -> str:
        return f"Selected: {self.fit.model}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "Unit-root tests, p-values": self.unit_roots.p_values().round(3),
            "Lag order": self.lag_selection.to_frame(),
            **self.johansen.tables(),
            **self.fit.tables(),
        }

    def remarks(self) -> list[str]:
        steps = (self.johansen, self.lag_selection, self.fit)
        return [*(remark for step in steps for remark in step.remarks()), *self.contradictions]


@checked
def select_model(
    y: pd.DataFrame,
    *,
    lags: int | None = None,
    rank: int | None = None,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    seasonal: bool | int = False,
    stationary: str = "unrestricted",
    bootstrap: int = 999,
    resampling: str = "wild",
    level: float = 0.05,
    seed: Seed = 0,
) -> ModelSelection:
    """Test for unit roots, choose the lag order and the rank, and fit the model.

    These are the steps of Gaille and Sherris (2010). A positive rank gives a VECM. Rank 0 gives a
    VAR on the differences of the series with a unit root and the levels of the stationary ones.

    Parameters
    ----------
    y : DataFrame
        A column for each series and a row for each year, such as the log rates from `standardise`.
        Rows may also be quarters, months or any other even steps. No value may be missing.
    lags : int, optional
        The order of the VAR in levels. By default the information criteria of `select_lags` choose
        it.
    rank : int, optional
        The number of relations to fit. By default Johansen's trace test chooses it.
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
    stationary : {"unrestricted", "excluded"}, default "unrestricted"
        Whether stationary series may enter the relations. ``"excluded"`` is the model of Gaille and
        Sherris: the rank is tested among the other series, and the stationary ones stay in the VECM
        with a zero row in beta.
    bootstrap : int, default 999
        The number of replicates of Johansen's bootstrap test. With 0 the asymptotic test is used.
        The robust test needs none.
    resampling : {"wild", "iid"}, default "wild"
        How the bootstrap makes shocks. ``"wild"`` gives each year's residuals a random sign, which
        allows for a changing variance. ``"iid"`` draws years with replacement.
    level : float, default 0.05
        The significance level of the tests.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    ModelSelection

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> chosen = ct.select_model(y, bootstrap=99)
    >>> chosen.fit.model
    'a VECM of rank 1 (lags=1, constant)'
    >>> chosen.johansen.robust_rank
    1
    """
    check_choice("stationary", stationary, STATIONARY)
    y = regular_frame(y)
    terms: dict[str, Any] = {
        "deterministic": deterministic,
        "dummies": as_list(dummies),
        "exog": exog,
        "seasonal": seasonal,
    }
    lag_selection = select_lags(y, **terms)
    roots = _unit_roots(y, terms, level)
    terms["lags"] = lag_selection.lags if lags is None else lags
    excluded = roots.stationary if stationary == "excluded" else []
    integrated = y.drop(columns=excluded)
    test = johansen(
        y if integrated.empty else integrated,
        **terms,
        bootstrap=bootstrap,
        resampling=resampling,
        level=level,
        seed=seed,
    )
    if rank is None:
        rank = min(test.rank, integrated.shape[1])
    fit = _fit_at(y, rank, excluded, lambda: roots, terms)
    return ModelSelection(
        unit_roots=roots,
        lag_selection=lag_selection,
        johansen=test,
        rank=rank,
        fit=fit,
        contradictions=contradictions(roots, fit),
    )


def selected_fit(
    y: pd.DataFrame,
    options: Testing,
    *,
    lags: int | None,
    rank: int | None,
    stationary: str,
    **terms: Any,
) -> VECM | VAR:
    """The fit of `select_model`, with only the tests that decide it."""
    y = series_frame(y)
    roots = cache(partial(_unit_roots, y, terms, options.level))
    terms["lags"] = select_lags(y, **terms).lags if lags is None else lags
    excluded = roots().stationary if stationary == "excluded" else []
    if rank is None:
        integrated = y.drop(columns=excluded)
        rank = 0 if integrated.empty else tested_rank(System.build(integrated, **terms), options)[0]
    return _fit_at(y, rank, excluded, roots, terms)


def _fit_at(
    y: pd.DataFrame,
    rank: int,
    excluded: list[str],
    roots: Callable[[], UnitRoots],
    terms: dict[str, Any],
) -> VECM | VAR:
    if not rank:
        return mixed_var(y, roots(), **terms)
    return vecm(y, rank=rank, restrictions=[f"beta[{name}] = 0" for name in excluded], **terms)


def _unit_roots(y: pd.DataFrame, terms: dict[str, Any], level: float) -> UnitRoots:
    """From case 3 on the series may trend, so the alternative to a unit root must too."""
    case = terms["deterministic"]
    events = {name: terms[name] for name in ("dummies", "seasonal") if name in terms}
    trending = case not in ("none", "restricted_constant")
    return unit_roots(y, deterministic="trend" if trending else case, **events, level=level)


def mixed_var(y: pd.DataFrame, roots: UnitRoots, deterministic: str, **terms: Any) -> VAR:
    # A series found stationary round a trend needs that trend. It is restricted because a free
    # one would give the differenced series quadratic trends.
    if roots.stationary and deterministic == "constant":
        deterministic = "restricted_trend"
    differences = [name for name in roots.verdict.index if name not in roots.stationary]
    return var(y, differences=differences, deterministic=deterministic, **terms)
