"""Records the made-up market as a desk would have: news and prices as they came, then a close."""

from collections import deque
from datetime import date
from decimal import Decimal

from ledger.calendar import DAY
from ledger.entries import Draft
from ledger.events.indices import IndexLaunched, Levels, Rulebook
from ledger.store.journal import Location, create_journal
from projections.publishing.closing import close
from projections.rulebooks import built_in
from projections.views.book import open_book
from scenarios.markets.companies import FIRST_DAY, LAST_DAY, code_of
from scenarios.markets.reports import reports
from scenarios.markets.story import News, Story
from scenarios.markets.trading import BID_DAY, trading

ACTOR = "demo"
_REASON = "Made up for the demo"
_ACCEPTED = {BID_DAY: "The exchange widened the limit after a takeover bid"}


def record_history(db: Location) -> None:
    create_journal(db, actor=ACTOR, reason=_REASON, made_up=True).close()
    with open_book(db) as book:
        calendar = book.calendar
    story = Story(calendar)
    story.news += reports(story)
    story.news += trading(calendar, list(story.companies.values()), story.notices())
    story.news += (News(FIRST_DAY, launch) for launch in _launches())
    waiting = deque(sorted(story.news, key=lambda news: news.day))

    # A close a day would take a minute, so the desk closes only where the order of recording matters.
    stops = {news.day - DAY for news in waiting if news.overlooked}
    stops |= {LAST_DAY, *_ACCEPTED, *(day - DAY for day in _ACCEPTED)}
    for stop in sorted(stops):
        drafts = []
        while waiting and waiting[0].day <= stop:
            news = waiting.popleft()
            drafts.append(Draft(news.event, reason=news.reason))
        with open_book(db) as book:
            book.append(drafts, actor=ACTOR, reason=_REASON)
        closing = close(db, through=stop, accept=_ACCEPTED.get(stop), actor=ACTOR, reason=_REASON)
        assert closing.stopped_before is None, closing.problems


def _launches() -> list[IndexLaunched]:
    return [
        _launch(built_in.TOPIX, 1_700),
        _launch(built_in.TOPIX_EX_FINANCIALS, 1_400),
        IndexLaunched(rulebook=built_in.EX_TSE_FIRST_SECTION, date=FIRST_DAY, levels=None),
        _launch(built_in.JPX_NIKKEI_400, 15_000, range(101, 221)),
        _launch(built_in.MOTHERS_CORE, 3_000, range(601, 616)),
    ]


def _launch(rulebook: Rulebook, level: int, members: range | None = None) -> IndexLaunched:
    return IndexLaunched(
        rulebook=rulebook,
        date=FIRST_DAY,
        levels=Levels(price=Decimal(level), total=Decimal(level), net=Decimal(level)),
        members=None if members is None else tuple(map(code_of, members)),
    )
