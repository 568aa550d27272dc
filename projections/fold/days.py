"""The fold itself: one business day after another."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import count, zip_longest
from operator import attrgetter

from ledger.calendar import DAY
from ledger.events import Levels
from ledger.events import notices as n
from ledger.exact import Exact, times
from projections.fold import dividends, index_life, listings, membership, shares, terms
from projections.fold.basket import price_limbs
from projections.fold.inputs import Inputs
from projections.fold.pre_open import PreOpen
from projections.fold.price_slots import PriceSlots
from projections.fold.results import DayResult, IndexDay
from projections.fold.scheduling import admit, redate
from projections.fold.state import CannotApply, Index, State, Stock
from projections.fold.steps import Action, Step
from projections.fold.units import level, rescaled

_APPLY: dict[Action, Callable[[PreOpen, Stock, Step], None]] = {
    Action.LIST: listings.list_stock,
    Action.SPLIT: shares.split,
    Action.ALLOT: shares.allot,
    Action.SPIN_OFF: shares.spin_off,
    Action.CHANGE_SHARES: shares.change_shares,
    Action.CHANGE_TERM: terms.change_term,
    Action.LIFT: listings.lift,
    Action.DELIST: listings.delist,
    Action.ENTER: listings.enter,
    Action.REMOVE_DESIGNATED: listings.expel,
    Action.CREDIT_DIVIDEND: dividends.credit,
    Action.MINOR_ADJUSTMENT: dividends.correct,
}


def fold(inputs: Inputs, through: date, state: State | None = None) -> Iterator[DayResult]:
    """Each business day after the state's, up to `through`. It takes the state over and changes it."""
    state = state or State(inputs.first_day)
    notices = iter(inputs.notices(state.day))
    waking = next(notices, None)
    price_slots = PriceSlots(state)
    for day in inputs.calendars[-1][1].business_days(
        state.day + DAY if state.day else state.first_day, through
    ):
        edition, calendar = inputs.calendar_on(day)
        pre_open = PreOpen(state, day, calendar, inputs.dividend_cut)
        if edition != state.calendar_number:
            state.calendar_number = edition
            redate(pre_open)
        while waking and waking.visible_from <= day:
            admit(pre_open, waking)
            waking = next(notices, None)
        _adjust(pre_open, inputs)
        yield _close(pre_open, inputs, price_slots)


def _adjust(pre_open: PreOpen, inputs: Inputs) -> None:
    """All that happens before the open."""
    state, day = pre_open.state, pre_open.day
    for index in state.indices:
        rulebook = index.rulebook
        if not index.ended and rulebook.last_day and day > rulebook.last_day:
            index_life.end(pre_open, index)

    steps: dict[Action, list[Step]] = {}
    _take_steps(pre_open, steps)
    _apply(pre_open, steps, Action.LIST, Action.SPIN_OFF)
    shares.catch_up(pre_open)
    # Freezing drops factors, which is a change of step 3.
    for index in state.indices:
        if index.mirrors and index.rulebook.frozen_after and day > index.rulebook.frozen_after:
            index_life.freeze(pre_open, index)
    _apply(pre_open, steps, Action.CHANGE_SHARES, Action.DELIST)
    # A listing or a move that has just applied may have its consequence on the same day.
    while _take_steps(pre_open, steps) or any(action < Action.CREDIT_DIVIDEND for action in steps):
        _apply(pre_open, steps, Action.SUCCEED, Action.RECLASSIFY)
    membership.decide(pre_open)

    for reweighting in inputs.reweights:
        if state.day and state.day < reweighting.visible_from <= day:
            index_life.reweight(pre_open, reweighting)
    for index in state.indices:
        if day.month in index.rulebook.cap_months and day == pre_open.calendar.month_end(day):
            index_life.recap(pre_open, index)
    if inputs.amend:
        inputs.amend(pre_open)
    pre_open.commit()
    _apply(pre_open, steps, Action.CREDIT_DIVIDEND, Action.MINOR_ADJUSTMENT)


def _take_steps(pre_open: PreOpen, steps: dict[Action, list[Step]]) -> bool:
    taken = pre_open.state.agenda.pop(pre_open.day)
    for step in taken:
        steps.setdefault(step.action, []).append(step)
    return bool(taken)


def _apply(pre_open: PreOpen, steps: dict[Action, list[Step]], first: Action, last: Action) -> None:
    stock = pre_open.state.stock
    for action in sorted(steps):
        if first <= action <= last:
            apply = _APPLY.get(action, _signal)
            place = _additions_first if action is Action.CHANGE_SHARES else _BY_CONTENT
            for step in sorted(steps.pop(action), key=place):
                apply(pre_open, stock(step.notice.code), step)


