"""Reweighting: a later weight file's holdings, carried from its date to the day on which it applies."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from math import prod

from ledger.calendar import DAY
from ledger.exact import ONE, Exact, times
from ledger.price_units import PRICE_SCALE
from projections.fold import hand_over, membership, successions, tokyo
from projections.fold.index_shares import median_scale, scale_for
from projections.fold.inputs import Reweighting
from projections.fold.joining import new_member
from projections.fold.places_since import (
    included_since,
    is_new_company,
    is_since,
    settle_places,
    still_waits,
    succeeded_since,
    successors_since,
)
from projections.fold.pre_open import PreOpen
from projections.fold.state import Index, State
from projections.fold.steps import Ruling
from projections.fold.stock import CAP, PastShares, Stock, Term
from projections.fold.units import VALUE_SCALE
from projections.fold.weight_files import (
    frozen_closes,
    implied_member,
    implied_scale,
    latest_closes,
    note_corrected_closes,
    rows_of,
    undoing,
)


def reweight(pre_open: PreOpen, reweighting: Reweighting) -> None:
    """Takes the holdings that a weight file implies, carried forward through the notices since its date."""
    state, (first_day, position, event) = pre_open.state, reweighting
    index = state.index(event.index)
    if index is None or index.ended:
        return
    cause = Ruling("reweight", position, event.date)
    carries = pre_open.inputs.edition_on(pre_open.day, position).carries_weight_files_forward
    rows = rows_of(pre_open, event.weights)
    closes = {stock.code: times(PRICE_SCALE, weight.price) for stock, weight, _ in rows if weight.price}
    latest = latest_closes(pre_open, position, event.date, first_day)
    note_corrected_closes(pre_open, event.date, latest)
    if carries:
        latest = {**latest, **frozen_closes(pre_open, position, event.date, first_day, closes)}
    value, before = times(VALUE_SCALE, event.market_value), _value_of(state, index)
    if event.scale_given:
        index.nominal = False
    elif carries:
        # The event has the ledger's own value at the closes, and in the scale, of the time of recording.
        for code in latest.keys() & closes.keys() - _taken_by_launch(pre_open, index, event.date, latest):
            then = state.stocks[code].as_on(event.date)
            value += ((then and then.index_shares.at(index.slot)) or 0) * (latest[code] - closes[code])
        value *= index.rescaled_since(event.date + DAY)
    closes |= latest
    holdings = {
        stock.code: value * share / closes[stock.code] for stock, _, share in rows if stock.code in closes
    }
    in_file = {stock.code for stock, _, _ in rows}
    index.file_scale = _scale_of_file(state, index, holdings, event.date)
    (_take_holdings if carries else _take_holdings_in_edition_1)(pre_open, index, holdings, in_file, cause)
    if event.scale_given and before:
        index.rescalings += ((pre_open.day, Fraction(_value_of(state, index)) / before),)


def _taken_by_launch(pre_open: PreOpen, index: Index, dated: date, closes: Mapping[str, int]) -> set[str]:
    """The stocks that a launch on that date implied from these same closes, and so kept at their value."""
    if index.launched != dated:
        return set()
    took = latest_closes(pre_open, index.position, dated, dated)
    return {code for code in took if took[code] == closes.get(code) and index.is_implied(code)}


def _scale_of_file(state: State, index: Index, holdings: Mapping[str, Exact], dated: date) -> Exact | None:
    stocks = (state.stocks[code] for code in holdings)
    then = (stock.as_it_was(stock.as_on(dated) or stock.as_past(dated)) for stock in stocks)
    scales = ((was, scale_for(index, was, holdings[was.code])) for was in then)
    return median_scale(index, ((was, scale) for was, scale in scales if scale is not None))


def _value_of(state: State, index: Index) -> Exact:
    stocks = (state.stocks[code] for code in index.members)
    return sum((stock.index_shares.at(index.slot) or 0) * state.price(stock) for stock in stocks)


def _take_holdings(
    pre_open: PreOpen, index: Index, holdings: Mapping[str, Exact], in_file: set[str], cause: Ruling
) -> None:
    """Leaves the index as it would be had the file applied at the close of its date."""
    state, dated = pre_open.state, cause.as_of or date.min
    settle_places(state, index, holdings, in_file, dated)

    for code in (code for one in state.departures.values() for code in one.succeeded_by):
        history = state.stocks[code].history
        if code not in in_file and (state.stocks[code].listed or date.max) <= dated:
            # So that another predecessor's late delisting does not bring it back.
            history.removed_on[index.name] = max(dated, history.removed_on.get(index.name, dated))

    joiners = []
    codes = dict.fromkeys([*holdings, *index.members, *successors_since(state, dated)])
    # Whether a delisted stock still waits may depend on whether another is a member, so those come last.
    for code in sorted(codes, key=lambda code: bool(state.stocks[code].delisted)):
        stock, member = state.stocks[code], index.members.get(code)
        is_new = is_new_company(stock, dated)
        if stock.delisted and not still_waits(pre_open, index, stock, dated):
            membership.set_member(pre_open, index, stock, None, cause)
        elif code in holdings and not (is_new or is_since(stock.history.removed_on, index, dated)):
            scale = _carried_scale(pre_open, index, stock, holdings[code], cause)
            implied = implied_member(pre_open, index, stock, scale, dated)
            if member and tokyo.was_half_in(index, stock, member, dated):
                # The file has the first half, which the second doubles.
                implied = implied._replace(phase=member.phase, scale=2 * scale)
            membership.set_member(pre_open, index, stock, implied, cause)
            if not member:
                hand_over.take_over_cap_ratio(pre_open, index, stock, dated)
        elif succeeded_since(state, index, stock, dated) or (
            member and included_since(state, index, stock, dated)
        ):
            if member and member.since <= dated and code not in in_file:
                # By the file it was out then, and so had lost its cap ratio.
                later = _cap_ratios_since(index, stock, dated)
                _forget_earlier_cap_ratios(index, stock, later)
                _keep_later_cap_ratios(index, stock, later)
                pre_open.update_shares(stock, cause)
            joiners.append(stock)
        elif member and member.phase and (is_new or code not in in_file):
            if member.as_of or member.since <= dated or successions.predecessors_of(state, stock):
                _drop(pre_open, index, stock, cause)
            else:
                joiners.append(stock)
    _rejoin(pre_open, index, joiners, cause)
    _end_waiting(pre_open, index, cause)


def _end_waiting(pre_open: PreOpen, parent: Index, cause: Ruling) -> None:
    """Gives a frozen index's waiting members their shares, if the file has given them some in the parent."""
    state = pre_open.state
    for index in state.indices:
        if index.parent is parent and index.rulebook.membership == "frozen" and not index.mirrors:
            for code, member in list(index.members.items()):
                if not member.phase and code in parent.members and parent.members[code].phase:
                    place = tokyo.in_parents_phase(pre_open, index, state.stocks[code], member, cause)
                    membership.set_member(pre_open, index, state.stocks[code], place, cause)


