"""A Sphinx extension that gives each chapter its "Run in your browser" button, and builds the site behind it.

The environment variable PYODIDE may name a local copy of the runtime, to bundle in place of the CDN's.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lite_site
import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx.util.osutil import relative_uri

# Before any compression by the server. `make test-lite` compares them with what the browser fetches.
MEGABYTES, MEGABYTES_WITH_WIDGETS = 70, 80
BUTTON = """\
<div class="run-in-browser">
<a href="{address}" target="_blank" rel="noopener">Run in your browser</a>
<span>The first start downloads Python and its libraries, about {size} MB, {origin}. {wait}
<a href="{details}">Details</a></span></div>"""


def on_site(page: str) -> str:
    return f"{page.removeprefix('book/')}.ipynb"


def chapters(env: BuildEnvironment) -> dict[str, Path]:
    sources = {page: Path(env.doc2path(page)) for page in env.found_docs}
    return {
        on_site(page): path for page, path in sources.items() if path.suffix == ".ipynb"
    }


def runtime() -> Path | None:
    folder = os.environ.get("PYODIDE")
    try:
        return lite_site.checked_runtime(Path(folder).expanduser()) if folder else None
    except ValueError as error:
        raise ExtensionError(str(error)) from None


def add_button(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if source := chapters(app.env).get(on_site(page)):
        notebook = nbformat.read(source, 4)
        lab = relative_uri(app.builder.get_target_uri(page), "lite/lab/index.html")
        button = BUTTON.format(
            address=f"{lab}?path={on_site(page)}",
            size=MEGABYTES_WITH_WIDGETS if lite_site.has_widgets(notebook) else MEGABYTES,
            origin="from this site" if runtime() else "mostly from cdn.jsdelivr.net",
            wait=lite_site.wait(notebook),
            details=app.builder.get_relative_uri(page, "book/reference/browser"),
        )
        cell = next(c for c in doctree.findall(nodes.container) if "cell" in c["classes"])
        cell.parent.insert(cell.parent.index(cell), nodes.raw("", button, format="html"))


def start_site(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """The chapters have run, so a core is free while Sphinx reads and writes."""
    if app.builder.format == "html":
        arguments = Path(app.outdir, "lite"), chapters(env), runtime()
        site = ThreadPoolExecutor(1).submit(lite_site.build, *arguments)
        app.connect("build-finished", lambda app, error: site.result())


def setup(app: Sphinx) -> None:
    runtime()  # a wrong folder should stop the build before the chapters run
    app.connect("env-before-read-docs", start_site, priority=900)
    app.connect("doctree-resolved", add_button)
