"""Seeded, made-up histories that are dense enough for the rules to collide."""

from datetime import date, timedelta
from random import Random
from typing import NamedTuple

from tests.simulation.model_calendar import (
    NO_TRADING,
    RESTRUCTURING,
    add_months,
    month_end,
    next_or_same,
    shift,
)
from tests.simulation.model_schedule import ALLOTMENTS, DESIGNATIONS, SHARE_CHANGES, SPLITS
from tests.simulation.model_successors import EX_FINANCIALS, FIRST_SECTION, JPX_400, MOTHERS, TOPIX

# The tax changes, the dividend cut, the day without trading, the restructuring, an index's last day.
_STARTS = ("2012-10-15", "2013-10-15", "2020-02-10", "2020-05-11", "2021-12-01", "2022-01-20", "2022-06-01")
_SECTORS = ("3650", "5250", "9050", "3200", "7050", "7200")
_RATIOS = ("2", "3", "1/3", "1/10", "1.1", "1.05", "7/3")
_NEW_MARKETS = {"first": "prime", "second": "standard", "jasdaq": "standard", "mothers": "growth"}
_REDATED = (*SHARE_CHANGES, *SPLITS, *ALLOTMENTS, "spin_off", "ffw_change", "sector_change", "market_change")
_ONCE_A_DAY = ("ffw_change", "liquidity_factor", "transition_factor", "cap_ratio", "sector_change")


class Import(NamedTuple):
    rows: list[dict]


class Launch(NamedTuple):
    index: str
    on: date | None = None
    level: str | None = None
    members: tuple[str, ...] | None = None
    weights: dict[str, int] | None = None
    market_value: int | None = None


class Reweight(NamedTuple):
    """`weights` are in percent, by code."""

    index: str
    on: date
    weights: dict[str, int]
    market_value: int | None


class Holiday(NamedTuple):
    day: date


class Review(NamedTuple):
    index: str
    period: int | str
    options: dict


class Close(NamedTuple):
    through: date


def history(seed, length=110, *, in_time=False, trading=True):
    """Commands for a market of `length` business days.

    `in_time` leaves out late and revised notices; without `trading` every price stays at its reference.
    """
    return Author(Random(seed), length, in_time, trading).commands()


