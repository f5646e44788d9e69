import numpy as np
import pandas as pd
import pytest

import causetrends as ct

QUICK = {"bootstrap": 39, "paths": 100, "horizon": 5, "sexes": ["male"]}


def test_without_peers_the_numbers_depend_on_neither_workers_nor_other_populations(simulated_who):
    study = ct.Study(source=simulated_who, peers=False, backtest=False, **QUICK)
    alone, together = ct.run_study(study.changed(countries=9902)), ct.run_study(study, jobs=2)
    expected = together.to_frame().iloc[[1]].reset_index(drop=True)
    pd.testing.assert_frame_equal(alone.to_frame(), expected, check_exact=True)


def test_a_study_gives_what_the_functions_give(simulated_who, harmonised):
    study = ct.Study(source=simulated_who, countries="Avalor", sexes="male", horizon=5)
    [result] = ct.run_study(study).populations.values()
    expected = ct.project(harmonised, 5, seed=0).life_expectancy()
    np.testing.assert_allclose(result.life.projected.paths, expected.paths)


def test_closed_ages_give_forecasts_and_say_why_there_is_no_life_table(simulated_who):
    study = ct.Study(source=simulated_who, countries=9901, ages=(30, 84), harmonise="none", **QUICK)
    [result] = ct.run_study(study).populations.values()
    assert result.life is None
    assert "ages end at 80-84" in result.cautions[-1]
    assert "still in the data" in result.cautions[0]


def test_a_study_in_which_nothing_finishes_raises(simulated_who):
    with pytest.raises(ct.DataError, match=r"Avalor.*needs 10 ordinary years.*other population"):
        ct.run_study(ct.Study(source=simulated_who, years=(2012, 2019), **QUICK))


def test_icd_changes_and_outliers_can_be_modelled_and_forecast(simulated_who, simulated_panel):
    events = {"harmonise": "dummies", "impulses": [2019, 2021], "restrictions": "alpha[cancer] = 0"}
    study = ct.Study(source=simulated_who, countries=9901, rank=1, lags=1, **events, **QUICK)
    [result] = ct.run_study(study).populations.values()
    m = simulated_panel["Avalor (simulated)", "male"]
    fit = ct.vecm(
        ct.standardise(m, log=True).drop(columns="other"),
        rank=1,
        dummies=[*map(ct.Step, m.breaks), ct.Impulse(2019)],
        restrictions="alpha[cancer] = 0",
    )
    np.testing.assert_allclose(result.forecast.point.drop(columns="other"), fit.forecast(5).point)
    assert result.cointegration.restriction_test.df == 1
    assert "not used: Impulse(2021)" in " ".join(result.cautions)


def test_a_studys_comparisons_are_those_of_the_functions(simulated_who, simulated_panel):
    result = ct.run_study(ct.Study(source=simulated_who, **QUICK), forecasts=False)
    options = {"sex": "male", "bootstrap": 39}
    pairs = {
        result.across.panel: ct.panel_rank(simulated_panel, **options),
        result.across.spaces: ct.compare_spaces(simulated_panel, **options),
        result.across.pairwise["cancer"]: ct.pairwise_cointegration(
            simulated_panel, "cancer", **options
        ),
    }
    for found, expected in pairs.items():
        pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert result.paper.ranks["male"].tolist() == result.to_frame()["rank"].tolist()


def test_untreated_pandemic_years_get_a_caution(harmonised, tmp_path):
    table = harmonised.to_frame()
    table.assign(year=table["year"] + 3).to_csv(tmp_path / "deaths.csv", index=False)
    study = ct.Study(
        source=tmp_path / "deaths.csv", impulses=2020, pandemic="ordinary", bootstrap=0
    )
    [result] = ct.run_study(study, forecasts=False).populations.values()
    assert "pandemic's 2021-2022" in result.cautions[0]


def test_a_study_carries_its_tables_so_that_workers_need_no_file(simulated_who, tmp_path):
    ratios, changes = tmp_path / "ratios.csv", tmp_path / "changes.csv"
    ratios.write_text("cause,ratio\ncancer,1.5\n")
    changes.write_text("cause,change\ncancer,-0.01\n")
    study = ct.Study(
        source=simulated_who,
        countries="Avalor",
        sexes="male",
        years=(1985, None),
        model="drift",
        bootstrap=0,
        paths=5,
        ratios=ratios,
        scenarios={"outside": {"follow": str(changes)}},
    )

    def remove_files(stage, done, total):
        if stage == "Analysing":
            ratios.unlink(missing_ok=True)
            changes.unlink(missing_ok=True)

    [found] = ct.run_study(study, progress=remove_files).populations.values()
    assert found.comparability.overall.loc[(1999, "cancer"), "ratio"] == pytest.approx(1.5)
    assert found.backtest is not None
    assert not found.backtest.failures
    with pytest.raises(ct.DataError, match=r"ratios\.csv does not exist"):
        ct.run_study(study)
