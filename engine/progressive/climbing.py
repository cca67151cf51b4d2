"""One pass up a guide tree: aligns the two children of every node, and reads the columns off on the way back down."""

from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from phylograft.engine.core.jobs import Stopped, in_threads
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.graph_pairs import BOTH, LEFT, RIGHT, SKIPPED
from phylograft.engine.progressive.aligner import Aligner, Path
from phylograft.engine.progressive.clade import Clade

_SITES_IN_HAND = 100_000  # nodes are aligned side by side until their leaves hold about this many
_LONGEST_GAP = 30  # longer ones are missing exons or domains more often than ordinary events


def climb(aligner: Aligner, tree: Tree, codes: Mapping[int, np.ndarray]) -> Iterator[tuple[int, Path]]:
    """Each ancestor's path, children first. CODES are by leaf; lengths are in substitutions per site."""
    clades: dict[int, Clade] = {}  # only those whose parent is still to be made

    def join(node: int) -> Path:
        left, right = (
            aligner.leaf(codes[child]) if tree.is_leaf[child] else clades.pop(child) for child in tree.children[node]
        )
        left_length, right_length = tree.length[list(tree.children[node])].tolist()
        path = aligner.align(left, right, left_length, right_length)
        if node != tree.root:
            clades[node] = aligner.merge(left, right, path.moves, left_length, right_length)
        return path

    for wave in _waves(tree, max(1, _SITES_IN_HAND // max(1, *map(len, codes.values())))):
        paths = in_threads(join, wave, aligner.threads, aligner.stop) if len(wave) > 1 else map(join, wave)
        for node, path in zip(wave, paths):
            if aligner.stop and aligner.stop.is_set():
                raise Stopped
            yield node, path
        if aligner.stop and aligner.stop.is_set():
            raise Stopped


def _waves(tree: Tree, at_once: int) -> Iterator[list[int]]:
    """Ancestors that do not wait for one another, from stretches of the post-order so that few graphs are alive."""
    height = [0] * len(tree)
    ancestors = np.flatnonzero(~tree.is_leaf).tolist()
    for node in ancestors:
        height[node] = 1 + max(height[child] for child in tree.children[node])
    for start in range(0, len(ancestors), at_once):
        stretch = sorted(ancestors[start : start + at_once], key=height.__getitem__)
        yield from (list(wave) for _, wave in groupby(stretch, height.__getitem__))


def columns_of_nodes(tree: Tree, paths: Mapping[int, Path]) -> Iterator[tuple[int, np.ndarray]]:
    """For each node from the root down, the alignment's column of each of its sites."""
    waiting = {tree.root: np.arange(len(paths[tree.root].moves), dtype=np.int32)}
    for node in range(tree.root, -1, -1):
        columns = waiting.pop(node)
        yield node, columns
        for child, side in zip(tree.children[node], (LEFT, RIGHT)):
            waiting[child] = columns[(paths[node].moves & side) > 0]


def observed_gaps(tree: Tree, paths: Mapping[int, Path]) -> tuple[float, float]:
    """The indel rate and the gap extension that the paths show, away from the ends."""
    gaps, sites, chances = 2.0, 6.0, 30.0  # a little of the usual, for families that show few
    for node, path in paths.items():
        taken = path.moves[path.moves < SKIPPED]
        matches = np.flatnonzero(taken == BOTH)
        lengths = np.diff(matches) - 1
        gaps += np.count_nonzero(lengths)
        sites += np.minimum(lengths, _LONGEST_GAP).sum()
        chances += 2 * len(matches) * tree.length[list(tree.children[node])].sum()
    return float(np.clip(gaps / chances, 0.002, 0.3)), float(np.clip(1 - gaps / sites, 0.4, 0.9))
