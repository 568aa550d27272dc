"""`launch sectors`, `topix-17`, `sizes` and `families`: a whole family under TOPIX, or all, in one write."""

import datetime as dt
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple, Unpack

from attrs import evolve

from ledger.entries import Draft
from ledger.events import IndexLaunched, Levels, Rulebook
from ledger.formatting import some
from ledger.imports import Hints, ReadingOptions, Source, key, read_named_levels
from ledger.journal import Location
from ledger.refusals import Refusal, UnknownName
from ledger.table import Table
from projections.dates import reading_dates
from projections.fold import without_members
from projections.operations.launch_events import check_name, launch_day
from projections.operations.launching import try_launches
from projections.operations.new_edition import record_drafts
from projections.rulebooks import FAMILIES, index_names
from projections.views import Snapshot, daily_levels, last_published, write_with


class FamilyRow(NamedTuple):
    index: str  # type: ignore[assignment]
    title: str
    date: dt.date
    level: Decimal
    constituents: int


@reading_dates
def launch_family(
    db: Location,
    family: str,
    *,
    on: dt.date | None = None,
    levels: "Source | None" = None,
    replace: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Table[FamilyRow]:
    """Starts those of `sectors`, `topix-17` or `sizes` that are not launched yet and have a member.

    `families` is all three. `levels` is a file of `date, name, close`, whose first date serves for `on`.
    Without it each starts at 1,000.
    """
    if family not in FAMILIES:
        raise UnknownName.among("family", family, FAMILIES, f"Give one of {', '.join(FAMILIES)}.")
    named, ours = {} if levels is None else read_named_levels(levels, Hints.given(**reading)), index_names()
    official = {ours[key(name)]: closes for name, closes in named.items() if key(name) in ours}

    def attempt(snapshot: Snapshot) -> Table[FamilyRow]:
        relatives = list(_not_launched(snapshot, family, replace))
        first = min((day for one in relatives for day in official.get(one.name, ())), default=None)
        day = launch_day(snapshot, relatives[0], on or first or snapshot.launch("topix").event.date)
        snapshot.check_day("topix", day)
        empty = without_members(snapshot.state_on(day), snapshot.inputs, relatives)
        if not (relatives := [one for one in relatives if one.name not in empty]):
            raise Refusal(f"No index of {family} that is yet to be launched has a member on {day}.")
        starts = _first_levels(relatives, day, official if levels is not None else None)
        events = []
        for rulebook in relatives:
            check_name(snapshot, rulebook, day, replace)
            level = starts[rulebook.name]
            levels_then = Levels(price=level, total=level, net=level)
            events.append(
                IndexLaunched(rulebook=evolve(rulebook, base_date=day), date=day, levels=levels_then)
            )
        notes = try_launches(snapshot, events)
        notes += [f"Not launched, as they have no member on {day}: {some(empty)}."] * bool(empty)
        notes += ["With no --levels, each starts at 1,000."] * (levels is None)
        rows = [
            FamilyRow(one.name, one.title, day, row.level, row.constituents)
            for one in relatives
            for row in daily_levels(snapshot, one.name, "price", day, day)[0]
        ]
        _, on_edition = record_drafts(snapshot, map(Draft, events), dry_run, actor, reason)
        return Table(FamilyRow._fields, rows, [*notes, *on_edition])

    return write_with(db, attempt)


def _not_launched(snapshot: Snapshot, family: str, replace: bool) -> Iterator[Rulebook]:
    launches, found = snapshot.launches, False
    for rulebook in FAMILIES[family]:
        launch = launches.get(rulebook.name)
        if launch and launch.event.rulebook.family != rulebook.family:
            raise Refusal(f"{family} needs the name {rulebook.name}, which an index of your own has.")
        if launch is None or (replace and not last_published(snapshot, rulebook.name)):
            found = True
            yield rulebook
    if not found:
        raise Refusal(
            f"All of {family} are launched already. Until a day is published, --replace redoes that."
        )


def _first_levels(
    rulebooks: list[Rulebook], day: dt.date, official: Mapping[str, Mapping[dt.date, Decimal]] | None
) -> dict[str, Decimal]:
    if official is None:
        return {one.name: one.base_value for one in rulebooks}
    if lacking := [one.name for one in rulebooks if day not in official.get(one.name, ())]:
        raise Refusal(
            f"The file has no close on {day} for {some(lacking)}. Add a row for each, under that name or the "
            "provider's, or give another day as --on."
        )
    return {one.name: official[one.name][day] for one in rulebooks}
