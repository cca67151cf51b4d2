"""The best local alignment of DNA, codon by codon and with frameshifts, to 16 profiles at once. Scores are nats."""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import kernel
from phylograft.engine.kernels.vectors import floats, if_greater, lane_sum, larger, load, store, zero_rows

_NEVER = -1e9
_ROWS = 5  # a codon may follow the one that starts two, three or four bases before it
_INSERTED, _DELETED, _INSERT_GOES_ON, _DELETE_GOES_ON = 8, 16, 32, 64  # the low bits hold that step; 0 for a start


class FrameCosts(NamedTuple):
    opening: float
    extension: float
    frameshift: float


@kernel
def align_frames(
    scores: np.ndarray,
    size: int,
    letters: np.ndarray,
    costs: FrameCosts,
    lane: np.ndarray,
    steps: np.ndarray,
    best: np.ndarray,
) -> None:
    """SCORES is [site][letter of SIZE][lane]. LETTERS has the letter of the codon that starts at each base.

    BEST, float32 [3][lane], gets the score and the last codon's base and site. If STEPS, uint8 [base, site], is not
    empty, it gets the way back for the LANE that is 1.
    """
    sites = len(scores) // (size * len(lane))
    width, is_traced = sites + 1, len(steps) > 0
    paths, inserts = zero_rows(_ROWS * width), zero_rows(_ROWS * width)
    top, top_base, top_site = floats(0), floats(0), floats(0)
    for base in range(len(letters)):
        here, three = base % _ROWS * width, (base + 2) % _ROWS * width
        two, four = (base + 3) % _ROWS * width, (base + 1) % _ROWS * width
        left, delete, row_top, row_site = floats(_NEVER), floats(_NEVER), floats(0), floats(0)
        for site in range(sites):
            usual, short, long = load(paths, three + site), load(paths, two + site), load(paths, four + site)
            shifted = larger(short, long) - costs.frameshift
            match = larger(larger(usual, shifted), 0.0) + load(scores, site * size + letters[base])
            opened, going = (
                load(paths, three + site + 1) - costs.opening,
                load(inserts, three + site + 1) - costs.extension,
            )
            insert, deleting = larger(opened, going), delete - costs.extension
            delete = larger(left - costs.opening, deleting)
            if is_traced:
                step = if_greater(shifted, usual, if_greater(short, long, 2.0, 4.0), 3.0)
                step = if_greater(larger(usual, shifted), 0.0, step, 0.0)
                step += if_greater(larger(insert, delete), match, if_greater(insert, delete, _INSERTED, _DELETED), 0.0)
                step += if_greater(going, opened, _INSERT_GOES_ON, 0.0)
                step += if_greater(deleting, left - costs.opening, _DELETE_GOES_ON, 0.0)
                steps[base, site] = np.uint8(lane_sum(step * load(lane, 0)))
            left = larger(larger(match, insert), delete)
            store(paths, here + site + 1, left)
            store(inserts, here + site + 1, insert)
            row_site, row_top = if_greater(match, row_top, site, row_site), larger(match, row_top)
        top_base, top_site = if_greater(row_top, top, base, top_base), if_greater(row_top, top, row_site, top_site)
        top = larger(row_top, top)
    store(best, 0, top)
    store(best, 1, top_base)
    store(best, 2, top_site)


@kernel
def trace_codons(steps: np.ndarray) -> np.ndarray:
    """The first base of each codon on the way back from the last cell, last codon first."""
    base, site, state = steps.shape[0] - 1, steps.shape[1] - 1, 0
    found, count = np.empty(len(steps), np.int64), 0
    while base >= 0 and site >= 0:
        step = steps[base, site]
        if state != _DELETED:
            found[count] = base
            count += 1
        if state == _DELETED:
            site, goes_on = site - 1, step & _DELETE_GOES_ON != 0
        elif state == _INSERTED:
            base, goes_on = base - 3, step & _INSERT_GOES_ON != 0
        elif step & 7:
            base, site, goes_on = base - (step & 7), site - 1, False
        else:
            break
        if not goes_on and base >= 0 and site >= 0:
            state = steps[base, site] & (_INSERTED | _DELETED)
    return found[:count]
