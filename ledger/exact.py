"""Exact arithmetic on whole numbers, fractions and decimals. None of it uses the global decimal context."""

from collections.abc import Iterable
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from functools import reduce
from typing import TypeVar

# A whole number where it can be one, since those are far quicker.
Exact = int | Fraction
E = TypeVar("E", bound=Exact)

ONE = Decimal(1)
UNROUNDED = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN, capitals=1)
_34_DIGITS = Context(prec=34, rounding=ROUND_HALF_EVEN)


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


def in_order(numbers: Iterable[E]) -> list[E]:
    """`sorted`, but quicker for fractions: whole numbers decide, and the fractions only where those tie."""
    return sorted(numbers, key=lambda number: ((number.numerator << 64) // number.denominator, number))


def rounded(number: Exact, decimals: int, denominator: Exact = 1) -> Decimal:
    """Rounded half up, and showing just that many decimals."""
    return Decimal(f"{half_up(number * 10**decimals, denominator)}e-{decimals}")


def quotient(numerator: Decimal, denominator: Decimal | int) -> Decimal:
    """To 34 significant digits, like a BMV."""
    return _34_DIGITS.divide(numerator, denominator) if numerator else Decimal(0)


def trimmed(number: Decimal) -> Decimal:
    """The same number with no trailing zeros after the point."""
    number = number.normalize(UNROUNDED)
    return number.quantize(ONE, context=UNROUNDED) if number == number.to_integral_value() else number


def in_full(number: Decimal) -> str:
    """Every digit, with no exponent. It is `format(number, "f")` in a third of the time."""
    text = UNROUNDED.to_sci_string(number)
    return f"{number:f}" if "E" in text else text


def all_in_full(*numbers: Decimal) -> list[str]:
    """`in_full` of each, with one look for an exponent."""
    texts = [*map(str, numbers)]
    joined = "".join(texts)
    return [*map(in_full, numbers)] if "E" in joined or "e" in joined else texts


def total(numbers: Iterable[Decimal]) -> Decimal:
    """A sum with every digit."""
    return reduce(UNROUNDED.add, numbers, Decimal(0))
