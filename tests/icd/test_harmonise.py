import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causetrends as ct
from tests.builders import ABRIDGED, mortality

CAUSES = ["heart", "lung", "cancer", "other"]
TIME = np.arange(40)
AGES = ct.AgeGrid.from_labels(ABRIDGED).midpoints[:, None]
SLOPES = np.array([-0.03, -0.01, 0.005, -0.01])


def simulate(seed=None, people=1e6, lung_ratio=1.25, wander=0.0):
    """The truth, and what is recorded when heart falls by 10% and lung rises in 1990."""
    rng = np.random.default_rng(seed)
    trend = SLOPES[:, None] * TIME + wander * rng.standard_normal((4, 40)).cumsum(axis=1)
    level = np.array([2e-2, 4e-3, 8e-3, 2e-2])[:, None, None]
    true = people * level * np.exp(0.07 * (AGES - 80) + trend[:, None])
    recorded = true.copy()
    recorded[0, :, :20] /= 0.9
    recorded[1, :, :20] /= lung_ratio
    recorded[3] = true.sum(axis=0) - recorded[:3].sum(axis=0)
    if seed is not None:
        recorded = rng.poisson(recorded)
    icd = [9] * 20 + [10] * 20
    return [mortality(d, people, ABRIDGED, CAUSES, 1970, icd=icd) for d in (true, recorded)]


def slopes(m):
    return np.polyfit(TIME, ct.standardise(m, log=True), 1)[0]


def test_trend_recovers_known_jumps_and_the_true_trend():
    truth, recorded = simulate(seed=1)
    found = ct.comparability(recorded)
    np.testing.assert_allclose(found.overall["ratio"][:3], [0.9, 1.25, 1], atol=0.015)
    np.testing.assert_allclose(slopes(found.harmonised), slopes(truth), atol=5e-4)
    assert abs(slopes(recorded) - slopes(truth))[1] > 8e-3


def test_without_noise_the_recovery_is_close_to_exact():
    truth, recorded = simulate()
    np.testing.assert_allclose(ct.harmonise(recorded).deaths, truth.deaths, rtol=3e-3)


def test_two_year_removes_two_years_of_trend_and_ends_on_the_oldest_level():
    _, recorded = simulate()
    found = ct.comparability(recorded, method="two-year")
    np.testing.assert_allclose(found.ratios.loc[1990, "heart"]["ratio"], 0.9 * np.exp(2 * -0.03))
    np.testing.assert_array_equal(found.harmonised.deaths[..., :20], recorded.deaths[..., :20])
    assert found.harmonised.icd == (9,) * 40


def test_standard_errors_hold_when_trends_wander():
    scores = []
    for seed in range(20):
        overall = ct.comparability(simulate(seed, 1e5, wander=0.02)[1]).overall[:3]
        scores.append((overall["ratio"] - [0.9, 1.25, 1]) / overall["se"])
    assert 0.75 < np.std(scores) < 1.25
    assert abs(np.mean(scores)) < 0.35


def lung_errors(true_ratio, method):
    recorded = simulate(seed=2, people=1e5, lung_ratio=true_ratio)[1]
    ratios = ct.comparability(recorded, method=method).ratios.loc[1990, "lung"]["ratio"]
    return np.abs(np.log(ratios.to_numpy() / np.ravel(true_ratio)))


def test_ratios_follow_age_where_deaths_are_many():
    assert lung_errors(0.9 + 0.6 * AGES / 90, "trend")[-5:].max() < 0.05


def test_ages_with_a_handful_of_deaths_borrow_from_the_others():
    assert lung_errors(1.25, "trend")[:8].max() < 0.1 < lung_errors(1.25, "two-year")[:8].mean()


@given(st.integers(0, 10_000), st.sampled_from([30, 1e3, 1e7]), st.booleans())
def test_total_and_latest_level_are_kept_however_sparse(seed, people, has_other):
    recorded = simulate(seed, people, wander=0.01)[1].select(years=(1984, 1996), ages=(40, None))
    if not has_other:
        recorded = dataclasses.replace(recorded, causes=(*CAUSES[:3], "rest"))
    found = ct.comparability(recorded)
    np.testing.assert_allclose(found.harmonised.deaths.sum(0), recorded.deaths.sum(0), rtol=1e-12)
    np.testing.assert_allclose(found.harmonised.deaths[..., 6:], recorded.deaths[..., 6:])
    assert found.ratios["ratio"].between(0.01, 100).all()
    assert ct.harmonise(found.harmonised) == found.harmonised


def test_a_single_cause_is_not_tied_to_its_own_total():
    truth, recorded = (m.select(causes=["lung"]) for m in simulate())
    np.testing.assert_allclose(ct.harmonise(recorded).deaths, truth.deaths, rtol=1e-3)


@pytest.mark.parametrize("method", ["trend", "two-year"])
def test_a_cause_without_deaths_on_one_side_has_ratio_one(method):
    _, recorded = simulate(seed=0)
    deaths = recorded.deaths.copy()
    deaths[1, :, :20] = 0
    found = ct.comparability(dataclasses.replace(recorded, deaths=deaths), method=method)
    assert (found.to_frame().query("cause == 'lung'")["ratio"] == 1).all()


def test_given_ratios_and_breaks():
    truth, recorded = simulate()
    table = pd.DataFrame({"cause": ["heart", "lung"], "ratio": [0.9, 1.25]})
    unmarked = dataclasses.replace(recorded, icd=None)
    assert ct.harmonise(unmarked) is unmarked
    adjusted = ct.harmonise(unmarked, ratios=table, breaks=[1990])
    np.testing.assert_allclose(adjusted.deaths, truth.deaths, rtol=2e-3)
    found = ct.comparability(recorded)
    again = ct.harmonise(recorded, ratios=found.to_frame())
    np.testing.assert_allclose(again.deaths, found.harmonised.deaths)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "trends"}, "Did you mean 'trend'"),
        ({"breaks": [1970]}, "years on both sides"),
        ({"ratios": pd.DataFrame({"cause": ["hart"], "ratio": [1]})}, "Did you mean 'heart'"),
        ({"ratios": pd.DataFrame({"cause": ["heart"], "ratio": [0]})}, "positive"),
        ({"ratios": pd.DataFrame({"cause": ["heart"] * 2, "ratio": [1, 2]})}, "two ratios"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ct.DataError, match=message):
        ct.harmonise(simulate()[1], **options)


def test_real_totals_and_latest_levels_are_kept(nordic):
    for m in nordic.values():
        adjusted = ct.harmonise(m)
        np.testing.assert_allclose(adjusted.deaths.sum(axis=0), m.deaths.sum(axis=0))
        np.testing.assert_allclose(adjusted.deaths[..., -15:], m.deaths[..., -15:])
