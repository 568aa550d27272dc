"""The journal as JSON Lines, one event to a line, from which the same rows can be stored again."""

import os
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from typing import Any

import orjson
from eventsourcing.persistence import StoredEvent

from ledger.entries import Entry, SourceFile, Stamp
from ledger.events import DayOfPrices
from ledger.journal.chain import BrokenChain, decoded, linked
from ledger.journal.mapper import SEQUENCE, UNREADABLE, read_format, to_payload
from ledger.journal.store import check_format
from ledger.market import TOKYO
from ledger.price_units import yen
from ledger.refusals import Refusal, UnreadableEvent

JsonObject = dict[str, Any]

# Far above the longest real line, a day of prices or a weight file, and far below the memory.
MAX_LINE = 64 << 20


class BadEventFile(Refusal):
    """The file is not what `export events` wrote. The arguments are the file, the line and the fault."""

    def __str__(self) -> str:
        file, line, fault = self.args
        return f"{file}, line {line}: {fault}. No ledger was created. Use a file as `export events` wrote it."


def to_lines(rows: Iterable[tuple[StoredEvent, Entry]], last: int) -> Iterator[bytes]:
    for row, entry in rows:
        fields = _to_json(row.topic, entry)
        if entry.position == last:
            # Without this mark, a file cut at the end of a line would pass for an older export.
            fields["last"] = True
        yield orjson.dumps(fields, option=orjson.OPT_APPEND_NEWLINE)


def read_rows(path: str | os.PathLike[str]) -> Iterator[StoredEvent]:
    """The file's rows, each checked. Only a pass that runs to its end vouches for the file."""
    line = 0
    fields: JsonObject = {}
    ended = False

    def parsed() -> Iterator[StoredEvent]:
        nonlocal line, fields
        for line, text in _lines(path):
            try:
                fields = orjson.loads(text)
                row = _to_row(fields)
            except UNREADABLE:
                cut = "" if text.endswith(b"\n") else "is cut short, or "
                raise BadEventFile(path, line, f"this line {cut}is no exported event") from None
            if row.originator_version == 1:
                check_format(str(path), read_format(row))
            yield row

    try:
        for row, entry in decoded(linked(parsed())):
            if ended:
                raise BadEventFile(path, line, "an event follows the one marked as the last")
            ended = fields.pop("last", None) is True
            # The hash covers the packed prices. This covers the readable ones, and any added field.
            if fields != _to_json(row.topic, entry):
                raise BadEventFile(path, line, f"event {entry.position} shows what its hash does not cover")
            yield row
    except BrokenChain as broken:
        raise BadEventFile(path, broken.position, broken.fault) from None
    except UnreadableEvent as damage:
        raise BadEventFile(path, line, f"{damage.cause}. {damage.remedy}") from None
    if not ended:
        raise BadEventFile(path, line + 1, "the file is cut short: no event is marked as the last")


def _lines(path: str | os.PathLike[str]) -> Iterator[tuple[int, bytes]]:
    try:
        with open(path, "rb") as file:
            for number, text in enumerate(iter(lambda: file.readline(MAX_LINE), b""), 1):
                # An editor may have added a byte order mark, or an empty line at the end.
                if text := text.removeprefix(b"\xef\xbb\xbf").lstrip():
                    yield number, text
    except OSError as error:
        raise Refusal(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _to_json(topic: str, entry: Entry) -> JsonObject:
    recorded_at, actor, reason, file = entry.stamp
    fields = {
        "position": entry.position,
        "topic": topic,
        "time": recorded_at.astimezone(TOKYO).isoformat(timespec="microseconds"),
        "actor": actor,
        "reason": reason,
        "file": file and file.name,
        "file_sha256": file and file.sha256,
        "line": entry.line,
        "hash": entry.hash.hex(),
        "event": orjson.loads(entry.body),
    }
    if isinstance(entry.event, DayOfPrices):
        # Compressors differ by version, so only the packed bytes themselves give the same hash again.
        fields |= {"prices": _readable(entry.event), "packed": b64encode(entry.event.packed).decode()}
    return fields


def _to_row(fields: JsonObject) -> StoredEvent:
    position, topic = fields["position"], fields["topic"]
    if type(position) is not int or type(topic) is not str:
        raise TypeError
    file = None if fields["file"] is None else SourceFile(fields["file"], fields["file_sha256"])
    stamp = Stamp(datetime.fromisoformat(fields["time"]), fields["actor"], fields["reason"], file)
    packed = b64decode(fields.get("packed", ""), validate=True)
    payload = to_payload(stamp, fields["line"], orjson.dumps(fields["event"]), packed)
    return StoredEvent(SEQUENCE, position, topic, bytes.fromhex(fields["hash"]) + payload)


def _readable(event: DayOfPrices) -> JsonObject:
    from ledger.prices import Prices

    prices = Prices.unpack(event.packed)
    columns: JsonObject = {"code": prices.code_list(), "close": list(map(_digits, prices.closes.tolist()))}
    if prices.quotes.any():
        columns["quote"] = list(map(_digits, prices.quotes.tolist()))
    if prices.values.any():
        columns["value"] = [value or None for value in prices.values.tolist()]
    return columns


@lru_cache(maxsize=1 << 18)
def _digits(price: int) -> str | None:
    return format(yen(price), "f") if price else None
