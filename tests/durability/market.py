"""A made-up ledger with days closed, days open and files still to import, and what it should come to."""

import shutil
from pathlib import Path
from typing import NamedTuple

import ledger
import projections
from ledger.journal.journal import open_journal
from tests.harness import Desk
from tests.simulation.comparing import as_files, differences, tell_ledger, tell_model
from tests.simulation.histories import Close, Import, Launch, history
from tests.simulation.model import Model

CLOSE = ("close", "--accept", "made-up prices")


class Market(NamedTuple):
    """`files` bring the last third of the prices, and notices. `closes` are the model's, after all that."""

    db: Path
    files: list[Path]
    closes: dict

    def copy(self, folder):
        folder.mkdir()
        for file in self.db.parent.glob(f"{self.db.name}*"):
            shutil.copy(file, folder)
        return folder / self.db.name

    def finish(self, db):
        """Does whatever is still to do, and holds the result up to the model."""
        projections.import_files(db, *self.files)
        assert projections.close(db, accept="made-up prices").stopped_before is None
        assert differences(db, self.closes) == []
        assert_verifies(db)


def make_market(folder, seed):
    commands = list(history(seed, 24, in_time=True))
    rows = commands[0].rows
    days = sorted({row["date"] for row in rows if "close" in row})
    later = [row for row in rows if row.get("date", days[0]) > days[15]]
    launches = [c._replace(on=c.on and days[0]) for c in commands if isinstance(c, Launch)]
    desk, model = Desk(folder), Model()
    for command in Import([row for row in rows if row not in later]), *launches, Close(days[7]):
        tell_ledger(desk, command)
        tell_model(model, command)
    model.record(later)
    return Market(desk.db, [desk.write(text) for text in as_files(later)], model.closes(days[-1]))


def views_of(db):
    with open_journal(db) as journal:
        return journal.views_path


def position(db):
    return ledger.head(db).position


def assert_verifies(db):
    assert projections.verify(db).failures == ()
