"""A rulebook as its user writes it: a TOML file, or a dict with the same keys."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, Literal

from attrs import frozen

from ledger.entries import SourceFile
from ledger.events import Weighting
from ledger.imports import BadCell
from ledger.refusals import BadInput, Problem, Refusal
from projections.rulebooks.converter import Code, MarketName, Month, Schema, Sector, Share, number, whole

EXAMPLE = Path(__file__).with_name("electric-appliances.toml")
QUARTERLY = (3, 6, 9, 12)
_MAX_BYTES = 10_000_000
_FILTERS = "sectors", "excluded_sectors", "markets", "excludes_holding_companies"
_BaseValue = Annotated[Decimal, number(lambda value: 0 < value <= 10**9, "Give above 0, up to 1,000,000,000")]


def _index_name(text: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,59}", text):
        raise BadCell("it is no name for an index", "Use up to 60 lower-case letters, digits and hyphens")
    return text


@frozen(kw_only=True, slots=False)
class RulebookSettings(Schema):
    """The fields of `Rulebook` that a user's file may set and a scenario may change. None: not given."""

    title: str | None = None
    base_value: _BaseValue | None = None
    weighting: Weighting | None = None
    factors: tuple[Literal["liquidity", "transition"], ...] | None = None
    cap: Share | None = None
    cap_months: tuple[Month, ...] | None = None
    sectors: tuple[Sector, ...] | None = None
    excluded_sectors: tuple[Sector, ...] | None = None
    markets: tuple[MarketName, ...] | None = None
    excludes_holding_companies: bool | None = None
    alerts_remove_from: date | None = None
    successors: Literal["any", "main_body"] | None = None
    last_day: date | None = None
    beat_seconds: Annotated[int, whole(1, 3600)] | None = None


@frozen(kw_only=True)
class _OwnRulebook(RulebookSettings):
    """A user's rulebook: it adds the settings that say which index it is, which no scenario may change."""

    name: Annotated[str, _index_name]
    base_date: date | None = None
    parent: Annotated[str, _index_name] | None = None
    members: tuple[Code, ...] | None = None


def read_rulebook(document: Mapping[str, Any], place: str) -> dict[str, Any]:
    """The arguments of a `Rulebook`, plus `members` if it lists them. `base_date` has no default here."""
    written = _OwnRulebook.read(document, place, _contradictions(document))
    defaults = {
        "title": written.name,
        "base_value": Decimal(1000),
        "membership": "filter" if written.parent else "selected",
        "weighting": "parent" if written.parent else "free_float",
        "cap_months": QUARTERLY if written.cap else (),
    }
    return defaults | written.given()


def _contradictions(document: Mapping[str, Any]) -> Iterator[Problem]:
    """Settings that do not go together. It goes by the keys, so that a bad value hides none of these."""
    if "parent" in document and "members" in document:
        yield Problem("It has both `parent` and `members`", "Keep the filter on a parent, or the list")
    needs_parent = document.keys() & _FILTERS or str(document.get("weighting")).lower() == "parent"
    if needs_parent and "parent" not in document:
        yield Problem("It filters or follows a parent, but names none", 'Add one, such as parent = "topix"')
    if "cap_months" in document and "cap" not in document:
        yield Problem("It has `cap_months` but no `cap`", 'Add one, such as cap = "10%"')


def read_toml(path: Path) -> tuple[dict[str, Any], SourceFile]:
    """The tables of a rulebook's or a scenario's file, and its name and hash for the journal."""
    try:
        with path.open("rb") as stream:
            content = stream.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise Refusal(f"{path} is too large for a rulebook or a scenario. Check its name.")
        text = content.decode("utf-8-sig")
    except OSError as error:
        raise Refusal(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except UnicodeDecodeError as error:
        raise BadInput([Problem("The file is not UTF-8", "Save it as UTF-8", path.name)]) from error
    return parse_toml(text, path.name), SourceFile(path.name, sha256(content).hexdigest())


def parse_toml(text: str, place: str) -> dict[str, Any]:
    """The tables of a TOML text. Numbers with a point come as Decimal, exactly as written."""
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadInput([Problem(f"This is not TOML: {error}", "Correct that line", place)]) from error
