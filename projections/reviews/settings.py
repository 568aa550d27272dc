"""A review's figures and the provider's judgements: text as recorded, and values as used."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from attrs import Factory, frozen

from ledger.events import HOLDER_TYPES
from ledger.imports import parse_code, parse_date, parse_decimal, parse_market
from ledger.refusals import BadInput, Problem, nearest

Reader = Callable[[str], Any]
_MANY = 100_000


def _whole(low: int, high: int) -> Reader:
    def read(text: str) -> int:
        number = parse_decimal(text)
        if number != int(number) or not low <= number <= high:
            raise ValueError(f"Give a whole number from {low:,} to {high:,}")
        return int(number)

    return read


def _number(high: int, *, zero: bool = False) -> Reader:
    def read(text: str) -> Decimal:
        number = parse_decimal(text)
        if not 0 <= number <= high or not (number or zero):
            raise ValueError(f"Give a number {'from' if zero else 'above'} 0 and at most {high:,}")
        return number

    return read


def _word(*choices: str) -> Reader:
    def read(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"Give one of {', '.join(choices)}")
        return text.lower()

    return read


def _words(read: Reader) -> Reader:
    return lambda text: tuple(dict.fromkeys(map(read, text.replace(",", " ").split())))


def _points(text: str) -> int | None:
    return None if text == "auto" else int(_whole(0, _MANY)(text))


_READERS: dict[str, Reader] = {
    **dict.fromkeys(("base_month", "effective_month", "step_months", "turnover_months"), _whole(1, 12)),
    **dict.fromkeys(("first_cap_year", "first_review_year", "yearly_from"), _whole(1900, 2999)),
    **dict.fromkeys(("most_traded", "shortlist", "buffer", "constituents"), _whole(1, _MANY)),
    **dict.fromkeys(("qualitative_names", "qualitative_limit", "major_holders"), _whole(0, 1000)),
    **dict.fromkeys(("transition_steps", "shrink_steps"), _whole(1, 40)),
    **dict.fromkeys(("roe_weight", "profit_weight", "size_weight"), _number(1, zero=True)),
    **dict.fromkeys(("add_turnover", "keep_turnover"), _number(1000, zero=True)),
    **dict.fromkeys(("cap", "add_share", "keep_share", "step", "liquidity_factor"), _number(1)),
    **dict.fromkeys(("policy_from", "base_date", "late"), parse_date),
    **dict.fromkeys(("transition", "low_liquidity", "codes"), _words(parse_code)),
    "announcement_day": _whole(1, 15),
    "listing_years": _whole(0, 100),
    "qualitative_points": _points,
    "markets": _words(parse_market),
    "floating_types": _words(_word(*HOLDER_TYPES)),
    "initial": lambda text: _word("true", "false")(text) == "true",
    "weights_of": str,
    "known_at": _whole(0, 2**62),
}


@frozen(kw_only=True)
class Settings:
    """The figures come from the rulebook; one that a review does not have stays empty here."""

    base_month: int = 0
    effective_month: int = 0
    announcement_day: int = 0
    cap: Decimal | None = None
    markets: tuple[str, ...] = ()
    constituents: int = 0

    listing_years: int = 0
    most_traded: int = 0
    shortlist: int = 0
    roe_weight: Decimal = Decimal(0)
    profit_weight: Decimal = Decimal(0)
    size_weight: Decimal = Decimal(0)
    qualitative_points: int | None = None
    qualitative_names: int = 0
    qualitative_limit: int = 0
    buffer: int = 0

    first_cap_year: int = 0
    first_review_year: int = 0
    yearly_from: int = 0
    turnover_months: int = 0
    add_turnover: Decimal = Decimal(0)
    keep_turnover: Decimal = Decimal(0)
    add_share: Decimal = Decimal(0)
    keep_share: Decimal = Decimal(0)
    transition_steps: int = 0
    shrink_steps: int = 0
    step_months: int = 0

    major_holders: int = 0
    floating_types: tuple[str, ...] = ()
    policy_from: date = date.max
    step: Decimal = Decimal(0)
    liquidity_factor: Decimal = Decimal(0)

    # What was said of this one review. Recording adds `known_at`, the last event that it could read,
    # and to a late one `late`, the day on which it applies.
    base_date: date | None = None
    known_at: int | None = None
    late: date | None = None
    initial: bool = False
    weights_of: str | None = None
    transition: tuple[str, ...] | None = None
    low_liquidity: tuple[str, ...] | None = None
    codes: tuple[str, ...] = ()
    exclude: dict[str, str] = Factory(dict)
    admit: dict[str, str] = Factory(dict)

    @property
    def named(self) -> list[str]:
        """Every stock that the user named."""
        return [
            *(self.transition or ()),
            *(self.low_liquidity or ()),
            *self.codes,
            *self.exclude,
            *self.admit,
        ]


def read_settings(figures: Mapping[str, str], given: Mapping[str, str], options: Collection[str]) -> Settings:
    """`given` may override the `figures` and use the `options`. A judgement's key is `exclude:CODE`."""
    values: dict[str, Any] = {}
    problems = []
    for key, text in {**figures, **given}.items():
        name, _, code = key.partition(":")
        is_judgement = name in ("exclude", "admit")
        if (name if is_judgement else key) not in (*figures, *options) or not (
            is_judgement or key in _READERS
        ):
            hint = f"{nearest(key, figures)} Its figures are {', '.join(figures)}".strip()
            problems.append(Problem(f"This review has no setting {name if is_judgement else key!r}", hint))
            continue
        try:
            if not is_judgement:
                values[key] = _READERS[key](text.strip())
            elif text.strip():
                values.setdefault(name, {})[parse_code(code)] = text.strip()
            else:
                raise ValueError(f'A judgement is recorded with its reason: --{name} {code}="REASON"')
        except ValueError as error:
            problems.append(Problem(f"`{key}` cannot be {text[:60]!r}", str(error).rstrip(".")))
    if problems:
        raise BadInput(problems)
    return Settings(**values)
