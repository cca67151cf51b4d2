"""Sorts reads into one cluster for each organism or paralogue.

Branch weights say where the clusters are. Overlaps say who belongs in them: two reads of one molecule agree even
where both differ from every reference, and two paralogues on one branch do not.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.jobs import Result, in_threads
from phylograft.engine.core.run_table import spans
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.piles import Pile, Summaries, agreement, alleles_at, compare, nearest, phase, summarise
from phylograft.engine.reads.branches import BranchWeights, best_entries, touching_branches

_ROUNDS = 3
_MOST_SPLITS = 2  # in a round; each may double the clusters on a branch
_REACH, _NEIGHBOURS = 5, 4  # a read is tried in the few nearest clusters within this many branches
_STEP_COST = 0.7  # nats for each of those branches
_NEW_CLUSTER = 0.02  # in reads: the prior of a cluster that has no other
_LEAST_NOISE = 0.004
_MERGE_BONUS = 5.0  # nats in favour of one cluster against two
_ALLELIC = 0.012  # the share of sites at which two copies may differ and still make one contig
_FEWEST_SITES, _FEWEST_READS = 5, 3  # to split a cluster
_MINOR_SHARE = 0.15


def groups_of(labels: np.ndarray) -> list[np.ndarray]:
    """For each label, in order, the indices that carry it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that reads are clustered by."""

    pile: Pile
    weights: BranchWeights
    tree: Tree
    column_at: np.ndarray  # int32 [position + 1]: the reference's column there, or -1; it ends in -1
    ancestor_of: Callable[[int], np.ndarray]  # a branch's codes, by column
    size: int  # of the alphabet
    threads: int = 1

    @cached_property
    def touching(self) -> np.ndarray:
        return touching_branches(self.tree)

    def in_parts(self, work: Callable[[slice], Result], costs: np.ndarray) -> list[Result]:
        """WORK on a slice of the items for each thread, the slices having about the same COSTS."""
        cuts = np.searchsorted(np.cumsum(costs), np.arange(1, self.threads) * costs.sum() / self.threads).tolist()
        parts = [slice(*pair) for pair in pairwise([0, *cuts, len(costs)])]
        return list(in_threads(work, parts, self.threads) if cuts else map(work, parts))


def pooled(evidence: Evidence, label: np.ndarray) -> "Clusters":
    """Improves on each read's first LABEL, which comes from the weights alone; -1 leaves a read out."""
    clusters = Clusters(evidence, label)
    for turn in range(_ROUNDS):
        before = clusters
        if turn:
            clusters = _until_settled(clusters, _split, _MOST_SPLITS)
        clusters = _until_settled(clusters.relabelled(_reassigned(clusters)), _merged, len(label))
        if turn and clusters is before:
            break
    return clusters


def _until_settled(clusters: "Clusters", step: Callable[["Clusters"], np.ndarray], most: int) -> "Clusters":
    for _ in range(most):
        before, clusters = clusters, clusters.relabelled(step(clusters))
        if clusters is before:
            break
    return clusters


