"""The events other than notices that the fold reads, gathered into its inputs."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ledger.calendar import DAY, Calendar, CalendarEvent
from ledger.entries import Entry
from ledger.events import (
    CompanyFact,
    DayClosed,
    DayOfPrices,
    EditionAdopted,
    Event,
    IndexLaunchedFromWeights,
    IndexReweighted,
    Launch,
    Notice,
    PricesCorrected,
    SizesRecorded,
    TaxRateSet,
)
from ledger.refusals import Refusal
from projections.fold import (
    EDITIONS,
    FIRST,
    LATEST,
    EditionStart,
    Inputs,
    Launching,
    NoticeStream,
    Reweighting,
    ScheduledNotice,
    SizeList,
    TaxRate,
    schedule,
)

if TYPE_CHECKING:
    from ledger.prices import Prices

REFERENCE_EVENTS = CalendarEvent | TaxRateSet | Launch | IndexReweighted | SizesRecorded


_END = 2**62


class LastClose(NamedTuple):
    """The position of the last close before some event, and the last day that was closed by then."""

    position: int = 0
    day: date | None = None

    @property
    def first_open(self) -> date:
        return self.day + DAY if self.day else date.min


class ReferenceData:
    """Calendars, tax rates, launches, and where each day's prices are, as of some position."""

    def __init__(self, last_close_before: Callable[[int], LastClose]) -> None:
        self._last_close_before = last_close_before
        # By position. They are those of the whole journal, since a day keeps its edition at every position.
        self.adoptions: dict[int, EditionAdopted] = {}
        self.closed_through: date | None = None
        self.calendars: list[tuple[date, Calendar]] = [(date.min, Calendar())]
        self.tax_rates: list[TaxRate] = []
        self.launches: dict[str, Launching] = {}
        self._reweights: dict[int, Reweighting] = {}
        self._sizes: dict[int, SizesRecorded] = {}
        # The position of each launch that filters by size, with that of the one that replaced it.
        self._by_size: dict[int, int] = {}
        self.prices: dict[date, list[int]] = {}
        self.corrections: dict[date, list[int]] = {}

    def add(self, position: int, event: Event, closed: date | None) -> None:
        """Takes in an event. `closed` is the last day that was closed when the event was recorded."""
        first_open = closed + DAY if closed else date.min
        if isinstance(event, CalendarEvent):
            self.calendars.append((first_open, self.calendar.after(event)))
        elif isinstance(event, TaxRateSet):
            self.tax_rates.append(TaxRate(event.date, max(event.date, first_open), event.rate))
        elif isinstance(event, Launch):
            if (old := self.launches.get(event.rulebook.name)) and old.position in self._by_size:
                self._by_size[old.position] = position
            self.launches[event.rulebook.name] = Launching(position, event)
            if event.rulebook.sizes:
                self._by_size[position] = _END
        elif isinstance(event, IndexReweighted):
            self._reweights.pop(event.replaces or 0, None)
            self._reweights[position] = Reweighting(max(event.date + DAY, first_open), position, event)
        elif isinstance(event, SizesRecorded):
            self._sizes[position] = event
        elif isinstance(event, EditionAdopted):
            self.adoptions[position] = event

    @property
    def has_latest_edition(self) -> bool:
        return any(event.edition == LATEST.number for event in self.adoptions.values())

    @property
    def editions(self) -> list[EditionStart]:
        """Open days take the latest edition, even before a write has recorded that."""
        numbers = {position: event.edition for position, event in sorted(self.adoptions.items())}
        if unknown := set(numbers.values()) - EDITIONS.keys():
            raise Refusal(
                f"This ledger calculates by edition {max(unknown)}, which this release lacks. "
                "Upgrade index-ledger."
            )
        starts = [EditionStart(FIRST)]
        for position, number in (
            numbers | ({} if self.has_latest_edition else {_END: LATEST.number})
        ).items():
            close = self._last_close_before(position)
            starts.append(EditionStart(EDITIONS[number], close.first_open, close.position))
        return starts

    def reweights(self, editions: Sequence[EditionStart] | None = None) -> list[Reweighting]:
        """Those that stand, each with the date from which it applies."""
        starts = self.editions if editions is None and self._reweights else editions or ()
        timed = []
        for one in self._reweights.values():
            is_allowed = any(
                s.edition.reweights_unpublished_days and one.position > s.after_close for s in starts
            )
            if is_allowed and not self.is_published(one.event.index, by=one.position):
                one = one._replace(visible_from=one.event.date + DAY)
            timed.append(one)
        return timed

    def is_published(self, index: str, by: int) -> bool:
        """Whether the index had any published day by that position."""
        launch = self.launches.get(index)
        return launch is None or self._last_close_before(by).position > launch.position

    def has_applied(self, position: int, first_day: date, by: int) -> bool:
        """Whether the first day of the launch or reweighting at `position` had been published by that one."""
        close = self._last_close_before(by)
        return close.position > position and close.first_open > first_day

    def size_lists(self) -> list[SizeList]:
        """Those of lists and of weight files, in order of date and then of recording.

        Size classes move no figure before an index filters by them. So they count from their own date even
        on closed days, unless a close had come with such a launch in force before they were recorded.
        """
        lists = [SizeList(event.date, position, event) for position, event in self._sizes.items()]
        files = [(one.visible_from, one.position, one.event) for one in self.reweights()]
        launches = (one for one in self.launches.values() if isinstance(one.event, IndexLaunchedFromWeights))
        for first, position, file in *files, *((one.event.date, *one) for one in launches):
            assert isinstance(file, IndexReweighted | IndexLaunchedFromWeights)
            classes = {row.code: row.size for row in file.weights if row.size is not None}
            if classes:
                lists.append(SizeList(first, position, SizesRecorded(date=file.date, classes=classes)))
        closed_by = self._last_close_before
        for at, one in enumerate(lists):
            spans = ((start, min(end, one.position)) for start, end in self._by_size.items())
            if any(start < end and closed_by(end).position > start for start, end in spans):
                lists[at] = one._replace(
                    visible_from=max(one.visible_from, closed_by(one.position).first_open)
                )
        return sorted(lists, key=lambda one: (one.event.date, one.position))

    def add_prices(self, position: int, day: date, *, corrects: bool) -> None:
        (self.corrections if corrects else self.prices).setdefault(day, []).append(position)

    def price_positions(self, day: date) -> list[int]:
        """Where that day's prices and their corrections are, oldest first."""
        return sorted(self.prices.get(day, []) + self.corrections.get(day, []))

    @property
    def calendar(self) -> Calendar:
        return self.calendars[-1][1]

    def price_days(self, prices_at: Callable[[int], Prices]) -> list[date]:
        """The business days that have prices, less any at either end whose prices were all blanked again."""
        days = sorted(filter(self.calendar.is_business_day, self.prices))
        for end in 0, -1:
            while days and len(batches := self.prices[days[end]]) > 1:
                prices = _merged(prices_at, batches)
                if prices.closes.any() or prices.quotes.any():
                    break
                del days[end]
        return days

    def inputs(
        self,
        notices: NoticeStream,
        prices_at: Callable[[int], Prices],
        facts_of: Callable[[str], Sequence[tuple[int, CompanyFact]]],
        editions: Sequence[EditionStart] = (),
    ) -> Inputs:
        """The fold's inputs, under the journal's own editions unless others are given."""
        editions = editions or self.editions
        days = self.price_days(prices_at)
        if not days:
            raise Refusal("The ledger has no prices yet. Run `indexledger import` on a file of closes.")

        def prices(day: date) -> Prices | None:
            positions = self.prices.get(day)
            return _merged(prices_at, positions) if positions else None

        def file_closes(position: int, day: date, first_day: date) -> dict[str, int]:
            in_time = [
                at for at in self.price_positions(day) if not self.has_applied(position, first_day, at)
            ]
            return _merged(prices_at, in_time).by_code() if in_time else {}

        def facts(kind: str, position: int, day: date) -> list[CompanyFact]:
            recorded = facts_of(kind)
            in_time = bisect_left(recorded, True, key=lambda one: self.has_applied(position, day, one[0]))
            return [fact for _, fact in recorded[:in_time]]

        return Inputs(
            facts=facts,
            size_lists=cache(self.size_lists),
            first_day=days[0],
            calendars=self.calendars,
            tax_rates=self.tax_rates,
            launches=list(self.launches.values()),
            reweights=self.reweights(editions),
            editions=editions,
            file_closes=file_closes,
            notices=notices,
            prices=prices,
        )


