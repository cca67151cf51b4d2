"""An added row as runs of residues in consecutively numbered columns: a read takes a few bytes, however wide
the alignment is.

A residue that no run covers has no column. At either end of the row it is an unaligned flank. Inside the row it is
an insertion that has not been given a column yet, as while a job runs.
"""

from collections.abc import Iterable, Iterator, Sequence
from struct import Struct, error
from typing import Any

import numpy as np

NO_COLUMN = -1

Run = tuple[int, int, int]  # the index of its first residue, the identifier of its first column, and its length

_RUN = Struct("3i")


class Runs(Sequence[Run]):
    """Like a tuple of runs, but packed: a read on a gappy reference has dozens, and a project millions."""

    __slots__ = ("data",)

    def __init__(self, runs: Iterable[Sequence[int]] | bytes = ()) -> None:
        self.data = runs if isinstance(runs, bytes) else b"".join([_RUN.pack(*run) for run in runs])

    def __len__(self) -> int:
        return len(self.data) // _RUN.size

    def __getitem__(self, index: Any) -> Any:
        try:
            return _RUN.unpack_from(self.data, 12 * index)
        except (TypeError, error):
            return Runs(tuple(self)[index])  # a slice; an index that is out of range raises IndexError

    def __iter__(self) -> Iterator[Run]:
        return _RUN.iter_unpack(self.data)

    def __eq__(self, other: object) -> bool:
        return self.data == other.data if isinstance(other, Runs) else tuple(self) == other

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"Runs({list(self)})"

    @property
    def table(self) -> np.ndarray:
        """int32 [run, 3], read-only."""
        return np.frombuffer(self.data, np.int32).reshape(-1, 3)


def stacked(rows: Iterable[Sequence[Run]]) -> tuple[np.ndarray, np.ndarray]:
    """The runs of all ROWS as int32 [run, 3], and how many each row has."""
    pieces = [row.data if type(row) is Runs else Runs(row).data for row in rows]
    counts = np.fromiter(map(len, pieces), np.int64, len(pieces)) // _RUN.size
    return np.frombuffer(b"".join(pieces), np.int32).reshape(-1, 3), counts


def runs_from_columns(column_ids: np.ndarray) -> Runs:
    """From each residue's column identifier, or NO_COLUMN."""
    residues = (column_ids != NO_COLUMN).nonzero()[0]
    if not len(residues):
        return Runs()
    columns = column_ids[residues]
    is_edge = np.ones(len(residues) + 1, bool)
    is_edge[1:-1] = (residues[1:] - residues[:-1] != 1) | (columns[1:] - columns[:-1] != 1)
    edges = is_edge.nonzero()[0]
    starts, table = edges[:-1], np.empty((len(edges) - 1, 3), np.int32)
    table[:, 0], table[:, 1], table[:, 2] = residues[starts], columns[starts], edges[1:] - starts
    return Runs(table.tobytes())


def columns_from_runs(runs: Sequence[Run], residues: int) -> np.ndarray:
    """int32 [residue]: its column's identifier, or NO_COLUMN."""
    column_ids = np.full(residues, NO_COLUMN, np.int32)
    starts, columns, lengths = (runs if isinstance(runs, Runs) else Runs(runs)).table.T
    held = np.arange(lengths.sum()) + (starts - lengths.cumsum() + lengths).repeat(lengths)
    column_ids[held] = held + (columns - starts).repeat(lengths)
    return column_ids
