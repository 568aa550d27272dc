"""What every table of an index's figures needs: its variant, its span of days, and its notes."""

import datetime as dt

from ledger.calendar import DAY
from ledger.formatting import the_rest
from ledger.market import VARIANTS, Variant
from ledger.refusals import Refusal, UnknownName
from projections.notes import warning
from projections.views import (
    LOSS_REMEDY,
    Snapshot,
    remarks_of,
)

_NOTES_SHOWN = 5
VARIANT_NAMES = {"price": "price return", "total": "total return", "net": "net total return"}


def checked_variant(name: str) -> Variant:
    if name not in VARIANTS:
        raise UnknownName.among("variant", name, VARIANTS, "Give price, total or net.")
    return name


def open_day_notes(snapshot: Snapshot, through: dt.date) -> list[str]:
    """What would stop `close` on the provisional days that an answer rests on; and any loss of events."""
    first_open = snapshot.closed_through and snapshot.closed_through + DAY
    found = remarks_of(snapshot, ["warning"], first_open, through)
    texts = [f"{day}: {remark.text}." for day, remark in found[:_NOTES_SHOWN]]
    texts += the_rest(found, _NOTES_SHOWN, "{} more; see `indexledger close --dry-run`.")
    if snapshot.fault and snapshot.fault.day <= through:
        texts.append(f"there are no figures from {snapshot.fault}")
    if snapshot.loss:
        texts.insert(0, f"this answer may not be what was published. {snapshot.loss}. {LOSS_REMEDY}")
    return list(map(warning, texts))


def notes_through(snapshot: Snapshot, index: str, through: dt.date) -> list[str]:
    return open_day_notes(snapshot, through) + _scale_notes(snapshot, index)


def span_of(
    snapshot: Snapshot, index: str, start: dt.date | None, end: dt.date | None, *, ahead: bool
) -> tuple[dt.date, dt.date]:
    launched = snapshot.launch(index).event.date
    if start and end and start > end:
        raise Refusal(f"The first date, {start}, is after the last, {end}. Swap them.")
    last = end if ahead and end else min(end or dt.date.max, snapshot.last_day or launched)
    snapshot.reach(last)
    return start or launched, last


def is_nominal(snapshot: Snapshot, index: str) -> bool:
    """Whether the index's holdings are implied from weight files that gave no market value."""
    launch = snapshot.launch(index).event
    if launch.rulebook.weighting == "parent" and launch.rulebook.parent:
        return is_nominal(snapshot, launch.rulebook.parent)
    reweights = snapshot.reference_data.reweights()
    scaled = any(one.event.scale_given for one in reweights if one.event.index == index)
    return not scaled and getattr(launch, "market_value", 1) is None


def _scale_notes(snapshot: Snapshot, index: str) -> list[str]:
    if snapshot.rulebook(index).has_factors:
        return [f"In {index} the index shares are the adjustment factors, and the BMV is the divisor."]
    if not is_nominal(snapshot, index):
        return []
    from projections.fold import NOMINAL_VALUE  # not at the top: `levels` does without the fold

    return [
        f"Holdings are implied from a weight file, in a nominal scale ({NOMINAL_VALUE:,} yen at "
        "launch): levels and weights hold, but shares and yen are not the provider's."
    ]
