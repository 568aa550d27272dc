"""From a notice to the steps on the agenda: its adjustment day, lateness, revision and withdrawal."""

from datetime import date

from ledger.events import notices as n
from projections.fold import dividends
from projections.fold.adjustment_days import TIMINGS, Timing, adjustment_day, ex_date, last_announcement
from projections.fold.inputs import ScheduledNotice
from projections.fold.pre_open import PreOpen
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
    n.Designated: Action.REMOVE_DESIGNATED,
    n.DividendEstimated: Action.CREDIT_DIVIDEND,
    n.DividendDeclared: Action.MINOR_ADJUSTMENT,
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


def admit(pre_open: PreOpen, due: ScheduledNotice) -> None:
    state = pre_open.state
    _, position, notice, earliest, revises = due
    if position in state.replaced:
        state.replaced.remove(position)
        return
    first_possible = _first_possible(pre_open, earliest)
    standing = _replace(pre_open, due, first_possible) if revises else None
    if notice.__class__ in _HEEDED_KINDS:
        register_pending(pre_open, state.stock(notice.code), position, notice)
    if standing and first_possible:
        _revise(pre_open, due, standing, first_possible)
    else:
        _schedule(pre_open, position, notice, first_possible)


def redate(pre_open: PreOpen) -> None:
    """Moves every waiting step to its day under a changed calendar."""
    old, pre_open.state.agenda = pre_open.state.agenda, Agenda()
    for _, owner, step in old:
        pre_open.state.agenda.put(pre_open.day_of(step), step, owner)


def _first_possible(pre_open: PreOpen, earliest: date | None) -> date | None:
    if earliest and earliest > pre_open.state.first_day:
        return adjustment_day(pre_open.calendar, Timing.ON_DATE, earliest)
    return None


def _schedule(pre_open: PreOpen, position: int, notice: n.Notice, first_possible: date | None) -> None:
    step = _in_time(pre_open, position, notice)
    if step is None:
        return
    if _misses_the_seventh(pre_open, step):
        text = f"is not applied: it was announced less than 3 business days before {step.due}"
        pre_open.remark("ignored", notice.code, step, f"{text}, and carries no `on`")
    elif pre_open.settled(step) and is_held_already(step):
        pre_open.state.agenda.put(pre_open.day, step)
        if first_possible or not isinstance(notice, n.DividendNotice):
            text = f"changes nothing: it was due on {step.due}, by the ledger's first day of prices"
            pre_open.remark("ignored" if first_possible else "assumed", notice.code, step, text)
    elif first_possible and step.due < first_possible:
        waits = step.action in (Action.CHANGE_SHARES, Action.MINOR_ADJUSTMENT)
        step = _late(step, first_possible, Timing.LATE_MONTH_END if waits else Timing.LATE)
        if step.action is Action.CREDIT_DIVIDEND and isinstance(notice, n.DividendDeclared):
            # Too late to serve as the estimate: if one was credited, this corrects it.
            correction = _late(
                step._replace(action=Action.MINOR_ADJUSTMENT), first_possible, Timing.LATE_MONTH_END
            )
            pre_open.state.agenda.put(pre_open.day_of(correction), correction)
        _put_late(pre_open, step, f"was due on {step.due} but could not apply before {first_possible}")
    else:
        pre_open.state.agenda.put(step.due if step.due > pre_open.day else pre_open.day, step)


def _in_time(pre_open: PreOpen, position: int, notice: n.Notice) -> Step | None:
    action = ACTIONS.get(notice.__class__)
    if action is None:
        return None
    calendar = pre_open.calendar
    timing, anchor = TIMINGS.get(notice.__class__, Timing.ON_DATE), notice.date
    if isinstance(notice, n.DividendNotice):
        anchor = ex_date(calendar, notice)
        if action is Action.MINOR_ADJUSTMENT:
            announced = notice.announced or anchor
            if anchor < pre_open.dividend_cut:
                timing = Timing.SEVENTH
            elif announced < anchor and not notice.on:
                action, timing = Action.CREDIT_DIVIDEND, Timing.ON_EX_DATE
            else:
                timing, anchor = Timing.MONTH_END_AFTER, announced
    elif isinstance(notice, n.Merged) and notice.related:
        delisting = pre_open.state.stock(notice.related).delisting
        if delisting:
            timing, anchor = Timing.ABSORBED_DELISTS, delisting.date
    # On a listing or a move, `on` is the day of joining or leaving, which follows later.
    if notice.on and (notice.on < anchor or not isinstance(notice, n.Listed | n.MarketChanged)):
        timing, anchor = Timing.AS_SET, notice.on
    if action is Action.LIST and anchor < pre_open.state.first_day:
        return Step(action, position, notice, timing, anchor, anchor)
    return Step(action, position, notice, timing, anchor, adjustment_day(calendar, timing, anchor))


