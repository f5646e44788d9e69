import io

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import ageing, grouped, thinned

LEVELS = np.exp(-0.02 * np.arange(30) + 0.002 * np.random.default_rng(0).standard_normal(30))


@pytest.fixture(scope="module")
def m():
    return ageing(np.ones(150), LEVELS)


@pytest.fixture(scope="module")
def projection(m):
    return ct.project(m, 60, model="drift", paths=100)


def by_hand(m, projection, born, age):
    rates = np.hstack([m.rates[0], projection.rates[0]])
    ages = np.arange(age, 120)
    met = rates[ages, (born + ages - m.years[0]).clip(None, rates.shape[1] - 1)]
    return np.exp(met - met.cumsum()) * -np.expm1(-met) / met


def test_a_cohort_runs_through_observed_and_then_projected_years(m, projection):
    table = ct.life_table(projection, born=1940)
    assert (table.index[0], table["lx"].iloc[0]) == (40, 100_000)
    for age in (40, 65, 80):
        assert table.loc[age, "ex"] == pytest.approx(
            by_hand(m, projection, 1940, age).sum(), abs=0.02
        )
    assert table.loc[:100].eval("lower < ex < upper").all()
    assert table["dx"].sum() == pytest.approx(100_000)
    later = ct.life_table(projection, cohort_age=65, year=2005)
    np.testing.assert_allclose(later["ex"], table.loc[65:, "ex"])


def test_a_cohort_on_grouped_ages_is_that_on_single_ones(m, projection):
    coarse = ct.project(grouped(m, 85), 60, model="drift", paths=2)
    found, truth = (ct.life_table(each, born=1938) for each in (coarse, projection))
    assert found.index[0] == 45
    np.testing.assert_allclose(found["ex"][:-1], truth["ex"][found.index[:-1]], rtol=0.03)


def test_the_default_cohort_starts_with_the_projection(projection):
    cohort, period = (ct.life_table(projection, **o) for o in ({"cohort_age": 65}, {"year": 2010}))
    assert cohort.loc[65, "ex"] > period.loc[65, "ex"] + 1
    expected = projection.life_expectancy([65], kind="cohort").to_frame().iloc[0]
    np.testing.assert_allclose(
        *(row[["ex", "lower", "upper"]] for row in (cohort.loc[65], expected))
    )


def test_a_cohort_that_has_died_out_needs_no_projection(m, projection):
    table = ct.life_table(m, born=1890)
    assert "lower" not in table
    assert table.loc[90, "ex"] == pytest.approx(by_hand(m, projection, 1890, 90).sum(), abs=0.02)
    pd.testing.assert_frame_equal(ct.life_table(projection, year=2000), ct.life_table(m, year=2000))


def test_the_share_on_frozen_rates_is_said_and_kept_out_of_summaries(m):
    short = ct.project(m, 30, model="drift", paths=20)
    with pytest.warns(ct.CauseTrendsWarning, match="born in 1980 lives 3.% .* is 105 in 2085"):
        table = ct.life_table(short, born=1980)
    years = by_hand(m, short, 1980, 0)
    assert table.loc[0, "frozen"] == pytest.approx(years[60:].sum() / years.sum(), abs=1e-3)
    assert (table.loc[60:, "frozen"] == 1).all()
    found = ct.scenario_table(short, {"x": ct.Improve(0.01)})
    assert (found.to_frame().query("kind == 'cohort' and age == 0")["frozen"] > 0.6).all()
    assert "Cohort life expectancy at birth" not in found.summary()
    longer = ct.scenario_table(ct.project(m, 40, model="drift", paths=2), {})
    assert list(longer.tables()["Cohort life expectancy at 65"].columns[:-1]) == [2010]
    assert "2010" not in short.life_expectancy([0], kind="cohort").summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"born": 1700}, "start of any age group within 1980-2069"),
        ({"born": 1900, "cohort_age": 65}, "is 65 in 1965"),
        ({"born": 1950, "year": 2020}, "year is not needed"),
        ({"born": 1950.5}, "whole number"),
        ({"born": 1950, "level": 95}, "between 0 and 1"),
    ],
)
def test_refusals(projection, options, message):
    with pytest.raises(ct.DataError, match=message):
        ct.life_table(projection, **options)


@pytest.mark.parametrize("closure", ["horiuchi-coale", "kannisto"])
def test_confidence_limits_match_the_spread_of_small_populations(m, closure):
    whole = grouped(ageing(np.ones(150), LEVELS, size=1e7), 85).select(years=(2009, None))
    samples = [thinned(whole, 5000, seed) for seed in range(300)]
    found = np.array([ct.life_expectancy(each, closure=closure).iloc[0] for each in samples])
    limits = np.array([ct.life_expectancy_interval(each, closure=closure) for each in samples])
    truth = ct.life_expectancy(whole, closure=closure).to_numpy()
    held = ((limits[:, 0] < truth) & (truth < limits[:, 1])).mean(axis=0)
    np.testing.assert_allclose(held, 0.95, atol=0.035)
    np.testing.assert_allclose(
        np.ptp(limits, axis=1).mean(axis=0)[0], 3.92 * found.std(0), rtol=0.1
    )
    table = ct.life_table(samples[0], closure=closure, level=0.95)
    np.testing.assert_allclose(table.loc[[0, 65], ["lower", "upper"]].T, limits[0, :, 0])


def test_the_command_projects_as_far_as_a_cohort_needs(run, simulated_who, harmonised):
    chosen = [simulated_who, "--countries", 9901, "--sex", "male"]
    code, output, errors = run("life-table", *chosen, "--born", 1970, "--paths", 50)
    assert not code, errors
    found = pd.read_csv(io.StringIO(output), index_col="age")
    expected = ct.life_table(ct.project(harmonised, 56, paths=50), born=1970)
    np.testing.assert_allclose(found[list(expected)], expected)
    assert found["frozen"].iloc[0] < 0.001
    assert "is 105 in 2075" in run("life-table", *chosen, "--born", 1970, "--horizon", 5)[2]
    assert "ex,lower,upper" in run("life-table", *chosen, "--intervals")[1]
