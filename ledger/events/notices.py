"""Notices: facts about one stock, as notified. The adjustment day follows from them and is not stored.

A class with a `kind` is all that this package needs to read, check, record and log a kind of notice.
"""

import datetime as dt
from decimal import Decimal
from fractions import Fraction
from types import NoneType
from typing import Any, ClassVar, Literal, NamedTuple, get_args

from attrs import field, fields, frozen

from ledger.events.base import Event
from ledger.market import MARKETS, Holding, Market

NOTICE_KINDS: dict[str, type["Notice"]] = {}


class Uniqueness(NamedTuple):
    """How two notices of one kind, stock and day are judged.

    They are duplicates if their columns agree, but for those in `ignoring`. If they differ, both stand,
    unless the kind comes `once_a_day`: then the second is refused, if it agrees in the columns of `per`.
    """

    once_a_day: bool = False
    per: tuple[str, ...] = ()
    ignoring: tuple[str, ...] = ()


ONCE_A_DAY = Uniqueness(once_a_day=True, ignoring=("announced",))
# The metadata of a field that the import fills in, and that is therefore no column.
DERIVED = {"derived": True}


def column(help: str, *headers: str) -> dict[str, Any]:
    """The metadata of a field: its text in `record --help`, and what else a file's header may call it."""
    return {"help": help, "headers": headers}


@frozen(kw_only=True)
class Notice(Event):
    """A fact about one stock. Its fields are its columns in a file, and its options in `record`."""

    # What else a file may call the kind. Case, width and punctuation are free.
    spellings: ClassVar[tuple[str, ...]] = ()
    # What `date` is the date of, as an explanation puts it.
    date_name: ClassVar[str] = "dated"
    uniqueness: ClassVar[Uniqueness] = Uniqueness(ignoring=("announced",))
    # Columns that must be given, although their fields have defaults.
    requires: ClassVar[tuple[str, ...]] = ()
    # The least that `shares` may be, or None if it has a sign.
    fewest_shares: ClassVar[int | None] = 1
    # A column of the securities list. Where a later list differs in it, the import records this kind.
    updates: ClassVar[str | None] = None
    may_precede_calendar: ClassVar[bool] = False

    code: str = field(metadata=column("The stock."))
    date: dt.date = field(metadata=column("The date as notified, such as the ex-date or the payment date."))
    id: str | None = field(default=None, metadata=column("Your own name for the notice; unique."))
    announced: dt.date | None = field(
        default=None, metadata=column("The day of the announcement.  [default: in time]")
    )
    on: dt.date | None = field(default=None, metadata=column("The adjustment day, if the provider sets it."))
    revises: str | None = field(default=None, metadata=column("The id or #POSITION of the notice replaced."))

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            NOTICE_KINDS[cls.kind] = cls

    @classmethod
    def columns(cls) -> list[Any]:
        """The attrs fields that a user gives."""
        return [each for each in fields(cls) if "derived" not in each.metadata]


@frozen(kw_only=True)
class Listed(Notice):
    """A stock's listing. `assumed` names the fields that no file gave."""

    kind = "listing"
    spellings = ("new listing", "上場", "新規上場")
    date_name = "listing date"
    uniqueness = ONCE_A_DAY
    may_precede_calendar = True
    name: str = field(metadata=column("A listing's name."))
    market: Market = field(metadata=column(f"One of {', '.join(MARKETS)}."))
    sector: str = field(metadata=column("One of the 33 sectors, by code or name."))
    shares: int = field(metadata=column("For a listing, all the listed shares."))
    ffw: Decimal = field(metadata=column("The free-float weight: 0.75 or 75%."))
    unit: int = field(metadata=column("The trading unit."))
    holding: Holding = field(default="none", metadata=column("bank, insurance or none."))
    price: Decimal | None = field(default=None, metadata=column("A listing's base price."))
    related: str | None = field(default=None, metadata=column("A listing's main predecessor."))
    assumed: tuple[str, ...] = field(default=(), metadata=DERIVED)
    # The date of the list that it came from, so that an older list is not taken for a change.
    as_of: dt.date | None = field(default=None, metadata=DERIVED)


@frozen(kw_only=True)
class Delisted(Notice):
    kind = "delisting"
    spellings = ("上場廃止",)
    date_name = "delisting date"
    uniqueness = ONCE_A_DAY
    related: str | None = field(
        default=None, metadata=column("A delisted stock's successor, or the survivor of its merger.")
    )


class Designated(Notice):
    date_name = "designation date"


class DesignatedForDelisting(Designated):
    kind = "delisting_designation"
    spellings = ("整理銘柄", "整理銘柄指定")


class DesignatedOnAlert(Designated):
    kind = "alert_designation"
    spellings = ("特設注意市場銘柄", "特設注意市場銘柄指定", "特別注意銘柄", "特別注意銘柄指定")


