"""A review on an open book, as recorded or as replayed with other rules."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from attrs import evolve

from ledger.calendar import Calendar
from ledger.events import Decision, ReviewRecorded, Rulebook
from ledger.formatting import some
from ledger.refusals import Refusal, UnknownName
from projections.figures import open_day_notes
from projections.fold import Action
from projections.reviews import free_float, jpx_nikkei, mothers_core, timetable, topix
from projections.reviews.notifying import Notifier
from projections.reviews.pro_forma import ProForma, cap_alone
from projections.reviews.results import Review, ReviewRow
from projections.reviews.review_data import ReviewData
from projections.reviews.settings import Settings, read_settings
from projections.reviews.timetable import Timetable
from projections.reviews.verdicts import MISSING, Outcome, Verdict
from projections.rulebooks import BUILT_IN, FREE_FLOAT_REVIEW
from projections.views import Snapshot

FFW = "ffw"
_DECISIONS = "keep", "add", "remove", "shrink", "change", "out"


class Procedure(NamedTuple):
    """`options` are the settings that it takes besides its figures."""

    decide: Callable[[ReviewData], Outcome]
    dates: Callable[[Calendar, str, Settings], Timetable] | None
    options: tuple[str, ...] = ()


_PERIODIC = {
    "jpx-nikkei-400": Procedure(jpx_nikkei.select, timetable.yearly, ("initial", "exclude")),
    "mothers-core": Procedure(mothers_core.refill, timetable.yearly, ("admit", "exclude")),
    "topix": Procedure(topix.review, timetable.yearly, ("transition", "exclude")),
    FFW: Procedure(free_float.review, timetable.quarterly, ("low_liquidity", "weights_of")),
}
_CAP_REVISION = Procedure(cap_alone, None)
_EXTRAORDINARY_FFW = Procedure(free_float.review, None, ("codes", "low_liquidity", "weights_of"))


def propose(snapshot: Snapshot, index: str, period: str, settings: Mapping[str, str] | None = None) -> Review:
    """Decides a review by the book's rulebook, with `settings` laid over it. It writes nothing.

    `propose(book, event.review, event.period, event.settings)` reruns a recorded review. The notices of
    that recording are disregarded, so the book may hold them or not; the new ones have the same ids.
    """
    given, day = dict(settings or {}), timetable.named_day(period)
    rulebook = None if index == FFW else _rulebook(snapshot, index)
    procedure = _procedure(rulebook, is_extraordinary=day is not None)
    figures = _figures(rulebook, procedure)
    read = read_settings(figures, given, ("base_date", "late", "known_at", *procedure.options))
    if procedure.dates:
        dates = procedure.dates(snapshot.calendar, period, read)
    else:
        assert day
        dates = timetable.extraordinary(snapshot.calendar, day)
    if rulebook and "initial" in procedure.options and dates.effective == rulebook.base_date:
        read = evolve(read, initial=True)

    # These rest on no one day's prices, so the latest serve, and a rerun must take the same.
    is_flexible = day is not None or index == FFW or read.transition is not None
    base = _base_date(snapshot, dates, read, is_flexible)
    forecast = not read.base_date and base < _earliest_base(index, dates, day, is_flexible)
    if is_flexible and not forecast:
        given["base_date"] = str(base)
    weighed = rulebook or _weighed(snapshot, read, base)
    if rulebook and not read.initial:
        _check_launched(snapshot, rulebook, base, procedure)
    data = ReviewData(snapshot, index, weighed, read, dates, base, extraordinary=day is not None)
    _check_named(data)
    used = {key: given.get(key, text) for key, text in figures.items()}
    return _review(data, procedure.decide(data), given, used, forecast)


def _rulebook(snapshot: Snapshot, index: str) -> Rulebook:
    if index in snapshot.launches:
        return snapshot.launches[index].event.rulebook
    if index not in BUILT_IN:
        raise UnknownName.among("review", index, _PERIODIC, f"Give one of {', '.join(_PERIODIC)}.")
    return BUILT_IN[index]


def _procedure(rulebook: Rulebook | None, *, is_extraordinary: bool) -> Procedure:
    if rulebook is None:
        return _EXTRAORDINARY_FFW if is_extraordinary else _PERIODIC[FFW]
    name = rulebook.name
    if is_extraordinary and rulebook.cap:
        return _CAP_REVISION
    if name not in _PERIODIC:
        remedy = f"It follows {rulebook.parent}" if rulebook.parent else "Record inclusions and removals"
        raise Refusal(f"{name} has no review of its own. {remedy}; the reviews are {', '.join(_PERIODIC)}.")
    if is_extraordinary:
        raise Refusal(f"A date asks for a cap revision, and {name} has no cap. Give a year.")
    return _PERIODIC[name]


def _figures(rulebook: Rulebook | None, procedure: Procedure) -> dict[str, str]:
    if rulebook is None:
        return dict(FREE_FLOAT_REVIEW)
    # A launch that was recorded without some figure takes the built-in one.
    figures = {} if procedure is _CAP_REVISION else BUILT_IN[rulebook.name].review | rulebook.review
    return figures | ({"cap": f"{rulebook.cap:f}"} if rulebook.cap else {})


def _base_date(snapshot: Snapshot, dates: Timetable, settings: Settings, is_flexible: bool) -> date:
    """The day whose closes the review uses."""
    first, last = snapshot.inputs.first_day, snapshot.last_day
    assert last
    day = settings.base_date or min(dates.base, last)
    if is_flexible and not settings.base_date:
        # The last prices by then, unless the ledger or its first index starts between then and the review.
        day = max((priced for priced in snapshot.price_days if priced <= day), default=first)
        launched = min((launch.event.date for launch in snapshot.launches.values()), default=first)
        day = launched if day < launched < dates.effective else day
    if day >= dates.effective:
        raise Refusal(
            f"The review takes effect on {dates.effective}, so it cannot rest on the prices of {day}. "
            "Give a later review, or an earlier --base-date."
        )
    if not first <= day <= last:
        raise Refusal(
            f"The base date is {day}, and the prices run from {first} to {last}. Import that day's."
        )
    if not snapshot.calendar.is_business_day(day):
        raise Refusal(f"{day} is no business day. The one before it is {snapshot.calendar.previous(day)}.")
    if day not in snapshot.reference_data.prices and day not in snapshot.calendar.suspended:
        raise Refusal(f"The base date, {day}, has no prices. Import them, or give another --base-date.")
    return day


def _earliest_base(index: str, dates: Timetable, day: date | None, is_flexible: bool) -> date:
    """On prices from before this, a review is a forecast."""
    if index == FFW and day is None:
        return timetable.settlement_term(dates.effective)[1]
    return date.min if is_flexible else dates.base


def _weighed(snapshot: Snapshot, settings: Settings, base: date) -> Rulebook | None:
    """The index whose weights an FFW review shows: by default the first that the FFW bears on."""
    if settings.weights_of:
        snapshot.check_day(settings.weights_of, base)
        return snapshot.launch(settings.weights_of).event.rulebook
    launched = (launch.event.rulebook for launch in snapshot.launches.values() if launch.event.date <= base)
    return next((rulebook for rulebook in launched if rulebook.weighting == "free_float"), None)


def _check_launched(snapshot: Snapshot, rulebook: Rulebook, base: date, procedure: Procedure) -> None:
    launch = snapshot.launches.get(rulebook.name)
    if launch and launch.event.date <= base:
        return
    remedy = (
        f"give --base-date {launch.event.date}" if launch else f"run `indexledger launch {rulebook.name}`"
    )
    if "initial" in procedure.options:
        remedy += ", or add --initial to select with no regard to members"
    raise Refusal(f"{rulebook.name} was not launched by {base}, so its members then are unknown: {remedy}.")


def _check_named(data: ReviewData) -> None:
    """A list of the provider's may name a stock that has since been delisted, but a judgement may not."""
    settings, stocks = data.settings, data.state.stocks
    unknown = [code for code in settings.named if code not in data.stocks]
    judged = {*settings.exclude, *settings.admit, *settings.codes}
    if wrong := [
        code for code in unknown if code in judged or code not in stocks or not stocks[code].delisted
    ]:
        raise UnknownName(f"Not listed on {data.day}: {some(wrong)}. Check the codes.")


