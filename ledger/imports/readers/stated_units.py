"""The units, such as millions of yen, that a title or a footnote states for a table's figures."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ledger.cells import plain

_SCALE = re.compile(
    r"(?i)[十百千]?[千万億](?:円|株)|(?<=単位)\W*(?:は\W*)?[十百千]?[千万億](?![万億円株])"
    r"|\b(?:thousand|million|billion)s?\b|(?:¥|\bjpy|\byen) ?(?:[mb]n|mm|[mk])\b|\b(?:[mb]n|mil)\b|'000"
)
# As in "over 10 billion yen", which is an amount and no unit. A year, a date or "Unit: 1" makes no amount.
_AFTER_A_NUMBER = re.compile(r"(?<![\d/.,-])(?!(?:19|20)\d\d ?$)\d+(?:[,.]\d+)* ?[十百千万億]*$")
_AFTER_A_UNITS_NUMBER = re.compile(r"(?i)(?:単位|\bunits?(?: of)?|\bin)\W*(?:は|jpy)?\W*1[0,]* ?$")
# A clause that is about one figure alone, which no import reads.
_OF_UNREAD_FIGURES = re.compile(
    r"(?i)(?:^|(?<=[:.;。※#(]))\s*(?:volumes?|market cap\w*|出来高|売買高|時価総額)"
    r"(?: (?:is |are )?in |の単位|は)[^.;,。、]*"
)
_YEN, _SHARES = re.compile(r"(?i)円|¥|\byen\b|\bjpy"), re.compile(r"(?i)株|\bshares?\b")


class StatedUnit(NamedTuple):
    scale: str
    # None where it may be either.
    of: Literal["yen", "shares"] | None


def stated_units(text: str) -> Iterator[StatedUnit]:
    text = _OF_UNREAD_FIGURES.sub("", plain(text))
    for found in _SCALE.finditer(text):
        before = text[max(0, found.start() - 40) : found.start()]
        is_amount = _AFTER_A_NUMBER.search(before) and not _AFTER_A_UNITS_NUMBER.search(before)
        if is_amount and not found[0].lower().endswith("s"):
            continue
        scale = found[0].lstrip(" :(は")
        about = scale if scale[-1] in "円株" else text
        yen, shares = bool(_YEN.search(about)), bool(_SHARES.search(about))
        yield StatedUnit(scale, None if yen == shares else "yen" if yen else "shares")
