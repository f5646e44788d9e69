"""The recommended forecast: VECMs of several ranks, a recent drift and a local trend, averaged.

Fifty years cannot tell the rank, and trends change. So no one model is chosen. The three families
get equal weights, which are hard to beat when weights would have to be estimated. The average is
corrected towards any peers' common trend, and fades into a long-term slope.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Mask, Seed, as_list
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, FitError
from causetrends.core.forecast import Forecast, check_forecast_size, years_after
from causetrends.core.machine.parallel import one_thread
from causetrends.core.text import counted, listed
from causetrends.timeseries.forecasting.errors import ANY_SERIES, Calibration, Errors, Shocks
from causetrends.timeseries.forecasting.local_trend import (
    FEWEST_YEARS,
    PERSISTENCE,
    LocalTrends,
    correlation_factor,
    without_jumps,
)
from causetrends.timeseries.forecasting.paths import early_start_notes, forecast_paths
from causetrends.timeseries.forecasting.peers import Peer, Pool
from causetrends.timeseries.frames import refuse_fitted_paths, series_frame
from causetrends.timeseries.system.error_correction import EXPLOSIVE, System, years_needed
from causetrends.timeseries.system.reduced_rank import Subspaces
from causetrends.timeseries.system.terms import (
    Dummy,
    Impulse,
    Step,
    TrendBreak,
    check_dummy,
    years_of,
)

# The years in which slopes reach their long-term value.
CONVERGENCE = 50
# Years after which a change has half its weight in the recent drift.
_HALF_LIFE = 5.0
# Robust standard deviations beyond which a change is a jump.
_JUMP_LIMIT = 2.0
# Slopes move by at least this share of a shock to the level each year, even if they never have.
_LEAST_SLOPE_RATIO = 0.2
_HIGHEST_RANK = 3
# A VECM takes part with this many times the years that it needs to be fitted at all.
_SPARE_YEARS = 2
# Against the peers' slope a series keeps this share of its own at first, and then this share of
# that each year.
_OWN_SHARE, _OWN_LEFT = 0.6, 0.88
# The share of the gap to the common trend that closes in a year.
_PULL = 0.015
# Causes share hard winters far more than trends, so one's response to another's surprise fades.
# `benchmarks/dependent_causes.py` measures it.
_RESPONSE_LEFT = 0.5


@dataclass(frozen=True, eq=False)
class Outlook:
    """A frame's future before it fades. It starts from the `last` ordinary year's values.

    `changes` and those that it would have `alone` are by year and series.
    """

    history: pd.DataFrame
    horizon: int
    last: Floats
    changes: Floats
    alone: Floats
    pool: Pool
    errors: Errors
    model: str
    notes: tuple[str, ...]

    def levels(self, changes: Floats) -> Floats:
        return (self.last + changes.cumsum(axis=0))[-self.horizon :]

    def deviations(self) -> Floats:
        return self.errors.deviations(len(self.changes))[-self.horizon :]

    def forecast(
        self, paths: int, shocks: Shocks, long_term: Floats | float | None, convergence: int
    ) -> Forecast:
        """`long_term` is the final yearly change, by default the pool's."""
        final, steps = self.pool.long_term if long_term is None else long_term, len(self.changes)
        point, y = self.levels(faded(self.changes, final, convergence)), self.history
        errors = self.errors.paths(shocks.normals(list(y.columns), paths, steps))
        return Forecast(
            point=pd.DataFrame(point, years_after(y.index[-1], self.horizon), y.columns),
            paths=point + errors[:, -self.horizon :],
            history=y,
            model=self.model,
            notes=self.notes,
            impulses=self.errors.impulses(steps),
            persistence=_RESPONSE_LEFT,
        )


def faded(changes: Floats, long_term: Floats | float, years: int) -> Floats:
    """They reach the long-term change after so many years, along a cubic as in the CMI's model."""
    gone = (np.arange(1, len(changes) + 1) / years).clip(None, 1)[:, None]
    return changes + (long_term - changes) * gone**2 * (3 - 2 * gone)


def combined_forecast(
    y: pd.DataFrame,
    horizon: int,
    *,
    dummies: Sequence[Dummy] = (),
    paths: int = 1000,
    seed: Seed = 0,
) -> Forecast:
    """Without peers."""
    check_forecast_size(horizon, paths, y.shape[1])
    return outlook(y, horizon, dummies).forecast(paths, Shocks.of(seed), None, CONVERGENCE)


