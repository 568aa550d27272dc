"""Prices whose stamps or dates show that they are not the closes of those days."""

import pytest

from ledger import BadInput
from ledger.imports.readers import grids


def stamped(*stamps, day="2024-06-04"):
    return "date,code,close\n" + "".join(
        f"{day} {stamp},{1001 + at},100\n" for at, stamp in enumerate(stamps)
    )


@pytest.mark.parametrize(
    "text",
    [
        stamped("10:12:31+09:00"),
        stamped("01:12:31Z"),
        stamped("10:12", "15:00"),
        stamped("00:00:00", "00:00:00", "2:59 PM"),
        stamped("15:10", day="2024-11-05"),
        "date,time,code,close\n2024-06-04,101231,1001,100\n",
        "Datetime,1001,1002\n2024-06-04 13:00:00+09:00,100,100\n",
    ],
)
def test_a_price_stamped_in_trading_hours_is_refused(desk, text):
    with pytest.raises(BadInput, match="in trading hours"):
        desk.load(text)


@pytest.mark.parametrize(
    "stamps",
    [
        ["00:00:00+09:00"],
        ["00:00:00Z"],
        ["00:00:00-04:00"],
        ["09:00:00"],
        ["15:10"],
        ["15:00", "15:00", "14:31"],
    ],
)
def test_a_days_label_and_a_thin_stocks_last_trade_pass(desk, stamps):
    assert desk.load(stamped(*stamps)).recorded == len(stamps)


def test_a_live_price_deep_in_a_large_file(desk, monkeypatch):
    monkeypatch.setattr(grids, "LARGE_BYTES", 500)
    monkeypatch.setattr(grids, "HEAD_BYTES", 100)
    with pytest.raises(BadInput, match="line 42, column date: the price is stamped 10:12"):
        desk.load(stamped(*["00:00"] * 40, "10:12"))


@pytest.mark.parametrize("has_time_column", [False, True])
def test_a_large_file_may_show_only_deep_down_that_it_was_made_after_the_close(
    desk, monkeypatch, has_time_column
):
    monkeypatch.setattr(grids, "LARGE_BYTES", 500)
    monkeypatch.setattr(grids, "HEAD_BYTES", 100)
    text = stamped("14:31", *["00:00"] * 10, *["15:00"] * 30)
    if has_time_column:
        text = text.replace("date,", "date,time,").replace(" ", ",")
    assert desk.load(text).recorded == 41


def week(*days, code=1001):
    return "".join(f"2024-06-{day:02},{code},{100 + at}\n" for at, day in enumerate(days))


@pytest.mark.parametrize(("days", "shift"), [((2, 3, 4, 5, 6, 9), 1), ((4, 5, 6, 7, 8, 11), -1)])
def test_dates_that_a_time_zone_shifted_are_refused_until_moved_back(desk, days, shift):
    with pytest.raises(BadInput, match=f"a time zone has shifted them.*--shift-days {shift}"):
        desk.load("date,code,close\n" + week(*days))
    (account,) = desk.load("date,code,close\n" + week(*days), shift_days=shift).accounts
    assert (str(account.first), str(account.last), account.recorded.total()) == (
        "2024-06-03",
        "2024-06-10",
        6,
    )


def test_one_shifted_stock_among_others_is_found(desk):
    with pytest.raises(BadInput, match=r"line 7, column date: .* on Sunday 2024-06-02"):
        desk.load("date,code,close\n" + week(3, 4, 5, 6, 7, code=1002) + week(2, 3, 4, 5, 6))


def test_a_holiday_that_repeats_the_day_before_is_no_shift(desk):
    done = desk.load("date,code,close\n2024-06-07,1001,100\n2024-06-08,1001,100\n")
    assert "did not trade on 2024-06-08" in str(done)
