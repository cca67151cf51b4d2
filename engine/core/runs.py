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
    residues = (column_ids != NO_COLUMN).nonzero()[0]
    if not len(residues):
        return ()
    columns = column_ids[residues]
    is_edge = np.ones(len(residues) + 1, bool)
    is_edge[1:-1] = (residues[1:] - residues[:-1] != 1) | (columns[1:] - columns[:-1] != 1)
    edges = is_edge.nonzero()[0]
    starts = edges[:-1]
    return tuple(zip(residues[starts].tolist(), columns[starts].tolist(), (edges[1:] - starts).tolist()))


def columns_from_runs(runs: Runs, residues: int) -> np.ndarray:
    """int32 [residue]: its column's identifier, or NO_COLUMN."""
    column_ids = [NO_COLUMN] * residues
    for residue, column, length in runs:
        column_ids[residue : residue + length] = range(column, column + length)
    return np.array(column_ids, np.int32)
