"""Which review an index has. Its rulebook decides, never its name."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ledger.calendar import Calendar
from ledger.events import Rulebook
from ledger.refusals import Refusal, UnknownName
from projections.fold import Edition
from projections.reviews import free_float_review, jpx_nikkei_review, mothers_core_review, topix_review
from projections.reviews.pro_forma import cap_alone
from projections.reviews.review_data import ReviewData
from projections.reviews.settings import FFW, Settings
from projections.reviews.timetable import Timetable, extraordinary, quarterly, yearly
from projections.reviews.verdicts import Outcome
from projections.rulebooks import BUILT_IN, FREE_FLOAT_REVIEW, JPX_NIKKEI_400, MOTHERS_CORE, QUARTERLY, TOPIX
from projections.views import Snapshot


class Procedure(NamedTuple):
    """One kind of review: its rules, its dates, its default figures, and the other settings that it takes."""

    decide: Callable[[ReviewData], Outcome]
    timetable: Callable[[Calendar, str, Settings], Timetable]
    figures: Mapping[str, str]
    options: tuple[str, ...] = ()


def periodic_procedure(rulebook: Rulebook | None) -> Procedure | None:
    """The periodic review that a rulebook calls for, if any; with no rulebook, that of the FFW."""
    if rulebook is None:
        return Procedure(
            free_float_review.decide, quarterly, FREE_FLOAT_REVIEW, ("low_liquidity", "weights_of")
        )
    # A figure that the launch did not record is the built-in one.
    own = rulebook.review
    if rulebook.membership == "section":
        return Procedure(
            topix_review.decide, yearly, TOPIX.review | own, ("transition", "released", "exclude")
        )
    if rulebook.leaves_after_mothers:
        return Procedure(mothers_core_review.decide, yearly, MOTHERS_CORE.review | own, ("admit", "exclude"))
    if "shortlist" in own:
        return Procedure(
            jpx_nikkei_review.decide, yearly, JPX_NIKKEI_400.review | own, ("initial", "exclude")
        )
    return None


def choose(snapshot: Snapshot, index: str, *, is_extraordinary: bool) -> tuple[Rulebook | None, Procedure]:
    """The index's rulebook and the review to run, or a refusal that says which reviews there are."""
    known = _rulebooks(snapshot)
    reviews = [name for name in known if periodic_procedure(known[name])]
    if index not in known:
        raise UnknownName.among("review", index, reviews, f"Give one of {', '.join(reviews)}.")
    rulebook, periodic = known[index], periodic_procedure(known[index])
    if is_extraordinary and rulebook and rulebook.cap:
        return rulebook, Procedure(cap_alone, extraordinary, {})
    if periodic is None:
        parent = rulebook and rulebook.parent
        remedy = f"It follows {parent}" if parent else "Record inclusions and removals"
        raise Refusal(f"{index} has no review of its own. {remedy}; the reviews are {', '.join(reviews)}.")
    if not is_extraordinary:
        return rulebook, periodic
    if rulebook:
        raise Refusal(f"A date asks for a cap revision, and {index} has no cap. Give a year.")
    return None, periodic._replace(timetable=extraordinary, options=("codes", *periodic.options))


def periodic_figures(snapshot: Snapshot, index: str) -> Mapping[str, str]:
    """The figures of an index's periodic review, or none if it has no such review."""
    known = _rulebooks(snapshot)
    return procedure.figures if index in known and (procedure := periodic_procedure(known[index])) else {}


def figures_lacking(edition: Edition) -> set[str]:
    """The figures of rules that the edition does not have. Left unset, each of them has no effect."""
    is_in_force = {
        "report_months": edition.report_takes_months,
        "average_months": edition.ranks_by_average_value,
        "new_listing_months": edition.new_listing_takes_mean_turnover,
        "entry_factor": edition.addition_takes_liquidity_factor,
        "entry_lifted_from": edition.addition_takes_liquidity_factor,
    }
    return {figure for figure, has in is_in_force.items() if not has}


def cap_months(rulebook: Rulebook) -> tuple[int, ...]:
    """The months in which to set a cap with no review on record: that of a capping review, else quarterly."""
    procedure = periodic_procedure(rulebook)
    return (int(procedure.figures["effective_month"]),) if procedure and rulebook.cap else QUARTERLY


def _rulebooks(snapshot: Snapshot) -> dict[str, Rulebook | None]:
    return {**BUILT_IN, **{name: one.event.rulebook for name, one in snapshot.launches.items()}, FFW: None}
