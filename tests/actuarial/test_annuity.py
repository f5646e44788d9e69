import dataclasses
import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import causetrends as ct
from tests.builders import broken_trends, lee_carter

SINGLE = ct.AgeGrid((*range(60, 91), np.inf))
SAMPLE = Path(__file__).parents[1] / "samples" / "study_v1_annuities.toml"


@pytest.fixture(scope="module")
def projection():
    return ct.gapc(lee_carter(0, ages=range(60, 90))[0]).project(50, paths=600)


def with_hazard(projection, hazard, ages=SINGLE):
    rates = np.broadcast_to(hazard(ages.midpoints[:, None], np.arange(50)), (1, len(ages), 50))
    return dataclasses.replace(projection, ages=ages, rates=rates, paths=np.stack([rates] * 2))


def people(*ages, sex="male"):
    return pd.DataFrame({"sex": sex, "age": ages, "pension": 1.0})


@given(st.floats(0.01, 0.3), st.floats(-0.01, 0.08), st.floats(0, 0.04))
def test_a_constant_hazard_gives_the_geometric_sum(projection, hazard, interest, growth):
    flat = with_hazard(projection, lambda age, year: hazard)
    terms = (np.exp(-hazard) * (1 + growth) / (1 + interest)) ** np.arange(56)
    for options, first in (({}, 1), ({"timing": "advance"}, 0), ({"retirement_age": 70}, 5)):
        basis = {"interest": interest, "growth": growth, "closure": "constant"}
        found = ct.annuity(people(65), flat, **basis, **options)
        assert found.value == pytest.approx(terms[first:].sum())


@pytest.mark.parametrize(("width", "tolerance"), [(1, 1e-9), (5, 2e-3)])
def test_lives_follow_their_cohort_along_kannistos_curve(projection, width, tolerance):
    def hazard(age, year):
        return special.expit(-11 + 0.1 * age - 0.02 * np.minimum(year, 49))

    logistic = with_hazard(projection, hazard, ct.AgeGrid((*range(60, 91, width), np.inf)))
    ahead = np.arange(58)
    for later in (0, 3):
        alive = np.exp(-hazard(62.5 + ahead, ahead + later).cumsum())
        found = ct.annuity(
            people(62), logistic, growth=0.0125, year=projection.years[later], closure="kannisto"
        )
        assert found.value == pytest.approx(alive @ (1.0125 / 1.03) ** (ahead + 1), rel=tolerance)


def test_without_interest_it_is_the_cohorts_curtate_life_expectancy(projection):
    expected = projection.life_expectancy([65], kind="cohort").paths[:, 0, 0] - 0.5
    np.testing.assert_allclose(
        ct.annuity(people(65), projection, interest=0).values, expected, atol=0.03
    )


def test_a_portfolio_is_the_sum_of_its_lives(projection):
    women = dataclasses.replace(projection, sex="female", rates=0.7 * projection.rates)
    table = pd.DataFrame(
        {
            "Gender": ["M", "F", "F"],
            "DOB": ["1960-01-01", "1950-07-02", "1905-01-01"],
            "Amount": [3, 5, 7],
        }
    )
    found = ct.annuity(table, [projection, women])
    np.testing.assert_allclose(found.lives["age"], [65, 74.5, 120], atol=0.002)
    assert found.value == pytest.approx(found.lives["value"].sum())
    neighbours = ct.annuity(people(74, 75, sex="female"), women).lives["factor"]
    assert found.lives["factor"].tolist()[1:] == pytest.approx([neighbours.mean(), 0], abs=1e-3)
    assert found.normality.loc["Jarque-Bera", "p_value"] == stats.jarque_bera(found.values).pvalue
    assert len(found.plot().axes) == 2


def test_scenarios_change_the_value_also_in_the_open_group(projection):
    flat = with_hazard(projection, lambda age, year: special.expit(-11 + 0.1 * age))
    scenarios = {"all": ct.Cut("all", 0.2), "oldest": ct.Cut("all", 0.2, ages=(90, None))}
    found = ct.annuity(people(65, 95), flat, scenarios=scenarios, closure="kannisto").scenarios
    survival = [
        np.exp(-0.8 * special.expit(-11 + 0.1 * np.arange(x + 0.5, 120)).cumsum()) for x in (65, 95)
    ]
    expected = sum(each @ 1.03 ** -np.arange(1.0, len(each) + 1) for each in survival)
    assert found.loc["all", "value"] == pytest.approx(expected)
    assert 0 < found.loc["oldest", "change"] < found.loc["all", "change"]


