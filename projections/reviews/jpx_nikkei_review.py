"""The JPX-Nikkei 400's shortlist, scores and selection (its guidebook of 30 June 2020, III.1(2), 3 to 7)."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from statistics import median
from typing import NamedTuple

from ledger.events import ReviewFactsReported
from ledger.exact import UNROUNDED, Exact, in_order, total
from ledger.formatting import counted, percent, some, yen_text
from ledger.refusals import Refusal
from projections.fold import is_awaiting
from projections.reviews.jpx_nikkei_eligibility import Candidate, Eligibility
from projections.reviews.review_data import ReviewData
from projections.reviews.review_table import Stage
from projections.reviews.verdicts import Decided, Outcome, Reason, Verdict, value_text


class Scored(NamedTuple):
    """A stock of the shortlist, with its ranks there by ROE, operating profit and size."""

    candidate: Candidate
    ranks: tuple[int, ...]
    overall: Decimal
    items: tuple[str, ...]
    lowest: bool
    above_median: bool

    def final(self, points: int) -> Decimal:
        return UNROUNDED.add(self.overall, points * len(self.items))


def decide(data: ReviewData) -> Outcome:
    """Shortlists the eligible stocks, scores them, and selects the constituents."""
    selection = _Selection(data)
    verdicts = {code: selection.verdict(code) for code in data.stocks}
    waiting = (code for code, one in data.state.departures.items() if is_awaiting(data.state, one, data.day))
    if unranked := sorted(set(waiting) - data.stocks.keys()):
        data.warn(f"it does not rank these, which await their successors on {data.day}: {some(unranked)}")
    title = "initial selection" if selection.initial else "review"
    return Outcome(title, verdicts, selection.stages, selection.notes())


class _Selection:
    """The ranking at every step, kept so that each stock's verdict can be explained."""

    def __init__(self, data: ReviewData) -> None:
        self.data, self.settings = data, data.settings
        self.initial = self.settings.initial
        self.eligibility = Eligibility(data)
        if not self.eligibility.candidates:
            excluded = self.eligibility.excluded.items()
            example = next((f" ({code}: {reason})" for code, reason in excluded), "")
            raise Refusal(
                f"No stock is eligible on {data.day}{example}. Import the financials and the review facts."
            )
        by_size = sorted(self.eligibility.candidates.values(), key=lambda one: -one.size)
        self.by_trading = sorted(by_size, key=lambda one: -one.trading_value)
        self.trading_place = _places(self.by_trading)
        self.by_size = sorted(self.by_trading[: self.settings.most_traded], key=lambda one: -one.size)
        self.size_place = _places(self.by_size)

        shortlist = self.by_size[: self.settings.shortlist]
        self.median_roe = median(in_order(one.earnings.roe for one in shortlist))
        self.median_latest_roe = median(in_order(one.earnings.latest_roe for one in shortlist))
        self.weights = self.settings.roe_weight, self.settings.profit_weight, self.settings.size_weight
        self.scored = self._score(shortlist)
        self.barred = self._barred()
        given = self.settings.qualitative_points
        self.points = self._default_points() if given is None else given
        self.ranking = self._rank(self.points)
        self.rank = {code: rank for rank, code in enumerate(self.ranking, 1)}
        self.selected = self._select(self.ranking)

    def _score(self, shortlist: list[Candidate]) -> dict[str, Scored]:
        by_roe = _shared_ranks({one.code: one.earnings.roe for one in shortlist})
        by_profit = _shared_ranks({one.code: one.earnings.profit for one in shortlist})
        by_size = _shared_ranks({one.code: one.size for one in shortlist})
        scored = {}
        for one in shortlist:
            ranks = by_roe[one.code], by_profit[one.code], by_size[one.code]
            points = (self.settings.shortlist + 1 - rank for rank in ranks)
            roe, latest_roe, profit = one.earnings
            scored[one.code] = Scored(
                one,
                ranks,
                overall=total(map(UNROUNDED.multiply, self.weights, points)),
                items=qualitative_items(one.facts),
                lowest=(roe < 0 and latest_roe < 0) or profit < 0,
                above_median=roe > self.median_roe or latest_roe > self.median_latest_roe,
            )
        return scored

    def _barred(self) -> dict[str, str]:
        """The stocks that keep their rank but cannot be selected, with the reason."""
        flagged = {
            code: "deemed inappropriate as a constituent, which bars its addition"
            for code, one in self.eligibility.candidates.items()
            if one.facts and "inappropriate" in one.facts.flags and code not in self.data.members
        }
        return flagged | {
            code: f"excluded by the provider: {why}" for code, why in self.settings.exclude.items()
        }

    def _rank(self, points: int) -> list[str]:
        def place(code: str) -> tuple[bool, Decimal, int, str]:
            one = self.scored[code]
            return one.lowest, one.final(points).copy_negate(), one.ranks[-1], code

        return sorted(self.scored, key=place)

    def _select(self, ranking: list[str]) -> dict[str, str]:
        """The selected stocks, each with the step that took it."""
        count, buffer = self.settings.constituents, self.settings.buffer
        members = [code for code in ranking[:buffer] if code in self.data.members]
        profitable = [code for code in ranking[:count] if self.scored[code].above_median]
        steps = {
            f"a constituent within the top {buffer:,}": [] if self.initial else members,
            f"within the top {count:,}, with an ROE above the median": [] if self.initial else profitable,
            f"within the top {count:,}": ranking[:count],
            "next in rank for a place that a barred stock left": ranking[count:],
        }
        selected: dict[str, str] = {}
        for step, codes in steps.items():
            for code in codes:
                if len(selected) == count:
                    return selected
                if code not in self.barred:
                    selected.setdefault(code, step)
        return selected

    def _default_points(self) -> int:
        """The points for a qualitative item: the most, counting up, that change only a few names."""
        without = self._select(self._rank(0)).keys()
        for points in range(1, self.settings.qualitative_limit + 1):
            if len(self._select(self._rank(points)).keys() - without) > self.settings.qualitative_names:
                return points - 1
        return self.settings.qualitative_limit

    def verdict(self, code: str) -> Verdict:
        decision: Decided = "add" if code in self.selected else "out"
        if code in self.data.members:
            decision = "keep" if code in self.selected else "remove"
        if code not in self.scored:
            return Verdict(decision, self._why_not_shortlisted(code))
        one, rank = self.scored[code], self.rank[code]
        reason = self.selected.get(code) or self.barred.get(code) or self._why_not_selected(code)
        place = f"rank {rank:,}{' (ranked lowest for its losses)' * one.lowest}"
        return Verdict(decision, f"{place}: {reason}", rank, one.final(self.points))

    def _why_not_shortlisted(self, code: str) -> Reason:
        if code in self.eligibility.excluded:
            return self.eligibility.excluded[code]
        if code in self.size_place:
            return f"number {self.size_place[code]:,} by size, outside the top {self.settings.shortlist:,}"
        place, cut = self.trading_place[code], self.settings.most_traded
        return f"number {place:,} by trading value, outside the top {cut:,}"

    def _why_not_selected(self, code: str) -> str:
        count, cut = self.settings.constituents, self._cut(code)
        if self.rank[code] > cut:
            return f"outside the top {cut:,}"
        if code in self.data.members or self.scored[code].above_median:
            return f"within the top {cut:,}, but all {count:,} places were filled before its turn"
        return f"within the top {cut:,}, but its ROE is not above the median, and others filled the places"

    def _cut(self, code: str) -> int:
        is_buffered = code in self.data.members and not self.initial
        return self.settings.buffer if is_buffered else self.settings.constituents

    def notes(self) -> tuple[str, ...]:
        source = "as given" if self.settings.qualitative_points is not None else "our estimate"
        points = f"Each qualitative item earns {self.points} points ({source})."
        if not any(one.items for one in self.scored.values()):
            points = "No stock on the shortlist has a qualitative item on record, so the scores go without."
        return (
            f"{len(self.eligibility.candidates):,} eligible, {len(self.scored):,} on the shortlist, "
            f"{len(self.selected):,} selected. {points}",
        )

    def stages(self, code: str) -> Iterator[Stage]:
        yield from self.eligibility.stages[code]
        if not (one := self.eligibility.candidates.get(code)):
            return
        place, cut = self.trading_place[code], self.settings.most_traded
        last = self.by_trading[:cut][-1]
        yield _cut_stage(
            "trading value", place, cut, yen_text(one.trading_value), yen_text(last.trading_value)
        )
        if code in self.size_place:
            place, cut = self.size_place[code], self.settings.shortlist
            yield _cut_stage(
                "size", place, cut, value_text(one.size), value_text(self.by_size[:cut][-1].size)
            )
        if code in self.scored:
            yield from self._score_stages(self.scored[code])
            yield from self._selection_stages(code)

    def _score_stages(self, one: Scored) -> Iterator[Stage]:
        earnings = one.candidate.earnings
        figures = {
            "3-year ROE": percent(earnings.roe),
            "3-year operating profit": yen_text(earnings.profit),
            "size score": value_text(one.candidate.size),
        }
        for (step, figure), rank, weight in zip(figures.items(), one.ranks, self.weights, strict=True):
            points = self.settings.shortlist + 1 - rank
            product = UNROUNDED.multiply(weight, points)
            yield Stage(step, None, f"{figure}: rank {rank:,}, {points:,} points x {weight} = {product}")
        items = f"{len(one.items)} x {self.points} points ({', '.join(one.items)})"
        detail = f"{one.overall} + {items if one.items else '0 (no item)'} = {one.final(self.points)}"
        yield Stage("qualitative score", None, detail)
        lowest = "ranked lowest: both ROEs are negative, or the operating profit is"
        yield Stage("losses", not one.lowest, lowest if one.lowest else "not ranked lowest")

    def _selection_stages(self, code: str) -> Iterator[Stage]:
        one, rank, cut = self.scored[code], self.rank[code], self._cut(code)
        last = self.scored[self.ranking[:cut][-1]].final(self.points)
        gap = UNROUNDED.subtract(one.final(self.points), last)
        detail = f"rank {rank:,}, {_distance(rank, cut)}; {gap:+f} points from the last in, at {last}"
        yield Stage("final rank", rank <= cut, detail)
        if not self.initial and code not in self.data.members:
            earnings = one.candidate.earnings
            detail = (
                f"3-year {percent(earnings.roe)} against a median of {percent(self.median_roe)}; "
                f"latest {percent(earnings.latest_roe)} against {percent(self.median_latest_roe)}"
            )
            yield Stage("ROE above the median", one.above_median, detail)
            if added := [other for other in self.selected if other not in self.data.members]:
                last_in = f"{added[-1]}, at rank {self.rank[added[-1]]:,}"
                detail = f"{len(added):,} were open; the last went to {last_in}"
                yield Stage("places", code in self.selected, detail)


