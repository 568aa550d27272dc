"""Numbers and lists in messages; and tables as text, as CSV or JSON with every digit, or as workbooks."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from ledger.formatting.csv_json import exact_text, to_csv, to_json, without_controls
    from ledger.formatting.lists import counted, some, the_rest
    from ledger.formatting.numbers import figure, percent, yen_text
    from ledger.formatting.output import write_table
    from ledger.formatting.text_table import columns_of, display_rows, is_numeric, to_text
    from ledger.formatting.workbook import add_sheet
else:
    __getattr__, __dir__ = lazily(globals())
