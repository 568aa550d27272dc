"""Gathering all the faults of some input, so that one run reports them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ledger.imports.readers import limits
from ledger.refusals import SHOWN, BadInput, Problem


class Faults:
    """The problems found so far. All are counted, but only the first few of each column are kept."""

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

    def refuse_if_any(self) -> None:
        if self.count:
            files = {file: at for at, file in enumerate(dict.fromkeys(p.file for p in self._kept))}
            raise BadInput(sorted(self._kept, key=lambda p: (files[p.file], p.line or 0)), self.count)


def unreadable(file: str, cause: str, remedy: str, line: int | None = None) -> BadInput:
    """A fault that ends the reading of a file."""
    return BadInput([Problem(cause, remedy, file, line)])


def check_cell_count(file: str, cells: int) -> None:
    if cells > limits.CELLS:
        raise unreadable(file, f"the table has more than {limits.CELLS:,} cells", "Split it")


@contextmanager
def library_errors(file: str, what: str, remedy: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into a refusal."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, BadInput):
        raise
    # A panic in polars or calamine is no Exception.
    except BaseException as error:
        first_line = str(error).partition("\n")[0][:120]
        raise unreadable(file, f"{what} cannot be read ({first_line})", remedy) from None
