"""What a scenario asks for, read from its document. Whether the ledger knows the names is checked later."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from ledger.events import Notice
from ledger.imports import (
    COLUMNS,
    notice_from_columns,
    parse_code,
    parse_columns,
    parse_date,
    parse_decimal,
    parse_market,
    parse_sector,
    parse_text,
    text_of,
)
from ledger.refusals import BadInput, Problem, nearest
from projections.rulebooks import SETTINGS, read_settings

Readers = Mapping[str, Callable[[Any], Any]]

TABLE_LISTS = ("notice", "alter", "shock", "review")
_KEYS = ("title", "until", "drop", "rules", *TABLE_LISTS)


class Addition(NamedTuple):
    """In all of these, `place` says where in the scenario the change stands."""

    place: str
    notice: Notice


class Alteration(NamedTuple):
    place: str
    reference: str
    columns: Mapping[str, object]


class Shock(NamedTuple):
    """`chosen` holds the code, sector or market that a stock must have on that day."""

    place: str
    chosen: Mapping[str, str]
    day: date
    factor: Fraction


class Rules(NamedTuple):
    """With no `index_name`, the exchange's. With no `since`, from the launch. `review` is unchecked text."""

    place: str
    index_name: str | None
    since: date | None
    rulebook: Mapping[str, Any]
    dividends: Mapping[str, Any]
    review: Mapping[str, str]


class Rerun(NamedTuple):
    place: str
    review: str
    period: str


class Changes(NamedTuple):
    name: str
    until: date | None
    drops: list[str]
    additions: list[Addition]
    alterations: list[Alteration]
    shocks: list[Shock]
    rules: list[Rules]
    reruns: list[Rerun]


def _cell(parse: Callable[[str], Any]) -> Callable[[object], Any]:
    def read(value: object) -> Any:
        if isinstance(value, list | Mapping):
            raise ValueError("Give one value")
        return parse(text_of(value))

    return read


def _factor(text: str) -> Fraction:
    change = parse_decimal(text)
    if change.copy_abs() >= 1 and text.strip()[-1] not in "%％":
        raise ValueError('Write it as a percentage, such as "-10%"')
    if change <= -1:
        raise ValueError("No price can fall by 100% or more")
    return 1 + Fraction(change)


def _rate(text: str) -> Decimal:
    if not 0 <= (rate := parse_decimal(text)) <= 1:
        raise ValueError('Give a rate from 0% to 100%, such as "20.315%"')
    return rate


def _timing(text: str) -> str:
    if text not in ("seventh", "month_end"):
        raise ValueError('Give "seventh" or "month_end"')
    return text


_TEXT, _DAY = _cell(parse_text), _cell(parse_date)
_CHOOSERS = {"code": _cell(parse_code), "sector": _cell(parse_sector), "market": _cell(parse_market)}
_SHOCK = _CHOOSERS | {"from": _DAY, "change": _cell(_factor)}
_DIVIDENDS = {"tax_rate": _cell(_rate), "dividend_timing": _cell(_timing), "dividend_cut": _DAY}
_RERUN = {"index": _TEXT, "year": _TEXT}
RULES = {**SETTINGS, **_DIVIDENDS, "from": _DAY}


def read_changes(document: Mapping[str, Any], name: str) -> Changes:
    """Refuses with all of the document's faults at once."""
    reader = _Reader(document, name)
    changes = reader.changes()
    if reader.problems:
        raise BadInput(reader.problems)
    return changes


def suggestion(name: str, known: Any, otherwise: str) -> str:
    """A remedy: the nearest match, if there is one."""
    match = nearest(name, known).strip(" ?")
    return f"{match}? If not: {otherwise[0].lower()}{otherwise[1:]}" if match else otherwise


