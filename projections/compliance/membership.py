"""Who was a member when, and why."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from ledger.calendar import DAY
from ledger.refusals import Refusal
from projections.compliance.context import QueryContext
from projections.compliance.move_reasons import reasons_for
from projections.compliance.parameters import Span
from projections.views import holdings_on, moves_of


class MemberRow(NamedTuple):
    index_name: str
    code: str
    name: str
    date: dt.date
    member: bool
    joined: dt.date | None
    why_joined: str | None
    left: dt.date | None
    why_left: str | None


class MoveRow(NamedTuple):
    """`rule` says why the stock moved, and `reason` is the one that was given with the event."""

    date: dt.date
    index_name: str
    code: str
    name: str
    move: str
    kind: str
    notice: str
    rule: str
    actor: str
    reason: str | None
    source: str | None


def member(
    context: QueryContext, *, code: str, on: dt.date | None = None, index: str | None = None
) -> Iterator[MemberRow]:
    """Was this stock a member on this date? When did it join and leave, and why?"""
    snapshot, reached = context.snapshot, context.reach()
    if on and snapshot.launches and on > reached:
        raise Refusal(f"The figures end on {reached}, before {on}. `upcoming` lists what is to come.")
    for name in context.indices(index):
        day, launch = on or reached, snapshot.launch(name).event
        if day < launch.date:
            # The index may well have existed: the ledger just cannot say who was in it.
            context.note(f"{name} is left out: the ledger has it from {launch.date} only.")
            continue
        spells = _spells(context, name, code)
        begun = [spell for spell in spells if spell.joined <= day]
        spell = begun[-1] if begun else spells[0] if spells else None
        is_in = bool(spell and spell.joined <= day < (spell.left or dt.date.max))
        if is_in and not holdings_on(snapshot, name, day)[code].index_shares:
            context.note(f"On {day} {code} was listed as a constituent of {name}, but had no index shares.")
        yield MemberRow(name, code, context.name(code, day), day, is_in, *(spell or (None, None, None, None)))


class _Spell(NamedTuple):
    joined: dt.date
    why_joined: str
    left: dt.date | None = None
    why_left: str | None = None


def _spells(context: QueryContext, index: str, code: str) -> list[_Spell]:
    snapshot, spells = context.snapshot, []
    found = moves_of(snapshot, index, code=code)
    for move, reason in zip(found, reasons_for(snapshot, found), strict=True):
        why = f"{move.kind} {move.notice}: {reason}"
        if move.joins:
            spells.append(_Spell(move.date, why))
        else:
            spells[-1] = spells[-1]._replace(left=move.date, why_left=why)
    last_day = snapshot.rulebook(index).last_day
    if spells and not spells[-1].left and last_day and last_day < context.reach():
        ended = last_day + DAY
        spells[-1] = spells[-1]._replace(left=ended, why_left=f"the index ended on {last_day}")
    return spells


def moves(
    context: QueryContext, *, index: str | None = None, code: str | None = None, dates: Span
) -> Iterator[MoveRow]:
    """Who joined and who left, why and on whose word?"""
    found = moves_of(context.snapshot, index, dates.start, context.reach(dates.end), code=code)
    stamps = context.provenance(move.position for move in found)
    found.sort(key=lambda move: move[:3])
    for move, why in zip(found, reasons_for(context.snapshot, found), strict=True):
        day, name, stock, joins, kind, notice, _, position = move
        company = context.name(stock, day if joins else day - DAY)
        about = day, name, stock, company, "joined" if joins else "left"
        yield MoveRow(*about, kind, notice, why, *stamps[position][1:])
