"""The model's schedule: on which day each notice, revision and withdrawal does what."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from tests.simulation.model_calendar import DIVIDEND_CUT, first_of_month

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
    "unit_change": "unit",
}
_DATES = ("announced", "date", "listed", "until", "on", "record_date")
_NUMBERS = ("shares", "ratio", "price", "ffw", "factor", "dividend", "unit")


class Notice:
    """A row of a notices or securities file. An absent column is None."""

    def __init__(self, row, first_open=date.min):
        for column, value in row.items():
            if value not in ("", None):
                read = date.fromisoformat if column in _DATES else Fraction if column in _NUMBERS else str
                setattr(self, column, read(str(value)))
        if self.listed:
            self.kind, self.date = "listing", self.listed
        self.given = self.date
        self.first_possible = max(first_open, self.announced or date.min)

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
    # The notice with which its chain of revisions began.
    root: Notice | None = None
    # The day that a late notice would have had, if it had been recorded as it was announced.
    providers_day: date = date.max
    # An actual that was announced ahead but came late serves as the estimate, if that has not been credited.
    stand_in: "Action | None" = None
    is_stand_in: bool = False
    # Its place in the order of recording.
    number: int = 0

    @property
    def withdraws(self):
        return self.notice.kind == "withdrawal"

    @property
    def subject(self):
        """The notice that says which stock, index and date this is about."""
        return self.corrects.notice if self.withdraws else self.notice

    def known_on(self, day):
        return self.notice.first_possible <= day < self.replaced_on


def own_ex_date(notice, calendar):
    return calendar.ex_date(notice.record_date) if notice.record_date else calendar.next_or_same(notice.given)


def _counted_from(notice, calendar):
    """For a notice that applies at "the month-end after" a date, that date."""
    if notice.kind == "dividend_actual" and DIVIDEND_CUT <= own_ex_date(notice, calendar) <= notice.announced:
        return notice.announced
    return notice.date if notice.kind == "other_adjustment" else None


def adjustment_day(notice, calendar, delisting_of):
    kind, day = notice.kind, own_ex_date(notice, calendar) if notice.kind in DIVIDENDS else notice.date
    if notice.on:
        return calendar.next_or_same(notice.on)
    if notice.at_month_end:
        return calendar.month_end(day)
    if kind in DESIGNATIONS:
        return calendar.shift(calendar.next_or_same(day), 4)
    if kind in BY_NEXT_MONTH_END or kind == "holding_change":
        return calendar.month_end(day, 1)
    if kind == "public_offering":
        return calendar.shift(day, 1)
    if kind == "third_party_allotment":
        return calendar.shift(calendar.shift(day, 2), 5)
    if kind == "merger" and notice.related in delisting_of:
        return calendar.next_or_same(delisting_of[notice.related])
    if kind == "dividend_actual" and day < DIVIDEND_CUT:
        seventh = calendar.previous_or_same(first_of_month(day, 3).replace(day=7))
        return seventh if notice.announced <= calendar.shift(seventh, -3) else None
    return calendar.next_or_same(day)


class _Scheduler:
    def __init__(self, notices, calendars):
        self.calendars = calendars
        self.delisting_of = {notice.code: notice.date for notice in notices if notice.kind == "delisting"}
        self.dividends = []

    def date_dividend(self, notice):
        """Gives all the notices of one dividend one `date`, whatever holidays do to its ex-date."""
        for other in self.dividends:
            if other.code == notice.code and any(
                own_ex_date(other, calendar) == own_ex_date(notice, calendar)
                for _, calendar in self.calendars.versions
            ):
                notice.date = other.date
                break
        else:
            notice.date = own_ex_date(notice, self.calendars.versions[0][1])
        self.dividends.append(notice)

    def month_end_after(self, day, known):
        """The month is settled once that day has come; a later holiday only moves that month's end."""
        month = self.calendars.on(max(day, known)).month_end_after(day)
        return self.calendars.settle(lambda calendar: calendar.month_end(month), known)

    def own_day(self, notice):
        known = notice.first_possible
        if not notice.on and (since := _counted_from(notice, self.calendars.on(known))):
            return self.month_end_after(since, known)
        return self.calendars.settle(
            lambda calendar: adjustment_day(notice, calendar, self.delisting_of), known
        )

    def catching_up(self, earliest, waits):
        return self.month_end_after(earliest, earliest) if waits else earliest

    def fresh(self, notice):
        day, earliest = self.own_day(notice), notice.first_possible
        if day is None or day >= earliest:
            return Action(day, notice, notice.kind)
        waits = notice.kind in SHARE_CHANGES or notice.kind == "dividend_actual"
        announced = self.calendars.latest.next_or_same(notice.announced or day)
        providers_day = max(announced, day)
        if announced > day and waits:
            providers_day = self.calendars.latest.month_end_after(announced)
        action = Action(self.catching_up(earliest, waits), notice, notice.kind, True)
        action.providers_day = providers_day
        if (
            notice.kind == "dividend_actual"
            and not notice.on
            and notice.announced < notice.date >= DIVIDEND_CUT
        ):
            action.stand_in = Action(earliest, notice, notice.kind, True, root=notice, is_stand_in=True)
        return action

    def correction(self, notice, applied):
        earliest = notice.first_possible
        waits = applied.kind in SHARE_CHANGES + ALLOTMENTS + DIVIDENDS
        day = self.catching_up(earliest, waits)
        # A revision whose own day is still to come keeps that day; a listing's is put off at once.
        keeps = notice.date and (notice.on or not waits) and applied.kind != "listing"
        if keeps and (own := self.own_day(notice)) >= earliest:
            day = own
        return Action(day, notice, applied.kind, True, applied, root=applied.root)


def schedule(notices, calendars):
    """An action for each notice, in the order of recording. A replaced one has no day."""
    scheduler, actions, by_id = _Scheduler(notices, calendars), [], {}
    for notice in notices:
        if notice.first_possible > date.min:
            notice.first_possible = calendars.latest.next_or_same(notice.first_possible)
        if notice.kind in DIVIDENDS:
            scheduler.date_dividend(notice)
        earliest = notice.first_possible
        applied = by_id[notice.revises] if notice.revises else None
        root = applied.root if applied else notice
        if applied and (applied.day is None or applied.day >= earliest):
            applied.day, applied.replaced_on = None, earliest
            stand_in, applied = applied.stand_in, applied.corrects
            if stand_in:
                stand_in.replaced_on = earliest
                if stand_in.day >= earliest:
                    stand_in.day = None
                else:
                    applied = stand_in
        if applied and notice.date:
            is_ahead = calendars.latest.next_or_same(notice.date) >= earliest
            is_moved = applied.kind == "spin_off" and notice.date != applied.notice.date
            if is_moved or (applied.kind in SPLITS and is_ahead):
                # It is undone, and made afresh.
                actions.append(scheduler.correction(Notice({"kind": "withdrawal"}, earliest), applied))
                applied = None
        if applied:
            by_id[notice.id] = scheduler.correction(notice, applied)
        elif notice.kind != "withdrawal":
            by_id[notice.id] = scheduler.fresh(notice)
        else:
            continue
        by_id[notice.id].root = root
        actions += filter(None, [by_id[notice.id].stand_in, by_id[notice.id]])
    for number, action in enumerate(actions):
        action.number = number
    return actions
