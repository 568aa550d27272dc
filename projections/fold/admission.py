"""From a notice to the steps on the agenda: its adjustment day, lateness, revision and withdrawal."""

from datetime import date

from ledger.events import notices as n
from projections.fold import dividends
from projections.fold.adjustment_days import TIMINGS, Timing, adjustment_day, ex_date, last_announcement
from projections.fold.inputs import Due
from projections.fold.morning import Morning
from projections.fold.state import Designation, Stock
from projections.fold.steps import Action, Agenda, Step

_FAMILIES: dict[type[n.Notice], Action] = {
    n.Listed: Action.LIST,
    n.SharesMultiplied: Action.SPLIT,
    n.AllottedToShareholders: Action.ALLOT,
    n.SpunOff: Action.SPIN_OFF,
    n.SharesChanged: Action.CHANGE_SHARES,
    n.FreeFloatChanged: Action.CHANGE_TERM,
    n.FactorSet: Action.CHANGE_TERM,
    n.SectorChanged: Action.CHANGE_TERM,
    n.HoldingChanged: Action.CHANGE_TERM,
    n.MarketChanged: Action.CHANGE_TERM,
    n.DesignationLifted: Action.LIFT,
    n.Delisted: Action.DELIST,
    n.Included: Action.INCLUDE,
    n.Removed: Action.REMOVE,
    n.Designated: Action.EXPEL,
    n.DividendEstimated: Action.CREDIT,
    n.DividendDeclared: Action.CORRECT,
}
ACTIONS = {c: a for c in n.NOTICE_KINDS.values() for family, a in _FAMILIES.items() if issubclass(c, family)}

# These are tied to their date: moving one that has applied undoes it and starts afresh.
_TIED_TO_DATE = n.SharesMultiplied | n.SpunOff | n.DividendNotice | n.Delisted
_HELD_ALREADY = (
    n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff | n.SharesChanged | n.DividendNotice
    | n.FreeFloatChanged | n.SectorChanged | n.HoldingChanged
)  # fmt: skip
# Other notices must know of these before their adjustment days.
_HEEDED = n.Listed | n.Delisted | n.Merged | n.Designated | n.WhenIssuedPeriodSet | n.DividendDeclared
_HEEDED_KINDS = frozenset(c for c in n.NOTICE_KINDS.values() if issubclass(c, _HEEDED))


def admit(morning: Morning, due: Due) -> None:
    state = morning.state
    _, position, notice, earliest, revises = due
    if position in state.replaced:
        state.replaced.remove(position)
        return
    first_possible = _first_possible(morning, earliest)
    standing = _replace(morning, due, first_possible) if revises else None
    if notice.__class__ in _HEEDED_KINDS:
        _heed(morning, state.stock(notice.code), position, notice)
    if standing and first_possible:
        _revise(morning, due, standing, first_possible)
    else:
        _schedule(morning, position, notice, first_possible)


def redate(morning: Morning) -> None:
    """Moves every waiting step to its day under a changed calendar."""
    old, morning.state.agenda = morning.state.agenda, Agenda()
    for _, owner, step in old:
        morning.state.agenda.put(morning.day_of(step), step, owner)


def _first_possible(morning: Morning, earliest: date | None) -> date | None:
    if earliest and earliest > morning.state.first_day:
        return adjustment_day(morning.calendar, Timing.ON_DATE, earliest)
    return None


def _schedule(morning: Morning, position: int, notice: n.Notice, first_possible: date | None) -> None:
    step = _in_time(morning, position, notice)
    if step is None:
        return
    if _misses_the_seventh(morning, step):
        text = f"is not applied: it was announced less than 3 business days before {step.due}"
        morning.remark("ignored", notice.code, step, f"{text}, and carries no `on`")
    elif morning.settled(step) and is_held_already(step):
        morning.state.agenda.put(morning.day, step)
        if first_possible or not isinstance(notice, n.DividendNotice):
            text = f"changes nothing: it was due on {step.due}, by the ledger's first day of prices"
            morning.remark("ignored" if first_possible else "assumed", notice.code, step, text)
    elif first_possible and step.due < first_possible:
        waits = step.action in (Action.CHANGE_SHARES, Action.CORRECT)
        step = _late(step, first_possible, Timing.LATE_MONTH_END if waits else Timing.LATE)
        if step.action is Action.CREDIT and isinstance(notice, n.DividendDeclared):
            # Too late to serve as the estimate: if one was credited, this corrects it.
            correction = _late(step._replace(action=Action.CORRECT), first_possible, Timing.LATE_MONTH_END)
            morning.state.agenda.put(morning.day_of(correction), correction)
        _put_late(morning, step, f"was due on {step.due} but could not apply before {first_possible}")
    else:
        morning.state.agenda.put(step.due if step.due > morning.day else morning.day, step)


