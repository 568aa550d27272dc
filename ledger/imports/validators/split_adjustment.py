"""Undoes a vendor's adjustment of closes and dividends for later splits, table by table."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise
from operator import mul

import numpy as np

from ledger.events import Listed
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.files import ParsedFiles
from ledger.imports.readers.price_days import PriceDays
from ledger.imports.readers.price_rows import SplitAdjusted, VendorAdjustment, joined
from ledger.imports.readers.price_tables import PriceTable
from ledger.imports.report import ImportReport
from ledger.imports.validators import traded_closes as traded
from ledger.imports.validators.known_splits import KnownSplit, known_splits
from ledger.imports.validators.on_record import OnRecord
from ledger.imports.validators.traded_closes import Series, ratio_from
from ledger.market import TOKYO, closing_time
from ledger.price_units import yen
from ledger.prices import Column
from ledger.ticks import fits_a_split, size

# How long after the close a free feed has the closing price.
_FEED_DELAY = timedelta(minutes=20)
# How many days of prices to search for a close, and how many closes to judge a stock by.
_FEW = 5


def as_traded(
    record: OnRecord, read: ParsedFiles, reports: Mapping[ImportReport, ImportReport], faults: Faults
) -> dict[ImportReport, PriceTable]:
    """The import's tables, with closes and dividends as they were on their own days."""
    tables = dict(read.prices)
    if not (adjusted := [file for file, table in tables.items() if table.adjusted]):
        return tables
    undoing = _Undoing(record, read, faults)
    unfinished = {day for file in adjusted for day in _unfinished_days(tables[file])}
    # The latest first, since its closes tell what an earlier one was adjusted for.
    for file in sorted(adjusted, key=lambda file: tables[file].days.dates[-1:], reverse=True):
        table, report = tables[file], reports[file]
        left_out = [day for day in table.days.dates if day in unfinished]
        report.note("Left out, as it was saved before that day's close; fetch it again", left_out)
        tables[file] = undoing.undo(
            table._replace(days=PriceDays(r for r in table.days if r.day not in unfinished)), report
        )
    return tables


def _unfinished_days(table: PriceTable) -> Iterator[date]:
    """The days whose bar was saved while trading went on. Yahoo stamps that one like any other."""
    days = {day: table.days.on(day) for day in table.days.dates[-_FEW:]}
    for code, how in table.adjusted.items():
        if how.saved and (day := how.saved.astimezone(TOKYO).date()) in days and code in table.codes:
            is_early = how.saved < datetime.combine(day, closing_time(day), TOKYO) + _FEED_DELAY
            if is_early and table.codes.index(code) in days[day].codes:
                yield day


class _Stock:
    """One stock's adjusted closes in one table. `line` is that of the last."""

    def __init__(
        self, code: str, series: Series, how: SplitAdjusted, report: ImportReport, line: int
    ) -> None:
        self.code, self.series, self.how, self.horizon = code, series, how, _horizon(how)
        self._report, self._line = report, line

    def refuse(self, faults: Faults, cause: str, remedy: str) -> None:
        faults.add(self._report.problem(cause, remedy, self._line, "close"))


def _horizon(how: SplitAdjusted) -> date:
    """The last ex-date for which the file can have been adjusted."""
    return how.through or (how.saved.astimezone(TOKYO).date() if how.saved else date.max)


