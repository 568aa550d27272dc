"""Cap ratios, which hold each weight down to a limit."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from ledger.exact import Exact, rounded


def cap_ratios(values: Mapping[str, Exact], cap: Decimal) -> dict[str, Decimal] | None:
    """The ratio of each stock that must be capped, to 6 decimals; None if so few cannot meet the cap.

    Capping one stock raises the weights of the rest, so it goes on until none is above the cap.
    """
    limit = Fraction(cap)
    largest = sorted((code for code in values if values[code]), key=lambda code: values[code], reverse=True)
    if len(largest) * limit < 1:
        return None
    rest, capped = sum(values.values()), 0
    while values[largest[capped]] * (1 - capped * limit) > limit * rest:
        rest -= values[largest[capped]]
        capped += 1
    at_cap = limit * rest / (1 - capped * limit)
    return {code: rounded(at_cap, 6, values[code]) for code in largest[:capped]}
