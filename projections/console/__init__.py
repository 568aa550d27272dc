"""The web console: read-only pages over the ledger."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.console.charts import AMBER, BLUE, GREY, LAYOUT, Chart, line, over_time
    from projections.console.context import PageContext
    from projections.console.grids import Grid, newest_first
    from projections.console.routes import Page, Route
    from projections.console.serving import serve
else:
    __getattr__, __dir__ = lazily(globals())
