import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize

import causetrends as ct
from tests.builders import ABRIDGED, lee_carter, mortality

# The simulated years run past 2019.
ordinary_fit = partial(ct.gapc, pandemic="ordinary")

FIVE_YEAR = [f"{age}-{age + 4}" for age in range(30, 85, 5)]
X = np.arange(60.0, 72)
ONE, OLD, YOUNG = X**0, X - X.mean(), (X.mean() - X).clip(0)
# Whether there is an alpha, the period loadings, and the cohort loading.
LINEAR = {
    "apc": (True, [ONE], ONE),
    "cbd": (False, [ONE, OLD], None),
    "m6": (False, [ONE, OLD], ONE),
    "m7": (False, [ONE, OLD, OLD**2], ONE),
    "m8": (False, [ONE, OLD], 71 - X),
    "plat": (True, [ONE, OLD, YOUNG], ONE),
    "plat_reduced": (True, [ONE, OLD], ONE),
    "m10": (True, [ONE, OLD, YOUNG], None),
    "m11": (True, [ONE, OLD, YOUNG, OLD**2], ONE),
    "m12": (True, [ONE, OLD, YOUNG], 71 - X),
    "m13": (True, [ONE, OLD, YOUNG + YOUNG**2], ONE),
}


def dense_glm(m, static, period, cohort, link, weights, width=1):
    """The model as an ordinary GLM on a basis of its design matrix, and that matrix's rank."""
    age, year = np.indices(m.exposure.shape).reshape(2, -1)

    def dummies(labels):
        return (labels[:, None] == np.unique(labels)) * 1.0

    columns = [dummies(age)] * static + [each[age, None] * dummies(year) for each in period]
    if cohort is not None:
        columns.append(cohort[age, None] * dummies(year - width * age))
    kept = weights.ravel() > 0
    design = linalg.orth(np.hstack(columns)[kept])
    deaths, exposure = m.deaths.ravel()[kept], m.exposure.ravel()[kept]
    options = {"freq_weights": weights.ravel()[kept]}
    if link == "log":
        glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposure, **options)
    else:
        outcomes = np.column_stack([deaths, exposure - deaths / 2])
        glm = sm.GLM(outcomes, design, sm.families.Binomial(), **options)
    return glm.fit(), design.shape[1]


@pytest.mark.parametrize("name", LINEAR)
def test_linear_models_match_statsmodels_with_holes_and_weights(name):
    m = lee_carter(0, range(60, 72), years=10, cohort=0.05)[0]
    weights = np.ones(m.exposure.shape)
    weights[3, 4], weights[7] = 0, 2 * weights[7]
    fit = ct.gapc(m, name, weights=weights, exclude=[2006], clip=1)
    weights[:, 6] = weights[0, -1] = weights[-1, 0] = 0
    theirs, rank = dense_glm(m, *LINEAR[name], fit.link, weights)
    assert fit.converged
    assert fit.deviance == pytest.approx(theirs.deviance, rel=1e-8)
    assert fit.loglik == pytest.approx(theirs.llf, rel=1e-8)
    assert (fit.n_parameters, fit.nobs) == (rank, theirs.nobs)
    assert fit.kappa.loc[2006].isna().all()


@pytest.mark.parametrize("name", ["apc", "m6"])
def test_five_year_ages_have_a_cohort_for_each_year(name):
    m = lee_carter(1, FIVE_YEAR, years=22, cohort=0.1)[0]
    fit, x = ordinary_fit(m, name), np.arange(11.0)
    period = [x**0] if name == "apc" else [x**0, x]
    theirs, rank = dense_glm(m, name == "apc", period, x**0, fit.link, np.ones((11, 22)), width=5)
    assert (len(fit.gamma), fit.gamma.index[0]) == (72, 2000 - 82)
    assert (fit.deviance, fit.n_parameters) == (pytest.approx(theirs.deviance), rank)


@pytest.mark.parametrize("ages", [range(60, 80), FIVE_YEAR, ABRIDGED], ids=len)
def test_renshaw_haberman_recovers_its_parameters(ages):
    m, beta, kappa = lee_carter(2, ages, size=1e11, cohort=0.05)
    fit = ordinary_fit(m, "rh")
    assert fit.converged
    np.testing.assert_allclose(fit.beta["kappa1"], beta, rtol=0.05)
    assert np.corrcoef(fit.kappa["kappa1"], kappa)[0, 1] > 0.999
    assert fit.gamma.diff().diff().abs().median() < 0.01


