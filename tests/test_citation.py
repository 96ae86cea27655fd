"""CITATION.cff repeats facts whose source is elsewhere, and must not drift from them."""

import tomllib
from pathlib import Path

import yaml
from pybtex.database import parse_file

ROOT = Path(__file__).parents[1]
CITATION = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))


def test_software_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert CITATION["title"] == project["name"]
    assert "version" not in CITATION, "only pyproject.toml states the version"
    assert CITATION["license"] == project["license"]


def test_paper_agrees_with_the_bibliography():
    entry = parse_file(ROOT / "book/reference/references.bib").entries["hu2024"]
    (paper,) = CITATION["references"]
    authors = [f"{author['family-names']}, {author['given-names']}" for author in paper["authors"]]
    assert authors == [str(person) for person in entry.persons["author"]]
    assert paper["title"] == entry.fields["title"].replace("{", "").replace("}", "")
    for ours, theirs in {"journal": "journal", "volume": "volume", "issue": "number", "year": "year"}.items():
        assert str(paper[ours]) == entry.fields[theirs]
    assert f"{paper['start']}--{paper['end']}" == entry.fields["pages"]
    assert paper["identifiers"][0]["value"] == f"arXiv:{entry.fields['eprint']}"
