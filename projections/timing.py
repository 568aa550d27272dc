"""Looking ahead: when notices will apply, which are late, and which never can."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from ledger.arguments import reading_dates
from ledger.calendar import Calendar
from ledger.events import notices as n
from ledger.events.indices import IndexLaunchedFromWeights
from ledger.refusals import Problem
from ledger.store.journal import KnownAt, Location
from ledger.table import Table
from projections.fold.adjustment_days import DIVIDEND_CUT, Timing, adjustment_day, ex_date, last_announcement
from projections.fold.admission import admit, is_held_already, redate
from projections.fold.inputs import Due, due
from projections.fold.morning import Morning
from projections.fold.shares import IMPLIED_SCALE
from projections.fold.state import State
from projections.fold.steps import Action
from projections.fold.terms import IMPLIED_FFW
from projections.views.book import Book, open_book, repairing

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
    with open_book(db, known_at) as book:
        return upcoming_in(book, on)


def upcoming_in(book: Book, on: date | None = None) -> Table[UpcomingRow]:
    if book.price_days:
        state = book.state_on(on or book.closed_through or book.price_days[0])
    else:
        state = State(on or book.calendar.spans[0][0], day=on)
    morning = _rehearse(book, state, book.dues(state.day))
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
        for day, _, step in morning.state.agenda
        if day > after
        and step.action is not Action.SURVIVE
        and not (morning.settled(step) and is_held_already(step))
    ]
    return Table(UpcomingRow._fields, sorted(rows))


def _rehearse(book: Book, state: State, dues: Iterable[Due]) -> Morning:
    """Puts the notices on the state's agenda as the fold would, but applies none."""
    morning = Morning(state, state.day or state.first_day, book.calendar)
    if state.calendar_edition != len(book.register.calendars) - 1:
        redate(morning)
    for one in dues:
        admit(morning, one)
    return morning


def lateness(book: Book, notices: Sequence[n.Notice]) -> dict[int, str]:
    """What happens to each notice, by its place, that would be late or not applied if recorded now."""
    first, closed, calendar = book.position + 1, book.closed_through, book.calendar
    dues: dict[int, Due] = {}
    named = {notice.id: at for at, notice in enumerate(notices) if notice.id}

    def gather(at: int) -> Due:
        notice, revised = notices[at], None
        if notice.revises in named and named[notice.revises] < at:
            revised = gather(named[notice.revises])
        elif notice.revises and (recorded := book.notice(notice.revises)):
            revised = book.due_at(recorded.position)
        return due(notice, first + at, closed, revised)

    for at, notice in enumerate(notices):
        if not _is_surely_in_time(notice, closed, calendar):
            one: Due | None = gather(at)
            while one:
                dues[one.position], one = one, one.revises
            if isinstance(notice, n.Merged) and notice.related:
                for recorded in book.notices(code=notice.related, kinds=[n.Delisted.kind]):
                    if not recorded.revised_by:
                        dues[recorded.position] = book.due_at(recorded.position)._replace(revises=None)
    state = State(book.price_days[0] if book.price_days else book.calendar.spans[0][0])
    morning = _rehearse(book, state, sorted(dues.values(), key=lambda one: one[:2]))
    return {
        remark.position - first: _unnamed(remark.text, remark.position)
        for remark in morning.remarks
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


def objections(book: Book, notices: Sequence[n.Notice]) -> dict[int, Problem]:
    """The notices, by their place, that the fold would refuse for what it knows of the indices."""
    problems = {}
    launches = book.register.launches
    for at, notice in enumerate(notices):
        if isinstance(notice, n.MembershipDecided):
            rulebook = launches[notice.index].event.rulebook if notice.index in launches else None
            if rulebook and rulebook.membership == "filter":
                cause = f"{notice.index} takes its members from {rulebook.parent}"
                problems[at] = Problem(cause, "Record the notice for that index", column="index")
    if book.register.reweights or any(
        isinstance(x.event, IndexLaunchedFromWeights) for x in launches.values()
    ):
        problems |= _on_implied_holdings(book, notices)
    return problems


def _on_implied_holdings(book: Book, notices: Sequence[n.Notice]) -> dict[int, Problem]:
    # For each code in a weight file: an index that holds it, and whether that is in a real scale.
    implied: dict[str, list[str]] = {}
    scaled: dict[str, bool] = {}
    for name, (_, launch) in book.register.launches.items():
        scaled[name] = not isinstance(launch, IndexLaunchedFromWeights) or launch.market_value is not None
        rows = launch.weights if isinstance(launch, IndexLaunchedFromWeights) else ()
        for reweight in book.register.reweights:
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
        if notice.code in listed or book.notices(code=notice.code, kinds=[n.Listed.kind]):
            continue
        nominal = [name for name in implied[notice.code] if not scaled[name]]
        if nominal or not counts:
            text = IMPLIED_SCALE if counts else IMPLIED_FFW
            cause, remedy = text.format(code=notice.code, index=nominal and nominal[0]).split(". ")
            problems[at] = Problem(cause, remedy, column="shares" if counts else "ffw")
    return problems
