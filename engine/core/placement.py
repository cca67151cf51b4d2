"""What an extension finds. Nodes and columns are given by their stable identifiers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import Alphabet, reverse_complement
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import Runs

# Flags of a placement.
WEAK = "weak"  # probably related, but not beyond doubt
CHIMERA = "chimera"  # its halves belong to distant branches
TIED = "tied"  # several branches are equally good
FRAMESHIFT = "frameshift"
STOP = "stop"  # a stop codon inside a coding query


class Candidate(NamedTuple):
    """A branch that a query may belong on. Lengths are in the units of the reference's tree."""

    node: int  # the node under the branch
    weight: float
    log_likelihood: float  # natural logarithm of the odds against an unrelated sequence
    distal_length: float  # from the node up to the point of attachment
    pendant_length: float


class Row(NamedTuple):
    """A query as a row of the extended alignment. Residues are counted along the strand that was aligned."""

    node: int  # its target: it is aligned to this branch's graph, and grafted there
    runs: Runs
    confidence: bytes  # for each residue, the probability that it is where it belongs, as 0 to 255


class Translation(NamedTuple):
    """A DNA query as the protein that was aligned. Bases are counted along the coding strand."""

    letters: str
    frames: tuple[tuple[int, int], ...]  # first base and number of codons of each stretch between frameshifts


class Placement(NamedTuple):
    query: int
    rows: tuple[Row, ...]  # one, or with `ties="all"` one for each tied branch
    reverse: bool  # the rows hold the reverse complement
    candidates: tuple[Candidate, ...]  # heaviest first
    entropy: float  # of the weights over all branches, in bits
    expected_distance: float  # along the tree, between two draws from the candidates
    clade: int  # the smallest clade that holds 95% of the weight
    identity: float  # share of aligned residues that are the target's likeliest
    score: float  # odds against an unrelated sequence, in bits
    flags: tuple[str, ...] = ()
    translation: Translation | None = None  # if set, the rows hold its letters, not the query's

    @property
    def row(self) -> Row:
        return self.rows[0]

    @property
    def is_scored(self) -> bool:
        """Another program's placement has no identity and no score."""
        return bool(self.score or self.identity)

    def letters(self, query: Query, alphabet: Alphabet) -> bytes:
        """What the rows hold, given the reference's ALPHABET."""
        if self.translation:
            return self.translation.letters.encode()
        return reverse_complement(query.letters, alphabet) if self.reverse else query.letters

    def size(self, query: Query) -> int:
        """How many letters the rows hold."""
        return len(self.translation.letters if self.translation else query.letters)


class Rejection(NamedTuple):
    query: int
    reason: str


Outcome = Placement | Rejection


@dataclass(frozen=True, slots=True)
class Contig:
    """The consensus of one cluster of reads."""

    name: str
    node: int
    queries: tuple[int, ...]
    letters: bytes  # upper case where reads cover it
    runs: Runs
    coverage: tuple[int, ...]  # reads that hold each letter's site; 0 where a stretch is bridged
    mixed: tuple[
        tuple[int, str, float], ...
    ] = ()  # where reads disagree: the letter's index, its rival, that one's share


@dataclass(frozen=True, slots=True)
class ExtensionBatch:
    """News from a running extension. Rows use only the reference's columns until the job ends."""

    outcomes: tuple[Outcome, ...] = ()
    contigs: tuple[Contig, ...] | None = None  # all contigs so far; None if they have not been drawn up again


@dataclass(frozen=True, eq=False)
class Extension:
    """A finished, or stopped, extension."""

    outcomes: Mapping[int, Outcome]  # by query; after a stop, queries that were not reached have none
    column_order: np.ndarray  # int32: identifiers of the reference's columns and the new ones, left to right
    contigs: tuple[Contig, ...] = ()
    model: str = ""  # the fitted model, in words
    notices: tuple[Notice, ...] = ()
