"""Files in the layouts of HCD, CDC WONDER and Eurostat. All numbers are made up."""

import itertools

import numpy as np
import pytest

import causetrends as ct


def written(folder, name, lines):
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


def hcd(folder, spoil=lambda line: line):
    lines = ["country,year,sex,list,agf,cause,total,d0,d1,d85p,d85,d90p"]
    people = ["country,year,sex,agf,total,e0,e1,e85p,e85,e90p"]
    for year, sex in itertools.product((2000, 2001), (1, 2, 3)):
        closed = "{2},{3}" if year == 2001 else ".,."
        for cause in range(17):
            n = (16 if cause == 0 else 1) * (2 if sex == 3 else 1)
            ages = f"{{0}},{{0}},{{1}},{closed}".format(n, 5 * n, 2 * n, 3 * n)
            lines.append(spoil(f"NOR,{year},{sex},short,1,{cause},{7 * n},{ages}"))
        people.append(f"NOR,{year},{sex},2,4000,1000,1000,2000,1500,500")
    return [written(folder, "d.csv", lines), written(folder, "e.csv", people)]


def test_hcd_counts_neither_totals_nor_overlapping_ages(tmp_path):
    panel = ct.read(hcd(tmp_path))
    m = panel["NOR", "male"]
    assert [sex for _, sex in panel] == ["male", "female"]
    assert m.ages.labels == ("0", "1-84", "85+")
    np.testing.assert_array_equal(m.deaths[m.causes.index("circulatory"), :, 1], [3, 3, 15])
    assert m.deaths.sum() == 2 * 16 * 7
    assert ct.read(hcd(tmp_path), sexes="both")["NOR", "both"].deaths.sum() == 4 * 16 * 7
    assert len(ct.read(hcd(tmp_path), causes="own")["NOR", "male"].causes) == 16


def test_a_dot_in_hcd_is_not_a_zero(tmp_path):
    files = hcd(tmp_path, lambda line: line.replace("2000,1,short,1,7,7,1", "2000,1,short,1,7,7,."))
    with pytest.raises(ct.DataError, match=r"d.csv, line 9: .*not a zero"):
        ct.read(files)


def wonder(folder, separator="\t", deaths=lambda number: "20", shown=True):
    names = ["Notes", "Year", "Year Code", "Gender", "Gender Code", "Ten-Year Age Groups"]
    names += ["Ten-Year Age Groups Code", "Race", "Race Code", "ICD Chapter", "ICD Chapter Code"]
    lines = [[*(f'"{name}"' for name in names), "Deaths", "Population", "Crude Rate"]]
    ages, causes = ("< 1 year", "1-84 years", "85+ years"), ("C00-D48", "I00-I99")
    for number, (age, race, code) in enumerate(itertools.product(ages, "AB", causes)):
        keys = ["2010", "2010", "Male", "M", age, age, race, race, f"Chapter {code[0]}", code]
        if deaths(number):
            lines.append(["", *(f'"{key}"' for key in keys), deaths(number), "1000", "Unreliable"])
    lines.append(['"Total"', '"2010"', '"2010"', *[""] * 8, "240", "6000", "4000.0"])
    footer = ["---", "Dataset: Simulated", "Query Parameters:", f"Show Suppressed: {shown}", "---"]
    return written(folder, "w.txt", [*map(separator.join, lines), *(f'"{f}"' for f in footer)])


@pytest.mark.parametrize("separator", ["\t", ","])
def test_wonders_population_adds_over_race_but_not_over_causes(separator, tmp_path):
    m = ct.read(wonder(tmp_path, separator))["USA", "male"]
    assert (m.causes, m.complete, m.icd) == (("Chapter C", "Chapter I"), False, (10,))
    assert (m.deaths == 40).all()
    assert (m.exposure == 2000).all()


def test_a_suppressed_cell_is_never_a_zero(tmp_path):
    with pytest.raises(ct.DataError, match=r"w.txt, line 5: The deaths are suppressed"):
        ct.read(wonder(tmp_path, deaths=lambda n: "Suppressed" if n == 3 else "20"))
    with pytest.raises(ct.DataError, match="may be suppressed"):
        ct.read(wonder(tmp_path, deaths=lambda n: "" if n == 3 else "20", shown=False))


COUNTS = {"TOTAL": (110, 10, 100), "I": (33, 3, 30), "I20-I25": (11, 1, 10), "C": (22, 2, 20)}


