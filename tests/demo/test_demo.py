import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

import causetrends as ct


def test_one_seed_gives_the_same_files(simulated_who, tmp_path):
    for path in ct.write_simulated_who(tmp_path).iterdir():
        assert path.read_bytes() == (simulated_who / path.name).read_bytes()


def test_the_simulated_countries_are_lifelike_and_labelled(simulated_panel):
    assert all(country.endswith("(simulated)") for country in simulated_panel.countries)
    for m in simulated_panel.values():
        e0 = ct.life_expectancy(m)[0]
        assert 60 < e0.iloc[0] < e0.iloc[-1] < 90


def test_the_published_series_are_the_thesis_figures():
    series = ct.published_series()
    assert series.shape == (22, 8)
    assert series.loc[[1995, 2016], "JPN_male_cerebrovascular"].tolist() == [133.5, 48.7]
    assert series.loc[[1995, 2016], "PRT_female_cerebrovascular"].tolist() == [176.9, 41.6]


def test_the_demo_runs_from_a_built_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, Path(__file__).parents[2]], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    subprocess.run(
        [sys.executable, "-m", "causetrends", "demo", "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        check=True,
    )
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Simulated data" in page
    assert "Oliveira" in page
    ranks = pd.read_csv(tmp_path / "out" / "tables" / "simulated_ranks.csv")
    assert (ranks["rank"] == ranks["true_rank"]).sum() >= 4
    ratios = pd.read_csv(tmp_path / "out" / "tables" / "simulated_ratios.csv")
    assert np.mean(np.abs(ratios["ratio"] - ratios["true_ratio"]) < 2 * ratios["se"]) > 0.88
