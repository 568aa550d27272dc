"""The views: disposable SQLite tables beside the journal, rebuilt whenever they are missing or stale.

Others read them by giving a `Snapshot` to a function of `queries`, and run no SQL of their own.
"""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.views.figure_writer import FigureWriter, OpenDays, storing_days
    from projections.views.file import DamagedViews, discard
    from projections.views.losses import LOSS_REMEDY, Loss, LostEvents, loss_beside
    from projections.views.queries.adjustments import (
        StoredAdjustment,
        adjustments_of,
        daily_amounts,
        late_remarks,
        remarks_of,
    )
    from projections.views.queries.daily_holdings import DailyHoldings
    from projections.views.queries.events import (
        close_dividends,
        closed_when_recorded,
        company_facts,
        dates_by_position,
        entries_of,
        estimates_without_actuals,
        fact_dates,
        judgement_entries,
        last_visible_from,
        notice_ids_near,
        notices_missed_by,
        own_measures,
        revisions,
        splits_from,
        write_times,
    )
    from projections.views.queries.holdings import (
        StoredMove,
        holding_changes,
        holdings_on,
        moves_of,
        spells_in,
    )
    from projections.views.queries.levels import (
        LevelRow,
        daily_levels,
        daily_totals,
        first_changed,
        last_closes,
        last_published,
    )
    from projections.views.queries.price_changes import PriceChange, price_changes
    from projections.views.queries.reused_codes import StockNames, former_stock, relistings
    from projections.views.queries.stocks import (
        DayPrices,
        StoredStock,
        carried_through,
        daily_returns,
        has_met,
        prices_by_day,
        prices_used,
        sector_changes,
        slots_of,
        stock_names,
        stocks_on,
        trading_units,
    )
    from projections.views.reference_data import Replay
    from projections.views.schema import VERSION
    from projections.views.snapshot import Snapshot, open_snapshot, repairing, write_with
    from projections.views.standalone import write_standalone
    from projections.views.user_sql import AnswerTooLarge, BadSql, sql_views_in, user_select
    from projections.views.verification.differences import BAD_DATA_ERRORS
    from projections.views.verification.views_check import ViewsCheck
    from projections.views.wording import rule_words
else:
    __getattr__, __dir__ = lazily(globals())