# Within an action steps go by the notices' own content, so that the order of recording cannot matter.
# An actual sorts before its estimate, and so serves as that.
_BY_CONTENT = attrgetter("notice.code", "notice.date", "notice.kind")


def _additions_first(step: Step) -> tuple[str, date, str, int]:
    """Shares are added before any are taken away."""
    notice = step.notice
    if isinstance(notice, n.SharesChanged):
        return notice.code, date.min, "", -notice.sign * notice.shares
    return notice.code, notice.date, notice.kind, 0


def _signal(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    notice = step.notice
    if isinstance(notice, n.MembershipDecided) and not pre_open.state.index(notice.index):
        pre_open.remark("ignored", stock.code, step, f"changes nothing: {notice.index} is not launched yet")
    pre_open.signal(stock, step, step.action)


def _close(pre_open: PreOpen, inputs: Inputs, price_slots: PriceSlots) -> DayResult:
    state, day = pre_open.state, pre_open.day
    tax_rate = inputs.tax_rate_on(day)
    reference, priced_on = state.prices.copy(), state.priced_on.copy()
    suspended = day in pre_open.calendar.suspended
    prices = None if suspended else inputs.prices(day)
    quoted = price_slots.post(day, prices) if prices else reference[:0]

    limbs = price_limbs(state.prices)
    figures = []
    for index, (amount, paid, catch_up) in zip(state.indices, _totals(pre_open), strict=True):
        if not index.ended:
            previous = index.market_value + catch_up
            _adjust_bmv(pre_open, index, previous, amount, paid, tax_rate)
            index.market_value = index.basket.value(state.prices, limbs)
            figures.append(index_day(index, previous, amount, paid, tax_rate))
    for launch in inputs.launches:
        if launch.event.date == day:
            figures.append(index_day(index_life.launch(pre_open, launch), tax_rate=tax_rate))
    if state.watched:
        listings.watch_new_listings(state, day)

    state.day = day
    changed = [state.stocks[code] for code in pre_open.before]
    return DayResult(
        day, state, figures, pre_open.adjustments, pre_open.moves, pre_open.remarks, changed,
        pre_open.held_before, suspended, pre_open.previous_prices, reference, priced_on, quoted,
    )  # fmt: skip


def _totals(pre_open: PreOpen) -> list[tuple[Exact, Exact, Exact]]:
    """For each index: the amount, the dividends and the catch-up."""
    totals: list[tuple[Exact, Exact, Exact]] = [(0, 0, 0)] * len(pre_open.state.indices)
    for slot, column in enumerate(zip_longest(*(adjustment.effects for adjustment in pre_open.adjustments))):
        if effects := list(filter(None, column)):
            _, amounts, paid, catch_ups = zip(*effects, strict=True)
            totals[slot] = sum(amounts), sum(paid), sum(catch_ups)
    return totals


def _adjust_bmv(
    pre_open: PreOpen, index: Index, previous: Exact, amount: Exact, paid: Exact, tax_rate: Decimal
) -> None:
    if not (amount or paid):
        return
    if previous <= 0 or min(previous + amount, previous + amount - paid) <= 0:
        raise _emptied(pre_open, index)
    taken = 0, paid, paid - times(paid, tax_rate)
    price, total, net = (
        bmv if amount == part else rescaled(bmv, previous - part + amount, previous)
        for bmv, part in zip(index.bmv, taken, strict=True)
    )
    index.bmv = price, total, net


def _emptied(pre_open: PreOpen, index: Index) -> CannotApply:
    """Blames the adjustment that took the most."""
    taken = [
        (effect[2] - effect[1], at, adjustment.cause)
        for at, adjustment in zip(count(), pre_open.adjustments)
        if index.slot < len(adjustment.effects) and (effect := adjustment.effects[index.slot])
    ]
    what = "no value" if index.members else "no member"
    return pre_open.refuse(max(taken)[2], f"it leaves {index.name} with {what}")


def index_day(
    index: Index, previous: Exact = 0, amount: Exact = 0, paid: Exact = 0, tax_rate: Decimal = Decimal(0)
) -> IndexDay:
    value, base = index.market_value, index.rulebook.base_value
    price, total, net = index.bmv
    levels = Levels(
        price=level(value, price, base), total=level(value, total, base), net=level(value, net, base)
    )
    bmv = Levels(price=price, total=total, net=net)
    return IndexDay(index.name, value, len(index.members), levels, bmv, previous, amount, paid, tax_rate)
