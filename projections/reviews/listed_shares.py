"""A stock's listed shares at the end of a fiscal period, as its report on its holders counts them."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cached_property
from math import floor, prod

from ledger.calendar import DAY, add_months
from ledger.events import notices as n
from ledger.exact import Exact
from projections.fold import Action, Stock, due_days
from projections.reviews.review_data import ReviewData, standing

# A notice that bears on a period's end comes into view no more than this many months before it.
_LOOK_BACK_MONTHS = 12
_Counted = n.SharesChanged | n.AllottedToShareholders


class ListedShares:
    """Works back from the base date's shares, by each notice's own date and not by its adjustment day."""

    def __init__(self, data: ReviewData) -> None:
        state = data.state
        self._data, self._state = data, state
        self._due = due_days(state, data.inputs)
        # By code: counts that the index has yet to take in, each with its date.
        self._waiting: dict[str, list[tuple[date, int]]] = {}
        for _, _, step in state.agenda:
            if step.action in (Action.CHANGE_SHARES, Action.ALLOT) and step.due > state.first_day:
                counts = self._waiting.setdefault(step.notice.code, [])
                counts.append((step.notice.date, _added(step.notice)))
                if old := step.standing and step.standing.notice:
                    counts.append((old.date, -_added(old)))

    def at(self, stock: Stock, end: date) -> Exact:
        """The shares on that day, before any split or allotment that has it as its record date."""
        history, cut = stock.history, self._data.snapshot.calendar.ex_date(end)
        waiting = self._waiting.get(stock.code, [])
        dates = [issue.dated for issue in history.issues] + [day for day, _ in waiting]
        notices = self._notices(stock, cut, is_close=any(cut <= day <= end for day in dates))

        # First the shares of the eve of the ex-date, counted in the shares of today.
        shares = (stock.shares or 0) - sum(issue.shares for issue in history.issues if issue.dated >= cut)
        shares += sum(stock.in_shares_now(count, day) for day, count in waiting if day < cut)
        for one in notices:
            if isinstance(one, _Counted) and one.date >= cut and self._is_in_securities_row(one):
                shares -= stock.in_shares_now(_added(one), one.date)
        if not notices:
            return shares
        splits = [one for one in notices if isinstance(one, n.SharesMultiplied) and one.date >= cut]
        # Rights that go ex from then on are the holders' of that record date, but other shares are issued.
        issued = (one for one in notices if isinstance(one, n.SharesChanged) and cut <= one.date <= end)
        return Fraction(shares) / self._ratio(splits, date.max) + sum(
            floor(_added(one) / self._ratio(splits, one.date)) for one in issued
        )

    def _ratio(self, splits: list[n.SharesMultiplied], through: date) -> Fraction:
        applied = (one for one in splits if one.date <= through and self._due(one) <= self._data.day)
        return prod((one.ratio for one in applied), start=Fraction(1))

    def _is_in_securities_row(self, notice: n.Notice) -> bool:
        return self._due(notice) <= self._state.first_day

    def _notices(self, stock: Stock, cut: date, *, is_close: bool) -> list[n.Notice]:
        """The stock's notices that stand, or none where the state says all: reading them is slow."""
        since = add_months(cut, -_LOOK_BACK_MONTHS)
        if cut <= self._state.first_day:
            notices = self._all.get(stock.code, [])
        elif is_close or any(split.applied >= since for split in stock.history.splits):
            notices = self._data.notices_of(stock.code, since - DAY)
        else:
            return []
        return list(_of_its_company(stock, notices))

    @cached_property
    def _all(self) -> dict[str, list[n.Notice]]:
        """Those of every stock, in a ledger so young that its securities rows may hold later shares."""
        by_code: dict[str, list[n.Notice]] = {}
        for one in standing(self._data.known_by_base(None)):
            by_code.setdefault(one.notice.code, []).append(one.notice)
        return by_code


def _added(notice: n.Notice) -> int:
    """The shares that a notice adds. A listing's count matters only where another revises it."""
    count: int = getattr(notice, "sign", 1) * getattr(notice, "shares", 0)
    return count


def _of_its_company(stock: Stock, notices: list[n.Notice]) -> Iterator[n.Notice]:
    since = stock.listed if stock.former_until and stock.listed else date.min
    return (one for one in notices if one.date >= since and isinstance(one, _Counted | n.SharesMultiplied))
