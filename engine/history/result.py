"""A reconstructed history. Nodes and columns are indices, and a branch is known by the node under it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.arrays import freeze_fields, read_only
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.graph import Graph
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.history.transducer import DELETE, INSERT, IndelRates
from phylograft.engine.models.gaps import DELETED, INSERTED_ELSEWHERE, MISSING, RESIDUE
from phylograft.engine.models.substitution import SubstitutionModel

if TYPE_CHECKING:
    from phylograft.engine.models.ancestry import Ancestry

KIND_NAMES = {INSERT: "insertion", DELETE: "deletion"}
RIVAL_EVENTS = 4
EVENT_KEY = ("first", "last", "node", "kind", "length")

# `probability` is that of just these residues on this branch; `nearby` also counts the same event a few columns off.
# `sampled` is the share of the sampled histories that have it, from which both come: see `allowance`.
# `rivals` are the events that most often take its place, each as an EVENT_KEY, and then rows of -1.
EVENT = np.dtype(
    [
        *((name, np.int32) for name in EVENT_KEY),
        ("probability", np.float64),
        ("nearby", np.float64),
        ("sampled", np.float64),
        ("rival_probability", np.float64),
        ("rivals", np.int32, (RIVAL_EVENTS, len(EVENT_KEY))),
    ]
)
# The `share` of the sampled histories in which `node` has none of the columns from `first` to `last`, but has both
# its neighbours.
JUMP = np.dtype([("node", np.int32), ("first", np.int32), ("last", np.int32), ("share", np.float64)])
# For one branch, averaged over the sampled histories: events, and their residues (a very long one counts as less).
TALLY = np.dtype([(name, np.float64) for name in ("insertions", "deletions", "inserted", "deleted")])


class Event(NamedTuple):
    first: int  # column
    last: int  # column; others' insertions may lie between the two
    node: int
    kind: int  # INSERT or DELETE
    length: int  # residues

    @property
    def name(self) -> str:
        return KIND_NAMES[self.kind]


class Segment(NamedTuple):
    """Columns, up to the next segment's, that are one unbroken stretch of the first row's genome."""

    column: int
    contig: str = ""  # "" if that genome is absent
    start: int = 0  # of its first base on the forward strand, from 1
    strand: int = 1


@dataclass(frozen=True, eq=False)
class History:
    reference: Reference  # the leaves, as this history aligns them, and the tree
    letters: np.ndarray  # uint8 [node, column], ASCII; an ancestor's are its likeliest residues
    confidence: np.ndarray  # uint8 [node, column]: the probability of that residue, in percent
    presence: np.ndarray  # uint8 [node, column]: the percentage of the sampled histories in which the node has one
    unread: np.ndarray  # bool [node, column]: no leaf of the clade was sequenced here
    events: np.ndarray  # EVENT [event], by first column
    jumps: np.ndarray  # JUMP [jump]
    tally: np.ndarray  # TALLY [node]
    model: SubstitutionModel
    scale: float  # substitutions per site for each unit of the tree's lengths
    rates: IndelRates
    log_likelihood: float  # of the sequences, summed over their alignments and histories
    settings: HistorySettings = field(default_factory=HistorySettings)
    notices: tuple[Notice, ...] = ()
    segments: tuple[Segment, ...] = ()  # of MAF blocks; no residue and no event crosses from one to the next

    def __post_init__(self) -> None:
        freeze_fields(self, letters=np.uint8, confidence=np.uint8, presence=np.uint8, unread=bool)
        freeze_fields(self, events=EVENT, jumps=JUMP, tally=TALLY)

    @staticmethod
    def certain(letters: np.ndarray, unread: np.ndarray) -> np.ndarray:
        """The `confidence` and the `presence` of leaves."""
        return np.where(IS_GAP[letters] | unread, np.uint8(0), np.uint8(100))

    @property
    def root_length(self) -> float:
        """The mean of the root's geometric prior: that of the leaves that have any residues."""
        sizes = np.array([np.count_nonzero(self.has(leaf)) for leaf in self.tree.leaves.tolist()])
        return float(sizes[sizes > 0].mean())

    @property
    def tree(self) -> Tree:
        return self.reference.tree

    @property
    def width(self) -> int:
        return self.letters.shape[1]

    def event(self, index: int) -> Event:
        return Event(*(int(self.events[name][index]) for name in EVENT_KEY))

    def rivals(self, index: int) -> list[Event]:
        return [Event(*key) for key in self.events["rivals"][index].tolist() if key[0] >= 0]

    def has(self, node: int, columns: slice | np.ndarray = slice(None)) -> np.ndarray:
        """bool [column]: whether the node has a residue."""
        written = ~IS_GAP[self.letters[node, columns]]
        return written & ~self.unread[node, columns] if self.tree.is_leaf[node] else written

    def columns_of(self, event: Event) -> np.ndarray:
        """Those of the residues that it inserted or deleted."""
        holder = event.node if event.kind == INSERT else int(self.tree.parent[event.node])
        return event.first + np.flatnonzero(self.has(holder, slice(event.first, event.last + 1)))

    def residues_of(self, event: Event) -> bytes:
        holder = event.node if event.kind == INSERT else self.tree.parent[event.node]
        return self.letters[holder, self.columns_of(event)].tobytes()

    @cached_property
    def origin(self) -> np.ndarray:
        """int32 [column]: the node on whose branch it was inserted, or the root; NO_NODE if it has no residue."""
        origin = np.full(self.width, NO_NODE, np.int32)
        for node in range(len(self.tree)):
            origin[self.has(node)] = node
        return read_only(origin)

    def kinds(self, nodes: ArrayLike, columns: ArrayLike) -> np.ndarray:
        """uint8 [node, column]: RESIDUE, DELETED, INSERTED_ELSEWHERE or MISSING, as `GapCalls.kinds` gives them."""
        nodes, columns = np.asarray(nodes, np.intp)[:, None], np.asarray(columns, np.intp)
        origin = self.origin[columns]
        inherited = (self.tree.first[origin] <= nodes) & (nodes <= origin)
        gaps = np.where(inherited, np.uint8(DELETED), np.uint8(INSERTED_ELSEWHERE))
        kinds = np.where(IS_GAP[self.letters[nodes, columns]], gaps, np.uint8(RESIDUE))
        return np.where(self.unread[nodes, columns], np.uint8(MISSING), kinds)

    @cached_property
    def sites(self) -> np.ndarray:
        """int64 [node]: how many of its parent's residues each branch could be seen to keep or lose."""
        above = self.tree.parent[:-1].tolist()
        counts = [np.count_nonzero(self.has(parent) & ~self.unread[node]) for node, parent in enumerate(above)]
        return read_only(np.array([*counts, 0], np.int64))

    @cached_property
    def ancestry(self) -> "Ancestry":
        """Every residue's probability at every node. Slow for a long alignment."""
        from phylograft.engine.models.ancestry import Ancestry
        from phylograft.engine.models.fitting import Fit

        return Ancestry(self.reference, Fit(self.model, self.scale), presence=self.presence / np.float16(100))

    def graph(self, node: int) -> Graph:
        """The node's sampled ensemble, over the columns. An edge's weight is the share of histories that use it."""
        columns, profile, _ = self.ancestry.residues(node)
        jumps = self.jumps[self.jumps["node"] == node]
        source, target = np.searchsorted(columns, [jumps["first"], jumps["last"] + 1]) + np.array([[0], [1]])
        presence = self.presence[node, columns] / 100
        # What does not jump from a vertex, or to the next, goes from the one to the other.
        passing = np.concatenate(([1.0], presence, [1.0]))
        leaving, arriving = (passing - np.bincount(ends, jumps["share"], len(passing)) for ends in (source, target))
        step = np.minimum(leaving[:-1], arriving[1:])
        # Shares are rounded, so a vertex with no other edge keeps its step however faint.
        alone = ~np.isin(np.arange(len(step)), source) | ~np.isin(np.arange(len(step)) + 1, target)
        steps = np.flatnonzero((step > 0.008) | alone)
        weights = np.append(np.maximum(step[steps], 0.005), jumps["share"])
        edges = np.append(steps, source), np.append(steps + 1, target), weights
        return Graph.from_edges(profile, *edges, presence, columns)
