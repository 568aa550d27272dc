"""`check`: the spells in which an index or a fund was beyond its limits, or near them."""

import datetime as dt
from typing import Unpack

import numpy as np

from ledger.formatting import counted, some
from ledger.imports import Hints, HoldingsFile, ReadingOptions, Source, read_holdings
from ledger.journal import KnownAt, Location
from ledger.market import TRADING_DAYS_A_YEAR
from ledger.refusals import Refusal
from ledger.table import Table
from projections.compliance.context import QueryContext
from projections.compliance.funds import Fund
from projections.compliance.limit_files import AnyLimits, Limits, read_limits
from projections.compliance.parameters import Span
from projections.compliance.portfolios import Portfolios
from projections.compliance.spells import SpellRow, Watch
from projections.dates import reading_dates
from projections.notes import warning
from projections.views import open_snapshot, repairing


class Spells(Table[SpellRow]):
    """What `check` found from `first` to `last`."""

    first: dt.date
    last: dt.date

    @property
    def ok(self) -> bool:
        """Whether there was no breach. A warning is none."""
        return all(row.status != "breach" for row in self)


@reading_dates
def check(
    db: Location,
    limits: AnyLimits,
    index: str,
    *,
    holdings: "Source | None" = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
    known_at: KnownAt = None,
    **reading: Unpack[ReadingOptions],
) -> Spells:
    """Tests each close of the index or of a fund's `holdings`. `limits` is a file, a dict or a set's name.

    Holdings with no date are those of the last day, which alone is tested unless `start` is given.
    """
    rules, file = (
        read_limits(limits),
        None if holdings is None else read_holdings(holdings, Hints.given(**reading)),
    )

    @repairing
    def read() -> Spells:
        with open_snapshot(db, known_at) as snapshot:
            return check_in(QueryContext(snapshot), rules, index, file, Span(start, end))

    return read()


def check_in(
    context: QueryContext, rules: Limits, index: str, file: HoldingsFile | None, dates: Span
) -> Spells:
    if file is None and (relative := [limit.name for limit in rules.limits if limit.relative]):
        raise Refusal(f"{relative[0]!r} is relative to the index, so it is for a fund. Give --holdings.")
    history = context.levels(index, Span(None, dates.end))
    if dates.start and dates.end and dates.start > dates.end:
        raise Refusal(f"The first date, {dates.start}, is after the last, {dates.end}. Swap them.")
    if (fault := context.snapshot.fault) and fault.day <= (dates.end or dt.date.max):
        raise fault
    fund = Fund(context, file, history[-1].date) if file and history else None
    known = [row for row in history if not (fund and fund.is_dated) or row.date >= fund.dates[0]]
    first = dates.start or (history[-1].date if fund and not fund.is_dated else dt.date.min)
    if not (days := [row for row in known if row.date >= first]):
        what = f"{index} and the holdings have no day in common" if fund else f"{index} has no figures"
        raise Refusal(f"{what} on those dates, so nothing was checked. Give others.")
    # Earlier days tell how a spell of the first day began. Holdings with no date say nothing of them.
    earlier = 0 if fund and not fund.is_dated else TRADING_DAYS_A_YEAR
    portfolios = Portfolios(context, index, known[-len(days) - earlier :], fund)
    watches = [Watch(context, limit, rules, portfolios) for limit in rules.limits]
    for day in portfolios:
        for watch in watches:
            watch.look(is_counted=day >= days[0].date)
    if fund:
        fund.warn_of_delisted(days[-1].date)
        if not fund.is_dated:
            context.note(f"The holdings have no date, and are taken as those of {days[-1].date}.")
        elif (dated := fund.date_for(days[-1].date)) < days[-1].date:
            context.note(f"The last holdings are those of {dated}, carried on by prices and splits.")
        if fund.dates[-1] > days[-1].date and not dates.end:
            context.note(
                warning(f"the holdings after {days[-1].date} were not checked, as {index} ends there.")
            )
    context.note_marks(index, days[0].date, days[-1].date)
    _note_doubts(context, rules, portfolios)
    rows = sorted((row for watch in watches for row in watch.rows()), key=lambda row: row.since)
    breaches = sum(row.status == "breach" for row in rows)
    context.note(
        f"{counted(len(rules.limits), 'limit')} over {counted(len(days), 'day')}, {days[0].date} to "
        f"{days[-1].date}: {counted(breaches, 'spell')} in breach, and {len(rows) - breaches:,} at a "
        "warning level."
    )
    spells = Spells(SpellRow._fields, rows, context.notes)
    spells.first, spells.last = days[0].date, days[-1].date
    return spells


def _note_doubts(context: QueryContext, rules: Limits, portfolios: Portfolios) -> None:
    named = {
        code for codes in (*rules.issuers.values(), *(one.codes for one in rules.limits)) for code in codes
    }
    if unknown := sorted(named - portfolios.slots.keys()):
        context.note(warning(f"the limits name codes that the ledger has never met: {some(unknown)}."))
    if any(limit.per == "issuer" for limit in rules.limits) and not rules.issuers:
        context.note("With no [issuers], each stock counts as one issuer.")
    held = np.flatnonzero(portfolios.held.rough).tolist()
    unplaced = [portfolios.codes[slot] for slot in held if not portfolios.sectors[slot]]
    if unplaced and any(limit.per == "sector" or limit.sectors for limit in rules.limits):
        context.note(
            warning(f"no sector is on record for {some(unplaced)}, so no sector's weight includes them.")
        )
