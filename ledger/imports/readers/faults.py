"""Gathering all the faults of some input, so that one run reports them."""

from collections import Counter

from ledger.refusals import SHOWN, BadInput, Problem


class Faults:
    """Counts every problem, and keeps enough of each column's to show the first of the whole input."""

    def __init__(self) -> None:
        self.count = 0
        self._kept: list[Problem] = []
        self._seen: Counter[tuple[str | None, str | None]] = Counter()

    def add(self, problem: Problem) -> None:
        self.count += 1
        self._seen[problem.file, problem.column] += 1
        if self._seen[problem.file, problem.column] <= SHOWN:
            self._kept.append(problem)

    def absorb(self, refusal: BadInput) -> None:
        for problem in refusal.problems:
            self.add(problem)
        self.count += refusal.count - len(refusal.problems)

    def copy(self) -> "Faults":
        other = Faults()
        other.absorb(BadInput(self._kept, self.count))
        return other

    def refuse_if_any(self) -> None:
        if self.count:
            files = {file: at for at, file in enumerate(dict.fromkeys(p.file for p in self._kept))}
            raise BadInput(sorted(self._kept, key=lambda p: (files[p.file], p.line or 0)), self.count)


def unreadable(file: str, cause: str, remedy: str, line: int | None = None) -> BadInput:
    """A fault that ends the reading of a file."""
    return BadInput([Problem(cause, remedy, file, line)])
