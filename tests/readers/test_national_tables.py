"""One simulated table, laid out as statistical offices would, always gives the same numbers."""

import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import ABRIDGED

KEYS = ["country", "sex", "year", "age", "cause"]
STARTS = dict(zip(ABRIDGED, ct.AgeGrid.from_labels(ABRIDGED).starts, strict=True))


def simulated():
    rng = np.random.default_rng(0)
    cells = itertools.product(["DEU"], ["male", "female"], (2000, 2001), ABRIDGED)
    rows = [
        (*cell, cause, rng.poisson(50 + 9e3 * np.exp(slope * (STARTS[cell[-1]] - 80))), 3e5)
        for cell in cells
        for cause, slope in (("Krebs", 0.06), ("Herz", 0.12))
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "deaths", "exposure"])


CLEAN = simulated()
DEATHS = CLEAN.drop(columns="exposure")
PEOPLE = CLEAN.drop(columns=["cause", "deaths"]).drop_duplicates()


def assert_clean(source, **options):
    panel = ct.read(source, **{"population": PEOPLE, "countries": "DEU", **options})
    found = panel.to_frame().set_index(KEYS).sort_index()
    pd.testing.assert_frame_equal(found, CLEAN.set_index(KEYS).sort_index(), check_dtype=False)
    return " ".join([*panel.notes, *panel["DEU", "male"].notes])


def spelt(infant, closed, last):
    def label(age):
        start, end = STARTS[age], STARTS[age] + 4 - (age == "1-4")
        return {"0": infant, "85+": last}.get(age, closed.format(start, end, end + 1))

    return {age: label(age) for age in ABRIDGED}


GERMAN = spelt("unter 1 Jahr", "{0} bis unter {2} Jahre", "85 Jahre und mehr")
SPANISH = spelt("Menos de 1 año", "De {0} a {1} años", "85 y más años")
SPELLINGS = [
    GERMAN,
    SPANISH,
    spelt("Moins d'un an", "De {0} à {1} ans", "85 ans ou plus"),
    spelt("0 anni", "{0}-{1} anni", "85 anni e più"),
    spelt("Menos de 1 ano", "{0} - {1} anos", "85 ou mais anos"),
    spelt("0 jaar", "{0} tot {2} jaar", "85 jaar of ouder"),
    spelt("0 år", "{0}\u2013{1} år", "85 år og derover"),
    spelt("[0]", "[{0}-{1}]", "[85+]"),
    spelt("Age at time of death, under 1 year", "Age at time of death, {0} to {1} years", "85+"),
    spelt("0", "{0}", "85"),
]


@pytest.mark.parametrize("ages", SPELLINGS, ids=lambda ages: ages["5-9"])
def test_ages_in_other_languages_and_as_lower_bounds(ages):
    assert_clean(DEATHS.assign(age=DEATHS["age"].map(ages)))


@pytest.mark.parametrize("starts", [[0, 1, 2, 4, 5, 6], [30, 35, 40, 45], [0, 1, 5, 15, 20, 85]])
def test_ages_with_gaps_are_not_taken_for_lower_bounds(starts):
    table = CLEAN[CLEAN["age"].isin(ABRIDGED[: len(starts)])]
    with pytest.raises(ct.DataError, match="is missing"):
        ct.read(table.assign(age=table["age"].map(dict(zip(ABRIDGED, starts, strict=False)))))


def band(label, ages):
    own = DEATHS[DEATHS["age"].isin(ages)].assign(age=label)
    return own.groupby(KEYS, as_index=False)["deaths"].sum()


def test_broad_bands_are_set_aside_if_the_fine_ones_add_up_to_them():
    bands = [band("0-4", ABRIDGED[:2]), band("75+", ABRIDGED[-3:]), band("All ages", ABRIDGED)]
    assert "16 rows of ages that others hold (0-4 and 75+)" in assert_clean(
        pd.concat([DEATHS, *bands])
    )
    with pytest.raises(ct.DataError, match=r"75\+ overlaps finer groups, but is not their sum"):
        assert_clean(pd.concat([DEATHS, band("75+", ABRIDGED[-2:])]))
    with pytest.raises(ct.DataError, match="overlap"):
        assert_clean(pd.concat([DEATHS, band("18-64", ABRIDGED[5:14])]))


def test_parts_of_the_first_year_are_added_up_or_set_aside():
    infants = DEATHS[DEATHS["age"] == "0"]
    parts = [infants.assign(age=age, deaths=7) for age in ("0-6 days", "7-27 days", "1-5 months")]
    parts.append(infants.assign(age="6-11 months", deaths=infants["deaths"] - 21))
    assert "Added up as age 0" in assert_clean(pd.concat([DEATHS.drop(infants.index), *parts]))
    assert "32 rows of 0-6 days" in assert_clean(pd.concat([DEATHS, *parts]))
    with pytest.raises(ct.DataError, match="'0-6 days' is not an age"):
        assert_clean(pd.concat([DEATHS.drop(infants.index), *parts[:3]]))


