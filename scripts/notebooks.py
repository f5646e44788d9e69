"""Run the tutorials, and save their output in them.

python scripts/notebooks.py notebooks/*.ipynb
"""

import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat


def executed(path: Path) -> nbformat.NotebookNode:
    """In an empty folder, and without the times and versions that would change with each run."""
    with tempfile.TemporaryDirectory() as folder:
        notebook = nbclient.execute(
            nbformat.read(path, 4), cwd=folder, record_timing=False, coalesce_streams=True
        )
    notebook.metadata.language_info = {"name": "python"}
    return notebook


if __name__ == "__main__":
    for name in sys.argv[1:]:
        nbformat.write(executed(Path(name)), name)
