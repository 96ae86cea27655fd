"""Prints the built site as masec.pdf, with Chromium, and adds that to each page's download button.

Usage: python book/_tools/pdf.py _build/html
"""

import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import one_page
from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader, PdfWriter
from pypdf.generic import DictionaryObject, NameObject, TextStringObject

NAME, FIRST_PAGE = "masec.pdf", "book/intro.html"
BROWSERS = ["chromium", "chromium-browser", "google-chrome"]
MENU = r'(?s)(dropdown-download-buttons.*?)(?:<li class="whole-book">.*?</li>)?(</ul>)'
ENTRY = """\
<li class="whole-book"><a href="{address}" class="btn btn-sm dropdown-item" download>
<span class="btn__icon-container"><i class="fas fa-book"></i></span>
<span class="btn__text-container">Whole book (PDF)</span></a></li>"""
NUMBER_CONTENTS = """numbers => {
  for (const link of document.querySelectorAll(".contents a"))
    link.dataset.page = numbers[link.hash.slice(1)];
}"""


def page_numbers(pdf: bytes) -> dict[str, int]:
    """The page of each id that a link leads to."""
    reader = PdfReader(io.BytesIO(pdf))
    return {
        name.removeprefix("/"): reader.get_destination_page_number(place) + 1
        for name, place in reader.named_destinations.items()
    }


def bookmarks(parent: DictionaryObject) -> Iterator[DictionaryObject]:
    child = parent.get("/First")
    while child:
        yield (child := child.get_object())
        yield from bookmarks(child)
        child = child.get("/Next")


def retitle(pdf: bytes, headings: list[str]) -> PdfWriter:
    """Chromium's outline says a heading twice if it has moved to the next page."""
    writer = PdfWriter(io.BytesIO(pdf), incremental=True)
    for mark, heading in zip(bookmarks(writer.get_outline_root()), headings, strict=True):
        mark[NameObject("/Title")] = TextStringObject(heading)
    return writer


def typeset(page: Page, source: Path) -> PdfWriter:
    """Print twice, since only a first print can tell on which page each chapter begins."""
    faults = []
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("requestfailed", lambda request: faults.append(f"{request.url} is missing."))
    page.emulate_media(media="print")
    page.goto(source.as_uri(), timeout=0)
    page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => {})")
    page.evaluate(NUMBER_CONTENTS, page_numbers(page.pdf(prefer_css_page_size=True)))
    pdf = page.pdf(prefer_css_page_size=True, outline=True, tagged=True)
    if faults:
        raise RuntimeError("\n".join(faults))
    return retitle(
        pdf, page.locator("article :is(h1, h2, h3, h4, h5, h6)").all_inner_texts()
    )


def offer(pdf: Path) -> None:
    for path in (pdf.parent / "book").rglob("*.html"):
        entry = ENTRY.format(address=Path(os.path.relpath(pdf, path.parent)).as_posix())
        text = re.sub(MENU, rf"\1{entry}\2", path.read_text(encoding="utf-8"), count=1)
        path.write_text(
            text.replace(">.pdf</span>", ">This page (PDF)</span>"), encoding="utf-8"
        )


def main(site: Path) -> None:
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not program:
        sys.exit(
            f"The PDF needs Chromium or Chrome on PATH, as one of: {', '.join(BROWSERS)}."
        )
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        source = Path(folder, "book.html")
        source.write_text(one_page.join(site / FIRST_PAGE), encoding="utf-8")
        unhinted = [
            "--font-render-hinting=none"
        ]  # or letters are spaced for a screen's pixels
        page = playwright.chromium.launch(executable_path=program, args=unhinted).new_page()
        typeset(page, source).write(site / NAME)
    offer(site / NAME)
    print(f"Wrote {site / NAME}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
