"""The verbs and arguments that all models of rates share."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import causetrends as ct

MODELS = {
    "gapc": ct.gapc,
    "psplines": partial(ct.psplines, smoothing=100),
    "gompertz": partial(ct.gompertz, model="trend"),
    "bayesian_apc": partial(ct.bayesian_apc, chains=2, draws=20, warmup=0),
    "breakpoint_glm": partial(ct.breakpoint_glm, year=2008),
}
COUNTRY = "Avalor (simulated)"
KEYS = [(COUNTRY, "male"), (COUNTRY, "female")]
pytestmark = pytest.mark.filterwarnings("ignore:.*not converged:UserWarning")


@pytest.fixture(scope="module")
def recorded(simulated_panel):
    part = simulated_panel.select(countries=COUNTRY, years=(1995, None), ages=(60, None))
    return part.group({"cancer": ["cancer"]})


@pytest.fixture(scope="module")
def panel(recorded):
    return ct.harmonise(recorded)


@pytest.fixture(params=MODELS)
def model(request):
    return MODELS[request.param]


def test_a_panel_gives_each_populations_series_table_and_projection(model, panel):
    fits = model(panel, by_cause=True, exclude=[2000])
    names = [f"{COUNTRY}_{sex}_{cause}" for _, sex in KEYS for cause in ("cancer", "other")]
    assert list(fits.series()) == names
    assert list(fits.to_frame())[:3] == ["country", "sex", "cause"]
    assert [ax.get_title("left") for ax in fits.plot().axes] == names
    assert "female" in fits.summary()
    assert isinstance(fits.converged, bool)
    projections = fits.project(3, paths=5, seed=1, standard="who", closure="constant")
    assert list(projections) == KEYS
    assert projections[KEYS[1]].paths.shape == (5, 2, len(panel[KEYS[1]].ages), 3)


def test_one_population_gives_one_fit_of_the_sum_of_its_causes(model, panel):
    m = panel[KEYS[0]]
    fit = model(m, by_cause=False)
    np.testing.assert_allclose(fit.data.deaths[0], m.deaths.sum(axis=0))
    assert fit.series().shape == (len(m.years), 1)
    projection = fit.project(3, paths=5)
    assert projection.causes == ("all",)
    np.testing.assert_allclose(projection.rates[0, :, 0], m.rates[..., -1].sum(axis=0), rtol=0.3)
    [ax] = projection.plot().axes
    observed = ct.standardise(m, per=1e5).sum(axis=1)
    np.testing.assert_allclose(ax.get_lines()[0].get_ydata(), observed)


def test_every_model_says_when_a_cause_is_not_harmonised(model, recorded):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = model(recorded[KEYS[0]], by_cause=True)
    said = [*fit.notes, *(str(each.message) for each in caught)]
    assert any("ICD changes of 1999" in text for text in said)


def test_the_glm_of_a_panel_is_that_of_each_population(panel):
    fits, alone = ct.breakpoint_glm(panel, year=2008), ct.breakpoint_glm(panel[KEYS[1]], year=2008)
    pd.testing.assert_frame_equal(fits["female"].coefficients, alone.coefficients)
    np.testing.assert_array_equal(fits.series("fitted").iloc[:, 2:], alone.series("fitted"))
    found = fits.project(5, damping=0.9, paths=5)[KEYS[1]]
    np.testing.assert_array_equal(found.rates, alone.project(5, damping=0.9, paths=5).rates)


def test_the_projections_of_a_panel_have_independent_paths(panel):
    found = ct.project(panel, 5, model="drift", paths=400)
    alone = ct.project(panel[KEYS[1]], 5, model="drift", paths=2)
    np.testing.assert_allclose(found[KEYS[1]].rates, alone.rates)
    men, women = (each.life_expectancy().paths[:, -1, 0] for each in found.values())
    assert abs(np.corrcoef(men, women)[0, 1]) < 0.2
    with pytest.raises(ct.DataError, match="of one population"):
        ct.project(panel, 5, fit=ct.vecm(ct.standardise(panel[KEYS[0]], log=True), rank=0))


def test_a_changed_panel_keeps_its_notes_and_failures(recorded):
    whole = ct.Panel(recorded.values(), failures={("X", "male"): "No data."}, notes=["A note."])
    changed = ct.redistribute(ct.harmonise(whole.select(ages=(70, None))), "other")
    assert (changed.notes, dict(changed.failures)) == (whole.notes, dict(whole.failures))
    alone = ct.harmonise(whole[KEYS[1]].select(ages=(70, None)))
    assert changed[KEYS[1]] == ct.redistribute(alone, "other")


def test_observed_and_projected_life_expectancy_default_to_the_same_ages(panel):
    m = panel[KEYS[0]]
    projected = ct.project(m, 2, model="drift", paths=2).life_expectancy()
    assert list(ct.life_expectancy(m)) == list(projected.point) == [65]


def test_an_eliminated_cause_leaves_its_panel_of_the_plot_empty(panel):
    projection = ct.project(panel[KEYS[0]], 5, model="drift", paths=20)
    figure = ct.apply_scenario(projection, ct.Eliminate("cancer")).plot()
    gone, kept = (ax.get_lines()[1].get_ydata() for ax in figure.axes)
    assert np.isnan(gone).all()
    np.testing.assert_allclose(kept, 1e5 * projection.series(log=False)["other"])


def test_a_fit_has_the_life_table_of_its_rates(model, panel):
    m = panel[KEYS[0]]
    fit = model(m, by_cause=True)
    table, observed = ct.life_table(fit, year=2010), ct.life_table(m, year=2010)
    members = [fit.rates()] if hasattr(fit, "rates") else [[f.fitted] for f in fit.fits.values()]
    np.testing.assert_allclose(table["mx"], np.concatenate(members).sum(axis=0)[:, 15])
    assert table.loc[60, "ex"] == pytest.approx(observed.loc[60, "ex"], abs=0.3)
    assert not np.allclose(table["mx"], observed["mx"])
    assert ct.life_expectancy(fit).loc[2010, 65] == pytest.approx(table.loc[65, "ex"])
    pd.testing.assert_frame_equal(fit.life_table(year=2010), table)


def test_fitted_tables_of_a_panel_closed_ages_and_excluded_years(panel):
    fits = ct.gapc(panel.select(ages=(60, 84)), exclude=[2000])
    tables = fits.life_table()
    np.testing.assert_allclose(tables[KEYS[1]]["mx"][:5], fits["female"].fitted[2019])
    for words in ("Kannisto", "In 2000 the model has no rate"):
        assert words in " ".join(tables[KEYS[1]].attrs["notes"])
    with pytest.raises(ct.DataError, match="several populations"):
        ct.life_table(fits)
