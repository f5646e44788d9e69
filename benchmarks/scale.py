"""Time and memory of `causetrends run` on 10 and on 100 simulated populations.

python benchmarks/scale.py [NUMBERS OF POPULATIONS]
"""

import dataclasses
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import causetrends as ct


def simulated(count, folder):
    found = []
    for seed in range(count // 6 + 1):
        for m in ct.read(ct.write_simulated_who(folder / "who", seed=seed)).values():
            found.append(dataclasses.replace(m, country=f"{seed} {m.country}"))
    return found


def measured(command, folder=None):
    """Seconds, and the peak gigabytes of the process and its workers together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.25)
    return time.perf_counter() - start, peak / 1e9, process.returncode


if __name__ == "__main__":
    counts = list(map(int, sys.argv[1:])) or [10, 100]
    with tempfile.TemporaryDirectory() as name:
        populations, panel = simulated(max(counts), Path(name)), Path(name, "panel.parquet")
        for count in counts:
            ct.save_panel(ct.Panel(populations[:count]), panel)
            command = [
                sys.executable,
                "-m",
                "causetrends",
                "run",
                panel,
                "--out",
                Path(name, "out"),
            ]
            seconds, memory, status = measured(command)
            page = Path(name, "out", "report.html").stat().st_size / 1e6
            print(f"{count}: {seconds:.0f} s, {memory:.1f} GB, page {page:.1f} MB, exit {status}")
