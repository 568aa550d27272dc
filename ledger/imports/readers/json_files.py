"""JSON and JSON Lines as rows. Numbers keep the digits that were written."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ledger.cells import text_of
from ledger.imports.readers import limits
from ledger.imports.readers.faults import check_cell_count, unreadable
from ledger.imports.readers.sources import Row

_SPACE = re.compile(r"\s*")


class _RepeatedKey(Exception):
    pass


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        for name, value in pairs:
            if found[name] != value:
                raise _RepeatedKey(name)
    return found


def _number(text: str) -> str:
    # Unlike a spreadsheet's 1.23E+09, a program's exponent form has lost nothing.
    return text_of(Decimal(text)) if re.fullmatch(r"[-\d.]+[eE]\+?\d\d?", text) else text


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_float=_number, parse_int=str, parse_constant=str)


def json_rows(name: str, data: bytes) -> tuple[list[Row], str, tuple[str, ...]]:
    """The rows, the form and any notes. In one document, a row's line is its place among the records."""
    if len(data) > limits.DOCUMENT_BYTES:
        cause = f"the JSON is larger than {limits.DOCUMENT_BYTES >> 30} GB"
        raise unreadable(name, cause, "Split it, or use CSV")
    too_deep = unreadable(name, f"the JSON nests deeper than {limits.NESTING}", "Give a flat list of records")
    try:
        documents = list(_documents(data.decode()))
    except json.JSONDecodeError as error:
        cause = f"the JSON is broken at character {error.colno} ({error.msg})"
        raise unreadable(name, cause, "Fetch or write it again", error.lineno) from None
    except _RepeatedKey as error:
        raise unreadable(name, f"one object gives {error} two values", "Keep one of them") from None
    except RecursionError:
        raise too_deep from None
    if _depth([document for _, document in documents]) > limits.NESTING:
        raise too_deep

    last = documents[-1][1]
    paged = isinstance(last, dict) and last.get("pagination_key")
    notes = ("The reply has a pagination_key, so more pages follow it. Import them too.",) if paged else ()
    if len(documents) > 1 and all(_is_flat(document) for _, document in documents):
        return _table(name, documents), "JSON Lines", notes
    records = [record for _, document in documents for record in _records(name, document)]
    return _table(name, list(enumerate(records, 1))), "JSON", notes


def _documents(text: str) -> Iterator[tuple[int, Any]]:
    at = counted = 0
    line = 1
    while (space := _SPACE.match(text, at)) and (at := space.end()) < len(text):
        line, counted = line + text.count("\n", counted, at), at
        document, at = _DECODER.raw_decode(text, at)
        yield line, document


def _values(node: Any) -> Any:
    return node.values() if isinstance(node, dict) else node


def _depth(level: list[Any]) -> int:
    depth = 0
    while level := [node for node in level if isinstance(node, dict | list)]:
        depth, level = depth + 1, [child for node in level for child in _values(node)]
    return depth


def _is_flat(node: Any) -> bool:
    return isinstance(node, dict | list) and not any(
        isinstance(value, dict) or (isinstance(value, list) and _depth([value]) > 1) or value == []
        for value in _values(node)
    )


def _records(name: str, node: Any) -> list[Any]:
    """The records of a list, of a reply that wraps one, or of any of pandas' orientations."""
    if not isinstance(node, dict):
        return node if isinstance(node, list) else [node]
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        index, rows = node.get("index"), node["data"]
        if isinstance(index, list) and len(index) == len(rows) and all(isinstance(row, list) for row in rows):
            return [["", *node["columns"]], *([label, *row] for label, row in zip(index, rows, strict=True))]
        return [node["columns"], *rows]
    inner = [value for value in node.values() if isinstance(value, dict | list)]
    tables = [value for value in inner if isinstance(value, list) and _depth([value[:1]]) != 1]
    if len(tables) > 1:
        raise unreadable(name, "the JSON holds several lists of records", "Give one list to a file")
    if tables or len(inner) == 1 == len(node):
        return _records(name, (tables or inner)[0])
    if len(inner) < len(node):
        return _records(name, inner[0]) if len(inner) == 1 and not _is_flat(node) else [node]
    if all(label.isdecimal() and len(label) < 4 for label in list(node)[:1]):
        return inner
    columns = {
        head: cells if isinstance(cells, dict) else dict(enumerate(cells)) for head, cells in node.items()
    }
    labels = dict.fromkeys(label for cells in columns.values() for label in cells)
    return [{"": label} | {head: cells.get(label) for head, cells in columns.items()} for label in labels]


def _table(name: str, records: list[tuple[int, Any]]) -> list[Row]:
    if not records:
        raise unreadable(name, "the JSON holds no records", "Check the request that gave it")
    if not all(isinstance(record, dict) for _, record in records):
        return [(line, list(map(_cell, row if isinstance(row, list) else [row]))) for line, row in records]
    header = list(dict.fromkeys(head for _, record in records for head in record))
    check_cell_count(name, len(header) * len(records))
    return [(0, header), *((line, [_cell(record.get(head)) for head in header]) for line, record in records)]


def _cell(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) and item.isidentifier() for item in value):
        return " ".join(value)
    return text_of(value)
