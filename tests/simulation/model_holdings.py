"""The model's index shares: by the formula, or implied by a weight file."""

from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from statistics import median_high
from typing import NamedTuple

from tests.simulation.model_calendar import RESTRUCTURING
from tests.simulation.model_stocks import half_up
from tests.simulation.model_successors import EX_FINANCIALS, FIRST_SECTION, JPX_400, MOTHERS, TOPIX

NOMINAL_VALUE = 10**12


class Implied(NamedTuple):
    """What the formula's shares are multiplied by, with the dates of the file and of its close."""

    scale: Fraction
    dated: date = date.min
    priced: date = date.min
    # For a stock that is not on record: the counts in the scale, each with the date of its shares.
    added: tuple = ()


class Holdings:
    def __init__(self, members):
        self.members = members
        self.units = {}  # stock: share units in Mothers Core
        self.implied = {index: {} for index in members.of}
        self.nominal = {}  # an index whose scale is arbitrary: the scale of its joiners

    def formula(self, index, stock, day):
        if index == MOTHERS:
            return self.units[stock]
        if index == JPX_400:
            return stock.float_shares * stock.value_of("cap_ratio", JPX_400)
        shares = stock.float_shares * stock.value_of("liquidity_factor") * self.members.phase(index, stock)
        if index == FIRST_SECTION and day >= RESTRUCTURING:
            return shares
        return shares * stock.value_of("cap_ratio", TOPIX) * stock.value_of("transition_factor")

    def shares(self, index, stock, day):
        follows = index == EX_FINANCIALS or (index == FIRST_SECTION and day < RESTRUCTURING)
        implied = self.implied[TOPIX if follows else index].get(stock)
        shares = self.formula(index, stock, day)
        return shares * implied.scale if implied else shares

    def of(self, index, day):
        return {stock: self.shares(index, stock, day) for stock in self.members.stocks_of(index)}

    def imply(self, index, weights, value, closes, day, first):
        """Makes the file's stocks the members from `first`. `closes` has each stock's close and its date."""
        members = self.members
        for stock in members.of[index] - weights.keys():
            if not stock.delisted:
                stock.settings.pop(("cap_ratio", index), None)
        members.of[index] = set(weights)
        if index == TOPIX:
            gone = {
                s for s in members.stocks for one in s.standing(first, "delisting") if one.notice.date <= day
            }
            members.waiting[TOPIX] -= weights.keys() | gone
            members.second_half = {s: due for s, due in members.second_half.items() if s in weights}
        self.implied[index] = {}
        phased_out = {s for s in weights if index == TOPIX and s.value_of("transition_factor") == 0}
        for stock, weight in weights.items():
            close, priced = closes[stock]
            if stock in phased_out:
                del stock.settings["transition_factor", None]
            shares = half_up(weight * value / close, 9)
            self.implied[index][stock] = Implied(shares / self.formula(index, stock, day), day, priced)
        if index in self.nominal:
            on_record = (
                one.scale
                for stock, one in self.implied[index].items()
                if stock.is_listed and stock not in phased_out
            )
            self.nominal[index] = median_high(on_record)
        successions = members.successions
        for stock in members.stocks:
            if stock in successions.main and stock.is_listed and stock not in weights:
                successions.put_out.add((index, stock))
            new = successions.successor(stock, first)
            if new and new not in weights and new.listing.date <= day and stock not in successions.settled:
                successions.denied.add((index, stock))
            if stock.delisted and stock not in successions.settled:
                for one in (TOPIX, FIRST_SECTION) if index == TOPIX and day < RESTRUCTURING else (index,):
                    (successions.claims.add if stock in weights else successions.claims.discard)((one, stock))
                    if stock in weights:
                        successions.in_file_until[one, stock] = first
                    if stock in weights and successions.verdicts.get((one, stock)) is False:
                        del successions.verdicts[one, stock]
        self.mirror(day)

    def grow(self, stock, action, ratio, growth):
        """Follows a split or an allotment of this `ratio`, by which the listed shares had this `growth`."""
        if stock in self.units:
            self.units[stock] *= ratio
        for implied in self.implied.values():
            if stock in implied:
                scale, dated, priced, added = implied[stock]
                if action.late and priced >= action.subject.date:
                    # The holding is in new shares already.
                    scale /= growth
                elif stock.shares is None:
                    new_from = action.subject.date if action.late else date.max
                    spared = sum(count for day, count in added if day >= new_from)
                    scale = (scale - spared) * ratio + spared
                    added = tuple((day, count if day >= new_from else count * ratio) for day, count in added)
                implied[stock] = Implied(scale, dated, priced, added)

    def add_in_full(self, stock, count, day, since=date.max):
        for implied in self.implied.values():
            if stock in implied and implied[stock].dated < since:
                one = implied[stock]
                implied[stock] = one._replace(scale=one.scale + count, added=(*one.added, (day, count)))

    @contextmanager
    def sparing(self, stock, since, day):
        """Keeps a change to the stock out of the holdings of files dated `since` or later."""
        spared = [
            index for index, held in self.implied.items() if stock in held and held[stock].dated >= since
        ]
        before = {index: self.formula(index, stock, day) for index in spared}
        yield
        for index in spared:
            implied, after = self.implied[index][stock], self.formula(index, stock, day)
            if after:
                self.implied[index][stock] = implied._replace(scale=implied.scale * before[index] / after)

    def joiners_scale(self, index):
        return self.nominal.get(index, 1)

    def follow_members(self, day):
        """Drops the leavers' holdings and gives the joiners theirs."""
        members = self.members
        self.units = {s: self.units.get(s) or s.value_of("unit_change") for s in members.of[MOTHERS]}
        for index, implied in self.implied.items():
            joiner = Implied(self.joiners_scale(index))
            if implied:
                self.implied[index] = {stock: implied.get(stock, joiner) for stock in members.of[index]}
        self.mirror(day)

    def mirror(self, day):
        if day < RESTRUCTURING:
            self.members.mirror()
            self.implied[FIRST_SECTION] = dict(self.implied[TOPIX])
            self._copy_scale(FIRST_SECTION, self.nominal.get(TOPIX))

    def _copy_scale(self, index, scale):
        self.nominal.pop(index, None)
        self.nominal |= {index: scale} if scale else {}

    def copy_from(self, other, index, day):
        """Takes one index as it stands in another run of the same market."""
        members, theirs, mine = self.members, other.members, self.members.stocks
        for stock in theirs.stocks:
            own, key = mine[stock.number], ("cap_ratio", index)
            own.settings[key] = list(stock.settings.get(key, ()))
        for one in (TOPIX, FIRST_SECTION) if index == TOPIX and day < RESTRUCTURING else (index,):
            members.of[one] = {mine[stock.number] for stock in theirs.of[one]}
            self.implied[one] = {mine[s.number]: implied for s, implied in other.implied[one].items()}
            here, there = members.successions, theirs.successions
            here.claims = {claim for claim in here.claims if claim[0] != one}
            here.claims |= {(i, mine[stock.number]) for i, stock in there.claims if i == one}
            here.put_out |= {(i, mine[stock.number]) for i, stock in there.put_out if i == one}
            here.denied |= {(i, mine[stock.number]) for i, stock in there.denied if i == one}
            here.verdicts = {key: is_in for key, is_in in here.verdicts.items() if key[0] != one}
            here.verdicts |= {(i, mine[s.number]): v for (i, s), v in there.verdicts.items() if i == one}
        if index == TOPIX:
            members.waiting[TOPIX] = {mine[stock.number] for stock in theirs.waiting[TOPIX]}
            members.second_half = {mine[stock.number]: due for stock, due in theirs.second_half.items()}
            members.no_entry = {mine[stock.number] for stock in theirs.no_entry}
            for stock in members.of[TOPIX]:
                if stock.value_of("transition_factor") == 0:
                    del stock.settings["transition_factor", None]
            members.of[FIRST_SECTION] |= members.waiting[FIRST_SECTION] & members.of[TOPIX]
            members.waiting[FIRST_SECTION] -= members.of[FIRST_SECTION]
        self._copy_scale(index, other.nominal.get(index))
        self.follow_members(day)
