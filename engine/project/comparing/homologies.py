"""Compares two alignments by their homologies: the pairs of residues that share a column."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.run_table import RunTable, spans
from phylograft.engine.project.columns import reference_numbers
from phylograft.engine.project.rows import added_rows
from phylograft.engine.project.state import Project

UNALIGNED = -1


@dataclass(frozen=True, eq=False)
class Residues:
    """An alignment without its gaps: all rows' residues end to end, each with its column."""

    names: list[str]
    letters: list[bytes]  # by row, in upper case
    columns: np.ndarray  # int32 [residue]: from 0, or UNALIGNED
    numbers: np.ndarray  # [column]: the number that users know it by
    trusted: int = 0  # so many of the first rows are a reference's

    @classmethod
    def of_alignment(cls, alignment: Alignment) -> "Residues":
        columns = _columns_of(alignment.letters)
        return cls(list(alignment.names), _letters_of(alignment), columns, np.arange(1, alignment.width + 1))

    @classmethod
    def of_project(cls, project: Project) -> "Residues":
        reference, rows, position = project.reference, added_rows(project), project.position_of_column
        runs, starts = RunTable.of([row.runs for row in rows]), offsets([len(row.letters) for row in rows])
        added = np.full(starts[-1], UNALIGNED, np.int32)
        added[spans(starts[runs.row] + runs.residue, runs.length)] = position[spans(runs.column, runs.length)]
        places, numbers = position[reference.column_ids], reference_numbers(project)
        names, letters, columns = list[str](), list[bytes](), list[np.ndarray]()
        for own in filter(None, (reference.alignment, reference.set_aside)):
            names += own.names
            letters += _letters_of(own)
            columns.append(places[_columns_of(own.letters)].astype(np.int32))
        names += [row.name for row in rows]
        letters += [row.letters.upper() for row in rows]
        return cls(names, letters, np.concatenate([*columns, added]), np.maximum(numbers, 1), len(names) - len(rows))

    def trimmed_like(self, other: "Residues") -> tuple["Residues", list[str]]:
        """Without the unaligned ends of rows that OTHER has without them, and those rows' names."""
        theirs, starts = dict(zip(other.names, other.letters)), offsets([len(letters) for letters in self.letters])
        letters, kept, names = list(self.letters), np.ones(len(self.columns), bool), []
        for row, (name, own) in enumerate(zip(self.names, self.letters)):
            if len(theirs.get(name, own)) < len(own):
                aligned = np.flatnonzero(self.columns[starts[row] : starts[row + 1]] != UNALIGNED)
                if len(aligned) and own[aligned[0] : aligned[-1] + 1] == theirs[name]:
                    letters[row] = theirs[name]
                    kept[starts[row] : starts[row] + aligned[0]] = False
                    kept[starts[row] + aligned[-1] + 1 : starts[row + 1]] = False
                    names.append(name)
        return replace(self, letters=letters, columns=self.columns[kept]) if names else self, names

    def with_flanks_of(self, other: "Residues") -> "Residues":
        """In a FASTA file unaligned ends share columns. Where OTHER knows them as such, they claim nothing."""
        starts, their_starts = (offsets([len(letters) for letters in side.letters]) for side in (self, other))
        rows, columns = {name: row for row, name in enumerate(self.names)}, self.columns.copy()
        loose = np.flatnonzero(other.columns == UNALIGNED)
        owner = np.searchsorted(their_starts, loose, "right") - 1
        shift = np.zeros(len(other.names), np.int64)
        is_shared = np.zeros(len(other.names), bool)
        for theirs in np.unique(owner).tolist():
            row = rows.get(other.names[theirs], -1)
            if row >= 0 and self.letters[row] == other.letters[theirs]:
                shift[theirs], is_shared[theirs] = starts[row] - their_starts[theirs], True
        flanks = (loose + shift[owner])[is_shared[owner]]
        # A column that also holds an aligned residue is a real claim.
        claimed = np.bincount(np.delete(columns, flanks), minlength=len(self.numbers)) > 0
        columns[flanks[~claimed[columns[flanks]]]] = UNALIGNED
        return replace(self, columns=columns)

    def of_rows(self, rows: list[int]) -> np.ndarray:
        """The columns of just these rows' residues."""
        sizes = np.array([len(letters) for letters in self.letters], np.int64)
        if rows == list(range(len(rows))):
            return self.columns[: sizes[rows].sum()]
        return self.columns[spans(offsets(sizes)[rows], sizes[rows])]


