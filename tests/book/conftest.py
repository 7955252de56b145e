import nbformat
import pytest

from tools import book


@pytest.fixture(scope="session")
def quoted():
    """Give the text that a chapter's stored notebook offers to the prose, by name."""

    def read(chapter):
        cells = nbformat.read(book.CHAPTERS / f"{chapter}.ipynb", as_version=4).cells
        return {
            output.metadata.scrapbook.name: next(iter(output.data.values())).strip("'")
            for cell in cells
            for output in cell.get("outputs", [])
            if "scrapbook" in output.get("metadata", {})
        }

    return read
