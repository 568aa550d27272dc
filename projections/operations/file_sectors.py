"""The sectors in a weight file that are not the ledger's."""

from collections.abc import Mapping
from itertools import takewhile
from typing import cast

from ledger.calendar import DAY
from ledger.events import IndexLaunchedFromWeights
from ledger.events import notices as n
from ledger.formatting import counted, some
from ledger.imports import WeightFile
from projections.figures import sector_name
from projections.fold import Reweighting
from projections.notes import warning
from projections.views import Snapshot, stocks_on

_NAMED = 10


def sector_changes_by(
    snapshot: Snapshot, sheet: WeightFile, replaced: Reweighting | None
) -> tuple[list[n.Notice], list[str]]:
    """The notices that give stocks the file's sectors and take back a replaced file's, and notes on them.

    A securities row is not overruled, nor a sector change or a file that is no older.
    """
    stocks, standing = stocks_on(snapshot, sheet.date), _standing_changes(snapshot)
    ours = {code: stock.sector for code, stock in stocks.items()}
    withdrawals: list[n.Notice] = []
    for position in _recorded_with(snapshot, replaced.position) if replaced else ():
        if old := standing.pop(position, None):
            withdrawals.append(n.Withdrawn(code=old.code, date=old.date, revises=f"#{position}"))
            before = stocks_on(snapshot, min(old.date - DAY, sheet.date), code=old.code)
            ours |= {code: stock.sector for code, stock in before.items()}
    newer = _in_later_files(snapshot, sheet, replaced)
    # One that is late has not reached the stock by the file's date.
    for change in sorted(standing.values(), key=lambda change: change.date):
        if change.date <= sheet.date:
            ours[change.code] = change.sector
        if change.date >= sheet.date:
            newer[change.code] = change.sector

    other = _others(sheet, ours)
    kept = {c: other[c] for c in other if c in newer or c not in stocks or stocks[c].shares is not None}
    moved = {code: other[code] for code in other if code not in kept}
    changes = [n.SectorChanged(code=code, date=sheet.date, sector=sector) for code, sector in moved.items()]
    note = (
        f"The file gives {counted(len(moved), 'stock')} another sector, each a `sector_change` of "
        f"{sheet.date}: {_named(moved)}."
    )
    return [*withdrawals, *changes], [note] * bool(moved) + _on_kept(kept)


def on_other_sectors(snapshot: Snapshot, sheet: WeightFile) -> list[str]:
    """Warnings on a launch's file, where it disagrees with the ledger's sectors or with a later file's."""
    stocks, later = stocks_on(snapshot, sheet.date), _in_later_files(snapshot, sheet)
    kept = _others(sheet, {code: stock.sector for code, stock in stocks.items()})
    stale = {c: later[c] for c in _others(sheet, later) if c not in kept and stocks[c].shares is None}
    text = (
        f"these stocks now keep this file's sector, though a later file gives another: {_named(stale)}. "
        "Record a `sector_change` for each."
    )
    return _on_kept(kept) + [warning(text)] * bool(stale)


def _others(sheet: WeightFile, sectors: Mapping[str, str]) -> dict[str, str]:
    """By code, the file's sector where it is not the given one."""
    rows = (row for row in sheet.weights if row.sector and sectors.get(row.code))
    return {row.code: row.sector for row in rows if sectors[row.code] != row.sector}


def _standing_changes(snapshot: Snapshot) -> dict[int, n.SectorChanged]:
    recorded = snapshot.notices(kinds=[n.SectorChanged.kind])
    return {one.position: cast(n.SectorChanged, one.notice) for one in recorded if not one.revised_by}


def _recorded_with(snapshot: Snapshot, position: int) -> list[int]:
    """The positions of the events that follow that one in the same write."""
    stamp, later = (
        snapshot.journal.entry(position).stamp,
        snapshot.journal.entries(position, snapshot.position),
    )
    return [entry.position for entry in takewhile(lambda entry: entry.stamp == stamp, later)]


def _in_later_files(
    snapshot: Snapshot, sheet: WeightFile, replaced: Reweighting | None = None
) -> dict[str, str]:
    """By code, the sector in the latest of the weight files on record that are dated after this one."""
    launches = (one.event for one in snapshot.reference_data.launches.values())
    files = [one.event for one in snapshot.reference_data.reweights() if one != replaced]
    every = [(one.date, one.weights) for one in launches if isinstance(one, IndexLaunchedFromWeights)]
    every += [(file.date, file.weights) for file in files]
    later = sorted((file for file in every if file[0] > sheet.date), key=lambda file: file[0])
    return {row.code: row.sector for _, rows in later for row in rows if row.sector}


def _on_kept(sectors: Mapping[str, str]) -> list[str]:
    text = (
        "the ledger keeps its own sector for these stocks, though the file gives another: "
        f"{_named(sectors)}. If the file is right, record a `sector_change` for each."
    )
    return [warning(text)] * bool(sectors)


def _named(sectors: Mapping[str, str]) -> str:
    return some((f"{code} ({sector_name(sector)})" for code, sector in sectors.items()), _NAMED)
