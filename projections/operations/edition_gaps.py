"""What the latest edition would have changed on the closed days, and how to put the holdings right."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from attrs import evolve

from ledger.calendar import Calendar
from ledger.market import VARIANTS
from projections.basis_points import bp_text, gap_bp
from projections.fold import CAP, LATEST, CannotApply, EditionStart, Index, Inputs, State, Stock, fold
from projections.views import Snapshot

_LATEST = f"Edition {LATEST.number}"
_KINDS = {"liquidity": "liquidity_factor", "transition": "transition_factor"}
# Ledgers of format 1 were created with a rate of 7% for all the years before this one.
_TAX_AGREES_FROM = date(2004, 1, 1)


class _Gap(NamedTuple):
    day: date
    variant: str
    bp: Decimal


def findings_on(snapshot: Snapshot, closed: date, first: date) -> Iterator[str]:
    """Each index's gap, and then the commands that would put the holdings right."""
    old, new = (_published(snapshot, editions) for editions in ((), [EditionStart(LATEST)]))
    was, would_be = State(old.first_day), State(new.first_day)
    gaps: dict[str, list[_Gap]] = {}
    held_otherwise: dict[str, list[date]] = {}
    stop = None
    try:
        for before, after in zip(fold(old, closed, was), fold(new, closed, would_be), strict=True):
            for one, other in zip(before.indices, after.indices, strict=True):
                if one.market_value != other.market_value:
                    held_otherwise.setdefault(one.name, []).append(before.day)
                for variant in VARIANTS if one.level != other.level else ():
                    gap = gap_bp(getattr(other.level, variant), getattr(one.level, variant) or Decimal(1))
                    gaps.setdefault(one.name, []).append(_Gap(before.day, variant, gap))
    except CannotApply as fault:
        stop = fault
    for index, found in gaps.items():
        widest = max(found, key=lambda gap: gap.bp.copy_abs())
        last = next((gap.bp for gap in found if gap[:2] == (closed, widest.variant)), Decimal(0))
        yield (
            f"{_LATEST} would give {index} other levels from {found[0].day} on. Its {widest.variant} "
            f"return would differ most on {widest.day}, by {bp_text(widest.bp)}"
            + ("." if stop else f", and on {closed} by {bp_text(last)}.")
        )
    for index, days in held_otherwise.items():
        if index not in gaps:
            span = f"from {days[0]} to {days[-1]}"
            yield f"{_LATEST} would give {index} the same levels, but other holdings {span}."
    if old.first_day < _TAX_AGREES_FROM and any(
        tax.since < _TAX_AGREES_FROM and tax.rate == Decimal("0.07") for tax in old.tax_rates
    ):
        yield "The net returns before 2004 took off a tax of 7%. It was 20% to March 2003, and then 10%."
    if stop:
        yield f"{_LATEST} would have stopped on {stop.day}, so later days are not compared: {stop.problem}."
    elif commands := list(dict.fromkeys(_corrections(was, would_be, snapshot.calendar, first))):
        yield f"{_LATEST} would leave other holdings on {closed}. To put them right, with no jump in a level:"
        yield from commands
    elif gaps or held_otherwise:
        yield "The holdings are right by now, so there is nothing to record."


def _published(snapshot: Snapshot, editions: Iterable[EditionStart]) -> Inputs:
    inputs, end = snapshot.recorded_inputs(tuple(editions)), snapshot.position + 1
    is_published = snapshot.reference_data.is_published
    return evolve(
        inputs, launches=[one for one in inputs.launches if is_published(one.event.rulebook.name, end)]
    )


def _corrections(was: State, would_be: State, calendar: Calendar, day: date) -> Iterator[str]:
    for old, new in zip(was.indices, would_be.indices, strict=True):
        for code in sorted({*old.members, *new.members}):
            has, should = was.stock(code), would_be.stock(code)
            if has.index_shares.at(old.slot) == should.index_shares.at(new.slot):
                continue
            record = partial(_command, code, day)
            if code in new.members and not should.delisted:
                yield from _terms(has, should, new, record, day)
            if old.follows_parent:
                continue
            member, other = old.members.get(code), new.members.get(code)
            if other is None:
                yield f"{record('removal')} --index {old.name}"
            elif should.delisted:
                continue
            elif other.implied and (member is None or member.scale != other.scale):
                yield f"indexledger reweight {old.name} FILE  # the provider's next weight file"
            elif member is None or member.phase < other.phase:
                yield f"{record('inclusion')} --index {old.name}"
            elif old.rulebook.weighting == "price_average":
                # No notice sets share units, but a joiner takes its trading unit.
                yield f"{record('removal')} --index {old.name}"
                yield f"{_command(code, calendar.next(day), 'inclusion')} --index {old.name}"


def _command(code: str, day: date, kind: str) -> str:
    return f"indexledger record {kind} --code {shlex.quote(code)} --date {day}"


def _terms(has: Stock, should: Stock, index: Index, record: Callable[[str], str], day: date) -> Iterator[str]:
    if has.shares and should.shares and has.shares != should.shares:
        yield f"{record('other_adjustment')} --on {day} --shares {should.shares - has.shares}"
    if has.ffw != should.ffw:
        yield f"{record('ffw_change')} --ffw {should.ffw}"
    for name, kind in _KINDS.items():
        if has.term(name) != should.term(name):
            yield f"{record(kind)} --factor {should.term(name)}"
    if has.term(CAP + index.name) != should.term(CAP + index.name):
        yield f"{record('cap_ratio')} --index {index.name} --factor {should.term(CAP + index.name)}"
