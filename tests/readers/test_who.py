import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import FORMAT_COLUMNS, age_cells, who_year, write_who

FIVE = ("circulatory", "cancer", "respiratory", "external", "infectious", "other")
DETAILED = {"AAA": 21, "I219": 6, "C349": 5, "J189": 4, "X700": 3, "A419": 2, "U071": 1}
# Each list gives the five causes 6, 5, 4, 3 and 2 and the rest 1, with rows that repeat others.
LISTS = {
    "07A": {
        "A000": 21,
        "A081": 4,
        "A070": 2,
        "A050": 5,
        "162": 5,
        "A089": 4,
        "CH17": 3,
        "A001": 2,
        "A137": 1,
    },
    "08A": {
        "A000": 21,
        "A083": 6,
        "A061": 5,
        "A089": 4,
        "A138": 3,
        "CH17": 3,
        "A044": 2,
        "A070": 1,
        "814": 1,
    },
    "09A": {
        "B00": 21,
        "B27": 6,
        "B270": 4,
        "B10": 5,
        "B32": 4,
        "S47": 2,
        "B54": 1,
        "B02": 2,
        "B46": 1,
    },
    "09B": {
        "B00": 21,
        "B270": 4,
        "B279": 2,
        "B10": 5,
        "B101": 3,
        "B32": 4,
        "B47": 3,
        "B02": 2,
        "B020": 2,
        "B46": 1,
    },
    "09N": {
        "B00": 21,
        "CH07": 6,
        "B27": 3,
        "CH02": 5,
        "S08": 4,
        "CH08": 4,
        "CH17": 3,
        "B54": 1,
        "CH01": 2,
        "CH16": 1,
    },
    "101": {
        "1000": 21,
        "1064": 6,
        "1067": 3,
        "1026": 5,
        "1034": 2,
        "1072": 4,
        "1095": 3,
        "1001": 2,
        "1903": 1,
    },
    "UE1": {
        "CH00": 21,
        "CH09": 6,
        "UE34": 3,
        "CH02": 5,
        "CH10": 4,
        "CH20": 3,
        "CH01": 2,
        "CH18": 1,
    },
    "103": {code[:3]: count for code, count in DETAILED.items()},
    "104": DETAILED,
    "10M": {"AAA": 21, "I21": 4, "I64": 2, "D489": 5, "J18": 4, "Y899": 3, "B99": 2, "D500": 1},
}


def years_of(*years, **options):
    return [row for year in years for row in who_year(year, "104", DETAILED, **options)]


def norway(folder, rows, **options):
    return ct.read(write_who(folder, rows), **options)["NOR", "male"]


@pytest.mark.parametrize("name", LISTS)
def test_every_list_counts_each_death_once(tmp_path, name):
    m = norway(tmp_path, who_year(2000, name, LISTS[name]))
    assert m.causes == FIVE
    assert m.deaths[:, :, 0].tolist() == [[count] * 24 for count in (6, 5, 4, 3, 2, 1)]
    assert m.icd == (int(name[1]) if name[0] == "0" else 10,)
    assert m.notes == ()


@pytest.mark.parametrize(
    ("frmat", "groups", "third", "last"),
    [
        ("00", 24, "2", "95+"),
        ("01", 22, "2", "85+"),
        ("02", 19, "5-9", "85+"),
        ("03", 20, "2", "75+"),
        ("04", 17, "5-9", "75+"),
        ("05", 16, "5-9", "70+"),
        ("06", 15, "5-9", "65+"),
        ("07", 10, "5-14", "75+"),
        ("08", 9, "5-14", "65+"),
    ],
)
def test_every_age_format_in_deaths_or_population(tmp_path, frmat, groups, third, last):
    for of_deaths, of_people in ((frmat, "00"), ("00", frmat)):
        write_who(tmp_path, years_of(2000, frmat=of_deaths), frmat=of_people)
        m = ct.read(tmp_path)["NOR", "male"]
        assert (len(m.ages), m.ages.labels[2], m.ages.labels[-1]) == (groups, third, last)
        assert len(FORMAT_COLUMNS[frmat]) == groups
        np.testing.assert_allclose(m.rates[0], 6 / 10_000)
        assert m.deaths.sum() == 21 * 24


def test_the_grid_is_the_finest_that_the_chosen_years_share(tmp_path):
    rows = [*years_of(2000, frmat="02"), *years_of(2001, frmat="03"), *years_of(2002)]
    assert len(norway(tmp_path, rows).ages) == 17
    assert len(norway(tmp_path, rows, years=(2002, None)).ages) == 24


def test_a_year_without_ages_does_not_take_the_others_ages(tmp_path):
    with pytest.raises(ct.DataError, match="Missing deaths by age for 2001"):
        norway(tmp_path, [*years_of(2000, 2002), *years_of(2001, frmat="09")])
    m = norway(tmp_path, years_of(2000, frmat="09"))
    assert (m.ages.labels, m.deaths.sum()) == (("0+",), 21 * 24)
    assert "crude" in m.notes[0]