def _review(
    data: ReviewData, outcome: Outcome, given: dict[str, str], figures: dict[str, str], forecast: bool
) -> Review:
    dates, verdicts = data.timetable, outcome.verdicts
    _check_exclusions(data, verdicts)
    pro_forma = ProForma(data, verdicts, data.settings.cap if data.settings.transition is None else None)
    notifier = Notifier(data, verdicts, pro_forma.ratios)
    pro_forma.leave_out(notifier.blocked)
    verdicts = verdicts | dict(_overtaken(data, verdicts, notifier))
    trades, turnover = pro_forma.rebalancing()
    weights = {row.code: row for row in trades}
    rows = [
        ReviewRow(
            code,
            data.stocks[code].name,
            verdict.decision,
            verdict.rank,
            verdict.score,
            (pro_forma.ratios or {}).get(code),
            verdict.ffw,
            verdict.liquidity if verdict.transition is None else verdict.transition,
            weights[code].weight_before if code in weights else None,
            weights[code].weight if code in weights else None,
            verdict.reason,
        )
        for code, verdict in verdicts.items()
    ]
    rows.sort(key=lambda row: (row.rank is None, row.rank, row.decision == "out"))
    event = ReviewRecorded(
        review=data.review,
        period=dates.period,
        base_date=data.day,
        announced=data.day if data.extraordinary else dates.announced,
        date=dates.effective,
        settings=given,
        figures=figures,
        decisions=tuple(map(_decision, rows)),
        notices=len(notifier.notices),
    )
    one_way = turnover if pro_forma.before else None
    return Review(
        rows,
        _summary(data, outcome, event, rows, one_way, forecast),
        event=event,
        notices=notifier.notices,
        forecast=forecast,
        turnover=one_way,
        stages=outcome.stages,
        rebalancing=pro_forma.rebalancing,
    )


