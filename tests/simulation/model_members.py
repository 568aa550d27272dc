"""Who is in each index of the model, morning by morning."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.simulation.model_calendar import RESTRUCTURING, month_end, next_or_same
from tests.simulation.model_schedule import DESIGNATIONS

TOPIX, EX_FINANCIALS, FIRST_SECTION = "topix", "topix-ex-financials", "ex-tse-first-section"
JPX_400, MOTHERS = "jpx-nikkei-400", "mothers-core"
TOP_MARKETS = ("first", "prime")


class Entry(NamedTuple):
    """A stock's coming entry into TOPIX. `day` is after `due` where the notice was late."""

    code: str
    due: date
    day: date
    is_listing: bool
    deferrable: bool


class Members:
    def __init__(self, stocks):
        self.stocks = stocks
        self.of = {TOPIX: set(), FIRST_SECTION: set(), JPX_400: set(), MOTHERS: set()}
        self.entries = []
        # Those that are listed as constituents, with no shares, while they wait.
        self.waiting = {TOPIX: set(), FIRST_SECTION: set()}
        self.large = set()
        self.second_half = {}  # code: day
        self.mothers_exit = {}  # code: day
        self.kept = {}  # (index, predecessor): successor
        self.absorbed = {}  # code: the day on which a member of the frozen index was delisted
        self.main_bodies = {}  # successor: predecessor
        self.left_half_in = set()  # those that left TOPIX half in, and so stay half in the frozen index
        self.promised = set()  # (index, successor)

    def codes(self, index, *, waiting=False):
        source = self.waiting if waiting else self.of
        if index == EX_FINANCIALS:
            return {code for code in source[TOPIX] if not self.stocks[code].financial}
        return set(source.get(index, ()))

    def phase(self, index, code):
        is_half = code in self.second_half or (index == FIRST_SECTION and code in self.left_half_in)
        return Fraction(1, 2) if is_half else 1

    def removed_by(self, index, action):
        if action.kind == "delisting_designation":
            return True
        return index == JPX_400 or (index == TOPIX and action.notice.date >= RESTRUCTURING)

    def expect(self, stock, due, day, *, is_listing=True, deferrable=True):
        self.entries.append(Entry(stock.code, due, max(due, day), is_listing, deferrable))
        if not is_listing and day < RESTRUCTURING and not stock.delisted:
            self.waiting[TOPIX].add(stock.code)

    def moved(self, stock, came_from, action, day):
        """Takes note of a change of market, and says whether it takes the stock out of TOPIX."""
        code, market, since = stock.code, stock.market, action.subject.date
        if market in TOP_MARKETS and came_from not in TOP_MARKETS:
            due = day if action.withdraws else month_end(since, 1)
            from_mothers = not action.withdraws and stock.market_before(since) == "mothers"
            self.expect(stock, due, day, is_listing=False, deferrable=from_mothers)
        if (
            code in self.of[MOTHERS]
            and not action.withdraws
            and came_from in ("mothers", "growth")
            and market not in ("mothers", "growth")
        ):
            self.mothers_exit.setdefault(code, month_end(date(since.year + 1, 10, 1)))
        if action.corrects and market in ("mothers", "growth"):
            self.mothers_exit.pop(code, None)
        return came_from == "first" and market not in TOP_MARKETS and since < RESTRUCTURING

    def _takes(self, index, successor, day):
        """Whether the index will admit the successor of one of its members."""
        listing = successor.listing
        if (
            index == TOPIX or (index == FIRST_SECTION and day < RESTRUCTURING)
        ) and listing.date < RESTRUCTURING:
            return listing.market == "first"
        if index != JPX_400 or (index, listing.code) in self.promised:
            return True
        predecessors = [
            stock
            for stock in self.stocks.values()
            if any(action.notice.related == listing.code for action in stock.known(day, "delisting"))
        ]
        largest = max(predecessors, key=lambda stock: stock.shares * stock.price)
        return self.main_bodies.setdefault(listing.code, listing.related or largest.code) in self.of[index]

    def _enter(self, day, joining):
        entries = self.entries
        for entry in (entry for entry in entries if entry.day == day):
            code, stock = entry.code, self.stocks[entry.code]
            periods = [action.notice for action in stock.known(day, "when_issued") if not action.withdraws]
            ends = [period.until for period in periods if period.date <= entry.due <= period.until]
            if ends and entry.deferrable:
                due = month_end(max(ends), 1)
                entries.append(entry._replace(due=due, day=max(due, day)))
            elif code in self.of[TOPIX] | joining[TOPIX]:
                continue
            elif stock.market in TOP_MARKETS and not stock.delisted and not stock.designations(day):
                joining[TOPIX].add(code)
                if code in self.large and entry.is_listing:
                    self.second_half[code] = month_end(day, 2)
            else:
                for waiting in self.waiting.values():
                    waiting.discard(code)

    def _follow_notices(self, stock, day, joining, leaving):
        code = stock.code
        for action in stock.due(day, "inclusion", "removal"):
            if not action.withdraws:
                (joining if action.kind == "inclusion" else leaving)[action.notice.index].add(code)
                if action.notice.index == TOPIX:
                    self.second_half.pop(code, None)
        for action in stock.due(day, *DESIGNATIONS):
            for index in self.of if not action.withdraws and not stock.lifted(action, day) else ():
                if self.removed_by(index, action):
                    leaving[index].add(code)
        for action in stock.due(day, "delisting"):
            successor = self.stocks.get(action.notice.related)
            for index, members in self.of.items():
                is_member = code in members or code in self.waiting.get(index, ())
                if is_member and successor and self._takes(index, successor, day):
                    self.kept[index, code] = successor.code
                    self.promised.add((index, successor.code))
                else:
                    leaving[index].add(code)
        for action in stock.known(day, "merger"):
            delisted = self.absorbed.get(action.notice.related)
            if delisted and day == max(delisted, action.notice.first_possible):
                joining[FIRST_SECTION].add(code)

    def morning(self, day, out_of_topix):
        """Moves to the members of `day`. Gives each index's leavers."""
        self.second_half = {code: due for code, due in self.second_half.items() if due > day}
        joining = {index: set() for index in self.of}
        leaving = {index: set() for index in self.of}
        leaving[TOPIX] |= out_of_topix
        leaving[MOTHERS] |= {code for code, due in self.mothers_exit.items() if due <= day}
        for code in self.of[FIRST_SECTION] | self.waiting[FIRST_SECTION]:
            if day >= RESTRUCTURING and self.stocks[code].due(day, "delisting"):
                self.absorbed[code] = day
        for stock in self.stocks.values():
            self._follow_notices(stock, day, joining, leaving)
        self._enter(day, joining)
        joining[FIRST_SECTION] |= joining[TOPIX] & self.waiting[FIRST_SECTION]
        for index, code in list(self.promised):
            if next_or_same(self.stocks[code].listing.date) <= day:
                self.promised.remove((index, code))
                joining[index].add(code)
                leaving[index] |= {old for (i, old), new in self.kept.items() if (i, new) == (index, code)}

        leavers = {
            index: leaving[index] & (self.of[index] | self.codes(index, waiting=True)) for index in self.of
        }
        for index in self.of:
            alive = {code for code in joining[index] if not self.stocks[code].delisted}
            self.of[index] = (self.of[index] | alive) - leaving[index]
        for index, waiting in self.waiting.items():
            waiting -= self.of[index] | leaving[index]
        if day < RESTRUCTURING:
            self.mirror()
        self.left_half_in -= joining[TOPIX]
        for code in leaving[TOPIX]:
            if self.second_half.pop(code, None) and day >= RESTRUCTURING:
                self.left_half_in.add(code)
        for code in leaving[MOTHERS]:
            self.mothers_exit.pop(code, None)
        return leavers

    def mirror(self):
        self.of[FIRST_SECTION], self.waiting[FIRST_SECTION] = set(self.of[TOPIX]), set(self.waiting[TOPIX])
