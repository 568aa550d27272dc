"""The fold's units, which are so small that quantities are nearly always whole, and the level's formulas.

Prices count 0.0001 yen, index shares count 1e-18 of a share, and values, their product, 1e-22 yen.
"""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

from ledger.exact import UNROUNDED, Exact, half_up, quotient, times
from ledger.price_units import PRICE_DECIMALS

SHARE_DECIMALS = 18
VALUE_DECIMALS = SHARE_DECIMALS + PRICE_DECIMALS
SHARE_SCALE: int = 10**SHARE_DECIMALS
VALUE_SCALE: int = 10**VALUE_DECIMALS
_HUNDREDTH, _THOUSANDTH = Decimal("0.01"), Decimal("0.001")


def digits(quantity: Exact, decimals: int) -> str:
    """A scaled quantity in its own unit, with no trailing zeros. Only a Fraction is rounded."""
    if not quantity:
        return "0"
    if not isinstance(quantity, int):
        quantity = half_up(quantity)
    if quantity < 0:
        return "-" + digits(-quantity, decimals)
    text = str(quantity).zfill(decimals + 1)
    part = text[-decimals:].rstrip("0")
    return f"{text[:-decimals]}.{part}" if part else text[:-decimals]


def in_yen(value: Exact) -> Decimal:
    return Decimal(digits(value, VALUE_DECIMALS))


def in_shares(index_shares: Exact) -> Decimal:
    return Decimal(digits(index_shares, SHARE_DECIMALS))


def launch_bmv(market_value: Exact, base_value: Decimal, level: Decimal) -> Decimal:
    return rescaled(base_value, market_value, times(VALUE_SCALE, level))


def rescaled(bmv: Decimal, after: Exact, before: Exact) -> Decimal:
    """BMV x after / before, rounded once, to 34 significant digits."""
    return all_rescaled([bmv], after, before)[0]


def all_rescaled(bmvs: Iterable[Decimal], after: Exact, before: Exact) -> list[Decimal]:
    numerator = Decimal(after.numerator * before.denominator)
    denominator = Decimal(before.numerator * after.denominator)
    return [quotient(UNROUNDED.multiply(bmv, numerator), denominator) for bmv in bmvs]


def level(market_value: Exact, bmv: Decimal, base_value: Decimal) -> Decimal:
    return levels(market_value, [bmv], base_value)[0]


def levels(market_value: Exact, bmvs: Iterable[Decimal], base_value: Decimal) -> list[Decimal]:
    """Market value / BMV x base value, rounded half up to 2 decimals, for which the third decides."""
    multiply, divide = UNROUNDED.multiply, UNROUNDED.divide_int
    thousandths = multiply(base_value, market_value.numerator).scaleb(3 - VALUE_DECIMALS, UNROUNDED)
    if market_value.denominator != 1:
        bmvs = [multiply(bmv, market_value.denominator) for bmv in bmvs]
    return [
        multiply(divide(thousandths, bmv), _THOUSANDTH).quantize(_HUNDREDTH, ROUND_HALF_UP, UNROUNDED)
        for bmv in bmvs
    ]
