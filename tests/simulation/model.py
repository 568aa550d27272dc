"""A plain model of the five indices in fractions, written from the rules and sharing no code with the ledger.

It is slow on purpose: every question is answered by working through all days from the first.
"""

import math
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.simulation.model_calendar import RESTRUCTURING, business_days, month_end, next_or_same, shift
from tests.simulation.model_members import (
    EX_FINANCIALS,
    FIRST_SECTION,
    JPX_400,
    MOTHERS,
    TOP_MARKETS,
    TOPIX,
    Members,
)
from tests.simulation.model_schedule import ALLOTMENTS, SETTINGS, SHARE_CHANGES, SPLITS, Notice, schedule
from tests.simulation.model_stocks import Stock, half_up

BASE_VALUES = {TOPIX: 100, EX_FINANCIALS: 1000, FIRST_SECTION: 100, JPX_400: 10000, MOTHERS: 1000}
VARIANTS = ("price", "total", "net")
LAST_FIRST_SECTION_DAY = date(2025, 1, 31)


class Launch(NamedTuple):
    day: date
    level: Fraction
    members: tuple[str, ...] | None = None


class Close(NamedTuple):
    market_value: Fraction
    bmv: dict[str, Fraction]
    levels: dict[str, Fraction]
    index_shares: dict[str, Fraction]
    prices: dict[str, Fraction]
    constituents: int


def tax_rate(day):
    return Fraction("0.07" if day.year < 2013 else "0.07147" if day.year == 2013 else "0.15315")


def significant(value):
    return half_up(value, 34 - len(str(math.floor(value))))


class Model:
    """What was recorded, and in which order with the closes."""

    def __init__(self):
        self.notices, self.prices, self.launches, self.closed = [], {}, {}, None

    def record(self, rows):
        """Takes the rows of securities, notices and prices files alike."""
        first_open = shift(self.closed, 1) if self.closed else date.min
        for row in rows:
            if "close" not in row:
                self.notices.append(Notice(row, first_open))
            elif (day := date.fromisoformat(str(row["date"]))) >= first_open:
                price = row.get("quote") or row["close"]
                self.prices.setdefault(day, {})[row["code"]] = Fraction(str(price)) if price else None

    def launch(self, index, day=None, level=None, members=None):
        if index == FIRST_SECTION:
            self.launches[index] = self.launches[TOPIX]
        else:
            self.launches[index] = Launch(day, Fraction(level or BASE_VALUES[index]), members)

    def close(self, through):
        self.closed = through

    def closes(self, through=None):
        """For each launched index, its `Close` by day."""
        market = _Market(self)
        for day in business_days(market.first_day, through or self.closed):
            if day > market.first_day:
                market.morning(day)
            market.evening(day)
        return market.closes


