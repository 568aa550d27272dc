"""How long a query may run, and how large its answer may grow."""

from collections.abc import Iterable
from time import monotonic
from typing import Any, TypeVar

from ledger.refusals import Refusal

Row = TypeVar("Row", bound=tuple[Any, ...])

SECONDS = 30
ROWS = 200_000


class OverLimit(Refusal):
    """A query ran too long or gave too much. No part of its answer is shown, lest it pass for the whole."""


class Limits:
    def __init__(self, seconds: float, rows: int) -> None:
        if not (seconds > 0 and rows > 0):
            raise Refusal("The limits on time and on rows must be above 0.")
        self.seconds, self.rows = seconds, rows
        self._deadline = monotonic() + seconds

    def is_overdue(self) -> bool:
        return monotonic() > self._deadline

    def check_time(self) -> None:
        if self.is_overdue():
            raise OverLimit(
                f"The query was stopped after {self.seconds:g} s. Narrow it by date, index or stock, "
                "or raise --time-limit."
            )

    def take(self, rows: Iterable[Row]) -> list[Row]:
        taken: list[Row] = []
        for row in rows:
            self.check_time()
            if len(taken) == self.rows:
                raise OverLimit(
                    f"The answer has more than {self.rows:,} rows. Narrow it by date, index or stock, "
                    "or raise --max-rows."
                )
            taken.append(row)
        return taken
