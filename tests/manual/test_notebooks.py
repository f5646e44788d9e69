import re
from pathlib import Path

import nbformat
import pytest

from scripts.examples import reads_the_same
from scripts.notebooks import executed

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)


def shown(cell):
    """A figure counts by its size and panels, as its pixels differ between machines."""
    return "\n".join(
        each.get("text") or each.data["text/plain"] for each in cell.get("outputs", [])
    )


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@every_notebook
def test_the_saved_output_is_that_of_a_new_run(path):
    saved, new = nbformat.read(path, 4), executed(path)
    for old, cell in zip(saved.cells, new.cells, strict=True):
        assert reads_the_same(shown(cell), shown(old)), (
            f"Run scripts/notebooks.py, as\n{cell.source}\nnow gives\n{shown(cell)}"
        )
    outputs = [each for cell in saved.cells for each in cell.get("outputs", [])]
    assert any("image/png" in each.get("data", {}) for each in outputs)
    assert not any(each.get("name") == "stderr" for each in outputs)


@every_notebook
def test_the_text_quotes_the_outputs_figures_and_links_to_files(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    printed = re.findall(r"\d+\.\d+", " ".join(cell.source + shown(cell) for cell in code))
    for quoted in re.findall(r"\d+\.\d+", prose(notebook)):
        assert quoted in {f"{float(each):.{len(quoted.partition('.')[2])}f}" for each in printed}
    for target in re.findall(r"\]\(([^)#]+)", prose(notebook)):
        assert (path.parent / target).exists()
