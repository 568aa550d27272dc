"""Packed columns give back their numbers, whole or cell by cell."""

import numpy as np
import pytest
import zstandard

from ledger.packed_columns import columns_in, pack_columns, unpack_columns

COLUMNS = {
    "zeros": [0] * 40,
    "one byte": list(range(216, 256)),
    "a common factor": [10_000 * n for n in range(300, 340)],
    "a factor that only the first few share": [5_000] * 39 + [5_001],
    "zeros first": [0] * 38 + [1_500, 2_500],
    "eight bytes": [2**63 - 1 - n for n in range(40)],
}


def test_cells_and_whole_columns_are_as_given():
    packed = pack_columns([np.array(cells, np.int64) for cells in COLUMNS.values()], b"text")
    whole, text = unpack_columns(packed)
    assert ([column.tolist() for column in whole], text) == (list(COLUMNS.values()), b"text")
    for column, cells in zip(columns_in(packed)[0], COLUMNS.values(), strict=True):
        assert [column.item(at) for at in range(len(column))] == cells


def test_a_column_of_a_table_and_an_empty_one_are_packed_too():
    table = np.array([[1, 700], [2, 900]], np.int64)
    assert unpack_columns(pack_columns([table[:, 0]]))[0][0].tolist() == [1, 2]
    assert unpack_columns(pack_columns([table[:0, 0]]))[0][0].tolist() == []


def test_a_column_that_is_cut_short_gives_no_cell():
    raw = zstandard.decompress(pack_columns([np.array([70_001, 70_003], np.int64)]))
    with pytest.raises(ValueError, match="cut short"):
        columns_in(zstandard.compress(raw[:-1]))
