"""How near an alignment comes to the true one."""

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import IS_GAP


def homology_scores(true: Alignment, found: Alignment) -> tuple[float, float]:
    """Recall and precision over all pairs of residues that share a column. The rows may be in any order."""
    rows = [found.names.index(name) for name in true.names]
    true_columns, found_columns = np.nonzero(~IS_GAP[true.letters])[1], np.nonzero(~IS_GAP[found.letters[rows]])[1]
    shared = _pairs(true_columns * found.width + found_columns)
    wanted, claimed = _pairs(true_columns), _pairs(found_columns)
    return shared / wanted if wanted else 1.0, shared / claimed if claimed else 1.0


def _pairs(groups: np.ndarray) -> int:
    sizes = np.unique(groups, return_counts=True)[1]
    return int(sizes @ (sizes - 1)) // 2
