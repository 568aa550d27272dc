"""Step 3 for a stock's terms: its FFW, factors, sector, market and holding status."""

from datetime import date
from typing import Any

from ledger.events import notices as n
from ledger.exact import ONE
from ledger.market import RESTRUCTURING
from projections.fold.adjustment_days import Timing
from projections.fold.index_shares import is_implied
from projections.fold.pre_open import PreOpen
from projections.fold.state import Stock
from projections.fold.steps import Action, Step

TOP_MARKETS = ("first", "prime")
MOTHERS_MARKETS = ("mothers", "growth")
LISTED_TERMS = ("ffw", "sector", "market", "holding")

IMPLIED_FFW = (
    "{code}'s holding is implied from a weight file and its FFW so far is unknown, so the change has no "
    "size. Import its securities row, or reweight from a later file"
)

# Enough earlier values for several withdrawals in a row.
_KEPT = 4


def change_term(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """The value in force is that of the latest-dated notice which has applied and is not taken back."""
    notice, standing = step.notice, step.standing
    name, value = _term(standing.notice if standing and isinstance(notice, n.Withdrawn) else notice)
    if name in LISTED_TERMS and pre_open.settled(step):
        if isinstance(notice, n.MarketChanged) and notice.market == stock.market:
            # The securities row hides the market that it left, but not that its entry may be to come.
            _moved(pre_open, stock, step, "first" if notice.date == RESTRUCTURING else "mothers")
        return
    if stock.shares is None or name in ("liquidity", "transition"):
        _check_implied(pre_open, stock, step, name)

    old = _get(stock, name)
    history = stock.terms.setdefault(name, [(date.min, 0, old)])
    if standing:
        history[:] = [entry for entry in history if entry[1] != standing.position]
    if not isinstance(notice, n.Withdrawn):
        if history and history[-1][0] > notice.date:
            pre_open.remark(
                "ignored", stock.code, step, f"is ignored: one dated {history[-1][0]} has applied"
            )
        history.append((notice.date, step.position, value))
        history.sort(key=lambda entry: entry[0])
        del history[:-_KEPT]
    if not history:
        raise pre_open.refuse(step, "the value before it is too far back; record that value afresh")
    if standing and name == "market":
        _hand_over(pre_open, standing.position, step.position, history[-1][2])
    set_term(pre_open, stock, step, name, history[-1][2])


def _hand_over(pre_open: PreOpen, revised: int, revision: int, market: str) -> None:
    """Of what a revised move still had to come, the revision keeps that which its market brings as well."""
    agenda = pre_open.state.agenda
    waiting = agenda.of(revised)
    agenda.drop(revised)
    for day, step in waiting:
        if market in TOP_MARKETS if step.action is Action.ENTER else market not in MOTHERS_MARKETS:
            agenda.put(day, step, revision)


def set_term(pre_open: PreOpen, stock: Stock, step: Step, name: str, value: Any) -> None:
    old = _get(stock, name)
    if value == old:
        return
    if name.startswith("cap:"):
        stock.caps[name[4:]] = value
    else:
        setattr(stock, name, value)
    pre_open.restate(stock, step)
    if name == "market":
        _moved(pre_open, stock, step, old)
    if name in ("market", "sector", "holding"):
        pre_open.signal(stock, step, Action.RECLASSIFY)
    elif name == "transition" and not value:
        pre_open.signal(stock, step, Action.REMOVE_PHASED_OUT)


def _term(notice: n.Notice) -> tuple[str, Any]:
    match notice:
        case n.FreeFloatChanged():
            return "ffw", notice.ffw
        case n.LiquidityFactorSet():
            return "liquidity", notice.factor
        case n.TransitionFactorSet():
            return "transition", notice.factor
        case n.CapRatioSet():
            return f"cap:{notice.index}", notice.factor
        case n.SectorChanged():
            return "sector", notice.sector
        case n.HoldingChanged():
            return "holding", notice.holding
        case n.MarketChanged():
            return "market", notice.market
    raise AssertionError(f"{notice.kind} sets no term")


def _get(stock: Stock, name: str) -> Any:
    return stock.caps.get(name[4:], ONE) if name.startswith("cap:") else getattr(stock, name)


def _check_implied(pre_open: PreOpen, stock: Stock, step: Step, name: str) -> None:
    if not any(is_implied(index, stock.code) for index in pre_open.state.indices):
        return
    if name == "ffw":
        raise pre_open.refuse(step, IMPLIED_FFW.format(code=stock.code))
    if name not in LISTED_TERMS and name not in stock.terms:
        pre_open.remark("assumed", stock.code, step, "takes the factor within the weight file's holding as 1")


def _moved(pre_open: PreOpen, stock: Stock, step: Step, old: str) -> None:
    """Puts on the agenda the joining or leaving that a change of market brings."""
    notice, new = step.notice, stock.market
    moved = notice.date
    set_day = pre_open.day if isinstance(notice, n.Withdrawn) else notice.on
    enters = new in TOP_MARKETS and old not in TOP_MARKETS

    def follow(action: Action, timing: Timing) -> None:
        pre_open.follow(step, action, *((Timing.AS_SET, set_day) if set_day else (timing, moved)))

    if enters:
        follow(Action.ENTER, Timing.NEXT_MONTH_END)
        if pre_open.day < RESTRUCTURING:
            pre_open.signal(stock, step, Action.WAIT)
    elif old == "first" and new not in TOP_MARKETS and moved < RESTRUCTURING:
        follow(Action.LEAVE_FIRST_SECTION, Timing.ON_DATE)
    if old in MOTHERS_MARKETS and new not in MOTHERS_MARKETS and not isinstance(notice, n.Withdrawn):
        if enters:
            pre_open.follow(step, Action.LEAVE_MOTHERS, Timing.NEXT_OCTOBER, moved)
        else:
            follow(Action.LEAVE_MOTHERS, Timing.NEXT_OCTOBER)


def came_from_mothers(stock: Stock, step: Step) -> bool:
    earlier = [value for day, _, value in stock.terms.get("market", ()) if day < step.notice.date]
    return bool(earlier) and earlier[-1] == "mothers"
