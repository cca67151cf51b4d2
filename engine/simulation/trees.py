"""Random trees."""

import numpy as np

from phylograft.engine.core.tree import NO_NODE, Tree


def random_tree(leaves: int, height: float = 0.3, seed: int = 0, unevenness: float = 2.0) -> Tree:
    """A Yule tree about HEIGHT from root to leaf, whose leaves are t1, t2 and so on.

    Each branch is stretched or shrunk by up to a factor of UNEVENNESS; 1 gives a clock.
    """
    rng = np.random.default_rng(seed)
    parent, age, lineages = [NO_NODE] * (2 * leaves - 1), np.zeros(2 * leaves - 1), list(range(leaves))
    for node in range(leaves, 2 * leaves - 1):
        age[node] = age[node - 1] + rng.exponential(1 / len(lineages))
        for _ in range(2):
            parent[lineages.pop(rng.integers(len(lineages)))] = node
        lineages.append(node)
    length = (age[parent] - age) * unevenness ** rng.uniform(-1, 1, len(age)) * height / (age[-1] or 1)
    shape = Tree.from_parents(parent, length.tolist(), [""] * len(parent))
    labels = [f"t{number}" if leaf else "" for number, leaf in zip(np.cumsum(shape.is_leaf), shape.is_leaf)]
    return Tree(shape.parent, shape.length, tuple(labels), shape.annotations, shape.ids)
