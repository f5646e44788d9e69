import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causetrends as ct
from causetrends.timeseries.robust import null_table
from causetrends.timeseries.robust.rank import untied_p
from causetrends.timeseries.robust.relation import GAP, given_p
from causetrends.timeseries.robust.waves import Waves
from causetrends.timeseries.system.terms import CASES, Events
from tests.builders import halving, random_walks, simulate_vecm, tied_pair, unrelated_series

YEARS, SAMPLES = 50, 2000
TIME = np.arange(YEARS)[:, None]
WAVES = Waves.of(Events(YEARS), "constant")


def shocks(rng, series, correlation=0.0):
    shared, own = (rng.standard_normal((SAMPLES, YEARS, count)) for count in (1, series))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def walks(rng, series, correlation=0.0):
    return shocks(rng, series, correlation).cumsum(axis=1) - 0.7 * TIME


def slopes(rng, series):
    return 0.2 * shocks(rng, series).cumsum(axis=1).cumsum(axis=1)


def rejected(samples):
    return np.mean(untied_p(WAVES.spectra(samples)) <= 0.05)


def robust_p(y, **options):
    return ct.johansen(y, bootstrap=0, **options).robust_p


def test_without_a_trend_the_waves_are_the_cosines_of_muller_and_watson():
    waves, order = Waves.of(Events(YEARS), "restricted_constant"), np.arange(1, YEARS)
    sizes = 2 * np.sin(np.pi * order / (2 * YEARS))
    cosines = np.sqrt(2 / YEARS) * np.cos(np.pi * order * (TIME + 0.5) / YEARS)
    np.testing.assert_allclose(np.abs(waves.weights), np.abs(cosines * sizes), atol=1e-9)
    np.testing.assert_allclose(waves.noise, sizes**2)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("years", [40, 400])
def test_a_random_walk_gives_every_wave_a_variance_of_one(case, years):
    events = Events(years, ((ct.Step, 12), (ct.Impulse, 30)), 4)
    weights, time = Waves.of(events, case).weights, np.arange(1, years + 1)
    covariance = weights.T @ np.minimum.outer(time, time) @ weights
    np.testing.assert_allclose(covariance, np.eye(len(covariance)), atol=1e-8)
    np.testing.assert_allclose(events.shapes.T @ weights, 0, atol=1e-9)


NULLS = {
    "noise": lambda rng, n: walks(rng, n) + 2 * shocks(rng, n),
    "slopes": lambda rng, n: walks(rng, n) + slopes(rng, n),
    "one slope": lambda rng, n: walks(rng, n) + slopes(rng, 1),
    "a bend": lambda rng, n: walks(rng, n) - 1.5 * (TIME - 25).clip(0) * np.eye(n)[0],
    "outliers": lambda rng, n: walks(rng, n) + 8 * (shocks(rng, n) > 2) * shocks(rng, n),
    "shared noise": lambda rng, n: walks(rng, n) + 2 * shocks(rng, n, 0.7),
    "shared shocks": lambda rng, n: walks(rng, n, 0.7),
    "shared shocks and noise": lambda rng, n: walks(rng, n, 0.3) + shocks(rng, n),
}


@pytest.mark.parametrize("series", [2, 5, 12])
@pytest.mark.parametrize("null", NULLS)
def test_the_size_holds_under_noise_bends_and_shared_shocks(null, series):
    assert rejected(NULLS[null](np.random.default_rng(0), series)) <= 0.07


@pytest.mark.parametrize("series", [2, 3, 6])
def test_p_values_are_uniform_under_the_tables_own_null(series):
    samples = walks(np.random.default_rng(1), series, 0.9) - 10 * TIME
    levels = np.array([0.05, 0.2, 0.5, 0.9])
    shares = (untied_p(WAVES.spectra(samples))[:, None] <= levels).mean(axis=0)
    np.testing.assert_allclose(shares, levels, atol=0.03)


def test_the_given_relations_p_values_are_uniform_too():
    samples = shocks(np.random.default_rng(2), 2, 0.9).cumsum(axis=1)
    p = given_p(WAVES.spectra(samples), GAP)
    np.testing.assert_allclose([(p <= 0.05).mean(), p.mean()], [0.05, 0.5], atol=0.015)


def test_p_values_go_on_falling_beyond_the_table():
    p = null_table.p_values(np.linspace(-5, 12, 200), 2, 49)
    assert (np.diff(p) < 0).all()
    assert p[-1] < 1e-9 < 0.999 < p[0]


def test_the_power_for_a_pair():
    rng = np.random.default_rng(3)
    gaps = np.concatenate([0 * shocks(rng, 1), halving(shocks(rng, 1))], axis=2)
    assert rejected(walks(rng, 1) + gaps) >= 0.6
    wandering = walks(rng, 1) + slopes(rng, 1) + gaps
    assert rejected(wandering + shocks(rng, 1)) >= 0.35
    assert rejected(wandering + shocks(rng, 2)) >= 0.35


def test_the_reported_power_is_the_share_that_is_found():
    tests = [ct.johansen(tied_pair(seed), bootstrap=0) for seed in range(200)]
    found = np.mean([test.robust_rank > 0 for test in tests])
    reported = [ct.johansen(random_walks(2, 50, seed), bootstrap=0) for seed in range(40)]
    assert np.mean([test.robust_power for test in reported]) == pytest.approx(found, abs=0.08)


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
def test_a_known_rank_is_found_in_a_long_sample(rank):
    beta = [[1, 0, 0], [0, 1, 0], [-1, -0.5, 1]]
    alpha, beta = -0.6 * np.eye(3)[:, :rank], np.array(beta)[:, :rank]
    assert ct.johansen(simulate_vecm(alpha, beta, 300, seed=1), bootstrap=0).robust_rank == rank


