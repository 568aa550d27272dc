"""The sectors in a weight file that are not the ledger's."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from itertools import takewhile
from typing import cast

from attrs import evolve

from ledger.calendar import DAY
from ledger.events import IndexLaunchedFromWeights
from ledger.events import notices as n
from ledger.formatting import counted, some
from ledger.imports import WeightFile
from projections.figures import sector_name
from projections.fold import Reweighting
from projections.notes import warning
from projections.views import Snapshot, StoredStock, stocks_on

_NAMED = 10
# A weight file's date, and its sectors by code.
_FileSectors = tuple[date, dict[str, str]]


def sector_changes_by(
    snapshot: Snapshot, sheet: WeightFile, first_day: date, replaced: Reweighting | None
) -> tuple[list[n.Notice], list[str]]:
    """The notices that give stocks the file's sectors and take back a replaced file's, and notes on them.

    A securities row is not overruled, nor a sector change or a file that is no older.
    """
    stocks, standing = _stocks_for(snapshot, sheet.date, first_day), _standing_changes(snapshot)
    ours, files = {code: stock.sector for code, stock in stocks.items()}, _files(snapshot, replaced)
    notices: list[n.Notice] = []
    changes, orphans = list(standing.values()), []
    for position in _recorded_with(snapshot, replaced.position) if replaced else ():
        if old := standing.get(position):
            agreeing = (day for day, given in files if day >= old.date and given.get(old.code) == old.sector)
            if (since := next(agreeing, None)) == old.date:
                continue
            changes.remove(old)
            notices.append(n.Withdrawn(code=old.code, date=old.date, revises=f"#{position}"))
            before = stocks_on(snapshot, min(old.date - DAY, sheet.date), code=old.code)
            ours |= {code: stock.sector for code, stock in before.items()}
            # A later file recorded no change of its own, as it had this one to go by.
            orphans += [evolve(old, date=since)] if since else []
    taken_back = [one.code for one in notices]

    newer = _in_later_files(files, sheet)
    # One that is late has not reached the stock by the file's date.
    for change in sorted(changes, key=lambda change: change.date):
        if change.date <= sheet.date:
            ours[change.code] = change.sector
        if change.date >= sheet.date:
            newer[change.code] = change.sector
    other = _others(sheet, ours)
    kept = {
        code: sector
        for code, sector in other.items()
        if newer.get(code, sector) != sector or code not in stocks or stocks[code].shares is not None
    }
    moved = {code: other[code] for code in other if code not in kept}
    # A change of the ledger's first day would count as being in the stock's first sector.
    day = max(sheet.date, snapshot.price_days[0] + DAY)
    added = [n.SectorChanged(code=code, date=day, sector=sector) for code, sector in moved.items()]
    added += [one for one in orphans if one.code not in moved]

    notes = [f"The replaced file's sector changes are withdrawn: {some(taken_back, _NAMED)}."] * bool(
        taken_back
    )
    notes += [
        f"The file gives {counted(len(moved), 'stock')} another sector, each a `sector_change` of "
        f"{day}: {_named(moved)}."
    ] * bool(moved)
    return [*notices, *added], notes + _on_kept(kept) + _on_stale(sheet, stocks, files, changes + added, kept)


def on_other_sectors(snapshot: Snapshot, sheet: WeightFile) -> list[str]:
    """Warnings on a launch's file, where it disagrees with the ledger's sectors or with a later file's."""
    stocks = stocks_on(snapshot, sheet.date)
    kept = _others(sheet, {code: stock.sector for code, stock in stocks.items()})
    return _on_kept(kept) + _on_stale(
        sheet, stocks, _files(snapshot), _standing_changes(snapshot).values(), kept
    )


def _stocks_for(snapshot: Snapshot, day: date, first_day: date) -> dict[str, StoredStock]:
    """The stocks of a file's date, with what a late securities row or file brings by its first day."""
    stocks = stocks_on(snapshot, day)
    for code, later in stocks_on(snapshot, first_day, changed_after=day).items():
        then = stocks.get(code)
        if not (then and then.sector) or (then.shares is None and later.shares is not None):
            stocks[code] = later
    return stocks


def _on_stale(
    sheet: WeightFile,
    stocks: Mapping[str, StoredStock],
    files: Sequence[_FileSectors],
    changes: Iterable[n.SectorChanged],
    kept: Collection[str],
) -> list[str]:
    """A warning on the stocks that stay in this file's sector, though a later file has them in another."""
    later = _in_later_files(files, sheet)
    coming = {(one.code, one.sector) for one in changes if one.date > sheet.date}
    stale = {
        code: later[code]
        for code in _others(sheet, later)
        if code in stocks
        and stocks[code].shares is None
        and code not in kept
        and (code, later[code]) not in coming
    }
    text = (
        f"these stocks now keep this file's sector, though a later file gives another: {_named(stale)}. "
        "Record a `sector_change` for each."
    )
    return [warning(text)] * bool(stale)


def _others(sheet: WeightFile, sectors: Mapping[str, str]) -> dict[str, str]:
    """By code, the file's sector where it is not the given one."""
    rows = (row for row in sheet.weights if row.sector and sectors.get(row.code))
    return {row.code: row.sector for row in rows if sectors[row.code] != row.sector}


def _standing_changes(snapshot: Snapshot) -> dict[int, n.SectorChanged]:
    """By position. One dated by the ledger's first day changes nothing."""
    first_day = snapshot.price_days[0]
    recorded = (one for one in snapshot.notices(kinds=[n.SectorChanged.kind]) if one.notice.date > first_day)
    return {one.position: cast(n.SectorChanged, one.notice) for one in recorded if not one.revised_by}


def _recorded_with(snapshot: Snapshot, position: int) -> list[int]:
    """The positions of the events that follow that one in the same write."""
    stamp, later = (
        snapshot.journal.entry(position).stamp,
        snapshot.journal.entries(position, snapshot.position),
    )
    return [entry.position for entry in takewhile(lambda entry: entry.stamp == stamp, later)]


def _files(snapshot: Snapshot, replaced: Reweighting | None = None) -> list[_FileSectors]:
    """Those of the weight files on record, in order of date."""
    launches = (one.event for one in snapshot.reference_data.launches.values())
    files = [one.event for one in snapshot.reference_data.reweights() if one != replaced]
    every = [(one.date, one.weights) for one in launches if isinstance(one, IndexLaunchedFromWeights)]
    every += [(file.date, file.weights) for file in files]
    every.sort(key=lambda file: file[0])
    return [(day, {row.code: row.sector for row in rows if row.sector}) for day, rows in every]


def _in_later_files(files: Sequence[_FileSectors], sheet: WeightFile) -> dict[str, str]:
    """By code, the sector in the latest of the files that are dated after this one."""
    return {code: sector for day, given in files if day > sheet.date for code, sector in given.items()}


def _on_kept(sectors: Mapping[str, str]) -> list[str]:
    text = (
        "the ledger keeps its own sector for these stocks, though the file gives another: "
        f"{_named(sectors)}. If the file is right, record a `sector_change` for each."
    )
    return [warning(text)] * bool(sectors)


def _named(sectors: Mapping[str, str]) -> str:
    return some((f"{code} ({sector_name(sector)})" for code, sector in sectors.items()), _NAMED)
