"""The built book states the version of pyproject.toml, and how to cite it."""

import tomllib

import pytest
from bs4 import BeautifulSoup
from pybtex.database import parse_file, parse_string

from pages import PAGES, ROOT

pytestmark = pytest.mark.slow
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def test_each_footer_has_the_version(html):
    for name in PAGES:
        footer = (html / f"{name}.html").read_text(encoding="utf-8").partition("bd-footer-content")[2]
        assert f"Version {VERSION}<" in footer


def test_the_bibtex_parses_as_the_paper_and_this_version(html):
    page = BeautifulSoup((html / "book/reference/cite.html").read_text(encoding="utf-8"), "html.parser")
    entries = parse_string("".join(block.text for block in page.select("article pre")), "bibtex").entries
    assert entries["hu2024"] == parse_file(ROOT / "book/reference/references.bib").entries["hu2024"]
    assert entries["masec"].fields["note"].endswith(f"version {VERSION}")
    assert entries["masec"].fields["title"] in page.title.text
