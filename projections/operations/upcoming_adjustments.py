"""`upcoming`: what the notices on record will do, found by folding on past the last close."""

from collections import deque
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import NamedTuple

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.journal import KnownAt, Location
from ledger.table import Table
from projections.dates import reading_dates
from projections.fold import (
    Action,
    CannotApply,
    DayResult,
    State,
    Step,
    Timing,
    forecast,
    heir_of,
    preview_agenda,
)
from projections.notes import warning
from projections.views import Snapshot, last_visible_from, open_snapshot, repairing, rule_words

# Steps that follow from a listing or a move, and are shown only where they move a stock.
_FOLLOWING = {
    Action.ENTER: "joins TOPIX if still eligible",
    Action.SECOND_HALF: "joins TOPIX in full",
    Action.LEAVE_FIRST_SECTION: "leaves TOPIX",
    Action.LEAVE_MOTHERS: "leaves Mothers Core if a member",
}
# How a stock is moved by another company's notice.
_BY_ANOTHER = {
    Action.SUCCEED: "joins as the successor",
    Action.SURVIVE: "joins as the survivor",
    Action.DELIST: "takes over its predecessor's factors",
}
_UNSEEN = Action.SURVIVE, Action.CORRECT_EARLY_COUNT


class UpcomingRow(NamedTuple):
    """A coming adjustment. `code` is the stock that it will apply to, which may be the notice's successor."""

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
    if not snapshot.price_days:
        first = on or snapshot.calendar.spans[0][0]
        return Table(UpcomingRow._fields, sorted(_scheduled(snapshot, State(first, day=on), first)))
    after = on or snapshot.closed_through or snapshot.price_days[0]
    state, days = snapshot.state_on(after), 0
    rows: list[UpcomingRow] = []
    notes = []
    passed_on: list[Step] = []
    try:
        for result in forecast(snapshot.inputs, state, last_visible_from(snapshot, None, after)):
            rows += _rows_of(result, passed_on)
            days += 1
    except CannotApply as fault:
        notes.append(
            warning(f"{fault} The notices from then on are shown on their own days, whatever they do.")
        )
        # The state has gone on into the day of the fault, so it is folded again as far as the day before.
        state = snapshot.state_on(after)
        deque(islice(forecast(snapshot.inputs, state, fault.day), days), maxlen=0)
        rows += _scheduled(snapshot, state, fault.day - DAY)
    return Table(UpcomingRow._fields, sorted(rows), [*notes, *_coming_reviews(snapshot, after)])


def _coming_reviews(snapshot: Snapshot, after: date) -> Iterator[str]:
    """The rulebooks' own reviews that have ranked by that close and are yet to apply."""
    for name, (_, launch) in snapshot.launches.items():
        selection, last_day = launch.rulebook.selection, launch.rulebook.last_day or date.max
        if selection is None:
            continue
        effective = snapshot.calendar.month_end(snapshot.calendar.next(after))
        is_ranked = launch.date <= snapshot.calendar.month_end(effective, -1)
        if is_ranked and effective.month in selection.months and effective <= last_day:
            yield f"{name} is reviewed on {effective}: see `indexledger review {name} {effective:%Y-%m}`."


def any_late_to_come(snapshot: Snapshot, after: date | None) -> bool:
    """Whether a notice that comes into view after that close may be late. It folds nothing, so is quick."""
    if not (after and snapshot.price_days):
        return True
    state = State(snapshot.price_days[0], day=after)
    agenda = preview_agenda(state, snapshot.calendar, snapshot.scheduled_after(after))
    # A merger's day may be that of a delisting, which this state lacks.
    return any(step.late_from or isinstance(step.notice, n.Merged) for _, step in agenda.steps)


def _scheduled(snapshot: Snapshot, state: State, after: date) -> Iterator[UpcomingRow]:
    """Each notice on its own day, for days that cannot be folded."""
    for day, step in preview_agenda(state, snapshot.calendar, snapshot.scheduled_after(state.day)).steps:
        if day > after and step.action not in _UNSEEN:
            yield _row(day, step.notice.code, step)


