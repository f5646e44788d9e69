"""Made-up files in publishers' layouts, each of which once gave wrong numbers or none."""

import json
from pathlib import Path

import pytest

import causetrends as ct

PUBLISHERS = Path(__file__).parents[1] / "cases" / "publishers"
CASES = json.loads((PUBLISHERS / "expected.json").read_text(encoding="utf-8"))
# What each refusal says, and the options that it asks for.
REFUSED = {
    "wpp_long_thousands": ("population_unit to 1000", {"population_unit": 1000}),
    "deciles": ("differ under imd.*where, as in imd=1", {"where": {"imd": 1}}),
    "wonder_join": (
        "would end with ICD-9.*a group that has both names or the codes of each revision",
        {"causes": {"external": {"icd9": "E800-E999", "icd10": "V01-Y89"}}},
    ),
}


@pytest.fixture(autouse=True)
def in_their_folder(monkeypatch):
    monkeypatch.chdir(PUBLISHERS)


def men(source, **options):
    [m] = [m for m in ct.read(source, **options).values() if m.sex == "male"]
    return m


def assert_as_expected(m, case):
    assert [m.years[0], m.years[-1]] == case["years"]
    assert m.deaths.sum() == pytest.approx(case["total_deaths"])
    cause, year, deaths = case["by_cause"].values()
    place = m.causes.index(cause) if cause else 0
    assert m.deaths[place, :, m.years.index(year)].sum() == pytest.approx(deaths)
    assert len(m.causes) == case.get("number_of_causes", len(m.causes))
    assert m.exposure.sum() == pytest.approx(case.get("total_exposure", m.exposure.sum()))


@pytest.mark.parametrize("name", [n for n in CASES if CASES[n]["call"]["function"] == "read"])
def test_tables_of_deaths(name):
    case = CASES[name]
    source, options = case["call"]["source"], case["call"]["options"]
    if name in REFUSED:
        message, remedy = REFUSED[name]
        with pytest.raises(ct.DataError, match=message):
            ct.read(source, **options)
        options = options | remedy
    assert_as_expected(m := men(source, **options), case)
    if case.get("should_warn") == "life_expectancy":
        with pytest.warns(ct.CauseTrendsWarning, match="nobody dies of anything else"):
            ct.life_expectancy(m)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("statcan_total", {"population": "population.csv"}),
        ("hmd_chapters", {"population": "population.csv"}),
        ("gbd_overlap", {}),
        ("gbd_absent_ages", {}),
        ("wonder_mechanism", {}),
    ],
)
def test_they_need_no_options(name, options):
    m = men(CASES[name]["call"]["source"], **options)
    assert_as_expected(m, CASES[name])
    truth = men("plain_deaths.csv", population="population.csv", years=(2003, 2003))
    assert m.exposure[:, -1].sum() == pytest.approx(truth.exposure.sum(), rel=1e-4)


def test_the_portal_names_its_cause_above_its_table_and_implies_its_population():
    m = men("who_portal.csv")
    truth = men("plain_deaths.csv", population="population.csv").select(causes=["cancer"])
    assert (m.causes, m.complete) == (("neoplasms",), False)
    assert m.rates == pytest.approx(truth.rates, rel=1e-5)


@pytest.mark.parametrize("name", ["owid", "oecd"])
def test_series_beside_text_columns(name):
    case = CASES[name]
    y = ct.read_series(case["call"]["source"], **case["call"]["options"])
    column, year, value = case["by_cause"].values()
    assert y.loc[year, column] == value
    assert y.to_numpy().sum() == case.get("total_deaths", case.get("total_of_values"))


def test_text_columns_name_the_series_that_they_tell_apart():
    y = ct.read_series("oecd.csv")
    assert list(y) == ["BRM_MEN", "BRM_WOMEN", "QLH_MEN", "QLH_WOMEN"]
    assert y["BRM_MEN"].sum() == CASES["oecd"]["total_of_values"]
    assert "INDICATOR" in " ".join(y.attrs["notes"])
    one = ct.read_series("owid.csv", countries="Brindlemark")
    assert one.to_numpy().sum() == CASES["owid"]["total_deaths"]
