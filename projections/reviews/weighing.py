"""The index as a review would leave it, at the base date's prices: its cap ratios and its weights."""

from collections.abc import Collection, Mapping
from decimal import Decimal

from ledger.prices import yen
from projections.fold.capping import cap_ratios
from projections.fold.exact import Exact
from projections.fold.membership import newcomer
from projections.fold.morning import Morning
from projections.fold.state import Index
from projections.fold.steps import Ruling
from projections.fold.weighting import holdings
from projections.reviews.survey import Survey, snapshot
from projections.reviews.trades import Number, Rebalancing, rebalance
from projections.reviews.verdicts import Outcome, Verdict

UNCAPPED = Decimal("1.000000")


def cap_alone(survey: Survey) -> Outcome:
    keep = Verdict("keep", "a constituent; its place is not under review")
    out = Verdict("out", "no constituent; this review adds none")
    verdicts = {code: keep if code in survey.members else out for code in survey.stocks}
    return Outcome("cap revision" if survey.extraordinary else "cap review", verdicts)


class ProForma:
    """It works on a copy of the state, so that the fold's own functions give the index shares."""

    def __init__(self, survey: Survey, verdicts: Mapping[str, Verdict], cap: Decimal | None) -> None:
        self._survey, self._state = survey, snapshot(survey.state)
        self.before: dict[str, Exact] = {}
        self.after: dict[str, Exact] = {}
        # Each constituent's ratio; None where the review sets none.
        self.ratios: dict[str, Decimal] | None = None
        if (rulebook := survey.rulebook) is None:
            return
        index = self._state.index(rulebook.name)
        if index is None:
            index = Index(rulebook, len(self._state.indices), 0, survey.day, None)
            self._state.indices.append(index)
        self.before = self._values(index)
        self._apply(index, verdicts)
        if cap is not None:
            self._cap(index, cap)
        self.after = self._values(index)
        if implied := sum(member.implied for member in index.members.values()):
            survey.warn(
                f"{implied:,} holdings are implied from a weight file, and hold the provider's factors of "
                "that day; weights and cap ratios are laid over those"
            )

    def _values(self, index: Index) -> dict[str, Exact]:
        state = self._state
        stocks = (state.stocks[code] for code in index.members)
        return {
            stock.code: (holdings(state, stock)[index.slot] or 0) * state.price(stock) for stock in stocks
        }

    def _apply(self, index: Index, verdicts: Mapping[str, Verdict]) -> None:
        survey = self._survey
        morning = Morning(self._state, survey.day, survey.book.calendar)
        cause = Ruling("review", survey.book.position, "selected by the review")
        for code, verdict in verdicts.items():
            stock = self._state.stocks[code]
            for term in "ffw", "liquidity", "transition":
                if (value := getattr(verdict, term)) is not None:
                    setattr(stock, term, value)
            if verdict.decision == "remove":
                del index.members[code]
            elif verdict.decision == "add" and (member := newcomer(morning, index, stock, cause)):
                index.members[code] = member
        survey.warnings += [f"Warning: the {remark.text}." for remark in morning.remarks[:1]]

    def _cap(self, index: Index, cap: Decimal) -> None:
        for code in index.members:
            self._state.stocks[code].caps.pop(index.name, None)
        ratios = cap_ratios(self._values(index), cap)
        if ratios is None:
            self._survey.warn(
                f"{len(index.members):,} stocks cannot meet a cap of {cap:%}, so none is capped"
            )
        for code, ratio in (ratios or {}).items():
            self._state.stocks[code].caps[index.name] = ratio
        self.ratios = dict.fromkeys(index.members, UNCAPPED) | (ratios or {})

    def leave_out(self, codes: Collection[str]) -> None:
        self.after = {code: value for code, value in self.after.items() if code not in codes}

    def rebalancing(self, fund_size: Number | None = None) -> Rebalancing:
        stocks = [self._state.stocks[code] for code in self.before | self.after]
        prices = {stock.code: yen(self._state.price(stock)) for stock in stocks}
        names = {stock.code: stock.name for stock in stocks}
        return rebalance(self.before, self.after, prices, fund_size=fund_size, names=names)
