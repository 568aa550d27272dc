"""What would have followed: what-ifs, sweeps and made-up markets."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from scenarios.demo_market import demo
    from scenarios.whatifs import Scenario, sweep, whatif
else:
    __getattr__, __dir__ = lazily(globals())

__all__ = ["Scenario", "demo", "sweep", "whatif"]
