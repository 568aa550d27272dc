"""Marks on published days that are known to be wrong, or that something came too late for."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

from ledger.calendar import DAY
from ledger.entries import Entry
from ledger.events import ErratumRecorded, LossAccepted
from ledger.events import notices as n
from ledger.formatting import counted, the_rest
from ledger.market import Variant
from projections.notes import WarningNote
from projections.views import (
    PriceChange,
    Snapshot,
    carried_through,
    daily_levels,
    entries_of,
    holdings_on,
    last_published,
    late_remarks,
    price_changes,
    prices_used,
    spells_in,
)

if TYPE_CHECKING:
    from projections.fold import Remark

# The gravest first.
MarkKind = Literal["erratum", "published twice", "corrected price", "late notice"]
_SHOWN = 5
_EX_RIGHTS = n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff


class Mark(NamedTuple):
    """A doubt on the published days from `first` to `last`. An erratum's has one day, and its level."""

    kind: MarkKind
    first: dt.date
    last: dt.date
    position: int
    text: str
    restated: Decimal | None = None


class DoubtfulPrices(NamedTuple):
    """Days on which a stock stood at a close that was corrected since, or lacked a late ex-rights notice."""

    first: dt.date
    last: dt.date
    code: str


def marks_in(snapshot: Snapshot, index: str, variant: Variant, first: dt.date, last: dt.date) -> list[Mark]:
    """The marks on the index's published days in that span, the gravest first."""
    first = max(first, snapshot.launch(index).event.date)
    last = min(last, last_published(snapshot, index) or dt.date.min)
    if first > last:
        return []
    marks = (
        *_errata(snapshot, index, variant),
        *_published_twice(snapshot, index, variant),
        *_corrected_prices(snapshot, index, first, last),
        *_late_notices(snapshot, index, variant, first, last),
    )
    clipped = (mark._replace(first=max(mark.first, first), last=min(mark.last, last)) for mark in marks)
    return [mark for mark in clipped if mark.first <= mark.last]


def gravest_by_day(snapshot: Snapshot, marks: Sequence[Mark]) -> dict[dt.date, Mark]:
    days = snapshot.calendar.business_days
    return {day: mark for mark in reversed(marks) for day in days(mark.first, mark.last)}


def notes_on(snapshot: Snapshot, marks: Sequence[Mark]) -> list[str]:
    """Each erratum; and the other marks one by one if they are of one day, or else counted."""
    grave = [mark for mark in marks if mark.kind in ("erratum", "published twice")]
    lesser = marks[len(grave) :]
    latest = list({mark.position: mark for mark in sorted(grave, key=lambda mark: mark.first)}.values())
    notes: list[str] = [WarningNote(mark.text) for mark in latest]
    days = sorted(gravest_by_day(snapshot, lesser))
    if len(days) == 1:
        notes += [mark.text for mark in lesser[:_SHOWN]]
        notes += the_rest(lesser, _SHOWN, "... and {} more corrected prices or late notices.")
    elif days:
        notes.append(
            f"{counted(len(days), 'published day')} from {days[0]} to {days[-1]} have a corrected price or a "
            "late notice. `levels --restated` shows what that changes."
        )
    return notes


def errata_of(snapshot: Snapshot, index: str) -> list[tuple[Entry, ErratumRecorded]]:
    entries = entries_of(snapshot, [ErratumRecorded.kind])
    errata = ((entry, cast(ErratumRecorded, entry.event)) for entry in entries)
    return [(entry, erratum) for entry, erratum in errata if erratum.index == index]


def _errata(snapshot: Snapshot, index: str, variant: Variant) -> Iterator[Mark]:
    for entry, erratum in reversed(errata_of(snapshot, index)):
        first, last = erratum.restated[0].date, erratum.restated[-1].date
        span = f"on {first}" if first == last else f"from {first} to {last}"
        why = (entry.stamp.reason or "no reason is on record").rstrip(".")
        for one in erratum.restated:
            level = getattr(one.level, variant)
            text = (
                f"Erratum #{entry.position}: what was published for {index} {span} is wrong: {why}. "
                f"The restated level of {one.date} is {level:,f}. The published one stands."
            )
            yield Mark("erratum", one.date, one.date, entry.position, text, level)


