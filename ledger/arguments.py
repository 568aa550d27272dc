"""Dates as the public calls take them: as a `date`, as text or as a `datetime`."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from inspect import signature
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_DATES = "date", "on", "start", "end", "through"


def reading_dates(call: Callable[P, T]) -> Callable[P, T]:
    """Decorates a call, so that each argument with one of the names above reaches it as a `date`."""

    @wraps(call)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        bound = signature(call).bind(*args, **kwargs)
        for name in _DATES:
            value = bound.arguments.get(name)
            if value is not None and type(value) is not date:
                from ledger.cells import parse_date, text_of

                bound.arguments[name] = parse_date(text_of(value))
        return call(*bound.args, **bound.kwargs)

    return run
