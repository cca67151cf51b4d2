"""Reads piled on an alignment's columns: what they hold there, and how well one agrees with the others."""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import kernel

SURE = 200  # a residue's confidence, out of 255, from which it counts in telling organisms apart
_NATS = 0.2303  # to a Phred unit
_MOST_SURPRISE = 3.0  # nats; a letter that the ancestor lacks may be at a fast site, so it is never held very rare


class Pile(NamedTuple):
    """Reads end to end, along the strand that was aligned."""

    start: np.ndarray  # int64 [read + 1]
    spacer: np.ndarray  # int64 [read]: where its second mate starts; its end, if it has none
    codes: np.ndarray  # uint8 [residue]
    weight: np.ndarray  # uint8 [residue]: the odds that it is right rather than any one other letter, in Phred units
    confidence: np.ndarray  # uint8 [residue]: that it is in the right column
    position: np.ndarray  # int32 [residue]: of its column, from the left; -1 if it has none


@kernel
def fill_positions(
    first: np.ndarray, column: np.ndarray, length: np.ndarray, position_of: np.ndarray, position: np.ndarray
) -> None:
    """From runs: the FIRST residue of each, the identifier of its first COLUMN, and its LENGTH."""
    for run in range(len(first)):
        for step in range(length[run]):
            position[first[run] + step] = position_of[column[run] + step]


@kernel
def tally_columns(
    pile: Pile, reads: np.ndarray, column_at: np.ndarray, least: int, weights: np.ndarray, counts: np.ndarray
) -> None:
    """Adds the residues of confidence LEAST or more to WEIGHTS [column, letter] and COUNTS [column, letter + 2].

    COUNTS ends with the letters that are unknown, and the change in the number of reads that span the column.
    """
    size = weights.shape[1]
    for read in reads:
        for mate in range(2):
            first, last = -1, -1
            begin = pile.spacer[read] if mate else pile.start[read]
            for residue in range(begin, pile.start[read + 1] if mate else pile.spacer[read]):
                column = column_at[pile.position[residue]]
                if column >= 0 and pile.confidence[residue] >= least:
                    first, last, code = column if first < 0 else first, column, pile.codes[residue]
                    counts[column, min(code, size)] += 1
                    if code < size:
                        weights[column, code] += pile.weight[residue]
            if first >= 0:
                counts[first, size + 1] += 1
                counts[last + 1, size + 1] -= 1


@kernel
def agreement(
    pile: Pile,
    reads: np.ndarray,
    is_member: np.ndarray,
    column_at: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    ancestor: np.ndarray,
    divergence: float,
    noise: float,
    found: np.ndarray,
) -> None:
    """Compares each read with a cluster's other reads, whose sure residues gave WEIGHTS and their TOTALS.

    FOUND [read, 4] gets the sites compared; those that differ; what the agreeing ones gain, in nats, over being
    drawn afresh at DIVERGENCE from the ANCESTOR; and what the others cost if NOISE is the least rate of errors.
    """
    size = weights.shape[1]
    usual, novel = -np.log(1 - divergence), min(_MOST_SURPRISE, -np.log(divergence / (size - 1)))
    dearest = -np.log(noise / (size - 1))
    for index in range(len(reads)):
        compared, differing, gain, cost = 0, 0, 0.0, 0.0
        for residue in range(pile.start[reads[index]], pile.start[reads[index] + 1]):
            column, code = column_at[pile.position[residue]], pile.codes[residue]
            if column < 0 or code >= size or pile.confidence[residue] < SURE:
                continue
            own = np.int64(pile.weight[residue]) if is_member[index] else 0
            others = totals[column] - own
            if others > 0:
                compared += 1
                surprise = usual if ancestor[column] == code else novel
                if 4 * (weights[column, code] - own) >= others:
                    gain += surprise
                else:
                    differing += 1
                    cost += max(0.0, min(dearest, _NATS * min(others, pile.weight[residue])) - surprise)
        found[index, 0], found[index, 1], found[index, 2], found[index, 3] = compared, differing, gain, cost


@kernel
def alleles_at(
    pile: Pile, reads: np.ndarray, column_at: np.ndarray, site_of: np.ndarray, rivals: np.ndarray, room: int
) -> np.ndarray:
    """[entry, 3]: an index into READS, a site, and 1 or -1 for the first or second of that site's two RIVALS."""
    entries, count = np.empty((room, 3), np.int32), 0
    for index in range(len(reads)):
        for residue in range(pile.start[reads[index]], pile.start[reads[index] + 1]):
            site, code = site_of[column_at[pile.position[residue]]], pile.codes[residue]
            if site >= 0 and pile.confidence[residue] >= SURE and (code == rivals[site, 0] or code == rivals[site, 1]):
                entries[count, 0], entries[count, 1] = index, site
                entries[count, 2] = 1 if code == rivals[site, 0] else -1
                count += 1
    return entries[:count]


@kernel
def phase(entries: np.ndarray, first_entry: np.ndarray, order: np.ndarray, sites: int) -> np.ndarray:
    """Shares reads between two haplotypes, 1 and -1, taking them in ORDER along the alignment. 0 is undecided."""
    side, votes = np.zeros(len(order), np.int64), np.zeros(sites, np.int64)
    for _ in range(4):
        for read in order:
            lean, commoner = 0, 0
            for entry in range(first_entry[read], first_entry[read + 1]):
                site, allele = entries[entry, 1], entries[entry, 2]
                votes[site] -= side[read] * allele
                lean += allele * max(-2, min(2, votes[site]))
                commoner += allele
            side[read] = np.sign(lean if lean else commoner)
            for entry in range(first_entry[read], first_entry[read + 1]):
                votes[entries[entry, 1]] += side[read] * entries[entry, 2]
    return side
