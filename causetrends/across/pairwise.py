"""Cointegration of every pair of series, with control of the false-discovery rate."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from causetrends.across.joint import longest_lags, on_common_years
from causetrends.across.pair_bootstrap import rank_0_p_values
from causetrends.core.errors import CauseTrendsError, check_choice
from causetrends.core.results import Result
from causetrends.core.text import counted
from causetrends.timeseries.frames import ragged_frame, regular_frame
from causetrends.timeseries.robust.power import power_remark, usual_power
from causetrends.timeseries.robust.rank import NEARLY_TIED, has_enough, untied_p, waves_of
from causetrends.timeseries.robust.relation import GAP, given_p
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.lags import lag_criteria, voted_lags
from causetrends.timeseries.system.resampling import MAX_REPLICATES, Testing
from causetrends.timeseries.system.terms import Dummy, Terms, dummies_within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CORRECTIONS = {"bh": "Benjamini and Hochberg (1995)", "by": "Benjamini and Yekutieli (2001)"}
_ADJUSTED = {"p_value": "adjusted_p", "robust_p": "robust_adjusted_p", "gap_p": "gap_adjusted_p"}
_COLUMNS = (
    "first second first_year last_year lags trace p_value adjusted_p cointegrated robust_p "
    "robust_adjusted_p gap_p gap_adjusted_p constant_gap"
)
# The power is the mean over so many pairs, spread over the table.
_PAIRS_FOR_POWER = 20
_MOST_SHOWN = 10
Pair = tuple[Any, Any]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairwiseCointegration(Result):
    """Tests of no cointegration for every pair of series, from `pairwise_cointegration`.

    Attributes
    ----------
    table : DataFrame
        A row for each pair. ``robust_p`` is the robust test of `johansen`, and ``gap_p`` is
        `relation_test` on the pair's difference. Adjusted for the number of pairs, they are
        ``robust_adjusted_p`` and ``gap_adjusted_p``, which decide ``cointegrated`` and
        ``constant_gap``. ``p_value`` and ``adjusted_p`` are those of Johansen's trace test, and
        decide nothing.
    robust_matrix, matrix : DataFrame
        ``robust_adjusted_p`` and ``adjusted_p``, with a row and a column for each series.
    power : float
        The `robust_power` of `johansen` for a typical pair, before the adjustment.
    left_out : tuple of str
        The pairs that could not be tested, each with the reason.
    """

    table: pd.DataFrame
    matrix: pd.DataFrame
    robust_matrix: pd.DataFrame
    power: float
    correction: str
    level: float
    left_out: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def plot(self) -> Figure:
        """A heat map of the robust p-values: adjusted above the diagonal, and as they are below."""
        return self.heat_map("Robust p-values")

    def heat_map(self, subject: str) -> Figure:
        """:meta private:"""
        from causetrends.core.drawing.plotting import p_value_map

        heading = f"{subject}: each pair alone below the diagonal, adjusted for their number above"
        return p_value_map(
            both_triangles(self.table, list(self.matrix)), self.level, heading=heading
        )

    def heading(self) -> str:
        return "Pairwise cointegration: robust p-values, adjusted for the number of pairs"

    def tables(self) -> dict[str, pd.DataFrame]:
        if len(self.matrix) <= _MOST_SHOWN:
            return {"": self.robust_matrix.round(3)}
        return {f"The {_MOST_SHOWN} pairs with the lowest robust p": self._closest().round(4)}

    def _closest(self) -> pd.DataFrame:
        rows = self.table.nsmallest(_MOST_SHOWN, "robust_p").set_index(["first", "second"])
        return rows[["robust_p", "robust_adjusted_p", "gap_adjusted_p", "adjusted_p"]]

    def remarks(self) -> list[str]:
        table, left = self.table, len(self.left_out)
        remarks = [
            f"The robust test finds {table['cointegrated'].sum()} of "
            f"{counted(len(table), 'pair')} cointegrated, at a false-discovery rate of "
            f"{100 * self.level:g}% by {CORRECTIONS[self.correction]}. It finds a constant gap in "
            f"{table['constant_gap'].sum()}. Johansen's trace test, which also takes noise and "
            f"bending trends for relations, finds {(table['adjusted_p'] <= self.level).sum()}.",
        ]
        if (table["cointegrated"] | table["constant_gap"]).any():
            remarks.append(NEARLY_TIED)
        if len(table) > 1:
            remarks.append(
                "Without the adjustment for the number of pairs, the robust test finds "
                f"{(table['robust_p'] <= self.level).sum()}, where chance alone could give "
                f"{self.level * len(table):.1f} on average."
            )
        remarks.append(power_remark(self.power, "For one pair tested alone", table["last_year"][0]))
        if left:
            remarks.append(
                f"{counted(left, 'pair')} could not be tested; left_out has every reason. "
                f"{self.left_out[0]}"
            )
        return remarks


def pairwise(
    series: pd.DataFrame,
    options: Testing,
    *,
    lags: int | None,
    deterministic: str,
    dummies: Sequence[Dummy],
    correction: str,
    own_dummies: Mapping[Any, Sequence[Dummy]] | None = None,
) -> PairwiseCointegration:
    """`dummies` are for all pairs, and a series' `own_dummies` for the pairs that it is in."""
    check_choice("correction", correction, CORRECTIONS)
    series = ragged_frame(series)
    pairs = list(combinations(series.columns, 2))
    rows: dict[Pair, dict[str, Any]] = {}
    failures: dict[Pair, CauseTrendsError] = {}
    for events, members in _alike(series, pairs, dummies, own_dummies or {}):
        try:
            rows |= _tested(series, members, lags, deterministic, events, failures)
        except CauseTrendsError as error:
            failures |= dict.fromkeys(members, error)
    reasons = [f"{a} and {b}: {failures[a, b]}" for a, b in pairs if (a, b) in failures]
    if not rows:
        raise type(failures[pairs[0]])(reasons[0])
    table = pd.DataFrame([rows[pair] for pair in pairs if pair in rows])
    systems = table["system"].tolist()
    table["p_value"] = _trace_p_values(systems, options, correction)
    for plain, name in _ADJUSTED.items():
        table[name] = adjusted(table[plain], correction)
    table["cointegrated"] = table["robust_adjusted_p"] <= options.level
    table["constant_gap"] = table["gap_adjusted_p"] <= options.level
    return PairwiseCointegration(
        table=table[_COLUMNS.split()],
        matrix=symmetric(list(series), table, "adjusted_p", np.nan),
        robust_matrix=symmetric(list(series), table, "robust_adjusted_p", np.nan),
        power=_typical_power(systems, options.level),
        correction=correction,
        level=options.level,
        left_out=tuple(reasons),
    )