def _check_exclusions(data: ReviewData, verdicts: Mapping[str, Verdict]) -> None:
    if staying := [code for code in data.settings.exclude if verdicts[code].decision == "keep"]:
        raise Refusal(
            f"This review removes no one, so it cannot exclude {some(staying)}. "
            "Run `indexledger record removal` instead."
        )


def _overtaken(
    data: ReviewData, verdicts: Mapping[str, Verdict], notifier: Notifier
) -> Iterator[tuple[str, Verdict]]:
    """The decisions that events after the base date bear on. They stand, and say what became of them."""
    gone = {
        code: f"it leaves before then by its {step.kind} of {step.notice.date}"
        for code, step in data.departures.items()
        if code in verdicts and verdicts[code].decision in ("keep", "shrink")
        # The step of the effective day itself is the review's to decide.
        if step.action is not Action.REMOVE_PHASED_OUT or step.notice.date < data.timetable.effective
    }
    since = {code: text for code, text in gone.items() if code not in notifier.heirs}
    since |= {code: f"it does not join, having been {bar}" for code, bar in notifier.blocked.items()}
    if since:
        data.warn(
            f"{len(since):,} of the stocks to be held are gone or designated by the effective day, and "
            f"none takes their place: {some(since)}"
        )
    heirs = {code: f"the decision passes to its successor, {heir}" for code, heir in notifier.heirs.items()}
    joiners = dict.fromkeys(notifier.joiners, "it joins before then by a notice of its own, which stands")
    for code, text in (joiners | heirs | since).items():
        yield code, verdicts[code]._replace(reason=f"{verdicts[code].reason}; {text}")


def _decision(row: ReviewRow) -> Decision:
    factor = row.factor if row.decision == "shrink" else row.ffw or row.cap_ratio
    return Decision(
        code=row.code, decision=row.decision, reason=row.reason, rank=row.rank, score=row.score, factor=factor
    )


def _summary(
    data: ReviewData,
    outcome: Outcome,
    event: ReviewRecorded,
    rows: list[ReviewRow],
    turnover: Decimal | None,
    forecast: bool,
) -> Iterator[str]:
    if forecast:
        yield f"Forecast: the prices end on {data.day}, ahead of the base date, {data.timetable.base}."
    yield (
        f"{data.review} {outcome.title}, {event.period}: on the closes of {event.base_date}, "
        f"announced {event.announced}, effective {event.date}."
    )
    yield from outcome.notes
    counts = Counter(row.decision for row in rows)
    capped = sum(row.cap_ratio is not None and row.cap_ratio < 1 for row in rows)
    parts = [f"{counts[word]:,} {word}" for word in _DECISIONS if counts[word]]
    yield f"Decisions: {', '.join(parts) or 'none'}.{f' Capped: {capped:,}.' * bool(capped)}"
    if turnover is not None and data.rulebook:
        steps = ", in the step of that day" * bool(counts["shrink"])
        yield f"One-way turnover of {data.rulebook.name}: {turnover:.4%}{steps}."
    elif data.rulebook:
        yield f"To start the index, launch it on {event.date} with the output of --weights as --members."
    if missing := [row.code for row in rows if row.reason.startswith(MISSING)]:
        yield f"Warning: missing data for {len(missing):,} of {len(rows):,} stocks: {some(missing)}."
    yield from data.warnings
    data.snapshot.reach(data.day)
    yield from open_day_notes(data.snapshot, data.day)
