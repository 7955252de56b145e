"""The printed book, read back from the file."""

import re
import unicodedata

import pytest
from bs4 import BeautifulSoup

from tools import book
from tools.notebooks import ChapterError
from tools.pdf import printing

pytestmark = pytest.mark.built
HTML = book.ROOT / "_build" / "html"


def letters(text):
    """Drop what printing may change: spaces, the breaks of lines, and ligatures."""
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text))


@pytest.fixture(scope="module")
def pypdf():
    if needs := printing.lacking():
        pytest.skip(needs)
    return pytest.importorskip("pypdf")


@pytest.fixture(scope="module")
def pdf(pypdf):
    if not (HTML / printing.NAME).exists():
        pytest.skip("the book is not printed: run `make pdf`")
    return pypdf.PdfReader(HTML / printing.NAME)


@pytest.fixture(scope="module")
def pages(pdf):
    return [letters(page.extract_text()) for page in pdf.pages]


def bookmarks(outline):
    for entry in outline:
        yield from bookmarks(entry) if isinstance(entry, list) else [entry]


def foot(page):
    """Return the text in a page's bottom margin. Browsers differ in when they draw it."""
    found = []

    def note(text, frame, place, *_):
        if text.strip() and place[5] * frame[3] + frame[5] < 50:
            found.append(text)

    page.extract_text(visitor_text=note)
    return letters("".join(found))


def test_the_title_page_names_the_book_and_who_wrote_it(pdf, pages):
    about = book.title_page()
    assert pdf.metadata.title == f"{about['title']}: {about['subtitle']}"
    for words in [*about.values(), "Language models wrote this book"]:
        assert letters(words) in pages[0]


def test_contents_and_bookmarks_give_the_page_of_every_heading(pdf, pages):
    marks = [(letters(b.title), pdf.get_destination_page_number(b)) for b in bookmarks(pdf.outline)]
    contents = "".join(pages[1 : marks[0][1]])
    assert len(marks) > 5 * len(book.chapters())
    for title, page in marks:
        if not re.match(r"Part[IVX]+\.|Appendices$", title):
            assert title in pages[page] and f"{title}{page + 1}" in contents
    assert [foot(page) for page in pdf.pages[1:]] == [str(n) for n in range(2, len(pages) + 1)]


def test_every_exhibit_solution_and_reference_is_printed_but_no_folded_code(pdf, pages):
    text, images, solutions = "".join(pages), 0, 0
    for source in book.chapters():
        page = (HTML / "chapters" / f"{source.stem}.html").read_bytes()
        article = BeautifulSoup(page, "html.parser").select_one("article.bd-article")
        images += len(article.select("img"))
        solutions += len(article.select(".tag_solution"))
        wanted = ".eqno, .citation > p, .glossary dt, tbody tr:last-child td:last-child"
        for tag in article.select(".headerlink"):
            tag.decompose()
        for link in article.select("a.github"):  # paper shows these addresses whole
            link.string = link["href"]
        for tag in article.select(f".caption-number, {wanted}"):
            assert tag.select(".math") or letters(tag.text) in text, source.name
    assert sum(len(page.images) for page in pdf.pages) == images
    assert text.count("Solution") >= solutions > 0
    assert "Intheweb" in text and "thismapisinteractive" in text
    for unwanted in ["Showthecode", "book.start()", r"\(", r"\frac", "Downloadthewholebook"]:
        assert unwanted not in text


def test_every_link_leads_to_a_page_of_the_book_or_to_the_web(pdf):
    links = [link.get_object() for page in pdf.pages for link in page.get("/Annots", [])]
    inner = {link["/Dest"] for link in links if "/Dest" in link}
    assert len(inner) > 300 and inner <= pdf.named_destinations.keys()
    assert all(link["/A"]["/URI"].startswith("http") for link in links if "/Dest" not in link)


def test_what_would_spoil_the_book_is_named_and_nothing_is_left_behind(pypdf, tmp_path):
    (tmp_path / "chapters").mkdir()
    (tmp_path / "chapters" / "trial.html").write_text(
        '<article class="bd-article"><h1>Trial</h1><p>Subtitle</p><img src="gone.png">'
        '<a href="#gone">there</a><span class="math">x</span>'
        f'<div class="pst-scrollable-table-container"><table><tr>{"<td>1.234</td>" * 60}</table>'
    )
    with pytest.raises(ChapterError) as error:
        printing.print_book(tmp_path, {"root": "chapters/trial", "parts": []}, book.title_page())
    for fault in ["too wide", "equation that was not set", "missing image", "link to nowhere"]:
        assert fault in str(error.value)
    assert [path.name for path in tmp_path.rglob("*.*")] == ["trial.html"]
