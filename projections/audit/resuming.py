"""The auditor's own file, from which `verify --resume` goes on."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import zstandard

from ledger.atomic_files import replacing
from ledger.entries import Head
from ledger.events.notices import NOTICE_KINDS
from ledger.journal import Unread
from ledger.refusals import Refusal
from ledger.signatures import FilePath
from projections.fold import BadCheckpoint, State, from_json, to_json
from projections.views import BAD_DATA_ERRORS, VERSION

_FORMAT = "index-ledger verify 1"


class Progress(NamedTuple):
    """The head at the last check, and the replay's state then. Another release's state is of no use: None."""

    head: Head
    state: State | None
    # The positions of the notices that have to be read again.
    needed: set[int]
    # The `RowDigest` up to the head.
    digest: str

    @property
    def position(self) -> int:
        return self.head.position

    def folded_notices(self, but_for: Iterable[int]) -> Unread:
        """The notices that the state holds already."""
        topics = {cls.topic for cls in NOTICE_KINDS.values()}
        return Unread(topics, self.position, self.needed.union(but_for), self.digest)


def read_progress(file: FilePath) -> Progress | None:
    """None if there is no such file yet."""
    try:
        heading, _, packed = Path(file).read_bytes().partition(b"\n")
        said = json.loads(heading)
        if said["format"] != _FORMAT or not said["position"] >= 1:
            raise ValueError(said["format"])
        state = from_json(zstandard.decompress(packed)) if packed and said["code"] == VERSION else None
        head = Head(int(said["position"]), str(said["hash"]))
        return Progress(head, state, set(said.get("needed", ())), str(said.get("digest")))
    except FileNotFoundError:
        return None
    except OSError as error:
        raise Refusal(f"Cannot read {file}: {error.strerror}. Check the path.") from error
    except (*BAD_DATA_ERRORS, BadCheckpoint, RecursionError, zstandard.ZstdError) as error:
        raise Refusal(f"{file} is damaged, or is not from `verify --resume`. Name a new file.") from error


def write_progress(file: FilePath, progress: Progress) -> None:
    head, state, needed, digest = progress
    said = {"format": _FORMAT, "code": VERSION, **head._asdict(), "digest": digest, "needed": sorted(needed)}
    heading = json.dumps(said)
    packed = zstandard.ZstdCompressor(1, write_checksum=True).compress(to_json(state)) if state else b""
    with replacing(file) as stream:
        stream.write(f"{heading}\n".encode() + packed)
