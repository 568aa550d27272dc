"""From a path, standard input or a data frame to bytes: unpacked, and as UTF-8 where they are text."""

import codecs
import io
import os
import re
import sys
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

from ledger.entries import SourceFile
from ledger.imports.readers import limits
from ledger.imports.readers.faults import library_errors, unreadable
from ledger.imports.readers.large_files import Tail, scanned


class Frame(Protocol):
    """A pandas or polars data frame, or a pandas series."""

    def head(self) -> Any: ...


# A line's number, and the text of its cells.
Row = tuple[int, list[str]]

ZIP = b"PK\x03\x04"
_STEP = 2**24


class BrokenCell(NamedTuple):
    """A workbook's cell that holds no value, though it is not blank. `place` counts columns from 0."""

    line: int
    place: int
    cause: str


class Payload(NamedTuple):
    """A source's bytes. `wrapping` names what they came out of, such as gzip."""

    file: SourceFile
    data: bytes
    wrapping: tuple[str, ...] = ()
    # We wrote these bytes ourselves from a frame or from Parquet, as CSV in UTF-8.
    is_own_csv: bool = False
    # The folder or the archive that it is one of the files of.
    collection: str | None = None
    # It was fetched no later than this.
    saved: datetime | None = None
    # Of a large text file, `data` has only the first lines.
    tail: Tail | None = None

    def whole(self) -> "Payload":
        return self._replace(data=b"".join([self.data, *self.tail.read()]), tail=None) if self.tail else self


Source = str | os.PathLike[str] | Frame | Payload


def load(source: Source) -> Payload:
    return unpacked(load_packed(source))


def typed_in(text: str, name: str) -> Payload:
    """A table that was typed into a form."""
    data = f"{text}\n".encode(errors="replace")
    return Payload(SourceFile(name, sha256(data).hexdigest()), data, saved=datetime.now(UTC))


def frame_payload(frame: Frame, name: str) -> Payload:
    data = _frame_as_csv(frame)
    return Payload(
        SourceFile(name, sha256(data).hexdigest()), data, ("data frame",), True, saved=datetime.now(UTC)
    )


def load_packed(source: Source) -> Payload:
    if isinstance(source, Payload):
        return source
    if not isinstance(source, str | os.PathLike):
        return frame_payload(source, f"<{type(source).__module__.partition('.')[0]} frame>")
    saved = datetime.now(UTC)
    if source == "-":
        name, data = "<stdin>", read_up_to(sys.stdin.buffer, limits.FILE_BYTES)
    else:
        path = Path(source)
        name = path.name.encode(errors="replace").decode()
        try:
            large = scanned(path) if path.stat().st_size <= limits.FILE_BYTES else None
            data = large.head if large else _read_file(path)
            saved = datetime.fromtimestamp(path.stat().st_mtime, UTC)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "this is no path"
            raise unreadable(str(path), cause.lower(), "Check the path") from None
        if large:
            return Payload(SourceFile(name, large.sha256), data, saved=saved, tail=large.tail)
    if data is None:
        raise unreadable(name, f"the file is larger than {limits.FILE_BYTES >> 30} GB", "Split it")
    return Payload(SourceFile(name, sha256(data).hexdigest()), data, saved=saved)


def _read_file(path: Path) -> Any:
    if path.is_file():
        return path.read_bytes() if path.stat().st_size <= limits.FILE_BYTES else None
    with path.open("rb") as stream:
        return read_up_to(stream, limits.FILE_BYTES)


def read_up_to(stream: IO[bytes] | io.BufferedIOBase, limit: int) -> Any:
    """All of the stream, or None if it holds more than the limit."""
    buffer = io.BytesIO()
    while piece := stream.read(_STEP):
        if buffer.write(piece) and buffer.tell() > limit:
            return None
    return buffer.getvalue()


def _frame_as_csv(frame: Any) -> bytes:
    if hasattr(frame, "to_csv"):
        # A named index holds data; so does one of dates or codes. Row numbers do not.
        numbered = not any(frame.index.names) and frame.index.dtype.kind in "iu"
        return str(frame.to_csv(index=not numbered)).encode(errors="replace")
    if not hasattr(frame, "write_csv") and not hasattr(frame, "collect"):
        remedy = "Pass a path, or a pandas or polars frame"
        raise unreadable(type(frame).__name__, "this is no file or frame", remedy)
    flat = [name for name, kind in frame.collect_schema().items() if not kind.is_nested()]
    buffer = io.BytesIO()
    frame.lazy().select(flat).collect().write_csv(buffer, float_scientific=False)
    return buffer.getvalue()


def unpacked_limit(packed: bytes) -> int:
    return min(limits.UNPACKED_BYTES, max(limits.SMALL_UNPACKED_BYTES, len(packed) * limits.PACKING_RATIO))


