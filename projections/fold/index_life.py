"""An index's own milestones: launch, reweighting, capping, freezing and its last day."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from ledger.events import IndexLaunched, IndexLaunchedFromWeights, Launch, Weight
from ledger.events import notices as n
from ledger.exact import ONE, Exact, times
from ledger.market import RESTRUCTURING
from ledger.prices import PRICE_SCALE
from projections.fold import listings, membership
from projections.fold.basket import price_limbs
from projections.fold.capping import cap_ratios
from projections.fold.index_shares import free_float, holdings, scale_for
from projections.fold.inputs import Launching, Reweighting
from projections.fold.pre_open import PreOpen
from projections.fold.results import Move
from projections.fold.state import Index, Member, Stock
from projections.fold.steps import Action, Ruling
from projections.fold.terms import TOP_MARKETS
from projections.fold.units import VALUE_SCALE, launch_bmv

# The market value, in yen, of an index launched from weights alone.
NOMINAL_VALUE = 10**12


def launch(pre_open: PreOpen, launching: Launching) -> Index:
    """Starts an index at the day's close."""
    state, (position, event) = pre_open.state, launching
    rulebook = event.rulebook
    cause = Ruling("launch", position, "a member at launch")
    parent = state.index(rulebook.parent)
    index = Index(rulebook, len(state.indices), position, pre_open.day, parent)
    index.mirrors = bool(parent and rulebook.frozen_after and pre_open.day <= rulebook.frozen_after)
    state.indices.append(index)

    index.members = _first_members(pre_open, index, event, cause)
    stocks = [state.stocks[code] for code in index.members]
    if unpriced := [s.code for s in stocks if not state.price(s) and index.members[s.code].phase]:
        more = f" and {len(unpriced) - 10:,} more" * (len(unpriced) > 10)
        problem = f"{', '.join(unpriced[:10])}{more} would be in {index.name}, but had no price by then"
        raise pre_open.refuse(cause, f"{problem}. Import their prices, or give the members without them")
    if rulebook.cap_months:
        _set_caps(pre_open, index, cause)
    for stock in stocks:
        pre_open.touch(stock)
        stock.held = holdings(state, stock)
        pre_open.moves.append(Move(index.name, stock.code, True, cause))
    pre_open.commit()

    index.market_value = index.basket.value(state.prices, price_limbs(state.prices))
    if not index.market_value:
        raise pre_open.refuse(
            cause, f"{index.name} would have no member with any value. Import securities first"
        )
    if event.levels:
        levels = event.levels.price, event.levels.total, event.levels.net
        price, total, net = (launch_bmv(index.market_value, rulebook.base_value, level) for level in levels)
        index.bmv = price, total, net
    else:
        assert parent
        index.bmv = parent.bmv
    return index


def _first_members(pre_open: PreOpen, index: Index, event: Launch, cause: Ruling) -> dict[str, Member]:
    state, parent = pre_open.state, index.parent
    if isinstance(event, IndexLaunchedFromWeights):
        return _implied_members(pre_open, index, event, cause)
    assert isinstance(event, IndexLaunched)
    if event.members is not None:
        chosen = [(state.stock(code), ONE) for code in event.members]
        for stock, _ in chosen:
            successor = listings.newly_listing_successor(state, stock)
            if stock.delisted and (not successor or successor.listed):
                raise pre_open.refuse(cause, f"{stock.code} was delisted on {stock.delisted}. Leave it out")
    elif parent and index.mirrors:
        index.nominal, index.promised = parent.nominal, dict(parent.promised)
        return dict(parent.members)
    elif parent:
        stocks = (state.stocks[code] for code in parent.members)
        chosen = [(stock, ONE) for stock in stocks if membership.passes_filter(pre_open, index, stock, cause)]
    else:
        index.by_rule = True
        chosen = _section_members(pre_open, index)
    members = {}
    for stock, phase in chosen:
        if member := membership.newcomer(pre_open, index, stock, cause, phase):
            members[stock.code] = member
        if stock.delisted and (successor := listings.newly_listing_successor(state, stock)):
            index.promised[successor.code] = (*index.promised.get(successor.code, ()), stock.code)
    return members


def _section_members(pre_open: PreOpen, index: Index) -> list[tuple[Stock, Decimal]]:
    state = pre_open.state
    entries = {step.notice.code: step.notice for _, _, step in state.agenda if step.action is Action.ENTER}
    chosen = []
    for stock in state.stocks.values():
        expelled = any(
            d.effective and membership.removes(index.rulebook, d.notice) for d in stock.designations.values()
        )
        if not stock.listed or stock.market not in TOP_MARKETS or expelled or not stock.transition:
            continue
        if stock.delisted:
            successor = listings.newly_listing_successor(state, stock)
            if not successor or successor.listed or not listings.succeeds_in(state, index, successor):
                continue
        entry = entries.get(stock.code)
        if entry is None or any(state.stocks[code].market in TOP_MARKETS for code in stock.predecessors):
            chosen.append((stock, ONE))
        elif isinstance(entry, n.MarketChanged) and pre_open.day < RESTRUCTURING:
            chosen.append((stock, membership.WAITING))
    return chosen


