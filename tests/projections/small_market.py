"""Six made-up stocks at flat prices, so that each rule's figure can be worked out in a line.

code  market   sector  listed shares  FFW  unit  price   index shares  value
1001  first    3650        1,000,000  0.5   100  1,000        500,000    500,000,000
1002  first    3200        2,000,000  1     100    500      2,000,000  1,000,000,000
1003  first    7050        1,000,000  1     100    200      1,000,000    200,000,000
1004  mothers  5250        1,000,000  0.4   100  2,000        400,000    800,000,000
1005  mothers  9050        1,000,000  1   1,000    300      1,000,000    300,000,000
1006  second   6100        1,000,000  0.3   100    400        300,000    120,000,000

TOPIX is worth 1,700,000,000. JPX-Nikkei 400 holds 1001, 1002 and 1006; Mothers Core 1004 and 1005.
"""

import csv
import io
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import projections
from projections.views import moves_of as stored_moves
from projections.views.snapshot import open_snapshot
from tests.harness import day

TOPIX, EX_FINANCIALS, EX_FIRST = "topix", "topix-ex-financials", "ex-tse-first-section"
JPX400, MOTHERS = "jpx-nikkei-400", "mothers-core"
TOPIX_VALUE = 1_700_000_000

SECURITIES = """\
code,name,market,sector,listed,shares,ffw,unit
1001,Made-up A,first,3650,2000-01-04,1000000,0.5,100
1002,Made-up B,first,3200,2000-01-04,2000000,1,100
1003,Made-up Bank,first,7050,2000-01-04,1000000,1,100
1004,Made-up D,mothers,5250,2000-01-04,1000000,0.4,100
1005,Made-up E,mothers,9050,2000-01-04,1000000,1,1000
1006,Made-up F,second,6100,2000-01-04,1000000,0.3,100
"""
PRICES = {"1001": 1000, "1002": 500, "1003": 200, "1004": 2000, "1005": 300, "1006": 400}


def notices(*lines):
    """Lines such as `split 1001 2021-06-10 ratio=2`, as a notices file. A `-` is a blank."""
    rows = []
    for line in lines:
        kind, code, date, *rest = (word if word != "-" else "" for word in line.split())
        rows.append({"kind": kind, "code": code, "date": date} | dict(word.split("=") for word in rest))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def listing(code, date, market="first", shares=10_000, ffw=1, **more):
    row = {"code": code, "name": f"Made-up {code}", "market": market, "sector": 3650, "listed": date}
    row |= {"shares": shares, "ffw": ffw, "unit": 100} | more
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"


def prices(desk, start, end, moves=None):
    """`moves` gives, by code, the close from each date on; None is no trade."""
    with open_snapshot(desk.db) as snapshot:
        days = [
            d
            for d in snapshot.calendar.business_days(day(start), day(end))
            if d not in snapshot.calendar.suspended
        ]
    lines = ["date,code,close"]
    for code in sorted({*PRICES, *(moves or {})}):
        steps = sorted((moves or {}).get(code, {}).items())
        for today in map(str, days):
            close = [PRICES.get(code), *(price for since, price in steps if since <= today)][-1]
            if close is not None:
                lines.append(f"{today},{code},{close}")
    return "\n".join(lines) + "\n"


def weight_file(desk, on, sector):
    """Of the first three stocks, with 1002 in that sector."""
    rows = f"{on},1001,A,Machinery,50%\n{on},1002,B,{sector},30%\n{on},1003,C,Banks,20%\n"
    return desk.write(f"date,code,name,sector,weight\n{rows}")


def build(desk, *lines, start="2021-06-01", end="2021-08-31", moves=None, listings=(), close=True):
    """All five indices from `start`, at 1,000. `close` is True, False or the last day to close."""
    desk.load(SECURITIES, *listings, prices(desk, start, end, moves), *([notices(*lines)] if lines else []))
    for index, members in (TOPIX, None), (EX_FINANCIALS, None), (JPX400, "126"), (MOTHERS, "45"):
        codes = members and [f"100{digit}" for digit in members]
        projections.launch(desk.db, index, on=day(start), level=1000, members=codes)
    if start <= "2022-04-01":
        projections.launch(desk.db, EX_FIRST)
    if close:
        desk.close(None if close is True else close)
    return desk


def with_a_reused_code(desk):
    """The bank halves, and is delisted on 10 June. A newcomer takes its code at 5,000, and gains a fifth."""
    moves = {"1003": {"2021-06-04": 100, "2021-06-10": None, "2021-06-21": 5000, "2021-08-10": 6000}}
    build(desk, "delisting 1003 2021-06-10", moves=moves, close=False, end="2021-06-18")
    desk.load(listing("1003", "2021-06-21"))
    desk.load(prices(desk, "2021-06-21", "2021-08-31", moves))
    desk.close()
    return desk


def moves_of(desk, index, code):
    """The ISO days on which the stock joined or left, by the count of constituents and its weights."""
    rows = projections.levels(desk.db, index)
    with open_snapshot(desk.db) as snapshot:
        snapshot.reach()
        found = stored_moves(snapshot, index, code=code)
    changes = [(str(m.date), "joins" if m.joins else "leaves") for m in found if m.date > rows[0].date]
    for on, way in changes:
        assert (code in desk.held(index, on)) == (way == "joins")
    return changes


def levels_of(desk, index, variant="price"):
    """Each day on which the level changed, with the new level."""
    rows = projections.levels(desk.db, index, variant=variant)
    return {str(now.date): now.level for before, now in pairwise(rows) if now.level != before.level}


def points(level):
    """A level, rounded half up to 2 decimals."""
    return Decimal(int(Fraction(level) * 100 + Fraction(1, 2))) / 100


def new_company(code="2001", date="2021-06-17", **columns):
    """A listing with a base price of 800, as a successor needs."""
    return listing(code, date, price=800, **columns)
