"""What the fold knows of one stock."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import compress, count, starmap, zip_longest
from operator import ne
from typing import Any, NamedTuple

from attrs import Factory, define

from ledger.events import notices as n
from ledger.exact import ONE, Exact, times
from projections.fold.index_sets import IndexSet, grouped
from projections.fold.units import SHARE_SCALE


class IndexShares(tuple[Exact | None, ...]):
    """A stock's index shares in each index, in order of launch; None where it is no member."""

    __slots__ = ()

    def at(self, slot: int) -> Exact | None:
        return self[slot] if slot < len(self) else None

    def differences(self, other: "IndexShares") -> Iterator[int]:
        """The slots of the indices in which the two differ."""
        return compress(count(), starmap(ne, zip_longest(self, other)))

    def held(self) -> Iterator[tuple[int, Exact]]:
        """The slots of the indices that hold any, each with its shares."""
        return zip(compress(count(), self), filter(None, self), strict=True)

    def by_holding(self) -> tuple[tuple[Exact, IndexSet], ...]:
        """Each holding with the indices that have it."""
        return _by_holding(self)


@lru_cache(maxsize=1 << 15)
def _by_holding(shares: IndexShares) -> tuple[tuple[Exact, IndexSet], ...]:
    """Cached, as a stock's holdings outlast several dividends."""
    return tuple(grouped(shares.held()).items())


NO_SHARES = IndexShares()
# A cap ratio's name as a term is this and then the index's name.
CAP = "cap:"
# The same for an adjustment factor. Its value is a fraction, as text, for each share of `multiple`.
FACTOR = "factor:"


class PastShares(NamedTuple):
    """A stock's index shares, and all that they were made of, from the close of one day on."""

    since: date
    index_shares: IndexShares = NO_SHARES
    shares: int | None = None
    ffw: Decimal = ONE
    multiple: Exact = 1
    # By the names of their terms, those that are not 1.
    factors: tuple[tuple[str, Decimal], ...] = ()


class PastSplit(NamedTuple):
    ex_date: date
    ratio: Exact
    applied: date


class ExRights(NamedTuple):
    """An allotment or a spin-off. The theoretical price is (the price before + `paid`) / `growth`."""

    ex_date: date
    paid: Exact
    growth: Exact


class Issue(NamedTuple):
    """Shares that a notice added or took away, by the notice's own date, counted in today's shares."""

    dated: date
    shares: int
    applied: date


class LateChange(NamedTuple):
    """A late change to a stock's shares or factors, which weight files from a date on hold already."""

    in_files_from: date
    before: PastShares
    after: PastShares
    # The shares that it added to a stock that is not on record.
    added: int = 0
    # Of a split or an allotment: a holding that is implied from a close of that date or later holds it.
    ex_date: date = date.max


class EarlyCount(NamedTuple):
    """A count of shares that applied before its own date, with the ratio of the splits in between."""

    dated: date
    shares: int
    expected: Exact
    applied: Exact = 1


class Allotment(NamedTuple):
    """An allotment that has applied, with the listed shares before it, counted as its notice counts them."""

    applied: date
    old_shares: Exact


class Term(NamedTuple):
    """A value that a notice gave to one of the stock's terms. That of its listing is dated `date.min`."""

    dated: date
    position: int
    value: Decimal | str | int
    # If the notice came late: the first date whose weight file holds it.
    in_files_from: date | None = None


class Designation(NamedTuple):
    notice: n.Designated
    # Whether its removal day has come.
    effective: bool = False


@define
class Dividend:
    """One dividend, from its estimate to its actual. Amounts are per share, in price units."""

    # The dates that its notices gave, from which any calendar gives its ex-date.
    record_date: date | None = None
    given_ex_date: date | None = None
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


# By ex-date.
Dividends = dict[date, Dividend]


@define
class History:
    """What late and revised notices look back on."""

    past: list[PastShares] = Factory(lambda: [PastShares(date.min)])
    terms: dict[str, tuple[Term, ...]] = Factory(dict)
    splits: list[PastSplit] = Factory(list)
    ex_rights: list[ExRights] = Factory(list)
    issues: list[Issue] = Factory(list)
    # By the day a late ex-rights notice applied: the index shares for a dividend that goes ex then.
    caught_up: dict[date, IndexShares] = Factory(dict)
    early_counts: list[EarlyCount] = Factory(list)
    late_changes: list[LateChange] = Factory(list)
    # The dates of weight files that took a close which only a correction gave.
    corrected_file_dates: list[date] = Factory(list)
    # By the position of the notice. A spin-off has the value a share that was caught up late.
    allotments: dict[int, Allotment] = Factory(dict)
    late_spin_offs: dict[int, Exact] = Factory(dict)
    # By index: the last day on which a notice put the stock out or brought it in, member or not.
    removed_on: dict[str, date] = Factory(dict)
    included_on: dict[str, date] = Factory(dict)
    # Its shares as its listing put them on record, ahead of that day's other notices.
    first_on_record: PastShares | None = None
    # The day on which a large listing took its second half.
    second_half_on: date | None = None


