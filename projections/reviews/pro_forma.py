"""The index as a review would leave it, at the base date's prices: its cap ratios and its weights."""

from collections.abc import Collection, Mapping
from decimal import Decimal

from ledger.exact import Exact
from ledger.prices import yen
from projections.fold import Index, PreOpen, Ruling, cap_ratios, holdings, newcomer
from projections.reviews.fund_trades import Number, Rebalancing, rebalance
from projections.reviews.review_data import ReviewData, state_copy
from projections.reviews.verdicts import Outcome, Verdict

UNCAPPED = Decimal("1.000000")


def cap_alone(data: ReviewData) -> Outcome:
    keep = Verdict("keep", "a constituent; its place is not under review")
    out = Verdict("out", "no constituent; this review adds none")
    verdicts = {code: keep if code in data.members else out for code in data.stocks}
    return Outcome("cap revision" if data.extraordinary else "cap review", verdicts)


class ProForma:
    """It works on a copy of the state, so that the fold's own functions give the index shares."""

    def __init__(self, data: ReviewData, verdicts: Mapping[str, Verdict], cap: Decimal | None) -> None:
        self._data, self._state = data, state_copy(data.state)
        self.before: dict[str, Exact] = {}
        self.after: dict[str, Exact] = {}
        # Each constituent's ratio; None where the review sets none.
        self.ratios: dict[str, Decimal] | None = None
        if (rulebook := data.rulebook) is None:
            return
        index = self._state.index(rulebook.name)
        if index is None:
            index = Index(rulebook, len(self._state.indices), 0, data.day, None)
            self._state.indices.append(index)
        self.before = self._values(index)
        self._apply(index, verdicts)
        if cap is not None:
            self._cap(index, cap)
        self.after = self._values(index)
        if implied := sum(member.implied for member in index.members.values()):
            data.warn(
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
        data = self._data
        pre_open = PreOpen(self._state, data.day, data.snapshot.calendar)
        cause = Ruling("review", data.snapshot.position, "selected by the review")
        for code, verdict in verdicts.items():
            stock = self._state.stocks[code]
            for term in "ffw", "liquidity", "transition":
                if (value := getattr(verdict, term)) is not None:
                    setattr(stock, term, value)
            if verdict.decision == "remove":
                del index.members[code]
            elif verdict.decision == "add" and (member := newcomer(pre_open, index, stock, cause)):
                index.members[code] = member
        data.warnings += [f"Warning: the {remark.text}." for remark in pre_open.remarks[:1]]

    def _cap(self, index: Index, cap: Decimal) -> None:
        for code in index.members:
            self._state.stocks[code].caps.pop(index.name, None)
        ratios = cap_ratios(self._values(index), cap)
        if ratios is None:
            self._data.warn(f"{len(index.members):,} stocks cannot meet a cap of {cap:%}, so none is capped")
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
