"""The reviews on record, and a preview of any other."""

from attrs import astuple, fields

from ledger.events.reviews import Decision, ReviewRecorded
from ledger.refusals import Refusal, UnknownName
from ledger.table import Table
from projections.console.grids import Grid
from projections.console.screens import Page, Route
from projections.console.visits import Visit
from projections.reviews.proposing import FFW, propose
from projections.reviews.reviewing import recorded_reviews

_RECORDED = "review period base_date announced effective joiners leavers notices position"


def all_reviews(visit: Visit) -> Page:
    """The form previews a review on all that is known; it records nothing."""
    name, period, code = visit.get("review"), visit.get("period"), visit.get("code")
    grids, problem = [], ""
    if name and period:
        try:
            review = propose(visit.book, name, period)
            visit.note(*review.notes)
            if code:
                grids.append(Grid("steps", f"{code}, step by step", review.explain(code)))
            grids += [
                Grid(
                    "decisions",
                    f"Preview of {name}, {period}",
                    review,
                    hidden=_blank_columns(review),
                    links={"decision": lambda row: visit.here({"code": row["code"]})},
                ),
                Grid(
                    "trades",
                    "Trades",
                    trades := review.trades(visit.get("fund") or None),
                    hidden=_blank_columns(trades),
                ),
            ]
        except Refusal as refusal:
            problem = str(refusal)
    rows = [_recorded_row(position, event) for position, event in recorded_reviews(visit.book)]
    recorded = Grid(
        "reviews",
        "On record",
        Table(_RECORDED.split(), rows[::-1]),
        "No review is recorded. `indexledger review INDEX YEAR --record` records one.",
        links={"review": lambda row: visit.link("/review", position=row["position"])},
    )
    launched = (launch.event.rulebook for launch in visit.book.launches.values())
    names = [*(rulebook.name for rulebook in launched if rulebook.review), FFW]
    return Page("reviews.html", "Reviews", [*grids, recorded], problem, names=names, day=visit.last_day())


def one_review(visit: Visit) -> Page:
    position = visit.number("position")
    event = dict(recorded_reviews(visit.book)).get(position or 0)
    if event is None:
        raise UnknownName(f"No review is known at position {position}.")
    decisions = Table([field.name for field in fields(Decision)], map(astuple, event.decisions))
    grid = Grid("decisions", "Decisions", decisions, hidden=_blank_columns(decisions), length=50)
    return Page(
        "review.html", f"Review of {event.review}, {event.period}", [grid], event=event, position=position
    )


def _recorded_row(position: int, event: ReviewRecorded) -> tuple[object, ...]:
    decided = [one.decision for one in event.decisions]
    dates = event.base_date, event.announced, event.date
    return (
        event.review,
        event.period,
        *dates,
        decided.count("add"),
        decided.count("remove"),
        event.notices,
        position,
    )


def _blank_columns(table: Table[tuple[object, ...]]) -> list[str]:
    """Each kind of review fills only some."""
    return [name for at, name in enumerate(table.columns) if all(row[at] is None for row in table)]


routes = [Route("/reviews", all_reviews, "Reviews"), Route("/review", one_review, "Reviews")]
