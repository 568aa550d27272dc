"""What a review hands back: a row for each stock, the trades, and the events that would carry it out."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from attrs import define

from ledger.events import Notice, ReviewRecorded
from ledger.imports import parse_code
from ledger.refusals import UnknownName
from ledger.table import Table
from projections.reviews.fund_trades import Rebalancing, TradeRow
from projections.reviews.recordings import RecordedReview
from projections.rulebooks import Number, parse_option


class ReviewRow(NamedTuple):
    """One stock's result: keep, add, remove or out; also shrink in TOPIX, and change in an FFW review.

    `factor` is the transition factor, or in an FFW review the liquidity factor. The weights are at the
    base date's prices: as they are, and as the review would make them.
    """

    code: str
    name: str
    decision: str
    rank: int | None
    score: Decimal | None
    cap_ratio: Decimal | None
    ffw: Decimal | None
    factor: Decimal | None
    weight_before: Decimal | None
    weight: Decimal | None
    reason: str


class Stage(NamedTuple):
    """One step of a review as one stock met it. `passed` is None where the step is no test."""

    step: str
    passed: bool | None
    detail: str


@define(kw_only=True, slots=False, eq=False, repr=False)
class Review(Table[ReviewRow]):
    """The rows, with the summary as `notes`. Recording it appends `event` and then `notices`."""

    rows: Sequence[ReviewRow]
    notes: tuple[str, ...]
    # The notes that cast doubt on the result, that of a forecast among them.
    warnings: tuple[str, ...]
    event: ReviewRecorded
    notices: tuple[Notice, ...]
    forecast: bool
    # One-way, as a fraction of 1; None where there were no holdings before.
    turnover: Decimal | None
    # The record of the same review, if there is one.
    recording: RecordedReview | None = None
    _stages: Callable[[str], Iterable[Stage]]
    _rebalancing: Callable[[Number | None], Rebalancing]

    def __attrs_post_init__(self) -> None:
        super().__init__(ReviewRow._fields, self.rows, self.notes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Review) and (self.rows, self.notes) == (other.rows, other.notes)

    def trades(self, fund_size: Number | None = None) -> Table[TradeRow]:
        """The pro-forma weights and, for a tracking fund of that many yen, what it must trade."""
        return Table(TradeRow._fields, self._rebalancing(fund_size).rows, self.notes)

    def explain(self, code: str) -> Table[Stage]:
        """One stock's way through every step, and how far it stands from each cut."""
        code = parse_option("explain", code, parse_code)
        rows = {row.code: row for row in self.rows}
        if code not in rows:
            remedy = f"The review has only the stocks that were listed on {self.event.base_date}."
            raise UnknownName.among("stock", code, rows, remedy)
        row = rows[code]
        stages = [*self._stages(code), Stage("decision", None, f"{row.decision}: {row.reason}")]
        if row.cap_ratio is not None:
            stages.append(Stage("cap ratio", None, f"{row.cap_ratio:f}"))
        if row.weight_before or row.weight:
            weights = f"from {row.weight_before or 0:.4%} to {row.weight or 0:.4%}"
            stages.append(Stage("weight", None, weights))
        return Table(Stage._fields, stages, self.notes)
