"""The placed rows by branch and by column. Folding changes none of this, so it is worked out once, off the GUI
thread where that is possible."""

from copy import copy

import numpy as np

from phylograft.engine.core.arrays import inverse
from phylograft.engine.core.tree import Tree
from phylograft.gui.scene.strips import Strips, look_up, with_replaced


class Tally:
    """Nodes are indices, and places along the alignment are positions."""

    def __init__(self, node_ids: np.ndarray, strips: Strips, tree: Tree, order: np.ndarray) -> None:
        self.tree, self.order = tree, order
        self.spans = strips.spans(inverse(order))  # [entry]: its first and its last position
        self.node = look_up(tree.index_of, node_ids).astype(np.int64)  # [entry]
        known = np.flatnonzero(self.node >= 0)
        self.entries = known[np.argsort((self.node[known] << 32) + self.spans[0][known])]  # by branch, left to right
        self.count = np.bincount(self.node[known], minlength=len(tree))  # [node]
        self.first = np.cumsum(self.count) - self.count  # [node]: where its entries begin
        self.covered = self._covered(self.entries)

    def replaced(self, entries: np.ndarray, strips: Strips) -> "Tally":
        """ENTRIES have new STRIPS but keep their order, so that a row does not jump away from under the mouse."""
        made, (first, last) = copy(self), strips.spans(inverse(self.order))
        made.spans = (with_replaced(self.spans[0], entries, first), with_replaced(self.spans[1], entries, last))
        others = ~np.isin(self.covered[0], self.node[entries])
        anew = made._covered(
            np.concatenate(
                [self.entries[self.first[node] :][: self.count[node]] for node in np.unique(self.node[entries])]
            )
        )
        parts = [np.concatenate((old[others], new)) for old, new in zip(self.covered, anew)]
        by_node = np.argsort(parts[0], kind="stable")
        made.covered = (parts[0][by_node], parts[1][by_node], parts[2][by_node])
        return made

    def _covered(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Node, first and last position of each stretch that a branch's queries cover without a break."""
        base = self.node[entries] << 32
        start, reach = base + self.spans[0][entries], np.maximum.accumulate(base + self.spans[1][entries])
        firsts = np.flatnonzero(start > np.append(-2, reach[:-1]))
        lasts = np.append(firsts[1:], len(entries))[: len(firsts)] - 1
        return base[firsts] >> 32, (start - base)[firsts], (reach - base)[lasts]
