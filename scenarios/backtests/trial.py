"""One run of a rulebook through the fold: its levels, its reviews and what its trading would have cost."""

import datetime as dt
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from attrs import evolve

from ledger.calendar import DAY
from ledger.events import IndexLaunchedFromWeights, Launch
from ledger.events import notices as n
from ledger.exact import ONE, UNROUNDED, Exact, quotient, rounded, times, total
from ledger.formatting import some, the_rest
from ledger.market import Variant
from ledger.refusals import Refusal
from projections.fold import (
    CannotApply,
    DayResult,
    Index,
    IndexDay,
    Inputs,
    Launching,
    NoticeStream,
    Remark,
    State,
    fold,
    is_of_a_dividend,
    level,
)
from projections.marks import doubtful_prices
from projections.notes import warning
from projections.views import Snapshot

_DIVIDENDS = n.DividendEstimated.kind, n.DividendDeclared.kind
_NOTES_SHOWN = 5
# Of weights, turnover and returns.
_DECIMALS = 10


class BacktestRow(NamedTuple):
    """A day of one variant. `after_costs` is the level less what all trading so far has cost."""

    date: dt.date
    level: Decimal
    after_costs: Decimal
    parent_level: Decimal | None
    constituents: int
    variant: str


class BacktestReviewRow(NamedTuple):
    """The launch or a review. `turnover` is one-way, of all that morning's changes, at reference prices."""

    date: dt.date
    base_date: dt.date
    constituents: int
    joiners: int
    leavers: int
    turnover: Decimal | None


class BacktestMemberRow(NamedTuple):
    """A stock at the launch or a review, where `decision` is add, keep or remove."""

    date: dt.date
    code: str
    name: str
    decision: str
    weight: Decimal


class BacktestSummaryRow(NamedTuple):
    """Returns over the whole span, as fractions of 1. `turnover` is one-way, for a year."""

    variant: str
    first: dt.date
    last: dt.date
    level: Decimal
    index_return: Decimal
    return_after_costs: Decimal
    parent_return: Decimal | None
    turnover: Decimal
    reviews: int


class Trial:
    """The run, made as it is created. `cost` is a fraction of each yen that is bought or sold."""

    def __init__(
        self,
        snapshot: Snapshot,
        launch: Launch,
        variants: tuple[Variant, ...],
        end: dt.date,
        cost: Decimal,
        check: Callable[[], None],
    ) -> None:
        self.launch, self.variants, self.cost, self.position = launch, variants, cost, snapshot.position
        self.levels: list[BacktestRow] = []
        self.reviews: list[BacktestReviewRow] = []
        self.notes: list[str] = []
        # For each review, by code: the name, the decision and the value.
        self._holdings: list[dict[str, tuple[str, str, Exact]]] = []
        self._joined: set[str] = set()
        # What is left of each yen after the costs, and the turnover of each day that had any.
        self._left, self._turnovers = ONE, list[Decimal]()
        inputs, state = _inputs(snapshot, launch, with_dividends=variants != ("price",))
        remarks = []
        try:
            for result in fold(evolve(inputs, check=check), end, state):
                self._add(result)
                remarks += [
                    _worded(result.day, one) for one in result.remarks if one.position > self.position
                ]
        except CannotApply as fault:
            if not self.levels:
                raise Refusal(
                    f"{launch.rulebook.name} cannot start on {launch.date}: {fault.problem}."
                ) from fault
            self.notes.append(warning(f"there are no figures from {fault}"))
        self.notes += (
            *remarks[:_NOTES_SHOWN],
            *the_rest(remarks, _NOTES_SHOWN, "... and {} more such remarks."),
        )
        self.notes += self._on_doubtful_prices(snapshot, end)
        if end > (closed := snapshot.closed_through or dt.date.min):
            days = f"Days after {closed} are not" if snapshot.closed_through else "No day is"
            self.notes.append(f"{days} closed, so `close` has not checked their prices.")

    def _on_doubtful_prices(self, snapshot: Snapshot, end: dt.date) -> Iterator[str]:
        """Names the false moves that the run took from the published days."""
        doubtful = doubtful_prices(snapshot, self.launch.date, end)
        decisive = [day for review in self.reviews for day in (review.base_date, review.date - DAY)]
        lasting = [one for one in doubtful if any(one.first <= day <= one.last for day in decisive)]
        if named := [
            f"{one.code} from {one.first}" for one in doubtful if one.code in self._joined or one in lasting
        ]:
            yield f"As in the published days, a close is uncorrected or a notice late for {some(named)}."
        if lasting:
            yield warning(
                "the launch or a review went by a false price of "
                f"{some(sorted({one.code for one in lasting}))}, "
                "so that error lasts. A fork of the ledger takes corrections in time."
            )

    def _add(self, result: DayResult) -> None:
        rulebook, by_name = self.launch.rulebook, {one.name: one for one in result.indices}
        figures, index = by_name.get(rulebook.name), result.state.index(rulebook.name)
        if figures is None or index is None:
            return
        self._joined.update(move.code for move in result.moves if move.index_name == index.name)
        turnover = _turnover(result, index, figures) if self.levels else None
        if turnover:
            self._turnovers.append(turnover)
            paid = UNROUNDED.multiply(UNROUNDED.add(turnover, turnover), self.cost)
            self._left = quotient(UNROUNDED.multiply(self._left, UNROUNDED.subtract(ONE, paid)), 1)
        base_date = next((picks.base_date for name, picks in result.reviews if name == index.name), None)
        if base_date or not self.levels:
            self._add_review(result, index, base_date, turnover)
        parent = by_name.get(rulebook.parent or "")
        for variant in self.variants:
            own = net = getattr(figures.level, variant)
            if self._left != ONE:
                net = level(
                    times(figures.market_value, self._left),
                    getattr(figures.bmv, variant),
                    rulebook.base_value,
                )
            beside = getattr(parent.level, variant) if parent else None
            self.levels.append(BacktestRow(result.day, own, net, beside, figures.constituents, variant))

    def _add_review(
        self, result: DayResult, index: Index, base_date: dt.date | None, turnover: Decimal | None
    ) -> None:
        moved = {move.code: move.joins for move in result.moves if move.index_name == index.name}
        prices, holdings = result.prices.reference if base_date else result.state.prices, {}
        for code in *index.members, *(code for code, joins in moved.items() if not joins):
            stock = result.state.stocks[code]
            decision = "keep" if code not in moved else "add" if moved[code] else "remove"
            holdings[code] = (
                stock.name,
                decision,
                (stock.index_shares.at(index.slot) or 0) * prices.item(stock.slot),
            )
        joiners = sum(moved.values())
        counts = len(index.members), joiners, len(moved) - joiners
        self.reviews.append(BacktestReviewRow(result.day, base_date or result.day, *counts, turnover))
        self._holdings.append(holdings)

    def members(self) -> Iterator[BacktestMemberRow]:
        for review, holdings in zip(self.reviews, self._holdings, strict=True):
            whole = sum(value for *_, value in holdings.values())
            rows = (
                BacktestMemberRow(review.date, code, name, decision, rounded(value, _DECIMALS, whole))
                for code, (name, decision, value) in sorted(holdings.items())
            )
            yield from sorted(rows, key=lambda row: row.weight, reverse=True)

    def summary(self) -> Iterator[BacktestSummaryRow]:
        count = len(self.variants)
        for first, last in zip(self.levels[:count], self.levels[-count:], strict=True):
            pairs = (
                (first.level, last.level),
                (first.level, last.after_costs),
                (first.parent_level, last.parent_level),
            )
            own, net, parent = (
                rounded(Fraction(b) / Fraction(a) - 1, _DECIMALS) if a and b is not None else None
                for a, b in pairs
            )
            assert own is not None
            assert net is not None
            days = max((last.date - first.date).days, 1)
            yearly = rounded(Fraction(total(self._turnovers)) * 1461, _DECIMALS, 4 * days)
            span = first.variant, first.date, last.date, last.level
            yield BacktestSummaryRow(*span, own, net, parent, yearly, len(self.reviews) - 1)


