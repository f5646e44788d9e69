import dataclasses
import json

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

import causetrends as ct
from tests.builders import lee_carter, mortality

AGES, YEARS = np.arange(60, 81)[:, None], np.arange(21)
PLANE = -10 + 0.09 * AGES - 0.02 * YEARS


def surface(logs, seed=None, size=1e5):
    mean = size * np.exp(logs)
    deaths = mean if seed is None else np.random.default_rng(seed).poisson(mean)
    return mortality([deaths], size, AGES.ravel(), ["all"], first_year=1999)


def dense_basis(points, degree):
    span = np.ptp(points)
    count = round(span / 5)
    knots = (
        points.min() - 0.01 * span + 1.02 * span / count * np.arange(-degree, count + degree + 1)
    )
    return BSpline.design_matrix(points.ravel().astype(float), knots, degree).toarray()


@pytest.mark.parametrize(
    ("penalty", "degree", "order"),
    [("age-period", 3, 2), ("age-cohort", 2, 3), ("age-period", 1, 1)],
)
def test_against_the_dense_kronecker_model(penalty, degree, order):
    m = surface(PLANE + 0.05 * np.sin(YEARS / 2), seed=1)
    fit = ct.psplines(m, penalty=penalty, degree=degree, order=order, smoothing=(30, 7))
    ages, times = np.broadcast_arrays(AGES, YEARS - AGES * (penalty == "age-cohort"))
    rows, columns = dense_basis(ages, degree), dense_basis(times, degree)
    design = (rows[:, :, None] * columns[:, None]).reshape(len(rows), -1)
    a, b = np.eye(rows.shape[1]), np.eye(columns.shape[1])
    steps = [np.kron(np.diff(a, order, axis=0), b), np.kron(a, np.diff(b, order, axis=0))]
    weights = 30 * steps[0].T @ steps[0] + 7 * steps[1].T @ steps[1]
    logs, deaths = PLANE.ravel(), m.deaths.ravel()
    for _ in range(12):
        mean = 1e5 * np.exp(logs)
        inverse = np.linalg.inv(design.T @ (mean[:, None] * design) + weights)
        logs = design @ inverse @ design.T @ (mean * logs + deaths - mean)
    variances = ((design @ inverse) * design).sum(axis=1)
    np.testing.assert_allclose(np.log(fit.fitted).to_numpy().ravel(), logs, atol=1e-7)
    np.testing.assert_allclose(np.ravel(fit.se), np.sqrt(variances), rtol=1e-5)
    assert fit.effective_dimension == pytest.approx(variances @ mean, rel=1e-6)


def test_heavy_smoothing_of_one_age_is_the_log_linear_glm():
    m = surface(PLANE, seed=2).select(ages=(70, 70))
    line = sm.GLM(m.deaths.ravel(), sm.add_constant(YEARS), sm.families.Poisson()).fit()
    fit = ct.psplines(m, smoothing=1e11)
    np.testing.assert_allclose(1e5 * np.ravel(fit.fitted), line.mu, rtol=1e-5)
    assert (fit.deviance, fit.effective_dimension) == pytest.approx((line.deviance, 2), rel=1e-4)
    assert len(fit.plot().axes) == 1


def test_one_year_is_smoothed_over_age_and_has_no_projection():
    fit = ct.psplines(surface(PLANE, seed=2).select(years=(2000, 2000)))
    np.testing.assert_allclose(np.log(fit.fitted), PLANE[:, :1], atol=0.03)
    with pytest.raises(ct.DataError, match="no trend"):
        fit.project(5)


@pytest.mark.parametrize("criterion", ["bic", "aic", "gcv"])
def test_the_chosen_smoothing_beats_its_neighbours(criterion):
    m = surface(PLANE + 0.1 * np.sin(YEARS / 3) + 0.1 * np.cos(AGES / 3), seed=3)
    best = ct.psplines(m, smoothing=criterion)
    for factors in ([2, 1], [0.5, 1], [1, 2], [1, 0.5]):
        other = ct.psplines(m, smoothing=np.multiply(best.lambdas, factors))
        assert getattr(best, criterion) < getattr(other, criterion)


def test_the_bic_tells_cohort_from_period_effects():
    for wave, winner in ((YEARS - AGES, "age-cohort"), (YEARS, "age-period")):
        m = surface(PLANE + 0.1 * np.sin(wave / 2.5), seed=4)
        assert (
            min(("age-period", "age-cohort"), key=lambda p: ct.psplines(m, penalty=p).bic) == winner
        )


