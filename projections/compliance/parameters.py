"""The parameters that queries share, and how each is read from what a user typed."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, NamedTuple

from attrs import field, fields, frozen

from projections.basis_points import parse_bp
from projections.rulebooks import Code, Schema, number, one_of, unknown_key, whole

# The characters of an ISO date that name each period.
PERIODS = {"year": 4, "month": 7, "day": 10}

Given = str | int | float | Decimal | date | None
_Period = Annotated[str, one_of(*PERIODS)]
_Weight = Annotated[Decimal, number(lambda weight: 0 < weight < 1, "Write 5% or 0.05")]


class Span(NamedTuple):
    """The days from `start` to `end`. None is no bound."""

    start: date | None
    end: date | None

    def covers(self, day: date) -> bool:
        return (self.start or day) <= day <= (self.end or day)


@frozen(kw_only=True)
class _Parameters(Schema):
    index: Annotated[str, str] | None = field(default=None, metadata={"example": "INDEX"})
    code: Code | None = field(default=None, metadata={"example": "CODE"})
    on: date | None = field(default=None, metadata={"example": "DATE"})
    start: date | None = field(default=None, metadata={"example": "DATE", "key": "from"})
    end: date | None = field(default=None, metadata={"example": "DATE", "key": "to"})
    limit: _Weight | None = field(default=None, metadata={"example": "WEIGHT"})
    top: Annotated[int, whole(1, 1_000_000)] | None = field(default=None, metadata={"example": "N"})
    days: Annotated[int, whole(1, 1_000_000)] | None = field(default=None, metadata={"example": "N"})
    bp: Annotated[Decimal, parse_bp] | None = field(default=None, metadata={"example": "N"})
    by: _Period | None = field(default=None, metadata={"example": "year|month|day"})


class Parameter(NamedTuple):
    """How a parameter is written on the command line, in a URL and in SQL, and an example of its value."""

    word: str
    example: str


PARAMETERS = {
    one.name: Parameter(_Parameters.user_keys()[one.name], one.metadata["example"])
    for one in fields(_Parameters)
}


def read_parameters(given: Mapping[str, Given]) -> dict[str, Any]:
    """The values of the parameters that are not None, by keyword."""
    unknown = [unknown_key(name, PARAMETERS, "parameter") for name in given if name not in PARAMETERS]
    by_word = {one.word: given[name] for name, one in PARAMETERS.items() if given.get(name) is not None}
    return _Parameters.read(by_word, problems=unknown).given()
