"""Lays a scenario's changes over a snapshot, which from then on shows what would have followed."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from typing import Any

from attrs import evolve

from ledger.events import notices as n
from ledger.market import Variant
from projections import reviews
from projections.fold import FILTERS, Inputs, Launching, RuleChange
from projections.rulebooks import QUARTERLY
from projections.views import Snapshot
from scenarios.whatifs import rules as rule
from scenarios.whatifs.changes import Changes, Rules, Shock, suggestion
from scenarios.whatifs.notices import ScenarioNotices
from scenarios.whatifs.price_changes import PriceChanges
from scenarios.whatifs.prices import Repricing
from scenarios.whatifs.reruns import Reruns

_WITHOUT_EFFECT = ("title", "beat_seconds")


class Overlay:
    """A scenario on its way into `snapshot`, beside `actual`. `check` may stop the fold before any day."""

    def __init__(
        self,
        actual: Snapshot,
        snapshot: Snapshot,
        index: str,
        variant: Variant,
        end: date,
        check: Callable[[], None],
    ) -> None:
        self._actual, self._snapshot, self._end, self._check = actual, snapshot, end, check
        self._inputs: Inputs = snapshot.recorded_inputs()
        self._followed = _with_parents(actual, index)
        self._repricing = Repricing(self._inputs.prices)
        self._rule_changes: list[RuleChange] = []
        self._rules_from = date.max
        # Most notices are of dividends, on which a price index rests only if it ranks by them.
        by_yield = any("dividend_yield" in one.event.rulebook.measures for one in actual.launches.values())
        self.notices = ScenarioNotices(snapshot, with_dividends=variant != "price" or by_yield)
        self._reruns = Reruns(snapshot, self.notices, end)
        self.shocks: list[tuple[Shock, list[str]]] = []
        # The day on which the scenario changes the index's base value, and by what factor.
        self.rebased: tuple[date, Fraction] | None = None
        self.notes: list[str] = []

    def lay(self, changes: Changes, start: date) -> None:
        """Lays the changes over the snapshot. With nothing to change, the fold still runs, from `start`."""
        self.notices.apply(changes)
        for rules in changes.rules:
            self._change_rules(rules)
        prices = PriceChanges(self._actual, self.notices, self._repricing, self._so_far)
        prices.make(changes.shocks, self._actual.launch(self._followed[0]).event.date, self._end)
        self.shocks = prices.shocks
        self.notes += prices.notes
        self._reruns.plan(changes.reruns)
        first = self._differs_from()
        self._replay(start if first == date.max and not self._reruns else first)
        self._reruns.run()
        self.notes += self.notices.notes + self._reruns.notes

    def _differs_from(self) -> date:
        return min(
            [self._rules_from, *self._repricing.days, *(one.visible_from for one in self.notices.changed)]
        )

    def _so_far(self) -> Snapshot:
        """The scenario, with the changes that have been made by now."""
        self._replay(self._differs_from())
        return self._snapshot

    def _replay(self, differs_from: date) -> None:
        inputs = evolve(
            self._inputs,
            notices=self.notices.stream(),
            prices=self._repricing.prices,
            rescaled=self._repricing.rescaled,
            rule_changes=self._rule_changes,
            check=self._check,
        )
        self._snapshot.replay(inputs, differs_from)

    def _change_rules(self, rules: Rules) -> None:
        if rules.index_name is not None:
            known = [*self._actual.launches, reviews.FFW]
            if rules.index_name not in known:
                remedy = suggestion(rules.index_name, known, f"Use one of {', '.join(known)}")
                raise rule.refusal(rules, f"The ledger has no index {rules.index_name!r}", remedy)
            settings = self._reruns.checked(rules)
            if rules.index_name not in (*self._followed, reviews.FFW):
                return self.notes.append(f"[rules.{rules.index_name}] has no bearing on {self._followed[0]}.")
            if rules.rulebook:
                settings |= self._change_rulebook(rules, rules.index_name)
            self._reruns.under(rules, settings)
        self._inputs, reaches = rule.with_dividend_rules(self._inputs, rules)
        self._rules_from = min(self._rules_from, reaches)
        return None

    def _change_rulebook(self, rules: Rules, name: str) -> dict[str, str]:
        """Amends the index's rulebook. Returns the settings that are for its reviews to carry out."""
        position, launch = self._actual.launch(name)
        settings: dict[str, Any] = dict(rules.rulebook)
        day = self._actual.calendar.next_or_same(rule.first_own_day(launch, rules.since))
        self.notes += [
            f"{name}'s `{key}` moves no daily figure." for key in _WITHOUT_EFFECT if key in settings
        ]
        changes_cap = settings.keys() & {"cap", "cap_months", "sector_cap"} and not launch.rulebook.selection
        by_review = self._change_cap(rules, name, settings, day) if changes_cap else {}
        rulebook = rule.amended_rulebook(launch, rules, settings)

        mirrors = launch.date <= (rulebook.frozen_after or date.min)
        from_launch = not mirrors and (rules.since or date.min) <= launch.date
        if mirrors and (rules.since or date.min) < day:
            self.notes.append(f"{name} is the same as {rulebook.parent} until its own rules begin, on {day}.")
        if from_launch:
            new = Launching(position, rule.relaunched(launch, rulebook))
            launches = [new if one.position == position else one for one in self._inputs.launches]
            self._inputs = evolve(self._inputs, launches=launches)
        # The fold filters only an index that follows a parent.
        filters = settings.keys() & FILTERS if rulebook.membership != "filter" else set()
        if filters or not from_launch:
            self._rule_changes.append(
                RuleChange(day, rulebook, frozenset(filters if from_launch else settings))
            )
        if name == self._followed[0] and not from_launch:
            self.rebased = day, Fraction(rulebook.base_value) / Fraction(launch.rulebook.base_value)
        self._rules_from = min(self._rules_from, launch.date if from_launch else day)
        return by_review

    def _change_cap(self, rules: Rules, name: str, settings: dict[str, Any], day: date) -> dict[str, str]:
        """Has the index's reviews set the new cap's ratios or, if it has none, the fold."""
        own = self._actual.rulebook(name)
        if not own.cap_months and "cap_months" not in settings:
            if (
                own.cap
                and "sector_cap" not in settings
                and (recorded := self._reruns.recorded(name, rules.since))
            ):
                first = min(event.date for _, event in recorded)
                self.notes.append(f"{name}'s reviews set its cap ratios, so the cap takes effect on {first}.")
                return {"cap": f"{settings['cap']:f}"}
            months = settings["cap_months"] = reviews.cap_months(own)
            self.notes.append(
                f"{name} has no recorded review from {day} on that sets a cap. So the cap is set when the "
                f"rules begin, and again at the end of each {_month_names(months)}, on the latest prices; "
                "recorded cap ratios from then on are left out."
            )
        if settings.get("cap_months", own.cap_months):
            self._reruns.capped_from[name] = day
            for position, notice, _ in self._snapshot.notices(kinds=[n.CapRatioSet.kind]):
                if isinstance(notice, n.CapRatioSet) and notice.index == name and notice.date >= day:
                    self.notices.drop(position)
        return {}


def _with_parents(snapshot: Snapshot, index: str) -> list[str]:
    """The index, and those that it derives from."""
    parent = snapshot.rulebook(index).parent
    return [index, *(_with_parents(snapshot, parent) if parent else ())]


def _month_names(months: tuple[int, ...]) -> str:
    return (
        "quarter" if months == QUARTERLY else " and ".join(f"{date(2000, month, 1):%B}" for month in months)
    )
