import json
from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causetrends as ct
from tests.builders import mortality

AGES = ["0", "1-4", "5-64", "65-74", "75-84", "85+"]
RATES = np.outer([0.25, 0.75], [0.004, 0.0002, 0.002, 0.02, 0.05, 0.16])
PEOPLE = np.array([1e4, 4e4, 6e5, 1e5, 5e4, 2e4])


@pytest.fixture(scope="module")
def m():
    deaths = np.random.default_rng(0).poisson(np.repeat((RATES * PEOPLE)[..., None], 20, axis=2))
    return replace(mortality(deaths, PEOPLE[:, None], AGES, ["cancer", "other"]), country="NOR")


@pytest.fixture(scope="module")
def steady(m):
    """Its rates are known, and never change."""
    rates = np.repeat(RATES[..., None], 12, axis=2)
    return ct.projection_of_rates(m, rates, np.tile(rates, (2000, 1, 1, 1)), model="no change")


def population(years=range(2020, 2031), ages=AGES, people=PEOPLE, growth=0.0):
    rows = [
        (year, age, count * (1 + growth * (year - 2020)))
        for year in years
        for age, count in zip(ages, people, strict=True)
    ]
    return pd.DataFrame(rows, columns=["year", "age", "population"])


def totals(found):
    return found.to_frame().query("cause == 'all'").set_index("year")


def test_known_rates_give_poisson_deaths(steady):
    found = ct.future_deaths(steady, population(growth=0.01), level=0.9)
    mean = (RATES @ PEOPLE).sum() * 1.1
    row = totals(found).loc[2030]
    assert row["deaths"] == pytest.approx(mean)
    limits = stats.poisson(mean).interval(0.9)
    np.testing.assert_allclose([row["lower"], row["upper"]], limits, atol=0.2 * np.sqrt(mean))
    assert "population is taken as known" in found.notes[0]
    assert "male" in str(found)
    assert len(found.plot().axes) == 3


def test_the_figure_shows_recent_years_in_thousands():
    m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(1985, 2019))
    today = pd.DataFrame({"age": m.ages.labels, "population": m.exposure[:, -1]})
    people = pd.concat([today.assign(year=2020), today.assign(year=2022)])
    found = ct.future_deaths(ct.project(ct.harmonise(m), 3, model="drift", paths=20), people)
    figure = found.plot()
    past, future = figure.axes[-1].lines
    assert figure.get_supylabel() == "Deaths a year, in thousands"
    assert list(past.get_xdata()) == list(range(1990, 2020))
    np.testing.assert_allclose(future.get_ydata(), totals(found)["deaths"] / 1000)


def test_totals_are_summed_path_by_path(steady):
    # What one cause gains the other loses.
    moved = np.linspace(-0.2, 0.2, 2000)[:, None, None] * steady.rates.sum(axis=0)
    opposed = replace(steady, paths=steady.paths + np.stack([moved, -moved], axis=1))
    rows = ct.future_deaths(opposed, population(), by_age=True).table.query("year == 2025")
    rows = rows.set_index(["age", "cause"])
    widths = (rows["upper"] - rows["lower"])["all"]
    assert widths["all"] < 0.2 * widths["cancer"]
    np.testing.assert_allclose(rows["deaths"].unstack().loc[AGES, "cancer"], RATES[0] * PEOPLE)


def test_five_yearly_populations_are_interpolated_and_missing_years_cut(steady):
    found = ct.future_deaths(steady, population([2015, 2020, 2025], growth=0.01))
    yearly = ct.future_deaths(steady, population(growth=0.01))
    np.testing.assert_allclose(totals(found)["deaths"], totals(yearly)["deaths"].loc[:2025])
    assert "interpolated in 2021-2024" in " ".join(found.notes)
    assert "lack of a population: 2026-2030" in " ".join(found.notes)


def test_ages_are_added_up_and_infants_split_off(steady):
    ages = ["0-4", "5-39", "40-64", *AGES[3:]]
    found = ct.future_deaths(steady, population(ages=ages, people=[5e4, 4e5, 2e5, *PEOPLE[3:]]))
    np.testing.assert_allclose(totals(found)["deaths"], (RATES @ PEOPLE).sum())
    assert "0-4 are shared out as in 2019" in " ".join(found.notes)


