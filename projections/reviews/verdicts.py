"""What each kind of review decides, before it is weighted and turned into notices."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from attrs import frozen

from ledger.exact import Exact, half_up
from ledger.formatting import yen_text
from projections.fold import VALUE_SCALE, ScheduledNotice
from projections.reviews.review_table import Stage

Decided = Literal["keep", "add", "remove", "shrink", "change", "out"]


@frozen
class Missing:
    """The reason for a stock that lacks figures. The summary counts these, so added text keeps the type."""

    what: str

    def __add__(self, more: str) -> "Missing":
        return Missing(self.what + more)

    def __str__(self) -> str:
        return f"missing data: {self.what}"


Reason = str | Missing


class Verdict(NamedTuple):
    """The decision on one stock. `steps`, transition factors by date, replace the pending ones if given."""

    decision: Decided
    reason: Reason
    rank: int | None = None
    score: Decimal | None = None
    ffw: Decimal | None = None
    liquidity: Decimal | None = None
    transition: Decimal | None = None
    steps: Mapping[date, Decimal] | None = None


class Outcome(NamedTuple):
    """A verdict on each stock. `stages` tells a stock's way there, and `notes` go into the summary."""

    title: str
    verdicts: dict[str, Verdict]
    stages: Callable[[str], Iterable[Stage]] = lambda _: ()
    notes: tuple[str, ...] = ()
    # The steps that a verdict's own replace.
    pending: Callable[[str], Sequence[ScheduledNotice]] = lambda _: ()


def value_text(value: Exact) -> str:
    """A market value in the fold's unit, as yen."""
    return yen_text(half_up(value, VALUE_SCALE))
