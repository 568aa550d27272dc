"""One limit, followed from close to close: its spells and their causes."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ledger.exact import quotient
from ledger.formatting import some
from projections.compliance.context import QueryContext
from projections.compliance.limit_files import Limit, Limits
from projections.compliance.portfolios import Floats, Portfolios, Weights
from projections.figures import sector_name

# Floats decide unless they come this close to a bound; then the yen do.
_NEAR = 1e-11
_ALL = "all"


class SpellRow(NamedTuple):
    """Business days in a row on which one subject had one `status`: breach, or warning.

    `cause` is why it began, and starts with: price move, review, reweighting, notice, trade or start.
    """

    limit: str
    subject: str
    since: dt.date
    last: dt.date
    days: int
    worst: Decimal
    cause: str
    status: str
    threshold: Decimal
    worst_on: dt.date
    ongoing: bool
    name: str


class _Subjects:
    """Each slot's subject under one limit, with the sectors of one day."""

    def __init__(self, limit: Limit, rules: Limits, codes: list[str], sectors: list[str]) -> None:
        self._limit, self.sectors = limit, sectors
        issuers = {code: name for name, members in rules.issuers.items() for code in members}
        # A sector that the limit names is a subject even while nothing of it is held.
        named = {"sector": limit.sectors, "all": (_ALL,), "stock": limit.codes}.get(limit.per, ())
        self.slots: dict[str, list[int]] = {name: [] for name in named}
        for slot, (code, sector) in enumerate(zip(codes, sectors, strict=True)):
            subject = {"stock": code, "issuer": issuers.get(code, code), "sector": sector, "all": _ALL}[
                limit.per
            ]
            if subject and (
                not (limit.codes or limit.sectors) or code in limit.codes or sector in limit.sectors
            ):
                self.slots.setdefault(subject, []).append(slot)
        self.names = list(self.slots)
        self.is_named = np.arange(len(self.names)) < len(named)
        self._places = np.full(len(codes), len(self.names))
        for place, slots in enumerate(self.slots.values()):
            self._places[slots] = place

    def sums(self, weights: Floats) -> Floats:
        return np.bincount(self._places, weights, len(self.names) + 1)[:-1].astype(np.float64)

    def figures(self, held: Floats, index: Floats) -> tuple[Floats, Floats]:
        """Each subject's figure, NaN if it is not tested; and its weight in the portfolio."""
        own = self.sums(held)
        theirs = self.sums(index) if self._limit.relative else np.zeros(len(own))
        figures = np.where((own > 0) | (theirs > 0) | self.is_named, own - theirs, np.nan)
        if self._limit.except_largest and len(own):
            figures[own.argmax()] = np.nan
        return figures, own


class _Finding(NamedTuple):
    """`side` is 1 above a bound, and -1 below."""

    status: str
    threshold: Decimal
    side: int
    figure: Fraction
    slots: list[int]


