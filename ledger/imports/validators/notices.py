"""Which notices are new, which are on record already, and which contradict the record."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache
from itertools import chain, pairwise
from operator import attrgetter
from typing import Any

import attrs

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import Notice
from ledger.events import notices as n
from ledger.exact import total
from ledger.imports.readers.columns import DATES
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.notices import NO_CODE
from ledger.imports.report import ImportReport
from ledger.imports.validators.notice_lookup import KnownNotice, NoticeLookup, describe
from ledger.imports.validators.on_record import OnRecord
from ledger.refusals import OutsideCalendar, Problem, suggesting

# The same split may come once with its ex-date and once with its effective date.
NEAR_DAYS = 7
_SUGGESTIONS = 20
# Two of these on one day both count.
_ADDED_UP = n.SharesChanged | n.AllottedToShareholders | n.SpunOff


@attrs.define(eq=False)
class NewNotice(KnownNotice):
    draft: Draft = attrs.field(kw_only=True)
    report: ImportReport = attrs.field(kw_only=True)


@cache
def _compared(kind: str) -> Callable[[Notice], Any]:
    """Gets what makes two notices of one kind, stock and day the same, whatever their ids."""
    cls = n.NOTICE_KINDS[kind]
    ignored = {"id", "revises", "date", *cls.uniqueness.ignoring}
    return attrgetter(*(field.name for field in cls.columns() if field.name not in ignored))


@cache
def _other_dates(kind: str) -> list[str]:
    return [c.name for c in n.NOTICE_KINDS[kind].columns() if c.name in DATES and c.name != "date"]


class NoticeValidator:
    """Checks notices one by one, and keeps the new ones in `admitted`. Call `finish` after the last."""

    def __init__(self, record: OnRecord, calendar: Calendar, faults: Faults) -> None:
        self.lookup = NoticeLookup(record, calendar)
        self.admitted: list[NewNotice] = []
        self._record = record
        self._require_in_calendar = cache(calendar.is_business_day)
        self._last_day = max(last for _, last in calendar.spans)
        self._indices = record.index_names()
        self._faults = faults
        # A row that could not be read may be the very one that another needs.
        self._all_read = not faults.count
        # Revised notices that this import repeats without their revisions: it is an old file.
        self._old_repeats: set[KnownNotice] = set()
        self._remarks: dict[tuple[ImportReport, str], list[str]] = defaultdict(list)

    def refuse(self, draft: Draft, column: str | None, cause: str, remedy: str) -> None:
        self._faults.add(Problem(cause, remedy, draft.file and draft.file.name, draft.line, column))

    def listing_was_refused(self) -> None:
        """From now on, no notice is refused for lacking a stock or a notice that it names."""
        self._all_read = False

    def remark(self, report: ImportReport, text: str, item: object) -> None:
        """Adds an item to a note. `finish` writes each note once, with its items."""
        self._remarks[report, text].append(str(item))

    def known_codes(self) -> set[str]:
        """The stocks that have a listing, on record or in this import, or a row in a weight file."""
        listed = (known.notice.code for known in self.admitted if type(known.notice) is n.Listed)
        return {*self._record.codes(), *listed}

    def admit_all(self, rows: Iterable[tuple[Draft, ImportReport]]) -> None:
        """Admits the notices in their order, but each revision straight after what it revises."""
        # Two lists take a quarter of the room of their pairs.
        drafts: list[Any] = []
        reports = []
        for draft, report in rows:
            drafts.append(draft)
            reports.append(report)
        ids = {draft.event.id for draft in drafts}
        first: list[tuple[Any, ImportReport]] = []
        waiting: dict[str, list[tuple[Any, ImportReport]]] = defaultdict(list)
        for row in zip(drafts, reports, strict=True):
            if (revises := row[0].event.revises) is not None:
                (waiting[revises] if revises in ids else first).append(row)
        originals = (row for row in zip(drafts, reports, strict=True) if row[0].event.revises is None)
        for row in chain(first, originals):
            stack = [row]
            while stack:
                draft, report = stack.pop()
                self.admit(draft, report)
                if waiting:
                    stack += waiting.pop(draft.event.id, [])[::-1]
        # Revisions that name each other in a ring are refused here.
        for draft, report in (row for ring in waiting.values() for row in ring):
            self.admit(draft, report)

    def admit(self, draft: Draft, report: ImportReport) -> None:
        """Takes the notice as new, skips it as a duplicate, or adds a fault."""
        notice, target = draft.event, None
        assert isinstance(notice, Notice)
        if isinstance(notice, n.DesignationLifted):
            if not (named := self._naming_a_kind(draft, notice)):
                return
            notice = named
            draft = draft._replace(event=notice)
        if notice.revises:
            if not (target := self._target(draft, notice)):
                return
            notice = attrs.evolve(notice, revises=target.name)
            if isinstance(notice, n.Withdrawn):
                notice = attrs.evolve(notice, code=target.notice.code, date=target.notice.date)
            draft = draft._replace(event=notice)
            self._old_repeats.discard(target)
        if not self._in_range(draft, notice):
            return
        report.cover(notice.date)
        namesake = self.lookup.find(notice.id) if notice.id else None
        if namesake and namesake.notice != notice:
            cause = f"the id {notice.id} is used twice: for {describe(notice)}, and for {namesake}"
            self.refuse(draft, "id", cause, f"To change a notice, give it a new id and revises={notice.id}")
            return
        peers = self.lookup.on(notice.code, self.lookup.day_of(notice))
        if original := namesake or (self._original(draft, notice, peers) if peers else None):
            self._skip(draft, notice, report, original)
        elif (not target or self._may_revise(draft, notice, target)) and not (
            peers and self._clashes(draft, notice, report, [peer for peer in peers if peer is not target])
        ):
            known = NewNotice(notice, notice.id, draft=draft, report=report)
            if target:
                target.revised_by = known
            self.lookup.add(known)
            self.admitted.append(known)
            report.recorded[notice.kind] += 1

    def _naming_a_kind(self, draft: Draft, notice: n.DesignationLifted) -> Notice | None:
        """The lifting with the kind of the designation that it names, under `lifts` or under `revises`."""
        revised = self.lookup.find(notice.revises) if notice.revises and not notice.lifts else None
        if revised and isinstance(revised.notice, n.Designated):
            notice = attrs.evolve(notice, lifts=notice.revises, revises=None)
        kinds = n.DesignatedForDelisting.kind, n.DesignatedOnAlert.kind
        if notice.lifts is None or notice.lifts in kinds:
            return notice
        named = self.lookup.find(notice.lifts)
        if named and named.notice.kind in kinds and named.notice.code == notice.code:
            return attrs.evolve(notice, lifts=named.notice.kind)
        cause = f"{notice.lifts} is no designation of {notice.code}"
        self.refuse(draft, "lifts", cause, f"Give its id or #POSITION, or one of {', '.join(kinds)}")
        return None

    def _target(self, draft: Draft, notice: Notice) -> KnownNotice | None:
        target = self.lookup.find(notice.revises or "")
        if target is None:
            if self._all_read:
                remedy = "Name it by its id, or as #POSITION from `indexledger log`"
                self.refuse(draft, "revises", f"there is no notice {notice.revises}", remedy)
        elif notice.code not in (NO_CODE, target.notice.code):
            remedy = "Check the id. For a notice on the wrong stock, withdraw it and record a new one"
            self.refuse(draft, "revises", f"it is about {notice.code}, but revises {target}", remedy)
        else:
            return target
        return None

    def _may_revise(self, draft: Draft, notice: Notice, target: KnownNotice) -> bool:
        latest = self.lookup.latest(target)
        if isinstance(latest.notice, n.Withdrawn):
            cause = f"{target.name} is, or ends in, a withdrawal"
            remedy = "Record the notice afresh, without `revises`"
        elif target.revised_by:
            cause = f"{target.name} was revised already"
            remedy = f"Revise the latest, {latest.name or latest.place}"
        elif not isinstance(notice, n.Withdrawn) and notice.kind != target.notice.kind:
            cause = f"a {notice.kind} cannot revise {target}"
            remedy = "Withdraw that notice, and record a new one"
        else:
            return True
        self.refuse(draft, "revises", cause, remedy)
        return False

    def _in_range(self, draft: Draft, notice: Notice) -> bool:
        column = "date"
        try:
            if not notice.may_precede_calendar or notice.date > self._last_day:
                self._require_in_calendar(notice.date)
                self.lookup.day_of(notice)
            for column in _other_dates(notice.kind):
                if day := getattr(notice, column):
                    self._require_in_calendar(day)
        except OutsideCalendar as outside:
            self.refuse(draft, column, outside.cause, outside.remedy)
            return False
        if (index := getattr(notice, "index", None)) and index not in self._indices:
            remedy = suggesting(index, self._indices, f"Use one of {', '.join(sorted(self._indices))}")
            self.refuse(draft, "index", f"there is no index {index!r}", remedy)
            return False
        return True

    def _original(self, draft: Draft, notice: Notice, peers: Iterable[KnownNotice]) -> KnownNotice | None:
        """The notice of which this one is a duplicate, if any."""
        compared, once = _compared(notice.kind), notice.uniqueness.once_a_day
        for peer in sorted(peers, key=lambda peer: bool(peer.revised_by)):
            other = peer.notice
            if other.kind != notice.kind or compared(other) != compared(notice):
                continue
            if notice.revises and notice.revises != other.revises:
                continue
            if peer.revised_by:
                # A file's row is the old notice again; one typed by hand, or given a new id, is meant anew.
                if (draft.file and not notice.id) or (peer in self._old_repeats and (once or not other.id)):
                    return peer
            elif once or not (notice.id and other.id):
                return peer
        return None

    def _skip(self, draft: Draft, notice: Notice, report: ImportReport, original: KnownNotice) -> None:
        report.skipped += 1
        where = f"line {draft.line}" if draft.line else "this notice"
        if original.revised_by:
            self._old_repeats.add(original)
            if not notice.id:
                text = "Skipped, as since revised or withdrawn (give a new id to record it again)"
                self.remark(report, text, where)
        elif (
            notice.id != original.notice.id
            or original.draft
            or (notice.announced != original.notice.announced and isinstance(notice, _ADDED_UP))
        ):
            hint = "" if notice.uniqueness.once_a_day else " (give each an id if both are meant)"
            self.remark(report, f"Skipped as a repeat{hint}", f"{where} ({original.place})")

    def _clashes(self, draft: Draft, notice: Notice, report: ImportReport, peers: list[KnownNotice]) -> bool:
        if isinstance(notice, _ADDED_UP) and self._is_near_duplicate(draft, notice, report, peers):
            return True
        return self._is_second_of_its_day(draft, notice, peers)

    def _is_near_duplicate(
        self, draft: Draft, notice: Notice, report: ImportReport, peers: list[KnownNotice]
    ) -> bool:
        """Refuses a notice that only says more or less than another, unless both are plainly meant."""
        for peer in peers:
            if peer.revised_by or not _agree_where_given(notice, peer.notice):
                continue
            if notice.revises or (notice.id and peer.notice.id):
                text = "Both count, though they are alike (withdraw one if they are the same event)"
                self.remark(report, text, f"{notice.id or notice.revises} and {peer.name or peer.place}")
            else:
                how = "" if peer.draft or peer.notice.id else ", the recorded one by revising it"
                remedy = (
                    f"To add to the other, give revises={peer.name or 'its id'}. "
                    f"If both are meant, give each an id{how}"
                )
                self.refuse(draft, None, f"{describe(notice)} is likely a duplicate of {peer}", remedy)
                return True
        return False

    def _is_second_of_its_day(self, draft: Draft, notice: Notice, peers: list[KnownNotice]) -> bool:
        """Refuses a second notice of a kind that comes once a day."""
        once_a_day, per, _ = notice.uniqueness
        for peer in peers if once_a_day else ():
            other = peer.notice
            is_rival = other.kind == notice.kind and all(getattr(other, c) == getattr(notice, c) for c in per)
            if not peer.revised_by and (is_rival or _same_ratio(notice, other)):
                what = "is likely a duplicate of" if isinstance(notice, n.SharesMultiplied) else "contradicts"
                remedy = f"Keep one. To change the other, add revises={peer.name or 'its id'}"
                amounts = [getattr(one, "dividend", None) for one in (notice, other)]
                if all(amounts):
                    # Keeping one would lose the other, if it is a special or commemorative dividend.
                    remedy = (
                        f"If both are paid, give their sum, {total(filter(None, amounts)):f}, in one "
                        f"notice. If not: {remedy[0].lower()}{remedy[1:]}"
                    )
                self.refuse(draft, None, f"{describe(notice)} {what} {peer}", remedy)
                return True
        return False

    def finish(self, known: Collection[str], has_prices: Callable[[str], bool]) -> None:
        """Makes the checks that must wait for the whole import. `known` is as `known_codes` gives it."""
        unknown = 0
        for new in self.admitted:
            notice, draft, report = new.notice, new.draft, new.report
            if notice.code not in known and self._all_read and not has_prices(notice.code):
                unknown += 1
                remedy = "Import its securities row or its prices first"
                remedy = suggesting(notice.code, known, remedy) if unknown <= _SUGGESTIONS else remedy
                self.refuse(draft, "code", f"the ledger knows no stock {notice.code}", remedy)
            elif new.revised_by:
                continue
            elif isinstance(notice, n.Listed):
                self._check_relisting(draft, new)
            elif isinstance(notice, n.SharesMultiplied):
                for other in self.lookup.unrevised(notice.code, n.SharesMultiplied):
                    days_apart = abs((notice.date - other.notice.date).days)
                    if 0 < days_apart <= NEAR_DAYS and _same_ratio(notice, other.notice):
                        text = "Check for one split given twice, days apart"
                        self.remark(report, text, f"{notice.code} {notice.date}")
            elif isinstance(notice, n.DividendEstimated) and notice.dividend is None:
                if self._all_read and not self.has_earlier_dividend(notice):
                    cause = f"a blank estimate stands for an earlier dividend, and {notice.code} has none"
                    self.refuse(draft, "dividend", cause, "Give the amount, or 0")
            elif isinstance(notice, n.Merged) and notice.related and notice.related not in known:
                self.remark(report, "Absorbed stocks that the ledger does not know", notice.related)
        for (report, text), items in self._remarks.items():
            report.note(text, items)

    def has_earlier_dividend(self, notice: Notice) -> bool:
        day = self.lookup.day_of(notice)
        dividends = self.lookup.of(notice.code, n.DividendNotice)
        return any(not known.revised_by and self.lookup.day_of(known.notice) < day for known in dividends)

    def _check_relisting(self, draft: Draft, new: KnownNotice) -> None:
        code = new.notice.code
        for before, after in pairwise(self.lookup.unrevised(code, n.Listed)):
            if new in (before, after) and not self.lookup.is_delisted(before, after.notice.date):
                other = before if new is after else after
                name = other.name or "its id"
                remedy = f"Record its delisting first. To change the listing, add revises={name}"
                self.refuse(draft, "listed", f"{code} is listed already: {other}", remedy)


def _agree_where_given(one: Notice, other: Notice) -> bool:
    if one.kind != other.kind:
        return False
    pairs = zip(*map(_compared(one.kind), (one, other)), strict=True)
    return all(a == b or a is None or b is None for a, b in pairs)


def _same_ratio(one: Notice, other: Notice) -> bool:
    family = n.SharesMultiplied
    return isinstance(one, family) and isinstance(other, family) and one.ratio == other.ratio
