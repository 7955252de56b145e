"""Names, numbers and dates as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta

from flood.core import InputError
from flood.core.columns import plain_id as plain_id

MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "missing"}
MISSING |= {"---", ".", "?", "n.a.", "nd", "no data", "no record"}
_MISSING_CODES = (-9.999, -999, -9999, -99999, -999999)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?[0-9])([1-9][0-9]{{0,2}}([{other} '’][0-9]{{3}})+|[0-9]*)"
        rf"([{mark}][0-9]*)?([eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(mark, ".", f"{other} '’") for mark, other in (".,", ",.")}
# Spelt out because the calendar module's names follow the locale.
_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([AP]M)? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?", re.I
)
_FOOTNOTE = r"[*†‡§#?¹²³⁰-⁹ᵃ-ᶻ]+|[(\[](?:\w|est\w*)[)\]]|[a-eE]|est"
_MARKS = re.compile(rf"^(?:[<>≤≥~≈*]|ca?\.) ?(?=\d)|(?<=\d) ?(?:{_FOOTNOTE})$")
_SERIAL_ORIGIN = datetime(1899, 12, 30)


def tidy(text: str) -> str:
    """Return text on one line, with no padding, control characters or terminal colours."""
    if not text.isprintable():
        text = re.sub(r"\x1b\[[0-9;]*m|[\u200b\ufeff\u202a-\u202e\u2066-\u2069]", "", text)
        text = re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def key(name: str) -> str:
    """Reduce a name to its letters and digits, so that spellings of it compare equal.

    >>> key(" RMED-1H "), key("m³/s")
    ('rmed1h', 'm3s')
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def words(text: str) -> str:
    """Reduce a heading or a note to lower-case words, such as "peak flow m3 s"."""
    text = unicodedata.normalize("NFKC", text[:300].replace("Â", "")).replace("%", " percent ")
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text))).casefold()


def quoted(cell: str) -> str:
    """Quote a cell, or the start of a long one, for a message."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")


def station_id(cell: str) -> int | str:
    """Return a station number as an integer, unless its leading zero may matter."""
    return int(float(cell)) if re.fullmatch(r"(0|[1-9][0-9]{0,14})(\.0)?", cell) else cell


def readings(cell: str) -> dict[str, float]:
    """Return a cell's value under each decimal mark that makes a number of it.

    >>> readings("12,5"), readings("1,250"), readings("dry")
    ({',': 12.5}, {'.': 1250.0, ',': 1.25}, {})
    """
    if not cell.isascii():  # full-width digits are digits, but superscripts are footnotes
        cell = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "*", cell)).replace("−", "-")
    marks = (mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell))
    return {mark: float(cell.translate(_PLAIN[mark])) for mark in marks}


def unmarked(cell: str) -> str:
    """Strip a number of its footnote or its sign of doubt, as in 44¹, 96.3* or >120."""
    return cell if cell[:1].isdecimal() and cell[-1:].isdecimal() else _MARKS.sub("", cell)


def is_missing(cell: str) -> bool:
    """Say whether a cell is blank, or a word that means as much."""
    return cell.casefold() in MISSING


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some of the cells leave no doubt about."""
    return {mark for found in map(readings, set(cells)) if len(found) == 1 for mark in found}


def number(cell: str, mark: str | None = ".") -> float:
    """Return a cell's number, or NaN if it is marked missing. `mark` settles cells like 1,250."""
    if is_missing(cell):
        return math.nan
    found = readings(cell)
    values = {found[mark]} if mark in found else set(found.values())
    if len(values) > 1:
        advice = "give the decimal mark with --decimal point or --decimal comma"
        raise InputError(f"{quoted(cell)} may be {found['.']:g} or {found[',']:g}; {advice}")
    if not values or not math.isfinite(value := values.pop()):
        raise InputError(f"{quoted(cell)} is not a number; correct it, or leave it blank")
    return math.nan if value in _MISSING_CODES else value


def flag(cell: str) -> bool:
    """Return a yes or no. Blank is no, and R is the archive's mark of a rejected year."""
    if cell.casefold() in ("yes", "y", "true", "t", "1", "1.0", "x", "r", "rejected"):
        return True
    if cell.casefold() in (*MISSING, "no", "n", "false", "f", "0", "0.0"):
        return False
    raise InputError(f"{quoted(cell)} is neither yes nor no")


