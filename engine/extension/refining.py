"""A locus once it has been aligned and weighed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.extension.locating import Locus
from phylograft.engine.kernels.placing import PENDANT, POINT, TOTAL, Loci, Readings, Target, refine
from phylograft.engine.kernels.vectors import LANES


class Aligned(NamedTuple):
    """See `Loci`."""

    reading: int
    columns: np.ndarray
    confidence: np.ndarray
    nodes: np.ndarray
    lanes: np.ndarray
    summary: list[float]

    @property
    def total(self) -> float:
        return self.summary[TOTAL]

    @property
    def confidence_bytes(self) -> bytes:
        return (self.confidence * 255 + 0.5).astype(np.uint8).tobytes()


def align_loci(
    target: Target,
    readings: Readings,
    loci: Sequence[Locus],
    priors: np.ndarray,
    prior_rows: Sequence[int],
    realign: bool = True,
) -> list[Aligned]:
    """PRIOR_ROWS gives each reading's row of PRIORS. Loci where nothing can be aligned are left out."""
    if not loci:
        return []
    start = offsets([len(locus.anchors) for locus in loci])
    rows = [prior_rows[locus.reading] for locus in loci]
    work = Loci(
        np.array([locus.reading for locus in loci], np.int64),
        np.array(rows, np.int64),
        start,
        np.concatenate([locus.anchors for locus in loci], dtype=np.int32),
        np.zeros(start[-1], np.float32),
        np.full((len(loci), LANES), -1, np.int32),
        np.zeros((len(loci), 4, LANES), np.float32),
        np.zeros((len(loci), 8)),
    )
    work.lanes[:, POINT], work.lanes[:, PENDANT] = 0.5, [[locus.pendant] for locus in loci]
    for nodes, locus, row in zip(work.nodes, loci, rows):
        if len(locus.hints):
            allowed = locus.hints[priors[row, locus.hints] > -1e20]
            nodes[: len(allowed)] = allowed
    refine(target, readings, priors, work, realign)
    cuts = start.tolist()
    return [
        Aligned(locus.reading, work.columns[a:b], work.confidence[a:b], nodes, lanes, summary)
        for locus, a, b, nodes, lanes, summary in zip(
            loci, cuts, cuts[1:], work.nodes, work.lanes, work.summary.tolist()
        )
        if summary[TOTAL] > -np.inf
    ]
