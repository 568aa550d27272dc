"""What periodic reviews read, and what they decide."""

import datetime as dt
from decimal import Decimal

from attrs import field, frozen

from ledger.events.base import Event


@frozen(kw_only=True)
class CompanyFact(Event):
    """What a company reported. It replaces an earlier fact of its kind for the same stock and `date`."""

    code: str
    date: dt.date

    @property
    def key(self) -> tuple[object, ...]:
        """What a fact shares with the one that it replaces."""
        return self.code, self.date


@frozen(kw_only=True)
class MeasureReported(CompanyFact):
    """A figure of the user's own, by which a rulebook may rank or weight."""

    kind = "measure"
    name: str
    value: Decimal
    announced: dt.date | None = None

    @property
    def key(self) -> tuple[object, ...]:
        return self.code, self.date, self.name


@frozen(kw_only=True)
class FinancialsReported(CompanyFact):
    """One fiscal period, ending on `date`, in yen."""

    kind = "financials"
    months: int = 12
    net_income: Decimal | None = None
    operating_profit: Decimal | None = None
    ordinary_profit: Decimal | None = None
    pretax_profit: Decimal | None = None
    equity_start: Decimal | None = None
    equity_end: Decimal | None = None
    dividend: Decimal | None = None
    next_dividend: Decimal | None = None
    announced: dt.date | None = None

    @property
    def key(self) -> tuple[object, ...]:
        """By the month, since one vendor gives the day and another does not."""
        return self.code, self.date.year, self.date.month


@frozen(kw_only=True)
class ReviewFactsReported(CompanyFact):
    """A company's liquidity and governance on a review's base date. `trading_value` covers three years."""

    kind = "review_facts"
    trading_value: Decimal | None = None
    directors: int | None = None
    outside_directors: int | None = None
    ifrs: bool = False
    english: bool = False
    flags: tuple[str, ...] = ()


FLAGS = ("no_report", "going_concern", "internal_control", "sanction", "inappropriate", "illiquid")

# Each type of holder, and what else a file may call it.
HOLDER_SPELLINGS = {
    "major": "major shareholder|top 10|大株主",
    "treasury": "treasury stock|treasury shares|自己株式|自己株",
    "cross_holding": "cross shareholding|相互保有|相互保有株式|持ち合い",
    "officer": "director|board member|役員|役員等",
    "policy": "policy shareholding|policy holding|政策保有|政策保有株|政策保有株式",
    "other_fixed": "その他固定株",
    "securities_finance": "securities finance company|証券金融|証券金融会社",
    "depository": "securities depository|決済機関|証券保管振替機構",
    "nominee": "DR nominee|名義人|ノミニー",
    "custodian": "global custodian|カストディアン",
    "trust": "trust bank|master trust|信託|信託銀行|信託口",
    "insurer": "insurance|insurance company|保険|保険会社",
    "broker": "securities company|証券|証券会社",
}
HOLDER_TYPES = tuple(HOLDER_SPELLINGS)


@frozen(kw_only=True)
class Holder:
    name: str
    type: str
    shares: int


@frozen(kw_only=True)
class HoldersReported(CompanyFact):
    """A stock's holders at the end of the fiscal period that ends on `date`."""

    kind = "holders"
    holders: tuple[Holder, ...]


@frozen(kw_only=True)
class Decision:
    """What a review decided for one stock. `factor` is the cap ratio, FFW or transition factor it set."""

    code: str
    decision: str
    reason: str
    rank: int | None = None
    score: Decimal | None = None
    factor: Decimal | None = None


@frozen(kw_only=True)
class ReviewRecorded(Event):
    """A review's decision. The next `notices` events carry it out; its inputs are the events before it.

    `settings` is what the user laid over the rulebook, judgements included: all that a rerun needs.
    `figures` is every figure as it was then used, and `edition` that of the rules which decided it.
    """

    kind = "review"
    review: str
    period: str
    base_date: dt.date
    announced: dt.date
    date: dt.date
    settings: dict[str, str] = field(hash=False)
    decisions: tuple[Decision, ...] = field(repr=False)
    notices: int
    figures: dict[str, str] = field(factory=dict, hash=False)
    edition: int = 1

    @property
    def is_periodic(self) -> bool:
        """An extraordinary review has its own day as its `period`."""
        return self.period != str(self.date)
