"""A scenario beside the actual history, as tables."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ledger.calendar import DAY
from ledger.exact import UNROUNDED, rounded, total
from ledger.market import Variant
from ledger.refusals import Refusal
from ledger.table import Table
from projections.basis_points import BASIS_POINTS
from projections.compliance import QueryContext, Span, turnover
from projections.figures import WeightRow, levels_in, weights_in
from projections.reviews import TradeRow, rebalance
from projections.rulebooks import Number
from projections.views import LevelRow, Snapshot, StockNames, holdings_on, moves_of, prices_used, relistings
from scenarios.whatifs.overlay import Overlay

_ZERO = Decimal(0)


class DifferenceRow(NamedTuple):
    """One day's two levels. One is None where the index has ended in that history only."""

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


class MoveComparisonRow(NamedTuple):
    """A joining or a leaving. `happens_in` is actual, scenario or both."""

    date: dt.date
    code: str
    name: str
    move: str
    happens_in: str
    kind: str


class SummaryRow(NamedTuple):
    """The two histories from the close of `since`, the last day on which they agree, to that of `date`.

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
    """The actual snapshot and the scenario's. They must stay open, as each table is worked out on demand."""

    def __init__(
        self,
        snapshots: tuple[Snapshot, Snapshot],
        index: str,
        variant: Variant,
        span: tuple[dt.date | None, dt.date],
        last_priced: dt.date,
        overlay: Overlay,
    ) -> None:
        self._snapshots, self._last_priced, self._overlay = snapshots, last_priced, overlay
        self.index, self.variant = index, variant
        self.title = snapshots[0].rulebook(index).title
        self.position = snapshots[0].position
        self.notes: list[str] = []
        self._actual, self._scenario = (
            {row.date: row for row in levels_in(snapshot, index, variant, *span)} for snapshot in snapshots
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
        actual, scenario = (self._weights(snapshot, day) for snapshot in self._snapshots)
        rows = []
        for code, row in (actual | scenario).items():
            old, new = (held[code].weight if code in held else _ZERO for held in (actual, scenario))
            rows.append(WeightChangeRow(code, row.name, old, new, UNROUNDED.subtract(new, old) or _ZERO))
        rows.sort(key=lambda row: row.difference.copy_abs(), reverse=True)
        return Table(WeightChangeRow._fields, rows, [f"Weights at the close of {day}.", *self.notes])

    def moves(self) -> Table[MoveComparisonRow]:
        """Joiners and leavers, from the day on which the histories part."""
        span = self._span[0][0].date + DAY, self._span[-1][0].date
        actual, scenario = (
            {
                (m.date, m.code, m.joins): m.kind
                for m in moves_of(one, self.index, *span)
                if m.kind != "launch"
            }
            for one in self._snapshots
        )
        names, rows = list(map(StockNames, self._snapshots)), []
        for move, kind in sorted((actual | scenario).items()):
            day, code, joins = move
            where = "scenario" if move not in actual else "both" if move in scenario else "actual"
            name = names[move in scenario].on(code, day if joins else day - DAY)
            rows.append(MoveComparisonRow(day, code, name, "joins" if joins else "leaves", where, kind))
        return Table(MoveComparisonRow._fields, rows, self.notes)

    def trades(self, fund_size: Number | None = None, on: dt.date | None = None) -> Table[TradeRow]:
        """What a fund that holds the actual index must trade, at the scenario's prices, to hold that one.

        Past the last prices the fund still has its holdings of that last day, so coming changes show.
        """
        (actual, scenario), day = self._snapshots, self._day(on)
        held_on = min(day, self._last_priced)
        before, after = self._weights(actual, held_on), self._weights(scenario, day)
        values = {code: Fraction(row.market_value) for code, row in before.items()}
        relisted = relistings(actual)
        for shock, codes in self._overlay.shocks:
            for code in values.keys() & codes if shock.day <= day else ():
                if not any(shock.day < since <= held_on for since in relisted.get(code, ())):
                    values[code] *= shock.factor
        prices = prices_used(scenario, day)
        rows, one_way = rebalance(
            values,
            {code: row.market_value for code, row in after.items()},
            {code: price for code in before | after if (price := prices.price(code))},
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
        if (rebased := self._overlay.rebased) and first[0].date < rebased[0] <= last[0].date:
            growth[1] /= rebased[1]
        notes = list(self.notes)
        if first[0].level != first[1].level:
            notes.append(
                f"The levels differ already on {first[0].date}, and the tracking difference "
                "counts from there."
            )
        actual, scenario = (holdings_on(one, self.index, last[0].date).keys() for one in self._snapshots)
        row = SummaryRow(
            first[0].date,
            last[0].date,
            last[0].level,
            last[1].level,
            _difference(*last),
            max((_difference(*pair) for pair in self._span), key=Decimal.copy_abs),
            rounded((growth[1] - growth[0]) * BASIS_POINTS, 2),
            self._turnover(self._snapshots[0]),
            self._turnover(self._snapshots[1]),
            len(scenario - actual),
            len(actual - scenario),
        )
        return Table(SummaryRow._fields, [row], notes)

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
        """The days from the last on which both agree and have prices; all days, if they never part."""
        parted = (at for at, (a, b) in enumerate(self._pairs) if a[:5] != b[:5] or a.date > self._last_priced)
        return self._pairs[max(next(parted, 0) - 1, 0) :]

    def _turnover(self, snapshot: Snapshot) -> Decimal:
        days = [pair[0].date for pair in self._span[1:]]
        context = QueryContext(snapshot)
        periods = turnover(context, index=self.index, dates=Span(days[0], days[-1])) if days else ()
        return rounded(Fraction(total(period.turnover for period in periods)), 8) or _ZERO

    def _day(self, on: dt.date | None) -> dt.date:
        first, last = self._pairs[0][0].date, self._pairs[-1][0].date
        if on and not first <= on <= last:
            raise Refusal(f"The what-if runs from {first} to {last}. Give --on a day between these.")
        return on or last

    def _weights(self, snapshot: Snapshot, day: dt.date) -> dict[str, WeightRow]:
        return {row.code: row for row in weights_in(snapshot, self.index, day)}


def _difference(actual: LevelRow, scenario: LevelRow) -> Decimal:
    return UNROUNDED.subtract(scenario.level, actual.level)
