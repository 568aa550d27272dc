"""Prices as one set of rows for each day, from one table or from the many files of a folder."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ledger.entries import SourceFile
from ledger.formatting import counted, some
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.price_days import PackedRows, PriceDays, by_day, is_rising, unpacked
from ledger.imports.readers.price_rows import (
    NO_PLACE,
    Picks,
    PriceRows,
    SplitAdjusted,
    VendorAdjustment,
    joined,
)
from ledger.imports.readers.prices import UnsortedPrices
from ledger.imports.report import ImportReport, Origins
from ledger.price_units import yen

CODES_FROM_NAMES = "A file with no code column is of the stock in its name."


class PriceTable(NamedTuple):
    """One table's prices. Days are in order, and each day's rows in that of `codes`, with no stock twice."""

    codes: list[str]
    days: PriceDays
    adjustments: list[VendorAdjustment]
    # The stocks whose closes and dividends are, or may be, adjusted for later splits.
    adjusted: dict[str, SplitAdjusted]


def tabulated(prices: UnsortedPrices, faults: Faults) -> PriceTable:
    """The prices by day. It uses their `parts` up, so that a large file is not held twice."""
    names, ranks = _keep_sound_rows(prices)
    runs: dict[date, list[PriceRows | PackedRows]] = defaultdict(list)
    for rows in by_day(prices.parts):
        runs[rows.day].append(rows)
    while prices.packed:
        run = prices.packed.pop()
        runs[run.day].append(run._replace(places=ranks))
    days = (_as_one_day(runs.pop(day), names, prices, faults) for day in sorted(runs))
    return PriceTable(names, PriceDays(days), prices.adjustments, prices.adjusted)


def _as_one_day(
    runs: list[PriceRows | PackedRows], names: list[str], prices: UnsortedPrices, faults: Faults
) -> PriceRows | PackedRows:
    *others, last = runs
    if not others and (last.is_in_order if isinstance(last, PackedRows) else is_rising(last.codes)):
        return last
    day = joined(list(map(unpacked, runs))) if others else unpacked(last)
    if not is_rising(day.codes):
        day = _once_each(day.take(np.lexsort((day.lines, day.codes))), names, prices, faults)
    return PackedRows.of(day, last.scratch) if isinstance(last, PackedRows) else day


def as_one(tables: Sequence[UnsortedPrices], collection: str | None) -> UnsortedPrices:
    """Tables with the same columns as one, with one report. Its hash is that of the list of their hashes."""
    offsets: list[int] = []
    lacking: list[int] = []
    files: list[SourceFile] = []
    whole = UnsortedPrices(ImportReport(content="prices"), {}, [], [], {}, set(), [], set())
    offset = 0
    for report, codes, parts, adjustments, adjusted, bad_lines, packed, _ in tables:
        parts = [*parts, *map(unpacked, packed)]
        assert report.file
        origins = report.origins or Origins((0,), (0,), (report.file,))
        offsets += [offset + own for own in origins.offsets]
        lacking += origins.lacking
        files += origins.files
        # NO_PLACE picks the last.
        places = np.array(
            [*(whole.codes.setdefault(code, len(whole.codes)) for code in codes), NO_PLACE], np.int32
        )
        whole.parts.extend(
            part._replace(lines=part.lines + offset, codes=places[part.codes]) for part in parts
        )
        whole.adjustments.extend(one._replace(line=one.line + offset) for one in adjustments)
        whole.adjusted.update(adjusted)
        whole.bad_lines.update(line + offset for line in bad_lines)
        whole.report.left_out += report.left_out
        lines = [
            origins.offsets[-1],
            *(int(p.lines.max(initial=0)) for p in parts),
            *(a.line for a in adjustments),
        ]
        offset += max(lines) + 1
    report, reports = whole.report, [table.report for table in tables]
    listing = "".join(f"{file.sha256}\n" for file in sorted(files))
    report.file = SourceFile(
        collection or f"{files[0].name} and others", sha256(listing.encode()).hexdigest()
    )
    report.origins = Origins(tuple(offsets), tuple(lacking), tuple(files))
    report.layout = some(list(dict.fromkeys(one.layout for one in reports)), 3)
    report.form = (
        f"{counted(len(files), 'file')}; {Counter(one.form for one in reports).most_common(1)[0][0]}"
    )
    report.notes += list(dict.fromkeys(note for one in reports for note in one.notes))[:5]
    times = Counter(text for one in reports for text in one.assumptions)
    report.assumptions += [text for text, count in times.items() if count == len(reports)]
    if any(count < len(reports) for count in times.values()):
        report.assumptions.append(CODES_FROM_NAMES)
    return whole


def _keep_sound_rows(prices: UnsortedPrices) -> tuple[list[str], Picks]:
    """Leaves in the parts the rows that have a day and a code, numbered as in the sorted codes returned.

    With those comes the new number of each old place.
    """
    parts, codes = prices.parts, prices.codes
    used = np.zeros(len(codes), np.bool_)
    used[list(prices.packed_codes)] = True
    for at, rows in enumerate(parts):
        if not (sound := (rows.days > 0) & (rows.codes != NO_PLACE)).all():
            parts[at] = rows.take(sound)
        used[parts[at].codes] = True
    names = sorted(code for code, place in codes.items() if used[place])
    ranks = np.zeros(len(codes), np.int32)
    ranks[[codes[name] for name in names]] = np.arange(len(names))
    for rows in parts:
        rows.codes[:] = ranks[rows.codes]
    return names, ranks


def _once_each(day: PriceRows, names: list[str], prices: UnsortedPrices, faults: Faults) -> PriceRows:
    again, report = np.flatnonzero(day.codes[1:] == day.codes[:-1]) + 1, prices.report
    if not len(again):
        return day
    for name, column in day.figures.items():
        for at in again[column[again] != column[again - 1]].tolist():
            if (line := int(day.lines[at])) in prices.bad_lines:
                continue
            pair = column[[at, at - 1]].tolist()
            here, there = ((number if name == "value" else yen(number)) or "none" for number in pair)
            both = f"{here} here and {there} on {report.where(int(day.lines[at - 1]))}"
            cause = f"{names[day.codes[at]]} has two {name}s on {day.day}: {both}"
            prices.bad_lines.add(line)
            faults.add(report.problem(cause, "Delete the wrong row", line, name))
    report.left_out["repeated rows"] += len(again)
    return day.take(np.delete(np.arange(len(day.codes)), again))
