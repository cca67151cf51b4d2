"""Sorts reads into one cluster for each organism or paralogue.

Branch weights say where the clusters are. Overlaps say who belongs in them: two reads of one molecule agree even
where both differ from every reference, and two paralogues on one branch do not.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.run_table import spans
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.piles import SURE, Pile, agreement, alleles_at, phase, tally_columns
from phylograft.engine.reads.branches import BranchWeights, Neighbourhood, best_entries

_ROUNDS = 3
_REACH, _NEIGHBOURS = 5, 4  # a read is tried in the few nearest clusters within this many branches
_STEP_COST = 0.7  # nats for each of those branches
_NEW_CLUSTER = 0.02  # in reads: the prior of a cluster that has no other
_LEAST_NOISE = 0.004
_MERGE_BONUS = 5.0  # nats in favour of one cluster against two
_ALLELIC = 0.012  # the share of sites at which two copies may differ and still make one contig
_FEWEST_SITES, _FEWEST_READS = 5, 3  # to split a cluster
_MINOR_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Cluster:
    node: int  # an index
    reads: np.ndarray  # ascending


def clusters_by(labels: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each label, in order, and the reads that carry it."""
    order = np.argsort(labels, kind="stable")
    return [(int(labels[reads[0]]), reads) for reads in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)]


@dataclass(frozen=True, eq=False)
class Columns:
    """A pile against the reference's columns."""

    pile: Pile
    column_at: np.ndarray  # int32 [position + 1]: the reference's column there, or -1; it ends in -1
    width: int
    size: int

    def tally(self, reads: np.ndarray, least_confidence: int) -> tuple[np.ndarray, np.ndarray]:
        """See `tally_columns`."""
        weights, counts = np.zeros((self.width, self.size), "i4"), np.zeros((self.width + 1, self.size + 2), "i4")
        tally_columns(self.pile, reads, self.column_at, least_confidence, weights, counts)
        return weights, counts


class _Summary:
    """A cluster's letters, at the columns that it covers."""

    def __init__(self, columns: Columns, cluster: Cluster, ancestor: np.ndarray) -> None:
        weights, counts = columns.tally(cluster.reads, SURE)
        self.columns = np.flatnonzero(weights @ np.ones(columns.size, np.int32))
        self.weights, self.counts = weights[self.columns], counts[self.columns, : columns.size]
        self.codes = self.weights.argmax(axis=1)
        self.depth, self.held = self.counts.sum(axis=1), self.counts[np.arange(len(self.codes)), self.codes]
        self.is_novel = self.codes != ancestor[self.columns]
        self.divergence = min(0.5, (np.count_nonzero(self.is_novel) + 1) / (len(self.codes) + 20))
        self.mean_depth = max(1.0, self.depth.sum() / max(1, len(self.depth)))

    @cached_property
    def is_solid(self) -> np.ndarray:
        return (self.held >= 2) & (4 * self.held >= 3 * self.depth)


