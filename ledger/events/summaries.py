"""One line that says what an event holds, beyond its kind, code and date."""

from collections.abc import Sized
from datetime import date
from decimal import Decimal
from functools import cache

from attrs import fields

from ledger.events.base import Event
from ledger.events.exchange import CalendarRecorded, DayOfPrices
from ledger.events.indices import (
    DayClosed,
    IndexLaunched,
    IndexLaunchedFromWeights,
    Launch,
    WarningsAccepted,
)
from ledger.events.records import FileImported, LedgerCreated

# `log` gives these columns of their own.
_SHOWN_APART = frozenset({"code", "date", "id"})
# A longer list is given as its length.
_LISTED = 6


def summary(event: Event) -> str:
    match event:
        case DayOfPrices():
            return _count(event.stocks, "stock")
        case DayClosed():
            return ", ".join(f"{figures.index} {figures.level.price:,f}" for figures in event.figures)
        case WarningsAccepted():
            return "; ".join(event.warnings)
        case Launch():
            return _launch(event)
        case LedgerCreated():
            return f"format {event.format}{', made-up data' * event.made_up}"
        case CalendarRecorded():
            return f"{event.first} to {event.last}, {_count(len(event.holidays), 'holiday')}"
        case FileImported():
            parts = [f"{_count(event.recorded, 'row')} of {event.content} ({event.layout}, {event.encoding})"]
            parts += [f"{count:,} {cause}" for cause, count in event.disregarded.items()]
            return "; ".join([*parts, *event.assumptions])
    # Any other event, a new kind of notice included, shows the fields that it was given.
    cls: type = type(event)
    given = ((name, getattr(event, name), default) for name, default in _defaults(cls))
    return ", ".join(f"{name} {_text(value)}" for name, value, default in given if value != default)


def _launch(launch: Launch) -> str:
    text = launch.rulebook.name
    text += f" at {launch.levels.price:,f}" if launch.levels else f" from {launch.rulebook.parent}"
    if isinstance(launch, IndexLaunchedFromWeights):
        return f"{text}, {_count(len(launch.weights), 'weight')}"
    if isinstance(launch, IndexLaunched) and launch.members is not None:
        return f"{text}, {_count(len(launch.members), 'member')}"
    return text


@cache
def _defaults(cls: type) -> list[tuple[str, object]]:
    return [(field.name, field.default) for field in fields(cls) if field.name not in _SHOWN_APART]


def _text(value: object) -> str:
    if isinstance(value, str | date):
        return str(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, tuple) and len(value) <= _LISTED and all(isinstance(item, str) for item in value):
        return " ".join(value)
    return f"{len(value):,}" if isinstance(value, Sized) else str(value)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
