"""What each kind of review decides, before it is weighed and turned into notices."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.exact import Exact, half_up, rounded
from projections.fold import VALUE_SCALE
from projections.reviews.results import Stage

Decided = Literal["keep", "add", "remove", "out", "shrink", "change"]
# How a reason begins where a stock lacks figures; the summary counts these.
MISSING = "missing data: "


class Verdict(NamedTuple):
    """`steps` are transition factors by date, in place of those pending; None leaves the pending ones."""

    decision: Decided
    reason: str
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


def membership(is_member: bool, selected: bool) -> Decided:
    if is_member:
        return "keep" if selected else "remove"
    return "add" if selected else "out"


def yen_text(amount: Exact) -> str:
    return f"{half_up(amount):,} yen"


def value_text(value: Exact) -> str:
    """A value in the fold's unit."""
    return yen_text(half_up(value, VALUE_SCALE))


def percent(fraction: Exact) -> str:
    return f"{rounded(fraction * 100, 2)}%"


def distance(rank: int, cut: int) -> str:
    """How far a rank stands from the last one that makes a cut."""
    if rank == cut:
        return f"the last place within the top {cut:,}"
    places = f"{abs(rank - cut):,} place{'s' * (abs(rank - cut) != 1)}"
    return f"{places} {'inside' if rank < cut else 'outside'} the top {cut:,}"
