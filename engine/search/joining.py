"""Joins the pieces that neighbouring chunks found, and describes the hits that they make."""

from collections.abc import Iterable
from math import log

import numpy as np

from phylograft.engine.core.alphabet import DNA, reverse_complement
from phylograft.engine.core.placement import Candidate
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import runs_from_columns
from phylograft.engine.kernels.search_placing import summarise_weights
from phylograft.engine.search.database import Database
from phylograft.engine.search.finding import Piece
from phylograft.engine.search.hits import Hit, Locus, Trace
from phylograft.engine.search.layout import Layout, is_base
from phylograft.engine.search.refining import is_change

_NEAR = 70  # bases between two pieces of one match, which a gap at the chunks' border leaves
_LONGEST = 1_000_000  # bases in a hit
_LEAST_WEIGHT = 1e-3  # of a candidate that is listed


class Chains:
    """The matches of one query that may still go on in its next chunk."""

    def __init__(self, database: Database) -> None:
        self._layout = database.layout
        self._reach = 10 * _NEAR * database.layout.width / database.size
        self._open: list[list[Piece]] = []

    def add(self, pieces: Iterable[Piece], border: int, is_last: bool) -> list[Piece]:
        """Takes the pieces of the chunk that ends at BORDER, and returns the matches that are now whole."""
        waiting, chains = self._open, []
        for piece in sorted(pieces, key=lambda piece: -piece.score):
            before = next((at for at, chain in enumerate(waiting) if self._goes_on(chain, piece)), None)
            chains.append([piece] if before is None else [*waiting.pop(before), piece])
        self._open = [chain for chain in chains if not is_last and chain[-1].stop > border - _NEAR]
        whole = waiting + [chain for chain in chains if is_last or chain[-1].stop <= border - _NEAR]
        return [_joined(chain) for chain in whole]

    def _goes_on(self, chain: list[Piece], piece: Piece) -> bool:
        last = chain[-1]
        if piece.reverse != last.reverse or piece.start - last.stop > _NEAR or piece.stop - chain[0].start > _LONGEST:
            return False
        step = int(piece.columns[0] - last.columns[-1]) * (-1 if piece.reverse else 1)
        return (
            -_NEAR < step < self._reach
            and (piece.columns[-1] < last.columns[-1]) == piece.reverse
            and piece.columns[-1] != last.columns[-1]
            and self._layout.stretch_at(piece.columns[0]) == self._layout.stretch_at(last.columns[-1])
            and not is_change(np.sum([each.likelihoods for each in chain], axis=0), piece.likelihoods)
        )


def _joined(chain: list[Piece]) -> Piece:
    first = chain[0]
    if len(chain) == 1:
        return first
    columns, reached = np.full(chain[-1].stop - first.start, -1, np.int64), None
    for piece in chain:
        own = piece.columns
        if reached is not None:  # the two chunks may disagree about the last few bases
            own = np.where(own < reached if first.reverse else own > reached, own, -1)
        columns[piece.start - first.start : piece.stop - first.start], reached = own, piece.columns[-1]
    return Piece(
        first.reverse,
        first.start,
        columns,
        sum(piece.score for piece in chain),
        sum(piece.agreeing for piece in chain),
        np.sum([piece.likelihoods for piece in chain], axis=0),
        np.average([piece.attachments for piece in chain], axis=0, weights=[len(piece.columns) for piece in chain]),
    )


def describe(database: Database, query: Query, piece: Piece, prior: np.ndarray, space: float) -> tuple[Hit, Trace]:
    letters, qualities = query.letters[piece.start : piece.stop], query.qualities[piece.start : piece.stop]
    columns = piece.columns
    if piece.reverse:
        letters, qualities, columns = reverse_complement(letters), qualities[::-1], columns[::-1]
    hit = Hit(
        query.name,
        piece.start,
        piece.stop,
        piece.reverse,
        locus_of(database.layout, letters, columns),
        database.gumbel.bits(piece.score),
        database.gumbel.evalue(piece.score, space),
        *placement_of(database, piece.likelihoods, prior, piece.attachments, piece.score),
    )
    return hit, Trace(letters, qualities, runs_from_columns(columns), piece.agreeing / int(np.sum(columns >= 0)))


