"""Ways to change a ledger or its views behind the commands' back."""

import sqlite3
from contextlib import closing

from attrs import evolve

import ledger
import projections
from tests.projections.evidence.market import cut_to
from tests.projections.evidence.market import rewrite as rewrite_entries

VIEWS = "test.db.views.db"


def execute(path, *statements):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        for statement in statements:
            sql, *values = [statement] if isinstance(statement, str) else statement
            rows = connection.execute(sql, values).fetchall()
    return rows


def tamper(desk, *statements):
    execute(desk.db, *(f"DROP TRIGGER no_{what}" for what in ("update", "delete", "replace")), *statements)


def with_a_wrong_last_level(desk):
    def change(entry):
        if entry.position < last:
            return entry.event
        first, *rest = entry.event.figures
        return evolve(
            entry.event,
            figures=(evolve(first, level=evolve(first.level, price=first.level.price + 1)), *rest),
        )

    last = ledger.log(desk.db, kind="close")[-1].position
    cut_to(desk, last)
    rewrite_entries(desk, change)
    (desk.folder / VIEWS).unlink()
    projections.rebuild(desk.db)
