"""The sheets of an xlsx, xls or ods workbook as rows of text."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ledger.cells import text_of
from ledger.imports.readers import limits
from ledger.imports.readers.faults import library_errors, unreadable
from ledger.imports.readers.sources import ZIP, Row, too_large_unpacked, unpacked_limit

_CELL = re.compile(rb"""\br=["']([A-Z]+)(\d+)["']""")
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\b[^<>]*\bt=["']e["'][^<>]*>""")
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_rows(name: str, data: bytes, wanted: str | None) -> tuple[dict[str, list[Row]], tuple[str, ...]]:
    """The rows of the wanted sheet, or of every visible one that holds something; and any notes."""
    with library_errors(name, "the workbook", "Save it again without a password, or as CSV"):
        if data.startswith(ZIP):
            _inspect(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if wanted is not None and wanted not in names:
            raise unreadable(name, f"there is no sheet {wanted!r}", f"Use one of {', '.join(names)}")
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        tabs = {
            tab: [(line, list(map(text_of, cells))) for line, cells in enumerate(rows, 1)]
            for tab in (visible if wanted is None else [wanted])
            if (rows := book.get_sheet_by_name(tab).to_python(skip_empty_area=False))
        }
    if not tabs:
        raise unreadable(name, "the workbook is empty", "Check what wrote it")
    hidden = ", ".join(tab for tab in names if tab not in visible and wanted is None)
    return tabs, (f"Hidden sheets are not read unless --sheet names one: {hidden}.",) if hidden else ()


def _inspect(name: str, data: bytes) -> None:
    """Refuses an error cell, which calamine would read as blank, and a vast sheet, which it would fill in."""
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
