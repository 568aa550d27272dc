"""How long a query or a what-if may run."""

from time import monotonic

from ledger.refusals import Refusal


class OutOfTime(Refusal):
    """The work ran past its time limit. No part of its answer is shown, lest it pass for the whole."""


class TimeLimit:
    """A deadline, counted from now. With no `seconds` it never comes."""

    def __init__(self, seconds: float | None, work: str, remedy: str) -> None:
        self._seconds, self._work, self._remedy = seconds, work, remedy
        self._began = monotonic()

    def is_overdue(self) -> bool:
        return self._seconds is not None and monotonic() - self._began > self._seconds

    def check(self) -> None:
        if self.is_overdue():
            raise OutOfTime(f"The {self._work} was stopped after {self._seconds:g} s. {self._remedy}")
