"""The review of an index that ranks by its own rulebook. The fold decides it; this puts it into words."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.events import Decision, ReviewRecorded, Rulebook, Selection
from ledger.exact import rounded, trimmed
from ledger.market import BUILT_IN_MEASURES
from ledger.price_units import yen
from ledger.refusals import Refusal
from projections.figures import open_day_notes
from projections.fold import LATEST, Ranking, State, try_review, unit_of
from projections.notes import warning
from projections.reviews.fund_trades import Rebalancing, rebalance
from projections.reviews.review_table import Review, ReviewRow, Stage
from projections.rulebooks import Number
from projections.views import Snapshot

_IN_YEN = "float_value", "market_value", "trading_value"
_UNFIT = {
    "filter": "the rulebook's filters leave it out",
    "standing": "it is delisted, or designated",
    "price": "it has no price",
    "shares": "it has no shares to be weighted by",
}


def propose_ranked(snapshot: Snapshot, rulebook: Rulebook, period: str) -> Review:
    """The review at the end of that month: as the fold decides it, or ahead of time a forecast."""
    assert rulebook.selection
    calendar, name = snapshot.calendar, rulebook.name
    month = _month(rulebook.selection, name, period)
    base, effective, launched = (
        calendar.month_end(month, -1),
        calendar.month_end(month),
        snapshot.launch(name).event.date,
    )
    if base < launched:
        raise Refusal(
            f"{name} was launched on {launched}, after that review's base date, {base}. Give a later one."
        )
    day = min(base, snapshot.last_day or base)
    snapshot.check_day(name, day)
    state = snapshot.state_on(day)
    ranking, tried = try_review(state, snapshot.inputs, name)
    words = _Words(state, rulebook, ranking, set(tried.before))
    names = {code: stock.name for code, stock in state.stocks.items()}
    prices = {code: yen(state.price(state.stocks[code])) for code in tried.before | tried.after}

    def rebalancing(fund_size: Number | None = None) -> Rebalancing:
        return rebalance(tried.before, tried.after, prices, fund_size=fund_size, names=names)

    trades, turnover = rebalancing()
    weights = {row.code: (row.weight_before, row.weight) for row in trades}
    rows = []
    for code in words.codes():
        place = words.decision(code), ranking.ranks.get(code), words.figure(rulebook.selection.rank_by, code)
        factors = (tried.cap_ratios or {}).get(code), None, None
        before, after = weights.get(code, (None, None))
        rows.append(ReviewRow(code, names.get(code, ""), *place, *factors, before, after, words.reason(code)))
    counts = Counter(row.decision for row in rows)
    tally = ", ".join(f"{counts[word]:,} {word}" for word in ("keep", "add", "remove", "out") if counts[word])
    ahead = [f"Forecast: the prices end on {day}, ahead of the base date, {base}."] * (day < base)
    warnings = [warning(f"the review {remark.detail}.") for remark in tried.remarks] + open_day_notes(
        snapshot, day
    )
    summary = (
        f"{name}, {month:%Y-%m}: ranked at the close of {day}, and applied by the index itself before the "
        f"open of {effective}. The weights are set then; these are at the closes of {day}.",
        f"Decisions: {tally}.",
        f"One-way turnover of {name}: {turnover:.4%}.",
    )
    event = ReviewRecorded(
        review=name,
        period=f"{month:%Y-%m}",
        base_date=day,
        announced=day,
        date=effective,
        settings={},
        decisions=tuple(
            Decision(code=r.code, decision=r.decision, reason=r.reason, rank=r.rank, score=r.score)
            for r in rows
        ),
        notices=0,
        edition=LATEST.number,
    )
    return Review(
        rows=rows,
        notes=(*ahead, *summary, *warnings),
        warnings=(*ahead, *warnings),
        event=event,
        notices=(),
        forecast=day < base,
        turnover=turnover,
        stages=words.stages,
        rebalancing=rebalancing,
    )


def _month(selection: Selection, name: str, period: str) -> date:
    found = re.fullmatch(r"([12][0-9]{3})(?:-([0-9]{1,2}))?", period)
    month = found and int(found[2] or (selection.months[0] if len(selection.months) == 1 else 0))
    if not found or not month or month not in selection.months:
        months = ", ".join(map(str, selection.months))
        example = f"{found[1] if found else 2021}-{selection.months[0]:02}"
        raise Refusal(
            f"{name} has no review in {period!r}. Its months are {months}: give one, as in {example}."
        )
    return date(int(found[1]), month, 1)


class _Words:
    """Each stock's decision, reason and steps."""

    def __init__(self, state: State, rulebook: Rulebook, ranking: Ranking, members: set[str]) -> None:
        assert rulebook.selection
        self._state, self._rulebook, self._selection = state, rulebook, rulebook.selection
        self._ranking, self._members = ranking, members

    def codes(self) -> list[str]:
        """The eligible by rank, the members that are not, and then all else that is listed."""
        listed = {code for code, stock in self._state.stocks.items() if stock.listed and not stock.delisted}
        rest = (listed | self._members | self._ranking.excluded.keys()) - self._ranking.ranks.keys()
        return [*self._ranking.ranks, *sorted(rest, key=lambda code: (code not in self._members, code))]

    def decision(self, code: str) -> str:
        if code in self._ranking.picks.figures:
            return "keep" if code in self._members else "add"
        return "remove" if code in self._members else "out"

    def figure(self, measure: str | None, code: str) -> Decimal | None:
        if not measure or (figure := self._ranking.figures[measure].get(code)) is None:
            return None
        return trimmed(rounded(figure, 0 if measure in _IN_YEN else 8, unit_of(measure)))

    def reason(self, code: str) -> str:
        selection, rank = self._selection, self._ranking.ranks.get(code)
        if rank is None:
            return self._why_not_eligible(code)
        if not (selection.rank_by and selection.count):
            return "eligible, and the index takes all who are"
        buffer, count = selection.buffer or selection.count, selection.count
        why = {
            "keep": f"within the top {count:,}"
            if rank <= count
            else f"a member within the buffer of {buffer:,}",
            "add": f"within the top {count:,}",
            "remove": f"outside the top {buffer:,}",
            "out": f"outside the top {count:,}"
            if rank > count
            else "members within the buffer have the places",
        }
        return f"rank {rank:,} by {_spoken(selection.rank_by)}: {why[self.decision(code)]}"

    def _why_not_eligible(self, code: str) -> str:
        selection = self._selection
        if code not in self._ranking.excluded:
            is_listed = not selection.among or code in selection.among
            return f"no constituent of {self._rulebook.parent}" if is_listed else "not on the rulebook's list"
        test, measure = self._ranking.excluded[code]
        if test in _UNFIT:
            return _UNFIT[test]
        if test == "age":
            return (
                f"listed on {self._state.stocks[code].listed}, less than {selection.listed_months} months ago"
            )
        if test == "missing":
            return f"missing data: no {_spoken(measure)}"
        has = f"its {_spoken(measure)} of {_shown(measure, self.figure(measure, code))}"
        if test == "positive":
            return f"{has} can give it no weight"
        bound = selection.least[measure] if test == "least" else selection.most[measure]
        return f"{has} is {'below' if test == 'least' else 'above'} {_shown(measure, bound)}"

    def stages(self, code: str) -> Iterator[Stage]:
        ranking, selection = self._ranking, self._selection
        _, failed = ranking.excluded.get(code, ("", ""))
        if code not in ranking.ranks and (not failed or failed == "sector"):
            yield Stage("universe", False, self._why_not_eligible(code))
            return
        yield Stage("universe", True, "it passes the filters, and is in good standing")
        for measure in self._rulebook.measures:
            if measure == failed:
                yield Stage(_spoken(measure), False, self._why_not_eligible(code))
                return
            bounds = ("at least", selection.least.get(measure)), ("at most", selection.most.get(measure))
            tests = [f"{word} {_shown(measure, bound)}" for word, bound in bounds if bound is not None]
            yield Stage(
                _spoken(measure),
                bool(tests) or None,
                ", ".join([_shown(measure, self.figure(measure, code)), *tests]),
            )
        if selection.rank_by and selection.count:
            cut = (selection.buffer if code in self._members else None) or selection.count
            at_cut = list(ranking.ranks)[:cut][-1]
            figure = _shown(selection.rank_by, self.figure(selection.rank_by, at_cut))
            detail = (
                f"{ranking.ranks[code]:,} of {len(ranking.ranks):,}; rank {ranking.ranks[at_cut]:,} "
                f"has {figure}"
            )
            yield Stage("rank", ranking.ranks[code] <= cut, detail)


def _spoken(measure: str) -> str:
    return "ROE" if measure == "roe" else measure.replace("_", " ")


def _shown(measure: str, figure: Decimal | None) -> str:
    if measure in _IN_YEN:
        return f"{figure:,f} yen"
    return f"{figure:.2%}" if measure in BUILT_IN_MEASURES else f"{figure:,f}"
