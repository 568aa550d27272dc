"""What was recorded: events, the journal, the calendar and users' files."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from ledger.journal import backup, export_events, head, init, log, logged_prices
    from ledger.refusals import BadInput, Refusal
    from ledger.table import Table
else:
    __getattr__, __dir__ = lazily(globals())

__all__ = ["BadInput", "Refusal", "Table", "backup", "export_events", "head", "init", "log", "logged_prices"]
