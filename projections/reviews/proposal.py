"""`propose`: runs a review on a snapshot, and gives its rows, its summary and the events that record it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import get_args

from attrs import evolve

from ledger.events import Decision, ReviewRecorded, Rulebook
from ledger.events import notices as n
from ledger.formatting import some
from ledger.refusals import Refusal, UnknownName
from projections.figures import open_day_notes
from projections.fold import EDITIONS, LATEST, Edition
from projections.notes import warning
from projections.reviews.overtaking import overtaken
from projections.reviews.pro_forma import ProForma
from projections.reviews.procedures import choose, figures_lacking
from projections.reviews.ranked_review import propose_ranked
from projections.reviews.recordings import RecordedReview, recorded_reviews, recording_of
from projections.reviews.review_data import ReviewData
from projections.reviews.review_notices import ReviewNotices
from projections.reviews.review_table import Review, ReviewRow
from projections.reviews.settings import Settings, read_settings
from projections.reviews.timetable import Timetable, named_day, settlement_term
from projections.reviews.verdicts import Decided, Missing, Outcome
from projections.views import Snapshot


def propose(snapshot: Snapshot, index: str, period: str, settings: Mapping[str, str] | None = None) -> Review:
    """Decides a review by the snapshot's rulebook, with `settings` laid over it. It writes nothing.

    `propose(snapshot, event.review, event.period, event.settings)` reruns a recorded review. The notices of
    that recording are disregarded, so the snapshot may hold them or not; the new ones have the same ids.
    A review that is on record takes the edition that decided it, and any other the latest.
    """
    given, is_extraordinary = dict(settings or {}), named_day(period) is not None
    if (launch := snapshot.launches.get(index)) and launch.event.rulebook.selection:
        if given:
            raise Refusal(
                f"{index} carries its reviews out by itself as it closes, so they take no options "
                "and are not recorded. To try other rules, use `indexledger backtest`."
            )
        return propose_ranked(snapshot, launch.event.rulebook, period)
    rulebook, procedure = choose(snapshot, index, is_extraordinary=is_extraordinary)
    figures = dict(procedure.figures) | ({"cap": f"{rulebook.cap:f}"} if rulebook and rulebook.cap else {})
    allowed = *figures, *procedure.options, "base_date", "late", "known_at", "edition"
    read = read_settings(figures | given, allowed)
    dates = procedure.timetable(snapshot.calendar, period, read)
    recording = recording_of(snapshot, index, dates, read.codes)
    edition = _edition(read, recording)
    if lacking := figures_lacking(edition) & figures.keys() - given.keys():
        figures = {key: text for key, text in figures.items() if key not in lacking}
        read = read_settings(figures | given, allowed)
    given.pop("edition", None)
    if rulebook and "initial" in procedure.options and dates.effective == rulebook.base_date:
        read = evolve(read, initial=True)

    # These rest on no one day's prices, so the latest serve, and a rerun must take the same.
    is_flexible = is_extraordinary or rulebook is None or read.provider_list is not None
    base = _base_date(snapshot, dates, read, is_flexible)
    # On prices from before this day, a review is a forecast.
    earliest = date.min if is_flexible else dates.base
    if rulebook is None and not is_extraordinary:
        earliest = settlement_term(dates.effective)[1]
    forecast = not read.base_date and base < earliest
    if is_flexible and not forecast:
        given["base_date"] = str(base)
    weighted = rulebook or _weighted_index(snapshot, read, base)
    if rulebook and not read.initial:
        _check_launched(snapshot, index, base, takes_initial="initial" in procedure.options)
    data = ReviewData(snapshot, index, weighted, read, dates, base, edition, extraordinary=is_extraordinary)
    _check_named(data)
    used = {key: given.get(key, text) for key, text in figures.items()}
    review = _review(data, procedure.decide(data), given, used, forecast)
    review.recording = recording
    if edition is not LATEST and not read.edition:
        review.notes += (
            f"It is decided under edition {edition.number}, as its record was. "
            f"For the latest rules, add --set edition={LATEST.number}.",
        )
    return review


def _edition(settings: Settings, recording: RecordedReview | None) -> Edition:
    number = settings.edition or (recording.event.edition if recording else LATEST.number)
    if number not in EDITIONS:
        raise Refusal(
            f"Edition {number} decided this review, and this release lacks it. Upgrade index-ledger."
        )
    return EDITIONS[number]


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
    snapshot.check_business_day(day)
    if day not in snapshot.reference_data.prices and day not in snapshot.calendar.suspended:
        raise Refusal(f"The base date, {day}, has no prices. Import them, or give another --base-date.")
    return day


def _weighted_index(snapshot: Snapshot, settings: Settings, base: date) -> Rulebook | None:
    """The index whose weights an FFW review shows: by default the first that the FFW bears on."""
    if settings.weights_of:
        snapshot.check_day(settings.weights_of, base)
        return snapshot.rulebook(settings.weights_of)
    launched = (launch.event.rulebook for launch in snapshot.launches.values() if launch.event.date <= base)
    return next((rulebook for rulebook in launched if rulebook.weighting == "free_float"), None)


def _check_launched(snapshot: Snapshot, index: str, base: date, *, takes_initial: bool) -> None:
    launch = snapshot.launches.get(index)
    if launch and launch.event.date <= base:
        return
    remedy = f"give --base-date {launch.event.date}" if launch else f"run `indexledger launch {index}`"
    if takes_initial:
        remedy += ", or add --initial to select with no regard to members"
    raise Refusal(f"{index} was not launched by {base}, so its members then are unknown: {remedy}.")


def _check_named(data: ReviewData) -> None:
    """Refuses a stock that is not listed. A provider's list may name a delisted one or a successor."""
    settings, stocks = data.settings, data.state.stocks
    on_lists = *(settings.transition or ()), *(settings.released or ()), *(settings.low_liquidity or ())
    named = [
        code
        for code in sorted(data.as_on_base_date(on_lists))
        if code not in stocks or not stocks[code].delisted
    ]
    named += *settings.codes, *settings.exclude, *settings.admit
    if wrong := [code for code in named if code not in data.stocks]:
        raise UnknownName(f"Not listed on {data.day}: {some(wrong)}. Check the codes.")


