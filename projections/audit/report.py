"""The audit report: the explanation's story as one page that needs no other file."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import Any

from attrs import asdict
from jinja2 import Environment

from ledger.entries import Head
from ledger.formatting import columns_of, display_rows, is_numeric, without_controls
from ledger.table import Table
from projections.audit import explanation_text
from projections.audit.explanation import Explanation


def report(explanation: Explanation, head: Head, contents: Mapping[str, str], notes: Iterable[str]) -> bytes:
    """`contents` says what each file of the archive holds."""
    rulebook = asdict(explanation.rulebook)
    settings = [(name.replace("_", " "), _setting(value)) for name, value in rulebook.items() if value]
    sections = [
        *explanation_text.sections(explanation, whole=True),
        explanation_text.Section(
            "The rulebook, as recorded at launch", [explanation_text.Facts("", settings)]
        ),
        explanation_text.Section(
            "This archive",
            [
                f"It was made from events 1 to {head.position}. To check the ledger against it, run "
                f"indexledger verify --head {head.hash}",
                explanation_text.Facts("", list(contents.items())),
            ],
        ),
    ]
    environment = Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: without_controls(str(value)),
    )
    template = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.render(
        title=explanation_text.title(explanation),
        headline=explanation_text.headline(explanation),
        notes=notes,
        sections=sections,
        display_rows=display_rows,
        numeric_columns=_numeric_columns,
    ).encode()


def _numeric_columns(table: Table[Any]) -> list[bool]:
    return list(map(is_numeric, columns_of(table)))


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {figure}" for name, figure in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