def _misses_the_seventh(pre_open: PreOpen, step: Step) -> bool:
    """Under the older dividend rule such an actual is not late: it is never applied."""
    announced = step.notice.announced
    is_older_rule = step.timing is Timing.SEVENTH
    return bool(is_older_rule and announced and announced > last_announcement(pre_open.calendar, step.due))


def _late(step: Step, first_possible: date, timing: Timing) -> Step:
    return step._replace(timing=timing, anchor=first_possible, late_from=first_possible)


def _put_late(pre_open: PreOpen, step: Step, why: str, owner: int | None = None) -> None:
    day = pre_open.day_of(step)
    pre_open.state.agenda.put(day, step, owner)
    if pre_open.settled(step) and is_held_already(step):
        pre_open.remark(
            "ignored", step.notice.code, step, "changes nothing: it was due before the ledger starts"
        )
    else:
        pre_open.remark("late", step.notice.code, step, f"{why}; it applies on {day}")


def is_held_already(step: Step) -> bool:
    """Whether the securities rows and prices of the ledger's first day hold such a step, if due by then."""
    notice = step.standing.notice if step.standing else step.notice
    return isinstance(notice, _HELD_ALREADY)


def _replace(pre_open: PreOpen, due: ScheduledNotice, first_possible: date | None) -> ScheduledNotice | None:
    """Takes back what the revised notice has not yet done. Returns the notice that stands, if any."""
    state, earlier = pre_open.state, due.revises
    while earlier and earlier.visible_from > due.visible_from:
        state.replaced.add(earlier.position)
        _remark_replaced(pre_open, earlier, due)
        earlier = earlier.revises
    if earlier is None:
        return None
    _forget(pre_open, state.stock(earlier.notice.code), earlier)
    waiting = [(day, step) for day, step in state.agenda.of(earlier.position) if not step.follows]
    if waiting and (first_possible is None or all(day >= first_possible for day, _ in waiting)):
        state.agenda.drop(earlier.position)
        _remark_replaced(pre_open, earlier, due)
        return waiting[0][1].standing
    if dividends.has_applied(pre_open, earlier):
        return earlier
    # One that was never to apply leaves nothing standing.
    step = _in_time(pre_open, earlier.position, earlier.notice)
    return earlier if step and not _misses_the_seventh(pre_open, step) else None


def _remark_replaced(pre_open: PreOpen, earlier: ScheduledNotice, due: ScheduledNotice) -> None:
    notice = earlier.notice
    cause = Step(Action.LIST, earlier.position, notice, Timing.ON_DATE, notice.date, notice.date)
    verb = "withdrawn" if isinstance(due.notice, n.Withdrawn) else "replaced"
    by = n.reference(due.notice, due.position)
    pre_open.remark("replaced", notice.code, cause, f"was {verb} by {by} before it applied")


