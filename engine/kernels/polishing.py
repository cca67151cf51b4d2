"""Aligns reads to a draft of their own consensus, and counts their votes on it.

Gaps are pushed to the left, so reads that share an insertion or a deletion vote on the same sites.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper, inlined, kernel
from phylograft.engine.kernels.piles import SURE, Pile

BREAK = 255  # in a draft: a stretch that no read covers, and that none may cross
MATCH, MISMATCH, EXTEND, CLIP = 8, 16, 4, 24
_LOOK, _SLACK = 6, 4  # a residue may go where its neighbours this far away were, and this many sites beyond
_END = 10  # residues
_LONG = 10  # a gap of this length in the guide costs nothing to extend: it is an exon, not an error
_FULL_WEIGHT = 24  # a mismatch costs less below this
_NEVER = -(1 << 29)
_FROM_MATCH, _FROM_INSERT, _FROM_DELETE, _START, _INSERT_GOES_ON, _DELETE_GOES_ON = 0, 1, 2, 3, 4, 8


class Costs(NamedTuple):
    size: int  # of the alphabet; higher codes match nothing and cost nothing
    opening: int
    opening_in_run: int  # in a run of three or more of one letter


class Votes(NamedTuple):
    """All are int64. Slot s lies in front of site s."""

    weights: np.ndarray  # [site, letter]
    counts: np.ndarray  # [site, letter]
    held: np.ndarray  # [site]: reads that have a residue there
    firm: np.ndarray  # [site]: those of them that are aligned well beyond it on both sides
    loose: np.ndarray  # [site]: reads that end here in doubt: clipped, or unsure of their columns
    gaps: np.ndarray  # [site]: reads that pass it by
    across: np.ndarray  # [slot]: reads that have residues on both sides
    inserted: np.ndarray  # [slot]: those of them with residues in it
    position: np.ndarray  # [site]: the one that most of its residues have, if there is such a one


@kernel
def follow(pile: Pile, reads: np.ndarray, source: np.ndarray, table: np.ndarray, sites: np.ndarray) -> None:
    """Sets the SITES of the READS' residues to TABLE[SOURCE]. TABLE ends in -1."""
    for read in reads:
        for residue in range(pile.start[read], pile.start[read + 1]):
            sites[residue] = table[source[residue]]


@kernel
def first_draft(
    pile: Pile, reads: np.ndarray, column_at: np.ndarray, ancestor: np.ndarray, size: int, sites: np.ndarray
) -> int:
    """Sets the READS' SITES on a draft of the reference's columns that half of them hold; returns its length.

    Each hole, where no read spans a column that the ANCESTOR has a residue in, gets one site that stays empty.
    """
    held, change = np.zeros(len(ancestor) + 1, np.int32), np.zeros(len(ancestor) + 1, np.int32)
    for read in reads:
        last = -1
        for residue in range(pile.start[read], pile.start[read + 1]):
            column, last = column_at[pile.position[residue]], -1 if residue == pile.spacer[read] else last
            if column >= 0:
                held[column] += 1
                change[column if last < 0 else last + 1] += 1
                change[column + 1] -= 1
                last = column
    site_of, count, depth, is_open = np.empty(len(held), np.int32), 0, 0, False
    for column in range(len(ancestor)):
        depth, site_of[column] = depth + change[column], -1
        if held[column] and 2 * held[column] >= depth:
            site_of[column], count, is_open = count, count + 1, True
        elif is_open and depth == 0 and ancestor[column] < size:
            count, is_open = count + 1, False
    site_of[len(ancestor)] = -1
    for read in reads:
        for residue in range(pile.start[read], pile.start[read + 1]):
            sites[residue] = site_of[column_at[pile.position[residue]]]
    return count


