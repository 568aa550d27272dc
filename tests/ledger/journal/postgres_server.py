"""A throwaway PostgreSQL server, from the programs that are installed on this system."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest


def _programs():
    """Debian keeps the server's programs off the PATH."""
    found = [*filter(None, [shutil.which("initdb")]), *Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL's `initdb` is not installed")
    return Path(found[0]).resolve().parent


@contextmanager
def running_postgres():
    """Gives a function from a database's name to its URL. The server listens on a socket file alone."""
    programs = _programs()
    # The server refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    # Not pytest's folder: a socket's path must be short, and that user must reach it.
    with tempfile.TemporaryDirectory(prefix="pg") as folder:

        def run(program, *arguments):
            command = [programs / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, cwd=folder, user=user, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        run("pg_ctl", "start", "--log=server.log", f"--options=-h '' -k {folder}")
        try:
            yield lambda name: f"postgresql://postgres@/{name}?host={folder}"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
