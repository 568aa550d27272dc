"""The real commands in processes of their own, which can be killed, starved of disk or run side by side."""

import multiprocessing
import os
import resource
import signal
import sqlite3
import time
from pathlib import Path
from typing import NamedTuple

import platformdirs
from click.testing import CliRunner

from ledger.commands.main import indexledger

NOBODY = 65534

# Forking a server that has imported all this saves most of a second a command.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        __name__,
        "pytest",
        "rich.table",
        "sqlite_utils",
        "projections.audit.verifying",
        "projections.operations.closing",
        "projections.operations.launching",
        "projections.operations.recording",
    ]
)


class Conditions(NamedTuple):
    # The process dies after so many seconds of CPU, which unlike the clock do not depend on the load.
    killed_after: float = 0
    # Or at that edge of a transaction, where each has one just before its commit and one just after.
    killed_at_edge: int = 0
    largest_file: int = 0
    cache: Path | None = None
    # Another ledger, on which the commands run first; then root, whom permissions do not bind, steps down.
    rehearsal: Path | None = None


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str
    seconds: float
    edges: int


class _Edges:
    def __init__(self, fatal):
        self.count, self._fatal, self._committing = 0, fatal, False

    def trace(self, statement):
        commits = statement.upper().startswith("COMMIT")
        for _ in range(self._committing + commits):
            self.count += 1
            if self.count == self._fatal:
                os.kill(os.getpid(), signal.SIGKILL)
        self._committing = commits

    def watch(self):
        connect = sqlite3.connect

        def traced(*arguments, **options):
            connection = connect(*arguments, **options)
            connection.set_trace_callback(self.trace)
            return connection

        sqlite3.connect = traced


def _serve(pipe, db, commands, conditions):
    edges = _Edges(conditions.killed_at_edge)
    edges.watch()
    if conditions.cache:
        platformdirs.user_cache_path = lambda *_, **__: conditions.cache
    if conditions.largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (conditions.largest_file,) * 2)
    if conditions.rehearsal and os.getuid() == 0:
        # This imports all that they need while its files can still be read.
        for words in commands:
            CliRunner().invoke(indexledger, [*words, "--db", str(conditions.rehearsal)])
        os.setuid(NOBODY)
    # Nothing handles this timer's signal, so it ends the process as abruptly as SIGKILL does.
    signal.setitimer(signal.ITIMER_PROF, conditions.killed_after)
    outcomes = []
    for words in commands:
        began = time.process_time()
        result = CliRunner().invoke(indexledger, [*words, "--db", db], catch_exceptions=False)
        seconds = time.process_time() - began
        outcomes.append(Outcome(result.exit_code, result.stdout, result.stderr, seconds, edges.count))
    signal.setitimer(signal.ITIMER_PROF, 0)
    pipe.send(outcomes)


class Job:
    """Commands that run one after another in a new process."""

    def __init__(self, db, *commands, **conditions):
        self._pipe, theirs = _CONTEXT.Pipe(duplex=False)
        commands = [[str(word) for word in words] for words in commands]
        self._process = _CONTEXT.Process(
            target=_serve, args=(theirs, str(db), commands, Conditions(**conditions)), daemon=True
        )
        self._process.start()
        theirs.close()

    def outcomes(self):
        """One for each command, or None if the process was killed. A traceback fails the test."""
        with self._pipe:
            try:
                outcomes = self._pipe.recv()
            except EOFError:
                outcomes = None
        self._process.join()
        assert self._process.exitcode in (0, -signal.SIGKILL, -signal.SIGPROF), self._process.exitcode
        return outcomes


def run(db, *words, **conditions):
    outcomes = Job(db, words, **conditions).outcomes()
    return outcomes and outcomes[0]
