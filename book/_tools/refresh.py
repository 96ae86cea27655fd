"""Run the notebooks and store their outputs: all of them, or those named on the command line."""

import base64
import sys
from pathlib import Path

import nbformat
from chapter_runs import run_all

BOOK = Path(__file__).resolve().parents[1]


def store(path: Path, notebook: nbformat.NotebookNode) -> None:
    # Drop what differs from run to run: the Python version, and the widgets' state and ids.
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.metadata.pop("widgets", None)
    outputs = [
        output["data"]
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if "data" in output
    ]
    for data in outputs:
        data.pop("application/vnd.jupyter.widget-view+json", None)
    nbformat.write(notebook, path)
    if path.stem == "intro":  # the README shows the introduction's picture
        picture = next(data["image/png"] for data in outputs if "image/png" in data)
        (BOOK / "_static" / "headline.png").write_bytes(base64.b64decode(picture))


if __name__ == "__main__":
    every = sorted([*BOOK.glob("*.ipynb"), *BOOK.glob("[!.]*/*.ipynb")])
    for run in run_all(map(Path, sys.argv[1:] or every)):
        print(run.path.stem, flush=True)
        store(run.path, run.notebook)