def _review(
    data: ReviewData, outcome: Outcome, given: dict[str, str], figures: dict[str, str], forecast: bool
) -> Review:
    dates, verdicts = data.timetable, outcome.verdicts
    if staying := [code for code in data.settings.exclude if verdicts[code].decision == "keep"]:
        remedy = "Run `indexledger record removal` instead."
        raise Refusal(f"This review removes no one, so it cannot exclude {some(staying)}. {remedy}")
    pro_forma = ProForma(data, verdicts, None if data.settings.provider_list else data.settings.cap)
    planned = ReviewNotices(data, outcome, pro_forma.ratios)
    pro_forma.leave_out(planned.blocked)
    _warn_of_later_caps(data, planned)
    verdicts = verdicts | dict(overtaken(data, verdicts, planned))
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
            str(verdict.reason),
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
        decisions=tuple(_decision(row, data.settings) for row in rows),
        notices=len(planned.notices),
        edition=data.edition.number,
    )
    one_way = turnover if pro_forma.before else None
    ahead = [f"Forecast: the prices end on {data.day}, ahead of the base date, {dates.base}."] * forecast
    warnings = _warnings(data, [row.code for row in rows if isinstance(verdicts[row.code].reason, Missing)])
    return Review(
        rows=rows,
        notes=(*ahead, *_summary(data, outcome, event, rows, one_way), *warnings),
        warnings=(*ahead, *warnings),
        event=event,
        notices=tuple(planned.notices),
        forecast=forecast,
        turnover=one_way,
        stages=outcome.stages,
        rebalancing=pro_forma.rebalancing,
    )


def _warn_of_later_caps(data: ReviewData, planned: ReviewNotices) -> None:
    """A recorded review has no notice for a ratio that it left as it was, so this one's would outlast it."""
    ratios = {one.code: one.factor for one in planned.notices if isinstance(one, n.CapRatioSet)}
    for _, later in recorded_reviews(data.snapshot) if ratios else ():
        if later.review == data.review and later.date > data.timetable.effective:
            noticed = data.others_through(later.date, data.day)
            reset = {
                one.notice.code
                for one in noticed
                if isinstance(one.notice, n.CapRatioSet) and one.notice.date == later.date
            }
            decided = {one.code: one.factor for one in later.decisions if one.decision != "remove"}
            if codes := [c for c in ratios if c in decided and c not in reset and decided[c] != ratios[c]]:
                data.warn(
                    f"the review {later.period} is recorded, and left the cap ratios of "
                    f"{some(codes)} as they "
                    f"were. So these outlast it, unless you record a `cap_ratio` of {later.date} for each"
                )


def _decision(row: ReviewRow, settings: Settings) -> Decision:
    is_in_steps = row.decision == "shrink" or settings.released is not None
    factor = row.factor if is_in_steps else row.ffw or row.cap_ratio
    return Decision(
        code=row.code, decision=row.decision, reason=row.reason, rank=row.rank, score=row.score, factor=factor
    )


def _summary(
    data: ReviewData, outcome: Outcome, event: ReviewRecorded, rows: list[ReviewRow], turnover: Decimal | None
) -> Iterator[str]:
    yield (
        f"{data.review} {outcome.title}, {event.period}: on the closes of {event.base_date}, "
        f"announced {event.announced}, effective {event.date}."
    )
    yield from outcome.notes
    counts = Counter(row.decision for row in rows)
    capped = sum(row.cap_ratio is not None and row.cap_ratio < 1 for row in rows)
    parts = [f"{counts[word]:,} {word}" for word in get_args(Decided) if counts[word]]
    yield f"Decisions: {', '.join(parts) or 'none'}.{f' Capped: {capped:,}.' * bool(capped)}"
    if turnover is not None and data.rulebook:
        steps = ", in the step of that day" * bool(counts["shrink"])
        yield f"One-way turnover of {data.rulebook.name}: {turnover:.4%}{steps}."
    elif data.rulebook:
        yield f"To start the index, launch it on {event.date} with the output of --weights as --members."


def _warnings(data: ReviewData, missing: list[str]) -> list[str]:
    data.snapshot.reach(data.day)
    lacking = warning(f"missing data for {len(missing):,} of {len(data.stocks):,} stocks: {some(missing)}.")
    return [*([lacking] if missing else []), *data.warnings, *open_day_notes(data.snapshot, data.day)]
