"""Moves residues from column to column. No edit here adds, changes or removes a residue."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP, IS_GAP
from phylograft.engine.core.arrays import inverse, read_only
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import columns_from_runs
from phylograft.engine.core.wording import listed
from phylograft.engine.project.columns import (
    Widening,
    columns_in_use,
    release_overtaken,
    with_known_masks,
    without_unused_columns,
)
from phylograft.engine.project.edits.changing import (
    node_index,
    placement_of,
    require_unlocked,
    with_curation,
    with_outcomes,
    with_reference,
    with_stale_contigs,
)
from phylograft.engine.project.state import Project

_BY_HAND = 255  # the confidence of a residue that a person placed

# Takes the slots of a row's residues, and those of the block's first and last column; gives the new slots.
_Move = Callable[[np.ndarray, int, int], np.ndarray]


class ResidueInTheWay(PhylograftError):
    def __init__(self) -> None:
        super().__init__("There is a residue here, and only gaps can be removed.", remedy="Select gaps.")


@dataclass(frozen=True)
class Block:
    """Rows and a stretch of columns, by identifier. A node stands for the reference's rows in its clade."""

    first_column: int
    last_column: int
    queries: tuple[int, ...] = ()
    nodes: tuple[int, ...] = ()


def insert_gaps(project: Project, block: Block, shown: np.ndarray | None = None) -> Project:
    """Fills the block with gaps, and pushes the rest of its rows to the right.

    Moves are counted in the columns SHOWN, by default all. They include the reference's.
    """
    return _edited(project, block, shown, lambda slots, first, last: slots + (slots >= first) * (last - first + 1))


def remove_gaps(project: Project, block: Block, shown: np.ndarray | None = None) -> Project:
    """Removes a block of gaps, and pulls the rest of its rows to the left."""

    def move(slots: np.ndarray, first: int, last: int) -> np.ndarray:
        if np.any((slots >= first) & (slots <= last)):
            raise ResidueInTheWay
        return slots - (slots > last) * (last - first + 1)

    return _edited(project, block, shown, move)


def slide(project: Project, block: Block, steps: int, shown: np.ndarray | None = None) -> Project:
    """Moves the block's residues, to the right if STEPS is positive. They push only those that they run into."""

    def move(slots: np.ndarray, first: int, last: int) -> np.ndarray:
        rank = np.arange(len(slots))
        gaps_before = slots + steps * ((slots >= first) & (slots <= last)) - rank
        if steps > 0:
            return np.maximum.accumulate(gaps_before) + rank
        return np.minimum.accumulate(gaps_before[::-1])[::-1] + rank

    return _edited(project, block, shown, move)


def reference_rows(project: Project, nodes: tuple[int, ...]) -> list[int]:
    """The alignment's rows in the clades of NODES."""
    reference, indices = project.reference, [node_index(project, node) for node in nodes]
    rows = {row for node in indices for row in reference.row_of_node[reference.tree.first[node] : node + 1].tolist()}
    return sorted(rows - {-1})


