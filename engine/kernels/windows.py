"""The stretch of 8 branches' graphs that a query may align to, as one graph with a branch in each lane.

Its vertices are the columns that any of the branches may have, counted from 0; there is no start or end vertex.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.ancestors import FULL, Sites
from phylograft.engine.kernels.compiling import helper
from phylograft.engine.kernels.vectors import (
    LANES,
    float_rows,
    floats,
    lane_max,
    lane_sum,
    larger,
    load,
    smaller,
    square_root,
    store,
    zero_rows,
)

_MOST_CELLS = 1_000_000  # between two anchors; beyond it, the band jumps from one diagonal to the other halfway
_WIDENING = 1.5  # for each residue between here and the nearest anchor


class Margins(NamedTuple):
    """How far a band strays from its anchors' diagonals, in sites."""

    least: float  # at an anchor
    most: float


class Links(NamedTuple):
    """A window's edges, with the vertices numbered in the direction of one pass."""

    first: np.ndarray  # int64 [vertex + 1]: the links into each vertex
    source: np.ndarray  # int64 [link]
    edge: np.ndarray  # int64 [link]: its row of `Window.weights`


class Window(NamedTuple):
    columns: np.ndarray  # int32 [vertex]
    presence: np.ndarray  # [vertex][lane], in the middle of the branch
    ends: np.ndarray  # [vertex][lane]: the weight of starting or stopping here
    spectra: np.ndarray  # [vertex][point][eigenvector][lane]: the residues' probabilities in the model's eigenbasis
    weights: np.ndarray  # [edge][lane]
    forward: Links
    backward: Links


class Band(NamedTuple):
    """Residue r may align to vertices `low[r]` to `high[r] - 1`. Neither bound ever falls."""

    low: np.ndarray
    high: np.ndarray
    first_cell: np.ndarray  # int64 [residue + 1]


@helper
def first_at_least(values: np.ndarray, start: int, stop: int, value: float) -> int:
    """A binary search of the ascending VALUES[START:STOP]."""
    while start < stop:
        middle = (start + stop) >> 1
        if values[middle] < value:
            start = middle + 1
        else:
            stop = middle
    return start


@helper
def _reach(sites: Sites, node: int, column: int, residues: int, step: int, margins: Margins) -> int:
    """The column that lies RESIDUES of the node's sites before (STEP -1) or after (+1) COLUMN, with room to spare."""
    start, stop = sites.start[node], sites.start[node + 1]
    entry = first_at_least(sites.columns, start, stop, column) + min(step, 0)
    left = residues + min(margins.least + _WIDENING * residues, margins.most) + 6
    while start <= entry < stop and left > 0:
        column = sites.columns[entry]
        left -= min(sites.presence[entry, 0], sites.presence[entry, 1])
        entry += step
    return column


@helper
def make_window(
    sites: Sites, left: np.ndarray, nodes: np.ndarray, anchors: np.ndarray, margins: Margins, junctions: np.ndarray
) -> Window:
    """Round the query's ANCHORS (a column, or -1, for each residue). LEFT holds the model's eigenvectors."""
    first, last = 0, len(anchors) - 1
    while anchors[first] < 0:
        first += 1
    while anchors[last] < 0:
        last -= 1
    lowest = _reach(sites, np.int64(nodes[0]), np.int64(anchors[first]), first, -1, margins)
    highest = _reach(sites, np.int64(nodes[0]), np.int64(anchors[last]), len(anchors) - last, 1, margins)

    site_columns, site_presence, residues = sites.columns, sites.presence, sites.residues.reshape(-1)
    vertex_of, spans = np.zeros(highest - lowest + 1, np.int32), np.empty((LANES, 2), np.int64)
    for lane in range(LANES):
        start, stop = sites.start[nodes[lane]], sites.start[nodes[lane] + 1]
        spans[lane, 0] = first_at_least(site_columns, start, stop, lowest)
        spans[lane, 1] = first_at_least(site_columns, start, stop, highest + 1)
        for entry in range(spans[lane, 0], spans[lane, 1]):
            vertex_of[site_columns[entry] - lowest] = 1
    columns, count = np.empty(len(vertex_of), np.int32), 0
    for offset in range(len(vertex_of)):
        if vertex_of[offset]:
            columns[count], vertex_of[offset] = lowest + offset, count
            count += 1

    size = len(left)
    presence, ends, spectra = zero_rows(count), float_rows(count), zero_rows(count * 3 * size)
    for lane in range(LANES):
        for entry in range(spans[lane, 0], spans[lane, 1]):
            vertex = np.int64(vertex_of[site_columns[entry] - lowest])
            presence[vertex * LANES + lane] = np.float32(0.5) * (site_presence[entry, 0] + site_presence[entry, 1])
            # Unsigned indices spare numba's test for negative ones, which is half the cost here.
            at, origin = np.uint64(vertex * 3 * size * LANES + lane), np.uint64(entry * 3 * size)
            for share in range(np.uint64(3 * size)):
                spectra[at + np.uint64(share) * np.uint64(LANES)] = residues[origin + np.uint64(share)]
    shares = float_rows(size)
    for point in range(count * 3):
        for a in range(size):
            store(shares, a, load(spectra, point * size + a) * (1 / FULL))
        for k in range(size - 1):
            total = floats(0)
            for a in range(size):
                total += load(shares, a) * left[a, k]
            store(spectra, point * size + k, total)
    for vertex in range(count):
        store(ends, vertex, square_root(load(presence, vertex)))
    weights, forward, backward = _join(presence, ends, columns[:count], junctions)
    return Window(columns[:count], presence, ends, spectra, weights, forward, backward)


