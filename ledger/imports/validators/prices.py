"""Which prices are new or changed, which fall on no trading day, and which days have too few."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date
from functools import cached_property, lru_cache
from statistics import median_high

import numpy as np
from numpy.typing import NDArray

from ledger.calendar import Calendar, each_day
from ledger.cells import tokyo_code
from ledger.entries import Draft
from ledger.events import PricesCorrected, PricesRecorded
from ledger.formatting import counted, some
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.price_days import PriceDays
from ledger.imports.readers.price_rows import PRICE_COLUMNS, PriceRows
from ledger.imports.readers.price_tables import PriceTable
from ledger.imports.report import ImportReport, Progress
from ledger.imports.validators.on_record import OnRecord
from ledger.imports.validators.shifted_dates import shifted_dates
from ledger.price_units import yen
from ledger.prices import Column, Prices, merged
from ledger.refusals import OutsideCalendar
from ledger.ticks import ABSURD_PRICE, off_grid

Mask = NDArray[np.bool_]


class _Codes:
    """A table's codes, to and from the joined form in which a day stores them."""

    def __init__(self, names: list[str]) -> None:
        self.names = np.array(names, object)
        self._places = {name: place for place, name in enumerate(names)}
        self._lines = np.array([f"{name}\n".encode() for name in names], np.bytes_)
        # Most days have the same stocks as the day before.
        self._split = lru_cache(4)(
            lambda codes: np.array([self._places.get(c, -1) for c in codes.decode().split("\n")])
        )

    def joined(self, picks: NDArray[np.int32]) -> bytes:
        # numpy pads the shorter lines with zeros, which no code holds.
        return self._lines.take(picks).tobytes().replace(b"\0", b"")[:-1]

    def aligned(self, prices: Prices, rows: PriceRows) -> Column:
        """Those prices for the stocks of these rows: a row of closes, one of quotes and one of values."""
        # The extra column takes the stocks that the table lacks.
        figures = np.zeros((len(PRICE_COLUMNS), len(self.names) + 1), np.int64)
        if prices.codes:
            figures[:, self._split(prices.codes)] = prices[1:]
        return figures[:, rows.codes]


