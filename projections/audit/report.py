"""The audit report: the whole explanation as one page that needs no other file."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import Any

from attrs import asdict
from jinja2 import Environment

from ledger.entries import Head
from ledger.formatting import columns_of, display_rows, is_numeric, without_controls
from ledger.table import Table
from projections.audit.explanation import Explanation
from projections.audit.explanation_text import LabelledLines, Section, headline, sections, title


def report(explanation: Explanation, head: Head, contents: Mapping[str, str], notes: Iterable[str]) -> bytes:
    """The page. `contents` says what each file of the archive holds."""
    rulebook = asdict(explanation.rulebook)
    settings = [(name.replace("_", " "), _setting(value)) for name, value in rulebook.items() if value]
    origin = f"It was made from events 1 to {head.position}. To check the ledger against it, run"
    check = f"{origin} indexledger verify --head {head.hash}"
    appendices = [
        Section("The rulebook, as recorded at launch", [LabelledLines("", settings)]),
        Section("This archive", [check, LabelledLines("", list(contents.items()))]),
    ]
    environment = Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: without_controls(str(value)),
    )
    template = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.render(
        title=title(explanation),
        headline=headline(explanation),
        notes=notes,
        sections=sections(explanation, whole=True) + appendices,
        display_rows=display_rows,
        numeric_columns=_numeric_columns,
    ).encode()


def _numeric_columns(table: Table[Any]) -> list[bool]:
    return list(map(is_numeric, columns_of(table)))


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {figure}" for name, figure in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