class Clusters:
    """One way to share out the reads. Arrays are by cluster, or by entry of the summaries."""

    def __init__(self, evidence: Evidence, label: np.ndarray) -> None:
        self.evidence, weights, reads = evidence, evidence.weights, np.flatnonzero(label >= 0)
        self.label = np.full(len(label), -1)
        self.label[reads] = np.unique(label[reads], return_inverse=True)[1]
        self.sizes = np.bincount(self.label[reads])
        self.reads, self.first_read = reads[np.argsort(self.label[reads], kind="stable")], offsets(self.sizes)
        self.support = weights.support(self.label)
        self.nodes = self.support.node[self.support.best]
        held = reads[weights.is_held[reads]]
        self.is_held = np.bincount(self.label[held], minlength=len(self.sizes)) > 0
        for fixed in (self.reads[self.first_read[:-1][self.sizes == 1]], held):
            self.nodes[self.label[fixed]] = weights.target[fixed]

    def relabelled(self, label: np.ndarray) -> "Clusters":
        return self if np.array_equal(label, self.label) else Clusters(self.evidence, label)

    def reads_of(self, cluster: int) -> np.ndarray:
        return self.reads[self.first_read[cluster] : self.first_read[cluster + 1]]

    @cached_property
    def ancestors(self) -> np.ndarray:
        return np.array([self.evidence.ancestor_of(node) for node in self.nodes.tolist()])

    @cached_property
    def summaries(self) -> Summaries:
        pile, width = self.evidence.pile, self.ancestors.shape[1]
        residues = np.add.reduceat(np.diff(pile.start)[self.reads], self.first_read[:-1])

        def work(part: slice) -> Summaries:
            room, first_read = np.minimum(residues[part], width).sum(), self.first_read[part.start : part.stop + 1]
            shapes = (room, (room, self.evidence.size), *[room] * 6)
            found = Summaries(np.empty_like(first_read), *(np.empty(shape, np.int32) for shape in shapes))
            summarise(pile, self.reads, first_read, self.evidence.column_at, width, found)
            return Summaries(np.diff(found.first), *(values[: found.first[-1]] for values in found[1:]))

        sizes, *rest = map(np.concatenate, zip(*self.evidence.in_parts(work, residues)))
        return Summaries(offsets(sizes), *rest)

    def count(self, values: np.ndarray) -> np.ndarray:
        """Each cluster's sum of VALUES, which are by entry."""
        first = self.summaries.first
        return np.add.reduceat(np.append(values, False), first[:-1], dtype=np.int64) * (np.diff(first) > 0)

    @cached_property
    def is_novel(self) -> np.ndarray:
        """Its letter is not the ancestor's."""
        summaries = self.summaries
        starts = np.repeat(np.arange(len(self.sizes)) * self.ancestors.shape[1], np.diff(summaries.first))
        return summaries.code != self.ancestors.ravel().take(starts + summaries.column)

    @cached_property
    def divergence(self) -> np.ndarray:
        return np.minimum(0.5, (self.count(self.is_novel) + 1) / (np.diff(self.summaries.first) + 20))

    @cached_property
    def noise(self) -> float:
        """The share of letters that stand alone against others that agree."""
        held, depth = self.summaries.held, self.summaries.depth
        judged = (held >= 2) & ((depth - held <= 1) | (10 * held >= 9 * depth))
        letters = (depth * judged).sum()
        return max(_LEAST_NOISE, float(letters - (held * judged).sum()) / (letters + 100))

    def near(self, origins: np.ndarray, enough: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An index into the branches ORIGINS, a cluster near that one, and how many branches away it is."""
        taken = np.bincount(self.nodes, minlength=len(self.evidence.tree))
        origin, node, steps = nearest(self.evidence.touching, origins, taken, _REACH, enough).T
        cluster = np.argsort(self.nodes, kind="stable")[spans(offsets(taken)[node], taken[node])]
        return np.repeat(origin, taken[node]), cluster, np.repeat(steps, taken[node])


def _reassigned(clusters: Clusters) -> np.ndarray:
    """Each read goes where its weights and its overlaps together say, which may be a new cluster at its target."""
    evidence, weights, label = clusters.evidence, clusters.evidence.weights, clusters.label.copy()
    reads = np.flatnonzero((label >= 0) & ~weights.is_held)
    if not len(reads):
        return label
    targets, which = np.unique(weights.target[reads], return_inverse=True)
    origin, cluster, steps = clusters.near(targets, _NEIGHBOURS)
    counts = np.bincount(origin, minlength=len(targets))
    entries, read = spans(offsets(counts)[which], counts[which]), np.repeat(reads, counts[which])
    far = np.setdiff1d(reads, read[cluster[entries] == label[read]], assume_unique=True)  # from their own clusters
    read, cluster, steps = np.r_[read, far], np.r_[cluster[entries], label[far]], np.r_[steps[entries], 0 * far]
    order = np.argsort(cluster, kind="stable")
    read, cluster, steps = read[order], cluster[order], steps[order]

    is_member = cluster == label[read]
    about = (clusters.summaries, clusters.ancestors, clusters.divergence, 2 * clusters.noise)

    def overlaps(part: slice) -> np.ndarray:
        return agreement(evidence.pile, read[part], cluster[part], is_member[part], evidence.column_at, *about)

    score = np.concatenate(evidence.in_parts(overlaps, np.diff(evidence.pile.start)[read]))
    score += weights.log_weights(read, clusters.nodes[cluster]) - _STEP_COST * np.maximum(steps - 1, 0)
    score += np.log(clusters.sizes[cluster] - is_member + _NEW_CLUSTER)
    order = np.argsort(read, kind="stable")
    best = order[best_entries(read[order], score[order])]
    alone = weights.log_weights(reads, weights.target[reads]) + np.log(_NEW_CLUSTER)
    leaves = (score[best] < alone) & ~np.isin(weights.target[reads], clusters.nodes)
    label[reads] = np.where(leaves, len(clusters.sizes) + weights.target[reads], cluster[best])
    return label


def _merged(clusters: Clusters) -> np.ndarray:
    """Neighbours join, the likeliest pair first; each joins one other at most."""
    count, summaries, noise = len(clusters.sizes), clusters.summaries, clusters.noise
    one, other, _ = clusters.near(clusters.nodes, _NEIGHBOURS + 1)
    keys = np.unique((np.minimum(one, other) * count + np.maximum(one, other))[one != other])
    pairs = np.column_stack(np.divmod(keys, count))
    is_solid = (summaries.held >= 2) & (4 * summaries.held >= 3 * summaries.depth)
    compared, differing, solid, solid_differing, novel = compare(summaries, is_solid, clusters.is_novel, pairs)
    may_join = (differing <= 3 + (_ALLELIC + 4 * noise) * compared) & (solid_differing <= 2 + _ALLELIC * solid)
    may_join &= (np.ptp(clusters.nodes[pairs], axis=1) == 0) | ~clusters.is_held[pairs].any(axis=1)
    if not may_join.any():
        return clusters.label
    agreeing = -np.log(1 - clusters.divergence[pairs].min(axis=1)) * (compared - differing)
    gain = (_MERGE_BONUS + 3.0 * novel + agreeing + differing * np.log(noise))[may_join]
    # Reads of the same sites repeat one piece of evidence, so weights count once for each depth.
    once = (np.diff(summaries.first) + 1) / (clusters.count(summaries.depth) + 1)
    gain += clusters.support.joint(pairs[may_join], once)
    joined, used = np.append(np.arange(count), -1), set[int]()
    for pair in pairs[may_join][np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]].tolist():
        if used.isdisjoint(pair):
            used.update(pair)
            joined[pair[1]] = pair[0]
    return joined[clusters.label]


def _split(clusters: Clusters) -> np.ndarray:
    """A cluster whose reads fall into two sets, which differ more than alleles do, holds paralogues."""
    summaries, evidence, label = clusters.summaries, clusters.evidence, clusters.label.copy()
    is_mixed = (summaries.minor >= 2) & (summaries.minor >= max(_MINOR_SHARE, 3 * clusters.noise) * summaries.depth)
    enough = np.maximum(_FEWEST_SITES, _ALLELIC * clusters.count(summaries.depth >= 4))
    for cluster in np.flatnonzero((clusters.count(is_mixed) >= enough) & (clusters.sizes >= 2 * _FEWEST_READS)):
        first, reads = summaries.first[cluster], clusters.reads_of(int(cluster))
        mixed = first + np.flatnonzero(is_mixed[first : summaries.first[cluster + 1]])
        site_of = np.full(clusters.ancestors.shape[1] + 1, -1)
        site_of[summaries.column[mixed]] = np.arange(len(mixed))
        rivals = np.column_stack((summaries.code[mixed], summaries.rival[mixed]))
        entries = alleles_at(evidence.pile, reads, evidence.column_at, site_of, rivals, summaries.depth[mixed].sum())
        read, site, allele = entries.T
        first_entry = np.searchsorted(read, np.arange(len(reads) + 1))
        side = phase(entries, first_entry, np.argsort(np.append(site, 0)[first_entry[:-1]], kind="stable"), len(mixed))
        explained = np.abs(np.bincount(site, side[read] * allele)).sum() - np.abs(np.bincount(site, allele)).sum()
        apart = reads[side == (-1 if side.sum() >= 0 else 1)]
        if explained >= summaries.minor[mixed].sum() and len(apart) >= _FEWEST_READS:
            label[apart] += len(clusters.sizes)
    return label
