"""Who is in each index of the model, morning by morning."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.simulation.model_calendar import RESTRUCTURING
from tests.simulation.model_schedule import DESIGNATIONS
from tests.simulation.model_stocks import Stock
from tests.simulation.model_successors import (
    EX_FINANCIALS,
    FIRST_SECTION,
    JPX_400,
    MOTHERS,
    TOPIX,
    Successions,
)

FROZEN_AFTER = date(2022, 4, 1)
TOP_MARKETS = ("first", "prime")
MOTHERS_MARKETS = ("mothers", "growth")


class Entry(NamedTuple):
    """A stock's coming entry into TOPIX. `day` is after `due` where the notice was late."""

    stock: Stock
    due: date
    day: date
    is_listing: bool
    deferrable: bool


class Members:
    def __init__(self, stocks, calendars):
        self.stocks, self.calendars = stocks, calendars
        self.of = {TOPIX: set(), FIRST_SECTION: set(), JPX_400: set(), MOTHERS: set()}
        self.entries = []
        # Those that are listed as constituents, with no shares, while they wait.
        self.waiting = {TOPIX: set(), FIRST_SECTION: set()}
        self.large = set()
        self.second_half = {}  # stock: day
        self.mothers_exits = set()  # (stock, day)
        self.absorbed = {}  # code: the day on which a member of the frozen index was delisted
        self.left_half_in = set()  # those that left TOPIX half in, and so stay half in the frozen index
        self.whole = set()  # those that were in the frozen index, as successors, before their first half
        self.successions = Successions(stocks, self.holds)
        self.no_entry = set()  # the successors whose place in TOPIX was settled for them
        self.succeeding = []  # today's (index, successor)

    def holds(self, index, stock):
        return stock in self.of[index] or stock in self.waiting.get(index, ())

    def stocks_of(self, index, *, waiting=False):
        source = self.waiting if waiting else self.of
        if index == EX_FINANCIALS:
            return {stock for stock in source[TOPIX] if not stock.financial}
        return set(source.get(index, ()))

    def phase(self, index, stock):
        if index == FIRST_SECTION and stock in self.whole:
            return 1
        is_half = stock in self.second_half or (index == FIRST_SECTION and stock in self.left_half_in)
        return Fraction(1, 2) if is_half else 1

    def removed_by(self, index, action):
        if action.kind == "delisting_designation":
            return True
        return index == JPX_400 or (index == TOPIX and action.notice.date >= RESTRUCTURING)

    def month_end(self, since, months_on, day):
        return self.calendars.settle(lambda calendar: calendar.month_end(since, months_on), day)

    def expect(self, stock, due, day, *, is_listing=True, deferrable=True):
        self.entries.append(Entry(stock, due, max(due, day), is_listing, deferrable))
        if not is_listing and day < RESTRUCTURING and not stock.delisted:
            self.waiting[TOPIX].add(stock)

    def expect_exit(self, stock, since, day):
        self.mothers_exits.add((stock, self.month_end(date(since.year + 1, 10, 1), 0, day)))

    def drop_exits(self, stock):
        self.mothers_exits = {one for one in self.mothers_exits if one[0] is not stock}

    def listed(self, stock, action, day):
        """Takes note of a listing, or of its being put off or withdrawn."""
        self.entries = [entry for entry in self.entries if entry.stock is not stock or not entry.is_listing]
        stock.is_listed = not action.withdraws
        if stock.is_listed:
            stock.listing = action.notice
            if stock.market in TOP_MARKETS:
                self.expect(stock, self.month_end(stock.listing.date, 1, day), day)

    def moved(self, stock, came_from, action, day):
        """Takes note of a change of market, and says whether it takes the stock out of TOPIX."""
        market, since = stock.market, action.subject.date
        if action.corrects and market not in TOP_MARKETS:
            self.entries = [entry for entry in self.entries if entry.stock is not stock or entry.is_listing]
        if market in TOP_MARKETS and came_from not in TOP_MARKETS:
            due = day if action.withdraws else self.month_end(since, 1, day)
            from_mothers = not action.withdraws and stock.market_before(since) == "mothers"
            self.expect(stock, due, day, is_listing=False, deferrable=from_mothers)
        if not action.withdraws and came_from in MOTHERS_MARKETS and market not in MOTHERS_MARKETS:
            self.expect_exit(stock.heir or stock, since, day)
        if action.corrects and market in MOTHERS_MARKETS:
            self.drop_exits(stock.heir or stock)
        return came_from == "first" and market not in TOP_MARKETS and since < RESTRUCTURING

    def succeed(self, day):
        """The delistings and successions of the day, ahead of its other notices."""
        successions = self.successions
        for stock in self.stocks:
            for action in stock.due("delisting"):
                if action.withdraws:
                    stock.delisting = None
                    successions.claims -= {(index, stock) for index in self.of}
                    continue
                stock.delisting = action.notice
                successions.claims |= {(index, stock) for index in self.of if self.holds(index, stock)}
                if stock.delisted > FROZEN_AFTER and self.holds(FIRST_SECTION, stock):
                    self.absorbed[stock.code] = day
        self.succeeding = []
        for old, new, places in successions.settle(self.of, day):
            self.succeeding += [(index, new) for index in places]
            if old.heir:
                self.mothers_exits |= {(new, due) for stock, due in self.mothers_exits if stock is old}
            is_barred = old.heir and successions.verdicts.get((TOPIX, old)) is False
            if is_barred or successions.had_place(TOPIX, new, day):
                self.no_entry.add(new)

    def _enter(self, day, joining):
        entries = self.entries
        for entry in (entry for entry in entries if entry.day == day):
            stock = entry.stock
            periods = [action.notice for action in stock.known(day, "when_issued") if not action.withdraws]
            ends = [period.until for period in periods if period.date <= entry.due <= period.until]
            if entry.is_listing and stock in self.no_entry:
                continue
            if ends and entry.deferrable:
                due = self.month_end(max(ends), 1, day)
                entries.append(entry._replace(due=due, day=max(due, day)))
            elif stock in self.of[TOPIX] | joining[TOPIX]:
                continue
            elif stock.market in TOP_MARKETS and not stock.delisted and not stock.designations(day):
                joining[TOPIX].add(stock)
                if stock in self.large and entry.is_listing:
                    self.second_half[stock] = self.month_end(day, 2, day)
                    self.whole |= {stock} & self.of[FIRST_SECTION]
            else:
                for waiting in self.waiting.values():
                    waiting.discard(stock)

    def _follow_notices(self, stock, day, joining, leaving):
        for action in stock.due("inclusion", "removal"):
            if not action.withdraws:
                index, is_in = action.notice.index, action.kind == "inclusion"
                (joining if is_in else leaving)[index].add(stock)
                self.successions.decide(index, stock, day, is_in=is_in)
                if index == TOPIX and is_in:
                    self.second_half.pop(stock, None)
                if (
                    is_in
                    and index == MOTHERS
                    and action.notice.code == stock.code
                    and stock not in self.of[index]
                    and stock.market in MOTHERS_MARKETS
                ):
                    self.drop_exits(stock)
                    if not any(
                        one.notice.index == index for one in stock.due("removal") if not one.withdraws
                    ):
                        leaving[index].discard(stock)
        for action in stock.due(*DESIGNATIONS):
            for index in self.of if not action.withdraws and not stock.lifted(action, day) else ():
                if self.removed_by(index, action):
                    leaving[index].add(stock)
                    self.successions.put_out |= {(index, stock)} if stock.is_listed else set()
                    if action.kind == "alert_designation":
                        self.successions.decide(index, stock, day, is_in=False)
        for action in stock.known(day, "merger"):
            delisted = self.absorbed.get(action.notice.related)
            if delisted and day == max(delisted, action.notice.first_possible):
                joining[FIRST_SECTION].add(stock)
        if (
            stock.due("delisting")
            and self.absorbed.get(stock.code) == day
            and (survivor := self.successions.survivor(stock, day))
        ):
            joining[FIRST_SECTION].add(survivor)

    def morning(self, day, out_of_topix):
        """Moves to the members of `day`. Gives each index's leavers."""
        self.second_half = {stock: due for stock, due in self.second_half.items() if due > day}
        joining = {index: set() for index in self.of}
        leaving = {index: set() for index in self.of}
        leaving[TOPIX] |= out_of_topix
        leaving[MOTHERS] |= {stock for stock, due in self.mothers_exits if due <= day}
        self.mothers_exits = {(stock, due) for stock, due in self.mothers_exits if due > day}
        for index, stocks in leaving.items():
            for stock in stocks:
                self.successions.decide(index, stock, day, is_in=False)
        for stock in self.stocks:
            self._follow_notices(stock, day, joining, leaving)
        for index, new in self.succeeding:
            joining[index].add(new)
        self._enter(day, joining)
        joining[FIRST_SECTION] |= joining[TOPIX] & self.waiting[FIRST_SECTION]

        for index in self.of:
            alive = {stock for stock in joining[index] if not stock.delisted}
            self.of[index] = (self.of[index] | alive) - leaving[index]
            delisted = (stock for stock in self.stocks if stock.delisted and self.holds(index, stock))
            ended = {stock for stock in delisted if not self.successions.keeps(index, stock, day)}
            self.of[index] -= ended
            leaving[index] |= ended
        for index, waiting in self.waiting.items():
            waiting -= self.of[index] | leaving[index]
        if day < RESTRUCTURING:
            self.mirror()
        self.left_half_in -= joining[TOPIX]
        for stock in leaving[TOPIX]:
            if self.second_half.pop(stock, None) and day >= RESTRUCTURING:
                self.left_half_in.add(stock)
        return leaving

    def mirror(self):
        self.of[FIRST_SECTION], self.waiting[FIRST_SECTION] = set(self.of[TOPIX]), set(self.waiting[TOPIX])
