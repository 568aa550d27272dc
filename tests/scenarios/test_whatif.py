"""On `small`, TOPIX is 1,700m yen at 1,000. An offering adds 300m on 6 July, and 1002 gains 10% in August."""

from datetime import date
from decimal import Context, Decimal, localcontext
from fractions import Fraction

import pytest

import ledger
import projections
from ledger import Refusal
from scenarios import Scenario, whatif
from tests.harness import day
from tests.projections.small_market import (
    EX_FINANCIALS,
    EX_FIRST,
    JPX400,
    MOTHERS,
    TOPIX,
    build,
    points,
)

BANKS = {"sector": "Banks", "from": "2021-06-07", "change": "-10%"}


def run(desk, index=TOPIX, options=None, **document):
    return whatif(desk.db, Scenario(**document), index, **(options or {}))


def level(table, on="2021-08-31"):
    (row,) = [row for row in table if row.date == day(on)]
    return row.scenario_level


def unmoved(table):
    return all(row.difference == 0 for row in table)


def said(table, text):
    return any(text in note for note in table.notes)


def notice(kind, code, on, **columns):
    return {"kind": kind, "code": code, "date": on, **columns}


def test_the_default_table_sets_the_scenario_beside_the_published_levels(small):
    head = ledger.head(small.db)
    table = run(small, shock=[BANKS])
    assert table.columns == ("date", "level", "scenario_level", "difference")
    assert [row[:2] for row in table] == [row[:2] for row in projections.levels(small.db, TOPIX)]
    assert level(table, "2021-06-04") == 1000
    assert level(table, "2021-06-07") == points(Fraction(1680, 1700) * 1000)
    assert table[4].difference == points(Fraction(1680, 1700) * 1000) - 1000
    assert ledger.head(small.db) == head
    assert small.figures(TOPIX, "2021-06-07").level == 1000


def test_figures_do_not_depend_on_the_callers_decimal_context(small):
    def tables():
        return [
            run(small, options={"show": s}, shock=[BANKS]) for s in ("levels", "weights", "summary", "trades")
        ]

    expected = tables()
    with localcontext(Context(prec=2)):
        assert tables() == expected


@pytest.mark.parametrize(
    ("chosen", "lost"),
    [({"code": "1001"}, 50), ({"market": "first"}, 170), ({"market": "first", "sector": "3200"}, 100)],
)
def test_a_shock_by_code_sector_or_market_lasts(small, chosen, lost):
    table = run(small, shock=[{**chosen, "from": "2021-06-05", "change": "-10%"}])
    assert (
        level(table, "2021-06-07") == level(table, "2021-07-05") == points(Fraction(1700 - lost, 1700) * 1000)
    )


def test_a_shock_by_the_launch_says_why_the_level_does_not_fall(small):
    table = run(small, shock=[BANKS | {"from": "2020-01-01"}])
    assert level(table, "2021-06-07") == 1000
    assert said(table, "in the prices of the launch")


def test_shocks_compound(small):
    table = run(small, shock=[BANKS, BANKS | {"from": "2021-06-09", "change": "+50%"}])
    assert level(table, "2021-06-09") == points(Fraction(1500 + 270, 1700) * 1000)


def test_a_shock_reaches_a_stock_that_does_not_trade_that_day(small):
    table = run(small, shock=[BANKS | {"from": "2021-08-10"}])
    assert (
        level(table, "2021-08-10") == level(table, "2021-08-12") == points(Fraction(2130 - 20, 2000) * 1000)
    )


def test_a_shock_goes_by_the_scenarios_own_sectors(small):
    moved = notice("sector_change", "1001", "2021-06-03", sector="Banks")
    assert level(run(small, shock=[BANKS], notice=[moved]), "2021-06-07") == points(
        Fraction(1630, 1700) * 1000
    )


def test_a_dropped_offering_leaves_less_of_the_stock_that_rose(small):
    table = run(small, drop=["OFFER"])
    assert table[-1].level == points(Fraction(2130, 2000) * 1000)
    assert level(table) == points(Fraction(1800, 1700) * 1000)


@pytest.mark.parametrize(
    "change",
    [
        {"alter": [{"id": "OFFER", "shares": 2_600_000}]},
        {"notice": [notice("public_offering", "1002", "2021-07-05", shares=2_600_000, revises="OFFER")]},
        {
            "notice": [
                notice("public_offering", "1002", "2021-06-10", shares=2_000_000, announced="2021-08-20")
            ]
        },
    ],
    ids=["altered", "revised", "added, and in time whatever its announcement"],
)
def test_more_new_shares(small, change):
    assert level(run(small, **change)) == points(Fraction(3000 + 230, 3000) * 1000)


