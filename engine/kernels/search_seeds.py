"""Spaced words of a genome alignment's rows, and the ungapped matches that grow from them.

The rows are never copied without their gaps: a position is row × width + column, and a walk steps over gaps. Codes are
those of DNA. A row is MISSING where it was not sequenced; the last row, the consensus, only between two stretches.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper, inlined, kernel

UNKNOWN, GAP, MISSING = 4, 15, 16  # every ambiguous base scores as UNKNOWN

_DUST_WINDOW, _DUST_PAIRS = 22, 30  # in triplets; unrelated bases give 4 equal pairs, a repeat of six 30
_UNGAPPED_DROP = 7.0  # nats
_UNGAPPED_REACH = 100  # bases to each side; a match this long has passed any filter
_RECENT = 4096  # slots that remember where a match was last found


class Words(NamedTuple):
    """Word w ends at `positions[start[w]:start[w + 1]]`."""

    pieces: np.ndarray  # int64 [piece, 2]: the shift and the mask that cut a word from the last 2 × span bits
    span: int
    start: np.ndarray  # uint32 [word + 1]
    positions: np.ndarray  # uint32


@inlined
def _word(pieces: np.ndarray, recent: int) -> int:
    word = 0
    for piece in range(len(pieces)):
        word |= (recent >> pieces[piece, 0]) & pieces[piece, 1]
    return word


@kernel
def mask_repetitive(codes: np.ndarray, masked: np.ndarray) -> None:
    """Marks every window in which the same triplets keep coming back, as DUST does. Gaps are passed over."""
    counts, triplets, places = np.zeros(64, np.int64), np.zeros(32, np.int64), np.zeros(32, np.int64)
    triplet, known, pairs, marked = 0, 0, 0, 0
    for place in range(len(codes)):
        code = np.int64(codes[place])
        if code == GAP:
            continue
        if code >= UNKNOWN:
            for slot in range(64 if known else 0):
                counts[slot] = 0
            known, pairs = 0, 0
            continue
        triplet = (triplet << 2 | code) & 63
        triplets[known & 31], places[known & 31] = triplet, place
        known += 1
        if known < 3:
            continue
        if known > _DUST_WINDOW + 2:
            leaving = triplets[(known - 1 - _DUST_WINDOW) & 31]
            counts[leaving] -= 1
            pairs -= counts[leaving]
        pairs += counts[triplet]
        counts[triplet] += 1
        if pairs >= _DUST_PAIRS:
            for inside in range(max(marked, places[max(0, known - _DUST_WINDOW - 2) & 31]), place + 1):
                masked[inside] = True
            marked = place + 1


@kernel
def row_words(codes: np.ndarray, masked: np.ndarray, pieces: np.ndarray, span: int) -> np.ndarray:
    """int32 [place]: the word that ends there, or -1."""
    words, recent, known = np.empty(len(codes), np.int32), 0, 0
    for place in range(len(codes)):
        code = np.int64(codes[place])
        words[place] = -1
        if code < UNKNOWN and not masked[place]:
            recent, known = (recent << 2 | code) & 0xFFFFFFFFFFFF, known + 1
            if known >= span:
                words[place] = _word(pieces, recent)
        elif code != GAP:
            known = 0
    return words


@kernel
def file_words(words: np.ndarray, usual: np.ndarray, first: int, next_entry: np.ndarray, positions: np.ndarray) -> None:
    """Counts in NEXT_ENTRY the WORDS that are not their column's USUAL one, and lists them if there is room."""
    for column in range(len(words)):
        word = words[column]
        if word >= 0 and word != usual[column]:
            if len(positions):
                positions[next_entry[word]] = first + column
            next_entry[word] += 1


@inlined
def _walk(
    row: np.ndarray, column: int, query: np.ndarray, residue: int, step: int, scores: np.ndarray
) -> tuple[float, int, int]:
    """The best score of a match that starts at COLUMN and RESIDUE, its length, and its last column."""
    total, best, length, last = np.float32(0), np.float32(0), 0, column - step
    for taken in range(min(_UNGAPPED_REACH, len(query) - residue if step > 0 else residue + 1)):
        while row[np.uint64(column)] == GAP:
            column += step
        code = row[np.uint64(column)]
        if code == MISSING:
            break
        total += scores[code, query[np.uint64(residue + taken * step)]]
        if total > best:
            best, length, last = total, taken + 1, column
        elif total < best - np.float32(_UNGAPPED_DROP):
            break
        column += step
    return best, length, last


@helper
def _doubled(table: np.ndarray) -> np.ndarray:
    larger = np.empty(2 * len(table), np.int64)
    for entry in range(len(table)):
        larger[entry] = table[entry]
    return larger


@kernel
def ungapped_matches(
    words: Words,
    rows: np.ndarray,
    query: np.ndarray,
    query_words: np.ndarray,
    scores: np.ndarray,
    least: float,
    most: int,
) -> np.ndarray:
    """int64, three for each match: its score in hundredths of a nat, and the residue and position where its word ends.

    ROWS is flat, and every row begins and ends with MISSING. A word in more than MOST places seeds nothing.
    """
    found, count = np.empty(384, np.int64), 0
    places, reached = np.zeros(_RECENT, np.int64), np.zeros(_RECENT, np.int64)
    start, positions = words.start, words.positions
    for residue in range(len(query)):
        word = query_words[residue]
        if word < 0 or start[word + 1] - start[word] > most:
            continue
        for entry in range(np.int64(start[word]), np.int64(start[word + 1])):
            position = np.int64(positions[entry])
            slot = (position >> 5) & (_RECENT - 1)
            if places[slot] == position >> 5 and residue < reached[slot]:
                continue
            before, _, first = _walk(rows, position, query, residue, -1, scores)
            after, length, last = _walk(rows, position + 1, query, residue + 1, 1, scores)
            if before + after >= least:
                for place in range(first >> 5, (last >> 5) + 1):
                    places[place & (_RECENT - 1)], reached[place & (_RECENT - 1)] = place, residue + length + 1
                if count == len(found):
                    found = _doubled(found)
                found[count], found[count + 1], found[count + 2] = (before + after) * 100, residue, position
                count += 3
    return found[:count]
