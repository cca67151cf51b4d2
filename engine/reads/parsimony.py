"""The sequence on a branch by Fitch's parsimony, which breaks a contig's ties and bridges its holes."""

from weakref import WeakKeyDictionary

import numpy as np

from phylograft.engine.core.reference import Reference
from phylograft.engine.kernels.piles import fitch
from phylograft.engine.models.gaps import codes_with_missing

_REACH = 4  # branches; beyond, a clade is stood for by its nearest leaf
_JOIN = -1
_MOST_KEPT_BYTES = 50_000_000


class Parsimony:
    """Looks only at a branch's surroundings, so its cost does not grow with the tree."""

    def __init__(self, reference: Reference) -> None:
        alignment, self._tree = reference.alignment, reference.tree
        self._row_of_node, self._codes = reference.row_of_node.tolist(), codes_with_missing(alignment)
        self._size, self._gap = alignment.alphabet.size, alignment.alphabet.gap
        residues = alignment.alphabet.members[:-1] @ 2.0 ** np.arange(self._size)
        self._sets = np.r_[residues, 2**self._size, 2 ** (self._size + 1) - 1].astype(np.int32)  # gap; missing
        self._known: dict[int, np.ndarray] = {}
        self._nearest_leaf, distance = list(range(len(self._tree))), self._tree.length.tolist()
        for node, children in enumerate(self._tree.children):
            if children:
                child = min(children, key=distance.__getitem__)
                self._nearest_leaf[node], distance[node] = self._nearest_leaf[child], distance[node] + distance[child]

    def codes(self, node: int) -> np.ndarray:
        """uint8 [column], for a node's index. Where both are as good, the state under the branch wins."""
        if (known := self._known.get(node)) is not None:
            return known
        stack = np.empty((_REACH + 3, self._codes.shape[1]), np.int32)
        fitch(self._codes, self._sets, np.array(self._below(node, _REACH) + self._above(node, _REACH)), stack)
        below, above = stack[0], stack[1] if node != self._tree.root else stack[0]
        sets = np.where(below & above, below & above, below)
        lowest = np.bitwise_count((sets & -sets) - 1)
        codes = np.where((lowest < self._size) & (sets != self._sets[-1]), lowest, self._gap).astype(np.uint8)
        if len(self._known) * len(codes) > _MOST_KEPT_BYTES:
            self._known = {}
        self._known[node] = codes
        return codes

    def _below(self, node: int, reach: int) -> list[int]:
        """A program for `fitch`."""
        children = self._tree.children[node]
        if not children or not reach:
            return [self._row_of_node[self._nearest_leaf[node]]]
        return [*self._below(children[0], reach - 1), *self._below(children[-1], reach - 1), _JOIN]

    def _above(self, node: int, reach: int) -> list[int]:
        if node == self._tree.root or not reach:
            return []
        parent = int(self._tree.parent[node])
        sister, rest = sum(self._tree.children[parent]) - node, self._above(parent, reach - 1)
        return self._below(sister, reach - 1) + rest + [_JOIN] * bool(rest)


_KEPT: WeakKeyDictionary[Reference, Parsimony] = WeakKeyDictionary()


def parsimony_of(reference: Reference) -> Parsimony:
    """Contigs are drawn up again and again while a job runs, so this lives as long as its reference."""
    if (kept := _KEPT.get(reference)) is None:
        kept = _KEPT[reference] = Parsimony(reference)
    return kept
