"""Periodic reviews: who gets in, at what weight, and why."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.reviews.fund_trades import Number, TradeRow, rebalance
    from projections.reviews.proposing import FFW, propose
    from projections.reviews.results import Review
    from projections.reviews.reviewing import recorded_reviews, review
    from projections.reviews.settings import read_settings
    from projections.reviews.timetable import named_day
else:
    __getattr__, __dir__ = lazily(globals())
