"""What review goes by: a few measures of every placed query, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.arrays import inverse, offsets
from phylograft.engine.core.placement import CHIMERA, FRAMESHIFT, STOP, WEAK, Placement
from phylograft.engine.core.run_table import RunTable
from phylograft.engine.project.rows import aligned_confidences, candidate_at
from phylograft.engine.project.state import Project

FLAGS = (CHIMERA, FRAMESHIFT, STOP, WEAK)
_CHUNK = 2000  # rows at once, so that a worker never holds the interpreter for long


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each array has an entry for each placed query."""

    query: np.ndarray
    entropy: np.ndarray
    spread: np.ndarray  # the expected distance between its candidates
    pendant: np.ndarray
    identity: np.ndarray
    confidence: np.ndarray  # the mean over aligned residues
    flags: np.ndarray  # bit i stands for FLAGS[i]
    outweighed: np.ndarray  # by how much the likeliest branch's weight exceeds that of its own
    insertion: np.ndarray  # the length of its longest private insertion
    insertion_start: np.ndarray  # that insertion's first residue

    @classmethod
    def of(cls, project: Project) -> "Evidence":
        placements = list(project.placements())
        chunks = [placements[start : start + _CHUNK] for start in range(0, len(placements) or 1, _CHUNK)]
        tables = [RunTable.of([one.row.runs for one in chunk]) for chunk in chunks]
        size = len(project.position_of_column)
        is_private = sum(table.depth(size) for table in tables) == 1
        is_private[project.reference.column_ids] = False  # type: ignore[index]
        parts = [_measure(chunk, table, np.asarray(is_private)) for chunk, table in zip(chunks, tables)]
        return cls(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(cls)))

    def __len__(self) -> int:
        return len(self.query)

    def entries_of(self, queries: Sequence[int] | np.ndarray) -> np.ndarray:
        """-1 for a query that is not placed."""
        return self._entry[np.minimum(np.asarray(queries, np.int64), len(self._entry) - 1)]

    def entry_of(self, query: int) -> int:
        return int(self._entry[min(query, len(self._entry) - 1)])

    @cached_property
    def _entry(self) -> np.ndarray:
        return np.append(inverse(self.query), -1)


def _measure(placements: list[Placement], runs: RunTable, is_private: np.ndarray) -> Evidence:
    points = [candidate_at(one, one.row.node) for one in placements]
    return Evidence(
        np.array([one.query for one in placements], np.int64),
        np.array([one.entropy for one in placements], float),
        np.array([one.expected_distance for one in placements], float),
        np.array([point.pendant_length for point in points], float),
        np.array([one.identity if one.is_scored else np.nan for one in placements], float),
        aligned_confidences([one.row for one in placements]),
        np.array([sum(1 << FLAGS.index(flag) for flag in {*one.flags} if flag in FLAGS) for one in placements], int),
        np.array([one.candidates[0].weight - point.weight for one, point in zip(placements, points)], float),
        *_longest_insertions(len(placements), runs, is_private),
    )


class _Insertions(NamedTuple):
    length: np.ndarray
    start: np.ndarray


def _longest_insertions(rows: int, runs: RunTable, is_private: np.ndarray) -> _Insertions:
    """A private insertion is a stretch between a row's ends in which no residue shares its column."""
    longest = _Insertions(np.zeros(rows, np.int64), np.zeros(rows, np.int64))
    private_before = offsets(is_private)
    suspect = private_before[runs.column + runs.length] > private_before[runs.column]
    suspect[1:] |= (runs.row[1:] == runs.row[:-1]) & (runs.residue[1:] > (runs.residue + runs.length)[:-1])
    chosen = np.isin(runs.row, runs.row[suspect])
    row, residue, column = RunTable(
        runs.row[chosen], runs.residue[chosen], runs.column[chosen], runs.length[chosen]
    ).cells()
    opens, closes = np.diff(row, prepend=-1) != 0, np.diff(row, append=rows) != 0
    shared = ~is_private[column]
    # The residues that bound an insertion: shared ones, and imagined ones just past a private end.
    kept = shared | opens | closes
    row, residue = row[kept], (residue - (opens & ~shared) + (closes & ~opens & ~shared))[kept]
    length = np.where(np.diff(row) == 0, np.diff(residue) - 1, 0)
    order = np.flatnonzero(length)
    order = order[np.argsort(length[order], kind="stable")]  # the longest is written last
    longest.length[row[order]], longest.start[row[order]] = length[order], residue[order] + 1
    return longest
