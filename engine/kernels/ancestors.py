"""Which columns each branch may have, and which residues: the sites of every ancestor, stored branch by branch.

A column is born once, at the root or on one branch, and once lost it never returns.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper, kernel
from phylograft.engine.kernels.pruning import Leaves, Process, branch_posteriors, prune_down, prune_up
from phylograft.engine.kernels.vectors import (
    LANES,
    float_rows,
    floats,
    if_greater,
    lane_max,
    larger,
    load,
    smaller,
    store,
)

RARE = 0.01  # a site less probable than this is left out of a branch; one as near to certain is certain
FULL = 65535  # probability 1 in `Sites.residues`


class Sites(NamedTuple):
    """Branch b owns entries `start[b]` to `start[b + 1] - 1`, in the order of their columns."""

    start: np.ndarray  # int64 [node + 1]
    columns: np.ndarray  # int32 [entry]
    presence: np.ndarray  # float32 [entry, 2]: at the node, and at the top of its branch
    residues: np.ndarray  # uint16 [entry, point, residue]: at the node, the middle and the top


@helper
def _presence(leaves: Leaves, block: int, turnover: float, work: np.ndarray, present: np.ndarray) -> None:
    """PRESENT[node][lane]: the probability that the node has the column. TURNOVER is sites lost per substitution."""
    nodes = len(leaves.lengths)
    # Given what lies under the node: `holds` is the chance of it if the node has the column, `lacks` if it has
    # not and the column is not born later, `later` if it is born later. `passes` is `holds` for the parent.
    holds, lacks, later, passes = 0, nodes, 2 * nodes, 3 * nodes
    for node in range(nodes):
        first, second = leaves.children[node, 0], leaves.children[node, 1]
        if first < 0:
            code = load(leaves.codes, leaves.rows[node] * (leaves.codes.shape[1] // LANES) + block)
            empty = if_greater(code, leaves.gap - 0.5, 1.0, 0.0)
            having, born_later = if_greater(code, leaves.gap + 0.5, 1.0, 1.0 - empty), floats(0)
        else:
            having = load(work, passes + first) * load(work, passes + second)
            empty = load(work, lacks + first) * load(work, lacks + second)
            born_later = load(work, later + first) * load(work, lacks + second)
            born_later += load(work, later + second) * load(work, lacks + first)
            # Where a residue lies below, only the ratio of the two matters.
            factor = if_greater(empty, 0.5, 1.0, 1.0 / larger(having + born_later, 1e-30))
            having, born_later = larger(having * factor, 1e-15), born_later * factor
        change = min(0.5, turnover * leaves.lengths[node] + 1e-4)
        store(work, holds + node, having)
        store(work, lacks + node, empty)
        store(work, passes + node, having * (1 - change) + empty * change)
        store(work, later + node, born_later + having * change * (1.0 - empty))
        store(present, node, born_later)

    # Going down, `later` is reused for the chance that the column is born under the node, given everything.
    root = nodes - 1
    total = load(work, holds + root) + load(present, root)
    store(work, later + root, load(present, root) / total)
    store(present, root, load(work, holds + root) / total * (1.0 - load(work, lacks + root)))
    for node in range(root, -1, -1):
        if leaves.children[node, 0] < 0:
            continue
        for side in range(2):
            child, sister = leaves.children[node, side], leaves.children[node, 1 - side]
            change = min(0.5, turnover * leaves.lengths[child] + 1e-4)
            kept = load(work, holds + child) * (1 - change) / load(work, passes + child)
            # A column that is yet to be born has all its residues on one side.
            unborn = load(work, later + node) * load(work, lacks + sister)
            deeper = smaller(load(present, child) / larger(load(work, later + child), 1e-30), 1.0)
            store(work, later + child, unborn * deeper)
            store(present, child, load(present, node) * kept + unborn * (1.0 - deeper))


@kernel
def presence_table(leaves: Leaves, turnover: float) -> np.ndarray:
    """uint8 [node, column]: the probability, as 0 to 255, that each node has each column."""
    nodes, width = len(leaves.lengths), leaves.codes.shape[1]
    work, present = float_rows(4 * nodes), float_rows(nodes)
    table = np.zeros((nodes, width), np.uint8)
    for block in range(width // LANES):
        _presence(leaves, block, turnover, work, present)
        for node in range(nodes):
            lanes = load(present, node)
            if lane_max(lanes) > RARE:
                store(work, 0, if_greater(lanes, 1 - RARE, 255.0, if_greater(lanes, RARE, lanes * 255.0 + 0.5, 0.0)))
                for lane in range(LANES):
                    table[node, block * LANES + lane] = np.uint8(work[lane])
    return table


@kernel
def fill_sites(
    leaves: Leaves,
    process: Process,
    rates: np.ndarray,
    presence: np.ndarray,
    parent: np.ndarray,
    wanted: np.ndarray,
    first_column: int,
    next_entry: np.ndarray,
    sites: Sites,
) -> None:
    """Writes the WANTED branches' entries for one stretch of columns, each branch's from its NEXT_ENTRY on.

    A branch has an entry wherever PRESENCE is above 0 at either of its ends. The root is its own PARENT.
    """
    size, nodes = len(process.values), len(leaves.lengths)
    below, sent, outside = float_rows(nodes * size), float_rows(nodes * size), float_rows(nodes * size)
    work, posteriors = float_rows(8 * size), float_rows(3 * size)
    has_sites, needed = np.zeros(nodes, np.bool_), np.zeros(nodes, np.bool_)
    for block in range(len(rates) // LANES):
        for node in range(nodes):
            seen = 0
            for column in range(block * LANES, (block + 1) * LANES):
                seen |= presence[node, column] | presence[parent[node], column]
            has_sites[node] = wanted[node] and seen > 0
            first, second = leaves.children[node, 0], leaves.children[node, 1]
            needed[node] = has_sites[node] or (first >= 0 and (needed[first] or needed[second]))
        if not needed[nodes - 1]:
            continue
        rate = load(rates, block)
        prune_up(leaves, process, block, rate, below, sent)
        prune_down(leaves, process, rate, sent, outside, needed)
        for node in range(nodes):
            if not has_sites[node]:
                continue
            branch_posteriors(process, rate * leaves.lengths[node], node, below, outside, work, posteriors)
            for lane in range(LANES):
                column = block * LANES + lane
                if presence[node, column] | presence[parent[node], column]:
                    entry = next_entry[node]
                    next_entry[node] += 1
                    sites.columns[entry] = first_column + column
                    sites.presence[entry, 0] = presence[node, column] / np.float32(255)
                    sites.presence[entry, 1] = presence[parent[node], column] / np.float32(255)
                    for point in range(3):
                        for a in range(size):
                            share = posteriors[(point * size + a) * LANES + lane]
                            sites.residues[entry, point, a] = np.uint16(share * np.float32(FULL) + np.float32(0.4))
