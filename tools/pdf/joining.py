"""Join the pages of the built site into one document, with a title page and contents."""

import json
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import unquote, urldefrag

import matplotlib
from bs4 import BeautifulSoup

FOLDER = Path(__file__).parent
# Matplotlib brings its own fonts, so the book is set alike on every machine.
FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
NOT_PRINTED = ".headerlink, .web-only, caption .csv, .toctree-wrapper, .tag_hide-input > details"

# What a line should not break inside: an interval in brackets, "n = 300", "Fig. 2.1" and "L-CV".
UNBROKEN = re.compile(r"(\([−+]?\d\S* to \S+\)|\b\w = \d+|\b(?:Fig\.|Table|[Cc]hapter) \d+|L-CV)")


@dataclass(frozen=True)
class Heading:
    """A line of the contents: a part (level 0), a chapter (1) or a section (2)."""

    level: int
    text: str
    anchor: str


def _anchor(page: str, name: str = "") -> str:
    """Name a place in the joined document. A PDF would spell other characters differently."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda c: f"_{ord(c[0]):x}", f"p{page}.{name}")


def _relink(article: Any, page: str, pages: list[str]) -> None:
    for tag in article.select("[id]"):
        tag["id"] = _anchor(page, tag["id"])
    for link in article.select("a.github"):  # the theme shortens these, and paper needs them whole
        link.string = link["href"]
    for link in article.select("a[href]"):
        file, name = urldefrag(unquote(link["href"]))
        target = file.removesuffix(".html") or page
        if target in pages:
            link["href"] = f"#{_anchor(target, name)}"
        elif not re.match("[a-z]+:", file):  # a file of the site would be a dead link
            del link["href"]


def _unfold(soup: Any, article: Any) -> None:
    for folded in article.select("details"):
        summary = folded.summary.extract()
        folded.name, folded["class"] = "div", ["unfolded"]
        if "tag_solution" in folded.parent.get("class", []):
            folded.insert(0, soup.new_tag("p", attrs={"class": "label"}, string="Solution"))
        elif not folded.select("caption, .cell_input"):
            title = summary.get_text(" ", strip=True)
            folded.insert(0, soup.new_tag("p", attrs={"class": "label"}, string=title))


def _flatten(article: Any) -> None:
    """Make the blocks of a page one sequence, through which float.js can move a figure."""
    for section in article.select("section"):
        heading = section.find(re.compile("^h[1-6]$"))
        heading["id"] = section["id"]
        # A label left before its heading could end up on the page before it.
        heading.extend(heading.find_previous_siblings("span"))
        section.unwrap()
    for wrapper in article.select("div:is(.cell, .cell_output, .unfolded, .sd-card-body)"):
        if not wrapper.css.closest(".tag_solution"):
            wrapper.unwrap()


def _keep_together(soup: Any, article: Any) -> None:
    for text in article.find_all(string=UNBROKEN):
        if text.find_parent("p") and not text.find_parent(class_="math"):
            pieces = UNBROKEN.split(text)
            pieces[1::2] = [
                soup.new_tag("span", attrs={"class": "unbroken"}, string=piece)
                for piece in pieces[1::2]
            ]
            text.replace_with(*pieces)


def _stand_in_for_maps(article: Any) -> None:
    """Say what each interactive map shows. The style sheet hides its controls."""
    for drawing in article.select(".error-map"):
        method = drawing.select_one("input[checked]").parent.get_text(strip=True)
        drawing.select_one(".panel > p").string = (
            f"How far the gauged QMED is above the estimate, for the method “{method}”. "
            "In the web edition this map is interactive, and gives each gauge's name and the "
            "error of every method."
        )


def _read_page(html: Path, page: str, pages: list[str]) -> Any:
    soup = BeautifulSoup((html / "chapters" / f"{page}.html").read_bytes(), "html.parser")
    article = soup.select("article.bd-article")[0]
    for tag in article.select(NOT_PRINTED):
        tag.decompose()
    _relink(article, page, pages)
    _unfold(soup, article)
    _flatten(article)
    _keep_together(soup, article)
    _stand_in_for_maps(article)
    article["id"], article["style"] = _anchor(page), f"page: p{page}"
    return article


def _contents(headings: list[Heading]) -> str:
    return "\n".join(
        f'<a class="level-{h.level}" href="#{h.anchor}"><span>{escape(h.text)}</span><b></b></a>'
        for h in headings
    )


def join(html: Path, toc: Any, about: dict[str, str]) -> tuple[str, list[Heading]]:
    """Return one document of the pages that `toc` lists, and its headings.

    `about` fills the title page. The document's links are relative to the site's `chapters/`.
    """
    parts = {Path(toc["root"]).name: ""} | {
        Path(chapter["file"]).name: "" if k else part["caption"]
        for part in toc["parts"]
        for k, chapter in enumerate(part["chapters"])
    }
    articles: list[Any] = []
    headings, running_heads = [], []
    for page, part in parts.items():
        article = _read_page(html, page, list(parts))
        title = article.h1.get_text() if articles else "Summary"
        if not articles:  # the title page has the book's name
            article.h1.string = title
            article.p.decompose()
        if part:
            part = re.sub(r"^([IVX]+) +", r"Part \1. ", part)
            headings.append(Heading(0, part, article["id"]))
            article.insert(0, BeautifulSoup(f'<p class="part">{escape(part)}</p>', "html.parser"))
        headings.append(Heading(1, title, article["id"]))
        headings += [Heading(2, h.get_text(), h["id"]) for h in article.select("h2")]
        head = json.dumps(title, ensure_ascii=False)
        running_heads.append(f"@page p{page} {{ @top-right {{ content: {head} }} }}")
        articles.append(str(article))
    style = Template((FOLDER / "print.css").read_text(encoding="utf-8"))
    document = Template((FOLDER / "book.html").read_text(encoding="utf-8")).substitute(
        {name: escape(value) for name, value in about.items()},
        style=style.substitute(fonts=FONTS.as_uri(), title=about["title"]),
        running_heads="\n".join(running_heads),
        contents=_contents(headings),
        articles="\n".join(articles),
    )
    return document, headings
