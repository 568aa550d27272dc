"""What each of our columns may hold: its parser, with its range."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, get_args

from ledger import cells
from ledger.cells import EXACT, BadCell, DateOrder, DecimalMark, plain, shown
from ledger.events import FLAGS, notice_columns
from ledger.imports.readers import spellings as words
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.layouts import FINANCIALS
from ledger.price_units import MAX_PRICE, MAX_SHARES, PRICE_DECIMALS, PRICE_SCALE
from ledger.refusals import Problem, suggesting

MAX_YEN = 10**18
MAX_RATIO = 10**6
_HIGHEST_PRICE = MAX_PRICE // PRICE_SCALE
_PLAIN_ID = re.compile(r"[\w-]{1,200}", re.ASCII)
_FREE_TEXT = ("name", "holder", "reason")


class Style(NamedTuple):
    """How a file writes a column. `scale` is the power of ten of the unit in its header."""

    mark: DecimalMark = "."
    order: DateOrder = None
    scale: int = 0


Parser = Callable[[str, Style], Any]


def _number(text: str, style: Style) -> Decimal:
    if "%" in text or "％" in text:
        raise BadCell(f"{shown(text)} is a percentage", "Give the amount itself")
    number = cells.parse_decimal(text, style.mark)
    return number.scaleb(style.scale, EXACT) if style.scale else number


def _within(text: str, number: Decimal | Fraction | int, low: int, high: int) -> None:
    if not low <= number <= high:
        raise BadCell(f"{shown(text)} is out of range", f"Give a number from {low:,} to {high:,}")


def _whole(low: int, high: int, text: str, style: Style) -> int:
    is_plain = text.isascii() and text.isdigit() and len(text) < 19 and not style.scale
    number = int(text) if is_plain else _number(text, style)
    if number != (whole := int(number)):
        raise BadCell(f"{shown(text)} is no whole number", "Give it in units, not in thousands")
    _within(text, whole, low, high)
    return whole


def _amount(low: int, high: int, text: str, style: Style) -> Decimal:
    number = cells.without_noise(_number(text, style))
    _within(text, number, low, high)
    return number


def _percentage(text: str, style: Style) -> Decimal:
    """A fraction of 1. A percent sign in both the cell and its header counts once."""
    number = cells.parse_decimal(text, style.mark)
    return cells.without_noise(number if "%" in plain(text) else number.scaleb(style.scale, EXACT))


def _proportion(text: str, style: Style) -> Decimal:
    number = _percentage(text, style)
    if not 0 <= number <= 1:
        raise BadCell(f"{shown(text)} is not between 0 and 1", "Write three quarters as 0.75 or 75%")
    return number


def _factor(text: str, style: Style) -> Decimal:
    """A notice's kind says whether it may be above 1."""
    number = _percentage(text, style)
    return number if 1 < number <= MAX_RATIO else _proportion(text, style)


def _measured(text: str, style: Style) -> Decimal:
    _within(text, number := _percentage(text, style), -MAX_YEN, MAX_YEN)
    return number


def measure_name(text: str) -> str:
    """A column's title as rulebooks write it: "ESG Score" is esg_score."""
    name = "_".join(re.findall(r"[^\W_]+", plain(text).lower()))
    if not 0 < len(name) <= 60:
        raise BadCell(f"{shown(text)} is no name for a measure", "Use up to 60 letters, digits and spaces")
    return name


def any_price(text: str, style: Style) -> tuple[Decimal, bool]:
    """The price with all its decimals, and whether float noise was taken off it."""
    written = _number(text, style)
    price = cells.without_noise(written)
    if price <= 0:
        raise BadCell(f"the price {shown(text)} is not above 0", "Correct it, or leave it blank for no trade")
    _within(text, price, 0, _HIGHEST_PRICE)
    return price, price != written


def exact_price(text: str, style: Style, option: str = "") -> tuple[Decimal, bool]:
    """Like `any_price`, for a price that the ledger can keep as it is."""
    price, was_noisy = any_price(text, style)
    if int(price.as_tuple().exponent) < -PRICE_DECIMALS:
        cause = f"the price {shown(text)} has more than {PRICE_DECIMALS} decimals, as adjusted prices do"
        raise BadCell(cause, "Give the unadjusted price", option)
    return price, was_noisy


def _ratio(text: str, style: Style) -> Fraction:
    ratio = cells.parse_ratio(text, style.mark)
    if not Fraction(1, MAX_RATIO) <= ratio <= MAX_RATIO:
        remedy = f"Give one from 1/{MAX_RATIO} to {MAX_RATIO}"
        raise BadCell(f"the ratio {shown(text)} is out of range", remedy)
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
    typed = plain(text).replace(",", " ").split()
    given = {words.parse_word(word, words.FLAG_WORDS, "flag") for word in typed}
    return tuple(flag for flag in FLAGS if flag in given)


