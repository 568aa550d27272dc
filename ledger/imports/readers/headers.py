"""Finding the header among a grid's first rows, and the layout that it shows."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple, get_args

from ledger.cells import BadCell, parse_date, plain, shown, tokyo_code
from ledger.imports.readers import limits
from ledger.imports.readers.faults import unreadable
from ledger.imports.readers.grids import Grid
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.layouts import ALIASES, LAYOUTS, UNITS, WIDE_PRICES, Content, Layout
from ledger.imports.readers.sources import Row
from ledger.imports.readers.spellings import KIND_WORDS, key
from ledger.refusals import BadInput, UnknownName

CONTENTS: tuple[Content, ...] = get_args(Content)
_WITH_UNIT = re.compile(r"(.+?) ?(?:[(\[](?:単位:|in )?([^()\[\]]+)[)\]]|(%))")
_COLUMNS = {column for layout in LAYOUTS for column in layout.columns}


class Header(NamedTuple):
    """A grid's header, and the `places` of our columns in it. `row` is -1 if the grid has none."""

    row: int
    titles: list[str]
    layout: Layout
    places: dict[str, int]
    # What all rows share and no column gives, such as a code from the file's name.
    fixed: dict[str, str]


def split_unit(title: str) -> tuple[str, int]:
    """A header's key, and the power of ten of the unit that it states."""
    match = _WITH_UNIT.fullmatch(plain(title[:200]).lower())
    if match and (unit := match[2] or match[3]) in UNITS:
        return key(match[1]), UNITS[unit]
    return key(title[:200]), 0


def looks_like_date(text: str) -> bool:
    for order in "dmy", "mdy":
        try:
            return bool(parse_date(text, order))
        except BadCell:
            continue
    return False


@cache
def _keys(*names: str) -> tuple[str, ...]:
    return tuple(key(name) for group in names for name in group.split("|") if name)


def names_of(column: str) -> tuple[str, ...]:
    return _keys(column, ALIASES.get(column, ""))


def _wanted(kind: str | None) -> tuple[Content | None, dict[str, str]]:
    """What `--kind` asks for: a content, and with it any kind that all the file's notices have."""
    if kind is None:
        return None, {}
    for content in CONTENTS:
        if key(kind) == key(content):
            return content, {}
    if key(kind) in KIND_WORDS:
        return "notices", {"kind": kind}
    remedy = f"Use a kind of notice, or one of {', '.join(CONTENTS)}."
    raise UnknownName.among("kind", kind, [*CONTENTS, *KIND_WORDS.values()], remedy)


def _first_rows(grid: Grid) -> list[Row]:
    """The rows that may be the header: the wider the table, the fewer."""
    rows = grid.rows[: limits.TITLE_ROWS + 2]
    sizes = accumulate(len(cells) for _, cells in rows)
    return rows[: 5 + sum(size < limits.COLUMNS for size in sizes)]


def find_header(grid: Grid, hints: Hints) -> Header:
    content, fixed = _wanted(hints.kind)
    for ours in hints.columns:
        if ours not in _COLUMNS:
            raise UnknownName.among("column", ours, _COLUMNS, "--map takes OURS=THEIRS, as in close=Last.")
    layouts = [layout for layout in LAYOUTS if content in (None, layout.content)]
    rows = [cells for _, cells in _first_rows(grid)]
    if max(map(len, rows), default=0) > limits.COLUMNS:
        raise unreadable(grid.file.name, f"it has more than {limits.COLUMNS:,} columns", "Use a long table")
    # One stock's history has its code in the file's name.
    code = hints.code
    if not code and re.search(r"(?i)\.(T|JP)\.", grid.file.name):
        code = tokyo_code(re.sub(r"(?i)(\.(csv|tsv|txt|json|xlsx?|parquet|gz))+$", "", grid.file.name))
    spare = {column: str(given) for column, given in (("code", code), ("date", hints.as_of)) if given}

    weak = None
    for at, cells in enumerate(rows):
        keys = [split_unit(cell)[0] for cell in cells]
        if content in (None, "prices") and (wide := _wide(at, rows, hints)):
            return wide
        for layout in layouts:
            found = _match(layout, at, cells, keys, hints, fixed, spare)
            if found and (hints.kind or hints.columns or _is_borne_out(found, keys, rows[at + 1 : at + 20])):
                # A row of Open, Close and so on may stand above a row of tickers.
                if layout.content == "levels" and not content and (wide := _wide(at + 1, rows, hints)):
                    return wide
                # One telling column may also be a title, such as "Date: 2021-06-01" in two cells.
                if len(layout.needs) > 1:
                    return found
                weak = weak or found
    if weak and (content or weak.layout.content == "members" or len(set(weak.titles) - {""}) == 1):
        return weak
    if bare := _without_header(rows, layouts, hints, fixed):
        return bare
    raise unrecognised(grid, hints)


def _places(layout: Layout, keys: Sequence[str], hints: Hints) -> dict[str, int] | None:
    """Where each of the layout's columns stands, or None if the row lacks one that the user named."""
    columns, places, present = layout.columns, {}, set(keys)
    for ours, theirs in hints.columns.items():
        if ours in columns:
            if split_unit(theirs)[0] not in keys:
                return None
            places[ours] = keys.index(split_unit(theirs)[0])
    for column in columns:
        own = _keys(layout.aliases.get(column, ""))
        names = (*own, *names_of(column)) if layout.marks else (key(column), *own, *names_of(column))
        found = (keys.index(name) for name in names if name in present)
        free = (place for place in found if place not in places.values())
        if column not in places and (place := next(free, None)) is not None:
            places[column] = place
    return places


