"""What the fold knows of one stock."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from attrs import Factory, define

from ledger.events import notices as n
from ledger.exact import ONE, Exact, times
from projections.fold.units import SHARE_SCALE


class IndexShares(tuple[Exact | None, ...]):
    """A stock's index shares in each index, in order of launch; None where it is no member."""

    __slots__ = ()

    def at(self, slot: int) -> Exact | None:
        return self[slot] if slot < len(self) else None


NO_SHARES = IndexShares()


class PastShares(NamedTuple):
    """A stock's index shares and free-float shares, from the close of one day on."""

    since: date
    index_shares: IndexShares
    free_float: Exact | None


class PastSplit(NamedTuple):
    ex_date: date
    ratio: Exact


class Issue(NamedTuple):
    """Shares that a notice added or took away, by the notice's own date, counted in today's shares."""

    dated: date
    shares: int


class Term(NamedTuple):
    """A value that a notice gave to one of the stock's terms. That of its listing is dated `date.min`."""

    dated: date
    position: int
    value: Decimal | str | int


class Designation(NamedTuple):
    notice: n.Designated
    # Whether its removal day has come.
    effective: bool = False


@define(slots=False)
class Dividend:
    """One dividend, from its estimate to its actual. Amounts are per share, in price units."""

    estimate: Exact | None = None
    actual: Exact | None = None
    announced: date | None = None
    credited: Exact | None = None
    # The index shares to which it was credited.
    shares: IndexShares | None = None
    # Whether the actual has been credited, after which no estimate matters.
    final: bool = False
    # The positions of the last estimate and the last actual to apply.
    estimate_from: int = 0
    actual_from: int = 0


@define(slots=False)
class History:
    """What late and revised notices look back on."""

    past: list[PastShares] = Factory(lambda: [PastShares(date.min, NO_SHARES, None)])
    terms: dict[str, tuple[Term, ...]] = Factory(dict)
    splits: list[PastSplit] = Factory(list)
    issues: list[Issue] = Factory(list)
    dividends: dict[date, Dividend] = Factory(dict)
    # For each day on which a late step 1 or 2 applied: the index shares for a dividend that goes ex then.
    caught_up: dict[date, IndexShares] = Factory(dict)


@define(slots=False)
class Stock:
    code: str
    slot: int
    name: str = ""
    market: str = ""
    sector: str = ""
    holding: str = "none"
    unit: int = 0
    # None until a listing puts the stock on record; a weight file gives no count.
    shares: int | None = None
    ffw: Decimal = ONE
    liquidity: Decimal = ONE
    transition: Decimal = ONE
    caps: dict[str, Decimal] = Factory(dict)
    # What one share at the ledger's start has become through splits and allotments.
    multiple: Exact = 1
    index_shares: IndexShares = NO_SHARES

    listed: date | None = None
    delisted: date | None = None
    # Kept where it may make the stock a successor.
    listing: n.Listed | None = None
    delisting: n.Delisted | None = None
    predecessors: tuple[str, ...] = ()
    main_body: str | None = None
    # Whether it joins in two halves.
    large: bool = False
    # By the position of their notices.
    designations: dict[int, Designation] = Factory(dict)
    when_issued: dict[int, n.WhenIssuedPeriodSet] = Factory(dict)
    absorbing_mergers: dict[int, n.Merged] = Factory(dict)
    lifted: date | None = None

    # A checkpoint gives this packed. Most days touch few stocks, so it is unpacked on first use.
    stored_history: History | Callable[[], History] = Factory(History)

    @property
    def history(self) -> History:
        if not isinstance(self.stored_history, History):
            self.stored_history = self.stored_history()
        return self.stored_history

    @property
    def free_float(self) -> Exact | None:
        """Listed shares x FFW, or None for a stock that is not on record."""
        return None if self.shares is None else times(self.shares * SHARE_SCALE, self.ffw)

    def as_on(self, day: date) -> PastShares | None:
        """Its shares at that day's close; None if that is too long ago."""
        return next((entry for entry in reversed(self.history.past) if entry.since <= day), None)

    def in_shares_now(self, count: int, day: date) -> int:
        """A count of that day's shares, scaled by each later split and rounded toward zero each time."""
        for ex_date, ratio in self.history.splits:
            if ex_date > day:
                count = int(count * ratio)
        return count

    def split_ratio(self, after: date, through: date = date.max) -> Exact:
        ratio: Exact = 1
        for ex_date, one in self.history.splits:
            if after < ex_date <= through:
                ratio *= one
        return ratio
