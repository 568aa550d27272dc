"""Who is in each index of the model, morning by morning."""

from datetime import date
from fractions import Fraction

from tests.simulation.model_calendar import RESTRUCTURING, month_end, next_or_same
from tests.simulation.model_schedule import DESIGNATIONS

TOPIX, EX_FINANCIALS, FIRST_SECTION = "topix", "topix-ex-financials", "ex-tse-first-section"
JPX_400, MOTHERS = "jpx-nikkei-400", "mothers-core"
TOP_MARKETS = ("first", "prime")


class Members:
    def __init__(self, stocks):
        self.stocks = stocks
        self.of = {TOPIX: set(), FIRST_SECTION: set(), JPX_400: set(), MOTHERS: set()}
        self.waiting = {}  # code: (the day it joins TOPIX, whether a when-issued period defers that)
        self.moved_up = set()  # those waiting that are listed as constituents meanwhile
        self.large = set()
        self.second_half = {}  # code: day
        self.mothers_exit = {}  # code: day
        self.kept = {}  # (index, predecessor): successor
        self.promised = set()  # (index, successor)

    def codes(self, index):
        if index == EX_FINANCIALS:
            return {code for code in self.of[TOPIX] if not self.stocks[code].financial}
        return set(self.of[index])

    def phase(self, code):
        return Fraction(1, 2) if code in self.second_half else 1

    def removed_by(self, index, action):
        if action.kind == "delisting_designation":
            return True
        return index == JPX_400 or (index == TOPIX and action.notice.date >= RESTRUCTURING)

    def wait(self, stock, since, day, came_from=None):
        self.waiting[stock.code] = max(month_end(since, 1), day), came_from in (None, "mothers")
        if came_from and since < RESTRUCTURING:
            self.moved_up.add(stock.code)

    def moved(self, stock, came_from, since, day):
        code, market = stock.code, stock.market
        if market in TOP_MARKETS and code not in self.of[TOPIX] and code not in self.waiting:
            self.wait(stock, since, day, came_from)
        if market not in TOP_MARKETS:
            self.waiting.pop(code, None)
            self.moved_up.discard(code)
        if (
            code in self.of[MOTHERS]
            and came_from in ("mothers", "growth")
            and market not in (came_from, "growth")
        ):
            self.mothers_exit.setdefault(code, month_end(date(since.year + 1, 10, 1)))
        return came_from == "first" and market not in TOP_MARKETS and since < RESTRUCTURING

    def _takes(self, index, successor, day):
        """Whether the index will admit the successor of one of its members."""
        listing = successor.listing
        if index in (TOPIX, FIRST_SECTION) and listing.date < RESTRUCTURING:
            return listing.market == "first"
        if index != JPX_400 or (index, listing.code) in self.promised:
            return True
        predecessors = [
            stock
            for stock in self.stocks.values()
            if any(action.notice.related == listing.code for action in stock.known(day, "delisting"))
        ]
        largest = max(predecessors, key=lambda stock: stock.shares * stock.price)
        return (listing.related or largest.code) in self.of[index]

    def _topix_joiners(self, day):
        for code, (due, deferrable) in list(self.waiting.items()):
            stock = self.stocks[code]
            if due > day:
                continue
            periods = [action.notice for action in stock.known(day, "when_issued") if not action.withdraws]
            if deferrable and (ends := [p.until for p in periods if p.date <= day <= p.until]):
                self.waiting[code] = month_end(max(ends), 1), True
                continue
            del self.waiting[code]
            if not stock.delisted and not stock.designations(day) and code not in self.of[TOPIX]:
                if code in self.large:
                    self.second_half[code] = month_end(day, 2)
                yield code
            else:
                self.moved_up.discard(code)
            self.large.discard(code)

    def morning(self, day, demoted):
        """Moves to the members of `day`. Gives each index's leavers."""
        self.second_half = {code: due for code, due in self.second_half.items() if due > day}
        joining = {index: set() for index in self.of}
        leaving = {index: set() for index in self.of}
        joining[TOPIX] = set(self._topix_joiners(day))
        joining[FIRST_SECTION] = joining[TOPIX] & self.moved_up
        self.moved_up -= joining[TOPIX]
        leaving[TOPIX] |= demoted
        leaving[MOTHERS] |= {code for code, due in self.mothers_exit.items() if due <= day}
        for code, stock in self.stocks.items():
            for action in stock.due(day, "inclusion", "removal"):
                if not action.withdraws:
                    (joining if action.kind == "inclusion" else leaving)[action.notice.index].add(code)
            if stock.due(day, "transition_factor") and stock.value_of("transition_factor") == 0:
                leaving[TOPIX].add(code)
            for index in self.of:
                for action in stock.due(day, *DESIGNATIONS):
                    if (
                        not action.withdraws
                        and not stock.lifted(action, day)
                        and self.removed_by(index, action)
                    ):
                        leaving[index].add(code)
                for action in stock.due(day, "delisting") if code in self.of[index] else ():
                    successor = self.stocks.get(action.notice.related)
                    if successor and self._takes(index, successor, day):
                        self.kept[index, code] = successor.code
                        self.promised.add((index, successor.code))
                    else:
                        leaving[index].add(code)
            for action in stock.known(day, "merger"):
                absorbed = self.stocks.get(action.notice.related)
                if absorbed and absorbed.code in self.of[FIRST_SECTION] and absorbed.due(day, "delisting"):
                    joining[FIRST_SECTION].add(code)
        for index, code in list(self.promised):
            if next_or_same(self.stocks[code].listing.date) <= day:
                self.promised.remove((index, code))
                joining[index].add(code)
                leaving[index] |= {old for (i, old), new in self.kept.items() if (i, new) == (index, code)}
        for index, members in self.of.items():
            alive = {code for code in joining[index] if not self.stocks[code].delisted}
            self.of[index] = (members | alive) - leaving[index]
            leaving[index] &= members
        if day < RESTRUCTURING:
            self.of[FIRST_SECTION] = set(self.of[TOPIX])
        for code in joining[TOPIX] | leaving[TOPIX]:
            self.waiting.pop(code, None)
        for code in leaving[MOTHERS]:
            self.mothers_exit.pop(code, None)
        return leaving