@kernel
def realign(pile: Pile, reads: np.ndarray, draft: np.ndarray, costs: Costs, sites: np.ndarray) -> None:
    """SITES [residue] has a site of the DRAFT, or -1. It comes in as a guide, and leaves as the best path near it."""
    for mate in range(2 * len(reads)):
        begin, end = _mate(pile, reads, mate)
        codes, own = pile.codes[begin:end], sites[begin:end]
        if not _is_settled(codes, draft, own):
            _align(codes, pile.weight[begin:end], draft, costs, own)


@helper
def _is_settled(codes: np.ndarray, draft: np.ndarray, sites: np.ndarray) -> bool:
    """Most reads lie on one diagonal, with too few mismatches at either end for a gap to pay; some have no guide."""
    head, tail, guided = 0, 0, 0
    for residue in range(len(codes)):
        if sites[residue] >= 0:
            guided += 1
            if sites[residue] != sites[0] + residue:
                return False
            differs = codes[residue] != draft[sites[residue]]
            head, tail = head + (differs and residue < _END), tail + (differs and residue >= len(codes) - _END)
    return guided == 0 or (guided == len(codes) and max(head, tail) <= 1)


@helper
def _band(sites: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each residue's first site and end, and whether the guide has a long gap near it."""
    length = len(sites)
    least, most, is_long = np.empty(length, np.int64), np.empty(length, np.int64), np.zeros(length, np.bool_)
    before, after = -1, -1
    for residue in range(length):
        if after < residue:
            before, after = after, residue
            while after < length and sites[after] < 0:
                after += 1
            if before >= 0 and after < length and abs(sites[after] - sites[before] - (after - before)) >= _LONG:
                for near in range(max(0, before - _LOOK), min(length, after + _LOOK)):
                    is_long[near] = True
        if after == residue or before < 0:
            least[residue] = most[residue] = sites[after] - (after - residue)
        elif after == length:
            least[residue] = most[residue] = sites[before] + (residue - before)
        else:
            onward, back = sites[before] + (residue - before), sites[after] - (after - residue)
            least[residue] = max(min(onward, back), sites[before])
            most[residue] = min(max(onward, back), sites[after])
    low, high = np.empty(length, np.int64), np.empty(length, np.int64)
    for residue in range(length):
        behind, ahead = residue - _LOOK, residue + _LOOK
        low[residue] = min(count, max(0, least[max(behind, 0)] + min(behind, 0) - _SLACK))
        high[residue] = max(0, min(count, most[min(ahead, length - 1)] + max(ahead - length + 1, 0) + _SLACK + 1))
    return low, high, is_long


@helper
def _align(codes: np.ndarray, weight: np.ndarray, draft: np.ndarray, costs: Costs, sites: np.ndarray) -> None:
    """Affine gaps. An end may be left out at a price, which is waived where the draft ends or breaks."""
    length, count = len(codes), len(draft)
    low, high, is_long = _band(sites, count)
    origin, cells, first, last = np.empty(length, np.int64), 0, count, 0
    for residue in range(length):
        origin[residue] = cells - low[residue]
        cells += max(0, high[residue] - low[residue])
        first, last = min(first, low[residue]), max(last, high[residue])
    steps, above = np.empty(cells, np.uint8), np.empty((max(0, last - first) + 1, 3), np.int64)
    best, best_residue, best_site, last_low, last_high = _NEVER, -1, -1, 0, 0
    for residue in range(length):
        code, extend = codes[residue], 0 if is_long[residue] else EXTEND
        mismatch = -(MISMATCH * min(weight[residue], _FULL_WEIGHT) // _FULL_WEIGHT) if code < costs.size else 0
        insertion = costs.opening_in_run if _starts_run(codes, residue) else costs.opening
        corner, corner_state, match, delete = _NEVER, _FROM_MATCH, _NEVER, _NEVER
        for site in range(max(low[residue] - 1, first), high[residue]):
            at, was_there = site - first, last_low <= site < last_high
            old_match = above[at, 0] if was_there else _NEVER
            old_insert, old_delete = above[at, 1] if was_there else _NEVER, above[at, 2] if was_there else _NEVER
            if site >= low[residue]:
                start = 0 if residue == 0 or site == 0 or draft[site - 1] == BREAK else -CLIP
                step = corner_state if corner >= start else _START
                opened = match - (costs.opening_in_run if _starts_run(draft, site) else costs.opening)
                step |= _DELETE_GOES_ON if delete - extend >= opened else 0
                step |= _INSERT_GOES_ON if old_insert - extend >= old_match - insertion else 0
                delete = max(delete - extend, opened)
                match = max(corner, start)
                if draft[site] == BREAK:
                    match, delete = _NEVER, _NEVER
                elif draft[site] < costs.size:
                    match += MATCH if draft[site] == code else mismatch
                above[at, 0], above[at, 1], above[at, 2] = (
                    match,
                    max(old_insert - extend, old_match - insertion),
                    delete,
                )
                steps[origin[residue] + site] = step
                ending = (
                    match if residue == length - 1 or site == count - 1 or draft[site + 1] == BREAK else match - CLIP
                )
                if ending >= best:
                    best, best_residue, best_site = ending, residue, site
            corner, corner_state = old_match, _FROM_MATCH
            if old_insert > corner:
                corner, corner_state = old_insert, _FROM_INSERT
            if old_delete > corner:
                corner, corner_state = old_delete, _FROM_DELETE
        last_low, last_high = low[residue], high[residue]

    for residue in range(length):
        sites[residue] = -1
    residue, site, state = best_residue, best_site, _FROM_MATCH if best > _NEVER // 2 else _START
    while state != _START:
        step = steps[origin[residue] + site]
        if state == _FROM_MATCH:
            sites[residue] = site
            residue, site, state = residue - 1, site - 1, step & 3
        elif state == _FROM_INSERT:
            residue, state = residue - 1, _FROM_INSERT if step & _INSERT_GOES_ON else _FROM_MATCH
        else:
            site, state = site - 1, _FROM_DELETE if step & _DELETE_GOES_ON else _FROM_MATCH


@helper
def _starts_run(codes: np.ndarray, at: int) -> bool:
    return at + 2 < len(codes) and codes[at] == codes[at + 1] and codes[at] == codes[at + 2]


@kernel
def count_votes(pile: Pile, reads: np.ndarray, sites: np.ndarray, votes: Votes) -> None:
    """VOTES must come in as zeros."""
    size, lead = votes.weights.shape[1], np.zeros(len(votes.gaps), np.int64)
    weights, counts, held, firm, loose, gaps, across, inserted, position = votes
    for mate in range(2 * len(reads)):
        begin, end = _mate(pile, reads, mate)
        first, final = _aligned_part(sites, begin, end)
        if first > final:
            continue
        loose[sites[first]] += first > begin or pile.confidence[first] < SURE
        loose[sites[final]] += final < end - 1 or pile.confidence[final] < SURE
        last = -1
        for residue in range(first, final + 1):
            site, code = sites[residue], pile.codes[residue]
            if site < 0:
                continue
            held[site] += 1
            firm[site] += first + _END <= residue <= final - _END
            if code < size:
                counts[site, code] += 1
                weights[site, code] += pile.weight[residue]
            if lead[site] == 0:  # Boyer and Moore's majority vote
                position[site] = pile.position[residue]
            lead[site] += 1 if position[site] == pile.position[residue] else -1
            if last >= 0:
                inserted[sites[last] + 1] += residue - last > 1
                for passed in range(sites[last] + 1, site):
                    gaps[passed] += 1
                    across[passed] += 1
                across[site] += 1
            last = residue


@inlined
def _mate(pile: Pile, reads: np.ndarray, mate: int) -> tuple[int, int]:
    """The first residue and the end of one of the READS' mates, of which each has two; the second may be empty."""
    read = reads[mate >> 1]
    return (pile.spacer[read], pile.start[read + 1]) if mate & 1 else (pile.start[read], pile.spacer[read])


@inlined
def _aligned_part(sites: np.ndarray, begin: int, end: int) -> tuple[int, int]:
    """The first and the last residue that have a site."""
    first, last = begin, end - 1
    while first <= last and sites[first] < 0:
        first += 1
    while last > first and sites[last] < 0:
        last -= 1
    return first, last


@kernel
def longest_ends(pile: Pile, reads: np.ndarray, sites: np.ndarray, left: int, right: int) -> np.ndarray:
    """Two ranges of residues: the longest from the site LEFT to a mate's end, and from a mate's start to RIGHT."""
    found = np.zeros(4, np.int64)
    for mate in range(2 * len(reads)):
        begin, end = _mate(pile, reads, mate)
        first, last = _aligned_part(sites, begin, end)
        if first <= last and (
            sites[first] <= left <= sites[last] < right or left < sites[first] <= right <= sites[last]
        ):
            for residue in range(first, last + 1):
                if sites[residue] == left and end - residue > found[1] - found[0]:
                    found[0], found[1] = residue, end
                if sites[residue] == right and residue + 1 - begin > found[3] - found[2]:
                    found[2], found[3] = begin, residue + 1
    return found


@kernel
def call_letters(votes: Votes, ancestor_at: np.ndarray, bonus: int, unknown: int, share: float) -> np.ndarray:
    """uint8 [2, site]: the heaviest letter, with a BONUS for that of the ancestor if a read has it too; and the next,
    if it has this SHARE of the weight. BREAK stands for none."""
    weights, called = votes.weights, np.empty((2, len(votes.held)), np.uint8)
    for site in range(len(votes.held)):
        favoured, best, top, total = ancestor_at[votes.position[site]], unknown, 0, 0
        for code in range(weights.shape[1]):
            total += weights[site, code]
            if weights[site, code] and weights[site, code] + bonus * (code == favoured) > top:
                best, top = code, weights[site, code] + bonus * (code == favoured)
        called[0, site], called[1, site], top = best if votes.held[site] + votes.gaps[site] else BREAK, BREAK, 0
        for code in range(weights.shape[1]):
            if code != best and weights[site, code] > top and weights[site, code] >= share * total:
                called[1, site], top = code, weights[site, code]
    return called


@kernel
def insertions_in(pile: Pile, reads: np.ndarray, sites: np.ndarray, wanted: np.ndarray, room: int) -> np.ndarray:
    """[insertion, 3]: its slot, its first residue and its end, for the slots that are WANTED."""
    found, count = np.empty((room, 3), np.int64), 0
    for read in reads:
        last = -1
        for residue in range(pile.start[read], pile.start[read + 1]):
            last = -1 if residue == pile.spacer[read] else last
            if sites[residue] >= 0:
                if last >= 0 and residue - last > 1 and wanted[sites[last] + 1]:
                    found[count, 0], found[count, 1], found[count, 2] = sites[last] + 1, last + 1, residue
                    count += 1
                last = residue
    return found[:count]


@kernel
def longest_rising(values: np.ndarray) -> np.ndarray:
    """A mask of the most VALUES that rise strictly, leaving out negative ones."""
    tails, previous, length = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for index in range(len(values)):
        if values[index] >= 0:
            low, high = length if length and values[tails[length - 1]] < values[index] else 0, length
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if values[tails[middle]] < values[index] else (low, middle)
            tails[low], previous[index], length = index, tails[low - 1] if low else -1, max(length, low + 1)
    kept, index = np.zeros(len(values), np.bool_), tails[length - 1] if length else -1
    while index >= 0:
        kept[index], index = True, previous[index]
    return kept


@kernel
def read_ends(pile: Pile, reads: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """[4, read]: its unaligned residues in front, its first site, its last, and its unaligned residues behind."""
    ends = np.empty((4, len(reads)), np.int64)
    for index in range(len(reads)):
        start, end = pile.start[reads[index]], pile.start[reads[index] + 1]
        first, last = _aligned_part(sites, start, end)
        first = min(first, last)
        ends[0, index], ends[1, index], ends[2, index] = first - start, sites[first], sites[last]
        ends[3, index] = end - 1 - last
    return ends
