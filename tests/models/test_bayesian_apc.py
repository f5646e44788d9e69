import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special

import causetrends as ct
from causetrends.models.bayesian_apc.diagnostics import r_hat_and_effective_size
from tests.builders import age_period_cohort, mortality

SHORT = {"chains": 2, "draws": 100, "warmup": 25}
unconverged = pytest.mark.filterwarnings("ignore:.*not converged")


def simulated(seed, order=1, **options):
    return age_period_cohort(np.random.default_rng(seed), order, (3, 0.03 / order**4), **options)


@pytest.fixture(scope="module")
def fit():
    return ct.bayesian_apc(simulated(0, 2, ages=11, years=17, size=2e5)[0], prior="rw2")


def test_rw2_converges_on_11_ages_by_17_years_and_finds_the_period_effect(fit):
    assert fit.converged
    assert list(fit.precision) == ["age", "period", "cohort"]
    assert len(fit.effects().loc["cohort"]) == 5 * 10 + 17
    bands, truth = fit.effects(level=0.99).loc["period"], simulated(0, 2, ages=11, years=17)[2]
    assert ((bands["lower"] < truth) & (truth < bands["upper"])).all()
    np.testing.assert_allclose(fit.draws("cohort").sum(axis=1), 0, atol=1e-9)
    assert len(fit.plot().axes) == 3


def test_the_posterior_is_exact_where_a_gaussian_is_not():
    # With walks this tight only the level is free, and its posterior is a gamma distribution.
    m = mortality([np.eye(3)], 100, ["60", "61", "62"])
    found = ct.bayesian_apc(m, link="log", hyperprior=(1e3, 1e-4), draws=2000)
    rates, points = np.exp(found._level) * 900, np.array([1, 2.5, 6])
    shares = (rates[:, None] < points).mean(axis=0)
    np.testing.assert_allclose(shares, special.gammainc(3, points), atol=0.02)


@unconverged
def test_ranks_of_the_true_precisions_are_uniform():
    ranks = []
    for seed in range(12):
        m, truth, _ = simulated(seed)
        found = ct.bayesian_apc(m, link="log", hyperprior=(3, 0.03), seed=seed, **SHORT)
        ranks += (found.precision < truth).mean().tolist()
    assert np.mean(ranks) == pytest.approx(0.5, abs=0.12)
    assert np.std(ranks) == pytest.approx(12**-0.5, abs=0.06)


def test_overdispersion_is_recovered():
    m, truth, _ = simulated(1, ages=8, years=20, size=1e6, overdispersion=(50, 0.5))
    found = ct.bayesian_apc(m, overdispersion=True, draws=500)
    assert found.precision["overdispersion"].median() == pytest.approx(truth[3], rel=0.3)


def test_diagnostics_of_an_autoregression_and_of_chains_apart():
    draws = signal.lfilter(
        [1], [1, -0.6], np.random.default_rng(0).normal(size=(4, 5000, 1)), axis=1
    )
    [r_hat], [size] = r_hat_and_effective_size(draws)
    assert r_hat < 1.005
    assert size == pytest.approx(20_000 * 0.4 / 1.6, rel=0.1)
    for spoilt in (draws + np.c_[[0, 0, 0, 1]][..., None], draws * np.c_[[1, 1, 1, 3]][..., None]):
        assert r_hat_and_effective_size(spoilt)[0] > 1.04


def test_short_chains_never_pass_for_converged():
    with pytest.warns(ct.CauseTrendsWarning, match="not converged"):
        found = ct.bayesian_apc(simulated(0, 2)[0], **SHORT)
    assert "NOT CONVERGED" in str(found)
    assert "not converged" in found.project(2).notes[0]


@pytest.mark.filterwarnings("ignore:.*Do not publish these rates")
def test_a_projection_continues_the_walks(fit):
    projection = fit.project(3, paths=4000)
    np.testing.assert_allclose(projection.require_origin().rates[0, 0], fit.fitted.iloc[:, -1])
    period = pd.concat([fit.series(), projection.forecast.point]).iloc[-5:, 0]
    np.testing.assert_allclose(np.diff(period, 2), 0, atol=1e-12)
    bends = np.diff(projection.forecast.paths[..., 0], 2)
    assert bends.var() == pytest.approx((1 / fit.precision["period"]).mean(), rel=0.1)
    assert projection.life_expectancy().point.shape == (3, 1)


@unconverged
def test_causes_panels_unequal_ages_and_seeds(harmonised):
    m = harmonised.select(years=(2010, None)).group({"cancer": ["cancer"]})
    panel = ct.Panel([m, dataclasses.replace(m, sex="female")])
    fits = ct.bayesian_apc(panel, prior="rw2", exclude=[2015], **SHORT)
    assert fits.series().shape == (10, 2)
    np.testing.assert_allclose(fits["male"].fitted[-6:], m.rates.sum(axis=0)[-6:], rtol=0.15)
    assert list(fits.project(2, paths=5)) == list(panel)
    first, second = (ct.bayesian_apc(m, by_cause=True, seed=3, **SHORT) for _ in range(2))
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame())
    assert first.project(2, paths=5).causes == m.causes


@pytest.mark.parametrize(
    ("options", "message"),
    [({"prior": "rw3"}, "prior"), ({"hyperprior": (1, -1)}, "positive"), ({"chains": 1}, "chains")],
)
def test_bad_options(options, message):
    with pytest.raises(ct.DataError, match=message):
        ct.bayesian_apc(simulated(0)[0], **options)


def test_against_bamp(shared):
    panel = ct.read(shared / "data" / "portugal", years=(1995, 2016))
    for case in json.loads((shared / "reference" / "bayesian_apc_bamp.json").read_text()):
        m = panel["PRT", case["sex"]].select(ages=(30, 84), causes=[case["cause"]])
        medians = [each[1] for each in case["precision_quantiles_5_50_95"].values()]
        np.testing.assert_allclose(ct.bayesian_apc(m).precision.median(), medians, rtol=0.15)
        assert ct.bayesian_apc(m.select(years=(1995, 2011)), prior="rw2").converged
