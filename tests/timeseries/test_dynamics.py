import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import coint
from statsmodels.tsa.vector_ar.vecm import VECM

import causetrends as ct
from tests.builders import random_walks, simulate_vecm


@pytest.fixture
def fit(y):
    return ct.vecm(y, rank=2, lags=2)


@pytest.fixture
def other(y):
    return VECM(y.to_numpy(), k_ar_diff=1, coint_rank=2, deterministic="co").fit()


def test_responses_against_statsmodels(fit, other):
    point = fit.impulse_responses(6, bootstrap=0).point
    for position, shock in enumerate(fit.y):
        np.testing.assert_allclose(
            point.loc[shock], other.irf(6).orth_irfs[..., position], atol=1e-9
        )


def test_variance_shares_against_frozen_gretl(fit, gretl):
    expected = np.reshape(gretl["dynamics"]["decomposition"], (8, 4, 4)).swapaxes(0, 1)
    np.testing.assert_allclose(fit.variance_decomposition(8), expected.reshape(-1, 4), atol=1e-8)


def test_against_vars_on_real_series(reference):
    y, _, r = reference
    fit, expected = ct.vecm(y, rank=2, lags=2), r["lags2_rank2_constant"]
    found = fit.impulse_responses(5, bootstrap=0).point.loc["circulatory"]
    np.testing.assert_allclose(
        found, expected["orthogonal_irf_of_first_series_steps_0_5"], rtol=1e-6
    )
    shares = fit.variance_decomposition(10).loc["infectious", 10]
    np.testing.assert_allclose(shares, expected["fevd_of_last_series_step_10"], rtol=1e-6)


def test_a_generalised_shock_is_the_orthogonal_one_of_that_series_put_first(y, fit):
    first = ct.vecm(y[["c", "a", "b", "d"]], rank=2, lags=2).impulse_responses(bootstrap=0)
    generalised = fit.impulse_responses(kind="generalised", bootstrap=0)
    np.testing.assert_allclose(
        generalised.point.loc["c"], first.point.loc["c"][y.columns], atol=1e-9
    )


def test_bands_in_a_long_sample_are_the_asymptotic_ones():
    y = simulate_vecm([[-0.5, 0.1], [0.2, -0.6]], np.eye(2), 1500, seed=0)
    found = ct.var(y).impulse_responses(3, bootstrap=1500)
    expected = 1.96 * VAR(y.to_numpy()).fit(1).irf(3).stderr(orth=True)[..., 0]
    np.testing.assert_allclose((found.upper - found.lower).loc["s0"] / 2, expected, rtol=0.12)


def test_granger_causality_against_an_f_test_in_statsmodels(y, fit):
    lagged = pd.concat([y.shift(lag).add_suffix(str(lag)) for lag in (1, 2, 3)], axis=1)
    regression = OLS(y["b"], lagged.assign(constant=1), missing="drop").fit()
    for leader, null in {"d": "d1, d2", "all others": "a1, a2, c1, c2, d1, d2"}.items():
        found, expected = fit.granger_causality().table.loc[(leader, "b")], regression.f_test(null)
        assert found["statistic"] == pytest.approx(expected.fvalue)
        assert found["p_value"] == pytest.approx(expected.pvalue)


def test_granger_causality_finds_the_known_direction():
    p = (
        ct.vecm(simulate_vecm([[-0.8], [0]], [[1], [-1]], 100, 0), rank=1)
        .granger_causality()
        .p_values()
    )
    assert p.loc["s1", "s0"] < 0.001 < 0.05 < p.loc["s0", "s1"]


def test_common_trends_span_gonzalo_and_grangers_eigenvectors(y):
    found = ct.vecm(y, rank=2).common_trends()
    moments = np.cov(np.c_[np.diff(y, axis=0), y.to_numpy()[:-1]].T)
    s00, s01, s11 = moments[:4, :4], moments[:4, 4:], moments[4:, 4:]
    smallest = linalg.eigh(s01 @ np.linalg.solve(s11, s01.T), s00)[1][:, :2]
    assert linalg.subspace_angles(found.weights, smallest).max() < 1e-7
    np.testing.assert_allclose(found.permanent @ ct.vecm(y, rank=2).beta, 0, atol=1e-10)
    np.testing.assert_allclose(found.transitory @ found.weights, 0, atol=1e-10)


def test_common_trends_at_the_extreme_ranks(y):
    np.testing.assert_allclose(ct.vecm(y, rank=0).common_trends().trends, y)
    with pytest.raises(ct.FitError, match="no common trends"):
        ct.vecm(y, rank=4).common_trends()


