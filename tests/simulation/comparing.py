"""Gives a history's commands to the ledger and to the model, and compares their figures."""

import csv
import io
from fractions import Fraction

import projections
from tests.simulation.histories import Close, Import, Launch
from tests.simulation.model import VARIANTS

# Share units that never end are shown to 18 decimals.
_TOLERANCE = Fraction(1, 10**17)


def as_files(rows):
    """The text of a securities, a prices and a notices file, for those that have rows."""
    for telling in "listed", "close", "kind":
        if chosen := [row for row in rows if telling in row]:
            text = io.StringIO()
            writer = csv.DictWriter(text, list({column: None for row in chosen for column in row}))
            writer.writeheader()
            writer.writerows(chosen)
            yield text.getvalue().replace("\r\n", "\n")


def tell_ledger(desk, command):
    match command:
        case Import(rows):
            desk.load(*as_files(rows))
        case Launch(index, on, level, members):
            projections.launch(desk.db, index, on=on, level=level, members=members)
        case Close(through):
            desk.close(through)


def tell_model(model, command):
    match command:
        case Import(rows):
            model.record(rows)
        case Launch():
            model.launch(*command)
        case Close(through):
            model.close(through)


def _near(got, expected):
    return abs(Fraction(got) - expected) <= abs(expected) * _TOLERANCE


def differences(db, closes):
    """In order of day, where the ledger's figures are not the model's `closes`."""
    found = []
    for index, expected in closes.items():
        for variant in VARIANTS:
            rows = projections.levels(db, index, variant=variant)
            assert [row.date for row in rows] == list(expected), index
            for row in rows:
                close = expected[row.date]
                for name, got, wanted in (
                    ("market value", row.market_value, close.market_value),
                    ("BMV", row.bmv, close.bmv[variant]),
                    ("level", row.level, close.levels[variant]),
                    ("constituents", row.constituents, close.constituents),
                ):
                    if not _near(got, wanted):
                        found.append((row.date, index, variant, f"{name} is {got}, not {float(wanted)}"))
        for day, close in list(expected.items())[-1:]:
            held = {row.code: row.index_shares for row in projections.weights(db, index, day)}
            for code in held.keys() | close.index_shares.keys():
                if not _near(held.get(code, 0), wanted := close.index_shares.get(code, 0)):
                    found.append(
                        (day, index, code, f"index shares are {held.get(code)}, not {float(wanted)}")
                    )
    return sorted(found)