def outlook(
    y: pd.DataFrame,
    horizon: int,
    dummies: Sequence[Dummy],
    peers: Sequence[Peer] = (),
    calibration: Calibration = ANY_SERIES,
) -> Outlook:
    history = series_frame(y)
    refuse_fitted_paths(history)
    y, dummies, notes = _to_last_ordinary_year(history, dummies)
    steps = horizon + len(history) - len(y)
    with one_thread():
        members, trends, factor = _drift_members(y, dummies, steps)
        vecms = _vecm_members(y, dummies, steps)
    model = "an average of a local trend and a recent drift"
    if vecms:
        members.append(np.mean(list(vecms.values()), axis=0))
        model = f"an average of a local trend, a recent drift and VECMs of rank {listed(vecms)}"
    elif y.shape[1] > 1:
        notes.append(
            Caution(
                "No VECM takes part in the forecast's average, because the years are too few for "
                "so many series or no VECM of them is stable.",
                advice="The forecast can be used, but do not describe it as based on "
                "cointegration. More years or fewer series may bring the VECMs in.",
            )
        )
    alone = np.mean(members, axis=0)
    pool = Pool.of(y, years_of(dummies, Step), years_of(dummies, Impulse), peers, _JUMP_LIMIT)
    changes = np.where(pool.size > 1, _corrected(alone, pool), alone)
    if pool.lenders:
        model += f", corrected towards the trend of {counted(len(pool.lenders), 'peer')}"
    if idle := [p.name for p in peers if not p.is_distant and p.name not in pool.lenders]:
        topic = "Some peers have too few recent years of these series to learn from"
        advice = (
            "Give each peer ten years of data that end less than ten years before the forecast "
            "starts, or leave it out."
        )
        notes.append(Caution.detailed(topic, f"{listed(dict.fromkeys(idle))}.", advice=advice))
    errors, last = Errors.of(trends, pool, factor, calibration), y.to_numpy()[-1]
    return Outlook(history, horizon, last, changes, alone, pool, errors, model, tuple(notes))


def _corrected(alone: Floats, pool: Pool) -> Floats:
    """Error correction towards the common trend, whose slope takes over from the series' own."""
    common, gap = (pool.weights * pool.slopes).sum(axis=0), pool.gap
    kept = pool.weights[0] + (1 - pool.weights[0]) * _OWN_SHARE
    changes = common + kept * _OWN_LEFT ** np.arange(len(alone))[:, None] * (alone - common)
    for change in changes:
        change += _PULL * gap
        gap = gap + common - change
    return changes


def _to_last_ordinary_year(
    y: pd.DataFrame, dummies: Sequence[Dummy]
) -> tuple[pd.DataFrame, list[Dummy], list[str]]:
    dummies = as_list(dummies)
    for dummy in dummies:
        check_dummy(dummy, list(y.index), "constant")
    last = origin = int(y.index[-1])
    while Impulse(origin) in dummies:
        origin -= 1
    if late := [each for each in dummies if each.year > origin and not isinstance(each, Impulse)]:
        raise DataError(f"{late[0]} has no ordinary year after it to be measured by. Leave it out.")
    return y.loc[:origin], [d for d in dummies if d.year <= origin], early_start_notes(origin, last)


def _usable_changes(years: np.ndarray, dummies: Sequence[Dummy]) -> Mask:
    spoilt = [each.year for each in dummies if isinstance(each, Step | Impulse)]
    spoilt += [each.year + 1 for each in dummies if isinstance(each, Impulse)]
    return ~np.isin(years, spoilt)


def _drift_members(
    y: pd.DataFrame, dummies: Sequence[Dummy], steps: int
) -> tuple[list[Floats], LocalTrends, Floats]:
    """Their future changes, the local trends behind the errors, and the correlations' root."""
    years, changes = y.index.to_numpy()[1:], np.diff(y.to_numpy(), axis=0)
    usable = _usable_changes(years, dummies)
    if usable.sum() + 1 < FEWEST_YEARS:
        raise FitError(
            f"This forecast needs {FEWEST_YEARS} ordinary years, and there are {usable.sum() + 1}. "
            "Years with a step or an impulse do not count. Use more years, or the model drift."
        )
    breaks = sorted({each.year for each in dummies if isinstance(each, TrendBreak)})
    fixed = np.arange(years[0], years[-1] + steps + 1)[:, None] > [-np.inf, *breaks]
    if np.linalg.matrix_rank(fixed[: len(years)][usable] * 1.0) <= len(breaks):
        raise DataError(
            f"The trend breaks ({listed(breaks)}) leave no years for a slope. Move them."
        )
    calm = np.nan_to_num(without_jumps(np.where(usable[:, None], changes, np.nan), _JUMP_LIMIT))
    # Slopes that wander for ever forecast best, but their errors would explode in the long run.
    lasting, trends = (
        LocalTrends.fit(calm, usable, fixed * 1.0, _LEAST_SLOPE_RATIO, persistence)
        for persistence in (1.0, PERSISTENCE)
    )
    recency = 0.5 ** ((years[-1] - years) / _HALF_LIFE) * usable * fixed[: len(years), -1]
    recent = np.tile(recency @ calm / recency.sum(), (steps, 1))
    return [lasting.point, recent], trends, correlation_factor(changes[usable])


def _vecm_members(y: pd.DataFrame, dummies: Sequence[Dummy], steps: int) -> dict[int, Floats]:
    """Their future changes, by rank. The drift members stand for rank 0."""
    series, found = y.shape[1], dict[int, Floats]()
    if len(y) < _SPARE_YEARS * years_needed(series, 1, 1):
        return found
    for rank in range(1, min(_HIGHEST_RANK, series - 1) + 1):
        # A member that cannot be fitted leaves its weight to the others.
        with suppress(FitError):
            system, estimator = System.build(y, 1, "constant", dummies), Subspaces(rank)
            fitted = system.estimate(estimator)
            if fitted.largest_root()[0] <= EXPLOSIVE:
                future = forecast_paths(
                    system,
                    estimator,
                    fitted,
                    model="",
                    horizon=steps,
                    paths=2,
                    parameter_uncertainty=False,
                    exog=None,
                    seed=0,
                )
                found[rank] = np.diff(future.point, axis=0, prepend=y[-1:])
    return found