class _Undoing:
    """Undoes one table after another, and keeps what each shows for the next."""

    def __init__(self, record: OnRecord, read: ParsedFiles, faults: Faults) -> None:
        self._record, self._faults, self._splits = record, faults, known_splits(record, read)
        self._traded = [table for table in read.prices.values() if not table.adjusted]
        self._recorded_closes = cache(lambda day: (prices := record.prices_on(day)) and prices.by_code())
        self._listed_here = {row.values["code"] for one in read.securities.values() for row in one.rows}
        self._dividends: dict[str, dict[date, Decimal]] = defaultdict(dict)
        for table in read.prices.values():
            for given in table.adjustments:
                if given.column == "dividend" and given.code in table.adjusted:
                    self._dividends[given.code][given.date] = given.number
        # By code: the splits that the latest of its closes turned out to be adjusted for, or not.
        self._verdicts: dict[str, dict[KnownSplit, bool]] = defaultdict(dict)
        self._notes: dict[str, list[str]] = defaultdict(list)

    def undo(self, table: PriceTable, report: ImportReport) -> PriceTable:
        verdicts: dict[str, dict[KnownSplit, bool]] = defaultdict(dict)
        if table.days and "close" in next(iter(table.days)).figures:
            table = self._with_closes(table, report, verdicts)
            self._traded.append(table)
        for code, own in verdicts.items():
            self._verdicts[code] = own | self._verdicts[code]
        undone = [f"{code} ({one.ex_date})" for code, own in verdicts.items() for one in own if own[one]]
        self._notes["Closes and dividends are multiplied back for these splits"] += undone
        table = table._replace(adjustments=[self._as_paid(one, table, verdicts) for one in table.adjustments])
        for text, items in self._notes.items():
            report.note(text, list(dict.fromkeys(items)), _FEW)
        self._notes.clear()
        return table

    def _with_closes(
        self, table: PriceTable, report: ImportReport, verdicts: dict[str, dict[KnownSplit, bool]]
    ) -> PriceTable:
        rows = joined(list(table.days))
        given, closes = rows.figures["close"], rows.figures["close"].copy()
        is_adjusted = np.array([code in table.adjusted for code in table.codes])
        priced = np.flatnonzero((given > 0) & is_adjusted[rows.codes])
        nearest, on_grid = traded.onto_grid(given[priced].astype(np.float64), 0.6)
        closes[priced[on_grid]] = nearest[on_grid]
        needs_work = np.array([code in self._splits for code in table.codes])
        needs_work[rows.codes[priced[~on_grid]]] = True
        priced = priced[needs_work[rows.codes[priced]]]
        priced = priced[np.argsort(rows.codes[priced], kind="stable")]
        for own in np.split(priced, np.flatnonzero(np.diff(rows.codes[priced])) + 1) if len(priced) else ():
            code, series = table.codes[rows.codes[own[0]]], Series(rows.days[own], given[own])
            stock = _Stock(code, series, table.adjusted[code], report, int(rows.lines[own[-1]]))
            verdicts[code] = self._judge(stock)
            closes[own] = self._restored(stock, [split for split, holds in verdicts[code].items() if holds])
        cuts = pairwise([0, *accumulate(len(day.codes) for day in table.days)])
        days = [
            day._replace(figures=day.figures | {"close": closes[start:end]})
            for day, (start, end) in zip(table.days, cuts, strict=True)
        ]
        return table._replace(days=PriceDays(days))

    def _judge(self, stock: _Stock) -> dict[KnownSplit, bool]:
        """For each split since the stock's first close, in order: whether its closes are adjusted for it."""
        first, last = map(date.fromordinal, stock.series.days[[0, -1]].tolist())
        splits = [split for split in self._splits.get(stock.code, ()) if split.ex_date > first]
        verdicts = dict.fromkeys(splits, False)
        inside = [split for split in splits if split.ex_date <= min(last, stock.horizon)]
        later = [split for split in splits if last < split.ex_date <= stock.horizon]
        verdicts |= dict.fromkeys(
            later[: self._count_adjusted_for(stock, later, inside) if later else 0], True
        )
        for split in reversed(inside):
            after = ratio_from([other for other in splits if verdicts[other]])
            verdicts[split] = traded.is_adjusted_for(stock.series, split, after)
        return verdicts

    def _count_adjusted_for(self, stock: _Stock, later: list[KnownSplit], inside: list[KnownSplit]) -> int:
        """How many of the splits after a file's last row had gone ex when it was fetched."""
        if stock.how.through:
            return len(later)
        ratios = list(accumulate((split.ratio for split in later), mul, initial=Fraction(1)))
        days, closes = stock.series
        for close, expected in self._comparisons(stock, later, first_too=not inside):
            misses = sorted((size(close * ratio / expected), count) for count, ratio in enumerate(ratios))
            if misses[0][0] ** 3 < misses[1][0]:
                return misses[0][1]
        tail = closes[stock.series.place_of(inside[-1].ex_date.toordinal()) if inside else 0 :][-4 * _FEW :]
        fitting = [count for count, ratio in enumerate(ratios) if traded.fits_the_grid(tail, ratio)]
        if len(fitting) == 1 or stock.how.is_stated:
            return fitting[0] if len(fitting) == 1 else len(later)
        ex_date, last = later[0].ex_date, date.fromordinal(int(days[-1]))
        if stock.code in self._listed_here or self._record.notices(code=stock.code, kinds=[Listed.kind]):
            cause = (
                f"{stock.code} splits on {ex_date}, and nothing shows whether its closes to {last} are "
                "adjusted for that"
            )
            stock.refuse(
                self._faults, cause, "Give the day on which the file was fetched, with --adjusted-through"
            )
        self._notes["Taken as not adjusted for a split after their last row"].append(
            f"{stock.code} ({ex_date})"
        )
        return 0

    def _comparisons(
        self, stock: _Stock, later: list[KnownSplit], first_too: bool
    ) -> Iterator[tuple[int, Fraction]]:
        """A close of the file, beside what a traded close of a day nearby says that it was."""
        days, closes = stock.series.days.tolist(), stock.series.closes.tolist()
        first, last = date.fromordinal(days[0]), date.fromordinal(days[-1])
        known = sorted(
            {*self._record.price_days, *(day for table in self._traded for day in table.days.dates)}
        )
        at = bisect_left(known, last)
        for day in known[at : at + _FEW]:
            if close := self._close(stock.code, day):
                yield closes[-1], close * ratio_from([split for split in later if split.ex_date <= day])
        for day in reversed(known[:at][-_FEW:] if first_too else []):
            since = [split for split in self._splits[stock.code] if day < split.ex_date <= first]
            if close := self._close(stock.code, day):
                yield closes[stock.series.place_of(day.toordinal())], close / ratio_from(since)

    def _close(self, code: str, day: date) -> int | None:
        for table in self._traded:
            place = bisect_left(table.codes, code)
            if day in table.days and table.codes[place : place + 1] == [code]:
                rows = table.days.on(day)
                found = rows.figures["close"][rows.codes == place].tolist() if "close" in rows.figures else []
                if any(found):
                    return int(found[0])
        close: int | None = (self._recorded_closes(day) or {}).get(code)
        return close

    def _restored(self, stock: _Stock, splits: list[KnownSplit]) -> Column:
        restored = traded.without_splits(stock.series, splits)
        if restored.on_grid.all() or not stock.how.maybe_for_dividends:
            return restored.closes
        dividends = [(day.toordinal(), amount) for day, amount in self._dividends[stock.code].items()]
        other = traded.without_splits_and_dividends(stock.series, splits, dividends)
        if other.on_grid.sum() > restored.on_grid.sum():
            restored = other
            self._notes["Closes that were adjusted for dividends too are brought back"].append(stock.code)
        off = restored.closes[~restored.on_grid]
        # A dividend moves every close before it, where a vendor's slip moves one or two.
        starts_off = 2 * restored.on_grid[:_FEW].sum() < len(restored.on_grid[:_FEW])
        if starts_off and not (fits_a_split(off[:_FEW]) and fits_a_split(off[-_FEW:])):
            cause = (
                f"{stock.code}'s closes, such as {yen(int(off[0]))}, are adjusted for dividends that "
                "the file lacks"
            )
            stock.refuse(self._faults, cause, "Fetch them again with auto_adjust=False, actions=True")
        return restored.closes

    def _as_paid(
        self, given: VendorAdjustment, table: PriceTable, verdicts: dict[str, dict[KnownSplit, bool]]
    ) -> VendorAdjustment:
        """A dividend per share of its own day. A split is the vendor's word, if closes cannot bear it out."""
        if not (how := table.adjusted.get(given.code)):
            return given
        own = verdicts.get(given.code) or self._verdicts[given.code]
        if given.column != "dividend":
            near = min(own, key=lambda split: abs(split.ex_date - given.date), default=None)
            is_shown = given.code in verdicts and near and not own[near] and near.ex_date == given.date
            return given if is_shown else given._replace(right=given.right or "split")
        ratio = Fraction(1)
        for split in self._splits.get(given.code, ()):
            if given.date <= split.ex_date <= _horizon(how) and own.get(split, True):
                if split not in own and given.code not in table.codes:
                    self._notes["Dividends are taken as adjusted for these splits"].append(
                        f"{given.code} ({split.ex_date})"
                    )
                if split.ex_date > given.date or not self._is_per_old_share(given, split):
                    ratio *= split.ratio
        return given._replace(number=traded.paid_dividend(given.number, ratio))

    def _is_per_old_share(self, given: VendorAdjustment, split: KnownSplit) -> bool:
        """Yahoo does not always adjust a dividend for a split of its own day. The nearest other tells."""
        others = [item for item in self._dividends[given.code].items() if item[0] != given.date]
        if not others or size(split.ratio) < 2:
            return False
        _, usual = min(others, key=lambda item: abs(item[0] - given.date))
        change = Fraction(given.number) / Fraction(usual)
        if is_as_paid := size(change / split.ratio) ** 2 < size(change):
            self._notes["Taken as per old share already, going by the stock's other dividends"].append(
                f"{given.code} ({given.date})"
            )
        return is_as_paid
