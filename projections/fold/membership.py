"""Step 4: who joins and who leaves. Each kind of membership is one small function."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from ledger.events import Membership, Rulebook
from ledger.events import notices as n
from ledger.exact import ONE, Exact, times
from projections.fold import listings
from projections.fold.index_shares import holdings
from projections.fold.pre_open import PreOpen
from projections.fold.results import Effect, Move
from projections.fold.state import Index, Member, Stock
from projections.fold.steps import Action, Cause, Step
from projections.fold.terms import TOP_MARKETS

WAITING = Decimal(0)
HALF = Decimal("0.5")

Rule = Callable[[PreOpen, Index, Stock, Member | None, Step], Member | None]


def removes(rulebook: Rulebook, designation: n.Notice) -> bool:
    alerts_from = rulebook.alerts_remove_from
    return isinstance(designation, n.DesignatedForDelisting) or bool(
        alerts_from and designation.date >= alerts_from
    )


def passes_filter(pre_open: PreOpen, index: Index, stock: Stock, cause: Cause) -> bool:
    rulebook = index.rulebook
    lacks_sector = not stock.sector and (rulebook.sectors or rulebook.excluded_sectors)
    if lacks_sector or (rulebook.markets and not stock.market):
        what = "sector" if lacks_sector else "market"
        problem = (
            f"{index.name} goes by {what}, and that of {stock.code} is unknown. Import its securities row"
        )
        raise pre_open.refuse(cause, problem)
    return (
        stock.sector not in rulebook.excluded_sectors
        and (not rulebook.sectors or stock.sector in rulebook.sectors)
        and (not rulebook.markets or stock.market in rulebook.markets)
        and (stock.holding == "none" or not rulebook.excludes_holding_companies)
    )


def _selected(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    """Members chosen by the provider. The other kinds build on these rules."""
    notice, rulebook = step.notice, index.rulebook
    match step.action:
        case Action.SUCCEED if index.promised.pop(stock.code, None):
            return member or newcomer(pre_open, index, stock, step)
        case Action.INCLUDE if isinstance(notice, n.Included) and notice.index == index.name:
            if stock.delisted:
                raise pre_open.refuse(step, f"{stock.code} was delisted on {stock.delisted}")
            if not member and any(removes(rulebook, d.notice) for d in stock.designations.values()):
                text = f"brings {stock.code} into {index.name} though it is designated; withdraw it"
                pre_open.remark("warning", stock.code, step, text)
            return member._replace(phase=ONE) if member else newcomer(pre_open, index, stock, step)
        case Action.REMOVE if isinstance(notice, n.Removed) and notice.index == index.name:
            return None
        case Action.LEAVE_MOTHERS if member and rulebook.leaves_after_mothers:
            return None if member.since <= max(notice.date, index.launched) else member
        case Action.REMOVE_PHASED_OUT if "transition" in rulebook.factors:
            return None
        case Action.REMOVE_DESIGNATED if removes(rulebook, notice):
            return None
        case Action.REMOVE_DELISTED if stock.delisted and not listings.awaits_successor(
            pre_open.state, index, stock
        ):
            return None
    return member


def _section(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    """The First Section, and later those who list on Prime or move there."""
    match step.action:
        case Action.WAIT if not member and not stock.delisted:
            return newcomer(pre_open, index, stock, step, WAITING)
        case Action.ENTER if not (member and member.phase):
            # Either designation bars an entry, even an alert that would remove no member.
            if stock.market not in TOP_MARKETS or stock.delisted or stock.designations:
                return None
            if step.due <= index.launched and not index.by_rule:
                # The list of members at launch has the last word on entries that were due by then.
                return member
            in_halves = stock.large and isinstance(step.notice, n.Listed)
            return newcomer(pre_open, index, stock, step, HALF if in_halves else ONE)
        case Action.SECOND_HALF if member and member.phase == HALF:
            return member._replace(phase=ONE)
        case Action.LEAVE_FIRST_SECTION:
            return None
    return _selected(pre_open, index, stock, member, step)


def _frozen(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    """The parent's members of one day, and those who take them over."""
    assert index.parent
    match step.action:
        case Action.ENTER | Action.SECOND_HALF | Action.INCLUDE if member and member.phase != ONE:
            in_parent = index.parent.members.get(stock.code)
            if in_parent:
                member = member._replace(phase=in_parent.phase, scale=in_parent.scale)
            elif step.action is Action.ENTER and not member.phase:
                return None
        case Action.SURVIVE if (
            isinstance(step.notice, n.Merged) and step.notice.related and not stock.delisted
        ):
            if listings.was_member_until_delisted(index, pre_open.state.stock(step.notice.related)):
                return member or newcomer(pre_open, index, stock, step)
    return _selected(pre_open, index, stock, member, step)


_RULES: dict[Membership, Rule] = {"selected": _selected, "section": _section, "frozen": _frozen}


