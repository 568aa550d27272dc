"""The cattrs converter that reads rulebooks, review settings, scenarios and query parameters.

A setting is one field of a `Schema`. Its type names the parser of its text, which holds its limits:

    buffer: Annotated[int, whole(1, 1000)] = 440

`str`, `bool`, `date` and `Literal` need no parser. `tuple[X, ...]` takes a list, or one value.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from types import GenericAlias, NoneType
from typing import Annotated, Any, Literal, Self, TypeGuard, TypeVar, get_args, get_origin

import attrs
from cattrs import ClassValidationError, Converter, IterableValidationError
from cattrs.gen import make_dict_structure_fn, override

from ledger import imports
from ledger.imports import BadCell, parse_date, parse_decimal, parse_text, text_of
from ledger.market import Market
from ledger.refusals import BadInput, Problem, Refusal, nearest

T = TypeVar("T")
# An amount as a caller may give it.
Number = Decimal | int | str


def number(is_allowed: Callable[[Decimal], bool], remedy: str) -> Callable[[str], Decimal]:
    """A parser of the numbers that pass a test."""

    def parse(text: str) -> Decimal:
        if not is_allowed(value := parse_decimal(text)):
            raise BadCell("it is out of range", remedy)
        return value

    return parse


def whole(low: int, high: int) -> Callable[[str], int]:
    remedy = f"Give a whole number from {low:,} to {high:,}"
    parse = number(lambda value: low <= value <= high and value == int(value), remedy)
    return lambda text: int(parse(text))


def one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise BadCell("there is no such choice", f"Give {', '.join(choices[:-1])} or {choices[-1]}")
        return text.lower()

    return parse


Code = Annotated[str, imports.parse_code]
Sector = Annotated[str, imports.parse_sector]
MarketName = Annotated[Market, imports.parse_market]
Month = Annotated[int, whole(1, 12)]
Share = Annotated[Decimal, number(lambda share: 0 < share <= 1, "Give a number above 0 and at most 1")]
_PLAIN_TYPES: dict[type, Callable[[str], object]] = {
    str: parse_text,
    date: parse_date,
    bool: lambda text: one_of("true", "false")(text) == "true",
}


# Without slots, so that a schema can inherit from two others.
@attrs.frozen(slots=False)
class Schema:
    """A class of settings. Users write a field by its name, or by a `key` in its metadata, like "from"."""

    @classmethod
    def read(
        cls, given: Mapping[str, Any], place: str | None = None, problems: Iterable[Problem] = ()
    ) -> Self:
        """The settings as values. It raises BadInput with all their faults, and the caller's `problems`."""
        keys = cls.user_keys()
        found = [unknown_key(str(key), keys.values()) for key in given if key not in keys.values()]
        try:
            settings = _converter.structure(given, cls)
        except ClassValidationError as errors:
            for error, note in errors.group_exceptions()[0]:
                found += _problems(error, keys[note.name])
        if found := [*found, *problems]:
            raise BadInput([problem._replace(file=problem.file or place) for problem in found])
        return settings

    @classmethod
    def user_keys(cls) -> dict[str, str]:
        return {field.name: field.metadata.get("key", field.name) for field in attrs.fields(cls)}

    @classmethod
    def list_fields(cls) -> set[str]:
        return {field.name for field in attrs.fields(cls) if get_origin(_required(field.type)) is tuple}

    def given(self) -> dict[str, Any]:
        """The fields that are not None, by name."""
        return {name: value for name in self.user_keys() if (value := getattr(self, name)) is not None}


def parse_option(option: str, given: object, parse: Callable[[str], T]) -> T:
    """Reads one argument of a call as if it were a setting, and refuses it by its command-line name."""
    try:
        return _parsed(given, parse)
    except BadCell as bad:
        raise Refusal(f"--{option} {bad}") from None


def unknown_key(key: str, known: Collection[str], what: str = "setting") -> Problem:
    return Problem(f"There is no {what} {key!r}", f"{nearest(key, known)} Use {', '.join(known)}".strip())


def as_text(value: object) -> str:
    """A value from TOML or Python as text. A float is the digits that it prints as, and a list is words."""
    if _is_list(value):
        return " ".join(map(as_text, value))
    return text_of(Decimal(str(value)) if isinstance(value, float) and not value.is_integer() else value)


def _problems(error: Exception, key: str) -> Iterator[Problem]:
    match error:
        case BadCell():
            yield Problem(f"`{key}` {error.cause}", error.remedy)
        case KeyError():
            yield Problem(f"It has no `{key}`", "Add it")
        case IterableValidationError():
            for inner, note in error.group_exceptions()[0]:
                yield from _problems(inner, f"{key}:{note.index}" if isinstance(note.index, str) else key)
        case _:
            raise error


def _is_list(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _parsed(value: object, parse: Callable[[str], T]) -> T:
    if _is_list(value) or isinstance(value, Mapping):
        raise BadCell("cannot be a list or a table", "Give one value")
    try:
        return parse(text := as_text(value))
    except BadCell as bad:
        raise BadCell(f"cannot be {text[:60]!r}: {bad.cause}", bad.remedy) from None


def _required(annotation: Any) -> Any:
    """X, of `X | None`. A user's None is refused, since `cap=None` would look as if it lifted the cap."""
    arguments = get_args(annotation)
    return arguments[0] if NoneType in arguments else annotation


def _hook(annotation: Any) -> Callable[[Any, Any], Any]:
    """The function with which cattrs structures a schema, or a field of this type."""
    annotation = _required(annotation)
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None and issubclass(annotation, Schema):
        keys: dict[str, Any] = {name: override(rename=key) for name, key in annotation.user_keys().items()}
        return make_dict_structure_fn(annotation, _converter, **keys)
    if origin is tuple:
        items: Any = GenericAlias(list, arguments[0])
        read = _converter.get_structure_hook(items)
        return lambda value, _: tuple(dict.fromkeys(read(value if _is_list(value) else [value], items)))
    parse = one_of(*arguments) if origin is Literal else arguments[1] if origin else _PLAIN_TYPES[annotation]
    return lambda value, _: _parsed(value, parse)


_LEFT_TO_CATTRS: set[object] = {list, dict}
_converter = Converter()
# cattrs has its own hooks for `str` and `bool`, which would take any value at all.
_converter.register_structure_hook(str, _hook(str))
_converter.register_structure_hook(bool, _hook(bool))
_converter.register_structure_hook_factory(lambda hint: get_origin(hint) not in _LEFT_TO_CATTRS, _hook)