def test_the_normal_measures_are_those_of_reis():
    # Tables 6.2 and 6.4 of Reis (2018).
    values = 29_472_002 + 1_347_175 * np.array([-1, 0, 1])
    found = ct.risk_measures(values, [0.9, 0.95, 0.99])
    np.testing.assert_allclose(found["normal_var"], [31_198_477, 31_687_909, 32_606_001], atol=2)
    np.testing.assert_allclose(found["normal_es"], [31_836_273, 32_250_838, 33_062_513], atol=2)


def test_the_empirical_measures_of_an_exponential():
    found = ct.risk_measures(stats.expon.ppf((np.arange(10**5) + 0.5) / 10**5), 0.95).iloc[0]
    assert found[["var", "es"]].tolist() == pytest.approx([np.log(20), np.log(20) + 1], rel=1e-3)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (people(70, 59), {}, "row 1: The age is 59.0, and the projection starts at 60"),
        (people(70, sex="female"), {}, "no projection for the sex female"),
        (people(70).assign(pension=None), {}, "pension is blank"),
        (people(70).assign(pension=-1), {}, "cannot be -1"),
        (people(70).assign(birth="01/02/1950"), {}, "day or the month"),
        (people(70), {"interest": 3}, "write 3% as"),
        (people(70), {"year": 2000}, "no year 2000"),
    ],
)
def test_refusals(projection, table, options, message):
    with pytest.raises(ct.DataError, match=message):
        ct.annuity(table, projection, **options)


def test_a_short_projection_is_pointed_out(projection):
    short = ct.gapc(lee_carter(0, ages=range(60, 90))[0]).project(10, paths=5)
    assert "no longer change" in str(ct.annuity(people(65), short))
    assert "longer horizon" in " ".join(
        ct.Caution.of(n).advice for n in ct.annuity(people(65), short).notes
    )
    assert "no longer change" not in str(ct.annuity(people(65), projection))


# The stored sample also has the options of another model.
@pytest.mark.filterwarnings("ignore:Not used by psplines")
def test_the_command_and_a_study_agree(run, simulated_who, tmp_path):
    shutil.copytree(simulated_who, tmp_path / "who")
    (tmp_path / "pensions.csv").write_text(
        "sex;birth;Rente\nM;01.02.1950;1.200,50\nF;03.04.1945;900\n"
    )
    study = shutil.copy(SAMPLE, tmp_path)
    code, output, errors = run("annuity", study, "--lives", "--out", tmp_path / "alone")
    assert not code, errors
    assert "Less mortality" in errors
    result = ct.run_study(study)
    assert pd.read_csv(io.StringIO(output))["value"].sum() == pytest.approx(result.annuity.value)
    ct.write_report(result, tmp_path)
    for name in ("annuity_risk", "annuity_scenarios", "psplines", "psplines_statistics"):
        assert len(pd.read_csv(tmp_path / "tables" / f"{name}.csv"))
    assert "Choose among" in run("annuity", tmp_path / "who", "--portfolio", "pensions.csv")[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--model", "psplines", "--smoothing", "100,10", "--knot-spacing", "8"], "lambda_time"),
        (["--model", "gompertz", "--cohort-bands", "1920,1940"], "alpha[1920-1939]"),
    ],
)
def test_fit_runs_the_surface_models(run, simulated_who, options, words):
    code, output, errors = run("fit", simulated_who, "--countries", 9901, "--ages", "50-", *options)
    assert not code, errors
    assert words in output


def test_a_scenario_in_parts_is_the_scenario_of_the_whole():
    whole = ct.breakpoint_glm(broken_trends(0), year=2010).project(30, paths=600, damping=0.9)
    found = ct.annuity(people(40), whole, closure="constant", scenarios={"back": ct.Revert()})
    reverted = ct.annuity(people(40), ct.apply_scenario(whole, ct.Revert()), closure="constant")
    limits = np.quantile(reverted.values - found.values, [0.025, 0.975])
    np.testing.assert_allclose(found.scenarios.loc["back", ["lower", "upper"]], limits)
