"""Where a point on the working tree lies on the tree that the user gave."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree

# The branches that divide the leaves in one way, end to end: each as its node, and whether the walk runs up it.
_Chain = list[tuple[int, bool]]


class BranchMap:
    """Matches the branches of two trees by how they divide the leaves that both have.

    It therefore holds through any rooting, pruning, resolving and refitting, and needs no record of them.
    Leaves are matched by identifier; nodes, in and out, are indices.
    """

    def __init__(self, source: Tree, target: Tree) -> None:
        self.source, self._target = source, target
        self._source_length = _usable(source.length)

    @cached_property
    def _pairs(self) -> list[tuple[_Chain, _Chain]]:
        shared = np.intersect1d(self.source.ids[self.source.leaves], self._target.ids[self._target.leaves])
        ours, theirs = _chains(self.source, shared), _chains(self._target, shared)
        return [(chain, theirs[split]) for split, chain in ours.items() if split in theirs]

    @classmethod
    def to_given(cls, reference: Reference) -> "BranchMap":
        return cls(reference.tree, reference.given_tree or reference.tree)

    @cached_property
    def target(self) -> Tree:
        """The target tree, with the source's lengths where it has none of its own (or 0 for all of them)."""
        length = self._target.length.copy()
        if not np.any(length[:-1] > 0):
            length[:-1] = np.nan
        if self.source is self._target or not np.isnan(length[:-1]).any():
            return self._target
        for ours, theirs in self._pairs:
            nodes = np.array([node for node, _ in theirs])
            missing = nodes[np.isnan(length[nodes])]
            spare = sum(self._source_length[node] for node, _ in ours) - np.nansum(length[nodes])
            length[missing] = max(spare, 0) / max(len(missing), 1)
        length[:-1] = np.nan_to_num(length[:-1])
        return replace(self._target, length=length)

    def locate(self, nodes: ArrayLike, distal_lengths: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """For points DISTAL_LENGTHS above the source's NODES: the target's nodes, and the distances above them."""
        nodes = np.atleast_1d(np.asarray(nodes, np.int64))
        distal = np.clip(np.asarray(distal_lengths, float), 0, self._source_length[nodes])
        if self.source is self._target:
            return nodes, np.where(nodes == self.source.root, 0.0, distal)
        steps, upwards, lengths, first, last, start, slope = self._tables
        step, left = first[nodes], start[nodes] + slope[nodes] * distal
        walking = np.arange(len(nodes))
        while len(
            walking := walking[(left[walking] > lengths[step[walking]]) & (step[walking] < last[nodes[walking]])]
        ):
            left[walking] -= lengths[step[walking]]
            step[walking] += 1
        return steps[step], np.clip(np.where(upwards[step], left, lengths[step] - left), 0, lengths[step])

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        """The target's chains laid end to end; and for each source node, its chain and its line along that chain."""
        source, source_length = self.source, self._source_length.tolist()
        target_length = _usable(self.target.length).tolist()
        walk: _Chain = [(self._target.root, True)]
        lines = [(0, 0, 0.0, 0.0)] * len(source)  # first step, last step, start and slope
        for ours, theirs in self._pairs:
            whole = sum(source_length[node] for node, _ in ours)
            scale = sum(target_length[node] for node, _ in theirs) / whole if whole else 0.0
            if not ours[0][1] and not theirs[0][1]:  # walk upwards where possible: an unchanged branch stays exact
                ours, theirs = ([(node, not up) for node, up in reversed(chain)] for chain in (ours, theirs))
            walked = 0.0
            for node, up in ours:
                start = walked if up else walked + source_length[node]
                lines[node] = (len(walk), len(walk) + len(theirs) - 1, start * scale, scale if up else -scale)
                walked += source_length[node]
            walk += theirs
        # The root, and a branch that splits a polytomy, are where their children's branches end.
        for node in np.flatnonzero(~source.is_leaf).tolist():
            if not lines[node][0] and not (node == source.root and source.ids[-1] == self._target.ids[-1]):
                child = max(source.children[node], key=lambda child: bool(lines[child][0]))
                first, last, start, slope = lines[child]
                lines[node] = (first, last, start + slope * source_length[child], 0.0)
        steps, upwards = map(np.array, zip(*walk))
        return steps, upwards, np.array(target_length)[steps], *map(np.array, zip(*lines))


def _usable(lengths: np.ndarray) -> np.ndarray:
    return np.maximum(np.nan_to_num(lengths), 0)


def _chains(tree: Tree, shared: np.ndarray) -> dict[int, _Chain]:
    """By a hash of the split. Chains of one split run the same way in any tree."""
    keys = np.zeros(len(tree) + 1, np.uint64)
    keys[tree.index_of[shared] + 1] = np.random.default_rng(0).integers(1, 2**63, len(shared), np.uint64)
    running = np.bitwise_xor.accumulate(keys)
    everything = int(running[-1])
    up: dict[int, _Chain] = {}
    down: dict[int, _Chain] = {}
    for node, clade in enumerate((running[1:] ^ running[tree.first]).tolist()):
        if clade not in (0, everything):
            upwards = clade < clade ^ everything
            (up if upwards else down).setdefault(min(clade, clade ^ everything), []).append((node, upwards))
    return {split: up.get(split, []) + down.get(split, [])[::-1] for split in up.keys() | down.keys()}
