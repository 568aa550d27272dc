"""Compliance queries: the named ones, and read-only SQL."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.compliance.adjustment_sizes import turnover
    from projections.compliance.concentration import sector_name
    from projections.compliance.context import LIST, QueryContext, listed
    from projections.compliance.limits import ROWS, Limits
    from projections.compliance.named import NAMED, REQUIRED, listing
    from projections.compliance.parameters import PARAMETERS, PERIODS, Given
    from projections.compliance.run_query import query, query_in, views
    from projections.compliance.sql import views_in
else:
    __getattr__, __dir__ = lazily(globals())
