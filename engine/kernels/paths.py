"""The sum over all alignments of a query's graph to a window, in a band and for 8 branches at once, and the
alignment with the most residues expected to be right.

Values are odds against an unrelated sequence, in float32, rescaled by a power of two after each residue. A path's
weight is the same in both directions, so one recursion serves as the forward and the backward pass.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper
from phylograft.engine.kernels.vectors import (
    Lanes,
    exponent,
    float_rows,
    floats,
    lane_sum,
    larger,
    load,
    power_of_two,
    store,
    zero_rows,
)
from phylograft.engine.kernels.windows import Band, Window

LONG_GAP = 0.06  # how often a gap is an exon or a domain, against an ordinary one
LONG_STAY = 0.993
_FLOOR = 1e-26  # of a row's largest value; keeps clear of denormal numbers, which are slow on some processors
_UNALIGNED_WORTH = 0.25  # of a residue rightly left out, against one rightly aligned

# What each vertex passes on: to a match (two rows in turn), and to the four states of an insertion and a deletion.
_INSERT, _DELETE, _STATES = 2, 6, 10


class Read(NamedTuple):
    """A query's graph. Its residues are the vertices; it may begin and end at any of them, at the price of a flank."""

    codes: np.ndarray  # uint8 [residue]
    trust: np.ndarray  # float32 [residue]: its odds are trust × those of its letter + (1 - trust)
    step: np.ndarray  # float32 [residue]: the weight of the edge from the residue before
    spacer: np.ndarray  # float32 [residue]: the chance that a long stretch before it was not read
    skips: np.ndarray  # int32 [edge, 2]: the other edges, from residue to residue
    skip_weights: np.ndarray  # float32 [edge]


class Gaps(NamedTuple):
    """See `IndelModel`."""

    rate: float
    floor: float  # the chance of opening a gap even at no distance: errors of the read and of the reference
    second: float
    third: float
    stay: float
    back: float
    flank: float  # the weight of leaving an end of the query unaligned
    joints: np.ndarray  # float32 [column, 2]: a factor for each end of a gap that lies just before it, or just after


class Pass(NamedTuple):
    """What the forward pass leaves for the backward one, and what that makes of it."""

    matches: np.ndarray  # [cell][lane]
    scales: np.ndarray  # [residue][lane]: the power of two that its row of `matches` is in
    posterior: np.ndarray  # float32 [cell]


