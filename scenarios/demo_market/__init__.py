"""Made-up markets."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from scenarios.demo_market.demonstration import DEMO_DB, demo
    from scenarios.demo_market.guided_tour import tour
else:
    __getattr__, __dir__ = lazily(globals())