def year(cell: str) -> int | None:
    """Return the year of 1990, or the first of 1990/91, or None if the cell is neither."""
    if re.fullmatch(r"\d\d[-–/]\d\d", cell):
        cell = f"{_century(int(cell[:2]))}{cell[2:]}"
    form = r"(?:WY ?)?(1\d{3}|20\d\d)(?:\.0|-00-00|\s?[-–/]\s?(\d\d|\d{4}))?[*†‡]*"
    found = re.fullmatch(form, cell, re.I)
    if not found or (found[2] and not str(int(found[1]) + 1).endswith(found[2])):
        return None
    return int(found[1])


def _century(short: int) -> int:
    return short + (2000 if 2000 + short <= datetime.now().year else 1900)


def month(cell: str) -> datetime | None:
    """Return the middle of a month that is given with no day, as in 1990-01 or Jan 1990."""
    if found := re.fullmatch(r"(\d{4})[-/ ](\w+)(?:-00)?", cell.lower()):
        return _day(found[1], found[2], "15")
    found = re.fullmatch(r"([a-z]+|\d\d?(?=.\d{4}))[-/. ](\d\d|\d{4})", cell.lower())
    return _day(found[2], found[1], "15") if found else None


def split_time(cell: str) -> tuple[str, str]:
    """Part a timestamp into its day and its time, which repeat and so need reading only once."""
    cut = cell.find(":") - 2
    return (cell[:cut].rstrip(" T,"), cell[cut:].lstrip(" T")) if cut > 0 else (cell, "")


def clock(time: str) -> timedelta:
    """Return a time of day as the time since midnight GMT."""
    if not (found := _TIME.fullmatch(time or "0:00")) or int(found[1]) > 24 or int(found[2]) > 59:
        raise InputError(f"{quoted(time)} is not a time of day; write it as 09:30 GMT")
    hour, minute, second, half, ahead, minutes_ahead = found.groups("0")
    hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half.upper() == "PM")
    offset = int(ahead) * 60 + int(minutes_ahead) * (-1 if "-" in ahead else 1)
    return timedelta(hours=hours, minutes=int(minute) - offset, seconds=int(second))


def dates(cell: str) -> dict[bool, datetime]:
    """Return a cell's day with the day first (True) and the month first (False), if it has one."""
    if re.fullmatch(r"\d{4,5}([.,]\d+)?", cell) and not year(cell):
        minutes = round(1440 * float(cell.replace(",", ".")))
        return dict.fromkeys((True, False), _SERIAL_ORIGIN + timedelta(minutes=minutes))
    cell = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", split_time(cell)[0].lower())
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", cell))
    figures = re.fullmatch(r"\d+([-/.]) ?\d+\1 ?\d+", cell)
    if len(parts) != 3 or not (figures or any(map(str.isalpha, parts))):
        return {}
    a, b, c = parts
    if len(a) == 4 and a.isdigit():
        orders = {True: (a, b, c), False: (a, b, c)}
    elif a.isdigit() and b.isdigit():
        orders = {True: (c, b, a), False: (c, a, b)}
    else:
        orders = dict.fromkeys((True, False), (c, b, a) if a.isdigit() else (c, a, b))
    return {first: day for first, order in orders.items() if (day := _day(*order))}


def _day(years: str, month: str, day: str) -> datetime | None:
    names = [k for k, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
    try:
        full = _century(int(years)) if len(years) == 2 else int(years)
        date = datetime(full, names[0] if names and len(month) > 2 else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if 1000 <= full < 2200 else None


def date(cell: str, dayfirst: bool | None = None) -> datetime:
    """Return a cell's date and time (GMT). `dayfirst` settles cells like 01/02/2000."""
    found = dates(cell)
    values = {value for first, value in found.items() if dayfirst in (first, None)}
    if len(values) > 1:
        raise InputError(f"{quoted(cell)} reads two ways; give --day-first or --month-first")
    if not values:
        order = f" with the {'day' if dayfirst else 'month'} first" if found else ""
        raise InputError(f"{quoted(cell)} is not a date{order}; write it as 1999-12-25")
    return values.pop() + clock(split_time(cell)[1])


def is_time(cell: str) -> bool:
    """Say whether a cell is a year, month or date. A spreadsheet's day number could be a flow."""
    day, time = split_time(cell)
    plain = _TIME.fullmatch(time or "0:00") and not re.fullmatch(r"\d{4,5}([.,]\d+)?", cell)
    return bool(year(cell) or plain and (dates(day) or month(day)))


def is_number(cell: str) -> bool:
    """Say whether a cell is a number, perhaps with a footnote."""
    return bool(readings(unmarked(cell)))


def is_figure(cell: str) -> bool:
    """Say whether a cell is a number or a time."""
    return is_number(cell) or is_time(cell)