@pytest.mark.parametrize(
    "names", [("Hommes", "Femmes"), ("Deaths.M", "Deaths.F"), ("male deaths", "female deaths")]
)
def test_sexes_across(names):
    wide = DEATHS.pivot(index=["year", "age", "cause"], columns="sex", values="deaths")
    wide = wide[["male", "female"]].set_axis(names, axis=1)
    people = PEOPLE.pivot(index=["year", "age"], columns="sex", values="exposure")
    assert_clean(wide.assign(Total=wide.sum(axis=1)), population=people.add_prefix("Pop"))


def test_sex_and_age_in_each_name():
    wide = DEATHS.pivot(index=["year", "cause"], columns=["sex", "age"], values="deaths")
    assert_clean(wide.set_axis([f"{sex[0]}_{age}" for sex, age in wide.columns], axis=1))


@pytest.mark.parametrize("across", [("sex", "age"), ("year", "sex"), ("age", "sex", "year")])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_stacked_headers(across, suffix, tmp_path):
    down = [key for key in KEYS[1:] if key not in across]
    wide = DEATHS.pivot(index=down, columns=list(across), values="deaths").sort_index(axis=1)
    getattr(wide, "to_csv" if suffix == "csv" else "to_excel")(path := tmp_path / f"a.{suffix}")
    assert_clean(path)


