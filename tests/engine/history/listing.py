"""The slow twin of the recursions: every history of a tiny family, listed one by one."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np

from phylograft.engine.history.transducer import DELETE, END, INSERT, MATCH, branch_moves

ACTIONS = {"M": MATCH, "D": DELETE, "I": INSERT}


class Listed(NamedTuple):
    residues: tuple  # the node's own; each is the set of (leaf, letter) that descend from it
    born_below: tuple
    branches: tuple  # (node, its transducer's actions)


def action_strings(child, parent):
    """Every way to make CHILD residues from PARENT ones."""
    if not child and not parent:
        yield ""
    for action, made, used in (("M", 1, 1), ("D", 0, 1), ("I", 1, 0)):
        if made <= child and used <= parent:
            yield from (action + rest for rest in action_strings(child - made, parent - used))


def _passed_up(residues, actions):
    """What each residue of the parent hands down, and the residues that were inserted."""
    waiting, handed, inserted = iter(residues), [], []
    for action in actions:
        (inserted if action == "I" else handed).append(frozenset() if action == "D" else next(waiting))
    return handed, inserted


def every_history(tree, sequences, node):
    """In which every residue of an ancestor has a living descendant."""
    if not tree.children[node]:
        return [Listed(tuple(frozenset({(node, letter)}) for letter in sequences[tree.labels[node]]), (), ())]
    found = []
    for left, right in product(*(every_history(tree, sequences, child) for child in tree.children[node])):
        sizes = len(left.residues), len(right.residues)
        for size in range(sum(sizes) + 1):
            for actions in product(*(action_strings(own, size) for own in sizes)):
                (a, a_born), (b, b_born) = _passed_up(left.residues, actions[0]), _passed_up(right.residues, actions[1])
                if all(residues := tuple(x | y for x, y in zip(a, b))):
                    born = (*left.born_below, *right.born_below, *a_born, *b_born)
                    branches = (*left.branches, *right.branches, *zip(tree.children[node], actions))
                    found.append(Listed(residues, born, branches))
    return found


def every_history_of_columns(tree, rows):
    """A column may have been born at its leaves' last common ancestor, or anywhere above."""
    columns = [
        frozenset((leaf, letter) for leaf, letter in zip(tree.leaves.tolist(), column) if letter != "-")
        for column in zip(*(rows[tree.labels[leaf]] for leaf in tree.leaves))
    ]
    nodes = range(len(tree))
    births = [[node for node in nodes if all(tree.contains(node, leaf) for leaf, _ in one)] for one in columns]
    for origins in product(*births):
        has = [
            [tree.contains(origin, node) and any(tree.contains(node, leaf) for leaf, _ in one) for node in nodes]
            for one, origin in zip(columns, origins)
        ]
        branches = [
            (node, "".join(["", "I", "D", "M"][one[node] + 2 * one[tree.parent[node]]] for one in has))
            for node in nodes[:-1]
        ]
        at_root = tuple(column for column, one in zip(columns, has) if one[-1])
        yield Listed(at_root, tuple(column for column, one in zip(columns, has) if not one[-1]), tuple(branches))


class Weigher:
    def __init__(self, tree, model, alphabet, rates, root_length):
        self.tree, self.model, self.alphabet = tree, model, alphabet
        self.moves = [branch_moves(rates, length) for length in tree.length[:-1]]
        self.going_on = root_length / (root_length + 1)
        self.columns = {}

    def column(self, letters):
        if letters not in self.columns:
            by_rate = [self._below(self.tree.root, dict(letters), rate) for rate in self.model.rates]
            self.columns[letters] = np.mean(by_rate, axis=0) @ self.model.frequencies
        return self.columns[letters]

    def _below(self, node, letters, rate):
        if not self.tree.children[node]:
            return self.alphabet.members[self.alphabet.encode(letters.get(node, "-").encode())[0]]
        left, right = (
            self.model.transitions(rate * self.tree.length[child]) @ self._below(child, letters, rate)
            for child in self.tree.children[node]
        )
        return left * right

    def probability(self, history):
        chance = self.going_on ** len(history.residues) * (1 - self.going_on)
        for letters in (*history.residues, *history.born_below):
            chance *= self.column(letters)
        for node, actions in history.branches:
            states = [ACTIONS[action] for action in actions]
            for before, after in zip([MATCH, *states], [*states, END]):
                chance *= self.moves[node][before, after]
        return chance


def expected_events(histories, weights, action):
    """By node."""
    counts = np.zeros(len(histories[0].branches) + 1)
    for history, weight in zip(histories, weights):
        for node, actions in history.branches:
            counts[node] += weight * len(re.findall(f"{action}+", actions))
    return counts / sum(weights)