def _inputs(snapshot: Snapshot, launch: Launch, *, with_dividends: bool) -> tuple[Inputs, State]:
    """The ledger's inputs with the launch, less what cannot bear on it; and the state to start from."""
    inputs, name, launches = snapshot.inputs, launch.rulebook.name, snapshot.launches
    # An index of the same name gives way, from its own launch on.
    first = min(launch.date, launches[name].event.date) if name in launches else launch.date
    ancestors: list[str] = []
    while parent := (snapshot.rulebook(ancestors[-1]) if ancestors else launch.rulebook).parent:
        if parent == name:
            raise Refusal(f"{name} cannot derive from an index of its own name. Give it another.")
        ancestors.append(parent)
    # A weight file also names stocks and gives their sectors.
    kept = [
        one
        for other, one in launches.items()
        if other != name
        and (other in ancestors or one.event.date < first or isinstance(one.event, IndexLaunchedFromWeights))
    ]
    reweights = [one for one in inputs.reweights if one.event.index != name]
    inputs = evolve(inputs, launches=[*kept, Launching(snapshot.position + 1, launch)], reweights=reweights)
    rulebooks = launch.rulebook, *map(snapshot.rulebook, ancestors)
    if not with_dividends and not any("dividend_yield" in one.measures for one in rulebooks):
        notices = NoticeStream(partial(snapshot.scheduled_after, skipped=_DIVIDENDS)).overlay(
            drop=is_of_a_dividend
        )
        inputs = evolve(inputs, notices=notices)
    return inputs, snapshot.state_on(first - DAY if first > inputs.first_day else None)


def _turnover(result: DayResult, index: Index, figures: IndexDay) -> Decimal | None:
    """Half of the changes in weight before the open, at reference prices; None if nothing changed."""
    amounts: dict[str, Exact] = {}
    for adjustment in result.adjustments:
        if (effect := adjustment.on(index.slot)) and effect.amount:
            amounts[adjustment.code] = amounts.get(adjustment.code, 0) + effect.amount
    before, after = figures.previous_value, figures.previous_value + figures.amount
    if not amounts:
        return None
    # Over the denominator before x after. Each stock that was left alone has its weight scaled alike.
    changes: Exact = 0
    untouched = before
    for code, amount in amounts.items():
        stock = result.state.stocks[code]
        value = (stock.index_shares.at(index.slot) or 0) * result.prices.reference.item(stock.slot)
        change = value * before - (value - amount) * after
        changes += max(change, -change)
        untouched -= value - amount
    changes += untouched * max(figures.amount, -figures.amount)
    return rounded(changes, _DECIMALS, 2 * before * after)


def _worded(day: dt.date, remark: Remark) -> str:
    text = f"{day}: the index {remark.detail}."
    return warning(text) if remark.kind == "warning" else text
