"""A Sphinx extension that turns plain prose into links, so that the notebooks need no markup for them.

"(19)" leads to the equation tagged 19, and "Fig. 6" or "Figure 7.2" to the caption that opens so. A term of
the glossary leads there at its first use in each chapter. A link to ``bibliography.md#key`` opens that entry.
"""

import re
from collections.abc import Callable, Iterator

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

EQUATION, FIGURE = r"[A-Z]?\d+(?:\.\d)?", r"Fig\. \d+|Figure \d+\.\d+"
NOT_PROSE = (
    nodes.literal,
    nodes.literal_block,
    nodes.math,
    nodes.math_block,
    nodes.raw,
    nodes.title,
)


def find_targets(app: Sphinx, doctree: nodes.document) -> None:
    page, numbered = app.env.docname, vars(app.env).setdefault("numbered", {})
    for block in doctree.findall(nodes.math_block):
        for label in re.findall(rf"\\tag\{{({EQUATION})\}}", block.astext()):
            block["ids"].append(nodes.make_id(f"eq-{label}"))
            numbered[f"({label})"] = page, block["ids"][-1]
    for paragraph in doctree.findall(nodes.paragraph):
        lead = next((child for child in paragraph.children if child.astext()), None)
        if isinstance(lead, nodes.strong) and re.fullmatch(rf"({FIGURE})\.", lead.astext()):
            paragraph["classes"].append("figure-caption")
            anchor = nodes.make_id(lead.astext())  # which a heading "Fig. 6" may have taken
            paragraph["ids"].append(anchor + "-caption" * (anchor in doctree.ids))
            lead["classes"].append("figure-number")
            numbered[lead.astext()[:-1]] = page, paragraph["ids"][-1]
        elif isinstance(lead, nodes.strong) and re.match(r"Algorithm \d+:", lead.astext()):
            label = lead.astext().partition(":")[0]
            paragraph["ids"].append(nodes.make_id(f"{label} listing"))
            numbered[label] = page, paragraph["ids"][-1]
    terms = vars(app.env).setdefault("terms", {})
    for glossary in doctree.findall(addnodes.glossary):
        for term in glossary.findall(nodes.term):
            meaning = " ".join(term.parent[-1].astext().split())
            for form in re.split(r" \(|, ", term.astext().removesuffix(")")):
                terms[form] = page, term["ids"][0], meaning


def name_entries(app: Sphinx, doctree: nodes.document) -> None:
    """MyST lets a link name only a page's headings. Count each entry of a bibliography among them."""
    for place, bibliography in app.env.get_domain("cite").bibliographies.items():
        if place.docname == app.env.docname:
            headings = app.env.metadata[place.docname]["myst_slugs"]
            for key, entry in bibliography.citation_nodes.items():
                headings[key] = bibliography.line, entry["ids"][0], key


def around(node: nodes.Node) -> Iterator[nodes.Element]:
    while (node := node.parent) is not None:
        yield node


def link_matches(
    doctree: nodes.document, pattern: str, make: Callable[[str], nodes.Node | None]
) -> None:
    """Offer each match in prose to ``make``, in reading order. One inside a link stays as it is."""
    for text in list(doctree.findall(nodes.Text)):
        outer = list(around(text))
        if any(isinstance(n, NOT_PROSE) or "figure-number" in n["classes"] for n in outer):
            continue
        pieces = re.split(f"({pattern})", text.astext())
        links = [make(piece) if i % 2 else None for i, piece in enumerate(pieces)]
        if any(links) and not any(isinstance(n, nodes.reference) for n in outer):
            new = [link or nodes.Text(piece) for link, piece in zip(links, pieces)]
            text.parent.replace(text, new)


def link_numbers(app: Sphinx, doctree: nodes.document, page: str) -> None:
    numbered = vars(app.env).get("numbered", {})

    def make(words: str) -> nodes.Node | None:
        target = numbered.get(words)
        return target and make_refnode(app.builder, page, *target, nodes.Text(words))

    link_matches(doctree, rf"(?<!\w)\({EQUATION}\)|{FIGURE}", make)


def link_terms(app: Sphinx, doctree: nodes.document, page: str) -> None:
    terms = vars(app.env).get("terms", {})
    if not terms or not str(app.env.doc2path(page)).endswith(".ipynb"):
        return
    # A term may open a sentence, take a hyphen or an ending, or run over two lines.
    patterns = {
        form: f"[{form[0]}{form[0].upper()}]"
        + r"[\s-]".join(map(re.escape, form[1:].split(" ")))
        + "(?:e?s)?"
        for form in sorted(terms, key=len, reverse=True)
    }
    unused = set(terms)

    def make(words: str) -> nodes.Node | None:
        form = next(f for f, pattern in patterns.items() if re.fullmatch(pattern, words))
        if form not in unused:
            return None
        unused.remove(form)
        glossary, anchor, meaning = terms[form]
        link = make_refnode(app.builder, page, glossary, anchor, nodes.Text(words), meaning)
        link["classes"].append("term")
        return link

    link_matches(doctree, rf"\b(?:{'|'.join(patterns.values())})\b", make)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", find_targets)
    app.connect("doctree-read", name_entries)
    app.connect("doctree-resolved", link_numbers)
    app.connect("doctree-resolved", link_terms)
