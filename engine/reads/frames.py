"""Finds the strand and the reading frames of DNA, by aligning it to a few of a reference's ancestors."""

import heapq
from collections.abc import Sequence
from itertools import pairwise, product
from math import log
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import Alphabet, reverse_complement
from phylograft.engine.core.codons import CODONS, GeneticCode
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.frames import FrameCosts, align_frames, trace_codons
from phylograft.engine.kernels.vectors import LANES
from phylograft.engine.models.ancestry import Ancestry

Frames = tuple[tuple[int, int], ...]  # see `Translation.frames`

_DISTANCE = 0.4  # from a profile to a query, in substitutions per site
_STOP, _PAST_THE_END = -6.0, -1e4
_SURE = 9.0  # nats beyond chance
_ROOM = 100  # sites that a query's deletions may add to its span


class Reading(NamedTuple):
    reverse: bool
    frames: Frames


class Piece(NamedTuple):
    """Bases that make one letter: a codon, or the one or two that are left of one."""

    base: int
    size: int
    offset: int = 0  # where in its codon the first of them stands
    is_shift: bool = False


class FrameFinder:
    """May be used from several threads."""

    def __init__(self, ancestry: Ancestry, code: GeneticCode, both_strands: bool, shifts_are_common: bool) -> None:
        """ANCESTRY is of amino acids or of codons."""
        self._alphabet, self._code, model = ancestry.reference.alignment.alphabet, code, ancestry.fit.model
        self._strands = (False, True)[: 1 + both_strands]
        self._costs = FrameCosts(5.5, 0.5, 6.0 if shifts_are_common else 12.0)
        graphs = [ancestry.graph(node) for node in _clade_roots(ancestry.reference.tree, LANES)]
        profiles = [graph.profile[graph.presence >= 0.5] for graph in graphs]
        size, odds = self._alphabet.size, model.transitions(_DISTANCE) / model.frequencies
        self._scores = np.full((max(1, *map(len, profiles)), size + 2, LANES), _PAST_THE_END, np.float32)
        for lane, profile in enumerate(profiles):
            self._scores[: len(profile), :size, lane] = np.log(np.maximum(profile @ odds, 1e-3))
            self._scores[: len(profile), size:, lane] = (-0.2, _STOP)

    def readings(self, letters: bytes, spacer: int = 0) -> list[Reading]:
        """The one way to read them, or every way if the alignment leaves doubt. A pair's mates share a strand."""
        strands = []
        for reverse in self._strands:
            own, cut = (reverse_complement(letters), len(letters) - spacer) if reverse else (letters, spacer)
            bounds = [0, cut, len(own)] if spacer else [0, len(own)]
            mates = [(start, end, self._codons(own[start:end])) for start, end in pairwise(bounds)]
            strands.append((reverse, mates, [self._best(self._scores, codons) for _, _, codons in mates]))
        reverse, mates, bests = max(strands, key=lambda strand: sum(best[0].max() for best in strand[2]))
        frames = [_frames(start, end, self._trace(codons, best)) for (start, end, codons), best in zip(mates, bests)]
        found = [Reading(reverse, sum(frames, ()))]
        if max(best[0].max() for best in bests) < _SURE + log(len(letters) * len(self._scores)):
            for (reverse, mates, _), phase in product(strands, range(3)):
                found.append(Reading(reverse, sum((_frames(start, end, [phase]) for start, end, _ in mates), ())))
        return [reading for reading in dict.fromkeys(found) if reading.frames]

    def _codons(self, letters: bytes) -> np.ndarray:
        """The letter of the codon at each base; after the alphabet's come the unknown one and the stop."""
        found, size = np.empty(max(0, len(letters) - 2), np.int64), self._alphabet.size
        for phase in range(3):
            codes, is_stop = translate(letters[phase:], self._alphabet, self._code)
            found[phase::3] = np.where(is_stop, size + 1, np.minimum(codes, size))
        return found

    def _best(
        self, scores: np.ndarray, codons: np.ndarray, lane: int = 0, steps: np.ndarray | None = None
    ) -> np.ndarray:
        best, chosen = np.empty((3, LANES), np.float32), (np.arange(LANES) == lane).astype(np.float32)
        steps = np.empty((0, 0), np.uint8) if steps is None else steps
        align_frames(scores.reshape(-1), scores.shape[1], codons, self._costs, chosen, steps, best.reshape(-1))
        return best

    def _trace(self, codons: np.ndarray, best: np.ndarray) -> list[int]:
        lane = int(best[0].argmax())
        if best[0, lane] <= 0:
            return [0]
        bases, end = best[1:, lane].astype(int) + 1
        scores = self._scores[max(0, end - bases - _ROOM) : end]
        if bases * len(scores) > 1e8:
            require_memory(bases * len(scores), "Finding a query's frames", remedy="Cut it into shorter pieces.")
        steps = np.empty((bases, len(scores)), np.uint8)
        self._best(scores, codons[:bases], lane, steps)
        return trace_codons(steps)[::-1].tolist()


def translate(letters: bytes, alphabet: Alphabet, code: GeneticCode) -> tuple[np.ndarray, np.ndarray]:
    """Whole codons as codes of amino acids or of codons, and which of them are stops."""
    acids = code.translate(letters)
    codes = alphabet.encode(acids) if alphabet.size < CODONS.size else CODONS.encode(letters)
    return codes, np.frombuffer(acids, np.uint8) == ord("*")


def _frames(start: int, end: int, codons: Sequence[int]) -> Frames:
    """From the first bases of some codons, counted from START; the first and last frames run on to the ends."""
    frames, first = [], codons[0] % 3
    for base, following in pairwise(codons):
        if following - base != 3:
            if count := (min(base + 3, following) - first) // 3:
                frames.append((start + first, count))
            first = following if frames else following % 3
    frames.append((start + first, (end - start - first) // 3))
    return tuple(frame for frame in frames if frame[1] > 0)


def pieces_of(frames: Frames, length: int, spacer: int, with_ends: bool) -> list[Piece]:
    """One for each letter. What a frameshift leaves over is a letter; so, WITH_ENDS, is a part of a codon at an end."""
    pieces: list[Piece] = []
    for start, end in ((0, spacer), (spacer, length)):
        done, own = start, [frame for frame in frames if start <= frame[0] < end]
        for first, count in own:
            if first > done and done > start:
                pieces += [Piece(base, min(2, first - base), is_shift=True) for base in range(done, first, 2)]
            elif first > done and with_ends:
                pieces.append(Piece(start, first - start, 3 - (first - start)))
            done = first + 3 * count
            pieces += [Piece(base, 3) for base in range(first, done, 3)]
        if with_ends:
            pieces += [Piece(base, min(2, end - base)) for base in range(done, end, 2)]
    return pieces


def _clade_roots(tree: Tree, count: int) -> list[int]:
    """Of clades that share the tree between them, the largest being split first."""
    frontier = [(-int(tree.leaf_count[tree.root]), tree.root)]
    while len(frontier) < count and frontier[0][0] < -1:
        for child in tree.children[heapq.heappop(frontier)[1]]:
            heapq.heappush(frontier, (-int(tree.leaf_count[child]), child))
    return [node for _, node in frontier]