def qualitative_items(facts: ReviewFactsReported | None) -> tuple[str, ...]:
    """The items of governance and disclosure for which a stock earns points."""
    if facts is None:
        return ()
    outside = facts.outside_directors or 0
    is_a_third = facts.directors is not None and 3 * outside >= facts.directors
    items = {
        "independent outside directors": outside >= 3 or (outside >= 2 and is_a_third),
        "IFRS": facts.ifrs,
        "English disclosure": facts.english,
    }
    return tuple(item for item, is_met in items.items() if is_met)


def _cut_stage(step: str, place: int, cut: int, figure: str, last_in: str) -> Stage:
    return Stage(
        step, place <= cut, f"{figure}: number {place:,}, {_distance(place, cut)} (the last in: {last_in})"
    )


def _distance(rank: int, cut: int) -> str:
    """How far a rank stands from the last one that makes a cut."""
    if rank == cut:
        return f"the last place within the top {cut:,}"
    return f"{counted(abs(rank - cut), 'place')} {'inside' if rank < cut else 'outside'} the top {cut:,}"


def _places(ordered: list[Candidate]) -> dict[str, int]:
    return {one.code: place for place, one in enumerate(ordered, 1)}


def _shared_ranks(values: Mapping[str, Exact]) -> dict[str, int]:
    """Each code's rank. The largest is first, and equal values share the better rank."""
    first: dict[Exact, int] = {}
    for rank, value in enumerate(reversed(in_order(values.values())), 1):
        first.setdefault(value, rank)
    return {code: first[value] for code, value in values.items()}
