"""`review`: proposes a review, and records it when asked."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import cast

from ledger.entries import Draft
from ledger.events import ReviewRecorded
from ledger.formatting import counted
from ledger.journal import KnownAt, Location, retrying
from ledger.refusals import Refusal
from projections.notes import warning
from projections.reviews.proposal import propose
from projections.reviews.review_table import Review
from projections.rulebooks import as_text
from projections.views import Snapshot, entries_of, open_snapshot, repairing

_LONGEST_HINT = 300


@repairing
def review(
    db: Location,
    index: str,
    period: int | str | date,
    *,
    qualitative_points: int | None = None,
    initial: bool = False,
    exclude: Mapping[str, str] | None = None,
    admit: Mapping[str, str] | None = None,
    transition: Iterable[str] | None = None,
    low_liquidity: Iterable[str] | None = None,
    codes: Iterable[str] | None = None,
    weights_of: str | None = None,
    base_date: date | None = None,
    settings: Mapping[str, str | int | Decimal] | None = None,
    record: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
    known_at: KnownAt = None,
) -> Review:
    """The review of an index for a year, or of `ffw` for a year and month. A date is an extraordinary one.

    `exclude` and `admit` are the provider's judgements, each code with its reason. `transition` names the
    stocks that leave TOPIX in steps, `low_liquidity` those that take the liquidity factor, and `codes`
    those of an extraordinary FFW review. `settings` overrides the rulebook's figures.
    """
    if record and known_at is not None:
        raise Refusal("A review is recorded on all that the ledger knows. Leave out --known-at or --record.")
    options = {
        "qualitative_points": qualitative_points,
        "initial": "true" if initial else None,
        "weights_of": weights_of,
        "base_date": base_date,
        "transition": transition,
        "low_liquidity": low_liquidity,
        "codes": codes,
    }
    pairs = *(settings or {}).items(), *options.items()
    given = {key: as_text(value) for key, value in pairs if value is not None}
    for verb, judged in ("exclude", exclude), ("admit", admit):
        given |= {f"{verb}:{code}": why for code, why in (judged or {}).items()}

    def attempt() -> Review:
        with open_snapshot(db, known_at) as snapshot:
            if record:
                # So that a rerun reads none of the data that comes later.
                given["known_at"] = str(snapshot.position)
            proposal = propose(snapshot, index, str(period), given)
            if record and (closed := snapshot.closed_through) and closed >= proposal.event.date:
                # Stocks may have come and gone since it was due.
                late = snapshot.calendar.next(closed)
                proposal = propose(snapshot, index, str(period), given | {"late": str(late)})
                proposal.notes += (
                    f"Late: the review was due on {proposal.event.date}, but the ledger is closed through "
                    f"{closed}. It applies on {late}, and the closed days stand.",
                )
            earlier = _recording_of(snapshot, proposal.event)
            if record:
                _check_recordable(snapshot, proposal, earlier)
                count = counted(len(proposal.notices), "notice")
                if dry_run:
                    proposal.notes += (f"Would record the review and {count}.",)
                else:
                    drafts = [Draft(proposal.event), *map(Draft, proposal.notices)]
                    position = snapshot.append(drafts, actor=actor, reason=reason)[0].position
                    proposal.notes += (f"Recorded the review as event {position}, and {count}.",)
            elif earlier:
                proposal.notes += (_comparison(proposal.event, *earlier),)
            return proposal

    return retrying(attempt)


def recorded_reviews(snapshot: Snapshot, year: int | None = None) -> Iterator[tuple[int, ReviewRecorded]]:
    """The recorded reviews that take effect in `year`, by position. Each one's notices follow it."""
    span = (date(year, 1, 1), date(year, 12, 31)) if year else (None, None)
    for entry in entries_of(snapshot, [ReviewRecorded.kind], *span):
        yield entry.position, cast(ReviewRecorded, entry.event)


def _recording_of(snapshot: Snapshot, event: ReviewRecorded) -> tuple[int, ReviewRecorded] | None:
    """This review's earlier record. Extraordinary FFW reviews of one day match only if they share a stock."""
    codes = set(event.settings.get("codes", "").split())
    for position, other in recorded_reviews(snapshot, event.date.year):
        if (other.review, other.period) == (event.review, event.period) and (
            not codes or codes.intersection(other.settings.get("codes", "").split())
        ):
            return position, other
    return None


def _check_recordable(
    snapshot: Snapshot, proposal: Review, earlier: tuple[int, ReviewRecorded] | None
) -> None:
    event = proposal.event
    if earlier:
        raise Refusal(
            f"The {event.review} review of {event.period} is recorded already, as event {earlier[0]}. "
            "To change what it does, revise or withdraw its notices, whose ids begin with "
            f"'{event.review}:{event.period}:', or record further notices."
        )
    if proposal.forecast:
        raise Refusal(
            f"This is a forecast on the prices of {event.base_date}, and is not recorded. Import the prices "
            f"up to its base date or, to decide on these, add --base-date {event.base_date}."
        )
    for notice in proposal.notices:
        if notice.id and snapshot.notice(notice.id):
            raise Refusal(
                f"The id {notice.id}, which this review needs, is on record already. "
                "Record the review's remaining changes as notices of their own."
            )


def _comparison(now: ReviewRecorded, position: int, then: ReviewRecorded) -> str:
    decided = {one.code: (one.decision, one.factor) for one in then.decisions}
    differing = sum(decided.get(one.code) != (one.decision, one.factor) for one in now.decisions)
    if not differing:
        return f"It is recorded as event {position}, with the same decisions."
    given = [f"{key}={value}" for key, value in then.settings.items() if key != "known_at"]
    options = "".join(f" --set {shlex.quote(text)}" for text in given)
    if len(options) > _LONGEST_HINT:
        options = " and the options that it was given"
    return warning(
        f"it is recorded as event {position}, and the decisions on {differing:,} of these stocks "
        f"differ from that record, which stands. To see it, run with --known-at {position}{options}."
    )