def eurostat(folder, counts=COUNTS, sdmx=False):
    cells = [
        (f"A,NR,{sex},{age},{code},{resid},SE", value if resid == "TOT_RESID" else 0)
        for code, values in counts.items()
        for age, value in zip(("TOTAL", "Y_LT65", "Y_GE65"), values, strict=True)
        for sex, resid in itertools.product("MFT", ("TOT_IN", "TOT_RESID"))
    ]
    if sdmx:
        lines = ["DATAFLOW,freq,unit,sex,age,icd10,resid,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"]
        lines += [f"ESTAT:SIM(1.0),{key},2020,{value}," for key, value in cells if value != ":"]
    else:
        lines = ["freq,unit,sex,age,icd10,resid,geo\\TIME_PERIOD\t2020 \t2021 "]
        lines += [f"{key}\t{value} p\t: " for key, value in cells]
    people = ["freq,unit,age,sex,geo\\TIME_PERIOD\t2020 \t2021 "]
    people += [f"A,NR,{age},{sex},SE\t900 \t1100 b" for age in ("Y_LT65", "Y_GE65") for sex in "MF"]
    return [written(folder, "deaths.txt", lines), written(folder, "pjan.tsv", people)]


@pytest.mark.parametrize("sdmx", [False, True])
def test_eurostat_counts_residents_once_against_the_mid_year_population(sdmx, tmp_path):
    m = ct.read(eurostat(tmp_path, sdmx=sdmx))["SWE", "female"]
    assert dict(zip(m.causes, m.deaths[:, 1, 0], strict=True)) == {"C": 20, "I": 30, "other": 50}
    assert (m.exposure == 1000).all()


@pytest.mark.parametrize("sdmx", [False, True])
@pytest.mark.parametrize(
    ("values", "message"), [((33, ":", 30), "not a zero"), ((33, 3, 4), "miss their total")]
)
def test_eurostats_withheld_deaths_are_refused_or_left_to_the_total(
    values, message, sdmx, tmp_path
):
    files = eurostat(tmp_path, {"TOTAL": COUNTS["TOTAL"], "C": COUNTS["C"], "I": values}, sdmx)
    with pytest.raises(ct.DataError, match=message):
        ct.read(files, causes={"circulatory": "I00-I99"})
    m = ct.read(files)["SWE", "male"]
    assert m.causes == ("C", "other")
    assert "Partly withheld, and so left in other: I." in m.notes


def test_eurostats_rates_are_series(tmp_path):
    lines = ["freq,unit,sex,age,icd10,geo\\TIME_PERIOD\t2019 \t2020 "]
    lines += ["A,RT,F,TOTAL,C50,EL\t31.5 e\t: c", "A,RT,F,TOTAL,C50,UK\t33.25 \t32 "]
    y = ct.read_series(path := written(tmp_path, "rates.tsv", lines))
    assert list(y) == ["GRC_female_all_C50", "GBR_female_all_C50"]
    np.testing.assert_array_equal(y, [[31.5, 33.25], [np.nan, 32]])
    assert list(ct.read_series(path, countries="Greece")) == ["GRC_female_all_C50"]
    with pytest.raises(ct.DataError, match="read_series"):
        ct.read(path)


@pytest.mark.parametrize(
    ("column", "blanked"),
    [
        ("sex", ",,Y_LT65,C,TOT_RESID,SE"),
        ("age", ",M,,C,TOT_RESID,SE"),
        ("icd10", ",M,Y_LT65,,TOT_RESID,SE"),
        ("geo", ",M,Y_LT65,C,TOT_RESID,"),
    ],
)
@pytest.mark.parametrize("sdmx", [False, True])
def test_a_blank_key_in_eurostat_is_named(column, blanked, sdmx, tmp_path):
    files = eurostat(tmp_path, sdmx=sdmx)
    files[0].write_text(files[0].read_text().replace(",M,Y_LT65,C,TOT_RESID,SE", blanked))
    with pytest.raises(ct.DataError, match=rf"deaths.txt, line 63: The {column} is blank"):
        ct.read(files)


def test_an_empty_column_in_wonder_is_no_grouping(tmp_path):
    path = wonder(tmp_path, ",")
    path.write_text(path.read_text().replace("\n", ",\n"))
    assert (ct.read(path)["USA", "male"].deaths == 40).all()


def test_a_blank_count_in_wonder_is_not_a_zero(tmp_path):
    with pytest.raises(ct.DataError, match=r"w.txt, line 5: The deaths are blank"):
        ct.read(wonder(tmp_path, deaths=lambda n: " " if n == 3 else "20"))