def _in_time(morning: Morning, position: int, notice: n.Notice) -> Step | None:
    action = ACTIONS.get(notice.__class__)
    if action is None:
        return None
    calendar = morning.calendar
    timing, anchor = TIMINGS.get(notice.__class__, Timing.ON_DATE), notice.date
    if isinstance(notice, n.DividendNotice):
        anchor = ex_date(calendar, notice)
        if action is Action.CORRECT:
            announced = notice.announced or anchor
            if anchor < morning.dividend_cut:
                timing = Timing.SEVENTH
            elif announced < anchor and not notice.on:
                action, timing = Action.CREDIT, Timing.ON_EX_DATE
            else:
                timing, anchor = Timing.MONTH_END_AFTER, announced
    elif isinstance(notice, n.Merged) and notice.related:
        delisting = morning.state.stock(notice.related).delisting
        if delisting:
            timing, anchor = Timing.ABSORBED_DELISTS, delisting.date
    # On a listing or a move, `on` is the day of joining or leaving, which follows later.
    if notice.on and (notice.on < anchor or not isinstance(notice, n.Listed | n.MarketChanged)):
        timing, anchor = Timing.AS_SET, notice.on
    if action is Action.LIST and anchor < morning.state.first_day:
        return Step(action, position, notice, timing, anchor, anchor)
    return Step(action, position, notice, timing, anchor, adjustment_day(calendar, timing, anchor))


def _misses_the_seventh(morning: Morning, step: Step) -> bool:
    """Under the older dividend rule such an actual is not late: it is never applied."""
    announced = step.notice.announced
    is_older_rule = step.timing is Timing.SEVENTH
    return bool(is_older_rule and announced and announced > last_announcement(morning.calendar, step.due))


def _late(step: Step, first_possible: date, timing: Timing) -> Step:
    return step._replace(timing=timing, anchor=first_possible, late_from=first_possible)


def _put_late(morning: Morning, step: Step, why: str, owner: int | None = None) -> None:
    day = morning.day_of(step)
    morning.state.agenda.put(day, step, owner)
    if morning.settled(step) and is_held_already(step):
        morning.remark(
            "ignored", step.notice.code, step, "changes nothing: it was due before the ledger starts"
        )
    else:
        morning.remark("late", step.notice.code, step, f"{why}; it applies on {day}")


def is_held_already(step: Step) -> bool:
    """Whether the securities rows and prices of the ledger's first day hold such a step, if due by then."""
    notice = step.standing.notice if step.standing else step.notice
    return isinstance(notice, _HELD_ALREADY)


def _replace(morning: Morning, due: Due, first_possible: date | None) -> Due | None:
    """Takes back what the revised notice has not yet done. Returns the notice that stands, if any."""
    state, earlier = morning.state, due.revises
    while earlier and earlier.wake > due.wake:
        state.replaced.add(earlier.position)
        _remark_replaced(morning, earlier, due)
        earlier = earlier.revises
    if earlier is None:
        return None
    _forget(morning, state.stock(earlier.notice.code), earlier)
    waiting = [(day, step) for day, step in state.agenda.of(earlier.position) if not step.follows]
    if waiting and (first_possible is None or all(day >= first_possible for day, _ in waiting)):
        state.agenda.drop(earlier.position)
        _remark_replaced(morning, earlier, due)
        return waiting[0][1].standing
    if dividends.has_applied(morning, earlier):
        return earlier
    # One that was never to apply leaves nothing standing.
    step = _in_time(morning, earlier.position, earlier.notice)
    return earlier if step and not _misses_the_seventh(morning, step) else None


def _remark_replaced(morning: Morning, earlier: Due, due: Due) -> None:
    notice = earlier.notice
    cause = Step(Action.LIST, earlier.position, notice, Timing.ON_DATE, notice.date, notice.date)
    verb = "withdrawn" if isinstance(due.notice, n.Withdrawn) else "replaced"
    by = n.reference(due.notice, due.position)
    morning.remark("replaced", notice.code, cause, f"was {verb} by {by} before it applied")