class PriceValidator:
    """Checks price tables, and keeps what is new in `drafts`. Its answers cover the record and the import."""

    def __init__(self, record: OnRecord, calendar: Calendar, faults: Faults, overwrite: bool) -> None:
        self.drafts: list[Draft] = []
        self._record, self._calendar, self._faults, self._overwrite = record, calendar, faults, overwrite
        self._recorded_days = set(record.price_days)
        self._closed_through = record.closed_through or date.min
        self._tables: list[tuple[ImportReport, PriceTable]] = []
        # By day: the tables that have given it.
        self._given: dict[date, list[tuple[ImportReport, _Codes, PriceDays]]] = defaultdict(list)
        self._new: dict[date, list[bytes]] = {}
        self._counts: dict[date, int] = {}
        self._first_days: dict[str, date] = {}

    def on(self, day: date) -> Prices | None:
        may_have = day in self._recorded_days or day <= self._closed_through
        recorded = self._record.prices_on(day) if may_have else None
        batches = [*([recorded] if recorded else []), *map(Prices.unpack, self._new.get(day, []))]
        return merged(batches) if batches else None

    @cached_property
    def days(self) -> list[date]:
        """The days that have prices, in order. Ask only once every table is in."""
        return sorted(self._recorded_days | {day for day in self._new if day > self._closed_through})

    def has_prices(self, code: str) -> bool:
        return code in self._imported_codes or self.first_day_of(code) is not None

    @cached_property
    def _imported_codes(self) -> set[str]:
        return {code for _, table in self._tables for code in table.codes}

    def first_day_of(self, code: str) -> date | None:
        while code not in self._first_days and next(self._scan, None):
            pass
        return self._first_days.get(code)

    @cached_property
    def _scan(self) -> Iterator[date]:
        """A pass over the days that fills in `_first_days`, and goes only as far as it is asked to."""
        previous = b""
        for day in self.days:
            if (prices := self.on(day)) and prices.codes != previous:
                previous = prices.codes
                self._first_days |= dict.fromkeys(set(prices.code_list()).difference(self._first_days), day)
            yield day

    def admit(self, report: ImportReport, table: PriceTable, progress: Progress) -> None:
        self._tables.append((report, table))
        codes = _Codes(table.codes)
        remarks: dict[str, list[str]] = defaultdict(list)

        def remark(text: str, rows: PriceRows) -> None:
            if len(rows.codes):
                remarks[text] += [f"{name} on {rows.day}" for name in codes.names[rows.codes]]

        if shifted := shifted_dates(table, report, self._may_be_trading):
            self._faults.add(shifted)
            return
        shut, impossible = [], _ImpossibleCloses(table.codes)
        for rows in table.days:
            day = rows.day
            progress(f"prices of {day:%Y-%m}")
            impossible.look_at(rows)
            try:
                trading = self._calendar.is_business_day(day) and day not in self._calendar.suspended
            except OutsideCalendar as outside:
                self._faults.add(report.problem(outside.cause, outside.remedy, int(rows.lines[0]), "date"))
                continue
            if trading:
                report.cover(day)
                self._admit_day(report, codes, rows, remark)
                self._given[day].append((report, codes, table.days))
            else:
                report.left_out["rows on days without trading"] += len(rows.codes)
                shut += [day] * any(column.any() for column in rows.figures.values())
        if shut:
            report.notes.append(f"The exchange did not trade on {some(shut)}, so those prices are left out.")
        for text, items in remarks.items():
            report.note(text, items, 5)
        impossible.note_in(report)

    def _may_be_trading(self, day: date) -> bool:
        return not self._calendar.covers(day) or self._calendar.is_business_day(day)

    def _admit_day(
        self, report: ImportReport, codes: _Codes, rows: PriceRows, remark: Callable[[str, PriceRows], None]
    ) -> None:
        day, before = rows.day, self.on(rows.day)
        self._check_other_files(report, codes, rows)
        closed = day <= self._closed_through
        if not (before or closed) and "close" in rows.figures and rows.figures["close"].all():
            # The usual day, on which every row is new.
            none, self._counts[day] = np.zeros(len(rows.codes), np.int64), len(rows.codes)
            return self._keep(report, codes, rows, [rows.figures.get(name, none) for name in PRICE_COLUMNS])
        old = (
            codes.aligned(before, rows)
            if before
            else np.zeros((len(PRICE_COLUMNS), len(rows.codes)), np.int64)
        )
        # A column that the file lacks says nothing about what is on record.
        new = np.stack([rows.figures.get(name, kept) for name, kept in zip(PRICE_COLUMNS, old, strict=True)])
        blank = ~np.logical_or.reduce([column != 0 for column in rows.figures.values()])
        fresh, had = (new != old).any(axis=0), old.any(axis=0)
        if before and not self._overwrite:
            erasing = fresh & (blank | ((new[0] == 0) & (old[0] != 0)))
            remark("Blank here but priced on record, and kept (--overwrite clears them)", rows.take(erasing))
            stale = self._corrected_since(codes, rows, fresh & ~erasing)
            remark("Corrected since, and kept so (--overwrite goes back to these prices)", rows.take(stale))
            fresh &= ~(erasing | stale)
        report.left_out["rows without a trade"] += int((blank & ~had).sum())
        report.skipped += int(((had | ~blank) & ~fresh).sum())
        stocks = int(np.count_nonzero(before.closes | before.quotes)) if before else 0
        self._counts[day] = stocks + int(np.count_nonzero((new[0] | new[1])[~had]))
        if not fresh.any():
            return None

        if closed:
            report.late += int(fresh.sum())
            text = "On closed days, so they move no published figure, only the restated view"
            remark(text, rows.take(fresh))
        else:
            replacing = fresh & (old[:2] != 0).any(axis=0) & (new[:2] != old[:2]).any(axis=0)
            remark("These replace other prices on record", rows.take(replacing))
        return self._keep(report, codes, rows.take(fresh), new[:, fresh])

    def _keep(self, report: ImportReport, codes: _Codes, rows: PriceRows, figures: Iterable[Column]) -> None:
        day, packed = rows.day, Prices(codes.joined(rows.codes), *figures).pack()
        kind = PricesCorrected if day <= self._closed_through else PricesRecorded
        event = kind(date=day, stocks=len(rows.codes), packed=packed)
        line = None if report.origins else int(rows.lines.min())
        self.drafts.append(Draft(event, report.file, line))
        self._new.setdefault(day, []).append(packed)
        report.recorded[event.kind] += len(rows.codes)

    def _corrected_since(self, codes: _Codes, rows: PriceRows, changed: Mask) -> Mask:
        """The rows that would only bring back what a later import corrected."""
        stale = np.zeros_like(changed)
        for batch in self._record.price_batches(rows.day)[:-1] if changed.any() else ():
            earlier = dict(zip(PRICE_COLUMNS, codes.aligned(batch, rows), strict=True))
            stale |= np.logical_and.reduce([column == earlier[name] for name, column in rows.figures.items()])
        return stale & changed

    def _check_other_files(self, report: ImportReport, codes: _Codes, rows: PriceRows) -> None:
        given = self._given[rows.day]
        names = codes.names[rows.codes].tolist() if given else []
        for other_report, other_codes, other_days in given:
            other = other_days.on(rows.day)
            places = {name: at for at, name in enumerate(other_codes.names[other.codes].tolist())}
            both = [(at, places[name]) for at, name in enumerate(names) if name in places]
            for column in rows.figures.keys() & other.figures.keys() - {"value"}:
                for here, there in both:
                    ours, theirs = int(rows.figures[column][here]), int(other.figures[column][there])
                    file, line = (
                        other_report.place(int(other.lines[there])) if ours != theirs else (None, None)
                    )
                    if ours and theirs and file:
                        cause = (
                            f"{names[here]} has two {column}s on {rows.day}: {yen(ours)} here and "
                            f"{yen(theirs)} in {file.name}, line {line}"
                        )
                        remedy = "Import a correction by itself, afterwards"
                        self._faults.add(report.problem(cause, remedy, int(rows.lines[here]), column))

    def finish(self, known: Collection[str]) -> None:
        """Notes what the import as a whole lacks, in the report on its last price file."""
        for report, table in self._tables:
            unknown = [code for code in table.codes if code not in known]
            report.note(
                f"Prices are kept for {counted(len(unknown), 'code')} with no listing yet", unknown, 5
            )
        if not self._counts:
            return
        report, first, last = self._tables[-1][0], min(self._counts), max(self._counts)
        usual = median_high(self._counts.values())
        if (at := bisect_left(self.days, first)) and (previous := self.on(self.days[at - 1])):
            first, usual = self.days[at - 1], len(previous.closes)
        priced = {*self.days, *self._new, *self._calendar.suspended}
        span = filter(self._calendar.covers, each_day(first, last))
        gaps = [day for day in span if day not in priced and self._calendar.is_business_day(day)]
        report.note("Business days with no prices", gaps)
        thin = []
        for day, count in sorted(self._counts.items()):
            if 2 * count >= usual:
                usual = count
            elif count:
                thin.append(f"{day} ({count:,} of about {usual:,})")
        report.note("Days on which most stocks have no price", thin)


