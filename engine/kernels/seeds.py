"""Exact words shared by a query and any ancestor or leaf, and chains of them that run along the alignment.

The index is an open hash table of int64: a word in the upper half, and one more than the column of its middle residue
in the lower. 0 is an empty slot. A word that many branches have in one column is stored once.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.ancestors import FULL, Sites
from phylograft.engine.kernels.compiling import helper, inlined, kernel

CHAINS = 3  # found for each sequence
_MOST_COLUMNS = 12  # a word in this many is repetitive, and seeds nothing
_LOOK_BACK = 40  # earlier hits that a chain may come from, besides the best so far


class SeedIndex(NamedTuple):
    table: np.ndarray  # int64; its length is a power of two
    word: int  # residues in a word; size ** word is below 2 ** 31
    size: int
    backbone: np.ndarray  # float32 [column]: about how many residues a sequence has before it


@inlined
def _home(word: int, slots: int) -> int:
    return ((word * 0x2545F4914F6CDD1D) >> 28) & (slots - 1)


@kernel
def fill_index(sites: Sites, index: SeedIndex) -> bool:
    """Adds the words of every node's likeliest sequence. False if the table has become too full to use."""
    table, slots, used = index.table, len(index.table), 0
    top, residues = index.size ** (index.word - 1), sites.residues
    letters, columns = np.zeros(32, np.int64), np.zeros(32, np.int64)  # of the last few sites
    for node in range(len(sites.start) - 1):
        word, known = 0, 0
        for entry in range(sites.start[node], sites.start[node + 1]):
            if sites.presence[entry, 0] < 0.5:
                continue
            letter, share = 0, residues[entry, 0, 0]
            for a in range(1, index.size):
                letter = a if residues[entry, 0, a] > share else letter
                share = max(share, residues[entry, 0, a])
            if share < FULL // 3:
                word, known = 0, 0
                continue
            if known >= index.word:
                word -= top * letters[(known - index.word) & 31]
            word = word * index.size + letter
            letters[known & 31], columns[known & 31] = letter, sites.columns[entry]
            known += 1
            if known < index.word:
                continue
            item, slot, copies = word << 32 | (columns[(known - 1 - index.word // 2) & 31] + 1), _home(word, slots), 0
            while table[slot] != 0 and table[slot] != item:
                copies += table[slot] >> 32 == word
                slot = (slot + 1) & (slots - 1)
            if table[slot] == 0 and copies < _MOST_COLUMNS:
                table[slot] = item
                used += 1
                if used > 0.7 * slots:
                    return False
    return True


@helper
def _find_hits(index: SeedIndex, codes: np.ndarray, residues: np.ndarray, columns: np.ndarray) -> int:
    """Lists the middle residue and its column for every shared word, in order of residue; returns how many."""
    table, slots, top = index.table, len(index.table), index.size ** (index.word - 1)
    word, known, count = 0, 0, 0
    for residue in range(len(codes)):
        if codes[residue] >= index.size:
            word, known = 0, 0
            continue
        if known >= index.word:
            word -= top * np.int64(codes[residue - index.word])
        word = word * index.size + np.int64(codes[residue])
        known += 1
        if known < index.word:
            continue
        slot, before = _home(word, slots), count
        while table[slot] != 0:
            if table[slot] >> 32 == word:
                residues[count], columns[count] = residue - index.word // 2, (table[slot] & 0xFFFFFFFF) - 1
                count += 1
            slot = (slot + 1) & (slots - 1)
        if count - before >= _MOST_COLUMNS:
            count = before
    return count


@helper
def _best_chain(index: SeedIndex, residues: np.ndarray, columns: np.ndarray, anchors: np.ndarray) -> float:
    """Writes the best chain's columns into ANCHORS; returns the residues that it covers, less the cost of its jumps.

    A lone word off the diagonal is more often chance than not, so a jump costs most of a word.
    """
    totals, previous = np.empty(len(residues), np.float32), np.empty(len(residues), np.int64)
    backbone, best = index.backbone, -1
    for hit in range(len(residues)):
        totals[hit], previous[hit] = index.word, -1
        for back in range(min(hit, _LOOK_BACK) + (hit > 0)):
            other = hit - back if back else best
            advance = residues[hit] - residues[other]
            gain = min(advance, index.word)
            if advance > 0 and columns[other] < columns[hit] and totals[other] + gain > totals[hit]:
                drift = abs(backbone[columns[hit]] - backbone[columns[other]] - advance)
                cost = 0.0
                if advance > 2 and drift > 1.5 + 0.01 * advance:
                    cost = index.word * (0.7 + 0.17 * np.log2(drift))
                elif drift > 40:
                    cost = 2.0 * index.word
                if totals[other] + gain - cost > totals[hit]:
                    totals[hit], previous[hit] = totals[other] + gain - cost, other
        if best < 0 or totals[hit] > totals[best]:
            best = hit
    hit = best
    while hit >= 0:
        anchors[residues[hit]] = columns[hit]
        hit = previous[hit]
    return totals[best]


@kernel
def find_chains(index: SeedIndex, codes: np.ndarray, start: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """float32 [sequence, chain]: the score of each sequence's best chains, which lie apart; 0 where there is none.

    ANCHORS is int32 [chain, residue of CODES], filled with -1; each chain's residues get their columns.
    """
    scores = np.zeros((len(start) - 1, CHAINS), np.float32)
    for sequence in range(len(start) - 1):
        first, stop = start[sequence], start[sequence + 1]
        residues = np.empty((stop - first) * _MOST_COLUMNS, np.int64)
        columns = np.empty_like(residues)
        count = _find_hits(index, codes[first:stop], residues, columns)
        for chain in range(CHAINS):
            if count == 0:
                break
            path = anchors[chain, first:stop]
            scores[sequence, chain] = _best_chain(index, residues[:count], columns[:count], path)
            # Forget the hits beside this chain, so that the next is another locus.
            residue = 0
            while path[residue] < 0:
                residue += 1
            diagonal, kept = index.backbone[path[residue]] - residue, 0
            for hit in range(count):
                if path[residues[hit]] >= 0:
                    diagonal = index.backbone[path[residues[hit]]] - residues[hit]
                if abs(index.backbone[columns[hit]] - residues[hit] - diagonal) > 24:
                    residues[kept], columns[kept] = residues[hit], columns[hit]
                    kept += 1
            count = kept
    return scores
