"""The best local alignment of a piece of sequence to each of 32 branches at once, with affine gaps.

Scores are saturating 16-bit integers. A piece of `LONGEST_PIECE` residues stays below the ceiling unless it gains
over 6.8 nats for each; a score that does reach it stays there, and never wraps round.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import kernel
from phylograft.engine.kernels.profiles import Profiles
from phylograft.engine.kernels.vectors import (
    SHORT_LANES,
    SHORT_MIN,
    if_greater,
    larger,
    load,
    short_rows,
    shorts,
    store,
)

LONGEST_PIECE = 300


class ScanCosts(NamedTuple):
    """Positive, in the profiles' units."""

    opening: int  # for a gap's first residue
    extension: int  # for each further one
    flank: int  # for each end of the piece that is left unaligned


@kernel
def scan(
    profiles: Profiles, groups: np.ndarray, size: int, codes: np.ndarray, pieces: np.ndarray, costs: ScanCosts
) -> np.ndarray:
    """int32 [3, piece, group of GROUPS × lane]: the best score, and the residue and the column where it ends.

    PIECES is [piece, 2]: where each starts and stops in CODES. Its residues are counted from 0.
    """
    found = np.empty((3, len(pieces), len(groups) * SHORT_LANES), np.int32)
    cells, bests, table = short_rows(2 * LONGEST_PIECE), short_rows(4), profiles.scores
    opening, extension, flank = shorts(costs.opening), shorts(costs.extension), shorts(costs.flank)
    never, restart = shorts(SHORT_MIN), shorts(-costs.flank)
    letters = np.empty(LONGEST_PIECE, np.int64)
    for piece in range(len(pieces)):
        length = pieces[piece, 1] - pieces[piece, 0]
        for residue in range(length):
            letters[residue] = min(codes[pieces[piece, 0] + residue], size)
        for index in range(len(groups)):
            origin, end = profiles.first[groups[index]], profiles.first[groups[index] + 1]
            for residue in range(length):
                store(cells, 2 * residue, restart)
                store(cells, 2 * residue + 1, never)
            best, best_residue, best_high, best_low = never, shorts(0), shorts(0), shorts(0)
            for position in range(origin, end):
                at = position * (size + 1)
                diagonal, inserting, match = shorts(0), never, never
                peak, peak_residue, counter = never, shorts(0), shorts(0)
                for residue in range(length):
                    match = diagonal + load(table, at + letters[residue])
                    diagonal, deleting = load(cells, 2 * residue), load(cells, 2 * residue + 1)
                    opened = match - opening
                    store(cells, 2 * residue, larger(larger(match, restart), larger(deleting, inserting)))
                    store(cells, 2 * residue + 1, larger(deleting - extension, opened))
                    inserting = larger(inserting - extension, opened)
                    peak_residue = if_greater(match, peak, counter, peak_residue)
                    peak = larger(match, peak)
                    counter += 1
                peak_residue = if_greater(peak - flank, match, peak_residue, length - 1)
                peak = larger(peak - flank, match)
                best_residue = if_greater(peak, best, peak_residue, best_residue)
                best_high = if_greater(peak, best, (position - origin) >> 14, best_high)
                best_low = if_greater(peak, best, (position - origin) & 0x3FFF, best_low)
                best = larger(peak, best)
            store(bests, 0, best)
            store(bests, 1, best_residue)
            store(bests, 2, best_high)
            store(bests, 3, best_low)
            for lane in range(SHORT_LANES):
                position = origin + (np.int64(bests[2 * SHORT_LANES + lane]) << 14) + bests[3 * SHORT_LANES + lane]
                found[0, piece, index * SHORT_LANES + lane] = bests[lane]
                found[1, piece, index * SHORT_LANES + lane] = bests[SHORT_LANES + lane]
                found[2, piece, index * SHORT_LANES + lane] = profiles.columns[position, lane] if end > origin else 0
    return found
