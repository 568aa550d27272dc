"""The eventsourcing application that stores the journal's entries."""

from eventsourcing.application import Application
from eventsourcing.persistence import ApplicationRecorder, Mapper
from eventsourcing.utils import Environment, EnvType

from ledger.journal.mapper import EntryMapper

# Rows read at a time. A day of a whole market's prices is about 30 kB.
PAGE = 500


class JournalApplication(Application[str]):
    log_section_size = PAGE

    def __init__(self, recorder: ApplicationRecorder) -> None:
        self._given_recorder = recorder
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # Not the process's variables: a CIPHER_KEY meant for another program must not change the ledger.
        return Environment(name, {})

    def construct_mapper(self) -> Mapper[str]:
        return EntryMapper()

    def construct_recorder(self) -> ApplicationRecorder:
        return self._given_recorder