def test_dropping_a_revision_brings_back_the_original_and_dropping_that_takes_both(small):
    def weight(*dropped):
        included = notice("inclusion", "1005", "2021-06-02", index=TOPIX)
        table = run(
            small, options={"show": "weights", "on": day("2021-07-30")}, drop=dropped, notice=[included]
        )
        return next(round(row.scenario_weight, 10) for row in table if row.code == "1005")

    assert weight() == round(Decimal(180) / 2180, 10)
    assert weight("SECOND") == round(Decimal(150) / 2150, 10)
    assert weight("FIRST") == round(Decimal(300) / 2300, 10)


def test_an_altered_late_notice_is_in_time(desk):
    build(desk, "public_offering 1002 2021-06-07 shares=600000 announced=2021-07-05 id=LATE")
    table = run(desk, options={"show": "bmv"}, alter=[{"id": "LATE"}])
    differing = [row.date for row in table if row.bmv != row.scenario_bmv]
    assert (differing[0], differing[-1]) == (date(2021, 6, 8), date(2021, 7, 29))


@pytest.mark.parametrize(
    ("index", "change"),
    [
        (TOPIX, {"notice": [notice("split", "1001", "2021-06-10", ratio=3)]}),
        (TOPIX, {"notice": [notice("split", "1003", "2021-08-10", ratio="1/10")]}),
        (MOTHERS, {"drop": ["SPLIT"]}),
        (MOTHERS, {"alter": [{"id": "SPLIT", "ratio": 5, "date": "2021-06-21"}]}),
        (MOTHERS, {"notice": [notice("rights_offering", "1004", "2021-07-12", shares=500_000, price=700)]}),
        (MOTHERS, {"notice": [notice("spin_off", "1005", "2021-06-10", price=70)]}),
        (JPX400, {"drop": ["RIGHTS"]}),
        (JPX400, {"alter": [{"id": "RIGHTS", "price": 50}]}),
        (JPX400, {"notice": [notice("paid_in_allotment", "1002", "2021-07-20", shares=999_999, price=101)]}),
    ],
)
def test_a_changed_split_or_rights_issue_makes_no_false_move(small, index, change):
    table = run(small, index, {"end": day("2021-08-20" if index == TOPIX else "2021-07-30")}, **change)
    assert unmoved(table)


def test_a_rights_issue_rescales_later_prices_to_the_theoretical_one(small):
    rights = notice("rights_offering", "1002", "2021-07-20", shares=2_600_000, price=100)
    (row,) = [row for row in run(small, options={"show": "trades"}, notice=[rights]) if row.code == "1002"]
    # One new share at 100 for each at 500 gives 300, and the stock has since gained 10%.
    assert row.price == 330


def test_later_per_share_figures_of_a_rescaled_stock_are_warned_of(small):
    table = run(small, notice=[notice("split", "1001", "2021-06-10", ratio=2)])
    assert said(table, "keep their recorded figures")


def test_the_future_runs_at_carried_prices(small):
    offering = notice("public_offering", "1003", "2021-09-06", shares=1_000_000)
    table = run(small, until="2021-09-30", notice=[offering], shock=[BANKS | {"from": "2021-09-15"}])
    assert table[-1][:2] == (date(2021, 9, 30), 1065)
    assert level(table, "2021-09-14") == 1065
    assert level(table, "2021-09-30") == points(Fraction(2330 - 40, 2330) * 1065)
    assert said(table, "Later days carry them")
    assert not said(table, "Warning")


def test_a_change_past_the_last_day_says_so(small):
    table = run(small, notice=[notice("public_offering", "1003", "2021-09-06", shares=1)])
    assert said(table, "notice 1 makes no adjustment to topix by 2021-08-31")
    assert said(run(small, shock=[BANKS | {"from": "2021-09-15"}]), "Add `until`")


def test_an_added_listing_joins_at_its_base_price_and_can_be_shocked(small):
    listed = notice(
        "listing", "2001", "2021-06-15", name="New", market="first", sector="Banks", shares=10_000
    )
    listed |= {"ffw": 1, "unit": 100, "price": 1000}
    table = run(small, notice=[listed], shock=[{"code": "2001", "from": "2021-08-02", "change": "+100%"}])
    assert level(table) == points(Fraction(2130 + 20, 2010) * 1000)


def test_known_at_compares_with_the_history_known_then(small):
    first_close = min(row.position for row in ledger.log(small.db) if row.kind == "close")
    table = run(small, options={"known_at": first_close}, drop=["OFFER"])
    assert level(table) == points(Fraction(1800, 1700) * 1000)
    assert said(table, "provisional")


def test_it_ends_with_a_warning_where_the_actual_history_cannot_go_on(desk):
    build(desk, "treasury_cancellation 1001 2021-06-10 shares=9000000", close=False)
    table = run(desk, shock=[BANKS])
    assert table[-1].date == date(2021, 7, 29)
    assert said(table, "Warning: there are no figures from 2021-07-30")


