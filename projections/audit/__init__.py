"""What an auditor asks: why this level, is it the provider's, what came late, and does it replay."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.audit.explain_day import explain, explain_in
    from projections.audit.explanation import (
        BmvFormula,
        DayRemark,
        EventRecord,
        ExplainedAdjustment,
        Explanation,
        MovePart,
        SectorPoints,
        StockPoints,
    )
    from projections.audit.explanation_text import explanation_as_text
    from projections.audit.exporting import Exported, export_audit, export_daily
    from projections.audit.reconciling import LevelGap, Reconciliation, WeightGap, reconcile
    from projections.audit.restating import RestatedRow, restated_levels
    from projections.audit.verifying import Check, Verification, verify
else:
    __getattr__, __dir__ = lazily(globals())
