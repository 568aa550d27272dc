"""The journal's events, found through the catalog: notices, company facts and the rest."""

from collections.abc import Collection, Iterator
from datetime import date, datetime
from functools import cache
from itertools import groupby
from typing import NamedTuple, TypeVar, cast

from ledger.entries import Entry
from ledger.events import NOTICE_KINDS, CompanyFact, FinancialsReported, Notice, decode
from ledger.journal import WriteTime
from projections.fold import LOOK_AHEAD, ScheduledNotice
from projections.views.catalog import day_of
from projections.views.schema import MAY_BE_LATE
from projections.views.snapshot import Snapshot

Fact = TypeVar("Fact", bound=CompanyFact)


class Revision(NamedTuple):
    """A notice that revises or withdraws an earlier one. Each is given by position and by name."""

    position: int
    notice: str
    withdraws: bool
    earlier_position: int
    earlier_notice: str


def entries_of(
    snapshot: Snapshot,
    kinds: Collection[str],
    first: date | None = None,
    last: date | None = None,
    file_hashes: Collection[str] | None = None,
) -> list[Entry]:
    """The events of those kinds, which are neither notices nor facts, in the journal's order."""
    conditions = {"kind IN ?": kinds, "day >= ?": first, "day <= ?": last}
    from_files = {"write IN (SELECT position FROM _writes WHERE sha256 IN ?)": file_hashes}
    rows = snapshot.rows_where("SELECT position FROM _events WHERE {}", {**conditions, **from_files})
    return list(snapshot.journal.entries_at(sorted(position for (position,) in rows)))


def judgement_entries(snapshot: Snapshot, others: Collection[int]) -> Iterator[Entry]:
    """The events in which a person's word may have replaced a rule, and `others`. `init` replaces none."""
    sql = """
        SELECT e.position FROM _events AS e JOIN _writes AS w ON w.position = e.write
        WHERE recorded_at != (SELECT recorded_at FROM _writes WHERE position = 1) AND kind IN (
            'warnings_accepted', 'import', 'reweight', 'review',
            'calendar', 'holiday', 'no_trading', 'tax_rate', 'edition',
            'erratum', 'loss_accepted', 'fork', 'signer_added', 'signer_removed', 'approvals_required'
        )
        UNION SELECT position FROM _indices AS i
        WHERE position > (SELECT min(position) FROM _indices WHERE name = i.name)
        UNION SELECT position FROM _notices WHERE kind IN ('inclusion', 'removal') OR set_day IS NOT NULL
    """
    return snapshot.journal.entries_at(sorted({*others, *(position for (position,) in snapshot.rows(sql))}))


def revisions(snapshot: Snapshot) -> list[Revision]:
    sql = """
        SELECT position, coalesce(id, '#' || position), kind = 'withdrawal', revises,
            (SELECT coalesce(id, '#' || position) FROM _notices WHERE position = n.revises)
        FROM _notices AS n WHERE revises IS NOT NULL
    """
    return [Revision(at, name, bool(flag), *earlier) for at, name, flag, *earlier in snapshot.rows(sql)]


def closed_when_recorded(snapshot: Snapshot, positions: Collection[int]) -> dict[int, date]:
    """For each of these notices, the last day that was closed when it was recorded, if any was."""
    rows = snapshot.rows("SELECT position, closed FROM _notices WHERE position IN ?", positions)
    return {position: day_of(closed) for position, closed in rows if closed}


def notices_missed_by(snapshot: Snapshot, day: date, known_at: int, *, moved: bool) -> list[ScheduledNotice]:
    """The notices dated up to that day that were recorded after it closed; and those `moved` beyond it."""
    sql = """
        SELECT position FROM _notices AS a WHERE visible_from > ?1 AND closed >= ?1
        AND (day <= ?1 OR ?2 AND (SELECT day FROM _notices WHERE position = a.revises) <= ?1)
    """
    return [snapshot.scheduled_at(at) for (at,) in sorted(snapshot.rows(sql, day, moved)) if at <= known_at]


def last_visible_from(snapshot: Snapshot, kind: str | None, after: date) -> date:
    """The last day on which a notice of that kind, or any, comes into view; at the earliest `after`."""
    conditions = {"visible_from > ?": after, "kind = ?": kind}
    ((last,),) = snapshot.rows_where("SELECT max(visible_from) FROM _notices WHERE {}", conditions)
    return day_of(last) if last else after


def notice_ids_near(snapshot: Snapshot, id: str) -> set[str]:
    """Ids that sort near this one. To match it against every id of a large ledger would take seconds."""
    above = "SELECT id FROM _notices WHERE id IS NOT NULL ORDER BY id < ?1, id LIMIT 2000"
    below = "SELECT id FROM _notices WHERE id < ?1 ORDER BY id DESC LIMIT 2000"
    return {near for sql in (above, below) for (near,) in snapshot.rows(sql, id)}


