"""Find the table in a CSV, TSV or xlsx file, however it was saved, and the notes around it."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from itertools import chain, filterfalse, islice, zip_longest
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from flood.core import InputError, listed, warn
from flood.files import cells, storage

MAX_ROWS = 4_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 30_000_000
MAX_WORKBOOK = 200 * storage.MB
HEADER_ROWS = 200  # how far down a header is looked for
TIMES = ("date", "time", "year", "water_year")

Grid: TypeAlias = pd.DataFrame  # text by row number in the file, null past the end of a short row
Recogniser = Callable[[str], str | None]  # from a heading to the column's role

_END = "\uffff"
_GARBLED = re.compile(r"\d[\d\W]+$")  # a wrong date is a fault, not a note
_TOTALS = {"total", "totals", "sum", "mean", "average", "median", "qmed"}


@dataclass
class Table:
    """A `body` of text under a `header` and any row of `units`, with the `notes` around it."""

    header: list[str]
    roles: list[str | None]
    units: list[str]
    body: Grid
    notes: list[list[str]]
    separator: str
    decimal: str | None
    _marks: dict[int, str | None] = field(default_factory=dict)

    def places(self, *roles: str | None) -> list[int]:
        """Return the places of the columns that have any of the roles."""
        return [k for k, role in enumerate(self.roles) if role in roles]

    def find(self, role: str) -> int | None:
        """Return the place of the one column with a role, or of the first that gives a label."""
        if len(places := self.places(role)) > 1 and role not in ("id", "name"):
            names = listed(self.header[k] for k in places)
            raise InputError(f"the columns {names} all give {role}; keep one, or rename the rest")
        return places[0] if places else None

    def column(self, place: int | None) -> pd.Series:
        """Return the cells of a column, or blanks if there is no such column."""
        text = "" if place is None else self.body[place].to_numpy(object, na_value="")
        return pd.Series(text, self.body.index, dtype=object)

    def assign(self, role: str, places: list[int]) -> None:
        """Give a role to these columns, and to no other."""
        spare = ("other" if old == role else old for old in self.roles)
        self.roles = [role if k in places else old for k, old in enumerate(spare)]

    def text(self, *roles: str) -> pd.Series:
        """Return each row's cells in the columns that have the roles, as one string."""
        first, *others = [self.column(k) for k in self.places(*roles)] or [self.column(None)]
        return sum((" " + other for other in others), first)

    def sample(self, place: int) -> list[str]:
        """Return the first few cells of a column that are not missing."""
        return list(islice(filterfalse(cells.is_missing, self.body[place][:50_000].dropna()), 50))

    def holding(self, test: Callable[[str], Any], *roles: str | None) -> list[int]:
        """Return the columns with any of the roles in which most cells pass a test."""
        samples = {k: self.sample(k) for k in self.places(*roles)}
        return [k for k, some in samples.items() if 2 * sum(map(bool, map(test, some))) > len(some)]

    def account(self, unused: Container[str | None]) -> dict[str, Any]:
        """Return the role of each of the ``columns`` that were used, and those ``ignored``."""
        used = {h: r for h, r in zip(self.header, self.roles, strict=True) if r not in unused}
        return {"columns": used, "ignored": [h for h in self.header if h and h not in used]}

    def shifted(self, place: int) -> dict[Any, str]:
        """Find rows whose cells have moved: past the header, or after 1,444 in column `place`."""
        past = self.body.iloc[:, len(self.header) :].to_numpy(object, na_value="") != ""
        advice = f"put quotes round any cell that holds {self.separator!r}"
        fault = f"it has more cells than the header; {advice}, or name the extra column"
        faults = dict.fromkeys(self.body.index[past.any(axis=1) & bool(self.separator)], fault)
        if self.separator == "," and place + 1 < len(self.header) and not self.decimal:
            widths, note = self.body.notna().sum(axis=1), self.roles[place + 1] == "note"
            odd = self.body[(widths > widths.min()) | note].fillna("")
            for line, pair in (odd[place] + "," + odd[place + 1]).items():
                if re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?" + r"|\d+,\d+" * note, pair):
                    faults[line] = f"a comma may split {pair}; {advice}, or give --decimal point"
        return faults

    def number(self, cell: str, place: int) -> float:
        """Return the number in a cell of a column, or NaN if it is missing."""
        try:
            if place not in self._marks and re.search(r"[.,]\d{3}(?!\d)", cell):
                self._marks[place] = self.decimal or self._decimal_mark(place)
            return cells.number(cell, self._marks.get(place))
        except InputError as error:
            raise InputError(f"column {self.header[place]}: {error}") from None

    def _decimal_mark(self, place: int) -> str | None:
        """Settle cells like 1,250 by the column, then the whole table, then the separator."""
        column = list(map(cells.unmarked, self.column(place).unique()[:5000]))
        everything = self.body[:5000].to_numpy(object, na_value="").ravel()
        if marks := cells.decimal_marks(column) or cells.decimal_marks(everything):
            return marks.pop() if len(marks) == 1 else None
        commas = any("," in cell for cell in column)
        if self.separator != ";":
            return None if commas else "."
        # Among semicolons 1.250 beside 980 may well be a thousand and more.
        return None if any(map(str.isdigit, column)) else "," if commas else "."


