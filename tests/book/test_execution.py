from pathlib import Path

import execution
import nbformat
import pytest
from sphinx.errors import ExtensionError

LOOK = "import os; folder = os.environ['MASEC_BOOK_CACHE']; print(folder, *os.listdir(folder), sep='\\n')"


def chapter(path, *sources):
    nbformat.write(nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources))), path)
    return path


def test_nothing_shared_outlives_a_run(tmp_path):
    path = chapter(tmp_path / "a.ipynb", LOOK, "open(os.path.join(folder, 'row'), 'w').close()")
    for _ in range(2):
        ((_, notebook),) = execution.run_all([path])
        folder, *files = notebook.cells[0].outputs[0].text.splitlines()
        assert files == [] and Path(folder).parent.name == "_build" and not Path(folder).exists()


def test_a_failed_assertion_stops_the_run_and_names_its_chapter(tmp_path):
    paths = chapter(tmp_path / "good.ipynb", "1"), chapter(tmp_path / "bad.ipynb", "assert 1 == 2, 'off'")
    with pytest.raises(ExtensionError, match=r"(?s)bad\.ipynb failed.*off"):
        list(execution.run_all(paths))


def test_the_scorecard_runs_last_and_sees_the_new_outputs(tmp_path):
    read = "import os; print('x' * 9 in open(os.environ['MASEC_BOOK_CACHE'] + '/slow.ipynb').read())"
    scorecard = chapter(tmp_path / "scorecard.ipynb", read)
    slow = chapter(tmp_path / "slow.ipynb", "import time; time.sleep(1); print('x' * 9)")
    ran = dict(execution.run_all([scorecard, slow]))
    assert ran[scorecard].cells[0].outputs[0].text == "True\n"
