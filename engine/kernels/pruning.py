"""Felsenstein's pruning, up and down a binary tree, on 8 columns at a time.

Nodes are in post-order. Partial likelihoods are float32 [node][residue][lane], rescaled at every node so that the
largest is 1. A step along a branch is v + left·(expm1(values·t) ∘ right·v), which stays accurate on tiny branches.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper, inlined, kernel
from phylograft.engine.kernels.vectors import (
    LANES,
    Lanes,
    expm1,
    exponent,
    float_rows,
    floats,
    if_greater,
    lane_max,
    lane_sum,
    larger,
    load,
    log,
    mantissa,
    store,
)

_TINY = 1e-18  # keeps a column possible when rounding, or a branch of length 0, says that it is not


class Leaves(NamedTuple):
    """A tree and its alignment."""

    children: np.ndarray  # int32 [node, 2]; -1 for a leaf
    lengths: np.ndarray  # float32 [node], in substitutions per site
    rows: np.ndarray  # int32 [node]: a leaf's row of `codes`
    codes: np.ndarray  # uint8 [row, column]; the width is a multiple of 8
    gap: int  # the gap's code. One more marks missing data; neither says anything about residues


class Process(NamedTuple):
    """A substitution model, in float32."""

    values: np.ndarray
    left: np.ndarray
    right: np.ndarray
    frequencies: np.ndarray
    members: np.ndarray  # [code, residue], for the missing code too


@inlined
def _step(process: Process, decay: np.ndarray, source: np.ndarray, at: int, target: np.ndarray, to: int) -> None:
    """Moves one node's partials along a branch. DECAY holds expm1(values·t), and then room for as many again."""
    size, left, right = len(process.values), process.left, process.right
    if size == 4:  # in registers, which is three times as fast
        a, b, c, d = load(source, at), load(source, at + 1), load(source, at + 2), load(source, at + 3)
        x = (a * right[0, 0] + b * right[0, 1] + (c * right[0, 2] + d * right[0, 3])) * load(decay, 0)
        y = (a * right[1, 0] + b * right[1, 1] + (c * right[1, 2] + d * right[1, 3])) * load(decay, 1)
        z = (a * right[2, 0] + b * right[2, 1] + (c * right[2, 2] + d * right[2, 3])) * load(decay, 2)
        for k in range(4):
            store(
                target, to + k, larger(load(source, at + k) + x * left[k, 0] + (y * left[k, 1] + z * left[k, 2]), _TINY)
            )
        return
    for k in range(size - 1):  # the last eigenvalue is 0
        total = floats(0)
        for j in range(size):
            total += load(source, at + j) * right[k, j]
        store(decay, size + k, total * load(decay, k))
    for j in range(size):
        total = load(source, at + j)
        for k in range(size - 1):
            total += load(decay, size + k) * left[j, k]
        store(target, to + j, larger(total, _TINY))


@inlined
def _set_decay(process: Process, times: Lanes, decay: np.ndarray) -> None:
    for k in range(len(process.values) - 1):
        store(decay, k, expm1(times * process.values[k]))


@inlined
def _multiply(a: np.ndarray, at_a: int, b: np.ndarray, at_b: int, target: np.ndarray, to: int, size: int) -> Lanes:
    """The product of two partials, rescaled; returns the scale."""
    largest = floats(0)
    for k in range(size):
        largest = larger(largest, load(a, at_a + k) * load(b, at_b + k))
    factor = 1.0 / largest
    for k in range(size):
        store(target, to + k, load(a, at_a + k) * load(b, at_b + k) * factor)
    return largest


@helper
def prune_up(leaves: Leaves, process: Process, block: int, rates: Lanes, below: np.ndarray, sent: np.ndarray) -> Lanes:
    """Fills each node's partials (BELOW) and what they become at the top of its branch (SENT).

    Returns the log-likelihood of each of the block's columns.
    """
    size, nodes, blocks = len(process.values), len(leaves.lengths), leaves.codes.shape[1] // LANES
    decay = float_rows(2 * size)
    informed = np.zeros(nodes, np.bool_)
    scale, halvings = floats(1), floats(0)
    for node in range(nodes):
        at, first, second = node * size, leaves.children[node, 0], leaves.children[node, 1]
        if first < 0:
            codes = load(leaves.codes, leaves.rows[node] * blocks + block)
            informed[node] = lane_max(leaves.gap - codes) > 0
            if informed[node]:
                unknown = if_greater(codes, size - 0.5, 1.0, 0.0)
                for a in range(size):
                    store(below, at + a, if_greater((codes - a) * (codes - a), 0.5, unknown, 1.0))
                if lane_max(unknown * (leaves.gap - 1.0 - codes)) > 0:  # a letter that stands for a few residues
                    for lane in range(LANES):
                        code = leaves.codes[leaves.rows[node], block * LANES + lane]
                        for a in range(size):
                            below[(at + a) * LANES + lane] = process.members[code, a]
        elif informed[first] or informed[second]:
            informed[node] = True
            scale *= _multiply(sent, first * size, sent, second * size, below, at, size)
            halvings += exponent(scale)
            scale = mantissa(scale)
        if informed[node]:
            _set_decay(process, rates * leaves.lengths[node], decay)
            _step(process, decay, below, at, sent, at)
        else:
            for a in range(size):
                store(below, at + a, 1.0)
                store(sent, at + a, 1.0)
    total = floats(0)
    for a in range(size):
        total += load(below, (nodes - 1) * size + a) * process.frequencies[a]
    return log(total * scale) + halvings * 0.69314718


