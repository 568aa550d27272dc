"""From one set of holdings to another: the weights, the one-way turnover and a tracking fund's trades."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from ledger.exact import Exact, half_up, quotient
from ledger.table import Table
from projections.rulebooks import Number, as_text, number, parse_option

_FUND_SIZE = number(lambda size: size > 0, "Give the fund's value in yen, above zero")


class TradeRow(NamedTuple):
    """One stock's trade. A purchase is positive; `yen` and `shares` are None without a fund size."""

    code: str
    name: str
    price: Decimal | None
    weight_before: Decimal
    weight: Decimal
    yen: int | None
    shares: int | None


class Rebalancing(NamedTuple):
    """The trades, and the one-way turnover: the purchases, which equal the sales, over the fund."""

    rows: Table[TradeRow]
    turnover: Decimal


def rebalance(
    before: Mapping[str, Exact | Decimal],
    after: Mapping[str, Exact | Decimal],
    prices: Mapping[str, Decimal],
    *,
    fund_size: Number | None = None,
    names: Mapping[str, str] | None = None,
) -> Rebalancing:
    """The trades between two sets of weights or market values, each in any scale. Largest purchase first."""
    size = None if fund_size is None else as_text(fund_size).replace("_", "")
    fund = None if size is None else parse_option("fund-size", size, _FUND_SIZE)
    old, new = _whole(before), _whole(after)
    old_total, new_total = sum(old.values()) or 1, sum(new.values()) or 1
    # Changes in weight over one common denominator, so that nothing is rounded before the end.
    whole = old_total * new_total
    changes = {code: new.get(code, 0) * old_total - old.get(code, 0) * new_total for code in old | new}
    rows = []
    for code in sorted(changes, key=lambda code: (-changes[code], code)):
        price, yen, shares = prices.get(code), None, None
        if fund:
            amount = Fraction(fund) * Fraction(changes[code], whole)
            yen, shares = half_up(amount), half_up(amount / Fraction(price)) if price else None
        weights = _share(old.get(code, 0), old_total), _share(new.get(code, 0), new_total)
        rows.append(TradeRow(code, (names or {}).get(code, ""), price, *weights, yen, shares))
    bought = sum(change for change in changes.values() if change > 0)
    return Rebalancing(Table(TradeRow._fields, rows), _share(bought, whole))


def _whole(values: Mapping[str, Exact | Decimal]) -> dict[str, int]:
    """Whole numbers in the same proportions."""
    ratios = {code: value.as_integer_ratio() for code, value in values.items()}
    scale = lcm(*{denominator for _, denominator in ratios.values()})
    return {code: numerator * (scale // denominator) for code, (numerator, denominator) in ratios.items()}


def _share(part: int, whole: int) -> Decimal:
    return quotient(Decimal(part), Decimal(whole))
