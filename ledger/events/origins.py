"""Facts about the ledger itself: its creation, its editions, and the files that were imported into it."""

import datetime as dt

from attrs import field, frozen

from ledger.events.base import Event

FORMAT = 2
# The edition of the calculation under which a new ledger starts.
EDITION = 2


@frozen(kw_only=True)
class LedgerCreated(Event):
    """The first event of every ledger. `made_up` marks a demo, the only ledger that may be replaced."""

    kind = "ledger_created"
    format: int
    made_up: bool = False


@frozen(kw_only=True)
class EditionAdopted(Event):
    """From here on days close under this edition of the calculation. Without any such event it is 1.

    `date` is the first such day, unless none was closed. `findings` say what the edition would have changed
    on the closed days, which stay as they are.
    """

    kind = "edition"
    edition: int
    release: str
    date: dt.date | None = None
    findings: tuple[str, ...] = ()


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
