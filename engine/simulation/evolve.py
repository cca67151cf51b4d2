"""Evolves a sequence down a tree by substitutions, insertions and deletions."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from phylograft.engine.core.alphabet import DNA, PROTEIN, Alphabet
from phylograft.engine.core.codons import CODONS
from phylograft.engine.core.tree import Tree
from phylograft.engine.models.substitution import SubstitutionModel, nucleotide_model
from phylograft.engine.simulation.family import Family

# A branch is cut into steps in which at most this share of the sites comes or goes, so that indels can nest.
_TURNOVER_IN_A_STEP = 0.02


@dataclass(frozen=True)
class Indels:
    """Rates are events per substitution. Lengths are geometric, or follow a power law if `power` is given."""

    insertion_rate: float = 0.03
    deletion_rate: float = 0.03
    mean_length: float = 3.0
    power: float | None = None
    longest: int = 100

    @cached_property
    def length_shares(self) -> np.ndarray:
        """The probability of lengths 1 to `longest`."""
        lengths = np.arange(1.0, self.longest + 1)
        weights = lengths**-self.power if self.power else (1 - 1 / self.mean_length) ** (lengths - 1)
        return weights / weights.sum()


NO_INDELS = Indels(0, 0)
_USUAL_INDELS = Indels()


def evolve(
    tree: Tree,
    model: SubstitutionModel | None = None,
    length: int = 300,
    indels: Indels = _USUAL_INDELS,
    seed: int = 0,
    alphabet: Alphabet | None = None,
) -> Family:
    """A family grown from a root of LENGTH sites. Without a MODEL it is DNA under HKY with gamma rates."""
    model = model or nucleotide_model("hky", [4.0], [0.27, 0.23, 0.25, 0.25], shape=1.0)
    alphabet = alphabet or {kind.size: kind for kind in (DNA, PROTEIN, CODONS)}[len(model.frequencies)]
    process = _Process(model, indels, np.random.default_rng(seed))
    sequences = {tree.root: process.inserted(np.empty((3, 0), np.int32), np.array([0]), np.array([length]))}
    sites: list[np.ndarray] = [np.empty(0)] * len(tree)
    codes = sites.copy()
    for node in range(tree.root, -1, -1):
        sequence = sequences.pop(node)
        sites[node], codes[node] = sequence[_SITE].copy(), sequence[_CODE].astype(np.uint8)
        for child in tree.children[node]:
            sequences[child] = process.descend(sequence, float(tree.length[child]))

    column_of_site, width = process.columns(sites)
    return Family(tree, alphabet, tuple(codes), tuple(column_of_site[own] for own in sites), width)


_SITE, _CODE, _CATEGORY = range(3)  # the rows of a sequence under way


class _Process:
    """Every site ever born is in one linked list, which gives the order of the true alignment's columns."""

    def __init__(self, model: SubstitutionModel, indels: Indels, rng: np.random.Generator) -> None:
        self.model, self.indels, self.rng = model, indels, rng
        self.following = [0]  # the site after each; site 0 stands for both ends
        self.cumulative_lengths = np.cumsum(indels.length_shares)[:-1]
        self.cumulative_frequencies = np.cumsum(model.frequencies)[:-1]
        mean_length = indels.length_shares @ np.arange(1, indels.longest + 1)
        self.turnover = max(indels.insertion_rate, indels.deletion_rate) * mean_length

    def descend(self, sequence: np.ndarray, time: float) -> np.ndarray:
        sequence = self.substituted(sequence, time)  # inserted residues are at equilibrium, so the order is free
        steps = ceil(time * self.turnover / _TURNOVER_IN_A_STEP)
        for _ in range(steps):
            starts, lengths = self.events(self.indels.deletion_rate * time / steps, sequence.shape[1])
            if len(starts):
                kept = np.ones(sequence.shape[1], bool)
                for start, length in zip(starts.tolist(), lengths.tolist()):
                    kept[start : start + length] = False
                sequence = sequence[:, kept] if kept.any() else sequence  # a lineage never dies out
            starts, lengths = self.events(self.indels.insertion_rate * time / steps, sequence.shape[1] + 1)
            if len(starts):
                sequence = self.inserted(sequence, starts, lengths)
        return sequence

    def events(self, rate: float, places: int) -> tuple[np.ndarray, np.ndarray]:
        """Distinct starts, ascending, and lengths."""
        count = self.rng.poisson(rate * places)
        starts = np.unique(self.rng.integers(places, size=count)) if count else np.empty(0, int)
        return starts, 1 + self.cumulative_lengths.searchsorted(self.rng.random(len(starts)))

    def substituted(self, sequence: np.ndarray, time: float) -> np.ndarray:
        transitions = self.model.transitions(time * self.model.rates)
        staying = np.diagonal(transitions, axis1=1, axis2=2)[sequence[_CATEGORY], sequence[_CODE]]
        changed = np.flatnonzero(self.rng.random(len(staying)) > staying)
        leaving = (transitions * (1 - np.eye(transitions.shape[1]))).cumsum(axis=2)
        cumulative = leaving[sequence[_CATEGORY, changed], sequence[_CODE, changed]]
        sequence = sequence.copy()
        sequence[_CODE, changed] = (cumulative < self.rng.random((len(changed), 1)) * cumulative[:, -1:]).sum(axis=1)
        return sequence

    def inserted(self, sequence: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        first, count = len(self.following), int(lengths.sum())
        for start, length in zip(starts.tolist(), lengths.tolist()):
            before, born = int(sequence[_SITE, start - 1]) if start else 0, len(self.following)
            self.following += [*range(born + 1, born + length), self.following[before]]
            self.following[before] = born
        codes = self.cumulative_frequencies.searchsorted(self.rng.random(count))
        new = np.array([np.arange(first, first + count), codes, self.rng.integers(len(self.model.rates), size=count)])
        return np.insert(sequence, np.repeat(starts, lengths), new, axis=1)

    def columns(self, sites: list[np.ndarray]) -> tuple[np.ndarray, int]:
        """The column of each site that some node has, and the number of columns."""
        order = [self.following[0]]
        while order[-1]:
            order.append(self.following[order[-1]])
        seen = np.zeros(len(order), bool)
        for own in sites:
            seen[own] = True
        column_of_site = np.empty(len(order), np.int32)
        column_of_site[order] = np.cumsum(seen[order]) - 1
        return column_of_site, int(seen.sum())
