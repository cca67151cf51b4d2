"""Edits that make a new tree from an old one. Arguments are node indices; surviving nodes keep their identifiers."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.tree import NO_NODE, Tree

_SUPPORT_FIELD = "B"  # NHX's name for a branch's support


class _Draft:
    """A tree as lists that can be changed. Nodes that the root no longer reaches are left out in the end."""

    def __init__(self, tree: Tree) -> None:
        self.children = [list(below) for below in tree.children]
        self.length: list[float] = tree.length.tolist()
        self.labels = list(tree.labels)
        self.annotations = list(tree.annotations)
        self.ids: list[int] = tree.ids.tolist()
        self.root = tree.root
        self.next_id = max(self.ids) + 1

    def add(self, children: list[int], length: float) -> int:
        self.children.append(children)
        self.length.append(length)
        self.labels.append("")
        self.annotations.append({})
        self.ids.append(self.next_id)
        self.next_id += 1
        return len(self.ids) - 1

    def past_single_children(self, node: int) -> int:
        """The first node at or under NODE that is a leaf or a fork; it takes over the branches in between."""
        while len(self.children[node]) == 1:
            child = self.children[node][0]
            self.length[child] = _joined(self.length[node], self.length[child])
            node = child
        return node

    def drop_single_children(self) -> None:
        stem = self.length[self.root]
        self.root = self.past_single_children(self.root)
        self.length[self.root] = stem
        stack = [self.root]
        while stack:
            node = stack.pop()
            self.children[node] = [self.past_single_children(child) for child in self.children[node]]
            stack += self.children[node]

    def take_support(self, node: int) -> tuple[str, str]:
        """Removes and returns the label and the field that describe NODE's branch, not the node itself."""
        if not self.children[node]:
            return "", ""
        label = self.labels[node] if is_support(self.labels[node]) else ""
        fields = dict(self.annotations[node])
        field = fields.pop(_SUPPORT_FIELD, "")
        self.labels[node], self.annotations[node] = "" if label else self.labels[node], fields
        return label, field

    def give_support(self, node: int, support: tuple[str, str]) -> None:
        if self.children[node]:
            self.labels[node] = self.labels[node] or support[0]
            if support[1]:
                self.annotations[node] = {**self.annotations[node], _SUPPORT_FIELD: support[1]}

    def finish(self) -> Tree:
        order: list[int] = []
        parent, stack = [], [(self.root, NO_NODE)]
        while stack:
            node, above = stack.pop()
            stack += [(child, len(order)) for child in reversed(self.children[node])]
            order.append(node)
            parent.append(above)
        return Tree.from_parents(
            parent,
            [self.length[node] for node in order],
            [self.labels[node] for node in order],
            [self.annotations[node] for node in order],
            [self.ids[node] for node in order],
        )


def _joined(a: float, b: float) -> float:
    return b if math.isnan(a) else a if math.isnan(b) else a + b


def is_support(label: str) -> bool:
    """Whether an ancestor's label is a support value, such as 95 or 0.98/100."""
    return any(letter.isdigit() for letter in label) and not label.strip("0123456789./eE+- ")


def reroot(tree: Tree, node: int, distal_length: float | None = None) -> Tree:
    """Puts the root on the branch above NODE, DISTAL_LENGTH up from it (by default, half way).

    A root with two children is moved, and keeps its identifier. One with more stays, under a new root.
    Support values stay with their branches.
    """
    if node == tree.root:
        return tree
    draft = _Draft(tree)
    path = [node]
    while path[-1] != tree.root:
        path.append(int(tree.parent[path[-1]]))
    whole = draft.length[node]
    below = whole / 2 if distal_length is None or math.isnan(whole) else min(max(distal_length, 0.0), whole)

    # Each ancestor hangs from its former child, by that child's branch.
    lengths = [whole - below] + [draft.length[step] for step in path[1:-1]]
    supports = [draft.take_support(step) for step in path[:-1]]
    draft.give_support(node, supports[0])
    for step, (child, ancestor) in enumerate(pairwise(path)):
        draft.children[ancestor].remove(child)
        draft.children[ancestor] += path[step + 2 : step + 3]
        draft.length[ancestor] = lengths[step]
        if ancestor != tree.root or len(tree.children[ancestor]) > 2:
            draft.give_support(ancestor, supports[step])
    draft.length[node] = below
    sides = [node, path[1]] if tree.first[node] == 0 else [path[1], node]
    draft.root = draft.add(sides, float(tree.length[tree.root]))

    if len(tree.children[tree.root]) <= 2:
        for values in (draft.ids, draft.labels, draft.annotations):
            values[draft.root] = values[tree.root]  # type: ignore[assignment]
        beside = draft.children[path[-2] if len(path) > 2 else draft.root]
        at = beside.index(tree.root)
        beside[at : at + 1] = [draft.past_single_children(tree.root)] if draft.children[tree.root] else []
    return draft.finish()


