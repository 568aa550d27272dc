"""What becomes of each verdict by the effective day, in the words that its reason ends with."""

from collections.abc import Iterator, Mapping

from ledger.formatting import some
from projections.fold import Action
from projections.reviews.fates import Fate
from projections.reviews.review_data import ReviewData
from projections.reviews.review_notices import ReviewNotices
from projections.reviews.verdicts import Verdict


def overtaken(
    data: ReviewData, verdicts: Mapping[str, Verdict], planned: ReviewNotices
) -> Iterator[tuple[str, Verdict]]:
    """The verdicts on stocks that left, joined or merged after the base date, with that in their reasons."""
    endings = dict.fromkeys(planned.joiners, "it joins before then by a notice of its own, which stands")
    lost = []
    for code, verdict in verdicts.items():
        if verdict.decision == "out":
            continue
        fate = data.fates.of(code)
        if code in planned.blocked:
            loss: str | None = f"it does not join, having been {planned.blocked[code]}"
        else:
            loss = _exit(data, code, fate) if verdict.decision in ("keep", "shrink") else None
        if fate.merged_into:
            ending = (
                f"it is taken over by {fate.merged_into}, which goes by the decision on its main predecessor"
            )
            endings[code] = f"{loss}; {ending}" if loss else ending
        elif text := loss or _succession(data, verdict, fate):
            endings[code] = text
        if loss and not (fate.merged_into and planned.has_place(fate.merged_into)):
            lost.append(code)
    if lost:
        data.warn(
            f"{len(lost):,} of the stocks to be held are gone or designated by the effective day, and "
            f"none takes their place: {some(lost)}"
        )
    for code, text in endings.items():
        yield code, verdicts[code]._replace(reason=verdicts[code].reason + f"; {text}")


def _exit(data: ReviewData, code: str, fate: Fate) -> str | None:
    """How a member leaves the index before the effective day, if no successor holds its place."""
    step = data.departures.get(fate.stock.code if fate.is_successor else code)
    if fate.successor and not data.edition.review_goes_by_company:
        return None
    index = data.ahead.index(data.review)
    if fate.is_successor and index and fate.stock.code in index.members:
        return None
    if step is None:
        return f"its successor, {fate.successor}, does not join" if fate.is_successor and index else None
    # The step of the effective day itself is the review's to decide.
    if step.action is Action.REMOVE_PHASED_OUT and step.notice.date >= data.timetable.effective:
        return None
    who = f"its successor, {fate.stock.code}," if fate.is_successor else "it"
    return f"{who} leaves before then by its {step.kind} of {step.notice.date}"


def _succession(data: ReviewData, verdict: Verdict, fate: Fate) -> str | None:
    if fate.successor is None:
        is_void = fate.delisted and verdict.decision == "change" and data.edition.review_goes_by_company
        return f"nothing is recorded, as it was delisted on {fate.delisted}" if is_void else None
    if fate.awaited and verdict.decision == "remove":
        return f"the removal cancels the entry of its successor, {fate.awaited}"
    passes = f"the decision passes to its successor, {fate.successor}"
    if fate.awaited:
        passes += (
            f", which lists on {fate.listing.date}" if fate.listing else ", once its listing is on record"
        )
    return passes
