"""Moves a ledger to the latest edition with its first write, and says what that would have changed before."""

from collections.abc import Iterable
from typing import NamedTuple

from ledger.entries import Draft
from ledger.events import EditionAdopted
from ledger.formatting import the_rest
from ledger.release import release
from projections.fold import LATEST
from projections.notes import warning
from projections.views import Snapshot

_SHOWN = 15


class Adoption(NamedTuple):
    """The event that a write must add, if any, and what to tell the user of it."""

    drafts: tuple[Draft, ...] = ()
    notes: tuple[str, ...] = ()


def record_drafts(
    snapshot: Snapshot, drafts: Iterable[Draft], dry_run: bool, actor: str | None, reason: str | None
) -> tuple[int, tuple[str, ...]]:
    """Records the drafts, and the latest edition if the ledger lacks it. Gives the new head, and notes."""
    adopted = adoption(snapshot)
    # The edition comes last, since the drafts may count on the positions that they take.
    all_drafts = () if dry_run else [*drafts, *adopted.drafts]
    written = len(snapshot.append_many(all_drafts, actor=actor, reason=reason)) if all_drafts else 0
    notes = *adopted.notes, *map(warning, snapshot.journal.on_last_clock(snapshot.position))
    return snapshot.position + written, notes


def adoption(snapshot: Snapshot) -> Adoption:
    if snapshot.reference_data.has_latest_edition:
        return Adoption()
    # It folds, which no later write has to load.
    from projections.operations.edition_gaps import findings_on

    closed = snapshot.closed_through
    first = snapshot.calendar.next(closed) if closed else None
    findings = tuple(findings_on(snapshot, closed, first)) if closed and first else ()
    event = EditionAdopted(edition=LATEST.number, release=release(), date=first, findings=findings)
    moves = f"With this write the ledger moves to edition {LATEST.number} of the calculation"
    if not closed:
        notes = [f"{moves}."]
    elif findings:
        notes = [f"{moves}, from {first}. The days up to {closed} stay as they were published."]
        notes += [warning(findings[0]), *findings[1:_SHOWN]]
        notes += the_rest(findings, _SHOWN, "... and {} more; `indexledger log --kind edition` has them all.")
    else:
        notes = [f"{moves}, from {first}. It gives the same figures and holdings up to {closed}."]
    return Adoption((Draft(event, reason=f"edition {LATEST.number} comes with this release"),), tuple(notes))
