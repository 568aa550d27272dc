"""The fold: events in, each business day's figures out. No clock, no I/O and no float."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.fold.adjustment_days import (
        DIVIDEND_CUT,
        Timing,
        adjustment_day,
        ex_date,
        last_announcement,
    )
    from projections.fold.capping import cap_ratios
    from projections.fold.days import fold, index_day
    from projections.fold.index_life import NOMINAL_VALUE
    from projections.fold.index_shares import free_float, holdings, is_implied
    from projections.fold.inputs import (
        Inputs,
        Launching,
        Reweighting,
        ScheduledNotice,
        TaxRate,
        due,
        visibility,
    )
    from projections.fold.listings import newly_listing_successor
    from projections.fold.membership import newcomer, removes
    from projections.fold.pre_open import PreOpen
    from projections.fold.price_slots import PriceSlots
    from projections.fold.results import DayResult, Effect, Remark
    from projections.fold.scheduling import admit, is_held_already, redate
    from projections.fold.shares import IMPLIED_SCALE
    from projections.fold.state import CannotApply, Index, State, Stock
    from projections.fold.steps import Action, Ruling, Step
    from projections.fold.terms import IMPLIED_FFW
    from projections.fold.units import (
        SHARE_DECIMALS,
        SHARE_SCALE,
        VALUE_DECIMALS,
        VALUE_SCALE,
        digits,
        in_yen,
        level,
    )
else:
    __getattr__, __dir__ = lazily(globals())
