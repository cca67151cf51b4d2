"""Where the two reads of a pair overlap."""

import numpy as np

from phylograft.engine.kernels.compiling import kernel

APART = 1 << 40


@kernel
def find_overlaps(
    first: np.ndarray,
    first_start: np.ndarray,
    second: np.ndarray,
    second_start: np.ndarray,
    shortest: int,
    identity: float,
    perfect: int,
) -> np.ndarray:
    """For each pair, the base of the first mate at which the second starts, or APART.

    Both are uint8, end to end and on one strand; bases that are unknown must differ between them. An overlap needs
    SHORTEST sites at IDENTITY, or PERFECT ones. The shift is negative where the fragment is shorter than the reads.
    """
    shifts, least = np.empty(len(first_start) - 1, np.int64), min(shortest, perfect)
    for pair in range(len(shifts)):
        one, other = (
            first[first_start[pair] : first_start[pair + 1]],
            second[second_start[pair] : second_start[pair + 1]],
        )
        best, shifts[pair] = -APART, APART
        for shift in range(least - len(other), len(one) - least + 1):
            left, right = one[max(shift, 0) :], other[max(-shift, 0) :]
            sites, same = min(len(left), len(right)), np.int32(0)
            for site in range(sites):
                same = np.int32(same + (left[site] == right[site]))
            enough = (sites >= shortest and same >= identity * sites) or same == sites >= perfect
            if enough and 2 * same - sites > best:
                best, shifts[pair] = 2 * same - sites, shift
    return shifts
