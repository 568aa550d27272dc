"""What a scenario asks for, read from its document. Whether the ledger knows the names is checked later."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from attrs import field, frozen

from ledger.events import Notice
from ledger.imports import COLUMNS, BadCell, notice_from_columns, parse_columns, parse_decimal, text_of
from ledger.refusals import BadInput, Problem, nearest
from projections.rulebooks import Code, MarketName, RulebookSettings, Schema, Sector, as_text, unknown_key

T = TypeVar("T")
TomlTable = Mapping[str, Any]

TABLE_LISTS = ("notice", "alter", "shock", "review")


class Addition(NamedTuple):
    """A notice to add. In each kind of change, `place` says where in the scenario it stands."""

    place: str
    notice: Notice


class Alteration(NamedTuple):
    """New values for some columns of the recorded notice that `reference` names."""

    place: str
    reference: str
    columns: Mapping[str, object]


class Shock(NamedTuple):
    """A factor on prices from a day on, for the stocks that then have the `chosen` code, sector or market."""

    place: str
    chosen: Mapping[str, str]
    day: date
    factor: Fraction


class Rules(NamedTuple):
    """Changed settings of an index or, with no `index_name`, of the exchange.

    With no `since` they hold from the launch. `review` is text, to be checked once the index is known.
    """

    place: str
    index_name: str | None
    since: date | None
    rulebook: Mapping[str, Any]
    dividends: Mapping[str, Any]
    review: Mapping[str, str]


class Rerun(NamedTuple):
    """A review to decide on the scenario's own history."""

    place: str
    review: str
    period: str


class Changes(NamedTuple):
    """All that one case of a scenario changes."""

    name: str
    until: date | None
    drops: tuple[str, ...]
    additions: list[Addition]
    alterations: list[Alteration]
    shocks: list[Shock]
    rules: list[Rules]
    reruns: list[Rerun]


def _price_factor(text: str) -> Fraction:
    change = parse_decimal(text)
    if change.copy_abs() >= 1 and text.strip()[-1] not in "%％":
        raise BadCell("it has no % sign", 'Write it as a percentage, such as "-10%"')
    if change <= -1:
        raise BadCell("it leaves no price", "No price can fall by 100% or more")
    return 1 + Fraction(change)


def _tax_rate(text: str) -> Decimal:
    if not 0 <= (rate := parse_decimal(text)) <= 1:
        raise BadCell("it is out of range", 'Give a rate from 0% to 100%, such as "20.315%"')
    return rate


@frozen(kw_only=True)
class _TopLevel(Schema):
    title: str = ""
    until: date | None = None
    drop: tuple[str, ...] = ()


@frozen(kw_only=True)
class _ShockTable(Schema):
    code: Code | None = None
    sector: Sector | None = None
    market: MarketName | None = None
    day: date = field(metadata={"key": "from"})
    change: Annotated[Fraction, _price_factor]


@frozen(kw_only=True)
class _ReviewTable(Schema):
    index: str
    year: str


@frozen(kw_only=True, slots=False)
class _ExchangeRules(Schema):
    tax_rate: Annotated[Decimal, _tax_rate] | None = None
    dividend_timing: Literal["seventh", "month_end"] | None = None
    dividend_cut: date | None = None
    since: date | None = field(default=None, metadata={"key": "from"})


@frozen(kw_only=True, slots=False)
class _IndexRules(_ExchangeRules, RulebookSettings):
    """A [rules.INDEX] table, but for the figures of the review."""


RULE_KEYS = tuple(_IndexRules.user_keys().values())
_CHOOSERS = "code", "sector", "market"
_KEYS = (*_TopLevel.user_keys(), "rules", *TABLE_LISTS)


