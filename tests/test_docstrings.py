"""Every public function says what it returns, and has an example that runs."""

import doctest
import inspect

import matplotlib
import matplotlib.pyplot as plt
import pytest

import masec

# Users receive these, and never make them.
RESULTS = (masec.Certificate, masec.Estimate, masec.paper.Bisection, masec.paper.Run)
PUBLIC = {
    f"{module.__name__}.{name}": member
    for module in (masec, masec.paper, masec.plots)
    for name in module.__all__
    if callable(member := getattr(module, name)) and member not in RESULTS
}
FUNCTIONS = [name for name, member in PUBLIC.items() if not inspect.isclass(member)]


def has_section(name, title):
    return f"\n{title}\n{'-' * len(title)}\n" in (inspect.getdoc(PUBLIC[name]) or "")


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_says_what_it_returns(name):
    assert has_section(name, "Returns") or inspect.signature(PUBLIC[name]).return_annotation is None


@pytest.mark.parametrize("name", PUBLIC)
def test_example_runs(name, sandbox):
    assert has_section(name, "Examples")
    # With no globals, an example must import what it uses, as a reader who pastes it would.
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, None)
    result = doctest.DocTestRunner(verbose=False).run(example)
    assert result.attempted > 0
    assert result.failed == 0
