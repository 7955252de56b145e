"""Offer as CSV each table of `book.table`, and each file of `book.download`.

A table's file holds the digits that the page shows and no more. So nbval has checked them, and a
table that the data's terms allow on the page is allowed as a file.
"""

import csv
import io
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.errors import ExtensionError
from sphinx.util.docutils import SphinxDirective

NUMBER = r"[−+-]?\d[\d,]*(?:\.\d+)?%?"
MISSING = "–"
# Cells that hold several numbers, and what the heading of each number's column ends with.
COMPOUND = {
    rf"({NUMBER}) \(({NUMBER}) to ({NUMBER})\)": ["", ", lower", ", upper"],
    rf"({NUMBER}) to ({NUMBER})": [", lower", ", upper"],
    rf"({NUMBER}) \(({NUMBER})\)": ["", ", in brackets"],
}


def plain(cell: str) -> str:
    """Write a cell for a program to read. A percentage becomes a fraction, and a dash nothing."""
    if not re.fullmatch(NUMBER, cell):
        return "" if cell == MISSING else cell.replace("−", "-")
    value = Decimal(cell.rstrip("%").replace("−", "-").replace(",", ""))
    return f"{value.scaleb(-2) if cell.endswith('%') else value:f}"


def _split(heading: str, cells: list[str]) -> list[list[str]]:
    """Return a column, or one for each number where its cells hold estimates with intervals."""
    for pattern, endings in COMPOUND.items():
        matches = [re.fullmatch(pattern, cell) for cell in cells]
        others = [cell for cell, match in zip(cells, matches, strict=True) if not match]
        if any(matches) and all(re.fullmatch(f"{NUMBER}|{MISSING}|", cell) for cell in others):
            blanks = [""] * (len(endings) - 1)
            parts = [m.groups() if m else [c, *blanks] for c, m in zip(cells, matches, strict=True)]
            return [
                [heading + ending, *(plain(row[k]) for row in parts)]
                for k, ending in enumerate(endings)
            ]
    return [[heading, *map(plain, cells)]]


def as_csv(rows: list[list[str]]) -> str:
    """Turn a table's cells, the headings first, into CSV. The rows' labels stay as they are."""
    labels, *shown = zip(*rows, strict=True)
    columns = [column for heading, *cells in shown for column in _split(heading, cells)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip(labels, *columns, strict=True))
    return text.getvalue()


def _path(config: Any, name: str) -> str:
    return f"csv/{config.csv_prefix}{name}.csv"


def _link(app: Any, page: str, name: str, label: str | None = None) -> str:
    path = _path(app.config, name)
    address = "../" * page.count("/") + path
    return f'<a class="csv" download href="{address}">{label or Path(path).name}</a>'


def _write(app: Any, name: str, text: str) -> None:
    file = Path(app.outdir, _path(app.config, name))
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8", newline="")


def _offer_tables(app: Any, tree: Any, page: str) -> None:
    for table in tree.findall(nodes.table):
        if table["names"] and _is_output(table):
            name = table["names"][0].removeprefix("tab-")
            rows = [[cell.astext() for cell in row] for row in table.findall(nodes.row)]
            _write(app, f"table-{name}", as_csv(rows))
            link = _link(app, page, f"table-{name}", "CSV")
            table.next_node(nodes.title).append(nodes.raw("", f" {link}", format="html"))


def _is_output(node: Any) -> bool:
    return node is not None and ("cell_output" in node["classes"] or _is_output(node.parent))


def _stored_files(cells: list[Any]) -> Iterator[tuple[Any, str, str]]:
    """Yield each output of `book.download`, with its file's name and its description."""
    for cell in cells:
        for output in cell.get("outputs", []):
            if stored := output.get("metadata", {}).get("csv"):
                yield output, stored["name"], "".join(output["data"]["text/plain"])


def _offer_files(app: Any, page: str, source: list[str]) -> None:
    """Offer each file below its cell. Inside, it would be folded or captioned with the cell."""
    if not str(app.env.doc2path(page)).endswith(".ipynb"):
        return
    notebook, cells = json.loads(source[0]), []
    for cell in notebook["cells"]:
        cells.append(cell)
        for output, name, description in list(_stored_files([cell])):
            _write(app, name, output["metadata"]["csv"]["text"])
            cell["outputs"].remove(output)
            offer = f"Download {_link(app, page, name)}. {description}"
            text = f"```{{container}} offer\n{offer}\n```"
            cells.append({"cell_type": "markdown", "id": name, "metadata": {}, "source": text})
    source[0] = json.dumps(notebook | {"cells": cells})


class ListOfDownloads(SphinxDirective):
    """A table of every file of `book.download`, with the chapter that made it."""

    def run(self) -> list[Any]:
        """Read the notebooks themselves, since Sphinx may not have come to them yet."""
        rows = {}
        for page in sorted(self.env.found_docs):
            notebook = json.loads(Path(self.env.doc2path(page)).read_text(encoding="utf-8"))
            for _, name, description in _stored_files(notebook["cells"]):
                if name in rows:
                    raise ExtensionError(f"{page} offers {name}.csv, and that name is taken")
                link = _link(self.env.app, self.env.docname, name)
                rows[name] = f"| {{doc}}`/{page}` | {link} | {description} |"
        head = ["| Chapter | File | What it holds |", "|:--|:--|:--|"]
        return self.parse_text_to_nodes("\n".join([*head, *rows.values()]))


def setup(app: Any) -> None:
    """Register the extension. `csv_prefix` starts the name of every file."""
    app.add_config_value("csv_prefix", "", "env")
    app.add_directive("list-of-downloads", ListOfDownloads)
    app.connect("source-read", _offer_files)
    app.connect("doctree-resolved", _offer_tables)
