"""Choosing the lag order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.errors import check_count
from causetrends.core.results import Result
from causetrends.timeseries.frames import series_frame
from causetrends.timeseries.system import System
from causetrends.timeseries.terms import Dummy

_MOST_LAGS = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LagSelection(Result):
    """Information criteria by the order of the VAR in levels.

    Attributes
    ----------
    selected
        The order that each criterion prefers.
    lags
        The order that most criteria prefer; the shorter one in a tie.
    """

    criteria: pd.DataFrame
    selected: dict[str, int]
    lags: int
    nobs: int

    def to_frame(self) -> pd.DataFrame:
        return self.criteria.copy()

    def _title(self) -> str:
        return f"Lag order of the VAR in levels, on a common sample of {self.nobs} years"

    def _remarks(self) -> list[str]:
        votes = ", ".join(f"{name.upper()} {lags}" for name, lags in self.selected.items())
        return [f"The criteria prefer: {votes}. Chosen: {self.lags}."]


def affordable_lags(y: pd.DataFrame, dummies: Sequence[Dummy]) -> int:
    """Each lag adds a coefficient for every series, and an impulse for every dummy."""
    events = len(set(as_list(dummies)))
    spare = len(y) - 2 * (1 + events)
    return int(np.clip(spare // (2 * (y.shape[1] + events) + 1), 1, _MOST_LAGS))


def select_lags(
    y: pd.DataFrame,
    *,
    max_lags: int | None = None,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
) -> LagSelection:
    """AIC, HQ, SC and FPE (Lütkepohl 2005, section 4.3), all on the same years.

    `max_lags` is 4 by default, or less where that would leave under two years a coefficient.
    The other options are those of `johansen`.
    """
    y = series_frame(y)
    size = y.shape[1]
    if max_lags is None:
        max_lags = affordable_lags(y, dummies)
    check_count("max_lags", max_lags, 1)
    system = System.build(y, max_lags, deterministic, dummies, exog)
    short_run, levels, changes = (block[0] for block in system.blocks())
    nobs, rows = system.nobs, {}
    for lags in range(1, max_lags + 1):
        regressors = np.column_stack(
            [short_run[:, : system.free.shape[1] + size * (lags - 1)], levels]
        )
        residuals = changes - regressors @ np.linalg.lstsq(regressors, changes)[0]
        log_det = np.linalg.slogdet(residuals.T @ residuals / nobs)[1]
        count = regressors.shape[1]
        rows[lags] = {
            "aic": log_det + 2 * size * count / nobs,
            "hq": log_det + 2 * np.log(np.log(nobs)) * size * count / nobs,
            "sc": log_det + np.log(nobs) * size * count / nobs,
            "fpe": log_det + size * np.log((nobs + count) / (nobs - count)),
        }
    criteria = pd.DataFrame.from_dict(rows, orient="index").rename_axis("lags")
    selected = {name: int(lags) for name, lags in criteria.idxmin().items()}
    votes = Counter(selected.values())
    return LagSelection(
        criteria=criteria.assign(fpe=np.exp(criteria["fpe"])),
        selected=selected,
        lags=min(votes, key=lambda lags: (-votes[lags], lags)),
        nobs=nobs,
    )
