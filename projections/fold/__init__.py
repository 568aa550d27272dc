"""The fold: events in, each business day's figures out. No clock, no I/O and no float."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.fold.adjustment_days import Timing, ex_date
    from projections.fold.checkpoint import by_row, from_json, to_json
    from projections.fold.days import advance, fold, index_day
    from projections.fold.editions import EDITIONS, FIRST, LATEST, Edition, EditionStart, edition_on
    from projections.fold.index_sets import IndexSet, slots_in
    from projections.fold.inputs import Inputs, Launching, Reweighting, RuleChange, SizeList, TaxRate
    from projections.fold.joining import removes_for
    from projections.fold.late_notices import is_surely_in_time
    from projections.fold.measures import FROM_PAST_PRICES, reads_facts, unit_of
    from projections.fold.notice_stream import (
        LOOK_AHEAD,
        STREAM_ORDER,
        NoticeStream,
        ScheduledNotice,
        is_of_a_dividend,
        schedule,
        visibility,
    )
    from projections.fold.preview import due_days, forecast, preview_agenda
    from projections.fold.price_slots import PriceSlots
    from projections.fold.pro_forma import Change, ProFormaIndex, try_changes, try_review, without_members
    from projections.fold.ranking import Exclusion, Ranking
    from projections.fold.remarks import BadCheckpoint, CannotApply, Remark
    from projections.fold.results import DayResult, Effect, IndexDay
    from projections.fold.rule_changes import FILTERS
    from projections.fold.state import Codes, Index, State
    from projections.fold.steps import Action, Cause, Ruling, Step
    from projections.fold.stock import CAP, Stock
    from projections.fold.successions import has_listed, heir_of, is_awaiting, main_predecessor, successors_of
    from projections.fold.successors_edition_1 import newly_listing_successor
    from projections.fold.units import (
        SHARE_DECIMALS,
        SHARE_SCALE,
        VALUE_DECIMALS,
        VALUE_SCALE,
        digits,
        in_yen,
        level,
    )
    from projections.fold.weight_files import NOMINAL_VALUE, count_in_no_scale, ffw_of_unknown_size
else:
    __getattr__, __dir__ = lazily(globals())
