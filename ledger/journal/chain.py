"""Checks that a journal is the unbroken chain that was written."""

import re
from collections import deque
from collections.abc import Collection, Container, Iterable, Iterator
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from eventsourcing.persistence import StoredEvent

from ledger.entries import Entry
from ledger.events import LedgerCreated
from ledger.journal.journal import Journal
from ledger.journal.mapper import HASH_SIZE, MAPPER, NO_HASH, follows
from ledger.journal.row_digest import RowDigest
from ledger.journal.store import Cells, Store, row_of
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
    """The events of some topics up to a position, but for those at some positions.

    `digest` is the `RowDigest` of all the rows up to there, from a pass in which their chain held.
    """

    topics: Collection[str]
    through: int
    but_for: Container[int]
    digest: str


def checked_entries(
    journal: Journal,
    through: int | None = None,
    head: str | None = None,
    digest: RowDigest | None = None,
    unread: Unread | None = None,
) -> Iterator[Entry]:
    """Every entry up to `through`, each yielded once its hash holds.

    `head` is a hash kept elsewhere, of any of these entries. It and stray rows are judged after the last
    entry, so only a pass that runs to its end vouches for the journal. A `digest` is given every row, and
    with one, some may be left `unread`.
    """
    return map(itemgetter(1), decoded(_checked(journal, through, head, digest, unread)))


def checked_rows(
    journal: Journal, through: int | None = None, head: str | None = None
) -> Iterator[tuple[StoredEvent, Entry]]:
    """The pass of `checked_entries`, with each entry's row as it is stored."""
    return decoded(_checked(journal, through, head))


def _checked(
    journal: Journal,
    through: int | None,
    head: str | None,
    digest: RowDigest | None = None,
    unread: Unread | None = None,
) -> Iterator[StoredEvent]:
    wanted = None if head is None else parse_hash(head)
    last, store = journal.head().position if through is None else through, journal.store
    if digest is None:
        rows = linked(store.rows(0, last))
    elif unread is None:
        rows = linked(_digested(store, 0, last, digest))
    else:
        rows = _resumed(store, last, digest, unread, wanted)
    position = 0
    for row in rows:
        position = row.originator_version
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


def _digested(store: Store, after: int, through: int, digest: RowDigest) -> Iterator[StoredEvent]:
    for page in store.pages_of_cells(after, through):
        digest.add(page)
        yield from map(row_of, page)


def _resumed(
    store: Store, last: int, digest: RowDigest, unread: Unread, wanted: bytes | None
) -> Iterator[StoredEvent]:
    """The rows that are to be read, once those that were checked before prove to be the same bytes."""
    topics, but_for = {topic.encode() for topic in unread.topics}, unread.but_for
    kept: deque[Cells] = deque()
    previous = NO_HASH
    for page in store.pages_of_cells(0, min(unread.through, last)):
        digest.add(page)
        kept += [
            row
            for row in page
            if row[1] not in topics or row[0] in but_for or (wanted and row[2].startswith(wanted))
        ]
        previous = page[-1][2][:HASH_SIZE]
    if digest.hex() != unread.digest:
        raise BrokenChain(unread.through, f"The events up to {unread.through} are not as they were checked")
    while kept:
        yield row_of(kept.popleft())
    yield from linked(_digested(store, unread.through, last, digest), unread.through, previous)


def check_links(journal: Journal, through: int) -> None:
    """Refuses a journal whose hashes do not hold up to there. It decodes nothing, and so is quick."""
    deque(linked(journal.store.rows(0, through)), maxlen=0)


def linked(rows: Iterable[StoredEvent], after: int = 0, previous: bytes = NO_HASH) -> Iterator[StoredEvent]:
    """Passes on rows for as long as each has the next position and the hash that follows from the last."""
    remaining = iter(rows)
    for position, row in enumerate(remaining, after + 1):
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
