"""From part of a query to its matches: seeds, the ungapped filter, a gapped draft, and then the EM."""

from collections.abc import Iterator
from math import log
from threading import Event
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import DNA
from phylograft.engine.core.query import Query
from phylograft.engine.kernels.search_bands import draft
from phylograft.engine.kernels.search_seeds import (
    MISSING,
    UNKNOWN,
    gapped_scores,
    mask_repetitive,
    row_words,
    ungapped_matches,
)
from phylograft.engine.search.database import Database
from phylograft.engine.search.layout import is_lower
from phylograft.engine.search.refining import Match, Refiner, Strand
from phylograft.engine.search.settings import SearchSettings

_CHUNK_CELLS = 400_000  # nodes × bases
_OVERLAP = 300  # bases that a chunk sees beyond its own
_DRAFT_DISTANCE = 0.4  # substitutions per site that seeds and drafts are scored for
# What a seed must score without gaps, and then with them, beyond the logarithm of the index's size: so chance passes
# each filter equally often in a database of any size.
_UNGAPPED_MARGIN, _DRAFT_MARGIN = -1.5, 5.0
_CACHED_BONUS = 1.5  # a small database can afford lower ones
_BESIDE = 40  # bases from a known alignment within which a seed is taken to belong to it
_LEAST_QUALITY = 7  # a base under this Phred score is aligned as N
_COMPLEMENT = np.array([3, 2, 1, 0, UNKNOWN], np.uint8)


class Chunk(NamedTuple):
    """A query is searched a few thousand bases at a time, so that work and memory stay in bounds."""

    query: Query
    start: int
    stop: int
    needed: float  # the score of a significant match of the whole query


class Piece(NamedTuple):
    """The part of a match that lies in one chunk. Residues are counted along the query as it was given."""

    reverse: bool
    start: int
    columns: np.ndarray  # int64 [residue from START on]; the first and the last have one
    score: float
    agreeing: int  # residues that are the likeliest on its branch
    likelihoods: np.ndarray  # float64 [node]
    attachments: np.ndarray  # float64 [2, node]

    @property
    def stop(self) -> int:
        return self.start + len(self.columns)


