"""`upcoming`, and other previews: when notices will apply, which are late, and which never can."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ledger.arguments import reading_dates
from ledger.events import IndexLaunchedFromWeights
from ledger.events import notices as n
from ledger.journal import KnownAt, Location
from ledger.refusals import Problem
from ledger.table import Table
from projections.fold import (
    STREAM_ORDER,
    Action,
    ScheduledNotice,
    State,
    count_in_no_scale,
    ffw_of_unknown_size,
    is_surely_in_time,
    preview_agenda,
    schedule,
)
from projections.views import Snapshot, open_snapshot, repairing, rule_words

_FOLLOWING = {
    Action.ENTER: "joins TOPIX if still eligible",
    Action.SECOND_HALF: "joins TOPIX in full",
    Action.LEAVE_FIRST_SECTION: "leaves TOPIX",
    Action.LEAVE_MOTHERS: "leaves Mothers Core if a member",
}


class UpcomingRow(NamedTuple):
    adjustment_day: date
    code: str
    kind: str
    notice: str
    notice_date: date
    late: bool
    rule: str


@reading_dates
@repairing
def upcoming(db: Location = None, *, on: date | None = None, known_at: KnownAt = None) -> Table[UpcomingRow]:
    """The notices not yet applied at the close of `on`, by default the last closed day."""
    with open_snapshot(db, known_at) as snapshot:
        return upcoming_in(snapshot, on)


def upcoming_in(snapshot: Snapshot, on: date | None = None) -> Table[UpcomingRow]:
    if snapshot.price_days:
        state = snapshot.state_on(on or snapshot.closed_through or snapshot.price_days[0])
    else:
        state = State(on or snapshot.calendar.spans[0][0], day=on)
    steps = preview_agenda(state, snapshot.calendar, snapshot.scheduled_after(state.day)).steps
    after = on or state.day or state.first_day
    rows = [
        UpcomingRow(
            day,
            step.notice.code,
            step.kind,
            step.reference,
            step.notice.date,
            step.late_from is not None,
            ", ".join(filter(None, [_FOLLOWING.get(step.action), rule_words(step.timing)])),
        )
        for day, step in steps
        if day > after and step.action is not Action.SURVIVE
    ]
    return Table(UpcomingRow._fields, sorted(rows))


def lateness(snapshot: Snapshot, notices: Sequence[n.Notice]) -> dict[int, str]:
    """What happens to each notice, by its place, that would be late or not applied if recorded now."""
    first, closed, calendar = snapshot.position + 1, snapshot.closed_through, snapshot.calendar
    scheduled: dict[int, ScheduledNotice] = {}
    named = {notice.id: at for at, notice in enumerate(notices) if notice.id}

    def gather(at: int) -> ScheduledNotice:
        notice, revised = notices[at], None
        if notice.revises in named and named[notice.revises] < at:
            revised = gather(named[notice.revises])
        elif notice.revises and (recorded := snapshot.notice(notice.revises)):
            revised = snapshot.scheduled_at(recorded.position)
        return schedule(notice, first + at, closed, revised)

    for at, notice in enumerate(notices):
        if not is_surely_in_time(notice, closed, calendar):
            scheduled |= {one.position: one for one in gather(at).versions()}
            if isinstance(notice, n.Merged) and notice.related:
                for recorded in snapshot.notices(code=notice.related, kinds=[n.Delisted.kind]):
                    if not recorded.revised_by:
                        delisting = snapshot.scheduled_at(recorded.position)
                        scheduled[recorded.position] = delisting._replace(revises=None)
    state = State(snapshot.price_days[0] if snapshot.price_days else snapshot.calendar.spans[0][0])
    remarks = preview_agenda(state, calendar, sorted(scheduled.values(), key=STREAM_ORDER)).remarks
    found = {r.position - first: r for r in remarks if r.position >= first and r.kind in ("late", "ignored")}
    # A notice that is not yet recorded has no position to go by.
    return {
        at: " ".join(filter(None, [notices[at].kind, notices[at].id, r.outcome])) for at, r in found.items()
    }


def objections(snapshot: Snapshot, notices: Sequence[n.Notice]) -> dict[int, Problem]:
    """The notices, by their place, that the fold would refuse for what it knows of the indices."""
    problems = {}
    launches = snapshot.reference_data.launches
    for at, notice in enumerate(notices):
        if isinstance(notice, n.MembershipDecided):
            rulebook = launches[notice.index].event.rulebook if notice.index in launches else None
            if rulebook and rulebook.membership == "filter":
                cause = f"{notice.index} takes its members from {rulebook.parent}"
                problems[at] = Problem(cause, "Record the notice for that index", column="index")
    from_weights = any(isinstance(one.event, IndexLaunchedFromWeights) for one in launches.values())
    if from_weights or snapshot.reference_data.reweights:
        problems |= _on_implied_holdings(snapshot, notices)
    return problems


def _on_implied_holdings(snapshot: Snapshot, notices: Sequence[n.Notice]) -> dict[int, Problem]:
    # For each code in a weight file: an index that holds it, and whether that is in a real scale.
    implied: dict[str, list[str]] = {}
    scaled: dict[str, bool] = {}
    for name, (_, launch) in snapshot.reference_data.launches.items():
        scaled[name] = not isinstance(launch, IndexLaunchedFromWeights) or launch.market_value is not None
        rows = launch.weights if isinstance(launch, IndexLaunchedFromWeights) else ()
        for reweight in snapshot.reference_data.reweights:
            if reweight.event.index == name:
                scaled[name] |= reweight.event.scale_given
                rows += reweight.event.weights
        if launch.rulebook.weighting != "price_average":
            for code in {row.code for row in rows if row.price}:
                implied.setdefault(code, []).append(name)

    listed = {notice.code for notice in notices if isinstance(notice, n.Listed)}
    problems = {}
    for at, notice in enumerate(notices):
        counts = isinstance(notice, n.SharesChanged | n.AllottedToShareholders)
        if not (counts or isinstance(notice, n.FreeFloatChanged)) or notice.code not in implied:
            continue
        if notice.code in listed or snapshot.notices(code=notice.code, kinds=[n.Listed.kind]):
            continue
        nominal = [name for name in implied[notice.code] if not scaled[name]]
        if not counts:
            problems[at] = ffw_of_unknown_size(notice.code)
        elif nominal:
            problems[at] = count_in_no_scale(notice.code, nominal[0])
    return problems
