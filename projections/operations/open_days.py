"""The open days as `close` would publish them: their figures, and what stops it."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from ledger.arguments import today
from ledger.entries import Draft
from ledger.events import DayClosed, Published, WarningsAccepted
from ledger.formatting import brief_repr
from ledger.refusals import Refusal
from projections.checks import (
    NEAR,
    OtherDays,
    doubts_on_launch,
    on_silent_members,
    silent_members,
    warnings_of,
)
from projections.fold import CannotApply, DayResult, IndexDay, Inputs, Remark, State, index_day
from projections.notes import warning
from projections.views import (
    OpenDays,
    Snapshot,
    close_dividends,
    entries_of,
    last_published,
    splits_from,
)


class Closing(NamedTuple):
    """What `close` did. With `stopped_before`, `problems` says why that day is still open."""

    days: tuple[date, ...]
    latest: tuple[Published, ...]
    accepted: tuple[str, ...]
    remarks: tuple[str, ...]
    stopped_before: date | None = None
    problems: tuple[str, ...] = ()
    # Whether a reason given as `accept` would let it go on.
    acceptable: bool = False
    # Each day's figures, and why the day that was expected is not published.
    published: tuple[DayClosed, ...] = ()
    missed: str | None = None

    def __repr__(self) -> str:
        return brief_repr(self)


def check_launched(snapshot: Snapshot, verb: str) -> None:
    if not snapshot.reference_data.launches:
        raise Refusal(f"No index is launched, so there is nothing to {verb}. Run `indexledger launch`.")


def _check_start(snapshot: Snapshot, state: State) -> None:
    """Refuses to go on from a stored state whose figures are not those that the journal published."""
    for name, (_, launch) in snapshot.launches.items():
        if not snapshot.calendar.is_business_day(launch.date):
            raise Refusal(f"{name} starts on {launch.date}, now a holiday. Launch it again with --replace.")
    if state.day:
        _check_as_published(snapshot, state.day, (index_day(index) for index in state.indices))


def _check_as_published(snapshot: Snapshot, day: date, figures: Iterable[IndexDay]) -> None:
    folded = {one.name: one for one in figures}
    for entry in entries_of(snapshot, [DayClosed.kind], day, day):
        assert isinstance(entry.event, DayClosed)
        for published in entry.event.figures:
            if published.index not in folded or folded[published.index].published() != published:
                raise Refusal(
                    f"{published.index} on {day} is not as published, so nothing is closed. "
                    "Run `indexledger rebuild`; if this stays, run `indexledger verify`."
                )


def close_days(
    snapshot: Snapshot,
    writer: OpenDays,
    through: date | None = None,
    accept: str | None = None,
    unapproved: Callable[[DayClosed], str | None] = lambda _: None,
) -> tuple[Closing, list[Draft]]:
    """Folds the open days into the writer, up to one that may not close. Gives the events that close them."""
    _check_start(snapshot, writer.state)
    closed, last_day = snapshot.closed_through or date.min, snapshot.last_day
    assert last_day
    published = {name: last_published(snapshot, name) or date.min for name in snapshot.launches}
    stray = None if through else _gap_before_future_prices(snapshot)
    # An index launched on a closed day is published up to the last closed day, whatever `through` says.
    last = max(min(through or (stray[0] if stray else date.max), last_day), closed)
    drafts: list[Draft] = []
    accepted: list[str] = []
    remarks: list[str] = []
    stop: tuple[date | None, tuple[str, ...], bool] = None, (), False
    checks = _Checks(snapshot, writer.inputs, published)
    try:
        for result in writer.days(last):
            day, of_prices = result.day, warnings_of(result, writer.inputs)
            if day == closed:
                # A launch on a closed day has had the days since folded again.
                _check_as_published(snapshot, day, result.indices)
            said = checks.said_of(result, of_prices)
            warnings = _worded(day, said, "warning")
            figures = tuple(one.published() for one in result.indices if day > published[one.name])
            close = DayClosed(date=day, figures=figures)
            if warnings and not accept:
                stop = day, warnings, True
            elif figures and (lack := unapproved(close)):
                stop = day, (lack,), False
            if stop[0]:
                # Any close would count as the first of an index that was launched on this closed day.
                drafts = drafts if day > closed else []
                break
            if warnings:
                drafts.append(Draft(WarningsAccepted(date=day, warnings=warnings), reason=accept))
                accepted += warnings
            if figures:
                drafts.append(Draft(close))
            remarks += _worded(day, said, "late", "ignored", "assumed", "doubt")
            writer.keep(result, of_prices)
    except CannotApply as fault:
        if fault.day <= closed:
            raise
        stop = fault.day, (str(fault),), False
    if (
        drafts
        and (day_reached := writer.state.day)
        and (silent := silent_members(writer.state, writer.inputs, day_reached))
    ):
        remarks.insert(0, on_silent_members(silent))
    if through and not stop[0] and snapshot.calendar.next(last_day) <= through:
        remarks.append(f"The prices end on {last_day}, so later days stay open.")
    if stray:
        cause = f"there are prices for {stray[1]}, which is still to come, and none just before it"
        remedy = "If the date is a slip, import its rows with blank closes and --overwrite."
        remarks.append(warning(f"{cause}, so those days stay open. {remedy}"))
    closes = [one.event for one in drafts if isinstance(one.event, DayClosed)]
    days, latest = tuple(one.date for one in closes), closes[-1].figures if closes else ()
    return Closing(days, latest, tuple(accepted), tuple(remarks), *stop, tuple(closes)), drafts


class _Checks:
    """Joins what the fold, the day's prices and other days say of a day."""

    def __init__(self, snapshot: Snapshot, inputs: Inputs, published: Mapping[str, date]) -> None:
        self._inputs, self._closed = inputs, snapshot.closed_through or date.min
        self._unpublished = [name for name, day in published.items() if day == date.min]
        since = self._closed - 2 * NEAR if snapshot.closed_through else date.min
        self._other_days = OtherDays(inputs, splits_from(snapshot, since), close_dividends(snapshot, since))

    def said_of(self, result: DayResult, of_prices: list[Remark]) -> list[Remark]:
        if result.day < self._closed:
            return []
        on_launch = doubts_on_launch(result, self._inputs, self._unpublished)
        if result.day == self._closed:
            return on_launch
        later = self._other_days.warnings_of(result)
        # Alone, a misdated split's move would be put down to a second split.
        explained = {remark.code for remark in later if remark.subject}
        return [*result.remarks, *(one for one in of_prices if one.code not in explained), *later, *on_launch]


def _gap_before_future_prices(snapshot: Snapshot) -> tuple[date, date] | None:
    """The last day with prices before a gap, and the first after it, where that is a day still to come."""
    for before, day in pairwise(snapshot.price_days):
        if day > max(today(), snapshot.closed_through or date.min) and snapshot.calendar.next(before) < day:
            return before, day
    return None


def _worded(day: date, remarks: list[Remark], *kinds: str) -> tuple[str, ...]:
    return tuple(f"{day}: {remark.text}." for remark in remarks if remark.kind in kinds)
