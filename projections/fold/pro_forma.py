"""An index's members and their values as a review's decisions would leave them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from ledger.events import Rulebook
from ledger.exact import Exact
from projections.fold.index_shares import member_values, set_cap_ratios
from projections.fold.inputs import Inputs
from projections.fold.joining import new_member
from projections.fold.pre_open import PreOpen
from projections.fold.results import Remark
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
