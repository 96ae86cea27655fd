"""A Sphinx extension that tidies the pages of notebooks written in plain Markdown.

It keeps punctuation with its formula, lets an equation of several lines have a number, serves plotly's
script from the installed package, and leaves out Thebe's.
"""

import shutil
from importlib.resources import files
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx


def bind_punctuation(app: Sphinx, doctree: nodes.document) -> None:
    """Keep a comma or full stop on the same line as the formula before it."""
    for formula in list(doctree.findall(nodes.math)):
        after = formula.next_node(descend=False, siblings=True)
        if isinstance(after, nodes.Text) and after.startswith(tuple(".,;:")):
            formula.parent.replace(after, nodes.Text(after[1:]))
            bound = nodes.inline(
                "", "", formula.deepcopy(), nodes.Text(after[0]), classes=["text-nowrap"]
            )
            formula.parent.replace(formula, bound)


def keep_line_breaks(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx would wrap an equation of several lines in ``split``, which allows no ``\\tag``."""
    for block in doctree.findall(nodes.math_block):
        if r"\\" in block.astext():
            block["nowrap"] = True
            block[:] = [nodes.Text(rf"\[{block.astext()}\]")]


def drop_thebe(
    app: Sphinx, page: str, template: str, context: dict, doctree: nodes.document
) -> None:
    """Jupyter Book adds Thebe's scripts twice, which throws on every page, and we have no use for them."""
    scripts = context["script_files"]
    scripts[:] = [
        s for s in scripts if "thebe" not in f"{s.filename} {s.attributes.get('body')}"
    ]


def copy_plotly(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        script = files("plotly") / "package_data" / "plotly.min.js"
        shutil.copyfile(str(script), Path(app.outdir) / "_static" / "plotly.min.js")


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", bind_punctuation)
    app.connect("doctree-read", keep_line_breaks)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", copy_plotly)
