"""A Sphinx extension that lets the search find an equation, a figure or an algorithm by its number.

The labels that ``cross_references`` finds become index entries, which Sphinx matches against the whole query.
``search.js`` spells the query as the label is spelt, and writes the excerpts.
"""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def index_labels(app: Sphinx, doctree: nodes.document) -> None:
    entries = [
        ("single", label, anchor, "main", None)
        for label, (page, anchor) in app.env.numbered.items()
        if page == app.env.docname
    ]
    doctree += addnodes.index(entries=entries)


def add_scripts(
    app: Sphinx, page: str, template: str, context: dict, doctree: nodes.document
) -> None:
    if page == "search":
        app.add_js_file(app.config.mathjax_path, loading_method="defer")
        app.add_js_file("search.js", loading_method="defer")


def setup(app: Sphinx) -> None:
    app.setup_extension("cross_references")
    app.connect("doctree-read", index_labels, priority=600)  # once they are found
    app.connect("html-page-context", add_scripts)
