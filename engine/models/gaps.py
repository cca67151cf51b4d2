"""Why each gap of a reference is there, by parsimony: a column is born once, in the last common ancestor of the
rows that have it."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import NO_NODE

RESIDUE, DELETED, INSERTED_ELSEWHERE, MISSING = range(4)

_UNKNOWN_RUN = 3  # this many N or X in a row stand for a stretch that was not read, not for as many residues


def codes_with_missing(alignment: Alignment, width: int | None = None) -> np.ndarray:
    """The alignment's codes, padded to WIDTH, with the gap's code plus one wherever a row was not sequenced.

    That is before its first residue, after its last, and in runs of N or X with the gaps in and around them.
    """
    gap, unknown = alignment.alphabet.gap, alignment.alphabet.unknown
    codes = np.full((len(alignment), width or alignment.width), gap + 1, np.uint8)
    for row, source in enumerate(alignment.codes):
        text = source.tobytes()
        start, stop = len(text) - len(text.lstrip(bytes([gap]))), len(text.rstrip(bytes([gap])))
        codes[row, start:stop] = source[start:stop]
        if text.count(unknown) >= _UNKNOWN_RUN:
            known = np.r_[-1, np.flatnonzero(source < unknown), len(source)]
            unknowns_between = np.diff(np.searchsorted(np.flatnonzero(source == unknown), known))
            for run in np.flatnonzero(unknowns_between >= _UNKNOWN_RUN):
                codes[row, known[run] + 1 : known[run + 1]] = gap + 1
    return codes


class GapCalls:
    """Cheap to make and to ask: it keeps three bits for each node and column."""

    def __init__(self, reference: Reference, codes: np.ndarray | None = None) -> None:
        """CODES are those of `codes_with_missing`, if the caller has them already."""
        self.tree = tree = reference.tree
        self.width = reference.alignment.width
        gap = reference.alignment.alphabet.gap
        codes = codes_with_missing(reference.alignment) if codes is None else codes
        # For each node, bits that say whether any leaf under it has a residue, and whether any was sequenced.
        self._held = np.empty((len(tree), (codes.shape[1] + 7) // 8), np.uint8)
        self._read = np.empty_like(self._held)
        for node, children in enumerate(tree.children):
            if children:
                np.bitwise_or(self._held[children[0]], self._held[children[1]], out=self._held[node])
                np.bitwise_or(self._read[children[0]], self._read[children[1]], out=self._read[node])
            else:
                row = codes[reference.row_of_node[node]]
                self._held[node], self._read[node] = np.packbits(row < gap), np.packbits(row <= gap)

    @cached_property
    def _reached(self) -> np.ndarray:
        """Bits: whether the column was born at the node or above it."""
        reached = np.empty_like(self._held)
        above = self.tree.parent.tolist()
        for node in range(self.tree.root, -1, -1):
            children = self.tree.children[node]
            born = self._held[children[0]] & self._held[children[1]] if children else self._held[node]
            reached[node] = born if above[node] == NO_NODE else born | reached[above[node]]
        return reached

    @cached_property
    def origin(self) -> np.ndarray:
        """int32 [column]: the index of the node where it was born; NO_NODE if no row has a residue in it."""
        born = self._reached.copy()
        born[:-1] &= ~self._reached[self.tree.parent[:-1]]
        nodes, places = np.nonzero(born)
        entries, bits = np.nonzero(np.unpackbits(born[nodes, places][:, None], axis=1))
        origin = np.full(born.shape[1] * 8, NO_NODE, np.int32)
        origin[places[entries] * 8 + bits] = nodes[entries]
        return origin[: self.width]

    def kinds(self, nodes: ArrayLike, columns: ArrayLike) -> np.ndarray:
        """uint8 [node, column]: RESIDUE, DELETED, INSERTED_ELSEWHERE or MISSING, for node and column indices."""
        nodes, columns = np.asarray(nodes, np.intp), np.asarray(columns, np.intp)
        places, masks = columns >> 3, (128 >> (columns & 7)).astype(np.uint8)
        held, read, reached = (
            (bits[nodes].take(places, axis=1) & masks) > 0 for bits in (self._held, self._read, self._reached)
        )
        kinds = np.uint8(INSERTED_ELSEWHERE) - reached.view(np.uint8) - (reached & held).view(np.uint8)
        kinds[~read] = MISSING
        return kinds

    def present(self, node: int) -> np.ndarray:
        """bool [column]: whether the node has it."""
        return np.unpackbits(self._held[node] & self._reached[node], count=self.width).view(bool)

    def event_lengths(self, nodes: ArrayLike) -> np.ndarray:
        """The length of each insertion and deletion on the branches above NODES."""
        lengths = [np.empty(0, np.intp)]
        for node in np.asarray(nodes).tolist():
            lower, upper = self.present(node), self.present(self.tree.parent[node])
            either = np.flatnonzero((lower | upper) & np.unpackbits(self._read[node], count=self.width).view(bool))
            change = lower[either].view(np.int8) - upper[either].view(np.int8)
            starts = np.flatnonzero(np.diff(change, prepend=2))
            lengths.append(np.diff(starts, append=len(change))[change[starts] != 0])
        return np.concatenate(lengths)