def _published_twice(snapshot: Snapshot, index: str, variant: Variant) -> Iterator[Mark]:
    for entry in entries_of(snapshot, [LossAccepted.kind]):
        lost = [one for one in cast(LossAccepted, entry.event).published if one.index == index]
        rows = daily_levels(snapshot, index, variant, lost[0].date, lost[-1].date)[0] if lost else []
        now = {row.date: row.level for row in rows}
        for one in lost:
            if (level := getattr(one.level, variant)) != now.get(one.date, level):
                text = (
                    f"{index} had been published for {one.date} at {level:,f}, in events that were lost "
                    f"(#{entry.position})."
                )
                yield Mark("published twice", one.date, one.date, entry.position, text)


def doubtful_prices(snapshot: Snapshot, first: dt.date, last: dt.date) -> list[DoubtfulPrices]:
    """Where a stock's published moves in that span are false, in order of date."""
    last = min(last, snapshot.closed_through or dt.date.min)
    found = [
        DoubtfulPrices(day, carried_through(snapshot, code, day, last), code)
        for (day, code), _ in _standing_corrections(snapshot, first, last)
    ]
    for remark, applies, notice in _late(snapshot, first, last) if first <= last else ():
        if remark.due and isinstance(notice, _EX_RIGHTS):
            until = carried_through(snapshot, remark.code, min(applies - DAY, last), last)
            found.append(DoubtfulPrices(remark.due, until, remark.code))
    return sorted(found)


def _standing_corrections(
    snapshot: Snapshot, first: dt.date, last: dt.date
) -> list[tuple[tuple[dt.date, str], PriceChange]]:
    """By day and code, the last correction of each close that still differs from the one that was used."""
    standing: dict[tuple[dt.date, str], PriceChange] = {}
    for day in sorted(day for day in snapshot.reference_data.corrections if first <= day <= last):
        for change in price_changes(snapshot, day):
            if change.after_close:
                used = standing.get((day, change.code), change).earlier_price
                standing[day, change.code] = change._replace(earlier_price=used)
    return [(key, change) for key, change in standing.items() if change.price != change.earlier_price]


def _oldest_close(snapshot: Snapshot, index: str, day: dt.date) -> dt.date:
    """The date of the oldest close at which a member stands on that day."""
    day = snapshot.calendar.next_or_same(day)
    prices = prices_used(snapshot, day)
    return min(filter(None, map(prices.last_traded, holdings_on(snapshot, index, day))), default=day)


def _corrected_prices(snapshot: Snapshot, index: str, first: dt.date, last: dt.date) -> Iterator[Mark]:
    if any(day < first for day in snapshot.reference_data.corrections):
        first = min(first, _oldest_close(snapshot, index, first))
    standing = _standing_corrections(snapshot, first, last)
    spells = spells_in(snapshot, index, {code for (_, code), _ in standing})
    for (day, code), change in standing:
        until = carried_through(snapshot, code, day, last) if spells[code] else day
        text = f"The close of {code} on {day} was corrected {change.words} after it was published."
        for since, left in spells[code]:
            yield Mark("corrected price", max(day, since), min(until, left - DAY), change.position, text)


def _late(snapshot: Snapshot, first: dt.date, last: dt.date) -> Iterator[tuple[Remark, dt.date, n.Notice]]:
    """Each remark on a notice that was late for a day of the span, with its day and the notice's original."""
    for day, remark in late_remarks(snapshot, last):
        if (applies := remark.applies_on or day) > first:
            *_, original = snapshot.scheduled_at(remark.position).versions()
            yield remark, applies, original.notice


def _late_notices(
    snapshot: Snapshot, index: str, variant: Variant, first: dt.date, last: dt.date
) -> Iterator[Mark]:
    """A notice marks the days from its own until it applies, in the indices that it bears on."""
    late = [
        (remark, applies, notice, {remark.code, getattr(notice, "related", None) or remark.code})
        for remark, applies, notice in _late(snapshot, first, last)
    ]
    spells = spells_in(snapshot, index, {code for *_, codes in late for code in codes})
    own = index, snapshot.rulebook(index).parent
    for remark, applies, notice, codes in late:
        assert remark.due
        held = any(since <= applies and remark.due < left for c in codes for since, left in spells[c])
        if isinstance(notice, n.MembershipDecided | n.CapRatioSet | n.AdjustmentFactorSet):
            held = notice.index == index or (held and notice.index in own)
        if held and not (variant == "price" and isinstance(notice, n.DividendNotice)):
            text = f"Late: {remark.code}'s {remark.text}."
            yield Mark("late notice", remark.due, applies - DAY, remark.position, text)
