"""A Sphinx extension that says which version of the book this is, in the footer and in BibTeX.

The version is the package's, which only pyproject.toml states.
"""

import importlib.metadata
import textwrap
from pathlib import Path

from docutils import nodes
from pybtex.database import Entry, Person, parse_file
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.docutils import SphinxDirective

PACKAGE = "masec"


def state_version(app: Sphinx, config: Config) -> None:
    config.version = config.release = importlib.metadata.version(PACKAGE)
    config.html_theme_options["extra_footer"] = f"<p>Version {config.version}</p>"


class BibTeX(SphinxDirective):
    """``{bibtex} key`` shows an entry of the bibliography, or under the package's name, the book's own."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        (key,), config = self.arguments, self.config
        fields = {
            "title": config.html_title,
            "year": config.copyright,
            "note": f"Jupyter Book and Python package {PACKAGE}, version {config.version}",
        }
        entries = {
            PACKAGE: Entry("misc", fields, {"author": [Person(f"{{{config.author}}}")]})
        }
        entries[PACKAGE].key = PACKAGE
        for file in config.bibtex_bibfiles:
            entries.update(parse_file(Path(self.env.srcdir, file)).entries)
        lines = entries[key].to_string("bibtex").strip().splitlines()
        text = "\n".join(
            textwrap.fill(line, 80, subsequent_indent=" " * 8) for line in lines
        )
        return [nodes.literal_block(text, text, language="bibtex")]


def setup(app: Sphinx) -> None:
    app.connect("config-inited", state_version)
    app.add_directive("bibtex", BibTeX)