def test_a_workbook_of_genesis_with_years_as_headings(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Gestorbene: Deutschland, Jahre (simuliert)"], [None, "Geschlecht"]]
    rows += [
        ["Todesursachen", "männlich", *[None] * 18, "weiblich"],
        [None, *[*GERMAN.values()] * 2],
    ]
    for year, own in DEATHS.groupby("year"):
        rows += [[year], *([cause, *part["deaths"]] for cause, part in own.groupby("cause"))]
    for row in [*rows, ["______"], ["© Simuliert, Stand: 2024"]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert "2 lines of text below" in assert_clean(tmp_path / "a.xlsx")


def test_a_flat_file_of_genesis_with_a_nested_cause(tmp_path):
    part = DEATHS[DEATHS["cause"] == "Krebs"].assign(cause="Magen", deaths=3)
    table = pd.concat([DEATHS, part]).sample(frac=1, random_state=0)
    codes = table["cause"].map({"Krebs": "TDU-02", "Magen": "TDU-0211", "Herz": "TDU-07"})
    variables = {
        "Deutschland insgesamt": ("DG", "Deutschland"),
        "Geschlecht": ("GES", table["sex"].map({"male": "männlich", "female": "weiblich"})),
        "Altersgruppen (u1-85m)": ("ALT", table["age"].map(GERMAN)),
        "Todesursachen": (codes, table["cause"]),
    }
    flat = {"statistics_code": 23211, "time_label": "Jahr", "time": table["year"]}
    for number, (title, (code, label)) in enumerate(variables.items(), start=1):
        flat |= {f"{number}_variable_label": title, f"{number}_variable_attribute_code": code}
        flat[f"{number}_variable_attribute_label"] = label
    flat |= {"value": table["deaths"], "value_unit": "Anzahl"}
    pd.DataFrame({k: np.broadcast_to(v, len(table)) for k, v in flat.items()}).to_csv(
        tmp_path / "a.csv", sep=";", index=False
    )
    assert "Magen (in Krebs)" in assert_clean(tmp_path / "a.csv")


def test_a_table_of_ine_has_points_for_thousands(tmp_path):
    table = {
        "Causa de muerte": DEATHS["cause"],
        "Sexo": DEATHS["sex"].map({"male": "Hombres", "female": "Mujeres"}),
        "Edad": DEATHS["age"].map(SPANISH),
        "Periodo": DEATHS["year"],
        "Total": DEATHS["deaths"].map("{:,}".format).str.replace(",", "."),
    }
    pd.DataFrame(table).to_csv(tmp_path / "a.csv", sep=";", index=False, encoding="cp1252")
    assert_clean(tmp_path / "a.csv")


def test_statistics_canada_has_rates_beside_counts_and_a_scalar_factor():
    names = {"year": "REF_DATE", "age": "Age at time of death", "deaths": "VALUE"}
    names |= {"cause": "Leading causes of death (ICD-10)", "exposure": "VALUE", "country": "GEO"}
    counts = DEATHS.assign(Characteristics="Number of deaths", country="DEU, place of residence")
    rates = counts.assign(Characteristics="Age-specific mortality rate", deaths=1.5)
    people = PEOPLE.assign(exposure=300, SCALAR_FACTOR="thousands").rename(columns=names)
    notes = assert_clean(pd.concat([rates, counts]).rename(columns=names), population=people)
    assert "152 rows whose characteristics is Age-specific" in notes


def test_absent_rows_are_zeros_only_on_request():
    table = CLEAN.drop(index=2)
    with pytest.raises(ct.DataError, match=r"Krebs at age 1-4 is missing.*absent to zero"):
        ct.read(table)
    m = ct.read(table, absent="zero")["DEU", "male"]
    assert (m.deaths[0, 1, 0], m.notes) == (
        0,
        ("The deaths are read as 0 in 1 cell without a row.",),
    )


@pytest.mark.parametrize(
    ("bad", "chosen"),
    [
        ({"year": 1999, "age": "infants"}, {"years": (2000, None)}),
        ({"year": 1999, "sex": "?"}, {"years": {"Germany": (2000, 2001)}, "countries": None}),
        ({"year": 1999, "cause": None}, {"years": (2000, 2001)}),
        ({"year": 2002, "deaths": "x"}, {"years": (None, 2001)}),
        ({"sex": "diverse"}, {"sexes": ["male", "female"]}),
        ({"sex": "both", "age": "?"}, {"sexes": ["male", "female"]}),
        ({"country": "FRA", "year": "later"}, {}),
    ],
)
def test_bad_rows_stop_only_a_read_that_asks_for_them(bad, chosen):
    table = pd.concat([DEATHS, DEATHS[:1].assign(**bad)], ignore_index=True)
    assert_clean(table, **chosen)
    with pytest.raises(ct.DataError, match="row 152"):
        ct.read(table, population=PEOPLE, sexes=["male", "female", "both"])


def test_whatever_is_not_used_is_named(tmp_path):
    table = pd.concat([DEATHS, DEATHS[:2].assign(year="2000-2001")]).assign(Remark="x")
    text = f"Simulated deaths\n{table.to_csv(index=False)}\nFootnotes:\n1,Counts are simulated\n"
    (tmp_path / "a.csv").write_text(text)
    assert assert_clean(tmp_path / "a.csv").endswith(
        "a.csv: Set aside: 1 line of text above the table; 2 lines of text below the table; the "
        "column Remark; 2 rows of several years (2000-2001)."
    )


def test_a_file_in_an_unknown_language_is_told_its_options(tmp_path):
    names = {"sex": "Lytis", "year": "Metai", "age": "Amzius", "cause": "Priezastis", "deaths": "N"}
    DEATHS.rename(columns=names).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(ct.DataError, match="columns: sex=Lytis,year=Metai,age=Amzius, and cause"):
        ct.read(path)
    assert_clean(path, columns=names)
    DEATHS.rename(columns={"age": "Amzius"}).to_csv(path, index=False)
    with pytest.raises(ct.DataError, match="as age=Amzius"):
        ct.read_series(path)


def test_sdmx_with_codes_and_labels_is_a_table_of_series(tmp_path, run):
    lines = ["REF_AREA,Reference area,AGE,Age,SEX,Sex,TIME_PERIOD,OBS_VALUE,UNIT_MULT"]
    for sex, year in itertools.product("MF", (2000, 2001)):
        lines.append(f"NOR,Norway,_T,Total,{sex},{sex}.,{year},{year - 1990 + (sex == 'M')},0")
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    assert ct.read_series(path).to_dict("list") == {"M": [11, 12], "F": [10, 11]}
    code, out, errors = run("series", path)
    assert (code, out.splitlines()[0], "Set aside" in errors) == (0, "year,M,F", True)


def test_keys_in_merged_cells(tmp_path):
    wide = DEATHS.pivot(index=["sex", "year", "cause"], columns="age", values="deaths")
    wide.to_excel(tmp_path / "a.xlsx", engine="openpyxl", merge_cells=True)
    assert_clean(tmp_path / "a.xlsx")


def test_a_population_may_have_other_bands_and_lack_the_sum_of_the_sexes():
    others = [PEOPLE[PEOPLE["age"] == "0"].assign(age=age) for age in ("Median age", "18 and over")]
    assert_clean(DEATHS, population=pd.concat([PEOPLE, *others]))
    both = DEATHS.assign(sex="Total").groupby(KEYS, as_index=False)["deaths"].sum()
    assert (ct.read(both, population=PEOPLE)["DEU", "both"].exposure == 6e5).all()
