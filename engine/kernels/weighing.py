"""From scores on all branches to the few that lead, and to a summary of the weights. Nodes are in post-order."""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper
from phylograft.engine.kernels.vectors import LANES

FORBIDDEN = -1e30  # the log-prior of a branch that a query may not go to
CLADE_SHARE = 0.95
_NEIGHBOURS = 4


class Branches(NamedTuple):
    parent: np.ndarray  # int32 [node]; the root is its own
    children: np.ndarray  # int32 [node, 2]; -1 for a leaf
    lengths: np.ndarray  # float32 [node], in substitutions per site
    heights: np.ndarray  # float32 [node]: how far its leaves are, on average


@helper
def _neighbour(branches: Branches, node: int, which: int) -> int:
    """Its sister, its parent and its two children, which are the branches that touch it; -1 where there is none."""
    above = branches.parent[node]
    if which >= 2:
        return branches.children[node, which - 2]
    if above == node:
        return -1
    return above if which else branches.children[above, 0] + branches.children[above, 1] - node


@helper
def has_rival_next_door(branches: Branches, prior: np.ndarray, nodes: np.ndarray, best: int, point: float) -> bool:
    """Whether a branch that touches BEST, not too far from its POINT of attachment, is missing from NODES."""
    for which in range(_NEIGHBOURS):
        node = _neighbour(branches, best, which)
        is_missing = node >= 0 and prior[node] > FORBIDDEN / 2 and (point < 0.7 if which >= 2 else point > 0.3)
        for lane in range(len(nodes)):
            is_missing &= nodes[lane] != node
        if is_missing:
            return True
    return False


@helper
def choose_leaders(branches: Branches, scores: np.ndarray, prior: np.ndarray, nodes: np.ndarray, count: int) -> int:
    """Adds the best branches, and the neighbours of the first, to the COUNT NODES; returns how many there are.

    A sweep scores the middle of a branch, and so can pass over a long one whose end is where the query belongs.
    """
    top, values, found = np.empty(LANES + 1, np.int64), np.empty(LANES + 1, np.float32), 0
    least = np.float32(FORBIDDEN / 2)
    for node in range(len(prior)):
        value = scores[node] + prior[node]
        if value > least:
            place = found
            while place > 0 and values[place - 1] < value:
                top[place], values[place] = top[place - 1], values[place - 1]
                place -= 1
            top[place], values[place], found = node, value, min(found + 1, LANES)
            if found == LANES:
                least = values[LANES - 1]
    best = np.int64(nodes[0]) if count else top[0]
    for choice in range(found + _NEIGHBOURS):
        is_neighbour = 0 < choice <= _NEIGHBOURS
        node = _neighbour(branches, best, choice - 1) if is_neighbour else top[max(choice - _NEIGHBOURS, 0)]
        is_new = node >= 0 and count < LANES and prior[node] > FORBIDDEN / 2
        for lane in range(count):
            is_new &= nodes[lane] != node
        if is_new:
            nodes[count] = node
            count += 1
    return count


@helper
def spread_weights(
    scores: np.ndarray, prior: np.ndarray, nodes: np.ndarray, logs: np.ndarray, weights: np.ndarray
) -> float:
    """Fills in every branch's weight, and returns the logarithm of their sum before they were scaled to 1.

    NODES have the exact logarithms LOGS. The others follow their swept SCORES, shifted to agree with the weaker NODES.
    """
    best, swept_mean = logs[0], 0.0
    for lane in range(len(nodes)):
        best = max(best, logs[lane])
        swept_mean += (scores[nodes[lane]] + prior[nodes[lane]]) / len(nodes)
    shift, weaker = 0.0, 0
    for lane in range(len(nodes)):
        swept = scores[nodes[lane]] + prior[nodes[lane]]
        if swept <= swept_mean + 1e-3:
            shift, weaker = shift + logs[lane] - swept, weaker + 1
    shift = shift / max(weaker, 1) - best
    for node in range(len(prior)):
        estimate = scores[node] + prior[node] + shift
        weights[node] = np.exp(min(estimate, -0.7)) if estimate > -18 else 0.0
    for lane in range(len(nodes)):
        weights[nodes[lane]] = np.exp(logs[lane] - best)
    total = 0.0
    for node in range(len(prior)):
        total += weights[node]
    for node in range(len(prior)):
        weights[node] /= total
    return best + np.log(total)


@helper
def summarise(branches: Branches, weights: np.ndarray, points: np.ndarray) -> tuple[float, float, int]:
    """The entropy in bits, the expected distance between two draws, and the smallest clade with most of the weight.

    POINTS says where on each branch its weight sits, from 0 at the node to 1 at the top.
    """
    below, parent = np.zeros(len(weights), np.float64), branches.parent
    entropy, distance, clade = 0.0, 0.0, -1
    for node in range(len(weights)):
        own, under = weights[node], below[node]
        if own + under > 0:
            outside = max(0.0, 1.0 - own - under)
            crossing = under * outside + own * (under * points[node] + outside * (1.0 - points[node]))
            distance += 2.0 * branches.lengths[node] * crossing
            entropy -= own * np.log2(own) if own > 0 else 0.0
            if clade < 0 and own + under >= CLADE_SHARE:
                clade = node
            below[parent[node]] += own + under
    return max(entropy, 0.0), distance, clade


@helper
def best_split(totals: np.ndarray, prior: np.ndarray) -> tuple[float, int, int]:
    """The gain in nats if a query's two ends may go to different branches, and the two. TOTALS are `sweep`'s."""
    last, whole = len(totals) - 1, -np.inf
    for node in range(len(prior)):
        if prior[node] > FORBIDDEN / 2:
            whole = max(whole, totals[last, node])
    gain, first, second = 0.0, 0, 0
    for part in range(last):
        head, tail, head_node, tail_node = -np.inf, -np.inf, 0, 0
        for node in range(len(prior)):
            if totals[part, node] > head and prior[node] > FORBIDDEN / 2:
                head, head_node = totals[part, node], node
            if totals[last, node] - totals[part, node] > tail and prior[node] > FORBIDDEN / 2:
                tail, tail_node = totals[last, node] - totals[part, node], node
        if head + tail - whole > gain:
            gain, first, second = head + tail - whole, head_node, tail_node
    return gain, first, second
