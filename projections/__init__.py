"""What follows from the journal: levels, weights, reviews, audit and compliance."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.audit import explain, export_audit, export_daily, reconcile, restated_levels, verify
    from projections.compliance import query
    from projections.console import serve
    from projections.figures import adjustments, levels, weights
    from projections.intraday import live
    from projections.operations import close, import_files, launch, rebuild, record, reweight, upcoming
    from projections.reviews import review
else:
    __getattr__, __dir__ = lazily(globals())

__all__ = [
    "adjustments",
    "close",
    "explain",
    "export_audit",
    "export_daily",
    "import_files",
    "launch",
    "levels",
    "live",
    "query",
    "rebuild",
    "reconcile",
    "record",
    "restated_levels",
    "review",
    "reweight",
    "serve",
    "upcoming",
    "verify",
    "weights",
]
