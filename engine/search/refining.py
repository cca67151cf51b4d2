"""PhyLAT's EM: the branches are weighed given the alignment, and the alignment is made again given the weights."""

from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.search_bands import END_BONUS, align_through, differences, firmest_pair
from phylograft.engine.kernels.search_placing import (
    AT_BEST,
    BIN,
    INTEGRAL,
    PENDANT,
    POINT,
    ancestry_changes,
    expected_profile,
    gap_scores,
    residue_scores,
    weigh_branches,
)
from phylograft.engine.kernels.vectors import LANES
from phylograft.engine.kernels.weighing import FORBIDDEN
from phylograft.engine.search.database import Database, Region
from phylograft.engine.search.priors import log_prior

CHANGE_PRICE = 14.0  # nats that two branches must explain better than one, for a match to be cut in two
_ROUNDS = 8
_FIRST_DROP, _LATER_DROP = 22.0, 40.0  # nats that an alignment may fall behind its best, and still go on
_SETBACK = 5.0  # nats; a round that loses more has lost part of the alignment, and is taken back
_GAP_PRIOR = 100  # bases
_GAP_LENIENCE = 1.5  # the best path stands for all the places where a gap could be
_MARGIN, _SLIGHT_MARGIN = 100, 24  # bases round the draft in the first region
_NEAR_EDGE = 50
_SHORT_DRAFT, _TRIAL_PENDANT, _TRIAL_GAPS = 100, 0.4, 0.03
_HOPELESS = 5.0  # nats short of significance
_GAP_SAY = np.float32(0.3)  # in the weights: gaps are laid to suit the leading branch, and in full would confirm it
_SWEEP_PENDANTS = 0.025 * 2.0 ** np.arange(6)


class Strand(NamedTuple):
    """Part of a query, read in the direction that is being aligned."""

    codes: np.ndarray  # uint8 [residue], from 0 to UNKNOWN
    trust: np.ndarray  # float32 [residue], from its quality
    bias: np.ndarray  # float32 [code]: makes scores odds against a sequence of the query's own make-up
    ends: tuple[bool, bool]  # whether its first base, and its last, is the query's own and worth reaching

    def cut(self, start: int, stop: int) -> "Strand":
        ends = (self.ends[0] and start == 0, self.ends[1] and stop == len(self.codes))
        return Strand(self.codes[start:stop], self.trust[start:stop], self.bias, ends)


class Weights(NamedTuple):
    """The result of an E-step."""

    weights: np.ndarray  # float64 [node]
    nodes: np.ndarray  # the leaders, whose points and pendant lengths are fitted
    lanes: np.ndarray  # float32 [POINT to INTEGRAL, leader]
    by_bin: np.ndarray  # float32 [bin, node]: rough log-odds along the query

    @property
    def pendant(self) -> float:
        return float(self.lanes[PENDANT, self.weights[self.nodes].argmax()])

    def is_like(self, other: "Weights") -> bool:
        """Whether the two would give much the same expected scores."""
        is_near = abs(self.pendant - other.pendant) < 0.12 * self.pendant + 0.002
        return is_near and bool(np.abs(self.weights - other.weights).sum() < 0.1)


class Match(NamedTuple):
    columns: np.ndarray  # int64 [residue]: the database's column, or -1
    gains: np.ndarray  # float32 [residue]: its share of the score
    agrees: np.ndarray  # bool [residue]: whether it is the base that scores best there
    placed: Weights

    @property
    def score(self) -> float:
        return float(self.gains.sum(dtype=float))


