"""A day of the fold, as rows of the figure tables."""

import sqlite3
from collections.abc import Iterator
from datetime import date
from enum import IntEnum
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from ledger.exact import Exact
from ledger.prices import PRICE_DECIMALS, Column, pack_columns, unpack_columns
from projections.checks import warnings_of
from projections.fold import (
    SHARE_DECIMALS,
    VALUE_DECIMALS,
    DayResult,
    Effect,
    Inputs,
    Remark,
    Stock,
    digits,
)
from projections.views.indexing import figure_cells, index_key, iso
from projections.views.schema import FIGURES, insert
from projections.views.wording import rule_words

Row = tuple[object, ...]
_DAYS_IN_BATCH = 40


class Source(IntEnum):
    """Where a day's price came from, in the guidebooks' order of priority."""

    TRADE = 0
    QUOTE = 1
    THEORETICAL = 2
    CARRIED = 3
    FROZEN = 4


class DayPrices(NamedTuple):
    """Columns by slot. `adjusted` is the reference price where that is not the previous close, else 0."""

    prices: Column
    adjusted: Column
    sources: Column
    # Calendar days since the last trade or quote; 0 also where there has been none.
    ages: Column

    @classmethod
    def unpack(cls, packed: bytes) -> "DayPrices":
        return cls(*unpack_columns(packed)[0])


def day_prices(result: DayResult) -> DayPrices:
    state = result.state
    adjusted = np.zeros(len(state.prices), np.int64)
    adjusted[: len(result.prices.reference)] = result.prices.reference
    adjusted[: len(result.prices.previous)][
        result.prices.previous == result.prices.reference[: len(result.prices.previous)]
    ] = 0
    ages = result.day.toordinal() - state.priced_on
    sources = np.where(adjusted, Source.THEORETICAL.value, Source.CARRIED.value)
    sources[state.frozen > 0] = Source.FROZEN.value
    sources[ages == 0] = Source.TRADE.value
    sources[result.prices.quoted] = Source.QUOTE.value
    ages[state.priced_on == 0] = 0
    return DayPrices(state.prices, adjusted, sources, ages)


class Rows:
    """Turns results into rows. `slots` is how many codes had a slot before the first of them."""

    def __init__(self, inputs: Inputs, slots: int) -> None:
        self._index_keys = {
            launch.event.rulebook.name: index_key(at) for at, launch in enumerate(inputs.launches)
        }
        self._slots = slots
        self.tables: dict[str, list[Row]] = {table: [] for table in FIGURES}

    def add(self, result: DayResult, warnings: list[Remark] | None = None) -> None:
        """`warnings` spares checking the day's prices here."""
        if warnings is None:
            warnings = warnings_of(result)
        day, state, tables = iso(result.day), result.state, self.tables
        index_keys = [self._index_keys[index.name] for index in state.indices]
        for figures in result.indices:
            sums = figures.previous_value, figures.amount, figures.dividends
            cells = *figure_cells(figures.published()), *(digits(value, VALUE_DECIMALS) for value in sums)
            tables["_figures"].append((figures.name, day, *cells, f"{figures.tax_rate:f}"))
        tables["_prices"].append((day, pack_columns(day_prices(result))))
        if len(state.slots) > self._slots:
            new = islice(state.slots.items(), self._slots, None)
            tables["_slots"] += [(slot, code, day) for code, slot in new]
            self._slots = len(state.slots)
        tables["_stocks"] += [_stock_row(stock, day) for stock in result.changed]
        tables["_holdings"] += _holding_rows(result, day, index_keys)
        tables["_adjustments"] += _adjustment_rows(result, day, index_keys)
        tables["_moves"] += [
            (name, code, day, joins, cause.kind, cause.position, cause.reference, rule_words(cause))
            for name, code, joins, cause in result.moves
        ]
        tables["_remarks"] += [
            (day, r.kind, r.code, r.position, r.text) for r in (*result.remarks, *warnings)
        ]

    def write(self, connection: sqlite3.Connection, into: str = "main.", *, if_full: bool = False) -> None:
        if not if_full or len(self.tables["_prices"]) >= _DAYS_IN_BATCH:
            for table, rows in self.tables.items():
                insert(connection, table, rows, into)
                rows.clear()


def _stock_row(s: Stock, day: str) -> Row:
    factors = f"{s.ffw:f}" if s.shares else None, f"{s.liquidity:f}", f"{s.transition:f}"
    dates = _text(s.listed), _text(s.delisted)
    return s.code, day, s.name, s.market, s.sector, s.holding, s.unit, s.shares, *factors, *dates


def _text(day: date | None) -> str | None:
    return iso(day) if day else None


def _holding_rows(result: DayResult, day: str, index_keys: list[str]) -> Iterator[Row]:
    indices, stocks = result.state.indices, result.state.stocks
    for code, shares_before in result.shares_before.items():
        stock = stocks[code]
        groups: dict[tuple[Exact | None, object, bool], str] = {}
        for index, letter, before, now in zip_longest(indices, index_keys, shares_before, stock.index_shares):
            if before != now:
                key = now, stock.caps.get(index.name), index.is_implied(code)
                groups[key] = groups.get(key, "") + letter
        for (now, cap, implied), letters in groups.items():
            shares = None if now is None else digits(now, SHARE_DECIMALS)
            yield letters, code, day, shares, None if cap is None else f"{cap:f}", implied


def _adjustment_rows(result: DayResult, day: str, index_keys: list[str]) -> Iterator[Row]:
    for code, cause, price, effects in result.adjustments:
        groups: dict[Effect, str] = {}
        for letter, effect in zip(index_keys, effects, strict=False):
            if effect:
                groups[effect] = groups.get(effect, "") + letter
        why = code, cause.kind, cause.position, cause.reference, rule_words(cause), _text(cause.late_from)
        at = digits(price, PRICE_DECIMALS) if price else None
        for (change, amount, paid, catch_up), letters in groups.items():
            yield (
                day,
                letters,
                *why,
                digits(change, SHARE_DECIMALS) if change else "0",
                at,
                digits(amount, VALUE_DECIMALS) if amount else "0",
                digits(paid, VALUE_DECIMALS) if paid else "0",
                digits(catch_up, VALUE_DECIMALS) if catch_up else "0",
            )
