"""The site's menu and its API pages, made from tables that read well in the repository.

The menu is the README's section "Manual". The API pages are the names in `docs/api.md`.
"""

import inspect
import re
import shutil
from pathlib import Path

import causetrends as ct

ROOT = Path(__file__).parents[2]
_NAME = re.compile(r"`(\w+)`")


def _toctree(pages, caption=""):
    options = f":hidden:\n:caption: {caption}\n" if caption else ":hidden:\n"
    return "\n".join([f"\n```{{toctree}}\n{options}", *pages, "```\n"])


def _menu(readme):
    manual = readme.partition("\n## Manual\n")[2].partition("\n## ")[0]
    for part in manual.split("\n### ")[1:]:
        links = re.findall(r"\[([^\]]+)\]\(([^)#]+)\.(?:md|ipynb)\)", part)
        yield _toctree([f"{title} <{page}>" for title, page in links], part.partition("\n")[0])


def _add_navigation(app, name, source):
    if name == "README":
        source[0] += "".join(_menu(source[0]))
    elif name == "docs/api":
        source[0] = _NAME.sub(
            lambda found: (
                f"{{py:obj}}`~causetrends.{found[1]}`" if found[1] in ct.__all__ else found[0]
            ),
            source[0],
        )
        source[0] += _toctree(f"api/{_page(name)}" for name in sorted(ct.__all__, key=str.lower))


def _page(name):
    # Some file systems would take `vecm` and `VECM` for one file.
    return f"class.{name}" if inspect.isclass(getattr(ct, name)) else name


def _methods(owner):
    return [
        name
        for name, method in inspect.getmembers(owner, inspect.isroutine)
        if not name.startswith("_")
        and (getattr(method, "__module__", None) or "").startswith("causetrends")
        and ":meta private:" not in (inspect.getdoc(method) or ":meta private:")
    ]


def _write_api_pages(app):
    folder = ROOT / "docs" / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name in ct.__all__:
        text = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: causetrends\n\n"
        if inspect.isclass(owner := getattr(ct, name)):
            # Results come from functions, so their constructors are not shown.
            shown = "" if "Parameters\n" in owner.__doc__ else "()"
            text += f".. autoclass:: {name}{'(**settings)' if name == 'Study' else shown}\n\n"
            text += "".join(f"   .. automethod:: {method}\n" for method in _methods(owner))
        else:
            text += f".. autofunction:: {name}\n"
        (folder / f"{_page(name)}.rst").write_text(text, encoding="utf-8")


def _write_index(app, error):
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("builder-inited", _write_api_pages)
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _write_index)
    return {"parallel_read_safe": True}