class Pooling:
    def __init__(
        self, columns: Columns, weights: BranchWeights, tree: Tree, ancestor_of: Callable[[int], np.ndarray]
    ) -> None:
        self._columns, self._weights, self._ancestor_of = columns, weights, ancestor_of
        self._neighbourhood = Neighbourhood(tree, _REACH)
        self._summaries: dict[Cluster, _Summary] = {}
        self._noise = _LEAST_NOISE

    def clusters(self, first: list[Cluster]) -> list[Cluster]:
        """Improves on the FIRST, which come from the weights alone."""
        clusters = first
        for turn in range(_ROUNDS):
            before = clusters
            self._noise = self._measured_noise(clusters)
            if turn:
                clusters = [part for cluster in clusters for part in self._split(cluster)]
            clusters = self._merged(self._reassigned(clusters))
            self._summaries = {cluster: self._summary(cluster) for cluster in clusters}
            if turn and set(clusters) == set(before):
                break
        return clusters

    def _summary(self, cluster: Cluster) -> _Summary:
        if cluster not in self._summaries:
            self._summaries[cluster] = _Summary(self._columns, cluster, self._ancestor_of(cluster.node))
        return self._summaries[cluster]

    def _cluster(self, reads: np.ndarray) -> Cluster:
        held = reads[self._weights.is_held[reads]]
        if len(held) or len(reads) == 1:
            return Cluster(int(self._weights.target[held[0] if len(held) else reads[0]]), reads)
        return Cluster(int(self._weights.support(reads).argmax()), reads)

    def _measured_noise(self, clusters: list[Cluster]) -> float:
        """The share of letters that stand alone against two or more that agree."""
        alone = letters = 0
        for summary in map(self._summary, clusters):
            judged = (summary.held >= 2) & ((summary.depth - summary.held <= 1) | (summary.held >= 0.9 * summary.depth))
            alone, letters = alone + (summary.depth - summary.held) @ judged, letters + summary.depth @ judged
        return max(_LEAST_NOISE, alone / (letters + 100))

    @staticmethod
    def _by_node(clusters: list[Cluster]) -> dict[int, list[int]]:
        found = defaultdict(list)
        for index, cluster in enumerate(clusters):
            found[cluster.node].append(index)
        return found

    def _reassigned(self, clusters: list[Cluster]) -> list[Cluster]:
        """Each read goes where its weights and its overlaps together say, which may be a new cluster at its target."""
        weights, everyone = self._weights, np.concatenate([cluster.reads for cluster in clusters])
        sizes, nodes = np.array([(len(one.reads), one.node) for one in clusters]).T
        label = np.full(len(weights.target), -1)
        label[everyone] = np.repeat(np.arange(len(clusters)), sizes)
        reads = np.sort(everyone[~weights.is_held[everyone]])
        if not len(reads):
            return clusters
        read, cluster, steps = self._choices(clusters, reads, label)
        is_member = cluster == label[read]
        score = weights.log_weights(read, nodes[cluster]) - _STEP_COST * np.maximum(steps - 1, 0)
        score += np.log(sizes[cluster] - is_member + _NEW_CLUSTER)
        for index, entries in clusters_by(cluster):
            score[entries] += self._overlap_scores(clusters[index], read[entries], is_member[entries])
        best = best_entries(read, score)
        alone = weights.log_weights(reads, weights.target[reads]) + np.log(_NEW_CLUSTER)
        leaves = (score[best] < alone) & ~np.isin(weights.target[reads], nodes)
        label[reads] = np.where(leaves, len(clusters) + weights.target[reads], cluster[best])
        return [
            clusters[index]
            if index < len(clusters) and np.array_equal(own, clusters[index].reads)
            else self._cluster(own)
            for index, own in clusters_by(label)
            if index >= 0
        ]

    def _choices(self, clusters: list[Cluster], reads: np.ndarray, label: np.ndarray) -> tuple[np.ndarray, ...]:
        """Reads, the clusters to try them in (their own is one), and how far those are from their targets."""
        at, (targets, which) = self._by_node(clusters), np.unique(self._weights.target[reads], return_inverse=True)
        near = [self._neighbourhood.nearest(node, at, _NEIGHBOURS) for node in targets.tolist()]
        counts = np.array([len(found) for found in near])
        table = np.array([pair for found in near for pair in found], np.int64).reshape(-1, 2)
        read, (cluster, steps) = np.repeat(reads, counts[which]), table[spans(offsets(counts)[which], counts[which])].T
        others = np.setdiff1d(reads, read[cluster == label[read]])
        read, cluster, steps = np.r_[read, others], np.r_[cluster, label[others]], np.r_[steps, np.zeros_like(others)]
        order = np.argsort(read, kind="stable")
        return read[order], cluster[order], steps[order]

    def _overlap_scores(self, cluster: Cluster, reads: np.ndarray, is_member: np.ndarray) -> np.ndarray:
        columns, summary, found = self._columns, self._summary(cluster), np.empty((len(reads), 4))
        weights, totals = np.zeros((columns.width, columns.size), np.int32), np.zeros(columns.width, np.int32)
        weights[summary.columns], totals[summary.columns] = summary.weights, summary.weights.sum(axis=1)
        ancestor, noise = self._ancestor_of(cluster.node), 2 * self._noise
        agreement(
            columns.pile,
            reads,
            is_member,
            columns.column_at,
            weights,
            totals,
            ancestor,
            summary.divergence,
            noise,
            found,
        )
        return found[:, 2] - found[:, 3]

    def _merged(self, clusters: list[Cluster]) -> list[Cluster]:
        """Neighbours join, the likeliest pair first, until none should."""
        gains: dict[tuple[Cluster, Cluster], float] = {}
        while True:
            at, pairs = self._by_node(clusters), set()
            for index, cluster in enumerate(clusters):
                near = self._neighbourhood.nearest(cluster.node, at, _NEIGHBOURS + 1)
                pairs |= {(min(index, other), max(index, other)) for other, _ in near if other != index}
            ranked = []
            for one, other in sorted(pairs):
                key = clusters[one], clusters[other]
                if key not in gains:
                    gains[key] = self._merge_gain(*key)
                if gains[key] > 0:
                    ranked.append((-gains[key], one, other))
            used, joined = set[int](), []
            for _, one, other in sorted(ranked):
                if used.isdisjoint((one, other)):
                    used |= {one, other}
                    joined.append(self._cluster(np.union1d(clusters[one].reads, clusters[other].reads)))
            if not joined:
                return clusters
            clusters = [cluster for index, cluster in enumerate(clusters) if index not in used] + joined

    def _merge_gain(self, one: Cluster, other: Cluster) -> float:
        """In nats. Reads of the same sites repeat one piece of evidence, so weights count once for each depth."""
        first, second, is_held = self._summary(one), self._summary(other), self._weights.is_held
        _, here, there = np.intersect1d(first.columns, second.columns, assume_unique=True, return_indices=True)
        differs, solid = first.codes[here] != second.codes[there], first.is_solid[here] & second.is_solid[there]
        compared, differing = len(differs), np.count_nonzero(differs)
        if differing > 3 + (_ALLELIC + 4 * self._noise) * compared:
            return 0.0
        if np.count_nonzero(differs & solid) > 2 + _ALLELIC * np.count_nonzero(solid):
            return 0.0
        if one.node != other.node and (is_held[one.reads].any() or is_held[other.reads].any()):
            return 0.0
        divergence = min(first.divergence, second.divergence)
        novel = np.count_nonzero(first.is_novel[here] & second.is_novel[there] & ~differs)
        overlap = 3.0 * novel - np.log(1 - divergence) * (compared - differing) + differing * np.log(self._noise)
        own, theirs = (
            self._weights.support(cluster.reads) / summary.mean_depth
            for cluster, summary in ((one, first), (other, second))
        )
        return float(_MERGE_BONUS + overlap + (own + theirs).max() - own.max() - theirs.max())

    def _split(self, cluster: Cluster) -> list[Cluster]:
        """Into paralogues, if its reads fall into two sets that differ more than alleles do."""
        if len(cluster.reads) < 2 * _FEWEST_READS:
            return [cluster]
        columns, summary = self._columns, self._summary(cluster)
        rivals = np.argsort(-summary.weights, axis=1, kind="stable")[:, :2]
        minor = np.take_along_axis(summary.counts, rivals[:, 1:], axis=1)[:, 0]
        mixed = np.flatnonzero((minor >= 2) & (minor >= max(_MINOR_SHARE, 3 * self._noise) * summary.depth))
        if len(mixed) < max(_FEWEST_SITES, _ALLELIC * np.count_nonzero(summary.depth >= 4)):
            return [cluster]
        site_of = np.full(columns.width + 1, -1)
        site_of[summary.columns[mixed]] = np.arange(len(mixed))
        entries = alleles_at(
            columns.pile, cluster.reads, columns.column_at, site_of, rivals[mixed], summary.depth[mixed].sum()
        )
        read, site, allele = entries.T
        first_entry = np.searchsorted(read, np.arange(len(cluster.reads) + 1))
        side = phase(entries, first_entry, np.argsort(np.append(site, 0)[first_entry[:-1]], kind="stable"), len(mixed))
        explained = np.abs(np.bincount(site, side[read] * allele)).sum() - np.abs(np.bincount(site, allele)).sum()
        commoner = 1 if side.sum() >= 0 else -1
        apart = side == -commoner
        if explained < minor[mixed].sum() or np.count_nonzero(apart) < _FEWEST_READS:
            return [cluster]
        return [part for reads in (~apart, apart) for part in self._split(self._cluster(cluster.reads[reads]))]
