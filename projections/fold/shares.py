"""Steps 1 to 3 for share counts: splits, allotments, spin-offs and all other changes."""

from datetime import date
from fractions import Fraction

from ledger.events import notices as n
from ledger.prices import PRICE_SCALE
from projections.fold.exact import SHARE_SCALE, Exact, half_up, times
from projections.fold.morning import Morning
from projections.fold.results import Effect
from projections.fold.state import Index, Stock
from projections.fold.steps import Action, Step

IMPLIED_SCALE = (
    "{code}'s holding in {index} is implied from a weight file, in no real scale, so a count of shares "
    "cannot be added to it. Import its securities row, or reweight with --market-value"
)

_UNLIKELY_GROWTH = 10


def split(morning: Morning, stock: Stock, step: Step) -> None:
    ratio = _ratio(step.notice) / _ratio(step.standing.notice if step.standing else None)
    ex_date = step.notice.date
    if ratio == 1:
        return
    stock.splits.append((ex_date, ratio))
    if morning.settled(step):
        return
    morning.check_memory(step, ex_date)
    if stock.shares is not None:
        # Shares notified from the ex-date on were counted in new shares already.
        new = sum(count for day, count in stock.issues if day >= ex_date) if step.late_from else 0
        _set_shares(morning, stock, step, int((stock.shares - new) * ratio) + new)
        stock.issues = [(day, int(count * ratio) if day < ex_date else count) for day, count in stock.issues]
    stock.multiple *= ratio
    if _is_cum_rights(morning, stock, step):
        morning.set_reference(stock, step, half_up(morning.state.price(stock), ratio))
    _restate(morning, stock, step, price=0)


def allot(morning: Morning, stock: Stock, step: Step) -> None:
    notice = step.notice
    assert isinstance(notice, n.AllottedToShareholders)
    if morning.settled(step):
        return
    new = stock.in_shares_now(notice.shares, notice.date)
    payment = times(PRICE_SCALE, Fraction(notice.price) / stock.split_ratio(after=notice.date))
    old: Exact | None = stock.shares
    if old is None:
        implied = _implied_indices(morning, stock, step)
        if not implied:
            return
        old = Fraction(stock.held_in(implied[0]) or 0, SHARE_SCALE)
    else:
        _set_shares(morning, stock, step, int(old) + new)
    _remember_issue(morning, stock, notice.date, new)
    stock.multiple *= Fraction(old + new) / old
    if _is_cum_rights(morning, stock, step):
        morning.set_reference(
            stock, step, half_up(morning.state.price(stock) * old + payment * new, old + new)
        )
    _restate(morning, stock, step, price=payment)


def spin_off(morning: Morning, stock: Stock, step: Step) -> None:
    if morning.settled(step):
        return
    handed_out = _handed_out(step.notice) - _handed_out(step.standing.notice if step.standing else None)
    value = half_up(handed_out, stock.split_ratio(after=step.notice.date))
    if _is_cum_rights(morning, stock, step):
        morning.set_reference(stock, step, morning.state.price(stock) - value)
    morning.touch(stock)
    morning.book(
        stock, step, value, [(0, -held * value, 0, 0) if held and value else None for held in stock.held]
    )
    _restate(morning, stock, step, price=0)


def catch_up(morning: Morning) -> None:
    """After a late step 1 or 2, counts the stock's previous value as if the notice had been in time."""
    for code, (step, held) in morning.caught_up.items():
        stock = morning.state.stocks[code]
        stock.caught_up += ((morning.day, held),)
        reference, previous = morning.state.price(stock), morning.previous_price(stock)
        effects: list[Effect | None] = []
        for slot, (before, after) in enumerate(zip(morning.before[code], stock.held, strict=False)):
            booked = [adjustment.effects[slot] for adjustment in morning.adjusted.get(code, ())]
            paid = sum(effect[1] for effect in booked if effect)
            difference = (after or 0) * reference - paid - (before or 0) * previous
            effects.append((0, 0, 0, difference) if difference else None)
        morning.book(stock, step, reference, effects)


