"""The time of the rank test and of a study of 40 populations, over that of another checkout.

git worktree add ../release 8edce87
python benchmarks/against_release.py ../release
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from scale import measured, simulated

import causetrends as ct

HERE, ROUNDS, POPULATIONS = Path(__file__).parents[1], 3, 40
RANK_TEST = f"""
import sys, timeit
sys.path.append({str(HERE / "benchmarks")!r})
import causetrends as ct
from simulated import cointegrated
for lags in (1, 2):
    y = cointegrated(5, 55, 1, seed=0, lags=lags)
    print(min(timeit.repeat(lambda: ct.johansen(y, lags=lags), number=1, repeat=30)))
"""

with tempfile.TemporaryDirectory() as name:
    panel, times = Path(name, "panel.parquet"), {HERE: [], Path(sys.argv[1]): []}
    ct.save_panel(ct.Panel(simulated(POPULATIONS, Path(name))[:POPULATIONS]), panel)
    study = [sys.executable, "-m", "causetrends", "run", panel, "--out", Path(name, "out")]
    # The checkouts take turns, and each keeps its best round, since the machine's speed varies.
    for _ in range(ROUNDS):
        for checkout, found in times.items():
            printed = subprocess.check_output([sys.executable, "-c", RANK_TEST], cwd=checkout)
            seconds, _, status = measured(study, checkout)
            assert not status, f"The study failed in {checkout}."
            found.append([*map(float, printed.split()), seconds])
tasks = ("johansen, lags=1", "johansen, lags=2", f"{POPULATIONS} simulated populations")
best = (map(min, zip(*rounds, strict=True)) for rounds in times.values())
for task, ours, theirs in zip(tasks, *best, strict=True):
    print(f"{task}: {ours:.3g} s against {theirs:.3g} s, a ratio of {ours / theirs:.2f}")
