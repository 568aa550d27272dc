"""The parameters that queries share, and how each is read from what a user typed."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.imports import BadCell, parse_code, parse_date, parse_decimal
from ledger.refusals import Refusal

# The characters of an ISO date that name each period.
PERIODS = {"year": 4, "month": 7, "day": 10}

Given = str | int | float | Decimal | date | None


class Parameter(NamedTuple):
    """`word` is its name on the command line, in a URL and in SQL."""

    word: str
    example: str
    parse: Callable[[str], object]

    def read(self, given: Given) -> object:
        try:
            return self.parse(format(given, "f") if isinstance(given, Decimal) else str(given))
        except BadCell as bad:
            raise Refusal(f"--{self.word}: {bad.cause}. {bad.remedy}.") from None


def _weight(text: str) -> Decimal:
    weight = parse_decimal(text)
    if not 0 < weight < 1:
        raise BadCell(f"{text!r} is no weight between 0 and 1", "Write 5% or 0.05")
    return weight


def _basis_points(text: str) -> Decimal:
    size = parse_decimal(text)
    if size < 0 or text.strip().endswith(("%", "％")):
        raise BadCell(f"{text!r} is no number of basis points", "Write 10 for 0.1%")
    return size


def _count(text: str) -> int:
    count = parse_decimal(text)
    if not 1 <= count <= 1_000_000 or count != int(count):
        raise BadCell(f"{text!r} is no count", "Give a whole number from 1 to 1,000,000")
    return int(count)


def _period(text: str) -> str:
    if text not in PERIODS:
        raise BadCell(f"{text!r} is no period", "Give year, month or day")
    return text


PARAMETERS = {
    "index": Parameter("index", "INDEX", str),
    "code": Parameter("code", "CODE", parse_code),
    "on": Parameter("on", "DATE", parse_date),
    "start": Parameter("from", "DATE", parse_date),
    "end": Parameter("to", "DATE", parse_date),
    "limit": Parameter("limit", "WEIGHT", _weight),
    "top": Parameter("top", "N", _count),
    "days": Parameter("days", "N", _count),
    "bp": Parameter("bp", "N", _basis_points),
    "by": Parameter("by", "year|month|day", _period),
}
