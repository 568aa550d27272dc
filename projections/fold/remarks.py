"""What the fold says besides figures: its remarks, and its refusals."""

from datetime import date
from typing import Literal, NamedTuple

from ledger.refusals import Refusal
from projections.fold.steps import Cause, Step

RemarkKind = Literal["late", "replaced", "ignored", "assumed", "doubt", "warning"]


class Remark(NamedTuple):
    """Something that the figures alone would hide. A "warning" stops `close` until it is accepted.

    That needs evidence of a wrong input which would move a figure. Anything less is a "doubt".

    `detail` says what became of the `subject`, which is the kind and name of a notice, or empty.
    """

    kind: RemarkKind
    code: str
    position: int
    detail: str
    subject: str = ""
    applies_on: date | None = None
    # For a late notice, the first day that would have differed had it come in time.
    due: date | None = None

    @property
    def outcome(self) -> str:
        return f"{self.detail}; it applies on {self.applies_on}" if self.applies_on else self.detail

    @property
    def text(self) -> str:
        return f"{self.subject} {self.outcome}".lstrip()


class CannotApply(Refusal):
    """A day cannot be calculated. No reason can override this: the notice must be revised or withdrawn."""

    def __init__(self, day: date, problem: str, cause: Cause) -> None:
        super().__init__(day, problem, cause)
        self.day, self.problem, self.cause = day, problem, cause

    @property
    def is_of_a_notice(self) -> bool:
        return isinstance(self.cause, Step)

    def __str__(self) -> str:
        name = self.cause.reference
        remedy = f" Revise it, or run `indexledger record withdrawal --revises '{name}'`."
        text = f"{self.day}: {self.cause.kind} {name} cannot apply: {self.problem}."
        return text + remedy * self.is_of_a_notice


class BadCheckpoint(ValueError):
    """The JSON is not that of a state. A stock's history shows this only when it is first used."""
