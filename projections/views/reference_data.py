"""The events other than notices that the fold reads, gathered into its inputs."""

from collections.abc import Callable, Iterable
from datetime import date

from ledger.calendar import DAY, Calendar, CalendarEvent
from ledger.entries import Entry
from ledger.events import (
    DayClosed,
    DayOfPrices,
    Event,
    IndexReweighted,
    Launch,
    Notice,
    PricesCorrected,
    TaxRateSet,
)
from ledger.prices import Prices, merged
from ledger.refusals import Refusal
from projections.fold import Inputs, Launching, NoticeStream, Reweighting, ScheduledNotice, TaxRate, schedule

REFERENCE_EVENTS = CalendarEvent | TaxRateSet | Launch | IndexReweighted


class ReferenceData:
    """Calendars, tax rates, launches, and where each day's prices are, as of some position."""

    def __init__(self) -> None:
        self.closed_through: date | None = None
        self.calendars: list[tuple[date, Calendar]] = [(date.min, Calendar())]
        self.tax_rates: list[TaxRate] = []
        self.launches: dict[str, Launching] = {}
        self.reweights: list[Reweighting] = []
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
            self.launches[event.rulebook.name] = Launching(position, event)
        elif isinstance(event, IndexReweighted):
            self.reweights.append(Reweighting(max(event.date + DAY, first_open), position, event))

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
                prices = merged([prices_at(position) for position in batches])
                if prices.closes.any() or prices.quotes.any():
                    break
                del days[end]
        return days

    def inputs(self, notices: NoticeStream, prices_at: Callable[[int], Prices]) -> Inputs:
        days = self.price_days(prices_at)
        if not days:
            raise Refusal("The ledger has no prices yet. Run `indexledger import` on a file of closes.")

        def prices(day: date) -> Prices | None:
            positions = self.prices.get(day)
            return merged([prices_at(position) for position in positions]) if positions else None

        return Inputs(
            first_day=days[0],
            calendars=self.calendars,
            tax_rates=self.tax_rates,
            launches=list(self.launches.values()),
            reweights=self.reweights,
            notices=notices,
            prices=prices,
        )


class Replay:
    """The fold's inputs straight from entries, with no views and no checkpoints."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.reference_data = ReferenceData()
        self._scheduled: dict[int, ScheduledNotice] = {}
        self._positions: dict[str, int] = {}
        self._packed: dict[int, bytes] = {}
        for entry in entries:
            self.add(entry.position, entry.event)

    def add(self, position: int, event: Event) -> None:
        reference_data = self.reference_data
        closed = reference_data.closed_through
        if isinstance(event, Notice):
            name = event.revises
            revised = self._scheduled[self._positions.get(name) or int(name[1:])] if name else None
            self._scheduled[position] = schedule(event, position, closed, revised)
            if event.id:
                self._positions[event.id] = position
        elif isinstance(event, DayOfPrices):
            reference_data.add_prices(position, event.date, corrects=is_correction(event, closed))
            self._packed[position] = event.packed
        elif isinstance(event, DayClosed):
            reference_data.closed_through = max(event.date, closed or date.min)
        else:
            reference_data.add(position, event, closed)

    def inputs(self) -> Inputs:
        notices = NoticeStream().overlay(add=self._scheduled.values())
        return self.reference_data.inputs(notices, lambda position: Prices.unpack(self._packed[position]))


def is_correction(event: DayOfPrices, closed: date | None) -> bool:
    """Whether the prices came after their day was closed, so that the fold does not use them."""
    return isinstance(event, PricesCorrected) or bool(closed and event.date <= closed)
