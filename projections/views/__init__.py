"""The views: disposable SQLite tables beside the journal, rebuilt whenever they are missing or stale."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.views.catalog import Catalog, day_of
    from projections.views.documented import DOCUMENTED, figure
    from projections.views.file import discard
    from projections.views.indexing import Indexer, Progress, figure_cells, index_entries, iso, progress
    from projections.views.reference_data import Replay
    from projections.views.rows import DayPrices, Row, Rows, Source
    from projections.views.schema import changed_definitions
    from projections.views.snapshot import Snapshot, open_snapshot, repairing, write_with
    from projections.views.sync import stored_through
    from projections.views.wording import TIMING_WORDS
else:
    __getattr__, __dir__ = lazily(globals())
