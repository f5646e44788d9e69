import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import broken_trends

SAMPLES = Path(__file__).parents[1] / "samples"
START = 'version = 1\nsource = "deaths.csv"\nbreak_years = 2010\n[scenarios]\n'


@pytest.fixture
def folder(tmp_path):
    broken_trends(0).to_frame().to_csv(tmp_path / "deaths.csv", index=False)
    for name in ("study_v1_scenarios.toml", "changes_v1.csv"):
        shutil.copy(SAMPLES / name, tmp_path)
    return tmp_path


def test_the_stored_sample_runs_and_reports_what_python_gives(folder):
    result = ct.run_study(folder / "study_v1_scenarios.toml")
    glm = ct.breakpoint_glm(broken_trends(0), year=2010, family="negative_binomial", exclude=[2003])
    three = [
        ct.Cut("heart", 0.3, by=2030),
        ct.Delay("other", 5),
        ct.Eliminate("heart", ages=(0, 14)),
    ]
    scenarios = {
        "Old trend": ct.Revert("heart"),
        "Faster": ct.Improve(0.01, ages=(65, None), start=2021),
        "Outside": ct.Follow(SAMPLES / "changes_v1.csv", extra=True),
        "Three at once": three,
    }
    projection = glm.project(11, damping=0.9, closure="curtate", paths=50)
    expected = ct.scenario_table(projection, scenarios, years=[2025, 2030]).to_frame()
    pd.testing.assert_frame_equal(result.scenarios.to_frame(), expected)

    page = ct.write_report(result, folder / "out").read_text(encoding="utf-8")
    assert all(
        words in page for words in ("life expectancy over time", "Three at once", "Breaks in trend")
    )
    written = pd.read_csv(folder / "out" / "tables" / "scenarios.csv")
    np.testing.assert_allclose(np.sort(written["months"]), np.sort(expected["months"]))
    assert len(pd.read_csv(folder / "out" / "tables" / "scenario_life_tables.csv")) == 5 * 2 * 19


def test_five_lines_make_a_table(run, folder):
    (folder / "s.toml").write_text(START + 'old = { revert = "heart" }\n')
    status, out, err = run("scenarios", folder / "s.toml", "--paths", 20)
    assert status == 0
    assert pd.read_csv(io.StringIO(out)).query("scenario == 'old'")["months"].min() > 0
    assert "because of heart" not in out
    assert "the earlier trend of heart returns" in err


def test_scenarios_from_options_alone(run, folder):
    common = ["scenarios", folder / "deaths.csv", "--break-year", "estimate", "--paths", 9]
    common += ["--bootstrap", 19]
    assert "revert all" in run(*common, "--summary")[1]
    out = run(*common, "--scenario", "cut=0.3, cause=heart", "--life-tables")[1]
    assert pd.read_csv(io.StringIO(out))["scenario"].iloc[-1] == "cut=0.3, cause=heart"
    assert run(*common, "--scenario", "cut 30%")[0] == 2


def test_estimated_breaks_enter_the_vecm(tmp_path):
    broken_trends(0, years=30).to_frame().to_csv(tmp_path / "deaths.csv", index=False)
    study = ct.Study(
        source=tmp_path / "deaths.csv",
        model="vecm",
        break_years="estimate",
        pandemic="ordinary",
        bootstrap=19,
        paths=20,
        scenarios={"cut": ct.Cut("heart", 0.01)},
    )
    [result] = ct.run_study(study).populations.values()
    assert result.cointegration.fit.dummies == (ct.Step(2010), ct.TrendBreak(2010))
    assert "dependent" in set(result.scenarios.table["causes"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            'x = { revert = "hart" }',
            "line 5: Scenario 'x': Unknown cause 'hart'. Did you mean 'heart'",
        ),
        (
            'x = { rvert = "heart" }',
            "line 5: Scenario 'x': Unknown key 'rvert'. Did you mean 'revert'",
        ),
        ("horizon = 5", "Move it above [scenarios]"),
        ('x = "heart"', "Write it as"),
        ("x = { cut = 0.3 }", "Say what to cut"),
        ('x = { cut = "30%", cause = "heart" }', "write 30% as 0.3"),
        ('x = { cut = 0.3, delay = 5, cause = "heart" }', "To combine changes"),
        ("x = { improve = 0.01, ages = 65 }", "Give ages as a pair"),
        ('x = { follow = "absent.csv" }', "absent.csv does not exist"),
    ],
)
def test_a_mistake_gets_its_place_and_remedy(run, folder, line, message):
    (folder / "s.toml").write_text(START + line)
    status, out, err = run("scenarios", folder / "s.toml")
    assert (status, out) == (2, "")
    assert err.startswith(f"Error: {folder / 's.toml'}")
    assert message in err


def test_the_default_run_has_the_usual_scenarios(simulated_who, harmonised, tmp_path):
    options = {"countries": 9901, "bootstrap": 0, "paths": 50, "backtest": False}
    ct.write_report(ct.Study(source=simulated_who, peers=False, **options), tmp_path)
    table = pd.read_csv(tmp_path / "tables" / "scenario_gains.csv")
    own = table.query("sex == 'male' and age == 65").set_index("scenario")
    base = ct.project(harmonised, 20, paths=50)
    changed = ct.apply_scenario(base, ct.Cut("cancer", 0.2))
    gain = 12 * (changed.life_expectancy().point - base.life_expectancy().point).iloc[-1, 1]
    assert own.loc["cancer down 20%", "months"] == pytest.approx(gain)
    assert list(own.index[[0, -1]]) == ["baseline", "extra 1% a year"]
    assert f"{gain:+.1f}" in (tmp_path / "latex" / "scenario_gains.tex").read_text()
    assert "Gains by scenario and country" in (tmp_path / "report.html").read_text(encoding="utf-8")
