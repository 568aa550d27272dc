"""Random commands, crashes and restarts on one ledger, with the model beside it.

For a long run: python -m tests.simulation.simulating --seed 1 --runs 100 --days 500
For many short histories: python -m tests.simulation.simulating --quick --runs 2000 --processes 2
"""

import argparse
import tempfile
from pathlib import Path
from random import Random

import ledger
import projections
from tests.durability.market import CLOSE, assert_verifies, views_of
from tests.durability.processes import run
from tests.harness import Desk
from tests.simulation.comparing import as_files, differences, tell_model
from tests.simulation.histories import Close, Import, Launch, history
from tests.simulation.model import Model
from tests.simulation.model_calendar import business_days
from tests.simulation.quick_runs import run_quickly


def commands(seed, days):
    """A history as a desk would meet it: the prices as they come, the notices in pieces, launches overdue."""
    random, (opening, *rest) = Random(seed), history(seed, days)
    prices = [row for row in opening.rows if "close" in row]
    first = priced = min(row["date"] for row in prices)
    overdue = [command for command in rest if isinstance(command, Launch)]
    yield Import(
        [row for row in opening.rows if "listed" in row or ("close" in row and row["date"] == first)]
    )
    yield from _in_pieces(random, [row for row in opening.rows if "kind" in row])
    yield overdue.pop(0)
    for command in rest:
        if isinstance(command, Import):
            yield from _in_pieces(random, command.rows)
        elif isinstance(command, Close):
            days = list(business_days(priced, command.through))
            for day in sorted({random.choice(days), command.through}):
                if fresh := [row for row in prices if priced < row["date"] <= day]:
                    yield Import(fresh)
                    priced = max(row["date"] for row in fresh)
                while overdue and (overdue[0].on or first) <= priced and random.random() < 0.6:
                    yield overdue.pop(0)
                yield Close(priced)
    yield from overdue
    yield Close(priced)


def _in_pieces(random, rows):
    while rows:
        count = random.choice([1, len(rows), random.randint(1, len(rows))])
        yield Import(rows[:count])
        rows = rows[count:]


def _options(columns):
    return [f"--{name}={value}" for name, value in columns.items() if value not in ("", None)]


def _words(desk, command):
    match command:
        case Import([{"kind": kind, **columns}]):
            return "record", kind, *_options(columns)
        case Import(rows):
            return "import", *map(desk.write, as_files(rows))
        case Launch(index, on, level, members):
            file = members and desk.write("\n".join(["code", *members]))
            return "launch", index, *_options({"on": on, "level": level, "members": file})
        case Close(through):
            return *CLOSE, "--through", through


def _crash(random, db, words):
    """Runs the command in a process that is likely to die. Says whether the journal took its write."""
    before = ledger.head(db)
    fate = random.choice(
        [{"killed_after": random.uniform(0.001, 0.1)}, {"killed_at_edge": random.randint(1, 6)}]
    )
    outcome = run(db, *words, **fate)
    assert outcome is None or outcome.status == 0, outcome.stderr
    return ledger.head(db) != before


def simulate(folder, seed, days):
    random, desk, model = Random(seed), Desk(folder), Model()
    for command in commands(seed, days):
        words = _words(desk, command)
        # A write that a crash lost is given again; one that it did not lose must be there whole.
        if not (random.random() < 0.25 and _crash(random, desk.db, words)):
            result = desk.run(*words)
            assert result.exit_code == 0, (seed, words, result.stderr)
        tell_model(model, command)
        priced = max(model.prices)

        match random.randrange(12):
            case 0:
                projections.rebuild(desk.db)
            case 1:
                _crash(random, desk.db, ["rebuild"])
            case 2:
                for file in folder.glob(f"{views_of(desk.db).name}*"):
                    file.unlink()
            case 3:
                assert differences(desk.db, model.closes(priced))[:3] == [], (seed, command)
    assert differences(desk.db, model.closes(priced))[:3] == [], seed
    assert {row.status for row in projections.levels(desk.db, "topix")} == {"published"}
    assert_verifies(desk.db)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--runs", type=int, default=1, help="how many seeds")
    parser.add_argument("--days", type=int, default=250, help="business days in each history")
    parser.add_argument("--quick", action="store_true", help="short, crowded histories, with no crashes")
    parser.add_argument("--processes", type=int, default=1, help="for --quick")
    options = parser.parse_args()
    if options.quick:
        failing = run_quickly(range(options.seed, options.seed + options.runs), options.processes)
        raise SystemExit(bool(failing))
    for seed in range(options.seed, options.seed + options.runs):
        with tempfile.TemporaryDirectory() as folder:
            print(f"seed {seed}", end=": ", flush=True)
            simulate(Path(folder), seed, options.days)
            print("as the model")


if __name__ == "__main__":
    main()
