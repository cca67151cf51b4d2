"""The best path through two graphs: recursions 2 and 3 of PAGAN's supplement, inside a band.

Scores are natural logarithms in float32, so one band should hold no more than some 50,000 rows. Cell (i, j) pairs
vertex i of the left graph with vertex j of the right. A band's first cell is where every path starts, as a match,
and its last is where every path ends, as a match. The pair of end vertices is such a match, with a score of 0.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import inlined, kernel

# A move makes one site of the parent. Its bits say which children have the site, and whether the path jumped over it.
LEFT, RIGHT, BOTH, SKIPPED = 1, 2, 3, 4
MATCH, LEFT_ONLY, RIGHT_ONLY = 0, 1, 2  # the paper's matrices M, X and Y

_NEVER = np.float32(-np.inf)
_TIE = np.float32(1e-3)  # rounding must not decide where in a repeat a gap goes
_MISSING_EDGE = -30.0


class Side(NamedTuple):
    """A graph as the recursions see it."""

    first_edge: np.ndarray  # int32 [vertex + 1]
    source: np.ndarray  # int32 [edge]
    weight: np.ndarray  # float32 [edge]
    opening: np.ndarray  # float32 [vertex]: of a gap in this graph, right after the vertex
    extension: np.ndarray  # float32 [vertex]


class Band(NamedTuple):
    """Row r is vertex `first_row + r` of the left graph. It holds columns `low[r]` to `high[r] - 1`."""

    first_row: int
    low: np.ndarray  # int64 [row]
    high: np.ndarray  # int64 [row]
    start: np.ndarray  # int64 [row + 1]: the number of each row's first cell


@inlined
def _larger(a: np.float32, b: np.float32) -> np.float32:
    return a if a > b else b


@kernel
def table_scores(band: Band, left: np.ndarray, right: np.ndarray, table: np.ndarray, scores: np.ndarray) -> None:
    """SCORES[cell] = TABLE[LEFT[i], RIGHT[j]]; LEFT and RIGHT are by vertex."""
    for row in range(len(band.low)):
        line, kinds = table[left[band.first_row + row]], right[band.low[row] : band.high[row]]
        out = scores[band.start[row] : band.start[row + 1]]
        for j in range(len(out)):
            out[j] = line[kinds[j]]


@kernel
def product_odds(band: Band, left: np.ndarray, right: np.ndarray, odds: np.ndarray) -> None:
    """ODDS[cell] = LEFT[i, :] · RIGHT[:, j], by vertex. The length of the sum is a multiple of four."""
    for row in range(len(band.low)):
        own, low, high = left[band.first_row + row], band.low[row], band.high[row]
        out = odds[band.start[row] : band.start[row + 1]]
        for j in range(len(out)):
            out[j] = 1e-20
        for k in range(0, len(own), 4):
            a, b, c, d = own[k], own[k + 1], own[k + 2], own[k + 3]
            p, q, r, s = right[k][low:high], right[k + 1][low:high], right[k + 2][low:high], right[k + 3][low:high]
            for j in range(len(out)):
                out[j] += a * p[j] + b * q[j] + c * r[j] + d * s[j]


@kernel
def fill(band: Band, left: Side, right: Side, scores: np.ndarray, values: np.ndarray) -> None:
    """VALUES, float32 [3, cell]: the best score of a path that reaches each cell in each state."""
    origin = band.low[0]
    # For the row in hand and each column: the best way to stand there one left edge earlier.
    before = np.full(band.high[-1] - origin, _NEVER, np.float32)
    for row in range(len(band.low)):
        low, high, cell = band.low[row], band.high[row], band.start[row]
        end, i = band.start[row + 1], band.first_row + row
        match, left_only, right_only = values[0][cell:end], values[1][cell:end], values[2][cell:end]
        for j in range(len(match)):
            left_only[j] = _NEVER
        for edge in range(left.first_edge[i], left.first_edge[i + 1]):
            above = left.source[edge] - band.first_row
            if above < 0:
                continue
            weight, shift = left.weight[edge], band.start[above] - band.low[above]
            a, b = band.low[above], band.high[above]
            m, x, y = values[0][a + shift :], values[1][a + shift :], values[2][a + shift :]
            best = before[a - origin : b - origin]
            for j in range(len(best)):
                best[j] = _larger(best[j], _larger(_larger(m[j], y[j]), x[j]) + weight)
            a = max(a, low)
            b = max(a, min(b, high))
            m, x, y = values[0][a + shift :], values[1][a + shift :], values[2][a + shift :]
            best, opening, extension = left_only[a - low : b - low], right.opening[a:b], right.extension[a:b]
            for j in range(len(best)):
                best[j] = _larger(best[j], _larger(_larger(m[j], y[j]) + opening[j], x[j] + extension[j]) + weight)

        opens, extends = left.opening[i], left.extension[i]
        own, edges = scores[cell:end], right.first_edge[low : high + 1]
        for j in range(len(match)):
            matched, gapped = _NEVER, _NEVER
            for edge in range(np.uint32(edges[j]), np.uint32(edges[j + 1])):
                source, weight = right.source[edge], right.weight[edge]
                if source >= origin:
                    matched = _larger(matched, before[np.uint64(source - origin)] + weight)
                if source >= low:
                    k = np.uint64(source - low)
                    opened = _larger(match[k], left_only[k]) + opens
                    gapped = _larger(gapped, _larger(opened, right_only[k] + extends) + weight)
            match[j] = matched + own[j] if row or j else np.float32(0)
            right_only[j] = gapped

        for edge in range(left.first_edge[i], left.first_edge[i + 1]):
            above = left.source[edge] - band.first_row
            if above >= 0:
                best = before[band.low[above] - origin : band.high[above] - origin]
                for j in range(len(best)):
                    best[j] = _NEVER


@kernel
def trace(band: Band, left: Side, right: Side, values: np.ndarray, moves: np.ndarray) -> int:
    """Writes the best path into the end of MOVES, its last match included, and returns where it starts.

    The last cell's score must be finite. Of equal paths, the one with its gaps furthest left is taken.
    """
    i, j, state = band.first_row + len(band.low) - 1, band.high[-1] - 1, MATCH
    place = len(moves)
    while i > band.first_row or j > band.low[0]:
        takes_left, takes_right = state != RIGHT_ONLY, state != LEFT_ONLY
        best, best_i, best_j, best_state = _NEVER, i, j, state
        for earlier in range(3):
            cost = np.float32(0)
            if state == LEFT_ONLY:
                cost = right.extension[j] if earlier == state else right.opening[j]
            elif state == RIGHT_ONLY:
                cost = left.extension[i] if earlier == state else left.opening[i]
            for g in range(left.first_edge[i + 1] - left.first_edge[i] if takes_left else 1):
                from_i = left.source[left.first_edge[i] + g] if takes_left else i
                row = from_i - band.first_row
                for h in range(right.first_edge[j + 1] - right.first_edge[j] if takes_right else 1):
                    from_j = right.source[right.first_edge[j] + h] if takes_right else j
                    if row >= 0 and band.low[row] <= from_j < band.high[row]:
                        value = values[earlier, band.start[row] + from_j - band.low[row]] + cost
                        if takes_left:
                            value += left.weight[left.first_edge[i] + g]
                        if takes_right:
                            value += right.weight[right.first_edge[j] + h]
                        if value > best + _TIE:
                            best, best_i, best_j, best_state = value, from_i, from_j, earlier
        place -= 1
        moves[place] = LEFT * takes_left + RIGHT * takes_right
        for _ in range(j - best_j - 1):
            place -= 1
            moves[place] = RIGHT | SKIPPED
        for _ in range(i - best_i - 1):
            place -= 1
            moves[place] = LEFT | SKIPPED
        i, j, state = best_i, best_j, best_state
    return place


@kernel
def route(side: Side, matched: np.ndarray, opening: float, extension: float, taken: np.ndarray) -> None:
    """Marks in TAKEN the best path through one graph that passes every MATCHED vertex, the two ends among them.

    This reads a given alignment, which may need a step to the next vertex where the graph has no edge.
    """
    best, came_from = np.zeros(len(matched)), np.zeros(len(matched), np.int64)
    last_match = 0
    for vertex in range(1, len(matched)):
        best[vertex], came_from[vertex] = best[vertex - 1] + _MISSING_EDGE, vertex - 1
        for edge in range(side.first_edge[vertex], side.first_edge[vertex + 1]):
            source = side.source[edge]
            if source >= last_match:
                cost = 0.0 if matched[vertex] else opening if source == last_match else extension
                if best[source] + side.weight[edge] + cost > best[vertex]:
                    best[vertex], came_from[vertex] = best[source] + side.weight[edge] + cost, source
        if matched[vertex]:
            last_match = vertex
    vertex = len(matched) - 1
    while vertex:
        taken[vertex] = True
        vertex = came_from[vertex]
