"""Choosing the lag order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, as_list
from causetrends.core.errors import check_count
from causetrends.core.results import Result
from causetrends.timeseries.frames import regular_frame
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.reduced_rank import Regression
from causetrends.timeseries.system.terms import Dummy

_MOST_LAGS = 4
_CRITERIA = ["aic", "hq", "sc", "fpe"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LagSelection(Result):
    """Information criteria for the order of the VAR in levels, from `select_lags`.

    Attributes
    ----------
    criteria : DataFrame
        AIC, HQ, SC and FPE, with a row for each order. Lower is better.
    selected : dict
        The order that each criterion prefers.
    lags : int
        The order that most criteria prefer; the shorter one in a tie.
    nobs : int
        The number of years on which all orders are compared.
    """

    criteria: pd.DataFrame
    selected: dict[str, int]
    lags: int
    nobs: int

    def to_frame(self) -> pd.DataFrame:
        return self.criteria.copy()

    def heading(self) -> str:
        return f"Lag order of the VAR in levels, on a common sample of {self.nobs} years"

    def remarks(self) -> list[str]:
        votes = ", ".join(f"{name.upper()} {lags}" for name, lags in self.selected.items())
        return [f"The criteria prefer: {votes}. Chosen: {self.lags}."]


def affordable_lags(y: pd.DataFrame, dummies: Sequence[Dummy]) -> int:
    """Each lag adds a coefficient for every series, and an impulse for every dummy."""
    events = len(set(as_list(dummies)))
    spare = len(y) - 2 * (1 + events)
    return int(np.clip(spare // (2 * (y.shape[1] + events) + 1), 1, _MOST_LAGS))


@checked
def select_lags(
    y: pd.DataFrame,
    *,
    max_lags: int | None = None,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    seasonal: bool | int = False,
) -> LagSelection:
    """Choose the order of the VAR in levels by a vote of four information criteria.

    The criteria are Akaike's (AIC), Hannan and Quinn's (HQ), Schwarz's (SC) and the final
    prediction error (FPE), as in Lütkepohl (2005, section 4.3). All orders are fitted to the same
    years.

    Parameters
    ----------
    y : DataFrame
        A column for each series and a row for each year, such as the log rates from `standardise`.
        Rows may also be quarters, months or any other even steps. No value may be missing.
    max_lags : int, optional
        The highest order to try. The default is 4, or less if that would leave fewer than two years
        for each coefficient of an equation.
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

    Returns
    -------
    LagSelection

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> choice = ct.select_lags(y)
    >>> choice.lags, choice.selected
    (1, {'aic': 1, 'hq': 1, 'sc': 1, 'fpe': 1})
    """
    y = regular_frame(y)
    if max_lags is None:
        max_lags = affordable_lags(y, dummies)
    check_count("max_lags", max_lags, 1)
    system = System.build(y, max_lags, deterministic, dummies, exog, seasonal)
    [values] = lag_criteria(system)
    criteria = pd.DataFrame(values, pd.RangeIndex(1, max_lags + 1, name="lags"), _CRITERIA)
    return LagSelection(
        criteria=criteria.assign(fpe=np.exp(criteria["fpe"])),
        selected={str(name): int(lags) for name, lags in criteria.idxmin().items()},
        lags=int(voted_lags(values)),
        nobs=system.nobs,
    )


def lag_criteria(system: System, samples: Floats | None = None) -> Floats:
    """By sample, order up to the system's, and criterion. FPE is in logs."""
    short_run, levels, changes = system.blocks(samples)
    size, nobs = changes.shape[-1], system.nobs
    # With the longest lags last, one triangular factor holds the residuals of every order.
    factor = Regression.of(levels, short_run, changes).factor
    rows = []
    for lags in range(1, system.lags + 1):
        count = factor.shape[-1] - size * (1 + system.lags - lags)
        residuals = factor[:, count:, -size:]
        log_det = np.linalg.slogdet(residuals.mT @ residuals / nobs)[1]
        weights = np.array([2, 2 * np.log(np.log(nobs)), np.log(nobs)]) * count / nobs
        rows.append(
            log_det[:, None] + size * np.r_[weights, np.log((nobs + count) / (nobs - count))]
        )
    return np.stack(rows, axis=1)


def voted_lags(criteria: Floats) -> np.ndarray:
    """The order that most criteria prefer; the shorter one in a tie."""
    best = criteria.argmin(axis=-2)[..., None, :] == np.arange(criteria.shape[-2])[:, None]
    return best.sum(axis=-1).argmax(axis=-1) + 1
