"""Numbers for people to read: rounded half up, with thousands separators."""

from decimal import Decimal
from fractions import Fraction

from ledger.exact import Exact, rounded, trimmed


def figure(number: Exact | Decimal, places: int = 0, sign: str = "") -> str:
    """With "+" as the `sign`, a positive number shows it. Zero never has one."""
    shown = rounded(Fraction(number), places)
    return format(shown, f"{sign if shown else ''},f")


def percent(fraction: Exact | Decimal, places: int = 2, sign: str = "", unit: str = "%") -> str:
    return figure(Fraction(fraction) * 100, places, sign) + unit


def yen_text(amount: Exact | Decimal, places: int = 0, sign: str = "") -> str:
    """With no trailing zeros."""
    return f"{trimmed(rounded(Fraction(amount), places)):{sign},f} yen"
