"""Turns the share of the sampled histories that have an event into a probability that can be believed.

The samples are surer than they should be, because some histories are not among them: those in which two deletions
overlap, and rare ones that no sample kept. The constants were fitted to simulated families.
"""

from dataclasses import replace

import numpy as np

from phylograft.engine.history.result import History

# What is taken from the logarithm of a probability for each event that touches it, for each that is close, and for
# the square root of the number of indels expected among its residues on its own branch and its sister.
_PROTEIN = {"probability": (0.15, 0.01, 0.22), "nearby": (0.15, 0.01, 0.2)}
_NUCLEOTIDE = {"probability": (0.58, 0.35, 0.7), "nearby": (0.58, 0.22, 0.37)}
_GIVEN_ALIGNMENT = {"probability": (0.25, 0, 0), "nearby": (0.25, 0, 0)}
_CLOSE_RESIDUES = 4
_LONGEST = 30  # beyond this, an event's ends are too far apart to be doubted together


def neighbours(history: History, node: int, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the node's OWN events, how many on branches within two steps touch it, and how many are close."""
    tree, events = history.tree, history.events
    parent = int(tree.parent[node])
    kin = [parent, tree.parent[parent], *tree.children[parent]]
    kin += [below for child in tree.children[node] for below in (child, *tree.children[child])]
    others = events[np.isin(events["node"], kin)]
    rank = np.cumsum(history.has(node) | history.has(parent))
    apart = np.maximum(rank[others["first"]] - rank[own["last"], None], rank[own["first"], None] - rank[others["last"]])
    touching = np.count_nonzero(apart <= 1, axis=1)
    return touching - 1, np.count_nonzero(apart <= _CLOSE_RESIDUES, axis=1) - touching


def with_allowance(history: History, is_realigned: bool) -> History:
    tree, events, rates = history.tree, history.events.copy(), history.rates
    costs = _NUCLEOTIDE if history.reference.alignment.alphabet.is_nucleotide else _PROTEIN
    for node in np.unique(events["node"]).tolist():
        own = np.flatnonzero(events["node"] == node)
        touching, close = neighbours(history, node, events[own])
        time = history.scale * tree.length[list(tree.children[tree.parent[node]])].sum()
        exposure = (rates.insertion + rates.deletion) * time * np.minimum(events["length"][own], _LONGEST)
        for name, cost in (costs if is_realigned else _GIVEN_ALIGNMENT).items():
            doubt = np.dot(cost, (touching, close, np.sqrt(exposure)))
            events[name][own] = np.round(events[name][own] * np.exp(-doubt), 3)
    return replace(history, events=events)
