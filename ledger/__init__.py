"""What was recorded: events, the journal, the calendar and users' files."""

from typing import TYPE_CHECKING

from ledger.exports import lazily

if TYPE_CHECKING:
    from ledger.history import head, log, logged_prices
    from ledger.refusals import BadInput, Refusal
    from ledger.safekeeping import backup, export_events, init
    from ledger.table import Table
else:
    __getattr__ = lazily(
        __name__,
        {
            "history": "head log logged_prices",
            "refusals": "BadInput Refusal",
            "safekeeping": "backup export_events init",
            "table": "Table",
        },
    )

__all__ = ["BadInput", "Refusal", "Table", "backup", "export_events", "head", "init", "log", "logged_prices"]
