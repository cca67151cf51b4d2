"""Places DNA by its codons: on a protein reference, or on a reference of coding DNA.

Each query is recoded, a letter to a codon, and then aligned like any other. Until the job has merged the rows, a
placement's `translation` holds those letters.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import log2

import numpy as np

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.codons import genetic_code
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.placement import FRAMESHIFT, STOP, Outcome, Placement, Rejection, Row, Translation
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.run_table import spans
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs, runs_from_columns
from phylograft.engine.core.screening import is_dna
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.extension.merging import Grafter, merge
from phylograft.engine.extension.placing import Placer
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.reads.codon_reference import CODON_LETTERS, codon_reference
from phylograft.engine.reads.frames import FrameFinder, Piece, Reading, pieces_of, translate
from phylograft.engine.reads.platforms import PLATFORMS


class Coder:
    """May be used from several threads."""

    def __init__(self, placer: Placer, settings: ExtendSettings) -> None:
        """PLACER's reference is of amino acids, or of `CODON_LETTERS`."""
        self._placer, self._alphabet, self._code = placer, placer.index.alphabet, genetic_code(settings.genetic_code)
        self._in_codons, both = self._alphabet is CODON_LETTERS, settings.strands == "both"
        self._finder = FrameFinder(placer.index.ancestry, self._code, both, PLATFORMS[settings.platform].makes_indels)
        self._choices = log2(3 + 3 * both)

    def applies_to(self, query: Query) -> bool:
        return self._in_codons or is_dna(query.letters)

    def place(self, queries: Sequence[Query]) -> list[Outcome]:
        ways = [
            self._finder.readings(query.letters, query.spacer) if self.applies_to(query) else None for query in queries
        ]
        recoded = [
            one
            for query, readings in zip(queries, ways)
            for one in ([query] if readings is None else [self.recoded(query, reading) for reading in readings])
        ]
        placed, outcomes = iter(self._placer.place(recoded) if recoded else ()), []
        for query, readings in zip(queries, ways):
            if readings is None:
                outcomes.append(next(placed))
                continue
            found = [(reading, one) for reading, one in zip(readings, placed) if isinstance(one, Placement)]
            reading, best = max(found, key=lambda pair: pair[1].score, default=(None, None))
            if reading and best and best.score > self._choices:
                outcomes.append(self.marked(query, reading, best._replace(score=best.score - self._choices)))
            else:
                outcomes.append(Rejection(query.id, "no reading frame matches the reference better than chance"))
        return outcomes

    def recoded(self, query: Query, reading: Reading) -> Query:
        """A codon has its poorest base's quality. One that a frameshift has broken is unknown."""
        letters = reverse_complement(query.letters) if reading.reverse else query.letters
        pieces, spacer = pieces_in(query, reading, self._in_codons), _spacer(query, reading.reverse)
        triplets = b"".join([letters[base : base + 3] if size == 3 else b"NNN" for base, size, _, _ in pieces])
        if self._in_codons:
            recoded = CODON_LETTERS.decode(translate(triplets, self._alphabet, self._code)[0]).tobytes()
        else:
            recoded = self._code.translate(triplets)
        scores = query.qualities[:: -1 if reading.reverse else 1]
        qualities = bytes(min(scores[base : base + size]) for base, size, _, _ in pieces) if scores else b""
        # One base too many is an insertion, wherever the gap would otherwise fall.
        extra = [at for at, piece in enumerate(pieces) if piece.is_shift and piece.size == 1]
        edges = [edge for at in extra for edge in ((at - 1, at, 0.0), (at - 1, at + 1, 1.0))]
        edges += _codon_edges(query, reading.reverse, pieces)
        before = sum(piece.base < spacer for piece in pieces) % len(pieces)
        return replace(query, letters=recoded, qualities=qualities, spacer=before, edges=tuple(edges))

    def marked(self, query: Query, reading: Reading, placement: Placement) -> Placement:
        """From the placement of the recoded query: with its translation, and flags for what the row spans."""
        pieces, runs = pieces_in(query, reading, self._in_codons), placement.row.runs
        letters = reverse_complement(query.letters) if reading.reverse else query.letters
        inside = pieces[runs[0][0] : runs[-1][0] + runs[-1][2]]
        flags = [FRAMESHIFT] if any(piece.is_shift for piece in inside) else []
        codons = b"".join([letters[base : base + 3] for base, size, _, _ in inside if size == 3])
        flags += [STOP] if b"*" in self._code.translate(codons)[:-1] else []
        translation = Translation(self.recoded(query, reading).letters.decode(), reading.frames)
        return placement._replace(reverse=reading.reverse, flags=(*placement.flags, *flags), translation=translation)

    def as_aligned(self, query: Query, placement: Placement) -> tuple[Query, Placement]:
        """The opposite of `marked`."""
        if not placement.translation:
            return query, placement
        flags = tuple(flag for flag in placement.flags if flag not in (FRAMESHIFT, STOP))
        plain = placement._replace(reverse=False, flags=flags, translation=None)
        return self.recoded(query, reading_of(placement)), plain


def reading_of(placement: Placement) -> Reading:
    assert placement.translation
    return Reading(placement.reverse, placement.translation.frames)


