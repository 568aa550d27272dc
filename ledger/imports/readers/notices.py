"""Notices from their columns: which a kind needs, which it may have, and what they must hold."""

import datetime as dt
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any

import attrs

from ledger.entries import Draft
from ledger.events import NOTICE_KINDS, DividendNotice, Notice
from ledger.imports.readers.cells import BadCell, is_blank, plain, text_of
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.fields import FIELDS, Style
from ledger.imports.readers.layouts import NOTICE_COLUMNS
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.words import REVERSE_SPLITS, key
from ledger.refusals import SHOWN, BadInput, Problem, nearest

COLUMNS = tuple(NOTICE_COLUMNS.split())

# A withdrawal need not repeat these; intake takes them from the notice that it withdraws.
NO_CODE, NO_DATE = "", dt.date.min

# These describe the stock, so a file may give them on every row.
_DESCRIPTIVE = frozenset({"name"})


@cache
def _shape(kind: str) -> tuple[frozenset[str], frozenset[str]]:
    """The columns that a kind needs, and all that it takes."""
    fields = attrs.fields(NOTICE_KINDS[kind])
    needs = {field.name for field in fields if field.default is attrs.NOTHING}
    if kind == "dividend_actual":
        needs.add("announced")
    if kind == "withdrawal":
        needs = {"revises"}
    return frozenset(needs), frozenset(field.name for field in fields)


def build_notice(kind: str, values: dict[str, Any]) -> Notice | list[Problem]:
    """From parsed values, none of them blank. The problems have a column, and no file or line yet."""
    cls, problems = NOTICE_KINDS[kind], []
    needs, takes = _shape(kind)
    if "record_date" in values and issubclass(cls, DividendNotice):
        record_date = values.pop("record_date")
        if "date" not in values:
            values.update(date=record_date, date_is="record_date")
        elif not 0 <= (record_date - values["date"]).days <= 20:
            cause = f"the ex-date {values['date']} does not go with the record date {record_date}"
            problems.append(Problem(cause, "Give only one of them", column="record_date"))
    if (
        kind == "listing"
        and "listed" in values
        and values.setdefault("date", values["listed"]) == values["listed"]
    ):
        del values["listed"]
    if not takes.issuperset(values):
        for column in [column for column in values if column not in takes]:
            del values[column]
            # A withdrawal may repeat the notice that it withdraws.
            if column not in _DESCRIPTIVE and kind != "withdrawal":
                cause = f"{kind} takes no {column}, so this value would be lost"
                problems.append(Problem(cause, "Clear it, or give it a notice of its own", column=column))
    if not values.keys() >= needs:
        problems += [
            Problem(f"{kind} needs {column}", "Give it", column=column)
            for column in sorted(needs - values.keys())
        ]
    problems += _senseless(kind, values)
    if problems:
        return problems
    return cls(**({"code": NO_CODE, "date": NO_DATE} | values if kind == "withdrawal" else values))


def _senseless(kind: str, values: Mapping[str, Any]) -> list[Problem]:
    problems = []
    # A merger may issue no shares, and an adjustment has a sign.
    if "shares" in values and kind != "other_adjustment" and values["shares"] < (kind != "merger"):
        remedy = (
            "Give a count above 0: the kind says whether it adds or cancels. other_adjustment takes a sign"
        )
        problems.append(Problem(f"{kind} cannot have {values['shares']:,} shares", remedy, column="shares"))
    if "until" in values and values["until"] < values.get("date", NO_DATE):
        problems.append(Problem("the period ends before it starts", "Check date and until", column="until"))
    if "related" in values and values["related"] == values.get("code"):
        problems.append(
            Problem("a stock cannot be related to itself", "Name the other stock", column="related")
        )
    if "revises" in values and values["revises"] == values.get("id"):
        problems.append(
            Problem("a notice cannot revise itself", "Give the revision a new id", column="revises")
        )
    return problems


def _against_its_word(kind_text: str, ratio: Fraction) -> list[Problem]:
    if ratio >= 1 and key(kind_text) in REVERSE_SPLITS:
        remedy = "Give the shares after per share before, such as 1/10 or 10:1"
        return [Problem(f"a reverse split cannot have the ratio {ratio}", remedy, column="ratio")]
    return []


def ratio_reading(text: str, ratio: Fraction) -> str | None:
    """Says how a ratio was read, where it could have been meant otherwise."""
    if any(mark in plain(text) for mark in ":対→"):
        return f"The ratio {plain(text)} was read as shares before to shares after: 1 share becomes {ratio}."
    simple = ratio.limit_denominator(20)
    if simple != ratio and abs(simple - ratio) < ratio / 1000:
        return f"The ratio {plain(text)} was taken exactly as written. If {simple} is meant, write {simple}."
    return None


def parse_columns(columns: Mapping[str, object], known: tuple[str, ...]) -> dict[str, Any]:
    """Named values, as text or typed, parsed like the cells of a file. Blank ones are left out."""
    values, faults = {}, Faults()
    for column, given in columns.items():
        text = text_of(given)
        try:
            if not text.strip() or (is_blank(text) and column not in ("holding", "name", "reason")):
                continue
            if column not in known:
                raise BadCell(
                    "there is no such column", f"{nearest(column, known)} Use {', '.join(known)}".strip()
                )
            values[column] = FIELDS[column](text, Style())
        except BadCell as error:
            faults.add(Problem(error.cause, error.remedy, column=column))
    faults.refuse_if_any()
    return values


def notice_from_columns(columns: Mapping[str, object]) -> Notice:
    """One notice from the columns of a notices file. `reason` is allowed, but is no part of a notice."""
    values = parse_columns(columns, COLUMNS)
    values.pop("reason", None)
    if "kind" not in values:
        raise BadInput([Problem("a notice needs a kind", "Give one, such as split", column="kind")])
    problems = _against_its_word(text_of(columns["kind"]), values["ratio"]) if "ratio" in values else []
    built = problems or build_notice(values.pop("kind"), values)
    if isinstance(built, list):
        raise BadInput(built)
    return built


def read_notices(sheet: Sheet) -> list[Draft]:
    sheet.load()
    cells, places = dict(sheet.rows), sheet.header.places
    drafts, ratios = [], {}
    for line, values in sheet.records(COLUMNS, needed=["kind"]):
        reason, problems = values.pop("reason", None), []
        if "ratio" in values:
            word = cells[line][places["kind"]] if "kind" in places else sheet.header.fixed["kind"]
            text = cells[line][places["ratio"]]
            ratios[text] = values["ratio"]
            problems = _against_its_word(word, values["ratio"])
        built = problems or build_notice(values.pop("kind"), values)
        if isinstance(built, list):
            for problem in built:
                sheet.refuse(line, problem.column, problem.cause, problem.remedy)
        else:
            drafts.append(Draft(built, sheet.file, line, reason))
    sheet.notes += [note for text, ratio in ratios.items() if (note := ratio_reading(text, ratio))][:SHOWN]
    return drafts
