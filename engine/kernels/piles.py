"""Reads piled on an alignment's columns: what they hold there, and how well one agrees with the others."""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import inlined, kernel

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


class Summaries(NamedTuple):
    """The sure residues of clusters: an entry for each column that a cluster covers, in order. Most are int32."""

    first: np.ndarray  # int64 [cluster + 1]
    column: np.ndarray
    weights: np.ndarray  # [entry, letter]
    total: np.ndarray  # of the weights
    code: np.ndarray  # the heaviest letter
    rival: np.ndarray  # the next
    held: np.ndarray  # reads that have the heaviest
    minor: np.ndarray  # reads that have the next
    depth: np.ndarray


@kernel
def summarise(
    pile: Pile, reads: np.ndarray, first_read: np.ndarray, column_at: np.ndarray, width: int, found: Summaries
) -> None:
    """Cluster c has READS[FIRST_READ[c] : FIRST_READ[c + 1]]. FOUND must have room."""
    size, entry = found.weights.shape[1], 0
    weights, counts, depth = (
        np.zeros((width, size), np.int32),
        np.zeros((width, size), np.int32),
        np.zeros(width, np.int32),
    )
    position, codes, confidence, weight = pile.position, pile.codes, pile.confidence, pile.weight
    for cluster in range(len(first_read) - 1):
        found.first[cluster] = entry
        for read in reads[first_read[cluster] : first_read[cluster + 1]]:
            for residue in range(pile.start[read], pile.start[read + 1]):
                column, code = column_at[position[residue]], codes[residue]
                if column >= 0 and code < size and confidence[residue] >= SURE:
                    weights[column, code] += weight[residue]
                    counts[column, code] += 1
                    depth[column] += 1
        for column in range(width):
            if depth[column]:
                best, rival = _heaviest_two(weights, column)
                found.column[entry], found.code[entry], found.rival[entry] = column, best, rival
                found.held[entry], found.minor[entry] = counts[column, best], counts[column, rival]
                found.depth[entry], found.total[entry], depth[column] = depth[column], 0, 0
                for code in range(size):
                    found.weights[entry, code] = weights[column, code]
                    found.total[entry] += weights[column, code]
                    weights[column, code], counts[column, code] = 0, 0
                entry += 1
    found.first[len(first_read) - 1] = entry


@inlined
def _heaviest_two(weights: np.ndarray, row: int) -> tuple[int, int]:
    best, rival = (0, 1) if weights[row, 0] >= weights[row, 1] else (1, 0)
    for code in range(2, weights.shape[1]):
        if weights[row, code] > weights[row, best]:
            best, rival = code, best
        elif weights[row, code] > weights[row, rival]:
            rival = code
    return best, rival


@kernel
def agreement(
    pile: Pile,
    reads: np.ndarray,
    clusters: np.ndarray,
    is_member: np.ndarray,
    column_at: np.ndarray,
    summaries: Summaries,
    ancestors: np.ndarray,
    divergence: np.ndarray,
    noise: float,
) -> np.ndarray:
    """How much likelier, in nats, each of READS is given the other reads of its cluster; CLUSTERS ascends.

    Without them it would be drawn afresh, at the cluster's DIVERGENCE from its row of ANCESTORS. NOISE is the least
    rate at which reads of one molecule differ.
    """
    size, scores, current = summaries.weights.shape[1], np.zeros(len(reads)), -1
    entry_at, dearest = np.zeros(ancestors.shape[1] + 1, np.int64), -np.log(noise / (size - 1))
    position, codes, confidence, weight = pile.position, pile.codes, pile.confidence, pile.weight
    weights, totals, usual, novel = summaries.weights, summaries.total, 0.0, 0.0
    for index in range(len(reads)):
        cluster, score = clusters[index], 0.0
        first = summaries.first[cluster]
        if cluster != current:
            for entry in range(first, summaries.first[cluster + 1]):
                entry_at[summaries.column[entry]] = entry + 1
            usual, novel = -np.log(1 - divergence[cluster]), -np.log(divergence[cluster] / (size - 1))
            current, novel = cluster, min(_MOST_SURPRISE, novel)
        for residue in range(pile.start[reads[index]], pile.start[reads[index] + 1]):
            column, code = column_at[position[residue]], codes[residue]
            entry = entry_at[column] - 1
            if entry < first or code >= size or confidence[residue] < SURE:
                continue
            own = np.int64(weight[residue]) if is_member[index] else 0
            others = totals[entry] - own
            if others > 0:
                surprise = usual if ancestors[cluster, column] == code else novel
                if 4 * (weights[entry, code] - own) >= others:
                    score += surprise
                else:
                    score -= max(0.0, min(dearest, _NATS * min(others, weight[residue])) - surprise)
        scores[index] = score
    return scores


