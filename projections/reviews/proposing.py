"""A review on an open book, as recorded or as replayed with other rules."""

from collections.abc import Mapping

from ledger.refusals import Refusal
from projections.reviews.results import Review
from projections.views.book import Book


def propose(book: Book, index: str, period: str, settings: Mapping[str, str] | None = None) -> Review:
    """Decides a review by the book's rulebook, with `settings` laid over it. It writes nothing.

    `propose(book, event.review, event.period, event.settings)` reruns a recorded review. The notices of
    that recording are disregarded, so the book may hold them or not; the new ones have the same ids.
    """
    raise Refusal("Reviews are not available yet.")