def too_large_unpacked(name: str, limit: int) -> Exception:
    return unreadable(name, f"it unpacks to more than {limit >> 20:,} MB", "Unpack it first, or split it")


def is_archive(data: bytes) -> bool:
    return data.startswith(ZIP) and not re.search(rb"xl/workbook\.|opendocument\.spreadsheet", data)


def unpacked(payload: Payload) -> Payload:
    file, data, wrapping, *_ = payload
    if data.startswith(b"\x1f\x8b"):
        form, unpack = "gzip", _gunzip
    elif is_archive(data):
        form, unpack = "zip", _unzip
    elif data.startswith(b"PAR1"):
        form, unpack = "Parquet", _parquet_as_csv
    else:
        return payload
    if len(wrapping) > 1:
        raise unreadable(file.name, "it is packed again and again", "Unpack it first")
    limit = unpacked_limit(data)
    with library_errors(file.name, f"this {form} file", "Fetch it again, or unpack it first"):
        inner = unpack(data, limit)
    if inner is None:
        raise too_large_unpacked(file.name, limit)
    return unpacked(
        payload._replace(data=inner, wrapping=(*wrapping, form), is_own_csv=unpack is _parquet_as_csv)
    )


def _gunzip(data: bytes, limit: int) -> Any:
    import gzip

    return read_up_to(gzip.GzipFile(fileobj=io.BytesIO(data)), limit)


def _unzip(data: bytes, limit: int) -> Any:
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if not (name.endswith("/") or name.startswith("__MACOSX"))]
    if len(names) != 1:
        raise ValueError(f"it holds {len(names)} files, not one")
    return read_up_to(archive.open(names[0]), limit)


def _parquet_as_csv(data: bytes, limit: int) -> Any:
    import polars as pl

    frame = pl.scan_parquet(io.BytesIO(data))
    rows = frame.select(pl.len()).collect().item()
    if rows * len(frame.collect_schema()) > min(limits.CELLS, limit):
        return None
    return _frame_as_csv(frame)


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FIRST_RARE_KANJI = b"\x98\x9f"
_TITLES = {"cp932": "Shift_JIS", "euc_jp": "EUC-JP", "utf-8-sig": "UTF-8 with a mark"}


def as_utf8(payload: Payload, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8 without a mark, and the name of the encoding that it had."""
    data, name = payload.data, payload.file.name
    stated = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding) or _by_zeros(data)
    if not stated and data.isascii():
        if b"\x1b$B" not in data[:4096]:
            return data, "UTF-8"
        stated = "iso2022_jp"
    if stated and stated.lower().replace("-", "_") in ("shift_jis", "sjis"):
        stated = "cp932"
    furthest = 0
    for codec in [stated] if stated else ["utf-8", *_japanese_codecs(data)]:
        try:
            text = data.decode(codec)
            if stated or codec == "utf-8" or _reads_as_japanese(text):
                return text.lstrip("\ufeff").encode(), _TITLES.get(codec, codec.upper())
        except UnicodeError as error:
            furthest = max(furthest, getattr(error, "start", 0))
        except (LookupError, ValueError):
            raise unreadable(name, f"{codec!r} is no text encoding", "Use one such as cp932") from None
    raise unreadable(
        name,
        f"the text is not {stated or 'UTF-8, UTF-16 or Shift_JIS'}",
        "Save it as UTF-8, or name its encoding, as in --encoding cp1252",
        data.count(b"\n", 0, furthest) + 1,
    )


def _by_zeros(data: bytes) -> str | None:
    """The codec of UTF-16 without a mark, which shows in the zero byte that each ASCII character has."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 8 > len(data[:2000]) and min(even, odd) * 4 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _japanese_codecs(data: bytes) -> list[str]:
    # Two full-width kana in EUC-JP are valid, and meaningless, half-width text in Shift_JIS.
    has_euc_kana = re.search(rb"(?:[\xa4\xa5][\xa1-\xf6]|\xa1\xbc){2}", data[:65536])
    return ["euc_jp", "cp932"] if has_euc_kana else ["cp932"]


def _reads_as_japanese(text: str) -> bool:
    """Whether it is Japanese. Other code pages decode into lone or rare kanji, or stray voicing marks."""
    runs = re.findall(r"[^\x00-\x7f]+", text[: 2**18])
    letters = "".join(runs)
    kanji = re.findall("[一-\uf8ff]", letters)
    rare = sum(letter.encode("cp932", "replace") >= _FIRST_RARE_KANJI for letter in kanji)
    odd = rare + len(re.findall("[^ｶ-ﾄﾊ-ﾎｳ]ﾞ|[^ﾊ-ﾎ]ﾟ", letters))
    return 2 * sum(len(run) == 1 for run in runs) <= len(runs) and 5 * odd <= len(letters)