def placement_of(
    database: Database, likelihoods: np.ndarray, prior: np.ndarray, attachments: np.ndarray, score: float
) -> tuple[tuple[Candidate, ...], float, float, int]:
    """The candidates, the entropy, the expected distance and the clade, in the tree's own identifiers and units."""
    tree, scale, logs = database.tree, database.fit.scale, likelihoods + prior
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    entropy, distance, clade = summarise_weights(database.branches, weights, attachments[0])
    order = np.argsort(-weights, kind="stable")[: max(1, np.count_nonzero(weights >= _LEAST_WEIGHT))]
    candidates = tuple(
        Candidate(
            int(tree.ids[node]),
            float(weights[node]),
            score + float(likelihoods[node] - likelihoods[order[0]]),
            float(attachments[0, node] * tree.length[node]) if node != tree.root else 0.0,
            float(attachments[1, node] / scale),
        )
        for node in order.tolist()
    )
    return candidates, min(entropy, log(len(tree), 2)), distance / scale, int(tree.ids[clade])


def locus_of(layout: Layout, letters: bytes, columns: np.ndarray) -> Locus:
    """LETTERS lie in COLUMNS, which ascend; -1 is an insertion."""
    residues = np.flatnonzero(columns >= 0)
    first, stop = int(columns[residues[0]]), int(columns[residues[-1]]) + 1
    row, contig, start = layout.locus(first)
    theirs = layout.letters[row, first:stop]
    held = is_base(theirs)
    position, size = np.cumsum(held) - 1, int(held.sum())
    residues = residues[held[columns[residues] - first]]
    paired = columns[residues] - first
    ours = DNA.encode(letters)[residues]
    same = int(np.count_nonzero((ours == DNA.encode(theirs[paired])) & (ours < DNA.size)))
    openings = sum(
        int(np.count_nonzero(np.diff(places, prepend=-1, append=end) > 1))
        for places, end in ((residues, len(letters)), (position[paired], size))
    )
    length = len(letters) + size - len(paired)
    return Locus(layout.species[row], contig, start, start + size, length, same, len(paired) - same, openings)


def without_repeats(found: list[tuple[Hit, Trace]]) -> list[tuple[Hit, Trace]]:
    """One query's hits, the best first. A block with a species twice is searched twice, and so may give a hit twice."""
    kept: list[tuple[Hit, Trace]] = []
    near: dict[tuple[str, bool, int], list[Hit]] = {}
    for hit, trace in sorted(found, key=lambda pair: (-pair[0].bits, pair[0].start, pair[0].locus)):
        locus = hit.locus
        keys = [(locus.contig, hit.reverse, part) for part in range(locus.start >> 12, (locus.stop >> 12) + 1)]
        if not any(_repeats(hit, other) for other in near.get(keys[len(keys) // 2], ())):
            kept.append((hit, trace))
            for key in keys:
                near.setdefault(key, []).append(hit)
    return kept


def _repeats(hit: Hit, better: Hit) -> bool:
    """Whether HIT puts much the same bases in much the same place."""
    ours, theirs = hit.locus, better.locus
    shared = min(hit.stop, better.stop) - max(hit.start, better.start)
    met = min(ours.stop, theirs.stop) - max(ours.start, theirs.start)
    if 2 * shared <= hit.stop - hit.start or 2 * met <= ours.stop - ours.start:
        return False
    along = (better.stop - hit.stop if hit.reverse else hit.start - better.start) / (better.stop - better.start)
    expected = theirs.start + along * (theirs.stop - theirs.start)
    return abs(ours.start - expected) < 20 + 0.1 * (better.stop - better.start)