class Finder:
    """May be used from several threads."""

    def __init__(self, database: Database, settings: SearchSettings, prior: np.ndarray, soft_mask: bool) -> None:
        self._database, self._settings, self._soft_mask = database, settings, soft_mask
        self._refiner = Refiner(database, prior)
        self._strands = {"both": (False, True), "plus": (False,), "minus": (True,)}[settings.strand]
        model, words = database.fit.model, database.words
        self._scores = np.full((MISSING + 1, UNKNOWN + 1), -0.1, np.float32)
        self._scores[:4, :4] = np.log(model.transitions(_DRAFT_DISTANCE) / model.frequencies)
        self._gap_chance = min(0.025, 1.5 * database.indels.rate * _DRAFT_DISTANCE)
        self._most = int(500 + 200 * len(words.positions) / len(words.start))
        self._usual = log(len(words.positions) + 1) - _CACHED_BONUS * database.is_small
        # A hit's score pays for the choice among the branches, and a seed's does not for that among the rows.
        self._choice = 0.7 * log(1 + len(words.positions) / database.size)
        self._beside = _BESIDE * database.layout.width / database.size

    def chunks(self, query: Query, needed: float) -> Iterator[Chunk]:
        most = int(np.clip(_CHUNK_CELLS // len(self._database.tree), 1500, 6000))
        count = -(-len(query.letters) // most)
        for part in range(count):
            yield Chunk(query, len(query.letters) * part // count, len(query.letters) * (part + 1) // count, needed)

    def pieces(self, chunk: Chunk, stop: Event | None = None) -> list[Piece]:
        query = chunk.query
        first, end = max(0, chunk.start - _OVERLAP), min(len(query.letters), chunk.stop + _OVERLAP)
        forward, masked = self._read(query, first, end)
        pieces = []
        for reverse in self._strands:
            strand = self._turned(forward) if reverse else forward
            own = (end - chunk.stop, end - chunk.start) if reverse else (chunk.start - first, chunk.stop - first)
            for match in self._matches(strand, masked[::-1].copy() if reverse else masked, chunk.needed, stop):
                residues = np.flatnonzero(match.columns >= 0)
                kept = residues[(residues >= own[0]) & (residues < own[1])]
                if not len(kept):
                    continue
                low, high, placed = int(kept[0]), int(kept[-1]) + 1, match.placed
                columns = match.columns[low:high]
                if len(kept) < len(residues):
                    placed = self._refiner.weigh(strand.cut(low, high), columns, placed.pendant)
                piece = Piece(
                    reverse,
                    end - high if reverse else first + low,
                    columns[::-1].copy() if reverse else columns.copy(),
                    float(match.gains[low:high].sum(dtype=float)),
                    int(np.count_nonzero(match.agrees[low:high])),
                    self._refiner.likelihoods(placed),
                    self._refiner.attachments(placed),
                )
                pieces.append(piece)
        return pieces

    def can_seed(self, query: Query) -> bool:
        words, size = self._database.words, len(query.letters)
        parts = (self._read(query, first, min(size, first + 100_000)) for first in range(0, size, 100_000))
        return any(row_words(part.codes, masked, words.pieces, words.span).max() >= 0 for part, masked in parts)

    def _read(self, query: Query, first: int, end: int) -> tuple[Strand, np.ndarray]:
        letters = query.letters[first:end]
        codes = np.minimum(DNA.encode(letters), UNKNOWN)
        masked = is_lower(np.frombuffer(letters, np.uint8)) & self._soft_mask
        if self._settings.dust:
            mask_repetitive(codes, masked)
        trust = np.ones(len(codes), np.float32)
        if query.qualities:
            qualities = np.frombuffer(query.qualities[first:end], np.uint8)
            trust = np.maximum(1 - 4 / 3 * 10 ** (qualities / -10), 0).astype(np.float32)
            codes[qualities < _LEAST_QUALITY] = UNKNOWN
        trust[codes == UNKNOWN] = 0
        ends = (first == 0 and int(codes[0]) < UNKNOWN, end == len(query.letters) and int(codes[-1]) < UNKNOWN)
        return Strand(codes, trust, self._bias(codes), ends), masked

    def _turned(self, strand: Strand) -> Strand:
        codes = _COMPLEMENT[strand.codes[::-1]]
        return Strand(codes, strand.trust[::-1].copy(), self._bias(codes), (strand.ends[1], strand.ends[0]))

    def _bias(self, codes: np.ndarray) -> np.ndarray:
        usual = self._database.fit.model.frequencies
        counts = np.bincount(codes, minlength=UNKNOWN + 1)[:4] + 40 * usual
        return (np.append(np.log(usual * counts.sum() / counts), 0) - 0.01).astype(np.float32)

    def _matches(self, strand: Strand, masked: np.ndarray, needed: float, stop: Event | None) -> Iterator[Match]:
        database, words = self._database, self._database.words
        own_words = row_words(strand.codes, masked, words.pieces, words.span)
        rows, width = database.codes.reshape(-1), database.layout.width
        least, promising = min(needed + self._choice - 4.0, self._usual + _UNGAPPED_MARGIN), self._usual + _DRAFT_MARGIN
        seeds = ungapped_matches(words, rows, strand.codes, own_words, self._scores, least, self._most).reshape(-1, 3)
        seeds = seeds[np.argsort(-seeds[:, 0], kind="stable")]
        enough, known, is_sifted = min(needed + self._choice - 1.0, promising), list[Match](), False
        while len(seeds) and not (stop and stop.is_set()):
            # Strong seeds go first, as their alignments account for most of the weak ones that are not chance.
            if not is_sifted and seeds[0, 0] < 100 * promising:
                seeds[:, 0] = 100 * gapped_scores(strand.codes, rows, seeds, self._scores, log(self._gap_chance / 2))
                seeds, is_sifted = seeds[seeds[:, 0] >= 100 * enough], True
                continue
            (score, residue, position), seeds = seeds[0].tolist(), seeds[1:]
            columns = np.full(len(strand.codes), -1, np.int64)
            draft(strand.codes, database.codes, residue, position, self._scores, self._gap_chance, columns)
            matches = self._refiner.refine(strand, columns, needed, score >= 100 * promising)
            known += matches
            if matches:  # what the draft had and the match has not may be a match of its own
                columns[: max(0, residue - _BESIDE)] = columns[residue + _BESIDE :] = -1
            for path in (columns, *(match.columns for match in matches)) if len(seeds) else ():
                seeds = seeds[~self._is_beside(path, seeds[:, 1], seeds[:, 2] % width)]
        yield from _distinct(known)

    def _is_beside(self, path: np.ndarray, residues: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """For each seed, whether it lies along the alignment."""
        aligned = np.flatnonzero(path >= 0)
        after = np.minimum(aligned.searchsorted(residues), len(aligned) - 1)
        low, high = path[aligned[np.maximum(after - 1, 0)]], path[aligned[after]]
        within = (residues >= aligned[0]) & (residues <= aligned[-1] + self._database.words.span // 2)
        return within & (columns >= low - self._beside) & (columns <= high + self._beside)


def _distinct(matches: list[Match]) -> list[Match]:
    """Two drafts may grow into much the same alignment; the better is kept."""
    kept: list[tuple[int, int, Match]] = []
    for match in sorted(matches, key=lambda match: -match.score):
        own = match.columns[match.columns >= 0]
        rivals = (other for low, high, other in kept if low <= own[-1] and own[0] <= high)
        if not any(
            np.count_nonzero((other.columns == match.columns) & (other.columns >= 0)) > 0.2 * len(own)
            for other in rivals
        ):
            kept.append((own[0], own[-1], match))
    return [match for _, _, match in kept]
