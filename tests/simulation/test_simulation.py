"""The ledger against the model. For long runs, see simulating.py."""

from datetime import date
from fractions import Fraction

import pytest

from ledger.events.notices import NOTICE_KINDS
from tests.simulation import late_files
from tests.simulation.comparing import differences, tell_ledger, tell_model
from tests.simulation.crowded_histories import FIRST_SUCCESSION_SEED, crowded_history
from tests.simulation.histories import Import, history
from tests.simulation.model import Model
from tests.simulation.quick_runs import try_seed
from tests.simulation.simulating import simulate

SEEDS = range(3)
CROWDED_SEEDS = range(45)
FEATURES = {
    "announced on the last closed day",
    "spin_off",
    "late spin_off",
    "revised spin_off",
    "launch from weights",
    "launch in a nominal scale",
    "launch on a closed day",
    "stock without a securities row",
    "timely reweighting",
    "late reweighting",
    "reweighting with a market value",
    "reweighting without a market value",
    "corrected close",
    "record_date",
    "revised dividend",
    "late listing",
    "listing put off",
    "listing withdrawn",
    "holiday at a month-end",
    "holiday around an ex-date",
    "reused code",
    "successor named by both",
    "successor named by delisting",
    "successor named by listing",
    "successor known late",
    "unit_change",
    "named lifting",
    "merger before a split",
    "recorded review",
    "review of a predecessor",
}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dense_history_gives_the_models_figures(desk, seed):
    model = Model()
    for command in history(seed):
        tell_ledger(desk, command)
        tell_model(model, command)
    assert differences(desk.db, model.closes())[:3] == []


@pytest.mark.slow
def test_crowded_histories_give_the_models_figures_and_moves_and_hold_all_that_they_should():
    outcomes = {seed: try_seed(seed) for seed in CROWDED_SEEDS}
    assert {seed: outcome.faults[0] for seed, outcome in outcomes.items() if outcome.faults} == {}
    compared = [outcome.features for outcome in outcomes.values() if not outcome.refusal]
    assert FEATURES - set().union(*compared) == set()


@pytest.mark.slow
def test_histories_of_successions_give_the_models_figures():
    outcomes = {seed: try_seed(seed) for seed in range(FIRST_SUCCESSION_SEED, FIRST_SUCCESSION_SEED + 12)}
    assert {seed: outcome.faults[0] for seed, outcome in outcomes.items() if outcome.faults} == {}
    assert any("late reweighting" in one.features for one in outcomes.values() if not one.refusal)


@pytest.mark.slow
def test_late_weight_files_end_in_the_holdings_of_timely_ones():
    outcomes = {seed: late_files.try_seed(seed) for seed in range(10)}
    assert {seed: outcome.faults[0] for seed, outcome in outcomes.items() if outcome.faults} == {}
    assert sum(bool(outcome.refusal) for outcome in outcomes.values()) < 3


@pytest.mark.slow
def test_random_commands_and_crashes_give_the_models_figures(tmp_path):
    simulate(tmp_path, seed=1, days=45)


def test_the_histories_hold_every_kind_of_notice():
    histories = [*map(history, SEEDS), *(crowded_history(seed)[0] for seed in CROWDED_SEEDS)]
    imports = [command for commands in histories for command in commands if isinstance(command, Import)]
    kinds = {row.get("kind", "listing") for command in imports for row in command.rows}
    # A flag moves no figure, and adjustment factors are for users' rulebooks, which the model leaves out.
    assert kinds == NOTICE_KINDS.keys() - {"ex_rights_flag", "adjustment_factor"}


def test_the_model_gives_the_guidebooks_example():
    """TSE Index Guidebook (TOPIX Ex-Financials), 11 November 2015, III.2."""
    before, after, model = date(2015, 11, 11), date(2015, 11, 12), Model()
    stock = {"code": "1301", "market": "first", "listed": date(2005, 4, 1), "shares": 200 * 10**9, "ffw": 1}
    model.record([stock, *({"date": day, "code": "1301", "close": 2000} for day in (before, after))])
    model.record([{"kind": "public_offering", "code": "1301", "date": before, "shares": 100 * 10**6}])
    model.launch("topix", before, 2000)
    close = model.closes(after)["topix"][after]
    assert (close.bmv["price"], close.levels["price"]) == (Fraction("20.01") * 10**12, 2000)