class Author:
    """Makes up one history."""

    def __init__(self, random, length, in_time, trading):
        self.random, self.in_time, self.trading = random, in_time, trading
        first = next_or_same(date.fromisoformat(random.choice(_STARTS)) + timedelta(random.randrange(25)))
        first = shift(first, 1) if first == NO_TRADING else first
        self.days = [shift(first, count) for count in range(length)]
        self.first, self.last = first, self.days[-1]
        self.closes = sorted(random.sample(self.days[:-1], 3))
        # What is imported before the first close, and after each of them.
        self.batches = [[] for _ in range(len(self.closes) + 1)]
        self.listings, self.busy, self.taken, self.ids = {}, {}, set(), 0

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *options):
        return self.random.choice(options)

    def day(self, code, since=None):
        """Mostly near the stock's other notices, or on a day where a rule has an edge."""
        anywhere = self.random.choice(self.days)
        edges = self.first, month_end(anywhere), month_end(anywhere), *self.closes
        day = self.pick(anywhere, self.random.choice(edges), *self.busy[code][-2:])
        day = self.pick(
            day, day, day, shift(day, self.pick(-2, -1, 1, 4)), day + timedelta(self.pick(-9, 1, 2))
        )
        listed = self.listings[code]["listed"]
        day = max(day, since or date.min, shift(listed, 1))
        self.busy[code].append(day)
        return day

    def free(self, *key):
        """Whether the key is new. The ledger refuses two notices that contradict each other."""
        is_new = key not in self.taken
        self.taken.add(key)
        return is_new

    def may_date(self, code, day):
        return day > max(self.first, self.listings[code]["listed"])

    def market(self, old_name, day):
        return _NEW_MARKETS[old_name] if day >= RESTRUCTURING else old_name

    def stock(self, market, listed=date(2005, 4, 1), **columns):
        code = str(1301 + 7 * len(self.listings))
        self.busy[code] = []
        self.listings[code] = {
            "code": code,
            "name": f"Made-up {code}",
            "market": self.market(market, max(listed, self.first)),
            "sector": self.random.choice(_SECTORS),
            "listed": listed,
            "shares": self.random.randrange(10**8, 10**9),
            "ffw": self.pick("0.35", "0.6", "0.71234", "1"),
            "unit": self.pick(100, 1000),
            "holding": self.pick("", "", "", "", "bank"),
        } | columns
        return code

    def file(self, row, batch):
        self.ids += 1
        row = row | {"id": f"N{self.ids}"}
        self.batches[batch].append(row)
        return row

    def notice(self, kind, code, day, *, steady=False, **columns):
        """Files a notice, perhaps late, and perhaps with a chain of revisions. A steady one is neither."""
        row, batch = {"kind": kind, "code": code, "date": day}, 0
        # The ledger refuses what reaches back two years, and a blank estimate reaches 13 months of that.
        batches = 1 + sum(closed < day + timedelta(300) for closed in self.closes)
        if self.chance(0.5):
            row["announced"] = day - timedelta(self.random.randrange(20))
        if not (steady or self.in_time) and day > self.first:
            if self.chance(0.15):
                row["announced"] = day + timedelta(self.random.randrange(1, 45))
            if self.chance(0.2):
                batch = self.random.randrange(batches)
        row = self.file(row | self.values(kind, day) | columns, batch)
        while not (steady or self.in_time) and day > self.first and self.chance(0.22):
            batch = self.pick(batch, batch, self.random.randrange(batch, batches))
            announced = row.get("announced", day) + timedelta(self.random.randrange(1, 40))
            revision = {"code": code, "announced": announced, "revises": row["id"]}
            changed = self.values(kind, day)
            if not changed or self.chance(0.3):
                self.file(revision | {"kind": "withdrawal"}, batch)
                break
            moved = shift(day, self.pick(-3, 1, 6))
            if (
                kind in _REDATED
                and self.chance(0.3)
                and self.free(kind, code, moved)
                and self.may_date(code, moved)
            ):
                changed["date"] = moved
            row = self.file(row | changed | revision, batch)

    def values(self, kind, day):
        count = self.random.randrange(10**3, 10**5)
        if kind in SPLITS:
            return {"ratio": self.random.choice(_RATIOS if kind == "split" else ("1.2", "1.25"))}
        if kind in ALLOTMENTS:
            return {"shares": count * 997, "price": self.pick("50", "233", "410.5")}
        if kind in SHARE_CHANGES:
            return {"shares": count * (self.pick(1, -1) if kind == "other_adjustment" else 1)}
        column, options = {
            "ffw_change": ("ffw", ("0.05", "0.41", "0.33333", "0.9")),
            "liquidity_factor": ("factor", ("0.75", "1")),
            "transition_factor": ("factor", ("0.9", "0.5", "0.1")),
            "cap_ratio": ("factor", ("0.612345", "0.85", "1")),
            "sector_change": ("sector", _SECTORS),
            "unit_change": ("unit", (1, 10, 500)),
            "spin_off": ("price", ("3", "7.5", "12")),
            "holding_change": ("holding", ("bank", "insurance", "none")),
            "market_change": ("market", [self.market(m, day) for m in ("first", "first", *_NEW_MARKETS)]),
            "dividend_estimate": ("dividend", ("0", "2.5", "4", "7.25")),
            "dividend_actual": ("dividend", ("0", "2.5", "4", "6.1")),
        }.get(kind, (None, None))
        return {column: self.random.choice(options)} if column else {}

    def corporate_actions(self, code):
        for _ in range(self.random.randrange(3 + len(self.days) // 25)):
            kind = self.random.choice(self.pick(SPLITS + ALLOTMENTS + ("split",), SHARE_CHANGES, _ONCE_A_DAY))
            day, columns = self.day(code), {}
            if kind == "cap_ratio":
                columns["index"] = self.pick(TOPIX, JPX_400)
            if kind in SHARE_CHANGES and self.chance(0.1):
                columns["on"] = day + timedelta(self.random.randrange(15))
            if kind in SPLITS + ALLOTMENTS:
                day = next_or_same(day)
            if self.free(kind, code, next_or_same(day)):
                self.notice(kind, code, day, **columns)

    def dividends(self, code):
        has_earlier = self.listings[code]["listed"] < date(2010, 1, 1) and self.chance(0.6)
        if has_earlier:
            for months in self.random.sample(range(-13, -1), 2):
                day = next_or_same(add_months(self.first, months))
                self.notice("dividend_estimate", code, day, steady=True)
        for _ in range(self.random.randrange(3 + len(self.days) // 100)):
            day = next_or_same(self.day(code))
            if not self.free("dividend", code, day):
                continue
            blank = {"dividend": ""} if has_earlier and self.chance(0.35) else {}
            if self.chance(0.95):
                self.notice("dividend_estimate", code, day, **blank)
            if self.chance(0.7):
                announced = self.pick(day + timedelta(self.random.randrange(-10, 75)), self.day(code, day))
                on = {"on": announced + timedelta(self.random.randrange(10, 30))} if self.chance(0.1) else {}
                self.notice("dividend_actual", code, day, announced=announced, **on)

    def standing(self, code):
        listing, moved = self.listings[code], self.first - timedelta(self.random.randrange(70))
        if self.chance(0.1) and listing["market"] == "first" and listing["listed"].year < 2010:
            self.notice("market_change", code, moved, market="first")
        for _ in range(self.random.randrange(3 + len(self.days) // 100)):
            kind = self.pick(*DESIGNATIONS, *["market_change"] * 3, "holding_change", "inclusion", "removal")
            day = self.day(code, shift(self.first, 1) if kind not in DESIGNATIONS else None)
            if not self.free(kind, code, next_or_same(day)) or day == RESTRUCTURING:
                continue
            if kind in ("inclusion", "removal"):
                if ("delisting", code) not in self.taken and day > shift(self.listings[code]["listed"], 2):
                    self.notice(kind, code, day, index=self.pick(TOPIX, JPX_400, MOTHERS))
                continue
            self.notice(kind, code, day)
            if kind in DESIGNATIONS and self.chance(0.5):
                self.notice("designation_lifted", code, shift(day, self.pick(1, 3, 4, 5, 20)), steady=True)
        if self.chance(0.3):
            start = self.day(code)
            self.notice(
                "when_issued", code, start, steady=True, until=start + timedelta(self.pick(10, 45, 70))
            )
        if self.chance(0.1) and self.free("transition_factor", code, next_or_same(day := self.day(code))):
            self.notice("transition_factor", code, day, factor="0")

    def endings(self, codes):
        """Plain delistings, mergers, and successors with one predecessor or several."""
        codes = self.random.sample(codes, 6)
        survivors = [code for code in self.listings if code not in codes]
        for code in codes:
            self.taken.add(("delisting", code))
        while codes:
            code = codes.pop()
            day = next_or_same(self.day(code, shift(self.first, 1)))
            if self.chance(0.5):
                self.notice("delisting", code, day, steady=self.chance(0.7) and self.free("merger", code))
                if ("merger", code) in self.taken:
                    effective = shift(day, self.pick(0, 2, 3))
                    self.notice("merger", self.random.choice(survivors), effective, related=code)
                continue
            group = [code, *(codes.pop() for _ in range(min(len(codes), self.pick(0, 1, 2))))]
            successor = self.stock(
                self.pick("first", "first", "second", "mothers"),
                shift(day, self.pick(0, 2, 2, 3, 8)),
                price=self.random.randrange(500, 4000),
                related=self.pick("", *group),
            )
            for code in group:
                delisted = max(shift(self.first, 1), self.pick(day, day, day, shift(day, -2)))
                self.notice("delisting", code, delisted, steady=True, related=successor)

    def prices(self):
        rows = []
        for at, (code, listing) in enumerate(self.listings.items()):
            price, idle = (
                int(listing.get("price") or self.random.randrange(800, 6000)),
                self.pick(0, 0.1, 0.7),
            )
            days = [day for day in self.days if day >= listing["listed"] and day != NO_TRADING]
            for day in days:
                row = {"date": day, "code": code, "close": price, "quote": ""}
                if self.trading:
                    price = max(300, price + self.random.randrange(-40, 41))
                    row["close"] = self.pick(price, f"{price}.5")
                    row["quote"] = price + 30 if self.chance(0.03) else ""
                # The first stock has a price every day, so that no day is without one.
                must = not at or (day == days[0] and not listing.get("price"))
                if must or (self.trading and not self.chance(idle)):
                    rows.append(row)
        return rows

    def commands(self):
        # These two never leave, so that no index is emptied.
        lasting = [self.stock("first", sector="3650", holding=""), self.stock("mothers")]
        old = [self.stock(self.pick("first", "first", "first", "second", "mothers")) for _ in range(11)]
        self.endings(old)
        for _ in range(3):
            listed = self.pick(
                shift(self.first, self.pick(-30, -10, -2, 0)), *self.random.sample(self.days, 2)
            )
            listed = shift(listed, 1) if listed == NO_TRADING else listed
            self.stock(
                self.pick("first", "first", "mothers"), listed, shares=self.pick(10**7, 3 * 10**7, 10**9)
            )
        for code, listing in self.listings.items():
            if code != lasting[0]:
                self.corporate_actions(code)
            self.dividends(code)
            if code not in lasting:
                self.standing(code)
            if max(self.first, listing["listed"]) < RESTRUCTURING <= self.last:
                market = self.pick(*[_NEW_MARKETS[listing["market"]]] * 4, "standard", "prime")
                if self.free("market_change", code, RESTRUCTURING) and code not in lasting:
                    self.notice("market_change", code, RESTRUCTURING, steady=True, market=market)
        prices = self.prices()
        yield Import([*self.listings.values(), *prices, *self.batches[0]])
        yield Launch(TOPIX, self.first, "1714.49")
        yield Launch(EX_FINANCIALS, self.pick(self.first, self.first, self.random.choice(self.days)), "1500")
        if self.first < RESTRUCTURING:
            yield Launch(FIRST_SECTION)
        yield Launch(JPX_400, self.first, "15000", (lasting[0], *self.random.sample(old, 7)))
        yield Launch(MOTHERS, self.first, "1000", (lasting[1], *self.random.sample(old, 5)))
        for day, batch in zip(self.closes, self.batches[1:], strict=True):
            yield Close(day)
            closed = [row for row in prices if row["date"] <= day]
            corrected = [] if self.in_time else [self.random.choice(closed) | {"close": 777, "quote": ""}]
            if batch or corrected:
                yield Import(batch + corrected)
        yield Close(self.last)