def pieces_in(query: Query, reading: Reading, with_ends: bool) -> list[Piece]:
    return pieces_of(reading.frames, len(query.letters), _spacer(query, reading.reverse), with_ends)


def _spacer(query: Query, reverse: bool) -> int:
    return len(query.letters) - query.spacer if reverse and query.spacer else query.spacer


def _codon_edges(query: Query, reverse: bool, pieces: list[Piece]) -> list[tuple[int, int, float]]:
    """A splice graph's skips, between the nearest codons."""
    last, bases = len(query.letters) - 1, [piece.base for piece in pieces]
    skips = [(last - b, last - a, weight) if reverse else (a, b, weight) for a, b, weight in query.edges if weight]
    near = [(bisect_left(bases, a) - 1, bisect_left(bases, b - 1), weight) for a, b, weight in skips]
    return [(a, b, weight) for a, b, weight in near if 0 < a + 1 < b < len(pieces)]


class Recoding:
    """What a job needs of all this. Where no query is recoded, each method returns what it was given."""

    def __init__(self, reference: Reference, queries: Mapping[int, Query], settings: ExtendSettings) -> None:
        self._queries, self._settings, self._own_ids = queries, settings, reference.column_ids
        self._coder: Coder | None = None
        self.reference, self._notices = reference, list[Notice]()  # what is aligned to
        if settings.codons:
            self.reference, self._notices = codon_reference(reference, genetic_code(settings.genetic_code))

    def presence(self, given: np.ndarray | None) -> np.ndarray | None:
        return given[:, 1::3] if given is not None and self._settings.codons else given

    def placing(self, placer: Placer) -> Callable[[Sequence[Query]], list[Outcome]]:
        is_protein = not self.reference.alignment.alphabet.is_nucleotide
        if self._settings.codons or (is_protein and any(is_dna(one.letters) for one in self._queries.values())):
            self._coder = Coder(placer, self._settings)
        return (self._coder or placer).place

    def merged(
        self, placements: list[Placement], grafter: Grafter, threads: int
    ) -> tuple[dict[int, Placement], np.ndarray]:
        """As `merge`, with the results in the reference's own columns."""
        if not self._coder:
            return merge(self.reference, self._queries, placements, grafter, threads)
        pairs = [self._coder.as_aligned(self._queries[one.query], one) for one in placements]
        queries = {query.id: query for query, _ in pairs}
        changed, order = merge(self.reference, queries, [one for _, one in pairs], grafter, threads)
        marked = [one._replace(rows=changed[one.query].rows) for one in placements if one.query in changed]
        if self._settings.codons:
            order = self._columns(order[:, None], np.arange(3)).astype(np.int32).ravel()
        return {one.query: self._in_bases(one) for one in marked}, order

    def restored(self, outcomes: tuple[Outcome, ...]) -> tuple[Outcome, ...]:
        """In the reference's own columns."""
        if not self._settings.codons:
            return outcomes
        return tuple(self._in_bases(one) if isinstance(one, Placement) else one for one in outcomes)

    def notices(self, placements: Sequence[Placement]) -> list[Notice]:
        return self._notices + (_frame_notices(self._queries, placements, self._settings.codons) if self._coder else [])

    def _columns(self, codon_ids: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The identifier of the column at each of PLACES, 0 to 2, in each of these codons' columns."""
        index, own = 3 * codon_ids + places, self._own_ids
        ids = np.where(index < len(own), own.take(index, mode="clip"), index - len(own) + own.max() + 1)
        return np.where(codon_ids == NO_COLUMN, NO_COLUMN, ids)

    def _in_bases(self, placement: Placement) -> Placement:
        if not self._settings.codons:
            return placement
        pieces = pieces_in(self._queries[placement.query], reading_of(placement), with_ends=True)
        _, sizes, offsets, _ = np.array(pieces).T
        places, rows = spans(offsets, sizes), []
        for row in placement.rows:
            codon_ids = np.repeat(columns_from_runs(row.runs, len(sizes)), sizes)
            confidence = np.repeat(np.frombuffer(row.confidence, np.uint8), sizes).tobytes()
            rows.append(Row(row.node, runs_from_columns(self._columns(codon_ids, places)), confidence))
        return placement._replace(rows=tuple(rows), translation=None)


def _frame_notices(queries: Mapping[int, Query], placements: Sequence[Placement], in_codons: bool) -> list[Notice]:
    """Names the queries that are not in frame as they stand."""
    texts = []
    for flag, what in ((FRAMESHIFT, "a frameshift"), (STOP, "a stop codon inside")):
        if names := [queries[one.query].name for one in placements if flag in one.flags]:
            who = counted(len(names), "query is", "queries are")
            texts.append(f"{who} flagged for {what}, and may be out of frame or in error: {listed(names)}.")
    partial = [
        query.name
        for one in placements
        if in_codons and one.translation and (one.translation.frames[0][0] or len(queries[one.query].letters) % 3)
        for query in [queries[one.query]]
    ]
    if partial:
        who = counted(len(partial), "query is", "queries are")
        texts.append(
            f"{who} not in whole codons from the first base; the alignment chose the frame: {listed(partial)}."
        )
    return [Notice(text) for text in texts]
