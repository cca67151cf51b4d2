"""A protein against DNA: seeds in all three frames of one strand, and the best local alignment, frameshifts allowed.

Amino acids have the codes of PROTEIN, with ANY for an ambiguous one and STOP. `acids[b]` is the translation of the
three bases from b on. Scores are whole numbers from a table int32 [acid, acid].
"""

import numpy as np

from phylograft.engine.kernels.compiling import kernel

ANY, STOP = 20, 21
WORD = 4
GAP_OPENING, GAP_STEP, FRAMESHIFT = 12, 1, 15  # a gap of n acids costs OPENING + (n - 1) × STEP
PAIR, EXTRA_CODON, EXTRA_ACID, BROKEN_ONE, BROKEN_TWO, EXTRA_ONE, EXTRA_TWO = range(1, 8)  # the steps of a path
ACIDS_TAKEN, BASES_TAKEN = (0, 1, 0, 1, 1, 1, 0, 0), (0, 3, 3, 0, 1, 2, 1, 2)  # by step

_NEIGHBOUR = 17  # the least score of a word against the query's, for it to seed
_UNGAPPED_DROP = 18


@kernel
def file_neighbours(query: np.ndarray, scores: np.ndarray, next_entry: np.ndarray, residues: np.ndarray) -> None:
    """Counts in NEXT_ENTRY [word] the residues where each word would seed, and lists them if there is room."""
    for residue in range(len(query) - WORD + 1):
        a, b, c, d = query[residue], query[residue + 1], query[residue + 2], query[residue + 3]
        if max(max(a, b), max(c, d)) >= ANY:
            continue
        least = min(_NEIGHBOUR, scores[a, a] + scores[b, b] + scores[c, c] + scores[d, d])
        for head in range(400):
            so_far = scores[a, head // 20] + scores[b, head % 20]
            for tail in range(400 if so_far + scores[c, c] + scores[d, d] >= least else 0):
                if so_far + scores[c, tail // 20] + scores[d, tail % 20] >= least:
                    if len(residues):
                        residues[next_entry[head * 400 + tail]] = residue
                    next_entry[head * 400 + tail] += 1


@kernel
def translated_seeds(
    query: np.ndarray,
    start: np.ndarray,
    residues: np.ndarray,
    acids: np.ndarray,
    masked: np.ndarray,
    scores: np.ndarray,
) -> np.ndarray:
    """int32 [base, 2]: the best ungapped score of a word that starts there, and its residue.

    QUERY is any number of proteins, with STOP before, between and after them.
    """
    found = np.zeros((len(acids), 2), np.int32)
    for base in range(len(acids) - 3 * (WORD - 1)):
        word = 0
        for place in range(WORD):
            acid = np.int64(acids[base + 3 * place])
            word = word * 20 + acid if acid < ANY and word >= 0 else -1
        if word < 0 or masked[base]:
            continue
        for entry in range(start[word], start[word + 1]):
            best = 0
            for step in range(-1, 2, 2):
                residue, at, total = residues[entry] + min(step, 0), base + 3 * min(step, 0), best
                while 0 <= at < len(acids) and query[residue] != STOP and total > best - _UNGAPPED_DROP:
                    total += scores[query[residue], acids[at]]
                    best, residue, at = max(best, total), residue + step, at + 3 * step
            if best > found[base, 0]:
                found[base, 0], found[base, 1] = best, residues[entry]
    return found


@kernel
def align_translated(query: np.ndarray, acids: np.ndarray, scores: np.ndarray) -> tuple[int, int, int, np.ndarray]:
    """The best local score, the residue and the base where it starts, and its steps, the last first."""
    width = len(acids) + 3
    trace = np.zeros((len(query) + 1, width), np.uint8)  # the best step, and a bit for each gap that goes on
    above, here = np.zeros(width, np.int64), np.zeros(width, np.int64)
    down, across = np.zeros(width, np.int64), np.zeros(width, np.int64)
    best, row, at = 0, 0, 0
    for residue in range(1, len(query) + 1):
        acid = query[residue - 1]
        for base in range(3, width):
            value, step = above[base - 3] + scores[acid, acids[base - 3]], PAIR
            goes_across = across[base - 3] - GAP_STEP > here[base - 3] - GAP_OPENING
            goes_down = down[base] - GAP_STEP > above[base] - GAP_OPENING
            across[base] = max(across[base - 3] - GAP_STEP, here[base - 3] - GAP_OPENING)
            down[base] = max(down[base] - GAP_STEP, above[base] - GAP_OPENING)
            value, step = (across[base], EXTRA_CODON) if across[base] > value else (value, step)
            value, step = (down[base], EXTRA_ACID) if down[base] > value else (value, step)
            shifted = max(max(above[base - 1], above[base - 2]), max(here[base - 1], here[base - 2]))
            if shifted - FRAMESHIFT > value:
                value = shifted - FRAMESHIFT
                if shifted == above[base - 1] or shifted == above[base - 2]:
                    step = BROKEN_TWO if shifted == above[base - 2] else BROKEN_ONE
                else:
                    step = EXTRA_ONE if shifted == here[base - 1] else EXTRA_TWO
            here[base], trace[residue, base] = (
                max(value, 0),
                (step if value > 0 else 0) | goes_across << 3 | goes_down << 4,
            )
            if value > best:
                best, row, at = value, residue, base
        above, here = here, above

    steps, count, gap = np.empty(len(query) + width, np.uint8), 0, 0
    while step := gap or trace[row, at] & 7:
        goes_on = (step == EXTRA_CODON and trace[row, at] & 8) or (step == EXTRA_ACID and trace[row, at] & 16)
        steps[count], gap = step, step if goes_on else 0
        row, at, count = row - ACIDS_TAKEN[step], at - BASES_TAKEN[step], count + 1
    return best, row, at, steps[:count]
