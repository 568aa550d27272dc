"""A day of the fold, as rows of the figure tables."""

import sqlite3
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from itertools import islice

import numpy as np

from ledger.exact import Exact, all_in_full, in_full
from ledger.packed_columns import pack_columns
from ledger.price_units import PRICE_DECIMALS
from projections.checks import warnings_of
from projections.fold import (
    SHARE_DECIMALS,
    VALUE_DECIMALS,
    Cause,
    DayResult,
    IndexSet,
    Inputs,
    Remark,
    Ruling,
    Stock,
    digits,
    slots_in,
)
from projections.views.catalog_rows import index_key, iso
from projections.views.schema import FIGURES, SqlRow, insert
from projections.views.stored_prices import PriceSource, StoredPrices

_DAYS_IN_BATCH = 32


def _stored_prices(result: DayResult) -> StoredPrices:
    state, (previous, reference, _, quoted) = result.state, result.prices
    adjusted, sources, ages = np.zeros((3, len(state.prices)), np.int64)
    # Most stocks have traded, at the previous close as their reference price, and so keep their zeros.
    (moved,) = (previous != reference[: len(previous)]).nonzero()
    adjusted[moved], adjusted[len(previous) : len(reference)] = reference[moved], reference[len(previous) :]
    (untraded,) = (state.priced_on != result.day.toordinal()).nonzero()
    if len(untraded):
        priced_on = state.priced_on[untraded]
        ages[untraded] = np.where(priced_on, result.day.toordinal() - priced_on, 0)
        unfrozen = np.where(adjusted[untraded], PriceSource.THEORETICAL.value, PriceSource.CARRIED.value)
        sources[untraded] = np.where(state.frozen[untraded], PriceSource.FROZEN.value, unfrozen)
    sources[quoted] = PriceSource.QUOTE.value
    return StoredPrices(state.prices, adjusted, sources, ages)


class FigureRows:
    """Turns results into rows. `slots` is how many codes had a slot before the first of them."""

    def __init__(self, inputs: Inputs, slots: int) -> None:
        self._keys = {one.event.rulebook.name: index_key(at) for at, one in enumerate(inputs.launches)}
        self._inputs, self._slots, self._index_keys = inputs, slots, ""
        self.tables: dict[str, list[SqlRow]] = {table: [] for table in FIGURES}

    def add(self, result: DayResult, warnings: list[Remark] | None = None) -> None:
        """Adds a day's rows. `warnings` are those on its prices, if the caller has checked them already."""
        if warnings is None:
            warnings = warnings_of(result, self._inputs)
        day, state, tables = iso(result.day), result.state, self.tables
        if len(self._index_keys) != len(state.indices):
            self._index_keys = "".join(self._keys[index.name] for index in state.indices)
        index_keys = self._index_keys
        for figures in result.indices:
            name, value, constituents, level, bmv, previous, amount, dividends, tax_rate = figures
            sums = (
                digits(previous, VALUE_DECIMALS),
                digits(amount, VALUE_DECIMALS),
                digits(dividends, VALUE_DECIMALS),
            )
            levels = all_in_full(level.price, level.total, level.net, bmv.price, bmv.total, bmv.net)
            cells = digits(value, VALUE_DECIMALS), constituents, *levels, *sums
            tables["_figures"].append((name, day, *cells, in_full(tax_rate)))
        tables["_prices"].append((day, pack_columns(_stored_prices(result))))
        if len(state.slots) > self._slots:
            new = islice(state.slots.items(), self._slots, None)
            tables["_slots"] += [(slot, code, day) for code, slot in new]
            self._slots = len(state.slots)
        tables["_stocks"] += [_stock_row(stock, day) for stock in result.changed]
        tables["_holdings"] += _holding_rows(result, day, index_keys)
        tables["_adjustments"] += _adjustment_rows(result, day, index_keys)
        tables["_moves"] += [
            (name, code, day, joins, *_cause(why)) for name, code, joins, why in result.moves
        ]
        tables["_remarks"] += [(day, *one[:-2], *map(_text, one[-2:])) for one in result.remarks + warnings]

    def write(self, connection: sqlite3.Connection, into: str = "main.", *, if_full: bool = False) -> None:
        if not if_full or len(self.tables["_prices"]) >= _DAYS_IN_BATCH:
            insert(connection, self.tables, into)


def _stock_row(s: Stock, day: str) -> SqlRow:
    factors = in_full(s.ffw) if s.shares else None, in_full(s.liquidity), in_full(s.transition)
    dates = _text(s.listed), _text(s.delisted)
    return s.code, day, s.name, s.market, s.sector, s.holding, s.unit, s.shares, *factors, *dates


def _text(day: date | None) -> str | None:
    return iso(day) if day else None


def _cause(cause: Cause) -> SqlRow:
    if isinstance(cause, Ruling):
        return cause.kind, cause.position, cause.reference, cause.kind, _text(cause.as_of)
    return cause.kind, cause.position, cause.reference, str(cause.timing), None


def _holding_rows(result: DayResult, day: str, index_keys: str) -> Iterator[SqlRow]:
    indices, stocks = result.state.indices, result.state.stocks
    for code, shares_before in result.shares_before.items():
        stock = stocks[code]
        groups: dict[tuple[Exact | None, object, bool], str] = {}
        for slot in stock.index_shares.differences(shares_before):
            index = indices[slot]
            holding = stock.index_shares.at(slot), stock.caps.get(index.name), index.is_implied(code)
            groups[holding] = groups.get(holding, "") + index_keys[slot]
        for (now, cap, implied), keys in groups.items():
            shares = None if now is None else digits(now, SHARE_DECIMALS)
            yield keys, code, day, shares, None if cap is None else f"{cap:f}", implied


@lru_cache(maxsize=1 << 12)
def _price_text(price: Exact) -> str:
    """Cached, as most are dividends, of few sizes."""
    return digits(price, PRICE_DECIMALS)


@lru_cache(maxsize=1 << 12)
def _keys_of(indices: IndexSet, index_keys: str) -> str:
    return "".join(map(index_keys.__getitem__, slots_in(indices)))


def _adjustment_rows(result: DayResult, day: str, index_keys: str) -> Iterator[SqlRow]:
    for code, cause, price, effects in result.adjustments:
        kind, position, reference, rule, as_of = _cause(cause)
        at, late_from = _price_text(price) if price else None, _text(cause.late_from)
        for (change, amount, paid, catch_up), indices in effects.items():
            yield (
                day, _keys_of(indices, index_keys), code, kind, position, reference, rule, as_of, late_from,
                digits(change, SHARE_DECIMALS) if change else "0",
                at,
                digits(amount, VALUE_DECIMALS) if amount else "0",
                digits(paid, VALUE_DECIMALS) if paid else "0",
                digits(catch_up, VALUE_DECIMALS) if catch_up else "0",
            )  # fmt: skip
