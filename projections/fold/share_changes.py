"""Applies splits, allotments, rights offerings, spin-offs and all other changes in shares."""

from datetime import date, timedelta
from fractions import Fraction
from math import prod

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.exact import Exact, half_up, times
from ledger.price_units import PRICE_SCALE
from projections.fold.adjustment_days import Timing
from projections.fold.catching_up import (
    remark_on_moved_split,
    scale_factors,
    update_ex_rights_shares,
)
from projections.fold.dividends import remark_on_old_shares
from projections.fold.pre_open import PreOpen
from projections.fold.results import Effect
from projections.fold.state import Index, Member
from projections.fold.steps import Action, Step
from projections.fold.stock import (
    Allotment,
    EarlyCount,
    ExRights,
    Issue,
    PastShares,
    PastSplit,
    Stock,
)
from projections.fold.units import SHARE_SCALE
from projections.fold.weight_files import (
    count_in_no_scale,
    in_files_from,
    spare_implied_holdings,
    spare_later_counts,
    takes_counts,
)

_UNLIKELY_GROWTH = 10
# No record date lies further from its ex-date.
_TO_RECORD_DATE = timedelta(days=21)


def apply_split(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    ratio = _ratio(step.notice) / _ratio(step.standing.notice if step.standing else None)
    ex_date, history = step.notice.date, stock.history
    old = step.standing.notice if step.standing else step.notice
    if old.date != ex_date and pre_open.edition.moved_split_takes_its_date:
        _move_past_split(stock, old, ex_date)
        remark_on_moved_split(pre_open, stock, step, old.date)
    if ratio == 1:
        return
    history.splits.append(PastSplit(ex_date, ratio, pre_open.day))
    if pre_open.is_due_by_first_day(step):
        return
    pre_open.check_memory(step, ex_date)
    for day, dividend in stock.dividends.items() if step.late_from else ():
        if ex_date < day < pre_open.day:
            remark_on_old_shares(pre_open, stock, step, day, dividend)
    before = stock.as_past(pre_open.day)
    if stock.shares is not None:
        # Shares notified from the ex-date on were counted in new shares already.
        new = sum(issue.shares for issue in history.issues if issue.dated >= ex_date) if step.late_from else 0
        _set_shares(pre_open, stock, step, int((stock.shares - new) * ratio) + new)
        scales_all = pre_open.edition.early_count_is_in_old_shares and not step.late_from
        history.issues = [
            issue._replace(shares=int(issue.shares * ratio)) if scales_all or issue.dated < ex_date else issue
            for issue in history.issues
        ]
    elif step.late_from and pre_open.edition.carries_weight_files_forward:
        spare_later_counts(pre_open, stock, step, ratio)
    if not step.late_from:
        history.early_counts = [
            early._replace(applied=early.applied * ratio) if ex_date <= early.dated else early
            for early in history.early_counts
        ]
    stock.multiple *= ratio
    if _is_cum_rights(pre_open, stock, step):
        pre_open.set_reference(stock, step, half_up(pre_open.state.price(stock), ratio))
    _spare_later_closes(pre_open, stock, step, before)
    update_ex_rights_shares(pre_open, stock, step, price=0)


def _move_past_split(stock: Stock, old: n.Notice, ex_date: date) -> None:
    """Gives a split that has applied its revised date. One whose ratio was revised has several parts."""
    splits = stock.history.splits
    parts = [at for at, split in enumerate(splits) if split.ex_date == old.date]
    for at in [at for at in parts if splits[at].ratio == _ratio(old)][:1] or parts:
        splits[at] = splits[at]._replace(ex_date=ex_date)


def apply_allotment_or_rights_offering(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Adds the new shares at their payment price, and sets the theoretical ex-rights price."""
    notice = step.notice
    assert isinstance(notice, n.AllottedToShareholders)
    if pre_open.is_due_by_first_day(step):
        return
    new = stock.in_shares_now(notice.shares, notice.date)
    payment = times(PRICE_SCALE, Fraction(notice.price) / stock.split_ratio(after=notice.date))
    before = stock.as_past(pre_open.day)
    old: Exact | None = stock.shares
    if old is None:
        implied = _implied_indices(pre_open, stock, step)
        if not implied:
            if any(i.rulebook.has_factors and stock.code in i.members for i in pre_open.state.indices):
                text = (
                    f"cannot set {stock.code}'s theoretical price without its listed shares. Import its "
                    "securities row"
                )
                pre_open.remark("warning", stock.code, step, text)
            return
        old = Fraction(stock.index_shares.at(implied[0].slot) or 0, SHARE_SCALE)
        if pre_open.edition.carries_weight_files_forward:
            # Like any other count, the new shares are added before the factors.
            old = implied[0].members[stock.code].scale * stock.multiple
    else:
        _set_shares(pre_open, stock, step, int(old) + new)
    _remember_issue(pre_open, stock, notice.date, new)
    stock.multiple *= Fraction(old + new) / old
    paid = Fraction(times(PRICE_SCALE, notice.price) * new) / old
    stock.history.ex_rights.append(ExRights(notice.date, paid, Fraction(old + new) / old))
    old_shares = Fraction(old) / stock.split_ratio(after=notice.date)
    stock.history.allotments[step.position] = Allotment(pre_open.day, old_shares)
    if _is_cum_rights(pre_open, stock, step):
        pre_open.set_reference(
            stock, step, half_up(pre_open.state.price(stock) * old + payment * new, old + new)
        )
    _spare_later_closes(pre_open, stock, step, before)
    update_ex_rights_shares(pre_open, stock, step, price=payment)


def apply_spin_off(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    if pre_open.is_due_by_first_day(step):
        return
    handed_out = _handed_out(step.notice) - _handed_out(step.standing.notice if step.standing else None)
    stock.history.ex_rights.append(ExRights(step.notice.date, -handed_out, 1))
    splits = stock.split_ratio(after=step.notice.date)
    value, caught_up = half_up(handed_out, splits), 0
    if _is_cum_rights(pre_open, stock, step):
        pre_open.set_reference(stock, step, pre_open.state.price(stock) - value)
        if not step.standing:
            # One that was put off starts afresh: undoing the original has been settled.
            stock.history.late_spin_offs.pop(step.position, None)
    elif step.late_from:
        earlier = stock.history.late_spin_offs.pop(step.standing.position, 0) if step.standing else 0
        stock.history.late_spin_offs[step.position] = earlier + handed_out
        if pre_open.edition.revised_spin_off_catches_up_once:
            # A revision to another date has two steps, and the one that undoes the original goes first.
            caught_up = pre_open.spun_off_before.setdefault(step.position, half_up(earlier, splits))
    effects = {}
    for slot, held in stock.index_shares.held():
        index, amount = pre_open.state.indices[slot], -held * value
        if caught_up and (whole := index.market_value + held * caught_up) > 0:
            # The level has been multiplied by (V + earlier) / V, and must end at (V + earlier + this) / V.
            amount = half_up(amount * index.market_value, whole)
        if amount:
            effects[slot] = Effect(amount=amount)
    pre_open.touch(stock)
    pre_open.add_adjustment(stock, step, value, effects)
    update_ex_rights_shares(pre_open, stock, step, price=0)


def check_flagged_day(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Warns of a member that a vendor says goes ex-rights, if no notice of that has applied today."""
    if not isinstance(step.notice, n.ExRightsFlagged) or pre_open.is_due_by_first_day(step):
        return
    applied = (other.action for other, code in pre_open.applied if code == stock.code)
    if any(stock.index_shares) and not any(Action.SPLIT <= action <= Action.SPIN_OFF for action in applied):
        text = (
            f"says that {stock.code} goes ex-rights on {step.notice.date}, with a price factor of "
            f"{step.notice.price_factor:f}, and no notice gives the terms. Record the rights_offering, "
            "spin_off or split as the company announced it"
        )
        pre_open.remark("warning", stock.code, step, text)


def apply_change_in_shares(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Adds or takes away a notice's count of shares, or what a revision changes of one that has applied."""
    if pre_open.is_due_by_first_day(step):
        return
    notice, old = step.notice, step.standing.notice if step.standing else None
    if old is None or old.date == notice.date:
        counts = [(notice.date, _count(notice) - _count(old))]
    else:
        counts = [(notice.date, _count(notice)), (old.date, -_count(old))]
    if isinstance(old, n.AllottedToShareholders) and pre_open.edition.revised_allotment_changes_units:
        _revise_share_units(pre_open, stock, step, old)
    _add_shares(
        pre_open,
        stock,
        step,
        [(day, _in_todays_shares(pre_open, stock, step, day, count)) for day, count in counts],
    )


def correct_early_count(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """On an early count's own date, makes up for splits in between that were not as expected."""
    counts, history = stock.history.early_counts, stock.history
    history.early_counts = [early for early in counts if early.dated > pre_open.day]
    differences = [
        (early.dated, early.shares - int(int(early.shares / Fraction(early.expected)) * early.applied))
        for early in counts
        if early.dated <= pre_open.day and early.applied != early.expected
    ]
    if differences and pre_open.edition.early_count_is_in_old_shares:
        _add_shares(
            pre_open, stock, step, [(day, stock.in_shares_now(count, day)) for day, count in differences]
        )


def _in_todays_shares(pre_open: PreOpen, stock: Stock, step: Step, dated: date, count: int) -> int:
    """A count of the shares of one date, scaled by the splits between that date and today."""
    coming: list[tuple[date, Fraction]] = []
    if pre_open.edition.early_count_is_in_old_shares and isinstance(step.subject, n.SharesChanged):
        coming = _coming_splits(pre_open, stock, dated) if dated > pre_open.day else []
        for ex_date in [split.ex_date for split in stock.history.splits] + [day for day, _ in coming]:
            if ex_date <= dated < ex_date + _TO_RECORD_DATE and pre_open.calendar.ex_date(dated) <= ex_date:
                text = (
                    f"is dated between the ex-date {ex_date} and its record date, and is taken in new shares"
                )
                pre_open.remark("assumed", stock.code, step, text)
    if dated > pre_open.day and isinstance(step.subject, n.SharesChanged):
        expected = prod((ratio for _, ratio in coming), start=Fraction(1))
        stock.history.early_counts.append(EarlyCount(dated, count, expected))
        pre_open.follow(step, Action.CORRECT_EARLY_COUNT, Timing.ON_DATE, dated)
        count = int(count / expected)
    return stock.in_shares_now(count, dated)


def _coming_splits(pre_open: PreOpen, stock: Stock, through: date) -> list[tuple[date, Fraction]]:
    """The ex-date and ratio of each split that is known today and goes ex later, up to that date."""
    state = pre_open.state
    ahead = pre_open.inputs.notices.known_ahead(stock.code, pre_open.day, through)
    revised = {one.revises.position for one in ahead if one.revises} | state.replaced
    waiting = [step for _, _, step in state.agenda if step.action is Action.SPLIT and not step.standing]
    known = {one.position: one.notice for one in ahead} | {step.position: step.notice for step in waiting}
    splits = (notice for at, notice in known.items() if notice.code == stock.code and at not in revised)
    return [
        (split.date, split.ratio)
        for split in splits
        if isinstance(split, n.SharesMultiplied) and pre_open.day < split.date <= through
    ]


def _add_shares(pre_open: PreOpen, stock: Stock, step: Step, issues: list[tuple[date, int]]) -> None:
    count = sum(part for _, part in issues)
    before, since = stock.as_past(pre_open.day), in_files_from(pre_open, stock, step)
    if stock.shares is not None:
        _set_shares(pre_open, stock, step, stock.shares + count)
    else:
        for index in _implied_indices(pre_open, stock, step):
            member = index.members[stock.code]
            if pre_open.edition.weight_files_hold_late_changes and (member.as_of or date.min) >= since:
                continue
            scale = member.scale + Fraction(count) / stock.multiple
            if scale <= 0:
                raise pre_open.refuse(
                    step, f"it takes away more shares than {index.name} holds of {stock.code}"
                )
            index.members[stock.code] = member._replace(scale=scale)
    spare_implied_holdings(pre_open, stock, before, since, count if stock.shares is None else 0)
    for day, part in issues:
        _remember_issue(pre_open, stock, day, part)
    pre_open.update_shares(stock, step)


def _revise_share_units(pre_open: PreOpen, stock: Stock, step: Step, old: n.Notice) -> None:
    """Gives a price average's members the units that the revised allotment would have given them."""
    assert step.standing
    versions = (stock.history.allotments.get(one.position) for one in step.standing.versions())
    if (allotment := next(filter(None, versions), None)) is None:
        return
    factor = Fraction(allotment.old_shares + _count(step.notice)) / (allotment.old_shares + _count(old))
    _revise_ex_rights(stock, old, step.notice, allotment.old_shares)
    # What was set at the first ex-rights close or later did not grow, even if the allotment came after it.
    priced = min(pre_open.first_close(stock, old.date) or date.max, allotment.applied)
    for index in pre_open.state.indices:
        member = index.members.get(stock.code)
        has_units = index.rulebook.weighting == "price_average" or index.rulebook.fixes_holdings
        if stock.adjustment_factors.get(index.name) and not (member and member.implied):
            scale_factors(stock, index, factor, date.min, old.date, with_first=index.launched < priced)
        elif member and has_units and member.since < allotment.applied and _set_at(index, member) < priced:
            index.members[stock.code] = member._replace(scale=member.scale * factor)


def _set_at(index: Index, member: Member) -> date:
    """The day at whose close, or just after it, the member's holding was set."""
    return max(index.launched, member.since - DAY, member.as_of or date.min)


def _revise_ex_rights(stock: Stock, old: n.Notice, revised: n.Notice, old_shares: Exact) -> None:
    """Puts the revised allotment's terms in the stock's past, from which its returns are measured."""

    def terms(notice: n.Notice) -> ExRights:
        new = Fraction(_count(notice)) / old_shares
        price = notice.price if isinstance(notice, n.AllottedToShareholders) else 0
        return ExRights(notice.date, times(PRICE_SCALE, price) * new, 1 + new)

    past = stock.history.ex_rights
    same_day = [at for at, one in enumerate(past) if one.ex_date == old.date and one.growth != 1]
    if same_day:
        past[min(same_day, key=lambda at: abs(Fraction(past[at].growth) - terms(old).growth))] = terms(
            revised
        )


def _ratio(notice: n.Notice | None) -> Fraction:
    return notice.ratio if isinstance(notice, n.SharesMultiplied) else Fraction(1)


def _handed_out(notice: n.Notice | None) -> Exact:
    return times(PRICE_SCALE, notice.price) if isinstance(notice, n.SpunOff) else 0


def _count(notice: n.Notice | None) -> int:
    if isinstance(notice, n.SharesChanged):
        return notice.sign * notice.shares
    return notice.shares if isinstance(notice, n.AllottedToShareholders | n.Listed) else 0


def _set_shares(pre_open: PreOpen, stock: Stock, step: Step, shares: int) -> None:
    if shares <= 0:
        raise pre_open.refuse(
            step, f"{stock.code} has {stock.shares:,} listed shares and would have {shares:,}"
        )
    if step.action is not Action.SPLIT and stock.shares and shares >= _UNLIKELY_GROWTH * stock.shares:
        text = f"takes {stock.code} from {stock.shares:,} listed shares to {shares:,}. Check the count"
        pre_open.remark("warning", stock.code, step, text)
    stock.shares = shares


def _remember_issue(pre_open: PreOpen, stock: Stock, day: date, count: int) -> None:
    stock.history.issues = [
        issue for issue in stock.history.issues if issue.dated >= pre_open.forgotten or stock.shares is None
    ]
    stock.history.issues.append(Issue(day, count, pre_open.day))


def _is_cum_rights(pre_open: PreOpen, stock: Stock, step: Step) -> bool:
    """Whether the stock has a price, and that price dates from before the ex-date."""
    state = pre_open.state
    if not state.price(stock):
        return False
    return not step.late_from or state.priced_on.item(stock.slot) < step.notice.date.toordinal()


def _spare_later_closes(pre_open: PreOpen, stock: Stock, step: Step, before: PastShares) -> None:
    """Keeps a late ex-rights notice out of the holdings that were set from ex-rights closes."""
    ex_date = step.notice.date if step.late_from else date.max
    if step.late_from:
        pre_open.late_growth.setdefault(stock.code, []).append(
            (step, Fraction(stock.multiple) / before.multiple)
        )
    spare_implied_holdings(pre_open, stock, before, in_files_from(pre_open, stock, step), ex_date=ex_date)


def _implied_indices(pre_open: PreOpen, stock: Stock, step: Step) -> list[Index]:
    """The indices in which a count of shares can be added to a stock that is not on record."""
    implied = [
        index
        for index in pre_open.state.indices
        if stock.code in index.members and takes_counts(index, index.members[stock.code])
    ]
    for index in implied:
        if index.nominal:
            raise pre_open.refuse(step, count_in_no_scale(stock.code, index.name))
    if implied:
        pre_open.remark("assumed", stock.code, step, "counts in full, as the stock's FFW is not on record")
    else:
        pre_open.remark(
            "ignored", stock.code, step, "changes nothing: the stock's listed shares are not on record"
        )
    return implied
