import dataclasses
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from causetrends.core.mortality import LeftOut
from causetrends.readers import limits, stored
from tests.builders import long_table, mortality

SAMPLE = Path(__file__).parents[1] / "samples" / "panel_v1.parquet"


def simulated_sample():
    m = mortality(
        np.arange(24).reshape(2, 3, 4) / 3,
        1000.5,
        ["0", "1-64", "65+"],
        ["cœur", "other"],
        icd=(9, 9, 10, 10),
        interpolated=(2001,),
        recoded=(2003,),
        left_out=(LeftOut(2000, 2.0, 1.0),),
        history=("Simulated.",),
    )
    extract = mortality([[[1, 2]]], 50, ["60-64"], sex="female", complete=False)
    failures = {("SIM", "both"): "A made-up reason."}
    return ct.Panel([m, extract], failures=failures, notes=["Simulated data."])


def assert_equal(found, expected):
    assert (list(found), found.failures, found.notes) == (
        list(expected),
        expected.failures,
        expected.notes,
    )
    for key, m in expected.items():
        for field in dataclasses.fields(m):
            np.testing.assert_equal(getattr(found[key], field.name), getattr(m, field.name))


def test_a_panel_loads_back_equal(simulated_panel, harmonised, tmp_path):
    for panel in (simulated_sample(), simulated_panel, ct.Panel([harmonised])):
        path = ct.save_panel(panel, tmp_path / "panel.parquet")
        assert_equal(ct.load_panel(path), panel)
        assert_equal(ct.read(path), panel)
        assert len(pd.read_parquet(path)) == len(panel.to_frame())


def test_version_1_opens_whole():
    assert_equal(ct.load_panel(SAMPLE), simulated_sample())


def test_a_saved_caution_keeps_its_severity_and_advice(harmonised, tmp_path):
    caution = ct.Caution("2003 is low.", topic="Low.", severity=ct.Severity.SERIOUS, advice="Look.")
    m = dataclasses.replace(harmonised, history=("Plain.", caution))
    [loaded] = ct.load_panel(ct.save_panel(m, tmp_path / "panel.parquet")).values()
    assert loaded.notes == m.notes
    assert vars(loaded.history[1]) == vars(caution)


def test_read_takes_a_part_of_a_saved_panel():
    [m] = ct.read(SAMPLE, sexes="male", years=(2001, 2002)).values()
    assert m.years == (2001, 2002)


def test_a_newer_or_damaged_file_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(stored, "FORMAT_VERSION", 99)
        path = ct.save_panel(simulated_sample(), tmp_path / "panel.parquet")
    with pytest.raises(ct.DataError, match="Upgrade"):
        ct.load_panel(path)
    path.write_bytes(SAMPLE.read_bytes()[:-20])
    with pytest.raises(ct.DataError, match="not a whole saved panel"):
        ct.load_panel(path)


def test_commands_save_a_panel_and_take_it(run, simulated_who, tmp_path):
    path = tmp_path / "panel.parquet"
    assert not run("save", simulated_who, "--countries", "9901", "--out", path)[0]
    assert run("series", path)[1] == run("series", simulated_who, "--countries", "9901")[1]
    assert "is a source" in run("save", path, "--out", path)[2]


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("UNPACKED_BYTES", "a.zip"),
        ("UNPACKED_BYTES", "a.csv.gz"),
        ("ROWS", "a.csv"),
        ("ROWS", "a.parquet"),
        ("WHOLE_FILE_BYTES", "a.parquet"),
        ("SHEET_CELLS", "a.xlsx"),
        ("CAUSES", "a.csv"),
        ("YEARS", "a.csv"),
    ],
)
def test_a_source_beyond_a_limit_is_refused(limit, name, tmp_path, monkeypatch):
    table, path = long_table(), tmp_path / name
    {".parquet": table.to_parquet, ".xlsx": table.to_excel}.get(path.suffix, table.to_csv)(path)
    assert zipfile.is_zipfile(path) == (path.suffix in (".zip", ".xlsx"))
    assert ct.read(path)
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(ct.DataError, match="which is the limit"):
        ct.read(path)
