"""A large text file that stays on disk, and is read a block at a time."""

import codecs
import re
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from ledger.imports.readers.faults import unreadable

# A smaller file is held whole, which spares reading it twice.
ON_DISK_BYTES = 2**28
BLOCK_BYTES = 2**22

# A first line that starts with a word or a number, and so is no JSON, page, archive or UTF-16.
_PLAIN_START = re.compile(rb'(?!PK\x03|PAR1)(?:\xef\xbb\xbf)?+"?[\w#\x80-\xff].*\n')
_START_BYTES = 2**16


class Tail(NamedTuple):
    """What follows a file's first lines. `blocks` has each block's size and checksum, as it was hashed."""

    path: Path
    start: bytes
    offset: int
    blocks: list[tuple[int, int]]
    last_byte: bytes

    def read(self) -> Iterator[bytes]:
        """The same bytes that were hashed, or a refusal."""
        yield self.start
        try:
            with self.path.open("rb") as stream:
                stream.seek(self.offset)
                for size, checksum in self.blocks:
                    if crc32(block := stream.read(size)) != checksum:
                        cause = "the file changed while it was being read"
                        raise unreadable(self.path.name, cause, "Let its writer finish, and try again")
                    yield block
        except OSError as error:
            raise unreadable(self.path.name, str(error.strerror).lower(), "Try again") from None


class Scanned(NamedTuple):
    head: bytes
    tail: Tail
    sha256: str


def scanned(path: Path) -> Scanned | None:
    """The file's first lines, its tail and its hash. None unless it is large, and plain lines of UTF-8."""
    if not path.is_file() or path.stat().st_size <= ON_DISK_BYTES:
        return None
    digest, decoder, blocks = sha256(), codecs.getincrementaldecoder("utf-8")(), []
    with path.open("rb") as stream:
        first = last = block = stream.read(BLOCK_BYTES)
        start = first[:_START_BYTES]
        if not _PLAIN_START.match(start) or b"\0" in start or b"\x1b" in start:
            return None
        try:
            while block:
                if len(block) == BLOCK_BYTES and b"\n" not in block:
                    return None
                digest.update(block)
                blocks.append((len(block), crc32(block)))
                if decoder.getstate()[0] or not block.isascii():
                    decoder.decode(block)
                last, block = block, stream.read(BLOCK_BYTES)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return None
    if last.endswith(b"\x1a"):
        return None
    end = first.rindex(b"\n") + 1
    tail = Tail(path.absolute(), first[end:], len(first), blocks[1:], last[-1:])
    return Scanned(first[:end], tail, digest.hexdigest())
