"""The part of `verify` that holds a journal to its seals."""

from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path

from ledger.entries import Entry
from ledger.events import DayClosed
from ledger.formatting import counted
from ledger.refusals import Refusal
from ledger.signatures import FilePath
from projections.audit.findings import Check, failed
from projections.audit.seals import BadSeal, CheckedSeal, as_sealed, checked_seal, read_seal, seals_at


class SealCheck:
    """Checks the seals' signatures, and then each statement as the chain passes its position."""

    def __init__(self, place: FilePath, signers: FilePath | None, timestamp_ca: FilePath | None) -> None:
        if signers is None:
            raise Refusal(
                "Anyone can make a seal, so say whose count: add --signers with an allowed signers file."
            )
        self._waiting: dict[int, list[tuple[Path, CheckedSeal]]] = {}
        self._held: list[tuple[Path, CheckedSeal]] = []
        self._faults: list[tuple[int | None, str]] = []
        self._identity, self._position = "", 0
        self._last_closes: dict[str, DayClosed] = {}
        for path in seals_at(place):
            try:
                seal = checked_seal(read_seal(path), path.name, signers, timestamp_ca)
            except BadSeal as fault:
                self._faults.append((None, str(fault)))
                continue
            self._waiting.setdefault(seal.statement.position, []).append((path, seal))
            self._faults += ((None, text) for text in _changed_files(path, seal))

    @property
    def positions(self) -> list[int]:
        return list(self._waiting)

    def add(self, entry: Entry) -> None:
        self._identity, self._position = self._identity or entry.hash.hex(), entry.position
        if isinstance(entry.event, DayClosed):
            self._last_closes |= {one.index: entry.event for one in entry.event.figures}
        for path, seal in self._waiting.pop(entry.position, ()):
            if seal.statement.hash != entry.hash.hex():
                self._differs(
                    path, seal, f"has another hash for event {entry.position}: the history was rewritten"
                )
            elif seal.statement.levels != self._levels():
                self._differs(path, seal, "has other levels than were published by then")
            else:
                self._held.append((path, seal))

    def _levels(self) -> dict[str, dict[str, str]]:
        return {
            index: as_sealed(close.date, one.level)
            for index, close in self._last_closes.items()
            for one in close.figures
            if one.index == index
        }

    def _differs(self, path: Path, seal: CheckedSeal, how: str) -> None:
        if seal.statement.ledger != self._identity:
            how = (
                "is of a ledger with another first event: this is not that one, or was rewritten "
                "from the start"
            )
        self._faults.append((seal.statement.position, f"{path.name}, {seal.origin}, {how}"))

    def outcome(self, head: int) -> list[Check]:
        """`head` is the journal's last position, which with --known-at was not reached."""
        for position, seals in self._waiting.items():
            for path, seal in seals if not self._position < position <= head else ():
                self._differs(
                    path, seal, f"reaches event {position}, but the journal ends at {head}: its tail is cut"
                )
        checks = failed("seals", self._faults)
        if self._held:
            path, seal = self._held[-1]
            position, day = seal.statement.position, seal.statement.last_day
            days = f"the days published to {day}" if day else "no published day"
            later = self._position - position
            rest = f"; no seal vouches for the {counted(later, 'event')} after it" if later else ""
            held = f"{len(self._held):,} hold, and the last, " if len(self._held) > 1 else ""
            text = f"{held}{path.name}, {seal.origin}, vouches for events 1 to {position} and {days}{rest}"
            checks.append(Check("seals", "ok", position, text))
        return checks or [Check("seals", "skipped", None, "all are of later events than --known-at")]


def _changed_files(path: Path, seal: CheckedSeal) -> Iterator[str]:
    """A seal may be kept apart from the files that it covers, so only those beside it are checked."""
    for name, digest in seal.statement.files.items():
        file = path.parent / Path(name).name
        if file.is_file() and sha256(file.read_bytes()).hexdigest() != digest:
            yield f"{file.name} is not the file that {path.name} covers"
