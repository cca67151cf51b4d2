"""A read's graph: how far each base is trusted, and the edges that skip bases which may not be there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.arrays import offsets, runs_of
from phylograft.engine.core.graph import Graph
from phylograft.engine.core.query import Query
from phylograft.engine.reads.platforms import PLATFORMS, Platform
from phylograft.engine.reads.settings import PileupSettings

CERTAIN = 255  # stands for the quality of a letter that has none
SPACER_WEIGHT = 0.5
SHORTEST_RUN = 3  # of one base, for a platform to miscount it
_POOR = 15  # a run's last base, at this quality or less, is doubted more
_REPEAT_UNITS = range(2, 7)
_REPEAT_COPIES = 3  # the fewest that make a tandem repeat
_REPEAT_WEIGHT = 0.1  # of skipping one unit; each further unit halves it
_MOST_UNITS = 8


class ReadGraphs(NamedTuple):
    """Many queries' graphs, end to end and along their own strands. See `kernels.paths.Read`."""

    start: np.ndarray  # int64 [query + 1]
    codes: np.ndarray  # uint8 [residue]
    trust: np.ndarray  # float32 [residue]
    step: np.ndarray  # float32 [residue]
    spacer: np.ndarray  # float32 [residue]
    first_skip: np.ndarray  # int64 [query + 1]
    skips: np.ndarray  # int32 [edge, 2], counted from the query's first residue
    skip_weights: np.ndarray  # float32 [edge]


