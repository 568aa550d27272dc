"""`reweight`: brings an index into line with a later weight file."""

from datetime import date
from decimal import Decimal
from typing import Unpack

from attrs import evolve

from ledger.calendar import DAY
from ledger.entries import Draft
from ledger.events import IndexReweighted
from ledger.exact import UNROUNDED, total
from ledger.imports import Hints, ReadingOptions, Source, read_weights
from ledger.journal import Location
from ledger.refusals import Refusal
from projections.dates import reading_dates
from projections.figures import levels_in
from projections.fold import Reweighting
from projections.notes import warning
from projections.operations.file_sectors import sector_changes_by
from projections.operations.new_edition import record_drafts
from projections.operations.new_holdings import (
    Launched,
    amount,
    check_closed_days,
    corrected_closes,
    follows_parent,
    priced,
    rehearse,
)
from projections.rulebooks import Number
from projections.views import Snapshot, holdings_on, prices_used, write_with


@reading_dates
def reweight(
    db: Location,
    index: str,
    weights: Source,
    *,
    market_value: Number | None = None,
    skip_unpriced: bool = False,
    replace: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Launched:
    """Takes a later weight file's holdings from the first open day after its date, with no jump.

    `replace` takes the place of the index's last reweighting, if no day of that has been published.
    """
    sheet, value = read_weights(weights, Hints.given(**reading)), amount("market-value", market_value)

    def attempt(snapshot: Snapshot) -> Launched:
        replaced = _check_reweighting(snapshot, index, sheet.date, replace)
        notes, position = list(sheet.notes), snapshot.position + 1
        rows = priced(snapshot, sheet, skip_unpriced, notes)
        others = [one for one in snapshot.inputs.reweights if one != replaced]
        changed = replaced.visible_from if replaced else date.max
        snapshot.replay(evolve(snapshot.inputs, reweights=others), min(changed, sheet.date))
        snapshot.check_day(index, sheet.date)
        event = IndexReweighted(
            index=index,
            date=sheet.date,
            weights=rows,
            market_value=value or _own_value(snapshot, index, sheet.date),
            scale_given=value is not None,
            replaces=replaced.position if replaced else None,
        )
        closed = snapshot.closed_through if snapshot.reference_data.is_published(index, position) else None
        first = max(sheet.date, closed or date.min) + DAY
        reweights = [*others, Reweighting(first, position, event)]
        snapshot.replay(evolve(snapshot.inputs, reweights=reweights), min(changed, first))
        first_day = snapshot.calendar.next_or_same(first)
        notes += _on_frozen_indices(snapshot, index, sheet.date, first_day)
        outcome = rehearse(snapshot, index, first_day, notes)
        check_closed_days(snapshot, first)
        changes, on_sectors = sector_changes_by(snapshot, sheet, first_day, replaced)
        drafts = [Draft(one, sheet.file) for one in (event, *changes)]
        _, on_edition = record_drafts(snapshot, drafts, dry_run, actor, reason)
        return outcome._replace(notes=(*outcome.notes, *on_sectors, *on_edition))

    return write_with(db, attempt)


def _check_reweighting(snapshot: Snapshot, index: str, day: date, replace: bool) -> Reweighting | None:
    """Refuses a file that cannot apply. Returns the reweighting that it replaces, if any."""
    launch = snapshot.launch(index).event
    if follows_parent(launch.rulebook, day):
        raise Refusal(f"{index} takes its holdings from {launch.rulebook.parent}. Reweight that index.")
    if launch.rulebook.selection or launch.rulebook.has_factors or launch.rulebook.weighting == "parent":
        own = "its own reviews" if launch.rulebook.selection else "its adjustment factors"
        source = launch.rulebook.parent if launch.rulebook.weighting == "parent" else own
        raise Refusal(f"{index} takes its holdings from {source}, so no weight file applies to it.")
    if day < launch.date:
        raise Refusal(f"The file is of {day}, before {index}'s launch on {launch.date}. Give a later one.")
    snapshot.check_business_day(day)
    earlier = [one for one in snapshot.reference_data.reweights() if one.event.index == index]
    is_open = bool(earlier) and not snapshot.reference_data.has_applied(
        earlier[-1].position, earlier[-1].visible_from, snapshot.position + 1
    )
    if replace and not is_open:
        cause = (
            f"a day of its reweighting to {earlier[-1].event.date} is published"
            if earlier
            else "it has no reweighting"
        )
        raise Refusal(f"There is nothing to replace in {index}: {cause}. Leave out --replace.")
    replaced = earlier.pop() if replace else None
    if earlier and earlier[-1].event.date >= day:
        remedy = ", or add --replace" * (is_open and not replace)
        raise Refusal(
            f"{index} is reweighted to {earlier[-1].event.date} already. Give a later file{remedy}."
        )
    return replaced


def _on_frozen_indices(snapshot: Snapshot, index: str, day: date, first_day: date) -> list[str]:
    """A warning on each index that followed this one on the file's date, but not on its first day."""
    rulebooks = (launch.event.rulebook for launch in snapshot.launches.values())
    return [
        warning(
            f"the file does not reach {one.name}, which was frozen after {one.frozen_after} and keeps its "
            "holdings. To change them, reweight that index with a later file."
        )
        for one in rulebooks
        if one.parent == index and one.frozen_after and day <= one.frozen_after < first_day
    ]


def _own_value(snapshot: Snapshot, index: str, day: date) -> Decimal:
    """The ledger's market value on that day, at the closes as corrected since."""
    value = levels_in(snapshot, index, "price", day, day)[0].market_value
    used, held = prices_used(snapshot, day), holdings_on(snapshot, index, day)
    errors = (
        UNROUNDED.multiply(held[code].index_shares, UNROUNDED.subtract(close, used.price(code)))
        for code, close in corrected_closes(snapshot, used).items()
        if code in held
    )
    return total([value, *errors])
