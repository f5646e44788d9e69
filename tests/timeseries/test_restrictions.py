import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import causetrends as ct
from tests.builders import simulate_vecm

CLOSED_FORM = {
    "exclude_c": "beta[c] = 0",
    "opposite_b_d": "beta[b] = -beta[d]",
    "exogenous_d": "alpha[d]=0",
    "no_trend": "beta[trend] = 0",
}
IDENTITY = ["beta[1, a] = 1", "beta[1, b] = 0", "beta[2, a] = 0", "beta[2, b] = 1"]
# gretl iterates for these.
ITERATED = {
    "exclude_c_exogenous_d": ["beta[c] = 0", "alpha[d] = 0"],
    "stationary_b": "stationary[b]",
    "trend_stationary_b": "stationary[b]",
    "by_relation": [*IDENTITY, "beta[1, d] = 0", "alpha[2, a] = 0"],
    "across_relations": [*IDENTITY, "beta[ec1, c] = beta[ec2, d]"],
}


def fit_for(y, name):
    case = "restricted_trend" if "trend" in name else "constant"
    return ct.vecm(y, rank=2, lags=2, deterministic=case)


@pytest.mark.parametrize("name", CLOSED_FORM)
def test_closed_forms_against_frozen_gretl(y, gretl, name):
    test, expected = fit_for(y, name).test(CLOSED_FORM[name], bootstrap=0), gretl[name]
    np.testing.assert_allclose([test.statistic, test.p_value], expected["test"], rtol=1e-6)
    pi = np.array(expected["alpha"]) @ np.array(expected["beta"]).T
    np.testing.assert_allclose(test.fit.alpha @ test.fit.beta.T, pi, atol=1e-8)


@pytest.mark.parametrize("name", ITERATED)
def test_iterated_fits_against_frozen_gretl(y, gretl, name):
    """gretl stops iterating earlier, so our likelihood must be no lower and the rest close."""
    test, expected = fit_for(y, name).test(ITERATED[name], bootstrap=0), gretl[name]
    assert 0 <= test.fit.loglik - expected["loglik"] < 2e-4
    assert test.p_value == pytest.approx(expected["test"][1], rel=1e-3)
    if "relation" in name:
        np.testing.assert_allclose(test.fit.beta, expected["beta"], atol=2e-4)
        variance = test.fit.beta_se.to_numpy().T.ravel() ** 2
        np.testing.assert_allclose(variance, expected["beta_variance"], rtol=2e-3, atol=1e-12)


def test_each_series_against_frozen_urca(y, urca):
    found = ct.vecm(y, rank=2, lags=2).test_each(bootstrap=0).table["statistic"].unstack(0)
    np.testing.assert_allclose(found, urca[found.columns], rtol=1e-6)


def test_against_gretl_on_real_series(reference):
    y, gretl, _ = reference
    rules = {
        "exclude_respiratory": "beta[respiratory] = 0",
        "weakly_exogenous_cancer": "alpha[cancer] = 0",
        "circulatory_equals_minus_external": "beta[circulatory] + beta[external] = 0",
    }
    for name, expected in gretl["restrictions_lags1_rank2_constant"].items():
        test = ct.vecm(y, rank=2).test(rules[name], bootstrap=0)
        np.testing.assert_allclose(
            [test.statistic, test.p_value], [expected["lr"], expected["p"]], rtol=1e-6
        )


def test_relations_in_their_own_spaces_against_a_general_optimiser(y):
    levels, changes = (z - z.mean(axis=0) for z in (y.to_numpy()[:-1], np.diff(y, axis=0)))

    def misfit(free):
        relations = levels @ [[1, 0], [0, 1], [free[0], 0], [0, free[1]]]
        errors = changes - relations @ np.linalg.lstsq(relations, changes)[0]
        return np.linalg.slogdet(errors.T @ errors)[1]

    # This likelihood has a second, lower peak near (-1.1, -0.9).
    best = optimize.brute(misfit, [(-2, 1)] * 2, Ns=40, finish=None)
    best = optimize.minimize(misfit, best, method="Nelder-Mead", tol=1e-12).x
    fit = ct.vecm(y, rank=2, restrictions=[*IDENTITY, "beta[1, d] = 0", "beta[2, c] = 0"])
    np.testing.assert_allclose(
        [fit.beta.loc["c", "ec1"], fit.beta.loc["d", "ec2"]], best, rtol=1e-5
    )


@given(st.integers(0, 1000), st.sampled_from(["s0", "s1", "s2", "s3"]))
def test_the_same_hypothesis_written_three_ways_gives_one_statistic(seed, name):
    y = simulate_vecm(
        [[-0.5, 0], [0, -0.4], [0.1, 0], [0, 0]], [[1, 0], [0, 1], [-1, 0], [0.3, -1]], 50, seed
    )
    first, second = (
        (other for other in ("s0", "s1", "s2") if other != name) if name != "s3" else ("s0", "s1")
    )
    scale = [f"beta[1, {first}] = 1", f"beta[2, {second}] = 1"]
    linked = [f"beta[1, {name}] = beta[2, {name}]", f"beta[1, {name}] + beta[2, {name}] = 0"]
    forms = ([f"beta[{name}] = 0"], [f"beta[{name}] = 0", *scale], [*linked, *scale])
    tests = [ct.vecm(y, rank=2).test(rules, bootstrap=0) for rules in forms]
    assert {test.df for test in tests} == {2}
    np.testing.assert_allclose([test.statistic for test in tests], tests[0].statistic, atol=1e-5)


