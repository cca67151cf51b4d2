"""Aligns two graphs and makes their parent: the one step that every progressive alignment repeats."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from threading import Event
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.graph import Graph
from phylograft.engine.core.jobs import Stopped, in_threads
from phylograft.engine.core.limits import require_memory
from phylograft.engine.kernels.graph_pairs import BOTH, LEFT, MATCH, RIGHT, SKIPPED, Band, Side, fill, route, trace
from phylograft.engine.progressive.bands import ALWAYS_WHOLE, anchored_bands, whole_band
from phylograft.engine.progressive.clade import Clade, assemble, parent_edges, parent_presence
from phylograft.engine.progressive.rules import Rules
from phylograft.engine.progressive.scorers import BandScores, Scorer


class Path(NamedTuple):
    moves: np.ndarray  # uint8 [site of the parent]: LEFT, RIGHT or BOTH, with SKIPPED where the path jumped
    score: float
    unanchored: int = 0  # sites that were too far from any anchor to be searched properly


class Matrix(NamedTuple):
    """A whole matrix, to be looked at."""

    left: Side
    right: Side
    scores: np.ndarray  # float32 [left vertex, right vertex]
    values: np.ndarray  # float32 [state, left vertex, right vertex]


@dataclass(frozen=True)
class Aligner:
    """Lengths are those of the two branches down from the parent, in substitutions per site."""

    scorer: Scorer
    rules: Rules
    anchors: bool = True
    threads: int = 1
    stop: Event | None = None

    def leaf(self, sequence: Graph | np.ndarray, spacers: Sequence[int] = ()) -> Clade:
        """From a graph, or from codes. A gap after one of the vertices in SPACERS is as cheap as one at an end."""
        graph = sequence if isinstance(sequence, Graph) else Graph.linear(sequence, self.scorer.alphabet)
        fresh = np.zeros(len(graph.edge_source), np.float32)
        return Clade(graph, self.scorer.states(graph.profile), fresh, fresh, tuple(spacers))

    def align(self, left: Clade, right: Clade, left_length: float, right_length: float) -> Path:
        distance = left_length + right_length
        bands, unanchored = [whole_band(left.graph, right.graph)], 0
        if self.anchors and len(left) * len(right) > ALWAYS_WHOLE:
            bands, unanchored = anchored_bands(left.graph, right.graph, self.scorer.model, distance)
        require_memory(
            16 * max(int(band.start[-1]) for band in bands),
            f"Aligning {len(left):,} sites with {len(right):,}",
            remedy="Align fewer, or more closely related, sequences." if self.anchors else "Leave out --no-anchors.",
        )
        sides = self.side(left, distance), self.side(right, distance)
        scores = self._scores(left, right, left_length, right_length)

        def best_in(band: Band) -> tuple[np.ndarray, float]:
            values = _filled(band, *sides, scores(band))
            if not np.isfinite(values[MATCH, -1]):
                raise ValueError("a graph has no path from its start to its end")
            moves = np.empty(len(band.low) + band.high[-1] - band.low[0], np.uint8)
            return moves[trace(band, *sides, values, moves) :], float(values[MATCH, -1])

        pieces = list(in_threads(best_in, bands, self.threads, self.stop)) if len(bands) > 1 else [best_in(bands[0])]
        if len(pieces) < len(bands):
            raise Stopped
        moves = np.concatenate([moves for moves, _ in pieces])[:-1]  # the last match is of the two end vertices
        return Path(moves, sum(score for _, score in pieces), unanchored)

    def matrix(self, left: Clade, right: Clade, left_length: float, right_length: float) -> Matrix:
        band, distance = whole_band(left.graph, right.graph), left_length + right_length
        sides = self.side(left, distance), self.side(right, distance)
        scores = self._scores(left, right, left_length, right_length)(band)
        shape = len(left) + 2, len(right) + 2
        return Matrix(*sides, scores.reshape(shape), _filled(band, *sides, scores).reshape(3, *shape))

    def read(self, left: Clade, right: Clade, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """The moves that the two graphs' columns dictate, and the parent's columns."""
        width = 1 + max(left.graph.columns.max(initial=-1), right.graph.columns.max(initial=-1))
        moves = np.zeros(width, np.uint8)
        moves[left.graph.columns] |= LEFT
        moves[right.graph.columns] |= RIGHT
        columns, both = np.flatnonzero(moves), moves == BOTH
        for child in (left, right):
            matched = np.concatenate(([True], both[child.graph.columns], [True]))
            taken = np.zeros(len(matched), bool)
            route(self.side(child, distance), matched, self.rules.opening(distance), self.rules.extension, taken)
            moves[child.graph.columns[~taken[1:-1]]] |= SKIPPED
        return moves[columns], columns

    def merge(
        self,
        left: Clade,
        right: Clade,
        moves: np.ndarray,
        left_length: float,
        right_length: float,
        columns: np.ndarray | None = None,
    ) -> Clade:
        """The parent has every site of both children, the skipped ones too."""
        own, other = self.scorer.lifted(left.states, left_length), self.scorer.lifted(right.states, right_length)
        has_left, has_right, both = (moves & LEFT) > 0, (moves & RIGHT) > 0, moves == BOTH
        states = np.empty((len(moves), *own.shape[1:]), own.dtype)
        states[has_left], states[has_right] = own, other
        own, other = own[both[has_left]], other[both[has_right]]
        states[both] = self.scorer.joined(own, other, left_length + right_length)
        del own, other
        return assemble(
            self.scorer.profile(states),
            parent_presence(left.graph, right.graph, moves),
            np.arange(len(moves)) if columns is None else columns,
            states,
            parent_edges((left, right), (left_length, right_length), moves, self.rules),
        )

    def side(self, clade: Clade, distance: float) -> Side:
        """A gap at either end, or in a spacer, is free to open and cheap to extend."""
        graph = clade.graph
        opening = np.full(len(graph) + 2, self.rules.opening(distance), np.float32)
        extension = np.full(len(graph) + 2, self.rules.extension, np.float32)
        if self.rules.cheap_ends:
            ends = [0, *clade.spacers, *graph.edge_source[graph.first_edge[-2] :].tolist()]
            opening[ends], extension[ends] = 0, log(self.rules.end_gap_extension)
        weight = np.log(np.maximum(graph.edge_weight, np.float32(1e-30)))
        return Side(graph.first_edge, graph.edge_source, weight, opening, extension)

    def _scores(self, left: Clade, right: Clade, left_length: float, right_length: float) -> BandScores:
        lifted = self.scorer.lifted(left.states, left_length), self.scorer.lifted(right.states, right_length)
        return self.scorer.scores(*lifted, left_length + right_length)


def _filled(band: Band, left: Side, right: Side, scores: np.ndarray) -> np.ndarray:
    values = np.empty((3, len(scores)), np.float32)
    fill(band, left, right, scores, values)
    return values
