"""The entries of one write, in a quarter of the memory that a list of them would take."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from struct import unpack

from ledger.entries import Entry
from ledger.journal.mapper import HASH_SIZE


class PackedEntries:
    """Pages of entries. Each has its hashes joined, and its bodies compressed."""

    def __init__(self, pages: Iterable[Sequence[Entry]]) -> None:
        # Not at the top, as the commands that only read stored figures do without it.
        from zstandard import ZstdCompressor, ZstdDecompressor

        compress, self._decompress = ZstdCompressor(-1).compress, ZstdDecompressor().decompress
        self._pages = []
        for page in pages:
            positions, hashes, *shared, bodies = zip(*page, strict=True)
            # A copy gives back the room that was set aside for the worst case.
            packed = bytearray(compress(b"\n".join(bodies)))
            self._pages.append((range(positions[0], positions[-1] + 1), b"".join(hashes), shared, packed))

    def __len__(self) -> int:
        return sum(len(page[0]) for page in self._pages)

    def __iter__(self) -> Iterator[Entry]:
        return chain.from_iterable(self.pages())

    def pages(self) -> Iterator[list[Entry]]:
        for positions, joined, shared, packed in self._pages:
            hashes, bodies = unpack(f"{HASH_SIZE}s" * len(positions), joined), self._decompress(packed)
            fields = zip(positions, hashes, *shared, bodies.split(b"\n"), strict=True)
            # Three times as quick as calling `Entry`.
            yield list(map(tuple.__new__, repeat(Entry), fields))
