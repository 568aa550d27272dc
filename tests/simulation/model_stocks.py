"""A stock in the model: its shares, price, settings and dividends."""

import math
from fractions import Fraction

from tests.simulation.model_calendar import add_months
from tests.simulation.model_schedule import DESIGNATIONS, SETTINGS

FINANCIAL_SECTORS = ("7050", "7100", "7150", "7200")


def half_up(value, places):
    scale = Fraction(10) ** places
    return math.floor(value * scale + Fraction(1, 2)) / scale


class Stock:
    def __init__(self, listing, actions):
        self.code, self.listing, self.actions = listing.code, listing, actions
        self.shares, self.price, self.traded = listing.shares, listing.price, listing.date
        self.agenda = {}
        for action in sorted(actions, key=lambda action: (action.subject.date, action.notice.kind)):
            self.agenda.setdefault(action.day, []).append(action)
        self.delisted = None
        self.splits = []  # (ex-date, ratio)
        self.added = []  # [date of the notice, shares]
        self.settings = {}  # (kind, index): the notices that set it, the one in force last
        self.figures = {}  # ex-date: for each kind, the notice that has applied and its yen a share
        self.credited = {}  # ex-date: yen a share so far

    def due(self, day, *kinds):
        return [action for action in self.agenda.get(day, ()) if action.kind in kinds]

    def known(self, day, *kinds):
        return [action for action in self.actions if action.kind in kinds and action.known_on(day)]

    def value_of(self, kind, index=None):
        column = SETTINGS[kind]
        if notices := self.settings.get((kind, index)):
            return getattr(notices[-1], column)
        return 1 if column == "factor" else getattr(self.listing, column)

    @property
    def market(self):
        return self.value_of("market_change")

    def market_before(self, day):
        moves = [
            notice.market for notice in self.settings.get(("market_change", None), ()) if notice.date < day
        ]
        return moves[-1] if moves else self.listing.market

    @property
    def float_shares(self):
        return self.shares * self.value_of("ffw_change")

    @property
    def financial(self):
        holding = self.value_of("holding_change")
        return self.value_of("sector_change") in FINANCIAL_SECTORS or holding in ("bank", "insurance")

    def lifted(self, designation, day):
        lifts = [action for action in self.actions if action.kind == "designation_lifted" and action.day]
        return any(lift.notice.date >= designation.notice.date and lift.day <= day for lift in lifts)

    def designations(self, day):
        known = self.known(day, *DESIGNATIONS)
        undone = [action.corrects for action in known]
        standing = [action for action in known if not action.withdraws and action not in undone]
        return [action for action in standing if action.notice.date <= day and not self.lifted(action, day)]

    def set(self, action):
        subject = action.subject
        notices = self.settings.setdefault((action.kind, subject.index), [])
        if action.corrects and action.corrects.notice in notices:
            notices.remove(action.corrects.notice)
        if not action.withdraws:
            notices.append(subject)
            notices.sort(key=lambda notice: notice.date)

    def _misses(self, action):
        """Whether the price has yet to show this split or allotment."""
        return self.price is not None and not (action.late and self.traded >= action.subject.date)

    @staticmethod
    def ratio_of(action):
        return (action.notice.ratio or 1) / (action.corrects.notice.ratio if action.corrects else 1)

    def split(self, action):
        ratio, ex_date = self.ratio_of(action), action.subject.date
        spared = sum(count for day, count in self.added if action.late and day >= ex_date)
        self.shares = math.floor((self.shares - spared) * ratio) + spared
        for entry in self.added:
            if not (action.late and entry[0] >= ex_date):
                entry[1] = math.trunc(entry[1] * ratio)
        self.splits.append((ex_date, ratio))
        if self._misses(action):
            self.price = half_up(self.price / ratio, 4)

    def allot(self, action):
        """Gives the payment price, for a share as it is now."""
        notice, old = action.notice, self.shares
        payment = notice.price / math.prod(ratio for day, ratio in self.splits if day > notice.date)
        new = self.add(notice.date, notice.count)
        if self._misses(action):
            self.price = half_up((self.price * old + payment * new) / (old + new), 4)
        return payment

    def add(self, day, count):
        for ex_date, ratio in self.splits:
            if ex_date > day:
                count = math.trunc(count * ratio)
        self.shares += count
        self.added.append([day, count])
        return count

    def change_shares(self, action):
        new, old = action.subject, action.corrects and action.corrects.notice
        if old and old.date == new.date:
            self.add(new.date, action.notice.count - old.count)
            return
        self.add(new.date, new.count)
        if old:
            self.add(old.date, -old.count)

    def worth(self, notice, day):
        """The yen a share that a dividend notice stands for on `day`."""
        if notice.dividend is not None:
            return notice.dividend
        earlier = {
            ex_date: figures["dividend_estimate"][1]
            for ex_date, figures in sorted(self.figures.items())
            if "dividend_estimate" in figures
        }
        actuals = {action.subject.date: action for action in self.known(day, "dividend_actual")}
        for ex_date, action in actuals.items():
            if not action.withdraws and action.notice.announced <= notice.date:
                earlier[ex_date] = action.notice.dividend
        earlier = {ex_date: yen for ex_date, yen in sorted(earlier.items()) if ex_date < notice.date}
        a_year_back = [
            d for d in earlier if add_months(notice.date, -13) <= d <= add_months(notice.date, -11)
        ]
        source = min(a_year_back, key=lambda d: abs(d - add_months(notice.date, -12)), default=max(earlier))
        return earlier[source] / math.prod(ratio for d, ratio in self.splits if source <= d < notice.date)

    def dividends_due(self, day):
        """Ex-date and yen a share of what is credited on `day`. An actual has the last word."""
        for action in self.due(day, "dividend_estimate", "dividend_actual"):
            ex_date = action.subject.date
            figures = self.figures.setdefault(ex_date, {})
            if not action.withdraws:
                figures[action.kind] = action.notice, self.worth(action.notice, day)
            elif figures.get(action.kind, [None])[0] is action.subject:
                del figures[action.kind]
            if ex_date in self.credited or not (self.delisted and ex_date >= self.delisted):
                _, worth = figures.get("dividend_actual") or figures.get("dividend_estimate") or (None, 0)
                yield ex_date, worth - self.credited.get(ex_date, 0)
                self.credited[ex_date] = worth
