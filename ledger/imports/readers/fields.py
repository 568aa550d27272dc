"""What each of our columns may hold: its parser, with its range."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from ledger.events import FLAGS
from ledger.imports.readers import cells, words
from ledger.imports.readers.cells import EXACT, BadCell, DateOrder, DecimalMark, plain, shown
from ledger.imports.readers.layouts import FIGURES
from ledger.prices import MAX_PRICE, MAX_SHARES, PRICE_DECIMALS, PRICE_SCALE

MAX_YEN = 10**18
MAX_RATIO = 10**6
_HIGHEST_PRICE = MAX_PRICE // PRICE_SCALE
_PLAIN_ID = re.compile(r"[\w-]{1,200}", re.ASCII)
_FLAG_WORDS = words.spellings(dict.fromkeys(FLAGS, ""))


class Style(NamedTuple):
    """How a file writes a column. `scale` is the power of ten of the unit in its header."""

    mark: DecimalMark = "."
    order: DateOrder = None
    scale: int = 0


def _number(text: str, style: Style) -> Decimal:
    if "%" in text or "％" in text:
        raise BadCell(f"{shown(text)} is a percentage", "Give the amount itself")
    number = cells.parse_decimal(text, style.mark)
    return number.scaleb(style.scale, EXACT) if style.scale else number


def _within(text: str, number: Decimal | Fraction | int, low: int, high: int) -> None:
    if not low <= number <= high:
        raise BadCell(f"{shown(text)} is out of range", f"Give a number from {low:,} to {high:,}")


def _whole(low: int, high: int) -> Callable[[str, Style], int]:
    def parse(text: str, style: Style) -> int:
        if text.isascii() and text.isdigit() and len(text) < 19 and not style.scale:
            number: Decimal | int = int(text)
        else:
            number = _number(text, style)
        if number != (whole := int(number)):
            raise BadCell(f"{shown(text)} is no whole number", "Give it in units, not in thousands")
        _within(text, whole, low, high)
        return whole

    return parse


def _amount(low: int, high: int) -> Callable[[str, Style], Decimal]:
    def parse(text: str, style: Style) -> Decimal:
        number = cells.without_noise(_number(text, style))
        _within(text, number, low, high)
        return number

    return parse


def percentage(text: str, style: Style) -> Decimal:
    """A percent sign in the cell and one in the header are the same sign."""
    number = cells.parse_decimal(text, style.mark)
    return cells.without_noise(number if "%" in plain(text) else number.scaleb(style.scale, EXACT))


def _proportion(text: str, style: Style) -> Decimal:
    number = percentage(text, style)
    if not 0 <= number <= 1:
        raise BadCell(f"{shown(text)} is not between 0 and 1", "Write three quarters as 0.75 or 75%")
    return number


def exact_price(text: str, style: Style) -> tuple[Decimal, bool]:
    """The price, and whether float noise was taken off it."""
    written = _number(text, style)
    price = cells.without_noise(written)
    if price <= 0:
        raise BadCell(f"the price {shown(text)} is not above 0", "Correct it, or leave it blank for no trade")
    _within(text, price, 0, _HIGHEST_PRICE)
    if int(price.as_tuple().exponent) < -PRICE_DECIMALS:
        cause = f"the price {shown(text)} has more than {PRICE_DECIMALS} decimals, as adjusted prices do"
        raise BadCell(cause, "Give the unadjusted price")
    return price, price != written


def _ratio(text: str, style: Style) -> Fraction:
    ratio = cells.parse_ratio(text, style.mark)
    if not Fraction(1, MAX_RATIO) <= ratio <= MAX_RATIO:
        raise BadCell(
            f"the ratio {shown(text)} is out of range", f"Give one from 1/{MAX_RATIO} to {MAX_RATIO}"
        )
    return ratio


def _reference(text: str, _: Style) -> str:
    if _PLAIN_ID.fullmatch(text):
        return text
    name = plain(cells.parse_text(text))
    if not name.isprintable() or len(name) > 200:
        raise BadCell(f"{shown(text)} is no id", "Use at most 200 printable characters")
    # A column of numbers with blanks in it comes out of pandas as floats.
    return name.removesuffix(".0") if name.removesuffix(".0").isdigit() else name


def _id(text: str, style: Style) -> str:
    name = _reference(text, style)
    if name.startswith("#"):
        raise BadCell(f"the id {shown(text)} starts with #, which marks a position", "Choose another id")
    return name


def _flags(text: str, _: Style) -> tuple[str, ...]:
    given = {cells.parse_word(word, _FLAG_WORDS, "flag") for word in plain(text).replace(",", " ").split()}
    return tuple(flag for flag in FLAGS if flag in given)


def _date(text: str, style: Style) -> date:
    return cells.parse_date(text, style.order)


def _unstyled(parse: Callable[[str], Any]) -> Callable[[str, Style], Any]:
    return lambda text, _: parse(text)


DATES = ("date", "announced", "on", "until", "listed", "record_date", "period_end")

_NUMBER_FIELDS: dict[str, Callable[[str, Style], Any]] = {
    **dict.fromkeys(FIGURES.split(), _amount(-MAX_YEN, MAX_YEN)),
    **dict.fromkeys(("dividend", "next_dividend"), _amount(0, _HIGHEST_PRICE)),
    **dict.fromkeys(("value", "trading_value"), _amount(0, MAX_YEN)),
    **dict.fromkeys(("price", "close", "quote"), lambda text, style: exact_price(text, style)[0]),
    **dict.fromkeys(("ffw", "factor", "rate"), _proportion),
    **dict.fromkeys(("directors", "outside_directors"), _whole(0, 1000)),
    "shares": _whole(-MAX_SHARES, MAX_SHARES),
    "unit": _whole(1, 10**6),
    "months": _whole(1, 24),
    "ratio": _ratio,
    "weight": percentage,
}
NUMBERS = frozenset(_NUMBER_FIELDS)

FIELDS: dict[str, Callable[[str, Style], Any]] = {
    **_NUMBER_FIELDS,
    **dict.fromkeys(DATES, _date),
    **dict.fromkeys(("code", "related"), _unstyled(cells.parse_code)),
    **dict.fromkeys(("name", "holder", "reason"), _unstyled(cells.parse_text)),
    **dict.fromkeys(("ifrs", "english"), _unstyled(cells.parse_truth)),
    **dict.fromkeys(("revises", "original", "index"), _reference),
    "id": _id,
    "kind": lambda text, _: cells.parse_word(text, words.KIND_WORDS, "kind of notice"),
    "type": lambda text, _: cells.parse_word(text, words.HOLDER_WORDS, "type of holder"),
    "status": lambda text, _: cells.parse_word(text, words.STATUS_WORDS, "status"),
    "stage": lambda text, _: cells.parse_word(text, words.STAGE_WORDS, "stage of a dividend"),
    "market": _unstyled(cells.parse_market),
    "sector": _unstyled(cells.parse_sector),
    "holding": _unstyled(cells.parse_holding),
    "flags": _flags,
}
