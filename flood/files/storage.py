"""Read files, folders and zips in place and within limits of size, and write files whole."""

import codecs
import io
import os
import re
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from flood.core import InputError, warn

PathLike = str | os.PathLike[str]

MB = 1_000_000
MAX_FILE = 250 * MB
MAX_ARCHIVE = 500 * MB
MAX_UNPACKED = 2000 * MB
MAX_MEMBERS = 50_000
MAX_RATIO = 200  # text packs about tenfold

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OPENINGS = {".html": b"(?i)<html", ".png": b"^.PNG", ".svg": b"<svg", ".pdf": b"^%PDF"}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file, row or column at the head of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except OSError as error:
        raise InputError(f"{place}: cannot be read ({error.strerror}); check the path") from None


def check_size(size: int, limit: int, verb: str = "is") -> None:
    """Refuse more than `limit` bytes."""
    if size > limit:
        raise InputError(f"it {verb} over the limit of {limit // MB:,} MB; is it the right file?")


def load(path: Path) -> bytes:
    """Return a file's bytes. A pipe has no size to ask for, so the read is bounded too."""
    with path.open("rb") as file:
        limit = MAX_ARCHIVE if is_zip(file.peek(4)) else MAX_FILE
        check_size(os.fstat(file.fileno()).st_size, limit)
        data = file.read(limit + 1)
    check_size(len(data), limit)
    return data


def check_output(path: Path, kind: str, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse an output with no folder, or one that would replace any file but one of its `kind`."""
    with naming(path):
        if not path.parent.is_dir() or path.is_dir():
            raise InputError("cannot be written; name a file in a folder that exists")
        if not path.is_file():
            return
        if any(one and one.exists() and path.samefile(one) for one in inputs):
            raise InputError("it is an input too; write to another file")
        if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
            raise InputError("it is read-only; write to another file")
        with path.open("rb") as file:
            if (start := file.read(500)) and not re.search(_OPENINGS[kind], start):
                raise InputError("it holds another kind of file, which would be lost; name another")


def save(path: Path, data: bytes) -> None:
    """Write a file whole or not at all."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
            return
        target = path.resolve()
        partial = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            partial.write_bytes(data)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def is_zip(data: bytes) -> bool:
    """Say whether the bytes open a zip archive, as those of an xlsx workbook do too."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_workbook(data: bytes) -> bool:
    """Say whether the bytes of a zip are an xlsx workbook."""
    with _archive(data) as archive:
        return "xl/workbook.xml" in archive.namelist()


@contextmanager
def _archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise InputError(f"the zip is damaged ({error}); download or save it again") from None


def zip_members(
    data: bytes, limit: int = MAX_UNPACKED, skip: tuple[str, ...] = ()
) -> Iterator[tuple[str, bytes]]:
    """Yield the name and bytes of each file of a zip, but for names that end as in `skip`."""
    with _archive(data) as archive:
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        unpacked = sum(entry.file_size for entry in entries)
        _check_members(len(entries), unpacked, limit)
        if unpacked > max(MAX_RATIO * len(data), MB):
            raise InputError(f"it unpacks to over {MAX_RATIO} times its size, the limit for a zip")
        for entry in entries:
            if entry.is_dir() or entry.filename.lower().endswith(skip):
                continue
            with naming(entry.filename):
                check_size(entry.file_size, MAX_FILE)
                # zipfile bounds the output of these two methods only.
                plain = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                if entry.flag_bits & 1 or not plain:
                    raise InputError("it is encrypted or unusually packed; unzip it first")
            with archive.open(entry) as member:
                yield entry.filename, member.read(entry.file_size + 1)


def folder_members(folder: Path, skip: tuple[str, ...] = ()) -> Iterator[tuple[str, bytes]]:
    """Yield the name and bytes of each file under a folder, as `zip_members` does."""
    found = sorted(islice(folder.rglob("*"), MAX_MEMBERS + 1))
    paths = [path for path in found if path.is_file() and not path.name.lower().endswith(skip)]
    _check_members(len(found), sum(path.stat().st_size for path in paths), MAX_UNPACKED)
    for path in paths:
        name = path.relative_to(folder).as_posix()
        with naming(name):
            data = load(path)
        yield name, data


def _check_members(count: int, size: int, limit: int) -> None:
    if count > MAX_MEMBERS:
        raise InputError(f"it holds over the limit of {MAX_MEMBERS:,} files")
    check_size(size, limit, "unpacks to")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return a file's text, with plain line ends.

    A byte-order mark, `encoding` or an XML declaration names the encoding, in that order. Failing
    those it is UTF-8, with any byte that is not UTF-8 read as Western European Windows would.
    """
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old (.xls) or a locked workbook; save it as .xlsx or CSV")
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data[:200], re.I)
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    marked = marked or {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0))
    encoding = marked or encoding or (declared[1].decode() if declared else "utf-8")
    try:
        if codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig"):
            text = data.decode(encoding)
        else:
            text = data.decode("utf-8-sig", "surrogateescape")
    except (LookupError, ValueError):
        raise InputError(f"it cannot be read as {encoding}; give another --encoding") from None
    if re.search("[\0-\x08]", text[:2000].replace("\0", "")):
        raise InputError("it is not text, an xlsx workbook or a zip; is it the right file?")
    if not text.isascii() and re.search("[\udc80-\udcff]", text):
        if re.search("[\udc80-\udcff]{3}", text):
            warn("a file is neither Unicode nor Western European; give --encoding to mend names")
        text = text.translate(_WINDOWS)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not (text := text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")) or text.isspace():
        raise InputError("it is empty; export it again")
    return text
