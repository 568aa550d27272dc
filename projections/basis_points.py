"""Sizes and gaps in basis points."""

from decimal import Decimal
from fractions import Fraction

from ledger.exact import UNROUNDED, quotient, rounded
from ledger.imports import BadCell, parse_decimal

BASIS_POINTS = 10_000


def in_bp(part: Decimal, whole: Decimal) -> Decimal:
    """The part in basis points of the whole, to 34 significant digits."""
    return quotient(UNROUNDED.multiply(part, BASIS_POINTS), whole)


def gap_bp(figure: Decimal, yardstick: Decimal, whole: Decimal | None = None) -> Decimal:
    """How far the figure lies above the yardstick, as a part of `whole` or else of that, to 4 decimals."""
    return rounded((Fraction(figure) - Fraction(yardstick)) * BASIS_POINTS, 4, Fraction(whole or yardstick))


def bp_text(gap: Decimal) -> str:
    """A gap for a sentence: two decimals, unless those would show it as none."""
    short = rounded(Fraction(gap), 2)
    return f"{short if short or not gap else gap:+,f} bp"


def parse_bp(text: str) -> Decimal:
    size = parse_decimal(text)
    if size < 0 or text.strip().endswith(("%", "％")):
        raise BadCell("it is no number of basis points", "Write 10 for 0.1%")
    return size
