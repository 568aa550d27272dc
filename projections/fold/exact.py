"""Exact arithmetic. Quantities are scaled so that they are nearly always whole, and a Fraction otherwise.

Prices count 0.0001 yen, index shares count 1e-18 of a share, and values, their product, 1e-22 yen.
"""

from collections.abc import Iterable
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from functools import reduce

from ledger.prices import PRICE_DECIMALS

Exact = int | Fraction

SHARE_DECIMALS = 18
VALUE_DECIMALS = SHARE_DECIMALS + PRICE_DECIMALS
SHARE_SCALE: int = 10**SHARE_DECIMALS
VALUE_SCALE: int = 10**VALUE_DECIMALS

ONE = Decimal(1)
_BMV = Context(prec=34, rounding=ROUND_HALF_EVEN)
UNROUNDED = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)


def times(quantity: Exact, factor: Exact | Decimal) -> Exact:
    numerator, denominator = factor.as_integer_ratio()
    product = quantity * numerator
    whole, rest = divmod(product, denominator)
    return Fraction(product, denominator) if rest else whole


def half_up(numerator: Exact, denominator: Exact = 1) -> int:
    """The nearest whole number; a half goes away from zero. The denominator is positive."""
    if numerator < 0:
        return -half_up(-numerator, denominator)
    return (2 * numerator + denominator) // (2 * denominator)


def rounded(number: Exact, decimals: int, denominator: Exact = 1) -> Decimal:
    """Rounded half up, and showing just that many decimals."""
    return Decimal(f"{half_up(number * 10**decimals, denominator)}e-{decimals}")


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
    numerator = after.numerator * before.denominator
    denominator = before.numerator * after.denominator
    return _BMV.divide(UNROUNDED.multiply(bmv, numerator), denominator)


def level(market_value: Exact, bmv: Decimal, base_value: Decimal) -> Decimal:
    numerator, denominator = bmv.as_integer_ratio()
    return rounded(times(market_value, base_value) * denominator, 2, numerator * VALUE_SCALE)


def quotient(numerator: Decimal, denominator: Decimal) -> Decimal:
    """To 34 significant digits, like a BMV."""
    return _BMV.divide(numerator, denominator) if numerator else Decimal(0)


def trimmed(number: Decimal) -> Decimal:
    """The same number with no trailing zeros after the point."""
    number = number.normalize(UNROUNDED)
    return number.quantize(ONE, context=UNROUNDED) if number == number.to_integral_value() else number


def total(numbers: Iterable[Decimal]) -> Decimal:
    """A sum with every digit, whatever the caller's decimal context."""
    return reduce(UNROUNDED.add, numbers, Decimal(0))
