"""Applies changes to a stock's terms: its FFW, factors, sector, market, holding status and trading unit."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from math import prod
from operator import attrgetter
from typing import Any

from ledger.events import notices as n
from ledger.exact import half_up, times
from ledger.price_units import PRICE_SCALE
from projections.fold import tokyo
from projections.fold.pre_open import PreOpen
from projections.fold.steps import Action, Step
from projections.fold.stock import CAP, FACTOR, Stock, Term
from projections.fold.weight_files import ffw_of_unknown_size, in_files_from, spare_implied_holdings

# The terms that a listing gives.
LISTED_TERMS = ("ffw", "sector", "market", "holding", "unit")
# Enough earlier values for several withdrawals in a row.
_KEPT = 4


def sets(name: str, column: str | None = None) -> Callable[[PreOpen, Stock, Step], None]:
    """The effect that gives the stock's attribute `name` the value in the notice's `column`."""
    value_of = attrgetter(column or name)
    return lambda pre_open, stock, step: change_term(pre_open, stock, step, name, value_of(step.subject))


def set_cap_ratio(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    assert isinstance(step.subject, n.CapRatioSet)
    change_term(pre_open, stock, step, CAP + step.subject.index, step.subject.factor)


def set_adjustment_factor(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Later splits and allotments multiply a factor, so it is kept for each share of the first day."""
    notice, state = step.subject, pre_open.state
    assert isinstance(notice, n.AdjustmentFactorSet)
    index = state.index(notice.index) if notice is step.notice else None
    if index and (index.rulebook.weighting != "price_average" or index.is_implied(stock.code)):
        raise pre_open.refuse(step, f"{stock.code} has no adjustment factor in {index.name}")
    if notice.price and not state.priced_on.item(stock.slot) and not any(stock.index_shares):
        pre_open.set_reference(stock, step, half_up(times(PRICE_SCALE, notice.price)))
    allotted = prod(one.growth for one in stock.history.ex_rights if one.ex_date > notice.date)
    per_share = Fraction(notice.factor) * stock.split_ratio(after=notice.date) * allotted / stock.multiple
    change_term(pre_open, stock, step, FACTOR + notice.index, str(per_share))


def change_term(pre_open: PreOpen, stock: Stock, step: Step, name: str, value: Any) -> None:
    """Puts in force the value of the latest-dated notice which has applied and is not taken back."""
    notice, standing = step.notice, step.standing
    if name in LISTED_TERMS and pre_open.is_due_by_first_day(step):
        if isinstance(notice, n.MarketChanged) and notice.market == stock.market:
            tokyo.follow_move_before_first_day(pre_open, stock, step)
        return
    if (stock.shares is None and not name.startswith(FACTOR)) or name in ("liquidity", "transition"):
        _check_implied(pre_open, stock, step, name)

    since = in_files_from(pre_open, stock, step)
    history = list(stock.history.terms.get(name, [Term(date.min, 0, stock.term(name))]))
    if standing:
        history = [term for term in history if term.position != standing.position]
        pre_open.revised_terms.add(standing.position)
    if not (isinstance(notice, n.Withdrawn) or _is_replaced_by_listing(pre_open, stock, notice)):
        if history and (later := history[-1].dated) > notice.date:
            pre_open.remark("ignored", stock.code, step, f"is ignored: one dated {later} has applied")
        new = Term(notice.date, step.position, value, min(since, pre_open.day) if step.late_from else None)
        # Of two with one date, a successor's own prevails over its predecessor's.
        history = [*history, new] if notice.code == stock.code else [new, *history]
        history = sorted(history, key=attrgetter("dated"))[-_KEPT:]
    if not history:
        raise pre_open.refuse(step, "the value before it is too far back; record that value afresh")
    stock.history.terms[name] = tuple(history)
    if standing and name == "market":
        tokyo.pass_move_to_revision(pre_open, standing.position, step.position, str(history[-1].value))
    set_term(pre_open, stock, step, name, history[-1].value, since)


def _is_replaced_by_listing(pre_open: PreOpen, stock: Stock, notice: n.Notice) -> bool:
    """Whether it is a predecessor's FFW from before its delisting, which this successor does not take."""
    if not (
        isinstance(notice, n.FreeFloatChanged) and pre_open.edition.successor_takes_over and stock.listed
    ):
        return False
    departure = pre_open.state.departures.get(notice.code)
    return bool(departure and notice.date < departure.notice.date <= stock.listed)


def set_term(
    pre_open: PreOpen, stock: Stock, step: Step, name: str, value: Any, since: date = date.max
) -> None:
    """Puts the value in force. Weight files dated `since` or later hold it already."""
    old = stock.term(name)
    if value == old:
        # A weight file or an inclusion may have given a delisted company a place since its last factor of 0.
        is_exit = name == "transition" and not value and not isinstance(step.notice, n.Withdrawn)
        is_gone = stock.delisted or (stock.delisting and stock.delisting.date <= pre_open.day)
        if is_exit and is_gone and pre_open.edition.successor_takes_over:
            pre_open.signal(stock, step, Action.REMOVE_PHASED_OUT)
        return
    before = stock.as_past(pre_open.day) if since < pre_open.day else None
    stock.put_term(name, value)
    if before:
        spare_implied_holdings(pre_open, stock, before, since)
    pre_open.update_shares(stock, step)
    if name == "market":
        tokyo.follow_move(pre_open, stock, step, old)
    if name in ("market", "sector", "holding"):
        pre_open.signal(stock, step, Action.RECLASSIFY)
    elif name == "transition" and not value:
        pre_open.signal(stock, step, Action.REMOVE_PHASED_OUT)


def _check_implied(pre_open: PreOpen, stock: Stock, step: Step, name: str) -> None:
    if not any(index.is_implied(stock.code) for index in pre_open.state.indices):
        return
    if name == "ffw":
        raise pre_open.refuse(step, ffw_of_unknown_size(stock.code))
    if name not in LISTED_TERMS and name not in stock.history.terms:
        pre_open.remark("assumed", stock.code, step, "takes the factor within the weight file's holding as 1")
