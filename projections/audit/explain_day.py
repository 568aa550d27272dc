"""`explain`: it reads what the fold said of a day, and shares the day's move out in points."""

import datetime as dt
from collections import defaultdict
from decimal import ROUND_HALF_UP, Context, Decimal

from ledger.arguments import reading_dates
from ledger.exact import ONE, UNROUNDED, total, trimmed
from ledger.journal import KnownAt, Location
from ledger.market import SECTORS, Variant
from ledger.table import Table
from projections.audit.explanation import Explanation, Formula, Part, SectorPoints, StockPoints
from projections.audit.provenance import adjustments_on, records_on, remarks_on
from projections.figures import LevelRow, WeightRow, levels_in, prices_on, weights_in
from projections.views import Snapshot, Source, open_snapshot, repairing

_POINT = Decimal("0.000001")
_POINTS = Context(prec=60, rounding=ROUND_HALF_UP)
# Each of two levels is rounded by up to half a hundredth.
_LEVELS_ROUNDING = Decimal("0.01")
_SOURCES = {source.value: source.name.lower() for source in Source}


@reading_dates
@repairing
def explain(
    db: Location, index: str, date: dt.date, *, variant: Variant = "price", known_at: KnownAt = None
) -> Explanation:
    """From the previous day's level to this day's: each adjustment, the BMV, and each stock's points."""
    with open_snapshot(db, known_at) as snapshot:
        return explain_in(snapshot, index, date, variant)


def explain_in(snapshot: Snapshot, index: str, day: dt.date, variant: Variant = "price") -> Explanation:
    weights = weights_in(snapshot, index, day)
    launch = snapshot.launch(index).event
    levels = levels_in(
        snapshot, index, variant, day if day == launch.date else snapshot.calendar.previous(day), day
    )
    previous, today = levels[0] if len(levels) > 1 else None, levels[-1]
    base_value, notes = launch.rulebook.base_value, list(levels.notes)
    if today.status != "published":
        notes.insert(0, f"{index} is not published for {day}, so these figures are provisional.")

    stocks = _stocks(snapshot, day, weights, _POINTS.divide(base_value, today.bmv) if previous else None)
    formula = _formula(snapshot, index, variant, previous, today) if previous else None
    parts = _parts(formula, previous, today, stocks, base_value) if formula and previous else ()
    if parts and parts[-1].points.copy_abs() > _POINTS.fma(_POINT, len(stocks) + 3, _LEVELS_ROUNDING):
        notes.append(
            f"Warning: {parts[-1].points:f} points are more than rounding explains. Run `indexledger verify`."
        )
    adjustments = adjustments_on(snapshot, index, day, {stock.code: stock.name for stock in stocks})
    return Explanation(
        rulebook=launch.rulebook,
        variant=variant,
        previous=previous,
        today=today,
        adjustments=adjustments,
        formula=formula,
        stocks=stocks,
        sectors=_sectors(stocks) if previous else (),
        parts=parts,
        remarks=tuple(remarks_on(snapshot, day, stocks, {one.code for one in adjustments})),
        records=records_on(snapshot, index, day),
        notes=tuple(notes),
    )


def _points(yen: Decimal, per_yen: Decimal) -> Decimal:
    return _POINTS.plus(_POINTS.quantize(_POINTS.multiply(yen, per_yen), _POINT))


def _stocks(
    snapshot: Snapshot, day: dt.date, weights: Table[WeightRow], per_yen: Decimal | None
) -> tuple[StockPoints, ...]:
    """Those that moved the level most come first."""
    references = prices_on(snapshot, day, at_open=True) if per_yen else {}
    slots, prices = snapshot.slots(), snapshot.prices(day)
    sources, ages = prices.sources.tolist(), prices.ages.tolist()
    stocks = []
    for row in weights:
        slot, reference, points = slots[row.code], references.get(row.code), None
        if per_yen and reference is not None:
            gain = UNROUNDED.multiply(row.index_shares, UNROUNDED.subtract(row.price, reference))
            points = _points(gain, per_yen)
        last_traded = day - dt.timedelta(ages[slot]) if ages[slot] else None
        priced = reference, row.price, _SOURCES[sources[slot]], last_traded
        stocks.append(
            StockPoints(row.code, row.name, row.sector, row.index_shares, *priced, row.weight, points)
        )
    return tuple(
        sorted(stocks, key=lambda stock: stock.points.copy_abs() if stock.points else 0, reverse=True)
    )


def _sectors(stocks: tuple[StockPoints, ...]) -> tuple[SectorPoints, ...]:
    groups: defaultdict[str, list[StockPoints]] = defaultdict(list)
    for stock in stocks:
        groups[stock.sector].append(stock)
    sectors = [
        SectorPoints(
            sector,
            SECTORS[sector][0] if sector in SECTORS else "No sector on record",
            len(group),
            total(stock.weight for stock in group),
            total(stock.points for stock in group if stock.points is not None),
        )
        for sector, group in sorted(groups.items())
    ]
    return tuple(sorted(sectors, key=lambda sector: sector.points, reverse=True))


def _formula(
    snapshot: Snapshot, index: str, variant: Variant, previous: LevelRow, today: LevelRow
) -> Formula:
    sql = "SELECT previous_value, amount, dividends, tax_rate FROM _figures WHERE index_name = ? AND day = ?"
    value, amount, gross, tax_rate = map(Decimal, snapshot.rows(sql, index, today.date)[0])
    reinvested = {"price": Decimal(0), "total": ONE, "net": UNROUNDED.subtract(ONE, tax_rate)}[variant]
    catch_up = trimmed(UNROUNDED.subtract(value, previous.market_value))
    dividends = trimmed(UNROUNDED.multiply(gross, reinvested))
    return Formula(previous.bmv, value, catch_up, amount, gross, tax_rate, dividends, today.bmv)


def _parts(
    formula: Formula, previous: LevelRow, today: LevelRow, stocks: tuple[StockPoints, ...], base: Decimal
) -> tuple[Part, ...]:
    """The BMV keeps (value - dividends + amount) at yesterday's level; all else in today's value is move."""
    per_yen = _POINTS.divide(base, today.bmv)
    at_open = total(UNROUNDED.multiply(s.index_shares, s.reference_price or 0) for s in stocks)
    odd = UNROUNDED.subtract(at_open, UNROUNDED.add(formula.value, formula.amount))
    others = [
        Part("dividends", "Dividends reinvested", _points(formula.dividends, per_yen)),
        Part(
            "catch_up",
            "Catching up with a late split or allotment",
            _points(formula.catch_up, _POINTS.divide(base, previous.bmv)),
        ),
        Part("odd_shares", "Rounded shares and theoretical prices", _points(odd, per_yen)),
    ]
    prices = Part("prices", "Price moves", total(s.points for s in stocks if s.points is not None))
    parts = [prices, *(part for part in others if part.points)]
    move = UNROUNDED.subtract(today.level, previous.level)
    rest = UNROUNDED.subtract(move, total(part.points for part in parts))
    return *parts, Part("rounding", "Rounding of the two levels and of these points", rest)
