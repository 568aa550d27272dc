"""Dividends in two stages: the estimate on the ex-date, then the minor adjustment to the actual."""

from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction

from ledger.calendar import DAY, Calendar, add_months
from ledger.events import notices as n
from ledger.exact import Exact, times
from ledger.price_units import PRICE_SCALE
from projections.fold.adjustment_days import ex_date
from projections.fold.index_shares import in_implied_steps
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.pre_open import PreOpen
from projections.fold.results import Adjustment, Effect
from projections.fold.steps import Action, Step
from projections.fold.stock import NO_SHARES, Dividend, IndexShares, Stock

# No holiday moves an ex-date further.
_MOVED_AT_MOST = timedelta(days=21)


def note_actual(pre_open: PreOpen, stock: Stock, notice: n.DividendDeclared) -> None:
    """Notes an actual from its announcement on, though it may be credited later or never."""
    _, dividend = _dividend(pre_open, stock, notice)
    dividend.actual, dividend.announced = times(PRICE_SCALE, notice.dividend), notice.announced


def forget_actual(pre_open: PreOpen, stock: Stock, notice: n.DividendDeclared) -> None:
    if dividend := stock.dividends.get(_ex_date_of(pre_open, stock, notice)):
        dividend.actual = dividend.announced = None
        if dividend.credited is None and dividend.estimate is None:
            # The dates were the actual's too.
            dividend.record_date = dividend.given_ex_date = None


def has_applied(pre_open: PreOpen, actual: ScheduledNotice) -> bool:
    """Whether this is an actual that was credited, as a revision may be even where it missed the cut."""
    if not isinstance(actual.notice, n.DividendDeclared):
        return False
    stock = pre_open.state.stock(actual.notice.code)
    dividend = stock.dividends.get(_ex_date_of(pre_open, stock, actual.notice))
    return bool(dividend and dividend.actual_from == actual.position)


