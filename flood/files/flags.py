"""What a table says against each peak, as one string in which each flag ends with a semicolon."""

import re
from functools import partial

import pandas as pd

from flood.files import cells
from flood.files.tables import Table, each

# Each flag, the words that give it, and its codes in a USGS peak file.
_FLAGS = {
    "rejected": ("reject|exclu|invalid|omit|discard|unusable|bad$|not (accept|use|valid)", ""),
    "dam failure": ("dam ?(fail|break|burst|breach)", "3"),
    "historic": ("histori", "7"),
    "opportunistic": ("opportunis", "O"),
    "censored": ("censor|(less|greater|more) ?than", "48"),
    "regulated": ("(unknown)?regulat|diver[st]|urbani[sz]", "56C"),
    "suspect": ("suspect|poor|doubt|unreliable|dubious|question|error|fault|missing", "A"),
    "incomplete": ("incomplete|part(ial| year)|not complete", ""),
    "estimated": ("estimat|infill|extrapolat|(max)?daily ?(mean|av)", "12"),
}
_SOUND = "(good|fair|accept(ed)?|approved|ok|complete|valid|checked|verified|a|g|0|false| )*"
LEFT_OUT = {"rejected", "dam failure", "historic", "opportunistic", "missing", "too incomplete"}


def of_table(table: Table, usgs_codes: bool) -> pd.Series:
    """Gather each row's flags. Footnotes, comments and unknown codes are quoted, not obeyed."""
    found = each(table.text("flow"), lambda cell: _quote(cell) * (cells.unmarked(cell) != cell))
    for k in table.places("rejected", "accepted"):
        refused = each(table.column(k), cells.flag, bool) ^ (table.roles[k] == "accepted")
        found += each(refused, lambda no: "rejected;" * no)
    for column in map(table.column, table.places("flag")):
        # The commonest code, if it is unknown, sets no row apart.
        found += each(column, partial(_of_status, usgs_codes, column.mode()[0]))
    for k in set(table.places("note", None)) - set(table.holding(cells.is_figure, None)):
        found += each(table.column(k), lambda cell: _quote(cell) * bool(_in_words(cell)))
    return found


def _of_status(usgs_codes: bool, usual: str, cell: str) -> str:
    if usgs_codes and re.fullmatch(r"(Bd|Bm|[\dA-FOR\W])+", cell):
        return "".join(f"{name};" for name, (_, codes) in _FLAGS.items() if set(codes) & set(cell))
    sound = cells.is_missing(cell) or re.fullmatch(_SOUND, cells.words(cell) or cell)
    return _in_words(cell) or _quote(cell) * (cell != usual and not sound)


def _in_words(cell: str) -> str:
    said = cells.words(cell)
    found = (n for n, (form, _) in _FLAGS.items() if re.search(rf"(?<!no[tn] )\b({form})", said))
    return "".join(f"{name};" for name in found)


def _quote(cell: str) -> str:
    kind = "censored" if cell[:1] in "<>≤≥" else "marked"
    return f"{kind} {cells.quoted(cell.replace(';', ','))};"


def rejects(flags: str) -> bool:
    """Say whether any of a peak's flags keeps it out of an analysis."""
    return not LEFT_OUT.isdisjoint(flags.split(";"))
