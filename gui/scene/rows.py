"""The rows on show, top to bottom, and where that puts each node of the tree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from phylograft.engine.core.placement import Contig
from phylograft.engine.core.run_table import spans
from phylograft.engine.core.tree import Tree
from phylograft.gui.scene.strips import look_up
from phylograft.gui.scene.tally import Tally

FEW_AT_A_BRANCH = 3  # so few queries are not folded unless the user asks
FEW_IN_ALL = 40


class Kind(IntEnum):
    """In the order in which they follow a node."""

    LEAF = 0
    CLADE = 1  # collapsed; shows its ancestor
    GROUP = 2  # the queries at a branch, as their contig or else their coverage
    CONTIG = 3  # a further contig at a branch
    QUERY = 4
    ANCESTOR = 5


@dataclass
class Folding:
    """What the user has opened and closed, by node identifier."""

    collapsed: set[int] = field(default_factory=set)
    all_ancestors: bool = False
    toggled_ancestors: set[int] = field(default_factory=set)  # these do the opposite of `all_ancestors`
    all_groups: bool | None = None  # None opens only small groups
    groups: dict[int, bool] = field(default_factory=dict)
    new_columns: bool | None = None  # whether they are folded; None folds them if they are many
    toggled_columns: set[int] = field(default_factory=set)


class Rows:
    """Arrays by row: `kind`, `node` (an index) and `item`, which is the reference's row for a leaf, the entry of
    `Placed` for a query, and the index of the contig (or -1) for a group or a contig."""

    def __init__(
        self,
        tree: Tree,
        row_of_node: np.ndarray,
        folding: Folding,
        tally: Tally,
        contigs: Sequence[Contig],
    ) -> None:
        size = len(tree)
        self.collapsed = _mask(tree, folding.collapsed) & ~tree.is_leaf
        tops = np.flatnonzero(self.collapsed)
        self.shown = np.cumsum(np.bincount(tree.first[tops], minlength=size) - self.collapsed) == 0  # [node]
        self.collapsed &= self.shown
        shown = np.flatnonzero(self.shown)
        self.stand_in = shown[np.searchsorted(shown, np.arange(size))]  # [node]: itself, or the clade that hides it

        self.entry_node, self.query_count = tally.node, tally.count  # [entry] and [node]
        self._entries, self._first_entry = tally.entries, tally.first

        usual = folding.all_groups
        few = (self.query_count <= FEW_AT_A_BRANCH) | (len(tally.entries) <= FEW_IN_ALL)
        self.is_open = few if usual is None else np.full(size, usual)  # [node]
        for node_id, opened in folding.groups.items():
            if tree.has_id(node_id):
                self.is_open[tree.index_of[node_id]] = opened
        self.is_open |= self.query_count == 1

        leaves = np.flatnonzero(self.shown & tree.is_leaf)
        clades = np.flatnonzero(self.collapsed)
        groups = np.flatnonzero(self.shown & (self.query_count > 1))
        main_contig, further, further_nodes = self._share_out(tree, contigs)
        opened_at = np.flatnonzero(self.shown & self.is_open)
        queries = self._entries[spans(self._first_entry[opened_at], self.query_count[opened_at])]
        wanted = _mask(tree, folding.toggled_ancestors) != folding.all_ancestors
        ancestors = np.flatnonzero(wanted & self.shown & ~tree.is_leaf & ~self.collapsed)

        nodes = (leaves, clades, groups, further_nodes, self.entry_node[queries], ancestors)
        items = (row_of_node[leaves], clades, main_contig[groups], further, queries, ancestors)
        kind = np.repeat(np.arange(len(Kind), dtype=np.uint8), [len(part) for part in nodes])
        # Nodes are in post-order, so rows sort by the node they follow. An ancestor follows its first child.
        follows = np.concatenate((*nodes[:-1], tree.first[ancestors - 1] - 1))
        keys = follows * len(Kind) + kind
        order = np.argsort(keys, kind="stable")
        self.kind, self.node, self.item = kind[order], np.concatenate(nodes)[order], np.concatenate(items)[order]

        self.of_node = self._index(size, self.node, Kind.LEAF, Kind.CLADE, Kind.ANCESTOR)
        self.of_group = self._index(size, self.node, Kind.GROUP)
        self.of_entry = self._index(len(tally.node), self.item, Kind.QUERY)
        self.of_contig = self._index(len(contigs), self.item, Kind.GROUP, Kind.CONTIG)

        # The rows of each node's clade, and the end of the rows grafted on the branch above it.
        keys = keys[order]
        self.top = np.searchsorted(keys, tree.first * len(Kind))
        self.bottom = np.searchsorted(keys, np.arange(size) * len(Kind) + Kind.GROUP)
        self.graft_end = np.searchsorted(keys, np.arange(size) * len(Kind) + Kind.ANCESTOR)
        self.y = self._heights(tree)  # [node], in rows

    def __len__(self) -> int:
        return len(self.kind)

    def entries_at(self, node: int) -> np.ndarray:
        """The entries whose target is this branch."""
        return self._entries[self._first_entry[node] :][: self.query_count[node]]

    def _share_out(self, tree: Tree, contigs: Sequence[Contig]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A group's row shows the largest contig at its branch. A contig of one query would only repeat it."""
        main = np.full(len(tree), -1)
        further = []
        nodes = look_up(tree.index_of, np.array([contig.node for contig in contigs], np.int64))
        for index in sorted(range(len(contigs)), key=lambda index: -len(contigs[index].queries)):
            node = nodes[index]
            if node < 0 or not self.shown[node] or len(contigs[index].queries) < 2:
                continue
            if main[node] < 0 and self.query_count[node] > 1:
                main[node] = index
            else:
                further.append(index)
        return main, np.array(further, np.int64), nodes[further]

    def _index(self, size: int, keys: np.ndarray, *kinds: Kind) -> np.ndarray:
        rows = np.flatnonzero(np.isin(list(Kind), kinds).take(self.kind) & (keys >= 0))
        table = np.full(size, -1)
        table[keys[rows]] = rows
        return table

    def _heights(self, tree: Tree) -> np.ndarray:
        y, children = (self.of_node + 0.5).tolist(), tree.children
        for node in np.flatnonzero(self.shown & (self.of_node < 0)).tolist():
            y[node] = (y[children[node][0]] + y[children[node][-1]]) / 2
        return np.array(y)[self.stand_in]


def _mask(tree: Tree, node_ids: set[int]) -> np.ndarray:
    return np.isin(tree.ids, list(node_ids))
