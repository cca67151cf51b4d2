"""Where in the alignment a reading may belong: by seeds, or where those say little, by scanning whole branches."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phylograft.engine.extension.index import Index
from phylograft.engine.kernels.placing import Readings
from phylograft.engine.kernels.profiles import UNITS
from phylograft.engine.kernels.scanning import LONGEST_PIECE, scan
from phylograft.engine.kernels.seeds import CHAINS, find_chains

_RIVAL_CHAIN = 0.6  # of the best chain's score
_RIVAL_SCAN = 8 * UNITS  # below the best scan's score
_MOST_LOCI = 4
_SAME_DIAGONAL = 24
_HINTS = 3
_MOST_PIECES = 64  # of a long query, which are enough to anchor it
_NO_HINTS = np.empty(0, np.int32)


class Locus(NamedTuple):
    reading: int
    anchors: np.ndarray  # int32 [residue]: a column or -1
    hints: np.ndarray = _NO_HINTS  # branches to try first
    pendant: float = 0.2  # the length to start from


def seeded_loci(index: Index, readings: Readings, owners: np.ndarray) -> list[Locus]:
    """The chains of seeds that are too long for chance. OWNERS gives each reading's query."""
    anchors = np.full((CHAINS, len(readings.joined.codes)), -1, np.int32)
    scores = find_chains(index.seeds, readings.joined.codes, readings.start, anchors)
    best = np.zeros(len(owners), np.float32)
    np.maximum.at(best, owners, scores[:, 0])
    good = scores >= np.maximum(_RIVAL_CHAIN * best[owners], 1.5 * index.seeds.word)[:, None]
    # The share of its words that a query keeps says roughly how far away it is.
    word, start = index.seeds.word, readings.start.tolist()
    hits = np.add.reduceat(anchors >= 0, start[:-1], axis=1)
    kept = (hits + 0.5) / np.maximum(np.diff(start) - word + 1, hits + 1)
    pendants = np.minimum(0.02 - 1.3 * np.log(kept) / word, 0.35)
    return [
        Locus(at, anchors[chain, start[at] : start[at + 1]], pendant=pendants[chain, at])
        for at, chain in np.argwhere(good).tolist()
    ]


def scanned_loci(index: Index, readings: Readings, strands: Sequence[int], groups: int) -> list[Locus]:
    """The best loci of one query, whose readings are STRANDS, on so many GROUPS of branches."""
    length = int(readings.start[strands[0] + 1] - readings.start[strands[0]])
    if length > LONGEST_PIECE:
        chains = [_chain(list(_piece_hits(index, readings, strand, 0, length, groups))) for strand in strands]
        strand, chain = max(zip(strands, chains), key=lambda pair: sum(hit.score for hit in pair[1]))
        return [Locus(strand, _with_hits(np.full(length, -1, np.int32), chain))]

    pieces = readings.start[np.add.outer(strands, (0, 1))]
    scores, residues, columns = _scan(index, readings, pieces, groups)
    nodes = index.profiles(groups).nodes.ravel()
    diagonals = index.seeds.backbone[columns] - residues
    loci: list[Locus] = []
    # The longer a query, the higher its chance matches score; those are not worth more than one try.
    least = min(scores.max(), max(scores.max() - _RIVAL_SCAN, UNITS * min(length / 10 - 2, 9)))
    while len(loci) < _MOST_LOCI and scores.max() >= least:
        strand, lane = divmod(int(scores.argmax()), scores.shape[1])
        near = np.flatnonzero(np.abs(diagonals[strand] - diagonals[strand, lane]) <= _SAME_DIAGONAL)
        hints = nodes[near[np.argsort(-scores[strand, near], kind="stable")[:_HINTS]]]
        anchors = np.full(length, -1, np.int32)
        anchors[residues[strand, lane]] = columns[strand, lane]
        loci.append(Locus(strands[strand], anchors, hints[hints >= 0]))
        scores[strand, near] = least - 1
    return loci


def widened_locus(index: Index, readings: Readings, reading: int, anchors: np.ndarray, groups: int) -> Locus | None:
    """ANCHORS and more, if an unaligned end of the reading has a match further along, as after a missing exon."""
    inside = np.flatnonzero(anchors >= 0)
    first, last = int(inside[0]), int(inside[-1])
    head = _piece_hits(index, readings, reading, 0, first, groups)
    tail = _piece_hits(index, readings, reading, last + 1, len(anchors), groups)
    hits = [hit for hit in head if hit.column < anchors[first]] + [hit for hit in tail if hit.column > anchors[last]]
    hits = [hit for hit in hits if hit.score > 0]
    return Locus(reading, _with_hits(anchors.copy(), _chain(hits))) if hits else None


class _Hit(NamedTuple):
    residue: int
    column: int
    score: float  # in nats beyond what chance gives


def _scan(index: Index, readings: Readings, pieces: np.ndarray, groups: int) -> np.ndarray:
    profiles, codes = index.profiles(groups), readings.joined.codes
    return scan(profiles, np.arange(groups), index.alphabet.size, codes, pieces, index.scan_costs)


def _piece_hits(index: Index, readings: Readings, reading: int, start: int, stop: int, groups: int) -> Iterator[_Hit]:
    """The best match of each piece of a stretch of residues."""
    if stop - start < index.seeds.word:
        return
    cuts = np.linspace(start, stop, 1 - (start - stop) // LONGEST_PIECE).astype(np.int64)
    pieces = np.column_stack((cuts[:-1], cuts[1:]))[:: 1 + (len(cuts) - 2) // _MOST_PIECES]
    scores, residues, columns = _scan(index, readings, pieces + readings.start[reading], groups)
    chance = np.log(index.typical_length * len(pieces))
    for piece, lane in enumerate(scores.argmax(axis=1).tolist()):
        score = scores[piece, lane] / UNITS - chance
        yield _Hit(int(pieces[piece, 0] + residues[piece, lane]), int(columns[piece, lane]), float(score))


def _chain(hits: list[_Hit]) -> list[_Hit]:
    """The hits, in order of residue, whose columns rise and whose scores have the largest sum."""
    chains: list[tuple[float, list[_Hit]]] = []
    for hit in hits:
        before = [(0.0, []), *(chain for chain in chains if chain[1][-1].column < hit.column)]
        total, chain = max(before, key=lambda entry: entry[0])
        chains.append((total + hit.score, [*chain, hit]))
    return max(chains, key=lambda entry: entry[0])[1]


def _with_hits(anchors: np.ndarray, hits: list[_Hit]) -> np.ndarray:
    anchors[[hit.residue for hit in hits]] = [hit.column for hit in hits]
    return anchors
