"""Every kind of event survives being stored, and old topics are brought up to date."""

from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin

import attrs
import pytest
from eventsourcing.persistence import StoredEvent

from ledger.events import TOPICS
from ledger.events.codec import UPCASTERS, decode, encode
from ledger.events.notices import FreeFloatChanged, Split
from ledger.events.summaries import summary
from ledger.journal.mapper import MAPPER
from ledger.refusals import DamagedJournal

AWKWARD = {
    str: '架空\n"\\',
    int: 10**13,
    bool: True,
    bytes: b"\n\x00\xff",
    date: date(2020, 2, 29),
    Decimal: Decimal("20010000000000.00000000000000000010"),
    Fraction: Fraction(1, 3),
}


def example(hint, full):
    """A value of the type: with every field filled, or with as few as it allows."""
    origin, arguments = get_origin(hint), get_args(hint)
    if attrs.has(hint):
        given = [field for field in attrs.fields(hint) if full or field.default is attrs.NOTHING]
        return hint(**{field.name: example(field.type, full) for field in given})
    if origin in (Union, UnionType):
        return None if NoneType in arguments and not full else example(arguments[0], full)
    if origin is Literal:
        return arguments[-1]
    if origin is tuple:
        return tuple(example(arguments[0] if each is ... else each, full) for each in arguments)
    if origin is dict:
        return {example(arguments[0], full): example(arguments[1], full)}
    return AWKWARD[hint]


@pytest.mark.parametrize("topic", sorted(TOPICS))
def test_every_kind_comes_back_the_same_and_has_a_summary(topic):
    for full in False, True:
        event = example(TOPICS[topic], full)
        with localcontext(prec=3):
            body = encode(event)
            back = decode(topic, body, getattr(event, "packed", b""))
        assert (type(back), back, encode(back)) == (type(event), event, body)
        # A newline parts the body from what follows it in a row.
        assert b"\n" not in body
        assert "Decimal(" not in summary(event)


def test_numbers_are_stored_as_exact_text_and_defaults_not_at_all():
    event = FreeFloatChanged(code="1001", date=date(2021, 6, 1), ffw=Decimal("1.0E-7"))
    assert encode(event) == b'{"code":"1001","date":"2021-06-01","ffw":"0.00000010"}'


def test_an_old_topic_passes_through_each_upcaster(monkeypatch):
    def to_ratio(fields):
        return {"code": fields["code"], "date": fields["date"], "ratio": f"{fields['new']}/{fields['old']}"}

    monkeypatch.setitem(UPCASTERS, "old_split.v1", ("old_split.v2", lambda fields: fields | {"old": 3}))
    monkeypatch.setitem(UPCASTERS, "old_split.v2", ("split.v1", to_ratio))
    event = decode("old_split.v1", b'{"code":"1001","date":"2021-06-01","new":2}')
    assert event == Split(code="1001", date=date(2021, 6, 1), ratio=Fraction(2, 3))


@pytest.mark.parametrize(
    ("topic", "body", "message"),
    [
        ("split.v9", b"{}", "unknown topic 'split.v9'.*upgrade"),
        ("os:system", b"{}", "unknown topic"),
        ("split.v1", b"{}", "Event 7 cannot be read"),
        ("split.v1", b'{"code":"1001","date":"2021-06-01","ratio":"1/0"}', "Event 7 cannot be read"),
    ],
)
def test_an_event_that_cannot_be_read_is_never_skipped(topic, body, message):
    state = bytes(32) + b'["2021-06-01T00:00:00.000000+00:00","desk",null]\n0\n' + body + b"\n"
    with pytest.raises(DamagedJournal, match=message):
        MAPPER.to_domain_event(StoredEvent("journal", 7, topic, state))