def _date(text: str, style: Style) -> date:
    return cells.parse_date(text, style.order)


def _period_end(text: str, style: Style) -> date:
    return cells.parse_period_end(text, style.order)


def _unstyled(parse: Callable[[str], Any]) -> Parser:
    return lambda text, _: parse(text)


def _keyword(table: Mapping[str, str], what: str) -> Parser:
    return lambda text, _: words.parse_word(text, table, what)


_text, _truth = _unstyled(cells.parse_text), _unstyled(words.parse_truth)
_NUMBER_PARSERS: dict[str, Parser] = {
    **dict.fromkeys((*FINANCIALS.split(), "net_assets"), partial(_amount, -MAX_YEN, MAX_YEN)),
    **dict.fromkeys(("dividend", "next_dividend"), partial(_amount, 0, _HIGHEST_PRICE)),
    **dict.fromkeys(("value", "trading_value"), partial(_amount, 0, MAX_YEN)),
    **dict.fromkeys(("price", "close", "quote"), lambda text, style: exact_price(text, style)[0]),
    **dict.fromkeys(("ffw", "rate"), _proportion),
    "factor": _factor,
    "measured": _measured,
    **dict.fromkeys(("directors", "outside_directors"), partial(_whole, 0, 1000)),
    "shares": partial(_whole, -MAX_SHARES, MAX_SHARES),
    "unit": partial(_whole, 1, 10**6),
    "months": partial(_whole, 1, 24),
    "weight": _percentage,
}
PARSERS: dict[str, Parser] = {
    **_NUMBER_PARSERS,
    **dict.fromkeys(("listed", "record_date", "period_start"), _date),
    "period_end": _period_end,
    **dict.fromkeys(("code", "related"), _unstyled(cells.parse_code)),
    **dict.fromkeys((*_FREE_TEXT, "document", "product"), _text),
    **dict.fromkeys(("ifrs", "english"), _truth),
    **dict.fromkeys(("revises", "original", "index"), _reference),
    "id": _id,
    "kind": _keyword(words.KIND_WORDS, "kind of notice"),
    "type": _keyword(words.HOLDER_WORDS, "type of holder"),
    "status": _keyword(words.STATUS_WORDS, "status"),
    "stage": _keyword(words.STAGE_WORDS, "stage of a dividend"),
    "right": _keyword(words.RIGHT_WORDS, "kind of right"),
    "session": _keyword(words.SESSION_WORDS, "kind of day"),
    "market": _unstyled(words.parse_market),
    "sector": _unstyled(words.parse_sector),
    "holding": _keyword(words.HOLDING_WORDS, "kind of holding company"),
    "flags": _flags,
    "measure": _unstyled(measure_name),
    "size_class": _keyword(words.SIZE_WORDS, "size class"),
}


def _parser_of_type(column: str, hint: Any) -> Parser:
    """The parser for a field of this type. A `Literal` takes one of its words."""
    if choices := get_args(hint):
        return _keyword(words.spellings(dict.fromkeys(choices, "")), column)
    if hint in (int, Decimal):
        return partial(_whole if hint is int else _amount, -MAX_YEN, MAX_YEN)
    return {Fraction: _ratio, date: _date, bool: _truth, str: _text}[hint]


# Any other column of a notice is read by the type of its field.
_TYPES = {name: column.type for name, column in notice_columns().items() if name not in PARSERS}
PARSERS |= {name: _parser_of_type(name, hint) for name, hint in _TYPES.items()}
NUMBERS = {*_NUMBER_PARSERS, *(name for name, hint in _TYPES.items() if hint in (int, Decimal, Fraction))}
DATES = [name for name, parse in PARSERS.items() if parse in (_date, _period_end)]


def holds_nothing(column: str, text: str) -> bool:
    """Whether a cell is blank. `-` and `none` are, but not as a name, nor `none` as a holding."""
    if column in _FREE_TEXT:
        return not text.strip()
    return cells.is_blank(text) and not (column == "holding" and words.key(text) == "none")


def parse_columns(columns: Mapping[str, object], known: tuple[str, ...]) -> dict[str, Any]:
    """Named values, as text or typed, parsed like the cells of a file. Blank ones are left out."""
    values, faults = {}, Faults()
    for column, given in columns.items():
        if holds_nothing(column, text := cells.text_of(given)):
            continue
        try:
            if column not in known:
                raise BadCell("there is no such column", suggesting(column, known, f"Use {', '.join(known)}"))
            values[column] = PARSERS[column](text, Style())
        except BadCell as error:
            faults.add(Problem(error.cause, error.remedy, column=column))
    faults.refuse_if_any()
    return values
