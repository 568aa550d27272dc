"""What the user says about a file, where the file itself does not."""

import datetime as dt
from collections.abc import Mapping

from attrs import field, frozen

from ledger.cells import DateOrder, DecimalMark


@frozen(kw_only=True)
class Hints:
    """The reading options of `import`. `columns` maps our names to the file's; `defaults` fill in a list."""

    kind: str | None = None
    columns: Mapping[str, str] = field(factory=dict)
    encoding: str | None = None
    sheet: str | None = None
    dates: DateOrder = None
    decimal: DecimalMark = None
    code: str | None = None
    as_of: dt.date | None = None
    defaults: Mapping[str, str] = field(factory=dict)


NO_HINTS = Hints()
