"""An event's stored JSON, written and read with cattrs."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import attrs
import orjson
from cattrs import Converter
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from ledger.events.base import TOPICS, Event
from ledger.events.exchange import DayOfPrices
from ledger.events.indices import Levels, Published
from ledger.exact import in_full

Fields = dict[str, Any]

# An old topic, with the topic that follows it and the function that brings its fields up to that.
UPCASTERS: dict[str, tuple[str, Callable[[Fields], Fields]]] = {}


def _remembering(parse: Callable[[str], object]) -> Callable[[str | None, object], object]:
    """A hook for a type or its optional. Few texts are distinct, and a remembered one runs no Python."""
    return lru_cache(maxsize=1 << 16)(lambda text, _: None if text is None else parse(text))


# Defaults are not stored, so a field's default may never change without a new version of its topic.
_converter = Converter(omit_if_default=True, detailed_validation=False)
_converter.register_unstructure_hook(date, lru_cache(maxsize=1 << 16)(date.isoformat))
_converter.register_structure_hook(date, _remembering(date.fromisoformat))
_converter.register_structure_hook(date | None, _remembering(date.fromisoformat))
# A calendar has some thousand holidays, and every command reads one.
_converter.register_structure_hook_func(
    lambda kind: kind == tuple[date, ...], lambda texts, _: tuple(map(date.fromisoformat, texts))
)
_converter.register_unstructure_hook(Decimal, in_full)
_converter.register_structure_hook(Decimal, _remembering(Decimal))
_converter.register_structure_hook(Decimal | None, _remembering(Decimal))
_converter.register_unstructure_hook(Fraction, str)
_converter.register_structure_hook(Fraction, lambda text, _: Fraction(text))


def _reader_of_figures(cls: type) -> Callable[[Fields, Any], Any]:
    """Published figures never recur, so remembering them would only push out what does."""
    plain: Any = override(struct_hook=lambda text, _: Decimal(text))
    return make_dict_structure_fn(
        cls, _converter, **{f.name: plain for f in attrs.fields(cls) if f.type is Decimal}
    )


_converter.register_structure_hook_factory(lambda cls: cls in (Levels, Published), _reader_of_figures)


@cache
def _writer(topic: str) -> Callable[[Event], Fields]:
    cls = TOPICS[topic]
    overrides: Fields = {"packed": override(omit=True)} if issubclass(cls, DayOfPrices) else {}
    return make_dict_unstructure_fn(cls, _converter, _cattrs_omit_if_default=True, **overrides)


@cache
def _reader(topic: str) -> Callable[[Fields], Event]:
    if topic in TOPICS:
        return make_dict_structure_fn(TOPICS[topic], _converter)
    newer, upcast = UPCASTERS[topic]
    return lambda fields: _reader(newer)(upcast(fields))


def encode(event: Event) -> bytes:
    """The event's JSON. It leaves out a day's packed prices, which are stored beside it."""
    # orjson leaves 4 kB allocated behind each result, which a copy gives back.
    return memoryview(orjson.dumps(_writer(event.topic)(event))).tobytes()


def decode(topic: str, body: bytes | str, packed: bytes = b"") -> Event:
    fields = orjson.loads(body)
    if packed:
        fields["packed"] = packed
    return _reader(topic)(fields)
