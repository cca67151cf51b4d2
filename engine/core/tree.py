"""A rooted tree as a few read-only arrays. Nothing here recurses, so depth is no limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phylograft.engine.core.arrays import freeze_fields, inverse, read_only

NO_NODE = -1


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes are indexed in post-order: the root is last, and a clade is the range `first[node]` to `node`.

    A branch is known by the node under it. An index changes when the tree is edited; `ids` do not.
    """

    parent: np.ndarray  # int32 [node]; NO_NODE for the root
    length: np.ndarray  # float64 [node], of the branch above; NaN where a file gave none
    labels: tuple[str, ...]  # "" where there is none
    annotations: tuple[Mapping[str, str], ...]  # NHX fields
    ids: np.ndarray  # int32 [node]

    def __post_init__(self) -> None:
        freeze_fields(self, parent=np.int32, length=np.float64, ids=np.int32)

    @classmethod
    def from_parents(
        cls,
        parent: Sequence[int],
        length: Sequence[float],
        labels: Sequence[str],
        annotations: Sequence[Mapping[str, str]] | None = None,
        ids: Sequence[int] | None = None,
    ) -> "Tree":
        """From nodes in any order; sisters keep theirs. Without IDS, a node's identifier is its new index."""
        children: list[list[int]] = [[] for _ in range(len(parent) + 1)]  # the root lands in the last
        for node, above in enumerate(parent):
            children[above].append(node)
        order, stack = [], list(children[NO_NODE])
        while stack:
            order.append(stack.pop())
            stack.extend(children[order[-1]])
        if len(children[NO_NODE]) != 1 or len(order) != len(parent):
            raise ValueError("the parents do not form one tree")
        order.reverse()
        new_index = np.append(inverse(np.array(order)), NO_NODE)
        return cls(
            new_index[np.asarray(parent)[order]],
            np.asarray(length, float)[order],
            tuple(labels[node] for node in order),
            tuple(annotations[node] if annotations else {} for node in order),
            np.arange(len(order)) if ids is None else np.asarray(ids)[order],
        )

    def __len__(self) -> int:
        return len(self.parent)

    @property
    def root(self) -> int:
        return len(self) - 1

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        lists: list[list[int]] = [[] for _ in range(len(self))]
        for node, above in enumerate(self.parent[:-1].tolist()):
            lists[above].append(node)
        return tuple(map(tuple, lists))

    @cached_property
    def is_leaf(self) -> np.ndarray:
        return read_only(np.bincount(self.parent[:-1], minlength=len(self)) == 0)

    @cached_property
    def leaves(self) -> np.ndarray:
        """Leaf indices, from top to bottom."""
        return read_only(np.flatnonzero(self.is_leaf), np.int32)

    @cached_property
    def is_binary(self) -> bool:
        return all(len(below) in (0, 2) for below in self.children)

    @cached_property
    def first(self) -> np.ndarray:
        """The lowest index in each node's clade, which is its top leaf."""
        first = list(range(len(self)))
        for node, above in enumerate(self.parent[:-1].tolist()):
            first[above] = min(first[above], first[node])
        return read_only(first, np.int32)

    @cached_property
    def leaf_count(self) -> np.ndarray:
        running = np.cumsum(self.is_leaf)
        return read_only(running - running[self.first] + 1, np.int32)

    @cached_property
    def depth(self) -> np.ndarray:
        """Distance from the root; a missing length counts as 0."""
        depth, parent, length = [0.0] * len(self), self.parent.tolist(), np.nan_to_num(self.length).tolist()
        for node in range(len(self) - 2, -1, -1):
            depth[node] = depth[parent[node]] + length[node]
        return read_only(depth)

    @cached_property
    def index_of(self) -> np.ndarray:
        """The index of each identifier; NO_NODE for one that the tree has lost."""
        return inverse(self.ids)

    def has_id(self, node_id: int) -> bool:
        return 0 <= node_id < len(self.index_of) and self.index_of[node_id] != NO_NODE

    def contains(self, ancestor: int, node: int) -> bool:
        """Whether NODE is in ANCESTOR's clade; a node is in its own."""
        return bool(self.first[ancestor] <= node <= ancestor)

    def common_ancestor(self, *nodes: int) -> int:
        lowest, ancestor = min(nodes), max(nodes)
        while self.first[ancestor] > lowest:
            ancestor = int(self.parent[ancestor])
        return ancestor

    def distance(self, a: int, b: int) -> float:
        return float(self.depth[a] + self.depth[b] - 2 * self.depth[self.common_ancestor(a, b)])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each node: its own label where that is one, otherwise `node` and its identifier."""
        taken = {self.labels[leaf] for leaf in self.leaves}
        names = list(self.labels)
        for node in np.flatnonzero(~self.is_leaf).tolist():
            name = names[node]
            if not name.strip("0123456789./eE+- ") or name in taken:  # empty, or a support value
                name = f"node{self.ids[node]}"
            while name in taken:
                name += "_"
            taken.add(name)
            names[node] = name
        return tuple(names)

    def to_ete3(self) -> Any:
        """A copy as an `ete3.Tree`, for scripts. Annotations become features, and so does `node_id`."""
        import ete3  # takes a second

        nodes = [ete3.Tree(name=name) for name in self.names]
        for index, node in enumerate(nodes):
            node.add_features(**{**self.annotations[index], "node_id": int(self.ids[index])})
            node.dist = float(np.nan_to_num(self.length[index]))
            for child in self.children[index]:
                node.add_child(nodes[child])
        return nodes[-1]