class _Market:
    def __init__(self, model):
        self.model, self.first_day = model, min(model.prices)
        actions = schedule(model.notices)
        self.stocks = {
            action.notice.code: Stock(
                action.notice, [a for a in actions if a.subject.code == action.notice.code]
            )
            for action in actions
            if action.kind == "listing"
        }
        self.members = Members(self.stocks)
        self.units = {}
        self.bmv = {}
        self.closes = {index: {} for index in model.launches}
        self.entitled = {}  # (index, code, ex-date): index shares
        for stock in self.stocks.values():
            self._before_the_first_day(stock)
        self.members.mirror()

    def _before_the_first_day(self, stock):
        day, members = self.first_day, self.members
        past = sorted(
            (a for a in stock.actions if a.day and a.day <= day), key=lambda a: (a.day, a.subject.date)
        )
        arrived, is_listing = stock.listing.date, True
        for action in past:
            if action.kind in SPLITS:
                stock.splits.append((action.subject.date, stock.ratio_of(action)))
            elif SETTINGS.get(action.kind) == "factor":
                stock.set(action)
            elif action.kind == "dividend_estimate":
                stock.figures[action.notice.date] = {
                    action.kind: (action.notice, stock.worth(action.notice, day))
                }
            elif action.kind == "delisting":
                stock.delisted = action.notice.date
            elif action.kind == "market_change" and action.notice.market in TOP_MARKETS:
                arrived, is_listing = action.notice.date, False
                members.mothers_exit[stock.code] = month_end(date(arrived.year + 1, 10, 1))
        if stock.listing.date > day or stock.market not in TOP_MARKETS or stock.delisted:
            return
        is_out = stock.value_of("transition_factor") == 0 or any(
            action in past and members.removed_by(TOPIX, action) for action in stock.designations(day)
        )
        if month_end(arrived, 1) > day:
            members.expect(stock, month_end(arrived, 1), day, is_listing=is_listing, deferrable=is_listing)
            if is_out:
                members.waiting[TOPIX].discard(stock.code)
        elif not is_out:
            members.of[TOPIX].add(stock.code)

    def index_shares(self, index, stock, day):
        if index == MOTHERS:
            return self.units[stock.code]
        if index == JPX_400:
            return stock.float_shares * stock.value_of("cap_ratio", JPX_400)
        shares = (
            stock.float_shares * stock.value_of("liquidity_factor") * self.members.phase(index, stock.code)
        )
        if index == FIRST_SECTION and day >= RESTRUCTURING:
            return shares
        return shares * stock.value_of("cap_ratio", TOPIX) * stock.value_of("transition_factor")

    def holdings(self, index, day):
        return {code: self.index_shares(index, self.stocks[code], day) for code in self.members.codes(index)}

    def morning(self, day):
        yesterday, stocks = shift(day, -1), self.stocks
        held = {i: closes[yesterday].index_shares for i, closes in self.closes.items() if yesterday in closes}
        value = {i: {code: shares * stocks[code].price for code, shares in held[i].items()} for i in held}
        paid = {index: dict.fromkeys(held[index], 0) for index in held}
        cum_dividend = {index: dict(held[index]) for index in held}
        after_rights = {index: dict(held[index]) for index in held}

        # Steps 1 and 2.
        for code, stock in stocks.items():
            for action in stock.due(day, "delisting"):
                stock.delisted = action.notice.date
            holders = [index for index in held if code in held[index]]
            allotments = [action for action in stock.due(day, *ALLOTMENTS) if not action.corrects]
            actions = [
                action for action in stock.due(day, *SPLITS) if stock.ratio_of(action) != 1
            ] + allotments
            for action in actions:
                listed = stock.shares
                payment = stock.split(action) if action.kind in SPLITS else stock.allot(action)
                if code in self.units:
                    growth = (
                        stock.ratio_of(action) if action.kind in SPLITS else Fraction(stock.shares) / listed
                    )
                    self.units[code] *= growth
                for index in holders:
                    before, after = after_rights[index][code], self.index_shares(index, stock, yesterday)
                    after_rights[index][code] = after
                    if action.kind in ALLOTMENTS:
                        paid[index][code] += (after - before) * payment
                    if action.late and before:
                        cum_dividend[index][code] *= after / before
            for index in holders if any(action.late for action in actions) else ():
                value[index][code] = after_rights[index][code] * stock.price - paid[index][code]

        # Step 3.
        out_of_topix = set()
        for code, stock in stocks.items():
            if stock.due(day, "listing") and stock.market in TOP_MARKETS:
                self.members.expect(stock, month_end(stock.listing.date, 1), day)
            for action in stock.due(day, *SHARE_CHANGES, *ALLOTMENTS):
                if action.kind in SHARE_CHANGES or action.corrects:
                    stock.change_shares(action)
            for action in stock.due(day, *SETTINGS):
                market = stock.market
                stock.set(action)
                if stock.market != market and self.members.moved(stock, market, action, day):
                    out_of_topix.add(code)
            if stock.due(day, "transition_factor") and stock.value_of("transition_factor") == 0:
                out_of_topix.add(code)

        # Step 4.
        leavers = self.members.morning(day, out_of_topix)
        self.units = {
            code: self.units.get(code, stocks[code].listing.unit) for code in self.members.of[MOTHERS]
        }
        for index, codes in leavers.items():
            for code in codes:
                stocks[code].settings.pop(("cap_ratio", index), None)
        for code in self.members.of[TOPIX] | self.members.waiting[TOPIX]:
            if stocks[code].value_of("transition_factor") == 0:
                del stocks[code].settings["transition_factor", None]

        dividends = [(code, *due) for code, stock in stocks.items() for due in stock.dividends_due(day)]
        for index in held:
            bmv, amount, now = self.bmv[index], 0, self.holdings(index, day)
            for code in held[index].keys() - now.keys():
                amount -= value[index][code]
            for code in now.keys() - held[index].keys():
                amount += now[code] * stocks[code].price
            for code in now.keys() & held[index].keys():
                amount += paid[index][code] + (now[code] - after_rights[index][code]) * stocks[code].price
                self.entitled[index, code, day] = cum_dividend[index][code]
            gross = sum(
                self.entitled.get((index, code, next_or_same(ex_date)), 0) * yen
                for code, ex_date, yen in dividends
            )
            total = sum(value[index].values())
            for variant, taken in zip(VARIANTS, (0, gross, gross * (1 - tax_rate(day))), strict=True):
                bmv[variant] = significant(bmv[variant] * (total - taken + amount) / total)

    def evening(self, day):
        for code, price in self.model.prices.get(day, {}).items():
            if price and code in self.stocks and not self.stocks[code].delisted:
                self.stocks[code].price, self.stocks[code].traded = price, day
        for index, launch in self.model.launches.items():
            if launch.day == day and launch.members:
                self.members.of[index] = set(launch.members)
                if index == MOTHERS:
                    self.units = {code: self.stocks[code].listing.unit for code in launch.members}
                    exits = self.members.mothers_exit
                    self.members.mothers_exit = {code: exits[code] for code in exits.keys() & self.units}
        for index, launch in self.model.launches.items():
            if day < launch.day or (index == FIRST_SECTION and day > LAST_FIRST_SECTION_DAY):
                continue
            held, base = self.holdings(index, day), BASE_VALUES[index]
            prices = {code: self.stocks[code].price for code in held}
            value = sum(held[code] * prices[code] for code in held)
            bmv = self.bmv.setdefault(
                index, dict.fromkeys(VARIANTS, significant(value * base / launch.level))
            )
            levels = {variant: half_up(value / bmv[variant] * base, 2) for variant in VARIANTS}
            count = len(held.keys() | self.members.codes(index, waiting=True))
            self.closes[index][day] = Close(value, dict(bmv), levels, held, prices, count)
        for code, stock in self.stocks.items():
            listed = next_or_same(stock.listing.date)
            if listed <= day <= shift(listed, 4) and listed < RESTRUCTURING and stock.price:
                topix = sum(shares * self.stocks[c].price for c, shares in self.holdings(TOPIX, day).items())
                if stock.float_shares * stock.price * 100 >= topix:
                    self.members.large.add(code)
