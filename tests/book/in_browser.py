"""Every chapter, run to its end in JupyterLite from its page's button. `make test-lite` runs this file."""

import re

import pytest
from playwright.sync_api import expect

from masec.support.progress import CLEAR_PIXEL
from pages import CHAPTERS, ROOT

START, SOLVE, RUN = 300_000, 60_000, 3_600_000  # milliseconds, after which a kernel counts as hung
PANEL = "window.jupyterapp?.shell.currentWidget"
CELLS = f"{PANEL}.model.toJSON().cells.filter(cell => cell.cell_type == 'code')"


@pytest.fixture
def context(browser, address):
    """A first visit. The test fails if a page throws, or if it or its kernel asks another host."""
    context, problems = browser.new_context(viewport={"width": 1366, "height": 900}), []

    def refuse(route):
        problems.append(route.request.url)
        route.abort()

    context.route(lambda url: url.startswith("http") and not url.startswith(address), refuse)
    context.on("weberror", lambda error: problems.append(str(error.error)))
    yield context
    context.close()
    assert problems == []


def start(context, address, name):
    """Press the button. Returns the page, and the new tab once its kernel is ready."""
    page = context.new_page()
    page.goto(f"{address}{name}.html")
    with context.expect_page() as opened:
        page.get_by_role("link", name="Run in your browser").click()
    lab = opened.value
    lab.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel?.status == 'idle'", timeout=START)
    assert lab.evaluate(f"{PANEL}.context.path") == f"{name.removeprefix('book/')}.ipynb"
    return page, lab


def run(context, address, name):
    """Run All Cells. Returns the tab, and the words beside the button."""
    page, lab = start(context, address, name)
    lab.get_by_role("menuitem", name="Run", exact=True).click()
    lab.get_by_text("Run All Cells", exact=True).click()
    failed = "cell.outputs.some(output => output.output_type == 'error')"
    ended = f"{CELLS}.at(-1).execution_count || {CELLS}.some(cell => {failed})"
    lab.wait_for_function(ended, timeout=RUN, polling=1000)
    return lab, page.locator(".run-in-browser").inner_text()


def check_explorer(lab):
    """Plotly's figure is drawn, and moving a slider solves again."""
    notebook = lab.locator(".jp-NotebookPanel:visible")
    notebook.locator(".js-plotly-plot").scroll_into_view_if_needed()
    expect(notebook.locator(".js-plotly-plot .gtitle")).to_contain_text("Outage: best ULA")
    lab.evaluate(f"{PANEL}.content.scrollToItem({PANEL}.content.widgets.length - 1)")
    status = notebook.locator(".widget-html-content", has_text="Outage: best ULA")
    before, picture = status.inner_text(), notebook.locator("img.widget-image").get_attribute("src")
    notebook.locator(".widget-slider .noUi-base").first.click(position={"x": 40, "y": 2})
    expect(status).not_to_have_text(before, timeout=SOLVE)
    expect(notebook.locator("img.widget-image")).not_to_have_attribute("src", picture)


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter(context, address, html, name):
    assert (html / "lite/static/pyodide").is_dir(), "run `make test-lite PYODIDE=folder`"
    fetched = set()
    context.on("request", lambda request: fetched.add(request.url.partition("?")[0]))
    lab, notice = run(context, address, name)

    cells = lab.evaluate(CELLS)
    outputs = [output for cell in cells for output in cell["outputs"]]
    red = [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert not red, "\n".join("".join(o.get("traceback", o.get("text"))) for o in red)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert not cells[0]["outputs"]
    if name.endswith("explorer"):
        check_explorer(lab)
    else:
        pictures = sum(CLEAR_PIXEL not in o.get("data", {}).get("image/png", CLEAR_PIXEL) for o in outputs)
        assert pictures == (ROOT / f"{name}.ipynb").read_text(encoding="utf-8").count('"image/png"')

    files = [html / url.removeprefix(address) for url in fetched if url.startswith(f"{address}lite/")]
    megabytes = sum(file.stat().st_size for file in files if file.is_file()) / 1e6
    assert megabytes == pytest.approx(int(re.search(r"(\d+) MB", notice)[1]), rel=0.1)


def test_an_uploaded_survey_gives_a_layout_and_shows_progress(context, address):
    _, lab = start(context, address, "book/beyond/motors-or-a-switch")
    rows = "".join(f"10,5;{i % 50 - 25};14;{7 * i % 120 - 60};Büro\r\n" for i in range(300))
    content = f"Halle 2\r\nBob m;Bob deg;Eve1 m;Eve1 deg;Ort\r\n{rows}".encode("cp1252")
    upload = {"name": "halle.csv", "mimeType": "text/csv", "buffer": content}
    with lab.expect_file_chooser() as chooser:
        lab.get_by_role("button", name="Upload Files").click()
    chooser.value.set_files(upload)
    expect(lab.locator(".jp-DirListing-item", has_text="halle.csv")).to_be_visible()
    lab.evaluate(f"""() => {{
        const panel = {PANEL}, cells = [...panel.model.cells].map(cell => cell.sharedModel);
        const parameters = cells.find(cell => cell.source.includes('survey = None  #'));
        parameters.source = parameters.source.replace('survey = None', 'survey = "halle.csv"');
        panel.content.activeCellIndex = cells.findIndex(cell => cell.source.startsWith('## The contest'));
        window.jupyterapp.commands.execute('notebook:run-all-above');
    }}""")
    said = f"JSON.stringify({CELLS}.map(cell => cell.outputs))"
    lab.wait_for_function(f"/sweep, solving|fitting the layouts|evalue/.test({said})", timeout=START)
    lab.wait_for_function(f"/Saved: the|evalue/.test({said})", timeout=RUN, polling=1000)
    assert "of 150 rows" in lab.evaluate(said) and "evalue" not in lab.evaluate(said)
