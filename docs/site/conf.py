"""Sphinx's settings. The source folder is the repository, so links work there and in the site."""

import sys
from pathlib import Path

import causetrends

sys.path.insert(0, str(Path(__file__).parent))

project = "causetrends"
release = causetrends.__version__
root_doc = "README"
include_patterns = ["*.md", "data/README.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "**/.*", "build", "*results", "data/who"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "formulas",
    "navigation",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The tests compare the notebooks' saved output with a new run.
nb_execution_mode = "off"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "alphabetical"
napoleon_google_docstring = False
# The usual style takes "a, b" for a name and its type.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"causetrends {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_domain_indices = False
copybutton_exclude = ".linenos, .gp, .go"
