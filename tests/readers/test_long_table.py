import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import long_table


def one(source, **options):
    return ct.read(source, **options)["NOR", "male"]


def test_values_land_in_their_cells_whatever_the_order():
    table = long_table()
    m = one(table.sample(frac=1, random_state=0)).select(causes=["cancer", "other"])
    assert m.deaths[1, 2].tolist() == [31, 32, 33]
    assert m.exposure[:, 0].tolist() == [1000.5, 2001, 3001.5]
    pd.testing.assert_frame_equal(table, long_table())


CLEAN = long_table().to_csv(index=False)
SAVED = {
    "plain": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "title and note": f"Deaths, 2000\n\n{CLEAN}\n\nSource: simulated\n".encode(),
    "words": CLEAN.replace("NOR,male", "Norway,M").replace("year", "YEAR").encode(),
    "thousands": CLEAN.replace("3001.5", '"3,001.5"').encode(),
    "trailing commas": CLEAN.replace("\n", ",\n").encode(),
    "code page": f"Døde\n{CLEAN}".encode("cp1252"),
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them(tmp_path, name):
    (tmp_path / "deaths.csv").write_bytes(SAVED[name])
    assert one(tmp_path / "deaths.csv") == one(long_table())


def test_an_ambiguous_number_is_refused_until_the_mark_is_given(tmp_path):
    path = tmp_path / "deaths.csv"
    long_table().astype({"deaths": int}).assign(exposure="1.234").to_csv(path, sep=";", index=False)
    with pytest.raises(ct.DataError, match=r"line 2: 1\.234.*option decimal"):
        ct.read(path)
    assert one(path, decimal=",").exposure[0, 0] == 1234


def test_a_cause_named_all_is_the_sum():
    table = long_table(causes=("cancer", "All"))
    m = one(table)
    assert m.causes == ("cancer", "other")
    assert (m.deaths[1] == 1).all()
    with pytest.raises(ct.DataError, match="more than all deaths"):
        one(long_table(causes=("total", "cancer")))


def test_a_total_beside_all_its_parts_adds_nothing():
    table = long_table(causes=("cancer", "heart"))
    keys = [name for name in table if name not in ("cause", "deaths")]
    total = table.groupby(keys, as_index=False)["deaths"].sum().assign(cause="total")
    assert one(pd.concat([table, total])) == one(table)


def test_unknown_age_and_sex_are_counted():
    table = long_table()
    unknown = [table[:2].assign(age="UNK", exposure=np.nan), table[:1].assign(sex="unknown")]
    m = one(pd.concat([table, *unknown]))
    assert m == one(table)
    assert m.left_out == ((2000, 21, 10),)


def test_population_from_another_source_on_other_ages():
    people = long_table(ages=("0-14", "15-64", "65-79", "80+"), causes=["x"])
    people = people.drop(columns=["cause", "deaths"]).rename(columns={"exposure": "Population"})
    m = one(long_table().drop(columns="exposure"), population=people)
    assert m.ages.labels == ("0-64", "65+")
    assert (m.deaths[0, :, 0].tolist(), m.exposure[:, 0].tolist()) == ([30, 30], [3001.5, 7003.5])


def test_named_causes_can_be_grouped_as_they_are_read():
    table = long_table(causes=("heart", "stroke", "cancer"))
    assert one(table, causes={"cvd": ["heart", "stroke"]}).deaths[:, 0, 0].tolist() == [21, 12]
    with pytest.raises(ct.DataError, match="no cause 'circulatory'"):
        one(table, causes="five")


def changed(column, value):
    table = long_table().astype({column: object})
    table.loc[7, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed("deaths", -2), "line 9.*negative .-2. in 2001"),
        (changed("deaths", None), "line 9.*blank is not a zero"),
        (changed("deaths", "<5"), "line 9.*'<5' under deaths is not a number"),
        (changed("exposure", 7), "line 9.*7.0, but 1000.5 for another cause"),
        (changed("age", "infant"), "line 9.*'infant' is not an age"),
        (changed("sex", "H"), "line 9.*sex is 'H'"),
        (changed("icd", 9), "year 2001.*several"),
        (changed("cause", "cancer"), "line 9.*duplicate of.*line 8"),
        (long_table().drop(index=7), "year 2001.*other at age 0 is missing"),
        (long_table().drop(index=[10, 11]), "Deaths cover ages 0, 1-64 in 2001"),
        (long_table(years=(2000, 2002)), "Missing deaths by age for 2001"),
        (long_table().drop(columns="cause"), "no column cause"),
        (long_table().drop(columns="exposure"), "no population"),
        (long_table()[:0], "no rows"),
        (pd.DataFrame({"a": [1], "b": [2]}), "not recognised"),
    ],
)
def test_bad_tables_are_refused_with_their_place(tmp_path, table, message):
    table.to_csv(tmp_path / "deaths.csv", index=False)
    with pytest.raises(ct.DataError, match=f"deaths.csv.*{message}"):
        ct.read(tmp_path / "deaths.csv")


@pytest.mark.parametrize("line", [2, 5])
@pytest.mark.parametrize("extra", [",1", ",1,2,3"])
def test_cells_beyond_the_header_are_refused(tmp_path, line, extra):
    lines = CLEAN.splitlines()
    lines[line - 1] += extra
    (tmp_path / "deaths.csv").write_text("\n".join(lines))
    with pytest.raises(ct.DataError, match=f"line {line}: There are more cells"):
        ct.read(tmp_path / "deaths.csv")


def test_a_table_of_series(tmp_path):
    path = tmp_path / "series.csv"
    path.write_text("Year;Line;b\n2001;-1,5;\n2000;2;3\n")
    expected = pd.DataFrame(
        {"Line": [2, -1.5], "b": [3, np.nan]}, pd.Index([2000, 2001], name="year")
    )
    pd.testing.assert_frame_equal(ct.read_series(path), expected)
    path.write_text("year,a\n2000,1\n2001,n/a\n")
    with pytest.raises(ct.DataError, match="line 3: 'n/a' under series 'a'"):
        ct.read_series(path)
