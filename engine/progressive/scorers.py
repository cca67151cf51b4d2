"""Two ways to describe an ancestor's residues and to score a match: PAGAN's parsimony, and likelihoods."""

from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.kernels.graph_pairs import Band, product_odds, table_scores
from phylograft.engine.models.substitution import SubstitutionModel

BandScores = Callable[[Band], np.ndarray]  # float32 [cell]: the score of each match in a band

_SHORTEST = 1e-3  # of a branch: even sisters that a tree calls identical may differ


class Scorer(Protocol):
    """A graph's `states` are an array with an entry for each site, which only its scorer understands."""

    model: SubstitutionModel
    alphabet: Alphabet

    def states(self, profile: np.ndarray) -> np.ndarray:
        """Of a leaf or a read."""

    def profile(self, states: np.ndarray) -> np.ndarray: ...

    def lifted(self, states: np.ndarray, length: float) -> np.ndarray:
        """As seen from the top of a branch."""

    def scores(self, left: np.ndarray, right: np.ndarray, distance: float) -> BandScores:
        """For lifted states."""

    def joined(self, left: np.ndarray, right: np.ndarray, distance: float) -> np.ndarray:
        """The parent's states at matched sites, from lifted ones."""


class Parsimony:
    """A state is a set of residues, as the bits of a uint64: any set of bases, but at most two amino acids or codons,
    or all of them."""

    def __init__(self, model: SubstitutionModel, alphabet: Alphabet) -> None:
        self.model, self.alphabet = model, alphabet
        self.bits = np.uint64(1) << np.arange(alphabet.size, dtype=np.uint64)
        self.unknown = self.bits.sum()
        self.residue_scores = lru_cache(8)(self._residue_scores)

    def _residue_scores(self, distance: float) -> np.ndarray:
        """PAGAN's equation 1, [left residue, right residue]."""
        q = self.model.frequencies
        change = self.model.transitions(max(distance, _SHORTEST))
        return np.log(np.add.outer(q, q) / 2 * change / np.outer(q, q)).astype(np.float32)

    def members(self, states: np.ndarray) -> np.ndarray:
        return (states[:, None] & self.bits) > 0

    def states(self, profile: np.ndarray) -> np.ndarray:
        members = profile > 0.5 * profile.max(axis=1, keepdims=True)
        states = members.astype(np.uint64) @ self.bits
        if not self.alphabet.is_nucleotide:
            states[np.bitwise_count(states) > 2] = self.unknown
        return states

    def profile(self, states: np.ndarray) -> np.ndarray:
        return self.members(states) / np.bitwise_count(states)[:, None].astype(np.float32)

    def lifted(self, states: np.ndarray, length: float) -> np.ndarray:
        return states

    def scores(self, left: np.ndarray, right: np.ndarray, distance: float) -> BandScores:
        """Two sets score as their best pair of members. An unknown residue, and either end, scores 0."""
        (left_sets, left_kinds), (right_sets, right_kinds) = (
            np.unique(np.concatenate(([self.unknown], states, [self.unknown])), return_inverse=True)
            for states in (left, right)
        )
        to_residue = _best_member(self.members(left_sets), self.residue_scores(distance))
        table = np.ascontiguousarray(_best_member(self.members(right_sets), to_residue.T).T)
        table[-1, :] = table[:, -1] = 0

        def in_band(band: Band) -> np.ndarray:
            scores = np.empty(band.start[-1], np.float32)
            table_scores(band, left_kinds, right_kinds, table, scores)
            return scores

        return in_band

    def joined(self, left: np.ndarray, right: np.ndarray, distance: float) -> np.ndarray:
        """Fitch's way up: what the two share, or else both. Of more than two amino acids, the likeliest pair stays."""
        states = np.where(left & right, left & right, left | right)
        crowded = np.flatnonzero((np.bitwise_count(states) > 2) & (states != self.unknown))
        if len(crowded) and not self.alphabet.is_nucleotide:
            a, b = self._two_members(left[crowded]), self._two_members(right[crowded])
            best = self.residue_scores(distance)[a[:, :, None], b[:, None, :]].reshape(-1, 4).argmax(axis=1)
            rows = np.arange(len(crowded))
            states[crowded] = self.bits[a[rows, best // 2]] | self.bits[b[rows, best % 2]]
        return states

    @staticmethod
    def resolved(states: np.ndarray, parent: np.ndarray) -> np.ndarray:
        """Fitch's way down: what a node shares with its parent, if anything."""
        return np.where(states & parent, states & parent, states)

    def _two_members(self, states: np.ndarray) -> np.ndarray:
        members = self.members(states)
        return np.column_stack([members.argmax(axis=1), self.alphabet.size - 1 - members[:, ::-1].argmax(axis=1)])


def _best_member(members: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """[set, column]: the largest of SCORES[residue, column] over each set's members."""
    sets, residues = np.nonzero(members)
    return np.maximum.reduceat(scores[residues], np.flatnonzero(np.diff(sets, prepend=-1)))


class Likelihood:
    """A state is float32 [rate class and residue]: the likelihood of all that is under the site, as odds against
    its total. So a match scores its exact log-odds, and no depth of tree can underflow."""

    def __init__(self, model: SubstitutionModel, alphabet: Alphabet) -> None:
        self.model, self.alphabet = model, alphabet
        self._classes = len(model.rates)
        self._prior = np.tile(model.frequencies / self._classes, self._classes).astype(np.float32)

    def states(self, profile: np.ndarray) -> np.ndarray:
        return self._scaled(np.tile(profile.astype(np.float32), self._classes))

    def profile(self, states: np.ndarray) -> np.ndarray:
        return states @ (
            self._prior[:, None] * np.tile(np.eye(self.alphabet.size, dtype=np.float32), (self._classes, 1))
        )

    def lifted(self, states: np.ndarray, length: float) -> np.ndarray:
        size = self.alphabet.size
        change = np.zeros((len(self._prior),) * 2, np.float32)
        for kind, block in enumerate(self.model.transitions(max(length, _SHORTEST) * self.model.rates)):
            change[kind * size : (kind + 1) * size, kind * size : (kind + 1) * size] = block.T
        return states @ change

    def scores(self, left: np.ndarray, right: np.ndarray, distance: float) -> BandScores:
        def in_band(band: Band) -> np.ndarray:
            origin = band.low[0]
            rows = self._vertices(left, band.first_row, band.first_row + len(band.low), self._prior)
            columns = np.ascontiguousarray(self._vertices(right, origin, band.high[-1], 1).T)
            odds = np.empty(band.start[-1], np.float32)
            product_odds(Band(0, band.low - origin, band.high - origin, band.start), rows, columns, odds)
            return np.log(odds, out=odds)

        return in_band

    def joined(self, left: np.ndarray, right: np.ndarray, distance: float) -> np.ndarray:
        return self._scaled(np.maximum(left * right, 1e-12))  # far above the numbers that slow a processor down

    def _scaled(self, states: np.ndarray) -> np.ndarray:
        states /= (states @ self._prior)[:, None]
        return states

    def _vertices(self, states: np.ndarray, first: int, stop: int, factor: np.ndarray | int) -> np.ndarray:
        """Some vertices' states times FACTOR, padded to a multiple of four. The two ends are like unknown residues."""
        width = states.shape[1]
        padded = np.zeros((stop - first, -(-width // 4) * 4), np.float32)
        padded[[0, -1], :width] = factor
        inner = states[max(first, 1) - 1 : stop - 1]
        np.multiply(inner, factor, out=padded[int(first == 0) :][: len(inner), :width])
        return padded
