"""The fold itself: one business day after another."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import count, zip_longest
from operator import attrgetter

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.events.indices import Levels
from projections.fold import dividends, launching, listings, membership, shares, terms
from projections.fold.admission import admit, redate
from projections.fold.basket import price_limbs
from projections.fold.board import Board
from projections.fold.exact import Exact, level, rescaled, times
from projections.fold.inputs import Inputs
from projections.fold.morning import Morning
from projections.fold.results import DayResult, IndexDay
from projections.fold.state import CannotApply, Index, State, Stock
from projections.fold.steps import Action, Step

_APPLY: dict[Action, Callable[[Morning, Stock, Step], None]] = {
    Action.LIST: listings.list_stock,
    Action.SPLIT: shares.split,
    Action.ALLOT: shares.allot,
    Action.SPIN_OFF: shares.spin_off,
    Action.CHANGE_SHARES: shares.change_shares,
    Action.CHANGE_TERM: terms.change_term,
    Action.LIFT: listings.lift,
    Action.DELIST: listings.delist,
    Action.ENTER: listings.enter,
    Action.EXPEL: listings.expel,
    Action.CREDIT: dividends.credit,
    Action.CORRECT: dividends.correct,
}


def fold(inputs: Inputs, through: date, state: State | None = None) -> Iterator[DayResult]:
    """Each business day after the state's, up to `through`. It takes the state over and changes it."""
    state = state or State(inputs.first_day)
    notices = iter(inputs.notices(state.day))
    waking = next(notices, None)
    board = Board(state)
    for day in inputs.calendars[-1][1].business_days(
        state.day + DAY if state.day else state.first_day, through
    ):
        edition, calendar = inputs.calendar_on(day)
        morning = Morning(state, day, calendar, inputs.dividend_cut)
        if edition != state.calendar_edition:
            state.calendar_edition = edition
            redate(morning)
        while waking and waking.wake <= day:
            admit(morning, waking)
            waking = next(notices, None)
        _adjust(morning, inputs)
        yield _close(morning, inputs, board)


def _adjust(morning: Morning, inputs: Inputs) -> None:
    """All that happens before the open."""
    state, day = morning.state, morning.day
    for index in state.indices:
        rulebook = index.rulebook
        if not index.ended and rulebook.last_day and day > rulebook.last_day:
            launching.end(morning, index)

    steps: dict[Action, list[Step]] = {}
    _take_steps(morning, steps)
    _apply(morning, steps, Action.LIST, Action.SPIN_OFF)
    shares.catch_up(morning)
    # Freezing drops factors, which is a change of step 3.
    for index in state.indices:
        if index.mirrors and index.rulebook.frozen_after and day > index.rulebook.frozen_after:
            launching.freeze(morning, index)
    _apply(morning, steps, Action.CHANGE_SHARES, Action.DELIST)
    # A listing or a move that has just applied may have its consequence on the same day.
    while _take_steps(morning, steps) or any(action < Action.CREDIT for action in steps):
        _apply(morning, steps, Action.SUCCEED, Action.RECLASSIFY)
    membership.decide(morning)

    for reweighting in inputs.reweights:
        if state.day and state.day < reweighting.wake <= day:
            launching.reweight(morning, reweighting)
    for index in state.indices:
        if day.month in index.rulebook.cap_months and day == morning.calendar.month_end(day):
            launching.recap(morning, index)
    if inputs.amend:
        inputs.amend(morning)
    morning.commit()
    _apply(morning, steps, Action.CREDIT, Action.CORRECT)


def _take_steps(morning: Morning, steps: dict[Action, list[Step]]) -> bool:
    taken = morning.state.agenda.pop(morning.day)
    for step in taken:
        steps.setdefault(step.action, []).append(step)
    return bool(taken)


def _apply(morning: Morning, steps: dict[Action, list[Step]], first: Action, last: Action) -> None:
    stock = morning.state.stock
    for action in sorted(steps):
        if first <= action <= last:
            apply = _APPLY.get(action, _signal)
            place = _additions_first if action is Action.CHANGE_SHARES else _BY_CONTENT
            for step in sorted(steps.pop(action), key=place):
                apply(morning, stock(step.notice.code), step)


