"""A Sphinx extension that hands the chapters' outputs to MyST-NB, and lets nothing stale into the book.

Only the chapters' runs outlast a build. The pages and MyST-NB's cache start empty each time.
"""

import shutil
from pathlib import Path

from chapter_runs import run_all
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from quotations import faults
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

logger = logging.getLogger(__name__)


def fill_cache(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    pages[:] = sorted(env.found_docs)  # Sphinx cannot tell which the package changes
    folder = env.mystnb_config.execution_cache_path
    shutil.rmtree(folder, ignore_errors=True)
    cache, sources = get_cache(folder), (Path(env.doc2path(page)) for page in pages)
    env.written = set()
    for run in run_all(path for path in sources if path.suffix == ".ipynb"):
        logger.info(f"{'ran' if run.is_new else 'kept'} {run.path.stem}")
        for fault in faults(run.notebook):
            logger.warning(fault, location=env.path2doc(run.path))
        bundle = CacheBundleIn(run.notebook, str(run.path))
        cache.cache_notebook_bundle(bundle, check_validity=False)
        env.written.update(run.downloads)
    if app.builder.format == "html":
        for old in ("book", "_downloads", "_images", "_sources", "_static"):
            shutil.rmtree(Path(app.outdir, old), ignore_errors=True)


def check_downloads(app: Sphinx, env: BuildEnvironment) -> None:
    for name, (pages, _) in env.dlfiles.items():
        if Path(app.srcdir, name) not in env.written:
            logger.warning(f"No chapter writes the download {name}.", location=min(pages))


def setup(app: Sphinx) -> None:
    app.connect("env-before-read-docs", fill_cache)
    app.connect("env-check-consistency", check_downloads)
