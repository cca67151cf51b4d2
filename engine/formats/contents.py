"""What readers find in a file, before any of it is given a role."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from phylograft.engine.core.placement import Candidate
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.choices import SeveralFound
from phylograft.engine.formats.source import Source


@dataclass(eq=False)
class Sequences:
    """Parallel lists. The rows may or may not be aligned, and names may repeat."""

    names: list[str]
    rows: list[bytes]  # ASCII letters and gap signs
    descriptions: list[str] = field(default_factory=list)  # filled with "" if left out
    qualities: list[bytes] = field(default_factory=list)  # Phred scores, if the file has them
    title: str = ""
    alphabet: str = ""  # if the file declares one
    edges: list[tuple[tuple[int, int, float], ...]] = field(default_factory=list)  # of graphs; see `Query.edges`

    def __post_init__(self) -> None:
        self.descriptions = self.descriptions or [""] * len(self.names)

    @property
    def is_rectangular(self) -> bool:
        return len(set(map(len, self.rows))) == 1

    def some(self, rows: Sequence[int]) -> "Sequences":
        return replace(
            self,
            names=[self.names[row] for row in rows],
            rows=[self.rows[row] for row in rows],
            descriptions=[self.descriptions[row] for row in rows],
            qualities=[self.qualities[row] for row in rows] if self.qualities else [],
            edges=[self.edges[row] for row in rows] if self.edges else [],
        )

    def describe(self) -> str:
        size = f"{counted(len(self.names), 'row')} × {counted(max(map(len, self.rows)), 'column')}"
        return f"{self.title or listed(self.names, 2)}: {size}"


class GivenTree(NamedTuple):
    tree: Tree
    title: str = ""
    rooted: bool | None = None  # if the file says
    rows: Sequences | None = None  # the alignment that it belongs to, in a file that holds several

    def describe(self) -> str:
        labels = [self.tree.labels[leaf] for leaf in self.tree.leaves]
        total = float(np.nansum(self.tree.length[:-1]))
        lengths = f"total length {total:.4g}" if total else "no lengths"
        return f"{self.title or listed(labels, 2)}: {counted(len(labels), 'leaf', 'leaves')}, {lengths}"


class GivenPlacement(NamedTuple):
    """Another program's placement. Its candidates' nodes are indices in the file's tree."""

    name: str
    mass: float
    candidates: tuple[Candidate, ...]


@dataclass(eq=False)
class Contents:
    source: Source
    format: str  # for people: "FASTA"
    alignments: list[Sequences] = field(default_factory=list)
    trees: list[GivenTree] = field(default_factory=list)
    placements: list[GivenPlacement] | None = None  # for a jplace file
    _settled: set[str] = field(default_factory=set)  # the kinds that a pick has been used on

    def keep_one_entry(self, pick_alignment: int | None, pick_tree: int | None) -> None:
        """Where each tree belongs to one alignment, picking either picks the other."""
        if not any(tree.rows for tree in self.trees):
            return
        if self.format == "PhyloXML":
            self.trees = [self.tree(pick_tree)]
            self.alignments = [tree.rows for tree in self.trees if tree.rows]
            self._settled.add("tree")
        else:
            self.alignments = [self.alignment(pick_alignment)]
            self.trees = [tree for tree in self.trees if tree.rows is self.alignments[0]]
            self._settled.add("alignment")

    def alignment(self, pick: int | None) -> Sequences:
        if not self.alignments:
            problem = f"This {self.format} file holds {'a tree, but ' if self.trees else ''}no sequences."
            raise self.source.error(problem, "Check that the files are not swapped.")
        return self._one(self.alignments, "alignment", pick)

    def tree(self, pick: int | None) -> GivenTree:
        if not self.trees:
            problem = f"This {self.format} file holds {'sequences, but ' if self.alignments else ''}no tree."
            raise self.source.error(problem, "Check that the files are not swapped.")
        return self._one(self.trees, "tree", pick)

    def _one(self, items: "Sequence[_Item]", kind: str, pick: int | None) -> "_Item":
        if pick is None and len(items) > 1:
            raise SeveralFound(kind, [item.describe() for item in items], self.source.path)
        if pick is None or len(items) == 1 == pick or kind in self._settled:
            return items[0]
        if pick > len(items):
            problem = f"There is no {kind} {pick}: this file holds {counted(len(items), kind)}."
            raise self.source.error(problem, f"Give --pick-{kind} a number from 1 to {len(items)}.")
        self.source.note(f"Used {kind} {pick} of {len(items):,}.")
        return items[pick - 1]


_Item = TypeVar("_Item", Sequences, GivenTree)
