"""Compares two trees by how their branches divide the leaves that both have."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.tree import Tree


class TreeChanges(NamedTuple):
    shared_leaves: int
    splits_lost: int
    splits_gained: int
    lengths_changed: int
    is_rerooted: bool

    @property
    def is_same(self) -> bool:
        return not any(self[1:])


class Splits:
    """For each node of two trees, a number that two branches share if they divide the shared leaves alike."""

    def __init__(self, old: Tree, new: Tree, renamed: Mapping[str, str]) -> None:
        old_names = [renamed.get(old.labels[leaf], old.labels[leaf]) for leaf in old.leaves]
        new_names = [new.labels[leaf] for leaf in new.leaves]
        shared = sorted(set(old_names) & set(new_names))
        keys = dict(zip(shared, np.random.default_rng(0).integers(1, 2**62, len(shared)).tolist()))
        self._trees, self._shared = (old, new), len(shared)
        self.old, self.new = (
            _splits(tree, [keys.get(name, 0) for name in names]) for tree, names in ((old, old_names), (new, new_names))
        )

    def changes(self) -> TreeChanges:
        before, after = map(_lengths, self._trees, (self.old, self.new))
        shared = before.keys() & after.keys()
        lengths = sum(not np.isclose(before[split], after[split], 1e-6, 1e-9) for split in shared)
        roots = set(map(_root_split, self._trees, (self.old, self.new)))
        return TreeChanges(self._shared, len(before) - len(shared), len(after) - len(shared), lengths, len(roots) > 1)


def _splits(tree: Tree, leaf_keys: list[int]) -> np.ndarray:
    """0 for a branch that has all the shared leaves on one side."""
    keys = np.zeros(len(tree) + 1, np.int64)
    keys[tree.leaves + 1] = leaf_keys
    running = np.bitwise_xor.accumulate(keys)
    clades = running[1:] ^ running[tree.first]
    return np.minimum(clades, clades ^ running[-1])


def _lengths(tree: Tree, splits: np.ndarray) -> dict[int, float]:
    kinds, kind = np.unique(splits, return_inverse=True)
    totals = np.bincount(kind, np.nan_to_num(tree.length))
    return {split: total for split, total in zip(kinds.tolist(), totals.tolist()) if split}


def _root_split(tree: Tree, splits: np.ndarray) -> int:
    """That of the highest branch that divides the shared leaves."""
    dividing = np.flatnonzero(splits)
    return int(splits[dividing[-1]]) if len(dividing) else 0
