"""What the fold notes of a notice ahead of its day, because other notices depend on it."""

from ledger.events import notices as n
from projections.fold import dividends, hand_over
from projections.fold.adjustment_days import Timing
from projections.fold.late_notices import first_possible_day, place_in_time_or_late
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.notice_table import TREATMENTS
from projections.fold.pre_open import PreOpen
from projections.fold.steps import Action, Step
from projections.fold.stock import Designation, Stock

_PENDING = n.Listed | n.Delisted | n.Merged | n.Designated | n.WhenIssuedPeriodSet | n.DividendDeclared
PENDING_KINDS = frozenset(cls for cls in TREATMENTS if issubclass(cls, _PENDING))


def register_pending(pre_open: PreOpen, stock: Stock, position: int, notice: n.Notice) -> None:
    state = pre_open.state
    match notice:
        case n.DividendDeclared():
            dividends.note_actual(pre_open, stock, notice)
        case n.Listed():
            stock.listing = notice
            if notice.related:
                state.named_by[notice.related] = tuple(
                    sorted({*state.named_by.get(notice.related, ()), stock.code})
                )
        case n.Delisted():
            stock.delisting, stock.delisting_position = notice, position
            if notice.related:
                successor = state.stock(notice.related)
                successor.predecessors = tuple(sorted({*successor.predecessors, stock.code}))
            _retime_mergers(pre_open, stock)
        case n.Merged(related=str(related)):
            absorbed = state.stock(related)
            absorbed.absorbing_mergers[position] = notice
            if absorbed.delisted:
                step = Step(
                    Action.SURVIVE, position, notice, Timing.LATE, pre_open.day, pre_open.day, pre_open.day
                )
                state.agenda.put(pre_open.day, step._replace(follows=True))
        case n.Designated():
            companies = hand_over.designated_by(pre_open, position, notice)
            if not any(company.is_lifted(notice) for company in companies):
                for company in companies:
                    company.designations[position] = Designation(notice)
        case n.WhenIssuedPeriodSet():
            stock.when_issued[position] = notice


def forget_pending(pre_open: PreOpen, stock: Stock, earlier: ScheduledNotice) -> None:
    state, notice = pre_open.state, earlier.notice
    stock.designations.pop(earlier.position, None)
    stock.when_issued.pop(earlier.position, None)
    match notice:
        case n.Designated():
            for company in hand_over.designated_by(pre_open, earlier.position, notice):
                company.designations.pop(earlier.position, None)
        case n.DividendDeclared():
            dividends.forget_actual(pre_open, stock, notice)
        case n.Listed() if stock.listed != notice.date:
            stock.listing = None
            # Its predecessors stay only if a revision brings the listing back this same day.
            for code in stock.predecessors:
                if (predecessor := state.stock(code)).delisted:
                    step = Step(
                        Action.REMOVE_DELISTED,
                        earlier.position,
                        notice,
                        Timing.ON_DATE,
                        pre_open.day,
                        pre_open.day,
                    )
                    pre_open.signal(predecessor, step, Action.REMOVE_DELISTED)
        case n.Delisted():
            stock.delisting = None
            if notice.related:
                successor = state.stock(notice.related)
                successor.predecessors = tuple(c for c in successor.predecessors if c != stock.code)
            _retime_mergers(pre_open, stock)
        case n.Merged(related=str(related)):
            state.stock(related).absorbing_mergers.pop(earlier.position, None)


def _retime_mergers(pre_open: PreOpen, absorbed: Stock) -> None:
    agenda = pre_open.state.agenda
    for position, merger in absorbed.absorbing_mergers.items():
        waiting = [step for _, step in agenda.of(position) if not step.follows]
        if waiting and not waiting[0].late_from:
            agenda.drop(position)
            place_in_time_or_late(pre_open, position, merger, first_possible_day(pre_open, merger.announced))
