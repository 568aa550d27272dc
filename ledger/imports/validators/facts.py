"""Which financials, review facts and holders are new. A later one replaces an earlier one."""

from collections.abc import Collection, Iterable
from datetime import date
from functools import cache

from ledger.entries import Draft
from ledger.events import CompanyFact
from ledger.formatting import some
from ledger.imports.readers.faults import Faults
from ledger.imports.validators.on_record import OnRecord
from ledger.imports.validators.report import ImportReport
from ledger.refusals import Problem


def new_facts(
    record: OnRecord,
    files: Iterable[tuple[ImportReport, list[Draft]]],
    known: Collection[str],
    faults: Faults,
    overwrite: bool,
) -> list[Draft]:
    recorded = cache(lambda kind: {(fact.code, fact.date): fact for fact in record.facts(kind)})
    given: dict[tuple[str, str, date], Draft] = {}
    new = []
    for report, drafts in files:
        name = report.file.name if report.file else None
        # A file that was imported before differs from the record only where it has been corrected since.
        old_file = not overwrite and report.file is not None and record.has_imported(report.file.sha256)
        replaced, kept, unknown = [], [], set()
        for draft in drafts:
            fact = draft.event
            assert isinstance(fact, CompanyFact)
            report.cover(fact.date)
            first = given.setdefault((fact.kind, fact.code, fact.date), draft)
            before = recorded(fact.kind).get((fact.code, fact.date))
            if first.event != fact and first.file:
                cause = (
                    f"{fact.code} has other values for {fact.date} in {first.file.name}, line {first.line}"
                )
                faults.add(Problem(cause, "Keep one", name, draft.line))
            elif first is not draft or before == fact:
                report.skipped += 1
            elif before and old_file:
                report.skipped += 1
                kept.append(f"{fact.code} {fact.date}")
            else:
                new.append(draft)
                report.recorded[fact.kind] += 1
                replaced += [f"{fact.code} {fact.date}"] * bool(before)
                unknown |= set() if fact.code in known else {fact.code}
        for text, items in (
            ("These replace others on record", replaced),
            ("Corrected since, and kept so (--overwrite goes back to this file)", kept),
            ("Kept, though these codes have no listing yet", sorted(unknown)),
        ):
            report.notes += [f"{text}: {some(items, 5)}."] * bool(items)
    return new
