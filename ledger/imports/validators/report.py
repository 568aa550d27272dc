"""The account of one file: how it was read, and what became of its rows."""

from collections import Counter
from datetime import date

from attrs import Factory, define

from ledger.entries import Draft, SourceFile
from ledger.events import FileImported
from ledger.imports.readers.sheets import Summary


@define(eq=False)
class ImportReport:
    """`recorded` counts rows by the kind of their event; `skipped` those that were on record already."""

    file: SourceFile | None = None
    content: str = "notices"
    layout: str = ""
    form: str = ""
    recorded: Counter[str] = Factory(Counter)
    skipped: int = 0
    late: int = 0
    left_out: Counter[str] = Factory(Counter)
    first: date | None = None
    last: date | None = None
    assumptions: list[str] = Factory(list)
    notes: list[str] = Factory(list)

    @classmethod
    def opened(cls, read: Summary) -> "ImportReport":
        report = cls(read.file, read.layout.content, read.layout.name, read.form, left_out=+read.left_out)
        report.assumptions, report.notes = list(read.assumptions), list(read.notes)
        return report

    def cover(self, day: date) -> None:
        if self.first is None or day < self.first:
            self.first = day
        if self.last is None or day > self.last:
            self.last = day

    def as_draft(self) -> Draft:
        event = FileImported(
            content=self.content,
            layout=self.layout,
            encoding=self.form,
            recorded=self.recorded.total(),
            disregarded=dict(+self.left_out),
            assumptions=tuple(self.assumptions),
        )
        return Draft(event, self.file)

    def lines(self, verb: str = "recorded") -> list[str]:
        kinds = +self.recorded
        counts = f"{kinds.total():,} {verb}"
        if len(kinds) > 1 or (kinds and self.content not in kinds):
            counts += f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds.most_common())})"
        counts += f", {self.skipped:,} skipped as already on record, {self.late:,} late"
        if self.first:
            counts += f"; {self.first}" + (f" to {self.last}" if self.last != self.first else "")
        lines = [f"{counts}."]
        if left_out := (+self.left_out).most_common():
            lines.append(f"Left out: {', '.join(f'{cause} ({count:,})' for cause, count in left_out)}.")
        if not (kinds or self.skipped or left_out):
            lines.append("There are no rows under the header.")
        lines += [*(f"Assumed: {text}" for text in self.assumptions), *self.notes]
        if self.file is None:
            return lines
        return [f"{self.file.name}: {self.layout} ({self.form})", *(f"  {line}" for line in lines)]
