"""`verify`: the chain, every published figure, the approvals, any seals, and the views."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext, suppress

from ledger.entries import Entry, Head
from ledger.events import Approved, DayClosed
from ledger.formatting import counted
from ledger.journal import BrokenChain, Journal, KnownAt, Location, RowDigest, checked_entries, open_journal
from ledger.refusals import SHOWN, DamagedJournal, Refusal
from ledger.signatures import FilePath
from ledger.table import Table
from projections.approvals import SIGNER_KINDS, Approvals
from projections.audit.findings import Check, Verification, failed
from projections.audit.replaying import History, all_replayed, is_saved_state_usable, replayed_figures
from projections.audit.resuming import Progress, read_progress, write_progress
from projections.audit.seal_check import SealCheck
from projections.notes import warning
from projections.views import LOSS_REMEDY, ViewsCheck, loss_beside
from projections.workers import absolute, check_workers, cluster, cores

_REMEDIES = {
    "chain": "Keep this ledger as evidence, and restore one from a backup.",
    "figures": "The chain is whole, so it was rewritten or extended by hand, or another release calculated "
    "otherwise. Check it with --head, and keep this ledger as evidence.",
    "views": "The journal is sound, but answers from these views may be wrong. Run `indexledger rebuild`.",
    "tail": LOSS_REMEDY,
    "approvals": "No command writes such an event, so it was added by hand. Keep this ledger as evidence.",
    "seals": "Keep this ledger and the seal as evidence, and compare the ledger with a backup.",
}
_UNPROVED = "With no --seal or --head, this cannot prove that the history was not rewritten or cut short."
_NOT_SHARED = (
    "The workers could not confirm their parts, so all was done here. They need the very same files."
)
# Each holds a state of the fold, and beyond so many the chain is what takes the time.
_MOST_PROCESSES = 6
_OF_APPROVALS = frozenset([*SIGNER_KINDS, Approved.kind])


def verify(
    db: Location = None,
    *,
    head: str | None = None,
    seal: FilePath | None = None,
    signers: FilePath | None = None,
    timestamp_ca: FilePath | None = None,
    journal_only: bool = False,
    resume: FilePath | None = None,
    known_at: KnownAt = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
) -> Verification:
    """Checks the chain and the approvals, and replays every published figure from the journal.

    `head` is a hash that this ledger once had and that was kept elsewhere. `seal` is a seal or a folder of
    them, by keys in the allowed `signers` file. `journal_only` leaves out comparing the views with the
    replay, which is most of the work. Nothing is written to the ledger.

    `resume` is the auditor's own file, which keeps the replay's state, so that the next call folds only the
    days since. It leaves out the views too.

    A long history is checked in stretches: by so many `workers` here, by an `executor`, or on the Dask
    cluster at `scheduler`.
    """
    if seal is None and (signers or timestamp_ca):
        raise Refusal("--signers and --timestamp-ca go with --seal or --archive.")
    if resume is not None and known_at is not None:
        raise Refusal("--resume follows the journal to its end. Leave out --known-at.")
    check_workers(executor, scheduler, workers)
    with_views = not journal_only and resume is None
    if (executor or scheduler) and not (with_views and known_at is None):
        raise Refusal("Only a check of the whole ledger with its views is shared out. Leave out --scheduler.")

    def attempt(journal: Journal, sharing: Executor | int | None, *, skips_folded: bool) -> Verification:
        earlier = None if resume is None else read_progress(resume)
        seals = None if seal is None else SealCheck(seal, signers, timestamp_ca)
        with ViewsCheck(journal) as views:
            # The views are opened before the head is read, so no writer can put them ahead of it.
            if with_views:
                views.begin()
            is_shared = bool(sharing and known_at is None and views.share_work(absolute(db), sharing))
            digest = None if resume is None else RowDigest()
            one = _Pass(
                journal, views, seals, earlier, digest, is_shared=is_shared, skips_folded=skips_folded
            )
            verification = one.verification(head, known_at)
        if resume is not None and digest and verification.ok and verification.head:
            write_progress(
                resume, Progress(verification.head, one.history.state, one.still_needed(), digest.hex())
            )
        return verification

    with open_journal(db) as journal, cluster(scheduler) if scheduler else nullcontext(executor) as pool:
        with suppress(_Unconfirmed):
            return attempt(journal, pool or workers or min(cores(), _MOST_PROCESSES), skips_folded=True)
        found = attempt(journal, None, skips_folded=False)
    notes = [*found.checks.notes, *[_NOT_SHARED] * bool(pool and found.ok)]
    return Verification(Table(Check._fields, found.checks, notes), found.head)


class _Unconfirmed(Exception):
    """A short cut has met a doubt. It can only confirm, so a plain pass must find what is wrong."""


class _Pass:
    """One pass over the journal. It may take one of two short cuts.

    `is_shared` leaves the replay to the views' stretches. `skips_folded` leaves unread the notices that an
    `earlier` check has folded.
    """

    def __init__(
        self,
        journal: Journal,
        views: ViewsCheck,
        seals: SealCheck | None,
        earlier: Progress | None,
        digest: RowDigest | None,
        *,
        is_shared: bool,
        skips_folded: bool,
    ) -> None:
        self._journal, self._views, self._seals, self._earlier = journal, views, seals, earlier
        self._is_shared, self._digest, self._unread = is_shared, digest, None
        if skips_folded and earlier and earlier.state:
            self._unread = earlier.folded_notices(seals.positions if seals else ())
        self.history, self._approvals = History(replays=not is_shared), _ApprovalsCheck(journal)

    def still_needed(self) -> set[int]:
        return self.history.still_needed() | self._approvals.beside_approvals

    def verification(self, head: str | None, known_at: KnownAt) -> Verification:
        journal, history, seals, earlier = self._journal, self.history, self._seals, self._earlier
        try:
            self._read(journal.position_at(known_at), head)
        except DamagedJournal as damage:
            if self._unread:
                raise _Unconfirmed from damage
            return _verdict(history, list(_broken(damage, history)))
        figures = self._figures()
        checks = [_whole(history, head), *figures]
        if loss := loss_beside(journal):
            checks.append(Check("tail", "failed", loss.event.position, str(loss)))
        elif checks[-1].status == "failed":
            checks.append(Check("views", "skipped", None, "there is no sound replay to compare them with"))
        else:
            checks += [Check("views", status, None, detail) for status, detail in self._views.outcome()]
        checks += self._approvals.outcome()
        checks += seals.outcome(journal.head().position if known_at else history.position) if seals else ()
        notes = [*map(warning, journal.on_wrong_clocks(history.writes)[:SHOWN]), *history.notes]
        is_sealed = any(one[:2] == ("seals", "ok") for one in checks)
        if earlier:
            notes.append(f"The events up to {earlier.position:,} are as they were at the last check.")
        return _verdict(history, checks, notes if head or is_sealed or earlier else [*notes, _UNPROVED])

    def _read(self, through: int, head: str | None) -> None:
        journal, earlier, seals = self._journal, self._earlier, self._seals
        for entry in checked_entries(journal, through, head, self._digest, self._unread):
            self.history.add(entry)
            self._views.compare_entry(entry)
            self._approvals.add(entry)
            if seals:
                seals.add(entry)
        if earlier and (earlier.position > through or journal.head(earlier.position) != earlier.head):
            text = f"The journal no longer has event {earlier.position} as it was at the last `--resume`"
            raise BrokenChain(earlier.position, text)

    def _figures(self) -> list[Check]:
        history, earlier = self.history, self._earlier
        if self._is_shared:
            if not self._views.confirms_figures(history.last_close):
                raise _Unconfirmed
            return [all_replayed(history, len(history.days), history.figures)]
        if self._unread and (
            history.unreplayable or not (earlier and is_saved_state_usable(earlier, history))
        ):
            raise _Unconfirmed
        return replayed_figures(history, self._views, earlier)


class _ApprovalsCheck:
    """Checks each approval, and that each close and change of signers had those that it needed."""

    def __init__(self, journal: Journal) -> None:
        self._approvals, self._is_begun = Approvals(journal), False
        self._faults: list[tuple[int | None, str]] = []
        self._signatures = self._closes = 0
        # The positions of the events that may have made an approval void.
        self.beside_approvals: set[int] = set()

    def add(self, entry: Entry) -> None:
        kind = entry.event.kind
        if self._is_begun or kind in _OF_APPROVALS:
            self._is_begun = True
            if self._approvals.any_stands:
                self.beside_approvals.add(entry.position)
            self._signatures += kind == Approved.kind
            self._closes += kind == DayClosed.kind and self._approvals.required > 0
            if fault := self._approvals.add_checked(entry):
                self._faults.append((entry.position, fault))

    def outcome(self) -> list[Check]:
        keys = ", ".join(f"{one.name} {one.fingerprint}" for one in self._approvals.signers.values())
        text = (
            f"{counted(self._signatures, 'signature')} checked, and {counted(self._closes, 'close')} had the "
            f"approvals needed; now {self._approvals.required} of: {keys or 'no signers'}"
        )
        return failed("approvals", self._faults) or [Check("approvals", "ok", None, text)] * self._is_begun


def _broken(damage: DamagedJournal, history: History) -> Iterator[Check]:
    if isinstance(damage, BrokenChain):
        yield Check("chain", "failed", damage.position, damage.fault)
    else:
        yield Check("chain", "failed", history.position + 1, str(damage))
    for check in "figures", "views":
        yield Check(check, "skipped", None, "the chain does not hold")


def _whole(history: History, head: str | None) -> Check:
    assert history.last
    position, digest = history.last.position, history.last.hash.hex()
    kept = "; the hash that was kept is in the chain" if head else ""
    return Check("chain", "ok", position, f"{counted(position, 'event')} end in the hash {digest}{kept}")


def _verdict(history: History, checks: list[Check], caveats: Sequence[str] = ()) -> Verification:
    first = next((check for check in checks if check.status == "failed"), None)
    notes = [f"FAILED: {first.detail}", _REMEDIES[first.check]] if first else ["Verified.", *caveats]
    head = history.last and Head(history.last.position, history.last.hash.hex())
    return Verification(Table(Check._fields, checks, notes), head)
