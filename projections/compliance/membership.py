"""Who was a member when, and why."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from ledger.refusals import Refusal
from projections.compliance.inquiry import Inquiry
from projections.figures import holdings_on
from projections.views.catalog import day_of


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
    inquiry: Inquiry, *, code: str, on: dt.date | None = None, index: str | None = None
) -> Iterator[MemberRow]:
    """Was this stock a member on this date? When did it join and leave, and why?"""
    book, reached = inquiry.book, inquiry.reach()
    if on and book.launches and on > reached:
        raise Refusal(f"The figures end on {reached}, before {on}. `upcoming` lists what is to come.")
    for name in inquiry.marks(index).values():
        day, launch = on or reached, book.launch(name).event
        if day < launch.date:
            # The index may well have existed: the ledger just cannot say who was in it.
            inquiry.note(f"{name} is left out: the ledger has it from {launch.date} only.")
            continue
        spells = _spells(inquiry, name, code)
        begun = [spell for spell in spells if spell.joined <= day]
        spell = begun[-1] if begun else spells[0] if spells else None
        is_in = bool(spell and spell.joined <= day < (spell.left or dt.date.max))
        if is_in and not holdings_on(book, name, day)[code].index_shares:
            inquiry.note(f"On {day} {code} was listed as a constituent of {name}, but had no index shares.")
        yield MemberRow(name, code, inquiry.name(code), day, is_in, *(spell or (None, None, None, None)))


class _Spell(NamedTuple):
    joined: dt.date
    why_joined: str
    left: dt.date | None = None
    why_left: str | None = None


def _spells(inquiry: Inquiry, index: str, code: str) -> list[_Spell]:
    book, spells = inquiry.book, []
    sql = "SELECT day, joins, kind, notice, rule FROM _moves WHERE index_name = ? AND code = ?"
    for day, joins, kind, notice, rule in sorted(book.rows(sql, index, code), key=lambda row: row[0]):
        why = f"{kind} {notice}: {rule}"
        if joins:
            spells.append(_Spell(day_of(day), why))
        else:
            spells[-1] = spells[-1]._replace(left=day_of(day), why_left=why)
    last_day = book.launch(index).event.rulebook.last_day
    if spells and not spells[-1].left and last_day and last_day < inquiry.reach():
        ended = last_day + dt.timedelta(days=1)
        spells[-1] = spells[-1]._replace(left=ended, why_left=f"the index ended on {last_day}")
    return spells


def moves(
    inquiry: Inquiry,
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
    found = inquiry.book.rows(sql, start or "", inquiry.reach(end), index, code)
    stamps = inquiry.provenance(row[-1] for row in found)
    for day, name, stock, joins, kind, notice, rule, position in found:
        move, (_, actor, reason, source) = "joined" if joins else "left", stamps[position]
        yield MoveRow(
            day_of(day), name, stock, inquiry.name(stock), move, kind, notice, rule, actor, reason, source
        )
