"""A reference's ancestors, given the whole tree: the `posterior` builder of graphs."""

from functools import cached_property
from threading import Lock

import numpy as np

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.graph import Graph
from phylograft.engine.core.jobs import in_threads
from phylograft.engine.core.reference import Reference
from phylograft.engine.kernels.ancestors import FULL, Sites, fill_sites, presence_table
from phylograft.engine.kernels.pruning import Leaves
from phylograft.engine.models.fitting import Fit, fit_model
from phylograft.engine.models.gaps import GapCalls
from phylograft.engine.models.indels import fit_indels, gap_phases
from phylograft.engine.models.pruning import leaves_of, process_of, site_rates, with_columns, with_lengths

_STRETCH = 512  # columns to a piece of work
_KEEP_ALL_BYTES = 100_000_000  # above this, a node's sites are computed when they are asked for
_SHORTEST_BRANCH = 1e-6


class Ancestry:
    """Slow to make for a large reference, so not for the window's thread. Nodes and columns are indices."""

    def __init__(
        self, reference: Reference, model: str | Fit = "auto", threads: int = 1, presence: np.ndarray | None = None
    ) -> None:
        """PRESENCE, [node, column] from 0 to 1, replaces our own estimate: a sampled history knows better."""
        self.reference = reference
        self._threads = threads
        self._lock = Lock()
        tree = reference.tree
        leaves = leaves_of(reference, tree.length)
        self.fit = model if isinstance(model, Fit) else fit_model(reference, model, threads, leaves)
        self.lengths = np.fmax(tree.length * self.fit.scale, _SHORTEST_BRANCH)  # in substitutions per site
        self.indels = fit_indels(GapCalls(reference, leaves.codes), self.lengths)
        alphabet = reference.alignment.alphabet
        self.gap_phases = gap_phases(leaves.codes, alphabet.gap) if alphabet.is_nucleotide else np.ones(3)
        self._process = process_of(self.fit.model, alphabet)
        self._leaves = with_lengths(leaves, self.lengths)
        self._parent = np.append(tree.parent[:-1], tree.root).astype(np.int32)
        self._given_presence = presence
        self._starts = range(0, leaves.codes.shape[1], _STRETCH)
        rates, counts = zip(*in_threads(self._survey, self._starts, threads))
        self._rates = np.concatenate(rates)
        self._counts = np.array(counts)  # [stretch, node]: how many sites each branch has there

    @property
    def rates(self) -> np.ndarray:
        """float32 [column]: how fast each column changes; the mean is near 1."""
        return self._rates[: self.reference.alignment.width]

    @property
    def site_count(self) -> int:
        """Over all branches."""
        return int(self._counts.sum())

    @property
    def site_bytes(self) -> int:
        return self.site_count * (12 + 6 * self.reference.alignment.alphabet.size)

    @cached_property
    def sites(self) -> Sites:
        """Of every branch."""
        return self._sites_of(np.ones(len(self._parent), bool))

    def graph(self, node: int) -> Graph:
        """The sites that the node may have, with their residues, joined by edges that follow from their presence."""
        columns, profile, presence = self.residues(node)
        return Graph.from_edges(profile, *presence_edges(presence), presence, columns)

    def residues(self, node: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The columns, profile and presence of its graph, without the cost of the edges."""
        return self._residues_in(self._sites_with([node]), node)

    def _sites_with(self, nodes: list[int]) -> Sites:
        with self._lock:
            at_hand = "sites" in self.__dict__ or self.site_bytes < _KEEP_ALL_BYTES
            return self.sites if at_hand else self._sites_of(np.isin(np.arange(len(self._parent)), nodes))

    def _residues_in(self, sites: Sites, node: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        entries = np.arange(sites.start[node], sites.start[node + 1])
        entries = entries[sites.presence[entries, 0] > 0]
        return sites.columns[entries], sites.residues[entries, 0] / np.float32(FULL), sites.presence[entries, 0]

    def letters(self, node: int) -> np.ndarray:
        """uint8 [column]: the node's likeliest sequence, in ASCII, with '-' where it more likely has no residue."""
        return self.rows([node])[0]

    def rows(self, nodes: list[int]) -> np.ndarray:
        """The `letters` of several nodes, which on a large reference cost little more than those of one."""
        sites, alignment = self._sites_with(nodes), self.reference.alignment
        rows = np.full((len(nodes), alignment.width), GAP, np.uint8)
        for row, node in zip(rows, nodes):
            columns, profile, presence = self._residues_in(sites, node)
            row[columns[presence >= 0.5]] = alignment.alphabet.decode(profile[presence >= 0.5].argmax(axis=1))
        return rows

    def _stretch(self, start: int) -> tuple[Leaves, np.ndarray]:
        """Some columns and their presence; made twice rather than kept, as the whole table can be huge."""
        leaves = with_columns(self._leaves, slice(start, start + _STRETCH))
        if self._given_presence is None:
            return leaves, presence_table(leaves, self.indels.turnover)
        given = self._given_presence[:, start : start + _STRETCH]
        table = np.zeros((len(given), leaves.codes.shape[1]), np.uint8)
        table[:, : given.shape[1]] = np.rint(np.clip(given, 0, 1) * 255)
        return leaves, table

    def _survey(self, start: int) -> tuple[np.ndarray, np.ndarray]:
        leaves, presence = self._stretch(start)
        counts = np.count_nonzero(presence | presence[self._parent], axis=1)
        return site_rates(leaves, self._process, self.fit.model.shape), counts

    def _sites_of(self, wanted: np.ndarray) -> Sites:
        counts = self._counts * wanted
        start = offsets(counts.sum(axis=0))
        first_entries = start[:-1] + np.cumsum(counts, axis=0) - counts
        total, size = start[-1], self.reference.alignment.alphabet.size
        sites = Sites(
            start, np.empty(total, np.int32), np.empty((total, 2), np.float32), np.empty((total, 3, size), np.uint16)
        )

        def fill(column: int) -> None:
            leaves, presence = self._stretch(column)
            rates, entries = self._rates[column : column + _STRETCH], first_entries[column // _STRETCH]
            fill_sites(leaves, self._process, rates, presence, self._parent, wanted, column, entries, sites)

        list(in_threads(fill, self._starts, self._threads))
        return sites


def presence_edges(presence: np.ndarray) -> tuple[list[int], list[int], list[float]]:
    """Sources, targets and weights that treat neighbouring sites as one block and keep every site's probability.

    The edge from i to j has weight (min(p_i, p_j) - the largest p between them) / p_i.
    """
    levels = [1.0, *presence.tolist(), 1.0]
    sources, targets, weights = [], [], []
    visible = [0]  # earlier vertices that no likelier one hides
    for target in range(1, len(levels)):
        between = 0.0
        while visible and between < levels[target]:
            source = visible[-1]
            sources.append(source)
            targets.append(target)
            weights.append((min(levels[source], levels[target]) - between) / levels[source])
            between = levels[source]
            if between <= levels[target]:
                visible.pop()
        visible.append(target)
    return sources, targets, weights
