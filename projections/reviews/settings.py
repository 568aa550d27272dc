"""A review's figures and the provider's judgements: text as recorded, and values as used."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from attrs import Factory, frozen

from ledger.events import HOLDER_TYPES
from ledger.imports import BadCell
from ledger.refusals import Problem
from projections.fold import LATEST
from projections.rulebooks import Code, MarketName, Month, Schema, Share, number, one_of, unknown_key, whole

# The FFW review serves every index. It has no rulebook, and this stands in place of an index's name.
FFW = "ffw"

Year = Annotated[int, whole(1900, 2999)]
Rank = Annotated[int, whole(1, 100_000)]
Count = Annotated[int, whole(0, 1000)]
Months = Annotated[int, whole(0, 12)]
Steps = Annotated[int, whole(1, 40)]
ScoreWeight = Annotated[Decimal, number(lambda weight: 0 <= weight <= 1, "Give a number from 0 to 1")]
TurnoverRatio = Annotated[Decimal, number(lambda ratio: 0 <= ratio <= 1000, "Give a number from 0 to 1,000")]


def _points(text: str) -> int | None:
    return None if text == "auto" else whole(0, 100_000)(text)


def _reason(text: str) -> str:
    if not text:
        raise BadCell("a judgement is recorded with its reason", 'Write it as CODE="REASON"')
    return text


@frozen(kw_only=True)
class Settings(Schema):
    """The settings of every kind of review. Those that a review does not have keep their empty defaults."""

    # The figures, which come from the rulebook. These serve several reviews.
    base_month: Month = 0
    effective_month: Month = 0
    announcement_day: Annotated[int, whole(1, 15)] = 0
    cap: Share | None = None
    markets: tuple[MarketName, ...] = ()
    constituents: Rank = 0

    # JPX-Nikkei 400.
    listing_years: Annotated[int, whole(0, 100)] = 0
    most_traded: Rank = 0
    shortlist: Rank = 0
    roe_weight: ScoreWeight = Decimal(0)
    profit_weight: ScoreWeight = Decimal(0)
    size_weight: ScoreWeight = Decimal(0)
    qualitative_points: Annotated[int | None, _points] = None
    qualitative_names: Count = 0
    qualitative_limit: Count = 0
    buffer: Rank = 0

    # TOPIX.
    first_cap_year: Year = 0
    first_review_year: Year = 0
    yearly_from: Year = 0
    turnover_months: Month = 0
    add_turnover: TurnoverRatio = Decimal(0)
    keep_turnover: TurnoverRatio = Decimal(0)
    add_share: Share = Decimal(0)
    keep_share: Share = Decimal(0)
    transition_steps: Steps = 0
    shrink_steps: Steps = 0
    step_months: Month = 0
    average_months: Months = 0
    new_listing_months: Months = 0
    entry_factor: Share = Decimal(1)
    entry_lifted_from: Year = 0
    release_year: Year = 0
    release_step: Share = Decimal(0)

    # Mothers Core.
    report_months: Months = 0

    # The FFW.
    major_holders: Count = 0
    floating_types: tuple[Annotated[str, one_of(*HOLDER_TYPES)], ...] = ()
    policy_from: date = date.max
    step: Share = Decimal(0)
    liquidity_factor: Share = Decimal(0)

    # The options of one run. Recording adds `known_at`, the last event that the review could read,
    # and to a late review `late`, the day on which it applies.
    base_date: date | None = None
    known_at: Annotated[int, whole(0, 2**62)] | None = None
    late: date | None = None
    edition: Annotated[int, whole(1, LATEST.number)] | None = None
    initial: bool = False
    weights_of: str | None = None
    transition: tuple[Code, ...] | None = None
    released: tuple[Code, ...] | None = None
    low_liquidity: tuple[Code, ...] | None = None
    codes: tuple[Code, ...] = ()
    exclude: dict[Code, Annotated[str, _reason]] = Factory(dict)
    admit: dict[Code, Annotated[str, _reason]] = Factory(dict)

    @property
    def provider_list(self) -> str | None:
        """The name of the list of stocks, if any, that makes this a review of their steps alone."""
        return "transition" if self.transition is not None else None if self.released is None else "released"


def read_settings(
    texts: Mapping[str, str],
    allowed: Collection[str],
    place: str | None = None,
    problems: Iterable[Problem] = (),
) -> Settings:
    """Reads settings as they are recorded: a list is words, and a judgement's key is like `exclude:CODE`."""
    known, lists = [key for key in allowed if key in Settings.user_keys()], Settings.list_fields()
    values: dict[str, Any] = {}
    for key, text in texts.items():
        verb, _, code = key.partition(":")
        if verb in ("exclude", "admit"):
            values.setdefault(verb, {})[code] = text.strip()
        else:
            values[key] = text.replace(",", " ").split() if key in lists else text.strip()
    unknown = [unknown_key(key, known) for key in values if key not in known]
    return Settings.read({key: values[key] for key in values if key in known}, place, [*unknown, *problems])
