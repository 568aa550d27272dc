"""Approval by a second person: who may sign, what a signature covers, and what makes it void."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any

from ledger.entries import Entry, Head
from ledger.events import (
    ApprovalsRequired,
    Approved,
    CompanyFact,
    DayClosed,
    DayOfPrices,
    EditionAdopted,
    ErratumRecorded,
    Event,
    FileImported,
    Notice,
    SignerAdded,
    SignerRemoved,
    SignersChanged,
    WarningsAccepted,
    encode,
)
from ledger.formatting import counted
from ledger.journal import Journal
from ledger.signatures import is_signed_with
from projections.fold import visibility
from projections.views import Snapshot, dates_by_position, entries_of, last_closes

NAMESPACE = "approval@index-ledger"
SIGNER_KINDS = SignerAdded.kind, SignerRemoved.kind, ApprovalsRequired.kind
_NO_INPUTS = Approved | DayClosed | EditionAdopted | ErratumRecorded | FileImported | WarningsAccepted


def statement(identity: str, head: Head, subject: Sequence[DayClosed] | SignersChanged) -> str:
    """The JSON that a signer signs. The head's hash stands for every input, and a day's for its figures."""
    fields: dict[str, Any] = {"ledger": identity, **head._asdict()}
    if isinstance(subject, Sequence):
        fields["days"] = {str(close.date): _digest(encode(close)) for close in subject}
        fields["last_levels"] = {one.index: f"{one.level.price:f}" for one in subject[-1].figures}
    else:
        fields["change"] = _described(subject)
    return json.dumps(fields, indent=2) + "\n"


def _digest(body: bytes) -> str:
    return sha256(body).hexdigest()


def _described(change: SignersChanged) -> dict[str, Any]:
    return {"kind": change.kind, **json.loads(encode(change))}


def approved_days(approval: Approved) -> Mapping[str, str]:
    """By ISO date, the digest of each close that the approval covers."""
    return dict(_signed_fields(approval).get("days", {}))


def _signed_fields(approval: Approved) -> dict[str, Any]:
    """The statement's fields, or none if it is not one that we wrote."""
    try:
        fields = dict(json.loads(approval.statement))
        return fields if all(map(date.fromisoformat, dict(fields.get("days", {})))) else {}
    except (TypeError, ValueError):
        return {}


class _Approval:
    """An approval on record. Its signature is checked only when that is asked for."""

    def __init__(self, journal: Journal, position: int, event: Approved, signer: SignerAdded | None) -> None:
        self._journal, self._event, self._key = journal, event, signer and signer.key
        self.position, self.signer = position, event.signer
        self._signed, self.days = _signed_fields(event), approved_days(event)
        self.last_day = max(map(date.fromisoformat, self.days), default=None)
        self.change = self._signed.get("change")

    @cached_property
    def fault(self) -> str | None:
        event = self._event
        if not self._key:
            return f"{self.signer} was no signer then"
        if self._signed.get("hash") != self._journal.head(self.position - 1).hash:
            return "it was made for other inputs than the events before it"
        if not is_signed_with(self._key, event.statement.encode(), event.signature.encode(), NAMESPACE):
            return f"its signature is not one by {self.signer}'s key"
        return None