def _columns_of(letters: np.ndarray) -> np.ndarray:
    return np.concatenate([np.flatnonzero(~IS_GAP[row]).astype(np.int32) for row in letters])


def _letters_of(alignment: Alignment) -> list[bytes]:
    return [alignment.ungapped(row).upper() for row in range(len(alignment))]


class Stretch(NamedTuple):
    """Residues of one row that have left their column's other residues, or joined others. Numbers count from 1."""

    row: str  # its name in the new alignment
    first_residue: int
    last_residue: int
    old_columns: tuple[int, int] | None  # None if they were not aligned
    new_columns: tuple[int, int] | None
    breaks: bool  # an old homology no longer holds


class Homologies(NamedTuple):
    """Counts are of pairs of residues, among the rows that both alignments have."""

    old: int
    lost: int
    gained: int
    stretches: list[Stretch]
    lost_by_column: Mapping[int, int]  # by the old column's number


def compare_homologies(old: Residues, new: Residues, old_rows: list[int], new_rows: list[int]) -> Homologies:
    """The rows are given pair by pair, and have the same residues."""
    before, after = old.of_rows(old_rows), new.of_rows(new_rows)
    starts = offsets([len(old.letters[row]) for row in old_rows])
    is_trusted = np.repeat((np.array(old_rows) < old.trusted) | (np.array(new_rows) < new.trusted), np.diff(starts))
    leavers, lost = _dissenters(before, after, is_trusted)
    joiners, gained = _dissenters(after, before, is_trusted)
    changed = np.union1d(leavers, joiners)
    row, breaks = np.searchsorted(starts, changed, "right") - 1, np.isin(changed, leavers)
    firsts = np.flatnonzero((np.diff(changed, prepend=-2) != 1) | (np.diff(row, prepend=-1) != 0))
    stretches = []
    for first, end in zip(firsts.tolist(), [*firsts[1:].tolist(), len(changed)]):
        part, start = slice(changed[first], changed[end - 1] + 1), starts[row[first]]
        where = (_span(old, before[part]), _span(new, after[part]))
        name = new.names[new_rows[row[first]]]
        stretches.append(
            Stretch(name, int(part.start - start + 1), int(part.stop - start), *where, bool(breaks[first:end].any()))
        )
    by_number = np.bincount(old.numbers[: len(lost)], lost).astype(np.int64)
    lost_by_column = {number: int(by_number[number]) for number in np.flatnonzero(by_number).tolist()}
    return Homologies(int(pairs_by_column(before).sum()), int(lost.sum()), int(gained.sum()), stretches, lost_by_column)


def pairs_by_column(columns: np.ndarray) -> np.ndarray:
    counts = np.bincount(columns + 1)[1:]
    return counts * (counts - 1) // 2


def _dissenters(here: np.ndarray, there: np.ndarray, is_trusted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residues that part from most of their column HERE, and for each column the pairs that this breaks."""
    broken = np.zeros(here.max(initial=-1) + 1, np.int64)
    one_fate = np.zeros(len(broken) + 1, np.int32)
    one_fate[here] = there
    is_split = np.zeros(len(broken) + 1, bool)
    is_split[here[(one_fate[here] != there) | (there == UNALIGNED)]] = True
    is_split[UNALIGNED] = False
    residues = np.flatnonzero(is_split[here])
    if not len(residues):
        return residues, broken
    column = here[residues].astype(np.int64)
    fate = np.where(there[residues] == UNALIGNED, there.max() + 1 + np.arange(len(residues)), there[residues])
    groups, first, group, sizes = np.unique(
        column << 32 | fate, return_index=True, return_inverse=True, return_counts=True
    )
    pairs = pairs_by_column(column)
    broken[: len(pairs)] = pairs
    np.subtract.at(broken, groups >> 32, sizes * (sizes - 1) // 2)
    # The group with most of the reference stays, however many reads leave it; then the largest; then the earliest.
    order = np.lexsort((-first, sizes, np.bincount(group, is_trusted[residues]), groups >> 32))
    stays = np.zeros(len(groups), bool)
    stays[order[np.diff(groups[order] >> 32, append=-1) != 0]] = True
    return residues[~stays[group]], broken


def _span(side: Residues, columns: np.ndarray) -> tuple[int, int] | None:
    aligned = columns[columns != UNALIGNED]
    return (int(side.numbers[aligned[0]]), int(side.numbers[aligned[-1]])) if len(aligned) else None