class Refiner:
    def __init__(self, database: Database, prior: np.ndarray) -> None:
        self._database, self._prior = database, prior
        self._usual_prior = np.maximum(log_prior(database.tree), -30)
        model = database.fit.model
        odds = model.transitions(_SWEEP_PENDANTS[:, None] * database.class_rates) / model.frequencies
        self._sweep_odds = np.array(odds.swapaxes(-1, -2), np.float32, order="C")
        self._columns_a_base = max(1.0, database.layout.width / database.size)

    def refine(self, strand: Strand, columns: np.ndarray, needed: float, is_promising: bool = True) -> list[Match]:
        """From a draft's COLUMNS to a match of at least the NEEDED score, or to its parts if its ancestry changes.

        A draft that is not promising is of the kind that chance gives, and is allowed less room.
        """
        match = self._settle(strand, columns, needed, _MARGIN if is_promising else _SLIGHT_MARGIN)
        if match is None or match.score < needed:
            return []
        bounds = self._changes(strand, match, needed)
        if len(bounds) == 2:
            return [match]
        parts = []
        for start, stop in pairwise(bounds):
            own = strand.cut(start, stop)._replace(
                ends=(start > 0 or strand.ends[0], stop < bounds[-1] or strand.ends[1])
            )
            if part := self._settle(own, match.columns[start:stop], -np.inf):
                room = (start, len(columns) - stop)
                padded = np.pad(part.columns, room, constant_values=-1)
                parts.append(Match(padded, np.pad(part.gains, room), np.pad(part.agrees, room), part.placed))
        return parts

    def weigh(self, strand: Strand, columns: np.ndarray, pendant: float) -> Weights:
        """The E-step alone."""
        aligned = columns[columns >= 0]
        region = self._database.region(int(aligned[0]), int(aligned[-1]) + 1)
        return self._weigh(strand, region, columns, pendant)

    def _settle(self, strand: Strand, columns: np.ndarray, needed: float, margin: int = _MARGIN) -> Match | None:
        match, pendant = None, 0.15
        region, room = self._region_round(columns, margin)
        may_settle = False  # once the alignment has had room, and scores that are its own
        for _ in range(_ROUNDS):
            placed = self._weigh(strand, region, columns, pendant, match.placed if match else None)
            if match and may_settle and placed.is_like(match.placed):
                return match._replace(placed=placed)
            # A short draft is the best-kept part of its match, and the scores that suit it would keep it short.
            is_short = int(np.count_nonzero(columns >= 0)) < min(_SHORT_DRAFT, 0.8 * len(columns))
            is_trial = match is None and is_short and margin > _SLIGHT_MARGIN
            better, spare = self._align(strand, region, columns, placed, is_trial, match is None)
            if better is None or (match and may_settle and better.score < match.score - _SETBACK):
                break
            is_same = np.array_equal(better.columns, columns)
            if is_trial and better.score < max(needed - _HOPELESS, placed.lanes[INTEGRAL].max() - _HOPELESS):
                better = better._replace(columns=columns, placed=placed)
                if placed.lanes[INTEGRAL].max() < needed - _HOPELESS:
                    return None
            match, columns, pendant, may_settle = better, better.columns, placed.pendant, not is_trial
            if any(goes_on and left < min(_NEAR_EDGE, 0.5 * margin) for goes_on, left in zip(room, spare)):
                aligned = np.flatnonzero(columns >= 0)
                margin, may_settle = 4 * max(margin, int(aligned[-1] - aligned[0])), False
                region, room = self._region_round(columns, margin)
            elif not is_trial and (is_same or match.score < needed - _HOPELESS):
                break
        return match

    def _align(
        self, strand: Strand, region: Region, columns: np.ndarray, placed: Weights, is_trial: bool, is_first: bool
    ) -> tuple[Match | None, tuple[float, float]]:
        """The M-step, through the firmest pair of COLUMNS; and the sites to spare at each end that has more bases."""
        lanes, drop = placed.lanes.copy(), _FIRST_DROP if is_first else _LATER_DROP
        lanes[PENDANT] = np.maximum(lanes[PENDANT], _TRIAL_PENDANT * is_trial)
        profile, vertices = expected_profile(
            region.sites, region.scoring, placed.nodes, placed.weights[placed.nodes], lanes, strand.bias
        )
        vertices = np.append(vertices + region.first, -1)
        path = vertices[:-1].searchsorted(columns)
        path[vertices[path] != columns] = -1
        if (anchor := firmest_pair(strand.codes, profile, path)) < 0:
            return None, (inf, inf)
        chance, bonuses = (
            self._gap_chance(*differences(strand.codes, profile, path)),
            (END_BONUS * end for end in strand.ends),
        )
        chance = max(chance, _TRIAL_GAPS * is_trial)
        score, path = align_through(strand.codes, profile, anchor, path[anchor], chance, drop, *bonuses)
        residues, gains = np.flatnonzero(path >= 0), np.zeros(len(path), np.float32)
        scores = profile[path[residues]]
        own = scores[np.arange(len(scores)), strand.codes[residues]]
        gains[residues] = own + (score - self._price_of_choice(placed) - own.sum(dtype=float)) / len(own)
        agrees = np.zeros(len(path), bool)
        agrees[residues] = scores[:, :4].argmax(axis=1) == strand.codes[residues]
        before, after = int(path[residues[0]]), len(profile) - int(path[residues[-1]])
        spare = (before if before < residues[0] else inf, after if after < len(path) - residues[-1] else inf)
        return Match(vertices[path], gains, agrees, placed), spare

    def _region_round(self, columns: np.ndarray, margin: int) -> tuple[Region, tuple[bool, bool]]:
        """And whether the stretch goes on before it, and after."""
        residues = np.flatnonzero(columns >= 0)
        low, high = int(columns[residues[0]]), int(columns[residues[-1]]) + 1
        start, end = self._database.layout.stretch_at(low)
        before, after = (
            int((min(margin, left) + margin // 8) * self._columns_a_base * 1.2)
            for left in (residues[0], len(columns) - 1 - residues[-1])
        )
        first, stop = max(start, low - before), min(end, high + after)
        return self._database.region(first, stop), (first > start, stop < end)

    def _weigh(
        self, strand: Strand, region: Region, columns: np.ndarray, pendant: float, before: Weights | None = None
    ) -> Weights:
        branches, residues, bins = self._database.branches, np.flatnonzero(columns >= 0), -(-len(columns) // BIN)
        residue_of = np.full(region.presence.shape[1], -1, np.int64)
        residue_of[columns[residues] - region.first] = residues
        odds = self._sweep_odds[_SWEEP_PENDANTS[:-1].searchsorted(pendant)]
        chance = min(0.05, self._database.indels.rate * (pendant + 0.02))
        gaps = _GAP_SAY * gap_scores(region.presence, branches.parent, residue_of, bins, chance)
        by_bin = gaps + residue_scores(region.sites, region.scoring.classes, odds, strand.codes, residue_of, bins)
        nodes, count = np.zeros(LANES, np.int64), 0
        if before:
            nodes[0], count = before.weights.argmax(), 1
        count, lanes, weights = weigh_branches(
            region.sites,
            region.scoring,
            branches,
            strand.codes,
            strand.trust,
            residue_of,
            by_bin.sum(axis=0),
            gaps.sum(axis=0),
            self._prior,
            nodes,
            count,
        )
        return Weights(weights, nodes[:count], lanes[:, :count].copy(), by_bin)

    def _gap_chance(self, pairs: int, mismatches: int, gaps: int) -> float:
        """Of an insertion, or of a deletion, at each base: the alignment's own rate, drawn towards that which its
        mismatches suggest. The pendant length would not do, as the branch may be far from every row that is there."""
        expected = self._database.indels.rate * (1.3 * mismatches + 1) / (pairs + 10)
        return min(0.06, _GAP_LENIENCE * (gaps / 2 + _GAP_PRIOR * expected) / (pairs + _GAP_PRIOR) + 2e-4)

    def _price_of_choice(self, placed: Weights) -> float:
        """What the best alignment's score owes to the choice of branch, point and length; less this, it is a lower
        bound of the odds summed over them."""
        weights = placed.weights[placed.nodes]
        surprise = np.log(weights + 1e-300) - self._usual_prior[placed.nodes]
        return float(weights @ (surprise + placed.lanes[AT_BEST] - placed.lanes[INTEGRAL]) / weights.sum())

    def _changes(self, strand: Strand, match: Match, needed: float) -> list[int]:
        """The residues where parts of one ancestry start, and the end. The rough scores propose and the E-step decides;
        a part that would be no hit by itself stays with its neighbour."""
        allowed = np.ascontiguousarray(match.placed.by_bin[:, self._prior > FORBIDDEN / 2])
        starts = (BIN * np.flatnonzero(ancestry_changes(allowed, 0.7 * CHANGE_PRICE))).tolist()
        bounds, so_far = [0], None
        for start, stop in pairwise([0, *starts, len(strand.codes)] if starts else []):
            if match.columns[start:stop].max() < 0:
                continue
            placed = self.weigh(strand.cut(start, stop), match.columns[start:stop], match.placed.pendant)
            if placed.lanes[INTEGRAL].max() < needed + CHANGE_PRICE:
                continue
            logs = self.likelihoods(placed)
            if so_far is not None and is_change(so_far, logs):
                bounds.append(start)
                so_far = None
            so_far = logs if so_far is None else so_far + logs
        return [*bounds, len(strand.codes)]

    def likelihoods(self, placed: Weights) -> np.ndarray:
        """float64 [node]: logarithms without the prior, so that those of several parts add up."""
        return np.where(self._prior > FORBIDDEN / 2, np.log(placed.weights + 1e-40) - self._prior, -np.inf)

    def attachments(self, placed: Weights) -> np.ndarray:
        """float64 [2, node]: the point on each branch, from 0 to 1, and the pendant length."""
        table = np.empty((2, len(self._prior)))
        table[0], table[1] = 0.5, placed.pendant
        table[:, placed.nodes] = placed.lanes[[POINT, PENDANT]]
        return table


def is_change(first: np.ndarray, second: np.ndarray) -> bool:
    """Given two neighbouring parts' log-likelihoods on every branch."""
    return bool(first.max() + second.max() - (first + second).max() > CHANGE_PRICE)
