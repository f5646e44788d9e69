"""2020-2022 are a passing shock, unless the user says otherwise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import mortality

PANDEMIC = [2020, 2021, 2022]
AGES = [*(f"{age}-{age + 4}" for age in range(50, 85, 5)), "85+"]
MODELS = ["auto", "vecm", "var", "arima", "drift", "lc", "apc", "breakpoint", "gompertz"]
MODELS += [ct.model("psplines", smoothing=1000), ct.model("bayesian_apc", draws=20)]
# Twenty draws do not converge, and need not.
pytestmark = pytest.mark.filterwarnings("ignore:.*converge")


def population(last, shock=0.0, first=1990):
    """The shock strikes the last cause, and the old most."""
    rng, time = np.random.default_rng(0), np.arange(35)
    walks = (0.01 * rng.standard_normal((3, 1, 35)) - 0.015).cumsum(axis=2)
    rates = np.exp(-6 + 0.45 * np.arange(8)[:, None] + walks)
    deaths = rng.poisson(1e6 * rates) * 1.0
    deaths[-1] *= 1 + shock * np.linspace(0.5, 1, 8)[:, None] * np.isin(1990 + time, PANDEMIC)
    m = mortality(deaths, 1e6, AGES, ["cancer", "heart", "other"], first_year=1990)
    return m.select(years=(first, last))


def projected(m, model="auto", **options):
    spec = ct.model(model) if isinstance(model, str) else model
    return ct.project(m, 4, model=spec.for_backtests().within(bootstrap=0), paths=6, **options)


@pytest.mark.parametrize("model", MODELS, ids=lambda each: getattr(each, "label", each))
def test_the_size_of_the_shock_does_not_reach_the_projection(model):
    last = 2024 if model in ("drift", "apc", "gompertz") else 2021
    small, large = (projected(population(last, shock), model) for shock in (0.3, 0.9))
    # A fitted VECM needs the years' own levels, which weigh a little in the ages' trends.
    np.testing.assert_allclose(large.rates, small.rates, rtol=1e-3 if model == "vecm" else 1e-6)
    assert 'pandemic="ordinary" to fit those years' in " ".join(large.notes)
    assert large.years[0] == last + 1


@pytest.mark.parametrize("model", ["drift", "lc"])
@pytest.mark.filterwarnings("ignore::causetrends.CauseTrendsWarning")
def test_ordinary_years_carry_the_shock_on(model):
    m = population(2021, 0.9)
    ordinary = projected(m, model, pandemic="ordinary")
    assert ordinary.rates.sum() > 1.2 * projected(m, model).rates.sum()
    assert "2020-2021 as ordinary" in ordinary.doubts[0]


@pytest.mark.parametrize(
    "model", ["gompertz", ct.model("psplines", smoothing=1000)], ids=["gompertz", "psplines"]
)
def test_knots_and_cohort_bands_end_with_the_last_ordinary_year(model):
    earlier, later = (
        ct.project(population(last), 2023 - last, model=model, paths=2) for last in (2019, 2022)
    )
    np.testing.assert_allclose(later.rates[..., 0], earlier.rates[..., -1], rtol=1e-6)


def test_li_lee_and_the_indexes_of_a_fit():
    m = population(2024, 0.5)
    fit = ct.li_lee(ct.Panel([m, replace(population(2024), sex="female")]))
    assert fit["male"].kappa.loc[PANDEMIC].isna().all(axis=None)
    y = ct.gapc(m, by_cause=True).series()
    np.testing.assert_allclose(y.loc[2021], (y.loc[2019] + y.loc[2023]) / 2)
    assert ct.gapc(population(2021)).series().index[-1] == 2019


def test_the_users_own_account_wins():
    m = population(2024, 0.5)
    declared = ct.model("drift", impulses=2021).fit(m).dummies
    assert sorted(dummy.year for dummy in declared) == PANDEMIC
    assert ct.model("drift", steps=2020).fit(m).dummies == [ct.Step(2020)]
    assert ct.breakpoint_glm(m, year=2020).excluded == ()
    assert ct.breakpoint_glm(m, year=2010, exclude=[2000, 2020]).excluded == (2000, *PANDEMIC)


def test_years_that_cannot_be_spared_are_kept():
    for found in (
        ct.psplines(population(2021, first=2021)),
        ct.gapc(population(2023, first=2021)),
        ct.breakpoint_glm(population(2022), year=2018),
        projected(population(2021, first=2012)),
    ):
        assert "too few other years" in " ".join(found.notes)


@pytest.mark.parametrize("model", ["drift", "lc", "breakpoint"])
def test_a_share_of_the_excess_lasts(model):
    m = population(2021, 0.6)
    none, half, whole = (projected(m, model, pandemic_lasting=share) for share in (0, 0.5, 1))
    assert (whole.origin.rates[0] * 1e6).sum() == pytest.approx(m.deaths[..., -1].sum())
    excess = m.deaths[..., -1].sum() / population(2021).deaths[..., -1].sum()
    np.testing.assert_allclose(whole.rates / none.rates, excess, rtol=0.03)
    np.testing.assert_allclose(half.paths, (none.paths + whole.paths) / 2)
    later = projected(population(2024), model, pandemic_lasting=1)
    assert "changes nothing" in later.notes[-1]


@pytest.mark.parametrize("options", [{"pandemic": "gone"}, {"pandemic_lasting": 25}])
def test_a_bad_option_is_refused(options):
    with pytest.raises(ct.DataError, match="pandemic"):
        ct.project(population(2019), 3, **options)


@pytest.mark.parametrize("model", ["auto", "lc_by_cause"])
def test_a_covid_group_ends_with_the_pandemic(model):
    calm, struck = population(2022), population(2022, 0.6)
    covid = (struck.deaths - calm.deaths)[-1:]
    m = replace(calm, causes=("covid", *calm.causes), deaths=np.concatenate([covid, calm.deaths]))
    found = projected(m, model)
    assert not found.paths[:, 0].any()
    np.testing.assert_allclose(found.rates[1:], projected(calm, model).rates, rtol=1e-6)
    assert projected(m, model, pandemic_lasting=1).rates.sum() > 1.1 * found.rates.sum()


def test_what_rests_on_a_projection_forgets_the_shock():
    life = pd.DataFrame({"sex": ["male"], "age": 65, "pension": 1})

    def results(shock):
        found = projected(m := population(2021, shock), "drift")
        np.testing.assert_array_equal(found.origin.data.deaths, m.deaths)
        assert found.forecast.history.equals(ct.standardise(m, log=True))
        held = ct.apply_scenario(found, ct.Follow(pd.DataFrame({"cause": ["other"], "change": 0})))
        cohort = found.life_expectancy([65], kind="cohort").point.iloc[0, 0]
        return held.rates.sum(), cohort, ct.annuity(life, found).to_frame().iloc[0, -1]

    np.testing.assert_allclose(results(0.9), results(0.1), rtol=1e-6)


def test_a_backtest_from_within_the_pandemic():
    m = population(2024, 0.9)
    models = {"passing": "drift", "ordinary": ct.model("drift", pandemic="ordinary")}
    records = ct.backtest(m, models, origins=[2019, 2021], horizon=3, paths=20).records
    errors = records.query("origin == 2021 and year == 2024").groupby("model")["percentage_error"]
    sizes = errors.agg(lambda each: each.abs().mean())
    assert sizes["passing"] < 0.3 * sizes["ordinary"]


def test_a_studys_tests_pass_over_the_pandemic(tmp_path):
    population(2024, 0.5).to_frame().to_csv(path := tmp_path / "deaths.csv", index=False)
    [found] = ct.run_study(ct.Study(source=path, bootstrap=0), forecasts=False).populations.values()
    assert found.cointegration.fit.dummies == tuple(map(ct.Impulse, PANDEMIC))


def test_the_pandemic_is_no_coding_step():
    assert ct.scan_coding(population(2022, 0.9)).years == ()
    calm, struck = (ct.comparability(population(2024, s), breaks=[2019]) for s in (0, 0.9))
    np.testing.assert_allclose(struck.overall["ratio"], calm.overall["ratio"], atol=0.002)


def test_arima_interpolates_outliers_and_starts_before_the_last():
    y = ct.standardise(population(2021, 0.9), log=True)
    bridged = y.loc[:2019].copy()
    bridged.loc[2000] = (y.loc[1999] + y.loc[2001]) / 2
    dummies = list(map(ct.Impulse, (2000, 2020, 2021)))
    found = ct.arima(y, order=(0, 1, 0), dummies=dummies).forecast(3)
    np.testing.assert_allclose(
        found.paths, ct.arima(bridged, order=(0, 1, 0)).forecast(5).paths[:, 2:]
    )
    assert list(found.point.index) == [2022, 2023, 2024]


def test_plain_series_that_end_in_an_outlier_get_a_note(run, tmp_path):
    y = ct.standardise(population(2021, 0.5), log=True)
    found = ct.forecast(y, 2, model="drift", paths=2)
    assert found.point.loc[2022, "other"] > y.loc[2019, "other"] + 0.2
    assert "other in 2020-2021" in found.notes[-1]
    assert "[Impulse(2020), Impulse(2021)]" in found.notes[-1]
    assert not ct.forecast(y.loc[:2019], 2, model="drift", paths=2).notes
    y.to_csv(path := tmp_path / "series.csv")
    command = ["forecast", path, "--model", "drift", "--paths", 20]
    assert "--impulses 2020,2021" in "".join(run(*command)[1:])
    code, *printed = run(*command, "--impulses", "2020,2021")
    assert (code, "end in an outlier" in "".join(printed)) == (0, False)
