"""Publishing: `close` appends each open day's figures to the journal, for good."""

from collections.abc import Iterator, Sequence
from datetime import date

from ledger.entries import Head
from ledger.events import DayClosed, LossAccepted, encode
from ledger.formatting import some
from ledger.journal import Location, os_user, parse_hash
from ledger.refusals import Refusal
from projections.approvals import approvals_in
from projections.dates import reading_dates
from projections.notes import warning
from projections.operations.new_edition import Adoption, adoption
from projections.operations.open_days import Closing, check_launched, close_days
from projections.views import (
    Snapshot,
    entries_of,
    last_published,
    open_snapshot,
    repairing,
    storing_days,
    write_with,
)


@reading_dates
def close(
    db: Location = None,
    *,
    through: date | None = None,
    accept: str | None = None,
    expect: date | None = None,
    if_head: str | None = None,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> Closing:
    """Publishes each open business day up to `through`, and never past the last day with prices.

    It stops before a day with warnings, unless `accept` gives a reason, which is recorded with them, and
    before one that lacks its approvals. Unless the day `expect` ends up published, `missed` says why.
    It refuses if the journal no longer ends in the hash `if_head`.
    """
    if accept is not None and not accept.strip():
        raise Refusal("--accept needs a reason, which is recorded with the warnings.")

    def attempt(snapshot: Snapshot) -> Closing:
        check_head(snapshot, if_head)
        check_launched(snapshot, "close")
        approvals, journal = approvals_in(snapshot), snapshot.journal

        def unapproved(day: DayClosed) -> str | None:
            lack = approvals.required and approvals.lack(day.date, encode(day), actor or os_user())
            return f"{lack}. A signer runs `indexledger approve --key KEY`." if lack else None

        with storing_days(snapshot) as writer:
            closing, drafts = close_days(snapshot, writer, through, accept, unapproved)
            # First, so that the days of this write close under it.
            adopted = adoption(snapshot) if drafts else Adoption()
            drafts = [*adopted.drafts, *drafts]
            notes = *adopted.notes, *_once_published(snapshot, closing.published)
            notes += tuple(map(warning, journal.on_last_clock(snapshot.position)))
            missed = _why_missed(snapshot, closing, expect, through) if expect else None
            if drafts and not dry_run:
                writer.commit(
                    journal.append_many(drafts, after=snapshot.position, actor=actor, reason=reason)
                )
            return closing._replace(remarks=(*notes, *closing.remarks), missed=missed)

    return write_with(db, attempt)


def check_head(snapshot: Snapshot, expected: str | None) -> None:
    """Refuses a write unless the journal still ends in that hash, if one is given."""
    head = snapshot.journal.head(snapshot.position)
    if expected is not None and parse_hash(expected).hex() != head.hash:
        last = snapshot.journal.entry(head.position)
        raise Refusal(
            f"The journal does not end at that hash but at #{head.position} ({last.event.kind}, by "
            f"{last.stamp.actor}); nothing was recorded. See `indexledger log --last 5`, and check again."
        )


def _why_missed(snapshot: Snapshot, closing: Closing, day: date, through: date | None) -> str | None:
    reached = {name: last_published(snapshot, name) or date.min for name in snapshot.launches}
    reached |= {one.index: close.date for close in closing.published for one in close.figures}
    launches = (launch.event for launch in snapshot.launches.values())
    due = [one.rulebook.name for one in launches if one.date <= day <= (one.rulebook.last_day or day)]
    if not snapshot.calendar.is_business_day(day):
        why = "it is no business day. `--expect last-business-day` allows for that"
    elif not due:
        why = "no index runs on that day"
    elif all(day <= reached[name] for name in due):
        return None
    elif closing.stopped_before and closing.stopped_before <= day:
        why = f"`close` stopped before {closing.stopped_before}"
    elif day > (snapshot.last_day or date.min):
        why = f"the prices end on {snapshot.last_day}. Import that day's"
    else:
        why = f"--through is {through}" if through else "its prices are dated in the future"
    return f"{day} was expected and is not published: {why}."


def _once_published(snapshot: Snapshot, closes: Sequence[DayClosed]) -> Iterator[str]:
    """A warning on the days that had other levels in events which were lost."""
    for entry in entries_of(snapshot, [LossAccepted.kind]):
        assert isinstance(entry.event, LossAccepted)
        now = {(one.index, close.date): one.level for close in closes for one in close.figures}
        if lost := [
            one for one in entry.event.published if now.get((one.index, one.date), one.level) != one.level
        ]:
            named = some((f"{one.index} on {one.date} at {one.level.price:,f}" for one in lost), 5)
            yield warning(f"before the loss of #{entry.position}, other levels had been published: {named}.")


@repairing
def rebuild(db: Location = None) -> Head:
    """Makes the views anew from the journal. Returns the head that they reach."""
    with open_snapshot(db, afresh=True) as snapshot:
        snapshot.refuse_if_lost()
        return snapshot.journal.head(snapshot.position)
