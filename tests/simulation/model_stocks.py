"""A stock in the model: its shares, price, settings and dividends."""

import math
from fractions import Fraction

from tests.simulation.model_calendar import add_months
from tests.simulation.model_schedule import DESIGNATIONS, SETTINGS, SPLITS, own_ex_date

FINANCIAL_SECTORS = ("7050", "7100", "7150", "7200")


def half_up(value, places):
    scale = Fraction(10) ** places
    return math.floor(value * scale + Fraction(1, 2)) / scale


class Stock:
    """One listing. A stock that is known only from a weight file has an empty one, and no `shares`."""

    def __init__(self, number, listing):
        self.number, self.code, self.listing = number, listing.code, listing
        self.shares, self.price, self.traded = listing.shares, listing.price, listing.date
        self.actions, self.today = [], []
        self.is_listed = False
        self.delisting = None
        self.heir = None  # the successor, once it has taken over from this, its main predecessor
        self.only_undoing = []  # its predecessor's revisions of an FFW, to a date before the delisting
        self.splits = []  # (ex-date, ratio)
        self.added = []  # [date of the notice, shares]
        self.early = []  # (notice, shares added before its date, the ratio expected, the day)
        self.allotted = {}  # action: (listed shares before it, shares that it added)
        self.caught_up = {}  # a late spin-off: yen a share that the level has caught up with
        self.settings = {}  # (kind, index): the notices that set it, the one in force last
        self.figures = {}  # ex-date: for each kind, the notice that has applied and its yen a share
        self.credited = {}  # scheduled ex-date: (the day that it went ex, yen a share so far)

    @property
    def delisted(self):
        return self.delisting and self.delisting.date

    def wake(self, day):
        due = (action for action in self.actions if action.day == day)
        self.today = sorted(due, key=lambda action: (action.subject.date, action.notice.kind, action.number))

    def due(self, *kinds):
        return [action for action in self.today if action.kind in kinds]

    def known(self, day, *kinds):
        return [action for action in self.actions if action.kind in kinds and action.known_on(day)]

    def standing(self, day, *kinds):
        """The known actions that nothing has revised or withdrawn."""
        known = self.known(day, *kinds)
        undone = [action.corrects for action in known]
        return [action for action in known if not action.withdraws and action not in undone]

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
        return 1 if self.shares is None else self.shares * self.value_of("ffw_change")

    @property
    def financial(self):
        holding = self.value_of("holding_change")
        return self.value_of("sector_change") in FINANCIAL_SECTORS or holding in ("bank", "insurance")

    def lifted(self, designation, day):
        since = designation.notice.date
        return any(
            lift.lifts == designation.kind and since <= lift.date if lift.lifts else since < lift.date
            for action in self.actions
            if action.kind == "designation_lifted" and action.day and action.day <= day
            for lift in [action.notice]
        )

    def designations(self, day):
        standing = self.standing(day, *DESIGNATIONS)
        return [action for action in standing if action.notice.date <= day and not self.lifted(action, day)]

    def set(self, action):
        subject = action.subject
        notices = self.settings.setdefault((action.kind, subject.index), [])
        if action.corrects and action.corrects.notice in notices:
            notices.remove(action.corrects.notice)
        if not action.withdraws and action not in self.only_undoing:
            notices.append(subject)
            notices.sort(key=lambda notice: (notice.date, notice.code == self.code))

    def misses(self, action):
        """Whether the price has yet to show this split, allotment or spin-off."""
        return self.price is not None and not (action.late and self.traded >= action.subject.date)

    @staticmethod
    def ratio_of(action):
        return (action.notice.ratio or 1) / (action.corrects.notice.ratio if action.corrects else 1)

    def split(self, action):
        ratio, ex_date = self.ratio_of(action), action.subject.date
        spared = sum(count for day, count in self.added if action.late and day >= ex_date)
        if self.shares is not None:
            self.shares = math.floor((self.shares - spared) * ratio) + spared
        for entry in self.added:
            if not (action.late and entry[0] >= ex_date):
                entry[1] = math.trunc(entry[1] * ratio)
        self.splits.append((ex_date, ratio))
        if self.misses(action):
            self.price = half_up(self.price / ratio, 4)

    def move_split(self, old, ex_date):
        if (old.date, old.ratio) in self.splits:
            self.splits[self.splits.index((old.date, old.ratio))] = ex_date, old.ratio
        else:
            self.splits = [(ex_date if day == old.date else day, ratio) for day, ratio in self.splits]

    def allot(self, action):
        """Gives the payment price, for a share as it is now."""
        notice, old = action.notice, self.shares
        payment = notice.price / self.split_since(notice.date)
        new = self.add(notice.date, notice.count)
        self.allotted[action] = old, self.split_since(notice.date)
        if self.misses(action):
            self.price = half_up((self.price * old + payment * new) / (old + new), 4)
        return payment

    def split_since(self, day):
        return Fraction(math.prod(ratio for ex_date, ratio in self.splits if ex_date > day))

    def spin_off(self, action):
        """Gives the yen a share that it hands out and, if the price shows it, what was caught up before."""
        yen = (action.notice.price or 0) - (action.corrects.notice.price if action.corrects else 0)
        splits = self.split_since(action.subject.date)
        if self.misses(action):
            self.price -= half_up(yen / splits, 4)
            return half_up(yen / splits, 4), None
        earlier = self.caught_up.pop(action.corrects, 0)
        self.caught_up[action] = earlier + yen
        return half_up(yen / splits, 4), half_up(earlier / splits, 4)

    def add(self, day, count):
        for ex_date, ratio in self.splits:
            if ex_date > day:
                count = math.trunc(count * ratio)
        if self.shares is not None:
            self.shares += count
        self.added.append([day, count])
        return count

    def change_shares(self, action, day):
        """Gives the shares added."""
        new, old = action.subject, action.corrects and action.corrects.notice
        if old and old.date == new.date:
            return self.add(new.date, action.notice.count - old.count)
        count = new.count
        if new.date > day:
            coming = [one for one in self.standing(day, *SPLITS) if day < one.notice.date <= new.date]
            ratio = Fraction(math.prod(one.notice.ratio for one in coming))
            count = math.trunc(count / ratio)
            self.early.append((new, count, ratio, day))
        return self.add(new.date, count) + (self.add(old.date, -old.count) if old else 0)

    def correct_early_counts(self, day):
        """Gives the shares added where the splits before a count's date were not those expected."""
        added = 0
        for early in [early for early in self.early if early[0].date <= day]:
            self.early.remove(early)
            notice, count, expected, applied = early
            # A late split spares the count, so only those in time have multiplied it.
            splits = [a for a in self.actions if a.kind in SPLITS and a.day and not a.late]
            ratio = math.prod(a.notice.ratio for a in splits if applied < a.notice.date <= notice.date)
            if ratio != expected:
                added += self.add(notice.date, notice.count - math.trunc(count * ratio))
        return added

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

    def _ex_date(self, notice, day, calendar):
        """By the record date, if a notice of the dividend that is known by now gives it."""
        others = [a.notice for a in self.known(day, "dividend_actual") if a.notice.date == notice.date]
        return own_ex_date(next((one for one in others if one.record_date), notice), calendar)

    def dividends_due(self, day, calendar):
        """Ex-date and yen a share of what is credited on `day`. An actual has the last word."""
        for action in self.due("dividend_estimate", "dividend_actual"):
            key = action.subject.date
            if action.is_stand_in and key in self.credited:
                continue
            figures = self.figures.setdefault(key, {})
            if not action.withdraws:
                figures[action.kind] = action.notice, self.worth(action.notice, day)
            elif figures.get(action.kind, [None])[0] is action.subject:
                del figures[action.kind]
            went_ex, credited = self.credited.get(key) or (self._ex_date(action.subject, day, calendar), 0)
            _, worth = figures.get("dividend_actual") or figures.get("dividend_estimate") or (None, 0)
            if key not in self.credited and self.delisted and went_ex >= self.delisted:
                went_ex = None
            yield went_ex, worth - credited
            self.credited[key] = went_ex, worth