@frozen(kw_only=True)
class DesignationLifted(Notice):
    """The end of the kind of designation that it `lifts`, or else of all that are dated before it."""

    kind = "designation_lifted"
    spellings = ("指定解除",)
    lifts: str | None = field(
        default=None, metadata=column("The designation lifted: its id, #POSITION or kind.")
    )


@frozen(kw_only=True)
class MarketChanged(Notice):
    kind = "market_change"
    spellings = ("市場変更", "市場区分変更", "指定替え")
    uniqueness = ONCE_A_DAY
    updates = "market"
    market: Market


@frozen(kw_only=True)
class SectorChanged(Notice):
    kind = "sector_change"
    spellings = ("業種変更", "所属業種変更")
    uniqueness = ONCE_A_DAY
    updates = "sector"
    sector: str


@frozen(kw_only=True)
class HoldingChanged(Notice):
    kind = "holding_change"
    spellings = ("持株会社区分変更",)
    uniqueness = ONCE_A_DAY
    updates = "holding"
    holding: Holding


@frozen(kw_only=True)
class UnitChanged(Notice):
    kind = "unit_change"
    spellings = ("trading unit change", "単元株式数変更", "売買単位変更")
    uniqueness = ONCE_A_DAY
    updates = "unit"
    unit: int = field(metadata=column("The trading unit."))


@frozen(kw_only=True)
class WhenIssuedPeriodSet(Notice):
    kind = "when_issued"
    spellings = ("発行日決済取引", "発行日取引")
    until: dt.date = field(metadata=column("The last day of a when-issued period.", "終了日"))


@frozen(kw_only=True)
class MembershipDecided(Notice):
    index: str = field(metadata=column("The index that the notice is for.", "指数"))


class Included(MembershipDecided):
    kind = "inclusion"
    spellings = ("追加", "採用", "組入")


class Removed(MembershipDecided):
    kind = "removal"
    spellings = ("除外",)


@frozen(kw_only=True)
class FreeFloatChanged(Notice):
    kind = "ffw_change"
    spellings = ("浮動株比率変更",)
    uniqueness = ONCE_A_DAY
    updates = "ffw"
    ffw: Decimal


@frozen(kw_only=True)
class FactorSet(Notice):
    uniqueness = ONCE_A_DAY
    factor: Decimal = field(metadata=column("A liquidity factor, transition factor or cap ratio."))


class LiquidityFactorSet(FactorSet):
    kind = "liquidity_factor"
    spellings = ("調整係数", "流動性係数")


class TransitionFactorSet(FactorSet):
    kind = "transition_factor"
    spellings = ("移行係数",)


@frozen(kw_only=True)
class CapRatioSet(FactorSet):
    kind = "cap_ratio"
    spellings = ("キャップ調整係数", "キャップ調整比率")
    uniqueness = ONCE_A_DAY._replace(per=("index",))
    index: str


@frozen(kw_only=True)
class AdjustmentFactorSet(Notice):
    """What a price average multiplies the stock's price by, from `date` and after that day's split."""

    kind = "adjustment_factor"
    spellings = ("price adjustment factor", "株価換算係数")
    uniqueness = ONCE_A_DAY._replace(per=("index",))
    index: str
    factor: Decimal = field(metadata=column("Or a price average's adjustment factor."))
    price: Decimal | None = field(
        default=None, metadata=column("The base price of a joiner that is yet to trade.")
    )


@frozen(kw_only=True)
class SharesMultiplied(Notice):
    date_name = "ex-rights date"
    # Two that differ in anything at all are suspect.
    uniqueness = Uniqueness(once_a_day=True)
    ratio: Fraction = field(
        metadata=column("Shares after per share before: 2, 1/3 or 1:2.", "split ratio", "比率", "分割比率")
    )


class Split(SharesMultiplied):
    kind = "split"
    # With one of these, the ratio must be below 1.
    reverse_spellings = ("reverse split", "株式併合", "併合")
    spellings = ("stock split", "株式分割", "分割", *reverse_spellings)


class AllottedGratis(SharesMultiplied):
    kind = "gratis_allotment"
    spellings = ("株式無償割当", "株式無償割当て", "無償割当")


@frozen(kw_only=True)
class AllottedToShareholders(Notice):
    date_name = "ex-rights date"
    shares: int
    price: Decimal = field(metadata=column("The payment price of each new share."))


class AllottedForPayment(AllottedToShareholders):
    kind = "paid_in_allotment"
    spellings = ("株主割当", "株主割当増資", "有償株主割当")


class RightsOffered(AllottedToShareholders):
    kind = "rights_offering"
    spellings = ("rights issue", "ライツ・オファリング")


