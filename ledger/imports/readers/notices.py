"""Events from their columns: which a kind needs, which it may have, and what they must hold."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

import attrs

from ledger.cells import plain, text_of
from ledger.entries import Draft
from ledger.events import EXCHANGE_KINDS, NOTICE_KINDS, ExchangeEvent, Notice
from ledger.events import notices as n
from ledger.imports.readers.columns import parse_columns
from ledger.imports.readers.layouts import NOTICE_COLUMNS
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.spellings import key
from ledger.refusals import SHOWN, BadInput, Problem

COLUMNS = NOTICE_COLUMNS

# A withdrawal need not repeat these. The validator takes them from the notice that it withdraws.
NO_CODE, NO_DATE = "", dt.date.min

_REVERSE_SPLITS = frozenset(map(key, n.Split.reverse_spellings))
_COUNT_REMEDY = (
    "Give a count above 0: the kind says whether it adds or cancels. other_adjustment takes a sign"
)


@cache
def _shape(kind: str) -> tuple[frozenset[str], frozenset[str]]:
    """The fields that a kind needs, and all that it takes."""
    cls = NOTICE_KINDS[kind]
    needs = [field.name for field in cls.columns() if field.default is attrs.NOTHING]
    return frozenset([*needs, *cls.requires]), frozenset(attrs.fields_dict(cls))


def build_notice(kind: str, values: dict[str, Any], spelled: str = "") -> Notice:
    """A notice from parsed values, none of them blank. `spelled` is its kind as the user wrote it.

    The problems that it raises have a column, and no file or line yet.
    """
    cls, problems = NOTICE_KINDS[kind], []
    needs, takes = _shape(kind)
    if spelled and values.get("ratio", 0) >= 1 and key(spelled) in _REVERSE_SPLITS:
        cause = f"a reverse split cannot have the ratio {values['ratio']}"
        remedy = "Give the shares after per share before, such as 1/10 or 10:1"
        problems.append(Problem(cause, remedy, column="ratio"))
    if "record_date" in values and issubclass(cls, n.DividendNotice):
        record_date = values.pop("record_date")
        if "date" not in values:
            values.update(date=record_date, date_is="record_date")
        elif not 0 <= (record_date - values["date"]).days <= 20:
            cause = f"the ex-date {values['date']} does not go with the record date {record_date}"
            problems.append(Problem(cause, "Give only one of them", column="record_date"))
    listed = values.get("listed")
    if listed and cls is n.Listed and values.setdefault("date", listed) == listed:
        del values["listed"]
    if cls is n.Withdrawn:
        # It may repeat any column of the notice that it withdraws.
        values = {"code": NO_CODE, "date": NO_DATE} | {name: values[name] for name in takes & values.keys()}
    if not takes.issuperset(values):
        for column in [column for column in values if column not in takes]:
            del values[column]
            # A name describes the stock, so a file may give it on every row.
            if column != "name":
                cause = f"{kind} takes no {column}, so this value would be lost"
                problems.append(Problem(cause, "Clear it, or give it a notice of its own", column=column))
    if not values.keys() >= needs:
        problems += _missing(kind, sorted(needs), values)
    problems += _senseless(cls, values)
    if problems:
        raise BadInput(problems)
    return cls(**values)


def _missing(kind: str, needs: Iterable[str], values: Mapping[str, Any]) -> list[Problem]:
    return [Problem(f"{kind} needs {name}", "Give it", column=name) for name in needs if name not in values]


def _senseless(cls: type[Notice], values: Mapping[str, Any]) -> Iterator[Problem]:
    if "shares" in values and cls.fewest_shares is not None and values["shares"] < cls.fewest_shares:
        yield Problem(f"{cls.kind} cannot have {values['shares']:,} shares", _COUNT_REMEDY, column="shares")
    if cls is n.AllottedGratis and (ratio := values.get("ratio", 1)) < 1:
        remedy = f"Give the shares after per share before: {1 + ratio} if each share receives {ratio} more"
        yield Problem(
            f"a gratis allotment adds shares, and a ratio of {ratio} takes some away", remedy, column="ratio"
        )
    if issubclass(cls, n.FactorSet) and values.get("factor", 1) > 1:
        cause = f"'{values['factor']}' is not between 0 and 1"
        yield Problem(cause, "Write three quarters as 0.75 or 75%", column="factor")
    if cls is n.AdjustmentFactorSet and values.get("factor") == 0:
        yield Problem("an adjustment factor cannot be 0", "Record a removal instead", column="factor")
    if "until" in values and values["until"] < values.get("date", NO_DATE):
        yield Problem("the period ends before it starts", "Check date and until", column="until")
    if "related" in values and values["related"] == values.get("code"):
        yield Problem("a stock cannot be related to itself", "Name the other stock", column="related")
    if "revises" in values and values["revises"] == values.get("id"):
        yield Problem("a notice cannot revise itself", "Give the revision a new id", column="revises")


def ratio_reading(text: str, ratio: Fraction) -> str | None:
    """Says how a ratio was read, where it could have been meant otherwise."""
    if any(mark in plain(text) for mark in ":対→"):
        return f"The ratio {plain(text)} was read as shares before to shares after: 1 share becomes {ratio}."
    simple = ratio.limit_denominator(20)
    if simple != ratio and abs(simple - ratio) < ratio / 1000:
        return f"The ratio {plain(text)} was taken exactly as written. If {simple} is meant, write {simple}."
    return None


def exchange_event(kind: str, columns: Mapping[str, object]) -> ExchangeEvent:
    """A holiday, a day without trading or a tax rate, from its columns."""
    needs = tuple(attrs.fields_dict(EXCHANGE_KINDS[kind]))
    values = parse_columns(columns, needs)
    if problems := _missing(kind, needs, values):
        raise BadInput(problems)
    return EXCHANGE_KINDS[kind](**values)


def notice_from_columns(columns: Mapping[str, object]) -> Notice:
    """One notice from the columns of a notices file. `reason` is allowed, but is no part of a notice."""
    values = parse_columns(columns, COLUMNS)
    values.pop("reason", None)
    if "kind" not in values:
        raise BadInput([Problem("a notice needs a kind", "Give one, such as split", column="kind")])
    return build_notice(values.pop("kind"), values, text_of(columns["kind"]))


def read_notices(sheet: Sheet) -> list[Draft]:
    records, drafts, ratios = sheet.each_record(needed=["kind"]), [], {}
    as_typed = _kinds_and_ratios(sheet) if "ratio" in sheet else {}
    # A large file's notices take the room of its cells.
    sheet.rows = []
    for line, values in records:
        reason, spelled = values.pop("reason", None), ""
        if "ratio" in values:
            spelled, text = as_typed[line]
            ratios[text] = values["ratio"]
        try:
            drafts.append(Draft(build_notice(values.pop("kind"), values, spelled), sheet.file, line, reason))
        except BadInput as refusal:
            for problem in refusal.problems:
                sheet.refuse(line, problem.column, problem.cause, problem.remedy)
    sheet.report.notes += [note for text, ratio in ratios.items() if (note := ratio_reading(text, ratio))][
        :SHOWN
    ]
    return drafts


def _kinds_and_ratios(sheet: Sheet) -> dict[int, tuple[str, str]]:
    """By line, these two cells of each row that has a ratio."""
    rows = zip(sheet.lines, sheet.texts("kind"), sheet.texts("ratio"), strict=True)
    return {line: (kind, ratio) for line, kind, ratio in rows if ratio}
