"""How long a what-if may run."""

from collections.abc import Callable
from time import monotonic

from ledger.refusals import Refusal


class OutOfTime(Refusal):
    """A what-if ran past its time limit."""


def watch(seconds: float | None) -> Callable[[], None]:
    """A function that refuses once so many seconds have passed."""
    began = monotonic()

    def check() -> None:
        if seconds is not None and monotonic() - began > seconds:
            raise OutOfTime(f"The what-if was stopped after {seconds:g} s. Let its changes begin later.")

    return check