@frozen(kw_only=True)
class SpunOff(Notice):
    kind = "spin_off"
    spellings = ("スピンオフ",)
    date_name = "ex-date"
    price: Decimal = field(metadata=column("The value spun off per share of the parent."))


@frozen(kw_only=True)
class ExRightsFlagged(Notice):
    """A vendor's word that a stock goes ex-rights, on terms that it does not give. It moves no figure.

    `close` stops before a member's flagged day unless a split, allotment or spin-off applies then.
    """

    kind = "ex_rights_flag"
    date_name = "ex-rights date"
    uniqueness = ONCE_A_DAY
    price_factor: Decimal = field(
        metadata=column("What a vendor multiplies the prices before an ex-date by.")
    )


@frozen(kw_only=True)
class SharesChanged(Notice):
    """Shares added, or with a `sign` of -1 cancelled. `shares` counts them as they were on `date`."""

    sign: ClassVar[int] = 1
    shares: int = field(metadata=column("For other kinds, those added or cancelled."))


class PubliclyOffered(SharesChanged):
    kind = "public_offering"
    spellings = ("公募", "公募増資")
    date_name = "payment date"


class AllottedToThirdParty(SharesChanged):
    kind = "third_party_allotment"
    spellings = ("第三者割当", "第三者割当増資")
    date_name = "payment date"


class WarrantsExercised(SharesChanged):
    kind = "warrant_exercise"
    spellings = ("新株予約権行使", "新株予約権の行使")


class PreferredConverted(SharesChanged):
    kind = "preferred_conversion"
    spellings = ("優先株転換", "優先株式転換", "優先株式の転換")


class TreasuryCancelled(SharesChanged):
    kind = "treasury_cancellation"
    spellings = ("自己株式消却", "自己株式の消却", "自己株消却")
    sign = -1


@frozen(kw_only=True)
class Merged(SharesChanged):
    kind = "merger"
    spellings = ("stock swap", "合併", "株式交換")
    date_name = "effective date"
    fewest_shares = 0
    related: str | None = field(default=None, metadata=column("The stock absorbed in a merger."))


class CompanySplit(SharesChanged):
    kind = "company_split"
    spellings = ("会社分割",)


class SoldByGovernment(SharesChanged):
    kind = "government_sale"
    spellings = ("政府保有株売出し", "政府保有株式の売出し")


class OtherwiseAdjusted(SharesChanged):
    kind = "other_adjustment"
    spellings = ("その他の調整", "その他調整")
    fewest_shares = None


@frozen(kw_only=True)
class DividendNotice(Notice):
    date_is: Literal["ex_date", "record_date"] = field(default="ex_date", metadata=DERIVED)
    # A feed's id for the first row on this dividend, where that is not the notice's own.
    first_id: str | None = field(default=None, metadata=DERIVED)


@frozen(kw_only=True)
class DividendEstimated(DividendNotice):
    """An expected dividend. With no `dividend`, the previous period's stands in."""

    kind = "dividend_estimate"
    spellings = ("予想配当", "予想配当金", "配当予想")
    uniqueness = ONCE_A_DAY
    dividend: Decimal | None = field(default=None, metadata=column("Yen per share."))


@frozen(kw_only=True)
class DividendDeclared(DividendNotice):
    """The actual dividend. `announced` decides when it applies, so it is required and is compared."""

    kind = "dividend_actual"
    spellings = ("実績配当", "確定配当", "配当実績")
    uniqueness = Uniqueness(once_a_day=True)
    requires = ("announced",)
    dividend: Decimal


class Withdrawn(Notice):
    """The withdrawal of the notice that it `revises`, whose `code` and `date` it repeats."""

    kind = "withdrawal"
    spellings = ("取消", "取り消し", "撤回")
    requires = ("revises",)
    may_precede_calendar = True


def reference(notice: Notice, position: int) -> str:
    """The name by which a revision points to a notice."""
    return notice.id or f"#{position}"


class NoticeColumn(NamedTuple):
    """A column of a notices file, with all that the kinds which take it declare. `type` is never optional."""

    type: Any
    help: str
    headers: tuple[str, ...]


def notice_columns() -> dict[str, NoticeColumn]:
    declared: dict[str, list[Any]] = {}
    for each in (each for cls in NOTICE_KINDS.values() for each in cls.columns()):
        declared.setdefault(each.name, []).append(each)
    return {
        name: NoticeColumn(
            get_args(uses[0].type)[0] if NoneType in get_args(uses[0].type) else uses[0].type,
            " ".join(dict.fromkeys(use.metadata["help"] for use in uses if use.metadata)),
            tuple(dict.fromkeys(header for use in uses for header in use.metadata.get("headers", ()))),
        )
        for name, uses in declared.items()
    }