def test_identifying_restrictions_give_the_normalised_model_and_no_test(y):
    fit = ct.vecm(y, rank=2)
    same = fit.restrict(IDENTITY)
    np.testing.assert_allclose(same.beta, fit.beta, atol=1e-7)
    np.testing.assert_allclose(same.beta_se, fit.beta_se, atol=1e-7)
    with pytest.raises(ct.DataError, match="nothing to test"):
        fit.test(IDENTITY)


def test_a_stationary_series_is_its_own_relation_and_the_rest_is_identified(y):
    fit = ct.vecm(y, rank=2, restrictions="stationary[b]")
    np.testing.assert_allclose(fit.beta.loc[["a", "b"]], [[0, 1], [1, 0]], atol=1e-12)
    assert fit.beta_se.notna().all(axis=None)


@pytest.mark.parametrize(
    "rules",
    [
        ["alpha[d] = 0"],
        ["alpha[d] = 0", "stationary[b]"],
        ["alpha[1, d] = 0", "alpha[d] = 0", *ITERATED["across_relations"]],
    ],
)
def test_a_weakly_exogenous_series_is_forecast_by_its_drift(y, rules):
    forecast = ct.vecm(y, rank=2, restrictions=rules).forecast(5, paths=100)
    np.testing.assert_allclose(
        forecast.point["d"], y["d"].iloc[-1] + y["d"].diff().mean() * np.arange(1, 6)
    )
    assert np.isfinite(forecast.paths).all()


def test_tests_nest(y):
    fit = ct.vecm(y, rank=2)
    first = fit.test("beta[c] = 0", bootstrap=0)
    second, both = (
        first.fit.test("alpha[d] = 0", bootstrap=0),
        fit.test(["beta[c] = 0", "alpha[d] = 0"], bootstrap=0),
    )
    assert first.statistic + second.statistic == pytest.approx(both.statistic)
    assert first.df + second.df == both.df


def test_each_series_finds_the_known_structure():
    y = simulate_vecm(
        [[-0.7, 0], [0, -0.7], [0, 0], [0, 0]], [[1, 0], [0, 1], [0, -1], [0, 0]], 200, seed=0
    )
    table = ct.vecm(y, rank=2).test_each(bootstrap=199).table
    accepted = table.index[table["bootstrap_p"] > 0.01].tolist()
    assert accepted == [
        ("exclusion", "s3"),
        ("stationarity", "s0"),
        ("weak_exogeneity", "s2"),
        ("weak_exogeneity", "s3"),
    ]


@pytest.mark.parametrize(
    "rules",
    [
        ["beta[s3] = 0"],
        ["stationary[s0]"],
        ["stationary[s0]", "beta[2, s0] = 0", "alpha[1, s1] = 0"],
    ],
)
def test_in_a_long_sample_the_bootstrap_agrees_with_the_chi_square(rules):
    y = simulate_vecm(
        [[-0.7, 0], [0, -0.7], [0, 0], [0, 0]], [[1, 0], [0, 1], [0, -1], [0, 0]], 600, seed=2
    )
    test = ct.vecm(y, rank=2, deterministic="restricted_trend").test(rules, bootstrap=599)
    assert test.bootstrap_p == pytest.approx(test.p_value, abs=0.06)


def test_the_papers_model_gives_stationary_series_a_zero_row():
    y = simulate_vecm([[-0.9, 0], [0, -0.7], [0, 0]], [[1, 0], [0, 1], [0, -1]], 100, seed=1)
    paper, default = ct.select_model(y, stationary="excluded"), ct.select_model(y)
    assert (paper.johansen.names, paper.rank, default.rank) == (("s1", "s2"), 1, 2)
    assert paper.fit.beta["ec1"].tolist() == pytest.approx([0, 1, -1], abs=0.05)
    assert paper.fit.beta.loc["s0", "ec1"] == 0


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("beta[e] = 0", "Unknown series 'e'"),
        ("beta[3, a] = 0", "numbered 1 to 2"),
        ("beta[a] * beta[b] = 0", "cannot be read from"),
        ("beta[a] beta[b] = 0", "cannot be read from"),
        ("beta[a] = 0 = 1", "cannot be read from"),
        ("beta[a]", "must be an equation"),
        ("beta[a] = alpha[a]", "either alpha or beta"),
        ("alpha[a] = 1", "Loadings can only"),
        ("beta[a] = beta[1, b]", "every term"),
        (["beta[1, a] = 0", "beta[1, a] = 1"], "contradict"),
        (["beta[a] = 0", "beta[b] = 0", "beta[c] = 0"], "no room for 2"),
        (["alpha[a] = 0", "alpha[b] = 0", "alpha[c] = 0"], "no room for 2"),
        (["stationary[a]", "stationary[b]", "stationary[c]"], "numbered 1 to 2"),
    ],
)
def test_bad_restrictions(y, rules, message):
    with pytest.raises(ct.DataError, match=message):
        ct.vecm(y, rank=2, restrictions=rules)


def test_factors_and_awkward_names(y):
    fit = ct.vecm(
        y.rename(columns={"a": "1, heart - men [log]"}),
        rank=1,
        restrictions="2 * beta[1, heart - men [log]] = .5 beta[b]",
    )
    assert fit.beta["ec1"].iloc[:2].tolist() == pytest.approx([1, 4])
