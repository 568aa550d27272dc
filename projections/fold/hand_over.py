"""Carries out a succession: the successor takes its predecessor's place, factors and notices still to come.

This module signals the joining and the leaving, and `membership.decide` then makes them.
"""

from collections.abc import Collection, Iterator
from datetime import date
from operator import attrgetter

from ledger.events import notices as n
from ledger.exact import ONE
from projections.fold import successions
from projections.fold.adjustment_days import Timing
from projections.fold.pre_open import PreOpen
from projections.fold.state import Departure, Index, State
from projections.fold.steps import Action, Step
from projections.fold.stock import CAP, Stock, Term
from projections.fold.terms import set_term

_EXITS = Action.LEAVE_FIRST_SECTION, Action.LEAVE_MOTHERS
# What a review decides ahead of time.
_DECISIONS = n.MembershipDecided | n.FactorSet | n.FreeFloatChanged


def note_departure(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Notes a delisting as it applies. A revision of one keeps the places that the company had."""
    state, notice = pre_open.state, step.notice
    assert isinstance(notice, n.Delisted)
    survivor = survivor_named(state, notice)
    held = {i.name: member for i in state.indices if (member := i.members.get(stock.code))}
    departure = Departure(
        step,
        size=(stock.shares or 0) * state.price(stock),
        places=dict.fromkeys(held, "member"),
        awaits=bool(notice.related and not survivor),
        removed_on=dict(stock.history.removed_on),
        included_on=dict(stock.history.included_on),
        waited_in=tuple(name for name, member in held.items() if not member.phase),
    )
    earlier = state.departures.get(stock.code) if stock.delisted else pre_open.undone.get(stock.code)
    if earlier:
        departure = earlier._replace(step=step, awaits=departure.awaits, stays=True)
    recent = {code: one for code, one in state.departures.items() if one.step.due > pre_open.forgotten}
    state.departures = recent | {stock.code: departure}


def survivor_named(state: State, delisting: n.Delisted) -> Stock | None:
    """The company that the delisting names, if that one is listed already and so survives a merger."""
    code = delisting.related
    if code is None or code == delisting.code or code not in state.slots:
        return None
    named = state.stock(code)
    is_listed = (named.listed or state.price(named)) and not named.delisted
    return named if is_listed and named not in successions.successors_of(state, delisting) else None


def addressee(pre_open: PreOpen, step: Step) -> Stock | None:
    """The stock that a step applies to: its notice's own or that one's successor, if there is either."""
    stock = pre_open.state.stock(step.notice.code)
    if not (stock.delisted or stock.former_until) or not pre_open.edition.successor_takes_over:
        return stock
    is_former = _is_of_former_company(stock, step)
    if (is_former or stock.delisted) and (heir := _listed_heir(pre_open.state, step)):
        return heir
    if not is_former or isinstance(step.subject, n.DividendNotice):
        return stock
    if not (step.follows or isinstance(step.notice, n.Delisted) or pre_open.is_due_by_first_day(step)):
        text = f"changes nothing: it is about the company that was delisted on {stock.former_until}"
        pre_open.remark("ignored", stock.code, step, text)
    return None


def designated_by(pre_open: PreOpen, position: int, notice: n.Designated) -> list[Stock]:
    """The companies that a designation is on: its own if that still has the code, and its heir."""
    stock = pre_open.state.stock(notice.code)
    if not (stock.delisted or stock.former_until) or not pre_open.edition.successor_takes_over:
        return [stock]
    step = Step(Action.NONE, position, notice, Timing.ON_DATE, notice.date, notice.date)
    is_former = _is_of_former_company(stock, step)
    heir = _listed_heir(pre_open.state, step) if is_former or stock.delisted else None
    return [*([] if is_former else [stock]), *([heir] if heir else [])]


def _is_of_former_company(stock: Stock, step: Step) -> bool:
    notice = step.standing.notice if step.standing and isinstance(step.notice, n.Listed) else step.subject
    if not (stock.former_until and stock.listed):
        return False
    if isinstance(notice, n.Delisted):
        return notice.date <= stock.listed
    # A step of a transition may be dated long after the company for which it was announced has gone.
    was_announced = isinstance(notice, _DECISIONS) and (notice.announced or date.max) <= stock.former_until
    return was_announced or notice.date < stock.listed


def _listed_heir(state: State, step: Step) -> Stock | None:
    """The company that has by now taken over the step, through however many successions."""
    notice, found = step.subject, None
    departure = state.departures.get(notice.code)
    if departure is None or not _passes_on(step, departure):
        return None
    while (heir := successions.heir_of(state, departure.notice.code)) and successions.has_listed(heir):
        found, later = heir, state.departures.get(heir.code)
        if not (heir.delisted and later and later.notice.date > departure.notice.date):
            break
        departure = later
    if found and step.action is Action.REMOVE_DESIGNATED:
        # It has not taken over an alert that was lifted before it listed.
        return found if step.position in found.designations or found.is_lifted(notice) else None
    return found


def _passes_on(step: Step, departure: Departure) -> bool:
    notice = step.subject
    if isinstance(notice, n.FreeFloatChanged):
        # The successor's listing gives its own FFW, in place of any that its predecessor had by then.
        # A revision to an earlier date still takes back what had passed on.
        return (
            max(notice.date, step.standing.notice.date if step.standing else date.min)
            >= departure.notice.date
        )
    return step.action in _EXITS or isinstance(notice, _DECISIONS | n.DesignatedOnAlert | n.DesignationLifted)


def terms_left_by(stock: Stock) -> dict[str, tuple[Term, ...]]:
    """A delisted company's factors, each with its earlier values, and any FFW set since its delisting."""
    history = stock.history.terms
    left = {}
    for name, value in ({name: ONE for name in history if name.startswith(CAP)} | stock.factors).items():
        terms = history.get(name, ())
        if terms and terms[-1].value == value:
            left[name] = terms
        elif value != ONE:
            left[name] = (Term(date.min, 0, value),)
    if ffw := tuple(term for term in history.get("ffw", ()) if term.dated >= (stock.delisted or date.max)):
        left["ffw"] = ffw
    return left


def admit_successors(pre_open: PreOpen) -> None:
    """Hands over to each successor that has listed, on that day or as soon as the link is known."""
    state = pre_open.state
    for code, successor in _not_handed_over(state, pre_open.listings):
        # This settles it on the first day, so that it cannot depend on which indices there are to ask.
        main = successions.main_predecessor(state, successor)
        if not successions.has_listed(successor):
            continue
        departure = state.departures[code]
        state.departures[code] = _handed_over(departure, successor, pre_open.day)
        cause = pre_open.listings.get(successor.code, departure.step)
        joined = [
            i
            for i in state.indices
            if i.takes_successors and not i.ended and successions.joins(state, i, successor)
        ]
        if successor.delisted:
            _pass_places_on(state, successor, joined)
        else:
            for index in joined:
                if successor.history.removed_on.get(index.name, date.min) < (successor.listed or date.max):
                    index.awaited[successor.code] = (code,)
            pre_open.signal(successor, cause, Action.SUCCEED)
        if main == code:
            holders = [index for index in state.indices if successor.code in index.members]
            _inherit_factors(pre_open, departure, successor, cause, joined + holders)
            _inherit_alerts(state.stocks[code], successor)


def _pass_places_on(state: State, successor: Stock, joined: list[Index]) -> None:
    """For a successor that was itself delisted before the link was known. It hands over again."""
    departure = state.departures.get(successor.code)
    if departure is None:
        return
    state.departures[successor.code] = departure._replace(succeeded_by=(), handed_over=date.max)
    for index in joined:
        was_put_out = departure.removed_on.get(index.name, date.min) >= (successor.listed or date.max)
        if not (was_put_out or index.name in departure.places):
            successions.set_place(state, index, successor.code, "member")


def _handed_over(departure: Departure, successor: Stock, day: date) -> Departure:
    return departure._replace(succeeded_by=(*departure.succeeded_by, successor.code), handed_over=day)


def _not_handed_over(state: State, listed_today: Collection[str] = ()) -> Iterator[tuple[str, Stock]]:
    """The earliest delisting first, so that one pass goes down a chain of successors."""
    # A revised listing date can turn the survivor of a merger into a successor.
    linked = [
        (code, one)
        for code, one in state.departures.items()
        if one.awaits or code in state.named_by or (listed_today and one.notice.related in listed_today)
    ]
    for code, departure in sorted(linked, key=lambda item: item[1].notice.date):
        for successor in successions.successors_of(state, departure.notice):
            if successor.code not in state.departures[code].succeeded_by:
                yield code, successor


def _inherit_factors(
    pre_open: PreOpen, departure: Departure, successor: Stock, cause: Step, joined: list[Index]
) -> None:
    state = pre_open.state
    for name, terms in _terms_left(pre_open, departure).items():
        index = state.index(name.removeprefix(CAP)) if name.startswith(CAP) else None
        if index and departure.places.get(index.name) == "member" and not _is_among(index, joined):
            # The predecessor leaves for good, and with it the ratio that it had.
            if later := [term for term in terms if term.dated > departure.notice.date]:
                _take_over_term(pre_open, successor, cause, name, (Term(date.min, 0, ONE), *later))
        elif name != "transition" or terms[-1].value:
            # A transition factor of 0 is an exit, and no factor to take over.
            _take_over_term(pre_open, successor, cause, name, terms)
    for step in pre_open.signals.get(departure.notice.code, ()):
        if step.action is Action.REMOVE_PHASED_OUT:
            # A factor of 0 has applied in this pre-open, ahead of the delisting.
            pre_open.signal(successor, step, step.action)


def _inherit_alerts(predecessor: Stock, successor: Stock) -> None:
    if predecessor.lifted and predecessor.lifted >= (successor.listed or date.max):
        # Had the hand-over been in time, this lifting would have gone to the successor.
        successor.lifted = max(predecessor.lifted, successor.lifted or date.min)
        for kind, through in list(predecessor.lifted_through.items()):
            successor.lift(kind, through)
    for position, (notice, is_effective) in list(predecessor.designations.items()):
        if isinstance(notice, n.DesignatedOnAlert) and not (is_effective or successor.is_lifted(notice)):
            successor.designations[position] = predecessor.designations[position]


def take_over_cap_ratio(pre_open: PreOpen, index: Index, successor: Stock, dated: date) -> None:
    """For a successor that has taken over since that date, and gets its place by a file or an inclusion."""
    state, name = pre_open.state, CAP + index.name
    departure = state.departures.get(successions.main_predecessor(state, successor) or "")
    has_taken_over = departure and successor.code in departure.succeeded_by and departure.handed_over > dated
    if departure and has_taken_over and (terms := _terms_left(pre_open, departure).get(name)):
        _take_over_term(pre_open, successor, departure.step, name, terms)


def _terms_left(pre_open: PreOpen, departure: Departure) -> dict[str, tuple[Term, ...]]:
    left = departure.terms
    if left is None:
        left = terms_left_by(pre_open.state.stocks[departure.notice.code])
    # A revision on the day of the hand-over has gone to the successor, ahead of what it revises.
    standing = {
        name: tuple(term for term in terms if term.position not in pre_open.revised_terms)
        for name, terms in left.items()
    }
    return {name: terms for name, terms in standing.items() if terms}


def _take_over_term(
    pre_open: PreOpen, successor: Stock, cause: Step, name: str, terms: tuple[Term, ...]
) -> None:
    own = successor.history.terms.get(name, (Term(date.min, 0, successor.term(name)),))
    merged = sorted((*(own[:1] if name == "ffw" else ()), *terms, *own[1:]), key=attrgetter("dated"))
    successor.history.terms[name] = tuple(merged)
    since = max(merged[-1].in_files_from or merged[-1].dated, successor.listed or date.max)
    set_term(pre_open, successor, cause, name, merged[-1].value, since)
    if name == "transition" and successor.transition and (signals := pre_open.signals.get(successor.code)):
        # A late factor of 0 has reached the successor today, ahead of the later one that overrules it.
        signals[:] = (step for step in signals if step.action is not Action.REMOVE_PHASED_OUT)


def _is_among(index: Index | None, indices: list[Index]) -> bool:
    """Whether the index, or the one from which it takes its members, is one of these."""
    return index in indices or bool(index and index.follows_parent and _is_among(index.parent, indices))


def release_predecessors(pre_open: PreOpen) -> None:
    """Signals the exit of each delisted member that no longer waits for a successor."""
    state = pre_open.state
    for code, departure in [item for item in state.departures.items() if item[1].stays]:
        stock = state.stocks[code]
        holders = [i for i in state.indices if stock.delisted and code in i.members and i.takes_successors]
        is_awaiting = successions.is_awaiting(state, departure, pre_open.day)
        lapsed = departure.lapsed if is_awaiting else pre_open.day
        state.departures[code] = departure._replace(stays=is_awaiting or bool(holders), lapsed=lapsed)
        if not all(successions.stays_in(state, index, code, pre_open.day) for index in holders):
            listed = (
                pre_open.listings.get(s.code) for s in successions.successors_of(state, departure.notice)
            )
            timing = Timing.SUCCESSOR_LISTS if departure.succeeded_by else Timing.NO_SUCCESSOR
            cause = next(filter(None, listed), departure.step._replace(timing=timing, late_from=None))
            pre_open.signal(stock, cause, Action.REMOVE_DELISTED)


def mark_edition_1_successions_done(state: State) -> None:
    """Takes the successions that were complete under the first edition as it left them."""
    for code, successor in _not_handed_over(state):
        departure = state.departures[code]
        if successions.has_listed(successor):
            state.departures[code] = _handed_over(departure, successor, successor.listed or date.min)
    for index in state.indices:
        index.awaited.clear()
