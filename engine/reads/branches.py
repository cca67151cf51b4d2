"""Which branches are really present, judged by the weights of all reads together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        keys = self.read * self.nodes + self.node
        order = np.argsort(keys)
        return keys[order], self.weight[order]

    def log_weights(self, reads: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        (keys, weights), wanted = self._sorted, reads * self.nodes + nodes
        index = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.log(np.where(keys[index] == wanted, weights[index], LEAST_WEIGHT))

    def support(self, label: np.ndarray) -> "Support":
        """For the clusters that LABEL gives each read; -1 is none."""
        known = label[self.read] >= 0
        return Support.of(label[self.read[known]], self.node[known], np.log(self.weight[known] / LEAST_WEIGHT))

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


class Support(NamedTuple):
    """The log-likelihood that all of a cluster's reads come from one branch, plus a constant for each read."""

    cluster: np.ndarray  # ascending, from 0, with none left out
    node: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, cluster: np.ndarray, node: np.ndarray, value: np.ndarray) -> "Support":
        keys, index = np.unique(cluster << 32 | node, return_inverse=True)
        return cls(keys >> 32, keys & 0xFFFFFFFF, np.bincount(index, value))

    @property
    def best(self) -> np.ndarray:
        """[cluster]: the entry of its likeliest branch."""
        return best_entries(self.cluster, self.value)

    def joint(self, pairs: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """What each of PAIRS of clusters loses, on a SCALE for each cluster, by sharing a branch. It is at most 0."""
        first, value = np.searchsorted(self.cluster, np.arange(len(scale) + 1)), self.value * scale[self.cluster]
        counts = np.diff(first)[pairs.ravel()]
        entries = spans(first[pairs.ravel()], counts)
        both = Support.of(np.repeat(np.arange(pairs.size) // 2, counts), self.node[entries], value[entries])
        return both.value[both.best] - value[self.best][pairs].sum(axis=1)


def touching_branches(tree: Tree) -> np.ndarray:
    """int64 [branch, 4]: its two children, its parent and its sister; -1 for none."""
    children = np.array([below or (-1, -1) for below in tree.children], np.int64)
    sister = np.where(tree.parent >= 0, children[tree.parent].sum(axis=1) - np.arange(len(tree)), -1)
    return np.column_stack((children, tree.parent, sister))
