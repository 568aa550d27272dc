"""Reads `--known-at`: a position in the journal, or a time."""

import re
from datetime import date, datetime, time
from unicodedata import normalize

from ledger.market import TOKYO
from ledger.refusals import Refusal

KnownAt = int | str | date | datetime | None

_POSITION = re.compile(r"[0-9]{1,18}")
_TIME = re.compile(
    r"(?P<day>[0-9]{4}-[0-9]{2}-[0-9]{2})"
    r"([T ](?P<clock>[0-9]{2}:[0-9]{2}(:[0-9]{2}(?P<fraction>\.[0-9]+)?)?)"
    r" ?(?P<zone>Z|UTC|JST|[+-][0-9:]{2,5})?)?"
)
_ZONES = {None: "+09:00", "JST": "+09:00", "UTC": "Z"}


def position_or_time(known_at: int | str | date | datetime) -> int | datetime:
    """The position, or the last instant meant: the end of a date's day in Tokyo, or of a time's second."""
    if isinstance(known_at, datetime):
        return known_at if known_at.tzinfo else known_at.replace(tzinfo=TOKYO)
    text = normalize("NFKC", str(known_at)).strip().upper().replace("/", "-")
    if _POSITION.fullmatch(text):
        return int(text)
    cause = "is neither a position nor a time"
    if found := _TIME.fullmatch(text):
        try:
            return _last_instant(**found.groupdict())
        except ValueError as error:
            cause = f"is no time that exists ({error})"
    raise Refusal(
        f"--known-at {str(known_at)[:60]!r} {cause}. Give a position from `indexledger log`, such as 120, "
        "a date such as 2021-06-01, or a time such as 2021-06-01T15:30:00."
    )


def _last_instant(day: str, clock: str | None, fraction: str | None, zone: str | None) -> datetime:
    if clock is None:
        return datetime.combine(date.fromisoformat(day), time.max, TOKYO)
    moment = datetime.fromisoformat(f"{day}T{clock}{_ZONES.get(zone, zone)}")
    return moment if fraction else moment.replace(microsecond=time.max.microsecond)
