"""Find the table in a CSV, TSV or xlsx file, however it was saved."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from flood.core.errors import InputError, listed, warn
from flood.files import cells, storage

MAX_ROWS = 200_000
MAX_COLUMNS = 1000
MAX_CELLS = 10_000_000
MAX_WORKBOOK = 200 * storage.MB
HEADER_ROWS = 200  # how far down a header is looked for

Row = tuple[int, list[str]]
Recogniser = Callable[[str], str | None]  # from a heading's `cells.key` to the column's role

_UNIT_SUFFIX = re.compile(r"(.+?)(?:in)?(m3s1?|cumecs|cms|cfs|ft3s|ls|mld|km2|sqkm|ha|mm|km|m)")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_END = "\uffff"
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "median", "qmed"}


@dataclass
class Table:
    """Rows of text under a header, each with its number in the file."""

    header: list[str]
    roles: list[str | None]
    units: list[str]
    rows: list[Row]
    separator: str
    decimal: str | None = None
    _marks: dict[int, str | None] = field(default_factory=dict)

    def find(self, role: str) -> int | None:
        """Return the place of the one column with a role, or of the first that gives a label."""
        places = [k for k, found in enumerate(self.roles) if found == role]
        if len(places) > 1 and role not in ("id", "name"):
            names = listed(self.header[k] for k in places)
            raise InputError(f"the columns {names} all give {role}; keep one, or rename the rest")
        return places[0] if places else None

    def column(self, place: int) -> list[str]:
        """Return the cells of a column."""
        return [row[place] for _, row in self.rows]

    def check_width(self, row: list[str]) -> None:
        """Refuse a row that has run past the header, since its cells may have shifted."""
        if self.separator and any(row[len(self.header) :]):
            raise InputError(
                "it has more cells than the header; put quotes round any cell that holds "
                f"{self.separator!r}, or name the extra column"
            )

    def number(self, row: list[str], place: int) -> float:
        """Return the number in a cell, or NaN if it is missing."""
        if place not in self._marks:
            self._marks[place] = self.decimal or self._decimal_mark(self.column(place))
        with storage.naming(f"column {self.header[place]}"):
            return cells.number(row[place], self._marks[place])

    def factor(self, place: int, known: Mapping[str, float], advice: str) -> float:
        """Return what converts a column from the unit in its heading, if it has one."""
        if (unit := self.units[place]) and cells.key(unit) not in known:
            raise InputError(f"column {self.header[place]} is in the unit {unit!r}; {advice}")
        return known.get(cells.key(unit), 1.0)

    def _decimal_mark(self, column: list[str]) -> str | None:
        """Settle cells like 1,250 by the column, then the whole table, then the separator."""
        unsure = [cell for cell in set(column) if len(set(cells.readings(cell).values())) > 1]
        if not unsure:
            return None
        everything = (cell for _, row in self.rows for cell in row)
        if marks := cells.decimal_marks(column) or cells.decimal_marks(everything):
            return marks.pop() if len(marks) == 1 else None
        commas = any("," in cell for cell in unsure)
        if self.separator != ";":
            return None if commas else "."
        # Among semicolons 1.250 beside 980 may well be a thousand and more.
        return None if any(map(str.isdigit, column)) else "," if commas else "."


def read_table(
    content: str | bytes, recognise: Recogniser, decimal: str | None, sheet: str | None
) -> Table:
    """Return the table in delimited text, or in the bytes of a workbook."""
    if decimal not in (None, ".", ",", "point", "comma"):
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    if isinstance(content, str):
        separator = _separator(content, recognise)
        rows = _filled(_split(content, separator))
    else:
        separator, rows = "", _choose_sheet(_sheets(content), recognise, sheet)
    table = _below_header(rows, recognise, separator)
    table.decimal = {"point": ".", "comma": ","}.get(decimal or "", decimal)
    return table


def _split(text: str, separator: str) -> Iterator[list[str]]:
    # A quote that is never closed would swallow the rows below it, and this last one with them.
    lines = io.StringIO(f"{text}\n{_END}")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if row == [_END]:
                return
            yield row
    except csv.Error:
        raise InputError(
            f"line {reader.line_num} has too long a cell; look for a stray quote"
        ) from None
    raise InputError("a quote is opened and never closed; look for a stray one")


def _filled(rows: Iterable[list[str]]) -> list[Row]:
    """Number the rows, and drop blank ones, rules of dashes and the fences round a pasted block."""
    kept: list[Row] = []
    count = 0
    for line, row in enumerate(rows, 1):
        count += len(row) + 1
        if len(kept) > MAX_ROWS or count > MAX_CELLS:
            raise InputError(f"it is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        if any(row[MAX_COLUMNS:]):
            raise InputError(f"row {line} is over the limit of {MAX_COLUMNS:,} columns")
        tidied = [cell and cells.tidy(cell) for cell in row[:MAX_COLUMNS]]
        if "".join(tidied).strip("-–=") and not tidied[0].startswith("```"):
            kept.append((line, tidied))
    return kept


def _separator(text: str, recognise: Recogniser) -> str:
    """Choose the separator that gives the best header, and then the most rows of figures."""
    if text.count("\n") > 2 * MAX_ROWS:
        raise InputError(f"it is over the limit of {MAX_ROWS:,} rows")
    top = [line[:10_000].replace('"', "") for line in text.split("\n", HEADER_ROWS)[:HEADER_ROWS]]
    figures = [line for line in top if line[:1].isdigit()]
    if figures and all(re.fullmatch(r"(1[89]|20)\d\d,\d+", line) for line in figures):
        return ","  # 1990,12 is a year and a flow, though it could be one number

    def merit(separator: str) -> tuple[int, int]:
        rows = _filled(line.split(separator)[:200] for line in top)
        return _find_header(rows, recognise)[0], sum(_all_figures(row) for _, row in rows)

    merits = {separator: merit(separator) for separator in "\t;,| "}
    # Spaces also part the words of a title, so they need rows of figures to show for it.
    if merits[" "][1] <= max(merits[separator][1] for separator in "\t;,|"):
        del merits[" "]
    return max(merits, key=merits.__getitem__)


def _is_figure(cell: str) -> bool:
    return bool(cells.readings(cell) or cells.year(cell) or cells.dates(cell))


def _heading(text: str, recognise: Recogniser) -> tuple[str | None, str]:
    """Return the role and the unit of a heading such as "Peak flow (cfs)" or "area_km2"."""
    bracket = _BRACKETS.search(text)
    suffix = _UNIT_SUFFIX.fullmatch(cells.key(text))
    if bracket and (role := recognise(cells.key(_BRACKETS.sub("", text)))):
        # Brackets may hold part of the name, as in SAAR (1991-2020).
        whole = recognise(cells.key(text))
        return whole or role, "" if whole else bracket[1]
    if role := recognise(cells.key(text)):
        return role, suffix[2] if suffix and role == recognise(suffix[1]) else ""
    return (role, suffix[2]) if suffix and (role := recognise(suffix[1])) else (None, "")


def _find_header(rows: list[Row], recognise: Recogniser) -> tuple[int, int]:
    """Return how many roles the best header names, and its place: the lowest, of equals."""
    scores = [
        (len({_heading(cell[:200], recognise)[0] for cell in row if cell} - {None}), place)
        for place, (_, row) in enumerate(rows[:HEADER_ROWS])
    ]
    most = max(scores, default=(0, 0))[0]
    # A header that is repeated among the figures must not hide the rows above it.
    started = _first_figures(rows)
    best = [place for score, place in scores if score == most]
    return most, max((place for place in best if place < started), default=best[0] if best else 0)


def _all_figures(row: list[str]) -> bool:
    return all(_is_figure(cell) for cell in row if cell)


def _first_figures(rows: list[Row]) -> int:
    return next(
        (k for k, (_, row) in enumerate(rows[:HEADER_ROWS]) if _all_figures(row)), len(rows)
    )


def _below_header(rows: list[Row], recognise: Recogniser, separator: str) -> Table:
    score, place = _find_header(rows, recognise)
    if score == 1 and [len(row) > 1 for _, row in rows[place : place + 2]] == [False, True]:
        score = 0  # a title such as "Peak flows", over columns that have no names
    if not score:
        place = _first_figures(rows) - 1
    body = rows[place + 1 :]
    if not body:
        raise InputError("it has no rows of figures under a header; is it the right file?")
    header = rows[place][1] if place >= 0 else []
    if not score and len(header) != len(body[0][1]):
        header = [str(k + 1) for k in range(len(body[0][1]))]
    body = [(line, row + [""] * (len(header) - len(row))) for line, row in body if row != header]
    roles, units = map(list, zip(*(_heading(cell, recognise) for cell in header), strict=True))
    if len(body) > 1 and _holds_units(body[0][1], body[1][1]):
        units = [
            unit or cell.strip("()[]-") for unit, cell in zip(units, body.pop(0)[1], strict=False)
        ]
    while len(body) > 1 and _is_footer(body[-1][1]):
        line, row = body.pop()
        warn(f"left out row {line} ({cells.quoted(next(filter(None, row)))}) as a total or a note")
    return Table(header, roles, units, body, separator)


def _holds_units(row: list[str], below: list[str]) -> bool:
    """Say whether a row has no figure, and has words where the next has numbers."""
    above = [cell for cell, under in zip(row, below, strict=False) if cells.readings(under)]
    return any(c.casefold() not in cells.MISSING for c in above) and not any(map(_is_figure, row))


def _is_footer(row: list[str]) -> bool:
    first, *rest = filter(None, row)
    return cells.key(first) in _SUMMARIES or (not rest and bool(re.search(r"^#|\w: ", first)))


def _choose_sheet(
    sheets: dict[str, list[Row]], recognise: Recogniser, name: str | None
) -> list[Row]:
    if name is not None:
        if name not in sheets:
            raise InputError(f"it has no sheet {name!r}; it has {listed(sheets)}")
        return sheets[name]
    merits = {
        title: min(_find_header(rows, recognise)[0], 2)
        for title, rows in sheets.items()
        if any(map(_is_figure, chain.from_iterable(row for _, row in rows)))
    }
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if len(best) > 1:
        raise InputError(f"the sheets {listed(best)} all hold tables; choose one with --sheet")
    return sheets[best[0]] if best else []


def _sheets(data: bytes) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    # openpyxl sets no limits of its own, so it gets a copy of what has passed ours.
    checked = io.BytesIO()
    with zipfile.ZipFile(checked, "w") as copy:
        for name, part in dict(storage.zip_members(data, MAX_WORKBOOK)).items():
            if b"<!DOCTYPE" in part.replace(b"\0", b"") and name.endswith((".xml", ".rels")):
                raise InputError(f"{name} declares XML entities, which no spreadsheet writes")
            copy.writestr(name, part)
    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we skip
            for sheet in load_workbook(checked, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs write them wrongly
                sheets[sheet.title] = _filled([*map(_text, row)] for row in sheet.values)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind through from a damaged file
        raise InputError(f"the workbook is damaged ({error}); save it again") from None
    return sheets


def _text(value: object) -> str:
    text = "" if value is None else str(value)
    # A stored 1.234 is in no doubt, and a fourth decimal keeps it so as text.
    return (
        f"{text}0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text
    )