def test_lee_carter_is_a_general_optimisers_maximum():
    m = lee_carter(3, range(60, 65), years=6, size=1e4)[0]
    fit, deaths = ct.gapc(m), m.deaths[0]

    def residuals(terms):
        means = m.exposure * np.exp(terms[:5, None] + np.outer(terms[5:10], terms[10:]))
        deviance = 2 * (deaths * np.log(deaths / means) - deaths + means)
        return (np.sign(deaths - means) * np.sqrt(deviance.clip(0))).ravel()

    start = np.concatenate([np.full(5, -4), np.full(5, 0.2), np.linspace(1, -1, 6)])
    best = optimize.least_squares(residuals, start, ftol=1e-13)
    assert fit.deviance == pytest.approx(2 * best.cost, rel=1e-6)
    np.testing.assert_allclose(np.ravel(fit.residuals) * fit.dispersion**0.5, best.fun, atol=1e-3)
    assert (fit.beta.sum().item(), fit.kappa.sum().item()) == pytest.approx((1, 0), abs=1e-9)


def test_the_classic_fit_is_the_svd_matched_to_deaths():
    m = lee_carter(4)[0]
    fit, logs = ordinary_fit(m, method="svd"), np.log(m.rates[0])
    first = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True)).U[:, 0]
    np.testing.assert_allclose(fit.alpha, logs.mean(axis=1))
    np.testing.assert_allclose(fit.beta["kappa1"], first / first.sum())
    np.testing.assert_allclose((fit.fitted * m.exposure).sum(), m.deaths[0].sum(axis=0))
    assert fit.deviance > ordinary_fit(m).deviance
    assert fit.bootstrap(5).replicates == 5


def test_own_models_and_constraints():
    m = lee_carter(5, cohort=0.05)[0]
    plain = ordinary_fit(m, "apc")
    pins = {"kappa1": [lambda year: year == 2000], "gamma": [lambda born: born == 1950]}
    own = ordinary_fit(m, ct.GAPCModel("pinned", period=[1], cohort=1, constraints=pins))
    assert (own.deviance, own.n_parameters) == (pytest.approx(plain.deviance), plain.n_parameters)
    assert (own.kappa.iloc[0, 0], own.gamma[1950]) == pytest.approx((0, 0), abs=1e-9)

    two = ordinary_fit(m, ct.GAPCModel("lc2", period=["free", "free"]))
    assert two.n_parameters == 20 + 2 * (20 + 24 - 2)
    assert two.beta["kappa1"] @ two.beta["kappa2"] == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(np.exp((two.beta @ two.kappa.T).add(two.alpha, axis=0)), two.fitted)
    assert two.deviance < ordinary_fit(m).deviance


def test_the_hunt_villegas_constraint_is_announced_and_costs_a_parameter():
    m = lee_carter(6, cohort=0.05)[0]
    free, held = (ct.gapc(m, "rh", hunt_villegas=each) for each in (False, True))
    assert (free.hunt_villegas, held.hunt_villegas) == (False, True)
    assert free.n_parameters - held.n_parameters == 1
    assert np.polyfit(held.gamma.index, held.gamma, 1)[0] == pytest.approx(0, abs=1e-10)
    assert "Hunt and Villegas" in held.summary()
    assert ct.gapc(m, "rh_free").deviance < free.deviance < held.deviance


def test_a_fit_without_a_maximum_never_passes():
    # The youngest age dies only in the years with the highest kappa, so its beta is infinite.
    deaths = np.full((1, 3, 8), 1e4) * np.repeat([2, 1], 4)
    deaths[0, 0] = np.repeat([5, 0], 4)
    m = mortality(deaths, 1e6, ["60", "61", "62"])
    with pytest.warns(ct.CauseTrendsWarning, match="has not converged"):
        fit = ct.gapc(m)
    assert not fit.converged
    assert "NOT CONVERGED" in fit.summary()
    assert ct.compare_models([fit, ct.gapc(m, "cbd")]).table["bic_rank"].isna().tolist() == [1, 0]
    for use in (fit.series, fit.bootstrap, lambda: fit.project(5)):
        with pytest.raises(ct.FitError, match="has not converged"):
            use()


def test_ages_and_cohorts_without_deaths():
    m = lee_carter(7, size=2000)[0]
    deaths, exposure = m.deaths.copy(), m.exposure.copy()
    deaths[0, 5] = deaths[0, -1, 0] = deaths[0, 9, 9] = exposure[9, 9] = 0
    fit = ordinary_fit(replace(m, deaths=deaths, exposure=exposure), "apc")
    assert (fit.converged, fit.nobs) == (True, 499)
    np.testing.assert_allclose(fit.fitted.loc["65"].dropna(), 0.5 / (25 * 2000))
    assert np.isnan(fit.gamma.iloc[0])
    assert "constant rate: 65" in fit.notes[0]
    assert "Nobody died in 1 cohort (1921)" in fit.notes[1]