def _drop(pre_open: PreOpen, index: Index, stock: Stock, cause: Ruling) -> None:
    """Takes out a member that the file lacks. What has come to it since the file's date stays with it."""
    dated = cause.as_of or date.min
    later = _cap_ratios_since(index, stock, dated)
    membership.set_member(pre_open, index, stock, None, cause)
    _forget_earlier_cap_ratios(index, stock, later)
    if later:
        _keep_later_cap_ratios(index, stock, later)
    if waiting := tokyo.waiting_by_move_since(pre_open, index, stock, dated):
        membership.set_member(pre_open, index, stock, waiting, cause)


def _cap_ratios_since(index: Index, stock: Stock, dated: date) -> tuple[Term, ...]:
    return tuple(term for term in stock.history.terms.get(CAP + index.name, ()) if term.dated > dated)


def _forget_earlier_cap_ratios(index: Index, stock: Stock, later: tuple[Term, ...]) -> None:
    """Takes them out of the stock's past, from which the next late file would carry its holding."""
    history, until = stock.history, later[0].dated if later else date.max

    def uncapped(past: PastShares) -> PastShares:
        factors = tuple(one for one in past.factors if one[0] != CAP + index.name)
        return past._replace(factors=factors) if past.since < until else past

    history.past = list(map(uncapped, history.past))
    history.late_changes = [
        one._replace(before=uncapped(one.before), after=uncapped(one.after)) for one in history.late_changes
    ]