def test_regions_are_ignored_and_unknown_age_and_sex_are_reported(tmp_path):
    rows = [*years_of(2000), *years_of(2000, region="901,"), *years_of(2000, region=",A30")]
    rows[0] = rows[0].replace(age_cells(21, "00"), age_cells(21, "00", unknown=3))
    rows[1] = rows[1].replace(age_cells(6, "00"), age_cells(6, "00", unknown=3))
    panel = ct.read(
        write_who(tmp_path, [*rows, *who_year(2000, "104", {"AAA": 1, "I64": 1}, sex=9)])
    )
    m = panel["NOR", "male"]
    assert list(panel) == [("NOR", "male")]
    assert m.deaths.sum() == 21 * 24
    assert m.left_out == ((2000, 3, 24),)
    assert "3 deaths of unknown age in 2000" in m.notes[0]


@pytest.mark.parametrize("country", ["SWE", "swe", "SE", "Sweden", 4290, "4290"])
def test_countries_by_code_name_or_number(tmp_path, country):
    write_who(tmp_path, [*years_of(2000), *years_of(2000, country=4290)], countries=(4220, 4290))
    assert list(ct.read(tmp_path, countries=[country])) == [("SWE", "male")]


@pytest.mark.parametrize(
    ("country", "hint"), [("Norwy", "Did you mean 'Norway'"), ("JPN", "from Norway")]
)
def test_an_absent_country_is_named(tmp_path, country, hint):
    with pytest.raises(ct.DataError, match=f"no country '{country}'.*{hint}"):
        norway(tmp_path, years_of(2000), countries=[country])


def test_zip_gzip_and_plain_files_agree(tmp_path):
    plain = norway(tmp_path, years_of(2000, 2001))
    packed = tmp_path / "packed"
    packed.mkdir()
    with zipfile.ZipFile(packed / "deaths.ZIP", "w") as archive:
        archive.write(tmp_path / "Morticd", "MortIcd10")
    (packed / "people.gz").write_bytes(gzip.compress((tmp_path / "pop").read_bytes()))
    (packed / "notes.txt").write_text("Downloaded on Monday")
    assert ct.read(packed)["NOR", "male"] == plain
    assert "notes.txt" in ct.read(packed).notes[0]
    assert ct.read(packed / "deaths.ZIP", population=packed / "people.gz")["NOR", "male"] == plain
    frames = [pd.read_csv(tmp_path / name, dtype={"List": str}) for name in ("Morticd", "pop")]
    assert ct.read(frames[0], population=frames[1])["NOR", "male"] == plain
    for name in ("deaths.ZIP", "people.gz"):
        (packed / name).write_bytes((packed / name).read_bytes()[:-30])
        with pytest.raises(ct.DataError, match=f"{name}.*cannot be read"):
            ct.read(packed / name)


def with_cell(rows, row, column, text):
    cells = rows[row].split(",")
    cells[column] = text
    return [*rows[:row], ",".join(cells), *rows[row + 1 :]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            years_of(2000, 2003),
            "Norway, male.*Missing deaths by age for 2001-2002.*interpolate to 2",
        ),
        ([*years_of(2000), years_of(2000)[2]], "Morticd, line 9.*duplicate of.*line 4.*C349"),
        (with_cell(years_of(2000), 1, 12, "-6"), "line 3.*deaths4 is negative .-6. in 2000"),
        (with_cell(years_of(2000), 1, 12, "six"), "line 3.*'six' under deaths4 is not a number"),
        (with_cell(years_of(2000), 1, 12, ""), "line 3.*deaths4 is blank"),
        (with_cell(years_of(2000), 1, 12, "7"), "line 3.*add up to 145"),
        (with_cell(years_of(2000), 1, 7, "02"), "line 3.*format 02 does not use"),
        (with_cell(years_of(2000), 1, 3, "20O0"), "line 3.*year is '20O0'"),
        (with_cell(years_of(2000), 1, 5, "I2"), "'I2' is not a code"),
        (with_cell(years_of(2000), 1, 4, "103"), "2000.*lists 103 and 104"),
        ([*years_of(2000)[:-1], years_of(2000)[-1][:40]], "line 8.*blank"),
        ([*years_of(2000), *years_of(2001)[1:]], "2001.*all-cause row .AAA. is missing"),
        (who_year(2000, "104", DETAILED | {"I21": 6}), "144 deaths more than the all-cause row"),
        (who_year(2000, "08A", {"A000": 21, "A083": 6}), "360 deaths are in no cause row"),
        (who_year(2000, "07B", {"B000": 1, "B026": 1}), "2000.*07B cannot give circulatory"),
        (who_year(2000, "104", {"X700": 3}), "no all-cause row.*extract"),
        ([], "no rows"),
    ],
)
def test_bad_files_are_refused_with_their_place(tmp_path, rows, message):
    with pytest.raises(ct.DataError, match=message):
        norway(tmp_path, rows)


def test_missing_population_is_named(tmp_path):
    write_who(tmp_path, years_of(2000, 2001, 2002), years=[2000])
    with pytest.raises(ct.DataError, match=r"population by age for 2001-2002.*within 2000-2000"):
        ct.read(tmp_path, interpolate=2)
    with pytest.raises(ct.DataError, match="no population"):
        ct.read(tmp_path / "Morticd")


