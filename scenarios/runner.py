"""Runs the cases of a sweep in parallel: on any executor, a Dask cluster or local processes."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

from ledger.entries import Head
from ledger.formatting import the_rest
from ledger.journal import Location, open_journal, store_at
from ledger.refusals import NoLedger, Refusal, StoreUnavailable
from ledger.table import Table
from projections.views import repairing
from projections.workers import absolute, check_workers, cluster, cores

_NOTES_SHOWN = 20

# A case's summary row, and its notes.
Outcome = tuple[tuple[Any, ...], tuple[str, ...]]


class Workers(NamedTuple):
    """Where the cases run, and who is told how many are done."""

    executor: Executor | None = None
    scheduler: str | None = None
    processes: int | None = None
    progress: Callable[[int, int], None] = lambda done, of: None


def run_cases(
    db: Location,
    head: Head,
    run: Callable[..., Outcome],
    cases: Sequence[tuple[tuple[Any, ...], Any]],
    swept: Sequence[str],
    columns: Sequence[str],
    workers: Workers,
) -> Table[tuple[Any, ...]]:
    """A row for each case: its values of `swept`, then what `run(db, case, known_at=...)` gives."""
    executor, scheduler, processes, progress = workers
    check_workers(executor, scheduler, processes)
    in_worker = partial(_run, absolute(db), head, run)

    with ExitStack() as stack:
        executor = executor or stack.enter_context(
            cluster(scheduler) if scheduler else _processes(processes, len(cases))
        )
        futures = {executor.submit(in_worker, case): values for values, case in cases}
        for future in futures:
            stack.callback(future.cancel)
        progress(0, len(cases))
        for done, future in enumerate(as_completed(futures), 1):
            try:
                future.result()
            except Refusal as refusal:
                raise Refusal(f"{_label(swept, futures[future])}{refusal}") from refusal
            except BrokenExecutor as error:
                raise Refusal(
                    "A worker ended abruptly. Memory may be short: try fewer --workers. "
                    'In a script, call sweep under `if __name__ == "__main__":`.'
                ) from error
            progress(done, len(cases))
        results = [(values, *future.result()) for future, values in futures.items()]

    common = [note for note in results[0][2] if all(note in notes for _, _, notes in results)]
    own = [
        _label(swept, values) + note for values, _, notes in results for note in notes if note not in common
    ]
    more = the_rest(own, _NOTES_SHOWN, "... and {} more notes on single cases.")
    rows = [(*values, *summary) for values, summary, _ in results]
    return Table((*swept, *columns), rows, common + own[:_NOTES_SHOWN] + more)


@repairing
def _run(db: str, head: Head, run: Callable[..., Outcome], case: Any) -> Outcome:
    """One case, in a worker. `head` pins every case to the same events."""
    try:
        journal = open_journal(db)
    except NoLedger:
        raise StoreUnavailable(
            f"A worker cannot see the ledger at {store_at(db).name}. Put a copy at that path on "
            "every worker, or keep it in PostgreSQL."
        ) from None
    with journal:
        if journal.head().position < head.position or journal.head(head.position) != head:
            raise StoreUnavailable(f"A worker found another ledger at {journal.name}. Give all the same one.")
    return run(db, case, known_at=head.position)


def _label(swept: Sequence[str], values: tuple[Any, ...]) -> str:
    named = ", ".join(f"{field} = {value}" for field, value in zip(swept, values, strict=True))
    return f"With {named}: " if named else ""


def _processes(workers: int | None, cases: int) -> Executor:
    # A forked child would share the parent's database connections and locks.
    return ProcessPoolExecutor(min(workers or cores(), cases), get_context("spawn"))
