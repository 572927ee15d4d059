"""Sphinx's settings. `sphinx-build -W docs site/manual` builds the manual and the API reference."""

import re

from docutils import nodes
from sphinx import addnodes

project = "robustlab"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["templates"]
exclude_patterns = ["templates"]
default_role = "code"

myst_heading_anchors = 3  # Links to headings then work here as they do in plain Markdown.

autodoc_typehints = "none"  # The docstrings give the types, in words.
autosummary_ignore_module_all = False
numpydoc_show_class_members = False  # The class's template shows them in full.

html_theme = "furo"
html_title = "robustlab"
html_show_copyright = False


def link_to_the_book(app, doctree):
    """The README links to notebooks. The manual is published within the book, which has a page for each."""
    for link in list(doctree.findall(addnodes.pending_xref)):
        if notebook := re.fullmatch(r"notebooks/(.+)\.ipynb", link["reftarget"]):
            link.replace_self(nodes.reference("", "", *link.children, refuri=f"../{notebook[1]}.html"))


def setup(app):
    app.connect("doctree-read", link_to_the_book)