def test_one_bad_population_can_be_skipped(tmp_path):
    write_who(tmp_path, [*years_of(2000, 2002), *years_of(2000, 2001, sex=2)])
    panel = ct.read(tmp_path, on_error="skip")
    assert list(panel) == [("NOR", "female")]
    assert "2001" in panel.failures["NOR", "male"]


def test_interpolation_is_explicit_and_recorded(tmp_path):
    tripled = {code: 3 * count for code, count in DETAILED.items()}
    m = norway(tmp_path, [*years_of(2000), *who_year(2002, "104", tripled)], interpolate=1)
    np.testing.assert_allclose(m.deaths[..., 1], 2 * m.deaths[..., 0])
    assert m.interpolated == (2001,)
    assert m.notes == ("Interpolated, not observed: 2001.",)


def test_a_gap_at_an_icd_change_stays_in_the_old_revision(tmp_path):
    rows = [*who_year(2000, "09B", LISTS["09B"]), *who_year(2002, "104", {"AAA": 63, "I64": 63})]
    m = norway(tmp_path, rows, interpolate=1)
    assert m.icd == (9, 9, 10)
    np.testing.assert_allclose(m.deaths[..., 1], 2 * m.deaths[..., 0])


def test_rows_that_miss_the_total_are_reported(tmp_path):
    m = norway(tmp_path, who_year(2000, "104", DETAILED | {"AAA": 22}))
    assert m.deaths[-1, 0, 0] == 2
    assert "24 deaths in 2000" in m.notes[0]


@pytest.mark.parametrize(("name", "lung"), [("07A", 5), ("09B", 3), ("101", 2), ("104", 5)])
def test_the_stored_sample_of_own_groups(tmp_path, name, lung):
    groups = Path(__file__).parents[1] / "samples" / "groups_v1.toml"
    m = norway(
        tmp_path,
        who_year(2000, name, LISTS[name] | ({"1069": 3, "1068": 0} if name == "101" else {})),
        causes=groups,
    )
    assert m.causes == ("lung", "stroke", "other")
    assert m.deaths[0, 0, 0] == lung


def test_a_group_can_be_a_row_less_its_part(tmp_path):
    m = norway(tmp_path, who_year(2000, "101", LISTS["101"]), causes={"rest": "I00-I19, I26-I99"})
    assert m.deaths[:, 0, 0].tolist() == [3, 18]


@pytest.mark.parametrize(
    ("name", "causes", "message"),
    [
        ("103", {"part": "C34.1"}, "103 is too coarse for part.*C34"),
        ("101", {"part": "I21"}, "101 is too coarse for part.*1067"),
        ("09A", {"lung": {"09B": "B101"}}, "09A is too coarse for lung.*B10"),
        ("07A", {"suicide": {"07A": "A148"}}, "07A is too coarse for suicide.*CH17"),
        ("104", {"a": "I00-I99", "b": "I21"}, "a and b overlap"),
        ("104", {"a": {"09B": "B10"}, "b": {"09B": "B101"}}, "overlap in 09B"),
        ("104", {"a": "I99-I00"}, "'I99-I00' is not a code"),
        ("104", {"a": {"icd1": "I21"}}, "Did you mean 'icd10'"),
        ("104", {"other": "I21"}, "other, all and total are kept"),
        ("104", "fiev", "Did you mean 'five'"),
    ],
)
def test_groups_that_cannot_be_read_are_refused(tmp_path, name, causes, message):
    with pytest.raises(ct.DataError, match=message):
        norway(tmp_path, who_year(2000, name, LISTS[name]), causes=causes)


def test_the_b_lists_give_heart_disease_and_stroke(tmp_path):
    rows = who_year(1967, "07B", {"B000": 9, "B026": 4, "B022": 3, "B046": 2})
    rows += who_year(1968, "08B", {"B000": 9, "B028": 4, "B030": 3, "B026": 2})
    m = norway(tmp_path, rows, causes="cardiovascular")
    assert m.causes == ("ischaemic_heart", "cerebrovascular", "other")
    assert m.deaths[:, 0].tolist() == [[4, 4], [3, 3], [2, 2]]


def test_years_by_country_choose_the_countries(simulated_who, simulated_panel, tmp_path):
    years = {"Borealis (simulated)": (1990, None), "Avalor (simulated)": (1960, 1970)}
    for source in (simulated_who, ct.save_panel(simulated_panel, tmp_path / "panel.parquet")):
        panel = ct.read(source, years=years, sexes="male")
        assert panel.countries == tuple(years)
        assert [(m.years[0], m.years[-1]) for m in panel.values()] == [(1990, 2019), (1960, 1970)]
    with pytest.raises(ct.DataError, match="Leave countries out"):
        ct.read(simulated_who, years=years, countries="Avalor")
    with pytest.raises(ct.DataError, match="given twice"):
        ct.read(simulated_who, years=years | {"Avalor": (1980, 1990)})
