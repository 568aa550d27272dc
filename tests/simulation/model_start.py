"""The model's stocks as they stand on the first day."""

from datetime import date

from tests.simulation.model_members import MOTHERS_MARKETS, TOP_MARKETS
from tests.simulation.model_schedule import SETTINGS, SPLITS, Notice
from tests.simulation.model_stocks import Stock
from tests.simulation.model_successors import DECISIONS, TOPIX


def stocks_of(actions, codes):
    """A stock for each listing and for each other code, with the actions that are its own."""
    listings = {}
    for action in (action for action in actions if action.kind == "listing"):
        if action.root not in listings or not listings[action.root].day:
            listings[action.root] = action
    notices = [action.notice for action in listings.values()]
    bare = [Notice({"code": code}) for code in sorted(codes - {notice.code for notice in notices})]
    stocks = [Stock(number, notice) for number, notice in enumerate(notices + bare)]
    by_root = dict(zip(listings, stocks, strict=False))
    delistings = [action.notice for action in actions if action.kind == "delisting"]
    for action in actions:
        notice = action.subject
        owner, *later = (stock for stock in stocks if stock.code == notice.code)
        for new in later:
            ended = max(d.date for d in delistings if d.code == new.code and d.date <= new.listing.date)
            was_decided = (
                action.kind in (*DECISIONS, "ffw_change") and (notice.announced or date.max) <= ended
            )
            owner = new if notice.date >= new.listing.date and not was_decided else owner
        by_root.get(action.root, owner).actions.append(action)
    return stocks


def take_in_the_past(stock, members, day):
    """Applies what was due by the first day."""
    past = sorted((a for a in stock.actions if a.day and a.day <= day), key=lambda a: (a.day, a.subject.date))
    arrived, is_listing = stock.listing.date, True
    for action in past:
        if action.kind in SPLITS:
            stock.splits.append((action.subject.date, stock.ratio_of(action)))
        elif SETTINGS.get(action.kind) == "factor":
            stock.set(action)
        elif action.kind == "dividend_estimate":
            stock.figures[action.notice.date] = {
                action.kind: (action.notice, stock.worth(action.notice, day))
            }
        elif action.kind == "listing":
            stock.is_listed = True
        elif action.kind == "delisting":
            stock.delisting = action.notice
        elif action.kind == "market_change" and action.notice.market not in MOTHERS_MARKETS:
            members.expect_exit(stock, action.notice.date, day)
            if action.notice.market in TOP_MARKETS:
                arrived, is_listing = action.notice.date, False
    if not stock.is_listed or stock.market not in TOP_MARKETS or stock.delisted:
        return
    is_out = stock.value_of("transition_factor") == 0 or any(
        action in past and members.removed_by(TOPIX, action) for action in stock.designations(day)
    )
    if (due := members.month_end(arrived, 1, day)) > day:
        members.expect(stock, due, day, is_listing=is_listing, deferrable=is_listing)
        if is_out:
            members.waiting[TOPIX].discard(stock)
    elif not is_out:
        members.of[TOPIX].add(stock)
