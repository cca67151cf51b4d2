"""Keeps a project's order of columns in step with its added rows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from phylograft.engine.core.arrays import inverse, offsets, read_only
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.run_table import RunTable
from phylograft.engine.core.runs import NO_COLUMN, Runs, columns_from_runs, runs_from_columns
from phylograft.engine.project.state import Project


def row_columns(runs: Runs) -> np.ndarray:
    """Each residue's column, up to the last residue that has one."""
    return columns_from_runs(runs, runs[-1][0] + runs[-1][2] if runs else 0)


class Widening:
    """Collects new columns for an order."""

    def __init__(self, order: np.ndarray) -> None:
        self._order = order
        self._position = inverse(order)
        self._first_id = len(self._position)
        self._before: list[int] = []  # for each new column, the position that it goes in front of

    def add(self, before: Sequence[int]) -> np.ndarray:
        """The identifiers of new columns in front of these positions. Those at one position keep their order."""
        self._before += before
        return self._first_id + np.arange(len(self._before) - len(before), len(self._before))

    def settled(self, columns: np.ndarray) -> Runs:
        """A row's runs, once each inner residue that has no column has been given one of its own."""
        aligned = np.flatnonzero(columns != NO_COLUMN)
        if len(aligned) and aligned[-1] - aligned[0] >= len(aligned):
            loose = aligned[0] + np.flatnonzero(columns[aligned[0] : aligned[-1]] == NO_COLUMN)
            columns = columns.copy()
            columns[loose] = self.add(
                (self._position[columns[aligned[np.searchsorted(aligned, loose) - 1]]] + 1).tolist()
            )
        return runs_from_columns(columns)

    @property
    def order(self) -> np.ndarray:
        if not self._before:
            return self._order
        return read_only(np.insert(self._order, self._before, self._first_id + np.arange(len(self._before))), np.int32)


def release_overtaken(columns: np.ndarray, fixed: np.ndarray, position: np.ndarray) -> None:
    """Any residue but those FIXED loses its column if that does not lie between its fixed neighbours'."""
    others = np.setdiff1d(np.flatnonzero(columns != NO_COLUMN), fixed, assume_unique=True)
    bounds = np.concatenate(([-1], position[columns[fixed]], [len(position)]))
    following, own = np.searchsorted(fixed, others) + 1, position[columns[others]]
    columns[others[(own <= bounds[following - 1]) | (own >= bounds[following])]] = NO_COLUMN


def transplant(
    placements: Sequence[Placement], source: np.ndarray, target: np.ndarray, reference: Reference
) -> tuple[list[Placement], np.ndarray]:
    """Takes rows from one order of columns to another, which gains their new columns. Both hold the reference's."""
    owners = [index for index, placement in enumerate(placements) for _ in placement.rows]
    runs, size = RunTable.of([row.runs for one in placements for row in one.rows]), int(source.max(initial=-1)) + 1
    is_new = np.ones(size, bool)
    is_new[reference.column_ids] = False
    travels = (runs.columns_in_use(size) & is_new)[source]
    # Each goes just in front of the reference's column that followed it.
    following = np.append(inverse(target)[reference.column_ids], len(target))[np.cumsum(~is_new[source])[travels]]
    widening, new_id = Widening(target), np.append(np.arange(size), NO_COLUMN)
    new_id[source[travels]] = widening.add(following.tolist())
    new_before, moved = offsets(is_new), list(placements)
    for index in {owners[row] for row in runs.row[new_before[runs.column + runs.length] > new_before[runs.column]]}:
        rows = (row._replace(runs=runs_from_columns(new_id[row_columns(row.runs)])) for row in moved[index].rows)
        moved[index] = moved[index]._replace(rows=tuple(rows))
    return moved, widening.order


def columns_in_use(project: Project) -> np.ndarray:
    """bool [identifier]: an added row or a contig has a residue there."""
    rows = [row.runs for placement in project.placements() for row in placement.rows]
    return RunTable.of(rows + [contig.runs for contig in project.contigs]).columns_in_use(
        len(project.position_of_column)
    )


def without_unused_columns(project: Project) -> Project:
    """Forgets new columns that edits have emptied. The reference's all stay."""
    if not project.extension:
        return project
    used = columns_in_use(project)
    used[project.reference.column_ids] = True
    if used[project.column_order].all():
        return project
    order = read_only(project.column_order[used[project.column_order]])
    return with_known_masks(replace(project, extension=replace(project.extension, column_order=order)))


def with_known_masks(project: Project) -> Project:
    masked = project.curation.masked
    kept = masked and masked.intersection(project.column_order.tolist())
    return project if kept == masked else replace(project, curation=replace(project.curation, masked=kept))


def reference_numbers(project: Project) -> np.ndarray:
    """[position]: the number, from 1, of the reference's column there or last before it. Users see these."""
    return np.cumsum(np.isin(project.column_order, project.reference.column_ids))


def reference_span(project: Project, columns: tuple[int, int]) -> tuple[int, int]:
    """The reference's columns at, or else last before, each end of a stretch."""
    numbers = np.sort(reference_numbers(project)[project.position_of_column[list(columns)]])
    first, last = project.reference.column_ids[np.maximum(numbers - 1, 0)].tolist()
    return first, last


def as_ranges(numbers: Iterable[int]) -> str:
    """ "3-5, 9"."""
    ranges: list[list[int]] = []
    for number in sorted(set(numbers)):
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in ranges)
