"""A scenario beside the actual history, as tables."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ledger.exact import UNROUNDED, rounded, total
from ledger.market import Variant
from ledger.refusals import Refusal
from ledger.table import Table
from projections.compliance import ROWS, Limits, QueryContext, turnover
from projections.figures import LevelRow, WeightRow, holdings_on, levels_in, prices_on, weights_in
from projections.reviews import Number, TradeRow, rebalance
from projections.views import Snapshot, day_of
from scenarios.whatifs.changes import Shock

_ZERO = Decimal(0)


class DifferenceRow(NamedTuple):
    """A level is None on a day on which the index has ended in that history only."""

    date: dt.date
    level: Decimal | None
    scenario_level: Decimal | None
    difference: Decimal | None


class BmvRow(NamedTuple):
    date: dt.date
    market_value: Decimal
    scenario_market_value: Decimal
    bmv: Decimal
    scenario_bmv: Decimal
    constituents: int
    scenario_constituents: int


class WeightChangeRow(NamedTuple):
    code: str
    name: str
    weight: Decimal
    scenario_weight: Decimal
    difference: Decimal


class MoveRow(NamedTuple):
    """`happens_in` is actual, scenario or both."""

    date: dt.date
    code: str
    name: str
    move: str
    happens_in: str
    kind: str


class SummaryRow(NamedTuple):
    """From the close of `since`, the last day on which the two agree, to that of `date`.

    `joiners` and `leavers` count the stocks that, on `date`, only the scenario holds, and only it lacks.
    """

    since: dt.date
    date: dt.date
    level: Decimal
    scenario_level: Decimal
    difference: Decimal
    largest_difference: Decimal
    tracking_difference_bp: Decimal
    turnover: Decimal
    scenario_turnover: Decimal
    joiners: int
    leavers: int


class Comparison:
    """Each table is worked out when it is asked for, from two books that must still be open."""

    def __init__(
        self,
        books: tuple[Snapshot, Snapshot],
        index: str,
        variant: Variant,
        span: tuple[dt.date | None, dt.date],
        last_priced: dt.date,
        shocks: list[tuple[Shock, list[str]]],
    ) -> None:
        self._books, self._last_priced, self._shocks = books, last_priced, shocks
        self.index, self.variant = index, variant
        self.title = books[0].launch(index).event.rulebook.title
        self.position = books[0].position
        self.notes: list[str] = []
        self._actual, self._scenario = (
            {row.date: row for row in levels_in(snapshot, index, variant, *span)} for snapshot in books
        )
        self._pairs = [
            (row, self._scenario[day]) for day, row in self._actual.items() if day in self._scenario
        ]
        if not self._pairs:
            raise Refusal(f"{index} has no figures on those dates. Give others with --from and --to.")

    @property
    def differs(self) -> bool:
        return self._actual.keys() != self._scenario.keys() or any(a[:5] != b[:5] for a, b in self._pairs)

    def levels(self) -> Table[DifferenceRow]:
        rows = []
        for day in sorted(self._actual.keys() | self._scenario.keys()):
            actual, scenario = self._actual.get(day), self._scenario.get(day)
            difference = _difference(actual, scenario) if actual and scenario else None
            rows.append(DifferenceRow(day, actual and actual.level, scenario and scenario.level, difference))
        return Table(DifferenceRow._fields, rows, self.notes)

    def bmv(self) -> Table[BmvRow]:
        rows = [
            BmvRow(a.date, a.market_value, b.market_value, a.bmv, b.bmv, a.constituents, b.constituents)
            for a, b in self._pairs
        ]
        return Table(BmvRow._fields, rows, self.notes)

    def weights(self, on: dt.date | None = None) -> Table[WeightChangeRow]:
        """At that day's close, by default the last. The largest difference is first."""
        day = self._day(on)
        actual, scenario = (self._weights(snapshot, day) for snapshot in self._books)
        rows = []
        for code, row in (actual | scenario).items():
            old, new = (held[code].weight if code in held else _ZERO for held in (actual, scenario))
            rows.append(WeightChangeRow(code, row.name, old, new, UNROUNDED.subtract(new, old) or _ZERO))
        rows.sort(key=lambda row: row.difference.copy_abs(), reverse=True)
        return Table(WeightChangeRow._fields, rows, [f"Weights at the close of {day}.", *self.notes])

    def moves(self) -> Table[MoveRow]:
        """Joiners and leavers, from the day on which the histories part."""
        sql = """
            SELECT day, code, joins, kind FROM _moves
            WHERE index_name = ? AND day > ? AND day <= ? AND kind != 'launch'
        """
        span = self._span[0][0].date, self._span[-1][0].date
        actual, scenario = (
            {row[:3]: row[3] for row in snapshot.rows(sql, self.index, *span)} for snapshot in self._books
        )
        names = QueryContext(self._books[0], _UNLIMITED).name, QueryContext(self._books[1], _UNLIMITED).name
        rows = []
        for move, kind in sorted((actual | scenario).items()):
            day, code, joins = move
            where = "scenario" if move not in actual else "both" if move in scenario else "actual"
            name = names[move in scenario](code)
            rows.append(MoveRow(day_of(day), code, name, "joins" if joins else "leaves", where, kind))
        return Table(MoveRow._fields, rows, self.notes)

    def trades(self, fund_size: Number | None = None, on: dt.date | None = None) -> Table[TradeRow]:
        """What a fund that holds the actual index must trade, at the scenario's prices, to hold that one.

        Past the last prices the fund still has its holdings of that last day, so coming changes show.
        """
        (actual, scenario), day = self._books, self._day(on)
        held_on = min(day, self._last_priced)
        before, after = self._weights(actual, held_on), self._weights(scenario, day)
        values = {code: Fraction(row.market_value) for code, row in before.items()}
        for shock, codes in self._shocks:
            for code in values.keys() & codes if shock.day <= day else ():
                values[code] *= shock.factor
        rows, one_way = rebalance(
            values,
            {code: row.market_value for code, row in after.items()},
            prices_on(scenario, day),
            fund_size=fund_size,
            names={code: row.name for code, row in (before | after).items()},
        )
        said = f"From the actual holdings of {held_on} to the scenario's of {day}: {one_way:.2%} one way."
        return Table(TradeRow._fields, rows, [said, *self.notes])

    def summary(self) -> Table[SummaryRow]:
        first, last = self._span[0], self._span[-1]
        growth = [
            Fraction(end.level) / Fraction(start.level or 1) for start, end in zip(first, last, strict=True)
        ]
        actual, scenario = (
            holdings_on(snapshot, self.index, last[0].date).keys() for snapshot in self._books
        )
        row = SummaryRow(
            first[0].date,
            last[0].date,
            last[0].level,
            last[1].level,
            _difference(*last),
            max((_difference(*pair) for pair in self._span), key=Decimal.copy_abs),
            rounded((growth[1] - growth[0]) * 10_000, 2),
            self._turnover(self._books[0]),
            self._turnover(self._books[1]),
            len(scenario - actual),
            len(actual - scenario),
        )
        return Table(SummaryRow._fields, [row], self.notes)

    def table(self, show: str, fund_size: Number | None = None, on: dt.date | None = None) -> Table[Any]:
        tables: dict[str, Callable[[], Table[Any]]] = {
            "levels": self.levels,
            "bmv": self.bmv,
            "weights": lambda: self.weights(on),
            "moves": self.moves,
            "trades": lambda: self.trades(fund_size, on),
            "summary": self.summary,
        }
        return tables[show]()

    @cached_property
    def _span(self) -> list[tuple[LevelRow, LevelRow]]:
        """From the last day on which both agree and have prices; all days, if they never part."""
        parted = (at for at, (a, b) in enumerate(self._pairs) if a[:5] != b[:5] or a.date > self._last_priced)
        return self._pairs[max(next(parted, 0) - 1, 0) :]

    def _turnover(self, snapshot: Snapshot) -> Decimal:
        days = [pair[0].date for pair in self._span[1:]]
        periods = (
            turnover(QueryContext(snapshot, _UNLIMITED), index=self.index, start=days[0], end=days[-1])
            if days
            else ()
        )
        return rounded(Fraction(total(period.turnover for period in periods)), 8) or _ZERO

    def _day(self, on: dt.date | None) -> dt.date:
        first, last = self._pairs[0][0].date, self._pairs[-1][0].date
        if on and not first <= on <= last:
            raise Refusal(f"The what-if runs from {first} to {last}. Give --on a day between these.")
        return on or last

    def _weights(self, snapshot: Snapshot, day: dt.date) -> dict[str, WeightRow]:
        return {row.code: row for row in weights_in(snapshot, self.index, day)}


# The what-if keeps its own time.
_UNLIMITED = Limits(float("inf"), ROWS)


def _difference(actual: LevelRow, scenario: LevelRow) -> Decimal:
    return UNROUNDED.subtract(scenario.level, actual.level)
