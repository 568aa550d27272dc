"""`whatif`: one scenario, through the same fold as the actual history. It never writes to the ledger."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, Literal, get_args

from ledger.calendar import add_months
from ledger.formatting import the_rest
from ledger.journal import KnownAt, Location
from ledger.market import Variant
from ledger.refusals import BadInput, Problem, Refusal, UnknownName
from ledger.table import Table
from ledger.time_limit import TimeLimit
from projections.dates import reading_dates
from projections.figures import checked_variant, levels_in
from projections.fold import CannotApply
from projections.notes import warning
from projections.rulebooks import Number
from projections.views import Snapshot, adjustments_of, moves_of, open_snapshot, remarks_of, repairing
from scenarios.whatifs.changes import Changes
from scenarios.whatifs.comparison import Comparison
from scenarios.whatifs.overlay import Overlay
from scenarios.whatifs.scenario import AnyScenario, Scenario, as_scenario

Show = Literal["levels", "bmv", "weights", "moves", "trades", "summary"]

_YEARS_AHEAD = 5
_REMARKS_SHOWN = 5


@reading_dates
@repairing
def whatif(
    db: Location,
    scenario: AnyScenario,
    index: str,
    *,
    variant: Variant = "price",
    start: date | None = None,
    end: date | None = None,
    show: Show | None = None,
    on: date | None = None,
    fund_size: Number | None = None,
    html: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    known_at: KnownAt = None,
) -> Table[Any]:
    """The scenario beside the actual history. `scenario` may be a TOML file, or an example's name.

    `show` picks the table: by default the levels or, with `fund_size`, a fund's trades. Weights and trades
    are those of `on`, by default the last day. `html` names a file for a report with all the tables.
    """
    shown = show or ("levels" if fund_size is None else "trades")
    if shown not in get_args(Show):
        raise UnknownName.among("table", shown, get_args(Show), f"Show one of {', '.join(get_args(Show))}.")
    if not html and (
        (on and shown not in ("weights", "trades")) or (fund_size is not None and shown != "trades")
    ):
        raise Refusal("--on goes with --show weights or trades, and --fund-size with --show trades.")
    scenario = as_scenario(scenario)
    span: dict[str, Any] = {"start": start, "end": end, "time_limit": time_limit, "known_at": known_at}
    with comparing(db, scenario, index, variant=variant, **span) as comparison:
        table = comparison.table(shown, fund_size, on)
        if html:
            from scenarios.whatifs.report import write_report

            write_report(html, scenario, comparison, fund_size, on)
        return table


@contextmanager
def comparing(
    db: Location,
    scenario: Scenario | Changes,
    index: str,
    *,
    variant: Variant = "price",
    start: date | None = None,
    end: date | None = None,
    time_limit: float | None = None,
    known_at: KnownAt = None,
) -> Iterator[Comparison]:
    """Runs the scenario once, for as many of the comparison's tables as the block asks for."""
    checked_variant(variant)
    changes, limit = _one_case(scenario), TimeLimit(time_limit, "what-if", "Let its changes begin later.")
    with open_snapshot(db, known_at) as actual, open_snapshot(db, actual.position) as snapshot:
        launched = actual.launch(index).event.date
        last_priced = actual.last_day or launched
        end = _last_day(actual, changes, end, last_priced)
        # These rest on the real prices alone, so they are taken before any are carried.
        doubts = levels_in(actual, index, variant, end=max(launched, min(end, last_priced))).notes
        overlay = Overlay(actual, snapshot, index, variant, end, limit.check)
        try:
            overlay.lay(changes, max(start or launched, launched))
            for one in actual, snapshot:
                one.carry_prices(end)
            snapshot.require(end)
        except CannotApply as fault:
            raise _cannot_apply(fault, overlay, changes.name) from fault
        comparison = Comparison((actual, snapshot), index, variant, (start, end), last_priced, overlay)
        comparison.notes += [
            *_data_notes(actual, end, last_priced),
            *overlay.notes,
            *_idle_notices(snapshot, overlay, index, end),
            *_new_remarks(actual, snapshot, end),
            *doubts,
        ]
        if not comparison.differs:
            hint = " Dividends and their tax show in --variant total or net." * (variant == "price")
            comparison.notes.append(f"The scenario changes no figure of {index} on these days.{hint}")
        yield comparison


def _one_case(scenario: Scenario | Changes) -> Changes:
    if isinstance(scenario, Changes):
        return scenario
    if scenario.size > 1:
        raise Refusal(
            f"{scenario.name} has lists of values for {', '.join(scenario.swept)}, which make "
            f"{scenario.size:,} cases. Give each one value, or run it as a sweep."
        )
    return scenario.cases()[0].changes


def _last_day(actual: Snapshot, changes: Changes, end: date | None, last_priced: date) -> date:
    wanted = end or changes.until or last_priced
    if wanted > (limit := add_months(last_priced, 12 * _YEARS_AHEAD)):
        raise Refusal(f"{wanted} is over {_YEARS_AHEAD} years past the last prices. End by {limit}.")
    actual.reach(wanted)
    # There is nothing to compare with from a day that the actual history cannot calculate.
    if actual.fault and actual.fault.day <= wanted:
        return actual.calendar.previous(actual.fault.day)
    return actual.calendar.previous_or_same(wanted)


def _cannot_apply(fault: CannotApply, overlay: Overlay, name: str) -> Refusal:
    cause = fault.cause
    if place := overlay.notices.places.get(cause.position):
        return BadInput([Problem(f"It cannot apply on {fault.day}: {fault.problem}", "Change it", place)])
    what = f"{cause.kind} {cause.reference} cannot apply"
    remedy = "Drop or alter that notice too" if fault.is_of_a_notice else "Change the scenario"
    return BadInput([Problem(f"In this scenario {what} on {fault.day}: {fault.problem}", remedy, name)])


def _data_notes(actual: Snapshot, end: date, last_priced: date) -> Iterator[str]:
    closed = actual.closed_through
    if min(end, last_priced) > (closed or date.min):
        days = f"Days after {closed} are not" if closed else "No day is"
        yield f"{days} closed, so their figures are provisional."
    if end > last_priced:
        yield f"The prices end on {last_priced}. Later days carry them, in both histories."
    if actual.fault:
        yield warning(f"there are no figures from {actual.fault}")


def _idle_notices(snapshot: Snapshot, overlay: Overlay, index: str, end: date) -> Iterator[str]:
    """A note on each of the scenario's own notices that did nothing, which is likely a slip."""
    if places := overlay.notices.places:
        first = overlay.notices.added[0].visible_from
        applied = {one.position for one in adjustments_of(snapshot, index, first, positions=places)}
        applied |= {one.position for one in moves_of(snapshot, index, positions=places)}
        idle = (place for position, place in places.items() if position not in applied)
        yield from (f"{place} makes no adjustment to {index} by {end}." for place in idle)


def _new_remarks(actual: Snapshot, snapshot: Snapshot, end: date) -> list[str]:
    """What the fold warned of, ignored or assumed of notices in the scenario alone."""
    kinds = "warning", "ignored", "assumed"
    known = {remark.text for _, remark in remarks_of(actual, kinds, last=end) if remark.position}
    new = [
        f"In the scenario, {day}: {remark.text}."
        for day, remark in remarks_of(snapshot, kinds, last=end)
        # One with no position is about prices, which a shock may well take past their limit.
        if remark.position and remark.text not in known
    ]
    return new[:_REMARKS_SHOWN] + the_rest(new, _REMARKS_SHOWN, "... and {} more such remarks.")
