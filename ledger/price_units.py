"""The unit in which prices are counted, and the largest figures that the ledger takes."""

from decimal import Decimal

# Prices are whole numbers of 0.0001 yen, the precision of a theoretical price.
PRICE_DECIMALS = 4
PRICE_SCALE = 10_000
MAX_PRICE = 10**11 * PRICE_SCALE
MAX_SHARES = 10**13


def yen(price: int) -> Decimal:
    """A price in 0.0001 yen, as yen."""
    whole, part = divmod(abs(price), PRICE_SCALE)
    return Decimal(f"{'-' * (price < 0)}{whole}.{part:0{PRICE_DECIMALS}}".rstrip("0"))
