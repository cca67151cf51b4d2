"""The way up the tree: each ancestor becomes a graph of the histories that were sampled for its clade."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.tree import Tree
from phylograft.engine.history.guide import Guide
from phylograft.engine.history.transducer import (
    DELETE,
    END,
    MATCH,
    SKIP,
    IndelRates,
    branch_moves,
    composed_moves,
    undecided_moves,
)
from phylograft.engine.kernels import history_pairs as pairs
from phylograft.engine.kernels.history_branches import SUM, Branch, forward, make_ascending, weigh
from phylograft.engine.models.substitution import SubstitutionModel

_TINY_FAMILY = 16  # residues in all
_WHOLE_CELLS = 200  # a tiny family keeps every path of a matrix this small, which makes its likelihood exact
_TRACKED_LEAVES = 12  # of a clade, whose residues stand for all when histories are compared
_MOST_CELLS = 3_000_000  # in one matrix: 210 MB
_NARROW_PIECE = 400  # columns; under this, a matrix that is too large gets a narrower envelope instead
_VERTICES_A_SITE = 8  # above this, a graph is drawn again from fewer paths


class TooHard(Exception):
    """The piece needs too much memory, or has a gap too long for a float. Its halves will do."""


@dataclass(frozen=True, eq=False)
class Evolution:
    """Everything that gives a history its probability."""

    tree: Tree  # lengths in substitutions per site
    model: SubstitutionModel
    alphabet: Alphabet
    rates: IndelRates
    going_on: float  # the chance that the root has one more residue


@dataclass(eq=False)
class Ensemble:
    """A vertex is a residue of the node in some of the histories, together with all that descends from it.

    Vertex 0 is the start and the last is the end. A path's weight is the odds of the clade's sequences, given that
    ancestor, against unrelated ones. Unlike a `Graph`, it remembers how each edge runs through the children's.
    """

    first_edge: np.ndarray  # int32 [vertex + 1]
    source: np.ndarray  # int32 [edge]
    target: np.ndarray  # int32 [edge], ascending
    weight: np.ndarray  # float64 [edge], a logarithm; includes the target's `emission`
    emission: np.ndarray  # float64 [vertex]: the log-odds that a match of the two children adds
    place: np.ndarray  # float64 [vertex]: about where it lies in the guide; ascending
    unread: np.ndarray  # bool [vertex]: no leaf of the clade was sequenced right after it
    witness: np.ndarray  # int32 [vertex]: the number of one leaf residue that descends from it
    tracked: np.ndarray  # int32 [tracked leaf, vertex]: the number of its residue, or -1
    nearest: float  # the distance to the leaf that is the witness where it can be
    profile: np.ndarray  # float32 [vertex - 1, rate * residue]; dropped once the parent is made
    filled: np.ndarray  # int32 [guide column]: how many of the clade's leaves have a residue
    read: np.ndarray  # int32 [guide column]: how many have a residue or a true gap
    on_guide: np.ndarray  # int32 [guide column]: its vertex in the guide's own history, or 0 if it has none there
    branches: list[Branch] = field(default_factory=list)
    tracked_left: int = 0

    def __len__(self) -> int:
        return len(self.place)


class Climb:
    """Makes the ensembles of one piece of a guide. Leaf residues are numbered leaf after leaf."""

    def __init__(self, evolution: Evolution, guide: Guide, relax: int, samples: int, seed: list[int]) -> None:
        self.evolution, self.guide, self.relax, self.samples = evolution, guide, relax, samples
        self.random = np.random.default_rng(seed)
        self.ensembles: list[Ensemble] = []
        self.log_likelihood = 0.0  # without the root's chance of stopping, which a whole sequence pays once
        self.first_residue = offsets(guide.held.sum(axis=1))
        self._filled = guide.held.sum(axis=0)
        model = evolution.model
        self._prior = (np.tile(model.frequencies, len(model.rates)) / len(model.rates)).astype(np.float32)

    def run(self) -> Iterator[int]:
        """Yields each ancestor once it is made."""
        tree = self.evolution.tree
        leaves = iter(range(len(self.guide.letters)))
        for node, children in enumerate(tree.children):
            self.ensembles.append(self._join(node) if children else self._leaf(next(leaves)))
            if children:
                yield node

    def next_seed(self) -> int:
        return int(self.random.integers(1 << 62))

    def _leaf(self, row: int) -> Ensemble:
        alphabet, model = self.evolution.alphabet, self.evolution.model
        held = self.guide.held[row]
        columns = np.flatnonzero(held)
        codes, count = alphabet.encode(self.guide.letters[row, columns]), len(columns)
        chance = alphabet.members @ model.frequencies
        self.log_likelihood += float(np.log(chance)[codes].sum())
        odds = np.tile(alphabet.members / chance[:, None], len(model.rates)).astype(np.float32)
        steps = np.arange(count + 2, dtype=np.int32)
        numbers = steps + np.int32(self.first_residue[row] - 1)
        numbers[0] = numbers[-1] = -1
        unread = np.zeros(count + 2, bool)
        unread[np.cumsum(held)[self.guide.unread[row] & ~held]] = True
        return Ensemble(
            first_edge=np.concatenate((steps[:1], steps)),
            source=steps[:-1],
            target=steps[1:],
            weight=np.zeros(count + 1),
            emission=np.zeros(count + 2),
            place=np.concatenate(([-1.0], columns, [len(held)])),
            unread=unread,
            witness=numbers,
            tracked=numbers[None],
            nearest=0.0,
            profile=odds[codes],
            filled=held.astype(np.int32),
            read=(held | ~self.guide.unread[row]).astype(np.int32),
            on_guide=(np.cumsum(held) * held).astype(np.int32),
        )

    def _join(self, node: int) -> Ensemble:
        evolution, tree = self.evolution, self.evolution.tree
        below = list(tree.children[node])
        children = [self.ensembles[child] for child in below]
        moves = [branch_moves(evolution.rates, tree.length[child]) for child in below]
        transitions = evolution.model.transitions(tree.length[below, None] * evolution.model.rates)
        upwards = np.ascontiguousarray(transitions.swapaxes(2, 3), np.float32)
        lifted = [pairs.lift(child.profile, matrix) for child, matrix in zip(children, upwards)]
        (left, left_sum), (right, right_sum) = map(self._side, children)

        low, high = self._envelope(children)
        start = offsets(high - low)
        if node == tree.root or not self.samples:
            composed = composed_moves(moves[0], moves[1], evolution.going_on)
        else:
            composed = undecided_moves(evolution.rates, tree.length[below].mean())
        matrix = pairs.Matrix(
            low, high, start, composed, self.relax == 0, np.empty(start[-1] * 8), np.empty(len(low) + 1)
        )
        by_residue = np.zeros((len(self._prior), len(lifted[1]) + 1), np.float32)
        by_residue[:, 1:] = lifted[1].T
        odds = pairs.match_odds(lifted[0] * self._prior, by_residue, matrix)
        steps, total = self._sample(left, right, matrix, odds, node == tree.root)
        parent = self._parent(below, steps, lifted, moves, [left, right])
        if node == tree.root:
            # The matrix has every path of the graph, unless one fell below the range of a float.
            kept = forward(parent.first_edge, parent.source, parent.weight + np.log(evolution.going_on), SUM)[-1]
            self.log_likelihood += max(left_sum + right_sum + total, kept - np.log(evolution.going_on))
        for child in children:
            child.profile = child.profile[:0].copy()
        return parent

    def _side(self, child: Ensemble) -> tuple[pairs.Side, float]:
        """With each edge's weight as its share of what enters its target, and the logarithm of what that took out."""
        reached = forward(child.first_edge, child.source, child.weight, SUM)
        share = np.exp(reached[child.source] + child.weight - reached[child.target])
        column = child.place.astype(np.int32)
        free = np.append(child.filled == self._filled, False)[column]
        return pairs.Side(child.first_edge, child.source, share, column, free, child.unread), float(reached[-1])

    def _envelope(self, children: list[Ensemble]) -> tuple[np.ndarray, np.ndarray]:
        """For each left vertex, the range of right ones within `relax` columns that both clades fill."""
        left, right = children
        places = [left.place, right.place]
        if self.relax:
            shared = np.minimum(*(child.filled / np.maximum(child.read, 1) for child in children))
            ruler = np.concatenate(([0.0], np.cumsum(shared), [shared.sum()]))
            places = [ruler[np.rint(place).astype(np.intp) + 1] for place in places]
        # While one side stands at a vertex, the other may go as far as that vertex's farthest successor.
        reaches = []
        for child, place in zip(children, places):
            reach = place[:-1].copy()
            np.maximum.at(reach, child.source, place[child.target])
            reaches.append(reach)
        farthest, relax = np.maximum.accumulate(reaches[1]), self.relax
        while True:
            low = np.searchsorted(farthest, places[0][:-1] - relax)
            high = np.searchsorted(places[1][:-1], reaches[0] + relax, "right")
            if (high - low).sum() <= _MOST_CELLS:
                return low, high
            if relax <= 2 or self.guide.width > _NARROW_PIECE:
                raise TooHard
            relax = relax * 3 // 4

    def _sample(
        self, left: pairs.Side, right: pairs.Side, matrix: pairs.Matrix, odds: np.ndarray, is_root: bool
    ) -> tuple[np.ndarray, float]:
        """The steps, as pairs of keys, of the best path and of sampled ones; and the logarithm of the sum."""
        pairs.fill(left, right, matrix, odds, True)
        best, _ = self._trace(left, right, matrix, 0)
        residues = best[:, 1][best[:, 1] & 7 <= pairs.DM]
        kept = np.column_stack((np.append(residues[1:], 0), residues))
        pairs.fill(left, right, matrix, odds, False)
        paths = max(self.samples, 1)
        drawn, total = self._trace(left, right, matrix, paths)
        if not self.samples:
            return kept, total
        if self.first_residue[-1] <= _TINY_FAMILY and len(odds) <= _WHOLE_CELLS:
            return _every_step(matrix, len(right.column)), total
        while not is_root and paths > 4 and np.count_nonzero(np.diff(drawn[:, 1])) > _VERTICES_A_SITE * len(kept) + 500:
            paths //= 2
            drawn, _ = self._trace(left, right, matrix, paths)
        return np.concatenate((kept, drawn)), total

    def _trace(self, left: pairs.Side, right: pairs.Side, matrix: pairs.Matrix, paths: int) -> tuple[np.ndarray, float]:
        room, seed = 16 * (len(left.column) + len(right.column)), self.next_seed()
        while True:
            steps = np.empty((room, 2), np.int64)
            written, total = pairs.trace(left, right, matrix, paths, seed, steps)
            if written > 0:
                return steps[:written], total
            if written == 0:
                raise TooHard
            room *= 4

    def _guide_path(self, left: Ensemble, right: Ensemble) -> tuple[np.ndarray, np.ndarray]:
        """The guide's columns that the parent has by parsimony, and the keys of that path from start to end.

        It is always kept. A clade cannot know that its long gap is a deletion until the outgroups show it, and if no
        sample had said so, all their residues would have to be insertions of their own.
        """
        has_left, has_right = left.on_guide > 0, right.on_guide > 0
        is_beyond = left.filled + right.filled < self._filled
        columns = np.flatnonzero((has_left & has_right) | ((has_left | has_right) & is_beyond))
        i, j = (np.maximum.accumulate(child.on_guide)[columns].astype(np.int64) for child in (left, right))
        state = np.select([~has_left[columns], ~has_right[columns]], [pairs.DM, pairs.MD], pairs.MM)
        return columns, np.concatenate(([0], (i * len(right) + j) * 8 + state, [(len(left) * len(right) - 1) * 8]))

    def _parent(
        self,
        below: list[int],
        steps: np.ndarray,
        lifted: list[np.ndarray],
        moves: list[np.ndarray],
        sides: list[pairs.Side],
    ) -> Ensemble:
        tree = self.evolution.tree
        left, right = children = [self.ensembles[child] for child in below]
        columns, guided = self._guide_path(left, right)
        if self.samples:
            steps = np.concatenate((steps, np.column_stack((guided[:-1], guided[1:]))))
        keys, ends = np.unique(steps.ravel(), return_inverse=True)
        source, target = _sorted_edges(ends[0::2], ends[1::2], len(keys))
        i, j = np.divmod(keys >> 3, len(right))
        has_left, has_right = keys & 7 != pairs.DM, keys & 7 != pairs.MD
        lean = np.where(has_left & has_right, tree.leaf_count[below[1]] / tree.leaf_count[below].sum(), has_right)
        place = left.place[i] + lean * (right.place[j] - left.place[i])
        make_ascending(place, source, target)
        order = np.argsort(place, kind="stable")
        number = np.empty_like(order)
        number[order] = np.arange(len(order))
        source, target = _sorted_edges(number[source], number[target], len(keys))
        on_guide = np.zeros(self.guide.width, np.int32)
        if self.samples:
            on_guide[columns] = number[np.searchsorted(keys, guided[1:-1])]
        place, consumed, has = place[order], (i[order], j[order]), (has_left[order], has_right[order])

        branches = []
        for child, side, table, reached, matched in zip(children, sides, moves, consumed, has):
            action = np.where(matched, MATCH, np.where(child.unread[reached], SKIP, DELETE)).astype(np.int8)
            action[-1] = END
            floor = (place if self.relax == 0 else np.full(len(place), -1)).astype(np.int32)
            rank = np.where(side.free, side.column, np.int32(-1)) if self.relax == 0 else side.column
            arrays = (reached.astype(np.int32), action, floor, rank, child.first_edge, child.source, child.weight)
            with np.errstate(divide="ignore"):
                branches.append(Branch(source, target, *arrays, np.log(table)))
        profile, emission = pairs.merge_profiles(lifted[0], lifted[1], self._prior, *consumed, *has)
        weight = weigh(branches[0], SUM) + weigh(branches[1], SUM) + emission[target]
        if not (possible := weight > -np.inf).all():
            source, target, weight = source[possible], target[possible], weight[possible]
            branches = [branch._replace(source=source, target=target) for branch in branches]

        distances = [child.nearest + tree.length[node] for child, node in zip(children, below)]
        from_left = has[0] if distances[0] <= distances[1] else ~has[1]
        tracked = [
            np.where(matched, _some(child.tracked).take(reached, axis=1), np.int32(-1))
            for child, reached, matched in zip(children, consumed, has)
        ]
        return Ensemble(
            first_edge=offsets(np.bincount(target, minlength=len(place))).astype(np.int32),
            source=source,
            target=target,
            weight=weight,
            emission=emission,
            place=place,
            unread=left.unread[consumed[0]] & right.unread[consumed[1]],
            witness=np.where(from_left, left.witness[consumed[0]], right.witness[consumed[1]]),
            tracked=np.vstack(tracked),
            nearest=min(distances),
            profile=profile,
            filled=left.filled + right.filled,
            read=left.read + right.read,
            on_guide=on_guide,
            branches=branches,
            tracked_left=len(tracked[0]),
        )


