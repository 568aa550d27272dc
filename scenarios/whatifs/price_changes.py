"""Works out how a scenario's shocks and ex-rights notices change the prices."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import partial

from ledger.events import notices as n
from ledger.exact import half_up, times
from ledger.price_units import PRICE_SCALE
from ledger.refusals import BadInput, Problem
from projections.views import Snapshot, prices_used, relistings, stocks_on
from scenarios.whatifs.changes import Shock, suggestion
from scenarios.whatifs.notices import ScenarioNotices
from scenarios.whatifs.prices import ExRights, OnTheEve, Repricing, ex_rights_factor

_CLASSIFYING = n.Listed | n.Delisted | n.SectorChanged | n.MarketChanged
_IN_OLD_SHARES = n.SharesChanged | n.AllottedToShareholders | n.SpunOff | n.DividendNotice
_PAYING = n.AllottedForPayment.kind, n.RightsOffered.kind, n.SpunOff.kind


class PriceChanges:
    """Makes the changes in `repricing`. `so_far` gives the scenario with those that have been made."""

    def __init__(
        self, actual: Snapshot, notices: ScenarioNotices, repricing: Repricing, so_far: Callable[[], Snapshot]
    ) -> None:
        self._actual, self._notices, self._repricing, self._so_far = actual, notices, repricing, so_far
        self._first_day = actual.recorded_inputs().first_day
        self.shocks: list[tuple[Shock, list[str]]] = []
        self.notes: list[str] = []

    def make(self, shocks: list[Shock], launched: date, end: date) -> None:
        """Rescales prices in order of date, since a theoretical price rests on the prices before it."""
        tasks: dict[date, list[Callable[[date], None]]] = defaultdict(list)
        ex_rights = [one.notice for one in self._notices.changed if isinstance(one.notice, ExRights)]
        changed = {(self._ex_date(notice), notice.code) for notice in ex_rights}
        if not (self._notices.changed or shocks):
            return
        last_priced = min(end, self._actual.last_day or end)
        self._actual.reach(last_priced)
        for code, days in relistings(self._actual).items():
            for day in days:
                tasks[day].append(partial(self._start_afresh, code))
        paying = (one.notice for one in self._actual.notices(kinds=_PAYING) if not one.revised_by)
        for day, code in sorted(changed | {(self._ex_date(notice), notice.code) for notice in paying}):
            # The securities rows hold what happened up to the first day.
            if day <= self._first_day:
                continue
            if (day, code) in changed:
                tasks[day].append(partial(self._rescale, code))
            elif day <= last_priced:
                tasks[day].append(partial(self._follow_payment, code))
        for shock in shocks:
            day = self._actual.calendar.next_or_same(max(shock.day, self._first_day))
            while day in self._actual.calendar.suspended:
                day = self._actual.calendar.next(day)
            tasks[day].append(partial(self._shock, shock))
            if day <= launched:
                self.notes.append(
                    f"{shock.place} is in the prices of the launch, so the level does not show it."
                )
            if day > end:
                self.notes.append(f"{shock.place} comes after the last day, {end}. Add `until`.")
        for day in sorted(tasks):
            for task in tasks[day] if day <= end else ():
                task(day)

    def _ex_date(self, notice: n.Notice) -> date:
        return self._actual.calendar.next_or_same(notice.on or notice.date)

    def _going_ex(self, notices: list[n.Notice], day: date) -> list[ExRights]:
        return [one for one in notices if isinstance(one, ExRights) and self._ex_date(one) == day]

    def _rescale(self, code: str, day: date) -> None:
        eve = self._actual.calendar.previous(day)

        actual, scenario = self._notices.standing(code)
        was = ex_rights_factor(
            self._going_ex(actual, day), lambda: OnTheEve.of(self._actual.state_on(eve), code)
        )
        becomes = ex_rights_factor(
            self._going_ex(scenario, day), lambda: OnTheEve.of(self._so_far().state_on(eve), code)
        )
        if was == becomes:
            return
        self._repricing.rescale(day, {code: becomes / was})
        kept = [x for x in scenario if isinstance(x, _IN_OLD_SHARES) and x.date > day and x in actual]
        if kept:
            self.notes.append(
                f"{code}'s prices are rescaled from {day}, but its {len(kept):,} later notices of dividends "
                "or new shares keep their recorded figures. To restate one, alter it."
            )

    def _follow_payment(self, code: str, day: date) -> None:
        """A recorded allotment or spin-off keeps its yen, which weigh otherwise at a new price or count."""
        if any(one.notice.code == code for one in self._notices.changed):
            return self._rescale(code, day)
        if (factor := self._repricing.factor(code)) == 1:
            return None
        eve = self._actual.calendar.previous(day)
        self._actual.require(eve)
        stock = stocks_on(self._actual, eve, code=code).get(code)
        if not (stock and stock.shares):
            return self._rescale(code, day)
        # The views spare a fold for each notice.
        was = OnTheEve(Fraction(prices_used(self._actual, eve).price(code)), Fraction(stock.shares))
        notices = self._going_ex(self._notices.standing(code)[0], day)
        becomes = ex_rights_factor(notices, lambda: was._replace(price=was.price * factor))
        return self._repricing.rescale(day, {code: becomes / ex_rights_factor(notices, lambda: was)})

    def _start_afresh(self, code: str, day: date) -> None:
        """A new company under a code takes none of the former one's changes."""
        if (factor := self._repricing.factor(code)) != 1:
            self._repricing.rescale(day, {code: 1 / factor})

    def _shock(self, shock: Shock, day: date) -> None:
        snapshot = self._actual
        known = (one.notice for one in self._notices.changed if one.visible_from <= day)
        if any(isinstance(notice, _CLASSIFYING) for notice in known):
            snapshot = self._so_far()
        snapshot.require(day)
        stocks = stocks_on(snapshot, day)
        codes = [
            code
            for code, stock in stocks.items()
            if not stock.delisted and all(getattr(stock, key) == value for key, value in shock.chosen.items())
        ]
        if not codes:
            raise BadInput([_no_stock(shock, day, {*stocks, *snapshot.codes()})])
        self._repricing.stand_in(day, self._carried(codes, day))
        self._repricing.rescale(day, dict.fromkeys(codes, shock.factor))
        self.shocks.append((shock._replace(day=day), codes))

    def _carried(self, codes: list[str], day: date) -> dict[str, int]:
        """The actual history's prices or, for a listing that only the scenario has, the base price."""
        self._actual.require(day)
        prices = prices_used(self._actual, day)
        listings = [one.notice for one in self._notices.added if isinstance(one.notice, n.Listed)]
        based = {one.code: half_up(times(PRICE_SCALE, one.price)) for one in listings if one.price}
        return {code: price for code in codes if (price := prices.scaled(code) or based.get(code))}


def _no_stock(shock: Shock, day: date, known: set[str]) -> Problem:
    code = shock.chosen.get("code")
    if code and code not in known:
        return Problem(
            f"The ledger knows no stock {code}", suggestion(code, known, "Check the code"), shock.place
        )
    chosen = " and ".join(f"{key} {value}" for key, value in shock.chosen.items())
    return Problem(f"No stock with {chosen} is listed on {day}", "Check the choice and the date", shock.place)
