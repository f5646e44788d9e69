from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from causetrends.core.cautions import serious
from causetrends.readers.population.both_sexes import both_sexes
from tests.builders import long_table


def test_men_and_women_are_added(simulated_who, simulated_panel, tmp_path):
    men, women = (simulated_panel["Avalor (simulated)", sex] for sex in ("male", "female"))
    ct.save_panel(simulated_panel, tmp_path / "saved.parquet")
    for source in (simulated_who, tmp_path / "saved.parquet"):
        [both] = ct.read(source, countries="Avalor (simulated)", sexes="both").values()
        np.testing.assert_array_equal(both.deaths, men.deaths + women.deaths)
        np.testing.assert_array_equal(both.exposure, men.exposure + women.exposure)
        assert (both.sex, both.breaks) == ("both", men.breaks)
        assert "Men and women are added up." in both.notes


def test_a_sources_own_total_comes_first():
    table = pd.concat(long_table().assign(sex=sex) for sex in ("male", "female", "both"))
    assert ct.read(table, sexes="both")["NOR", "both"].deaths.sum() == long_table()["deaths"].sum()


def test_a_caution_on_one_sex_keeps_its_severity_and_advice(simulated_panel):
    men, women = (simulated_panel["Avalor (simulated)", sex] for sex in ("male", "female"))
    caution = serious("Rates are low.", advice="Check them.")
    note = both_sexes(replace(men, history=(caution,)), women).notes[-1]
    assert note == "Male: Rates are low. Check them."
    assert (note.severity, note.advice) == (ct.Severity.SERIOUS, "Check them.")


def test_what_the_sexes_do_not_share():
    women = long_table(years=(2001, 2002, 2003), causes=("cancer", "maternal", "other"))
    table = pd.concat([long_table(), women.assign(sex="female")])
    both = ct.read(table, sexes=["male", "both"])["NOR", "both"]
    assert both.years == (2001, 2002)
    assert both.deaths.sum() == table.query("2001 <= year <= 2002")["deaths"].sum()
    assert "They share 2001-2002" in " ".join(both.notes)
    with pytest.raises(ct.DataError, match="no both population"):
        ct.read(long_table(), sexes="both")
    with pytest.raises(ct.DataError, match="different years or ages"):
        ct.read(
            pd.concat([long_table(), women.assign(sex="female", year=women["year"] + 9)]),
            sexes="both",
        )
