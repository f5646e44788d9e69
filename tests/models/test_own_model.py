"""A user's model, in one file, exactly as the manual has it."""

import io
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from causetrends.models import registry

PAGE = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
CODE, COMMANDS = re.search(
    r"## Adding a model.*?```python\n(.*?)```.*?```sh\n(.*?)```", PAGE, re.DOTALL
).groups()


@pytest.fixture(autouse=True)
def folder(simulated_panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("recent_trend.py").write_text(CODE)
    men = simulated_panel.select(sex="male", years=(1990, 2019))
    ct.save_panel(men.select(countries=men.countries[:3]), "deaths.parquet")
    yield
    for name in registry.MODELS.keys() - registry.BUILT_IN.keys():
        del registry.MODELS[name]


@pytest.fixture
def m(harmonised):
    return harmonised.select(years=(1990, 2019))


def command(name):
    [line] = [each for each in COMMANDS.splitlines() if each.split()[1] == name]
    return [*shlex.split(line.replace("data/who", "deaths.parquet"))[1:], "--paths", 30]


def test_run_reports_it_from_workers_and_its_record_needs_the_plugin(run):
    status, _, err = run(*command("run"), "--jobs", 2, "--horizon", 5, "--out", "out")
    assert status == 0, err
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "Each cause keeps its recent yearly change" in page
    assert "the error of the model recent_trend was" in page
    table = pd.read_csv("out/tables/recent_trend_yearly_change.csv")
    first = ct.harmonise(next(iter(ct.load_panel("deaths.parquet").values())))
    logs = ct.standardise(first, log=True)
    np.testing.assert_allclose(table["change"][:6], (logs.iloc[-1] - logs.iloc[-11]) / 10)
    del registry.MODELS["recent_trend"]
    status, _, err = run("forecast", "out/record/study.toml")
    assert (status, "--plugin" in err) == (2, True)
    assert run("forecast", "out/record/study.toml", "--plugin", "recent_trend.py")[0] == 0


def test_backtest_scores_it_as_python_does(run):
    printed = pd.read_csv(io.StringIO(run(*command("backtest"), "--csv", "--jobs", 1)[1]))
    found = ct.backtest(ct.load_panel("deaths.parquet"), ["recent_trend", "drift"], paths=30)
    np.testing.assert_allclose(printed["mae"], found.to_frame()["mae"])


def test_scenarios_fit_and_a_cohorts_table_take_it(run):
    status, out, err = run(*command("scenarios"))
    assert (status, "cancer down 20%" in out) == (0, True), err
    own = ["deaths.parquet", "--model", "recent_trend"]
    assert "Yearly change" in run("fit", *own, "--jobs", 1)[1]
    assert "a recent trend" in run("life-table", *own, "--born", 1950, "--paths", 5)[2]


def test_its_projection_is_its_formula(m):
    runpy.run_path("recent_trend.py")
    logs = ct.standardise(m, log=True)
    found = ct.project(m, 8, model=ct.model("recent_trend", window=4), paths=10)
    np.testing.assert_allclose(found.series().iloc[-1], 3 * logs.iloc[-1] - 2 * logs.iloc[-5])
    with pytest.raises(ct.DataError, match="recent_trend: The setting window cannot be 1"):
        ct.Study(source="deaths.parquet", model="recent_trend", options={"window": 1})


def test_a_model_of_the_series_gets_its_ages_from_the_package(m):
    @ct.register_model
    class Still(ct.SeriesModel):
        name = "still"

        def forecast(self, y, horizon, *, dummies, paths, seed):
            point = y.reindex(y.index[-1] + 1 + np.arange(horizon), method="ffill")
            drawn = np.tile(point, (paths, 1, 1))
            return ct.Forecast(point=point, paths=drawn, history=y, model="no change")

    y = ct.standardise(m, log=True)
    assert ct.forecast(y, 3, model="still").model == "no change"
    np.testing.assert_allclose(ct.project(m, 3, model="still").series().iloc[-1], y.iloc[-1])


def test_a_built_in_model_can_be_named_with_options():
    ct.register_model(ct.model("rh", clip=3), name="rh_clipped")
    spec = ct.Study(source="deaths.parquet", model="rh_clipped", clip=0, link="log").spec
    assert (spec.label, spec.clip, spec.link) == ("rh_clipped", 3, "log")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('name = "recent_trend"', 'name = "lc"', "lc is a built-in model"),
        ('name = "recent_trend"', "", "Its name is ''"),
        ("def fit(", "def fits(", "lacks the method fit"),
        ("return RecentTrendFit(", "return (", "Let its fit return a Fitted"),
        ("rates[0], rates[1:]", "rates[0].T, rates[1:]", "rates has the shape"),
        ("rates[0], rates[1:]", "-rates[0], rates[1:]", "negative or missing"),
    ],
)
def test_a_mistake_in_it_is_one_message(run, old, new, words):
    Path("recent_trend.py").write_text(CODE.replace(old, new))
    status, _, err = run(*command("scenarios"))
    assert (status, words in err) == (2, True), err
