"""What `upcoming` shows where rules meet."""

import projections
from tests.projections.small_market import (
    JPX400,
    build,
    new_company,
    notices,
)


def rows_coming(desk, code):
    return [(str(row.adjustment_day), row.kind) for row in projections.upcoming(desk.db) if row.code == code]


def test_upcoming_shows_a_successor_that_joins_by_a_late_delisting(desk):
    build(desk, listings=[new_company(market="mothers")], close="2021-06-18")
    desk.load(notices("delisting 1004 2021-06-15 related=2001"))
    assert rows_coming(desk, "2001") == rows_coming(desk, "1004") == [("2021-06-21", "delisting")]


def test_upcoming_shows_a_predecessors_inclusion_on_the_day_that_its_successor_joins(desk):
    lines = "delisting 1003 2021-06-15 related=2001", f"inclusion 1003 2021-06-16 index={JPX400}"
    build(desk, *lines, listings=[new_company()], close="2021-06-14")
    assert rows_coming(desk, "1003") == [("2021-06-17", "delisting")]
    assert rows_coming(desk, "2001") == [("2021-06-17", "inclusion"), ("2021-06-17", "listing")]


def test_upcoming_promises_no_entry_to_a_waiting_constituent_that_is_dropped(desk):
    lines = "market_change 1006 2021-06-10 market=first", "alert_designation 1006 2021-06-11"
    build(desk, *lines, close="2021-07-01")
    (row,) = projections.upcoming(desk.db)
    assert (str(row.adjustment_day), row.rule.partition(",")[0]) == ("2021-07-30", "leaves TOPIX")


def test_upcoming_promises_an_entry_on_the_day_that_the_stock_leaves_a_filtered_index(desk):
    lines = "market_change 1006 2021-06-10 market=first", "sector_change 1006 2021-07-30 sector=7050"
    build(desk, *lines, close="2021-06-14")
    rules = [row.rule for row in projections.upcoming(desk.db) if row.kind == "market_change"]
    assert [rule.split(",")[0] for rule in rules] == ["joins TOPIX if still eligible"]


def test_upcoming_says_that_a_stock_which_has_left_topix_waits_no_longer_in_ex_first_section(desk):
    lines = "market_change 1006 2022-03-30 market=first", "alert_designation 1006 2022-04-06"
    build(desk, *lines, start="2022-03-22", end="2022-05-10", close="2022-04-04")
    rows = [row for row in projections.upcoming(desk.db) if row.kind == "market_change"]
    assert [(str(row.adjustment_day), row.rule.split(",")[0]) for row in rows] == [
        ("2022-04-28", "waits no longer")
    ]