def _edited(project: Project, block: Block, shown: np.ndarray | None, move: _Move) -> Project:
    order, reference = project.column_order, project.reference
    axis = order if shown is None else shown
    slot_of = np.full(len(project.position_of_column) + 1, -1)  # the last entry serves NO_COLUMN
    slot_of[axis] = np.arange(len(axis))
    if not all(
        0 <= column < len(slot_of) and slot_of[column] >= 0 for column in (block.first_column, block.last_column)
    ):
        raise PhylograftError("These columns are not in the alignment.", remedy="Select others.")
    first, last = sorted(slot_of[[block.first_column, block.last_column]].tolist())

    def moved(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Which residues are on the axis, and their new slots; None if they all stay."""
        residues = np.flatnonzero(slot_of[columns] >= 0)
        slots = move(slot_of[columns[residues]], first, last)
        return None if np.array_equal(slots, slot_of[columns[residues]]) else (residues, slots)

    leaves, added = {}, {}
    for row in reference_rows(project, block.nodes):
        if result := moved(reference.column_ids[~IS_GAP[reference.alignment.letters[row]]]):
            require_unlocked(project)
            leaves[row] = result[1]
    for query in block.queries:
        for copy, own in enumerate(placement_of(project, query).rows):
            columns = columns_from_runs(own.runs, placement_of(project, query).size(project.queries[query]))
            if result := moved(columns):
                added[query, copy] = (columns, *result)
    if not leaves and not added:
        return project

    # Residues that are pushed past either end get new columns there.
    all_slots = [*leaves.values(), *(slots for _, _, slots in added.values())]
    before = max(0, -min(int(slots[0]) for slots in all_slots))
    after = max(0, max(int(slots[-1]) for slots in all_slots) + 1 - len(axis))
    ends = Widening(order)
    axis = np.concatenate((ends.add([0] * before), axis, ends.add([len(order)] * after)))
    order = ends.order
    if added:
        rows = {key: (old, residues, axis[slots + before]) for key, (old, residues, slots) in added.items()}
        project = _with_added_rows(project, rows, order)
    elif project.extension and order is not project.column_order:
        project = replace(project, extension=replace(project.extension, column_order=order))
    if leaves:
        project = _with_reference_rows(project, {row: axis[slots + before] for row, slots in leaves.items()}, order)
    return project


def _with_added_rows(
    project: Project, rows: dict[tuple[int, int], tuple[np.ndarray, np.ndarray, np.ndarray]], order: np.ndarray
) -> Project:
    """For each query and copy, ROWS has its old columns, the residues that were on the axis, and their new columns."""
    widening, position = Widening(order), np.append(inverse(order), -1)
    changed: dict[int, Placement] = {}
    for (query, copy), (old, residues, new) in rows.items():
        columns = old.copy()
        columns[residues] = new
        release_overtaken(columns, residues, position)
        placement = changed.get(query) or placement_of(project, query)
        confidence = np.frombuffer(placement.rows[copy].confidence, np.uint8).copy()
        if len(confidence):
            confidence[columns != old] = _BY_HAND
        row = placement.rows[copy]._replace(runs=widening.settled(columns), confidence=confidence.tobytes())
        changed[query] = placement._replace(rows=(*placement.rows[:copy], row, *placement.rows[copy + 1 :]))
    curation = project.curation
    stale = {**curation.stale, **dict.fromkeys(changed, "its row was edited")}
    project = with_curation(project, edited=curation.edited.union(changed), stale=stale)
    return with_stale_contigs(with_outcomes(project, changed.values(), widening.order), "rows were edited")


def _with_reference_rows(project: Project, rows: dict[int, np.ndarray], order: np.ndarray) -> Project:
    """ROWS has the new columns of each row's residues. A column that was not the reference's becomes so."""
    old = project.reference
    own = np.zeros(int(order.max()) + 1, bool)
    for columns in (old.column_ids, *rows.values()):
        own[columns] = True
    reference = old if own.sum() == len(old.column_ids) else _with_columns(old, order[own[order]])
    letters = reference.alignment.letters.copy()
    for row, columns in rows.items():
        is_residue = ~IS_GAP[letters[row]]
        residues = letters[row, is_residue]
        letters[row, is_residue] = GAP
        letters[row, reference.column_of_id[columns]] = residues
    reference = replace(reference, alignment=replace(reference.alignment, letters=letters))
    return with_reference(project, reference, f"Moved residues of {listed([old.alignment.names[row] for row in rows])}")


def _with_columns(reference: Reference, column_ids: np.ndarray) -> Reference:
    """With just these columns; those that it did not have are all gaps."""
    index = np.append(reference.column_of_id, -1)
    source = index[np.minimum(column_ids, len(index) - 1)]

    def taken(alignment: Alignment) -> Alignment:
        letters = alignment.letters.take(source, axis=1)
        letters[:, source < 0] = GAP
        return replace(alignment, letters=letters)

    set_aside = reference.set_aside and taken(reference.set_aside)
    return replace(reference, alignment=taken(reference.alignment), column_ids=column_ids, set_aside=set_aside)


def remove_empty_columns(project: Project) -> Project:
    """Columns in which no row has a residue. The reference's own go only if it is unlocked."""
    project = without_unused_columns(project)
    reference = project.reference
    if not project.curation.unlocked:
        return project
    kept = columns_in_use(project)
    kept[[column for note in project.curation.notes for column in note.columns]] = True
    kept[[column for _, *columns in reference.junctions for column in columns]] = True
    for rows in filter(None, (reference.alignment, reference.set_aside)):
        kept[reference.column_ids] |= ~IS_GAP[rows.letters].all(axis=0)
    if kept[reference.column_ids].all() or not kept[reference.column_ids].any():
        return project
    if project.extension:
        order = read_only(project.column_order[kept[project.column_order]])
        project = replace(project, extension=replace(project.extension, column_order=order))
    narrower = _with_columns(reference, reference.column_ids[kept[reference.column_ids]])
    return with_known_masks(with_reference(project, narrower, "Removed empty columns", scores_hold=True))