def test_the_open_group_ages_as_under_gompertzs_law():
    ages = np.arange(60, 111)
    hazards = 0.09 * np.exp(0.105 * (ages - 85))
    young, old = (1e5 * np.exp(-(hazards + growth).cumsum()) for growth in (0.05, 0.0))
    labels = [*map(str, ages[:-1]), "110+"]
    grid = [*labels[:25], "85+"]
    sums = ct.AgeGrid.from_labels(labels).summing_matrix(ct.AgeGrid.from_labels(grid))
    m = mortality(
        np.tile((sums @ (hazards * young))[:, None], (1, 1, 20)), (sums @ young)[:, None], grid
    )
    projection = ct.projection_of_rates(m, m.rates[..., :2], m.rates[None, ..., :2], model="none")

    def deaths(ages, first, second):
        table = pd.concat([population([2019], ages, first), population([2020], ages, second)])
        rows = ct.future_deaths(projection, table, by_age=True).table
        return rows.query("age == '85+'")["deaths"].item()

    true = hazards[25:] @ old[25:]
    fine, coarse = deaths(labels, young, old), deaths(grid, sums @ young, sums @ old)
    assert abs(fine - true) < 0.3 * (true - coarse)
    assert deaths(labels, young, young) == pytest.approx(hazards[25:] @ young[25:])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (population(range(2000, 2020)), "covers 2000-2019, and the projection 2020-2030"),
        (population([2020, 2030]), "no year between 2020 and 2030"),
        (population(ages=[*AGES[:4], "75+"], people=PEOPLE[:5]), "no boundary at 85"),
        (population(ages=[*AGES[:5], "85-99"]), "no open group"),
        (population(people=PEOPLE / 1000), "set population_unit"),
        (population().assign(sex="female"), "no rows of this country and sex"),
        (population().assign(country="SWE"), "no rows of this country and sex"),
        (population(people=-PEOPLE), "negative|-10000"),
        (pd.concat([population(), population(growth=0.1)]), "twice|duplicate|more than once"),
    ],
)
def test_a_population_that_does_not_fit_is_refused(steady, table, words):
    with pytest.raises(ct.DataError, match=words):
        ct.future_deaths(steady, table)


def test_units_and_another_size(steady):
    found = ct.future_deaths(steady, population(people=PEOPLE / 1000), population_unit=1000)
    np.testing.assert_allclose(totals(found)["deaths"], (RATES @ PEOPLE).sum())
    both_sexes = ct.future_deaths(steady, population(people=2 * PEOPLE))
    assert "Check that they are the same people" in " ".join(both_sexes.notes)


def test_the_uns_file_serves_several_projections(steady, tmp_path):
    table = population().rename(columns={"year": "Time"})
    table = table.assign(
        LocID=578,
        Location="Norway",
        AgeGrpStart=[0, 1, 5, 65, 75, 85] * 11,
        AgeGrpSpan=[1, 4, 60, 10, 10, -1] * 11,
        PopMale=table["population"] / 1000,
        PopFemale=table["population"] * 1.05 / 1000,
    )
    table.drop(columns=["age", "population"]).to_csv(path := tmp_path / "wpp.csv", index=False)
    each = {("NOR", sex): replace(steady, sex=sex) for sex in ("male", "female")}
    found = totals(ct.future_deaths(each, path)).loc[2030, "deaths"]
    np.testing.assert_allclose(found, (RATES @ PEOPLE).sum() * np.array([1, 1.05]))
    with pytest.raises(ct.DataError, match="no column sex"):
        ct.future_deaths(each, population())


def test_a_study_reports_and_prints_deaths(m, run, tmp_path):
    m.to_frame().to_csv(tmp_path / "deaths.csv", index=False)
    population(people=PEOPLE / 1000).to_csv(tmp_path / "people.csv", index=False)
    (study := tmp_path / "study.toml").write_text(
        'version = 1\nsource = "deaths.csv"\nfuture_population = "people.csv"\n'
        'future_population_unit = 1000\nmodel = "gompertz"\ngompertz = "constant"\n'
        "horizon = 3\npaths = 20\nbacktest = false\n"
    )
    code, printed, said = run("forecast", study)
    assert (code, "taken as known" in " ".join(said.split())) == (0, True)
    ct.write_report(ct.load_study(study), out := tmp_path / "out")
    [saved] = out.rglob("future_deaths.csv")
    np.testing.assert_allclose(
        pd.read_csv(saved)["deaths"], pd.read_csv(StringIO(printed))["deaths"], rtol=1e-4
    )
    assert "../../people.csv" in json.loads((out / "record" / "run.json").read_text())["sha256"]
