"""An added row as runs of residues in consecutively numbered columns: a read takes a few bytes, however wide
the alignment is.

A residue that no run covers has no column. At either end of the row it is an unaligned flank. Inside the row it is
an insertion that has not been given a column yet, as while a job runs.
"""

import numpy as np

NO_COLUMN = -1

# For each run: the index of its first residue, the identifier of its first column, and its length.
Runs = tuple[tuple[int, int, int], ...]


def runs_from_columns(column_ids: np.ndarray) -> Runs:
    """From each residue's column identifier, or NO_COLUMN."""
    residues = np.flatnonzero(column_ids != NO_COLUMN)
    if not len(residues):
        return ()
    columns = column_ids[residues]
    starts = np.flatnonzero(np.r_[True, (np.diff(residues) != 1) | (np.diff(columns) != 1)])
    lengths = np.diff(starts, append=len(residues))
    return tuple(zip(residues[starts].tolist(), columns[starts].tolist(), lengths.tolist()))


def columns_from_runs(runs: Runs, residues: int) -> np.ndarray:
    """int32 [residue]: its column's identifier, or NO_COLUMN."""
    column_ids = np.full(residues, NO_COLUMN, np.int32)
    for residue, column, length in runs:
        column_ids[residue : residue + length] = np.arange(column, column + length)
    return column_ids
