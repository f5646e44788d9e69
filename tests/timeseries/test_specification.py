import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import VECM

import causetrends as ct
from causetrends.timeseries.system.diagnostics import _arch, residual_cautions
from tests.builders import random_walks, simulate_vecm


def statistics(result):
    return result.to_frame().query("form == 'level'").set_index(["series", "test"])["statistic"]


def test_unit_roots_against_urca(reference):
    y, _, urca = reference
    found = statistics(ct.unit_roots(y))
    for name, expected in urca["unit_roots"].items():
        assert found[name, "ADF"] == pytest.approx(expected["adf_trend_lags1"], abs=1e-6)
        assert found[name, "KPSS"] == pytest.approx(expected["kpss_trend_lags3"], abs=1e-6)
        assert found[name, "PP"] == pytest.approx(expected["pp_tau_trend_lags3"], abs=0.1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    ("case", "trend"), [("none", "n"), ("restricted_constant", "c"), ("trend", "ct")]
)
def test_adf_against_statsmodels(y, case, trend):
    found = statistics(ct.unit_roots(y[["a"]], deterministic=case))["a", "ADF"]
    assert found == pytest.approx(adfuller(y["a"], 1, trend, autolag=None)[0])


def test_verdicts_on_known_orders_of_integration():
    noise = np.random.default_rng(0).standard_normal((200, 3))
    y = pd.DataFrame(
        {
            "a": noise[:, 0] + np.arange(200),
            "b": noise[:, 1].cumsum(),
            "c": noise[:, 2].cumsum().cumsum(),
        }
    )
    result = ct.unit_roots(y)
    assert list(result.verdict) == ["I(0)", "I(1)", "I(2) or more"]
    assert result.stationary == ["a"]
    assert len(result.to_frame()) == 3 * 2 * 3


def test_unit_roots_refuses_what_it_cannot_test(y):
    with pytest.raises(ct.FitError, match="line is constant or an exact trend"):
        ct.unit_roots(y.assign(line=0.3 * y.index))
    with pytest.raises(ct.FitError, match="need 12 years"):
        ct.unit_roots(y.head(8))


def test_lag_criteria_against_statsmodels(y):
    expected = VAR(y.to_numpy()).select_order(4, trend="c").ics
    found = ct.select_lags(y, max_lags=4).to_frame()
    for ours, theirs in (("aic", "aic"), ("hq", "hqic"), ("sc", "bic"), ("fpe", "fpe")):
        np.testing.assert_allclose(found[ours], expected[theirs][1:])


def test_lag_choice_against_vars(reference):
    y, _, r = reference
    assert list(ct.select_lags(y).selected.values()) == list(r["lag_choice_max4_constant"].values())


def test_short_samples_try_fewer_lags():
    assert len(ct.select_lags(random_walks(5, 25, 0)).criteria) == 2
    steps = [ct.Step(year) for year in (1960, 1975, 1990)]
    assert len(ct.select_lags(random_walks(5, 55, 0), dummies=steps).criteria) == 2


def test_diagnostics_against_vars(reference):
    y, _, r = reference
    found = ct.vecm(y, rank=2, lags=2).diagnostics().table["statistic"]
    names = ["portmanteau_adjusted_15", "jarque_bera", "skewness", "kurtosis"]
    np.testing.assert_allclose(
        found[["portmanteau(15)", "normality", "skewness", "kurtosis"]],
        [r["lags2_rank2_constant"][name] for name in names],
        rtol=1e-6,
    )


def test_diagnostics_against_statsmodels(y):
    other = VECM(y.to_numpy(), k_ar_diff=1, coint_rank=2, deterministic="co").fit()
    table = ct.vecm(y, rank=2, lags=2).diagnostics().table
    expected = {
        "portmanteau(15)": other.test_whiteness(15, adjusted=True),
        "normality": other.test_normality(),
    }
    for name, test in expected.items():
        found = table.loc[name, ["statistic", "df", "p_value"]].astype(float)
        np.testing.assert_allclose(found, [test.test_statistic, test.df, test.pvalue], rtol=1e-6)


def test_lm_and_arch_against_frozen_gretl(y, gretl):
    fit = ct.var(y, lags=2)
    found = fit.diagnostics().table.loc[["LM(1)", "LM(2)"], ["statistic", "p_value"]]
    np.testing.assert_allclose(found, gretl["var"]["lm"], rtol=1e-6)
    # gretl puts zeros before the sample, where we drop the first year.
    arch = _arch(np.vstack([np.zeros(4), fit.residuals]), 1)
    np.testing.assert_allclose(
        [arch["statistic"], arch["p_value"]], gretl["var"]["arch"], rtol=1e-6
    )


def test_tests_without_degrees_of_freedom_are_named_and_not_decided():
    result = ct.vecm(random_walks(5, 20, 0), rank=1).diagnostics()
    assert result.skipped == ("portmanteau(25)", "ARCH(1)")
    assert np.isfinite(result.table["p_value"]).all()


def test_the_procedure_ends_in_a_vecm_or_a_mixed_var():
    related = simulate_vecm([[-0.7], [0]], [[1], [-1]], 80, seed=0)
    assert ct.select_model(related).fit.rank == 1
    mixed = simulate_vecm([[-0.9], [0]], [[1], [0]], 80, seed=0)
    fit = ct.select_model(mixed, rank=0).fit
    assert (fit.differences, fit.deterministic) == (("s1",), "restricted_trend")


@pytest.mark.parametrize(("model", "name"), [("auto", "VECM"), ("vecm", "VECM"), ("var", "VAR")])
def test_forecast_in_one_call(model, name):
    y = simulate_vecm([[-0.7], [0]], [[1], [-1]], 80, seed=0)
    forecast = ct.forecast(y, 5, model=model, seed=0)
    assert name in forecast.model
    assert list(forecast.point.index) == list(range(2030, 2035))


def test_a_caution_on_residuals_names_the_failed_assumption_and_a_remedy():
    def cautions(y):
        fit = ct.vecm(y, rank=0)
        return residual_cautions(fit.diagnostics(), fit.residuals, 0.001)

    y = random_walks(2, 80, 0)
    assert cautions(y) == []
    [step] = cautions(y.assign(s1=y["s1"] + 0.5 * (y.index >= 1990)))
    assert step.topic == "The residuals of the VECM or VAR are not normal."
    assert step.finding.endswith("The largest residual is that of s1 in 1990.")
    assert "impulses or steps" in step.advice
    [memory] = cautions(y.rolling(2).mean().dropna())
    assert "autocorrelated" in memory.topic
    assert "LM(1)" in memory.finding
    assert "raise lags" in memory.advice
