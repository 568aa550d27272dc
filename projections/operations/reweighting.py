"""`reweight`: brings an index into line with a later weight file."""

from datetime import date

from attrs import evolve

from ledger.calendar import DAY
from ledger.entries import Draft
from ledger.events import IndexReweighted
from ledger.imports import Source, read_weights
from ledger.journal import Location
from ledger.refusals import Refusal
from projections.figures import levels_in
from projections.fold import Reweighting
from projections.operations.new_holdings import Launched, amount, follows_parent, priced, rehearse
from projections.rulebooks import Number
from projections.views import Snapshot, write_with


def reweight(
    db: Location,
    index: str,
    weights: Source,
    *,
    market_value: Number | None = None,
    skip_unpriced: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> Launched:
    """Takes a later weight file's holdings from the first open day after its date, with no jump."""
    sheet, value = read_weights(weights), amount("market-value", market_value)

    def attempt(snapshot: Snapshot) -> Launched:
        _check_reweighting(snapshot, index, sheet.date)
        notes = list(sheet.notes)
        event = IndexReweighted(
            index=index,
            date=sheet.date,
            weights=priced(snapshot, sheet, skip_unpriced, notes),
            market_value=value or levels_in(snapshot, index, "price", sheet.date, sheet.date)[0].market_value,
            scale_given=value is not None,
        )
        visible_from = max(sheet.date, snapshot.closed_through or date.min) + DAY
        reweights = [*snapshot.inputs.reweights, Reweighting(visible_from, snapshot.position + 1, event)]
        snapshot.replay(evolve(snapshot.inputs, reweights=reweights), visible_from)
        outcome = rehearse(snapshot, index, snapshot.calendar.next_or_same(visible_from), notes)
        if not dry_run:
            snapshot.append([Draft(event, sheet.file)], actor=actor, reason=reason)
        return outcome

    return write_with(db, attempt)


def _check_reweighting(snapshot: Snapshot, index: str, day: date) -> None:
    launch = snapshot.launch(index).event
    if follows_parent(launch.rulebook, day):
        raise Refusal(f"{index} takes its holdings from {launch.rulebook.parent}. Reweight that index.")
    if day < launch.date:
        raise Refusal(f"The file is of {day}, before {index}'s launch on {launch.date}. Give a later one.")
    snapshot.check_day(index, day)
    for earlier in snapshot.reference_data.reweights:
        if earlier.event.index == index and earlier.event.date >= day:
            raise Refusal(f"{index} is reweighted to {earlier.event.date} already. Give a later file.")
