"""The index as a review would leave it, at the base date's prices: its cap ratios and its weights."""

from collections.abc import Collection, Mapping
from decimal import Decimal

from ledger.exact import Exact
from ledger.price_units import yen
from projections.fold import Change, try_changes
from projections.reviews.fund_trades import Rebalancing, rebalance
from projections.reviews.review_data import ReviewData
from projections.reviews.verdicts import Outcome, Verdict
from projections.rulebooks import Number

UNCAPPED = Decimal("1.000000")


def cap_alone(data: ReviewData) -> Outcome:
    keep = Verdict("keep", "a constituent; its place is not under review")
    out = Verdict("out", "no constituent; this review adds none")
    verdicts = {code: keep if code in data.members else out for code in data.stocks}
    return Outcome("cap revision" if data.extraordinary else "cap review", verdicts)


class ProForma:
    """Each member's value before and after the verdicts, and the cap ratios."""

    def __init__(self, data: ReviewData, verdicts: Mapping[str, Verdict], cap: Decimal | None) -> None:
        self._state = data.state
        self.before: dict[str, Exact] = {}
        self.after: dict[str, Exact] = {}
        # Each constituent's ratio; None where the review sets none.
        self.ratios: dict[str, Decimal] | None = None
        if data.rulebook is None:
            return
        changes = (_change(code, verdict) for code, verdict in verdicts.items())
        tried = try_changes(data.state, data.snapshot.inputs, data.rulebook, changes, cap)
        self.before, self.after = tried.before, tried.after
        for remark in tried.remarks[:1]:
            data.warn(f"the review {remark.detail}")
        if cap is not None:
            self.ratios = dict.fromkeys(self.after, UNCAPPED) | (tried.cap_ratios or {})
            if tried.cap_ratios is None:
                data.warn(f"{len(self.after):,} stocks cannot meet a cap of {cap:%}, so none is capped")
        if tried.implied:
            data.warn(
                f"{tried.implied:,} holdings are implied from a weight file, and hold the provider's factors "
                "of that day; weights and cap ratios are laid over those"
            )

    def leave_out(self, codes: Collection[str]) -> None:
        self.after = {code: value for code, value in self.after.items() if code not in codes}

    def rebalancing(self, fund_size: Number | None = None) -> Rebalancing:
        stocks = [self._state.stocks[code] for code in self.before | self.after]
        prices = {stock.code: yen(self._state.price(stock)) for stock in stocks}
        names = {stock.code: stock.name for stock in stocks}
        return rebalance(self.before, self.after, prices, fund_size=fund_size, names=names)


def _change(code: str, verdict: Verdict) -> Change:
    terms = {"ffw": verdict.ffw, "liquidity": verdict.liquidity, "transition": verdict.transition}
    given = {name: value for name, value in terms.items() if value is not None}
    return Change(code, given, joins=verdict.decision == "add", leaves=verdict.decision == "remove")