@define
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
    adjustment_factors: dict[str, str] = Factory(dict)
    # What one share at the ledger's start has become through splits and allotments.
    multiple: Exact = 1
    index_shares: IndexShares = NO_SHARES

    listed: date | None = None
    delisted: date | None = None
    # Kept where it may make the stock a successor.
    listing: n.Listed | None = None
    delisting: n.Delisted | None = None
    delisting_position: int = 0
    # The delisting date of the company that had this code before.
    former_until: date | None = None
    predecessors: tuple[str, ...] = ()
    main_body: str | None = None
    # Whether it joins in two halves.
    large: bool = False
    # By the position of their notices.
    designations: dict[int, Designation] = Factory(dict)
    when_issued: dict[int, n.WhenIssuedPeriodSet] = Factory(dict)
    absorbing_mergers: dict[int, n.Merged] = Factory(dict)
    lifted: date | None = None
    # By kind: designations dated up to then are lifted.
    lifted_through: dict[str, date] = Factory(dict)

    # A checkpoint gives these packed. Most days touch few stocks, so each is unpacked on first use.
    stored_history: History | Callable[[], History] = Factory(History)
    stored_dividends: Dividends | Callable[[], Dividends] = Factory(dict)

    @property
    def history(self) -> History:
        if not isinstance(self.stored_history, History):
            self.stored_history = self.stored_history()
        return self.stored_history

    @property
    def dividends(self) -> Dividends:
        if not isinstance(self.stored_dividends, dict):
            self.stored_dividends = self.stored_dividends()
        return self.stored_dividends

    @property
    def free_float(self) -> Exact | None:
        """Listed shares x FFW, or None for a stock that is not on record."""
        return None if self.shares is None else times(self.shares * SHARE_SCALE, self.ffw)

    @property
    def factors(self) -> dict[str, Decimal]:
        """Its liquidity factor, transition factor and cap ratios, by the names of their terms."""
        caps = {CAP + index: ratio for index, ratio in self.caps.items()}
        return {"liquidity": self.liquidity, "transition": self.transition, **caps}

    def term(self, name: str) -> Any:
        if name.startswith(FACTOR):
            return self.adjustment_factors.get(name.removeprefix(FACTOR), "")
        return self.caps.get(name.removeprefix(CAP), ONE) if name.startswith(CAP) else getattr(self, name)

    def put_term(self, name: str, value: Any) -> None:
        if name.startswith(CAP):
            self.caps[name.removeprefix(CAP)] = value
        elif name.startswith(FACTOR):
            self.adjustment_factors[name.removeprefix(FACTOR)] = value
        else:
            setattr(self, name, value)

    def is_lifted(self, designation: n.Notice) -> bool:
        return designation.date <= self.lifted_through.get(designation.kind, date.min)

    def lift(self, kind: str, through: date) -> None:
        self.lifted_through[kind] = max(through, self.lifted_through.get(kind, through))
        self.designations = {
            at: one for at, one in self.designations.items() if not self.is_lifted(one.notice)
        }

    def as_past(self, day: date) -> PastShares:
        is_plain = not self.caps and self.liquidity == self.transition == ONE
        factors = () if is_plain else tuple(item for item in self.factors.items() if item[1] != ONE)
        return PastShares(day, self.index_shares, self.shares, self.ffw, self.multiple, factors)

    def as_it_was(self, past: PastShares) -> "Stock":
        """A stand-in with the shares and factors of that time."""
        was = Stock(
            self.code, self.slot, unit=self.unit, shares=past.shares, ffw=past.ffw, multiple=past.multiple
        )
        for name, value in past.factors:
            was.put_term(name, value)
        return was

    def as_on(self, day: date) -> PastShares | None:
        """Its shares at that day's close; None if that is too long ago."""
        return next((entry for entry in reversed(self.history.past) if entry.since <= day), None)

    def in_shares_now(self, count: int, day: date) -> int:
        """A count of that day's shares, scaled by each later split and rounded toward zero each time."""
        for ex_date, ratio, _ in self.history.splits:
            if ex_date > day:
                count = int(count * ratio)
        return count

    def ex_rights_after(self, day: date) -> list[ExRights]:
        """What has moved the theoretical price since that day's close, in order. A split comes first."""
        splits = (ExRights(one.ex_date, 0, one.ratio) for one in self.history.splits)
        steps = (one for one in (*splits, *self.history.ex_rights) if one.ex_date > day)
        return sorted(steps, key=lambda one: one.ex_date)

    def split_ratio(self, after: date, through: date = date.max) -> Exact:
        ratio: Exact = 1
        for ex_date, one, _ in self.history.splits:
            if after < ex_date <= through:
                ratio *= one
        return ratio
