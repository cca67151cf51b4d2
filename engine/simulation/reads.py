"""Takes leaves out of a family, and cuts them into reads whose true place is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import DNA, Alphabet, reverse_complement
from phylograft.engine.core.codons import CODONS
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.simulation.family import Family

DECOY = ""  # the source of a read that is related to nothing


class Read(NamedTuple):
    query: Query
    source: str
    start: int  # of the cut, in the source's letters
    reverse: bool  # the query is the cut's reverse complement


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A reference, and the truth about the leaves that were left out of it. Mappings are by the leaf's name."""

    reference: Reference
    sequences: Mapping[str, bytes]
    nodes: Mapping[str, int]  # identifier of the reference node on whose branch it belongs
    columns: Mapping[str, np.ndarray]  # each letter's column in the reference, or NO_COLUMN

    def true_columns(self, read: Read) -> np.ndarray:
        """Along the source's strand."""
        return self.columns[read.source][read.start : read.start + len(read.query.letters)]


def hold_out(family: Family, names: Sequence[str]) -> HeldOut:
    tree = family.tree
    gone = {name: tree.names.index(name) for name in names}
    heir = _heirs(tree, set(gone.values()))
    kept = [node for node in range(len(tree)) if heir[node] == node]
    index = {node: place for place, node in enumerate(kept)}
    above = {heir[child]: node for node in kept for child in tree.children[node]}
    smaller = Tree.from_parents(
        [index[above[node]] if node in above else NO_NODE for node in kept],
        [tree.depth[node] - tree.depth[above.get(node, node)] for node in kept],
        [tree.labels[node] for node in kept],
    )
    leaves = [node for node in kept if tree.is_leaf[node]]
    used = family.used_columns(leaves)
    letters = 3 if family.alphabet is CODONS else 1
    position = np.full((family.width, letters), NO_COLUMN, np.int32)
    position[used] = np.arange(len(used) * letters).reshape(-1, letters)

    def joins_at(node: int) -> int:
        while heir[node] == NO_NODE:
            node = int(tree.parent[node])
        return index[heir[node]]

    return HeldOut(
        Reference.matching(family.rows(leaves), smaller),
        {name: family.sequence(node) for name, node in gone.items()},
        {name: joins_at(node) for name, node in gone.items()},
        {name: position[family.columns[node]].ravel() for name, node in gone.items()},
    )


def _heirs(tree: Tree, gone: set[int]) -> list[int]:
    """The node that stands for each clade once some leaves are gone; NO_NODE if nothing is left of it."""
    heir: list[int] = []
    for node, children in enumerate(tree.children):
        left = [heir[child] for child in children if heir[child] != NO_NODE]
        if children:
            heir.append(node if len(left) > 1 else left[0] if left else NO_NODE)
        else:
            heir.append(NO_NODE if node in gone else node)
    return heir


def cut_reads(
    sequences: Mapping[str, bytes],
    count: int,
    length: int | tuple[int, int] = 100,
    seed: int = 0,
    *,
    noisy: bool = False,
    both_strands: bool = False,
    decoys: float = 0.0,
    alphabet: Alphabet = DNA,
) -> list[Read]:
    """COUNT reads, from each sequence in turn. LENGTH may be a range; DECOYS is the share that is shuffled.

    NOISY reads have qualities that fall along the read, and wrong letters as often as the qualities say.
    """
    rng = np.random.default_rng(seed)
    shortest, longest = (length, length) if isinstance(length, int) else length
    names, reads = list(sequences), []
    for number in range(count):
        source = names[number % len(names)]
        size = min(int(rng.integers(shortest, longest + 1)), len(sequences[source]))
        start = int(rng.integers(len(sequences[source]) - size + 1))
        letters, qualities = sequences[source][start : start + size], b""
        if rng.random() < decoys:
            source, letters = DECOY, rng.permutation(np.frombuffer(letters, np.uint8)).tobytes()
        reverse = both_strands and rng.random() < 0.5
        if reverse:
            letters = reverse_complement(letters, alphabet)
        if noisy:
            letters, qualities = sequenced(letters, alphabet, rng)
        reads.append(Read(Query(number, f"read{number + 1}", letters, qualities), source, start, reverse))
    return reads


def sequenced(letters: bytes, alphabet: Alphabet, rng: np.random.Generator) -> tuple[bytes, bytes]:
    qualities = rng.normal(36 - 18 * np.linspace(0, 1, len(letters)) ** 2, 5).round().clip(2, 41)
    wrong = rng.random(len(letters)) < 10 ** (-qualities / 10)
    codes = alphabet.encode(letters)
    codes[wrong] = (codes[wrong] + rng.integers(1, alphabet.size, wrong.sum())) % alphabet.size
    return alphabet.decode(codes).tobytes(), qualities.astype(np.uint8).tobytes()
