"""The recorded notices, less those that a scenario drops and with those that it adds or alters."""

from bisect import insort
from collections.abc import Collection, Iterable
from datetime import date
from functools import partial
from typing import Any, cast

import attrs

from ledger.entries import Draft, SourceFile
from ledger.events import notices as n
from ledger.imports import (
    COLUMNS,
    Faults,
    ImportReport,
    NoticeValidator,
    OnRecord,
    PriceValidator,
    Recorded,
    notice_from_columns,
)
from ledger.refusals import BadInput, Problem
from projections.fold import STREAM_ORDER, NoticeStream, ScheduledNotice, is_of_a_dividend, schedule
from projections.operations import objections
from projections.views import Snapshot, notice_ids_near
from scenarios.whatifs.changes import Addition, Alteration, Changes, suggestion


class ScenarioNotices:
    """A scenario's notices. Added ones take positions past the journal's last, and its own are in time."""

    def __init__(self, snapshot: Snapshot, *, with_dividends: bool) -> None:
        self._snapshot, self._with_dividends = snapshot, with_dividends
        self.dropped: dict[int, ScheduledNotice] = {}
        self.added: list[ScheduledNotice] = []
        # By position: where the scenario asks for each of its own notices.
        self.places: dict[int, str] = {}
        self.notes: list[str] = []
        self._faults = Faults()

    def stream(self) -> NoticeStream:
        """The notices for the fold. The stream follows later drops and additions too."""
        skipped = () if self._with_dividends else (n.DividendEstimated.kind, n.DividendDeclared.kind)
        recorded = partial(self._snapshot.scheduled_after, skipped=skipped)
        changed = NoticeStream(recorded, self.added, lambda one: one.position in self.dropped)
        return changed if self._with_dividends else changed.overlay(drop=is_of_a_dividend)

    @property
    def changed(self) -> list[ScheduledNotice]:
        """Those dropped, those which stand again as their revision is dropped, and those added."""
        revised = (one.revises for one in self.dropped.values() if one.revises)
        return [
            *self.dropped.values(),
            *(one for one in revised if one.position not in self.dropped),
            *self.added,
        ]

    def standing(self, code: str) -> tuple[list[n.Notice], list[n.Notice]]:
        """The stock's notices that nothing revises: in the actual history, and in the scenario."""
        kept = _Without(self._snapshot, self.dropped).notices(code=code)
        actual = [one.notice for one in self._snapshot.notices(code=code) if not one.revised_by]
        added = [one.notice for one in self.added if one.notice.code == code]
        return actual, [one.notice for one in kept if not one.revised_by] + added

    def drop(self, position: int) -> None:
        """Drops a notice, and its revisions, which have nothing left to revise."""
        following: int | None = position
        while following and (recorded := self._snapshot.notice(f"#{following}")):
            self.dropped[following] = self._snapshot.scheduled_at(following)
            following = recorded.revised_by

    def add(self, notice: n.Notice, closed: date | None = None) -> ScheduledNotice:
        """Adds a notice as if it had been recorded when `closed` was the last day closed."""
        position = self._snapshot.position + 1 + len(self.added)
        added = schedule(notice, position, closed, self._named(notice.revises) if notice.revises else None)
        insort(self.added, added, key=STREAM_ORDER)
        return added

    def _named(self, reference: str) -> ScheduledNotice:
        for one in self.added:
            if reference in (one.notice.id, f"#{one.position}"):
                return one
        recorded = self._snapshot.notice(reference)
        assert recorded
        return self._snapshot.scheduled_at(recorded.position)

    def apply(self, changes: Changes) -> None:
        for reference in changes.drops:
            if recorded := self._find(f"{changes.name}, drop", reference):
                self.drop(recorded.position)
                if isinstance(recorded.notice, n.Delisted):
                    self.notes.append(f"Without {reference}, {recorded.notice.code}'s last price is carried.")
                if recorded.revised_by:
                    self.notes.append(f"{reference} is dropped together with its revisions.")
        additions = [
            *filter(None, map(self._altered, changes.alterations)),
            *filter(None, map(self._unrevising, changes.additions)),
        ]
        self._check(additions)
        self._faults.refuse_if_any()
        for place, notice in additions:
            # An actual dividend's day follows from its announcement; for the rest that can only delay.
            is_actual = isinstance(notice, n.DividendDeclared)
            added = self.add(notice if is_actual else attrs.evolve(notice, announced=None))
            self.places[added.position] = place

    def _find(self, place: str, reference: str) -> Recorded | None:
        recorded = self._snapshot.notice(reference)
        if recorded is None:
            ids = notice_ids_near(self._snapshot, reference)
            remedy = suggestion(reference, ids, "Name it by its id, or as #POSITION from `indexledger log`")
            self._faults.add(Problem(f"There is no notice {reference!r}", remedy, place))
        return recorded

    def _take_back(self, place: str, reference: str) -> n.Notice | None:
        """Drops the notice with all that it revises, so that one in time can stand in their place."""
        recorded = self._find(place, reference)
        if recorded is None:
            return None
        if recorded.position in self.dropped:
            self._faults.add(Problem(f"{reference} is dropped or altered already", "Keep one change", place))
        elif recorded.revised_by and recorded.revised_by not in self.dropped:
            name = self._snapshot.scheduled_at(recorded.revised_by).reference
            self._faults.add(
                Problem(f"{reference} was revised by {name}", f"Alter {name}, or drop it", place)
            )
        elif isinstance(recorded.notice, n.Withdrawn):
            self._faults.add(Problem(f"{reference} is a withdrawal", "Drop it to undo it", place))
        else:
            *_, first = self._snapshot.scheduled_at(recorded.position).versions()
            self.drop(first.position)
            return recorded.notice
        return None

    def _altered(self, alteration: Alteration) -> Addition | None:
        place, reference, columns = alteration
        old = self._take_back(place, reference)
        if old is None:
            return None
        given = {name: value for name, value in attrs.asdict(old).items() if name in COLUMNS}
        if "record_date" in columns or "date" in columns:
            del given["date"]
        elif isinstance(old, n.DividendNotice) and old.date_is == "record_date":
            given["record_date"] = given.pop("date")
        try:
            return Addition(
                place, notice_from_columns({**given, "kind": old.kind, **columns, "revises": None})
            )
        except BadInput as bad:
            for problem in bad.problems:
                self._faults.add(problem._replace(file=place))
            return None

    def _unrevising(self, addition: Addition) -> Addition | None:
        """A revision as a plain notice in the place of the one that it revises; None for a withdrawal."""
        place, notice = addition
        if not notice.revises:
            return addition
        old = self._take_back(place, notice.revises)
        if old is None or isinstance(notice, n.Withdrawn):
            return None
        return Addition(place, attrs.evolve(notice, revises=None))

    def _check(self, additions: list[Addition]) -> None:
        """Tests the notices as `record` would, so that a scenario holds nothing that a ledger could not."""
        snapshot, faults, report = self._snapshot, self._faults, ImportReport()
        record = cast(OnRecord, _Without(snapshot, self.dropped))
        validator = NoticeValidator(record, snapshot.calendar, faults)
        for place, notice in additions:
            skipped = report.skipped
            validator.admit(Draft(notice, SourceFile(place, "")), report)
            if report.skipped > skipped:
                remedy = "Leave it out or, if a second one is meant, give each an id"
                faults.add(Problem("The same notice is on record or in the scenario already", remedy, place))
        listed = {notice.code for _, notice in additions if isinstance(notice, n.Listed)}
        prices = PriceValidator(record, snapshot.calendar, faults, False)
        validator.finish({*snapshot.codes(), *listed}, prices.has_prices)
        for at, problem in objections(snapshot, [notice for _, notice in additions]).items():
            faults.add(problem._replace(file=additions[at].place))
        self.notes += report.notes


class _Without:
    """The record as it would be had the dropped notices never come."""

    def __init__(self, snapshot: Snapshot, dropped: Collection[int]) -> None:
        self._snapshot, self._dropped = snapshot, dropped

    def __getattr__(self, name: str) -> Any:
        return getattr(self._snapshot, name)

    def notice(self, reference: str) -> Recorded | None:
        return next(iter(self._kept(filter(None, [self._snapshot.notice(reference)]))), None)

    def notices(self, **terms: Any) -> list[Recorded]:
        return self._kept(self._snapshot.notices(**terms))

    def _kept(self, found: Iterable[Recorded]) -> list[Recorded]:
        return [
            one._replace(revised_by=None) if one.revised_by in self._dropped else one
            for one in found
            if one.position not in self._dropped
        ]
