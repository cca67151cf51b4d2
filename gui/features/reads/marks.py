"""What there is to draw of a contig's reads: their bodies, and each place where one departs from the contig."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phylograft.engine.core.placement import Contig, Placement
from phylograft.engine.project.state import Project

if TYPE_CHECKING:
    from phylograft.engine.reads.layout import Layout

MOST_READS = 3000  # of a deeper contig, an even sample is shown


class Stretches(NamedTuple):
    read: np.ndarray
    first: np.ndarray  # site
    end: np.ndarray


@dataclass(frozen=True, eq=False)
class Marks:
    layout: "Layout"
    coverage: np.ndarray  # [site], of all reads
    bodies: Stretches  # one for each mate
    deletions: Stretches
    insertions: Stretches  # FIRST is the site that follows, and END less FIRST their number
    mismatches: Stretches
    mismatch_codes: np.ndarray
    mismatch_qualities: np.ndarray

    @classmethod
    def of(cls, project: Project, contig: Contig, placements: Mapping[int, Placement], position: np.ndarray) -> "Marks":
        from phylograft.engine.reads.layout import lay_out
        from phylograft.engine.reads.pile import WEIGHT_OVER_QUALITY

        alphabet = project.reference.alignment.alphabet
        layout = lay_out(contig, list(placements.values()), project.queries, position, alphabet, project.settings)
        pile, residue = layout.pile, np.flatnonzero(layout.sites >= 0)
        read, site = np.searchsorted(pile.start, residue, "right") - 1, layout.sites[residue]
        mate = 2 * read + (residue >= pile.spacer[read])
        opens, closes = np.diff(mate, prepend=-1) != 0, np.diff(mate, append=-1) != 0
        gap, extra = (
            np.flatnonzero(~closes[:-1] & (np.diff(site) > 1)),
            np.flatnonzero(~closes[:-1] & (np.diff(residue) > 1)),
        )
        wrong = np.flatnonzero((pile.codes[residue] != layout.codes[site]) & (layout.codes[site] < alphabet.size))
        return cls(
            layout,
            np.array(contig.coverage),
            Stretches(read[opens], site[opens], site[closes] + 1),
            Stretches(read[gap], site[gap] + 1, site[gap + 1]),
            Stretches(read[extra], site[extra] + 1, site[extra] + residue[extra + 1] - residue[extra]),
            Stretches(read[wrong], site[wrong], site[wrong] + 1),
            pile.codes[residue[wrong]],
            pile.weight[residue[wrong]].astype(int) - WEIGHT_OVER_QUALITY,
        )


def shown_reads(contig: Contig, outcomes: Mapping[int, object]) -> dict[int, Placement]:
    sample = contig.queries[:: 1 + (len(contig.queries) - 1) // MOST_READS]
    return {query: one for query in sample if isinstance(one := outcomes.get(query), Placement)}
