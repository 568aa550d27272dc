"""Steps 1 to 3 for share counts: splits, allotments, rights offerings, spin-offs and all other changes."""

from datetime import date
from fractions import Fraction

from ledger.events import notices as n
from ledger.exact import Exact, half_up, times
from ledger.prices import PRICE_SCALE
from projections.fold.pre_open import PreOpen
from projections.fold.results import Effect
from projections.fold.state import Index
from projections.fold.steps import Action, Step
from projections.fold.stock import IndexShares, Issue, PastSplit, Stock
from projections.fold.units import SHARE_SCALE
from projections.fold.weight_files import count_in_no_scale

_UNLIKELY_GROWTH = 10


def apply_split(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    ratio = _ratio(step.notice) / _ratio(step.standing.notice if step.standing else None)
    ex_date = step.notice.date
    if ratio == 1:
        return
    stock.history.splits.append(PastSplit(ex_date, ratio))
    if pre_open.is_due_by_first_day(step):
        return
    pre_open.check_memory(step, ex_date)
    if stock.shares is not None:
        # Shares notified from the ex-date on were counted in new shares already.
        new = sum(count for day, count in stock.history.issues if day >= ex_date) if step.late_from else 0
        _set_shares(pre_open, stock, step, int((stock.shares - new) * ratio) + new)
        stock.history.issues = [
            Issue(day, int(count * ratio) if day < ex_date else count) for day, count in stock.history.issues
        ]
    stock.multiple *= ratio
    if _is_cum_rights(pre_open, stock, step):
        pre_open.set_reference(stock, step, half_up(pre_open.state.price(stock), ratio))
    _update_shares(pre_open, stock, step, price=0)


def apply_allotment_or_rights_offering(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Adds the new shares at their payment price, and makes the reference price theoretical."""
    notice = step.notice
    assert isinstance(notice, n.AllottedToShareholders)
    if pre_open.is_due_by_first_day(step):
        return
    new = stock.in_shares_now(notice.shares, notice.date)
    payment = times(PRICE_SCALE, Fraction(notice.price) / stock.split_ratio(after=notice.date))
    old: Exact | None = stock.shares
    if old is None:
        implied = _implied_indices(pre_open, stock, step)
        if not implied:
            return
        old = Fraction(stock.index_shares.at(implied[0].slot) or 0, SHARE_SCALE)
    else:
        _set_shares(pre_open, stock, step, int(old) + new)
    _remember_issue(pre_open, stock, notice.date, new)
    stock.multiple *= Fraction(old + new) / old
    if _is_cum_rights(pre_open, stock, step):
        pre_open.set_reference(
            stock, step, half_up(pre_open.state.price(stock) * old + payment * new, old + new)
        )
    _update_shares(pre_open, stock, step, price=payment)


def apply_spin_off(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    if pre_open.is_due_by_first_day(step):
        return
    handed_out = _handed_out(step.notice) - _handed_out(step.standing.notice if step.standing else None)
    value = half_up(handed_out, stock.split_ratio(after=step.notice.date))
    if _is_cum_rights(pre_open, stock, step):
        pre_open.set_reference(stock, step, pre_open.state.price(stock) - value)
    pre_open.touch(stock)
    pre_open.add_adjustment(
        stock,
        step,
        value,
        [Effect(amount=-held * value) if held and value else None for held in stock.index_shares],
    )
    _update_shares(pre_open, stock, step, price=0)


def catch_up_with_late_notices(pre_open: PreOpen) -> None:
    """After a late step 1 or 2, counts the stock's previous value as if the notice had been in time."""
    for code, (step, held) in pre_open.caught_up.items():
        stock = pre_open.state.stocks[code]
        stock.history.caught_up[pre_open.day] = held
        reference, previous = pre_open.state.price(stock), pre_open.previous_price(stock)
        effects: list[Effect | None] = []
        for slot, (before, after) in enumerate(zip(pre_open.before[code], stock.index_shares, strict=False)):
            paid = sum(effect.amount for one in pre_open.adjusted.get(code, ()) if (effect := one.on(slot)))
            difference = (after or 0) * reference - paid - (before or 0) * previous
            effects.append(Effect(catch_up=difference) if difference else None)
        pre_open.add_adjustment(stock, step, reference, effects)


def apply_change_in_shares(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    if pre_open.is_due_by_first_day(step):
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
        _set_shares(pre_open, stock, step, stock.shares + count)
    else:
        for index in _implied_indices(pre_open, stock, step):
            member = index.members[stock.code]
            scale = member.scale + Fraction(count) / stock.multiple
            if scale <= 0:
                raise pre_open.refuse(
                    step, f"it takes away more shares than {index.name} holds of {stock.code}"
                )
            index.members[stock.code] = member._replace(scale=scale)
    for day, part in issues:
        _remember_issue(pre_open, stock, day, part)
    pre_open.update_shares(stock, step)


def _ratio(notice: n.Notice | None) -> Fraction:
    return notice.ratio if isinstance(notice, n.SharesMultiplied) else Fraction(1)


def _handed_out(notice: n.Notice | None) -> Exact:
    return times(PRICE_SCALE, notice.price) if isinstance(notice, n.SpunOff) else 0


def _count(notice: n.Notice | None) -> int:
    if isinstance(notice, n.SharesChanged):
        return notice.sign * notice.shares
    return notice.shares if isinstance(notice, n.AllottedToShareholders | n.Listed) else 0


def _set_shares(pre_open: PreOpen, stock: Stock, step: Step, shares: int) -> None:
    if shares <= 0:
        raise pre_open.refuse(
            step, f"{stock.code} has {stock.shares:,} listed shares and would have {shares:,}"
        )
    if step.action is not Action.SPLIT and stock.shares and shares >= _UNLIKELY_GROWTH * stock.shares:
        text = f"takes {stock.code} from {stock.shares:,} listed shares to {shares:,}. Check the count"
        pre_open.remark("warning", stock.code, step, text)
    stock.shares = shares


def _remember_issue(pre_open: PreOpen, stock: Stock, day: date, count: int) -> None:
    stock.history.issues = [
        issue for issue in stock.history.issues if issue.dated >= pre_open.forgotten or stock.shares is None
    ]
    stock.history.issues.append(Issue(day, count))


def _is_cum_rights(pre_open: PreOpen, stock: Stock, step: Step) -> bool:
    """Whether the stock has a price, and that price dates from before the ex-date."""
    state = pre_open.state
    if not state.price(stock):
        return False
    return not step.late_from or state.priced_on.item(stock.slot) < step.notice.date.toordinal()


def _update_shares(pre_open: PreOpen, stock: Stock, step: Step, price: Exact) -> None:
    """Updates the index shares. A dividend that goes ex today is per old share, unless the step is late."""
    old = stock.index_shares
    pre_open.update_shares(stock, step, price)
    if step.late_from:
        first, held = pre_open.caught_up.get(stock.code) or (step, pre_open.before[stock.code])
        grown = (
            times(shares, Fraction(after) / before) if shares and before and after else shares
            for shares, before, after in zip(held, old, stock.index_shares, strict=False)
        )
        pre_open.caught_up[stock.code] = first, IndexShares(grown)


def _implied_indices(pre_open: PreOpen, stock: Stock, step: Step) -> list[Index]:
    """The indices in which a count of shares can be added to a stock that is not on record."""
    implied = [
        index
        for index in pre_open.state.indices
        if stock.code in index.members
        and index.members[stock.code].implied
        and not index.mirrors
        and index.rulebook.weighting in ("free_float", "market_cap")
    ]
    for index in implied:
        if index.nominal:
            raise pre_open.refuse(step, count_in_no_scale(stock.code, index.name))
    if implied:
        pre_open.remark("assumed", stock.code, step, "counts in full, as the stock's FFW is not on record")
    else:
        pre_open.remark(
            "ignored", stock.code, step, "changes nothing: the stock's listed shares are not on record"
        )
    return implied
