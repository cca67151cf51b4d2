"""One branch at a time: what an edge of a parent's graph means in its child's graph.

A parent's vertices are its own residues only. Its edge stands for every route through the child's graph between
the vertices that its two ends have consumed; the vertices that a route passes were inserted on the branch.
Weights here are natural logarithms, and arrays by vertex include the start and the end.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.chance import uniform
from phylograft.engine.kernels.compiling import helper, inlined, kernel

# What a branch's transducer does. To SKIP is to lack a residue where nothing was sequenced.
MATCH, DELETE, INSERT, END, SKIP = range(5)
SUM, BEST = range(2)


class Branch(NamedTuple):
    source: np.ndarray  # int32 [parent's edge]
    target: np.ndarray  # int32 [parent's edge]
    consumed: np.ndarray  # int32 [parent's vertex]: the last vertex of the child that it has reached
    action: np.ndarray  # int8 [parent's vertex]: MATCH, DELETE, SKIP or END; MATCH at the start
    floor: np.ndarray  # int32 [parent's vertex]: what is inserted after it must have a greater rank
    rank: np.ndarray  # int32 [child's vertex]
    child_first_edge: np.ndarray  # int32
    child_source: np.ndarray  # int32
    child_weight: np.ndarray  # float64 [child's edge]
    moves: np.ndarray  # float64 [last action, the next]


@inlined
def _add(a: float, b: float, mode: int) -> float:
    high, low = max(a, b), min(a, b)
    return high if mode == BEST or low < high - 36 or low == -np.inf else high + np.log1p(np.exp(low - high))


@inlined
def _entering(branch: Branch, origin: int, edge: int, action: int, run: np.ndarray) -> float:
    """The weight of all routes from the parent's vertex ORIGIN that take the child's EDGE as ACTION."""
    before = branch.child_source[edge]
    if before < branch.consumed[origin]:
        return -np.inf
    if before == branch.consumed[origin]:
        return branch.moves[branch.action[origin], action] + branch.child_weight[edge]
    return run[before] + branch.moves[INSERT, action] + branch.child_weight[edge]


@inlined
def _cross(branch: Branch, edge: int, mode: int, run: np.ndarray) -> float:
    """The weight of the parent's EDGE. Leaves in RUN that of having inserted up to each vertex on the way."""
    origin, target = branch.source[edge], branch.target[edge]
    first, last, action = branch.consumed[origin], branch.consumed[target], branch.action[target]
    lacks = action in (DELETE, SKIP)
    if last <= first:
        return branch.moves[branch.action[origin], action] if last == first and lacks else -np.inf
    total = -np.inf
    for vertex in range(first + 1, last + 1):
        doing = action if vertex == last and not lacks else INSERT
        total = -np.inf
        if doing != INSERT or branch.rank[vertex] > branch.floor[origin]:
            for way in range(branch.child_first_edge[vertex], branch.child_first_edge[vertex + 1]):
                total = _add(total, _entering(branch, origin, way, doing, run), mode)
        run[vertex] = total
    return total + branch.moves[INSERT, action] if lacks else total


@kernel
def weigh(branch: Branch, mode: int) -> np.ndarray:
    """For each edge of the parent, the SUM or the BEST of its routes."""
    run, weights = np.zeros(len(branch.rank)), np.zeros(len(branch.source))
    for edge in range(len(weights)):
        weights[edge] = _cross(branch, edge, mode, run)
    return weights


@kernel
def forward(first_edge: np.ndarray, source: np.ndarray, weight: np.ndarray, mode: int) -> np.ndarray:
    """For each vertex of one graph, the SUM or the BEST of the paths from the start."""
    reached = np.zeros(len(first_edge) - 1)
    for vertex in range(1, len(reached)):
        total = -np.inf
        for edge in range(first_edge[vertex], first_edge[vertex + 1]):
            total = _add(total, reached[source[edge]] + weight[edge], mode)
        reached[vertex] = total
    return reached


