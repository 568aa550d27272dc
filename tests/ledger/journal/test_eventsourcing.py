"""eventsourcing is used through its public interface, and stays inside `ledger.journal`."""

import ast
import inspect
from collections import Counter
from pathlib import Path

import eventsourcing
import pytest

import ledger.journal
from ledger.journal.chain import checked_entries
from ledger.journal.mapper import MAPPER, EntryMapper
from tests.ledger.samples import INITIAL, mixed

LIBRARY = [
    ast.parse((Path(eventsourcing.__file__).parent / f"{name}.py").read_bytes())
    for name in ("application", "persistence", "postgres", "sqlite", "utils")
]


def names_in(tree):
    """Every name that the code defines, imports or reaches with a dot or `getattr`."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.Attribute(attr=name) | ast.alias(name=name):
                yield name
            case ast.Name(id=name, ctx=ast.Store()) | ast.Constant(value=str(name)):
                yield name


PRIVATE = {
    name
    for tree in LIBRARY
    for name in names_in(tree)
    if name.isidentifier() and name.startswith("_") and name != "_" and not name.endswith("__")
}
LIBRARY_CLASSES = {node.name for tree in LIBRARY for node in tree.body if isinstance(node, ast.ClassDef)}


def private_uses(source):
    """The library's private names in a subclass of one of its classes, in an import, or on another object."""
    found, derived = set(), set(LIBRARY_CLASSES)
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ClassDef() if any(
                derived & {*ast.unparse(b).replace("[", ".").split(".")} for b in node.bases
            ):
                derived.add(node.name)
                found.update(names_in(node))
            case ast.ImportFrom(module=str(module)) if module.startswith("eventsourcing"):
                found.update(names_in(node))
            case ast.Attribute() if ast.unparse(node.value) != "self":
                found.add(node.attr)
    return found & PRIVATE


def test_no_private_member_is_overridden_or_called():
    files = sorted(Path(ledger.journal.__file__).parent.glob("*.py"))
    assert {"sqlite.py", "postgres.py"} <= {file.name for file in files}
    assert {file.name: uses for file in files if (uses := private_uses(file.read_bytes()))} == {}


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("class A(SQLiteConnectionPool):\n def _create_connection(self): ...", "_create_connection"),
        ("class A(PostgresApplicationRecorder):\n def f(self): self._lock_table(1)", "_lock_table"),
        ("class A(Application[str]): ...\nclass B(A):\n def _record(self): ...", "_record"),
        ("store.recorder._insert_events(cursor, rows)", "_insert_events"),
    ],
)
def test_a_private_use_would_be_noticed(source, name):
    assert private_uses(source) == {name}


def test_every_entry_is_written_and_read_by_the_mapper(journal, monkeypatch):
    calls = Counter()

    def count(name):
        method = getattr(EntryMapper, name)
        monkeypatch.setattr(EntryMapper, name, lambda self, one: calls.update([name]) or method(self, one))

    count("to_stored_event")
    count("to_domain_event")
    written = journal.append(mixed(), after=INITIAL)
    assert calls == {"to_stored_event": 4}
    assert list(journal.entries(INITIAL)) == list(journal.entries_at([7, 8, 9, 10])) == written
    assert list(checked_entries(journal))[INITIAL:] == written
    assert calls["to_domain_event"] == 4 + 4 + 10


def test_a_row_comes_back_from_its_entry_byte_for_byte(journal):
    journal.append(mixed(), after=INITIAL)
    rows = list(journal.store.rows())
    assert [MAPPER.to_stored_event(MAPPER.to_domain_event(row)) for row in rows] == rows


def test_the_journals_calls_take_and_give_only_our_own_types():
    calls = [getattr(ledger.journal, name) for name in ledger.journal.__all__]
    calls += [member for name, member in vars(ledger.journal.Journal).items() if not name.startswith("_")]
    signatures = {call.__name__: str(inspect.signature(call)) for call in filter(inspect.isfunction, calls)}
    assert {"append", "checked_entries"} <= signatures.keys()
    assert [name for name, signature in signatures.items() if "eventsourcing" in signature] == []
