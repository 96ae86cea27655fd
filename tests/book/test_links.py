"""A link in the built book opens the place that it names."""

import re
from urllib.parse import unquote, urljoin

import pytest
from playwright.sync_api import expect

from pages import PAGES

pytestmark = pytest.mark.slow


def test_every_anchor_is_on_its_page_once(html):
    pages = {f"{name}.html": (html / f"{name}.html").read_text(encoding="utf-8") for name in PAGES}
    links = {
        (urljoin(name, path), unquote(anchor))
        for name, text in pages.items()
        for path, anchor in re.findall(r'href="([^":#]*)#([^"]+)"', text[text.index("<article") :])
    }
    assert links
    assert [(name, anchor) for name, anchor in links if pages[name].count(f' id="{anchor}"') != 1] == []


@pytest.mark.parametrize(
    ("name", "link", "words"),
    [
        ("intro", "Liu and Malaney (2015)", "Robert Malaney"),
        ("beyond/artificial-noise", "Liu et al. (2015)", "Emanuele Viterbo"),
        ("paper/zero-forcing", "van Leeuwen and Aravkin, 2021", "10.1137/20M1348650"),
        ("intro", "are corrected", "Misprints and gaps"),
        ("beyond/exact-outage", "safe side", "times too high"),
        ("beyond/imperfect-knowledge", "argument for a leaning contour", "How far may it lean?"),
        ("beyond/optimality", "the hard cases", "rugged"),
    ],
)
def test_a_citation_opens_its_entry_and_a_link_its_passage(visit, name, link, words):
    page = visit(f"book/{name}")
    with page.expect_navigation():
        page.get_by_role("link", name=link, exact=True).click()
    page.evaluate("window.MathJax?.startup?.promise.then(() => true)")  # typesetting moves the text
    expect(page.locator(":target")).to_contain_text(words)
    expect(page.locator(":target > :first-child")).to_be_in_viewport(ratio=1)