@pytest.mark.filterwarnings("ignore::causetrends.CauseTrendsWarning")
@given(st.integers(0, 99), st.sampled_from(["lc", "apc", "m7", "rh"]), st.floats(2, 5))
def test_a_converged_fit_reproduces_the_deaths_of_each_age_or_year(seed, name, size):
    m = lee_carter(seed, range(60, 68), years=9, size=10**size, noise=0.1)[0]
    fit = ct.gapc(m, name, link="log")
    totals = (fit.fitted * m.exposure - m.deaths[0]).sum(axis=int(name != "m7"))
    assert not fit.converged or totals.abs().max() < 0.51
    assert fit.converged or "not converged" in fit.notes[0]


@pytest.fixture(scope="module")
def portugal(shared):
    return ct.read(shared / "data" / "hmd" / "PRT", years=(1980, 2010))


@pytest.mark.parametrize("place", [0, 1], ids=["male", "female"])
def test_portugal_matches_stmomo(shared, portugal, place):
    known = json.loads((shared / "reference" / "gapc_stmomo.json").read_text())[place]
    m = portugal["PRT", known["sex"]].select(ages=(55, 90))
    for name, theirs in known["models"].items():
        fit = ct.gapc(m, name)
        assert (fit.converged, fit.n_parameters) == (True, theirs["parameters"])
        assert fit.deviance <= theirs["deviance"] * (1 + 1e-6)
        assert name == "rh" or fit.deviance >= theirs["deviance"] * (1 - 1e-6)
        for term in {"alpha", "beta", "kappa", "gamma"} & set(theirs):
            np.testing.assert_allclose(
                np.ravel(getattr(fit, term).T), np.ravel(theirs[term]), atol=1e-4
            )
    ahead = ct.gapc(m, "lc").project(20, paths=2).rates[0, :, -1]
    np.testing.assert_allclose(ahead, known["models"]["lc"]["rates_20_years_ahead"], rtol=1e-5)


def test_the_thesiss_parameter_counts_and_ranks(portugal):
    m = portugal["PRT", "male"].select(ages=(55, 90))
    names = ["lc", "rh", "apc", "cbd", "m6", "m7", "plat_reduced"]
    table = ct.compare_models([ct.gapc(m, name) for name in names]).to_frame()
    assert table["n_parameters"].tolist() == [101, 166, 130, 62, 126, 156, 159]
    assert ct.gapc(m, "rh", hunt_villegas=True).n_parameters == 165
    assert table["aic_rank"].tolist() == [5, 1, 6, 7, 4, 3, 2]
    assert table["bic_rank"].tolist() == [1, 2, 6, 7, 4, 5, 3]


def test_rh_converges_in_every_country(shared):
    countries = ["CAN", "DEUTW", "FRA", "GBRTENW", "PRT", "SWE", "USA"]
    for m in ct.read(shared / "data" / "hmd", countries=countries, years=(1990, 2016)).values():
        assert ct.gapc(m.select(ages=(50, 89)), "rh").gradient < 1e-6


def test_figures_and_tables():
    fit = ct.gapc(lee_carter(8)[0], "rh", exclude=[2003]).bootstrap(4)
    assert (len(fit.plot().axes), len(fit.plot_residuals().axes)) == (4, 5)
    assert fit.to_frame().query("term == 'gamma'")[["lower", "upper"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: ct.gapc(m, "platt"), "Did you mean 'plat'"),
        (lambda m: ct.gapc(m, weights=np.ones(3)), r"each year. That is the shape \(20, 25\)"),
        (lambda m: ct.gapc(m, "rh", method="svd"), "SVD fits only the model lc"),
        (lambda m: ct.gapc(m, pivot=90), "m8 and m12"),
        (lambda m: ct.gapc(m, clip=30), "clip fewer"),
        (lambda m: ct.gapc(m.select(ages=(60, 61)), "plat"), "not identified"),
        (lambda m: ct.gapc(m.select(years=(2000, 2001))), "three years"),
        (lambda m: ct.gapc(replace(m, deaths=m.deaths * (np.array(m.years) > 2000))), "in 2000"),
        (lambda m: ct.gapc(replace(m, exposure=m.exposure / 1e3), "cbd"), "more people die"),
        (lambda m: ct.gapc(m, ct.GAPCModel("x", period=[lambda x: x[1:]])), "20 finite numbers"),
        (lambda m: ct.compare_models([ct.gapc(m), ct.gapc(m, clip=1)]), "different cells"),
        (lambda m: ct.gapc(m.to_frame()), "Give one population"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ct.CauseTrendsError, match=message):
        call(lee_carter(0)[0])
