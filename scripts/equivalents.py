"""Run the R and gretl calls of docs/equivalents.md, and freeze their results for the tests.

    python -m scripts.equivalents

It needs `gretlcli` (Debian's gretl), and `Rscript` with urca and vars (conda-forge's r-vars).
The calls are read from the page, and what its R and gretl blocks print is written under them.
"""

import contextlib
import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import causetrends as ct
from scripts.examples import BLOCK, ROOT

PAGE = ROOT / "docs" / "equivalents.md"
FROZEN = ROOT / "tests" / "frozen" / "equivalents.json"
LANGUAGES = {"R": "r", "gretl": ""}
_CODE = re.compile(r"`([^`]+)`")


class Row(NamedTuple):
    program: str
    ours: str
    theirs: list[str]

    @property
    def name(self) -> str:
        return f"{self.program}: {'; '.join(self.theirs)}"


def blocks(language: str) -> list[re.Match[str]]:
    found = BLOCK.finditer(PAGE.read_text(encoding="utf-8"))
    return [block for block in found if block["language"] == language]


def table(heading: str) -> list[list[list[str]]]:
    """The pieces of code in each cell of the table whose first line starts with `heading`."""
    text = PAGE.read_text(encoding="utf-8")
    lines = text[text.index(heading) :].partition("\n\n")[0].splitlines()[2:]
    return [[_CODE.findall(cell) for cell in line.split("|")[1:-1]] for line in lines]


def rows() -> Iterator[Row]:
    for [case], ecdet, [option], _ in table("| `deterministic=` |"):
        ours = f"ct.johansen(y, lags=2, deterministic={case}, bootstrap=0).trace"
        yield Row("gretl", ours, [f"johansen 2 Y {option}", "$test[,1]"])
        for name in ecdet:
            yield Row("R", ours, [f'rev(ca.jo(y, type = "trace", K = 2, ecdet = {name})@teststat)'])
    for program in LANGUAGES:
        for _, [ours], theirs in table(f"| Result | causetrends | {program} |"):
            yield Row(program, ours, theirs)


def session(y: pd.DataFrame) -> dict[str, object]:
    """The names that the page's Python defines, when its first block has given `y`."""
    names: dict[str, object] = {"ct": ct, "y": y}
    for block in blocks("python")[1:]:
        exec(block["code"], names)
    return names


def run(program: str, code: str) -> str:
    if program == "gretl":
        command, code = ["gretlcli", "--english", "--quiet", "--batch"], f"set verbose off\n{code}"
    else:
        command = ["Rscript"]
    Path("calls.inp").write_text(code, encoding="utf-8")
    done = subprocess.run([*command, "calls.inp"], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{code}\n{done.stdout[-2000:]}{done.stderr}")
    return done.stdout


def result(row: Row, start: str) -> list[float]:
    """Row by row, if it is a matrix."""
    *commands, value = row.theirs
    if row.program == "gretl":
        show = f'matrix found = {value}\nprintf "@@"\nprintf " %.12g", vec(found\')\nprintf "@@"\n'
    else:
        show = f'cat("@@", sprintf("%.12g", t({value})), "@@")\n'
    printed = run(row.program, "\n".join([start, *commands, show]))
    return [float(word) for word in printed.split("@@")[1].split()]


def show_output(program: str) -> str:
    """Write what the program's block prints under it, and return the block's code."""
    [block] = blocks(LANGUAGES[program])
    lines = run(program, block["code"]).splitlines()
    shown = "".join(f"{line.rstrip()}\n" for line in lines if line.startswith(("trace", "beta")))
    before, after = block.string[: block.end("code")], block.string[block.end() :]
    PAGE.write_text(f"{before}```\n\n```text\n{shown}```\n{after}", encoding="utf-8")
    return block["code"]


def main() -> None:
    exec(blocks("python")[0]["code"], {})
    y = pd.read_csv("series.csv", index_col="year").round(6)
    y.to_csv("series.csv")
    names, starts = session(y), {program: show_output(program) for program in LANGUAGES}
    versions = 'cat(R.version.string, sapply(c("urca", "vars"), \\(p) paste(p, packageVersion(p))))'
    gretl = subprocess.check_output(["gretlcli", "--version"], text=True).splitlines()[0]
    frozen = {"programs": [run("R", versions), gretl], "series": y.to_dict("split")}
    print(*frozen["programs"], "Largest relative difference from ours:", sep="\n")
    for row in rows():
        frozen[row.name] = theirs = result(row, starts[row.program])
        ours = np.ravel(eval(row.ours, names))
        print(f"{np.max(abs(ours - theirs) / np.maximum(abs(ours), 1e-15)):8.0e}  {row.name}")
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in frozen.items())
    FROZEN.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main()
