"""The answer of every reading call: rows of exact values, with what the reader should know about them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar, overload

Row = TypeVar("Row", bound=tuple[Any, ...], covariant=True)


class Table(Sequence[Row], Generic[Row]):
    """Rows of None, bool, int, str, Decimal, date or datetime. `notes` are warnings and context."""

    def __init__(self, columns: Sequence[str], rows: Iterable[Row], notes: Iterable[str] = ()) -> None:
        self.columns = tuple(columns)
        self.rows: Sequence[Row] = list(rows)
        self.notes = tuple(notes)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[Row]: ...
    def __getitem__(self, at: int | slice) -> Row | Sequence[Row]:
        return self.rows[at]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and vars(self) == vars(other)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.columns)}>"

    def to_dicts(self) -> list[dict[str, Any]]:
        """One dict a row, which pandas and polars take as they are."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]
