"""Who was a member when, and why."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from ledger.refusals import Refusal
from projections.compliance.context import QueryContext
from projections.figures import holdings_on
from projections.views import day_of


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
    for name in context.index_keys(index).values():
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
        yield MemberRow(name, code, context.name(code), day, is_in, *(spell or (None, None, None, None)))


class _Spell(NamedTuple):
    joined: dt.date
    why_joined: str
    left: dt.date | None = None
    why_left: str | None = None


def _spells(context: QueryContext, index: str, code: str) -> list[_Spell]:
    snapshot, spells = context.snapshot, []
    sql = "SELECT day, joins, kind, notice, rule FROM _moves WHERE index_name = ? AND code = ?"
    for day, joins, kind, notice, rule in sorted(snapshot.rows(sql, index, code), key=lambda row: row[0]):
        why = f"{kind} {notice}: {rule}"
        if joins:
            spells.append(_Spell(day_of(day), why))
        else:
            spells[-1] = spells[-1]._replace(left=day_of(day), why_left=why)
    last_day = snapshot.launch(index).event.rulebook.last_day
    if spells and not spells[-1].left and last_day and last_day < context.reach():
        ended = last_day + dt.timedelta(days=1)
        spells[-1] = spells[-1]._replace(left=ended, why_left=f"the index ended on {last_day}")
    return spells


def moves(
    context: QueryContext,
    *,
    index: str | None = None,
    code: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[MoveRow]:
    """Who joined and who left, under which rule and on whose word?"""
    sql = """
        SELECT day, index_name, code, joins, kind, notice, rule, position FROM _moves
        WHERE day BETWEEN ?1 AND ?2 AND index_name = coalesce(?3, index_name) AND code = coalesce(?4, code)
        ORDER BY day, index_name, code
    """
    found = context.snapshot.rows(sql, start or "", context.reach(end), index, code)
    stamps = context.provenance(row[-1] for row in found)
    for day, name, stock, joins, kind, notice, rule, position in found:
        move, (_, actor, reason, source) = "joined" if joins else "left", stamps[position]
        yield MoveRow(
            day_of(day), name, stock, context.name(stock), move, kind, notice, rule, actor, reason, source
        )
