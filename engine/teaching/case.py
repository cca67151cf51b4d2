"""A family small enough to see whole, and the changes that a student can make to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from phylograft.engine.core import tree_edits
from phylograft.engine.core.alphabet import GAP_LETTERS, Alphabet, detect_alphabet
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.core.wording import listed, quoted
from phylograft.engine.formats.names import repeated
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.formats.reading import read_source
from phylograft.engine.formats.source import source_from_bytes
from phylograft.engine.models.substitution import SubstitutionModel, empirical_model, nucleotide_model
from phylograft.engine.progressive.job import align

MOST_LEAVES = 10
MOST_RESIDUES = 120
SHORTEST_BRANCH, LONGEST_BRANCH = 0.01, 1.5
USUAL_BRANCH = 0.1
RATE_RANGES = {"indel_rate": (0.001, 0.5), "gap_extension": (0.1, 0.95), "skip_weight": (0.01, 1.0)}
SHORTEST_READ = 8


@dataclass(frozen=True)
class Fragment:
    """A read: a stretch of a sequence that the tree lacks."""

    source: str
    start: int
    length: int

    @property
    def letters(self) -> str:
        return self.source[self.start : self.start + self.length]

    def cut(self, start: int, length: int) -> "Fragment":
        """As near to this as the source allows."""
        length = min(max(length, SHORTEST_READ), len(self.source))
        return Fragment(self.source, min(max(start, 0), len(self.source) - length), length)


@dataclass(frozen=True, eq=False)
class Case:
    """Nodes are indices of `tree`, which is binary and has a leaf for each sequence."""

    sequences: Mapping[str, str]
    tree: Tree
    indel_rate: float = 0.05
    gap_extension: float = 0.7
    skip_weight: float = 0.9
    read: Fragment | None = None

    def __post_init__(self) -> None:
        leaves = [self.tree.labels[leaf] for leaf in self.tree.leaves]
        _check_size(len(leaves))
        if sorted(leaves) != sorted(self.sequences):
            odd = sorted(set(leaves) ^ set(self.sequences)) or [name for name in leaves if leaves.count(name) > 1]
            problem = f"The tree's leaves and the sequences do not match one to one: {listed(odd)}."
            raise PhylograftError(problem, remedy="Give each leaf one sequence, under the same name.")
        for name, (least, most) in RATE_RANGES.items():
            if not least <= getattr(self, name) <= most:
                problem = f"The {name.replace('_', ' ')} cannot be {getattr(self, name):g}."
                raise PhylograftError(problem, remedy=f"Use {least:g} to {most:g}.")
        object.__setattr__(self, "sequences", {name: clean_letters(self.sequences[name], name) for name in leaves})
        tree = tree_edits.make_binary(self.tree)
        lengths = np.clip(np.nan_to_num(tree.length[:-1], nan=USUAL_BRANCH), SHORTEST_BRANCH, LONGEST_BRANCH)
        object.__setattr__(self, "tree", replace(tree, length=np.append(lengths, 0)))

    @classmethod
    def of(cls, newick: str, **sequences: str) -> "Case":
        return cls(sequences, parse_newick(newick))

    @classmethod
    def from_text(cls, fasta: str, newick: str) -> "Case":
        """Without NEWICK, the tree is built."""
        given = read_source(source_from_bytes(fasta.encode(errors="replace"), "The sequences")).alignment(None)
        if twice := repeated(given.names):
            raise PhylograftError(f"Several sequences are called {listed(twice)}.", remedy="Give each its own name.")
        sequences = {name: clean_letters(row.decode(), name) for name, row in zip(given.names, given.rows)}
        _check_size(len(sequences))
        rows = {name: letters.encode() for name, letters in sequences.items()}
        return cls(sequences, parse_newick(newick) if newick.strip() else finish(align(rows)).reference.tree)

    @cached_property
    def alphabet(self) -> Alphabet:
        return detect_alphabet(letters.encode() for letters in self.sequences.values())

    @cached_property
    def model(self) -> SubstitutionModel:
        """Fixed, as so few residues could not fit one."""
        return nucleotide_model("hky", [2.0], np.ones(4)) if self.alphabet.is_nucleotide else empirical_model("wag")

    @cached_property
    def names(self) -> tuple[str, ...]:
        """For each node. Ancestors are X, Y, Z and so on, in the order in which they are made."""
        letters = (letter for letter in "XYZWVUTSRQPONMLKJIH" if letter not in self.sequences)
        names = [label if leaf else next(letters) for label, leaf in zip(self.tree.labels, self.tree.is_leaf)]
        return (*names[:-1], "Root" if "Root" not in self.sequences else names[-1])

    def leaves_under(self, node: int) -> list[str]:
        return [self.names[each] for each in range(self.tree.first[node], node + 1) if self.tree.is_leaf[each]]

    def describe(self, node: int) -> str:
        """ "Human", or "X (Human + Chimp)"."""
        if self.tree.is_leaf[node] or node == self.tree.root:
            return self.names[node]
        leaves = self.leaves_under(node)
        return f"{self.names[node]} ({' + '.join(leaves if len(leaves) < 4 else [leaves[0], '…', leaves[-1]])})"

    def node(self, name: str) -> int:
        """From a node's name, or from leaves' names joined by +, for their last common ancestor."""
        parts = [name] if name in self.names else [part.strip() for part in name.split("+")]
        if unknown := [part for part in parts if part not in self.names]:
            raise PhylograftError(f"The tree has no {listed(unknown)}.", remedy=f"It has {listed(self.names, 20)}.")
        return self.tree.common_ancestor(*map(self.names.index, parts))

    def sister(self, node: int) -> int:
        return sum(self.tree.children[self.tree.parent[node]]) - node

    def with_sequence(self, name: str, letters: str) -> "Case":
        return replace(self, sequences={**self.sequences, name: letters})

    def with_length(self, node: int, length: float) -> "Case":
        lengths = self.tree.length.copy()
        lengths[node] = round(length, 2)
        return replace(self, tree=replace(self.tree, length=lengths))

    def swapped(self, first: int, second: int) -> "Case":
        """Two clades change places; the branches stay where they were."""
        tree = self.tree
        if tree.contains(first, second) or tree.contains(second, first):
            problem = f"{self.names[first]} and {self.names[second]} cannot change places, as one holds the other."
            raise PhylograftError(problem, remedy="Pick two that lie on different branches.")
        order = np.arange(len(tree) + 1)  # the last entry is for the root's parent
        order[[first, second, -1]] = second, first, NO_NODE
        labels = [tree.labels[node] for node in order[:-1]]
        return replace(self, tree=Tree.from_parents(order[tree.parent].tolist(), tree.length.tolist(), labels))

    def rooted_above(self, node: int) -> "Case":
        if node == self.tree.root or self.tree.parent[node] == self.tree.root:
            raise PhylograftError("The root is on that branch already.", remedy="Pick a branch further from it.")
        return replace(self, tree=tree_edits.reroot(self.tree, node))

    def with_outgroup(self, name: str = "", letters: str = "") -> "Case":
        """Unless given LETTERS, it starts as a copy of the lowest leaf."""
        numbered = (f"Outgroup{number if number > 1 else ''}" for number in count(1))
        name = name or next(each for each in numbered if each not in self.sequences)
        tree, root = self.tree, len(self.tree) + 1
        lengths = [*tree.length[:-1], USUAL_BRANCH, USUAL_BRANCH + tree.depth[tree.leaves].mean(), 0]
        larger = Tree.from_parents([*tree.parent[:-1], root, root, NO_NODE], lengths, [*tree.labels, name, ""])
        letters = letters or self.sequences[tree.labels[tree.leaves[-1]]]
        return replace(self, sequences={**self.sequences, name: letters}, tree=larger)

    def without(self, node: int) -> "Case":
        gone = self.leaves_under(node)
        if len(self.sequences) - len(gone) < 2:
            raise PhylograftError("An alignment needs two sequences.", remedy="Add an outgroup before you remove more.")
        kept = {name: letters for name, letters in self.sequences.items() if name not in gone}
        return replace(self, sequences=kept, tree=tree_edits.prune(self.tree, [node]))


def _check_size(count: int) -> None:
    if not 2 <= count <= MOST_LEAVES:
        problem = f"A family to learn from has 2 to {MOST_LEAVES} sequences, not {count:,}."
        raise PhylograftError(problem, remedy="Add one." if count < 2 else "Use fewer.")


def clean_letters(text: str, name: str) -> str:
    """In upper case, without blanks or gaps."""
    letters = "".join(text.split()).translate(dict.fromkeys(GAP_LETTERS)).upper()
    if odd := [letter for letter in letters if not "A" <= letter <= "Z"]:
        raise PhylograftError(f"{quoted(name)} has {quoted(odd[0])}, which is no residue.", remedy="Use only letters.")
    if not 0 < len(letters) <= MOST_RESIDUES:
        problem = f"{quoted(name)} has {len(letters):,} residues."
        raise PhylograftError(problem, remedy=f"A sequence to learn from has 1 to {MOST_RESIDUES}.")
    return letters
