"""Sphinx's settings. Build the manual with `sphinx-build -W docs build/manual`."""

import sys
from pathlib import Path

import bgwp_sym

sys.path.insert(0, str(Path(__file__).parent))

project = "bgwp_sym"
release = bgwp_sym.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "public_api"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # they would turn the -- of an option into a dash

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"bgwp_sym {release}"
html_show_copyright = False
