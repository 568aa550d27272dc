"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ledger.refusals import Refusal

SQLITE_MAGIC = b"SQLite format 3\0"


@contextmanager
def replacing(destination: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the destination's place once the block ends well. It never replaces a database."""
    path = Path(destination)
    try:
        if path.exists() and not path.is_file():
            # A pipe or a device cannot be swapped for another.
            with path.open("wb") as stream:
                yield stream
            return
        path = path.resolve()
        if _is_database(path):
            raise Refusal(f"{destination} is a database and will not be overwritten. Name another file.")
        with scratch_beside(path) as scratch:
            with scratch.open("xb") as file:
                if path.exists():
                    scratch.chmod(path.stat().st_mode)
                yield file
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(path)
            sync_folder(path.parent)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror or error
        raise Refusal(f"Cannot write {destination}: {cause}. Check the path and the disk.") from error


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """An unused name in the same folder, from which a rename is atomic. What is left there is removed."""
    scratch = path.with_name(f".indexledger-{os.urandom(8).hex()}.tmp")
    try:
        yield scratch
    finally:
        with suppress(OSError):
            scratch.unlink()


def sync_folder(folder: Path) -> None:
    """Makes a new name survive a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _is_database(path: Path) -> bool:
    if not path.exists():
        return False
    with path.open("rb") as file:
        return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
