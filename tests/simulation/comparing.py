"""Gives a history's commands to the ledger and to the model, and compares their figures."""

import csv
import io
from fractions import Fraction

import attrs

import ledger
import projections
from ledger.journal.journal import open_journal
from projections.figures import levels_in
from projections.views import holdings_on, open_snapshot, repairing
from tests.simulation.histories import Close, Holiday, Import, Launch, Review, Reweight
from tests.simulation.model_market import VARIANTS

# Share units that never end are shown to 18 decimals.
EXACT = Fraction(1, 10**17)
# An implied holding is kept to 1e-9 of a share, where the model carries its proportion exactly.
IMPLIED = Fraction(1, 10**13)


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({column: None for row in rows for column in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().replace("\r\n", "\n")


def as_files(rows):
    """The text of a securities, prices, notices, financials and facts file, for those that have rows."""
    for telling in "listed", "close", "kind", "period_end", "trading_value":
        if chosen := [row for row in rows if telling in row]:
            yield as_csv(chosen)


def weight_file(desk, day, weights):
    rows = [
        {"date": day, "code": code, "name": f"Made-up {code}", "sector": "Machinery", "weight": f"{weight}%"}
        for code, weight in weights.items()
    ]
    return desk.write(as_csv(rows))


def tell_ledger(desk, command):
    """Gives the rows of the notices that a review recorded."""
    match command:
        case Import(rows):
            desk.load(*as_files(rows))
        case Launch(index, on, level, members, weights, value):
            file = weights and weight_file(desk, on, weights)
            projections.launch(
                desk.db, index, on=on, level=level, members=members, weights=file, market_value=value
            )
        case Reweight(index, on, weights, value):
            projections.reweight(desk.db, index, weight_file(desk, on, weights), market_value=value)
        case Holiday(day):
            projections.record(desk.db, "holiday", date=day)
        case Review(index, period, options):
            before = ledger.head(desk.db).position
            projections.review(desk.db, index, period, record=True, **options)
            with open_journal(desk.db) as journal:
                events = [entry.event for entry in journal.entries(before, journal.head().position)]
            extra = {"at_month_end": "yes" if isinstance(period, int) else ""}
            return [{"kind": e.kind, **attrs.asdict(e), **extra} for e in events if hasattr(e, "revises")]
        case Close(through):
            desk.close(through)
    return []


def tell_model(model, command):
    match command:
        case Import(rows):
            model.record([row for row in rows if row.keys() & {"listed", "close", "kind"}])
        case Launch():
            model.launch(*command)
        case Reweight():
            model.reweight(*command)
        case Holiday(day):
            model.declare_holiday(day)
        case Close(through):
            model.close(through)


@repairing
def differences(db, closes, tolerance=EXACT):
    """In order of day, where the ledger's figures are not the model's `closes`."""
    found = []

    def compare(day, index, what, got, wanted):
        if abs(Fraction(got) - wanted) > abs(wanted) * tolerance:
            found.append(
                (day, index, what, f"{got}, not {float(wanted)}, off by {float(Fraction(got) - wanted):.3g}")
            )

    with open_snapshot(db) as snapshot:
        for index, expected in closes.items():
            for variant in VARIANTS:
                rows = levels_in(snapshot, index, variant, None, None)
                assert [row.date for row in rows] == list(expected), index
                for row in rows:
                    close = expected[row.date]
                    compare(row.date, index, f"{variant} BMV", row.bmv, close.bmv[variant])
                    compare(row.date, index, f"{variant} level", row.level, close.levels[variant])
                    if variant == "price":
                        compare(row.date, index, "market value", row.market_value, close.market_value)
                        compare(row.date, index, "constituents", row.constituents, close.constituents)
            # The last day, and the first that differs, whose holdings say why.
            for day in {*list(expected)[-1:], *sorted(one[0] for one in found if one[1] == index)[:1]}:
                held = {code: one.index_shares for code, one in holdings_on(snapshot, index, day).items()}
                wanted = expected[day].index_shares
                for code in held.keys() | wanted.keys():
                    compare(day, index, f"a holding of {code}", held.get(code, 0), wanted.get(code, 0))
    return sorted(found)
