"""What every event shares: a stable topic, under which it is stored."""

from typing import ClassVar

TOPICS: dict[str, type["Event"]] = {}


class Event:
    """A fact in the journal. `kind` and `version` make the topic, so classes can move or be renamed."""

    __slots__ = ()
    kind: ClassVar[str]
    version: ClassVar[int] = 1
    topic: ClassVar[str]

    def __init_subclass__(cls) -> None:
        # attrs makes each slotted class twice; the second replaces the first here.
        if "kind" in vars(cls):
            cls.topic = f"{cls.kind}.v{cls.version}"
            TOPICS[cls.topic] = cls
