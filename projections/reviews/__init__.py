"""Periodic reviews: who gets in, at what weight, and why.

`run_review` is the public call, and records. It asks `proposal` for a review, which looks up the rulebook's
in `procedures`. Each `*_review` module holds the rules of one, and gives `verdicts` on the stocks.
"""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.reviews.fund_trades import TradeRow, rebalance
    from projections.reviews.procedures import cap_months, periodic_figures
    from projections.reviews.proposal import propose
    from projections.reviews.recordings import RecordedReview, recorded_reviews
    from projections.reviews.review_table import Review, ReviewRow, Stage
    from projections.reviews.run_review import review
    from projections.reviews.settings import FFW, Settings, read_settings
    from projections.reviews.timetable import named_day
else:
    __getattr__, __dir__ = lazily(globals())
