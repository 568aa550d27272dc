"""What other days say of one that is about to be published.

Later prices and notices take part, so these findings are `close`'s alone: no replay could find them again.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from ledger.events import IndexLaunchedFromWeights
from ledger.events import notices as n
from ledger.formatting import counted, some
from ledger.price_units import yen
from ledger.ticks import size
from projections.checks.price_moves import strange_moves
from projections.fold import CannotApply, DayResult, Inputs, Remark, State, ex_date, fold

# A notice that is misdated, by its record date or its effective date, is off by no more than this.
NEAR = timedelta(days=7)
# So many business days without a price are more than a thin stock's usual rest.
_SILENT_DAYS = 5

Named = tuple[int, n.Notice]


class OtherDays:
    """`splits` and `dividends`, in pairs that lie close, are the unrevised notices around the open days."""

    def __init__(
        self, inputs: Inputs, splits: Iterable[Named], dividends: Iterable[tuple[Named, Named]]
    ) -> None:
        self._inputs, self._calendar = inputs, inputs.calendar_on(date.max)
        self._prices_on = lru_cache(maxsize=32)(inputs.prices)
        self._splits: dict[int, list[tuple[int, n.SharesMultiplied]]] = defaultdict(list)
        for position, split in splits:
            assert isinstance(split, n.SharesMultiplied)
            for ordinal in range((split.date - NEAR).toordinal(), (split.date + NEAR).toordinal() + 1):
                self._splits[ordinal].append((position, split))
        self._dividends: dict[date, dict[str, Remark]] = defaultdict(dict)
        for pair in dividends:
            self._note_dividends(*pair)

    def _note_dividends(self, *pair: Named) -> None:
        days, names = [], []
        for position, notice in pair:
            assert isinstance(notice, n.DividendEstimated | n.DividendDeclared)
            if notice.dividend != 0:
                days.append(ex_date(self._calendar, notice))
                names.append(f"{notice.kind} {n.reference(notice, position)} on {days[-1]}")
        if len(set(days)) == 2 and max(days) - min(days) <= NEAR and min(days) > self._inputs.first_day:
            code = pair[0][1].code
            text = (
                f"{code} has two dividends that go ex within days: {' and '.join(names)}. If they are one, "
                "revise or withdraw the notice with the wrong date"
            )
            for day in days:
                self._dividends[day].setdefault(code, Remark("warning", code, pair[0][0], text))

    def warnings_of(self, result: DayResult) -> list[Remark]:
        """Those on members. One on a split takes the place of what the day's own prices suggest of it."""
        found = list(self._dividends.get(result.day, {}).values())
        for position, split in self._splits.get(result.day.toordinal(), ()):
            if text := self._misdated(result, split):
                found.append(
                    Remark("warning", split.code, 0, text, f"{split.kind} {n.reference(split, position)}")
                )
        stocks = result.state.stocks
        return [one for one in found if one.code in stocks and any(stocks[one.code].index_shares)]

    def _misdated(self, result: DayResult, split: n.SharesMultiplied) -> str | None:
        """A sentence, if today or the ex-date shows that the split's move came on another day than that."""
        state, previous = result.state, result.prices.previous
        slot = state.slots.get(split.code, len(previous))
        if (
            slot >= len(previous)
            or state.priced_on.item(slot) != result.day.toordinal()
            or not previous.item(slot)
        ):
            return None
        before, close, ratio = previous.item(slot), state.prices.item(slot), split.ratio
        is_own_day = before != result.prices.reference.item(slot)
        if not is_own_day and 30 * abs(close - before) < before:
            return None
        move, own_day = Fraction(close, before), self._calendar.next_or_same(split.date)
        if is_own_day and (own_day != result.day or size(move) ** 2 >= size(move * ratio)):
            return None
        if not is_own_day and size(move * ratio) ** 3 >= size(move):
            return None
        moves = {day: (earlier, later) for day, earlier, later in self._moves(split)}
        own = moves.pop(own_day, None)
        for day, (earlier, later) in moves.items():
            other = Fraction(later, earlier)
            if own:
                as_recorded = size(Fraction(own[1], own[0]) * ratio) * size(other)
                as_moved = size(Fraction(own[1], own[0])) * size(other * ratio)
                fits = as_moved**3 < as_recorded > Fraction(27, 25)
            else:
                fits = (
                    day < own_day
                    and size(ratio) >= Fraction(11, 10)
                    and size(other * ratio) ** 8 < size(other)
                )
            if fits and (is_own_day or day == result.day):
                return (
                    f"of {split.code} is dated {split.date}, but it is on {day} that the price moves "
                    "by its ratio, "
                    f"from {yen(earlier):,} to {yen(later):,}. Check the ex-date, and revise the notice if "
                    "it is that day"
                )
        return None

    def _moves(self, split: n.SharesMultiplied) -> Iterator[tuple[date, int, int]]:
        """Each day around the split that has a price, with the price before it and its own."""
        first = max(split.date - 2 * NEAR, self._inputs.first_day)
        days = (day for day in self._calendar.business_days(first, split.date + NEAR) if self._prices_on(day))
        known = ((day, prices.price_of(split.code)) for day in days if (prices := self._prices_on(day)))
        for (_, earlier), (day, later) in pairwise(one for one in known if one[1]):
            if day >= split.date - NEAR:
                yield day, earlier, later


def doubts_on_launch(result: DayResult, inputs: Inputs, unpublished: Iterable[str]) -> list[Remark]:
    """Warnings that the next day casts on the closes from which a launch implies its holdings."""
    names = {one.event.rulebook.name for one in inputs.launches if _implies_on(one.event, result.day)}
    names = names and names.intersection(unpublished)
    launched = [index for index in result.state.indices if index.name in names]
    if not launched or not inputs.prices(day := inputs.calendar_on(date.max).next(result.day)):
        return []
    positions = {index.position for index in launched}
    corrected = [inputs.file_closes(position, result.day, result.day) for position in positions]
    found = []
    with suppress(CannotApply):
        for later in fold(inputs, day, result.state.copy()):
            for remark in strange_moves(later, inputs):
                price = result.state.prices.item(result.state.slots[remark.code])
                is_mended = any(closes.get(remark.code, price) != price for closes in corrected)
                if (
                    remark.kind == "warning"
                    and not is_mended
                    and any(remark.code in i.members for i in launched)
                ):
                    text = (
                        f"The launch implies a holding from {remark.code}'s close, and the next day "
                        "casts doubt on it"
                    )
                    found.append(remark._replace(detail=f"{text}. On {day}, {remark.detail}"))
    return found


def _implies_on(launch: object, day: date) -> bool:
    return isinstance(launch, IndexLaunchedFromWeights) and launch.date == day


def silent_members(state: State, inputs: Inputs, day: date) -> list[tuple[str, date]]:
    """The members that are listed but have had no price for some days by then, each with its last."""
    calendar = inputs.calendar_on(day)
    since = [*calendar.business_days(max(state.first_day, day - 4 * NEAR), day)][-_SILENT_DAYS:][0]
    members = {code for index in state.indices if not index.ended for code in index.members}
    last = {
        code: state.priced_on.item(state.slots[code]) for code in members if not state.stocks[code].delisted
    }
    return sorted((code, date.fromordinal(at)) for code, at in last.items() if 0 < at < since.toordinal())


def on_silent_members(silent: list[tuple[str, date]]) -> str:
    named = some((f"{code} ({day})" for code, day in silent), 20)
    return (
        f"The prices of {counted(len(silent), 'member')} have ended, and the last one is carried: {named}. "
        "Import the rest, or record the delisting."
    )
