"""The default forecast of a population's causes, held to a direct forecast of their sum.

Life expectancy has risen along far straighter lines than log death rates have fallen. So all causes
are forecast by life expectancy where the data have a life table, and each cause says only how they
are shared out.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri

from causetrends.core.arrays import Floats, Seed
from causetrends.core.cautions import Caution
from causetrends.core.forecast import Forecast
from causetrends.core.life.closure import RISING, Closure
from causetrends.core.life.survival import at_age
from causetrends.core.mortality import Mortality
from causetrends.core.projection import by_year
from causetrends.core.text import listed
from causetrends.demography.observed_tables import open_age_factor
from causetrends.models.series.age_pattern import jump_off_rates, with_standardised
from causetrends.models.series.peers import (
    LIFE,
    TOTAL,
    Lender,
    error_shares,
    life_series,
    peers_of,
)
from causetrends.models.series.reconciliation import minimum_trace
from causetrends.timeseries.forecasting.combination import Outlook, faded, outlook
from causetrends.timeseries.forecasting.errors import LIFE_EXPECTANCY, LOG_RATES, Shocks
from causetrends.timeseries.system.terms import Dummy

# No path takes a cause's log rate further than this from its centre.
_FURTHEST = 3.0
# The standard deviation of the long-term yearly change in all causes, which no backtest can show.
_LONG_TERM_ERROR = 0.005
# About what life expectancy gains when log rates fall by one.
_YEARS_PER_LOG = 10.0
# The most for life expectancy's standard deviation. A turbulent past would otherwise give paths
# beyond human experience.
_WIDEST_WITH_PEERS, _WIDEST_ALONE = 2.9, 4.5
_TRIALS = np.linspace(2, -2, 21)
_NEWTON_STEPS, _LONGEST_STEP, _NUDGE = 8, 0.7, 0.01
_MOST_NAMED = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class DefaultForecast:
    """`long_term` is a final yearly change in the log rates, or None to learn it."""

    lenders: Sequence[Lender]
    long_term: float | None
    convergence: int
    reconcile: bool

    def __call__(
        self,
        m: Mortality,
        y: pd.DataFrame,
        patterns: Floats,
        weights: Floats,
        *,
        dummies: Sequence[Dummy],
        paths: int,
        seed: Seed,
    ) -> Forecast:
        """`y` has the log standardised rates of `m`, and `patterns` the future shapes by age."""
        horizon, peers = patterns.shape[-1], peers_of(m, self.lenders)
        causes = outlook(y, horizon, dummies, peers, LOG_RATES)
        shocks = Shocks.of(seed, error_shares(m) if peers else None)
        found = causes.forecast(paths, shocks, self._final(causes), self.convergence)
        point = found.point.to_numpy()
        errors = _FURTHEST * np.tanh((found.paths - point) / _FURTHEST)
        summed = pd.DataFrame({TOTAL: logsumexp(y, axis=1)}, y.index)
        total = direct = outlook(summed, horizon, dummies, peers, LOG_RATES)
        # A sum that no peer has would undo what its causes have learnt.
        if not self.reconcile or (causes.pool.lenders and not total.pool.lenders):
            return replace(found, paths=point + errors, notes=(*found.notes, *peer_notes(causes)))
        levels, life = total.levels(total.changes)[:, 0], None
        if (lived := life_series(m)) is not None:
            own = outlook(lived, horizon, dummies, peers, LIFE_EXPECTANCY)
            if own.pool.lenders or not total.pool.lenders:
                direct, life = own, _Life.of(m, patterns, weights)
                expected = -direct.levels(direct.changes)[:, 0]
                levels = logsumexp(point, axis=1) + life.shift_for(point, expected)
        changes = np.diff(levels, prepend=levels[0])[:, None]
        changes = faded(changes, self._final(total), self.convergence)
        levels = levels[0] + changes.cumsum() - changes[0]
        shared = _shared_out(point, levels, causes.deviations())

        # Each path keeps its rank among the sums, and takes the direct forecast's value for it.
        drawn = shared + errors
        sums = logsumexp(drawn, axis=2)
        scores = ndtri((sums.argsort(axis=0).argsort(axis=0) + 0.5) / paths)
        unknown = faded(0 * changes, _LONG_TERM_ERROR, self.convergence).cumsum()
        spread = np.hypot(direct.deviations()[:, 0], unknown * (_YEARS_PER_LOG if life else 1))
        if life:
            widest = _WIDEST_WITH_PEERS if direct.pool.lenders else _WIDEST_ALONE
            moves = life.shifts_by(shared, -scores * spread.clip(None, widest))
        else:
            moves = scores * spread
        return replace(
            found,
            point=pd.DataFrame(shared, found.point.index, y.columns),
            paths=drawn + (levels + moves - sums)[..., None],
            model=f"{found.model}, reconciled with all causes" if y.shape[1] > 1 else direct.model,
            notes=(
                *(causes if y.shape[1] > 1 else direct).notes,
                *peer_notes(direct if m.complete else causes, m),
            ),
        )

    def _final(self, of: Outlook) -> Floats | float:
        """Nothing that is learnt lets mortality rise for ever."""
        return of.pool.long_term.clip(None, 0) if self.long_term is None else self.long_term


@dataclass(frozen=True, eq=False)
class _Life:
    """Life expectancy when all log rates shift alike. `logs` are the causes', by year and cause."""

    closure: Closure
    patterns: Floats
    weights: Floats

    @classmethod
    def of(cls, m: Mortality, patterns: Floats, weights: Floats) -> _Life:
        factor = open_age_factor(m, m.years[-1], RISING)
        closure = Closure(name=RISING, ages=m.ages, sex=m.sex, factor=factor)
        return cls(closure.fitted_to(jump_off_rates(m)), patterns, weights)

    def _at(self, logs: Floats, shifts: Floats) -> Floats:
        """`shifts` and the result are by trial and year."""
        rates = with_standardised(self.patterns, logs, self.weights) * np.exp(shifts)[:, None, None]
        return self.closure.schedule(by_year(rates)).columns["ex"][..., 0]

    def shift_for(self, logs: Floats, expected: Floats) -> Floats:
        """By Newton's method, for each year."""
        shift = np.zeros(len(expected))
        for _ in range(_NEWTON_STEPS):
            own, nudged = self._at(logs, shift - np.array([[0], [_NUDGE]]))
            step = _NUDGE * (own - expected) / (nudged - own).clip(1e-6)
            shift += step.clip(-_LONGEST_STEP, _LONGEST_STEP)
            if np.abs(step).max() < 1e-9:
                break
        return shift

    def shifts_by(self, logs: Floats, gains: Floats) -> Floats:
        """Those that add these years of life, by path and year."""
        lives = self._at(logs, _TRIALS[:, None]).T
        centres = lives[:, len(_TRIALS) // 2]
        each = zip(centres[:, None] + gains.T, lives, strict=True)
        return np.column_stack([np.interp(wanted, own, _TRIALS) for wanted, own in each])


def _shared_out(logs: Floats, total: Floats, deviations: Floats) -> Floats:
    """The causes' log rates, moved to add up to the `total`. The least certain move most."""
    # With the causes' correlations the forecasts were worse.
    variances = np.pad(deviations**2, ((0, 0), (1, 0)))
    covariance = variances[..., None] * np.eye(variances.shape[1])
    logs = logs + minimum_trace(np.exp(np.column_stack([total, logs])), covariance)[:, 1:]
    return logs + (total - logsumexp(logs, axis=1))[:, None]


def peer_notes(of: Outlook, m: Mortality | None = None) -> list[str]:
    """Who lent, and how far that moves the last year before the slopes fade."""
    if not (names := of.pool.lenders):
        return []
    years = min(of.horizon, 20)
    moves = (of.levels(of.changes) - of.levels(of.alone))[years - 1]
    if m and LIFE in of.history:
        effect = f"life expectancy at {at_age(m.ages.starts[0])} by {-moves[0]:+z.1f} years"
    else:
        each = zip(of.history, np.expm1(moves.clip(None, 50)), strict=True)
        effect = listed(f"{name} by {move:+z.0%}" for name, move in each)
    more = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
    text = (
        f"The forecast learns from {listed([*names[:_MOST_NAMED], *more])}. For "
        f"{of.history.index[-1] + years} that moves {effect}."
    )
    topic = "The forecast learns from the trends of other populations, its peers."
    advice = "Name the peers when you publish it, or set peers to false to forecast without them."
    return [Caution(text, topic=topic, advice=advice)]
