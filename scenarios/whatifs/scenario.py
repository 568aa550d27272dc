"""A scenario as its user wrote it, and the grid that its lists of values make."""

import os
import tomllib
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
from scenarios.whatifs.changes import TABLE_LISTS, Changes, read_changes

EXAMPLES = Path(__file__).parents[1] / "examples"
MAX_CASES = 10_000
_MAX_BYTES = 10_000_000
_MAX_DEPTH = 6
# One value of these is a list already, so it takes a list of lists to sweep them.
_LISTS = frozenset(
    ["drop", "factors", "cap_months", "sectors", "excluded_sectors", "markets", "floating_types"]
)


class _Axis(NamedTuple):
    """`path` leads through the document to a list of values."""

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
        try:
            document = tomllib.loads(text, parse_float=Decimal)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise BadInput([Problem(f"This is not TOML: {error}", "Correct that line", name)]) from error
        return cls(name, **document)

    @classmethod
    def read(cls, file: str | os.PathLike[str]) -> Self:
        """From a TOML file or, where there is no such file, from the example of that name."""
        path, known = Path(file), examples()
        if not path.exists() and len(path.parts) == 1:
            if path.suffix and path.stem not in known:
                raise Refusal(f"There is no file {path}. Check its name.")
            if path.name not in known:
                remedy = "Give a TOML file, or an example from `indexledger whatif --examples`."
                raise UnknownName.among("scenario", path.name, known, remedy)
            path = known[path.name]
        try:
            with path.open("rb") as stream:
                content = stream.read(_MAX_BYTES + 1)
            if len(content) > _MAX_BYTES:
                raise Refusal(f"{file} is too large for a scenario. Check its name.")
            return cls.from_toml(content.decode("utf-8-sig"), path.name)
        except OSError as error:
            raise Refusal(f"Cannot read {file}: {error.strerror}. Check the path.") from error
        except UnicodeDecodeError as error:
            raise BadInput([Problem("The file is not UTF-8", "Save it as UTF-8", path.name)]) from error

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
        """The last field varies fastest."""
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


def as_scenario(given: Scenario | str | os.PathLike[str]) -> Scenario:
    return given if isinstance(given, Scenario) else Scenario.read(given)


def _cell(value: Any) -> Any:
    """A number stays one, and a percentage becomes one, so that a sweep's rows can be sorted and plotted."""
    if isinstance(value, str) and value.endswith("%"):
        with suppress(ValueError):
            return parse_decimal(value)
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
