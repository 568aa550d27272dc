"""Looking ahead: when notices will apply, which are late, and which never can."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from ledger.arguments import reading_dates
from ledger.calendar import Calendar
from ledger.events import IndexLaunchedFromWeights
from ledger.events import notices as n
from ledger.journal import KnownAt, Location
from ledger.refusals import Problem
from ledger.table import Table
from projections.fold import (
    DIVIDEND_CUT,
    IMPLIED_FFW,
    IMPLIED_SCALE,
    Action,
    PreOpen,
    ScheduledNotice,
    State,
    Timing,
    adjustment_day,
    admit,
    due,
    ex_date,
    is_held_already,
    last_announcement,
    redate,
)
from projections.views import Snapshot, open_snapshot, repairing

# No adjustment day but a merger's precedes its notice's date by more than this.
_SURELY_IN_TIME = timedelta(days=21)
# Their days depend on each other.
_TIED = n.Merged, n.Delisted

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
    pre_open = _rehearse(snapshot, state, snapshot.scheduled(state.day))
    after = on or state.day or state.first_day
    rows = [
        UpcomingRow(
            day,
            step.notice.code,
            step.kind,
            step.reference,
            step.notice.date,
            step.late_from is not None,
            f"{_FOLLOWING[step.action]}, {step.rule}" if step.action in _FOLLOWING else step.rule,
        )
        for day, _, step in pre_open.state.agenda
        if day > after
        and step.action is not Action.SURVIVE
        and not (pre_open.settled(step) and is_held_already(step))
    ]
    return Table(UpcomingRow._fields, sorted(rows))


def _rehearse(snapshot: Snapshot, state: State, scheduled: Iterable[ScheduledNotice]) -> PreOpen:
    """Puts the notices on the state's agenda as the fold would, but applies none."""
    pre_open = PreOpen(state, state.day or state.first_day, snapshot.calendar)
    if state.calendar_number != len(snapshot.reference_data.calendars) - 1:
        redate(pre_open)
    for one in scheduled:
        admit(pre_open, one)
    return pre_open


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
        return due(notice, first + at, closed, revised)

    for at, notice in enumerate(notices):
        if not _is_surely_in_time(notice, closed, calendar):
            one: ScheduledNotice | None = gather(at)
            while one:
                scheduled[one.position], one = one, one.revises
            if isinstance(notice, n.Merged) and notice.related:
                for recorded in snapshot.notices(code=notice.related, kinds=[n.Delisted.kind]):
                    if not recorded.revised_by:
                        scheduled[recorded.position] = snapshot.scheduled_at(recorded.position)._replace(
                            revises=None
                        )
    state = State(snapshot.price_days[0] if snapshot.price_days else snapshot.calendar.spans[0][0])
    pre_open = _rehearse(snapshot, state, sorted(scheduled.values(), key=lambda one: one[:2]))
    return {
        remark.position - first: _unnamed(remark.text, remark.position)
        for remark in pre_open.remarks
        if remark.position >= first and remark.kind in ("late", "ignored")
    }


def _is_surely_in_time(notice: n.Notice, closed: date | None, calendar: Calendar) -> bool:
    """Spares most of a long history the rehearsal."""
    if notice.revises or notice.on or isinstance(notice, _TIED):
        return False
    if closed and closed > notice.date - _SURELY_IN_TIME:
        return False
    if not notice.announced:
        return True
    if isinstance(notice, n.DividendDeclared):
        # An actual's day follows its announcement, except for the 7th of the older rule.
        ex = ex_date(calendar, notice)
        return ex >= DIVIDEND_CUT or notice.announced <= last_announcement(
            calendar, adjustment_day(calendar, Timing.SEVENTH, ex)
        )
    return notice.announced <= notice.date - _SURELY_IN_TIME


def _unnamed(text: str, position: int) -> str:
    """A notice that is not yet recorded has no position to go by."""
    return text.replace(f" #{position} ", " ", 1)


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
    if snapshot.reference_data.reweights or any(
        isinstance(x.event, IndexLaunchedFromWeights) for x in launches.values()
    ):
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
        if nominal or not counts:
            text = IMPLIED_SCALE if counts else IMPLIED_FFW
            cause, remedy = text.format(code=notice.code, index=nominal and nominal[0]).split(". ")
            problems[at] = Problem(cause, remedy, column="shares" if counts else "ffw")
    return problems
