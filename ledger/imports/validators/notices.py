"""Which notices are new, which are on record already, and which contradict the record."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache
from itertools import pairwise
from operator import attrgetter
from typing import Any

import attrs

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import Notice
from ledger.events import notices as n
from ledger.formatting import some
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.notices import NO_CODE
from ledger.imports.validators.notice_lookup import KnownNotice, NoticeLookup, describe
from ledger.imports.validators.on_record import OnRecord
from ledger.imports.validators.report import ImportReport
from ledger.refusals import OutsideCalendar, Problem, nearest

Row = tuple[Draft, ImportReport]

# A stock has at most one notice of each of these kinds on a day.
_ONCE_A_DAY = (
    n.Listed,
    n.Delisted,
    n.SharesMultiplied,
    n.DividendNotice,
    n.FreeFloatChanged,
    n.FactorSet,
    n.MarketChanged,
    n.SectorChanged,
    n.HoldingChanged,
)
_MAY_BE_OLD = (n.Listed, n.Withdrawn)
# The same split may come once with its ex-date and once with its effective date.
_NEAR_DAYS = 7
_SUGGESTIONS = 20


@cache
def _substance(kind: str) -> Callable[[Notice], Any]:
    """What makes two notices of one kind, stock and day the same, whatever their ids."""
    cls = n.NOTICE_KINDS[kind]
    aside = {"id", "revises", "date", "date_is", "assumed", "as_of"}
    # It says when an actual dividend applies, and two splits that differ in anything are suspect.
    if issubclass(cls, _ONCE_A_DAY) and not issubclass(cls, n.SharesMultiplied | n.DividendDeclared):
        aside.add("announced")
    return attrgetter(*(field.name for field in attrs.fields(cls) if field.name not in aside))


class NoticeValidator:
    """Takes notices one by one. `finish` makes the checks that must wait for the whole import."""

    def __init__(self, record: OnRecord, calendar: Calendar, faults: Faults) -> None:
        self.lookup = NoticeLookup(record, calendar)
        self.admitted: list[tuple[Draft, ImportReport, KnownNotice]] = []
        # It refuses a day outside the calendar.
        self._require = cache(calendar.is_business_day)
        self._last_day = max(last for _, last in calendar.spans)
        self._indices = record.index_names()
        self._faults = faults
        # A row that could not be read may be the very one that another needs.
        self._all_read = not faults.count
        # Revised notices that this import repeats without their revisions: it is an old file.
        self._echoes: set[KnownNotice] = set()
        self._remarks: dict[tuple[ImportReport, str], list[str]] = defaultdict(list)

    def refuse(self, draft: Draft, column: str | None, cause: str, remedy: str) -> None:
        self._faults.add(Problem(cause, remedy, draft.file and draft.file.name, draft.line, column))

    def excuse(self) -> None:
        """A listing was refused, so notices are not blamed for what it would have given them."""
        self._all_read = False

    def remark(self, report: ImportReport, text: str, item: object) -> None:
        """Notes of one text are said once, with their items."""
        self._remarks[report, text].append(str(item))

    def admit_all(self, rows: Iterable[Row]) -> None:
        """In their order, but each revision straight after what it revises."""
        rows = list(rows)
        ids = {_notice(draft).id for draft, _ in rows}
        waiting: dict[str, list[Row]] = defaultdict(list)
        first: list[Row] = []
        then: list[Row] = []
        for row in rows:
            revises = _notice(row[0]).revises
            (then if revises is None else waiting[revises] if revises in ids else first).append(row)
        stack = [*first, *then][::-1]
        while stack:
            draft, report = stack.pop()
            self.admit(draft, report)
            if waiting:
                stack += waiting.pop(_notice(draft).id or "", [])[::-1]
        # Revisions that name each other in a ring are refused here.
        for draft, report in (row for ring in waiting.values() for row in ring):
            self.admit(draft, report)

    def admit(self, draft: Draft, report: ImportReport) -> None:
        notice, target = _notice(draft), None
        if notice.revises:
            if not (target := self._target(draft, notice)):
                return
            notice = attrs.evolve(notice, revises=target.name)
            if isinstance(notice, n.Withdrawn):
                notice = attrs.evolve(notice, code=target.notice.code, date=target.notice.date)
            draft = draft._replace(event=notice)
            self._echoes.discard(target)
        if not self._in_range(draft, notice):
            return
        report.cover(notice.date)
        namesake = self.lookup.find(notice.id) if notice.id else None
        if namesake and namesake.notice != notice:
            cause = f"the id {notice.id} is used twice: for {describe(notice)}, and for {namesake}"
            self.refuse(draft, "id", cause, f"To change a notice, give it a new id and revises={notice.id}")
            return
        peers = self.lookup.on(notice.code, self.lookup.day_of(notice))
        if twin := namesake or (self._twin(draft, notice, peers) if peers else None):
            self._skip(draft, report, twin)
        elif (not target or self._may_revise(draft, notice, target)) and not (
            peers and self._clashes(draft, notice, [peer for peer in peers if peer is not target])
        ):
            place = f"{draft.file.name}, line {draft.line}" if draft.file else "given"
            held = KnownNotice(notice, notice.id, place)
            if target:
                target.revised_by = notice.id or place
            self.lookup.add(held)
            self.admitted.append((draft, report, held))
            report.recorded[notice.kind] += 1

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
            fault = (
                f"{target.name} is, or ends in, a withdrawal",
                "Record the notice afresh, without `revises`",
            )
        elif target.revised_by:
            fault = (
                f"{target.name} was revised already",
                f"Revise the latest, {latest.revised_by or latest.name}",
            )
        elif notice.kind not in ("withdrawal", target.notice.kind):
            fault = f"a {notice.kind} cannot revise {target}", "Withdraw that notice, and record a new one"
        else:
            return True
        self.refuse(draft, "revises", *fault)
        return False

    def _in_range(self, draft: Draft, notice: Notice) -> bool:
        column = "date"
        try:
            # An old listing may precede the calendar, and a withdrawal repeats its date.
            if not isinstance(notice, _MAY_BE_OLD) or notice.date > self._last_day:
                self._require(notice.date)
                self.lookup.day_of(notice)
            for column in "announced", "on", "until":
                if day := getattr(notice, column, None):
                    self._require(day)
        except OutsideCalendar as outside:
            self.refuse(draft, column, *str(outside).removesuffix(".").split(". ", 1))
            return False
        if (index := getattr(notice, "index", None)) and index not in self._indices:
            remedy = f"{nearest(index, self._indices)} Use one of {', '.join(sorted(self._indices))}"
            self.refuse(draft, "index", f"there is no index {index!r}", remedy.strip())
            return False
        return True

    def _twin(self, draft: Draft, notice: Notice, peers: list[KnownNotice]) -> KnownNotice | None:
        """The notice that this one only repeats."""
        substance = _substance(notice.kind)
        for peer in sorted(peers, key=lambda peer: bool(peer.revised_by)):
            other = peer.notice
            if other.kind != notice.kind or substance(other) != substance(notice):
                continue
            if notice.revises and notice.revises != other.revises:
                continue
            once = isinstance(notice, _ONCE_A_DAY)
            if peer.revised_by:
                # A file's row is the old notice again; one typed by hand, or given a new id, is meant anew.
                if (draft.file and not notice.id) or (peer in self._echoes and (once or not other.id)):
                    return peer
            elif once or not (notice.id and other.id):
                return peer
        return None

    def _skip(self, draft: Draft, report: ImportReport, twin: KnownNotice) -> None:
        report.skipped += 1
        notice, where = _notice(draft), f"line {draft.line}" if draft.line else "this notice"
        if twin.revised_by:
            self._echoes.add(twin)
            if not notice.id:
                self.remark(
                    report,
                    "Skipped, as since revised or withdrawn (give a new id to record it again)",
                    where,
                )
        elif notice.id != twin.notice.id or not twin.place.startswith("on record"):
            hint = "" if isinstance(notice, _ONCE_A_DAY) else " (give each an id if both are meant)"
            self.remark(report, f"Skipped as a repeat{hint}", f"{where} ({twin.place})")

    def _clashes(self, draft: Draft, notice: Notice, peers: list[KnownNotice]) -> bool:
        if not isinstance(notice, _ONCE_A_DAY):
            return False
        for peer in peers:
            other = peer.notice
            same_kind = other.kind == notice.kind and getattr(other, "index", "") == getattr(
                notice, "index", ""
            )
            if not peer.revised_by and (same_kind or _same_ratio(notice, other)):
                what = "is likely a duplicate of" if isinstance(notice, n.SharesMultiplied) else "contradicts"
                remedy = f"Keep one. To change the other, add revises={peer.name or 'its id'}"
                self.refuse(draft, None, f"{describe(notice)} {what} {peer}", remedy)
                return True
        return False

    def finish(self, known: Collection[str], has_prices: Callable[[str], bool]) -> None:
        """`known` are the stocks with a listing or a weight-file row."""
        unknown = 0
        for draft, report, held in self.admitted:
            notice = held.notice
            if notice.code not in known and self._all_read and not has_prices(notice.code):
                unknown += 1
                hint = nearest(notice.code, known) if unknown <= _SUGGESTIONS else ""
                remedy = f"{hint} Import its securities row or its prices first".strip()
                self.refuse(draft, "code", f"the ledger knows no stock {notice.code}", remedy)
            elif held.revised_by:
                continue
            elif isinstance(notice, n.Listed):
                self._check_relisting(draft, held)
            elif isinstance(notice, n.SharesMultiplied):
                for other in self.lookup.standing(notice.code, n.SharesMultiplied):
                    if 0 < abs((notice.date - other.notice.date).days) <= _NEAR_DAYS and _same_ratio(
                        notice, other.notice
                    ):
                        self.remark(
                            report,
                            "Check for one split given twice, days apart",
                            f"{notice.code} {notice.date}",
                        )
            elif isinstance(notice, n.DividendEstimated) and notice.dividend is None:
                if self._all_read and not self.has_earlier_dividend(notice):
                    cause = f"a blank estimate stands for an earlier dividend, and {notice.code} has none"
                    self.refuse(draft, "dividend", cause, "Give the amount, or 0")
            elif isinstance(notice, n.Merged) and notice.related and notice.related not in known:
                self.remark(report, "Absorbed stocks that the ledger does not know", notice.related)
        for (report, text), items in self._remarks.items():
            report.notes.append(f"{text}: {some(items)}.")

    def has_earlier_dividend(self, notice: Notice) -> bool:
        day = self.lookup.day_of(notice)
        dividends = self.lookup.of(notice.code, n.DividendNotice)
        return any(not held.revised_by and self.lookup.day_of(held.notice) < day for held in dividends)

    def _check_relisting(self, draft: Draft, held: KnownNotice) -> None:
        code = held.notice.code
        for before, after in pairwise(self.lookup.standing(code, n.Listed)):
            delistings = self.lookup.standing(code, n.Delisted)
            if held in (before, after) and not any(
                before.notice.date <= delisting.notice.date <= after.notice.date for delisting in delistings
            ):
                other = before if held is after else after
                remedy = (
                    f"Record its delisting first. To change the listing, add revises={other.name or 'its id'}"
                )
                self.refuse(draft, "listed", f"{code} is listed already: {other}", remedy)


def _notice(draft: Draft) -> Notice:
    assert isinstance(draft.event, Notice)
    return draft.event


def _same_ratio(one: Notice, other: Notice) -> bool:
    return (
        isinstance(one, n.SharesMultiplied)
        and isinstance(other, n.SharesMultiplied)
        and one.ratio == other.ratio
    )
