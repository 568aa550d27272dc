"""Checks that a journal is the unbroken chain that was written."""

import re
from collections import deque
from collections.abc import Container, Iterable, Iterator
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from eventsourcing.persistence import StoredEvent

from ledger.entries import Entry
from ledger.events import LedgerCreated
from ledger.journal.journal import Journal
from ledger.journal.mapper import HASH_SIZE, MAPPER, NO_HASH, follows
from ledger.refusals import DamagedJournal, Refusal


class BrokenChain(DamagedJournal):
    """The journal is not what was written. `position` is the first event at which that shows."""

    def __init__(self, position: int, fault: str) -> None:
        super().__init__(position, fault)
        self.position = position
        self.fault = fault

    def __str__(self) -> str:
        return f"{self.fault}. Keep this ledger as evidence, and restore one from a backup."


class Unread(NamedTuple):
    """The events of some topics up to a position, but for those at some positions."""

    topics: Container[str]
    through: int
    but_for: Container[int]


def checked_entries(
    journal: Journal,
    through: int | None = None,
    head: str | None = None,
    unread: Unread | None = None,
) -> Iterator[Entry]:
    """Every entry up to `through`, each yielded once its hash holds. Those left `unread` are only hashed.

    `head` is a hash kept elsewhere, of any of these entries. It and stray rows are judged after the last
    entry, so only a pass that runs to its end vouches for the journal.
    """
    rows = _checked(journal, through, head)
    if unread:
        topics, last, but_for = unread
        rows = (
            r for r in rows if r.topic not in topics or (at := r.originator_version) > last or at in but_for
        )
    return map(itemgetter(1), decoded(rows))


def checked_rows(
    journal: Journal, through: int | None = None, head: str | None = None
) -> Iterator[tuple[StoredEvent, Entry]]:
    """The pass of `checked_entries`, with each entry's row as it is stored."""
    return decoded(_checked(journal, through, head))


def _checked(journal: Journal, through: int | None, head: str | None) -> Iterator[StoredEvent]:
    wanted = None if head is None else parse_hash(head)
    last = journal.head().position if through is None else through
    position = 0
    for row in linked(journal.store.rows(0, last)):
        position += 1
        if wanted and row.state.startswith(wanted):
            wanted = None
        yield row
    if position < last:
        raise _removed(position + 1)
    if stray := journal.store.stray_row():
        raise BrokenChain(last + 1, f"A row was added outside the sequence of events, with the key {stray}")
    if wanted is not None:
        raise BrokenChain(
            last + 1,
            f"None of events 1 to {last} has the hash {wanted.hex()}. If that hash was taken from this "
            "ledger by then, its tail was cut off or its chain rewritten",
        )


def check_links(journal: Journal, through: int) -> None:
    """Refuses a journal whose hashes do not hold up to there. It decodes nothing, and so is quick."""
    deque(linked(journal.store.rows(0, through)), maxlen=0)


def linked(rows: Iterable[StoredEvent]) -> Iterator[StoredEvent]:
    """Passes on rows for as long as each has the next position and the hash that follows from the last."""
    previous, remaining = NO_HASH, iter(rows)
    for position, row in enumerate(remaining, 1):
        if row.originator_version != position or not follows(previous, position, row):
            raise _diagnosis(previous, position, row, remaining)
        previous = row.state[:HASH_SIZE]
        yield row


def decoded(rows: Iterable[StoredEvent]) -> Iterator[tuple[StoredEvent, Entry]]:
    """Each row with its entry. Event 1 alone may create the ledger."""
    for row in rows:
        at, entry = row.originator_version, MAPPER.to_domain_event(row)
        if (at == 1) != (type(entry.event) is LedgerCreated):
            raise BrokenChain(at, f"Event {at} is out of place: a ledger is created once, by event 1")
        yield row, entry


def _diagnosis(previous: bytes, position: int, row: StoredEvent, later: Iterator[StoredEvent]) -> BrokenChain:
    for candidate in chain([row], later):
        if follows(previous, position, candidate):
            where = candidate.originator_version
            return BrokenChain(position, f"Event {position} was reordered: it now stands at position {where}")
    if row.originator_version != position:
        return _removed(position)
    how = "changed, or appended without a valid hash" if candidate is row else "changed"
    why = "its hash does not follow from its content and the event before it"
    return BrokenChain(position, f"Event {position} was {how}: {why}")


def _removed(position: int) -> BrokenChain:
    return BrokenChain(position, f"Event {position} was removed")


def parse_hash(text: str) -> bytes:
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * HASH_SIZE}}}", text.strip()):
        raise Refusal(
            f"{text[:80]!r} is no hash. Give all 64 hexadecimal digits that `indexledger head` printed."
        )
    return bytes.fromhex(text)
