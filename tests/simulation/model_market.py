"""One run of the model: each morning's adjustments and each evening's levels."""

import math
from contextlib import ExitStack
from datetime import date
from fractions import Fraction
from itertools import dropwhile
from typing import NamedTuple

from tests.simulation.model_calendar import ONE_DAY, RESTRUCTURING
from tests.simulation.model_holdings import NOMINAL_VALUE, Holdings
from tests.simulation.model_members import Members
from tests.simulation.model_schedule import ALLOTMENTS, SETTINGS, SHARE_CHANGES, SPLITS, schedule
from tests.simulation.model_start import stocks_of, take_in_the_past
from tests.simulation.model_stocks import half_up
from tests.simulation.model_successors import (
    EX_FINANCIALS,
    FACTORS,
    FIRST_SECTION,
    JPX_400,
    MOTHERS,
    TOPIX,
)

BASE_VALUES = {TOPIX: 100, EX_FINANCIALS: 1000, FIRST_SECTION: 100, JPX_400: 10000, MOTHERS: 1000}
VARIANTS = ("price", "total", "net")
LAST_FIRST_SECTION_DAY = date(2025, 1, 31)


class Close(NamedTuple):
    """An index at a day's close. `members` counts in those that wait with no shares."""

    market_value: Fraction
    bmv: dict[str, Fraction]
    levels: dict[str, Fraction]
    index_shares: dict[str, Fraction]
    prices: dict[str, Fraction]
    members: set[str]

    @property
    def constituents(self):
        return len(self.members)


def tax_rate(day):
    return Fraction("0.07" if day.year < 2013 else "0.07147" if day.year == 2013 else "0.15315")


def significant(value):
    return half_up(value, 34 - len(str(math.floor(value))))


def _additions_first(action):
    is_count = action.notice.kind in SHARE_CHANGES
    return (date.min, -action.notice.count) if is_count else (action.subject.date, 0)


class _Morning:
    """One index through one morning: what it held at the last close, and what steps 1 and 2 made of that."""

    def __init__(self, held):
        self.cum_dividend = dict(held)
        self.held, self.after_rights = held, dict(held)
        self.value = {stock: shares * stock.price for stock, shares in held.items()}
        self.previous_value = sum(self.value.values())
        self.paid = dict.fromkeys(held, 0)
        # By stock, the amount for a close that was corrected on the index's launch day.
        self.corrected = {}


