"""Holds a chapter's prose to its results, for the build and for nbval.

The cell tagged ``quotations`` repeats phrases of the prose, and prints a line if a run contradicts one.
"""

import ast
import re

from nbformat import NotebookNode


def checking(notebook: NotebookNode) -> list[NotebookNode]:
    return [c for c in notebook.cells if "quotations" in c.metadata.get("tags", [])]


def unquoted(notebook: NotebookNode) -> list[str]:
    """The phrases of ``text.says`` that the prose does not have, to the last digit."""
    prose = " ".join(c.source for c in notebook.cells if c.cell_type == "markdown")
    prose = " ".join(prose.split())
    phrases = [
        node.args[0].value
        for cell in checking(notebook)
        for node in ast.walk(ast.parse(cell.source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "text.says"
    ]
    whole = r"(?<![\d.]){}(?!\.?\d)"
    return [p for p in phrases if not re.search(whole.format(re.escape(p)), prose)]


def faults(notebook: NotebookNode) -> list[str]:
    """What keeps an executed chapter out of the book."""
    found = [f"The prose lacks the checked phrase {p!r}." for p in unquoted(notebook)]
    if any(cell.outputs for cell in checking(notebook)):
        found.append("The results contradict the prose; run it, and see `text.misquoted`.")
    return found