@kernel
def compare(summaries: Summaries, is_solid: np.ndarray, is_novel: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """[5, pair of clusters]: the columns that both cover, and those where they differ; the same for the columns
    that are solid in both; and the columns where they share a letter that is novel in both."""
    found, first, column, code = np.zeros((5, len(pairs)), np.int64), summaries.first, summaries.column, summaries.code
    for pair in range(len(pairs)):
        there, end = first[pairs[pair, 1]], first[pairs[pair, 1] + 1]
        compared, differing, solid, solid_differing, novel = 0, 0, 0, 0, 0
        for here in range(first[pairs[pair, 0]], first[pairs[pair, 0] + 1]):
            while there < end and column[there] < column[here]:
                there += 1
            if there < end and column[there] == column[here]:
                differs, both_solid = code[here] != code[there], is_solid[here] & is_solid[there]
                compared, differing, solid = compared + 1, differing + differs, solid + both_solid
                solid_differing += both_solid & differs
                novel += is_novel[here] & is_novel[there] & (not differs)
        found[0, pair], found[1, pair], found[2, pair] = compared, differing, solid
        found[3, pair], found[4, pair] = solid_differing, novel
    return found


@kernel
def nearest(touching: np.ndarray, origins: np.ndarray, taken: np.ndarray, reach: int, enough: int) -> np.ndarray:
    """[entry, 3]: an index into ORIGINS, a branch that is TAKEN by some clusters, and how many steps away it is.

    TOUCHING, [branch, 4], has each one's neighbours or -1. Whole rings are searched, until ENOUGH clusters are found.
    """
    found, count = np.empty((len(origins) * (enough + 2 ** (reach + 1)), 3), np.int32), 0
    queue, seen_by = np.empty(len(taken), np.int64), np.zeros(len(taken), np.int64)
    for index in range(len(origins)):
        queue[0], seen_by[origins[index]], head, tail, clusters = origins[index], index + 1, 0, 1, 0
        for steps in range(reach + 1):
            ring_end = tail
            for node in queue[head:ring_end]:
                if taken[node]:
                    found[count, 0], found[count, 1], found[count, 2] = index, node, steps
                    count, clusters = count + 1, clusters + taken[node]
                for other in touching[node]:
                    if other >= 0 and seen_by[other] != index + 1:
                        queue[tail], seen_by[other], tail = other, index + 1, tail + 1
            head = ring_end
            if clusters >= enough:
                break
    return found[:count]


@kernel
def fitch(codes: np.ndarray, sets: np.ndarray, program: np.ndarray, stack: np.ndarray) -> None:
    """Each step of the PROGRAM puts a row of CODES on the STACK, as SETS of letters; or, if negative, joins two."""
    height = 0
    for step in program:
        if step >= 0:
            row, top = codes[step], stack[height]
            for column in range(len(top)):
                top[column] = sets[row[column]]
            height += 1
        else:
            height -= 1
            top, other = stack[height - 1], stack[height]
            for column in range(len(top)):
                shared = top[column] & other[column]
                top[column] = shared if shared else top[column] | other[column]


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
