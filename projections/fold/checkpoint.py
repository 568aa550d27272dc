"""A `State` as JSON, written and read with cattrs. It holds data alone, so reading one can run nothing.

Equal histories give equal bytes. What follows from the rest, such as the baskets, is left out and made anew.
"""

import json
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from itertools import compress, count, repeat
from operator import attrgetter
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
import orjson
from attrs import fields, frozen
from cattrs import Converter
from cattrs.cols import is_namedtuple
from cattrs.fns import identity
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from ledger.events import decode, encode
from ledger.events import notices as n
from ledger.exact import Exact
from ledger.prices import Column
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.remarks import BadCheckpoint
from projections.fold.state import Index, State
from projections.fold.stock import Dividend, Dividends, History, IndexShares, Stock

T = TypeVar("T")
Hook = Callable[[Any, Any], Any]
_AS_IN_JSON = int, int | None, bool, str


@frozen
class _Packed:
    """A part of a stock, as JSON that is read when it is called."""

    text: str
    kind: Any

    def __call__(self) -> Any:
        return _read(self.text, self.kind)


def to_json(state: State) -> bytes:
    return _write(state, State)


def from_json(stored: bytes) -> State:
    state = _read(stored, State)
    state.link_parents()
    for stock in state.stocks.values():
        for index, shares in compress(enumerate(stock.index_shares), stock.index_shares):
            state.baskets.set(index, stock.slot, shares or 0)
    return state


def _write(value: object, kind: Any) -> bytes:
    plain = _converter().unstructure(value, kind)
    try:
        return orjson.dumps(plain, _plain, orjson.OPT_NON_STR_KEYS)
    except orjson.JSONEncodeError:
        return orjson.dumps(_with_long_numbers(plain), _plain, orjson.OPT_NON_STR_KEYS)


def _read(text: str | bytes, cls: type[T]) -> T:
    try:
        # Not orjson, which would read long numbers as floats.
        return _converter().structure(json.loads(text), cls)
    except Exception as error:
        raise BadCheckpoint(f"a checkpoint cannot be read: {error!r}") from error


def _plain(value: Any) -> object:
    """What JSON has no type for. Tuples of such values go to the encoder as they are, which is quickest."""
    if type(value) is IndexShares:
        return _index_shares_json(value)
    if isinstance(value, tuple):
        return value[:]
    if isinstance(value, Decimal):
        return [str(value)]
    if isinstance(value, n.Notice):
        return value.topic, encode(value).decode()
    return str(value) if isinstance(value, Fraction) else value.tolist()


def _with_long_numbers(value: Any) -> Any:
    """The same, but with whole numbers spelled out, since orjson writes none beyond 64 bits itself."""
    if isinstance(value, dict):
        return {key: _with_long_numbers(one) for key, one in value.items()}
    if isinstance(value, tuple | list) and type(value) is not IndexShares:
        return [_with_long_numbers(one) for one in value]
    return orjson.Fragment(str(value)) if type(value) is int else value


@lru_cache(maxsize=1 << 15)
def _index_shares_json(shares: IndexShares) -> orjson.Fragment:
    """A letter for each index, then what each letter stands for: most indices hold the same, or nothing.

    Cached, as a stock's dividends and its past share a few holdings, from one checkpoint to the next.
    """
    letters = dict(zip(dict.fromkeys(shares), _letters(), strict=False))
    cells = ("null" if one is None else str(one) if one.denominator == 1 else f'"{one}"' for one in letters)
    return orjson.Fragment("[" + ",".join([f'"{"".join(map(letters.__getitem__, shares))}"', *cells]) + "]")


def _letters() -> Iterator[str]:
    return map(chr, count(ord("a")))


_decimal = lru_cache(maxsize=1 << 10)(Decimal)
_date = lru_cache(maxsize=1 << 14)(lambda text, _: text and date.fromisoformat(text))


def _exact(raw: Any, _: object = None) -> Any:
    return Fraction(raw) if type(raw) is str else raw


def _index_shares(raw: list[Any], _: object) -> IndexShares:
    return IndexShares(map(dict(zip(_letters(), map(_exact, raw[1:]), strict=False)).__getitem__, raw[0]))


def _from_list(cls: type, converter: Converter) -> Hook:
    """Reads a class from its values in order, which is half the work of names and values."""
    kinds = enumerate(get_type_hints(cls).values())
    readers = [
        (at, converter.get_structure_hook(kind), kind) for at, kind in kinds if kind not in _AS_IN_JSON
    ]

    def read(cells: list[Any], _: object) -> Any:
        for at, read_cell, kind in readers:
            if cells[at] is not None:
                cells[at] = read_cell(cells[at], kind)
        return cls(*cells)

    return read


def _is_sequence(kind: Any) -> bool:
    return get_origin(kind) is list or (get_origin(kind) is tuple and get_args(kind)[1:] == (...,))


def _sequence(kind: Any, converter: Converter) -> Hook:
    """Reads a list, or a tuple of any length. cattrs' own hooks look the item's up each time."""
    make, item = get_origin(kind), get_args(kind)[0]
    read = converter.get_structure_hook(item)
    return lambda raw, _: make(map(read, raw, repeat(item)))


@cache
def _converter() -> Converter:
    converter = Converter(detailed_validation=False, unstruct_collection_overrides={set: sorted})
    converter.register_unstructure_hook_func(is_namedtuple, identity)
    converter.register_structure_hook_factory(is_namedtuple, _from_list)
    converter.register_structure_hook_factory(_is_sequence, _sequence)
    read_values: dict[object, Hook] = {
        date: _date,
        date | None: _date,
        Decimal: lambda raw, _: _decimal(raw[0]),
        Exact: _exact,
        Exact | None: _exact,
        Decimal | str | int: lambda raw, _: _decimal(raw[0]) if type(raw) is list else raw,
        IndexShares: _index_shares,
        n.Notice: lambda raw, _: decode(*raw),
        # The one class that holds its own kind.
        ScheduledNotice | None: lambda raw, _: converter.structure(raw, ScheduledNotice),
    }
    for kind, read in read_values.items():
        converter.register_structure_hook(kind, read)
        converter.register_unstructure_hook(kind, _with_long_numbers if kind is Exact else identity)
    converter.register_structure_hook_func(
        lambda kind: kind == Column, lambda raw, _: np.array(raw, np.int64)
    )
    for numerous in Dividend, History:
        converter.register_structure_hook(numerous, _from_list(numerous, converter))
        converter.register_unstructure_hook(numerous, attrgetter(*(field.name for field in fields(numerous))))

    def packed(kind: Any) -> Any:
        return override(
            unstruct_hook=lambda part: part.text if type(part) is _Packed else _write(part, kind).decode(),
            struct_hook=lambda text, _: _Packed(text, kind),
            omit_if_default=False,
        )

    # 1.00 equals the default of 1, but is shown otherwise.
    kept: dict[str, Any] = dict.fromkeys(("ffw", "liquidity", "transition"), override(omit_if_default=False))
    kept |= {"stored_history": packed(History), "stored_dividends": packed(Dividends)}
    left_out = override(omit=True)
    derived = {"baskets": left_out, "known_codes": left_out}
    for cls, overrides in (Stock, kept), (Index, {"parent": left_out}), (State, derived):
        write = make_dict_unstructure_fn(
            cls, converter, _cattrs_omit_if_default=cls is not State, **overrides
        )
        converter.register_unstructure_hook(cls, write)
        converter.register_structure_hook(cls, make_dict_structure_fn(cls, converter, **overrides))
    return converter
