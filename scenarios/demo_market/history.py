"""Records the made-up market as a desk would have: news and prices as they came, then a close."""

from collections import deque
from datetime import date
from decimal import Decimal
from typing import Any

from attrs import evolve

from ledger.calendar import DAY, Calendar
from ledger.entries import Draft
from ledger.events import IndexLaunched, Levels, Rulebook
from ledger.journal import Location, create_journal
from projections.operations import close
from projections.reviews import review
from projections.rulebooks import (
    EX_TSE_FIRST_SECTION,
    JPX_NIKKEI_400,
    MOTHERS_CORE,
    TOPIX,
    TOPIX_EX_FINANCIALS,
)
from projections.views import open_snapshot
from scenarios.demo_market.companies import FIRST_DAY, LAST_DAY, code_of
from scenarios.demo_market.notices import PHASED_OUT, News, Story
from scenarios.demo_market.prices import BID_DAY, trading
from scenarios.demo_market.reports import HOLDERS_YEARS, reports

ACTOR = "demo"
_REASON = "Made up for the demo"
_ACCEPTED = {BID_DAY: "The exchange widened the limit after a takeover bid"}
# The review's figures, scaled to a market of a few hundred stocks.
_JPX_FIGURES = {
    "most_traded": "240",
    "shortlist": "200",
    "buffer": "132",
    "constituents": "120",
    "qualitative_points": "3",
}

# The index, the period and the options.
Review = tuple[str, str, dict[str, Any]]


def record_history(db: Location) -> None:
    create_journal(db, actor=ACTOR, reason=_REASON, made_up=True).close()
    with open_snapshot(db) as snapshot:
        calendar = snapshot.calendar
    story = Story(calendar)
    story.news += reports(story)
    story.news += trading(calendar, list(story.companies.values()), story.notices())
    story.news += (News(FIRST_DAY, launch) for launch in _launches())
    waiting = deque(sorted(story.news, key=lambda news: news.day))
    reviews = _reviews(calendar)

    # A close a day would take a minute, so the desk closes only where the order of recording matters.
    stops = {news.day - DAY for news in waiting if news.overlooked}
    stops |= {LAST_DAY, *reviews, *_ACCEPTED, *(day - DAY for day in _ACCEPTED)}
    for stop in sorted(stops):
        drafts = []
        while waiting and waiting[0].day <= stop:
            news = waiting.popleft()
            drafts.append(Draft(news.event, reason=news.reason))
        with open_snapshot(db) as snapshot:
            snapshot.append(drafts, actor=ACTOR, reason=_REASON)
        closing = close(db, through=stop, accept=_ACCEPTED.get(stop), actor=ACTOR, reason=_REASON)
        assert closing.stopped_before is None, closing.problems
        for index, period, options in reviews.get(stop, ()):
            review(db, index, period, record=True, actor=ACTOR, reason=_REASON, **options)


def _reviews(calendar: Calendar) -> dict[date, list[Review]]:
    """By the day after whose close they are recorded."""
    reviews: dict[date, list[Review]] = {FIRST_DAY: [("jpx-nikkei-400", str(calendar.next(FIRST_DAY)), {})]}
    for year in range(FIRST_DAY.year, LAST_DAY.year + 1):
        reviews[calendar.month_end(date(year, 6, 1))] = [("jpx-nikkei-400", str(year), {})]
        autumn = reviews[calendar.month_end(date(year, 9, 1))] = []
        # Mothers Core has places to fill only in these years.
        if year in (2021, 2024, 2025):
            autumn.append(("mothers-core", str(year), {}))
        if year == 2022:
            autumn.append(("topix", str(year), {"transition": PHASED_OUT}))
        if year in HOLDERS_YEARS:
            autumn.append(("ffw", f"{year}-10", {}))
        if year >= 2022:
            autumn.append(("topix", str(year), {}))
    return {day: due for day, due in reviews.items() if due}


def _launches() -> list[IndexLaunched]:
    jpx = evolve(JPX_NIKKEI_400, review=JPX_NIKKEI_400.review | _JPX_FIGURES)
    return [
        _launch(TOPIX, 1_700),
        _launch(TOPIX_EX_FINANCIALS, 1_400),
        IndexLaunched(rulebook=EX_TSE_FIRST_SECTION, date=FIRST_DAY, levels=None),
        _launch(jpx, 15_000, range(101, 221)),
        _launch(MOTHERS_CORE, 3_000, range(601, 616)),
    ]


def _launch(rulebook: Rulebook, level: int, members: range | None = None) -> IndexLaunched:
    return IndexLaunched(
        rulebook=rulebook,
        date=FIRST_DAY,
        levels=Levels(price=Decimal(level), total=Decimal(level), net=Decimal(level)),
        members=None if members is None else tuple(map(code_of, members)),
    )