class _Skips(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray


def platform_of(settings: PileupSettings, alphabet: Alphabet) -> Platform:
    return PLATFORMS[settings.platform if alphabet.is_nucleotide else "none"]


def qualities_of(query: Query, settings: PileupSettings) -> bytes:
    """Its own, or else what is usual for the platform."""
    if settings.qualities and query.qualities:
        return query.qualities
    return bytes([PLATFORMS[settings.platform].quality or CERTAIN]) * len(query.letters)


def trust_table(size: int) -> np.ndarray:
    """float32 [quality]. A letter that is wrong with probability e says nothing with probability e·n/(n-1)."""
    trust = np.maximum(0, 1 - 10 ** (-np.arange(256) / 10) * size / (size - 1))
    return trust.astype(np.float32)


def read_graphs(queries: Sequence[Query], alphabet: Alphabet, settings: PileupSettings) -> ReadGraphs:
    start = offsets([len(query.letters) for query in queries])
    codes = alphabet.encode(b"".join([query.letters for query in queries]))
    qualities = np.frombuffer(b"".join([qualities_of(query, settings) for query in queries]), np.uint8)
    spacer, step = np.zeros(len(codes), np.float32), np.ones(len(codes), np.float32)
    spacer[[first + query.spacer for first, query in zip(start.tolist(), queries) if query.spacer]] = SPACER_WEIGHT

    platform, found = platform_of(settings, alphabet), []
    if platform.makes_indels or settings.repeats:
        piece = np.cumsum((np.bincount(start[:-1], minlength=len(codes) + 1)[:-1] > 0) | (spacer > 0))
        if platform.homopolymers:
            found += _homopolymer_skips(codes, qualities, piece, alphabet)
        if platform.extra:
            found.append(_optional_bases(qualities, piece, platform))
        if settings.repeats:
            found += _repeat_skips(codes, piece, alphabet)
        found = [_inside_pieces(found, piece)]
        step -= np.minimum(np.bincount(found[0].target, found[0].weight, len(codes)), 0.9).astype(np.float32)
    for first, query in zip(start.tolist(), queries):
        if query.edges:
            source, target, weight = map(np.array, zip(*query.edges))
            near = target == source + 1
            step[first + target[near]] = weight[near]
            found.append(_Skips(first + source[~near], first + target[~near], weight[~near]))

    source, target, weight = map(np.concatenate, zip(_Skips(*np.empty((3, 0), np.int64)), *found))
    order = np.argsort(target, kind="stable")
    first_skip = np.searchsorted(target[order], start)
    skips = np.stack((source, target), axis=1)[order] - np.repeat(start[:-1], np.diff(first_skip))[:, None]
    trust = trust_table(alphabet.size)[qualities]
    return ReadGraphs(start, codes, trust, step, spacer, first_skip, skips.astype(np.int32), weight[order].astype("f4"))


def query_graph(query: Query, alphabet: Alphabet, settings: PileupSettings) -> Graph:
    """The graph by which one query is aligned. A site's presence is the share of the paths' weight through it."""
    graphs, length = read_graphs([query], alphabet, settings), len(query.letters)
    members = alphabet.members[graphs.codes]
    trust = graphs.trust[:, None]
    profile = trust * members / members.sum(axis=1, keepdims=True) + (1 - trust) / alphabet.size
    steps = np.append(graphs.step, 1)
    joined = np.flatnonzero(steps)
    source, target = np.r_[joined, graphs.skips[:, 0] + 1], np.r_[joined + 1, graphs.skips[:, 1] + 1]
    weight = np.r_[steps[joined], graphs.skip_weights]
    # A graph with several first or last segments starts or ends at each.
    firsts, lasts = (np.setdiff1d(np.arange(1, length + 1), ends) for ends in (target, source))
    source, target = np.r_[source, 0 * firsts, lasts], np.r_[target, firsts, 0 * lasts + length + 1]
    weight = np.r_[weight, np.ones(len(firsts) + len(lasts))]
    reached = np.zeros(length + 2)
    reached[-1] = 1
    share = weight / np.bincount(target, weight, length + 2)[target]
    for edge in np.argsort(-target, kind="stable").tolist():
        reached[source[edge]] += reached[target[edge]] * share[edge]
    return Graph.from_edges(profile, source, target, weight, np.minimum(reached[1:-1], 1))


def tandem_stretches(codes: np.ndarray, piece: np.ndarray, unit: int, alphabet: Alphabet) -> tuple[np.ndarray, ...]:
    """Start and end of each stretch, within one PIECE, in which every letter is that of UNIT places before."""
    again = (codes[unit:] == codes[:-unit]) & (piece[unit:] == piece[:-unit]) & (codes[unit:] < alphabet.size)
    start, end = runs_of(again).T
    return start, end + unit


def _homopolymer_skips(codes: np.ndarray, qualities: np.ndarray, piece: np.ndarray, alphabet: Alphabet) -> list[_Skips]:
    """PAGAN's weights: 0.9 / 0.1 after a run of three or four, 0.9 / 0.08 / 0.02 after a longer one."""
    start, end = tandem_stretches(codes, piece, 1, alphabet)
    length = end - start
    end, is_long = end[length >= SHORTEST_RUN], length[length >= SHORTEST_RUN] > 4
    doubt = np.where(qualities[end - 1] <= _POOR, 4.0, 1.0)
    return [
        _Skips(end - 2, end, np.where(is_long, 0.08, 0.1) * doubt),
        _Skips(end[is_long] - 3, end[is_long], 0.02 * doubt[is_long]),
    ]


def _optional_bases(qualities: np.ndarray, piece: np.ndarray, platform: Platform) -> _Skips:
    """Any base may be spurious: a poor one more likely, a very good one hardly."""
    base = np.arange(1, len(piece) - 1)
    against_usual = 10 ** ((platform.quality - qualities[base].astype(float)) / 20)
    return _Skips(base - 1, base + 1, np.clip(platform.extra * against_usual, 0.001, 0.3))


def _repeat_skips(codes: np.ndarray, piece: np.ndarray, alphabet: Alphabet) -> list[_Skips]:
    """Edges into the letter after a repeat, over its last units. A repeat counts once, by its shortest unit."""
    found = []
    taken = np.zeros(len(codes) + 1, np.int64)  # by end: the length of the repeat that was found there
    for unit in (1, *_REPEAT_UNITS):
        start, end = tandem_stretches(codes, piece, unit, alphabet)
        new = (end - start >= unit * _REPEAT_COPIES) & (end - start > taken[end])
        start, end = start[new], end[new]
        taken[end] = end - start
        for units in range(1, _MOST_UNITS + 1 if unit > 1 else 0):
            ends = end[(end - start) // unit > units]
            found.append(_Skips(ends - 1 - units * unit, ends, np.full(len(ends), _REPEAT_WEIGHT / 2 ** (units - 1))))
    return found


def _inside_pieces(found: list[_Skips], piece: np.ndarray) -> _Skips:
    """Without edges that leave a read or a mate. Of two that join the same bases, the heavier stays."""
    source, target, weight = map(np.concatenate, zip(*found))
    inside = np.append(piece, -1)[target] == piece[source]
    order = np.flatnonzero(inside)[np.argsort(-weight[inside], kind="stable")]
    kept = order[np.unique(target[order] * len(piece) + source[order], return_index=True)[1]]
    return _Skips(source[kept], target[kept], weight[kept])