def test_a_true_relation_does_not_bring_a_second_one():
    others = [random_walks(2, 100, seed + 500).add_prefix("other ") for seed in range(100)]
    found = [robust_p(tied_pair(seed, 100).join(other)) for seed, other in enumerate(others)]
    first, second = np.mean(np.array(found)[:, :2] <= 0.05, axis=0)
    assert second <= 0.05 < 0.5 < first


def test_the_order_units_and_lags_do_not_matter(y):
    expected = robust_p(y)
    np.testing.assert_allclose(robust_p(y.iloc[:, ::-1] * [1e3, -1, 0.01, 7] + 5), expected)
    pd.testing.assert_series_equal(ct.johansen(y, lags=2, bootstrap=19, seed=5).robust_p, expected)


@given(st.sampled_from(list(CASES)), st.floats(-50, 50), st.integers(1955, 1990))
def test_the_size_of_a_declared_event_does_not_matter(case, size, year):
    y, dummies = random_walks(3, 50, 0), [ct.Step(year), ct.Impulse(1994)]
    shape = 1.0 * (y.index >= year) - 3 * (y.index == 1994)
    # The asymptotic tests would simulate their limits for each date.
    moved = y + np.outer(shape, [size, 1, -2])
    tests = [
        ct.relation_test(each, {"s0": 1, "s2": -1}, deterministic=case, dummies=dummies)
        for each in (y, moved)
    ]
    np.testing.assert_allclose(*(test.to_frame().astype(float) for test in tests), atol=2e-3)


def test_nor_does_a_trend_breaks_or_a_regressors(y):
    x = pd.DataFrame({"x": np.sin(y.index)}, y.index)
    moved = y + np.outer((y.index - 1990).to_numpy().clip(0) + x["x"].cumsum(), [1, -2, 3, 0])
    options = {"dummies": [ct.TrendBreak(1990)], "exog": x, "deterministic": "restricted_trend"}
    np.testing.assert_allclose(robust_p(moved, **options), robust_p(y, **options), rtol=1e-6)


def test_the_case_says_what_a_relation_may_hold():
    y = tied_pair(0, 120) + np.array([0, 5])
    drifting = y.assign(s1=y["s1"] + 0.05 * np.arange(120))
    found = {
        case: [ct.relation_test(each, deterministic=case).cointegrated for each in (y, drifting)]
        for case in CASES
    }
    assert found == {
        "none": [False, False],
        "restricted_constant": [True, False],
        "constant": [True, False],
        "restricted_trend": [True, True],
        "trend": [True, True],
    }
    assert robust_p(drifting, deterministic="restricted_trend")[0] < 0.05 < robust_p(drifting)[0]


def test_the_summary_leads_with_the_verdict_and_its_power():
    y = random_walks(5, 50, 0) + 0.06 * np.random.default_rng(1).standard_normal((50, 5))
    test = ct.johansen(y, bootstrap=99)
    assert test.robust_rank == 0 < test.rank
    assert test.verdict().startswith("The robust test finds no long-run relation")
    assert f"{test.robust_power:.0%} of the time" in test.verdict()
    assert "does not confirm that rank" in test.verdict()


def test_too_few_years_give_no_verdict():
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 4)), 1950 + np.arange(12))
    test = ct.johansen(random_walks(2, 12, 0), exog=x, bootstrap=0)
    assert (test.robust_p.isna().all(), test.robust_rank) == (True, 0)
    assert "too few years for the robust test" in test.summary()


def test_a_given_relation_has_far_more_power_than_a_search_among_five():
    y = tied_pair(0).join(random_walks(3, 50, 7).add_prefix("other "))
    test = ct.relation_test(y, {"s0": 2, "s1": -2})
    assert test.cointegrated
    assert "closely correlated" in test.summary()
    assert test.rank_power < 0.25 < 0.6 < test.power
    assert ct.relation_test(y, {"s0": 1, "s1": -1}, half_life=10).power < 0.25
    assert test.robust_p == pytest.approx(ct.relation_test(y[["s0", "s1"]]).robust_p)
    assert test.values.name == "2 s0 - 2 s1"
    np.testing.assert_allclose(test.plot().axes[0].lines[1].get_ydata(), 2 * (y["s0"] - y["s1"]))
    assert not ct.relation_test(y, {"s0": 1, "other s0": -1}).cointegrated


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "weights by series"),
        ({"relation": {"a": 1}}, "two or more"),
        ({"relation": {"a": 1, "b": "x"}}, "a number"),
        ({"relation": {"a": 1, "bb": 1}}, "Did you mean 'b'"),
        ({"relation": {"a": 1, "b": 1}, "half_life": 0}, "half_life"),
    ],
)
def test_bad_relations(y, options, message):
    with pytest.raises(ct.DataError, match=message):
        ct.relation_test(y, **options)


@pytest.mark.parametrize("series", [2, 5])
def test_real_series_of_different_countries_are_not_cointegrated(many_countries, series):
    rng = np.random.default_rng(series)
    samples = [unrelated_series(many_countries, series, rng) for _ in range(100)]
    tests = [ct.johansen(y, bootstrap=39) for y in samples]
    assert np.mean([test.robust_rank > 0 for test in tests]) <= 0.1
    assert np.mean([test.rank > 0 for test in tests]) > 0.3
