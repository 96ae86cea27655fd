"""The notebooks, the README and the project files agree with each other."""

import ast
import base64
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml

import masec

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NOTEBOOKS = {
    path.stem: nbformat.read(path, 4)
    for path in sorted(ROOT.glob("book/**/*.ipynb"))
    if "checkpoint" not in path.name
}
README = (ROOT / "README.md").read_text(encoding="utf-8")


def outputs(name):
    return [output for cell in NOTEBOOKS[name].cells for output in cell.get("outputs", [])]


def printed(name):
    return "".join(output.get("text", "") for output in outputs(name))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_outputs_are_stored_so_that_nbval_has_something_to_compare(name):
    counts = [cell.execution_count for cell in NOTEBOOKS[name].cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert outputs(name)
    assert not [o for o in outputs(name) if o.output_type == "error" or o.get("name") == "stderr"]
    assert f"/{name}\n" in (ROOT / "_toc.yml").read_text()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_figures_have_alt_text_and_a_caption(name):
    cells = NOTEBOOKS[name].cells
    for cell, following in zip(cells, cells[1:]):
        if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
            assert cell.metadata["mystnb"]["image"]["alt"]
            assert following.source.startswith("**Fig")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_chapters_need_only_a_plain_install(name):
    allowed = {re.match(r"\w+", need)[0] for need in PROJECT["dependencies"]} | {"masec", "IPython"}
    allowed |= sys.stdlib_module_names | ({"plotly", "ipywidgets"} if name == "explorer" else set())
    for cell in NOTEBOOKS[name].cells:
        if cell.cell_type == "markdown":
            assert not re.search(r"```\{|\{\w+\}`", cell.source), "MyST does not render in plain Jupyter"
            continue
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert getattr(node, "module", node.names[0].name).partition(".")[0] in allowed


def test_readme_repeats_the_book():
    assert re.search(r"Of \d+ claims.*hold\.", printed("scorecard"))[0] in README
    best = max(map(int, re.findall(r"up to (\d+)% lower", printed("better-designs"))))
    assert f"by up to {best}%" in README
    picture = next(o.data["image/png"] for o in outputs("intro") if "image/png" in o.get("data", {}))
    assert (ROOT / "book/_static/headline.png").read_bytes() == base64.b64decode(picture)


def test_environment_file_follows_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    declared = {*PROJECT["dependencies"], *sum(PROJECT["optional-dependencies"].values(), [])}
    packages = set(conda) - {"pip", f"python{PROJECT['requires-python']}"}
    assert packages <= declared
    names = {re.match(r"[\w-]+", package)[0] for package in packages}
    assert names == {"numpy", "scipy", "matplotlib", "jupyter-book", "nbclient", "pytest", "nbval"}
    assert pip == {"pip": ["--editable .[dev]"]}


def test_api_page_lists_every_public_name():
    listed = set(
        re.findall(r":: (masec[\w.]+)", (ROOT / "book/reference/api.md").read_text(encoding="utf-8"))
    )
    public = {f"{m.__name__}.{name}" for m in (masec, masec.paper, masec.plots) for name in m.__all__}
    assert listed == public - {"masec.paper"}


def test_import_is_light():
    script = "import sys, masec; masec.paper; print({'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