class _ImpossibleCloses:
    """Each stock's first close that is off the exchange's grid, and its first that is absurd."""

    def __init__(self, codes: list[str]) -> None:
        self._codes = codes
        of_tokyo = np.array([bool(tokyo_code(code)) for code in codes], np.bool_)
        self._unnamed = of_tokyo, of_tokyo.copy()
        self._named: tuple[list[str], list[str]] = [], []

    def look_at(self, rows: PriceRows) -> None:
        if (closes := rows.figures.get("close")) is None:
            return
        tests = off_grid(closes), closes >= ABSURD_PRICE
        for picked, is_new, named in zip(tests, self._unnamed, self._named, strict=True):
            for at in np.flatnonzero(picked & is_new[rows.codes]).tolist() if picked.any() else ():
                is_new[rows.codes[at]] = False
                named.append(f"{self._codes[rows.codes[at]]} ({yen(closes.item(at)):,} on {rows.day})")

    def note_in(self, report: ImportReport) -> None:
        off, absurd = self._named
        text = (
            "No trade could have had these closes, so they look adjusted. If a split is the cause they serve "
            "holdings from a weight file, but `close` stops where they meet a real share count"
        )
        report.note(text, off, 5)
        report.note("Warning: these closes are absurd, and should be corrected", absurd, 5)