class TestRules:
    @pytest.mark.parametrize("index", [TOPIX, EX_FIRST])
    def test_a_sector_is_excluded_from_an_index_that_is_no_filter(self, small, index):
        table = run(small, index, rules={TOPIX: {"excluded_sectors": ["Banks"]}})
        assert (
            level(table)
            == points(Fraction(1930, 1800) * 1000)
            == small.figures(EX_FINANCIALS, "2021-08-31").level
        )

    def test_an_excluded_stock_cannot_join_later(self, small):
        rules = {TOPIX: {"excluded_sectors": "Services"}}
        joins = notice("inclusion", "1005", "2021-07-01", index=TOPIX)
        assert unmoved(run(small, rules=rules, notice=[joins]))
        assert not run(small, options={"show": "moves"}, rules=rules, notice=[joins])

    def test_a_filter_is_widened_from_a_date(self, small):
        rules = {EX_FINANCIALS: {"excluded_sectors": [], "from": "2021-07-17"}}
        assert level(run(small, EX_FINANCIALS, rules=rules)) == points(Fraction(2130, 2000) * 1000)
        (move,) = run(small, EX_FINANCIALS, {"show": "moves"}, rules=rules)
        assert move[:5] == (date(2021, 7, 19), "1003", "Made-up Bank", "joins", "scenario")

    @pytest.mark.parametrize("since", [{}, {"from": "2021-07-19"}])
    def test_a_cap_takes_effect_where_no_review_is_recorded(self, small, since):
        on = day(since.get("from", "2021-06-01"))
        table = run(small, JPX400, {"show": "weights", "on": on}, rules={JPX400: {"cap": "40%", **since}})
        assert max(round(row.scenario_weight, 5) for row in table) == Decimal("0.4")
        assert max(row.weight for row in table) > Decimal("0.6")
        assert said(table, "no recorded review")

    def test_a_cap_that_cannot_be_met_is_warned_of(self, small):
        assert said(
            run(small, JPX400, rules={JPX400: {"cap": "2%"}}), "cannot hold jpx-nikkei-400 to its cap"
        )

    @pytest.mark.parametrize("since", [{}, {"from": "2021-07-19"}])
    @pytest.mark.parametrize(
        ("weighting", "gain"), [("market_cap", Fraction(130, 2500)), ("price_average", Fraction(50, 1700))]
    )
    def test_another_weighting(self, small, since, weighting, gain):
        table = run(small, rules={TOPIX: {"weighting": weighting, **since}})
        assert level(table, "2021-07-30") == 1000
        assert level(table) == points(1000 * (1 + gain))

    def test_another_base_value_rebases_the_level(self, small):
        assert level(run(small, rules={TOPIX: {"base_value": 200}})) == 2130

    def test_an_earlier_last_day_ends_the_scenario_alone(self, small):
        assert run(small, rules={TOPIX: {"last_day": "2021-07-30"}})[-1][1:] == (1065, None, None)

    @pytest.mark.parametrize(
        ("rules", "tax"),
        [
            ({"tax_rate": "50%"}, "0.5"),
            ({TOPIX: {"tax_rate": 0, "from": "2021-07-29"}}, "0"),
            ({"tax_rate": "50%", "from": "2021-07-30"}, "0.15315"),
        ],
    )
    def test_the_tax_rate(self, small, rules, tax):
        table = run(small, options={"variant": "net"}, rules=rules)
        assert level(table, "2021-07-29") == points(1000 * 2000 / (2000 - 10 * (1 - Fraction(tax))))

    def test_the_dividend_timing_rule(self, desk):
        build(
            desk,
            "dividend_estimate 1001 2021-06-29 dividend=20",
            "dividend_actual 1001 2021-06-29 dividend=30 announced=2021-07-12",
            end="2021-09-30",
        )
        table = run(desk, options={"variant": "total"}, rules={"dividend_timing": "seventh"})
        # The correction moves from the July month-end to 7 September.
        differing = [row.date for row in table if row.difference]
        assert (differing[0], differing[-1]) == (date(2021, 7, 30), date(2021, 9, 6))

    @pytest.mark.parametrize(
        ("rules", "note"),
        [
            ({"tax_rate": "50%"}, "--variant total or net"),
            ({MOTHERS: {"cap": "60%"}}, "has no bearing on topix"),
            ({TOPIX: {"beat_seconds": 1}}, "moves no daily figure"),
            ({TOPIX: {"keep_share": "99%"}}, "no review of topix is recorded"),
        ],
    )
    def test_a_setting_without_effect_is_never_silent(self, small, rules, note):
        table = run(small, rules=rules)
        assert unmoved(table)
        assert said(table, note)
        assert said(table, "changes no figure")