def credit(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Credits the estimate, or an actual that came in time to serve as the estimate."""
    notice = step.notice
    assert isinstance(notice, n.DividendNotice)
    ex, dividend = _dividend(pre_open, stock, notice)
    if isinstance(notice, n.DividendEstimated):
        dividend.estimate, dividend.estimate_from = (
            _estimate(pre_open, stock, step, notice, ex),
            step.position,
        )
        if not dividend.final and dividend.estimate is not None:
            _pay(pre_open, stock, step, ex, dividend, dividend.estimate)
        return
    # A late actual has a minor adjustment of its own to follow; one in time has only this step.
    prevails = pre_open.edition.early_actual_prevails and not step.late_from
    if dividend.actual is not None and (dividend.credited is None or prevails):
        dividend.final, dividend.actual_from = True, step.position
        _pay(pre_open, stock, step, ex, dividend, dividend.actual)


def make_minor_adjustment(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """The minor adjustment: to the actual, to a revised figure, or back from a withdrawn one."""
    notice, about = step.notice, step.subject
    assert isinstance(about, n.DividendNotice)
    ex, dividend = _dividend(pre_open, stock, about)
    latest = dividend.actual_from if isinstance(about, n.DividendDeclared) else dividend.estimate_from
    if step.standing and about is not notice and latest > step.standing.position:
        return pre_open.remark("ignored", stock.code, step, "changes nothing: a new figure has applied since")
    if isinstance(about, n.DividendDeclared):
        dividend.final, dividend.actual_from = about is notice, step.position
        target = times(PRICE_SCALE, about.dividend) if dividend.final else dividend.estimate
    else:
        assert isinstance(about, n.DividendEstimated)
        target = dividend.estimate = _estimate(pre_open, stock, step, about, ex) if about is notice else None
        dividend.estimate_from = step.position
        if dividend.final:
            return pre_open.remark(
                "ignored", stock.code, step, "changes nothing: the actual has been credited"
            )
    return _pay(pre_open, stock, step, ex, dividend, target or 0)


def credit_after_undone_delistings(pre_open: PreOpen) -> None:
    """Credits the dividends that went ex while a member counted as delisted, and was not."""
    for code, (step, delisted) in pre_open.undelisted.items():
        stock, cause = pre_open.state.stocks[code], step._replace(action=Action.CREDIT_DIVIDEND)
        for ex, dividend in sorted(stock.dividends.items()):
            if ex >= delisted and ex > pre_open.forgotten and dividend.shares == NO_SHARES:
                total, dividend.shares, dividend.credited = dividend.credited or 0, None, None
                _pay(pre_open, stock, cause, ex, dividend, total)


def split_ratio_between(pre_open: PreOpen, stock: Stock, ex: date, later: date = date.max) -> Exact:
    """What a share that got the dividend of one ex-date has become before the open of a later day."""
    calendar = pre_open.calendar

    def eve(day: date) -> date:
        by_calendar = pre_open.edition.split_goes_ex_on_a_business_day and calendar.covers(
            day - _MOVED_AT_MOST
        )
        return calendar.previous(day) if by_calendar and day != date.max else day - DAY

    return stock.split_ratio(after=eve(ex), through=eve(later))


def _dividend(pre_open: PreOpen, stock: Stock, notice: n.DividendNotice) -> tuple[date, Dividend]:
    """The notice's dividend, with its ex-date. The first notice of a dividend starts it."""
    dividends = stock.dividends
    ex = (
        _ex_date_of(pre_open, stock, notice)
        if pre_open.earlier_calendars
        else ex_date(pre_open.calendar, notice)
    )
    dividend = dividends.get(ex)
    if dividend is None:
        # The latest always stays, for a blank estimate to fall back on.
        while len(dividends) > 1 and (oldest := min(dividends)) < pre_open.forgotten:
            del dividends[oldest]
        dividend = dividends[ex] = Dividend()
    if notice.date_is == "record_date":
        dividend.record_date = notice.date
    else:
        dividend.given_ex_date = notice.date
    return ex, dividend


def _ex_date_of(pre_open: PreOpen, stock: Stock, notice: n.DividendNotice) -> date:
    """The ex-date under which the notice's dividend is kept.

    Say an estimate for the record date 31 March was credited on the 30th, and then the 31st becomes a
    holiday. The actual now goes ex on the 29th by the calendar, but belongs to the dividend of the 30th.
    """
    calendar, dividends = pre_open.calendar, stock.dividends
    ex = ex_date(calendar, notice)
    if not pre_open.earlier_calendars:
        return ex
    calendars = [one for one in (*pre_open.earlier_calendars, calendar) if one.covers(notice.date)]
    same = (
        day
        for day in sorted((day for day in dividends if abs(day - ex) < _MOVED_AT_MOST), key=ex.__ne__)
        if day == ex or any(ex_date(one, notice) in _ex_dates(one, dividends[day]) for one in calendars)
    )
    if (day := next(same, None)) is None:
        return ex
    dividend = dividends[day]
    if dividend.credited is not None:
        return day
    if dividend.record_date and notice.date_is == "ex_date":
        # The holiday may have overtaken the ex-date that was given, but not the record date.
        ex = calendar.ex_date(dividend.record_date)
    if ex not in dividends:
        dividends[ex] = dividends.pop(day)
    return ex


def _ex_dates(calendar: Calendar, dividend: Dividend) -> Iterator[date]:
    if dividend.record_date and calendar.covers(dividend.record_date):
        yield calendar.ex_date(dividend.record_date)
    if dividend.given_ex_date and calendar.covers(dividend.given_ex_date):
        yield calendar.next_or_same(dividend.given_ex_date)


def _estimate(
    pre_open: PreOpen, stock: Stock, step: Step, notice: n.DividendEstimated, ex: date
) -> Exact | None:
    if notice.dividend is not None:
        return times(PRICE_SCALE, notice.dividend)
    known: dict[date, Exact] = {}
    for day, earlier in stock.dividends.items():
        amount = earlier.actual if earlier.announced and earlier.announced <= ex else earlier.estimate
        if day < ex and amount is not None and not (stock.former_until and day < (stock.listed or day) <= ex):
            known[day] = amount
    if not known:
        if pre_open.is_due_by_first_day(step):
            return None
        problem = f"it is blank, and {stock.code} has no earlier dividend, in the last two years, to stand in"
        raise pre_open.refuse(step, problem)
    a_year_back = add_months(ex, -12)
    same_period = [day for day in known if add_months(ex, -13) <= day <= add_months(ex, -11)]
    day = min(same_period, key=lambda day: (abs(day - a_year_back), day)) if same_period else max(known)
    return times(known[day], 1 / Fraction(split_ratio_between(pre_open, stock, day, ex)))


def _pay(pre_open: PreOpen, stock: Stock, step: Step, ex: date, dividend: Dividend, total: Exact) -> None:
    """Credits what `total` exceeds that which has been credited so far."""
    if ex <= pre_open.state.first_day:
        return
    pre_open.check_memory(step, ex)
    shares = dividend.shares
    if shares is None:
        shares = dividend.shares = _entitled(stock, ex)
        if step.late_from and any(split.ex_date < ex < split.applied for split in stock.history.splits):
            remark_on_old_shares(pre_open, stock, step, ex, dividend)
    amount, dividend.credited = total - (dividend.credited or 0), total
    if amount and any(shares):
        if pre_open.edition.rescales_dividends and pre_open.inputs.reweights:
            pairs = zip(pre_open.state.indices, shares, strict=False)
            shares = IndexShares(
                held and in_implied_steps(held, index.rescaled_since(ex)) for index, held in pairs
            )
        effects = {Effect(0, 0, held * amount): indices for held, indices in shares.by_holding()}
        pre_open.adjustments.append(Adjustment(stock.code, step, amount, effects))


def remark_on_old_shares(pre_open: PreOpen, stock: Stock, step: Step, ex: date, dividend: Dividend) -> None:
    """Says that a dividend went ex after a split's date, but before that split applied."""
    if dividend.shares and any(dividend.shares):
        text = (
            f"leaves {stock.code}'s dividend of {ex} on the index shares that were published then, "
            "which lack a late split. `levels --restated` shows the gap in the total return"
        )
        pre_open.remark("doubt", stock.code, step, text)


def _entitled(stock: Stock, ex: date) -> IndexShares:
    """The index shares before the ex-date, in the indices of which the stock was a member then and on it."""
    is_between_companies = stock.former_until and stock.former_until <= ex <= (stock.listed or ex)
    if is_between_companies or (stock.delisted and ex >= stock.delisted):
        return NO_SHARES
    if stock.history.past[-1].since < ex:
        return stock.index_shares
    before, on = stock.as_on(ex - DAY), stock.as_on(ex)
    assert before
    assert on
    held = stock.history.caught_up.get(ex, before.index_shares)
    pairs = zip(held, on.index_shares, strict=False)
    return IndexShares(None if after is None else shares for shares, after in pairs)
