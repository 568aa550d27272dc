"""The notices on record together with those of this import, by name and by stock and day."""

from collections.abc import Iterator
from datetime import date
from functools import cache

from attrs import define

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import DividendNotice, Notice, details, notices, reference
from ledger.imports.validators.on_record import OnRecord, Recorded


@define(eq=False)
class KnownNotice:
    """A notice on record, or new in this import. `name` is what `revises` calls it, if anything can."""

    notice: Notice
    name: str | None
    # How a new notice was given. None for one on record.
    draft: Draft | None = None
    # Its revision: a new notice, or the position of one on record.
    revised_by: "KnownNotice | int | None" = None

    @property
    def place(self) -> str:
        if self.draft is None:
            return f"on record as {self.name}"
        return f"{self.draft.file.name}, line {self.draft.line}" if self.draft.file else "given"

    def __str__(self) -> str:
        return f"{describe(self.notice)} ({self.place})"


def describe(notice: Notice) -> str:
    return f"{notice.kind} {notice.code} {notice.date} {details(notice)}".strip()


class NoticeLookup:
    """Finds notices. It asks the record only about the stocks and ids wanted, unless told to load all."""

    def __init__(self, record: OnRecord, calendar: Calendar) -> None:
        self._record = record
        self._ex_date = cache(calendar.ex_date)
        self._by_name: dict[str, KnownNotice] = {}
        self._by_code: dict[str, dict[date, tuple[KnownNotice, ...]]] = {}
        self._complete = False

    def load_all(self) -> None:
        """Reads every notice on record in one pass. Call it before any other method, or not at all."""
        self._complete = True
        for recorded in self._record.notices():
            self.add(self._known(recorded))

    def day_of(self, notice: Notice) -> date:
        """The notice's date, or its ex-date where it gives a record date."""
        if isinstance(notice, DividendNotice) and notice.date_is == "record_date":
            return self._ex_date(notice.date)
        return notice.date

    def add(self, known: KnownNotice) -> None:
        days, day = self._days(known.notice.code), self.day_of(known.notice)
        days[day] = (*days.get(day, ()), known)
        if known.name:
            self._by_name[known.name] = known

    def find(self, name: str) -> KnownNotice | None:
        if name in self._by_name or self._complete:
            return self._by_name.get(name)
        recorded = self._record.notice(name) if len(name) < 19 or not name.startswith("#") else None
        return self._known(recorded) if recorded else None

    def latest(self, known: KnownNotice) -> KnownNotice:
        """The end of its chain of revisions."""
        revision = known.revised_by
        while following := self.find(f"#{revision}") if isinstance(revision, int) else revision:
            known, revision = following, following.revised_by
        return known

    def on(self, code: str, day: date) -> tuple[KnownNotice, ...]:
        return self._days(code).get(day, ())

    def of(self, code: str, kind: type[Notice]) -> Iterator[KnownNotice]:
        """The stock's notices of that kind, revised ones too, in no order."""
        return (known for day in self._days(code).values() for known in day if isinstance(known.notice, kind))

    def unrevised(self, code: str, kind: type[Notice]) -> list[KnownNotice]:
        """The stock's notices of that kind that nothing revises, by day."""
        found = [known for known in self.of(code, kind) if not known.revised_by]
        return sorted(found, key=lambda known: self.day_of(known.notice))

    def is_delisted(self, listing: KnownNotice, by: date) -> bool:
        delistings = self.unrevised(listing.notice.code, notices.Delisted)
        return any(listing.notice.date <= delisting.notice.date <= by for delisting in delistings)

    def _days(self, code: str) -> dict[date, tuple[KnownNotice, ...]]:
        if code not in self._by_code:
            self._by_code[code] = {}
            for recorded in () if self._complete else self._record.notices(code=code):
                self.add(self._known(recorded))
        return self._by_code[code]

    def _known(self, recorded: Recorded) -> KnownNotice:
        position, notice, revised_by = recorded
        if (known := self._by_name.get(f"#{position}")) is None:
            name = reference(notice, position)
            known = KnownNotice(notice, name, None, revised_by)
            self._by_name[f"#{position}"] = self._by_name[name] = known
        return known
