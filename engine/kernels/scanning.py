"""The best local alignment of a piece of sequence to each of 32 branches at once, with affine gaps.

Scores are saturating 16-bit integers, shifted so that their floor is the score of starting afresh. A score that
reaches the ceiling, 4,000 nats higher, stays there and never wraps round.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import kernel
from phylograft.engine.kernels.profiles import Profiles
from phylograft.engine.kernels.vectors import (
    SHORT_LANES,
    SHORT_MIN,
    if_greater,
    lane_max,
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
    floor, zero = shorts(SHORT_MIN), SHORT_MIN + costs.flank
    letters = np.empty(LONGEST_PIECE, np.int64)
    for piece in range(len(pieces)):
        length = pieces[piece, 1] - pieces[piece, 0]
        for residue in range(length):
            letters[residue] = min(codes[pieces[piece, 0] + residue], size)
        for index in range(len(groups)):
            origin, end = profiles.first[groups[index]], profiles.first[groups[index] + 1]
            for cell in range(2 * length):
                store(cells, cell, floor)
            for part in range(4):
                store(bests, part, 0 if part else SHORT_MIN)
            for position in range(origin, end):
                at = position * (size + 1)
                diagonal, inserting, match, peak = shorts(zero), floor, floor, floor
                for residue in range(length):
                    match = diagonal + load(table, at + letters[residue])
                    diagonal, deleting = load(cells, 2 * residue), load(cells, 2 * residue + 1)
                    opened = match - opening
                    store(cells, 2 * residue, larger(match, larger(deleting, inserting)))
                    store(cells, 2 * residue + 1, larger(deleting - extension, opened))
                    inserting = larger(inserting - extension, opened)
                    peak = larger(match, peak)
                ending, best = larger(peak - flank, match), load(bests, 0)
                if lane_max(ending - best) > 0:
                    # Seldom reached, so the residue is found here rather than followed above.
                    where = shorts(0)
                    if lane_max(peak - flank - larger(best, match)) > 0:
                        for residue in range(length):
                            where = if_greater(peak, load(cells, 2 * residue), where, residue)
                    where = if_greater(ending, match, where, length - 1)
                    store(bests, 0, larger(ending, best))
                    store(bests, 1, if_greater(ending, best, where, load(bests, 1)))
                    store(bests, 2, if_greater(ending, best, (position - origin) >> 14, load(bests, 2)))
                    store(bests, 3, if_greater(ending, best, (position - origin) & 0x3FFF, load(bests, 3)))
            for lane in range(SHORT_LANES):
                position = origin + (np.int64(bests[2 * SHORT_LANES + lane]) << 14) + bests[3 * SHORT_LANES + lane]
                found[0, piece, index * SHORT_LANES + lane] = bests[lane] - zero
                found[1, piece, index * SHORT_LANES + lane] = bests[SHORT_LANES + lane]
                found[2, piece, index * SHORT_LANES + lane] = profiles.columns[position, lane] if end > origin else 0
    return found
