"""Run the examples in pages of the manual, and write what they print under them.

    python scripts/examples.py docs/scenarios.md

A page's blocks run in order, in a new folder that has `data` and `demo-results/simulated-data`.

- Every `python` block runs. A `text` block straight after it is its output.
- An `sh` block runs if it has such an output. Its lines are `causetrends ...`, and may end in
  `| head -N` or `> file`.
- A block under `<!-- file: name -->` is written to that file.
- A picture that an example saves replaces the one of that name which the page shows.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import causetrends as ct
from causetrends.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(
    r"^(?:<!-- file: (?P<file>\S+) -->\s+)?```(?P<language>\w*)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
_NUMBER = re.compile(r"(-?\d+\.\d+)")
# Commands print every digit to CSV, and the late ones depend on the machine's linear algebra.
_MOST_DECIMALS = 6


class Example(NamedTuple):
    block: re.Match[str]
    printed: str


def run_page(text: str, simulated: Path) -> Iterator[Example]:
    """In the current folder. `simulated` is a folder from `write_simulated_who`."""
    shutil.copytree(simulated, "demo-results/simulated-data")
    shutil.copytree(ROOT / "data", "data", ignore=shutil.ignore_patterns("who"))
    names: dict[str, object] = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block["file"]:
            Path(block["file"]).write_text(block["code"], encoding="utf-8")
        elif block["language"] == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(block["code"], names)
            yield Example(block, output.getvalue())
        elif block["language"] == "sh" and block["shown"] is not None:
            yield Example(block, "".join(map(_run_command, commands(block["code"]))))


def commands(code: str) -> list[list[str]]:
    lines = code.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def _run_command(words: list[str]) -> str:
    assert words[0] == "causetrends", words
    end = next((at for at, word in enumerate(words) if word in ("|", ">")), len(words))
    with (
        patch.object(sys, "argv", words[:end]),
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, errors.getvalue()
    match words[end:]:
        case [">", file]:
            Path(file).write_text(output.getvalue(), encoding="utf-8")
            return ""
        case ["|", "head", count]:
            return "".join(output.getvalue().splitlines(keepends=True)[: -int(count)])
        case rest:
            assert not rest, words
            return output.getvalue()


def reads_the_same(printed: str, shown: str) -> bool:
    """But for spacing and a last digit, which may round the other way on another machine."""
    ours, theirs = (_NUMBER.split(text) for text in (printed, shown))
    if [part.split() for part in ours[::2]] != [part.split() for part in theirs[::2]]:
        return False
    return all(
        abs(float(new) - float(old)) < 1.5 * 10 ** -min(len(old.partition(".")[2]), _MOST_DECIMALS)
        for new, old in zip(ours[1::2], theirs[1::2], strict=True)
    )


def refresh(page: Path, simulated: Path) -> None:
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block, printed in reversed(list(run_page(text, simulated))):
            lines = "".join(f"{line.rstrip()}\n" for line in printed.rstrip().splitlines())
            output = f"\n```text\n{lines}```\n" if lines else ""
            text = f"{text[: block.end('code')]}```\n{output}{text[block.end() :]}"
        for target in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", text):
            if (saved := Path(Path(target).name)).exists():
                shutil.copy(saved, page.parent / target)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as source:
        ct.write_simulated_who(source)
        for each in pages:
            refresh(each, Path(source))
