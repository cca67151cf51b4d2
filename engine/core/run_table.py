"""The runs of many rows in a few arrays, for work that touches every row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.runs import Runs, stacked


def spans(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The ranges start, start + 1, ... of the given lengths, end to end."""
    ends = offsets(lengths)
    return np.repeat(starts - ends[:-1], lengths) + np.arange(ends[-1])


@dataclass(frozen=True, eq=False)
class RunTable:
    """All arrays are int64 [run], in order of row and then of residue."""

    row: np.ndarray
    residue: np.ndarray
    column: np.ndarray  # an identifier
    length: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Runs]) -> "RunTable":
        table, counts = stacked(rows)
        return cls(np.repeat(np.arange(len(rows)), counts), *table.T.astype(np.int64, order="C"))

    def __len__(self) -> int:
        return len(self.row)

    def between(self, first_row: int, end_row: int) -> "RunTable":
        """The runs of these rows, which are then numbered from 0."""
        part = slice(*np.searchsorted(self.row, (first_row, end_row)))
        return RunTable(self.row[part] - first_row, self.residue[part], self.column[part], self.length[part])

    def cells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Row, residue and column of every residue that has a column."""
        return np.repeat(self.row, self.length), spans(self.residue, self.length), spans(self.column, self.length)

    def depth(self, size: int) -> np.ndarray:
        """int64 [identifier], for identifiers below SIZE: how many rows have a residue there."""
        starts, ends = (np.bincount(edge, minlength=size + 1) for edge in (self.column, self.column + self.length))
        return np.cumsum(starts - ends)[:size]

    def columns_in_use(self, size: int) -> np.ndarray:
        return self.depth(size) > 0
