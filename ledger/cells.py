"""One cell's text as a value. Each parser gives what was meant, or raises BadCell; none guesses."""

import re
import struct
import unicodedata
from calendar import monthrange
from datetime import date, datetime, time
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from ledger.exact import trimmed
from ledger.market import TOKYO
from ledger.refusals import Remediable

# None: nothing has settled it, so a cell that could be read both ways is refused.
DecimalMark = Literal[".", ","] | None
DateOrder = Literal["dmy", "mdy", "serial"] | None

EXACT = Context(prec=200, rounding=ROUND_HALF_UP)

# docs/files.md states these limits.
MAX_CELL_LENGTH = 10_000
MAX_CODE_LENGTH = 32
MAX_DIGITS = 40
MAX_EXPONENT = 30


class BadCell(Remediable, ValueError):
    """Text that is not the value asked for. `option` is a second remedy, for commands that read files."""

    def __init__(self, cause: str, remedy: str, option: str = "") -> None:
        super().__init__(cause, remedy)
        self.option = option

    @property
    def remedies(self) -> str:
        return ", or ".join(filter(None, [self.remedy, self.option]))


def shown(text: str) -> str:
    """The text as a message quotes it, cut short if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_PLAIN = _INVISIBLE | dict.fromkeys(map(ord, "−‐‑‒–—―"), "-")
_NOTHING = frozenset({"", "-", "--", "---", "ー", "null", "none", "na", "n/a", "<na>", "nat", "\\n"})
# Bloomberg's mark for a day without a trade.
_NOTHING |= {"#n/a n/a"}


def plain(text: str) -> str:
    """The text half-width and stripped, without a spreadsheet's guards, as in `="0050"` or `'0050`."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.removeprefix("'")


def is_blank(text: str) -> bool:
    return plain(text).lower() in _NOTHING


def text_of(value: object) -> str:
    """A typed cell of a workbook, a TOML file or a Python call, as text that loses nothing."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 2**53 else f"{value:.15g}"
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) <= MAX_EXPONENT:
        return format(value, "f")
    if isinstance(value, int) and abs(value) >= 10**MAX_DIGITS:
        return "9" * (MAX_DIGITS + 1)
    if isinstance(value, datetime) and value.time() == time() and not value.tzinfo:
        return value.date().isoformat()
    return str(value)


_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def parse_text(text: str) -> str:
    if len(text) > MAX_CELL_LENGTH:
        raise BadCell(f"the cell has more than {MAX_CELL_LENGTH:,} characters", "Shorten it")
    if _UNSTORABLE.search(text):
        raise BadCell(f"{shown(text)} holds a broken character", "Type it again, or save the file as UTF-8")
    return unicodedata.normalize("NFC", text.strip())


_TOKYO_CODE = re.compile(
    r"(?:(?:TYO|TSE|XTKS|JPX?):)?(\d[0-9A-Z]\d[0-9A-Z])(\d)?(?:\.0+|\.T|\.JP|(?: +|:)J[PT](?: +EQUITY)?)?",
    re.ASCII,
)
_CODE_AS_NUMBER = re.compile(r"\d{1,2},\d{3}(\.0+)?|\d{4,5},0+")
_NO_CODE = re.compile(r"#.*|nan|[\d.]+e[+-]\d+|\d+\.\d+", re.IGNORECASE)


def _is_four_digits(text: str) -> bool:
    """Nearly every code is, and needs no more reading."""
    return len(text) == 4 and text.isascii() and text.isdigit() and text[0] != "0"


def tokyo_code(text: str) -> str | None:
    """The stock that an exchange code or a ticker means. A fifth character of 0 marks common stock."""
    if _is_four_digits(text):
        return text
    match = _TOKYO_CODE.fullmatch(plain(text).upper())
    return match and match[1] + (match[2] or "").strip("0")


def parse_code(text: str) -> str:
    if _is_four_digits(text):
        return text
    code = plain(text)
    if _CODE_AS_NUMBER.fullmatch(code):
        code = code.replace(",", "", 1) if code.index(",") < 3 else code.partition(",")[0]
    if found := tokyo_code(code):
        return found
    if not code or len(code) > MAX_CODE_LENGTH or not code.isprintable() or _NO_CODE.fullmatch(code):
        remedy = f"Give a code such as 7203 or 130A, of at most {MAX_CODE_LENGTH} printable characters"
        raise BadCell(f"{shown(text)} is no stock code", remedy)
    return code


_CURRENCY = re.compile(r"^(?:[¥\\]|JPY) ?| ?(?:円|株|¥|JPY|yen)$", re.IGNORECASE)
_NUMBER = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group} '’_])\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](\d*))?(?:[eE]([+-]?\d+))?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}


def _unsigned(text: str) -> tuple[str, bool, bool]:
    """The digits, whether they are negative, and whether they are a percentage."""
    body = _CURRENCY.sub("", plain(text))
    negative = True
    if body.startswith("(") and body.endswith(")"):
        body = body[1:-1]
    elif body.startswith(("-", "△", "▲")):
        body = body[1:]
    elif body.endswith("-"):
        body = body[:-1]
    else:
        body, negative = body.removeprefix("+"), False
    body = _CURRENCY.sub("", body.strip())
    return body.removesuffix("%").strip(), negative, body.endswith("%")


def marks_that_fit(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    body = _unsigned(text)[0]
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(body) and body.strip(".,")]


def parse_decimal(text: str, mark: DecimalMark = ".") -> Decimal:
    """Exactly the number written: `1,000`, `△500` and `10%` too."""
    if text.isascii() and text.isdigit() and len(text) <= MAX_DIGITS:
        return Decimal(text)
    body, negative, percent = _unsigned(text)
    if mark is None:
        fitting = marks_that_fit(text)
        if len(fitting) > 1 and ("." in body or "," in body):
            option = "say which with --decimal . or --decimal ,"
            raise BadCell(f"{shown(text)} may hold decimals or thousands", "Leave out the thousands", option)
        mark = "," if fitting == [","] else "."
    match = _NUMBER[mark].fullmatch(body)
    if not match or not (match[1] or match[3]):
        raise _no_number(text, body, mark)
    whole, decimals, exponent = re.sub(r"\D", "", match[1]), match[3] or "", match[4] or "0"
    if len(whole + decimals) > MAX_DIGITS or len(exponent) > 5 or abs(int(exponent)) > MAX_EXPONENT:
        cause = f"{shown(text)} has more than {MAX_DIGITS} digits or an exponent beyond {MAX_EXPONENT}"
        raise BadCell(cause, "Check the number")
    if int(exponent) > len(decimals):
        remedy = "Export it again from the original, with the column formatted as a plain number"
        raise BadCell(f"{shown(text)} has lost digits to a spreadsheet's short form", remedy)
    sign = "-" if negative and (whole + decimals).strip("0") else ""
    return Decimal(f"{sign}{whole}{decimals}E{int(exponent) - len(decimals) - 2 * percent}")


def _no_number(text: str, body: str, mark: str) -> BadCell:
    if body.lower() in ("nan", "inf", "infinity", "∞", "snan"):
        return BadCell(f"{shown(text)} is not a finite number", "Leave the cell blank if there is no value")
    if marks_that_fit(text):
        return BadCell(f"{shown(text)} does not have {mark!r} as its decimal mark", "Write all numbers alike")
    return BadCell(f"{shown(text)} is no number", "Write digits, such as 1234.5")


def without_noise(number: Decimal) -> Decimal:
    """The short number that a binary float stood for: 2345.6 for 2345.60009765625. Others are unchanged."""
    number = trimmed(number)
    _, digits, exponent = number.as_tuple()
    if int(exponent) >= -4 or len(digits) < 8:
        return number
    short = trimmed(Context(prec=14).plus(number))
    if len(digits) >= 15 and len(short.as_tuple().digits) <= 11:
        return short
    short = trimmed(Context(prec=max(6, number.adjusted() + 2)).plus(number))
    if number.adjusted() < 8:
        (single,) = struct.unpack("f", struct.pack("f", float(short)))
        if number in (Decimal(single).quantize(number, context=EXACT), Decimal(repr(single))):
            return short
    return number


def parse_ratio(text: str, mark: DecimalMark = ".") -> Fraction:
    """Shares after per share before: `2`, `1/3`, or `1:2` for one share that becomes two."""
    parts = re.split("([:/対→])", plain(text).replace("⁄", "/"))
    if len(parts) > 3 or (len(parts) == 3 and any(re.match(r"0\d", part) for part in parts)):
        remedy = "A spreadsheet may have changed it: format the column as text, and write 2, 1/3 or 1:2"
        raise BadCell(f"{shown(text)} is a date or a time, not a ratio", remedy)
    if "%" in plain(text):
        raise BadCell(f"{shown(text)} is a percentage", "Give the shares after per share before, such as 1.1")
    numbers = [Fraction(parse_decimal(part, mark)) for part in parts[::2]]
    if min(numbers) <= 0:
        raise BadCell(f"the ratio {shown(text)} is not above 0", "Give the shares after per share before")
    if len(numbers) == 2:
        return numbers[0] / numbers[1] if parts[1] == "/" else numbers[1] / numbers[0]
    # A spreadsheet's =1/3 is a float.
    simple = numbers[0].limit_denominator(1000)
    return simple if abs(simple - numbers[0]) < numbers[0] / 10**13 else numbers[0]


_CLOCK = re.compile(
    r"(.{6,}?)[T ]+(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|JST|[+-]\d\d(?::?\d\d)?)?"
)
_WEEKDAY = re.compile(
    r" ?\((?:[月火水木金土日]|[A-Z]{3})\)| ?[月火水木金土日]曜日?|^(?:MON|TUE|WED|THU|FRI|SAT|SUN)\w*,? "
)
_YEAR_FIRST = re.compile(
    r"(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)日?|(\d{4})(\d\d)(\d\d)(?:[.,]0+)?", re.ASCII
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", re.ASCII)
_ERA = re.compile(r"(令和|平成|昭和|[RHS]) ?(元|\d\d?)[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?", re.ASCII)
_YEAR_BEFORE_ERA = {"令和": 2018, "R": 2018, "平成": 1988, "H": 1988, "昭和": 1925, "S": 1925}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMED_MONTH = re.compile(
    rf"(?:(\d\d?)(?:ST|ND|RD|TH)?[-/. ]*)?({'|'.join(_MONTHS)})[A-Z]*[-/. ]*"
    r"(?:(\d\d?)(?:ST|ND|RD|TH)?[-/, ]+)?(\d{4})"
)
_SERIAL = re.compile(r"(\d{5})(\.\d+)?", re.ASCII)
_YEARS = range(1800, 2200)


def parse_date(text: str, order: DateOrder = None) -> date:
    """The day in Tokyo. `order` says how to read a date that ends in its year, or a bare day number."""
    body = _WEEKDAY.sub("", plain(text).upper()) if len(text) < 100 else ""
    clock = _CLOCK.fullmatch(body)
    try:
        day = _day(clock[1] if clock else body, order)
        if day and clock and clock[5] not in (None, "JST"):
            day = _stamp(day, clock).astimezone(TOKYO).date()
    except BadCell:
        raise
    except (ValueError, OverflowError):
        raise BadCell(f"there is no such day as {shown(text)}", "Write the date as 2021-06-01") from None
    if day and day.year in _YEARS:
        return day
    if _SERIAL.fullmatch(body):
        option = "use --dates serial if it counts from 1900"
        raise BadCell(f"{shown(text)} looks like a spreadsheet's day number", "Write it as a date", option)
    raise BadCell(f"{shown(text)} is no date with a four-digit year", "Write it as 2021-06-01")


@lru_cache(maxsize=1 << 14)
def looks_like_date(text: str) -> bool:
    for order in "dmy", "mdy":
        try:
            return bool(parse_date(text, order))
        except BadCell:
            continue
    return False


def _stamp(day: date, clock: re.Match[str]) -> datetime:
    hour = int(clock[2]) % 12 + 12 * (clock[4] == "PM") if clock[4] else int(clock[2])
    zone = "+09:00" if clock[5] in (None, "JST") else "Z" if clock[5].isalpha() else clock[5]
    return datetime.fromisoformat(f"{day}T{hour:02}:{clock[3]}{zone}")


def time_in_tokyo(text: str) -> time | None:
    """The time of a stamp, or of a bare `10:12` or `101200`. Midnight in its own zone only labels a day."""
    body = plain(text[:100]).upper()
    if bare := re.fullmatch(r"(\d\d?)(\d\d)(\d\d)", body):
        body = ":".join(bare.groups())
    clock = _CLOCK.fullmatch(f"2000-01-01 {body}" if re.match(r"\d\d?:", body) else _WEEKDAY.sub("", body))
    try:
        stamp = _stamp(date(2000, 1, 1), clock) if clock else None
    except ValueError:
        return None
    return stamp.astimezone(TOKYO).time() if stamp and stamp.time() != time() else None


def parse_period_end(text: str, order: DateOrder = None) -> date:
    """A date, or the last day of a month that is given as `2024/03` or `2024年3月期`."""
    match = re.fullmatch(r"(\d{4}) ?[-/年] ?(0?[1-9]|1[0-2])(?:月期?)?", plain(text))
    if match and int(match[1]) in _YEARS:
        return date(int(match[1]), int(match[2]), monthrange(int(match[1]), int(match[2]))[1])
    return parse_date(text, order)


def _day(body: str, order: DateOrder) -> date | None:
    if match := _YEAR_FIRST.fullmatch(body):
        return date(*(int(part) for part in match.groups() if part))
    if match := _ERA.fullmatch(body):
        year = _YEAR_BEFORE_ERA[match[1]] + int(match[2].replace("元", "1"))
        return date(year, int(match[3]), int(match[4]))
    if match := _YEAR_LAST.fullmatch(body):
        first, second, year = map(int, match.groups())
        is_stated = order in ("dmy", "mdy")
        if not is_stated and first != second and max(first, second) <= 12:
            option = "say which with --dates dmy or mdy"
            raise BadCell(f"{body!r} may have its day or its month first", "Write it as 2021-06-01", option)
        day_first = order == "dmy" if is_stated else first > 12
        return date(year, second, first) if day_first else date(year, first, second)
    if (match := _NAMED_MONTH.fullmatch(body)) and bool(match[1]) != bool(match[3]):
        return date(int(match[4]), _MONTHS.index(match[2]) + 1, int(match[1] or match[3]))
    if order == "serial" and (match := _SERIAL.fullmatch(body)):
        return date.fromordinal(date(1899, 12, 30).toordinal() + int(match[1]))
    # pandas writes a day to JSON as the milliseconds from 1970 to its midnight.
    if re.fullmatch(r"-?\d{7,8}00000", body) and int(body) % 86_400_000 in (0, 54_000_000):
        return date.fromordinal(date(1970, 1, 1).toordinal() + (int(body) + 32_400_000) // 86_400_000)
    return None


def order_shown_by(text: str) -> DateOrder:
    """The order of day and month, where this date allows only one."""
    if match := _YEAR_LAST.match(_WEEKDAY.sub("", plain(text).upper())):
        first, second = int(match[1]), int(match[2])
        if (first > 12) != (second > 12):
            return "dmy" if first > 12 else "mdy"
    return None