def adjusted(p_values: pd.Series, correction: str) -> pd.Series:
    """For the false-discovery rate. A NaN is no test."""
    from scipy.stats import false_discovery_control

    known = p_values.dropna()
    values = false_discovery_control(known, method=correction)
    return pd.Series(values, known.index).reindex(p_values.index)


def _alike(
    series: pd.DataFrame,
    pairs: list[Pair],
    dummies: Sequence[Dummy],
    own: Mapping[Any, Sequence[Dummy]],
) -> Iterable[tuple[list[Dummy], list[Pair]]]:
    """The pairs in groups with the same years and dummies, which are tested in one batch."""
    known = {name: column.notna().to_numpy() for name, column in series.items()}
    groups: dict[object, tuple[list[Dummy], list[Pair]]] = {}
    for a, b in pairs:
        events = [*own.get(a, ()), *own.get(b, ()), *dummies]
        key = (known[a] & known[b]).tobytes(), frozenset(events)
        groups.setdefault(key, (events, []))[1].append((a, b))
    return groups.values()


def _tested(
    series: pd.DataFrame,
    pairs: list[Pair],
    lags: int | None,
    deterministic: str,
    dummies: Sequence[Dummy],
    failures: dict[Pair, CauseTrendsError],
) -> dict[Pair, dict[str, Any]]:
    """Of pairs with the same years and dummies. Those that are singular go to `failures`."""
    y = regular_frame(on_common_years(series[list(pairs[0])]))
    dummies = dummies_within(dummies, y.index)
    longest = longest_lags(y, lags, dummies)
    terms = {longest: Terms.build(y.index, longest, deterministic, dummies)}
    widest = System(y, longest, terms[longest])
    widest.check_length()
    places = np.array([[series.columns.get_loc(name) for name in pair] for pair in pairs])
    samples = series.loc[y.index].to_numpy()[:, places].swapaxes(0, 1)
    orders = [lags] * len(pairs) if lags else voted_lags(lag_criteria(widest, samples)).tolist()
    systems = {}
    for pair, sample, order in zip(pairs, samples, orders, strict=True):
        if order not in terms:
            terms[order] = Terms.build(y.index, order, deterministic, dummies)
        try:
            frame = pd.DataFrame(sample, y.index, pd.Index(pair, dtype=object, tupleize_cols=False))
            systems[pair] = System(frame, order, terms[order]).checked()
        except CauseTrendsError as error:
            failures[pair] = error
    robust = gaps = np.full(len(systems), np.nan)
    if systems and has_enough(waves := waves_of(widest), 2):
        spectra = waves.spectra(samples[[pair in systems for pair in pairs]])
        robust, gaps = untied_p(spectra), given_p(spectra, GAP)
    return {
        (a, b): {
            "first": a,
            "second": b,
            "first_year": y.index[0],
            "last_year": y.index[-1],
            "lags": system.lags,
            "trace": system.nobs * system.regression.whole_gain()[0],
            "robust_p": robust_p,
            "gap_p": gap_p,
            "system": system,
        }
        for ((a, b), system), robust_p, gap_p in zip(systems.items(), robust, gaps, strict=True)
    }


