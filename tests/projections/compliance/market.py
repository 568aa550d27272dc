"""A made-up market small enough to work out by hand. 1 to 11 June 2021 has nine business days."""

from decimal import Decimal
from fractions import Fraction

import projections
from tests.harness import day

DAYS = [f"2021-06-{number:02}" for number in (1, 2, 3, 4, 7, 8, 9, 10, 11)]
THREE = {"1001": 600, "1002": 300, "1003": 100}


def open_market(desk, shares=THREE, days=DAYS, prices=None, notices=None, index="topix", members=None):
    """Every close is 100 yen unless `prices` says otherwise, by day and code; "" is no trade."""
    securities = ["code,name,market,sector,listed,shares,ffw,unit"] + [
        f"{code},銘柄{code},first,{'7050' if code == '1001' else '3650'},2000-01-04,{count},1,100"
        for code, count in shares.items()
    ]
    desk.load("\n".join(securities), closes(shares, days, prices), *filter(None, [notices]))
    options = ["--members", desk.write("\n".join(["code", *members]))] if members else []
    result = desk.run("launch", index, "--on", days[0], "--level", "1000", *options)
    assert result.exit_code == 0, result.stderr


def closes(codes, days, prices=None):
    rows = (f"{one},{code},{(prices or {}).get((one, code), 100)}" for one in days for code in codes)
    return "\n".join(["date,code,close", *rows])


def ask(desk, name, **parameters):
    return projections.query(desk.db, name, **parameters)


def cells(table, *columns):
    return [tuple(row[table.columns.index(column)] for column in columns) for row in table]


def june(number):
    return day(f"2021-06-{number:02}")


def is_about(figure, fraction):
    """To the 34 digits of a quotient."""
    return isinstance(figure, Decimal) and abs(Fraction(figure) - fraction) <= abs(fraction) / 10**32
