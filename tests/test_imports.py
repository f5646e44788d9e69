import re
from graphlib import TopologicalSorter
from pathlib import Path

import causetrends

ROOT = Path(causetrends.__file__).parent


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and those for type checkers count too."""
    files = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in ROOT.rglob("*.py")}
    graph = {}
    for name, path in files.items():
        found = re.findall(
            r"(?<!>>> )from causetrends\.([\w.]+) import (\w*)", path.read_text("utf-8")
        )
        graph[name] = {each for a, b in found for each in (a, f"{a}.{b}") if each in files}
    assert "core.mortality" in graph["core.panel"]
    assert len(list(TopologicalSorter(graph).static_order())) == len(files)
