"""What many drawn histories agree on."""

import numpy as np

from phylograft.engine.kernels.compiling import helper, kernel

_PARTNERS = 64  # residues that are this far apart share a counter; no ensemble is that unsure
RIVAL_EVENTS = 4
_RIVAL_STEPS = 5  # an event more branches away than this is no rival, but another matter
_CANDIDATES = 62


@helper
def _span(numbers: np.ndarray) -> tuple[int, int]:
    """The least of a leaf's residue numbers, and how many there are from it to the greatest."""
    least, most = 1 << 30, -1
    for number in numbers:
        if number >= 0:
            least, most = min(least, number), max(most, number)
    return least, max(0, most + 1 - least)


@kernel
def pair_support(
    left: np.ndarray, right: np.ndarray, belief: np.ndarray, doubt: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, how far the drawn histories bear out the pairs of leaf residues that it aligns, and that
    those residues were at the node: means, over pairs of leaves and over leaves, of the probability less DOUBT.

    LEFT and RIGHT are int32 [leaf, vertex]: the number of the leaf's residue, or -1.
    """
    paired, present = np.zeros(len(belief)), np.zeros(len(belief))
    for leaf in range(len(left) + len(right)):
        own = left[leaf] if leaf < len(left) else right[leaf - len(left)]
        least, count = _span(own)
        there = np.zeros(count)
        for vertex in range(len(belief)):
            if own[vertex] >= 0:
                there[own[vertex] - least] += belief[vertex]
        for vertex in range(len(belief)):
            if own[vertex] >= 0:
                present[vertex] += (there[own[vertex] - least] - 0.5) / (len(left) + len(right))
        if leaf >= len(left):
            continue
        pairs = np.zeros((count, _PARTNERS), np.float32)
        for other in right:
            for vertex in range(len(belief)):
                if own[vertex] >= 0 and other[vertex] >= 0:
                    pairs[own[vertex] - least, other[vertex] % _PARTNERS] += belief[vertex]
            for vertex in range(len(belief)):
                if own[vertex] >= 0 and other[vertex] >= 0:
                    support = pairs[own[vertex] - least, other[vertex] % _PARTNERS] - doubt
                    paired[vertex] += support / (len(left) * len(right))
            for vertex in range(len(belief)):
                if own[vertex] >= 0 and other[vertex] >= 0:
                    pairs[own[vertex] - least, other[vertex] % _PARTNERS] = 0
    return paired, present


@kernel
def project_paths(
    paths: np.ndarray, source: np.ndarray, leftmost: np.ndarray, rightmost: np.ndarray, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Lays a node's drawn PATHS over the columns of the reported history, in which it has those that are HELD.

    A vertex may lie from column LEFTMOST to RIGHTMOST, and prefers one that is held. Returns how many paths use
    each column, and for each jump of a path over columns that others use, first * len(HELD) + last of those.
    """
    width = len(held)
    uses, columns = np.zeros(width, np.int32), np.empty(paths.shape, np.int32)
    for path in range(len(paths)):
        limit, step = width, 0
        for edge in paths[path]:
            vertex = source[edge]
            if vertex == 0:
                break
            column = start = min(limit - 1, rightmost[vertex])
            while column >= leftmost[vertex] and not held[column]:
                column -= 1
            column = column if column >= leftmost[vertex] else start
            if column >= leftmost[vertex]:
                uses[column] += 1
                columns[path, step] = limit = column
                step += 1
        columns[path, step] = -1
    previous, last = np.empty(width + 1, np.int32), -1
    for column in range(width + 1):
        previous[column] = last
        if column < width and uses[column]:
            last = column
    jumps, found = np.empty(paths.size, np.int64), 0
    for path in range(len(paths)):
        after = width
        for column in columns[path]:
            if previous[after] != column:
                jumps[found] = (column + 1) * width + after - 1
                found += 1
            if column < 0:
                break
            after = column
    return uses, jumps[:found]


@helper
def _are_near(parent: np.ndarray, a: int, b: int) -> bool:
    for _ in range(_RIVAL_STEPS):
        if a != b:
            a, b = parent[min(a, b)], max(a, b)
    return a == b


@kernel
def find_rivals(
    events: np.ndarray, held: np.ndarray, chosen: np.ndarray, parent: np.ndarray, slack: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compares each chosen event with the histories that were drawn.

    EVENTS is int64 [event, (first column, last column, node, kind, length)], sorted by first column, and HELD is
    bool [event, draw]. For each event that is CHOSEN (bool), returns in how many draws it or its twin within SLACK
    columns occurs; the events, up to RIVAL_EVENTS and then -1, that most often take its place in the other draws;
    and how often they do. There are none if those draws most often do without any event there.
    """
    count, draws = len(events), held.shape[1]
    nearby, rivals = np.zeros(count, np.int32), np.zeros((count, RIVAL_EVENTS), np.int32)
    rival_draws = np.zeros(count, np.int32)
    near, instead, has_twin = np.zeros(_CANDIDATES, np.int64), np.zeros(draws, np.int64), np.zeros(draws, np.bool_)
    oldest = 0
    for event in range(count):
        if not chosen[event]:
            continue
        first, last = events[event, 0] - slack, events[event, 1] + slack
        for draw in range(draws):
            instead[draw], has_twin[draw] = 0, held[event, draw]
        while events[oldest, 1] < first:
            oldest += 1
        candidates = 0
        for other in range(oldest, count):
            if events[other, 0] > last:
                break
            if chosen[other] or events[other, 1] < first or not _are_near(parent, events[event, 2], events[other, 2]):
                continue
            twin = events[other, 0] >= first and events[other, 1] <= last
            for field in range(2, 5):
                twin = twin and events[other, field] == events[event, field]
            if twin:
                for draw in range(draws):
                    has_twin[draw] |= held[other, draw]
            elif (
                candidates < _CANDIDATES
                and events[other, 0] <= last - slack + 1
                and events[other, 1] >= first + slack - 1
            ):
                for draw in range(draws):
                    instead[draw] |= np.int64(held[other, draw]) << candidates
                near[candidates] = other
                candidates += 1
        usual = -1
        for draw in range(draws):
            nearby[event] += has_twin[draw]
            if not has_twin[draw] and instead[draw] != usual:
                same = 0
                for later in range(draw, draws):
                    same += (instead[later] == instead[draw]) & (not has_twin[later])
                if same > rival_draws[event]:
                    usual, rival_draws[event] = instead[draw], same
        taken = 0
        for candidate in range(candidates):
            if usual > 0 and usual >> candidate & 1 and taken < RIVAL_EVENTS:
                rivals[event, taken] = near[candidate]
                taken += 1
        for place in range(taken, RIVAL_EVENTS):
            rivals[event, place] = -1
    return nearby, rivals, rival_draws
