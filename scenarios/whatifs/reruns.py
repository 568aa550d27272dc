"""Reviews decided anew, on the scenario's own history and under its settings."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.calendar import DAY
from ledger.events import ReviewRecorded
from ledger.events import notices as n
from ledger.formatting import some
from ledger.refusals import BadInput, Problem, Refusal
from ledger.time_limit import OutOfTime
from projections import reviews
from projections.fold import CannotApply
from projections.rulebooks import unknown_key
from projections.views import Snapshot
from scenarios.whatifs.changes import RULE_KEYS, Rerun, Rules
from scenarios.whatifs.notices import ScenarioNotices


class _Planned(NamedTuple):
    """A review to decide. `month` orders them: its effective day if it is recorded, else its YYYY-MM."""

    month: str
    rerun: Rerun
    position: int = 0
    recorded: ReviewRecorded | None = None


class Reruns:
    """The reviews that a scenario decides anew.

    A review's notices say only what changes, so once one is rerun, all later ones of its index are.
    """

    def __init__(self, snapshot: Snapshot, notices: ScenarioNotices, end: date) -> None:
        self._snapshot, self._notices, self._end = snapshot, notices, end
        self._settings: dict[str, tuple[Rules, Mapping[str, str]]] = {}
        self._plan: list[_Planned] = []
        # What the scenario itself drops or alters must not come back with a rerun.
        self._overruled: set[str | None] = set()
        # By index: the day from which the fold sets its cap ratios, in place of its reviews.
        self.capped_from: dict[str, date] = {}
        self.notes: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._plan)

    @cached_property
    def _recorded(self) -> list[tuple[int, ReviewRecorded]]:
        return list(reviews.recorded_reviews(self._snapshot))

    def recorded(self, review: str, since: date | None) -> list[tuple[int, ReviewRecorded]]:
        """The recorded reviews that take effect from `since` to the what-if's last day."""
        first = since or date.min
        return [(at, e) for at, e in self._recorded if e.review == review and first <= e.date <= self._end]

    def checked(self, rules: Rules) -> dict[str, str]:
        """The review's figures among the rules. It refuses those that the index's review does not take."""
        figures = reviews.periodic_figures(self._snapshot, rules.index_name or "")
        problems = [unknown_key(key, [*RULE_KEYS, *figures]) for key in rules.review if key not in figures]
        if rules.index_name == reviews.FFW and rules.rulebook:
            problems.append(Problem("The FFW review has no rulebook", f"Use {', '.join(figures)}"))
        texts = {key: text for key, text in rules.review.items() if key in figures}
        reviews.read_settings(texts, figures, rules.place, problems)
        return dict(rules.review)

    def under(self, rules: Rules, settings: Mapping[str, str]) -> None:
        """Lays settings over the index's reviews that take effect once the rules have begun."""
        if rules.index_name:
            self._settings[rules.index_name] = rules, settings

    def plan(self, asked: list[Rerun]) -> None:
        """Settles which reviews are to be decided, and drops the recorded notices of those."""
        self._overruled = {one.notice.id for one in self._notices.dropped.values()}
        # By review: the first month of those that are rerun, and the place that asks for it.
        starts: dict[str, tuple[str, str]] = {}
        for review, (rules, settings) in self._settings.items():
            if settings and (recorded := self.recorded(review, rules.since)):
                starts[review] = str(min(event.date for _, event in recorded)), rules.place
            elif rules.review and all(rerun.review != review for rerun in asked):
                self.notes.append(
                    f"{rules.place}: no review of {review} is recorded for these days, so "
                    f"{', '.join(rules.review)} changes nothing. Add a [[review]] to run one."
                )
        for rerun in {(one.review, one.period): one for one in asked}.values():
            same = [e.date for _, e in self._recorded if (e.review, e.period) == (rerun.review, rerun.period)]
            month = str(min(same)) if same else self._month(rerun)
            starts[rerun.review] = min((month, rerun.place), starts.get(rerun.review, (month, rerun.place)))
            if not same:
                self._plan.append(_Planned(month, rerun))
            elif min(same) > self._end:
                self._too_late(rerun, min(same))
        for review, (month, place) in starts.items():
            for position, event in self.recorded(review, None):
                if str(event.date) >= month:
                    rerun = Rerun(place, review, event.period)
                    self._plan.append(_Planned(str(event.date), rerun, position, event))
                    for offset in range(event.notices):
                        self._notices.drop(position + 1 + offset)
        self._plan.sort(key=lambda planned: (planned.month, planned.position))

    def _month(self, rerun: Rerun) -> str:
        month = reviews.periodic_figures(self._snapshot, rerun.review).get("effective_month", "")
        return rerun.period if "-" in rerun.period else f"{rerun.period}-{month:0>2}"

    def run(self) -> None:
        """Decides the planned reviews in order, and adds their notices to the scenario's."""
        for planned in self._plan:
            review = self._decide(planned)
            event = review.event
            if event.date > self._end:
                self._too_late(planned.rerun, event.date)
                continue
            # One that was recorded late stays as late.
            late = event.settings.get("late")
            closed = date.fromisoformat(late) - DAY if late else None
            scheduled = [
                self._notices.add(notice, closed) for notice in review.notices if self._stands(notice)
            ]
            self._snapshot.notices_added(min((one.visible_from for one in scheduled), default=date.max))
            self.notes += _report(review, planned.recorded)

    def _decide(self, planned: _Planned) -> "reviews.Review":
        place, review, period = planned.rerun
        recorded = planned.recorded
        # Its own edition, so that the scenario alone makes the difference.
        given = recorded.settings | {"edition": str(recorded.edition)} if recorded else {}
        rules, settings = self._settings.get(review, (None, {}))
        since = str(rules.since) if rules and rules.since else ""
        try:
            if planned.month >= since[: len(planned.month)]:
                # A cap revision between reviews has no other figure.
                only_cap = review != reviews.FFW and reviews.named_day(period)
                given |= {key: text for key, text in settings.items() if key == "cap" or not only_cap}
            return reviews.propose(self._snapshot, review, period, given)
        except (CannotApply, OutOfTime):
            raise
        except BadInput as bad:
            raise BadInput([problem._replace(file=place) for problem in bad.problems]) from bad
        except Refusal as refusal:
            raise Refusal(f"{place}: the {review} review of {period} cannot run. {refusal}") from refusal

    def _stands(self, notice: n.Notice) -> bool:
        if isinstance(notice, n.CapRatioSet) and notice.date >= self.capped_from.get(notice.index, date.max):
            return False
        return notice.id not in self._overruled

    def _too_late(self, rerun: Rerun, effective: date) -> None:
        self.notes.append(f"{rerun.place} takes effect after the last day. Add `until = {effective}`.")


def _report(review: "reviews.Review", recorded: ReviewRecorded | None) -> list[str]:
    event = review.event
    name = f"The {event.review} review of {event.period}, effective {event.date}"
    warnings = [f"{name}: {warning}" for warning in review.warnings]
    if recorded is None:
        moved = [(word, [row.code for row in review if row.decision == word]) for word in ("add", "remove")]
        said = " and ".join(f"{word}s {some(codes) if codes else 'none'}" for word, codes in moved)
        return [f"{name}, is run: it {said}.", *warnings]
    before = {one.code: one for one in recorded.decisions}
    alike = [
        one for one in event.decisions if one.code in before and before[one.code].decision == one.decision
    ]
    decided, factors = (
        len(event.decisions) - len(alike),
        sum(before[one.code].factor != one.factor for one in alike),
    )
    return [f"{name}, is rerun: {decided:,} other decisions and {factors:,} other factors.", *warnings]
