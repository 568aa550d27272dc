"""What follows a late split, allotment or spin-off: the level catches up with the drop that it showed."""

from datetime import date
from fractions import Fraction

from ledger.exact import Exact, times
from ledger.formatting import some
from projections.fold.pre_open import PreOpen
from projections.fold.results import Effect
from projections.fold.state import Index
from projections.fold.steps import Action, Step
from projections.fold.stock import FACTOR, IndexShares, Stock


def update_ex_rights_shares(pre_open: PreOpen, stock: Stock, step: Step, price: Exact | None) -> None:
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


def catch_up_with_late_notices(pre_open: PreOpen) -> None:
    """Counts each such stock's previous value as if its notice had been in time."""
    for code, (step, _) in pre_open.caught_up.items():
        stock = pre_open.state.stocks[code]
        if stock.former_until and code in pre_open.listings:
            # The previous value was another company's.
            continue
        reference, previous = pre_open.state.price(stock), pre_open.previous_price(stock)
        effects, without_drop = {}, _without_drop(pre_open, stock, step.notice.date)
        _remark_on_inexact(pre_open, stock, step, without_drop)
        for slot, (before, after) in enumerate(zip(pre_open.before[code], stock.index_shares, strict=False)):
            paid = sum(effect.amount for one in pre_open.adjusted.get(code, ()) if (effect := one.on(slot)))
            if difference := (after or 0) * reference - paid - (before or 0) * previous:
                effects[slot] = (
                    Effect(amount=difference) if slot in without_drop else Effect(catch_up=difference)
                )
        pre_open.add_adjustment(stock, step, reference, effects)
        for late, growth in pre_open.late_growth.get(code, ()):
            _spare_new_units(pre_open, stock, late, growth)
        stock.history.caught_up[pre_open.day] = pre_open.caught_up[code][1]


def _remark_on_inexact(pre_open: PreOpen, stock: Stock, first: Step, without_drop: set[int]) -> None:
    """Names the indices that took the stock between two late ex-dates, or capped it on its old shares."""
    capped = {
        i.slot for i in pre_open.state.indices if i.rulebook.cap or i.rulebook.sector_cap
    } & without_drop
    for step, code in pre_open.applied:
        if code == stock.code and step.late_from and Action.SPLIT <= step.action <= Action.SPIN_OFF:
            between = without_drop ^ _without_drop(pre_open, stock, step.notice.date)
            _doubt(pre_open, stock, step, between | capped if step is first else between)


def remark_on_moved_split(pre_open: PreOpen, stock: Stock, step: Step, was: date) -> None:
    """Names the indices that took or weighted the stock between a split's two past dates."""
    first, last = sorted((was, step.notice.date))
    slots = _without_drop(pre_open, stock, first) ^ _without_drop(pre_open, stock, last)
    for index in pre_open.state.indices:
        if (member := index.members.get(stock.code)) and member.as_of and first <= member.as_of < last:
            slots.add(index.slot)
    _doubt(pre_open, stock, step, slots)


def _doubt(pre_open: PreOpen, stock: Stock, step: Step, slots: set[int]) -> None:
    if names := [pre_open.state.indices[at].name for at in sorted(slots) if stock.index_shares.at(at)]:
        text = (
            f"comes after {stock.code} was taken into {some(names)} on other terms, which it "
            "cannot put wholly right. `levels --restated` shows the gap"
        )
        pre_open.remark("doubt", stock.code, step, text)


def _without_drop(pre_open: PreOpen, stock: Stock, ex_date: date) -> set[int]:
    """The slots of the indices that took the stock only after its first ex-rights close."""
    traded = pre_open.first_close(stock, ex_date)
    if not (traded and (then := stock.as_on(traded))):
        return set()

    def came_later(index: Index) -> bool:
        if index.mirrors and index.parent:
            return came_later(index.parent)
        edition = pre_open.inputs.edition_on(pre_open.day, index.position)
        was_held = index.launched < traded and then.index_shares.at(index.slot)
        return edition.catches_up_only_with_a_drop and not was_held

    return {index.slot for index in pre_open.state.indices if came_later(index)}


def _spare_new_units(pre_open: PreOpen, stock: Stock, step: Step, growth: Exact) -> None:
    """Takes the growth back out of a price average's units and factors that were given in new shares."""
    ex_date, by = step.notice.date, 1 / Fraction(growth)
    traded, without_drop = pre_open.first_close(stock, ex_date), _without_drop(pre_open, stock, ex_date)
    rejoined_after = traded if traded and pre_open.edition.catches_up_only_with_a_drop else date.max
    for index in pre_open.state.indices:
        member = index.members.get(stock.code)
        # A weight file's holding has been spared already.
        if index.rulebook.weighting != "price_average" or (member and member.as_of):
            continue
        if stock.adjustment_factors.get(index.name) and not (member and member.implied):
            scale_factors(stock, index, by, ex_date, date.max, with_first=index.slot in without_drop)
        elif member and (index.slot in without_drop or member.since > rejoined_after):
            index.members[stock.code] = member._replace(scale=member.scale * by)
    update_ex_rights_shares(pre_open, stock, step, None)


def scale_factors(
    stock: Stock, index: Index, by: Exact, since: date, before: date, *, with_first: bool
) -> None:
    """Multiplies the stock's adjustment factors of that span of dates, and perhaps that of the launch."""
    name = FACTOR + index.name

    def scaled(dated: date, factor: object) -> str:
        is_affected = with_first if dated == date.min else since <= dated < before
        return str(Fraction(str(factor)) * by) if factor and is_affected else str(factor)

    if terms := stock.history.terms.get(name):
        terms = stock.history.terms[name] = tuple(t._replace(value=scaled(t.dated, t.value)) for t in terms)
    stock.put_term(name, terms[-1].value if terms else scaled(date.min, stock.term(name)))