def newcomer(
    pre_open: PreOpen, index: Index, stock: Stock, cause: Cause, phase: Decimal = ONE
) -> Member | None:
    """The stock as a new member; None, with a warning, where its holding cannot be known."""
    weighting = index.rulebook.weighting
    if weighting == "parent":
        return Member(pre_open.day)
    if stock.shares is None:
        raise pre_open.refuse(
            cause, f"{stock.code} would join {index.name}, but has no securities row in force"
        )
    if not stock.transition and "transition" in index.rulebook.factors:
        stock.transition = ONE
        stock.terms.pop("transition", None)
    scale = Fraction(stock.unit) / stock.multiple if weighting == "price_average" else 1
    if not index.nominal:
        return Member(pre_open.day, phase, scale)
    if nominal := _nominal_scale(pre_open, index):
        return Member(pre_open.day, phase, scale * nominal, implied=True)
    text = f"would bring {stock.code} into {index.name}, whose holdings are in no real scale; use `reweight`"
    pre_open.remark("warning", stock.code, cause, text)
    return None


def _nominal_scale(pre_open: PreOpen, index: Index) -> Exact | None:
    """Implied shares per real share, as the median over the members that are on record."""
    stocks = pre_open.state.stocks
    averaged = index.rulebook.weighting == "price_average"
    scales = sorted(
        member.scale * Fraction(stocks[code].multiple) / stocks[code].unit if averaged else member.scale
        for code, member in index.members.items()
        if stocks[code].shares is not None
    )
    return scales[len(scales) // 2] if scales else None


def decide(pre_open: PreOpen) -> None:
    """Applies the day's signals to each stock, index by index, parents first."""
    state = pre_open.state
    for code in sorted(pre_open.signals):
        stock = state.stocks[code]
        steps = sorted(pre_open.signals[code], key=lambda step: (step.action, step.notice.date))
        for step in steps:
            for index in state.indices:
                if not (index.ended or index.mirrors or index.rulebook.membership == "filter"):
                    member = index.members.get(code)
                    rule = _RULES[index.rulebook.membership]
                    if (decided := rule(pre_open, index, stock, member, step)) != member:
                        _set(index, code, decided)
                        pre_open.deciding[index.slot] = step
        settle(pre_open, stock, steps[-1])
    pre_open.signals.clear()


def change(pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, cause: Cause) -> None:
    """Sets one membership outright."""
    _set(index, stock.code, member)
    settle(pre_open, stock, cause)


def _set(index: Index, code: str, member: Member | None) -> None:
    if member:
        index.members[code] = member
    else:
        index.members.pop(code, None)


def settle(pre_open: PreOpen, stock: Stock, cause: Cause) -> None:
    """Lets derived indices follow their parents, and books what joining, leaving or a new phase is worth."""
    state, causes = pre_open.state, pre_open.deciding
    for index in state.indices:
        if index.parent and not index.ended and (index.mirrors or index.rulebook.membership == "filter"):
            member = index.parent.members.get(stock.code)
            if not index.mirrors:
                stays = member and passes_filter(pre_open, index, stock, cause)
                member = (
                    index.members.get(stock.code) or newcomer(pre_open, index, stock, cause)
                    if stays
                    else None
                )
            _set(index, stock.code, member)
            causes[index.slot] = causes.get(index.parent.slot, cause)

    old = stock.held + (None,) * (len(state.indices) - len(stock.held))
    for index in state.indices:
        if old[index.slot] is not None and stock.code not in index.members:
            stock.caps.pop(index.name, None)
            stock.terms.pop(f"cap:{index.name}", None)
    pre_open.touch(stock)
    stock.held = holdings(state, stock)
    for index, before, after in zip(state.indices, old, stock.held, strict=True):
        if before != after:
            _snapshot(pre_open, index, stock, causes.get(index.slot, cause), before, after)
    causes.clear()


def _snapshot(
    pre_open: PreOpen, index: Index, stock: Stock, cause: Cause, before: Exact | None, after: Exact | None
) -> None:
    if before is None or after is None:
        pre_open.moves.append(Move(index.name, stock.code, before is None, cause))
    effect: Effect
    if after is None:
        price = pre_open.previous_price(stock)
        effect = _leaving(pre_open, index, stock, price)
    else:
        price = pre_open.state.price(stock)
        if after and not price:
            problem = f"{stock.code} would join {index.name}, but has no price before that day"
            raise pre_open.refuse(cause, f"{problem} (import one, or give its listing a base `price`)")
        change = after - (before or 0)
        effect = (change, change * price, 0, 0)
    effects: list[Effect | None] = [None] * len(pre_open.state.indices)
    effects[index.slot] = effect
    pre_open.snapshot(stock, cause, price, effects)


def _leaving(pre_open: PreOpen, index: Index, stock: Stock, price: int) -> Effect:
    """A leaver's amount is minus its value at the previous close, and nothing from steps 1 to 3."""
    at_close = pre_open.before[stock.code]
    shares = (at_close[index.slot] if index.slot < len(at_close) else None) or 0
    catch_up: Exact = 0
    for adjustment in pre_open.adjusted.get(stock.code, ()):
        if index.slot < len(adjustment.effects) and (effect := adjustment.effects[index.slot]):
            catch_up += effect[3]
            adjustment.effects[index.slot] = (0, 0, 0, effect[3]) if effect[3] else None
    return -shares, -(times(shares, price) + catch_up), 0, 0
