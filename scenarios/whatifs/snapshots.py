"""The books of a what-if, which may run past the last prices and be changed as they go."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from ledger.journal import KnownAt, Location
from projections.fold import Inputs, State, fold
from projections.views import Snapshot, checkpoints, open_snapshot


class WhatIfSnapshot(Snapshot):
    _carried_to: date | None = None
    _differs_from = date.max
    # Reruns ask for one base date after another, and each would otherwise fold from the first change.
    _latest: State | None = None

    @property
    def last_day(self) -> date | None:
        return self._carried_to or super().last_day

    def carry_prices(self, through: date) -> None:
        """Days up to then count as days of the book, on which nothing traded."""
        last_day = max(through, self.last_day or through)
        # Days past the last one are spared the checks of `close`, which say nothing of supposed prices.
        self._carried_to = date.min
        self.reach(through)
        self._carried_to = last_day

    def replay(self, inputs: Inputs, differs_from: date) -> None:
        self._differs_from, self._latest = differs_from, None
        super().replay(inputs, differs_from)

    def notices_added(self, visible_from: date) -> None:
        """The inputs have gained notices that wake from that day on."""
        folded = self._reached, self._latest and self._latest.day
        if any(day and visible_from <= day for day in folded):
            self.replay(self.inputs, min(visible_from, self._differs_from))

    def state_on(self, day: date | None) -> State:
        if day is None or day < self._differs_from:
            return super().state_on(day)
        latest, self._latest = self._latest, None
        if latest and latest.day and latest.day <= day:
            deque(fold(self.inputs, day, latest), maxlen=0)
        else:
            latest = super().state_on(day)
        self._latest = latest
        return checkpoints.loads(checkpoints.dumps(latest))


@contextmanager
def open_snapshots(db: Location, known_at: KnownAt) -> Iterator[tuple[WhatIfSnapshot, WhatIfSnapshot]]:
    """One for the actual history and one for the scenario, at one position."""
    with open_snapshot(db, known_at) as first, open_snapshot(db, first.position) as second:
        actual, scenario = (
            WhatIfSnapshot(one.journal, one.connection, one.position) for one in (first, second)
        )
        yield actual, scenario
