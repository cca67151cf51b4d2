"""A reference, prepared once for any number of queries. Nodes and columns are indices."""

import heapq
from collections.abc import Callable, Collection
from threading import Lock
from typing import Any

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.jobs import in_threads
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.ancestors import Sites
from phylograft.engine.kernels.attachment import Scoring
from phylograft.engine.kernels.paths import Gaps
from phylograft.engine.kernels.placing import Target
from phylograft.engine.kernels.profiles import (
    PAST_THE_END,
    UNITS,
    Profiles,
    SweepTable,
    fill_profiles,
    fill_sweep_table,
)
from phylograft.engine.kernels.scanning import ScanCosts
from phylograft.engine.kernels.seeds import SeedIndex, fill_index
from phylograft.engine.kernels.vectors import SHORT_LANES, aligned_shorts
from phylograft.engine.kernels.weighing import FORBIDDEN, Branches
from phylograft.engine.models.ancestry import Ancestry
from phylograft.engine.models.substitution import SubstitutionModel

_RATE_CLASSES = 16
_SCAN_PENDANT, _SWEEP_PENDANT = 0.2, 0.1
_MOST_SCANNED_GROUPS = 64
_FLANK = 3e-4
_STRAY_GAPS = 2e-4  # opened at each residue, however close the query is