class _Reader:
    def __init__(self, document: Mapping[str, Any], name: str) -> None:
        self._document, self._name = document, name
        self.problems: list[Problem] = []

    def changes(self) -> Changes:
        document = self._document
        for key in document.keys() - _KEYS:
            self._fault(
                self._name, f"There is no key {key!r}", suggestion(key, _KEYS, f"Use {', '.join(_KEYS)}")
            )
        head = {key: document[key] for key in ("title", "until") if key in document}
        until = self._settings(self._name, head, {"title": _TEXT, "until": _DAY}).get("until")
        drops = document.get("drop", [])
        return Changes(
            self._name,
            until,
            [text_of(drop).strip() for drop in (drops if isinstance(drops, list) else [drops])],
            list(self._additions()),
            list(self._alterations()),
            list(self._shocks()),
            list(self._rules()),
            list(self._reruns()),
        )

    def _fault(self, place: str, cause: str, remedy: str) -> None:
        self.problems.append(Problem(cause, remedy, place))

    def _tables(self, key: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
        tables = self._document.get(key, [])
        if not (isinstance(tables, list) and all(isinstance(table, Mapping) for table in tables)):
            self._fault(self._name, f"`{key}` is no list of tables", f"Begin each with [[{key}]]")
            return
        for number, table in enumerate(tables, 1):
            yield f"{self._name}, {key} {number}", table

    def _settings(
        self, place: str, given: Mapping[str, Any], readers: Readers, *needed: str
    ) -> dict[str, Any]:
        settings, problems = read_settings(given, readers, place)
        self.problems += problems
        for key in needed:
            if key not in given:
                self._fault(place, f"It has no `{key}`", "Add it")
        return settings

    def _columns(self, place: str, read: Callable[..., Any], *arguments: object) -> Any:
        try:
            return read(*arguments)
        except BadInput as bad:
            self.problems += [problem._replace(file=place) for problem in bad.problems]
            return None

    def _additions(self) -> Iterator[Addition]:
        for place, table in self._tables("notice"):
            if notice := self._columns(place, notice_from_columns, table):
                yield Addition(place, notice)

    def _alterations(self) -> Iterator[Alteration]:
        for place, table in self._tables("alter"):
            columns = {column: value for column, value in table.items() if column != "id"}
            self._columns(place, parse_columns, columns, COLUMNS)
            if "id" in table:
                yield Alteration(place, text_of(table["id"]).strip(), columns)
            else:
                self._fault(place, "It has no `id`", "Name the recorded notice by its id, or as #POSITION")

    def _shocks(self) -> Iterator[Shock]:
        for place, table in self._tables("shock"):
            shock = self._settings(place, table, _SHOCK, "from", "change")
            if table.keys().isdisjoint(_CHOOSERS):
                self._fault(place, "It chooses no stocks", "Add `code`, `sector` or `market`")
            elif "from" in shock and "change" in shock:
                chosen = {key: shock[key] for key in _CHOOSERS if key in shock}
                yield Shock(place, chosen, shock["from"], shock["change"])

    def _reruns(self) -> Iterator[Rerun]:
        for place, table in self._tables("review"):
            rerun = self._settings(place, table, _RERUN, *_RERUN)
            if len(rerun) == len(_RERUN):
                yield Rerun(place, rerun["index"], rerun["year"])

    def _rules(self) -> Iterator[Rules]:
        tables = self._document.get("rules", {})
        if not isinstance(tables, Mapping):
            self._fault(self._name, "`rules` is no table", "Begin it with [rules] or [rules.INDEX]")
            return
        if common := {key: value for key, value in tables.items() if not isinstance(value, Mapping)}:
            place = f"{self._name}, rules"
            for key in common.keys() & SETTINGS.keys():
                self._fault(place, f"`{key}` belongs to an index", "Put it under [rules.INDEX]")
                del common[key]
            dividends = self._settings(place, common, {**_DIVIDENDS, "from": _DAY})
            yield Rules(place, None, dividends.pop("from", None), {}, dividends, {})
        for index, table in tables.items():
            if isinstance(table, Mapping):
                place = f"{self._name}, rules.{index}"
                read = self._settings(place, {key: table[key] for key in table if key in RULES}, RULES)
                # A review's figures may stand here too, or apart where a name has both meanings.
                review = {key: value for key, value in table.items() if key not in RULES}
                if isinstance(review.get("review"), Mapping):
                    review |= review.pop("review")
                yield Rules(
                    place,
                    index,
                    read.get("from"),
                    {key: value for key, value in read.items() if key in SETTINGS},
                    {key: value for key, value in read.items() if key in _DIVIDENDS},
                    {key: _review_text(value) for key, value in review.items()},
                )


def _review_text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(text_of, value))
    return str(value).lower() if isinstance(value, bool) else text_of(value)
