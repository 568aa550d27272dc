"""The ledger against the model. For long runs, see simulating.py."""

from datetime import date
from fractions import Fraction

import pytest

from ledger.events.notices import NOTICE_KINDS
from tests.simulation.comparing import differences, tell_ledger, tell_model
from tests.simulation.histories import Import, history
from tests.simulation.model import Model
from tests.simulation.simulating import simulate

SEEDS = range(5)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dense_history_gives_the_models_figures(desk, seed):
    model = Model()
    for command in history(seed):
        tell_ledger(desk, command)
        tell_model(model, command)
    assert differences(desk.db, model.closes())[:3] == []


@pytest.mark.parametrize("seed", range(1, 3))
def test_random_commands_and_crashes_give_the_models_figures(tmp_path, seed):
    simulate(tmp_path, seed, days=45)


def test_the_histories_hold_every_kind_of_notice_in_the_guidebooks():
    imports = [command for seed in SEEDS for command in history(seed) if isinstance(command, Import)]
    kinds = {row.get("kind", "listing") for command in imports for row in command.rows}
    assert kinds == NOTICE_KINDS.keys() - {"spin_off"}


def test_the_model_gives_the_guidebooks_example():
    """TSE Index Guidebook (TOPIX Ex-Financials), 11 November 2015, III.2."""
    before, after, model = date(2015, 11, 11), date(2015, 11, 12), Model()
    stock = {"code": "1301", "market": "first", "listed": date(2005, 4, 1), "shares": 200 * 10**9, "ffw": 1}
    model.record([stock, *({"date": day, "code": "1301", "close": 2000} for day in (before, after))])
    model.record([{"kind": "public_offering", "code": "1301", "date": before, "shares": 100 * 10**6}])
    model.launch("topix", before, 2000)
    close = model.closes(after)["topix"][after]
    assert (close.bmv["price"], close.levels["price"]) == (Fraction("20.01") * 10**12, 2000)
