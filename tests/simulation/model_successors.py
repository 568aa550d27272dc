"""Successions in the model: who follows whom, which indices hold a place for it, and what it takes over."""

from tests.simulation.model_calendar import ONE_DAY, RESTRUCTURING

TOPIX, EX_FINANCIALS, FIRST_SECTION = "topix", "topix-ex-financials", "ex-tse-first-section"
JPX_400, MOTHERS = "jpx-nikkei-400", "mothers-core"
LONGEST_WAIT = 180
FACTORS = ("liquidity_factor", "transition_factor", "cap_ratio")
DECISIONS = (*FACTORS, "inclusion", "removal")


def passes_on(action, predecessor):
    """Whether a main predecessor's notice applies to its successor, once that has taken over."""
    if action.kind == "ffw_change":
        return any(one.subject.date >= predecessor.delisted for one in (action, action.corrects) if one)
    return action.kind in (*DECISIONS, "alert_designation", "designation_lifted")


def _latest(stock, kind, day):
    return next((action.notice for action in reversed(stock.standing(day, kind))), None)


class Successions:
    def __init__(self, stocks, holds):
        self.stocks, self.holds = stocks, holds
        self.claims = set()  # (index, stock): it was a member on its delisting date
        self.verdicts = {}  # (index, stock): whether a notice since its delisting put it in or out
        self.put_out = set()  # (index, stock): a notice has put it out since its listing
        self.denied = set()  # (index, stock): a weight file lacks its successor, which had listed unknown
        self.exits = set()  # (index, stock, day)
        self.in_file_until = {}  # (index, stock): the first day of a weight file that holds it, delisted
        self.main = {}  # successor: predecessor
        self.settled = set()  # the predecessors whose successors have listed

    def successor(self, old, day):
        delisting = _latest(old, "delisting", day)
        for new in self.stocks if delisting else ():
            listing = _latest(new, "listing", day)
            is_named = listing and (delisting.related == new.code or listing.related == old.code)
            if is_named and 0 <= (listing.date - delisting.date).days <= LONGEST_WAIT:
                return new
        return None

    def survivor(self, old, day):
        """The listed company that the delisting names."""
        for other in self.stocks:
            listing = other.code == old.delisting.related and _latest(other, "listing", day)
            if (
                listing
                and listing.date < old.delisted
                and not (other.delisted and other.delisted <= old.delisted)
            ):
                return other
        return None

    def main_of(self, new, day):
        if new not in self.main:
            olds = [old for old in self.stocks if self.successor(old, day) is new]
            named = [old for old in self.stocks if old.code == _latest(new, "listing", day).related]
            self.main[new] = named[-1] if named else max(olds, key=lambda old: old.shares * old.price)
        return self.main[new]

    def has_place(self, index, new, day):
        is_out = (index, self.main_of(new, day)) in self.denied or (index, new) in self.put_out
        return not is_out and self.had_place(index, new, day)

    def had_place(self, index, new, day):
        """Whether its predecessors give it a place, whatever has put it out since."""
        main, listing = self.main_of(new, day), _latest(new, "listing", day)
        if (index, main) in self.verdicts:
            return self.verdicts[index, main]
        if index in (TOPIX, FIRST_SECTION) and listing.date < RESTRUCTURING and listing.market != "first":
            return False
        if index == JPX_400:
            return (index, main) in self.claims if main.delisted else self.holds(index, main)
        claimants = (old for i, old in self.claims if i == index and self.verdicts.get((i, old), True))
        return any(self.successor(old, day) is new for old in claimants)

    def keeps(self, index, old, day):
        """Whether a delisted member stays on, frozen."""
        if old in self.settled:
            return False
        known = max(day, self.in_file_until.get((index, old), day))
        if new := self.successor(old, known):
            return self.has_place(index, new, known)
        is_awaited = old.delisting.related and not self.survivor(old, day)
        return is_awaited and (day - old.delisted).days <= LONGEST_WAIT

    def decide(self, index, old, day, *, is_in):
        if old.is_listed and not is_in:
            self.put_out.add((index, old))
        if not is_in:
            self.exits.add((index, old, day))
        else:
            self.denied.discard((index, old))
        # A way out prevails over a way in of the same day.
        is_in = (index, old, day) not in self.exits
        if old.delisted and old not in self.settled:
            for one in (TOPIX, FIRST_SECTION) if index == TOPIX and day < RESTRUCTURING else (index,):
                self.verdicts[one, old] = is_in

    def settle(self, indices, day):
        """Hands over where a successor has listed. Gives the two stocks, and the indices that it joins."""
        for old in self.stocks:
            new = old.delisted and old not in self.settled and self.successor(old, day)
            if not new:
                continue
            is_main = self.main_of(new, day) is old
            if new.is_listed:
                places = [index for index in indices if self.has_place(index, new, day)]
                self.settled.add(old)
                if is_main:
                    lost = [i for i in indices if (i, old) in self.claims and i not in places]
                    _take_over(old, new, [i for i in lost if not self.holds(i, new)], day)
                yield old, new, places


def _take_over(old, new, lost, day):
    """`lost` has the indices whose place ends with the predecessor."""
    old.heir = new
    for (kind, index), notices in old.settings.items():
        if kind == "ffw_change":
            taken = [notice for notice in notices if notice.date >= old.delisted]
        elif kind in FACTORS and old.value_of(kind, index) and index not in lost:
            taken = notices
        elif kind == "cap_ratio":
            taken = [notice for notice in notices if notice.date > old.delisted]
        else:
            continue
        own = new.settings.get((kind, index), [])
        new.settings[kind, index] = sorted(taken + own, key=lambda notice: notice.date)
    for action in [action for action in old.actions if passes_on(action, old)]:
        is_lifted = action.notice.kind == "alert_designation" and old.lifted(action, day - ONE_DAY)
        if action.day and action.day >= day and not is_lifted:
            old.actions.remove(action)
            new.actions.append(action)
            if action.kind == "ffw_change" and action.subject.date < old.delisted:
                new.only_undoing.append(action)
        elif action.kind == "designation_lifted" and action.notice.date >= new.listing.date:
            new.actions.append(action)
    old.wake(day)
    new.wake(day)
