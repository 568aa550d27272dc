"""`launch`: starts an index."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Unpack

from attrs import evolve

from ledger.entries import Draft
from ledger.events import Launch
from ledger.imports import Hints, ReadingOptions, Source, parse_code, read_adjustment_factors, read_weights
from ledger.journal import Location
from ledger.refusals import Refusal
from projections.dates import reading_dates
from projections.fold import Launching
from projections.operations.file_sectors import on_other_sectors
from projections.operations.launch_events import AnyRulebook, Start, launch_event
from projections.operations.new_edition import record_drafts
from projections.operations.new_holdings import (
    Launched,
    amount,
    check_closed_days,
    rehearse,
    stale_closes,
)
from projections.rulebooks import FAMILIES, Number
from projections.views import Snapshot, holdings_on, remarks_of, write_with


@reading_dates
def launch(
    db: Location,
    index: AnyRulebook,
    *,
    on: date | None = None,
    level: Number | None = None,
    total_level: Number | None = None,
    net_level: Number | None = None,
    members: "Source | list[str] | tuple[str, ...] | dict[str, Number] | None" = None,
    parent: str | None = None,
    weights: "Source | None" = None,
    market_value: Number | None = None,
    skip_unpriced: bool = False,
    replace: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Launched:
    """Starts an index at a day's close: a built-in one by name, or a rulebook as a TOML file or a dict.

    `members` may give each code's adjustment factor in a price average. With a `parent` they take its index
    shares. `replace` takes the place of an earlier launch of which no day has been published.
    """
    if isinstance(index, str) and index in FAMILIES:
        raise Refusal(f"{index} is a family of indices. Call `launch_family`.")
    if members is not None and weights is not None:
        raise Refusal("Give --members or --weights, not both.")
    if weights is None and market_value is not None:
        raise Refusal("--market-value goes with --weights.")
    if weights is not None and level is None:
        raise Refusal("A weight file gives no level. Add --level with the index's close on the file's date.")
    given = [amount("level", level), amount("total-level", total_level), amount("net-level", net_level)]
    value, hints = amount("market-value", market_value), Hints.given(**reading)
    sheet = None if weights is None else read_weights(weights, hints, on)
    if sheet and on and on != sheet.date:
        raise Refusal(f"The weight file is of {sheet.date}, not {on}. Leave --on out.")
    start = Start(on, given, _members(members, hints), parent, sheet, value, skip_unpriced)

    def attempt(snapshot: Snapshot) -> Launched:
        notes = list(sheet.notes) if sheet else []
        event, file = launch_event(snapshot, index, start, notes, replace=replace)
        name, day = event.rulebook.name, event.date
        if skip_unpriced and not (sheet or event.rulebook.parent):
            raise Refusal("--skip-unpriced goes with --weights, or with members that take a parent's shares.")
        assumed = try_launches(snapshot, [event])
        launched = rehearse(snapshot, name, day, notes)
        held = holdings_on(snapshot, name, day)
        members = [code for code in held if held[code].index_shares]
        doubts = on_other_sectors(snapshot, sheet) if sheet else stale_closes(snapshot, day, members)
        _, on_edition = record_drafts(snapshot, [Draft(event, file)], dry_run, actor, reason)
        return launched._replace(notes=(*launched.notes, *doubts, *assumed, *on_edition))

    return write_with(db, attempt)


def _members(given: Any, hints: Hints) -> dict[str, Decimal | None] | None:
    if isinstance(given, list | tuple):
        return dict.fromkeys(parse_code(str(code)) for code in given)
    if isinstance(given, dict):
        return {parse_code(str(code)): amount("members", factor) for code, factor in given.items()}
    return None if given is None else read_adjustment_factors(given, hints)


def try_launches(snapshot: Snapshot, events: Sequence[Launch]) -> list[str]:
    """Has the snapshot show these launches of one day, and refuses any that fails. Gives what they assume."""
    day, new = (
        events[0].date,
        [Launching(at, event) for at, event in enumerate(events, snapshot.position + 1)],
    )
    launches = snapshot.reference_data.launches | {one.event.rulebook.name: one for one in new}
    snapshot.replay(evolve(snapshot.inputs, launches=list(launches.values())), day)
    snapshot.require(day)
    # A notice on a closed day can no longer be withdrawn, so the index must get through them all.
    check_closed_days(snapshot, day)
    found = (remark for _, remark in remarks_of(snapshot, ["assumed", "doubt"], day, day))
    return list(dict.fromkeys(f"Assumed: it {r.detail}." for r in found if r.position > snapshot.position))
