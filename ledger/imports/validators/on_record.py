"""What the validators ask about the ledger. The views answer, so that no import scans the journal."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ledger.calendar import Calendar
from ledger.events import CompanyFact, Notice, SizesRecorded

if TYPE_CHECKING:
    from ledger.prices import Prices


class Recorded(NamedTuple):
    """A notice in the journal. `revised_by` is the position of the one that revises or withdraws it."""

    position: int
    notice: Notice
    revised_by: int | None


class OnRecord(Protocol):
    """All that is on record up to one position of the journal."""

    @property
    def position(self) -> int: ...

    @property
    def calendar(self) -> Calendar: ...

    @property
    def closed_through(self) -> date | None: ...

    @property
    def price_days(self) -> Sequence[date]:
        """Every day that has prices for the fold, in order."""

    def prices_on(self, day: date) -> Prices | None:
        """That day's latest prices, corrections included."""

    def price_batches(self, day: date) -> list[Prices]:
        """That day's prices as they were recorded and corrected, oldest first."""

    def tax_rates(self) -> Mapping[date, Decimal]:
        """The latest rate recorded for each starting date."""

    def has_imported(self, sha256: str) -> bool:
        """Whether any event came from a file with this hash."""

    def codes(self) -> Collection[str]:
        """Stocks that have a listing or stand in a weight file."""

    def index_names(self) -> Collection[str]:
        """The built-in indices and all that were launched."""

    def notice(self, reference: str) -> Recorded | None:
        """The notice with that id, or at that `#POSITION`."""

    def notices(
        self, *, code: str | None = None, day: date | None = None, kinds: Collection[str] = ()
    ) -> list[Recorded]:
        """The notices that match, revised ones too, in journal order. `day` is the notice's own `date`."""

    def size_lists(self) -> list[SizesRecorded]:
        """The size classes of every list and weight file, in the order of recording."""

    def facts(self, kind: str) -> list[CompanyFact]:
        """The latest fact of that kind for each stock and date."""
