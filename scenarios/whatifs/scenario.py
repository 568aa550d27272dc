"""A scenario as its user wrote it, and the grid that its lists of values make."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from decimal import Decimal
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple, Self

from ledger.imports import parse_decimal, text_of
from ledger.refusals import BadInput, Problem, Refusal, UnknownName
from projections.reviews import Settings
from projections.rulebooks import RulebookSettings, as_text, parse_toml, read_toml
from scenarios.whatifs.changes import TABLE_LISTS, Changes, read_changes

EXAMPLES = Path(__file__).parents[1] / "examples"
MAX_CASES = 10_000
_MAX_DEPTH = 6
# One value of these is a list already, so it takes a list of lists to sweep them.
_LISTS = {"drop", *RulebookSettings.list_fields(), *Settings.list_fields()}


class _Axis(NamedTuple):
    """A swept field: the keys that lead to it in the document, and its values."""

    path: tuple[str | int, ...]
    values: list[Any]

    @property
    def label(self) -> str:
        return ".".join(str(step + 1 if isinstance(step, int) else step) for step in self.path)


class Case(NamedTuple):
    """One point of a grid. `values` are those of the swept fields, as cells of a table."""

    values: tuple[Any, ...]
    changes: Changes


class Scenario:
    """Changes to lay over a ledger's history, with the keys of a scenario file:

        Scenario(drop=["N0001"], shock=[{"sector": "Banks", "from": "2021-06-07", "change": "-10%"}])

    A list of values for any field makes a grid for `sweep`. Nothing in a scenario can name a file.
    """

    def __init__(self, name: str = "scenario", /, **document: Any) -> None:
        self.name = name
        self._document: dict[str, Any] = _plain(document, _MAX_DEPTH, name)
        self._axes = list(_axes(self._document, ()))
        if self.size > MAX_CASES:
            cause = f"Its lists of values make {self.size:,} cases"
            raise BadInput([Problem(cause, f"Give at most {MAX_CASES:,}", name)])
        self._case([axis.values[0] for axis in self._axes])

    @classmethod
    def from_toml(cls, text: str, name: str = "scenario") -> Self:
        """A scenario from the text of its file."""
        return cls(name, **parse_toml(text, name))

    @classmethod
    def read(cls, file: str | os.PathLike[str]) -> Self:
        """A scenario from a TOML file or, where there is no such file, from the example of that name."""
        path, known = Path(file), examples()
        if not os.path.exists(path) and len(path.parts) == 1:
            if path.suffix and path.stem not in known:
                raise Refusal(f"There is no file {path}. Check its name.")
            if path.name not in known:
                remedy = "Give a TOML file, or an example from `indexledger whatif --examples`."
                raise UnknownName.among("scenario", path.name, known, remedy)
            path = known[path.name]
        return cls(path.name, **read_toml(path)[0])

    @property
    def title(self) -> str:
        return text_of(self._document.get("title", self.name))

    @property
    def size(self) -> int:
        """The number of cases: 1, unless fields have lists of values."""
        return prod(len(axis.values) for axis in self._axes)

    @property
    def swept(self) -> tuple[str, ...]:
        """The fields that have lists of values, such as `shock.1.change`."""
        return tuple(axis.label for axis in self._axes)

    def cases(self) -> list[Case]:
        """Every combination of the swept values. The last field varies fastest."""
        return [self._case(values) for values in product(*(axis.values for axis in self._axes))]

    def _case(self, values: Any) -> Case:
        document = deepcopy(self._document)
        for axis, value in zip(self._axes, values, strict=True):
            table: Any = document
            for step in axis.path[:-1]:
                table = table[step]
            table[axis.path[-1]] = value
        return Case(tuple(map(_cell, values)), read_changes(document, self.name))

    def lines(self) -> list[str]:
        """Its changes for people to read, one to a line."""
        return [
            f"{key}: {_text(one)}"
            for key, value in self._document.items()
            if key != "title"
            for one in (value if key in TABLE_LISTS else [value])
        ]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._document == other._document

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{key}={value!r}' for key, value in self._document.items())})"


def examples() -> dict[str, Path]:
    """The scenario files that come with the package, by name. Each runs against the demo."""
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


AnyScenario = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def as_scenario(given: AnyScenario) -> Scenario:
    """A scenario from itself, a dict with the keys of its file, a file, or an example's name."""
    if isinstance(given, Mapping):
        return Scenario(**{str(key): value for key, value in given.items()})
    return given if isinstance(given, Scenario) else Scenario.read(given)


def _cell(value: Any) -> Any:
    """A swept value for a table. Numbers and percentages are numbers, so that rows can be sorted."""
    if isinstance(value, float) or (isinstance(value, str) and value.endswith("%")):
        with suppress(ValueError):
            return parse_decimal(as_text(value))
    return value if type(value) in (int, Decimal) else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key}{': ' if isinstance(v, dict) else ' = '}{_text(v)}" for key, v in value.items()
        )
    return "; ".join(map(_text, value)) if isinstance(value, list) else text_of(value)


def _plain(value: Any, depth: int, name: str) -> Any:
    """A copy in dicts and lists, which the caller cannot change afterwards."""
    if depth < 0:
        raise BadInput([Problem("Its tables or lists are nested too deeply", "Flatten them", name)])
    if isinstance(value, Mapping):
        return {str(key): _plain(inner, depth - 1, name) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(inner, depth - 1, name) for inner in value]
    return value


def _axes(table: Mapping[str, Any], path: tuple[str | int, ...]) -> Iterator[_Axis]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _axes(value, (*path, key))
        elif not (isinstance(value, list) and value):
            continue
        elif not path and key in TABLE_LISTS:
            for at, inner in enumerate(value):
                yield from _axes(inner, (key, at)) if isinstance(inner, dict) else ()
        elif key not in _LISTS or any(isinstance(inner, list) for inner in value):
            yield _Axis((*path, key), value)