def test_overdispersion_undoes_a_multiplication_of_the_data():
    m = surface(PLANE + 0.1 * np.sin(YEARS / 3), seed=5)
    tenfold = dataclasses.replace(m, deaths=10 * m.deaths, exposure=10 * m.exposure)
    plain, adjusted = ct.psplines(m), ct.psplines(tenfold, overdispersion=True)
    assert adjusted.dispersion == pytest.approx(10 * plain.dispersion, rel=0.02)
    np.testing.assert_allclose(adjusted.se, plain.se, rtol=0.1)
    assert ct.psplines(tenfold).cautions[0].advice == "Set overdispersion to true."


@given(st.floats(-0.04, 0), st.sampled_from(["age-period", "age-cohort"]))
def test_a_plane_with_fractional_deaths_goes_on_exactly(slope, penalty):
    fit = ct.psplines(surface(-10 + 0.09 * AGES + slope * YEARS), penalty=penalty, smoothing=50)
    np.testing.assert_allclose(fit.improvements(), -np.expm1(slope), atol=1e-7)
    future = np.log(fit.project(10, paths=2).rates[0])
    np.testing.assert_allclose(future, -10 + 0.09 * AGES + slope * np.arange(21, 31), atol=1e-6)


def test_paths_have_the_analytic_percentiles():
    fit = ct.psplines(surface(PLANE, seed=6), smoothing=1000)
    sampled = fit.project(8, paths=4000).to_frame()[["lower", "rate", "upper"]]
    np.testing.assert_allclose(sampled, fit.percentiles(8), rtol=0.02)
    assert [len(fit.plot(by=by).axes) for by in (None, "cohort")] == [3, 2]


def test_a_strong_target_is_met_and_the_bent_curve_is_reported():
    m = surface(PLANE, seed=7)
    with pytest.warns(ct.CauseTrendsWarning, match="flattens"):
        low = ct.psplines(m, smoothing=100, targets=[(80, 2039, 5e3, 1e6)]).project(20, paths=2)
    assert low.rates[0, -1, -1] == pytest.approx(5e-3, rel=0.01)
    with pytest.warns(ct.CauseTrendsWarning, match="crosses that of 2019"):
        ct.psplines(m, smoothing=100, targets=[(80, 2039, 6e4, 1e6)]).project(20, paths=2)


def test_causes_grouped_ages_excluded_years_and_empty_cells(harmonised):
    m = harmonised.select(ages=(20, None), years=(1990, None))
    fits = ct.psplines(m, penalty="age-cohort", knot_spacing=10, by_cause=True, exclude=[2000])
    assert fits.converged
    assert fits.series().shape == (30, 6)
    assert fits["cancer"].nobs == 29 * len(m.ages)
    sparse = ct.psplines(lee_carter(0, size=30)[0])
    assert sparse.converged
    assert np.isfinite(np.log(sparse.fitted)).all(axis=None)


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": "age"},
        {"smoothing": -1},
        {"knot_spacing": 0.01},
        {"targets": [(80, 2000, 1, 2)]},
    ],
)
def test_bad_options(options):
    with pytest.raises(ct.DataError):
        ct.psplines(surface(PLANE), **options)


def hmd(shared, country, sex, years):
    [m] = ct.read(shared / "data" / "hmd" / country, sexes=sex, years=tuple(years)).values()
    return m.select(ages=(40, 100))


def test_against_mortalitysmooth(shared):
    for case in json.loads((shared / "reference" / "psplines_mortalitysmooth.json").read_text()):
        m, fixed = hmd(shared, case["country"], case["sex"], case["years"]), case["lambdas_100_100"]
        fit = ct.psplines(m, smoothing=100)
        found = [fit.bic, fit.effective_dimension, *np.log(fit.fitted.loc["65"])]
        expected = [fixed["bic"], fixed["effective_dimension"], *fixed["log_rate_age_65"]]
        np.testing.assert_allclose(found, expected, atol=1e-5, rtol=0)
        assert ct.psplines(m).bic <= case["best_bic"]["bic"]


def test_french_womens_age_cohort_fit_converges(shared):
    assert ct.psplines(
        hmd(shared, "FRATNP", "female", (1961, 2004)), penalty="age-cohort"
    ).converged