def _some(rows: np.ndarray) -> np.ndarray:
    if len(rows) <= _TRACKED_LEAVES:
        return rows
    return rows[np.linspace(0, len(rows) - 1, _TRACKED_LEAVES).round().astype(int)]


def _sorted_edges(source: np.ndarray, target: np.ndarray, vertices: int) -> tuple[np.ndarray, np.ndarray]:
    """By target and then by source, each once."""
    packed = np.sort(target.astype(np.int64) * vertices + source)
    target, source = np.divmod(packed[np.append(True, packed[1:] != packed[:-1])], vertices)
    return source.astype(np.int32), target.astype(np.int32)


def _every_step(matrix: pairs.Matrix, width: int) -> np.ndarray:
    """Every pair of the parent's residues that could follow each other. Those that cannot will weigh nothing."""
    cell, state = np.nonzero(matrix.cells.reshape(-1, 8)[:, : pairs.DM + 1])
    i = np.searchsorted(matrix.start, cell, "right") - 1
    j = cell - matrix.start[i] + matrix.low[i]
    i, j, state = np.append(i, len(matrix.low)), np.append(j, width - 1), np.append(state, 0)
    keys = (i * width + j) * 8 + state
    first, second = np.nonzero((i[:, None] <= i) & (j[:, None] <= j) & (keys[:, None] >> 3 < keys >> 3))
    return np.column_stack((keys[first], keys[second]))
