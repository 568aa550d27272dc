"""A table as text for people, as CSV or JSON with every digit, or as a workbook."""

from ledger.atomic_files import replacing
from ledger.output.delivery import write_table
from ledger.output.display import display_rows, display_text, is_numeric, to_text
from ledger.output.exact import exact_text, to_csv, to_json
from ledger.output.workbook import to_xlsx

__all__ = [
    "display_rows",
    "display_text",
    "exact_text",
    "is_numeric",
    "replacing",
    "to_csv",
    "to_json",
    "to_text",
    "to_xlsx",
    "write_table",
]
