"""What-ifs: the journal with changes laid over it."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from scenarios.whatifs.charts import level_lines
    from scenarios.whatifs.comparison import (
        BmvRow,
        DifferenceRow,
        MoveComparisonRow,
        SummaryRow,
        WeightChangeRow,
    )
    from scenarios.whatifs.running import comparing, whatif
    from scenarios.whatifs.scenario import Scenario, examples
    from scenarios.whatifs.sweeping import sweep
else:
    __getattr__, __dir__ = lazily(globals())
