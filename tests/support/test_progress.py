import re
import sys
import time
import warnings

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter

import masec
from masec import paper
from masec.support import progress
from yardsticks import FIG6

ROUGH, X = FIG6.replace(angle_error_deg=1), np.arange(5.0)
CALLS = {
    "optimize, .*starts": lambda: masec.optimize(FIG6),
    "optimize, .*polish": lambda: masec.optimize(ROUGH, starts=1),
    "certify, .*gap": lambda: masec.certify(FIG6),
    "best_beam, ": lambda: masec.best_beam(FIG6, X),
    "best_uniform_array, .*spacings": lambda: masec.best_uniform_array(FIG6),
    r"MA\+OB, .*50": lambda: paper.SCHEMES["MA+OB"](FIG6),
    r"Algorithm 3\D*1": lambda: paper.pgd(FIG6),
    "secrecy_outage, ": lambda: masec.secrecy_outage(ROUGH, np.ones(5), X),
}


@pytest.mark.parametrize("words", CALLS)
def test_calls_say_where_they_are(words, monkeypatch):
    lines, step = [], progress.step
    monkeypatch.setattr(progress, "step", lambda: (step(), lines.append(progress._current.get().line())))
    CALLS[words]()
    assert any(re.match(words, line) for line in lines)


def test_the_line_appears_while_the_call_is_busy_and_is_then_erased(capsys):
    with progress.shown("outer", delay=0) as meter, progress.shown("inner", delay=0):
        for _ in range(6000):
            if not meter.shown:
                time.sleep(0.01)
    captured = capsys.readouterr()
    assert captured.err.startswith("\router [00:") and captured.err.endswith("  \r")
    assert "inner" not in captured.err and not captured.out


def test_without_threads_the_steps_draw_the_line(capsys, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(progress.threading.Thread, "start", refuse)
    with progress.shown("browser", delay=0.01):
        time.sleep(0.05)
        progress.step()
    said = capsys.readouterr().err
    assert said.startswith("\rbrowser: step 1") and said.endswith("  \r")


def test_silent_when_short_hidden_or_switched_off(capsys, monkeypatch):
    with progress.shown("short", delay=600):
        time.sleep(0.05)
    with progress.hidden(), progress.shown("hidden", delay=0):
        time.sleep(0.05)
    monkeypatch.setenv("MASEC_PROGRESS", "0")
    with progress.shown("off", delay=0):
        time.sleep(0.05)
    assert capsys.readouterr() == ("", "")


def test_works_without_stderr(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    meter = progress.Meter("windowless")
    meter.draw(meter.line())
    assert meter.shown.startswith("windowless")


@pytest.mark.slow
@pytest.mark.parametrize("watched", [True, False])
def test_a_notebook_shows_the_line_to_a_person_and_keeps_no_text(watched):
    source = f"""
import time
from masec.support import progress
with progress.shown("busy", delay=0) as meter:
    time.sleep(0.5)
    while {watched} and not meter.shown:
        time.sleep(0.01)
"""
    updates = []

    class Recorder(NotebookClient):
        def process_message(self, message, cell, index):
            if message["msg_type"] == "update_display_data":
                updates.append(message["content"]["data"])
            return super().process_message(message, cell, index)

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    client = Recorder(
        notebook, timeout=120, on_notebook_start=lambda notebook: setattr(client.kc, "allow_stdin", watched)
    )
    client.execute()
    assert [update["text/plain"][:9] for update in updates[:1]] == ["busy [00:"] * watched
    assert [list(output.data) for output in notebook.cells[0].outputs] == [["image/png"]] * watched
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert "busy [00:" not in HTMLExporter().from_notebook_node(notebook)[0]
