"""Slow, obvious versions of what the kernels compute."""

from functools import cache
from itertools import product

import numpy as np

from phylograft.engine.kernels.paths import LONG_GAP, LONG_STAY


def joint_states(reference, model, column, rate):
    """Every assignment of residues to the nodes of a small tree, with its probability."""
    tree, alphabet = reference.tree, reference.alignment.alphabet
    steps = model.transitions(tree.length[:-1] * rate)
    options = [
        np.flatnonzero(alphabet.members[reference.alignment.codes[row, column]]) if row >= 0 else range(alphabet.size)
        for row in reference.row_of_node
    ]
    for states in product(*options):
        changes = [steps[node, states[tree.parent[node]], states[node]] for node in range(tree.root)]
        yield states, model.frequencies[states[-1]] * np.prod(changes)


def log_likelihood(reference, model):
    columns = range(reference.alignment.width)
    sums = [[sum(p for _, p in joint_states(reference, model, at, rate)) for rate in model.rates] for at in columns]
    return np.log(np.mean(sums, axis=1)).sum()


def presence(tree, held, turnover):
    """Each node's chance of having a column that is born once. HELD says which leaves have it."""
    chances, total = np.zeros(len(tree)), 0.0
    for states in product((0, 1), repeat=len(tree)):
        births = [
            node for node in range(len(tree)) if states[node] and (node == tree.root or not states[tree.parent[node]])
        ]
        if len(births) != 1 or any(states[leaf] != state for leaf, state in held.items()):
            continue
        weight = 1.0
        for node in range(tree.root):
            change = turnover * tree.length[node] + 1e-4
            if states[tree.parent[node]]:
                weight *= 1 - change if states[node] else change
            elif states[node]:
                weight *= change
        chances, total = chances + weight * np.array(states), total + weight
    return chances / total


def best_local_score(scores, letters, costs):
    """SCORES is [position, letter]. Either end of LETTERS may be left out, at the price of a flank."""
    length = len(letters)
    match = np.full((len(scores), length), -np.inf)
    for position, residue in product(range(len(scores)), range(length)):
        ways = [-costs.flank if residue else 0]
        if residue and position:
            ways.append(match[position - 1, residue - 1])
            ways += [
                match[p, residue - 1] - costs.opening - costs.extension * (position - p - 2)
                for p in range(position - 1)
            ]
            ways += [
                match[position - 1, r] - costs.opening - costs.extension * (residue - r - 2) for r in range(residue - 1)
            ]
        match[position, residue] = max(ways) + scores[position, letters[residue]]
    return max(match[:, -1].max(), match.max() - costs.flank)


def gap_weight(gaps, length):
    """The chance that an ordinary gap has this length."""
    moves = np.array([[0, gaps.second, 0], [0, 0, gaps.third], [gaps.back, 0, gaps.stay]])
    return np.linalg.matrix_power(moves, length - 1)[0] @ (1 - moves.sum(axis=1))


def alignments(present, odds, read, gaps, opening, joints):
    """Every alignment of a read to one branch, as its (residue, site) pairs and its weight.

    PRESENT is each site's probability, ODDS is [residue, site], and JOINTS is [site]: the factor just after each.
    """
    length, sites = odds.shape
    ends = np.sqrt(present)
    edges = {(residue - 1, residue): read.step[residue] for residue in range(1, length)}
    edges |= dict(zip(map(tuple, read.skips.tolist()), read.skip_weights))

    def edge(a, b):
        return max(0, min(present[a], present[b]) - present[a + 1 : b].max(initial=0)) / (ends[a] * ends[b])

    def long_gap(size):
        return LONG_STAY ** (size - 1) * (1 - LONG_STAY)

    @cache
    def routes(a, b, steps):
        return edge(a, b) if steps == 1 else sum(routes(a, via, steps - 1) * edge(via, b) for via in range(a + 1, b))

    def opened(site, size):
        return opening * joints[site] * (gap_weight(gaps, size) + LONG_GAP * long_gap(size))

    @cache
    def move(residue, site, next_residue, next_site):
        step = edges.get((residue, next_residue), 0)
        weight = step * edge(site, next_site) * (1 - 2 * opening)
        for last in range(residue + 1, next_residue):
            inserted = opened(site, last - residue) * joints[site]
            weight += inserted * edges.get((last, next_residue), 0) * edge(site, next_site)
        for last in range(site + 1, next_site):
            for size in range(1, last - site + 1):
                deleted = opened(site, size) * joints[last]
                if spacer := read.spacer[residue + 1]:  # in place of the long gaps
                    deleted = opening * joints[site] * gap_weight(gaps, size) * joints[last] + spacer * long_gap(size)
                weight += step * routes(site, last, size) * deleted * edge(last, next_site)
        return weight

    def extend(pairs, weight):
        residue, site = pairs[-1]
        weight *= odds[residue, site]
        yield pairs, weight * ends[site] * (1 if residue == length - 1 else gaps.flank)
        for following in product(range(residue + 1, length), range(site + 1, sites)):
            yield from extend([*pairs, following], weight * move(residue, site, *following))

    for residue, site in product(range(length), range(sites)):
        yield from extend([(residue, site)], ends[site] * (gaps.flank if residue else 1))
