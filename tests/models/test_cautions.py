"""No absurd result passes in silence, and the report's cautions reach Python and the commands."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import broken_trends

LIFE = pd.DataFrame({"sex": ["male"], "age": 65, "pension": 1})


def scaled(m, factors):
    return replace(m, deaths=m.deaths * factors)


def steady(years=20):
    return broken_trends(0, years=years, breaks=[], changes=[], size=1e7)


@pytest.mark.parametrize(
    ("pace", "words"),
    [(-0.1, r"falls by 9\d.\d%, beyond any change"), (0.07, "-fold, beyond any change")],
)
@pytest.mark.parametrize(
    "project",
    [
        lambda m: ct.project(m, 30, paths=20),
        lambda m: ct.gapc(m).project(30, paths=20),
        lambda m: ct.psplines(m, smoothing=1000).project(30, paths=20),
        lambda m: ct.breakpoint_glm(m, year=2010).project(30, paths=20),
    ],
)
def test_an_inhuman_pace_is_warned_of_by_all_that_rests_on_it(project, pace, words):
    with pytest.warns(ct.CauseTrendsWarning, match=words):
        projection = project(scaled(steady(), np.exp(pace * np.arange(-19, 1))))
    for work in (
        lambda: ct.annuity(LIFE, projection),
        lambda: ct.scenario_table(projection, {}, cohorts=False),
        lambda: ct.life_table(projection),
    ):
        with pytest.warns(ct.CauseTrendsWarning, match=words):
            work()
    assert "beyond any change seen" in " ".join(projection.life_expectancy().notes)
    with pytest.warns(ct.CauseTrendsWarning):
        assert ct.scenario_table(projection, {}, cohorts=False).compact().iloc[0, 0].endswith(")*")


def test_even_russias_interval_is_human_in_twenty_years(shared):
    path = shared / "data" / "many-countries" / "causes_east.csv.gz"
    found = ct.project(ct.read(path, countries="RUS", sexes="male")["RUS", "male"], 20)
    lower, upper = (end.iloc[-1, 0] for end in found.life_expectancy([0]).interval())
    assert 50 < lower < 66 < upper < 90


def test_wild_intervals_round_a_tame_centre_are_warned_of():
    m = scaled(steady(), np.exp(0.25 * (np.arange(20) % 3 == 1) * (np.arange(20) < 19)))
    with pytest.warns(ct.CauseTrendsWarning, match="95% interval"):
        ct.project(m, 40, model="drift", paths=200)


def test_a_scenario_beyond_any_life_is_pointed_out(harmonised):
    base = ct.project(harmonised, 5, model="drift", paths=2)
    found = ct.scenario_table(base, {"most": ct.Cut("all", 0.99), "some": ct.Cut("all", 0.3)})
    assert [note.split(":")[0][-4:] for note in found.notes if "hardly anyone" in note] == ["most"]


def test_p_splines_through_the_pandemic(all_causes):
    with pytest.warns(ct.CauseTrendsWarning):
        projection = ct.psplines(all_causes["USA", "male"], pandemic="ordinary").project(
            27, paths=50
        )
    assert "2020-2022 as ordinary" in " ".join(projection.doubts)
    with pytest.warns(ct.CauseTrendsWarning, match="far beyond any population's"):
        assert "far beyond" in ct.annuity(LIFE, projection).notes[0]


def test_every_command_says_that_the_pandemic_passes(run, tmp_path):
    m = scaled(steady(24), 1 + 0.15 * np.isin(np.arange(2000, 2024), (2020, 2021, 2022)))
    m.to_frame().to_csv(path := tmp_path / "deaths.csv", index=False)
    LIFE.to_csv(tmp_path / "life.csv", index=False)
    for command in (
        ["forecast", "--paths", 20],
        ["scenarios", "--paths", 20],
        ["annuity", "--paths", 20, "--portfolio", tmp_path / "life.csv"],
        ["cointegrate", "--bootstrap", 0],
        ["fit", "--model", "lc"],
        ["life-table", "--born", 1950, "--paths", 20],
    ):
        code, *printed = run(command[0], path, *command[1:])
        assert (code, "passing shock" in " ".join("".join(printed).split())) == (0, True), command


def test_a_step_within_a_revision_is_named_everywhere(run, simulated_panel, tmp_path):
    m = simulated_panel["Avalor (simulated)", "male"]
    moved = 0.3 * m.deaths[1] * (np.array(m.years) >= 2008)
    recoded = m.deaths + np.multiply.outer(
        [0, 1, 0, 0, 0, 0], np.minimum(moved, 0.8 * m.deaths[-1])
    )
    recoded[-1] -= (recoded - m.deaths).sum(axis=0)
    m, words = replace(m, deaths=recoded), "cancer in 2008 (+"
    harmonised = ct.harmonise(m)
    test = ct.johansen(ct.standardise(harmonised, log=True).drop(columns="other"), bootstrap=0)
    for result in (harmonised, test, ct.project(harmonised, 5, paths=20)):
        assert words in " ".join(result.notes)
    assert words not in " ".join(ct.harmonise(harmonised, breaks=[2008]).notes)
    m.to_frame().to_csv(path := tmp_path / "deaths.csv", index=False)
    quick = ["--models", "drift", "--origin", 2005, "--jobs", 1]
    for command in (
        ["series"],
        ["forecast"],
        ["cointegrate", "--bootstrap", 0],
        ["backtest", *quick],
    ):
        assert words in "".join(run(command[0], path, *command[1:])[1:])
    assert words not in "".join(run("forecast", path, "--coding-changes", 2008)[1:])


def test_england_and_wales_step_of_1984(by_chapters, tmp_path):
    ct.save_panel(ct.Panel([by_chapters("GBRTENW", "female")]), path := tmp_path / "p.parquet")
    [found] = ct.run_study(ct.Study(source=path, bootstrap=0), forecasts=False).populations.values()
    assert "respiratory in 1984 (-42%)" in " ".join(found.cautions)
    assert any(caution.startswith("If the unexplained steps of") for caution in found.cautions)
    assert "also the steps found" in found.cointegration.sensitivity.table["harmonise"].tolist()


def test_a_fits_caution_keeps_its_topic_and_severity_in_a_comparison():
    fit = ct.gapc(steady(24), pandemic="ordinary")
    [own], [compared] = fit.cautions, ct.compare_models([fit]).notes
    assert compared == f"lc: {own}"
    assert (compared.topic, compared.severity.name) == (own.topic, "SERIOUS")


def test_a_fits_caution_keeps_its_advice_in_a_group():
    m = steady()
    noisy = replace(scaled(m, 1 + 0.1 * (np.arange(20) % 2)), sex="female")
    [found] = [c for c in ct.breakpoint_glm(ct.Panel([m, noisy]), year=2010).cautions if c.advice]
    assert found.startswith(noisy.label)
    assert "negative_binomial" in found.advice
