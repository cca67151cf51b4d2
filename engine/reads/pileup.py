"""Contigs with no reference: each grows from one read, by those that overlap it, and is polished as it grows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import Alphabet, reverse_complement
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.query import Query
from phylograft.engine.core.run_table import spans
from phylograft.engine.kernels.polishing import BREAK, longest_rising, read_ends
from phylograft.engine.reads.consensus import NO_ANCESTOR, Consensus, Polisher
from phylograft.engine.reads.graphs import platform_of
from phylograft.engine.reads.pile import pile_of
from phylograft.engine.reads.settings import PileupSettings

SHORTEST_OVERLAP = 20
_WORD = 12
_IDENTITY, _NOISY_IDENTITY = 0.9, 0.72
_LOOSE_END = 12  # bases that may stay unaligned where the contig goes on, and a tenth of the read more
_INDEXED_WORDS = 4_000_000  # beyond this, a sample of the words finds the overlaps
_RIVAL_OVERHANGS = 8
_AT_ONCE = 2000  # reads


class Stack(NamedTuple):
    """A contig and its reads."""

    consensus: Consensus
    reads: np.ndarray  # indices of queries
    reverse: np.ndarray
    sites: list[np.ndarray]  # for each read, along the contig's strand: each base's site, or -1


def stacks(queries: Sequence[Query], alphabet: Alphabet, settings: PileupSettings, stop: Event) -> Job[list[Stack]]:
    """Every read is in one stack, if only by itself, unless the job is stopped."""
    yield Update("Indexing the reads")
    builder, found = _Builder(queries, alphabet, settings), []
    for seed in np.argsort([-len(query.letters) for query in queries], kind="stable").tolist():
        if builder.is_free[seed] and not stop.is_set():
            builder.start(seed)
            while builder.grow() and not stop.is_set():
                yield Update("Piling up reads", len(queries) - int(builder.is_free.sum()), len(queries))
            found.append(builder.finish())
    yield Update("Piled up", result=sorted(found, key=lambda stack: -len(stack.reads)))


def words_of(codes: np.ndarray) -> np.ndarray:
    """int32 [base]: the word that starts there; -1 if it runs off the end or has an unknown base."""
    padded = np.append(codes, np.full(_WORD - 1, BREAK, np.uint8))
    words, is_unknown = np.zeros(len(codes), np.int32), np.zeros(len(codes), bool)
    for offset in range(_WORD):
        words <<= 2
        words |= padded[offset : offset + len(codes)] & 3
        is_unknown |= padded[offset : offset + len(codes)] > 3
    words[is_unknown] = -1
    return words


class _Builder:
    """Strand s of query q is read q + s × the number of queries."""

    def __init__(self, queries: Sequence[Query], alphabet: Alphabet, settings: PileupSettings) -> None:
        self._count, platform = len(queries), platform_of(settings, alphabet)
        letters = [query.letters for query in queries] + [reverse_complement(query.letters) for query in queries]
        self._pile = pile = pile_of(
            letters, [*queries] * 2, [False] * len(queries) + [True] * len(queries), alphabet, settings
        )
        self._polisher = Polisher(pile, np.full_like(pile.position, -1), alphabet, platform)
        self._identity = _NOISY_IDENTITY if platform.extra > 0.01 else _IDENTITY
        self._words, self._lengths = words_of(pile.codes), np.diff(pile.start)
        tails = np.minimum(self._lengths, _WORD - 1)
        self._words[spans(pile.start[1:] - tails, tails)] = -1
        step = min(7, 1 + len(self._words) // _INDEXED_WORDS) | 1
        indexed = np.flatnonzero((self._words >= 0) & (self._words % step == 0))
        indexed = indexed[np.argsort(self._words[indexed], kind="stable")]
        self._known_words, self._holders = self._words[indexed], np.searchsorted(pile.start, indexed, "right") - 1
        self.is_free = np.ones(self._count, bool)
        self._members, self._draft, self._searched = np.empty(0, np.int64), np.empty(0, np.uint8), np.empty(0, np.int32)

    def start(self, seed: int) -> None:
        """From as much of the read as others share, since its ends may be adapter or noise."""
        own = self._span(seed)
        first, end = self._word_range(self._words[own])
        shared = np.flatnonzero(end - first > 1)
        begin, stop = (shared[0], shared[-1] + _WORD) if len(shared) else (0, self._lengths[seed])
        self._polisher.sites[own][begin:stop] = np.arange(stop - begin)
        self._members, self._draft = np.array([seed]), self._pile.codes[own][begin:stop].copy()
        self._searched, self.is_free[seed] = np.empty(0, np.int32), False

    def grow(self) -> bool:
        """Whether any read joined, or the draft grew. Reads that are too far off to join are tried again later."""
        words = words_of(self._draft)
        ends = np.r_[words[: 4 * SHORTEST_OVERLAP], words[-4 * SHORTEST_OVERLAP :]]
        first, end = self._word_range(np.union1d(np.setdiff1d(words, self._searched), ends))
        self._searched = np.setdiff1d(words, ends)
        sharing = np.unique(self._holders[spans(first, end - first)])
        sharing = sharing[self.is_free[sharing % self._count]]
        joined = [self._fitting(sharing[at : at + _AT_ONCE], words) for at in range(0, len(sharing), _AT_ONCE)]
        new = np.concatenate([np.empty(0, np.int64), *joined])
        new = new[np.unique(new % self._count, return_index=True)[1]]
        self._members, self.is_free[new % self._count] = np.r_[self._members, new], False
        if len(new):
            self._draft = self._polisher.letters(self._polisher.polished(self._members, len(self._draft), rounds=2))[0]
        has_grown = self._extend()
        return len(new) > 0 or has_grown

    def finish(self) -> Stack:
        polisher, members = self._polisher, self._members
        votes = polisher.polished(members, len(self._draft))
        consensus = polisher.consensus(members, len(votes.held), NO_ANCESTOR, polish=False)
        consensus = consensus.only(consensus.codes != BREAK)
        kept = votes.held > votes.gaps
        polisher.move(members, np.where(kept, np.cumsum(kept) - 1, -1))
        sites = [polisher.sites[self._span(read)] for read in members.tolist()]
        return Stack(consensus, members % self._count, members >= self._count, sites)

    def _span(self, read: int) -> slice:
        return slice(self._pile.start[read], self._pile.start[read + 1])

    def _word_range(self, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.searchsorted(self._known_words, words), np.searchsorted(self._known_words, words, "right")

    def _fitting(self, reads: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Aligns the READS to the draft, which has these WORDS, and returns those that belong on it."""
        sites, lengths, bounds = self._polisher.sites, self._lengths[reads], offsets(self._lengths[reads])
        residues = spans(self._pile.start[reads], lengths)
        known, site, count = np.unique(words, return_index=True, return_counts=True)
        index = np.searchsorted(known, self._words[residues]).clip(max=len(known) - 1)
        hit = np.where(
            (known[index] == self._words[residues]) & (count[index] == 1) & (known[index] >= 0), site[index], -1
        )
        hit[:-2][hit[2:] != hit[:-2] + 2] = -1  # a lone word is chance
        for first, end in zip(bounds[:-1].tolist(), bounds[1:].tolist()):
            hit[first:end][~longest_rising(hit[first:end])] = -1
        sites[residues] = hit
        self._polisher.realign(reads, self._draft)

        own = sites[residues]
        same = np.add.reduceat(
            (own >= 0) & (self._draft[own] == self._pile.codes[residues]), bounds[:-1], dtype=np.int64
        )
        unknown = np.add.reduceat((own >= 0) & (self._pile.codes[residues] > 3), bounds[:-1], dtype=np.int64)
        before, first, last, after = self._ends(reads)
        overlap = np.maximum(lengths - before - after, last - first + 1) - unknown
        loose = np.maximum(np.minimum(before, first), np.minimum(after, len(self._draft) - 1 - last))
        return reads[
            (same >= SHORTEST_OVERLAP) & (same >= self._identity * overlap) & (loose <= _LOOSE_END + lengths // 10)
        ]

    def _ends(self, reads: np.ndarray) -> np.ndarray:
        """For each read: its unaligned bases in front, its first site, its last, and its unaligned bases behind."""
        return read_ends(self._pile, reads, self._polisher.sites)

    def _extend(self) -> bool:
        """By a read that hangs over each end."""
        before, first, last, after = self._ends(self._members)
        start, codes, size = self._pile.start[self._members], self._pile.codes, len(self._draft)
        end, reach = start + self._lengths[self._members], _LOOSE_END // 2
        heads = np.where((first >= 0) & (first <= reach), before - first, 0)
        tails = np.where((last >= 0) & (size - 1 - last <= reach), after - (size - 1 - last), 0)
        head = _best_supported([codes[start[at] : start[at] + heads[at]] for at in _longest(heads)])
        tail = _best_supported([codes[end[at] - tails[at] : end[at]] for at in _longest(tails)])
        if not len(head) + len(tail):
            return False
        self._polisher.move(self._members, np.arange(size) + len(head))
        self._draft = np.concatenate((head, self._draft, tail))
        self._polisher.realign(self._members, self._draft)
        _, first, last, _ = self._ends(self._members)
        return bool(last.max() - first[first >= 0].min(initial=size) >= size + SHORTEST_OVERLAP // 2)


def _longest(lengths: np.ndarray) -> list[int]:
    return [at for at in np.argsort(-lengths, kind="stable")[:_RIVAL_OVERHANGS].tolist() if lengths[at] > 0]


def _best_supported(overhangs: list[np.ndarray]) -> np.ndarray:
    """The one with most words that others have too; of equals, the first."""
    words = [set(words_of(overhang).tolist()) - {-1} for overhang in overhangs]
    counts = Counter(word for own in words for word in own)
    shared = [sum(counts[word] > 1 for word in own) for own in words]
    return overhangs[shared.index(max(shared))] if overhangs else np.empty(0, np.uint8)


def single_reads(queries: Sequence[Query]) -> list[Query]:
    """Mates that did not merge go their own ways. Identifiers count from 0."""
    reads: list[Query] = []
    for query in queries:
        mates = {"/1": slice(query.spacer), "/2": slice(query.spacer, None)} if query.spacer else {"": slice(None)}
        for suffix, part in mates.items():
            letters, qualities = query.letters[part], query.qualities[part]
            if suffix == "/2":
                letters, qualities = reverse_complement(letters), qualities[::-1]
            changes = {"letters": letters, "qualities": qualities, "spacer": 0}
            reads.append(replace(query, id=len(reads), name=query.name + suffix, **changes))  # type: ignore[arg-type]
    return reads