@helper
def sum_paths(
    window: Window,
    band: Band,
    read: Read,
    slots: np.ndarray,
    odds: np.ndarray,
    gaps: Gaps,
    opening: Lanes,
    backward: bool,
    kept: Pass,
    mixture: Lanes,
    mixture_scale: Lanes,
) -> tuple[Lanes, Lanes]:
    """The total as a number and a power of two. ODDS is [vertex][slot][lane], and SLOTS gives each residue's.

    The backward pass fills in each cell's probability, as the sum over lanes of MIXTURE × 2**-MIXTURE_SCALE × the
    weight of the paths through it.
    """
    first, source, edge = window.backward if backward else window.forward
    weights, ends, matches, posterior = window.weights, window.ends, kept.matches, kept.posterior
    count, length = len(window.columns), len(slots)
    stride = len(odds) // max(1, len(ends))
    state, scales = zero_rows(count * _STATES), float_rows(length) if backward else kept.scales
    onward = float_rows(band.first_cell[length] if len(read.skips) else 0)  # for edges that skip residues
    skip_into, next_skip = np.zeros(length, np.int64), np.empty(len(read.skips), np.int64)  # lists, counted from 1
    for skip in range(len(read.skips)):
        residue = read.skips[skip, 0 if backward else 1]
        next_skip[skip], skip_into[residue] = skip_into[residue], skip + 1

    second, third, stay, back = floats(gaps.second), floats(gaps.third), floats(gaps.stay), floats(gaps.back)
    close_1, close_2, close_3 = 1.0 - second, 1.0 - third, 1.0 - stay - back
    going_on, joints = 1.0 - 2.0 * opening, np.empty(count, np.float32)
    for vertex in range(count):
        joints[vertex] = gaps.joints[window.columns[count - 1 - vertex if backward else vertex], 1 - backward]
    unstarted, finished, scale, shrink = floats(1), floats(0), floats(0), floats(1)
    last_low, last_high = 0, 0
    for row in range(length):
        residue = length - 1 - row if backward else row
        low, high = band.low[residue], band.high[residue]
        if backward:
            low, high = count - high, count - low
        now, then = row & 1, 1 - (row & 1)

        step = read.step[min(residue + backward, length - 1)]
        if step != 1:
            for vertex in range(last_low, last_high):
                store(state, vertex * _STATES + then, load(state, vertex * _STATES + then) * step)
        skip = skip_into[residue]
        while skip:
            other = read.skips[skip - 1, 1 if backward else 0]
            factor = power_of_two(load(scales, other) - scale) * read.skip_weights[skip - 1] / shrink
            while last_low > (count - band.high[other] if backward else band.low[other]):
                last_low -= 1
                store(state, last_low * _STATES + then, 0.0)
            for real in range(band.low[other], band.high[other]):
                at = (count - 1 - real if backward else real) * _STATES + then
                store(
                    state, at, load(state, at) + load(onward, band.first_cell[other] + real - band.low[other]) * factor
                )
            skip = next_skip[skip - 1]

        store(scales, residue, scale)
        trust, slot, origin = read.trust[residue], slots[residue], band.first_cell[residue] - band.low[residue]
        spacer = read.spacer[min(residue + 1 - backward, length - 1)]
        share = mixture * power_of_two(load(kept.scales, residue) + scale - mixture_scale)
        peak, stopping = floats(_FLOOR), floats(0)
        for vertex in range(low, high):
            arriving, delete_1, delete_2, delete_3, delete_long = floats(0), floats(0), floats(0), floats(0), floats(0)
            for link in range(first[np.uint64(vertex)], first[np.uint64(vertex + 1)]):
                other, weight = source[np.uint64(link)], load(weights, edge[np.uint64(link)])
                at = other * _STATES
                if other >= last_low:
                    arriving += weight * load(state, at + then)
                if other >= low:
                    delete_1 += weight * load(state, at + _DELETE)
                    delete_2 += weight * load(state, at + _DELETE + 1)
                    delete_3 += weight * load(state, at + _DELETE + 2)
                    delete_long += weight * load(state, at + _DELETE + 3)
            real, at = count - 1 - vertex if backward else vertex, vertex * _STATES
            arriving = arriving * shrink + unstarted * load(ends, real)
            match = arriving * (load(odds, real * stride + slot) * trust + (1 - trust)) + _FLOOR
            insert_1, insert_2 = load(state, at + _INSERT) * shrink, load(state, at + _INSERT + 1) * shrink
            insert_3, insert_long = load(state, at + _INSERT + 2) * shrink, load(state, at + _INSERT + 3) * shrink
            closing = (insert_1 + delete_1) * close_1 + (insert_2 + delete_2) * close_2
            closing += (insert_3 + delete_3) * close_3 + insert_long * (1 - LONG_STAY)
            joint = joints[np.uint64(vertex)]
            long_joint = np.float32(1) if spacer > 0 else joint  # a mate may end anywhere
            leaving = match * going_on + closing * joint + delete_long * (long_joint * (1 - LONG_STAY))
            opened = match * (opening * joint)
            store(state, at + now, leaving)
            store(state, at + _INSERT, opened + insert_3 * back)
            store(state, at + _INSERT + 1, insert_1 * second)
            store(state, at + _INSERT + 2, insert_2 * third + insert_3 * stay)
            store(state, at + _INSERT + 3, opened * LONG_GAP + insert_long * LONG_STAY)
            store(state, at + _DELETE, opened + delete_3 * back)
            store(state, at + _DELETE + 1, delete_1 * second)
            store(state, at + _DELETE + 2, delete_2 * third + delete_3 * stay)
            store(
                state, at + _DELETE + 3, (match * spacer if spacer > 0 else opened * LONG_GAP) + delete_long * LONG_STAY
            )
            peak = larger(peak, leaving)
            stopping += match * load(ends, real)
            if backward:
                posterior[np.uint64(origin + real)] = lane_sum(load(matches, origin + real) * share * arriving)
            else:
                store(matches, origin + real, match)
            if len(onward):
                store(onward, origin + real, leaving)

        finished += stopping * (1.0 if row == length - 1 else gaps.flank)
        unstarted *= gaps.flank if row == 0 else 1.0
        change = exponent(larger(peak, larger(unstarted, finished)))
        shrink = power_of_two(0.0 - change)
        scale += change
        unstarted, finished = larger(unstarted * shrink, _FLOOR), larger(finished * shrink, _FLOOR)
        last_low, last_high = low, high
    return finished, scale


@helper
def decode(band: Band, posterior: np.ndarray, vertices: np.ndarray, confidence: np.ndarray) -> None:
    """Fills in each residue's vertex, or -1, and the probability that this is right."""
    length = len(vertices)
    count = band.high[length - 1]
    # The best total with the rows so far and the vertices below each, and the last cell that it uses.
    best, last = np.zeros(count + 1, np.float64), np.zeros(count + 1, np.int64)
    previous, reached = np.empty(len(posterior) + 1, np.int64), 0  # cells are counted from 1 here
    for residue in range(length):
        low, high = band.low[residue], band.high[residue]
        origin, aligned = band.first_cell[residue] - low, np.float32(0)
        for vertex in range(low, high):
            aligned += posterior[np.uint64(origin + vertex)]
        vertices[residue], confidence[residue] = -1, max(0.0, 1.0 - aligned)
        price = _UNALIGNED_WORTH * confidence[residue] + 1e-3
        while reached < high:
            best[reached + 1], last[reached + 1] = best[reached], last[reached]
            reached += 1
        for vertex in range(high - 1, low - 1, -1):
            gain = posterior[np.uint64(origin + vertex)] - price
            if gain > 0:
                total, later = best[vertex] + gain, vertex + 1
                previous[origin + vertex + 1] = last[vertex]
                while later <= high and best[later] < total:
                    best[later], last[later] = total, origin + vertex + 1
                    later += 1
    cell, residue = last[count], length - 1
    while cell:
        while band.first_cell[residue] >= cell:
            residue -= 1
        vertices[residue] = cell - 1 - band.first_cell[residue] + band.low[residue]
        confidence[residue] = min(1.0, posterior[cell - 1])
        cell = previous[cell]
