"""Facts about the ledger itself: its creation, and the files that were imported into it."""

from attrs import field, frozen

from ledger.events.base import Event

FORMAT = 1


@frozen(kw_only=True)
class LedgerCreated(Event):
    """The first event of every ledger. `made_up` marks a demo, the only ledger that may be replaced."""

    kind = "ledger_created"
    format: int
    made_up: bool = False


@frozen(kw_only=True)
class FileImported(Event):
    """How a file was read: the rows disregarded, by cause, and what was assumed."""

    kind = "import"
    content: str
    layout: str
    encoding: str
    recorded: int
    disregarded: dict[str, int] = field(factory=dict, hash=False)
    assumptions: tuple[str, ...] = ()
