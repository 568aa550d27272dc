"""An index's figures as tables: its levels, its weights and its adjustments."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.figures.adjustment_table import AdjustmentRow, adjustments, adjustments_in
    from projections.figures.level_table import MarkedLevelRow, levels, levels_in, marked_levels, with_marks
    from projections.figures.spans import VARIANT_NAMES, checked_variant, is_nominal, open_day_notes
    from projections.figures.weight_table import WeightRow, sector_name, weights, weights_in, with_names
else:
    __getattr__, __dir__ = lazily(globals())
