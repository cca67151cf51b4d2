"""Spaced words of a genome alignment's rows, and two filters for the matches that grow from them.

The rows are never copied without their gaps: a position is row × width + column, and a walk steps over gaps. Codes are
those of DNA. A row is MISSING where it was not sequenced; the last row, the consensus, only between two stretches.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper, inlined, kernel

UNKNOWN, GAP, MISSING = 4, 15, 16  # every ambiguous base scores as UNKNOWN
DRAFT_REACH, DRAFT_DROP = 200, 13.0  # bases to each side of a seed, and nats, for its first gapped alignment
GAP_STEP = -0.45  # nats for each further base of a gap, in the filter

_DUST_WINDOW, _DUST_PAIRS = 22, 30  # in triplets; unrelated bases give 4 equal pairs, a repeat of six 30
_UNGAPPED_DROP = 7.0  # nats
_UNGAPPED_REACH = 100  # bases to each side; a match this long has passed any filter
_FETCHED = 128  # residues whose seeds are brought into the cache together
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
def file_words(words: np.ndarray, places: np.ndarray, next_entry: np.ndarray, positions: np.ndarray) -> None:
    """Counts WORDS in NEXT_ENTRY, and lists their PLACES in POSITIONS if there is room."""
    for entry in range(len(words)):
        if len(positions):
            positions[next_entry[words[entry]]] = places[entry]
        next_entry[words[entry]] += 1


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
    found, count = np.empty(384, np.int64), 0  # the entry after the last match is scratch
    places, reached = np.zeros(_RECENT, np.int64), np.zeros(_RECENT, np.int64)
    start, positions = words.start, words.positions
    entries = np.zeros((len(query), 2), np.int64)
    for residue in range(len(query)):
        word = query_words[residue]
        if word >= 0:
            entries[residue, 0], entries[residue, 1] = start[word], start[word + 1]
    for residue in range(len(query)):
        # Each look-up misses the cache. In short loops of their own, many are on their way at once.
        for ahead in range(residue, min(len(query), residue + _FETCHED) if residue % _FETCHED == 0 else 0):
            if entries[ahead, 1] - entries[ahead, 0] > most:
                entries[ahead, 1] = 0
            found[count] += positions[min(entries[ahead, 0], len(positions) - 1)]
        for ahead in range(residue, min(len(query), residue + _FETCHED) if residue % _FETCHED == 0 else 0):
            for entry in range(entries[ahead, 0], entries[ahead, 1]):
                found[count] += rows[positions[entry] - 18] + rows[min(positions[entry] + 18, len(rows) - 1)]
        for entry in range(entries[residue, 0], entries[residue, 1]):
            position = np.int64(positions[entry])
            slot = (position >> 5) & (_RECENT - 1)
            if places[slot] == position >> 5 and residue < reached[slot]:
                continue
            before, _, first = _walk(rows, position, query, residue, -1, scores)
            after, length, last = _walk(rows, position + 1, query, residue + 1, 1, scores)
            if before + after >= least:
                for place in range(first >> 5, (last >> 5) + 1):
                    places[place & (_RECENT - 1)], reached[place & (_RECENT - 1)] = place, residue + length + 1
                if count + 3 == len(found):
                    found = _doubled(found)
                found[count], found[count + 1], found[count + 2] = (before + after) * 100, residue, position
                count += 3
    return found[:count]


@kernel
def gapped_scores(
    query: np.ndarray, rows: np.ndarray, seeds: np.ndarray, scores: np.ndarray, opening: float
) -> np.ndarray:
    """For SEEDS as `ungapped_matches` lists them: the score of each with its own row, gaps allowed.

    A filter that chance meets far more often than `search_bands` could bear: one kind of gap, and no path.
    """
    found, bases = np.zeros(len(seeds), np.float64), np.empty(DRAFT_REACH + 1, np.uint8)
    above, down = np.empty(DRAFT_REACH + 1, np.float32), np.empty(DRAFT_REACH + 1, np.float32)
    never, start, go_on = np.float32(-1e9), np.float32(opening), np.float32(GAP_STEP)
    for side in range(2 * len(seeds)):
        seed, step = side >> 1, (side & 1) * 2 - 1
        residue, position = seeds[seed, 1] + (side & 1), seeds[seed, 2] + (side & 1)
        best, low, high, read = np.float32(0), 0, 1, 0  # the row before is alive from LOW to HIGH - 1
        above[0], down[0] = 0, never
        for taken in range(min(DRAFT_REACH, len(query) - residue if step > 0 else residue + 1)):
            while read < min(DRAFT_REACH, high + 12) and rows[position] != MISSING:
                bases[read + 1] = rows[position]
                read, position = read + (rows[position] != GAP), position + step
            code, least = query[residue + taken * step], best - np.float32(DRAFT_DROP)
            diagonal, across, next_low, next_high = never, never, read + 1, 0
            for at in range(low, read + 1):
                cell = np.uint64(at)
                upper = above[cell] if at < high else never
                falling = max(down[cell] + go_on, upper + start) if at < high else never
                paired = max(diagonal + scores[bases[cell], code] if at else never, falling)
                value = max(paired, across)
                above[cell], down[cell], diagonal = value, falling, upper
                across, best = max(across + go_on, paired + start), max(best, value)
                next_low = min(next_low, at if value >= least else read + 1)
                next_high = at + 1 if value >= least else next_high
                if at >= high and value < least:
                    break
            if not next_high:
                break
            low, high = next_low, next_high
        found[seed] += best
    return found