# Within an action steps go by the notices' own content, so that the order of recording cannot matter.
# An actual sorts before its estimate, and so serves as that.
_BY_CONTENT = attrgetter("notice.code", "notice.date", "notice.kind")


def _additions_first(step: Step) -> tuple[str, date, str, int]:
    """Shares are added before any are taken away."""
    notice = step.notice
    if isinstance(notice, n.SharesChanged):
        return notice.code, date.min, "", -notice.sign * notice.shares
    return notice.code, notice.date, notice.kind, 0


def _signal(morning: Morning, stock: Stock, step: Step) -> None:
    notice = step.notice
    if isinstance(notice, n.MembershipDecided) and not morning.state.index(notice.index):
        morning.remark("ignored", stock.code, step, f"changes nothing: {notice.index} is not launched yet")
    morning.signal(stock, step, step.action)


def _close(morning: Morning, inputs: Inputs, board: Board) -> DayResult:
    state, day = morning.state, morning.day
    tax_rate = inputs.tax_rate_on(day)
    reference, priced_on = state.prices.copy(), state.priced_on.copy()
    suspended = day in morning.calendar.suspended
    prices = None if suspended else inputs.prices(day)
    quoted = board.post(day, prices) if prices else reference[:0]

    limbs = price_limbs(state.prices)
    figures = []
    for index, (amount, paid, catch_up) in zip(state.indices, _totals(morning), strict=True):
        if not index.ended:
            previous = index.market_value + catch_up
            _adjust_bmv(morning, index, previous, amount, paid, tax_rate)
            index.market_value = index.basket.value(state.prices, limbs)
            figures.append(index_day(index, previous, amount, paid, tax_rate))
    for launch in inputs.launches:
        if launch.event.date == day:
            figures.append(index_day(launching.launch(morning, launch), tax_rate=tax_rate))
    if state.watched:
        listings.watch_new_listings(state, day)

    state.day = day
    changed = [state.stocks[code] for code in morning.before]
    return DayResult(
        day, state, figures, morning.adjustments, morning.moves, morning.remarks, changed,
        morning.held_before, suspended, morning.previous_prices, reference, priced_on, quoted,
    )  # fmt: skip


def _totals(morning: Morning) -> list[tuple[Exact, Exact, Exact]]:
    """For each index: the amount, the dividends and the catch-up."""
    totals: list[tuple[Exact, Exact, Exact]] = [(0, 0, 0)] * len(morning.state.indices)
    for slot, column in enumerate(zip_longest(*(adjustment.effects for adjustment in morning.adjustments))):
        if effects := list(filter(None, column)):
            _, amounts, paid, catch_ups = zip(*effects, strict=True)
            totals[slot] = sum(amounts), sum(paid), sum(catch_ups)
    return totals


def _adjust_bmv(
    morning: Morning, index: Index, previous: Exact, amount: Exact, paid: Exact, tax_rate: Decimal
) -> None:
    if not (amount or paid):
        return
    if previous <= 0 or min(previous + amount, previous + amount - paid) <= 0:
        raise _emptied(morning, index)
    taken = 0, paid, paid - times(paid, tax_rate)
    price, total, net = (
        bmv if amount == part else rescaled(bmv, previous - part + amount, previous)
        for bmv, part in zip(index.bmv, taken, strict=True)
    )
    index.bmv = price, total, net


def _emptied(morning: Morning, index: Index) -> CannotApply:
    """Blames the adjustment that took the most."""
    taken = [
        (effect[2] - effect[1], at, adjustment.cause)
        for at, adjustment in zip(count(), morning.adjustments)
        if index.slot < len(adjustment.effects) and (effect := adjustment.effects[index.slot])
    ]
    what = "no value" if index.members else "no member"
    return morning.refuse(max(taken)[2], f"it leaves {index.name} with {what}")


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
