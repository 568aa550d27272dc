"""What the notice classes declare about themselves."""

from collections import Counter

import pytest

from ledger.events import NOTICE_KINDS, Listed, notice_columns
from ledger.imports import KIND_WORDS, key


def test_every_spelling_names_one_kind():
    declared = [(kind, word) for kind, cls in NOTICE_KINDS.items() for word in (kind, *cls.spellings)]
    assert [word for word, uses in Counter(key(word) for _, word in declared).items() if uses > 1] == []
    assert {key(word): kind for kind, word in declared} == KIND_WORDS


@pytest.mark.parametrize("kind", NOTICE_KINDS)
def test_a_class_names_only_columns_that_it_has(kind):
    cls = NOTICE_KINDS[kind]
    columns = {column.name for column in cls.columns()}
    assert {*cls.requires, *cls.uniqueness.per, *cls.uniqueness.ignoring} <= columns
    assert cls.updates is None or cls.updates in columns & {column.name for column in Listed.columns()}


def test_every_column_has_help_and_no_derived_field_is_a_column():
    columns = notice_columns()
    assert [name for name, column in columns.items() if not column.help] == []
    assert columns.keys().isdisjoint({"assumed", "as_of", "date_is"})


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("listing date", "listing"),
        ("delisting date", "delisting"),
        ("designation date", "delisting_designation alert_designation"),
        ("ex-rights date", "split gratis_allotment paid_in_allotment rights_offering"),
        ("ex-date", "spin_off"),
        ("payment date", "public_offering third_party_allotment"),
        ("effective date", "merger"),
        ("dated", "removal withdrawal"),
    ],
)
def test_a_class_says_what_its_date_is(name, kinds):
    assert {NOTICE_KINDS[kind].date_name for kind in kinds.split()} == {name}