def change_shares(morning: Morning, stock: Stock, step: Step) -> None:
    if morning.settled(step):
        return
    notice, old = step.notice, step.standing.notice if step.standing else None
    if old is None or old.date == notice.date:
        issues = [(notice.date, stock.in_shares_now(_count(notice) - _count(old), notice.date))]
    else:
        issues = [
            (x.date, stock.in_shares_now(sign * _count(x), x.date)) for sign, x in ((1, notice), (-1, old))
        ]
    count = sum(part for _, part in issues)
    if stock.shares is not None:
        _set_shares(morning, stock, step, stock.shares + count)
    else:
        for index in _implied_indices(morning, stock, step):
            member = index.members[stock.code]
            scale = member.scale + Fraction(count) / stock.multiple
            if scale <= 0:
                raise morning.refuse(
                    step, f"it takes away more shares than {index.name} holds of {stock.code}"
                )
            index.members[stock.code] = member._replace(scale=scale)
    for day, part in issues:
        _remember_issue(morning, stock, day, part)
    morning.restate(stock, step)


def _ratio(notice: n.Notice | None) -> Fraction:
    return notice.ratio if isinstance(notice, n.SharesMultiplied) else Fraction(1)


def _handed_out(notice: n.Notice | None) -> Exact:
    return times(PRICE_SCALE, notice.price) if isinstance(notice, n.SpunOff) else 0


def _count(notice: n.Notice | None) -> int:
    if isinstance(notice, n.SharesChanged):
        return notice.sign * notice.shares
    return notice.shares if isinstance(notice, n.AllottedToShareholders | n.Listed) else 0


def _set_shares(morning: Morning, stock: Stock, step: Step, shares: int) -> None:
    if shares <= 0:
        raise morning.refuse(
            step, f"{stock.code} has {stock.shares:,} listed shares and would have {shares:,}"
        )
    if step.action is not Action.SPLIT and stock.shares and shares >= _UNLIKELY_GROWTH * stock.shares:
        text = f"takes {stock.code} from {stock.shares:,} listed shares to {shares:,}. Check the count"
        morning.remark("warning", stock.code, step, text)
    stock.shares = shares


def _remember_issue(morning: Morning, stock: Stock, day: date, count: int) -> None:
    stock.issues = [issue for issue in stock.issues if issue[0] >= morning.forgotten or stock.shares is None]
    stock.issues.append((day, count))


def _is_cum_rights(morning: Morning, stock: Stock, step: Step) -> bool:
    """Whether the stock has a price, and that price dates from before the ex-date."""
    state = morning.state
    if not state.price(stock):
        return False
    return not step.late_from or state.priced_on.item(stock.slot) < step.notice.date.toordinal()


def _restate(morning: Morning, stock: Stock, step: Step, price: Exact) -> None:
    """Only a late step counts for a dividend that goes ex today: one in time leaves it per old share."""
    old = stock.held
    morning.restate(stock, step, price)
    if step.late_from:
        first, held = morning.caught_up.get(stock.code) or (step, morning.before[stock.code])
        grown = (
            times(shares, Fraction(after) / before) if shares and before and after else shares
            for shares, before, after in zip(held, old, stock.held, strict=False)
        )
        morning.caught_up[stock.code] = first, tuple(grown)


def _implied_indices(morning: Morning, stock: Stock, step: Step) -> list[Index]:
    """The indices in which a count of shares can be added to a stock that is not on record."""
    implied = [
        index
        for index in morning.state.indices
        if stock.code in index.members
        and index.members[stock.code].implied
        and not index.mirrors
        and index.rulebook.weighting in ("free_float", "market_cap")
    ]
    for index in implied:
        if index.nominal:
            raise morning.refuse(step, IMPLIED_SCALE.format(code=stock.code, index=index.name))
    if implied:
        morning.remark("assumed", stock.code, step, "counts in full, as the stock's FFW is not on record")
    else:
        morning.remark(
            "ignored", stock.code, step, "changes nothing: the stock's listed shares are not on record"
        )
    return implied
