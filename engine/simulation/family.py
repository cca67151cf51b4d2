"""A family whose history is known, and the insertions and deletions that a history implies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA, Alphabet
from phylograft.engine.core.codons import CODONS
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree

INSERTION = "insertion"
DELETION = "deletion"


class Indel(NamedTuple):
    node: int  # index of the node under the branch
    kind: str
    columns: tuple[int, ...]  # ascending; other lineages' columns may lie between them


def implied_indels(tree: Tree, columns: Sequence[np.ndarray]) -> tuple[Indel, ...]:
    """The runs of sites gained and lost along each branch, given the COLUMNS that each node has."""
    found = []
    for node, parent in enumerate(tree.parent[:-1].tolist()):
        either = np.union1d(columns[node], columns[parent])
        change = np.isin(either, columns[node]).astype(np.int8) - np.isin(either, columns[parent])
        starts = np.flatnonzero(np.diff(change, prepend=2))
        for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(either)]):
            if change[start]:
                found.append(
                    Indel(node, INSERTION if change[start] > 0 else DELETION, tuple(either[start:end].tolist()))
                )
    return tuple(found)


@dataclass(frozen=True, eq=False)
class Family:
    """Every node's sequence, and the column of each of its sites. In a family of codons a site is three letters."""

    tree: Tree
    alphabet: Alphabet
    codes: tuple[np.ndarray, ...]  # for each node, uint8 [site]
    columns: tuple[np.ndarray, ...]  # for each node, int32 [site], ascending
    width: int  # columns of the alignment with ancestors

    def sequence(self, node: int) -> bytes:
        return self.alphabet.decode(self.codes[node]).tobytes()

    def sequences(self) -> dict[str, bytes]:
        """The leaves, unaligned."""
        return {self.tree.names[leaf]: self.sequence(leaf) for leaf in self.tree.leaves.tolist()}

    def used_columns(self, nodes: Iterable[int]) -> np.ndarray:
        used = np.zeros(self.width, bool)
        for node in nodes:
            used[self.columns[node]] = True
        return np.flatnonzero(used)

    def rows(self, nodes: Sequence[int]) -> Alignment:
        """The true alignment of some nodes, without the columns that none of them has."""
        used = self.used_columns(nodes)
        position = np.zeros(self.width, np.int32)
        position[used] = np.arange(len(used))
        codes = np.full((len(nodes), len(used)), self.alphabet.gap, np.uint8)
        for row, node in enumerate(nodes):
            codes[row, position[self.columns[node]]] = self.codes[node]
        names = tuple(self.tree.names[node] for node in nodes)
        return Alignment(names, self.alphabet.decode(codes), DNA if self.alphabet is CODONS else self.alphabet)

    def alignment(self, ancestors: bool = False) -> Alignment:
        """With ANCESTORS, row i is node i and the columns are those of `columns` and `indels`."""
        return self.rows(range(len(self.tree)) if ancestors else self.tree.leaves.tolist())

    def reference(self) -> Reference:
        return Reference.matching(self.alignment(), self.tree)

    @cached_property
    def indels(self) -> tuple[Indel, ...]:
        """The net events of each branch: two deletions that touch are one, and what came and went is not seen."""
        return implied_indels(self.tree, self.columns)
