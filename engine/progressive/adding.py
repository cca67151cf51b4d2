"""PAGAN's extension: a reference's ancestors as graphs, and queries added to one of them in turn."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from threading import Event
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import GAP, Alphabet
from phylograft.engine.core.graph import Graph
from phylograft.engine.core.jobs import Stopped
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.graph_pairs import LEFT, RIGHT
from phylograft.engine.models.fitting import Fit
from phylograft.engine.progressive.aligner import Aligner
from phylograft.engine.progressive.clade import UNDECIDED, Clade
from phylograft.engine.progressive.rules import Rules
from phylograft.engine.progressive.scorers import Parsimony
from phylograft.engine.progressive.settings import PaganSettings


class Pile:
    """Sequences added to one graph in turn. Each alignment makes a parent, to which the next is aligned."""

    def __init__(self, aligner: Aligner, start: Clade, distance: float, majority_rule: bool = True) -> None:
        """DISTANCE lies between each sequence and the graph. The majority rule needs a `Parsimony` scorer."""
        self.aligner, self.clade, self.distance = aligner, start, distance
        # The graph has a vote too, or one misaligned read would overwrite it and lead the next ones astray.
        self.counts = start.graph.profile  # [site, residue]
        self._majority_rule = majority_rule
        self._births = np.arange(len(start))  # [site]: the how-manieth it was to appear, which later sites leave alone
        self._held: list[np.ndarray] = []

    def add(self, added: Clade) -> None:
        half = self.distance / 2
        moves = self.aligner.align(self.clade, added, half, half).moves
        parent = self.aligner.merge(self.clade, added, moves, half, half)

        old, own = (moves & LEFT) > 0, (moves & RIGHT) > 0
        births, counts = np.empty(len(moves), np.int64), np.zeros((len(moves), self.counts.shape[1]), np.float32)
        births[old], births[~old] = self._births, np.arange(len(self._births), len(moves))
        counts[old] = self.counts
        counts[own] += added.graph.profile
        self._births, self.counts = births, counts
        self._held.append(births[own])
        self.clade = self._by_majority(parent) if self._majority_rule else parent

    def sites_of_added(self) -> list[np.ndarray]:
        """For each site of each sequence that was added, its site in the graph as it now is."""
        sites = self.sites_by_birth()
        return [sites[births] for births in self._held]

    def sites_by_birth(self) -> np.ndarray:
        """Where the starting graph's sites now are, and after them those that were added."""
        sites = np.empty(len(self._births), np.int64)
        sites[self._births] = np.arange(len(sites))
        return sites

    def _by_majority(self, parent: Clade) -> Clade:
        """Each site's commonest residue; parsimony stands where there is a tie."""
        leading = self.counts > self.counts.max(axis=1, keepdims=True) - 0.01
        clear = leading.sum(axis=1) == 1
        states, profile = parent.states.copy(), parent.graph.profile.copy()
        profile[clear] = leading[clear]
        states[clear] = self.aligner.scorer.states(profile[clear])
        return replace(parent, states=states, graph=replace(parent.graph, profile=profile))


class Added(NamedTuple):
    columns: list[np.ndarray]  # for each query, int32 [residue]: a reference column, or -1 - n for new column n
    after: np.ndarray  # int32 [n]: the reference column that each new one follows, or -1; they run left to right


def resolve_downwards(tree: Tree, clades: list[Clade], scorer: Parsimony) -> list[np.ndarray]:
    """Parsimony's way down: narrows the states of CLADES, in place, and tells which sites each node has.

    A site that only one child has is the node's if it is its parent's.
    """
    present = [clade.graph.presence > UNDECIDED for clade in clades]
    for node in np.flatnonzero(~tree.is_leaf)[-2::-1].tolist():
        own, above = clades[node], clades[tree.parent[node]]
        same = np.searchsorted(above.graph.columns, own.graph.columns)
        states = scorer.resolved(own.states, above.states[same])
        clades[node] = replace(own, states=states, graph=replace(own.graph, profile=scorer.profile(states)))
        present[node] |= present[tree.parent[node]][same]
    return present


def ancestor_letters(graph: Graph, present: np.ndarray, alphabet: Alphabet, width: int) -> np.ndarray:
    """uint8 [column], in ASCII; of an ambiguous state, its first residue."""
    row = np.full(width, GAP, np.uint8)
    row[graph.columns[present]] = alphabet.decode(graph.profile[present].argmax(axis=1))
    return row


class PaganAncestors:
    """The graph of every node of a reference, made as a progressive alignment would make it, but along the paths that
    the reference dictates. Nodes and columns are indices. Once made, it may be used from several threads."""

    def __init__(self, reference: Reference, fit: Fit, settings: PaganSettings) -> None:
        alignment, tree = reference.alignment, reference.tree
        self._settings, self._alphabet, self._width = settings, alignment.alphabet, alignment.width
        sites = 3 * int(np.sum(alignment.codes != alignment.alphabet.gap))  # ancestors keep skipped sites too
        work = "Building every ancestor by PAGAN's scoring"
        require_memory(sites * (40 + 4 * alignment.alphabet.size), work, remedy="Use --scoring posterior.")
        scorer = Parsimony(fit.model, alignment.alphabet)
        self._aligner = aligner = Aligner(scorer, Rules.of(settings, alignment.alphabet))
        lengths = (tree.length * fit.scale).tolist()

        self._clades: list[Clade] = []
        for node, children in enumerate(tree.children):
            if children:
                left, right = (self._clades[child] for child in children)
                left_length, right_length = (lengths[child] for child in children)
                moves, columns = aligner.read(left, right, left_length + right_length)
                self._clades.append(aligner.merge(left, right, moves, left_length, right_length, columns))
            else:
                codes = alignment.codes[reference.row_of_node[node]]
                columns = np.flatnonzero(codes != alignment.alphabet.gap)
                self._clades.append(aligner.leaf(Graph.linear(codes[columns], alignment.alphabet, columns)))

        self._present = resolve_downwards(tree, self._clades, scorer)

    def letters(self, node: int) -> np.ndarray:
        return ancestor_letters(self.graph(node), self._present[node], self._alphabet, self._width)

    def graph(self, node: int) -> Graph:
        return self._clades[node].graph

    def leaf(self, query: Graph | bytes, spacer: int = 0) -> Clade:
        """SPACER is the number of sites before a stretch that was not read, if there is one."""
        sequence = query if isinstance(query, Graph) else self._alphabet.encode(query)
        return self._aligner.leaf(sequence, [spacer] if spacer else [])

    def add(self, node: int, leaves: Iterable[Clade], stop: Event | None = None) -> Added:
        """Aligns LEAVES, in the order given, to the node. After a stop, only the first few have columns."""
        start = self._clades[node]
        majority_rule = self._settings.majority_rule and self._alphabet.is_nucleotide
        pile = Pile(replace(self._aligner, stop=stop), start, self._settings.query_distance, majority_rule)
        with suppress(Stopped):
            for leaf in takewhile(lambda _: not (stop and stop.is_set()), leaves):
                pile.add(leaf)

        column = np.full(len(pile.clade), -1, np.int32)
        column[pile.sites_by_birth()[: len(start)]] = start.graph.columns
        new = np.flatnonzero(column < 0)
        after = np.maximum.accumulate(column)[new]
        column[new] = -1 - np.arange(len(new))
        return Added([column[sites] for sites in pile.sites_of_added()], after)
