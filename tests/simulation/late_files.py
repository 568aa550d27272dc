"""Late weight files against timely ones, on the ledger alone, with successors that come in chains.

python -m tests.simulation.late_files FIRST_SEED RUNS
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random

import projections
from ledger.refusals import Refusal
from tests.harness import Desk
from tests.simulation.comparing import tell_ledger
from tests.simulation.crowded_histories import SuccessionAuthor
from tests.simulation.histories import Close, Launch, Reweight
from tests.simulation.model_calendar import shift
from tests.simulation.model_successors import FIRST_SECTION
from tests.simulation.quick_runs import Outcome
from tests.simulation.shrinking import lines_of, shrunk


class _ChainAuthor(SuccessionAuthor):
    """It leaves out what a late file rightly knows better: late links, corrected closes, later reviews."""

    def __init__(self, random):
        super().__init__(random)
        self.holiday, self.open_days = False, self.days
        self.closes = sorted(random.sample(self.days[2:24], 3))

    def review(self, *_):
        pass

    correction = newcomer = review

    def batch_by(self, day):
        return 0

    batch_after = batch_by

    def kind(self):
        return super().kind() if self.chance(0.6) else super(SuccessionAuthor, self).kind()

    def crowd(self, code, count):
        super(SuccessionAuthor, self).crowd(code, self.pick(1, 2, 3))

    def succession(self, group, reused):
        super().succession(group, reused)
        if self.chance(0.7):
            old = self.successors[-1]
            day = shift(self.listings[old]["listed"], self.pick(1, 2, 4, 6))
            listed, market = shift(day, self.pick(0, 2, 3)), self.pick("first", "first", "second")
            code = self.stock(market, listed, price=900, related=self.pick(old, old, ""))
            self.busy[code], self.kept_until[old] = [listed], listed
            self.list_anew(code, 0)
            self.delist(old, day, 0, code, is_main=True)
            self.successors.append(code)

    def reweighting(self, index, batch, codes, since):
        days, batch = [day for day in self.days if since < day < self.closes[-1]], 1
        for day in sorted(self.random.sample(days, self.pick(1, 2))):
            batch = self.random.randrange(max(batch, 1 + sum(closed < day for closed in self.closes)), 4)
            new = [one for one in self.successors if one not in codes and self.listings[one]["listed"] <= day]
            self.extras[batch].append(Reweight(index, day, self.weights(day, codes + new), 3 * 10**12))


def _in_time(commands):
    """The same history, with each file recorded as soon as its day has closed."""
    files = [command for command in commands if isinstance(command, Reweight)]
    for command in commands:
        while isinstance(command, Close) and files and files[0].on < command.through:
            yield Close(files[0].on)
            yield files.pop(0)
        if not isinstance(command, Reweight):
            yield command


def _last_holdings(folder, commands):
    desk = Desk(folder)
    for command in commands:
        if not isinstance(command, Close):
            tell_ledger(desk, command)
        elif problems := projections.close(
            desk.db, through=command.through, accept="made-up prices"
        ).problems:
            raise Refusal(problems[0])
    # A late file does not reach the frozen index, and says so.
    indices = {command.index for command in commands if isinstance(command, Launch)} - {FIRST_SECTION}
    last = str(commands[-1].through)
    return {(index, code): shares for index in indices for code, shares in desk.held(index, last).items()}


def try_commands(commands):
    with tempfile.TemporaryDirectory() as folder:
        try:
            late = _last_holdings(Path(folder, "late"), commands)
            timely = _last_holdings(Path(folder, "timely"), list(_in_time(commands)))
        except Refusal as refusal:
            return Outcome([], set(), str(refusal))
    pairs = ((key, late.get(key), timely.get(key)) for key in sorted(late | timely))
    # Each rounds an implied holding at its own time, and splits then multiply the difference.
    faults = [
        (*key, f"{one} if late, and {other} if in time")
        for key, one, other in pairs
        if None in (one, other) or abs(one - other) > other / 10**7
    ]
    return Outcome(faults, set(), None)


def try_seed(seed):
    return try_commands(list(_ChainAuthor(Random(seed)).commands()))


def main():
    first, runs = map(int, sys.argv[1:])
    seeds, refused, failing = range(first, first + runs), 0, []
    with ProcessPoolExecutor() as pool:
        for seed, outcome in zip(seeds, pool.map(try_seed, seeds, chunksize=5), strict=True):
            refused += bool(outcome.refusal)
            failing += [seed] * bool(outcome.faults)
    for seed in failing:
        commands, faults = shrunk(list(_ChainAuthor(Random(seed)).commands()), try_commands)
        print(f"seed {seed}", *lines_of(commands), " ".join(faults[0]), sep="\n")
    print(
        f"{runs - refused - len(failing):,} alike, {refused:,} refused, {len(failing):,} failing:", *failing
    )
    raise SystemExit(bool(failing))


if __name__ == "__main__":
    main()
