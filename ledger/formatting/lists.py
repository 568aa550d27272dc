"""Counts and lists in messages."""

from collections.abc import Iterable, Sized


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some(items: Iterable[object], limit: int = 8) -> str:
    """The first few on one line, and how many more there are."""
    listed = list(map(str, items))
    return ", ".join(listed[:limit]) + "".join(the_rest(listed, limit, " and {} more"))


def the_rest(items: Sized, limit: int | None, wording: str = "... and {} more") -> list[str]:
    """A line that counts the items past the limit, or no line if there are none."""
    rest = 0 if limit is None else len(items) - limit
    return [wording.format(f"{rest:,}")] if rest > 0 else []