def estimates_without_actuals(snapshot: Snapshot, code: str | None) -> dict[int, date]:
    """By position, the ex-date of each dividend estimate that stands and has no actual on record."""
    calendar = snapshot.calendar
    sql = """
        SELECT position, code, day, by_record_date FROM _notices
        WHERE {} AND position NOT IN (SELECT revises FROM _notices WHERE revises IS NOT NULL)
    """

    @cache
    def ex_date(day: str, by_record_date: int) -> date:
        return (calendar.ex_date if by_record_date else calendar.next_or_same)(day_of(day))

    def dividends(kind: str) -> dict[int, tuple[str, date]]:
        rows = snapshot.rows_where(sql, {"kind = ?": kind, "code = ?": code})
        return {position: (stock, ex_date(day, by)) for position, stock, day, by in rows}

    actuals = set(dividends("dividend_actual").values())
    return {at: key[1] for at, key in dividends("dividend_estimate").items() if key not in actuals}


def company_facts(
    snapshot: Snapshot, kind: type[Fact], first: date, last: date, known_at: int, *, by_key: bool = False
) -> dict[str, list[Fact]]:
    """Each stock's facts dated in that span, oldest first. Of two for one date or key, the later counts."""
    return {
        code: [cast(Fact, decode(kind.topic, body)) for body in bodies.values()]
        for code, bodies in _fact_bodies(snapshot, kind, (first, last, known_at), by_key).items()
    }


def own_measures(snapshot: Snapshot) -> list[str]:
    """The names of the user's own figures."""
    sql = "SELECT DISTINCT json_extract(body, '$.name') FROM _facts WHERE kind = 'measure' ORDER BY 1"
    return [name for (name,) in snapshot.rows(sql)]


def fact_dates(
    snapshot: Snapshot, kind: type[Fact], first: date, last: date, known_at: int, *, by_key: bool = False
) -> dict[str, list[date]]:
    """The dates of `company_facts`, which spares decoding them."""
    found = _fact_bodies(snapshot, kind, (first, last, known_at), by_key)
    return {code: list(days) for code, days in found.items()}


def _fact_bodies(
    snapshot: Snapshot, kind: type[Fact], bounds: tuple[date, date, int], by_key: bool
) -> dict[str, dict[date, str]]:
    period = "substr(day, 1, 7)" if by_key and kind is FinancialsReported else "day"
    sql = f"""
        SELECT code, day, body, max(position) FROM _facts
        WHERE kind = ? AND day BETWEEN ? AND ? AND +position <= ? GROUP BY {period}, code ORDER BY day
    """
    found: dict[str, dict[date, str]] = {}
    for code, day, body, _ in snapshot.rows(sql, kind.kind, *bounds):
        found.setdefault(code, {})[day_of(day)] = body
    return found


def splits_from(snapshot: Snapshot, first: date) -> list[tuple[int, Notice]]:
    """The splits and gratis allotments dated from then on that nothing revises, with their positions."""
    sql = f"""
        SELECT position, kind, body FROM _notices AS a
        WHERE kind IN ('split', 'gratis_allotment') AND day >= ?1 AND {_by_view(first)}
            AND {_UNREVISED.format("a")}
    """
    return [_named(*row) for row in snapshot.rows(sql, first)]


def close_dividends(snapshot: Snapshot, first: date) -> list[tuple[tuple[int, Notice], tuple[int, Notice]]]:
    """Pairs of one stock's unrevised dividend notices, dated from about then on and a few days apart."""
    sql = f"""
        SELECT a.position, a.kind, a.body, b.position, b.kind, b.body
        FROM _notices AS a CROSS JOIN _notices AS b
        WHERE a.kind IN ('dividend_estimate', 'dividend_actual') AND a.day >= ?1 AND {_by_view(first)}
            AND b.code = a.code AND b.day > a.day AND b.day <= date(a.day, '+14 days')
            AND b.kind IN ('dividend_estimate', 'dividend_actual')
            AND {_UNREVISED.format("a")} AND {_UNREVISED.format("b")}
    """
    return [(_named(*row[:3]), _named(*row[3:])) for row in snapshot.rows(sql, first)]


_UNREVISED = "NOT EXISTS (SELECT 1 FROM _notices WHERE revises = {}.position)"


def _by_view(first: date) -> str:
    """A condition that indexes serve, and that nearly all splits and dividends dated from then on meet."""
    if first.year == 1:
        return "1"
    # Those that come into view before their own dates are all among the few that may be late.
    return f"""a.position IN (
        SELECT position FROM _notices WHERE visible_from >= '{first}' UNION ALL
        SELECT position FROM _notices
        WHERE visible_from BETWEEN '{first - LOOK_AHEAD}' AND '{first}' AND ({MAY_BE_LATE})
    )"""


def _named(position: int, kind: str, body: str) -> tuple[int, Notice]:
    return position, cast(Notice, decode(NOTICE_KINDS[kind].topic, body))


def dates_by_position(snapshot: Snapshot, kind: str) -> dict[int, date | None]:
    """Where the events of that kind are, which is neither a notice nor a fact, each with its date."""
    rows = snapshot.rows("SELECT position, day FROM _events WHERE kind = ?", kind)
    return {position: day and day_of(day) for position, day in sorted(rows)}


def write_times(snapshot: Snapshot) -> list[WriteTime]:
    rows = snapshot.rows("SELECT position, recorded_at FROM _writes ORDER BY position")
    runs = groupby(rows, key=lambda row: row[1])
    return [WriteTime(next(run)[0], datetime.fromisoformat(time)) for time, run in runs]
