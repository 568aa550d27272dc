"""The stored form of an entry, and the hash that chains it to the one before.

A row's state is the 32 bytes of its hash, then the payload: the stamp as JSON, the source line,
the event as JSON and any packed prices, with a newline between each two.
"""

from datetime import UTC, datetime
from functools import lru_cache
from hashlib import sha256
from typing import Any

import orjson
from eventsourcing.persistence import JSONTranscoder, Mapper, StoredEvent

from ledger.entries import Entry, Head, SourceFile, Stamp
from ledger.events import TOPICS, UPCASTERS, DayOfPrices, Event, decode, encode
from ledger.refusals import DamagedJournal, Refusal

# One sequence orders every event, so two writers cannot both extend the same head.
SEQUENCE = "journal"
HASH_SIZE = 32
NO_HASH = bytes(HASH_SIZE)
# What parsing raises on bytes that we did not write.
UNREADABLE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def chain_hash(previous: bytes, position: int, topic: str, payload: bytes) -> bytes:
    return sha256(b"%b%d\n%b\n%b" % (previous, position, topic.encode(), payload)).digest()


def follows(previous: bytes, position: int, row: StoredEvent) -> bool:
    """Whether the row carries the hash that its content would have at this position."""
    return chain_hash(previous, position, row.topic, row.state[HASH_SIZE:]) == row.state[:HASH_SIZE]


def seal(previous: bytes, position: int, stamp: Stamp, line: int | None, event: Event) -> tuple[Entry, bytes]:
    """The entry that follows the hash `previous`, and its stored state."""
    try:
        body = encode(event)
    except orjson.JSONEncodeError as error:
        raise Refusal(
            f"A {event.kind} cannot be stored ({error}); nothing was recorded. Check it."
        ) from error
    payload = to_payload(stamp, line, body, event.packed if isinstance(event, DayOfPrices) else b"")
    digest = chain_hash(previous, position, event.topic, payload)
    return Entry(position, digest, stamp, line, event, body), digest + payload


class EntryMapper(Mapper[str]):
    """Stores what `seal` returns under the event's topic, never under a class path."""

    def __init__(self) -> None:
        super().__init__(JSONTranscoder())

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        entry, state = domain_event
        return StoredEvent(SEQUENCE, entry.position, entry.event.topic, state)

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        return to_entry(stored_event.originator_version, stored_event.topic, stored_event.state)


def to_entry(position: int, topic: str, state: bytes) -> Entry:
    try:
        stamp, line, body, packed = state[HASH_SIZE:].split(b"\n", 3)
        event = decode(topic, body, packed)
        return Entry(position, state[:HASH_SIZE], _read_stamp(stamp), int(line) or None, event, body)
    except UNREADABLE as error:
        raise _unreadable(position, topic) from error


def head_of(last: StoredEvent | None) -> Head:
    """The head of the journal that ends with this row, or of an empty one."""
    return Head(last.originator_version, last.state[:HASH_SIZE].hex()) if last else Head(0, NO_HASH.hex())


def read_stamp(row: StoredEvent) -> Stamp:
    """A row's stamp alone, without the work of decoding its event."""
    try:
        return _read_stamp(row.state[HASH_SIZE:].partition(b"\n")[0])
    except UNREADABLE as error:
        raise _unreadable(row.originator_version, row.topic) from error


def read_format(first: StoredEvent) -> int:
    """The format that a journal's first row declares. A damaged row declares 0, so `verify` can name it."""
    if not follows(NO_HASH, 1, first):
        return 0
    try:
        return int(orjson.loads(first.state[HASH_SIZE:].split(b"\n", 3)[2])["format"])
    except UNREADABLE:
        return 0


def to_payload(stamp: Stamp, line: int | None, body: bytes, packed: bytes) -> bytes:
    return b"%b\n%d\n%b\n%b" % (_write_stamp(stamp), line or 0, body, packed)


def _unreadable(position: int, topic: str) -> DamagedJournal:
    if topic in TOPICS or topic in UPCASTERS:
        cause = "cannot be read. Run `indexledger verify`, and restore the ledger from a backup"
    else:
        cause = f"has the unknown topic {topic!r}. If a later release wrote it, upgrade index-ledger"
    return DamagedJournal(f"Event {position} {cause}.")


@lru_cache(maxsize=256)
def _write_stamp(stamp: Stamp) -> bytes:
    time = stamp.recorded_at.astimezone(UTC).isoformat(timespec="microseconds")
    return orjson.dumps([time, stamp.actor, stamp.reason, *(stamp.file or ())])


@lru_cache(maxsize=256)
def _read_stamp(stored: bytes) -> Stamp:
    time, actor, reason, *file = orjson.loads(stored)
    return Stamp(datetime.fromisoformat(time), actor, reason, SourceFile(*file) if file else None)