def _lacking(layout: Layout, columns: set[str]) -> list[str]:
    return [need for need in layout.needs if columns.isdisjoint(need.split("/"))]


def _match(
    layout: Layout,
    at: int,
    cells: list[str],
    keys: list[str],
    hints: Hints,
    fixed: dict[str, str],
    spare: dict[str, str],
) -> Header | None:
    if not all(key(mark) in keys for mark in layout.marks):
        return None
    if not hints.kind and any(key(other) in keys for other in layout.unless):
        return None
    places = _places(layout, keys, hints)
    if not places:
        return None
    if layout.content == "prices":
        absent = {column: text for column, text in spare.items() if column not in places}
        fixed = absent if len(absent) == 1 else {}
    # pandas leaves the header of an index blank.
    if layout.content in ("prices", "levels") and "date" not in {*places, *fixed} and keys[0] == "":
        places["date"] = 0
    if _lacking(layout, {*places, *fixed}):
        return None
    return Header(at, cells, layout, places, fixed)


def _is_borne_out(header: Header, keys: list[str], below: list[list[str]]) -> bool:
    """Whether the table agrees with its header, since "type" and "price" stand in many kinds of file."""
    places = header.places
    if header.layout.content == "notices" and keys[places["kind"]] != "kind":
        return any(key(cell[:50]) in KIND_WORDS for row in below for cell in row[places["kind"] :][:1])
    if header.layout.content == "prices" and "close" in places and keys[places["close"]] == "price":
        return "shares" not in keys
    return True


def _wide(at: int, rows: list[list[str]], hints: Hints) -> Header | None:
    """A table of closes with a column to a stock, or a column to a day."""
    cells = rows[at] if at < len(rows) else []
    keys = [key(cell[:200]) for cell in cells[:3]]
    for side, across in ("date", tokyo_code), ("code", looks_like_date):
        names = _keys(hints.columns[side]) if side in hints.columns else names_of(side)
        place = next((i for i, name in enumerate(keys) if name in names), None)
        if place is None and keys[:1] in ([""], ["ticker"], ["code"], ["index"], ["unnamed0"]):
            place = 0
        if place is not None and _mostly(cells[place + 1 :], across):
            below = [row[place] for row in rows[at + 1 : at + 4] if len(row) > place]
            if hints.dates or any(map(looks_like_date if side == "date" else tokyo_code, below)):
                return Header(at, cells, WIDE_PRICES, {side: place}, {})
    return None


def _mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    filled = [cell for cell in cells[:50] if cell.strip()]
    return bool(filled) and 2 * sum(bool(test(cell)) for cell in filled) >= len(filled)


def _without_header(
    rows: list[list[str]], layouts: list[Layout], hints: Hints, fixed: dict[str, str]
) -> Header | None:
    """A bare list of days or codes, or columns that `--map` gives by number."""
    width = max(map(len, rows), default=0)
    places = {
        ours: int(n) - 1 for ours, n in hints.columns.items() if n.isdecimal() and 0 < int(n[:9]) <= width
    }
    filled = [cells for cells in rows if any(cells) and not cells[0].startswith("#")]
    if not hints.columns and filled and not any(any(cells[1:]) for cells in filled):
        first = filled[0][0]
        places = {"date": 0} if looks_like_date(first) else {"code": 0} if tokyo_code(first) else {}
    for layout in layouts:
        fits = not layout.marks and places.keys() <= set(layout.columns)
        if places and fits and not _lacking(layout, {*places, *fixed}):
            return Header(-1, [str(number + 1) for number in range(width)], layout, places, fixed)
    return None


def unrecognised(grid: Grid, hints: Hints) -> BadInput:
    """The refusal of a grid with no known header. It names the closest layout, and what that lacks."""
    content, fixed = _wanted(hints.kind)
    best: tuple[tuple[int, int], int, list[str], Layout, list[str]] | None = None
    for line, cells in _first_rows(grid):
        keys = [split_unit(cell)[0] for cell in cells]
        for layout in LAYOUTS:
            if not layout.marks and content in (None, layout.content):
                places = _places(layout, keys, hints) or {}
                lacking = _lacking(layout, {*places, *fixed})
                score = len(places), (layout.content == "prices") - (layout.content == "notices")
                if places and lacking and (best is None or score > best[0]):
                    best = score, line, cells, layout, lacking
    remedy = "Name the columns with --map OURS=THEIRS, or say what the file holds with --kind"
    if best is None:
        line, cells = next((row for row in grid.rows if any(row[1])), (1, []))
        sought = f"has {', '.join(map(repr, hints.columns.values()))}" if hints.columns else "is known"
        cause = f"there is no header that {sought}; the first row is {shown(', '.join(cells))}"
    else:
        _, line, cells, layout, lacking = best
        header, needs = shown(", ".join(cells)), " and ".join(need.split("/")[0] for need in lacking)
        cause = f"the header {header} comes closest to {layout.name}, but has no column for {needs}"
    return unreadable(grid.file.name, cause, remedy, line)