class Replay:
    """The fold's inputs straight from entries, with no views and no checkpoints."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._closes = [LastClose()]
        self.reference_data = ReferenceData(self._last_close_before)
        self._scheduled: dict[int, ScheduledNotice] = {}
        self._positions: dict[str, int] = {}
        self._packed: dict[int, bytes] = {}
        self._facts: dict[str, list[tuple[int, CompanyFact]]] = defaultdict(list)
        for entry in entries:
            self.add(entry.position, entry.event)

    def add(self, position: int, event: Event) -> None:
        reference_data = self.reference_data
        closed = reference_data.closed_through
        if isinstance(event, Notice):
            name = event.revises
            revised = None
            if name:
                revised = self._scheduled[int(name[1:]) if name.startswith("#") else self._positions[name]]
            self._scheduled[position] = schedule(event, position, closed, revised)
            if event.id:
                self._positions[event.id] = position
        elif isinstance(event, DayOfPrices):
            reference_data.add_prices(position, event.date, corrects=is_correction(event, closed))
            self._packed[position] = event.packed
        elif isinstance(event, CompanyFact):
            self._facts[event.kind].append((position, event))
        elif isinstance(event, DayClosed):
            reference_data.closed_through = max(event.date, closed or date.min)
            self._closes.append(LastClose(position, reference_data.closed_through))
        else:
            reference_data.add(position, event, closed)

    def _last_close_before(self, position: int) -> LastClose:
        return self._closes[bisect_left(self._closes, position, key=lambda close: close.position) - 1]

    def notices_after(self, day: date) -> set[int]:
        """The positions of the notices that come into view after that day, and of those that they revise."""
        coming = (one for one in self._scheduled.values() if one.visible_from > day)
        return {version.position for one in coming for version in one.versions()}

    def inputs(self) -> Inputs:
        notices = NoticeStream().overlay(add=self._scheduled.values())
        return self.reference_data.inputs(
            notices, lambda position: unpacked(self._packed[position]), self._facts.__getitem__
        )


def unpacked(packed: bytes) -> Prices:
    # Not at the top, as stored days are read without numpy.
    from ledger.prices import Prices

    return Prices.unpack(packed)


def _merged(prices_at: Callable[[int], Prices], positions: Sequence[int]) -> Prices:
    first, *later = map(prices_at, positions)
    return first.updated(later)


def is_correction(event: DayOfPrices, closed: date | None) -> bool:
    """Whether the prices came after their day was closed, so that the fold does not use them."""
    return isinstance(event, PricesCorrected) or bool(closed and event.date <= closed)