def test_the_half_life_of_a_first_order_relation():
    fit = ct.vecm(simulate_vecm([[-0.1], [0.05]], [[1], [-1]], 400, 0), rank=1)
    decay = 1 + fit.beta["ec1"] @ fit.alpha["ec1"]
    assert fit.half_lives()["ec1"] == pytest.approx(np.log(0.5) / np.log(decay))
    explosive = ct.vecm(simulate_vecm([[0.08], [0]], [[1], [-1]], 60, 0), rank=1)
    assert explosive.half_lives()["ec1"] == np.inf
    assert "explosive" in explosive.summary()


def test_companion_roots_against_statsmodels(y):
    expected = np.sort(1 / np.abs(VAR(y.to_numpy()).fit(2).roots))[::-1]
    np.testing.assert_allclose(ct.var(y, lags=2).roots["modulus"], expected)


@pytest.mark.parametrize(("year", "dummies"), [(1990, []), (2005, [ct.Step(1995)])])
def test_recursive_eigenvalues_are_those_of_the_shorter_sample(y, year, dummies):
    fit = ct.vecm(y, rank=1, lags=2, dummies=[ct.Step(1995)])
    expected = ct.johansen(y.loc[:year], lags=2, dummies=dummies, bootstrap=0).eigenvalues
    np.testing.assert_allclose(
        fit.recursive_eigenvalues().eigenvalues.loc[year], expected, rtol=1e-7
    )


def test_unit_root_tests_against_frozen_urca_and_the_extra_ones_do_not_vote(y, urca):
    result = ct.unit_roots(y, extra=["DF-GLS", "Zivot-Andrews"])
    found = result.table.query("form == 'level'").pivot(index="series", columns="test")["statistic"]
    np.testing.assert_allclose(
        found[["ADF", "KPSS", "DF-GLS", "Zivot-Andrews"]],
        urca[["adf", "kpss", "df_gls", "zivot_andrews"]],
        rtol=1e-6,
    )
    pd.testing.assert_series_equal(result.verdict, ct.unit_roots(y).verdict)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_engle_granger_against_statsmodels(y):
    expected = coint(y["b"], y[["a", "c", "d"]], maxlag=1, autolag=None)[0]
    assert ct.engle_granger(y, dependent="b").statistic == pytest.approx(expected)


@pytest.mark.parametrize("test", [ct.engle_granger, ct.phillips_ouliaris])
def test_single_equation_tests_on_known_systems(test):
    related = test(simulate_vecm([[-0.8], [0]], [[1], [-2]], 150, seed=0))
    assert related.p_value < 0.01
    assert related.relation["s1"] == pytest.approx(-2, abs=0.05)
    assert test(random_walks(2, 150, seed=0)).p_value > 0.05


def test_figures_draw_their_results(fit):
    responses = fit.impulse_responses(4, bootstrap=39)
    np.testing.assert_allclose(
        responses.plot().axes[1].lines[2].get_ydata(), responses.point.loc["c"]["b"]
    )
    assert len(fit.recursive_eigenvalues().plot().axes[0].lines) == 4
    assert fit.common_trends().plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("case", ["restricted_trend", "trend"])
def test_the_transitory_part_has_no_trend_and_no_step(case):
    y = simulate_vecm([[-0.6], [0]], [[1], [-1]], 80, seed=0)
    moved = y.assign(s0=y["s0"] + 0.05 * np.arange(80) + 3 * (y.index >= 1985))
    plain, found = (
        ct.vecm(each, rank=1, deterministic=case, dummies=[ct.Step(1985)]).common_trends()
        for each in (y, moved)
    )
    np.testing.assert_allclose(found.transitory.diff()[1:], plain.transitory.diff()[1:], atol=1e-9)
    assert found.transitory["s0"].std() < 0.08
    np.testing.assert_allclose(found.permanent + found.transitory, moved)


def test_a_root_near_one_warns():
    fit = ct.vecm(simulate_vecm([[-0.005], [0]], [[1], [-1]], 1500, seed=0), rank=1)
    with pytest.warns(ct.CauseTrendsWarning, match="root of 0.99"):
        assert "not transitory" in fit.common_trends().summary().replace("\n", " ")
    assert "root of 0.99" in fit.summary()


def test_the_relations_are_drawn(y):
    fit = ct.vecm(y, rank=2)
    np.testing.assert_allclose(
        fit.plot_relations().axes[1].lines[1].get_ydata(), fit.relations["ec2"]
    )
