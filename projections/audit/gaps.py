"""The distance between two figures, in basis points."""

from decimal import Decimal
from fractions import Fraction

from ledger.exact import rounded

BASIS_POINTS = 10_000


def gap_bp(figure: Decimal, yardstick: Decimal, whole: Decimal | None = None) -> Decimal:
    """How far the figure lies above the yardstick, in ten-thousandths of `whole` or else the yardstick."""
    return rounded((Fraction(figure) - Fraction(yardstick)) * BASIS_POINTS, 4, Fraction(whole or yardstick))


def in_bp(gap: Decimal) -> str:
    """For a sentence: two decimals, unless those would show a gap as none."""
    short = rounded(Fraction(gap), 2)
    return f"{short if short or not gap else gap:+,f} bp"