def read_changes(document: TomlTable, name: str) -> Changes:
    """Reads one case of a scenario, or raises BadInput with all of its faults."""
    problems = [unknown_key(key, _KEYS, "key") for key in document if key not in _KEYS]

    def read(reader: Callable[..., T], place: str, *arguments: object) -> list[T]:
        try:
            return [reader(place, *arguments)]
        except BadInput as bad:
            problems.extend(problem._replace(file=place) for problem in bad.problems)
            return []

    def each(key: str, reader: Callable[[str, TomlTable], T]) -> list[T]:
        tables = document.get(key, [])
        if not (isinstance(tables, list) and all(isinstance(table, Mapping) for table in tables)):
            problems.append(Problem(f"`{key}` is no list of tables", f"Begin each with [[{key}]]"))
            return []
        places = {f"{name}, {key} {at}": table for at, table in enumerate(tables, 1)}
        return [one for place, table in places.items() for one in read(reader, place, table)]

    additions = each("notice", lambda place, table: Addition(place, notice_from_columns(table)))
    alterations, shocks, reruns = each("alter", _alteration), each("shock", _shock), each("review", _rerun)
    if not isinstance(tables := document.get("rules", {}), Mapping):
        problems.append(Problem("`rules` is no table", "Begin it with [rules] or [rules.INDEX]"))
        tables = {}
    by_index, common = _split(tables, (key for key in tables if isinstance(tables[key], Mapping)))
    rules = read(_exchange_rules, f"{name}, rules", common) if common else []
    for index, table in by_index.items():
        rules += read(_index_rules, f"{name}, rules.{index}", index, table)
    top = _TopLevel.read(_split(document, _TopLevel.user_keys())[0], name, problems)
    return Changes(name, top.until, top.drop, additions, alterations, shocks, rules, reruns)


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy that names the nearest match first, if there is one."""
    match = nearest(name, known).strip()
    return f"{match} If not: {otherwise[0].lower()}{otherwise[1:]}" if match else otherwise


def _split(table: TomlTable, keys: Iterable[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The entries with these keys, and the others."""
    chosen = {key: table[key] for key in keys if key in table}
    return chosen, {key: value for key, value in table.items() if key not in chosen}


def _alteration(place: str, table: TomlTable) -> Alteration:
    named, columns = _split(table, ["id"])
    no_id = [] if named else [Problem("It has no `id`", "Name the notice by its id, or as #POSITION")]
    try:
        parse_columns(columns, COLUMNS)
    except BadInput as bad:
        raise BadInput([*bad.problems, *no_id]) from None
    if no_id:
        raise BadInput(no_id)
    return Alteration(place, text_of(named["id"]).strip(), columns)


def _shock(place: str, table: TomlTable) -> Shock:
    no_choice = [Problem("It chooses no stocks", "Add `code`, `sector` or `market`")]
    shock = _ShockTable.read(table, place, () if table.keys() & _CHOOSERS else no_choice)
    chosen = {key: getattr(shock, key) for key in _CHOOSERS if key in table}
    return Shock(place, chosen, shock.day, shock.change)


def _rerun(place: str, table: TomlTable) -> Rerun:
    review = _ReviewTable.read(table)
    return Rerun(place, review.index, review.year)


def _exchange_rules(place: str, table: TomlTable) -> Rules:
    misplaced, own = _split(table, RulebookSettings.user_keys())
    problems = [Problem(f"`{key}` belongs to an index", "Put it under [rules.INDEX]") for key in misplaced]
    dividends = _ExchangeRules.read(own, place, problems).given()
    return Rules(place, None, dividends.pop("since", None), {}, dividends, {})


def _index_rules(place: str, index: str, table: TomlTable) -> Rules:
    own, review = _split(table, RULE_KEYS)
    rulebook, dividends = _split(_IndexRules.read(own).given(), RulebookSettings.user_keys())
    # A review's figures may stand here too, or apart where a name has both meanings.
    if isinstance(review.get("review"), Mapping):
        review |= review.pop("review")
    texts = {key: as_text(value) for key, value in review.items()}
    return Rules(place, index, dividends.pop("since", None), rulebook, dividends, texts)
