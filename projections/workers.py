"""Where work that is shared out runs: on this machine's cores, any executor or a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from ledger.journal import Location, SQLiteStore, store_at
from ledger.refusals import Refusal

_CONNECT_SECONDS = 15


def check_workers(executor: Executor | None, scheduler: str | None, workers: int | None) -> None:
    if sum(given is not None for given in (executor, scheduler, workers)) > 1:
        raise Refusal("Give just one of an executor, --scheduler and --workers.")
    if workers is not None and workers < 1:
        raise Refusal(f"--workers is {workers}. Give 1 or more.")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def absolute(db: Location) -> str:
    """The ledger's full path or URL, for a worker with another folder and environment."""
    store = store_at(db)
    if isinstance(store, SQLiteStore):
        return os.path.abspath(os.path.expanduser(store.name))
    return os.fspath(db or os.environ["INDEXLEDGER_DB"])


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise Refusal("--scheduler needs Dask. Install index-ledger with its `cluster` extra.") from error
    connect: Any = Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Refusal(f"No Dask scheduler answers at {address}: {error}. Check the address.") from error
    with client:
        yield client.get_executor(pure=False)
