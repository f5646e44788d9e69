"""Causes with years of zeros, and populations as small as Iceland's."""

from dataclasses import replace

import numpy as np
import pytest

import causetrends as ct
from tests.builders import thinned

ROUTES = {
    "auto": lambda m: ct.project(m, 10, paths=50),
    "vecm": lambda m: ct.project(m, 10, model="vecm", paths=50),
    "lee_carter": lambda m: ct.gapc(m, by_cause=True).project(10, paths=50),
    "gompertz": lambda m: ct.gompertz(m, "trend", by_cause=True).project(10, paths=50),
}


def with_cause(m, shares):
    """A cause `new` takes these yearly shares of the remainder's deaths."""
    noise = np.exp(0.02 * np.random.default_rng(0).standard_normal(len(m.years)))
    taken = m.deaths[-1] * shares * noise
    deaths = np.concatenate([m.deaths[:-1], [taken, m.deaths[-1] - taken]])
    return replace(m, causes=(*m.causes[:-1], "new", "other"), deaths=deaths)


@pytest.fixture(scope="module")
def m(harmonised):
    return harmonised.select(ages=(50, None), years=(1980, None))


@pytest.mark.parametrize("route", ROUTES)
def test_a_cause_without_deaths_changes_nothing(m, route):
    found, plain = ROUTES[route](with_cause(m, 0)), ROUTES[route](m)
    assert not found.paths[:, -2].any()
    np.testing.assert_allclose(found.life_expectancy().point, plain.life_expectancy().point)
    assert "Nobody died of new" in " ".join(found.notes)


@pytest.mark.parametrize("route", ROUTES)
def test_a_new_cause_keeps_its_last_rates(m, route):
    new = with_cause(m, 0.2 * (np.array(m.years) >= 2017))
    found = ROUTES[route](new)
    np.testing.assert_allclose(found.rates[-2, :, -1], new.rates[-2, :, -1])
    assert "keeps its rates of 2019" in " ".join(found.life_expectancy().notes)
    table = ct.scenario_table(
        found, {"gone": ct.Eliminate("new"), "x": ct.Cut("cancer", 0.1)}, ages=[65]
    )
    assert table.to_frame().query("scenario != 'baseline'")["months"].min() > 0
    assert len(found.plot().axes) == len(new.causes)


def test_an_epidemic_of_outlying_years_ends_with_them(m):
    new = with_cause(m, 0.2 * (np.array(m.years) >= 2018))
    found = ct.project(new, 5, dummies=[ct.Impulse(2018), ct.Impulse(2019)], paths=20)
    assert not found.rates[-2].any()


def test_a_cause_that_came_long_ago_has_its_own_trend(m):
    time = np.array(m.years) - 1995
    new = with_cause(m, 0.3 * np.exp(-0.05 * time) * (time >= 0))
    path = ct.project(new, 10, paths=50).series()["new"]
    past = ct.standardise(new.select(years=(1995, None)), log=True)["new"]
    assert path.diff().mean() == pytest.approx(past.diff().mean(), abs=0.015)


@pytest.mark.parametrize("route", ["auto", "lee_carter"])
def test_an_empty_year_of_a_large_cause_is_bridged_and_doubted(m, route):
    gap = (np.array(m.causes) == "cancer")[:, None, None] * (np.array(m.years) == 2000)
    found, plain = ROUTES[route](replace(m, deaths=m.deaths * ~gap)), ROUTES[route](m)
    assert "no deaths from cancer in 2000, though the years nearby" in " ".join(found.notes)
    np.testing.assert_allclose(
        found.life_expectancy().point, plain.life_expectancy().point, atol=0.1
    )


def test_a_study_with_an_empty_and_a_new_cause(run, m, tmp_path):
    new = with_cause(m, 0.2 * (np.array(m.years) >= 2017))
    new = replace(new, causes=("none", *new.causes), deaths=np.insert(new.deaths, 0, 0, axis=0))
    new.to_frame().to_csv(tmp_path / "deaths.csv", index=False)
    options = ["--bootstrap", 0, "--paths", 50, "--out", tmp_path / "out", "--jobs", 1]
    code, _, errors = run("run", tmp_path / "deaths.csv", *options)
    assert (code, "Warning" in errors) == (0, False), errors
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "The tests leave out causes that have years without deaths: none and new" in page
    assert ("new down 20%" in page, "none down 20%" in page) == (True, False)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_lee_carter_by_cause_at_icelands_size(nordic, sex):
    whole = ct.harmonise(nordic["NOR", sex])
    fit = ct.gapc(ct.harmonise(thinned(nordic["NOR", sex], 15)), by_cause=True)
    assert fit.converged
    assert "all ages change in the same proportion" in " ".join(fit["infectious"].notes)
    found = fit.project(20).life_expectancy([0]).to_frame().iloc[-1]
    expected = ct.gapc(whole, by_cause=True).project(20, paths=2).life_expectancy([0]).point
    assert found["lower"] < expected.iloc[-1, 0] < found["upper"] < found["lower"] + 6


def test_lee_carter_by_cause_with_chance_zeros(harmonised):
    small = thinned(harmonised, harmonised.deaths[-2].sum() / len(harmonised.years) / 2.5)
    assert not small.deaths[-2].any(axis=0).all()
    fit = ct.gapc(small, by_cause=True)
    assert fit.converged
    assert "half a death" in " ".join(fit.notes)


def test_mens_empty_maternal_chapter(shared):
    panel = ct.read(shared / "data" / "who", causes="chapters", countries="NOR", years=(1996, None))
    found = ct.project(panel["NOR", "male"], 10, paths=50)
    assert 81 < found.life_expectancy([0]).point.iloc[-1, 0] < 83
