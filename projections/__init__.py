"""What follows from the journal: levels, weights, reviews, audit and compliance."""

from typing import TYPE_CHECKING

from ledger.exports import lazily

if TYPE_CHECKING:
    from projections.audit.explaining import explain
    from projections.audit.exporting import export_audit, export_daily
    from projections.audit.reconciling import reconcile
    from projections.audit.restating import restated_levels
    from projections.audit.verifying import verify
    from projections.compliance.querying import query
    from projections.console.serving import serve
    from projections.figures import adjustments, levels, weights
    from projections.intraday import live
    from projections.publishing.closing import close, rebuild
    from projections.publishing.launches import launch, reweight
    from projections.recording import import_files, record
    from projections.reviews.reviewing import review
    from projections.timing import upcoming
else:
    __getattr__ = lazily(
        __name__,
        {
            "audit.explaining": "explain",
            "audit.exporting": "export_audit export_daily",
            "audit.reconciling": "reconcile",
            "audit.restating": "restated_levels",
            "audit.verifying": "verify",
            "compliance.querying": "query",
            "console.serving": "serve",
            "figures": "adjustments levels weights",
            "intraday": "live",
            "publishing.closing": "close rebuild",
            "publishing.launches": "launch reweight",
            "recording": "import_files record",
            "reviews.reviewing": "review",
            "timing": "upcoming",
        },
    )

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
