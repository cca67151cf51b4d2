"""Random numbers whose state the caller holds, so that results do not depend on which thread does the work."""

import numpy as np

from phylograft.engine.kernels.compiling import inlined


@inlined
def uniform(state: np.ndarray) -> float:
    """The next number in [0, 1) from SplitMix64, whose state is one uint64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
