"""Crowded histories, played in this process and held up to the model."""

import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random
from typing import NamedTuple

import projections
from ledger.refusals import Refusal
from tests.harness import Desk
from tests.simulation.comparing import EXACT, IMPLIED, differences, tell_ledger, tell_model
from tests.simulation.crowded_histories import crowded_history
from tests.simulation.histories import Close, Review, Reweight
from tests.simulation.model import Model
from tests.simulation.promises import broken_promises


class Outcome(NamedTuple):
    """What came of a history. With a `refusal` the ledger would not take it all, and it is not compared."""

    faults: list[tuple]
    features: set[str]
    refusal: str | None


def play(desk, commands, asked_at):
    """Plays the commands to both, and asks `upcoming` before the close of that number."""
    model, faults, features, refusal, closes = Model(), [], set(), None, 0
    for command in commands:
        try:
            if isinstance(command, Close):
                asked = broken_promises(desk.db, model) if closes == asked_at else []
                closes += 1
                closing = projections.close(desk.db, through=command.through, accept="made-up prices")
                if closing.stopped_before:
                    refusal = closing.problems[0]
                    break
                faults += asked
            elif notices := tell_ledger(desk, command):
                model.record(notices)
                features |= _reviewed(model, notices)
        except Refusal as refused:
            # A review may have too few stocks to choose from.
            if not isinstance(command, Review):
                refusal = str(refused)
                break
        tell_model(model, command)
    if model.closed and not refusal:
        has_files = any(isinstance(c, Reweight) or getattr(c, "weights", None) for c in commands)
        faults = differences(desk.db, model.closes(), IMPLIED if has_files else EXACT) or faults
    return Outcome(faults, features, refusal)


def _reviewed(model, notices):
    named = {row.get("related") for row, _ in model.rows if row.get("kind") == "listing"}
    is_pending = any(notice["code"] in named for notice in notices)
    return {"recorded review", *["review of a predecessor"] * is_pending}


def asked_at(seed):
    return Random(seed).randint(1, 3)


def try_commands(commands, asked_at):
    with tempfile.TemporaryDirectory() as folder:
        try:
            return play(Desk(Path(folder)), commands, asked_at)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Outcome([(f"{place.filename}:{place.lineno}", "raised", repr(error))], set(), None)


def try_seed(seed):
    commands, features = crowded_history(seed)
    outcome = try_commands(commands, asked_at(seed))
    return outcome._replace(features=outcome.features | features)


def run_quickly(seeds, processes):
    """Prints each failing seed, then the counts. Gives the failing seeds."""
    failing, refused, features = [], [], Counter()
    with ProcessPoolExecutor(processes) as pool:
        for seed, outcome in zip(seeds, pool.map(try_seed, seeds, chunksize=5), strict=True):
            if outcome.faults:
                failing.append(seed)
                print(f"seed {seed}:", *outcome.faults[0], flush=True)
            elif outcome.refusal:
                refused.append(seed)
                print(f"seed {seed} is refused:", " ".join(outcome.refusal.split())[:200], flush=True)
            else:
                features.update(outcome.features)
    for feature, count in sorted(features.items()):
        print(f"{count:6,}  {feature}")
    agreed = len(seeds) - len(failing) - len(refused)
    print(f"{agreed:,} as the model, {len(refused):,} refused, {len(failing):,} failing:", *failing)
    return failing
