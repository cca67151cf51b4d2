"""A piece of a real project, cut down to a case that can be stepped through."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phylograft.engine.core import tree_edits
from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.grafting import Graft, graft
from phylograft.engine.core.reference import Reference
from phylograft.engine.teaching.case import Case

_ROWS = 6
_FLANK = 7  # residues on each side of the region, which hold its gaps in place
_WIDEST = 60  # residues of a row inside the region
_NEAREST = 300  # leaves that are looked at

Guest = tuple[Graft, np.ndarray]  # a placed query, and its letters in the columns


def region_case(
    reference: Reference, letters: np.ndarray, first: int, last: int, nodes: Sequence[int], guest: Guest | None = None
) -> Case:
    """LETTERS are the reference's rows, perhaps with more columns; the region runs from column FIRST to LAST.

    The rows are those of NODES, and then their nearest relatives, preferring each new pattern of gaps.
    """
    tree = reference.tree
    held = ~IS_GAP[letters]
    if not len(nodes):  # the row that is least like the others
        inside = held[:, first : last + 1]
        read = held[:, : first + 1].any(axis=1) & held[:, last:].any(axis=1)
        nodes = [int(reference.node_of_row[(np.abs(inside - inside.mean(axis=0)).sum(axis=1) * read).argmax()])]
    focus = nodes[-1]
    if tree.is_leaf[focus] and not guest:  # a click on a gap means all of it
        own = np.flatnonzero(held[reference.row_of_node[focus]])
        if len(own) and own[0] <= first and last <= own[-1]:
            first, last = min(first, own[own <= first][-1] + 1), max(last, own[own >= last][0] - 1)
    near = tree.leaves[np.argsort(np.abs(tree.leaves - focus), kind="stable")[:_NEAREST]].tolist()
    asked = [node for node in nodes if tree.is_leaf[node]]
    near = sorted({*near, *asked}, key=lambda leaf: (leaf not in asked, tree.distance(focus, leaf), leaf))
    rows = reference.row_of_node
    spanning = [leaf for leaf in near if held[rows[leaf], : first + 1].any() and held[rows[leaf], last:].any()]
    patterns = {held[rows[leaf], first : last + 1].tobytes(): leaf for leaf in reversed(spanning)}
    unlike = sorted(patterns.values(), key=near.index)[: _ROWS - 2]
    chosen = list(dict.fromkeys([*asked, *unlike, *spanning]))[: _ROWS - bool(guest)]

    common = np.flatnonzero(held[rows[chosen]].mean(axis=0) > 0.5) if chosen else np.empty(0, int)
    window = slice(min([first, *common[common < first][-_FLANK:]]), max([last, *common[common > last][:_FLANK]]) + 1)
    pieces = {tree.labels[leaf]: letters[rows[leaf], window] for leaf in chosen}
    if guest:
        tree = graft(tree, [guest[0]])
        pieces[guest[0].name] = guest[1][window]
    texts = {name: row[~IS_GAP[row]].tobytes().decode() for name, row in pieces.items()}
    unknown = reference.alignment.alphabet.symbols[-2]
    texts = {name: "".join(x if x.isalpha() else unknown for x in text) for name, text in texts.items() if text}
    if len(texts) < 2:
        raise PhylograftError("Fewer than two rows have residues here.", remedy="Select other columns.")
    if max(map(len, texts.values())) > _WIDEST + 2 * _FLANK:
        problem = "This region is too wide to step through."
        raise PhylograftError(problem, remedy=f"Select columns in which no row has over {_WIDEST} residues.")
    small = tree_edits.prune(tree, [leaf for leaf in tree.leaves.tolist() if tree.labels[leaf] not in texts])
    if (height := float(small.depth.max())) > 3:  # years, not substitutions
        small = replace(small, length=small.length * 0.3 / height)
    return Case(texts, small)