class Index:
    """May be used from several threads."""

    def __init__(self, ancestry: Ancestry, threads: int = 1, read_gaps: float = 0.0) -> None:
        """READ_GAPS is the chance, at each residue, of an insertion (and of a deletion) made by the sequencer."""
        require_memory(
            1.6 * ancestry.site_bytes, "Preparing this reference", remedy="Use fewer rows, or a shorter region."
        )
        self.ancestry, self.reference = ancestry, ancestry.reference
        self.alphabet = self.reference.alignment.alphabet
        tree, model, indels, sites = self.reference.tree, ancestry.fit.model, ancestry.indels, ancestry.sites
        scoring = scoring_of(model, self.alphabet, ancestry.rates)
        self._site_counts, backbone = _survey(sites, self.reference.alignment.width)
        self.typical_length = max(1.0, float(self._site_counts.mean()))

        sweep_odds = _odds(model, scoring, _SWEEP_PENDANT)
        tasks: list[Callable[[], Any]] = [
            lambda: _seed_index(sites, backbone),
            lambda: _sweep_table(sites, scoring, sweep_odds),
        ]
        seeds, table = in_threads(lambda task: task(), tasks, threads)
        self.seeds: SeedIndex = seeds
        floor = _STRAY_GAPS + 0.02 * indels.rate + read_gaps
        joints = np.sqrt(ancestry.gap_phases, dtype=np.float32)[np.add.outer(np.arange(len(backbone)), (0, 1)) % 3]
        gaps = Gaps(indels.rate, floor, indels.second, indels.third, indels.stay, indels.back, _FLANK, joints)
        junctions = np.unique(self.reference.junction_columns[:, :0:-1], axis=0)[:, ::-1].copy()
        self.target = Target(sites, scoring, branches_of(tree, ancestry.lengths), table, gaps, junctions)

        opening, extension = _SCAN_PENDANT * indels.rate + floor, 1 - 1 / max(indels.mean_length, 2)
        self.scan_costs = ScanCosts(*(round(-UNITS * np.log(p)) for p in (opening / 2, extension, _FLANK)))
        self._scan_odds = _odds(model, scoring, _SCAN_PENDANT)
        self._scanned = _covering_order(tree, ancestry.lengths)[: _MOST_SCANNED_GROUPS * SHORT_LANES]
        self._profiles: Profiles | None = None
        self._lock = Lock()

    @property
    def group_count(self) -> int:
        return -(-len(self._scanned) // SHORT_LANES)

    def profiles(self, groups: int) -> Profiles:
        """Of at least this many groups of branches. The first stands for the whole tree; each next one adds detail."""
        with self._lock:
            if self._profiles is None or len(self._profiles.nodes) < groups:
                self._profiles = self._make_profiles(1 if groups == 1 else self.group_count)
            return self._profiles

    def prior(self, nodes: Collection[int] | None = None) -> np.ndarray:
        """float32 [node]: each branch's log-prior, even among NODES.

        Without them, half is shared evenly and half by length, and the root has none.
        """
        lengths = self.ancestry.lengths
        prior = np.full(len(lengths), FORBIDDEN, np.float32)
        if nodes is None:
            shares = lengths[: max(1, len(lengths) - 1)] + lengths.mean()
            prior[: len(shares)] = np.log(shares / shares.sum())
        else:
            prior[list(nodes)] = -np.log(len(nodes))
        return prior

    def _make_profiles(self, groups: int) -> Profiles:
        nodes = np.full((groups, SHORT_LANES), -1, np.int32)
        chosen = self._scanned[: nodes.size]
        nodes.flat[: len(chosen)] = chosen
        first = offsets(np.where(nodes < 0, 0, self._site_counts[nodes]).max(axis=1))
        scores = aligned_shorts(first[-1] * (self.alphabet.size + 1), PAST_THE_END)
        profiles = Profiles(nodes, first, scores, np.zeros((first[-1], SHORT_LANES), np.int32))
        for group in range(groups):
            fill_profiles(self.target.sites, self.target.scoring.classes, self._scan_odds, group, profiles)
        return profiles


def _survey(sites: Sites, width: int) -> tuple[np.ndarray, np.ndarray]:
    """How many sites each node probably has, and for each column, how many a typical node has before it."""
    nodes = len(sites.start) - 1
    counts, filled, sampled = np.zeros(nodes, np.int64), np.zeros(width), range(0, nodes, 1 + nodes // 100)
    for node, (start, stop) in enumerate(zip(sites.start.tolist(), sites.start[1:].tolist())):
        counts[node] = np.count_nonzero(sites.presence[start:stop, 0] >= 0.5)
        if node in sampled:
            filled[sites.columns[start:stop]] += sites.presence[start:stop, 0]
    return counts, ((np.cumsum(filled) - filled) / len(sampled)).astype(np.float32)


def scoring_of(model: SubstitutionModel, alphabet: Alphabet, column_rates: np.ndarray) -> Scoring:
    values, left, right = model.eigen
    observed = alphabet.members @ right.T / (alphabet.members @ model.frequencies)[:, None]
    logs = np.log(np.maximum(column_rates, 0.01))
    step = max(float(np.ptp(logs)), 1e-3) / (_RATE_CLASSES - 1)
    rates = np.exp(logs.min() + step * np.arange(_RATE_CLASSES))
    parts = (np.array(part, np.float32, order="C") for part in (values, left, observed, model.frequencies, rates))
    return Scoring(*parts, np.rint((logs - logs.min()) / step).astype(np.uint8))  # type: ignore[call-arg]


def _odds(model: SubstitutionModel, scoring: Scoring, pendant: float) -> np.ndarray:
    """float32 [rate class, to, from]."""
    odds = model.transitions(scoring.rates * pendant) / model.frequencies
    return np.array(odds.transpose(0, 2, 1), np.float32, order="C")


def branches_of(tree: Tree, lengths: np.ndarray) -> Branches:
    heights, steps = [0.0] * len(tree), lengths.tolist()
    for node, children in enumerate(tree.children):
        if children:
            heights[node] = sum(heights[child] + steps[child] for child in children) / len(children)
    return Branches(
        np.append(tree.parent[:-1], tree.root).astype(np.int32),
        np.array([below or (-1, -1) for below in tree.children], np.int32),
        np.append(lengths[:-1], 0).astype(np.float32),
        np.array(heights, np.float32),
    )


def _covering_order(tree: Tree, lengths: np.ndarray) -> list[int]:
    """All nodes: first a group of clades that share the tree between them, then ever smaller clades."""
    running = np.append(0, np.cumsum(lengths))
    extent = np.where(tree.is_leaf, 0, running[:-1] - running[tree.first]).tolist()
    frontier, split, order = [(-extent[tree.root], tree.root)], [], []
    while frontier[0][0] < 0:
        if len(frontier) == SHORT_LANES:
            order = [node for _, node in frontier]
        split.append(heapq.heappop(frontier)[1])
        for child in tree.children[split[-1]]:
            heapq.heappush(frontier, (-extent[child], child))
            order.append(child)
    return list(dict.fromkeys([*order, *split, *range(len(tree))]))


def _seed_index(sites: Sites, backbone: np.ndarray) -> SeedIndex:
    size = sites.residues.shape[2]
    bits = np.clip(np.log2(len(sites.columns) + 1) + 4, 22, 28)
    word = int(min(round(bits / np.log2(size)), 30.9 // np.log2(size)))
    slots = 1 << max(10, int(np.log2(len(sites.columns) + 1)))
    while not fill_index(sites, index := SeedIndex(np.zeros(slots, np.int64), word, size, backbone)):
        slots *= 2
    return index


def _sweep_table(sites: Sites, scoring: Scoring, odds: np.ndarray) -> SweepTable:
    width, bounds = len(scoring.classes), np.append(sites.start[:-1:SHORT_LANES], sites.start[-1])
    held = np.zeros((len(bounds) - 1, width), bool)
    for group, row in enumerate(held):
        row[sites.columns[bounds[group] : bounds[group + 1]]] = True
    first = offsets(held.sum(axis=0))
    table = SweepTable(first, np.nonzero(held.T)[1].astype(np.int32), aligned_shorts(first[-1] * odds.shape[1]))
    rank = np.zeros(width, np.int64)
    for group, row in enumerate(held):
        fill_sweep_table(sites, scoring.classes, odds, group, rank, table)
        rank += row
    return table