def each(column: pd.Series, read: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """Read each distinct cell of a column once, and name the first row that cannot be read."""
    codes, distinct = pd.factorize(column.to_numpy(object))
    values = []
    try:
        for cell in distinct:
            values.append(read(cell))
    except InputError as error:
        raise InputError(f"row {column.index[codes == len(values)][0]}: {error}") from None
    return pd.Series(values, dtype=dtype).take(codes).set_axis(column.index)


def rows_of(grid: Grid) -> list[list[str]]:
    """Return the cells of each row."""
    return [[cell for cell in row if isinstance(cell, str)] for row in grid.to_numpy()]


def read_table(content: str | bytes, recognise: Recogniser, reshape: Any, options: dict) -> Table:
    """Return the table in delimited text or a workbook, once `reshape` has stood it upright."""
    decimal, sheet = options.get("decimal"), options.get("sheet")
    if decimal not in (None, ".", ",", "point", "comma"):
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    if isinstance(content, str):
        separator = _separator(content, recognise)
        grid = _grid(_split(content, separator))
    else:
        separator, grid = "", _choose_sheet(_sheets(content), recognise, sheet)
    grid = reshape(grid, recognise)
    top = rows_of(grid[:HEADER_ROWS])
    header, start = _header(top, recognise)
    body, notes = _without_notes(grid.iloc[start:], header, bool(recognise("date")))
    if body.empty:
        raise InputError("it has no rows of figures under a header; is it the right file?")
    body = body.reindex(columns=range(max(len(header), body.shape[1])))
    units = [""] * len(header)
    if len(body) > 1 and _holds_units(*rows_of(body[:2])):
        units, body = [c.strip("-") for c in rows_of(body[:1])[0]] + units, body.iloc[1:]
    notes = [row for row in top[:start] if row != header] + notes
    decimal = {"point": ".", "comma": ","}.get(decimal or "", decimal)
    return Table(header, list(map(recognise, header)), units, body, notes, separator, decimal)


def _split(text: str, separator: str) -> Iterator[list[str]]:
    lines = (found[0] for found in re.finditer(r".*\n|.+", text))
    unquoted = (line.replace('"', "") if line.startswith("# ") else line for line in lines)
    # A quote that is never closed would swallow the rows below it, and this last one with them.
    reader = csv.reader(chain(unquoted, [_END]), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if row == [_END]:
                return
            yield row
    except csv.Error:
        raise InputError(f"line {reader.line_num} is too long; look for a stray quote") from None
    raise InputError("a quote is opened and never closed; look for a stray one")


def _grid(rows: Iterator[list[str]]) -> Grid:
    """Number the rows, and drop blank ones, rules of dashes and the fences round a pasted block."""
    parts, count, width = [], 0, 0
    while chunk := [row[: MAX_COLUMNS + 1] for row in islice(rows, 5000)]:
        block = np.array(list(zip_longest(*chunk)), object).reshape(-1, len(chunk)).T
        if any(block[:, MAX_COLUMNS:].ravel()):
            raise InputError(f"a row is over the limit of {MAX_COLUMNS:,} columns")
        lines = np.arange(count, count := count + len(chunk)) + 1
        if count > MAX_ROWS or count * (width := max(width, block.shape[1])) > MAX_CELLS:
            raise InputError(f"it is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        # Equal cells share one string, which is most of what keeps a long series in memory.
        codes, distinct = pd.factorize(block.ravel())
        codes, texts = codes.reshape(block.shape), [cells.tidy(text) for text in distinct]
        filled = np.array([bool(t.strip("-–=")) and t[:3] != "```" for t in texts] + [False])
        kept = filled[codes].any(axis=1)
        tidied = np.array([*texts, None], object)[codes[kept]]
        parts.append(pd.DataFrame(tidied, lines[kept], dtype=object))
    return pd.concat(parts or [pd.DataFrame()])


def _separator(text: str, recognise: Recogniser) -> str:
    """Choose the separator that gives the best header, and then the most rows of figures."""
    top = [line[:10_000].replace('"', "") for line in text[:500_000].split("\n")[:HEADER_ROWS]]
    figures = [line for line in top if line[:1].isdigit()]
    if figures and all(re.fullmatch(r"(1[89]|20)\d\d,\d+", line) for line in figures):
        return ","  # 1990,12 is a year and a flow, though it could be one number

    def merit(separator: str) -> tuple[int, int, int]:
        rows = rows_of(_grid(line.split(separator)[:200] for line in top))
        shapes = [[cells.is_figure(cell) for cell in row[:20] if cell] for row in rows]
        return _find_header(rows, recognise)[0], sum(map(all, shapes)), sum(map(any, shapes))

    merits = {separator: merit(separator) for separator in "\t;,| "}
    # Spaces also part the words of a title, so they need rows of figures to show for it.
    if merits[" "][1] <= max(merits[separator][1] for separator in "\t;,|"):
        del merits[" "]
    # A title may be split too, so it cannot outvote every row of figures.
    return max(merits, key=lambda mark: (merits[mark][2] > 0, *merits[mark]))


def _first_data(rows: list[list[str]]) -> int:
    firsts = (next(filter(None, row)) for row in rows)
    return next((k for k, cell in enumerate(firsts) if cells.is_figure(cell)), len(rows))


def _find_header(rows: list[list[str]], recognise: Recogniser) -> tuple[int, int]:
    """Return how many roles the best header names, and its place: the lowest, of equals."""
    start = _first_data(rows)
    firsts = [row[0] for row in rows[start : start + 2] if len(row) > 1]
    years = [cells.year(cell) or 0 for cell in firsts]  # or flows, if they are far apart
    dated = recognise("date") and firsts and all(map(cells.is_time, firsts)) and np.ptp(years) < 9
    scores = [(0, True, 0)]
    for k, row in enumerate(rows):
        roles = [recognise(cell) if cell and not cells.readings(cell) else None for cell in row]
        # Over dates, a row such as "Units,cfs" or "dataType,parameter,Flow" is metadata.
        keyed = roles[0] not in (None, "other", "id", "station") and not set(roles) & set(TIMES)
        if dated and k < start and roles[0] not in TIMES:
            figures = [sum(map(cells.is_figure, below)) for below in rows[k:start]]
            if (keyed or figures[0] or start - k > 2) and max(figures[1:], default=0) < 2:
                continue
        # A header that is repeated among the figures must not hide the rows above it.
        scores.append((len(set(roles) - {None}), k < start, k if k < start else -k))
    score, _, place = max(scores)
    return score, abs(place)


def _header(rows: list[list[str]], recognise: Recogniser) -> tuple[list[str], int]:
    """Return the headings, which are numbers if the table has none, and where its body starts."""
    score, place = _find_header(rows, recognise)
    if score > 1 or score and [len(row) > 1 for row in rows[place : place + 2]] != [False, True]:
        return rows[place], place + 1
    start = _first_data(rows)
    first, above = [*rows, []][start], [[], *rows][start]
    if len(above) == len(first) and not any(recognise(c) or cells.is_figure(c) for c in above):
        return above, start
    return [str(k + 1) for k in range(len(first))], start


def _holds_units(row: list[str], below: list[str]) -> bool:
    """Say whether a row has no figure, and has words where the next has numbers."""
    above = [cell for cell, under in zip(row, below, strict=False) if cells.is_number(under)]
    return not all(map(cells.is_missing, above)) and not any(map(cells.is_figure, row))


def _without_notes(body: Grid, header: list[str], timed: bool) -> tuple[Grid, list[list[str]]]:
    """Take out repeated headers, the USGS's row of field widths, comments, totals and footers."""
    odd = body.loc[[c in header[:1] or c[:1] == "#" or c[-1:] == "s" for c in body.get(0, ())]]
    idle, notes = [], {}
    for line, row in zip(odd.index, rows_of(odd), strict=True):
        if row == header or re.match(r"#? ?(\d+[sdn] ){3}", " ".join(row)):
            idle.append(line)
        elif row[0][:1] == "#" and sum(map(cells.is_figure, row)) < 3 and row[0] != "#N/A":
            notes[line] = row
    body = body.drop([*idle, *notes])
    last = body[-HEADER_ROWS:].iloc[1:]
    dated = timed and any(cells.is_time(row[0]) for row in rows_of(body[:2]))
    for line, row in reversed(list(zip(last.index, rows_of(last), strict=True))):
        first, *rest = filter(None, row)
        prose = re.search("[ :*]", first) and sum(map(cells.is_number, rest)) <= (": " in first)
        aside = dated and row[0] or prose or len(row) == 1 < len(header) or first.lower() in _TOTALS
        if not aside or cells.is_figure(first) or cells.is_missing(first) or _GARBLED.match(first):
            break
        notes[line] = row
    if notes:
        shown = (f"{line} ({cells.quoted(next(filter(None, notes[line])))})" for line in notes)
        warn(f"left out row {listed(shown, 5)} as a total or a note")
    return body[~body.index.isin(list(notes))], list(notes.values())


def _choose_sheet(sheets: dict[str, Grid], recognise: Recogniser, name: str | None) -> Grid:
    if name is not None:
        if name not in sheets:
            raise InputError(f"it has no sheet {name!r}; it has {listed(sheets)}")
        return sheets[name]
    tops = {title: rows_of(grid[:HEADER_ROWS]) for title, grid in sheets.items()}
    merits = {
        title: min(_find_header(rows, recognise)[0], 2)
        for title, rows in tops.items()
        if any(map(cells.is_figure, chain.from_iterable(rows)))
    }
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if len(best) > 1:
        raise InputError(f"the sheets {listed(best)} all hold tables; choose one with --sheet")
    return sheets[best[0]] if best else pd.DataFrame()


def _sheets(data: bytes) -> dict[str, Grid]:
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
                sheets[sheet.title] = _grid([*map(_text, row)] for row in sheet.rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind through from a damaged file
        raise InputError(f"the workbook is damaged ({error}); save it again") from None
    return sheets


def _text(cell: Any) -> str:
    if isinstance(value := cell.value, int | float) and "%" in cell.number_format:
        return f"{100 * value:.8f}%"  # as it is shown, since its heading may say per cent too
    text = "" if value is None else str(value)
    # A stored 1.234 is in no doubt, and a fourth decimal keeps it so as text.
    return text + "0" * (isinstance(value, float) and text[-4:-3] == "." and "e" not in text)
