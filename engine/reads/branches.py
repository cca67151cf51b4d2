"""Which branches are really present, judged by the weights of all reads together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.run_table import spans
from phylograft.engine.core.tree import Tree

LEAST_WEIGHT = 1e-3  # of a branch that is not among a read's candidates
_STEPS = 40
_RENT = 0.5  # in reads: what a branch must earn to stay


@dataclass(frozen=True, eq=False)
class BranchWeights:
    """An entry for each candidate of each read, in order of read. Nodes are indices."""

    read: np.ndarray
    node: np.ndarray
    weight: np.ndarray
    target: np.ndarray  # [read]: the branch of its row
    is_held: np.ndarray  # [read]: a person chose that branch, so the read stays there
    nodes: int

    @classmethod
    def of(cls, placements: Sequence[Placement], tree: Tree) -> "BranchWeights":
        sizes = [len(one.candidates) for one in placements]
        read = np.repeat(np.arange(len(placements)), sizes)
        node = tree.index_of[[each.node for one in placements for each in one.candidates]].astype(np.int64)
        weight = np.maximum([each.weight for one in placements for each in one.candidates], LEAST_WEIGHT)
        target = tree.index_of[[one.rows[0].node for one in placements]].astype(np.int64)
        own = np.bincount(read, weight * (node == target[read]), len(placements))
        return cls(read, node, weight, target, own < 0.5 * weight[offsets(sizes)[:-1]], len(tree))

    @cached_property
    def _first(self) -> np.ndarray:
        return np.searchsorted(self.read, np.arange(len(self.target) + 1))

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        keys = self.read * self.nodes + self.node
        order = np.argsort(keys)
        return keys[order], self.weight[order]

    def log_weights(self, reads: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        (keys, weights), wanted = self._sorted, reads * self.nodes + nodes
        index = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.log(np.where(keys[index] == wanted, weights[index], LEAST_WEIGHT))

    def support(self, reads: np.ndarray) -> np.ndarray:
        """[node]: the log-likelihood that all these READS come from its branch, plus a constant for each read."""
        entries = spans(self._first[reads], self._first[reads + 1] - self._first[reads])
        return np.bincount(self.node[entries], np.log(self.weight[entries] / LEAST_WEIGHT), self.nodes)

    def pooled(self) -> np.ndarray:
        """Each read's branch, under a mixture of as few branches as will explain them all.

        Expectation-maximisation, in which every branch pays a rent, so that those with little of their own die out.
        """
        share, count = np.ones(self.nodes), len(self.target)
        for step in range(_STEPS):
            joint = self.weight * share[self.node]
            mass = np.bincount(self.node, joint / np.bincount(self.read, joint, count)[self.read], self.nodes)
            share = np.maximum(mass - _RENT * step / _STEPS, 1e-6)
        chosen = self.node[best_entries(self.read, self.weight * share[self.node])]
        return np.where(self.is_held, self.target, chosen)


def best_entries(group: np.ndarray, score: np.ndarray) -> np.ndarray:
    """For ascending GROUPs, the index of the first best SCORE in each."""
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    best = np.flatnonzero(score >= np.repeat(np.maximum.reduceat(score, starts), np.diff(starts, append=len(group))))
    return best[np.diff(group[best], prepend=-1) > 0]


class Neighbourhood:
    """Finds the clusters whose branches are nearest to a branch."""

    def __init__(self, tree: Tree, reach: int) -> None:
        self._children, self._parent, self._reach = tree.children, tree.parent.tolist(), reach
        self._rings: dict[int, list[list[int]]] = {}

    def nearest(self, node: int, clusters_at: dict[int, list[int]], enough: int) -> list[tuple[int, int]]:
        """Clusters, and how many branches away each is. Whole rings are taken, until there are ENOUGH."""
        found: list[tuple[int, int]] = []
        for steps, ring in enumerate(self._rings_of(node)):
            found += [(cluster, steps) for other in ring if other in clusters_at for cluster in clusters_at[other]]
            if len(found) >= enough:
                break
        return found

    def _rings_of(self, node: int) -> list[list[int]]:
        if node not in self._rings:
            rings, seen = [[node]], {node}
            for _ in range(self._reach):
                rings.append(sorted({other for one in rings[-1] for other in self._touching(one)} - seen))
                seen.update(rings[-1])
            self._rings[node] = rings
        return self._rings[node]

    def _touching(self, node: int) -> tuple[int, ...]:
        parent = self._parent[node]
        return self._children[node] if parent < 0 else (*self._children[node], parent, *self._children[parent])
