"""A Sphinx extension that lets the notebooks keep to plain Markdown, which reads well in any Jupyter.

It links "(19)" in prose to the equation tagged 19, styles a paragraph that opens with a bold "Fig" as a
caption, and keeps punctuation with its formula. It also serves plotly's script from the installed
package, and leaves out Thebe's.
"""

import re
import shutil
from importlib.resources import files
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

LABEL = r"[A-Z]?\d+(?:\.\d)?"
UNLINKED = (
    nodes.literal,
    nodes.literal_block,
    nodes.math,
    nodes.math_block,
    nodes.reference,
    nodes.raw,
)


def mark(app: Sphinx, doctree: nodes.document) -> None:
    equations = vars(app.env).setdefault("equation_pages", {})
    for block in doctree.findall(nodes.math_block):
        for label in re.findall(rf"\\tag\{{({LABEL})\}}", block.astext()):
            block["ids"].append(nodes.make_id(f"eq-{label}"))
            equations[label] = app.env.docname
    for paragraph in doctree.findall(nodes.paragraph):
        lead = next((child for child in paragraph.children if child.astext()), None)
        if isinstance(lead, nodes.strong) and lead.astext().startswith("Fig"):
            paragraph["classes"].append("figure-caption")
            if number := re.fullmatch(r"Fig\. (\d+)\.", lead.astext()):
                paragraph["ids"].append(f"fig-{number[1]}")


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


def drop_thebe(
    app: Sphinx, page: str, template: str, context: dict, doctree: nodes.document
) -> None:
    """Jupyter Book adds Thebe's scripts twice, which throws on every page, and we have no use for them."""
    scripts = context["script_files"]
    scripts[:] = [
        s for s in scripts if "thebe" not in f"{s.filename} {s.attributes.get('body')}"
    ]


def link(app: Sphinx, doctree: nodes.document, page: str) -> None:
    equations = vars(app.env).get("equation_pages", {})
    for text in list(doctree.findall(nodes.Text)):
        if isinstance(text.parent, (*UNLINKED, nodes.title)) or isinstance(
            text.parent.parent, UNLINKED
        ):
            continue
        pieces: list[nodes.Node] = []
        for piece in re.split(rf"((?<!\w)\({LABEL}\))", text.astext()):
            label, node = piece[1:-1], nodes.Text(piece)
            if piece == f"({label})" and label in equations:
                node = make_refnode(
                    app.builder, page, equations[label], nodes.make_id(f"eq-{label}"), node
                )
            pieces.append(node)
        if len(pieces) > 1:
            text.parent.replace(text, pieces)


def copy_plotly(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        script = files("plotly") / "package_data" / "plotly.min.js"
        shutil.copyfile(str(script), Path(app.outdir) / "_static" / "plotly.min.js")


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", mark)
    app.connect("doctree-read", bind_punctuation)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("doctree-resolved", link)
    app.connect("build-finished", copy_plotly)
