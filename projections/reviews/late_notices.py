"""The late notices of shares and FFWs that a review counts as if they had been in time."""

from collections.abc import Iterator
from datetime import date
from itertools import takewhile

from attrs import evolve

from ledger.calendar import DAY, add_months
from ledger.events import notices as n
from projections.fold import Inputs, NoticeStream, ScheduledNotice, schedule
from projections.views import Snapshot, late_remarks

# The notices that change a stock's float value.
_RESTATED = n.SharesChanged | n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff | n.FreeFloatChanged


def _may_be_put_off(one: ScheduledNotice, beyond: date) -> bool:
    """Shares that have applied stay when their date is put off, though they are not yet due."""
    *_, original = one.versions()
    # No rule sets an adjustment day later than the end of the next month.
    return original.notice.date < one.notice.date and beyond < add_months(one.notice.date, 2)


class LateNotices:
    """Those that were due by the base date `day` and had not applied by `first`, as last known by then."""

    def __init__(self, snapshot: Snapshot, inputs: Inputs, first: date, day: date, known_at: int) -> None:
        self._snapshot, self._inputs, self._day, self._known_at = snapshot, inputs, day, known_at
        latest: dict[int, ScheduledNotice] = {}
        for noted, remark in late_remarks(snapshot, day):
            if not 0 < remark.position <= known_at:
                continue
            is_outstanding = (remark.applies_on or noted) > first or _may_be_put_off(
                snapshot.scheduled_at(remark.position), first
            )
            if is_outstanding and (known := list(self._versions_from(remark.position))):
                latest[known[-1].position] = known[-1]
        self.latest = [one for one in latest.values() if isinstance([*one.versions()][-1].notice, _RESTATED)]
        self.codes = {one.notice.code for one in self.latest}
        self.positions = {version.position for one in self.latest for version in one.versions()}
        timely = (one for one in self.latest if not isinstance(one.notice, n.Withdrawn))
        self._in_time = [schedule(evolve(one.notice, announced=None), one.position) for one in timely]

    def _versions_from(self, position: int | None) -> Iterator[ScheduledNotice]:
        while position and position <= self._known_at and (recorded := self._snapshot.notice(f"#{position}")):
            one = self._snapshot.scheduled_at(position)
            if (one.notice.announced or self._day) > self._day or not self._is_in_inputs(one):
                return
            yield one
            position = recorded.revised_by

    def _is_in_inputs(self, one: ScheduledNotice) -> bool:
        """A what-if may have dropped it."""
        coming = self._inputs.notices.after(one.visible_from - DAY, one.notice.code)
        same_day = takewhile(lambda other: other.visible_from == one.visible_from, coming)
        return any(other.position == one.position for other in same_day)

    @property
    def differs_from(self) -> date:
        versions = (version for one in self.latest for version in one.versions())
        return min((one.visible_from for one in (*versions, *self._in_time)), default=date.max)

    def in_time(self, notices: NoticeStream) -> NoticeStream:
        return notices.overlay(add=self._in_time, drop=lambda one: one.position in self.positions)
