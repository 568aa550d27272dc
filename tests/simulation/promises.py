"""Holds the rows of `upcoming` up to what the model does when nothing more is recorded."""

from datetime import timedelta

import projections
from tests.simulation.model_calendar import RESTRUCTURING
from tests.simulation.model_successors import JPX_400, MOTHERS, TOPIX

_HORIZON = timedelta(50)


def broken_promises(db, model):
    """The model's moves and adjustments that have no row, and the rows whose move does not happen."""
    last = model.closed + _HORIZON
    table = projections.upcoming(db)
    if table.notes:
        # It warns of a notice that cannot apply, and so promises nothing.
        return []
    rows = [row for row in table if row.adjustment_day <= last]
    market, indices = model.run(last), {row.get("id"): row.get("index") for row, _ in model.rows}
    shown = {(row.adjustment_day, row.code) for row in rows}
    happens = market.adjusted | {(day, code) for day, _, code, _ in market.moves}
    found = [(day, "upcoming", code, "has no row") for day, code in happens - shown if day > model.closed]
    found += [
        (row.adjustment_day, "upcoming", row.code, f"{row.kind} {row.notice} ({row.rule}) does not happen")
        for row in rows
        # A holiday's revision of a review's notice adds a date to its name.
        if not _is_kept(row, market, indices.get(row.notice) or indices.get(row.notice.rpartition(":")[0]))
    ]
    return sorted(found)


def _is_kept(row, market, index):
    day, code = row.adjustment_day, row.code
    holders = {name for name, days in market.closes.items() if day in days and code in days[day].members}
    left = {name for name in market.closes if (day, name, code, False) in market.moves}
    if row.rule.startswith("joins TOPIX"):
        return TOPIX in holders and (day, code) in market.adjusted
    if row.rule.startswith("joins as"):
        return any((day, name, code, True) in market.moves for name in market.closes)
    if row.rule.startswith("takes over"):
        # A late weight file may be what gives it its place.
        return bool(holders)
    if row.rule.startswith("leaves"):
        return (TOPIX if "TOPIX" in row.rule else MOTHERS) in left
    match row.kind:
        case "inclusion":
            return index in holders or index not in market.closes
        case "removal":
            return index not in holders
        case "delisting":
            return bool(left) or not holders
        case "delisting_designation":
            return not holders
        case "alert_designation":
            return not holders & {JPX_400, *[TOPIX] * (row.notice_date >= RESTRUCTURING)}
    return True
