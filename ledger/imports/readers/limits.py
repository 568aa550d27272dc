"""How much input is taken. Each limit is well above real use, and docs/files.md states them."""

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 4 * 2**30
# Real tables pack about tenfold. Small files may exceed the ratio.
PACKING_RATIO = 200
SMALL_UNPACKED_BYTES = 64 * 2**20
# JSON and workbooks are kept in memory as objects, at many times their size.
DOCUMENT_BYTES = 2**30
CELLS = 200_000_000
WORKBOOK_CELLS = 50_000_000
COLUMNS = 50_000
NESTING = 20
TITLE_ROWS = 100
