"""The check of the published figures against a replay of the journal."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ledger.entries import Entry
from ledger.events import DayClosed, Event, LedgerForked, LossAccepted, Published
from ledger.formatting import counted
from ledger.journal import WriteTime
from ledger.market import VARIANTS
from ledger.refusals import Refusal
from projections.audit.findings import Check, failed
from projections.audit.resuming import Progress
from projections.fold import State, fold
from projections.views import BAD_DATA_ERRORS, Replay, ViewsCheck


class History:
    """What the journal has published and, if it `replays`, the fold's inputs as of its last close."""

    def __init__(self, *, replays: bool) -> None:
        self._replays = replays
        self.days: set[date] = set()
        self.figures = 0
        self.last: Entry | None = None
        self.last_close = 0
        self.replay = Replay()
        self.published: dict[date, list[tuple[int, Published]]] = {}
        self._since_close: list[tuple[int, Event]] = []
        self.unreplayable: int | None = None
        self.writes: list[WriteTime] = []
        self.notes: list[str] = []
        # The replay's, once it has run.
        self.state: State | None = None

    @property
    def position(self) -> int:
        return self.last.position if self.last else 0

    def add(self, entry: Entry) -> None:
        if not self.last or entry.stamp.recorded_at != self.last.stamp.recorded_at:
            self.writes.append(WriteTime(entry.position, entry.stamp.recorded_at))
        self.last, event = entry, entry.event
        if event.__class__ in (LossAccepted, LedgerForked):
            what = (
                "accepted a loss of events"
                if isinstance(event, LossAccepted)
                else "made this ledger as a fork"
            )
            self.notes.append(f"In event {entry.position}, {entry.stamp.actor} {what}.")
        if isinstance(event, DayClosed):
            self.last_close, self.figures = entry.position, self.figures + len(event.figures)
            self.days.add(event.date)
        if self._replays:
            self._keep(entry)

    def _keep(self, entry: Entry) -> None:
        event = entry.event
        # What follows the last close, such as a launch on a closed day, has no part in anything published.
        self._since_close.append((entry.position, event))
        if isinstance(event, DayClosed):
            self.published.setdefault(event.date, []).extend((entry.position, f) for f in event.figures)
            for position, earlier in self._since_close:
                try:
                    self.replay.add(position, earlier)
                except (Refusal, *BAD_DATA_ERRORS):
                    self.unreplayable = self.unreplayable or position
            self._since_close.clear()

    def still_needed(self) -> set[int]:
        """The positions of the notices that a replay from the last close on would read."""
        needed = self.replay.notices_after(max(self.days, default=date.min))
        return (
            needed | {position for position, _ in self._since_close} | {one.position for one in self.writes}
        )


def replayed_figures(history: History, views: ViewsCheck, earlier: Progress | None) -> list[Check]:
    closed = history.replay.reference_data.closed_through
    if history.unreplayable:
        return [
            Check(
                "figures", "failed", history.unreplayable, f"Event {history.unreplayable} cannot be replayed"
            )
        ]
    if closed is None:
        return [Check("figures", "ok", None, "no day is closed yet")]
    state = earlier.state if earlier and is_saved_state_usable(earlier, history) else None
    published = history.published
    if earlier and state:
        since = {day: [one for one in ones if one[0] > earlier.position] for day, ones in published.items()}
        published = {day: ones for day, ones in since.items() if ones}
        history.notes.append(f"The replay went on from its own state of {state.day}.")
    comparison = _FiguresCheck(published)
    try:
        inputs = history.replay.inputs()
        views.begin_days(inputs, history.last_close)
        history.state = state or State(inputs.first_day)
        for result in fold(inputs, closed, history.state):
            comparison.compare(result.day, (index.published() for index in result.indices))
            views.compare_day(result)
    except (Refusal, *BAD_DATA_ERRORS) as error:
        return [*comparison.failures(), Check("figures", "failed", None, f"The replay stops: {error}")]
    comparison.finish()
    if comparison.has_gap:
        # It becomes a fault if the index is published later, which a replay from here on would not see.
        history.state = None
    return comparison.failures() or [all_replayed(history, len(published), comparison.count)]


def all_replayed(history: History, days: int, figures: int) -> Check:
    what = f"{counted(figures * len(VARIANTS), 'level')} of {counted(days, 'day')}"
    return Check(
        "figures", "ok", history.last_close, f"{what}, to {max(history.days)}, replay to the last digit"
    )


def is_saved_state_usable(earlier: Progress, history: History) -> bool:
    """A closed day changes in one way only: an index may be launched on it later."""
    if not (earlier.state and earlier.state.day):
        return False
    known = {index.position for index in earlier.state.indices}
    launches = history.replay.reference_data.launches.values()
    return known == {one.position for one in launches if one.event.date <= earlier.state.day}


class _FiguresCheck:
    """Checks that each index is published as the replay gives it: once a day, and with no day left out."""

    def __init__(self, published: dict[date, list[tuple[int, Published]]]) -> None:
        self.count, self.has_gap = 0, False
        self._waiting = dict(published)
        self._last = {f.index: day for day in sorted(published) for _, f in published[day]}
        self._faults: list[tuple[int | None, str]] = []

    def compare(self, day: date, figures: Iterable[Published]) -> None:
        replayed = {one.index: one for one in figures}
        for position, published in self._waiting.pop(day, ()):
            if expected := replayed.pop(published.index, None):
                self.count += 1
                if published != expected:
                    self._differs(position, day, published, expected)
            else:
                self._stray(position, day, published)
        self.has_gap |= bool(replayed)
        self._faults += [
            (None, f"{name} was never published for {day}, though it was for later days")
            for name in replayed
            if day < self._last.get(name, date.min)
        ]

    def finish(self) -> None:
        for day, figures in self._waiting.items():
            for position, published in figures:
                self._stray(position, day, published)

    def _differs(self, position: int, day: date, published: Published, expected: Published) -> None:
        said, replayed = _labelled(published), _labelled(expected)
        what = next(label for label in said if said[label] != replayed[label])
        text = f"Event {position} published {published.index} on {day} with a {what} of {said[what]:f}"
        self._faults.append((position, f"{text}; the replay gives {replayed[what]:f}"))

    def _stray(self, position: int, day: date, published: Published) -> None:
        text = f"Event {position} published {published.index} on {day} a second time, or when it had no level"
        self._faults.append((position, text))

    def failures(self) -> list[Check]:
        return failed("figures", self._faults)


def _labelled(figures: Published) -> dict[str, Decimal]:
    """Each figure by its name in a sentence, the levels first."""
    return {
        **{f"{variant} level": getattr(figures.level, variant) for variant in VARIANTS},
        "market value": figures.market_value,
        "count of constituents": Decimal(figures.constituents),
        **{f"{variant} BMV": getattr(figures.bmv, variant) for variant in VARIANTS},
    }
