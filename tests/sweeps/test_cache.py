import subprocess
import sys
import threading

import pytest

import masec
from masec.sweeps import fingerprint
from yardsticks import FIG6

SOURCE = """
import functools, os, numpy as np, masec
GAP = 0.5
class Rail:
    offset = 0.0
    @property
    def start(self):
        return self.offset + 0.01
@functools.cache
def stretch():
    return 1.0
def place(n, scale=np.array([1.0])):
    return Rail().start + np.array([i * GAP for i in range(n)]) * scale * stretch()
def make(extra):
    def scheme(scenario):
        print("solved")
        if str(scenario.k_factor) == os.environ.get("STOP_AT") and "a" in {"a", "b", "c"}:
            raise KeyboardInterrupt
        x = place(scenario.n_antennas) + extra
        return masec.Design(scenario, masec.mrt(scenario, x) + 0.1, x)
    return scheme
scheme = make(0.02)
"""
VARY = {"k_factor": [1, 2, 3]}


@pytest.fixture
def run(tmp_path, capsys):
    """Run the scheme of a fresh notebook; return the table, and how many rows were computed."""

    def run(source=SOURCE, scenario=FIG6):
        scope = {"__name__": "__main__"}
        exec(source, scope)
        table = masec.sweep(scenario, VARY, {"mine": scope["scheme"]}, cache=tmp_path)
        return table, capsys.readouterr().out.count("solved")

    return run


def test_an_interrupted_run_resumes(run, monkeypatch, capsys):
    monkeypatch.setenv("STOP_AT", "3.0")
    with pytest.raises(KeyboardInterrupt):
        run()
    capsys.readouterr()
    monkeypatch.setenv("STOP_AT", "never")
    (first, solved), (second, solved_again) = run(), run("\n\n# moved down\n" + SOURCE)
    assert (solved, solved_again) == (1, 0)
    assert list(first["outage"]) == list(second["outage"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("GAP = 0.5", "GAP = 0.6"),
        ("offset = 0.0", "offset = 0.1"),
        ("+ 0.01", "+ 0.03"),
        ("return 1.0", "return 1.1"),
        ("[1.0]", "[1.2]"),
        ("make(0.02)", "make(0.04)"),
        ("+ extra", "+ 2 * extra"),
    ],
)
def test_a_changed_scheme_is_recomputed(run, old, new):
    run()
    assert run(SOURCE.replace(old, new))[1] == 3


def test_a_changed_scenario_or_package_is_recomputed(run, monkeypatch):
    run()
    assert run(scenario=FIG6.replace(power_db=25 + 1e-12))[1] == 3
    monkeypatch.setattr(fingerprint, "_package_digest", lambda: "another release")
    assert run()[1] == 3


def test_a_damaged_file_is_recomputed(run, tmp_path):
    run()
    next(tmp_path.glob("*.json")).write_text('{"real": [0.1')
    assert run()[1] == 1


def test_across_processes_and_edits_to_an_imported_module(tmp_path):
    script = "import masec, mine; masec.sweep(masec.paper.SETUPS[6], {}, "
    script += "{'a': lambda s: mine.scheme(s)}, cache='cache')"
    printed = []
    for source in (SOURCE, SOURCE, SOURCE.replace("GAP = 0.5", "GAP = 0.75")):
        (tmp_path / "mine.py").write_text(source)
        printed.append(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True))
    assert printed == ["solved\n", "", "solved\n"]


def test_the_packaged_schemes_are_told_apart():
    schemes = [*masec.paper.SCHEMES.values(), masec.optimize]
    assert len({fingerprint.fingerprint(scheme) for scheme in schemes}) == 8


def test_a_scheme_that_cannot_be_followed_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cache cannot tell"):
        masec.sweep(FIG6, {}, {"locked": lambda scenario: lock}, cache=tmp_path)