def midpoint(tree: Tree) -> Tree:
    """Roots the tree half way between its two most distant leaves."""
    if len(tree.leaves) < 2:
        return tree
    depth = tree.depth
    deepest = int(tree.leaves[np.argmax(depth[tree.leaves])])
    # The longest path ends at the deepest leaf, and its middle lies between that leaf and the root.
    fork_depth = depth.tolist()
    first, parent = tree.first.tolist(), tree.parent.tolist()
    for node in range(tree.root - 1, -1, -1):
        if not first[node] <= deepest <= node:
            fork_depth[node] = fork_depth[parent[node]]
    half = float((depth[deepest] + depth - 2 * np.array(fork_depth))[tree.leaves].max()) / 2
    node = deepest
    while parent[node] != tree.root and depth[deepest] - depth[parent[node]] < half:
        node = parent[node]
    return reroot(tree, node, half - float(depth[deepest] - depth[node]))


def outgroup_branch(tree: Tree, leaves: Iterable[int]) -> int | None:
    """The node whose branch has exactly LEAVES on one side of it, if there is one."""
    chosen = np.zeros(len(tree), np.int64)
    chosen[list(leaves)] = 1
    running = np.concatenate(([0], np.cumsum(chosen)))
    inside, total = running[1:] - running[tree.first], running[-1]
    as_clade = (inside == total) & (tree.leaf_count == total)
    as_rest = (inside == 0) & (tree.leaf_count == len(tree.leaves) - total)
    found = np.flatnonzero((as_clade | as_rest)[:-1])
    return int(found[0]) if len(found) else None


def prune(tree: Tree, nodes: Iterable[int]) -> Tree:
    """Removes the clades of NODES. A fork that is left with one child goes too, and its two branches become one."""
    draft = _Draft(tree)
    gone = np.zeros(len(tree), bool)
    for node in nodes:
        gone[tree.first[node] : node + 1] = True
    for node in np.flatnonzero(~tree.is_leaf).tolist():
        draft.children[node] = [child for child in draft.children[node] if not gone[child]]
        gone[node] = not draft.children[node]
    if gone[tree.root]:
        raise PhylograftError("Pruning would remove the whole tree.", remedy="Keep at least one leaf.")
    draft.drop_single_children()
    return draft.finish()


def ladderise(tree: Tree, largest_first: bool = False) -> Tree:
    """Orders sisters by their number of leaves."""
    draft = _Draft(tree)
    sizes = tree.leaf_count.tolist()
    for below in draft.children:
        below.sort(key=sizes.__getitem__, reverse=largest_first)
    return draft.finish()


def make_binary(tree: Tree) -> Tree:
    """Removes nodes with one child, and splits each polytomy evenly by new branches of length 0."""
    if tree.is_binary:
        return tree
    draft = _Draft(tree)
    draft.drop_single_children()
    for node in range(len(tree)):
        below = draft.children[node]
        while len(below) > 2:
            pairs = [below[start : start + 2] for start in range(0, len(below), 2)]
            below = [draft.add(pair, 0.0) if len(pair) == 2 else pair[0] for pair in pairs]
        draft.children[node] = below
    return draft.finish()
