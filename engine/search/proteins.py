"""Ortheus's fossil genes: a protein is matched with every reconstructed ancestor, as well as with every leaf."""

from collections.abc import Iterator, Sequence
from math import log
from threading import Event
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import DNA, PROTEIN
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.codons import TRIPLETS, genetic_code
from phylograft.engine.core.jobs import Job, Update, in_threads
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import runs_from_columns
from phylograft.engine.kernels import search_proteins as kernels
from phylograft.engine.kernels.search_proteins import ANY, STOP
from phylograft.engine.kernels.search_seeds import GAP, MISSING, UNKNOWN, mask_repetitive
from phylograft.engine.search.database import Database
from phylograft.engine.search.hits import Hit, Locus, Reading, Search, Trace
from phylograft.engine.search.joining import locus_of, placement_of
from phylograft.engine.search.layout import is_base, is_lower
from phylograft.engine.search.settings import SearchSettings
from phylograft.engine.search.statistics import Gumbel

_GUMBEL = Gumbel(0.267, log(0.041))  # BLAST's, for BLOSUM62 with these gap costs
_UNGAPPED = Gumbel(0.318, log(0.13))
_STOP_SCORE = -8
_REACH = 600  # acids to each side of a seed
_OVERLAP = 150  # bases that a span sees beyond its own
_COMPLEMENT = np.array([3, 2, 1, 0, UNKNOWN], np.uint8)
_SEED = np.dtype([("score", int), ("residue", int), ("column", int), ("node", int), ("reverse", bool)])


class _Path(NamedTuple):
    """A protein's alignment with one node."""

    score: int
    residue: int  # the first
    steps: np.ndarray
    bases: np.ndarray  # their codes, in the direction of reading
    columns: np.ndarray

    @property
    def span(self) -> tuple[int, int]:
        return (int(self.columns.min()), int(self.columns.max()) + 1) if len(self.columns) else (0, 0)


def search_proteins(
    database: Database,
    queries: Sequence[Query],
    settings: SearchSettings,
    found: dict[str, list[tuple[Hit, Trace]]],
    misses: dict[str, str],
    stop: Event | None,
) -> Job[Search]:
    """Fills in FOUND and MISSES."""
    matcher, spans, parts = _Matcher(database, queries, settings), list(database.spans()), []
    for part in in_threads(matcher.seeds_in, spans, settings.threads, stop):
        parts.append(part)
        yield Update("Translating ancestors and leaves", len(parts), len(spans))
    if stop and stop.is_set():
        return
    seeds = np.concatenate(parts)
    work = in_threads(lambda at: list(matcher.hits(at, seeds, stop)), range(len(queries)), settings.threads, stop)
    for done, (query, own) in enumerate(zip(queries, work), 1):
        if stop and stop.is_set():
            return
        found[query.name] = own
        misses[query.name] = f"no match has an E-value of {settings.evalue:g} or less, in any ancestor or leaf"
        yield Update("Aligning proteins", done, len(queries), tuple(hit for hit, _ in own))


def acid_scores() -> np.ndarray:
    """int32 [acid, acid]: BLOSUM62, in which a stop costs more than any substitution."""
    from Bio.Align import substitution_matrices

    blosum, acids = substitution_matrices.load("BLOSUM62"), PROTEIN.symbols[:ANY]
    scores = np.full((STOP + 1, STOP + 1), -1, np.int32)
    scores[:ANY, :ANY] = [[blosum[a][b] for b in acids] for a in acids]
    scores[STOP] = scores[:, STOP] = _STOP_SCORE
    return scores


def without_low_complexity(acids: np.ndarray) -> np.ndarray:
    """As SEG does, hides each window of 12 acids that holds less than 2.2 bits an acid."""
    if len(acids) < 12:
        return acids
    running = np.vstack([np.zeros(ANY + 1, int), np.cumsum(np.eye(ANY + 1, dtype=int)[acids], axis=0)])
    shares = (running[12:] - running[:-12]) / 12
    is_plain = -(shares * np.log2(shares + 1e-12)).sum(axis=1) < 2.2
    return np.where(np.convolve(is_plain, np.ones(12)) > 0, ANY, acids).astype(np.uint8)


