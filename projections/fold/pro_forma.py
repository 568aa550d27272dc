"""An index's members and their values as a review's decisions would leave them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from ledger.events import Rulebook
from ledger.exact import Exact
from projections.fold.index_shares import member_values, set_cap_ratios
from projections.fold.inputs import Inputs
from projections.fold.joining import new_member, passes_filter
from projections.fold.own_reviews import carry_out
from projections.fold.pre_open import PreOpen
from projections.fold.ranking import Ranking, rank
from projections.fold.remarks import Remark
from projections.fold.state import Index, State
from projections.fold.steps import Ruling


class Change(NamedTuple):
    """What a review does to a stock. `terms` holds new values by name, such as "ffw"."""

    code: str
    terms: Mapping[str, Decimal]
    joins: bool
    leaves: bool


class ProFormaIndex(NamedTuple):
    """Members' values before and after. `cap_ratios` is None where too few stocks cannot meet the cap."""

    before: dict[str, Exact]
    after: dict[str, Exact]
    cap_ratios: dict[str, Decimal] | None
    implied: int
    remarks: list[Remark]


def try_changes(
    state: State, inputs: Inputs, rulebook: Rulebook, changes: Iterable[Change], cap: Decimal | None
) -> ProFormaIndex:
    """Tries the changes on a copy of the state, at its prices. With no `cap` the ratios stay as they are."""
    state, day = state.copy(), state.day or state.first_day
    index = state.index(rulebook.name)
    if index is None:
        state.indices.append(index := Index(rulebook, len(state.indices), 0, day))
    before, pre_open = member_values(state, index), PreOpen(state, day, inputs)
    for code, terms, joins, leaves in changes:
        stock = state.stocks[code]
        for name, value in terms.items():
            setattr(stock, name, value)
        if leaves:
            del index.members[code]
        elif joins and (member := new_member(pre_open, index, stock, Ruling("review", 0))):
            index.members[code] = member
    ratios = {} if cap is None else set_cap_ratios(state, index, cap)
    implied = sum(member.implied for member in index.members.values())
    return ProFormaIndex(before, member_values(state, index), ratios, implied, pre_open.remarks)


def try_review(state: State, inputs: Inputs, name: str) -> tuple[Ranking, ProFormaIndex]:
    """A ranked index's review at the state's close, and what carrying it out at those prices would leave."""
    state = state.copy()
    index, pre_open = state.index(name), PreOpen(state, state.day or state.first_day, inputs)
    assert index
    before, ranking = member_values(state, index), rank(pre_open, index, Ruling("review", index.position))
    carry_out(pre_open, index, ranking.picks)
    ratios = {code: ratio for code in index.members if (ratio := state.stocks[code].caps.get(name))}
    return ranking, ProFormaIndex(before, member_values(state, index), ratios, 0, pre_open.remarks)


def without_members(state: State, inputs: Inputs, filters: Iterable[Rulebook]) -> list[str]:
    """The names of those filters on a parent that would have no member of any value at this close."""
    pre_open, cause, empty = PreOpen(state, state.day or state.first_day, inputs), Ruling("launch", 0), []
    for rulebook in filters:
        parent = state.index(rulebook.parent)
        assert parent
        index = Index(rulebook, len(state.indices), 0, pre_open.day, parent)
        held = (
            stock for code in parent.members if (stock := state.stocks[code]).index_shares.at(parent.slot)
        )
        # With no size classes at all it is the launch that says so.
        is_classed = pre_open.size_classes if rulebook.sizes else True
        if is_classed and not any(passes_filter(pre_open, index, stock, cause) for stock in held):
            empty.append(rulebook.name)
    return empty