class Approvals:
    """The signers and the approvals that stand, after the entries that were added."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.signers: dict[str, SignerAdded] = {}
        self.required = 0
        self._standing: list[_Approval] = []
        # By signer, why their last approval of days counts no more.
        self._void: dict[str, str] = {}

    @property
    def any_stands(self) -> bool:
        return bool(self._standing)

    def add(self, entry: Entry) -> None:
        event = entry.event
        if isinstance(event, Approved):
            signer = self.signers.get(event.signer)
            self._standing.append(_Approval(self._journal, entry.position, event, signer))
            self._void.pop(event.signer, None)
        elif isinstance(event, SignersChanged):
            if len(self.approvers_of_change(event)) >= self.required:
                self._change(event)
                self._make_void(entry, self._standing)
        elif isinstance(event, DayClosed):
            self._standing = [one for one in self._standing if (one.last_day or date.max) > event.date]
        elif self._standing:
            self._make_void(entry, [a for a in self._standing if a.last_day and _bears_on(event, a.last_day)])

    def _change(self, change: SignersChanged) -> None:
        match change:
            case SignerAdded():
                self.signers[change.name] = change
            case SignerRemoved():
                self.signers.pop(change.name, None)
            case ApprovalsRequired():
                self.required = change.count

    def _make_void(self, entry: Entry, approvals: Sequence[_Approval]) -> None:
        since = f"#{entry.position} ({entry.event.kind}, by {entry.stamp.actor})"
        self._void |= {one.signer: f"{one.signer}'s is void since {since}" for one in approvals if one.days}
        self._standing = [one for one in self._standing if one not in approvals]

    def approvers_of_change(self, change: SignersChanged) -> list[str]:
        described = _described(change)
        return sorted({one.signer for one in self._standing if one.change == described and not one.fault})

    def approvers_of_day(self, day: date, body: bytes) -> list[str]:
        """Who has approved the close of that day that has this stored JSON."""
        key, digest = str(day), _digest(body)
        return sorted({one.signer for one in self._standing if one.days.get(key) == digest and not one.fault})

    def lack(self, day: date, body: bytes, actor: str) -> str | None:
        """What keeps that actor from publishing this close, if anything does."""
        approvers = self.approvers_of_day(day, body) if self.required else []
        if len(approvers) < self.required:
            has = f"{len(approvers)}, by {' and '.join(approvers)}" if approvers else "none"
            void = "".join(f"; {why}" for signer, why in self._void.items() if signer not in approvers)
            return f"{day} needs {counted(self.required, 'approval')} and has {has}{void}"
        if [name.casefold() for name in approvers] == [actor.casefold()]:
            return f"{day} is approved only by {actor}, who closes it, and needs a second person"
        return None

    def add_checked(self, entry: Entry) -> str | None:
        """Adds the entry, and says in a sentence what is wrong with it."""
        event, fault = entry.event, None
        if isinstance(event, SignersChanged) and len(self.approvers_of_change(event)) < self.required:
            fault = "changes the signers without the approvals that this needed, and has no effect"
        elif isinstance(event, DayClosed) and (lack := self.lack(event.date, entry.body, entry.stamp.actor)):
            fault = f"was published without approval: {lack}"
        self.add(entry)
        if isinstance(event, Approved) and self._standing[-1].fault:
            fault = f"is no valid approval: {self._standing[-1].fault}"
        return fault and f"Event {entry.position} {fault}"


def _bears_on(event: Event, last_day: date) -> bool:
    """Whether the event may be an input to the days up to that one."""
    if isinstance(event, DayOfPrices | CompanyFact):
        return event.date <= last_day
    if isinstance(event, Notice):
        return bool(event.revises) or visibility(event, None, None)[0] <= last_day
    return not isinstance(event, _NO_INPUTS)


def approvals_in(snapshot: Snapshot) -> Approvals:
    """The approvals as of the snapshot, from the few entries that bear on them."""
    journal, approvals = snapshot.journal, Approvals(snapshot.journal)
    changes = entries_of(snapshot, SIGNER_KINDS)
    if not changes:
        return approvals
    given, closed = dates_by_position(snapshot, Approved.kind), snapshot.closed_through or date.min
    last_close = max(last_closes(snapshot).values(), default=0)
    in_play = (at for at, day in given.items() if day and (day > closed or at > last_close))
    start = min(in_play, default=snapshot.position + 1)
    of_changes = journal.entries_at(at for at, day in given.items() if not day)
    for entry in sorted([*changes, *of_changes], key=lambda entry: entry.position):
        if entry.position < start:
            approvals.add(entry)
    for entry in journal.entries(start - 1, snapshot.position):
        approvals.add(entry)
    return approvals
