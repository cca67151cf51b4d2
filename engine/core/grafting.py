"""Hangs new leaves on a tree's branches."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from phylograft.engine.core.tree import NO_NODE, Tree

_NO_FIELDS: Mapping[str, str] = {}


class Graft(NamedTuple):
    name: str
    node: int  # the identifier of the node under the branch
    distal_length: float
    pendant_length: float


def graft(tree: Tree, grafts: Sequence[Graft]) -> Tree:
    """A binary tree stays binary, and distances between its nodes stay as they were.

    Old nodes keep their identifiers; the new leaves take the next ones, in the order of GRAFTS.
    """
    if not grafts:
        return tree
    parent, length, index_of = tree.parent.tolist(), tree.length.tolist(), tree.index_of.tolist()
    points: dict[int, list[tuple[float, int]]] = {}
    for leaf, one in enumerate(grafts, len(tree)):
        node = index_of[one.node]
        most = math.inf if node == tree.root else length[node]
        points.setdefault(node, []).append((min(max(0.0, one.distal_length), most), leaf))
    parent += [NO_NODE] * len(grafts)
    length += [max(0.0, one.pendant_length) for one in grafts]
    rank = list(range(len(parent)))  # orders sisters: a fork on a branch stands where that branch stood

    def fork(first: int, second: int) -> int:
        parent[first] = parent[second] = len(parent)
        parent.append(NO_NODE)
        length.append(0.0)
        rank.append(rank[first])
        return len(parent) - 1

    for node, on_branch in points.items():
        above, whole, top, height = parent[node], length[node], node, 0.0
        for distal, together in groupby(sorted(on_branch), itemgetter(0)):
            # Leaves at one point are paired off: a ladder of thousands would overflow other programs' stacks.
            bush = [leaf for _, leaf in together]
            while len(bush) > 1:
                bush = [fork(*pair) for pair in zip(bush[::2], bush[1::2])] + bush[len(bush) // 2 * 2 :]
            length[top] = distal - height
            top, height = fork(top, bush[0]), distal
        parent[top], length[top] = above, whole if node == tree.root else whole - height

    order = sorted(range(len(parent)), key=rank.__getitem__)
    place = [0] * len(parent) + [NO_NODE]
    for index, node in enumerate(order):
        place[node] = index
    added, first_id = len(parent) - len(tree), int(tree.ids.max()) + 1
    labels = [*tree.labels, *(one.name for one in grafts), *[""] * (added - len(grafts))]
    annotations = [*tree.annotations, *[_NO_FIELDS] * added]
    ids = [*tree.ids.tolist(), *range(first_id, first_id + added)]
    return Tree.from_parents(
        [place[parent[node]] for node in order],
        [length[node] for node in order],
        [labels[node] for node in order],
        [annotations[node] for node in order],
        [ids[node] for node in order],
    )