def _keep_later_cap_ratios(index: Index, stock: Stock, later: tuple[Term, ...]) -> None:
    terms = stock.history.terms[CAP + index.name] = Term(date.min, 0, ONE), *later
    stock.put_term(CAP + index.name, terms[-1].value)


def _rejoin(pre_open: PreOpen, index: Index, joiners: list[Stock], cause: Ruling) -> None:
    """Gives the stocks that joined after the file's date the holdings with which they would have joined."""
    earlier = {stock.code: index.members.get(stock.code) for stock in joiners}
    anew = [
        stock
        for stock in joiners
        if (member := earlier[stock.code]) is None or member.implied or index.nominal
    ]
    for stock in anew:
        index.members.pop(stock.code, None)
    members = {
        stock.code: new_member(pre_open, index, stock, cause) for stock in anew if stock.shares is not None
    }
    for stock in anew:
        old, new = earlier[stock.code], members.get(stock.code)
        member = new._replace(since=old.since, phase=old.phase) if old and new else new
        membership.set_member(pre_open, index, stock, member, cause)
        if member and not old:
            hand_over.take_over_cap_ratio(pre_open, index, stock, cause.as_of or date.min)


def _carried_scale(pre_open: PreOpen, index: Index, stock: Stock, shares: Exact, cause: Ruling) -> Exact:
    """The scale of a member that had these index shares at the close of the file's date."""
    dated, history = cause.as_of or date.min, stock.history
    then = stock.as_on(dated) or stock.as_past(dated)
    scale = implied_scale(pre_open, index, stock.as_it_was(then), shares, cause)

    # The file holds these already, though the ledger had them late.
    late = [one for one in history.late_changes if one.in_files_from <= dated < one.after.since]
    scale *= prod(undoing(index, stock, one) for one in late)
    if then.shares is not None or index.rulebook.weighting == "price_average":
        return scale

    def splits(after: date, through: date, ex_after: date = date.min) -> Exact:
        return prod(s.ratio for s in history.splits if after < s.applied <= through and s.ex_date > ex_after)

    # With no listed shares on record, counts are added to the holding itself until the day that they come.
    last = history.first_on_record or next(
        (past for past in history.past if past.since > dated and past.shares is not None),
        stock.as_past(pre_open.day),
    )
    through = last.since if last.shares is None else last.since - DAY
    units = scale * then.multiple * splits(dated, through)
    counts = [(issue.applied, issue.shares) for issue in history.issues]
    counts += [(one.after.since, -one.added) for one in late]
    # A late split does not multiply a count that was in new shares already.
    in_shares_of = {issue.applied: min(issue.dated, issue.applied) for issue in history.issues}
    for applied, count in () if index.nominal else counts:
        if dated < applied <= through:
            units += count * splits(applied, through, in_shares_of.get(applied, date.min))
    off_record = scale_for(index, stock.as_it_was(last._replace(shares=None)), 1)
    on_record = scale_for(index, stock.as_it_was(last), 1)
    if units <= 0 < shares:
        raise pre_open.refuse(cause, f"notices since then take away more shares than it gives {stock.code}")
    return Fraction(units) / last.multiple * (on_record or 0) / (off_record or 1)


def _take_holdings_in_edition_1(
    pre_open: PreOpen, index: Index, holdings: Mapping[str, Exact], in_file: set[str], cause: Ruling
) -> None:
    """Carries the file through splits, and through the shares and FFW of stocks that are on record."""
    state, dated = pre_open.state, cause.as_of or date.min
    for code, shares in holdings.items():
        stock = state.stocks[code]
        then = stock.as_on(dated) or PastShares(dated)
        if code in index.members or not (stock.delisted or then.index_shares.at(index.slot) is not None):
            was, now = stock.as_it_was(then).free_float, stock.free_float
            by_float = now is not None and was and index.rulebook.weighting == "free_float"
            growth = Fraction(now or 0) / (was or 1) if by_float else stock.split_ratio(after=dated)
            scale = implied_scale(pre_open, index, stock, shares * growth, cause)
            membership.set_member(
                pre_open, index, stock, implied_member(pre_open, index, stock, scale, dated), cause
            )
    for code, member in list(index.members.items()):
        if code not in in_file and member.since <= dated and member.phase:
            membership.set_member(pre_open, index, state.stocks[code], None, cause)
