"""A tree from distances by neighbour joining (Saitou and Nei 1987), for aligned and for unaligned sequences."""

from collections.abc import Mapping, Sequence
from math import ceil, log

import numpy as np

from phylograft.engine.core import tree_edits
from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.tree import NO_NODE, Tree

_FARTHEST = 3.0  # substitutions per site; beyond this, sequences look unrelated
_SHAPE = 2.0  # of the gamma rates that distances assume: mild, since a stronger correction adds noise
_FEWEST_SHARED = 8  # columns, for two rows to have a distance of their own
_COMPARISONS = 4e10  # row pairs times columns; above this, columns are sampled
_WORDS = 20_000  # of each sequence; longer ones are sampled
_ONE_JOIN_AT_A_TIME = 300  # clusters; with more, the surest twentieth are joined in each round


def tree_from_alignment(alignment: Alignment) -> Tree:
    """Binary, and rooted at its midpoint."""
    return neighbour_joining(aligned_distances(alignment), alignment.names)


def tree_from_sequences(sequences: Mapping[str, bytes], alphabet: Alphabet) -> Tree:
    """Binary, and rooted at its midpoint. It is rough: good enough to guide a first alignment."""
    return neighbour_joining(word_distances(list(sequences.values()), alphabet), list(sequences))


def aligned_distances(alignment: Alignment) -> np.ndarray:
    """float32 [row, row], in substitutions per site, from the columns where both rows have a residue."""
    rows, size = len(alignment), alignment.alphabet.size
    _require_room(rows)
    columns = np.flatnonzero((alignment.codes < size).sum(axis=0, dtype=np.int32) > 1)
    most = max(500, int(_COMPARISONS / size / rows**2))
    if len(columns) > most:
        columns = np.sort(np.random.default_rng(0).choice(columns, most, replace=False))
    same, shared = np.zeros((2, rows, rows), np.float32)
    step = max(64, 4_000_000 // rows)
    for start in range(0, len(columns), step):
        codes = alignment.codes[:, columns[start : start + step]]
        for total, marks in ((shared, codes < size), *((same, codes == code) for code in range(size))):
            numbers = marks.astype(np.float32)
            total += numbers @ numbers.T
    distances = _corrected(same / np.maximum(shared, 1), size)
    return _bridged(distances, shared >= min(_FEWEST_SHARED, max(1, len(columns) // 2)))


def word_distances(sequences: Sequence[bytes], alphabet: Alphabet) -> np.ndarray:
    """float32 [sequence, sequence], in substitutions per site, from the share of short words in common."""
    _require_room(len(sequences))
    size, typical = alphabet.size, max(2.0, float(np.median([len(letters) for letters in sequences])))
    length = min(ceil(log(20 * typical, size)), 14 if size == 4 else 6)
    words = [_words(alphabet.encode(letters), size, length, ceil(typical / _WORDS)) for letters in sequences]
    counts = np.array([len(own) for own in words])
    starts, everything = offsets(counts), np.concatenate(words)
    shared = np.zeros((len(words), len(words)), np.float32)
    held = np.zeros(size**length, bool)
    for row, own in enumerate(words):
        held[own] = True
        running = np.concatenate(([0], np.cumsum(held[everything[: starts[row]]], dtype=np.int32)))
        shared[row, :row] = shared[:row, row] = np.diff(running[starts[: row + 1]])
        held[own] = False

    frequencies = np.bincount(everything % size, minlength=size) / max(1, len(everything))
    residues = np.array([len(letters) for letters in sequences], np.float32)
    by_chance = -np.expm1(-np.maximum.outer(residues, residues) * np.float32(frequencies @ frequencies) ** length)
    fewer = np.minimum.outer(counts, counts).astype(np.float32)
    excess = (shared / np.maximum(fewer, 1) - by_chance) / np.maximum(1 - by_chance, 0.01)
    identity = np.clip(excess, 0.5 / np.maximum(fewer, 1), 1) ** np.float32(1 / length)
    return _bridged(_corrected(identity, size), fewer > 0)


def _words(codes: np.ndarray, size: int, length: int, thinning: int) -> np.ndarray:
    """The distinct words without ambiguous letters, as numbers. One in THINNING is kept, the same ones everywhere."""
    count = max(0, len(codes) - length + 1)
    numbers, plain = np.zeros(count, np.int64), np.ones(count, bool)
    for place in range(length):
        numbers = numbers * size + codes[place : place + count]
        plain &= codes[place : place + count] < size
    return np.unique(numbers[plain & ((numbers * 2654435761 >> 16) % thinning == 0)])


def _corrected(identity: np.ndarray, size: int) -> np.ndarray:
    """For changes that later changes hid, by Jukes and Cantor's formula with gamma rates."""
    saturated = 1 - 1 / size
    left = np.maximum(1 - (1 - identity) / saturated, 1e-3)
    return np.minimum(saturated * _SHAPE * (left ** (-1 / _SHAPE) - 1), _FARTHEST).astype(np.float32)


def _bridged(distances: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Two fragments that do not overlap get their distance by way of the third sequence nearest to both."""
    np.fill_diagonal(known, True)
    np.fill_diagonal(distances, 0)
    through = np.where(known, distances, np.float32(_FARTHEST))
    for row in np.flatnonzero(~known.all(axis=1)).tolist():
        nearest = np.argsort(through[row])[:30]
        bridges = np.maximum(through[nearest], through[row, nearest, None]).min(axis=0)
        distances[row] = np.where(known[row], distances[row], bridges)
    return np.minimum(distances, distances.T)


def _require_room(count: int) -> None:
    require_memory(40 * count**2, f"Building a tree of {count:,} sequences", remedy="Give a tree.")


def neighbour_joining(distances: np.ndarray, names: Sequence[str]) -> Tree:
    """Binary, rooted at its midpoint, with no negative length. Node identifiers are indices."""
    matrix: np.ndarray = np.array(distances, np.float64 if len(names) < 2000 else np.float32)
    clusters = np.arange(len(names))
    parent, length = np.full(2 * len(names) - 1, NO_NODE), np.zeros(2 * len(names) - 1)
    made = len(names)
    while len(clusters) > 1:
        remoteness = matrix.sum(axis=1) / max(1, len(clusters) - 2)
        a, b = _neighbours(matrix, remoteness)
        between = np.maximum(matrix[a, b], 0)
        length[clusters[a]] = np.clip((between + remoteness[a] - remoteness[b]) / 2, 0, between)
        length[clusters[b]] = between - length[clusters[a]]
        parent[clusters[a]] = parent[clusters[b]] = new = np.arange(made, made + len(a))
        made += len(a)
        matrix[a] = (matrix[a] + matrix[b] - between[:, None]) / 2
        matrix[:, a] = (matrix[:, a] + matrix[:, b] - between) / 2
        matrix[a, a] = 0
        clusters[a] = new
        kept = np.delete(np.arange(len(clusters)), b)
        matrix, clusters = matrix[kept][:, kept], clusters[kept]
    joined = Tree.from_parents(parent.tolist(), length.tolist(), [*names, *[""] * (len(names) - 1)])
    tree = tree_edits.midpoint(joined)
    return Tree(tree.parent, tree.length, tree.labels, tree.annotations, np.arange(len(tree)))


def _neighbours(matrix: np.ndarray, remoteness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs to join next, best first; no cluster is in two of them."""
    criterion = matrix - remoteness
    np.fill_diagonal(criterion, np.inf)
    partner = criterion.argmin(axis=1)
    merit = criterion[np.arange(len(matrix)), partner] - remoteness
    order = np.argsort(merit, kind="stable")
    if len(matrix) > _ONE_JOIN_AT_A_TIME:
        mutual = order[(partner[partner[order]] == order) & (order < partner[order])][: len(matrix) // 20]
        if len(mutual):
            return mutual, partner[mutual]
    return order[:1], partner[order[:1]]
