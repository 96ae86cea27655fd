"""Runs the chapters side by side. As a Sphinx extension, it does so before MyST-NB asks for their outputs.

The chapters of one run share a folder: the rows of their sweeps, and each chapter as it ran, for the
scorecard. Both that and MyST-NB's cache start each run empty, so nothing in them can be stale.
"""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import joblib
import nbformat
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from nbclient import NotebookClient
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx.util import logging
from traitlets.config import Config

BUILD = Path(__file__).resolve().parents[2] / "_build"
CELL_SECONDS = 600
# The first two compute sweeps that later chapters share. The others here are the longest.
FIRST = [
    "comparisons-channel",
    "comparisons-resources",
    "motors-or-a-switch",
    "artificial-noise",
    "your-own-link",
    "imperfect-knowledge",
]
LAST = "scorecard"  # it reads the others' outputs


def run(path: Path, shared: str) -> NotebookNode:
    """The notebook with new outputs."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        resources={"metadata": {"path": str(path.parent)}},
        timeout=CELL_SECONDS,
        record_timing=False,
        coalesce_streams=True,
        # Two kernels that start together must not pick the same port.
        config=Config(KernelManager={"cache_ports": True}),
    )
    # Other chapters keep the cores busy, so a chapter's own workers would only add their start-up time.
    environment = os.environ | {"MASEC_BOOK_CACHE": shared, "JOBLIB_MULTIPROCESSING": "0"}
    try:
        client.execute(env=environment)
    except Exception as error:
        raise ExtensionError(f"{path} failed. {error}") from None
    nbformat.write(notebook, Path(shared, path.name))
    return notebook


def run_all(paths: Iterable[Path]) -> Iterator[tuple[Path, NotebookNode]]:
    """Each notebook as it finishes."""
    rank = {name: number for number, name in enumerate(FIRST)}
    ordered = sorted(paths, key=lambda path: rank.get(path.stem, len(rank)))
    BUILD.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="shared-", dir=BUILD) as shared:
        # One more than the cores, since a kernel idles as it starts and stops.
        pool = ThreadPoolExecutor(joblib.cpu_count() + 1)
        try:
            running = {pool.submit(run, p, shared): p for p in ordered if p.stem != LAST}
            for future in as_completed(running):
                yield running[future], future.result()
        finally:
            pool.shutdown(cancel_futures=True)
        yield from ((path, run(path, shared)) for path in ordered if path.stem == LAST)


def fill_cache(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    folder = env.mystnb_config.execution_cache_path
    shutil.rmtree(folder, ignore_errors=True)
    cache, sources = get_cache(folder), (Path(env.doc2path(page)) for page in pages)
    for path, notebook in run_all(path for path in sources if path.suffix == ".ipynb"):
        logging.getLogger(__name__).info(f"ran {path.stem}")
        bundle = CacheBundleIn(notebook, str(path))
        cache.cache_notebook_bundle(bundle, check_validity=False)


def setup(app: Sphinx) -> None:
    app.connect("env-before-read-docs", fill_cache)
