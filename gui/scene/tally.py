"""The placed rows by branch and by column. Folding changes none of this, so it is worked out once, off the GUI
thread where that is possible."""

import numpy as np

from phylograft.engine.core.arrays import inverse
from phylograft.engine.core.tree import Tree
from phylograft.gui.scene.strips import Strips, look_up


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
        self.covered = self._covered()

    def _covered(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Node, first and last position of each stretch that a branch's queries cover without a break."""
        entries = self.entries
        base = self.node[entries] << 32
        start, reach = base + self.spans[0][entries], np.maximum.accumulate(base + self.spans[1][entries])
        firsts = np.flatnonzero(start > np.append(-2, reach[:-1]))
        lasts = np.append(firsts[1:], len(entries))[: len(firsts)] - 1
        return base[firsts] >> 32, (start - base)[firsts], (reach - base)[lasts]