def _rows_of(result: DayResult, passed_on: list[Step]) -> list[UpcomingRow]:
    """One day's rows. `passed_on` holds the inclusions of delisted stocks until their successors join."""
    day, state = result.day, result.state
    causes = [(one.code, one.cause) for one in result.moves]
    causes += [(one.code, one.cause) for one in result.adjustments]
    steps = [(code, cause) for code, cause in causes if isinstance(cause, Step)]
    moved = {(code, step.position, step.action) for code, step in steps}
    ignored = {remark.position for remark in result.remarks if remark.kind == "ignored"}
    leavers = {
        move.code: move.cause for move in result.moves if not move.joins and isinstance(move.cause, Step)
    }
    # A constituent that has waited with no shares leaves if it may not enter.
    sections = [index for index in state.indices if index.rulebook.membership == "section"]
    dropped: dict[str, str] = {}
    for name, code, joins, cause in result.moves:
        if not joins and _is_entry(cause) and not any(code in index.members for index in sections):
            is_section = state.index(name) in sections
            dropped.setdefault(
                code, _FOLLOWING[Action.LEAVE_FIRST_SECTION] if is_section else "waits no longer"
            )
    rows = []
    for step, code in result.applied:
        if isinstance(step.notice, n.Delisted):
            is_shown = bool(leavers.pop(code, None)) or not _is_held(state, code)
        elif isinstance(step.notice, n.Included) and state.stocks[code].delisted:
            is_shown = False
            passed_on.append(step)
        elif step.action in _FOLLOWING or step.action in _UNSEEN:
            is_shown = (code, step.position, step.action) in moved
        else:
            is_shown = step.position not in ignored or isinstance(step.notice, n.MembershipDecided)
        if is_shown and not _is_overruled(state, step, code):
            rows.append(_row(day, code, step, dropped.get(code) if _is_entry(step) else None))
    for code, cause in leavers.items():
        departure = state.departures.get(code)
        if departure and cause.action in (Action.REMOVE_DELISTED, Action.LIST):
            timing = Timing.SUCCESSOR_LISTS if isinstance(cause.notice, n.Listed) else cause.timing
            rows.append(_row(day, code, departure.step._replace(timing=timing, late_from=None)))
    joined = {(move.index_name, move.code) for move in result.moves if move.joins}
    for step in list(passed_on):
        heir = heir_of(state, step.notice.code)
        if heir and isinstance(step.notice, n.Included) and (step.notice.index, heir.code) in joined:
            passed_on.remove(step)
            rows.append(_row(day, heir.code, step._replace(timing=Timing.SUCCESSOR_LISTS)))
    # Those that another company's notice moves, as a late delisting does its successor.
    shown = {row.code for row in rows}
    others = {code: step for code, step in reversed(steps) if code not in shown}
    return rows + [_row(day, code, step) for code, step in others.items()]


def _is_entry(cause: object) -> bool:
    return isinstance(cause, Step) and cause.action is Action.ENTER


def _is_held(state: State, code: str) -> bool:
    return any(code in index.members for index in state.indices)


def _is_overruled(state: State, step: Step, code: str) -> bool:
    """Whether the step would bring a stock in, but a way out prevails that same day."""
    if not isinstance(step.notice, n.Included):
        return False
    index = state.index(step.notice.index)
    return index is not None and code not in index.members


def _row(day: date, code: str, step: Step, what: str | None = None) -> UpcomingRow:
    what = (
        what
        or _FOLLOWING.get(step.action)
        or (_BY_ANOTHER.get(step.action) if code != step.notice.code else None)
    )
    rule = ", ".join(filter(None, [what, rule_words(step.timing)]))
    return UpcomingRow(day, code, step.kind, step.reference, step.notice.date, bool(step.late_from), rule)