class TestResults:
    def test_the_summary(self, small):
        (row,) = run(small, options={"show": "summary"}, drop=["OFFER"])
        assert (row.since, row.date) == (date(2021, 7, 5), date(2021, 8, 31))
        assert row.difference == row.largest_difference == Decimal("1058.82") - 1065
        assert row.tracking_difference_bp == Decimal("-61.80")
        # 1002 goes from 1,000 of 1,700 to 1,300 of 2,000.
        assert row.turnover == round(Decimal(1300) / 2000 - Decimal(1000) / 1700, 8)
        assert (row.scenario_turnover, row.joiners, row.leavers) == (0, 0, 0)

    def test_a_funds_trades(self, small):
        removal = notice("removal", "1003", "2021-08-02", index=TOPIX)
        table = run(small, options={"fund_size": 2_130_000}, notice=[removal])
        bought = round(Fraction(2_130_000 * 500, 1930) - 500_000)
        assert {row.code: (row.yen, row.shares) for row in table if row.code != "1002"} == {
            "1003": (-200_000, -1_000),
            "1001": (bought, round(bought / 1000)),
        }

    @pytest.mark.parametrize(
        "change", [{"shock": [BANKS]}, {"notice": [notice("split", "1001", "2021-06-10", ratio=2)]}]
    )
    def test_a_fund_need_not_trade_for_a_price_move_or_a_split(self, small, change):
        assert {row.yen for row in run(small, options={"fund_size": 10**12}, **change)} == {0}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"drop": ["OFER"]}, "no notice 'OFER'. Did you mean 'OFFER'"),
        ({"drop": ["#99999999999999999999999"]}, "no notice"),
        ({"alter": [{"id": "SPLT", "ratio": 3}]}, "alter 1: There is no notice 'SPLT'. Did you mean 'SPLIT'"),
        ({"alter": [{"id": "FIRST", "ffw": 1}]}, "FIRST was revised by SECOND"),
        ({"alter": [{"id": "SPLIT", "shares": 1}]}, "split takes no shares"),
        ({"alter": [{"id": "SPLIT"}], "drop": ["SPLIT"]}, "dropped or altered already"),
        (
            {"notice": [notice("split", "1101", "2021-06-10", ratio=2)]},
            "knows no stock 1101. Did you mean '1001'",
        ),
        ({"notice": [notice("split", "1004", "2021-07-12", ratio=3)]}, "likely a duplicate"),
        ({"notice": [notice("split", "1004", "2021-07-12", ratio=2)]}, "on record"),
        (
            {"notice": [notice("treasury_cancellation", "1001", "2021-06-10", shares=10**7)]},
            "notice 1: It cannot",
        ),
        ({"shock": [{"code": "1101", "from": "2021-06-07", "change": "1%"}]}, "Did you mean '1001'"),
        ({"shock": [BANKS | {"sector": "Mining"}]}, "No stock with sector 1050"),
        ({"shock": [BANKS | {"change": "-99.9999999%"}]}, "to zero"),
        ({"rules": {"topics": {"cap": "5%"}}}, "Did you mean 'topix'"),
        ({"rules": {TOPIX: {"cpa": "5%"}}}, "Did you mean 'cap'"),
        ({"rules": {JPX400: {"bufer": 450}}}, "Did you mean 'buffer'"),
        ({"rules": {JPX400: {"buffer": "wide"}}}, "`buffer` cannot be 'wide'"),
        ({"rules": {TOPIX: {"sectors": ["Mining"]}}}, "no member"),
        ({"rules": {TOPIX: {"weighting": "parent"}}}, "no filter on a parent"),
        ({"rules": {"dividend_timing": "seventh", "from": "2021-07-01"}}, "cannot come back"),
        ({"review": [{"index": "topics", "year": 2021}]}, "Did you mean 'topix'"),
        ({"until": "2040-01-01"}, "years past the last prices"),
        ({"shock": [BANKS | {"change": ["1%", "2%"]}]}, "run it as a sweep"),
    ],
)
def test_refusals(small, document, message):
    with pytest.raises(Refusal) as refusal:
        run(small, **document)
    assert message in str(refusal.value)


def test_a_time_limit_stops_the_fold(small):
    with pytest.raises(Refusal, match="stopped after 0 s"):
        run(small, options={"time_limit": 0})


def test_a_scenario_may_be_a_dict_of_python_values(small):
    shock = {"code": 1003, "from": date(2021, 8, 20), "change": -0.1}
    # 1003 is 200m of TOPIX's 2,130m yen, at a level of 1,065.
    assert level(whatif(small.db, {"shock": [shock]}, TOPIX)) == 1055
    with pytest.raises(Refusal, match=r"scenario: There is no key 'shocks'\. Did you mean 'shock'"):
        whatif(small.db, {"shocks": [shock], 1: 2}, TOPIX)