def _trace_p_values(systems: list[System], options: Testing, correction: str) -> list[float]:
    """Pairs near the bootstrap's lowest p-value get as many replicates as the adjustment needs."""
    found = rank_0_p_values(systems, options)
    lowest = [place for place, p in enumerate(found) if p <= 5 / (options.bootstrap + 1)]
    if options.bootstrap and lowest:
        # k pairs are discoveries if all are below k x level / pairs.
        penalty = 1 if correction == "bh" else sum(1 / n for n in range(1, len(found) + 1))
        needed = math.ceil(2 * penalty * len(found) / options.level / len(lowest))
        if (count := min(needed, MAX_REPLICATES)) > options.bootstrap:
            finer = rank_0_p_values(
                [systems[place] for place in lowest], replace(options, bootstrap=count)
            )
            for place, p in zip(lowest, finer, strict=True):
                found[place] = p
    return found


def _typical_power(systems: list[System], level: float) -> float:
    chosen = systems[:: math.ceil(len(systems) / _PAIRS_FOR_POWER)]
    return float(np.mean([usual_power(each, level, seed) for seed, each in enumerate(chosen)]))


def both_triangles(table: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """The robust p-values below the diagonal, and the adjusted ones above."""
    alone, together = (
        symmetric(names, table, p, np.nan) for p in ("robust_p", "robust_adjusted_p")
    )
    return alone.where(np.tri(len(names), dtype=bool), together)


def symmetric(names: list[Any], table: pd.DataFrame, column: str, diagonal: float) -> pd.DataFrame:
    """A matrix from a table with the columns first and second. Absent pairs are NaN."""
    values, places = np.full((len(names), len(names)), np.nan), {n: i for i, n in enumerate(names)}
    rows, columns = ([places[name] for name in table[side]] for side in ("first", "second"))
    values[rows, columns] = values[columns, rows] = table[column]
    np.fill_diagonal(values, diagonal)
    return pd.DataFrame(values, names, names)
