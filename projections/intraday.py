"""The level during the day, from a stream of trades and quotes. Nothing is written."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import orjson

from ledger.exact import Exact, times
from ledger.imports import parse_code, parse_decimal
from ledger.journal import KnownAt, Location
from ledger.market import TOKYO, Variant
from ledger.prices import MAX_PRICE, PRICE_SCALE
from ledger.refusals import BadInput, Problem
from projections.figures import holdings_on, levels_in, prices_on
from projections.fold import SHARE_SCALE, in_yen, level
from projections.views import Source, open_snapshot, repairing

_LUNCH = time(11, 30), time(12, 30)
_EXAMPLE = 'Write a tick as {"time": "2021-06-01T09:00:01", "code": "7203", "price": 9150} or with "quote"'

_code = lru_cache(maxsize=1 << 16)(parse_code)


class LiveRow(NamedTuple):
    time: datetime
    level: Decimal
    market_value: Decimal


class _Holding:
    """`traded` is the last contract price, or the reference price; `price` is that or the standing quote."""

    __slots__ = ("at", "price", "shares", "traded")

    def __init__(self, shares: Exact, price: int) -> None:
        self.shares, self.price, self.traded, self.at = shares, price, price, datetime.min


class _Open(NamedTuple):
    holdings: dict[str, _Holding]
    value: Exact
    bmv: Decimal
    base_value: Decimal
    beat: timedelta
    notes: tuple[str, ...]


def live(
    db: Location,
    index: str,
    ticks: Iterable[str | bytes],
    *,
    variant: Variant = "price",
    known_at: KnownAt = None,
    warn: Callable[[str], None] | None = None,
) -> Iterator[LiveRow]:
    """The level on each beat of the ticks' own clock, on the day of the first tick.

    A tick is a line of JSON with `time`, `code`, and `price` (a trade) or `quote`. A trade ends a standing
    quote, as does a null one. A bad line raises BadInput, unless `warn` is given to hear of it and go on.
    """
    _check_launched(db, index, known_at)
    parsed = _parse(ticks, warn)
    first = next(parsed, None)
    if first is None:
        return
    day = first[1].date()
    holdings, value, bmv, base_value, step, notes = _open(db, index, day, variant, known_at)
    if warn:
        for note in notes:
            warn(note)
    midnight = datetime.combine(day, time())
    tomorrow, beat = midnight + timedelta(days=1), midnight - (midnight - first[1]) // step * step

    def row() -> LiveRow:
        return LiveRow(beat.replace(tzinfo=TOKYO), level(value, bmv, base_value), in_yen(value))

    for line, at, code, traded, quote in chain([first], parsed):
        if not midnight <= at < tomorrow:
            _report(
                Problem(f"The tick is of {at.date()}, not {day}", "Give one day's ticks", line=line), warn
            )
            continue
        while at > beat:
            if not _LUNCH[0] < beat.time() < _LUNCH[1]:
                yield row()
            beat += step
        holding = holdings.get(code)
        # A tick that was overtaken by a later one for the same stock is stale.
        if holding and at >= holding.at:
            if traded:
                holding.traded = traded
            price = quote or holding.traded
            value += holding.shares * (price - holding.price)
            holding.price, holding.at = price, at
    yield row()
    if warn and holdings and all(holding.at == datetime.min for holding in holdings.values()):
        warn(f"Warning: no tick was for a member of {index}, so the level is the open's. Check the codes.")


@repairing
def _check_launched(db: Location, index: str, known_at: KnownAt) -> None:
    """Before waiting for a first tick."""
    with open_snapshot(db, known_at) as snapshot:
        snapshot.launch(index)


@repairing
def _open(db: Location, index: str, day: date, variant: Variant, known_at: KnownAt) -> _Open:
    with open_snapshot(db, known_at) as snapshot:
        snapshot.check_open(index, day)
        figures = levels_in(snapshot, index, variant, day, day, ahead=True)
        prices, sources, slots = (
            prices_on(snapshot, day, at_open=True),
            snapshot.prices(day).sources,
            snapshot.slots(),
        )
        holdings = {
            code: _Holding(times(SHARE_SCALE, held.index_shares), int(times(PRICE_SCALE, prices[code])))
            for code, held in holdings_on(snapshot, index, day).items()
        }
        value = sum(holding.shares * holding.price for holding in holdings.values())
        moving = {code: held for code, held in holdings.items() if sources[slots[code]] != Source.FROZEN}
        rulebook = snapshot.launch(index).event.rulebook
        beat = timedelta(seconds=rulebook.beat_seconds)
        return _Open(moving, value, figures[0].bmv, rulebook.base_value, beat, figures.notes)


def _parse(
    ticks: Iterable[str | bytes], warn: Callable[[str], None] | None
) -> Iterator[tuple[int, datetime, str, int, int]]:
    """Line, Tokyo time, code, contract price and quote; 0 is none."""
    for line, text in enumerate(ticks, 1):
        try:
            tick = orjson.loads(text)
            at = datetime.fromisoformat(tick["time"] if "time" in tick else tick["timestamp"])
            if at.tzinfo:
                at = at.astimezone(TOKYO).replace(tzinfo=None)
            kind = tick.get("type") or tick.get("kind") or "trade"
            if "quote" in tick:
                traded, quote = _price_or_none(tick.get("price")), _price_or_none(tick["quote"])
            elif kind == "trade":
                traded, quote = _price(tick["price"]), 0
            elif kind == "quote":
                traded, quote = 0, _price_or_none(tick["price"])
            else:
                raise ValueError(f"its type is {kind!r}, not trade or quote")
            yield line, at, _code(str(tick["code"])), traded, quote
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            if text.strip():
                cause = (
                    f"It has no {error}" if isinstance(error, KeyError) else f"It cannot be read ({error})"
                )
                _report(Problem(cause, _EXAMPLE, line=line), warn)


@lru_cache(maxsize=1 << 17, typed=True)
def _price(given: Any) -> int:
    # A JSON number's shortest text is the text that the feed wrote.
    price = times(PRICE_SCALE, parse_decimal(str(given)))
    if not isinstance(price, int) or not 0 < price <= MAX_PRICE:
        raise ValueError(f"{given} is no price: it must be above 0, with at most 4 decimals")
    return price


def _price_or_none(given: Any) -> int:
    return 0 if given is None else _price(given)


def _report(problem: Problem, warn: Callable[[str], None] | None) -> None:
    if warn is None:
        raise BadInput([problem])
    warn(f"Skipped {problem}")