def _revise(morning: Morning, due: Due, standing: Due, first_possible: date) -> None:
    """The original stands, so only the difference applies."""
    notice, old = due.notice, standing.notice
    action = ACTIONS[old.__class__]
    original = _in_time(morning, standing.position, old)
    was_due = original.due if original else old.date
    step = Step(action, due.position, notice, Timing.LATE, first_possible, was_due, first_possible, standing)
    why = f"comes after {n.reference(old, standing.position)} applied, which stands"
    withdrawn = isinstance(notice, n.Withdrawn)

    if action in (Action.CHANGE_SHARES, Action.ALLOT):
        step = step._replace(action=Action.CHANGE_SHARES, timing=Timing.LATE_MONTH_END)
    elif action in (Action.CREDIT, Action.CORRECT):
        step = step._replace(action=Action.CORRECT, timing=Timing.LATE_MONTH_END)
    elif action in (Action.LIFT, Action.INCLUDE, Action.REMOVE, Action.EXPEL) or (
        withdrawn and action is Action.LIST
    ):
        if withdrawn:
            morning.remark(
                "ignored", notice.code, step, f"{why}; record an inclusion or a removal to undo it"
            )
        return _schedule(morning, due.position, notice, first_possible)

    moved = (
        isinstance(old, _TIED_TO_DATE) and not withdrawn and _dated(morning, old) != _dated(morning, notice)
    )
    # A split whose new ex-date has passed as well stays a late one of new ratio / old ratio.
    if moved and (action is not Action.SPLIT or notice.date >= first_possible):
        undoing = n.Withdrawn(code=old.code, date=old.date, id=notice.id)
        # No later revision may take the undoing back, so the original owns it.
        _put_late(morning, step._replace(notice=undoing, follows=True), why, owner=standing.position)
        return _schedule(morning, due.position, notice, first_possible)

    own = _in_time(morning, due.position, notice)
    if own and own.due >= first_possible and (own.timing is Timing.AS_SET or step.timing is Timing.LATE):
        step = own._replace(action=step.action, standing=standing)
    _put_late(morning, step, why)
    if isinstance(notice, n.Listed) and isinstance(old, n.Listed) and notice.shares != old.shares:
        difference = step._replace(action=Action.CHANGE_SHARES, due=first_possible)
        _put_late(
            morning, _late(difference, first_possible, Timing.LATE_MONTH_END), f"{why}, with other shares"
        )
    return None


def _dated(morning: Morning, notice: n.Notice) -> date:
    return ex_date(morning.calendar, notice) if isinstance(notice, n.DividendNotice) else notice.date


def _heed(morning: Morning, stock: Stock, position: int, notice: n.Notice) -> None:
    state = morning.state
    match notice:
        case n.DividendDeclared():
            dividends.declare(morning, stock, notice)
        case n.Listed():
            stock.listing = notice
        case n.Delisted():
            stock.delisting = notice
            if notice.related:
                successor = state.stock(notice.related)
                successor.predecessors = tuple(sorted({*successor.predecessors, stock.code}))
            _retime_mergers(morning, stock)
        case n.Merged(related=str(related)):
            absorbed = state.stock(related)
            absorbed.absorbing_mergers[position] = notice
            if absorbed.delisted:
                step = Step(
                    Action.SURVIVE, position, notice, Timing.LATE, morning.day, morning.day, morning.day
                )
                state.agenda.put(morning.day, step._replace(follows=True))
        case n.Designated() if not (stock.lifted and stock.lifted >= notice.date):
            stock.designations[position] = Designation(notice)
        case n.WhenIssuedPeriodSet():
            stock.when_issued[position] = notice


def _forget(morning: Morning, stock: Stock, earlier: Due) -> None:
    state, notice = morning.state, earlier.notice
    stock.designations.pop(earlier.position, None)
    stock.when_issued.pop(earlier.position, None)
    match notice:
        case n.DividendDeclared():
            dividends.retract(morning, stock, notice)
        case n.Listed() if stock.listed != notice.date:
            stock.listing = None
            # Its predecessors stay only if a revision brings the listing back this same morning.
            for code in stock.predecessors:
                if (predecessor := state.stock(code)).delisted:
                    step = Step(
                        Action.DEPART, earlier.position, notice, Timing.ON_DATE, morning.day, morning.day
                    )
                    morning.signal(predecessor, step, Action.DEPART)
        case n.Delisted():
            stock.delisting = None
            if notice.related:
                successor = state.stock(notice.related)
                successor.predecessors = tuple(c for c in successor.predecessors if c != stock.code)
            _retime_mergers(morning, stock)
        case n.Merged(related=str(related)):
            state.stock(related).absorbing_mergers.pop(earlier.position, None)


def _retime_mergers(morning: Morning, absorbed: Stock) -> None:
    agenda = morning.state.agenda
    for position, merger in absorbed.absorbing_mergers.items():
        waiting = [step for _, step in agenda.of(position) if not step.follows]
        if waiting and not waiting[0].late_from:
            agenda.drop(position)
            _schedule(morning, position, merger, _first_possible(morning, merger.announced))
