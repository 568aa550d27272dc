"""A `State` as JSON, written and read with cattrs. It holds data alone, so reading one can run nothing.

Equal histories give equal bytes. What follows from the rest, such as the baskets, is left out and made anew.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from itertools import repeat, starmap
from operator import attrgetter
from types import GenericAlias
from typing import Any, NewType, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
import orjson
from attrs import define, field, fields
from cattrs import Converter
from cattrs.cols import is_namedtuple
from cattrs.fns import identity
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from ledger.events import decode, encode
from ledger.events import notices as n
from ledger.exact import Exact
from ledger.prices import Column
from projections.fold.index_sets import grouped, slots_in
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.remarks import BadCheckpoint
from projections.fold.state import Index, Member, State
from projections.fold.stock import Dividend, Dividends, History, IndexShares, Stock, Term

T = TypeVar("T")
Hook = Callable[[Any, Any], Any]
_AS_IN_JSON = int, int | None, bool, str
# It starts a text that has numbers beyond 64 bits, which orjson would read as floats.
_LONG = b" "
# The column of a table that has the keys of its rows. No code or name is like it.
_KEYS = ""


@define
class _Packed:
    """A part of a stock, as JSON that is read when it is called."""

    text: str
    kind: Any
    # The part that it was written from, which the first caller takes.
    spare: list[Any] = field(factory=list, eq=False)

    def __call__(self) -> Any:
        return self.spare.pop() if self.spare else _read(self.text.encode(), self.kind)


_PackedHistory, _PackedDividends = NewType("_PackedHistory", _Packed), NewType("_PackedDividends", _Packed)


def to_json(state: State) -> bytes:
    """It leaves the stocks' parts packed, so that the next checkpoint writes only those used since."""
    pack_history, pack_dividends = _packer(History), _packer(Dividends)
    for stock in state.stocks.values():
        stock.stored_history = pack_history(stock.stored_history)
        stock.stored_dividends = pack_dividends(stock.stored_dividends)
    return _write(_converter().unstructure(state))


def _packer(kind: Any) -> Callable[[object], _Packed]:
    plain = _converter().get_unstructure_hook(kind)
    return lambda part: part if type(part) is _Packed else _Packed(_write(plain(part)).decode(), kind, [part])


def from_json(stored: bytes) -> State:
    state = _read(stored, State)
    state.link_parents()
    for stock in state.stocks.values():
        state.baskets.set(stock.slot, stock.index_shares)
    return state


def _write(plain: object) -> bytes:
    try:
        return orjson.dumps(plain, _plain, orjson.OPT_NON_STR_KEYS)
    except orjson.JSONEncodeError:
        return _LONG + orjson.dumps(_with_long_numbers(plain), _plain, orjson.OPT_NON_STR_KEYS)


def _read(text: bytes, cls: type[T]) -> T:
    try:
        return _converter().structure((json if text.startswith(_LONG) else orjson).loads(text), cls)
    except Exception as error:
        raise BadCheckpoint(f"a checkpoint cannot be read: {error!r}") from error


def _plain(value: Any) -> object:
    """What JSON has no type for. Tuples of such values go to the encoder as they are, which is quickest."""
    kind = type(value)
    if kind is IndexShares:
        return _index_shares_text(value)
    if kind is Decimal:
        return str(value)
    if kind is Term and type(value[2]) is Decimal:
        # Its value may be text too.
        return value[0], value[1], [str(value[2])], value[3]
    if isinstance(value, tuple):
        return value[:]
    if isinstance(value, n.Notice):
        return value.topic, encode(value).decode()
    return f"{value.numerator}/{value.denominator}" if kind is Fraction else value.tolist()


def _with_long_numbers(value: Any) -> Any:
    """The same, but with whole numbers spelled out, since orjson writes none beyond 64 bits itself."""
    if isinstance(value, dict):
        return {key: _with_long_numbers(one) for key, one in value.items()}
    if type(value) is Term:
        value = _plain(value)
    if isinstance(value, tuple | list) and type(value) is not IndexShares:
        return [_with_long_numbers(one) for one in value]
    return orjson.Fragment(str(value)) if type(value) is int else value


@lru_cache(maxsize=1 << 15)
def _index_shares_text(shares: IndexShares) -> str:
    """The count of indices, then each holding with the set of those that have it.

    Cached, as a stock's dividends and its past share a few holdings, from one checkpoint to the next.
    """
    groups = grouped((slot, held) for slot, held in enumerate(shares) if held is not None)
    return str(len(shares)) + "".join([f" {held} {indices}" for held, indices in groups.items()])


@lru_cache(maxsize=1 << 15)
def _index_shares(text: str, _: object) -> IndexShares:
    width, *cells = text.split()
    shares: list[Exact | None] = [None] * int(width)
    for held, indices in zip(map(_exact, cells[::2]), cells[1::2], strict=True):
        for slot in slots_in(int(indices)):
            shares[slot] = held
    return IndexShares(shares)