@kernel
def make_ascending(values: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """Raises VALUES until none falls along an edge. The edges are sorted by target."""
    for edge in range(len(source)):
        values[target[edge]] = max(values[target[edge]], values[source[edge]])


@helper
def _choose(weights: np.ndarray, count: int, mode: int, state: np.ndarray) -> int:
    """One of the first COUNT weights: the BEST, or one drawn in proportion."""
    heaviest, second = 0, -np.inf
    for way in range(1, count):
        second = max(second, min(weights[way], weights[heaviest]))
        if weights[way] > weights[heaviest]:
            heaviest = way
    if mode == BEST or second == -np.inf:
        return heaviest
    top, whole = weights[heaviest], 0.0
    for way in range(count):
        weights[way] = np.exp(weights[way] - top)
        whole += weights[way]
    left = uniform(state) * whole
    for way in range(count):
        left -= weights[way]
        if left < 0:
            return way
    return heaviest


@kernel
def draw_paths(
    first_edge: np.ndarray,
    source: np.ndarray,
    weight: np.ndarray,
    mode: int,
    seed: int,
    paths: np.ndarray,
    uses: np.ndarray,
) -> None:
    """Fills each row of PATHS (int32) with edges from the end back to the start, and then -1. Counts their USES."""
    state, weights = np.zeros(1, np.uint64), np.zeros(len(source))
    state[0] = seed
    for path in range(len(paths)):
        vertex, step = len(first_edge) - 2, 0
        while vertex:
            edge, count = first_edge[vertex], first_edge[vertex + 1] - first_edge[vertex]
            if count > 1:
                for way in range(count):
                    weights[way] = weight[edge + way]
                edge += _choose(weights, count, mode, state)
            paths[path, step] = edge
            uses[edge] += 1
            vertex, step = source[edge], step + 1
        paths[path, step] = -1


@inlined
def _record(events: np.ndarray, found: int, path: int, kind: int, vertex: int) -> int:
    """Starts an event that ends at VERTEX. Rows beyond the table's end are counted, and land in its last."""
    row = min(found, len(events) - 1)
    events[row, 0], events[row, 1], events[row, 2], events[row, 4] = path, kind, 0, vertex
    return found + 1


@inlined
def _extend(events: np.ndarray, found: int, vertex: int) -> None:
    row = min(found, len(events)) - 1
    events[row, 2] += 1
    events[row, 3] = vertex


@kernel
def descend(
    branch: Branch, above: np.ndarray, mode: int, seed: int, below: np.ndarray, uses: np.ndarray, events: np.ndarray
) -> int:
    """Turns the parent's paths ABOVE into the child's BELOW, and counts the USES of each of the child's edges.

    Each row of EVENTS (int32) gets a path, INSERT or DELETE, a length, and the first and the last vertex: the
    child's for an insertion, the parent's for a deletion. Returns how many there are, which may be more than fit.
    """
    state, run, weights = np.zeros(1, np.uint64), np.zeros(len(branch.rank)), np.zeros(len(branch.child_source))
    state[0] = seed
    only = np.zeros(len(branch.source), np.int32)  # 1 + the child's edge, once it is known to be the only route
    found = 0
    for path in range(len(above)):
        step, deleting = 0, False
        for edge in above[path]:
            if edge < 0:
                break
            if only[edge]:
                below[path, step] = only[edge] - 1
                uses[only[edge] - 1] += 1
                step, deleting = step + 1, False
                continue
            origin, target = branch.source[edge], branch.target[edge]
            vertex, action = branch.consumed[target], branch.action[target]
            if action == DELETE:
                if not deleting:
                    found = _record(events, found, path, DELETE, target)
                _extend(events, found, target)
            deleting = action == DELETE and vertex == branch.consumed[origin]
            if action in (DELETE, SKIP):
                action = INSERT
            _cross(branch, edge, mode, run)
            inserting = False
            while vertex > branch.consumed[origin]:
                if action == INSERT:
                    if not inserting:
                        found, inserting = _record(events, found, path, INSERT, vertex), True
                    _extend(events, found, vertex)
                first = branch.child_first_edge[vertex]
                count, open_ways = branch.child_first_edge[vertex + 1] - first, 0
                for way in range(count):
                    weights[way] = _entering(branch, origin, first + way, action, run)
                    open_ways += weights[way] > -np.inf
                taken = first + _choose(weights, count, mode, state)
                below[path, step] = taken
                uses[taken] += 1
                vertex, step = branch.child_source[taken], step + 1
                if open_ways == 1 and action != INSERT and vertex == branch.consumed[origin]:
                    only[edge] = taken + 1
                action = INSERT
        below[path, step] = -1
    return found
