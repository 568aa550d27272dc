"""The level during the day, from a stream of trades and quotes. Nothing is written."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import orjson
from attrs import define

from ledger.events import Rulebook
from ledger.exact import Exact, times
from ledger.imports import parse_code, parse_decimal
from ledger.journal import KnownAt, Location
from ledger.market import TOKYO, Variant
from ledger.price_units import MAX_PRICE, PRICE_SCALE
from ledger.refusals import BadInput, Problem
from projections.figures import levels_in
from projections.fold import SHARE_SCALE, in_yen, level
from projections.notes import warning
from projections.rulebooks import as_text
from projections.views import holdings_on, open_snapshot, prices_used, repairing

Tick = str | bytes | Mapping[str, Any]

_LUNCH = time(11, 30), time(12, 30)
_EXAMPLE = 'Write a tick as {"time": "2021-06-01T09:00:01", "code": "7203", "price": 9150} or with "quote"'

_code = lru_cache(maxsize=1 << 16)(parse_code)


class LiveRow(NamedTuple):
    """The index on one beat."""

    time: datetime
    level: Decimal
    market_value: Decimal


@define
class _Member:
    """A member during the day. `price` is the standing quote, else `traded`: the last trade or the open."""

    shares: Exact
    price: int
    traded: int
    at: datetime = datetime.min


class _Opening(NamedTuple):
    """The index after the morning's adjustments. `members` lacks those whose price is frozen."""

    members: dict[str, _Member]
    value: Exact
    bmv: Decimal
    rulebook: Rulebook
    notes: tuple[str, ...]


def live(
    db: Location,
    index: str,
    ticks: Iterable[Tick],
    *,
    variant: Variant = "price",
    known_at: KnownAt = None,
    warn: Callable[[str], None] | None = None,
    on_bad_tick: Callable[[Problem], None] | None = None,
) -> Iterator[LiveRow]:
    """The level on each beat of the ticks' own clock, on the day of the first tick.

    A tick is a dict or a line of JSON with `time`, `code`, and `price` (a trade) or `quote`. A trade ends a
    standing quote, as does a null one. A bad tick raises BadInput, unless `on_bad_tick` or else `warn` is
    given to hear of it; it is then skipped.
    """

    def reject(problem: Problem) -> None:
        if on_bad_tick:
            on_bad_tick(problem)
        elif warn:
            warn(f"Skipped {problem}")
        else:
            raise BadInput([problem])

    _check_launched(db, index, known_at)
    parsed = _parse(ticks, reject)
    first = next(parsed, None)
    if first is None:
        return
    day = first[1].date()
    members, value, bmv, rulebook, notes = _opening(db, index, day, variant, known_at)
    if warn:
        for note in notes:
            warn(note)
    midnight, step = datetime.combine(day, time()), timedelta(seconds=rulebook.beat_seconds)
    tomorrow, beat = midnight + timedelta(days=1), midnight - (midnight - first[1]) // step * step

    is_in_order = True

    def row() -> LiveRow:
        return LiveRow(beat.replace(tzinfo=TOKYO), level(value, bmv, rulebook.base_value), in_yen(value))

    for line, at, code, traded, quote in chain([first], parsed):
        if not midnight <= at < tomorrow:
            reject(Problem(f"The tick is of {at.date()}, not {day}", "Give one day's ticks", line=line))
            continue
        while at > beat:
            if not _LUNCH[0] < beat.time() < _LUNCH[1]:
                yield row()
            beat += step
        member = members.get(code)
        if member and warn and is_in_order and at <= beat - step:
            text = (
                f"line {line} is of {at:%H:%M:%S}, so the levels since then lack it. Sort the ticks by time."
            )
            warn(warning(text))
            is_in_order = False
        # A tick that was overtaken by a later one for the same stock is stale.
        if member and at >= member.at:
            member.traded = traded or member.traded
            price = quote or member.traded
            value += member.shares * (price - member.price)
            member.price, member.at = price, at
    yield row()
    if warn and members and all(member.at == datetime.min for member in members.values()):
        warn(warning(f"no tick was for a member of {index}, so the level is the open's. Check the codes."))


@repairing
def _check_launched(db: Location, index: str, known_at: KnownAt) -> None:
    """Refuses an unknown index at once, since the first tick may be long in coming."""
    with open_snapshot(db, known_at) as snapshot:
        snapshot.launch(index)


@repairing
def _opening(db: Location, index: str, day: date, variant: Variant, known_at: KnownAt) -> _Opening:
    with open_snapshot(db, known_at) as snapshot:
        snapshot.check_open(index, day)
        figures = levels_in(snapshot, index, variant, day, day, ahead=True)
        prices, members = prices_used(snapshot, day, at_open=True), {}
        for code, held in holdings_on(snapshot, index, day).items():
            price = prices.scaled(code)
            members[code] = _Member(times(SHARE_SCALE, held.index_shares), price, traded=price)
        value = sum(member.shares * member.price for member in members.values())
        moving = {code: member for code, member in members.items() if prices.source(code) != "frozen"}
        return _Opening(moving, value, figures[0].bmv, snapshot.rulebook(index), figures.notes)


def _parse(
    ticks: Iterable[Tick], reject: Callable[[Problem], None]
) -> Iterator[tuple[int, datetime, str, int, int]]:
    """Each tick's line, Tokyo time, code, contract price and quote; 0 is none."""
    for line, given in enumerate(ticks, 1):
        try:
            # Asking whether each line of a file is a Mapping would be slow.
            tick = given if type(given) is not bytes and isinstance(given, Mapping) else orjson.loads(given)
            moment = tick["time"] if "time" in tick else tick["timestamp"]
            at = datetime.fromisoformat(str(moment) if isinstance(moment, date) else moment)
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
            if isinstance(given, str | bytes | bytearray) and not given.strip():
                continue
            cause = f"It has no {error}" if isinstance(error, KeyError) else f"It cannot be read ({error})"
            reject(Problem(cause, _EXAMPLE, line=line))


@lru_cache(maxsize=1 << 17, typed=True)
def _price(given: Any) -> int:
    price = times(PRICE_SCALE, parse_decimal(as_text(given)))
    if not isinstance(price, int) or not 0 < price <= MAX_PRICE:
        raise ValueError(f"{given} is no price: it must be above 0, with at most 4 decimals")
    return price


def _price_or_none(given: Any) -> int:
    return 0 if given is None else _price(given)
