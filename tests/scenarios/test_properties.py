"""A scenario is the same fold as the history: nothing more, and nothing less."""

import random
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest

import projections
from ledger.market import VARIANTS
from projections.views.snapshot import open_snapshot
from scenarios import Scenario
from scenarios.whatifs import running
from tests.harness import Desk
from tests.projections import small_market as market
from tests.projections.small_market import EX_FINANCIALS, EX_FIRST, JPX400, MOTHERS, PRICES, TOPIX

pytestmark = pytest.mark.slow

INDICES = TOPIX, EX_FINANCIALS, EX_FIRST, JPX400, MOTHERS
SHARES = dict.fromkeys(PRICES, 1_000_000) | {"1002": 2_000_000}
# These stocks' share counts change only on their notices' dates, so that the model can follow them.
WITH_RIGHTS = "1001", "1004", "1006"


def figures(comparison):
    return [
        (
            level.date,
            level.scenario_level,
            bmv.scenario_market_value,
            bmv.scenario_bmv,
            bmv.scenario_constituents,
        )
        for level, bmv in zip(comparison.levels(), comparison.bmv(), strict=True)
    ]


def published(db, index, variant, start=None):
    return [tuple(row[:5]) for row in projections.levels(db, index, variant=variant, start=start)]


@pytest.mark.parametrize(
    ("index", "variant", "start"),
    [(TOPIX, "total", None), (JPX400, "net", date(2025, 2, 3)), (MOTHERS, "price", date(2025, 5, 1))],
)
def test_an_empty_scenario_is_folded_and_reproduces_the_history(demo_db, monkeypatch, index, variant, start):
    mornings = []
    monkeypatch.setattr(running.TimeLimit, "check", lambda _: mornings.append(1))
    with running.comparing(demo_db, Scenario(), index, variant=variant, start=start) as comparison:
        history = published(demo_db, index, variant, start)
        assert figures(comparison) == history
    assert len(mornings) >= len(history)


def invent(dice, days, count, prefix):
    """Notices on days of their own, taken from `days`."""
    notices = []
    for number in range(count):
        code = dice.choice(list(PRICES))
        kinds = [
            ("split", {"ratio": dice.choice(["2", "3", "1/2", "3/2"])}),
            ("company_split", {"shares": dice.randrange(1, 300_000)}),
            ("ffw_change", {"ffw": dice.choice(["0.35", "0.8"])}),
            ("dividend_estimate", {"dividend": dice.randrange(1, 9)}),
            ("sector_change", {"sector": dice.choice(["3650", "7150"]) if code != "1002" else "3650"}),
            ("inclusion", {"index": JPX400}),
        ]
        if code in WITH_RIGHTS:
            kinds += [
                ("rights_offering", {"shares": dice.randrange(1, 900_000), "price": dice.randrange(9, 99)})
            ] * 3
        else:
            late_kinds = (
                "public_offering",
                "third_party_allotment",
                "warrant_exercise",
                "treasury_cancellation",
            )
            kinds += [(dice.choice(late_kinds), {"shares": dice.randrange(1, 50_000)})] * 3
        kind, columns = dice.choice(kinds)
        notices.append({"id": f"{prefix}{number}", "kind": kind, "code": code, "date": days.pop(), **columns})
    return notices


def ex_rights(notice, shares, price):
    """The listed shares after the notice, and the theoretical price over the previous close."""
    match notice["kind"] if notice else None:
        case "split":
            return int(shares * Fraction(notice["ratio"])), 1 / Fraction(notice["ratio"])
        case "rights_offering":
            after = shares + notice["shares"]
            return after, (price * shares + notice["price"] * notice["shares"]) / (after * price)
        case "company_split":
            return shares + notice["shares"], 1
    return shares, 1


def rescaled(closes, days, recorded, supposed, shock):
    prices = {}
    for code in PRICES:
        actual, other = (
            {n["date"]: n for n in notices if n["code"] == code} for notices in (recorded, supposed)
        )
        actual_shares = other_shares = SHARES[code]
        factor, prices[code, days[0]] = Fraction(1), closes[code, days[0]]
        for eve, today in pairwise(days):
            actual_shares, was = ex_rights(actual.get(today), actual_shares, closes[code, eve])
            other_shares, becomes = ex_rights(other.get(today), other_shares, prices[code, eve])
            # An offering that both have keeps its price in yen, so it too dilutes a rescaled stock otherwise.
            factor *= Fraction(becomes) / was
            if (shock["code"], shock["from"]) == (code, today):
                factor *= 1 + Fraction(shock["change"])
            prices[code, today] = Fraction(
                int(closes[code, today] * factor * 10_000 + Fraction(1, 2)), 10_000
            )
    return prices


def record(desk, prices, notices):
    closes = "".join(
        f"{on},{code},{Decimal(p.numerator) / p.denominator}\n" for (code, on), p in prices.items()
    )
    lines = [
        "{kind} {code} {date} ".format(**notice)
        + " ".join(f"{key}={value}" for key, value in notice.items() if key not in ("kind", "code", "date"))
        for notice in notices
    ]
    desk.load(market.SECURITIES, f"date,code,close\n{closes}", market.notices(*lines))
    for index, members in (
        (TOPIX, None),
        (EX_FINANCIALS, None),
        (JPX400, ["1001", "1002"]),
        (MOTHERS, ["1004", "1005"]),
    ):
        projections.launch(desk.db, index, on=date(2021, 6, 1), level=1000, members=members)
    projections.launch(desk.db, EX_FIRST)
    desk.close()
    return desk


@pytest.mark.parametrize("seed", range(4))
def test_a_scenario_equals_a_ledger_in_which_it_was_recorded_in_time(tmp_path, seed):
    dice, first = random.Random(seed), Desk(tmp_path / "actual")
    with open_snapshot(first.db) as snapshot:
        days = list(snapshot.calendar.business_days(date(2021, 6, 1), date(2021, 9, 15)))
    # Odd seeds change nothing before July, and so start from the checkpoint at the end of June.
    early, late = (dice.sample(span, len(span)) for span in (days[1:22], days[22:]))
    free = late if seed % 2 else dice.sample(early[4:] + late, len(early[4:] + late))
    untouched, changeable = invent(dice, early[:4], 4, "K"), invent(dice, free, 9, "N")
    added, shock = (
        invent(dice, free, 6, "A"),
        {"code": dice.choice(list(PRICES)), "from": free.pop(), "change": "-0.15"},
    )
    altered = [notice | {"date": free.pop()} for notice in changeable[3:5]]
    scenario = Scenario(
        drop=[notice["id"] for notice in changeable[:3]],
        alter=[{"id": notice["id"], "date": notice["date"]} for notice in altered],
        notice=added,
        shock=[shock],
    )
    recorded, supposed = untouched + changeable, untouched + altered + changeable[5:] + added
    closes = {
        (code, on): Fraction(price * dice.randrange(95, 106), 100)
        for code, price in PRICES.items()
        for on in days
    }
    record(first, closes, recorded)
    second = record(Desk(tmp_path / "second"), rescaled(closes, days, recorded, supposed, shock), supposed)

    for at, index in enumerate(INDICES):
        variant = VARIANTS[(seed + at) % 3]
        with running.comparing(first.db, scenario, index, variant=variant) as comparison:
            assert figures(comparison) == published(second.db, index, variant)
            weights = {row.code: row.scenario_weight for row in comparison.weights() if row.scenario_weight}
        assert weights == {row.code: row.weight for row in projections.weights(second.db, index, days[-1])}
    assert published(first.db, TOPIX, "price") != published(second.db, TOPIX, "price")
