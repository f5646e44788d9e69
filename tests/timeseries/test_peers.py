"""A series frame that learns from others, and its long run."""

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from causetrends.timeseries.forecasting.combination import outlook
from causetrends.timeseries.forecasting.errors import Calibration, Errors, Shocks
from causetrends.timeseries.forecasting.peers import Peer, Pool
from tests.builders import random_walks

YEARS = pd.Index(range(1970, 2010), name="year")


def line(slope, end=0.0, years=YEARS, seed=0):
    """Nearly straight, so that every estimate of its slope is the same."""
    noise = 1e-6 * np.random.default_rng(seed).standard_normal(len(years))
    return pd.DataFrame({"a": end + slope * (years - YEARS[-1]) + noise}, years)


def point(y, peers=(), horizon=10, **options):
    spec = ct.model("auto", **{"convergence": 10**6} | options)
    return ct.forecast(y, horizon, model=spec, peers=peers, paths=2).point["a"].to_numpy()


def test_a_gap_to_the_common_trend_closes_by_one_and_a_half_per_cent_a_year():
    # A peer that is one 15-year movement ahead counts e times as much.
    gap, years = -0.3 * np.e / (1 + np.e), np.arange(1, 11)
    found = point(line(-0.02), [line(-0.02, -0.3, seed=1)])
    np.testing.assert_allclose(found, -0.02 * years + gap * (1 - 0.985**years), atol=2e-4)


def test_the_common_slope_takes_over():
    peers = [line(-0.03, seed=seed) for seed in range(1, 40)]
    changes = np.diff(point(line(-0.01), peers, 40), prepend=0)
    assert changes[0] == pytest.approx(-0.03 + 0.6 * 0.02, abs=1e-3)
    assert changes[-1] == pytest.approx(-0.031, abs=1e-3)


def test_a_leader_is_not_held_back_by_many_far_behind():
    behind = [line(0.0, 1.0, seed=seed) for seed in range(1, 9)]
    assert point(line(-0.02), behind)[-1] == pytest.approx(-0.2, abs=0.005)


def test_no_peer_lends_a_year_after_the_origin_and_the_series_is_not_its_own_peer():
    y, peer = random_walks(3, 40, 0), random_walks(3, 60, 1)
    found = ct.forecast(y, 5, peers={"long": peer, "itself": y}, paths=9)
    known = ct.forecast(y, 5, peers={"long": peer.loc[: y.index[-1]]}, paths=9)
    np.testing.assert_array_equal(found.paths, known.paths)
    assert "1 peer" in found.model
    assert "learns from long. For 1994 that moves s0 by" in found.notes[-1]


def test_neither_the_order_of_peers_nor_common_units_matter():
    y, *peers = (
        random_walks(2, 40 - 3 * seed, seed).set_axis(YEARS[3 * seed :]) for seed in range(4)
    )
    plain = ct.forecast(y, 8, peers=peers, paths=9)
    moved = ct.forecast(
        2 * y + 5, 8, peers=[2 * p[p.columns[::-1]] + 5 for p in peers[::-1]], paths=9
    )
    np.testing.assert_allclose((moved.paths - 5) / 2, plain.paths, atol=1e-6)


def test_peers_that_cannot_lend_are_named():
    y = line(-0.02)
    found = ct.forecast(y, 3, peers={"short": y[-5:] + 1, "old": y[:20] + 1}, paths=9)
    assert found.notes[-1].finding.endswith("to learn from: short and old.")
    np.testing.assert_allclose(found.point, ct.forecast(y, 3, paths=9).point)
    with pytest.raises(ct.DataError, match="peer 1 has none of the series a"):
        ct.forecast(y, 3, peers=[y.add_prefix("x")])
    with pytest.warns(ct.CauseTrendsWarning, match="Not used by drift: peers"):
        ct.forecast(random_walks(1, 20, 0), 3, model="drift", peers=[random_walks(1, 20, 1)])


def test_slopes_end_in_the_long_term_rate():
    changes = np.diff(
        point(line(-0.04), horizon=25, long_term_rate=0.01, convergence=20), prepend=0
    )
    np.testing.assert_allclose(changes[[9, 19, 24]], [-0.025, -0.01005, -0.01005], atol=5e-5)


def test_without_one_they_end_in_the_series_long_run_slope():
    y = pd.concat([line(-0.01, 0.2)[:30], line(-0.03)[30:]])
    changes = np.diff(point(y, horizon=60, convergence=50))
    assert changes[0] < -0.025
    assert changes[-1] == pytest.approx(y["a"].diff().ewm(halflife=20).mean().iloc[-1], abs=5e-4)


def test_the_paths_have_the_stated_deviations_and_correlation():
    factor = np.array([[0.8, 0.6], [0.6, 0.8]])
    errors = Errors(np.array([2, 0.0]), np.array([1, 0.0]), np.array([0.1, 1]), factor)
    paths = errors.paths(Shocks.of(0).normals(["a", "b"], 20_000, 15))
    np.testing.assert_allclose(paths.std(axis=0), errors.deviations(15), rtol=0.03)
    level = Errors(np.zeros(2), np.ones(2), np.zeros(2), factor)
    drawn = level.paths(Shocks.of(0).normals(["a", "b"], 20_000, 1))[:, 0]
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(0.96, abs=0.01)


def pool_of(y, *peers, outliers=()):
    return Pool.of(y, (), outliers, peers, np.inf)


def test_a_peers_slope_weighs_the_changes_before_the_last_most():
    peer = random_walks(1, 40, 0).set_axis(YEARS).set_axis(["a"], axis=1)
    ago = np.arange(39)[::-1]
    expected = np.average(np.diff(peer["a"]), weights=(1 + ago) * 0.5 ** (ago / 2.5))
    assert pool_of(line(-0.02), Peer("", peer)).slopes[1, 0] == pytest.approx(expected)


def test_a_peers_steps_and_everybodys_outliers_are_no_slope():
    shaken = line(-0.02, seed=1).add(0.5 * (YEARS >= 2006) + 0.3 * (YEARS == 2003), axis=0)
    pool = pool_of(line(-0.02), Peer("", shaken, steps=[2006]), outliers=[2003])
    np.testing.assert_allclose(pool.slopes, -0.02, atol=1e-5)


def test_the_other_sex_shares_only_the_long_term_slope():
    pool = pool_of(line(-0.02), Peer("", line(-0.04, -0.5, seed=1), is_distant=True))
    assert (pool.lenders, pool.weights[:, 0].tolist(), pool.gap[0]) == ((), [1, 0], 0)
    assert pool.long_term[0] == pytest.approx(-0.03, abs=1e-5)


def test_like_peers_narrow_the_error_of_a_series_own_slope():
    y = random_walks(1, 40, 0)
    calibration = Calibration(1, 1, own=1)
    alone, pooled = (outlook(y, 1, (), [Peer("", y)] * count, calibration) for count in (0, 3))
    assert pooled.errors.slope == pytest.approx(alone.errors.slope / 2)
