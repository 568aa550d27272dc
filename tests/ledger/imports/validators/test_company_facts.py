import pytest

from ledger.events.reviews import Holder
from ledger.refusals import BadInput
from projections.views.snapshot import open_snapshot

FINANCIALS = "コード,決算期末,当期純利益（百万円）\n1301,2021-03-31,△500\n"


def facts(desk, kind):
    with open_snapshot(desk.db) as snapshot:
        return snapshot.facts(kind)


def test_a_correction_replaces_a_fact_and_the_old_file_does_not_undo_it(market):
    market.load(FINANCIALS)
    assert "replace others on record" in str(market.load(FINANCIALS.replace("500", "400")))
    assert market.load(FINANCIALS).recorded == 0
    assert [fact.net_income for fact in facts(market, "financials")] == [-400_000_000]
    assert market.load(FINANCIALS, overwrite=True).recorded == 1


def test_one_import_may_not_give_two_values(market):
    with pytest.raises(BadInput, match=r"line 3.*other values.*line 2"):
        market.load(FINANCIALS + "1301,2021-03-31,7\n")


def test_review_facts(market):
    market.load("code,date,directors,outside_directors,ifrs,flags\n1301,2021-06-30,9,3,TRUE,sanction\n")
    (fact,) = facts(market, "review_facts")
    assert (fact.outside_directors, fact.ifrs, fact.english, fact.flags) == (3, True, False, ("sanction",))


def test_holders_are_one_fact_whatever_the_order_of_rows(market):
    header, rows = (
        "code,period_end,holder,type,shares\n",
        ["1301,2021-03-31,A,役員,5\n", "1301,2021-03-31,B,major,9\n"],
    )
    market.load(header + "".join(rows))
    assert market.load(header + "".join(reversed(rows))).recorded == 0
    (fact,) = facts(market, "holders")
    assert fact.holders == (
        Holder(name="B", type="major", shares=9),
        Holder(name="A", type="officer", shares=5),
    )