@helper
def _join(
    presence: np.ndarray, ends: np.ndarray, columns: np.ndarray, junctions: np.ndarray
) -> tuple[np.ndarray, Links, Links]:
    """Sites i and j are neighbours with probability min(p_i, p_j) - the largest p between them.

    Divided by √p_i √p_j, and with √p at either end, these give a path the same weight in both directions.
    JUNCTIONS, pairs of columns in order of the second, are splices: every lane may take them for nothing.
    """
    count = len(columns)
    first, edges = np.zeros(count + 1, np.int64), 0
    source, weights = np.empty(0, np.int64), float_rows(0)
    for filling in range(2):
        if filling:
            source, weights, edges = np.empty(edges, np.int64), float_rows(edges), 0
        junction = 0
        for vertex in range(count):
            here, between, other = load(presence, vertex), floats(0), vertex - 1
            while other >= 0 and lane_max(here - between) > 0:
                joint = larger(smaller(load(presence, other), here) - between, 0.0)
                if lane_max(joint) > 0:
                    if filling:
                        source[edges] = other
                        store(weights, edges, joint / larger(load(ends, other) * load(ends, vertex), 1e-6))
                    edges += 1
                between = larger(between, load(presence, other))
                other -= 1
            while junction < len(junctions) and junctions[junction, 1] <= columns[vertex]:
                other = first_at_least(columns, 0, vertex, junctions[junction, 0] + 1) - 1
                if 0 <= other < vertex - 1:
                    if filling:
                        source[edges] = other
                        store(weights, edges, load(ends, other) * load(ends, vertex))
                    edges += 1
                junction += 1
            first[vertex + 1] = edges

    numbers, turned_source, turned_edge = np.empty_like(source), np.empty_like(source), np.empty_like(source)
    turned_first = np.zeros(count + 2, np.int64)
    for edge in range(edges):
        numbers[edge] = edge
        turned_first[count + 1 - source[edge]] += 1
    for vertex in range(count + 1):
        turned_first[vertex + 1] += turned_first[vertex]
    for vertex in range(count):
        for edge in range(first[vertex], first[vertex + 1]):
            link = turned_first[count - source[edge]]
            turned_first[count - source[edge]] += 1
            turned_source[link], turned_edge[link] = count - 1 - vertex, edge
    return weights, Links(first, source, numbers), Links(turned_first[: count + 1], turned_source, turned_edge)


@helper
def make_band(window: Window, shares: np.ndarray, anchors: np.ndarray, margins: Margins, spacer: np.ndarray) -> Band:
    """Covers the diagonals through the anchors on either side of each residue, more widely far from them.

    Distance along the window is counted in sites, averaged over the lanes by their SHARES. Between a pair's mates
    (see `Read.spacer`) the band jumps from one diagonal to the other.
    """
    count, length = len(window.columns), len(anchors)
    widest = min(margins.most, max(8.0, 2 * _MOST_CELLS / length))
    place, total = np.empty(count + 1, np.float64), 0.0
    for vertex in range(count):
        place[vertex] = total
        total += lane_sum(load(window.presence, vertex) * load(shares, 0))
    place[count] = total
    low, high, first_cell = np.empty(length, np.int64), np.empty(length, np.int64), np.zeros(length + 1, np.int64)
    least, most = np.empty(length, np.float64), np.empty(length, np.float64)
    mate = 0
    for residue in range(length):
        mate = residue if spacer[residue] > 0 else mate
    before, after, place_before, place_after, vertex = -1, -1, 0.0, 0.0, 0
    for residue in range(length):
        if after < residue:
            before, place_before = after, place_after
            after += 1
            while after < length and anchors[after] < 0:
                after += 1
            while after < length and vertex < count and window.columns[vertex] < anchors[after]:
                vertex += 1
            place_after = place[vertex]
        from_before, from_after = place_before + (residue - before), place_after - (after - residue)
        if before < 0:
            lower, upper, distance = from_after, from_after, after - residue
        elif after == length:
            lower, upper, distance = from_before, from_before, residue - before
        elif before < mate <= after:
            lower = upper = from_before if residue < mate else from_after
            distance = residue - before if residue < mate else after - residue
        elif abs(from_before - from_after) * (after - before) > _MOST_CELLS:
            distance = min(residue - before, after - residue)
            lower = upper = from_before if distance == residue - before else from_after
        else:
            lower, upper = min(from_before, from_after), max(from_before, from_after)
            distance = min(residue - before, after - residue)
        margin = min(margins.least + _WIDENING * distance, widest)
        least[residue] = max(lower - margin, place_before - margins.least) if before >= 0 else lower - margin
        most[residue] = min(upper + margin, place_after + margins.least) if after < length else upper + margin
    if mate:
        least[mate] = min(least[mate], least[mate - 1])
    for residue in range(length - 2, -1, -1):
        least[residue] = min(least[residue], least[residue + 1])
    lowest, highest = 0, 0
    for residue in range(length):
        while lowest < count and place[lowest] < least[residue]:
            lowest += 1
        # A deletion lies in the row before it or the row after, by the direction of the pass.
        while highest < count and place[highest] <= most[min(residue + 1, length - 1)]:
            highest += 1
        low[residue], high[residue] = lowest, max(lowest, highest)
        first_cell[residue + 1] = first_cell[residue] + high[residue] - lowest
    return Band(low, high, first_cell)
