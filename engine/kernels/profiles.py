"""Tables of 16-bit scores with a branch in each of 32 lanes: one for scanning, and one for sweeping.

A score is the logarithm of a residue's odds at the end of a typical pendant branch, in `UNITS` to the nat.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.ancestors import FULL, Sites
from phylograft.engine.kernels.compiling import helper, kernel
from phylograft.engine.kernels.vectors import LANES, SHORT_LANES, floats, load, short_rows, store

UNITS = 16
PAST_THE_END = -2000  # the score of every residue where a lane's sequence has run out
_SWEPT_AT_ONCE = 200  # residues whose scores cannot overflow 16 bits


class Profiles(NamedTuple):
    """Groups of branches. Each lane is its branch's likeliest run of sites, whatever their columns."""

    nodes: np.ndarray  # int32 [group, lane]; -1 in unused lanes
    first: np.ndarray  # int64 [group + 1]: each group's first position
    scores: np.ndarray  # int16 [position][residue + 1][lane]; the last is for ambiguous letters
    columns: np.ndarray  # int32 [position, lane]


class SweepTable(NamedTuple):
    """Group g is the branches 32g to 32g + 31. A column has a slot for each group in which some branch has it."""

    first: np.ndarray  # int64 [column + 1]: each column's first slot
    groups: np.ndarray  # int32 [slot]
    scores: np.ndarray  # int16 [column][residue][slot of the column][lane]; 0 where the branch lacks the column


@helper
def _score_site(
    residues: np.ndarray, entry: int, odds: np.ndarray, rate: int, out: np.ndarray, at: int, step: int
) -> None:
    """From the middle of the branch. ODDS is [rate class, to, from]."""
    size = residues.shape[2]
    for to in range(size):
        total = np.float32(0)
        for a in range(size):
            total += np.float32(residues[entry, 1, a]) * odds[rate, to, a]
        score = np.float32(UNITS) * np.log(max(total / np.float32(FULL), np.float32(1e-3)))
        out[at + to * step] = np.int16(np.floor(score + np.float32(0.5)))


@kernel
def fill_profiles(sites: Sites, classes: np.ndarray, odds: np.ndarray, group: int, profiles: Profiles) -> None:
    """The scores must be PAST_THE_END to begin with."""
    size, residues, scores = sites.residues.shape[2], sites.residues, profiles.scores
    for lane in range(SHORT_LANES):
        node, position = profiles.nodes[group, lane], profiles.first[group]
        if node < 0:
            continue
        for entry in range(sites.start[node], sites.start[node + 1]):
            if sites.presence[entry, 0] >= 0.5:
                column, at = sites.columns[entry], position * (size + 1) * SHORT_LANES + lane
                _score_site(residues, entry, odds, np.int64(classes[column]), scores, at, SHORT_LANES)
                scores[at + size * SHORT_LANES] = 0
                profiles.columns[position, lane] = column
                position += 1


@kernel
def fill_sweep_table(
    sites: Sites, classes: np.ndarray, odds: np.ndarray, group: int, rank: np.ndarray, table: SweepTable
) -> None:
    """RANK[column] is the group's place among the column's slots. The scores must be 0 to begin with."""
    size, residues, scores = sites.residues.shape[2], sites.residues, table.scores
    for node in range(group * SHORT_LANES, min((group + 1) * SHORT_LANES, len(sites.start) - 1)):
        for entry in range(sites.start[node], sites.start[node + 1]):
            if sites.presence[entry, 0] + sites.presence[entry, 1] >= 0.5:
                column = sites.columns[entry]
                at = (table.first[column] * size + rank[column]) * SHORT_LANES + node % SHORT_LANES
                step = (table.first[column + 1] - table.first[column]) * SHORT_LANES
                _score_site(residues, entry, odds, np.int64(classes[column]), scores, at, step)


@helper
def sweep(
    table: SweepTable, size: int, codes: np.ndarray, trust: np.ndarray, columns: np.ndarray, totals: np.ndarray
) -> None:
    """Scores a fixed alignment on every branch, in nats. COLUMNS has -1 for a residue that is not aligned.

    TOTALS is float32 [part, branch], padded to whole groups; part p covers the first p + 1 shares of the residues.
    """
    first, groups, scores = table
    parts, branches = totals.shape
    sums = short_rows(branches // SHORT_LANES)
    for part in range(parts):
        row, start, stop = totals[part], len(codes) * part // parts, len(codes) * (part + 1) // parts
        for at in range(branches // LANES):
            store(row, at, load(totals, (part - 1) * (branches // LANES) + at) if part else floats(0))
        for begin in range(start, stop, _SWEPT_AT_ONCE):
            for group in range(branches // SHORT_LANES):
                store(sums, group, 0)
            for residue in range(begin, min(begin + _SWEPT_AT_ONCE, stop)):
                column = columns[residue]
                if column >= 0 and codes[residue] < size and trust[residue] > 0.8:
                    origin, slots = first[column], first[column + 1] - first[column]
                    at = origin * size + codes[residue] * slots
                    for slot in range(slots):
                        group = groups[np.uint64(origin + slot)]
                        store(sums, group, load(sums, group) + load(scores, at + slot))
            for branch in range(branches):
                row[branch] += np.float32(sums[branch]) * np.float32(1 / UNITS)
