"""The events of the journal. Importing the package registers every topic."""

from ledger.events import exchange, indices, notices, records, reviews
from ledger.events.base import TOPICS, Event

__all__ = ["TOPICS", "Event", "exchange", "indices", "notices", "records", "reviews"]