@helper
def prune_down(
    leaves: Leaves, process: Process, rates: Lanes, sent: np.ndarray, outside: np.ndarray, needed: np.ndarray
) -> None:
    """Fills what the rest of the tree says at the top of each branch, for NEEDED nodes (and their ancestors)."""
    size, root = len(process.values), len(leaves.lengths) - 1
    decay, arrived = float_rows(2 * size), float_rows(size)
    for a in range(size):
        store(outside, root * size + a, 1.0)
    for node in range(root, -1, -1):
        first, second = leaves.children[node, 0], leaves.children[node, 1]
        if first >= 0 and (needed[first] or needed[second]):
            _set_decay(process, rates * leaves.lengths[node], decay)
            _step(process, decay, outside, node * size, arrived, 0)
            _multiply(arrived, 0, sent, second * size, outside, first * size, size)
            _multiply(arrived, 0, sent, first * size, outside, second * size, size)


@helper
def branch_posteriors(
    process: Process,
    times: Lanes,
    node: int,
    below: np.ndarray,
    outside: np.ndarray,
    work: np.ndarray,
    posteriors: np.ndarray,
) -> None:
    """Each residue's probability at the bottom, middle and top of a branch: [point][residue][lane].

    WORK has room for eight partials.
    """
    size = len(process.values)
    _set_decay(process, times * 0.5, work)
    for a in range(size):
        store(work, 2 * size + a, load(below, node * size + a))
        store(work, 5 * size + a, load(outside, node * size + a))
    for start in (2, 3, 5, 6):
        _step(process, work, work, start * size, work, (start + 1) * size)
    for point in range(3):
        total = floats(0)
        for a in range(size):
            joint = load(work, (2 + point) * size + a) * load(work, (7 - point) * size + a) * process.frequencies[a]
            store(posteriors, point * size + a, joint)
            total += joint
        factor = 1.0 / total
        for a in range(size):
            store(posteriors, point * size + a, load(posteriors, point * size + a) * factor)


@kernel
def column_log_likelihoods(leaves: Leaves, process: Process, rate: float) -> np.ndarray:
    """float32 [column], with every column at one rate."""
    room = len(leaves.lengths) * len(process.values)
    below, sent = float_rows(room), float_rows(room)
    result = np.empty(leaves.codes.shape[1], np.float32)
    for block in range(len(result) // LANES):
        store(result, block, prune_up(leaves, process, block, floats(rate), below, sent))
    return result


@kernel
def length_gradients(leaves: Leaves, process: Process, rates: np.ndarray) -> np.ndarray:
    """float64 [2, node]: sums over columns of d(log-likelihood)/d(branch length), and of its square."""
    size, nodes = len(process.values), len(leaves.lengths)
    below, sent, outside = float_rows(nodes * size), float_rows(nodes * size), float_rows(nodes * size)
    sums = np.zeros((2, nodes))
    everywhere = np.ones(nodes, np.bool_)
    for block in range(len(rates) // LANES):
        rate = load(rates, block)
        prune_up(leaves, process, block, rate, below, sent)
        prune_down(leaves, process, rate, sent, outside, everywhere)
        for node in range(nodes - 1):
            likelihood, slope = floats(0), floats(0)
            for k in range(size):
                lower, upper = floats(0), floats(0)
                for a in range(size):
                    lower += load(sent, node * size + a) * process.right[k, a]
                    upper += load(outside, node * size + a) * process.right[k, a]
                slope += lower * upper * process.values[k]
                likelihood += load(sent, node * size + k) * load(outside, node * size + k) * process.frequencies[k]
            gradient = rate * slope / likelihood
            sums[0, node] += lane_sum(gradient)
            sums[1, node] += lane_sum(gradient * gradient)
    return sums
