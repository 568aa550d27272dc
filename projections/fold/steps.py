"""What a notice has the fold do on a day, and the agenda on which that waits."""

from collections.abc import Iterator
from datetime import date
from enum import IntEnum, auto
from typing import NamedTuple

from ledger.events import Notice, reference
from projections.fold.adjustment_days import Timing
from projections.fold.inputs import ScheduledNotice


class Action(IntEnum):
    """The order within a day, whatever the order of recording."""

    # A stock must exist before anything can happen to it.
    LIST = auto()
    # Step 1. Splits come first, as all other counts and prices of the day are in new shares.
    SPLIT = auto()
    # Step 2. These make the reference price theoretical, which step 3 then uses.
    ALLOT = auto()
    SPIN_OFF = auto()
    # Step 3. Shares and factors, at the reference price.
    CHANGE_SHARES = auto()
    CHANGE_TERM = auto()
    LIFT = auto()
    DELIST = auto()
    # Step 4. Membership. Ways in come before ways out, so that a way out prevails.
    SUCCEED = auto()
    WAIT = auto()
    ENTER = auto()
    SECOND_HALF = auto()
    SURVIVE = auto()
    INCLUDE = auto()
    REMOVE = auto()
    LEAVE_FIRST_SECTION = auto()
    LEAVE_MOTHERS = auto()
    REMOVE_PHASED_OUT = auto()
    REMOVE_DESIGNATED = auto()
    REMOVE_DELISTED = auto()
    RECLASSIFY = auto()
    # Dividends come last, as they go only to those who are still members.
    CREDIT_DIVIDEND = auto()
    MINOR_ADJUSTMENT = auto()


class Step(NamedTuple):
    """`timing` leads from `anchor` to the adjustment day; `due` is that day had the notice been in time."""

    action: Action
    position: int
    notice: Notice
    timing: Timing
    anchor: date
    due: date
    # The first possible day, where the notice came too late.
    late_from: date | None = None
    # The notice that this one revises, where that has applied and stands.
    standing: ScheduledNotice | None = None
    # It follows from a notice that has applied, as an entry follows from a listing.
    follows: bool = False

    @property
    def kind(self) -> str:
        return self.notice.kind

    @property
    def reference(self) -> str:
        return reference(self.notice, self.position)

    @property
    def rule(self) -> str:
        return str(self.timing)


class Ruling(NamedTuple):
    """A cause that is no notice: a launch, a reweighting or the rulebook itself."""

    kind: str
    position: int
    rule: str
    late_from: date | None = None

    @property
    def reference(self) -> str:
        return f"#{self.position}"


Cause = Step | Ruling


class Agenda:
    """Steps by day, and within a day by the position of the notice that can still take them back."""

    def __init__(self) -> None:
        self._days: dict[date, dict[int, list[Step]]] = {}

    def put(self, day: date, step: Step, owner: int | None = None) -> None:
        steps = self._days.get(day)
        if steps is None:
            steps = self._days[day] = {}
        steps.setdefault(step.position if owner is None else owner, []).append(step)

    def pop(self, day: date) -> list[Step]:
        return [step for steps in self._days.pop(day, {}).values() for step in steps]

    def of(self, owner: int) -> list[tuple[date, Step]]:
        return [(day, step) for day, steps in self._days.items() for step in steps.get(owner, ())]

    def drop(self, owner: int) -> None:
        for steps in self._days.values():
            steps.pop(owner, None)

    def __iter__(self) -> Iterator[tuple[date, int, Step]]:
        for day, owners in self._days.items():
            for owner, steps in owners.items():
                for step in steps:
                    yield day, owner, step
