"""A contig's reads, aligned to it and packed into lanes, for looking at."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.placement import Contig, Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.kernels.piles import Pile
from phylograft.engine.kernels.polishing import Votes, read_ends
from phylograft.engine.reads.consensus import Polisher
from phylograft.engine.reads.graphs import platform_of
from phylograft.engine.reads.pile import placed_pile
from phylograft.engine.reads.settings import PileupSettings

_CLEARANCE = 3  # sites between two reads in a lane


@dataclass(frozen=True, eq=False)
class Layout:
    contig: Contig
    codes: np.ndarray  # of its letters
    pile: Pile
    sites: np.ndarray  # [residue of the pile]: its letter of the contig, or -1
    votes: Votes
    queries: np.ndarray  # [read], as are the rest
    reverse: np.ndarray
    first: np.ndarray  # site
    last: np.ndarray
    lane: np.ndarray  # -1 for a read that no longer lies on the contig

    @property
    def lane_count(self) -> int:
        return int(self.lane.max(initial=-1)) + 1

    def residues(self, read: int) -> slice:
        return slice(self.pile.start[read], self.pile.start[read + 1])


def lay_out(
    contig: Contig,
    placements: Sequence[Placement],
    queries: Mapping[int, Query],
    position_of_column: np.ndarray,
    alphabet: Alphabet,
    settings: PileupSettings,
) -> Layout:
    """PLACEMENTS are those of the contig's reads."""
    pile = placed_pile(placements, queries, position_of_column, alphabet, settings)
    polisher = Polisher(pile, np.empty_like(pile.position), alphabet, platform_of(settings, alphabet))
    reads, codes = np.arange(len(placements)), alphabet.encode(contig.letters)
    columns, site_at = columns_from_runs(contig.runs, len(codes)), np.full(len(position_of_column), -1)
    site_at[position_of_column[columns[columns != NO_COLUMN]]] = np.flatnonzero(columns != NO_COLUMN)
    polisher.move(reads, site_at, pile.position)
    polisher.realign(reads, codes)
    _, first, last, _ = read_ends(pile, reads, polisher.sites)
    ids, reverse = np.array([one.query for one in placements], int), np.array([one.reverse for one in placements], bool)
    votes = polisher.votes(reads, len(codes))
    return Layout(contig, codes, pile, polisher.sites, votes, ids, reverse, first, last, packed(first, last))


def packed(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Each read's lane: from left to right, the topmost that is free."""
    lanes, free, busy, starts, ends = (
        np.full(len(first), -1),
        list[int](),
        list[tuple[int, int]](),
        first.tolist(),
        last.tolist(),
    )
    for read in np.argsort(first, kind="stable").tolist():
        if starts[read] >= 0:
            while busy and busy[0][0] + _CLEARANCE < starts[read]:
                heapq.heappush(free, heapq.heappop(busy)[1])
            lanes[read] = lane = heapq.heappop(free) if free else len(busy)
            heapq.heappush(busy, (ends[read], lane))
    return lanes
