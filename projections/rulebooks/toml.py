"""Rulebooks and settings as users write them, in TOML."""

import re
import tomllib
from collections.abc import Callable, Mapping
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, get_args

from ledger.entries import SourceFile
from ledger.events import Weighting
from ledger.imports import parse_code, parse_date, parse_decimal, parse_market, parse_sector, parse_text
from ledger.refusals import BadInput, Problem, nearest

EXAMPLE = Path(__file__).with_name("electric-appliances.toml")
QUARTERLY = (3, 6, 9, 12)


def _name(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,59}", value):
        raise ValueError("Use lower-case letters, digits and hyphens")
    return value


def _between(low: int, high: int) -> Callable[[Any], Decimal]:
    def read(value: object) -> Decimal:
        number = parse_decimal(str(value))
        if not low < number <= high:
            raise ValueError(f"Give a number above {low} and at most {high:,}")
        return number

    return read


def _whole(low: int, high: int) -> Callable[[Any], int]:
    def read(value: object) -> int:
        if type(value) is not int or not low <= value <= high:
            raise ValueError(f"Give a whole number from {low} to {high}")
        return value

    return read


def _one_of(*choices: object) -> Callable[[Any], Any]:
    def read(value: object) -> object:
        if not any(type(value) is type(choice) and value == choice for choice in choices):
            raise ValueError(f"Give one of {', '.join(str(choice).lower() for choice in choices)}")
        return value

    return read


def _text(parse: Callable[[str], Any]) -> Callable[[Any], Any]:
    return lambda value: parse(str(value))


def _list(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def read_all(values: object) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(map(read, values if isinstance(values, list | tuple) else [values])))

    return read_all


# What may be changed of any rulebook, each with the function that reads it.
SETTINGS: dict[str, Callable[[Any], Any]] = {
    "title": _text(parse_text),
    "base_value": _between(0, 10**9),
    "weighting": _one_of(*get_args(Weighting)),
    "factors": _list(_one_of("liquidity", "transition")),
    "cap": _between(0, 1),
    "cap_months": _list(_whole(1, 12)),
    "sectors": _list(_text(parse_sector)),
    "excluded_sectors": _list(_text(parse_sector)),
    "markets": _list(_text(parse_market)),
    "excludes_holding_companies": _one_of(True, False),
    "alerts_remove_from": _text(parse_date),
    "successors": _one_of("any", "main_body"),
    "last_day": _text(parse_date),
    "beat_seconds": _whole(1, 3600),
}
_OWN = SETTINGS | {
    "name": _name,
    "base_date": _text(parse_date),
    "parent": _name,
    "members": _list(_text(parse_code)),
}
_FILTERS = "sectors", "excluded_sectors", "markets", "excludes_holding_companies"


class WrittenRulebook(NamedTuple):
    """`settings` lacks the base date where the file gives none."""

    settings: dict[str, Any]
    members: tuple[str, ...] | None
    file: SourceFile


def read_toml(path: Path) -> tuple[dict[str, Any], SourceFile]:
    """Numbers with a point come as Decimal, exactly as written."""
    content = path.read_bytes()
    try:
        document = tomllib.loads(content.decode("utf-8-sig"), parse_float=Decimal)
    except UnicodeDecodeError as error:
        raise BadInput([Problem("The file is not UTF-8", "Save it as UTF-8", path.name)]) from error
    except (ValueError, RecursionError) as error:
        raise BadInput([Problem(f"This is not TOML: {error}", "Correct that line", path.name)]) from error
    return document, SourceFile(path.name, sha256(content).hexdigest())


def read_settings(
    given: Mapping[str, Any], readers: Mapping[str, Callable[[Any], Any]], file: str | None = None
) -> tuple[dict[str, Any], list[Problem]]:
    settings, problems = {}, []
    for key, value in given.items():
        if key not in readers:
            remedy = nearest(key, readers).strip(" ?") or f"The settings are {', '.join(readers)}"
            problems.append(Problem(f"There is no setting {key!r}", remedy, file))
            continue
        try:
            settings[key] = readers[key](value)
        except ValueError as error:
            problems.append(Problem(f"`{key}` cannot be {str(value)[:60]!r}", str(error).rstrip("."), file))
    return settings, problems


def read_rulebook(path: Path) -> WrittenRulebook:
    document, file = read_toml(path)
    settings, problems = read_settings(document, _OWN, file.name)

    def fault(cause: str, remedy: str) -> None:
        problems.append(Problem(cause, remedy, file.name))

    if "name" not in document:
        fault("The index has no `name`", 'Add one, such as name = "my-index"')
    if "parent" in document and "members" in document:
        fault("It has both `parent` and `members`", "Keep the filter on a parent, or the list")
    if "parent" not in document and (
        any(key in document for key in _FILTERS) or document.get("weighting") == "parent"
    ):
        fault("It filters or follows a parent, but names none", 'Add one, such as parent = "topix"')
    if "cap_months" in document and "cap" not in document:
        fault("It has `cap_months` but no `cap`", 'Add one, such as cap = "10%"')
    if problems:
        raise BadInput(problems)

    members = settings.pop("members", None)
    follows = "parent" in settings
    defaults = {
        "title": settings["name"],
        "base_value": Decimal(1000),
        "membership": "filter" if follows else "selected",
        "weighting": "parent" if follows else "free_float",
        "cap_months": QUARTERLY if "cap" in settings else (),
    }
    return WrittenRulebook(defaults | settings, members, file)
