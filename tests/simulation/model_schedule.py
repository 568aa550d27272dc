"""The model's schedule: on which day each notice, revision and withdrawal does what."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from tests.simulation.model_calendar import (
    DIVIDEND_CUT,
    first_of_month,
    month_end,
    month_end_after,
    next_or_same,
    previous_or_same,
    shift,
)

SPLITS = ("split", "gratis_allotment")
ALLOTMENTS = ("paid_in_allotment", "rights_offering")
BY_NEXT_MONTH_END = ("warrant_exercise", "preferred_conversion", "treasury_cancellation")
SHARE_CHANGES = (
    *BY_NEXT_MONTH_END,
    "public_offering",
    "third_party_allotment",
    "merger",
    "company_split",
    "government_sale",
    "other_adjustment",
)
DESIGNATIONS = ("delisting_designation", "alert_designation")
DIVIDENDS = ("dividend_estimate", "dividend_actual")
# Each of these kinds sets the value in one column.
SETTINGS = {
    "ffw_change": "ffw",
    "liquidity_factor": "factor",
    "transition_factor": "factor",
    "cap_ratio": "factor",
    "sector_change": "sector",
    "holding_change": "holding",
    "market_change": "market",
}
_DATES = ("announced", "date", "listed", "until", "on")
_NUMBERS = ("shares", "ratio", "price", "ffw", "factor", "dividend", "unit")


class Notice:
    """A row of a notices or securities file. An absent column is None."""

    def __init__(self, row, first_open):
        for column, value in row.items():
            if value not in ("", None):
                read = date.fromisoformat if column in _DATES else Fraction if column in _NUMBERS else str
                setattr(self, column, read(str(value)))
        if self.listed:
            self.kind, self.date = "listing", self.listed
        self.first_possible = max(first_open, next_or_same(self.announced) if self.announced else date.min)

    def __getattr__(self, column):
        return None

    @property
    def count(self):
        return -self.shares if self.kind == "treasury_cancellation" else self.shares or 0


@dataclass(eq=False)
class Action:
    """`notice` takes effect on `day`, if ever. `corrects` is the action that had applied before it came."""

    day: date | None
    notice: Notice
    kind: str
    late: bool = False
    corrects: "Action | None" = None
    replaced_on: date = date.max

    @property
    def withdraws(self):
        return self.notice.kind == "withdrawal"

    @property
    def subject(self):
        """The notice that says which stock, index and date this is about."""
        return self.corrects.notice if self.withdraws else self.notice

    def known_on(self, day):
        return self.notice.first_possible <= day < self.replaced_on


def adjustment_day(notice, delisting_of):
    kind, day = notice.kind, notice.date
    if notice.on:
        return next_or_same(notice.on)
    if kind in DESIGNATIONS:
        return shift(next_or_same(day), 4)
    if kind in BY_NEXT_MONTH_END or kind == "holding_change":
        return month_end(day, 1)
    if kind == "public_offering":
        return shift(day, 1)
    if kind == "third_party_allotment":
        return shift(shift(day, 2), 5)
    if kind == "other_adjustment":
        return month_end_after(day)
    if kind == "merger" and notice.related in delisting_of:
        return next_or_same(delisting_of[notice.related])
    if kind == "dividend_actual" and day < DIVIDEND_CUT:
        seventh = previous_or_same(first_of_month(day, 3).replace(day=7))
        return seventh if notice.announced <= shift(seventh, -3) else None
    if kind == "dividend_actual":
        return next_or_same(day) if notice.announced < day else month_end_after(notice.announced)
    return next_or_same(day)


def _fresh(notice, delisting_of):
    day, earliest = adjustment_day(notice, delisting_of), notice.first_possible
    if day is None or day >= earliest:
        return Action(day, notice, notice.kind)
    waits = notice.kind in SHARE_CHANGES or notice.kind == "dividend_actual"
    return Action(month_end_after(earliest) if waits else earliest, notice, notice.kind, late=True)


def _correction(notice, applied):
    earliest = notice.first_possible
    waits = applied.kind in SHARE_CHANGES + ALLOTMENTS + DIVIDENDS
    day = month_end_after(earliest) if waits else earliest
    # A revision whose own day is still to come keeps that day.
    if notice.date and (notice.on or not waits) and (own := adjustment_day(notice, {})) >= earliest:
        day = own
    return Action(day, notice, applied.kind, True, applied)


def schedule(notices):
    """An action for each notice, in the order of recording. A replaced one has no day."""
    delisting_of = {notice.code: notice.date for notice in notices if notice.kind == "delisting"}
    actions, by_id = [], {}
    for notice in notices:
        applied = by_id[notice.revises] if notice.revises else None
        if applied and (applied.day is None or applied.day >= notice.first_possible):
            applied.day, applied.replaced_on = None, notice.first_possible
            applied = applied.corrects
        if applied and applied.kind in SPLITS and notice.date and notice.date >= notice.first_possible:
            # A split that moves to an ex-date still to come is undone, and made afresh.
            actions.append(_correction(Notice({"kind": "withdrawal"}, notice.first_possible), applied))
            applied = None
        if applied:
            by_id[notice.id] = _correction(notice, applied)
        elif notice.kind != "withdrawal":
            by_id[notice.id] = _fresh(notice, delisting_of)
        else:
            continue
        actions.append(by_id[notice.id])
    return actions
