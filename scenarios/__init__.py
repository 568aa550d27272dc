"""What would have followed: what-ifs, sweeps and made-up markets."""

from typing import TYPE_CHECKING

from ledger.exports import lazily

if TYPE_CHECKING:
    from scenarios.markets.demonstration import demo
    from scenarios.whatifs.running import whatif
    from scenarios.whatifs.scenario import Scenario
    from scenarios.whatifs.sweeping import sweep
else:
    __getattr__ = lazily(
        __name__,
        {
            "markets.demonstration": "demo",
            "whatifs.running": "whatif",
            "whatifs.scenario": "Scenario",
            "whatifs.sweeping": "sweep",
        },
    )

__all__ = ["Scenario", "demo", "sweep", "whatif"]