_decimal = lru_cache(maxsize=1 << 10)(lambda text, _: Decimal(text))
_date = lru_cache(maxsize=1 << 14)(lambda text, _: text and date.fromisoformat(text))
_fraction = lru_cache(maxsize=1 << 8)(Fraction)


def _exact_text(value: Exact) -> object:
    return str(value) if type(value) is int else value


# How a column of that type is written.
_AS_TEXT: dict[object, Callable[[Any], object]] = {
    Decimal: str,
    Exact: _exact_text,
    IndexShares: _index_shares_text,
    _PackedHistory: attrgetter("text"),
    _PackedDividends: attrgetter("text"),
}


def _exact(raw: Any, _: object = None) -> Any:
    if type(raw) is not str:
        return raw
    return _fraction(raw) if "/" in raw else int(raw)


def _from_list(cls: type, converter: Converter) -> Hook:
    """Reads a class from its values in order, which is half the work of names and values."""
    kinds = enumerate(get_type_hints(cls).values())
    readers = [
        (at, converter.get_structure_hook(kind), kind, get_origin(kind) in (list, dict))
        for at, kind in kinds
        if kind not in _AS_IN_JSON
    ]

    def read(cells: list[Any], _: object) -> Any:
        for at, read_cell, kind, is_right_if_empty in readers:
            if (cell := cells[at]) or not (is_right_if_empty or cell is None):
                cells[at] = read_cell(cell, kind)
        return cls(*cells)

    return read


def _register_table(converter: Converter, cls: type, kinds: Mapping[str, Any]) -> None:
    """Has a dict of many such rows stored by column, so that no Python runs for most of the cells."""
    values = attrgetter(*kinds)

    def write(rows: dict[str, Any]) -> dict[str, Any]:
        columns = zip(kinds.items(), zip(*map(values, rows.values()), strict=True), strict=bool(rows))
        return {_KEYS: list(rows)} | {
            name: list(map(_AS_TEXT[kind], cells)) if kind in _AS_TEXT else cells
            for (name, kind), cells in columns
        }

    def read_column(kind: Any, cells: list[Any]) -> Iterable[Any]:
        if kind in _AS_IN_JSON or (get_origin(kind) is not tuple and not any(cells)):
            return cells
        return map(converter.get_structure_hook(kind), cells, repeat(kind))

    def read(table: dict[str, Any], _: object) -> dict[str, Any]:
        if not table[_KEYS]:
            return {}
        columns = (read_column(kind, table[name]) for name, kind in kinds.items())
        return dict(zip(table[_KEYS], starmap(cls, zip(*columns, strict=True)), strict=True))

    table = GenericAlias(dict, (str, cls))
    converter.register_unstructure_hook_func(lambda kind: kind == table, write)
    converter.register_structure_hook_func(lambda kind: kind == table, read)


def by_row(part: Any) -> Any:
    """A part of a checkpoint's JSON, with the columns of a table turned into its rows."""
    if not (isinstance(part, dict) and _KEYS in part):
        return part
    names = [name for name in part if name != _KEYS]
    return {key: {name: part[name][at] for name in names} for at, key in enumerate(part[_KEYS])}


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
        Decimal: _decimal,
        Exact: _exact,
        Exact | None: _exact,
        Decimal | str | int: lambda raw, _: _decimal(raw[0], None) if type(raw) is list else raw,
        IndexShares: _index_shares,
        _PackedHistory: lambda text, _: _Packed(text, History),
        _PackedDividends: lambda text, _: _Packed(text, Dividends),
        n.Notice: lambda raw, _: decode(*raw),
        # The one class that holds its own kind.
        ScheduledNotice | None: lambda raw, _: converter.structure(raw, ScheduledNotice),
    }
    for kind, read in read_values.items():
        converter.register_structure_hook(kind, read)
        converter.register_unstructure_hook(kind, _exact_text if kind is Exact else identity)
    converter.register_structure_hook_func(
        lambda kind: kind == Column, lambda raw, _: np.array(raw, np.int64)
    )
    for numerous in Dividend, History:
        converter.register_structure_hook(numerous, _from_list(numerous, converter))
        converter.register_unstructure_hook(numerous, attrgetter(*(one.name for one in fields(numerous))))

    _register_table(converter, Member, get_type_hints(Member))
    packed = {"stored_history": _PackedHistory, "stored_dividends": _PackedDividends}
    _register_table(converter, Stock, get_type_hints(Stock) | packed)

    left_out: Any = override(omit=True)
    derived = {"baskets": left_out, "known_codes": left_out}
    for cls, overrides in (Index, {"parent": left_out}), (State, derived):
        write = make_dict_unstructure_fn(cls, converter, _cattrs_omit_if_default=cls is Index, **overrides)
        converter.register_unstructure_hook(cls, write)
        converter.register_structure_hook(cls, make_dict_structure_fn(cls, converter, **overrides))
    return converter
