"""What a search finds. Positions are counted from 0, and a stop is one past the end."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from phylograft.engine.core.errors import Notice
from phylograft.engine.core.placement import Candidate
from phylograft.engine.core.runs import Runs
from phylograft.engine.search.settings import SearchSettings


class Locus(NamedTuple):
    """A hit against the reference genome's own row, as BLAST would describe it."""

    species: str
    contig: str  # as the database names it: "hg18.chr6"
    start: int
    stop: int
    length: int  # of the pairwise alignment, gaps included
    identical: int
    mismatches: int
    gap_openings: int

    @property
    def chromosome(self) -> str:
        return self.contig.removeprefix(f"{self.species}.")

    @property
    def region(self) -> str:
        """As genome browsers write it, counting from 1."""
        return f"{self.contig}:{self.start + 1}-{self.stop}"

    @property
    def identity(self) -> float:
        return self.identical / max(self.length, 1)


class Reading(NamedTuple):
    """How a protein reads in the sequence of one node."""

    node: int  # identifier; -1 if there is none
    bits: float
    frameshifts: int
    stops: int


class Hit(NamedTuple):
    query: str
    start: int  # on the query as it was given
    stop: int
    reverse: bool  # it matches the reference genome's minus strand
    locus: Locus
    bits: float
    evalue: float
    candidates: tuple[Candidate, ...]  # heaviest first
    entropy: float  # of the weights over all branches, in bits
    expected_distance: float
    clade: int
    ancestor: Reading | None = None  # for a protein, its best match among the ancestors
    living: Reading | None = None  # and among the leaves

    @property
    def node(self) -> int:
        return self.candidates[0].node

    @property
    def weight(self) -> float:
        return self.candidates[0].weight

    @property
    def ancestral_gain(self) -> float:
        """The bits by which an ancestor beats every living sequence; 0 for DNA."""
        return self.ancestor.bits - self.living.bits if self.ancestor and self.living else 0.0


class Trace(NamedTuple):
    """A hit's bases, and where they lie. A protein's are those of the node that matches it best."""

    letters: bytes  # along the reference genome's plus strand
    qualities: bytes
    runs: Runs  # by the database's columns
    identity: float  # as in `Placement`


class Excerpt(NamedTuple):
    """Where some columns of a project's reference were taken from."""

    column: int  # the identifier of the first
    width: int
    species: str  # whose coordinates these are
    contig: str
    start: int


@dataclass(frozen=True, eq=False)
class Search:
    """A finished, or stopped, search."""

    hits: tuple[Hit, ...]  # by query, and then the best first
    lengths: Mapping[str, int]  # of every query, in the order they came
    misses: Mapping[str, str]  # why each query without a hit has none
    settings: SearchSettings
    statistics: str = ""  # the database and its model, in words
    notices: tuple[Notice, ...] = ()
    traces: tuple[Trace, ...] = field(default=(), repr=False)  # one for each hit; a project has rows in their place
    rows: tuple[int, ...] = ()  # in a project, the identifier of each hit's query, or -1
    excerpts: tuple[Excerpt, ...] = ()  # in a project

    def is_fossil(self, hit: Hit) -> bool:
        return hit.ancestor is not None and hit.ancestor.node >= 0 and hit.ancestral_gain >= self.settings.fossil_bits

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each hit: the query's, the range in it, and a number if that range matches again."""
        seen: Counter[str] = Counter()
        names = []
        for hit in self.hits:
            seen[name := f"{hit.query}/{hit.start + 1}-{hit.stop}"] += 1
            names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
        return tuple(names)

    @property
    def has_proteins(self) -> bool:
        return any(hit.living for hit in self.hits)

    @property
    def fossils(self) -> tuple[Hit, ...]:
        return tuple(filter(self.is_fossil, self.hits))