class _Matcher:
    def __init__(self, database: Database, queries: Sequence[Query], settings: SearchSettings) -> None:
        self._database, self._queries, self._settings, self._scores = database, queries, settings, acid_scores()
        self._soft_mask = settings.soft_mask and database.layout.has_capitals
        self._own = [np.minimum(PROTEIN.encode(query.letters), ANY) for query in queries]
        scored = [without_low_complexity(acids) if settings.dust else acids for acids in self._own]
        self._first = offsets([len(acids) + 1 for acids in scored]) + 1
        self._joined = np.concatenate([[STOP], *(np.append(acids, STOP) for acids in scored)]).astype(np.uint8)
        counts = np.zeros(20**kernels.WORD, np.int64)
        kernels.file_neighbours(self._joined, self._scores, counts, np.empty(0, np.int32))
        self._start, self._residues = offsets(counts), np.empty(counts.sum(), np.int32)
        kernels.file_neighbours(self._joined, self._scores, self._start[:-1].copy(), self._residues)

        self._table = np.full((UNKNOWN + 1,) * 3, ANY, np.uint8)
        for triplet, acid in zip(TRIPLETS, genetic_code(settings.genetic_code).amino_acids):
            self._table[tuple(DNA.encode(triplet.encode()))] = STOP if acid == "*" else PROTEIN.symbols.index(acid)
        self._strands = {"both": (False, True), "plus": (False,), "minus": (True,)}[settings.strand]
        # Nodes are far from independent, so E-values that count them all err on the safe side.
        self._bases = database.size * len(database.tree) * len(self._strands)
        self._trigger = max(36.0, _UNGAPPED.score_for(0.3, self._bases))  # chance passes it once in three acids
        self._columns_a_base = max(1.0, database.layout.width / database.size)

    def seeds_in(self, span: tuple[int, int]) -> np.ndarray:
        layout, overlap = self._database.layout, int(_OVERLAP * self._columns_a_base)
        first, stop = max(0, span[0] - overlap), min(layout.width, span[1] + overlap)
        letters = layout.letters[:, first:stop]
        is_soft = (2 * is_lower(letters).sum(axis=0) > is_base(letters).sum(axis=0)) & self._soft_mask
        parts = []
        for node, row in enumerate(self._sequences(first, stop)):
            for reverse in self._strands:
                bases, columns = _read(row, reverse)
                masked = is_soft[columns]
                if self._settings.dust:
                    mask_repetitive(bases, masked)
                found = kernels.translated_seeds(
                    self._joined, self._start, self._residues, self._translate(bases), masked, self._scores
                )
                places = np.flatnonzero(found[:, 0] >= self._trigger)
                places = places[(first + columns[places] >= span[0]) & (first + columns[places] < span[1])]
                part = np.empty(len(places), _SEED)
                part["score"], part["residue"] = found[places].T
                part["column"], part["node"], part["reverse"] = first + columns[places], node, reverse
                parts.append(part)
        return np.concatenate(parts)

    def hits(self, index: int, seeds: np.ndarray, stop: Event | None) -> Iterator[tuple[Hit, Trace]]:
        """Of one query: from its best seed down, each in the room that earlier hits leave."""
        first, end = self._first[index], self._first[index + 1] - 1
        seeds = seeds[(seeds["residue"] >= first) & (seeds["residue"] < end)]
        seeds = seeds[np.argsort(-seeds["score"], kind="stable")]
        space = max(1, end - first) * self._bases
        needed = _GUMBEL.score_for(self._settings.evalue, space)
        taken: dict[bool, list[tuple[int, int]]] = {False: [], True: []}
        while len(seeds) and not (stop and stop.is_set()):
            _, residue, column, node, reverse = seeds[0].tolist()
            low, high = max(first, residue - _REACH), min(end, residue + _REACH)
            reach = [int((3.3 * acids + 90) * self._columns_a_base) for acids in (residue - low, high - residue)]
            left, right = self._database.layout.stretch_at(column)
            left = max(left, column - reach[reverse], *(b for _, b in taken[reverse] if b <= column))
            right = min(right, column + reach[not reverse], *(a for a, _ in taken[reverse] if a > column))
            paths = self._paths(self._joined[low:high], left, right, node, reverse, needed)
            best = max(paths, key=lambda path: path.score)
            along = (seeds["column"] >= best.span[0]) & (seeds["column"] < best.span[1]) & (seeds["reverse"] == reverse)
            if best.score >= needed:
                taken[reverse].append(best.span)
                yield self._describe(index, int(low - first), reverse, paths, space)
            else:
                along[0] = True
            seeds = seeds[~along]

    def _paths(self, acids: np.ndarray, left: int, right: int, node: int, reverse: bool, needed: float) -> list[_Path]:
        """One for every node, all at one locus; or only NODE's, if that shows no promise."""
        rows = self._sequences(left, right)
        seeded = self._align(acids, rows[node], left, reverse)
        if seeded.score < min(0.75 * needed, needed - 1):
            return [seeded]
        paths = [self._align(acids, row, left, reverse) for row in rows]
        low, high = max(paths, key=lambda path: path.score).span
        for other, path in enumerate(paths):
            if path.span[1] <= low or path.span[0] >= high:
                paths[other] = self._align(acids, rows[other, low - left : high - left], low, reverse)
        return paths

    def _align(self, acids: np.ndarray, row: np.ndarray, first: int, reverse: bool) -> _Path:
        bases, columns = _read(row, reverse)
        score, residue, base, steps = kernels.align_translated(acids, self._translate(bases), self._scores)
        used = slice(base, base + int(np.take(kernels.BASES_TAKEN, steps).sum()))
        return _Path(score, residue, steps[::-1], bases[used], first + columns[used])

    def _sequences(self, first: int, stop: int) -> np.ndarray:
        """uint8 [node, column]. An ancestor is unknown where nothing under it was sequenced."""
        database, tree = self._database, self._database.tree
        rows, ancestors = np.empty((len(tree), stop - first), np.uint8), np.flatnonzero(~tree.is_leaf)
        rows[tree.leaves] = database.codes[database.row_of_node[tree.leaves], first:stop]
        rows[ancestors] = database.likeliest(first, stop, ancestors)
        for node in ancestors.tolist():
            rows[node, (rows[list(tree.children[node])] == MISSING).all(axis=0)] = MISSING
        # A species that lacks a stretch has no bases there; elsewhere it is as long as the consensus.
        rows[(rows == MISSING) & (database.codes[-1, first:stop] == GAP)] = GAP
        return rows

    def _translate(self, bases: np.ndarray) -> np.ndarray:
        return self._table.reshape(-1)[(bases[:-2] * 5 + bases[1:-1]) * 5 + bases[2:]]

    def _describe(self, index: int, offset: int, reverse: bool, paths: list[_Path], space: float) -> tuple[Hit, Trace]:
        tree, scores = self._database.tree, np.array([path.score for path in paths])
        best = paths[int(scores.argmax())]
        start, steps = offset + best.residue, best.steps
        residues, pairs = start + offsets(np.take(kernels.ACIDS_TAKEN, steps)), steps == kernels.PAIR
        same = int(np.sum(self._own[index][residues[:-1][pairs]] == self._read_acids(best)[pairs]))
        openings = int(np.sum(~pairs[1:] & (steps[1:] != steps[:-1])))
        bases, columns = (_COMPLEMENT[best.bases[::-1]], best.columns[::-1]) if reverse else (best.bases, best.columns)
        letters = DNA.decode(np.where(bases == UNKNOWN, DNA.unknown, bases)).tobytes()
        place = locus_of(self._database.layout, letters, columns)[:4]
        nats, nowhere = _GUMBEL.slope * scores, np.zeros((2, len(tree)))
        readings = (self._best_among(paths, nodes) for nodes in (np.flatnonzero(~tree.is_leaf), tree.leaves))
        hit = Hit(
            self._queries[index].name,
            start,
            int(residues[-1]),
            reverse,
            Locus(*place, len(steps), same, int(pairs.sum()) - same, openings),
            _GUMBEL.bits(best.score),
            _GUMBEL.evalue(best.score, space),
            *placement_of(self._database, nats, np.zeros(len(tree)), nowhere, float(nats.max())),
            *readings,
        )
        return hit, Trace(letters, b"", runs_from_columns(columns), 1.0)

    def _read_acids(self, path: _Path) -> np.ndarray:
        """What the bases from each step on translate to."""
        places = offsets(np.take(kernels.BASES_TAKEN, path.steps))[:-1]
        return self._translate(np.pad(path.bases, (0, 3)))[places]

    def _best_among(self, paths: list[_Path], nodes: np.ndarray) -> Reading:
        if not len(nodes):
            return Reading(-1, 0.0, 0, 0)
        node = max(nodes.tolist(), key=lambda node: paths[node].score)
        path = paths[node]
        stops = int(np.sum((self._read_acids(path) == STOP) & (path.steps <= kernels.EXTRA_CODON)))
        shifts = int(np.sum(path.steps >= kernels.BROKEN_ONE))
        return Reading(int(self._database.tree.ids[node]), _GUMBEL.bits(path.score), shifts, stops)


def _read(row: np.ndarray, reverse: bool) -> tuple[np.ndarray, np.ndarray]:
    """A row's bases along one strand, and their columns."""
    columns = np.flatnonzero(row != GAP)[:: -1 if reverse else 1]
    bases = np.minimum(row[columns], UNKNOWN)
    return _COMPLEMENT[bases] if reverse else bases, columns
