"""The sheets of an xlsx, xls or ods workbook as rows of text."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ledger.imports.readers import limits
from ledger.imports.readers.cells import text_of
from ledger.imports.readers.faults import unreadable
from ledger.imports.readers.grids import Grid
from ledger.imports.readers.sources import ZIP, Payload, too_large_unpacked, unpacked_limit
from ledger.refusals import Refusal

_CELL = re.compile(rb"""\br=["']([A-Z]+)(\d+)["']""")
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\b[^<>]*\bt=["']e["'][^<>]*>""")
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_grids(payload: Payload, wanted: str | None) -> list[Grid]:
    """Every visible sheet that holds something, or the one that is wanted."""
    name = payload.file.name
    try:
        if payload.data.startswith(ZIP):
            _inspect(name, payload.data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(payload.data))
        if wanted is not None and wanted not in book.sheet_names:
            raise unreadable(
                name, f"there is no sheet {wanted!r}", f"Use one of {', '.join(book.sheet_names)}"
            )
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        tabs = {
            tab: book.get_sheet_by_name(tab).to_python(skip_empty_area=False)
            for tab in (visible if wanted is None else [wanted])
        }
    except (KeyboardInterrupt, SystemExit, Refusal):
        raise
    # A damaged workbook can make calamine panic, and a panic is no Exception.
    except BaseException as error:
        cause = f"the workbook cannot be read ({str(error)[:120]})"
        raise unreadable(name, cause, "Save it again without a password, or as CSV") from None
    filled = {tab: rows for tab, rows in tabs.items() if rows}
    if not filled:
        raise unreadable(name, "the workbook is empty", "Check what wrote it")
    hidden = [tab for tab in book.sheet_names if tab not in visible and wanted is None]
    return [
        Grid(
            file=payload.file._replace(name=f"{name}[{tab}]") if len(filled) > 1 else payload.file,
            form=", ".join(("workbook", *payload.wrapping)),
            rows=[(line, list(map(text_of, cells))) for line, cells in enumerate(rows, 1)],
            tab=tab,
            notes=(f"Hidden sheets are not read unless --sheet names one: {', '.join(hidden)}.",)
            * bool(hidden),
        )
        for tab, rows in filled.items()
    ]


def _inspect(name: str, data: bytes) -> None:
    """calamine fills in the whole rectangle of a sheet, and reads an error value as an empty cell."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    limit = min(unpacked_limit(data), limits.DOCUMENT_BYTES)
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise too_large_unpacked(name, limit)
    for member in archive.namelist():
        if not re.search(r"worksheets/[^/]+\.xml$", member):
            continue
        sheet = archive.read(member)
        if error := _ERROR_CELL.search(sheet) or (b"</f>" in sheet and _UNCALCULATED.search(sheet)):
            place = _CELL.search(error[0])
            cause = f"cell {b''.join(place.groups()).decode() if place else '?'} holds an error or no result"
            raise unreadable(name, cause, "Calculate or mend its formula, or clear the cell")
        columns, height = set(), 0
        for cell in _CELL.finditer(sheet):
            columns.add(cell[1])
            height = max(height, int(cell[2]))
        width = max((_column_number(letters) for letters in columns), default=0)
        if width * height > limits.WORKBOOK_CELLS:
            cause = f"a sheet spans more than {limits.WORKBOOK_CELLS:,} cells"
            raise unreadable(name, cause, "Delete stray cells far from the table, or save it as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:8])))
