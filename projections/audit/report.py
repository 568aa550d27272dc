"""The audit report: the whole explanation as one page that needs no other file."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import Any

from attrs import asdict
from jinja2 import Environment

from ledger.entries import Head
from ledger.events import Rulebook
from ledger.formatting import columns_of, counted, display_rows, is_numeric, without_controls
from ledger.table import Table
from projections.audit.explanation import Explanation
from projections.audit.explanation_text import LabelledLines, Section, headline, sections, title
from projections.figures import MarkedLevelRow


def report(explanation: Explanation, head: Head, contents: Mapping[str, str], notes: Iterable[str]) -> bytes:
    """The page. `contents` says what each file of the archive holds."""
    rulebook = asdict(explanation.rulebook)
    settings = [(name.replace("_", " "), _setting(value)) for name, value in rulebook.items() if value]
    appendices = [
        Section("The rulebook, as recorded at launch", [LabelledLines("", settings)]),
        Section("This archive", [_how_to_check(head), LabelledLines("", list(contents.items()))]),
    ]
    return _page(
        title(explanation), headline(explanation), notes, sections(explanation, whole=True) + appendices
    )


def span_report(rulebook: Rulebook, levels: Table[MarkedLevelRow], head: Head) -> bytes:
    """The first page of an archive of several days."""
    where = "Each day has a folder, with its own report.html and the files behind it."
    parts = [Section("The levels", [levels]), Section("This archive", [where, _how_to_check(head)])]
    days = f"{counted(len(levels), 'day')}, {levels[0].date} to {levels[-1].date}."
    return _page(f"{rulebook.title} ({rulebook.name})", days, levels.notes, parts)


def _how_to_check(head: Head) -> str:
    return (
        f"It was made from events 1 to {head.position}. To check it, run indexledger verify "
        f"--archive; and to check the ledger against it, indexledger verify --head {head.hash}"
    )


def _page(title: str, headline: str, notes: Iterable[str], sections: list[Section]) -> bytes:
    environment = Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: without_controls(str(value)),
    )
    template = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.render(
        title=title,
        headline=headline,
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