class Market:
    def __init__(self, model, reweights, notices):
        self.notices = notices
        self.model, self.reweights, self.first_day = model, reweights, min(model.prices)
        self.calendar = model.calendars.latest
        codes = {code for prices in model.prices.values() for code in prices}
        self.stocks = stocks_of(schedule(notices, model.calendars), codes)
        self.members = Members(self.stocks, model.calendars)
        self.holdings = Holdings(self.members)
        self.bmv = {}
        self.closes = {index: {} for index in model.launches}
        self.held = {}  # index: its shares at the last close, by stock
        self.held_through = {}  # day: each index's shares from that open to that close, by stock
        self.entitled = {}  # (index, stock, ex-date): index shares
        self.moves = set()  # (day, index, code, whether it joins), a weight file's aside
        self.adjusted = set()  # (day, code)
        self.with_units = {}  # allotment: whether it raised the share units that the stock has now
        for stock in self.stocks:
            take_in_the_past(stock, self.members, self.first_day)
        self.members.mirror()

    def run(self, through):
        for day in self.calendar.business_days(self.first_day, through):
            if day > self.first_day:
                self.morning(day)
            self.evening(day)
        return self

    def stock(self, code, day):
        """The stock that has the code on that day."""
        first, *later = (stock for stock in self.stocks if stock.code == code)
        return [first, *(stock for stock in later if stock.listing.date <= day)][-1]

    def _closes_for(self, file):
        """Each stock's close for the file's date, as corrected while its first day was open."""
        closes = {stock: (stock.price, stock.traded) for stock in self.stocks}
        for since, day, code, close in self.model.corrections:
            stock = self.stock(code, day)
            first = self.calendar.next_or_same(file.open_until)
            # A delisting that is known only by the file's first day also leaves no close to correct.
            is_gone = stock.delisted or any(
                one.kind == "delisting" and one.notice.date <= day and one.day and one.day <= first
                for one in stock.actions
            )
            if day == file.day and since <= first and not is_gone:
                closes[stock] = close, day
        return closes

    def _take_file(self, file, own_value):
        if file.market_value:
            self.holdings.nominal.pop(file.index, None)
        weights = {self.stock(code, file.day): Fraction(w, 100) for code, w in file.weights.items()}
        value, first = file.market_value or own_value, self.calendar.next_or_same(file.first)
        self.holdings.imply(file.index, weights, value, self._closes_for(file), file.day, first)

    def _value(self, index, day):
        return sum(shares * stock.price for stock, shares in self.holdings.of(index, day).items())

    def _reweight(self, file, day):
        """Takes the holdings of another run of the market, which has the file at the close of its date."""
        other = Market(self.model, self.reweights[: self.reweights.index(file)], self.notices).run(file.day)
        closes = other._closes_for(file)
        other._take_file(file, sum(n * closes[stock][0] for stock, n in other.held[file.index].items()))
        other.held = {index: other.holdings.of(index, file.day) for index in other.held}
        for between in self.calendar.business_days(file.day + ONE_DAY, day):
            other.morning(between)
            other.evening(between)
        before = self._value(file.index, day)
        self.holdings.copy_from(other.holdings, file.index, day)
        followers = (EX_FINANCIALS, FIRST_SECTION)[: 1 + (day < RESTRUCTURING)] * (file.index == TOPIX)
        # That morning's notices may have removed every member, and with them the old scale.
        ratio = self._value(file.index, day) / before if file.market_value and before else 1
        return dict.fromkeys((file.index, *followers), ratio)

    def _launch_corrections(self, yesterday, mornings):
        """A launch on a corrected close counts, the next morning, at the corrected one."""
        for index, launch in self.model.launches.items():
            if launch.file and launch.day == yesterday:
                closes = self._closes_for(launch.file)
                mornings[index].corrected = {
                    stock: shares * (closes[stock][0] - stock.price)
                    for stock, shares in self.held[index].items()
                }

    def _rights(self, stock, yesterday, mornings):
        """Steps 1 and 2."""
        holders = {index: morning for index, morning in mornings.items() if stock in morning.held}
        for action in (action for action in stock.due(*SPLITS) if action.corrects):
            stock.move_split(action.corrects.notice, action.subject.date)
        actions = [action for action in stock.due(*SPLITS) if stock.ratio_of(action) != 1]
        actions += [action for action in stock.due(*ALLOTMENTS) if not action.corrects]
        grown = {}
        for action in actions:
            listed = stock.shares
            payment = stock.split(action) if action.kind in SPLITS else stock.allot(action)
            growth = Fraction(stock.shares) / listed if listed else 1
            grown[action] = stock.ratio_of(action) if action.kind in SPLITS else growth
            self.holdings.grow(stock, action, grown[action], growth)
            self.with_units[action] = stock in self.holdings.units
            for index, morning in holders.items():
                before, after = morning.after_rights[stock], self.holdings.shares(index, stock, yesterday)
                morning.after_rights[stock] = after
                if action.kind in ALLOTMENTS:
                    morning.paid[stock] += (after - before) * payment
                if action.late and before and stock in morning.cum_dividend:
                    morning.cum_dividend[stock] *= after / before
        caught_up = {}
        for action in sorted(stock.due("spin_off"), key=lambda action: not action.withdraws):
            yen, earlier = stock.spin_off(action)
            earlier = 0 if earlier is None else caught_up.setdefault(action.root, earlier)
            actions.append(action)
            for morning in holders.values():
                # The level stands at (V + earlier) / V, and is to end at (V + earlier + this) / V.
                shares, value = morning.after_rights[stock], morning.previous_value
                morning.paid[stock] -= shares * yen * value / (value + shares * earlier)
        late = [action for action in actions if action.late]
        for index, morning in holders.items() if late else ():
            value = morning.after_rights[stock] * stock.price - morning.paid[stock]
            if all(self._held_ex_rights(index, stock, late[0])[:1]):
                morning.value[stock] = value
            else:
                morning.paid[stock] += value - morning.value[stock]
        for action, ratio in grown.items() if MOTHERS in holders else ():
            if action.late and not all(self._held_ex_rights(MOTHERS, stock, action)):
                self.with_units[action] = False
                self.holdings.units[stock] /= ratio
                holders[MOTHERS].cum_dividend[stock] /= ratio

    def _held_ex_rights(self, index, stock, action):
        """The shares that the index held through each day, from the stock's first ex-rights close on."""
        days = [day for day in self.held_through if day >= action.subject.date]
        days = dropwhile(lambda day: not self.model.prices.get(day, {}).get(stock.code), days)
        if index == FIRST_SECTION and max(self.held_through) < RESTRUCTURING:
            index = TOPIX
        return [self.held_through[day].get(index, {}).get(stock) for day in days]

    def _revise_units(self, stock, action):
        """Makes the share units what the revised allotment would have."""
        first = action.corrects
        while first.corrects:
            first = first.corrects
        if self.with_units.get(first) and stock in self.holdings.units:
            listed, splits = stock.allotted[first]
            was, now = (Fraction(listed + one.notice.count * splits) for one in (action.corrects, action))
            self.holdings.units[stock] *= now / was

    def _other_changes(self, stock, day):
        """Step 3. Says whether it takes the stock out of TOPIX."""
        is_out, holdings = False, self.holdings
        for action in sorted(stock.due(*SHARE_CHANGES, *ALLOTMENTS), key=_additions_first):
            if action.kind in SHARE_CHANGES or action.corrects:
                with holdings.sparing(stock, action.providers_day, day):
                    added = stock.change_shares(action, day)
                if stock.shares is None:
                    holdings.add_in_full(stock, added, min(action.subject.date, day), action.providers_day)
            if action.kind in ALLOTMENTS and action.corrects:
                self._revise_units(stock, action)
        added = stock.correct_early_counts(day)
        if stock.shares is None:
            holdings.add_in_full(stock, added, day)
        for action in stock.due(*SETTINGS):
            market = stock.market
            with holdings.sparing(stock, action.providers_day, day):
                stock.set(action)
            is_out |= stock.market != market and self.members.moved(stock, market, action, day)
            is_out |= action.kind == "transition_factor" and stock.value_of("transition_factor") == 0
        return is_out

    def _membership(self, day, out_of_topix):
        """Step 4."""
        members = self.members
        for index, leavers in members.morning(day, out_of_topix).items():
            for stock in leavers:
                # One that leaves by its delisting keeps its ratio for a successor.
                if not stock.delisted or members.successions.verdicts.get((index, stock)) is False:
                    stock.settings.pop(("cap_ratio", index), None)
        self.with_units = {
            action: had and any(action in stock.actions for stock in members.of[MOTHERS])
            for action, had in self.with_units.items()
        }
        self.holdings.follow_members(day)
        for stock in members.of[TOPIX] | members.waiting[TOPIX]:
            if stock.value_of("transition_factor") == 0:
                del stock.settings["transition_factor", None]

    def _constituents(self, index):
        return self.members.stocks_of(index) | self.members.stocks_of(index, waiting=True)

    def _taken_over_from(self, new, day):
        """The date from which a weight file holds what a successor takes over."""
        dates = [new.listing.date]
        olds = [old for old in self.stocks if self.members.successions.successor(old, day) is new]
        for old in [old for old in olds if old.code == new.listing.related] or olds:
            for (kind, _), notices in old.settings.items():
                if kind in (*FACTORS, "ffw_change") and notices:
                    late = (one for one in old.actions if one.notice is notices[-1] and one.late)
                    dates += [notices[-1].date, *(min(one.providers_day, one.day) for one in late)]
        return max(dates)

    def morning(self, day):
        yesterday = self.calendar.shift(day, -1)
        mornings = {index: _Morning(held) for index, held in self.held.items()}
        self._launch_corrections(yesterday, mornings)
        before = {index: self._constituents(index) for index in mornings}
        for stock in self.stocks:
            stock.wake(day)
            for action in stock.due("listing"):
                self.members.listed(stock, action, day)
        for stock in (stock for stock in self.stocks if stock.today):
            self._rights(stock, yesterday, mornings)
        # A file from after a successor's listing holds what the successor takes over.
        with ExitStack() as stack:
            for stock in (stock for stock in self.stocks if stock.is_listed):
                stack.enter_context(self.holdings.sparing(stock, self._taken_over_from(stock, day), day))
            self.members.succeed(day)
        busy = [stock for stock in self.stocks if stock.today or stock.early]
        self._membership(day, {stock.heir or stock for stock in busy if self._other_changes(stock, day)})

        for index, morning in mornings.items():
            after, now = self._constituents(index), self.holdings.of(index, day)
            self.moves |= {(day, index, stock.code, stock in after) for stock in before[index] ^ after}
            if index != FIRST_SECTION or day != RESTRUCTURING:
                changed = (s for s in now if now[s] != morning.held.get(s) or morning.paid.get(s))
                self.adjusted |= {(day, stock.code) for stock in changed}

        rescaled = {}
        for file in self.reweights:
            if self.calendar.next_or_same(file.first) == day:
                rescaled |= self._reweight(file, day)
        for index, morning in mornings.items():
            for stock in self.members.stocks_of(index) & morning.cum_dividend.keys():
                self.entitled[index, stock, day] = morning.cum_dividend[stock]
        if rescaled:
            self.entitled = {key: n * rescaled.get(key[0], 1) for key, n in self.entitled.items()}
        calendar = self.model.calendars.on(day)
        dividends = [(stock, *due) for stock in busy for due in stock.dividends_due(day, calendar)]
        for index, morning in mornings.items():
            self._adjust_bmv(index, morning, dividends, day)

    def _adjust_bmv(self, index, morning, dividends, day):
        held, now, amount = morning.held, self.holdings.of(index, day), 0
        for stock in held.keys() - now.keys():
            amount -= morning.value[stock]
        for stock in now.keys() - held.keys():
            amount += now[stock] * stock.price
        for stock in now.keys() & held.keys():
            amount += morning.corrected.get(stock, 0)
            amount += morning.paid[stock] + (now[stock] - morning.after_rights[stock]) * stock.price
        gross = [(s, self.entitled.get((index, s, ex_date), 0) * yen) for s, ex_date, yen in dividends]
        self.adjusted |= {(day, stock.code) for stock, yen in gross if yen}
        total, paid, bmv = sum(morning.value.values()), sum(yen for _, yen in gross), self.bmv[index]
        for variant, taken in zip(VARIANTS, (0, paid, paid * (1 - tax_rate(day))), strict=True):
            if amount != taken:
                bmv[variant] = significant(bmv[variant] * (total - taken + amount) / total)

    def evening(self, day):
        members = self.members
        self.held_through[day] = {index: self.holdings.of(index, day) for index in self.held}
        for code, price in self.model.prices.get(day, {}).items():
            if price and not (stock := self.stock(code, day)).delisted:
                stock.price, stock.traded = price, day
        for index, launch in self.model.launches.items():
            if launch.day == day and launch.file:
                self.holdings.nominal[index] = None
                self._take_file(launch.file, NOMINAL_VALUE)
            elif launch.day == day and launch.members:
                members.of[index] = {self.stock(code, day) for code in launch.members}
                self.holdings.follow_members(day)
        self.held = {}
        for index, launch in self.model.launches.items():
            if day < launch.day or (index == FIRST_SECTION and day > LAST_FIRST_SECTION_DAY):
                continue
            held, base = self.holdings.of(index, day), BASE_VALUES[index]
            value = sum(shares * stock.price for stock, shares in held.items())
            if index not in self.bmv:
                self.bmv[index] = dict.fromkeys(VARIANTS, significant(value * base / launch.level))
            bmv, self.held[index] = self.bmv[index], held
            self.closes[index][day] = Close(
                value,
                dict(bmv),
                {variant: half_up(value / bmv[variant] * base, 2) for variant in VARIANTS},
                {stock.code: shares for stock, shares in held.items()},
                {stock.code: stock.price for stock in held},
                {stock.code for stock in self._constituents(index)},
            )
        for stock in self.stocks:
            listed = stock.is_listed and self.calendar.next_or_same(stock.listing.date)
            if listed and listed <= day <= self.calendar.shift(listed, 4) and listed < RESTRUCTURING:
                value = stock.float_shares * (stock.price or 0) * self.holdings.joiners_scale(TOPIX)
                if value * 100 >= self._value(TOPIX, day):
                    members.large.add(stock)
