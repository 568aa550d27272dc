"""Notices: facts about one stock, as notified. The adjustment day follows from them and is not stored."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction
from typing import ClassVar, Literal

from attrs import frozen

from ledger.events.base import TOPICS, Event
from ledger.market import Holding, Market


@frozen(kw_only=True)
class Notice(Event):
    """`on` is the provider's own adjustment day. `revises` names a notice by id, or as `#POSITION`."""

    code: str
    date: dt.date
    id: str | None = None
    announced: dt.date | None = None
    on: dt.date | None = None
    revises: str | None = None


@frozen(kw_only=True)
class Listed(Notice):
    """`price` is the base price, `related` the main predecessor, `assumed` the fields that no file gave."""

    kind = "listing"
    name: str
    market: Market
    sector: str
    shares: int
    ffw: Decimal
    unit: int
    holding: Holding = "none"
    price: Decimal | None = None
    related: str | None = None
    assumed: tuple[str, ...] = ()
    # The date of the list that it came from, so that an older list is not taken for a change.
    as_of: dt.date | None = None


@frozen(kw_only=True)
class Delisted(Notice):
    """`related` is the newly listing successor."""

    kind = "delisting"
    related: str | None = None


class Designated(Notice):
    __slots__ = ()


class DesignatedForDelisting(Designated):
    __slots__ = ()
    kind = "delisting_designation"


class DesignatedOnAlert(Designated):
    __slots__ = ()
    kind = "alert_designation"


class DesignationLifted(Notice):
    __slots__ = ()
    kind = "designation_lifted"


@frozen(kw_only=True)
class MarketChanged(Notice):
    kind = "market_change"
    market: Market


@frozen(kw_only=True)
class SectorChanged(Notice):
    kind = "sector_change"
    sector: str


@frozen(kw_only=True)
class HoldingChanged(Notice):
    kind = "holding_change"
    holding: Holding


@frozen(kw_only=True)
class WhenIssuedPeriodSet(Notice):
    kind = "when_issued"
    until: dt.date


@frozen(kw_only=True)
class MembershipDecided(Notice):
    index: str


class Included(MembershipDecided):
    __slots__ = ()
    kind = "inclusion"


class Removed(MembershipDecided):
    __slots__ = ()
    kind = "removal"


@frozen(kw_only=True)
class FreeFloatChanged(Notice):
    kind = "ffw_change"
    ffw: Decimal


@frozen(kw_only=True)
class FactorSet(Notice):
    factor: Decimal


class LiquidityFactorSet(FactorSet):
    __slots__ = ()
    kind = "liquidity_factor"


class TransitionFactorSet(FactorSet):
    __slots__ = ()
    kind = "transition_factor"


@frozen(kw_only=True)
class CapRatioSet(FactorSet):
    kind = "cap_ratio"
    index: str


@frozen(kw_only=True)
class SharesMultiplied(Notice):
    """`ratio` is shares after per share before."""

    ratio: Fraction


class Split(SharesMultiplied):
    __slots__ = ()
    kind = "split"


class AllottedGratis(SharesMultiplied):
    __slots__ = ()
    kind = "gratis_allotment"


@frozen(kw_only=True)
class AllottedToShareholders(Notice):
    """`price` is the payment price of each new share."""

    shares: int
    price: Decimal


class AllottedForPayment(AllottedToShareholders):
    __slots__ = ()
    kind = "paid_in_allotment"


class RightsOffered(AllottedToShareholders):
    __slots__ = ()
    kind = "rights_offering"


@frozen(kw_only=True)
class SpunOff(Notice):
    """`price` is the value handed out for each share of the parent."""

    kind = "spin_off"
    price: Decimal


@frozen(kw_only=True)
class SharesChanged(Notice):
    """`shares` counts shares as they were on `date`."""

    sign: ClassVar[int] = 1
    shares: int


class PubliclyOffered(SharesChanged):
    __slots__ = ()
    kind = "public_offering"


class AllottedToThirdParty(SharesChanged):
    __slots__ = ()
    kind = "third_party_allotment"


class WarrantsExercised(SharesChanged):
    __slots__ = ()
    kind = "warrant_exercise"


class PreferredConverted(SharesChanged):
    __slots__ = ()
    kind = "preferred_conversion"


class TreasuryCancelled(SharesChanged):
    __slots__ = ()
    kind = "treasury_cancellation"
    sign = -1


@frozen(kw_only=True)
class Merged(SharesChanged):
    """`related` is the absorbed stock."""

    kind = "merger"
    related: str | None = None


class CompanySplit(SharesChanged):
    __slots__ = ()
    kind = "company_split"


class SoldByGovernment(SharesChanged):
    __slots__ = ()
    kind = "government_sale"


class OtherwiseAdjusted(SharesChanged):
    __slots__ = ()
    kind = "other_adjustment"


@frozen(kw_only=True)
class DividendNotice(Notice):
    date_is: Literal["ex_date", "record_date"] = "ex_date"


@frozen(kw_only=True)
class DividendEstimated(DividendNotice):
    """With no `dividend`, the previous period's stands in."""

    kind = "dividend_estimate"
    dividend: Decimal | None = None


@frozen(kw_only=True)
class DividendDeclared(DividendNotice):
    """The actual dividend. It always has `announced`."""

    kind = "dividend_actual"
    dividend: Decimal


class Withdrawn(Notice):
    """`code` and `date` repeat those of the notice that it `revises`."""

    __slots__ = ()
    kind = "withdrawal"


NOTICE_KINDS: dict[str, type[Notice]] = {c.kind: c for c in TOPICS.values() if issubclass(c, Notice)}


def reference(notice: Notice, position: int) -> str:
    """The name by which a revision points to a notice."""
    return notice.id or f"#{position}"
