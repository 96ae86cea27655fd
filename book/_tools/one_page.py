"""Joins the pages of the built site into one, after a title page and the contents."""

import importlib.metadata
from html import escape
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin, urlsplit
from urllib.request import url2pathname

from bs4 import BeautifulSoup, Tag

FRONT = """\
<div class="title-page">
<p class="title">{title}</p><p>{summary}</p><p>{author}</p><p>Version {version}</p>
<p class="note">The web edition also has the folded code, the sliders, and the files to download.</p>
</div>
<section class="contents"><h1>Contents</h1>{contents}</section>"""
STYLE = Path(__file__).resolve().with_name("pdf.css")
ASSETS = "link[rel=stylesheet], script"


def read(path: Path) -> BeautifulSoup:
    """A page, with its addresses made absolute."""
    page = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
    for name in "href", "src":
        for tag in page.select(f"[{name}]"):
            tag[name] = urljoin(path.as_uri(), tag[name])
    return page


def rename_targets(articles: dict[str, Tag]) -> dict[tuple[str, str], str]:
    """Make each id unique. Returns the new id by page and old id, which is empty for the top."""
    names, taken = {}, set()
    for number, (address, article) in enumerate(articles.items()):
        for tag in article.select("[id]"):
            old = tag["id"]
            tag["id"] = names[address, old] = f"{old}--{number}" if old in taken else old
            taken.add(old)
        names[address, ""] = article.section["id"]
    return names


def relink(book: Tag, pages: set[str], names: dict[tuple[str, str], str]) -> None:
    """Point the links between pages inward. One to a download, which cannot come along, becomes text."""
    for link in book.select("a[href^='file:']"):
        address, anchor = urldefrag(link["href"])
        if address not in pages:
            link.unwrap()
        elif name := names.get((address, unquote(anchor))):
            link["href"] = f"#{name}"
        else:
            raise ValueError(f"A link leads nowhere: {link}")


def front_matter(home: BeautifulSoup) -> BeautifulSoup:
    package = importlib.metadata.metadata("masec")
    lines = [
        f'<a href="{entry["href"]}">{escape(entry.text.strip())}</a>'
        if entry.name == "a"
        else f'<p class="part">{escape(entry.text)}</p>'
        for entry in home.select(".bd-docs-nav :is(.caption, a)")
    ]
    front = FRONT.format(
        title=escape(home.select_one(".navbar-brand").text.strip()),
        summary=escape(package["Summary"]),
        author=escape(home.select_one(".component-author").text.strip()),
        version=home.select_one("meta[name='docsearch:version']")["content"],
        contents="".join(lines),
    )
    return BeautifulSoup(front, "html.parser")


def join(first: Path) -> str:
    """The HTML of the whole book, in the frame of its first page and the order of that page's menu."""
    home = read(first)
    menu = [urldefrag(link["href"]).url for link in home.select(".bd-docs-nav a")]
    pages = {address: read(Path(url2pathname(urlsplit(address).path))) for address in menu}
    articles = {address: page.article for address, page in pages.items()}
    names = rename_targets(articles)

    home.title.string = home.select_one(".navbar-brand").text.strip()
    home.article.clear()
    home.article.append(front_matter(home))
    for address, page in pages.items():
        home.article.append(articles[address].section)
        known = home.head.select(ASSETS)
        home.head.extend([tag for tag in page.head.select(ASSETS) if tag not in known])
    home.head.append(home.new_tag("link", rel="stylesheet", href=STYLE.as_uri()))
    relink(home.article, set(pages), names)
    return str(home)
