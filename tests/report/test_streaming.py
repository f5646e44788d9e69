"""A study that is drawn as it runs, and keeps little."""

import dataclasses
import pickle

import pandas as pd
import pytest

import causetrends as ct
from causetrends.core.cautions import Caution
from causetrends.core.machine.parallel import no_progress
from causetrends.report.output import table_files
from causetrends.report.sections.cautions import caution_blocks
from causetrends.report.write import run_to_report


@pytest.fixture(scope="module")
def study(harmonised, tmp_path_factory):
    """Its tables differ in their columns, as only the second population has two causes."""
    whole = harmonised.select(years=(1990, None), ages=(40, None))
    late = dataclasses.replace(whole, sex="female", years=range(1991, 2021))
    panel = ct.Panel([whole.group({}), late.group({"cancer": ["cancer"]})])
    return ct.Study(
        source=ct.save_panel(panel, tmp_path_factory.mktemp("study") / "panel.parquet"),
        bootstrap=19,
        life_ages=65,
        horizon=10,
        backtest=False,
        pandemic="ordinary",
        scenarios={"faster": {"improve": 0.01}},
    )


@pytest.fixture(scope="module")
def result(study):
    return ct.run_study(study)


def test_it_writes_the_report_of_the_whole_results_and_keeps_no_rates_by_path(
    study, result, tmp_path, monkeypatch
):
    whole = ct.write_report(result, tmp_path / "whole")
    monkeypatch.setattr(table_files, "_BATCH_ROWS", 1)
    brief, page = run_to_report(study, tmp_path / "streamed", 1, no_progress)
    assert page.read_bytes() == whole.read_bytes()
    before, after = (
        pd.read_excel(each.with_name("tables.xlsx"), None, engine="calamine")
        for each in (whole, page)
    )
    assert list(before) == list(after)
    for name, table in before.items():
        pd.testing.assert_frame_equal(after[name], table)
        texts = (pd.read_csv(each.parent / "tables" / f"{name}.csv") for each in (whole, page))
        pd.testing.assert_frame_equal(*texts)
    pd.testing.assert_frame_equal(brief.to_frame(), result.to_frame())
    assert len(pickle.dumps(brief)) < len(pickle.dumps(result)) / 2
    for projection in brief.scenarios.centrals.values():
        assert projection.rates.base is None
        assert not len(projection.forecast.paths)


def test_a_study_that_fails_leaves_no_folder(study, tmp_path):
    with pytest.raises(ct.DataError, match="No year lies in"):
        ct.write_report(study.changed(years=(1900, 1910)), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_serious_caution_of_one_population_comes_before_a_shared_one(result):
    shared = {
        key: dataclasses.replace(
            each,
            cautions=("A small matter.", Caution.detailed("Another", f"{key}"), *each.cautions),
        )
        for key, each in result.populations.items()
    }
    first, _, notes = caution_blocks(dataclasses.replace(result, populations=shared))
    assert "The model treats the pandemic's 2020" in first.lines[0]
    assert [label.rpartition(" ")[2] for label in first.about[0]] == ["female"]
    assert (first.folded, notes.folded) == (False, True)
    assert {"A small matter.", "Another."} <= set(notes.lines)