def _revise(pre_open: PreOpen, due: ScheduledNotice, standing: ScheduledNotice, first_possible: date) -> None:
    """The original stands, so only the difference applies."""
    notice, old = due.notice, standing.notice
    action = ACTIONS[old.__class__]
    original = _in_time(pre_open, standing.position, old)
    was_due = original.due if original else old.date
    step = Step(action, due.position, notice, Timing.LATE, first_possible, was_due, first_possible, standing)
    why = f"comes after {n.reference(old, standing.position)} applied, which stands"
    withdrawn = isinstance(notice, n.Withdrawn)

    if action in (Action.CHANGE_SHARES, Action.ALLOT):
        step = step._replace(action=Action.CHANGE_SHARES, timing=Timing.LATE_MONTH_END)
    elif action in (Action.CREDIT_DIVIDEND, Action.MINOR_ADJUSTMENT):
        step = step._replace(action=Action.MINOR_ADJUSTMENT, timing=Timing.LATE_MONTH_END)
    elif action in (Action.LIFT, Action.INCLUDE, Action.REMOVE, Action.REMOVE_DESIGNATED) or (
        withdrawn and action is Action.LIST
    ):
        if withdrawn:
            pre_open.remark(
                "ignored", notice.code, step, f"{why}; record an inclusion or a removal to undo it"
            )
        return _schedule(pre_open, due.position, notice, first_possible)

    moved = (
        isinstance(old, _TIED_TO_DATE) and not withdrawn and _dated(pre_open, old) != _dated(pre_open, notice)
    )
    # A split whose new ex-date has passed as well stays a late one of new ratio / old ratio.
    if moved and (action is not Action.SPLIT or notice.date >= first_possible):
        undoing = n.Withdrawn(code=old.code, date=old.date, id=notice.id)
        # No later revision may take the undoing back, so the original owns it.
        _put_late(pre_open, step._replace(notice=undoing, follows=True), why, owner=standing.position)
        return _schedule(pre_open, due.position, notice, first_possible)

    own = _in_time(pre_open, due.position, notice)
    if own and own.due >= first_possible and (own.timing is Timing.AS_SET or step.timing is Timing.LATE):
        step = own._replace(action=step.action, standing=standing)
    _put_late(pre_open, step, why)
    if isinstance(notice, n.Listed) and isinstance(old, n.Listed) and notice.shares != old.shares:
        difference = step._replace(action=Action.CHANGE_SHARES, due=first_possible)
        _put_late(
            pre_open, _late(difference, first_possible, Timing.LATE_MONTH_END), f"{why}, with other shares"
        )
    return None


def _dated(pre_open: PreOpen, notice: n.Notice) -> date:
    return ex_date(pre_open.calendar, notice) if isinstance(notice, n.DividendNotice) else notice.date


def register_pending(pre_open: PreOpen, stock: Stock, position: int, notice: n.Notice) -> None:
    state = pre_open.state
    match notice:
        case n.DividendDeclared():
            dividends.declare(pre_open, stock, notice)
        case n.Listed():
            stock.listing = notice
        case n.Delisted():
            stock.delisting = notice
            if notice.related:
                successor = state.stock(notice.related)
                successor.predecessors = tuple(sorted({*successor.predecessors, stock.code}))
            _retime_mergers(pre_open, stock)
        case n.Merged(related=str(related)):
            absorbed = state.stock(related)
            absorbed.absorbing_mergers[position] = notice
            if absorbed.delisted:
                step = Step(
                    Action.SURVIVE, position, notice, Timing.LATE, pre_open.day, pre_open.day, pre_open.day
                )
                state.agenda.put(pre_open.day, step._replace(follows=True))
        case n.Designated() if not (stock.lifted and stock.lifted >= notice.date):
            stock.designations[position] = Designation(notice)
        case n.WhenIssuedPeriodSet():
            stock.when_issued[position] = notice


def _forget(pre_open: PreOpen, stock: Stock, earlier: ScheduledNotice) -> None:
    state, notice = pre_open.state, earlier.notice
    stock.designations.pop(earlier.position, None)
    stock.when_issued.pop(earlier.position, None)
    match notice:
        case n.DividendDeclared():
            dividends.retract(pre_open, stock, notice)
        case n.Listed() if stock.listed != notice.date:
            stock.listing = None
            # Its predecessors stay only if a revision brings the listing back this same morning.
            for code in stock.predecessors:
                if (predecessor := state.stock(code)).delisted:
                    step = Step(
                        Action.REMOVE_DELISTED,
                        earlier.position,
                        notice,
                        Timing.ON_DATE,
                        pre_open.day,
                        pre_open.day,
                    )
                    pre_open.signal(predecessor, step, Action.REMOVE_DELISTED)
        case n.Delisted():
            stock.delisting = None
            if notice.related:
                successor = state.stock(notice.related)
                successor.predecessors = tuple(c for c in successor.predecessors if c != stock.code)
            _retime_mergers(pre_open, stock)
        case n.Merged(related=str(related)):
            state.stock(related).absorbing_mergers.pop(earlier.position, None)


def _retime_mergers(pre_open: PreOpen, absorbed: Stock) -> None:
    agenda = pre_open.state.agenda
    for position, merger in absorbed.absorbing_mergers.items():
        waiting = [step for _, step in agenda.of(position) if not step.follows]
        if waiting and not waiting[0].late_from:
            agenda.drop(position)
            _schedule(pre_open, position, merger, _first_possible(pre_open, merger.announced))