def _implied_members(
    pre_open: PreOpen, index: Index, event: IndexLaunchedFromWeights, cause: Ruling
) -> dict[str, Member]:
    index.nominal = event.market_value is None
    value = times(VALUE_SCALE, event.market_value or NOMINAL_VALUE)
    members = {}
    for stock, weight, share in _shares_of(pre_open, event.weights):
        # The fold's own price, so that a close corrected before publication keeps the file's weight.
        if weight.price and (price := pre_open.state.price(stock)):
            members[stock.code] = _implied(pre_open, index, stock, value * share / price, cause)
    return members


def _shares_of(pre_open: PreOpen, weights: Sequence[Weight]) -> list[tuple[Stock, Weight, Fraction]]:
    """Each row's stock and its share of the whole; the file names the stocks that are not on record."""
    total = sum(Fraction(weight.weight) for weight in weights)
    rows = []
    for weight in weights:
        stock = pre_open.state.stock(weight.code)
        if stock.shares is None and not stock.sector:
            pre_open.touch(stock)
            stock.name, stock.sector = weight.name, weight.sector
        rows.append((stock, weight, Fraction(weight.weight) / total))
    return rows


def _implied(pre_open: PreOpen, index: Index, stock: Stock, index_shares: Exact, cause: Ruling) -> Member:
    scale = scale_for(index, stock, index_shares)
    if scale is None and index_shares:
        raise pre_open.refuse(cause, f"{stock.code} has a weight, but an FFW or a factor of 0 on record")
    member = index.members.get(stock.code)
    return Member(member.since if member else pre_open.day, scale=scale or 0, implied=True)


def reweight(pre_open: PreOpen, reweighting: Reweighting) -> None:
    """Takes the holdings that a weight file implies, carried forward through the notices since its date."""
    state, event = pre_open.state, reweighting.event
    index = state.index(event.index)
    if index is None or index.ended:
        return
    cause = Ruling("reweight", reweighting.position, f"to the provider's weights of {event.date}")
    value = times(VALUE_SCALE, event.market_value)
    rows = _shares_of(pre_open, event.weights)
    if event.scale_given:
        index.nominal = False
    for stock, weight, share in rows:
        _, held, floated = stock.as_on(event.date) or (None, (), None)
        left_since = (
            index.slot < len(held) and held[index.slot] is not None and stock.code not in index.members
        )
        if weight.price and not left_since and not (stock.delisted and stock.code not in index.members):
            now = free_float(stock)
            by_float = now is not None and floated and index.rulebook.weighting == "free_float"
            growth = Fraction(now or 0) / (floated or 1) if by_float else stock.split_ratio(after=event.date)
            shares = value * share / times(PRICE_SCALE, weight.price) * growth
            membership.change(pre_open, index, stock, _implied(pre_open, index, stock, shares, cause), cause)
    in_file = {stock.code for stock, _, _ in rows}
    for code, member in list(index.members.items()):
        if code not in in_file and member.since <= event.date and member.phase:
            membership.change(pre_open, index, state.stocks[code], None, cause)


def recap(pre_open: PreOpen, index: Index) -> None:
    cause = Ruling("cap", index.position, "the rulebook's cap, set anew at this month-end")
    _set_caps(pre_open, index, cause)
    for code in index.members:
        pre_open.restate(pre_open.state.stocks[code], cause)


def _set_caps(pre_open: PreOpen, index: Index, cause: Ruling) -> None:
    state, cap = pre_open.state, index.rulebook.cap
    stocks = [state.stocks[code] for code in index.members]
    for stock in stocks:
        stock.caps.pop(index.name, None)
    if cap is None:
        return None
    ratios = cap_ratios({s.code: (holdings(state, s)[index.slot] or 0) * state.price(s) for s in stocks}, cap)
    if ratios is None:
        text = f"cannot hold {index.name} to its cap of {cap:%} with {len(stocks)} members, so it is uncapped"
        return pre_open.remark("warning", "", cause, text)
    for code, ratio in ratios.items():
        state.stocks[code].caps[index.name] = ratio
    return None


def freeze(pre_open: PreOpen, index: Index) -> None:
    """From now on the index keeps its own members, and its own factors."""
    index.mirrors = False
    cause = Ruling("freeze", index.position, "from here on without the parent's cap and transition factor")
    for code in index.members:
        stock = pre_open.state.stocks[code]
        if holdings(pre_open.state, stock) != stock.held:
            pre_open.restate(stock, cause)


def end(pre_open: PreOpen, index: Index) -> None:
    index.ended = True
    members, index.members = index.members, {}
    for code in members:
        stock = pre_open.state.stocks[code]
        pre_open.touch(stock)
        stock.held = holdings(pre_open.state, stock)
