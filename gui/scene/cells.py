"""What stands in any set of rows and columns: a letter, or a gap of some kind."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.strips import Strips
from phylograft.gui.scene.survey import CELL_OF_LETTER, COVERED, DELETED, ELSEWHERE, MISSING, UNCALLED, translate

if TYPE_CHECKING:
    from phylograft.gui.scene.scene import Scene

UNSURE = 128  # a residue's confidence, out of 255, below which it is drawn faded


@dataclass
class Block:
    rows: np.ndarray  # ascending row numbers
    slots: np.ndarray  # ascending slots; when zoomed far out, both are samples
    cells: np.ndarray  # uint8 [row, slot]
    unsure: list[np.ndarray] = field(default_factory=list)  # flat indices into `cells`
    # Where residues have no slot: index into `rows`, index of the slot to the right, how many, whether at an end.
    hidden: list[tuple[int, int, int, bool]] = field(default_factory=list)


def read_block(scene: "Scene", rows: np.ndarray, slots: np.ndarray, find_hidden: bool = False) -> Block:
    """FIND_HIDDEN needs slots that are consecutive."""
    block = Block(rows, slots, np.zeros((len(rows), len(slots)), np.uint8))
    if not block.cells.size:
        return block
    kind, item = scene.rows.kind[rows], scene.rows.item[rows]
    if len(chosen := np.flatnonzero(kind == Kind.LEAF)):
        _fill_reference(scene, block, chosen, _leaf_cells(scene, item[chosen], slots))
    if len(chosen := np.flatnonzero((kind == Kind.CLADE) | (kind == Kind.ANCESTOR))):
        _fill_ancestors(scene, block, chosen)
    if len(chosen := np.flatnonzero((kind == Kind.GROUP) & (item < 0))):
        _fill_coverage(scene, block, chosen)
    if len(chosen := np.flatnonzero(((kind == Kind.GROUP) | (kind == Kind.CONTIG)) & (item >= 0))):
        _fill_strips(scene, block, chosen, scene.contig_strips, scene.contig_spans, find_hidden)
    if len(chosen := np.flatnonzero(kind == Kind.QUERY)):
        _fill_strips(scene, block, chosen, scene.placed.strips, scene.tally.spans, find_hidden)
        _blank_spacers(scene, block, chosen)
    return block


def _leaf_cells(scene: "Scene", rows: np.ndarray, slots: np.ndarray) -> np.ndarray:
    survey, columns = scene.derived.survey, np.maximum(scene.columns.anchor[slots], 0)
    matrix = survey.cells if survey else scene.reference.alignment.letters
    low, high = columns[0], columns[-1] + 1
    if high - low > 32 * len(columns):
        cells = matrix[np.ix_(rows, columns)]
    else:  # copying whole stretches of rows first is quicker than picking cell by cell
        cells = matrix[rows, low:high].take(columns - low, axis=1)
    return cells if survey else translate(np.ascontiguousarray(cells), CELL_OF_LETTER)


def _fill_reference(scene: "Scene", block: Block, chosen: np.ndarray, cells: np.ndarray) -> None:
    """A new column was inserted elsewhere, unless the row was not sequenced there."""
    new = scene.columns.reference_index[block.slots] < 0
    if new.any():
        np.copyto(cells, ELSEWHERE, where=new & (cells != MISSING))
    block.cells[chosen] = cells


def _fill_ancestors(scene: "Scene", block: Block, chosen: np.ndarray) -> None:
    columns = np.maximum(scene.columns.anchor[block.slots], 0)
    cells = np.zeros((len(chosen), len(columns)), np.uint8)
    for index, whole in enumerate(scene.derived.ancestor_cells(scene.rows.node[block.rows[chosen]].tolist())):
        if whole is not None:
            cells[index] = whole.take(columns)
    _fill_reference(scene, block, chosen, cells)


def _fill_coverage(scene: "Scene", block: Block, chosen: np.ndarray) -> None:
    positions, nodes = scene.columns.positions[block.slots], scene.rows.node[block.rows[chosen]]
    stretch_node, start, end = scene.tally.covered
    owner = np.minimum(np.searchsorted(nodes, stretch_node), len(nodes) - 1)
    mine = nodes[owner] == stretch_node
    steps = np.zeros((len(chosen), len(positions) + 1), np.int8)
    np.add.at(steps, (owner[mine], np.searchsorted(positions, start[mine])), 1)
    np.add.at(steps, (owner[mine], np.searchsorted(positions, end[mine], "right")), -1)
    block.cells[chosen] = np.cumsum(steps[:, :-1], axis=1, dtype=np.int8) * COVERED


def _fill_strips(
    scene: "Scene",
    block: Block,
    chosen: np.ndarray,
    strips: Strips,
    spans: tuple[np.ndarray, np.ndarray],
    find_hidden: bool,
) -> None:
    columns, which = scene.columns, scene.rows.item[block.rows[chosen]]
    positions = columns.positions[block.slots]
    first, end = np.searchsorted(positions, spans[0][which]), np.searchsorted(positions, spans[1][which], "right")
    seen = first < end
    chosen, which, first, end = chosen[seen], which[seen], first[seen], end[seen]
    if not len(chosen):
        return

    # Between its ends a row has gaps: deleted if the column was born above its branch, else inserted elsewhere.
    across = np.arange(len(positions), dtype=np.int32)
    inside = (across >= first.astype(np.int32)[:, None]) & (across < end.astype(np.int32)[:, None])
    if survey := scene.derived.survey:
        own = columns.reference_index[block.slots]
        origin = np.where(own < 0, -1, survey.calls.origin[own]).astype(np.int32)
        nodes = scene.rows.node[block.rows[chosen]].astype(np.int32)[:, None]
        had_it = (scene.tree.first[origin] <= nodes) & (nodes <= origin)
        block.cells[chosen] = (ELSEWHERE - had_it.view(np.uint8) * np.uint8(ELSEWHERE - DELETED)) * inside
    else:
        block.cells[chosen] = inside * np.uint8(UNCALLED)

    owner, slot, letter = strips.residues_in(which, columns.ids[block.slots])
    flat = (chosen * len(positions)).take(owner) + slot
    block.cells.reshape(-1)[flat] = translate(strips.letters.take(letter), CELL_OF_LETTER)
    block.unsure.append(flat[strips.confidence.take(letter) < UNSURE])
    if find_hidden and len(letter):
        _note_hidden(block, strips, chosen[owner], which[owner], slot, letter)


def _blank_spacers(scene: "Scene", block: Block, chosen: np.ndarray) -> None:
    """What lies between a pair's mates was not sequenced."""
    strips, which = scene.placed.strips, scene.rows.item[block.rows[chosen]]
    entries = scene.placed.entries[which]
    queries = [scene.project.queries[query] for query in entries["query"].tolist()]
    share = np.array(
        [query.spacer / max(1, len(query.letters)) for query in queries]
    )  # a translated row has fewer letters
    pairs = np.flatnonzero((share > 0) & (strips.run_count[which] > 0))
    if not len(pairs):
        return
    which, counts = which[pairs], strips.run_count[which[pairs]]
    cut = np.rint(np.where(entries["reverse"], 1 - share, share)[pairs] * strips.letter_count[which])
    runs, starts = strips.runs_of(which), np.cumsum(counts) - counts
    is_second, position = runs[:, 0] + runs[:, 2] / 2 > np.repeat(cut, counts), scene.columns.position_of_id
    left = np.maximum.reduceat(np.where(is_second, -1, position[runs[:, 1] + runs[:, 2] - 1]), starts)
    right = np.minimum.reduceat(np.where(is_second, position[runs[:, 1]], len(position)), starts)
    positions = scene.columns.positions[block.slots]
    block.cells[chosen[pairs]] *= (positions <= left[:, None]) | (positions >= right[:, None])


def _note_hidden(
    block: Block, strips: Strips, row: np.ndarray, strip: np.ndarray, slot: np.ndarray, letter: np.ndarray
) -> None:
    jumps = np.diff(letter) - 1
    for at in np.flatnonzero((jumps > 0) & (np.diff(row) == 0)).tolist():
        block.hidden.append((int(row[at]), int(slot[at]) + 1, int(jumps[at]), False))
    lefts = np.flatnonzero(np.diff(row, prepend=-1))
    rights = np.append(lefts[1:], len(row)) - 1
    own = strip[lefts]
    first, last = strips.runs[strips.first_run[own]], strips.runs[strips.first_run[own] + strips.run_count[own] - 1]
    last_aligned, base = last[:, 0] + last[:, 2] - 1, strips.first_letter[own]
    before = np.where(letter[lefts] - base == first[:, 0], first[:, 0], 0)
    after = np.where(letter[rights] - base == last_aligned, strips.letter_count[own] - 1 - last_aligned, 0)
    for ends, sizes, side in ((lefts, before, 0), (rights, after, 1)):
        for at, size in zip(ends[sizes > 0].tolist(), sizes[sizes > 0].tolist()):
            block.hidden.append((int(row[at]), int(slot[at]) + side, size, True))
