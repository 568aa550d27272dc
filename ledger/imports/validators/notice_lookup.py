"""The notices on record together with those of this import, by name and by stock and day."""

from collections.abc import Iterator
from datetime import date
from functools import cache

import attrs
from attrs import define

from ledger.calendar import Calendar
from ledger.events import DividendNotice, Event, Notice, reference
from ledger.imports.validators.on_record import OnRecord, Recorded


@define(eq=False)
class KnownNotice:
    """`name` is what `revises` calls it, which a new notice without an id lacks. `place` is for messages."""

    notice: Notice
    name: str | None
    place: str
    revised_by: str | None = None

    def __str__(self) -> str:
        return f"{describe(self.notice)} ({self.place})"


def details(event: Event) -> str:
    """The fields that are set, other than the stock and the date."""
    return " ".join(
        f"{field.name}={' '.join(map(str, value)) if isinstance(value, tuple) else value}"
        for field in attrs.fields(type(event))  # type: ignore[arg-type]
        if field.repr
        and field.name not in ("code", "date")
        and (value := getattr(event, field.name)) != field.default
    )


def describe(notice: Notice) -> str:
    return f"{notice.kind} {notice.code} {notice.date} {details(notice)}".strip()


class NoticeLookup:
    """It asks the record only about the stocks and ids that the import names, unless told to load all."""

    def __init__(self, record: OnRecord, calendar: Calendar) -> None:
        self._record = record
        self._ex_date = cache(calendar.ex_date)
        self._by_name: dict[str, KnownNotice] = {}
        self._by_code: dict[str, dict[date, list[KnownNotice]]] = {}
        self._complete = False

    def load_all(self) -> None:
        """Call it first, or not at all."""
        self._complete = True
        for recorded in self._record.notices():
            self.add(self._held(recorded))

    def day_of(self, notice: Notice) -> date:
        """The notice's date, or its ex-date where it gives a record date."""
        if isinstance(notice, DividendNotice) and notice.date_is == "record_date":
            return self._ex_date(notice.date)
        return notice.date

    def add(self, held: KnownNotice) -> None:
        self._days(held.notice.code).setdefault(self.day_of(held.notice), []).append(held)
        if held.name:
            self._by_name[held.name] = held

    def find(self, name: str) -> KnownNotice | None:
        if name in self._by_name or self._complete:
            return self._by_name.get(name)
        recorded = self._record.notice(name) if len(name) < 19 or not name.startswith("#") else None
        return self._held(recorded) if recorded else None

    def latest(self, held: KnownNotice) -> KnownNotice:
        """The end of its chain of revisions, as far as they have names."""
        while held.revised_by and (following := self.find(held.revised_by)):
            held = following
        return held

    def on(self, code: str, day: date) -> list[KnownNotice]:
        return self._days(code).get(day, [])

    def of(self, code: str, *kinds: type[Notice]) -> Iterator[KnownNotice]:
        """Revised ones too, in no order."""
        return (held for day in self._days(code).values() for held in day if isinstance(held.notice, kinds))

    def standing(self, code: str, *kinds: type[Notice]) -> list[KnownNotice]:
        """Those that nothing revises, by day."""
        found = [held for held in self.of(code, *kinds) if not held.revised_by]
        return sorted(found, key=lambda held: self.day_of(held.notice))

    def _days(self, code: str) -> dict[date, list[KnownNotice]]:
        if code not in self._by_code:
            self._by_code[code] = {}
            for recorded in () if self._complete else self._record.notices(code=code):
                self.add(self._held(recorded))
        return self._by_code[code]

    def _held(self, recorded: Recorded) -> KnownNotice:
        position, notice, revised_by = recorded
        if (held := self._by_name.get(f"#{position}")) is None:
            name = reference(notice, position)
            held = KnownNotice(notice, name, f"on record as {name}", f"#{revised_by}" if revised_by else None)
            self._by_name[f"#{position}"] = self._by_name[name] = held
        return held
