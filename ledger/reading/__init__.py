"""Users' files, in four steps: bytes (`sources`), rows of text (`grids`), a layout (`sheets`), records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledger.reading.hints import Hints
    from ledger.reading.notices import notice_from_columns
    from ledger.reading.provider import WeightFile, content_of, read_levels, read_members, read_weights
    from ledger.reading.sources import Source

__all__ = [
    "Hints",
    "Source",
    "WeightFile",
    "content_of",
    "notice_from_columns",
    "read_levels",
    "read_members",
    "read_weights",
]

_HOMES = {"Hints": "hints", "Source": "sources", "notice_from_columns": "notices"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `cells` can be imported without the rest.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'provider')}"), name)
