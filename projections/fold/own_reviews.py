"""A rulebook's own review, second half: its timing, and the holdings that it sets."""

from collections import Counter
from fractions import Fraction

from ledger.calendar import DAY
from ledger.exact import Exact
from projections.fold.capping import capped_weights
from projections.fold.index_shares import first_scale, index_shares_of, set_cap_ratios
from projections.fold.joining import stays_eligible
from projections.fold.membership import update_membership
from projections.fold.pre_open import PreOpen
from projections.fold.ranking import Ranking, is_leaving, rank
from projections.fold.state import Index, Member, Picks
from projections.fold.steps import Ruling
from projections.fold.stock import CAP
from projections.fold.units import SHARE_SCALE, VALUE_SCALE
from projections.fold.weight_files import NOMINAL_VALUE


def rank_at_month_start(pre_open: PreOpen) -> None:
    """On a review month's first day, ranks on the last close, before anything of today has happened.

    Only now is it certain which day ended the month before.
    """
    state = pre_open.state
    if not state.day or state.day.month == pre_open.day.month:
        return
    for index in state.indices:
        selection = index.rulebook.selection
        if selection and not index.ended and pre_open.day.month in selection.months:
            # The last review still waits if its day has become a holiday.
            index.overdue_picks = index.picks
            cause = Ruling("review", index.position, state.day)
            ranking = rank(PreOpen(state, state.day, pre_open.inputs), index, cause)
            _remark_on(pre_open, index, ranking, cause)
            index.picks = ranking.picks


def apply_reviews(pre_open: PreOpen, index: Index) -> None:
    if index.overdue_picks:
        carry_out(pre_open, index, index.overdue_picks)
    index.overdue_picks = None
    if index.picks and pre_open.day >= pre_open.calendar.month_end(index.picks.base_date, 1):
        picks, index.picks = index.picks, None
        carry_out(pre_open, index, picks)


def first_members(pre_open: PreOpen, index: Index, cause: Ruling) -> None:
    """Ranks and weights at the close of the launch day."""
    ranking = rank(pre_open, index, cause)
    if not ranking.picks.figures:
        raise pre_open.refuse(cause, f"no stock is eligible for {index.name}{_lacking(ranking)}")
    _remark_on(pre_open, index, ranking, cause)
    _take(pre_open, index, ranking.picks.figures, NOMINAL_VALUE * VALUE_SCALE, cause)


def carry_out(pre_open: PreOpen, index: Index, picks: Picks) -> None:
    """Gives the index the picks that are still eligible, weighted at the state's prices."""
    state, cause = pre_open.state, Ruling("review", index.position, picks.base_date)
    figures = {}
    for code, figure in () if index.ended else picks.figures.items():
        stock = state.stocks[code]
        is_the_same = not (stock.former_until and stock.listed and stock.listed > picks.base_date)
        was_removed = stock.history.removed_on.get(index.name, picks.base_date) > picks.base_date
        is_in = is_the_same and not was_removed and not is_leaving(index, stock)
        if is_in and stays_eligible(pre_open, index, stock, cause):
            figures[code] = figure
    if not figures:
        if not index.ended:
            pre_open.remark("warning", "", cause, f"finds no stock for {index.name}, which keeps its members")
        return
    pre_open.reviews.append((index.name, picks))
    before = [state.stocks[code] for code in index.members]
    value = sum((stock.index_shares.at(index.slot) or 0) * state.price(stock) for stock in before)
    for stock in before:
        stock.caps.pop(index.name, None)
        if stock.history.terms:
            stock.history.terms.pop(CAP + index.name, None)
    old = index.members
    _take(pre_open, index, figures, value or NOMINAL_VALUE * VALUE_SCALE, cause)
    for code in sorted(old.keys() | index.members.keys()):
        stock = state.stocks[code]
        if index_shares_of(state, stock) != stock.index_shares:
            update_membership(pre_open, stock, cause)


def _take(pre_open: PreOpen, index: Index, figures: dict[str, Exact], value: Exact, cause: Ruling) -> None:
    """Sets the members and the caps. Holdings that the review fixes come to `value` in all."""
    state, rulebook, old = pre_open.state, index.rulebook, index.members
    if not rulebook.fixes_holdings:
        index.members = {
            code: old.get(code) or Member(pre_open.day, scale=first_scale(index, state.stocks[code]))
            for code in figures
        }
        if (rulebook.cap or rulebook.sector_cap) and set_cap_ratios(state, index, rulebook.cap) is None:
            warn_of_caps(pre_open, index, cause)
        return
    sectors = {code: state.stocks[code].sector for code in figures}
    weights = capped_weights(figures, rulebook.cap, sectors, rulebook.sector_cap)
    # The day of the closes, by which a late split knows that these holdings are in new shares already.
    priced, index.members = pre_open.day if cause.kind == "launch" else pre_open.day - DAY, {}
    for code, weight in (weights or capped_weights(figures, None, sectors, None) or {}).items():
        stock = state.stocks[code]
        scale = Fraction(value * weight.numerator, weight.denominator * state.price(stock) * SHARE_SCALE)
        since = old[code].since if code in old else pre_open.day
        index.members[code] = Member(since, scale=scale / stock.multiple, as_of=priced)
    if weights is None:
        warn_of_caps(pre_open, index, cause)


def warn_of_caps(pre_open: PreOpen, index: Index, cause: Ruling) -> None:
    rulebook = index.rulebook
    named = ("cap", rulebook.cap), ("sector cap", rulebook.sector_cap)
    caps = " and ".join(f"{name} of {cap:%}" for name, cap in named if cap)
    text = f"cannot hold {index.name} to its {caps} with {len(index.members)} members, so it is uncapped"
    pre_open.remark("warning", "", cause, text)


def _lacking(ranking: Ranking) -> str:
    lacks = Counter(
        one.measure or one.test for one in ranking.excluded.values() if one.test in ("missing", "shares")
    )
    return "".join(f"; {count:,} have no {name}" for name, count in lacks.most_common())


def _remark_on(pre_open: PreOpen, index: Index, ranking: Ranking, cause: Ruling) -> None:
    """Stops the close if most of the universe lacks its data: most likely a file has not come."""
    assert index.rulebook.selection
    count, eligible = index.rulebook.selection.count or 0, len(ranking.ranks)
    missing = sum(one.test == "missing" for one in ranking.excluded.values())
    measured = sum(one.test in ("least", "most", "positive") for one in ranking.excluded.values()) + eligible
    text = f"finds {eligible:,} eligible for {index.name} on {ranking.picks.base_date}"
    if missing > measured:
        pre_open.remark("warning", "", cause, f"{text}{_lacking(ranking)}. Import what is missing")
    elif eligible < count:
        pre_open.remark("doubt", "", cause, f"{text}, short of its {count:,}{_lacking(ranking)}")