class Watch:
    """Follows one limit from day to day."""

    def __init__(self, context: QueryContext, limit: Limit, rules: Limits, portfolios: Portfolios) -> None:
        self._context, self._limit, self._rules, self._at = context, limit, rules, portfolios
        self._subjects: _Subjects | None = None
        self._before: dict[str, _Finding] | None = None
        self._running: dict[str, tuple[SpellRow, _Finding]] = {}
        self._ended: list[SpellRow] = []
        # By subject: the day and the cause of a spell that began before the days that count.
        self._earlier: dict[str, tuple[dt.date, str]] = {}
        bounds = (
            ("breach", limit.max, 1),
            ("breach", limit.min, -1),
            ("warning", limit.warn, -1 if limit.max is None else 1),
        )
        self._bounds = [(status, bound, side) for status, bound, side in bounds if bound is not None]

    def rows(self) -> list[SpellRow]:
        return [*self._ended, *(row._replace(ongoing=True) for row, _ in self._running.values())]

    def look(self, *, is_counted: bool) -> None:
        at, earlier = self._at, self._subjects
        if earlier is None or earlier.sectors is not at.sectors:
            self._subjects = _Subjects(self._limit, self._rules, at.codes, at.sectors)
        found = dict(self._findings())
        for subject, (row, worst) in list(self._running.items()):
            if subject not in found or found[subject][:3] != worst[:3]:
                self._ended.append(row)
                del self._running[subject]
        for subject, finding in found.items():
            is_new = (
                self._before is None
                or subject not in self._before
                or self._before[subject][:3] != finding[:3]
            )
            if not is_counted:
                if is_new:
                    self._earlier[subject] = at.day, self._cause(subject, finding, earlier)
                continue
            figure = quotient(Decimal(finding.figure.numerator), finding.figure.denominator)
            if subject not in self._running:
                cause = self._cause(subject, finding, earlier) if is_new else self._carried_over(subject)
                name = self._name(subject)
                span = at.day, at.day, 0, figure, cause, finding.status, finding.threshold, at.day
                self._running[subject] = SpellRow(self._limit.name, subject, *span, False, name), finding
            row, worst = self._running[subject]
            if finding.side * finding.figure > finding.side * worst.figure:
                row, worst = row._replace(worst=figure, worst_on=at.day), finding
            self._running[subject] = row._replace(last=at.day, days=row.days + 1), worst
        self._before = found

    def _carried_over(self, subject: str) -> str:
        day, cause = self._earlier[subject]
        return cause if day == self._at.first else f"{cause}, on {day}"

    def _name(self, subject: str) -> str:
        if subject == _ALL or subject in self._rules.issuers:
            return ""
        if self._limit.per == "sector":
            return sector_name(subject)
        return self._context.name(subject, self._at.day)

    def _exact(self, slots: list[int]) -> Fraction:
        def weight(of: Weights) -> Fraction:
            return Fraction(of.value_of(slot for slot in slots if of.rough[slot])) / Fraction(of.whole)

        return weight(self._at.held) - (weight(self._at.index) if self._limit.relative else 0)

    def _findings(self) -> Iterator[tuple[str, _Finding]]:
        subjects, above = self._subjects, self._limit.above
        assert subjects
        figures, _ = subjects.figures(self._at.held.rough, self._at.index.rough)
        if above is None:
            near = np.logical_or.reduce(
                [side * (figures - float(bound)) > -_NEAR for _, bound, side in self._bounds]
            )
            tested = {
                subjects.names[place]: subjects.slots[subjects.names[place]] for place in np.flatnonzero(near)
            }
        else:
            groups = (
                subjects.slots[subjects.names[place]]
                for place in np.flatnonzero(figures > float(above) - _NEAR)
            )
            tested = {_ALL: [slot for slots in groups if self._exact(slots) > above for slot in slots]}
        for subject, slots in tested.items():
            figure = self._exact(slots)
            for status, bound, side in self._bounds:
                if side * (figure - Fraction(bound)) > 0:
                    yield subject, _Finding(status, bound, side, figure, slots)
                    break

    def _cause(self, subject: str, finding: _Finding, earlier: _Subjects | None) -> str:
        """Adds the day's changes to the previous holdings, at today's prices, until they cross the bound."""
        at, is_fund = self._at, self._at.held is not self._at.index
        if self._before is None or earlier is None:
            return f"start: already so on {at.day}"
        before = self._before.get(subject)
        # After a breach, a warning begins when the figure comes back within the limit.
        eases = bool(before and before.status == "breach" and finding.status == "warning")
        bound = before if before and eases else finding

        def has_crossed(subjects: _Subjects, held: Floats, index: Floats) -> bool:
            figures, _ = subjects.figures(held, index)
            if self._limit.above is not None:
                figure = figures[figures > float(self._limit.above) + _NEAR].sum()
            else:
                figure = figures[subjects.names.index(subject)] if subject in subjects.slots else np.nan
            return bool(bound.side * (figure - float(bound.threshold)) > _NEAR) != eases

        old_index = at.unadjusted()
        old = at.untraded() if is_fund else old_index
        if has_crossed(earlier, old, old_index):
            return "price move"
        if is_fund and has_crossed(earlier, at.held.rough, old_index):
            return "trade"
        if earlier is not self._subjects and not has_crossed(earlier, at.held.rough, at.index.rough):
            moved = zip(at.codes, at.sectors, at.sectors_before, strict=True)
            if changed := [code for code, new, old_sector in moved if old_sector and new != old_sector]:
                return f"notice: sector change of {some(changed, 3)}"
        return at.adjustment_behind(finding.slots) if not is_fund or self._limit.relative else "price move"
