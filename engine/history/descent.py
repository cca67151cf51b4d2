"""The way down: whole histories drawn from the root's ensemble, and the one history that is reported."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phylograft.engine.history.ensemble import Climb
from phylograft.engine.history.transducer import DELETE, INSERT, MATCH, SKIP
from phylograft.engine.kernels.history_branches import BEST, SUM, Branch, descend, draw_paths, forward, weigh
from phylograft.engine.kernels.history_summary import pair_support

# What a node's alignment and its residues' presence are worth, in nats for each residue that is surely right.
_PAIR_WORTH = 3.0
_PRESENCE_WORTH = 3.0
_DOUBT = 0.5
# A gap's probability is spread over the places where it could lie, and that of no gap is not, so any one best
# history has too few events. This, in nats, makes up for it.
_EVENT_WORTH = 3.0


class Visit(NamedTuple):
    node: int
    paths: np.ndarray  # int32 [history, step]: the node's edges from the end back to the start, and then -1
    belief: np.ndarray  # float64 [vertex]: the share of the histories that pass through it
    events: np.ndarray  # int32 [event, (history, INSERT or DELETE, length, first vertex, last vertex)] on its branch


def draw(climb: Climb, count: int, seed: int) -> Iterator[Visit]:
    """COUNT histories from the posterior, node by node from the root. One seed always gives the same."""
    ensembles = climb.ensembles
    return _walk(climb, ensembles[-1].weight, [ensemble.branches for ensemble in ensembles], SUM, count, seed)


def decode(climb: Climb, beliefs: Sequence[np.ndarray]) -> list[Visit]:
    """The history that best combines its own probability with agreement with the drawn ones; by node."""
    bonus = _EVENT_WORTH if climb.relax else 0.0
    weights: list[np.ndarray] = []
    branches = []
    for node, (ensemble, children) in enumerate(zip(climb.ensembles, climb.evolution.tree.children)):
        below = [
            branch._replace(child_weight=weights[child], moves=_favoured(branch.moves, bonus))
            for branch, child in zip(ensemble.branches, children)
        ]
        branches.append(below)
        if not below:
            weights.append(ensemble.weight)
            continue
        left, right = np.split(ensemble.tracked, [ensemble.tracked_left])
        paired, present = pair_support(left, right, beliefs[node], _DOUBT)
        gain = ensemble.emission + _PAIR_WORTH * paired + _PRESENCE_WORTH * present
        weights.append(weigh(below[0], BEST) + weigh(below[1], BEST) + gain[ensemble.target])
    return sorted(_walk(climb, weights[-1], branches, BEST, 1, 0), key=lambda visit: visit.node)


def _favoured(moves: np.ndarray, bonus: float) -> np.ndarray:
    """With BONUS off the cost of opening a gap, which keeps at least a third of it."""
    opens = np.zeros(moves.shape, bool)
    opens[[MATCH, DELETE, SKIP], INSERT] = opens[[MATCH, INSERT], DELETE] = True
    return np.where(opens, np.minimum(moves + bonus, moves / 3), moves)


def _walk(
    climb: Climb, weight: np.ndarray, branches: list[list[Branch]], mode: int, count: int, seed: int
) -> Iterator[Visit]:
    tree, ensembles, root = climb.evolution.tree, climb.ensembles, climb.ensembles[-1]
    weight = weight + np.log(climb.evolution.going_on)
    entering = forward(root.first_edge, root.source, weight, mode)[root.source] + weight

    def room_for(node: int) -> np.ndarray:
        ensemble = ensembles[node]
        longest = forward(ensemble.first_edge, ensemble.source, np.ones(len(ensemble.source)), BEST)[-1]
        return np.empty((count, int(longest) + 1), np.int32)

    def visit(node: int, paths: np.ndarray, uses: np.ndarray, events: np.ndarray) -> Visit:
        return Visit(node, paths, np.bincount(ensembles[node].target, uses, len(ensembles[node])) / count, events)

    paths, uses = room_for(tree.root), np.zeros(len(weight), np.int32)
    draw_paths(root.first_edge, root.source, entering, mode, seed, paths, uses)
    waiting = [visit(tree.root, paths, uses, np.empty((0, 5), np.int32))]
    while waiting:
        above = waiting.pop()
        yield above
        # The smaller clade is visited first, so that few nodes' paths are alive at once.
        below = sorted(zip(tree.children[above.node], branches[above.node]), key=lambda pair: -tree.leaf_count[pair[0]])
        for child, branch in below:
            paths, room, found = room_for(child), 0, 64 * count
            while found > room:
                room = found
                uses, events = np.zeros(len(branch.child_source), np.int32), np.empty((room, 5), np.int32)
                found = descend(branch, above.paths, mode, seed + 7919 * (child + 1), paths, uses, events)
            waiting.append(visit(child, paths, uses, events[:found].copy()))


def lay_out(climb: Climb, visits: list[Visit]) -> tuple[int, list[np.ndarray]]:
    """How many columns one history has, and for each node the column of each vertex; -1 for those it leaves out."""
    tree, ensembles = climb.evolution.tree, climb.ensembles
    used = [np.flatnonzero(visit.belief)[:-1] for visit in visits]
    columns = [np.full(len(ensemble), -1, np.int32) for ensemble in ensembles]
    if climb.relax == 0:
        for column, vertices, ensemble in zip(columns, used, ensembles):
            column[vertices] = ensemble.place[vertices]
        return climb.guide.width, columns

    # Columns are named as they are born, and kept in ORDER. Name 0 stands before the first.
    order = np.arange(len(used[-1]) + 1)
    columns[-1][used[-1]] = order[1:]
    position = order.copy()
    for node in range(tree.root, -1, -1):
        path = np.append(0, used[node])
        columns[node][0] = 0
        for child, branch in zip(tree.children[node], ensembles[node].branches):
            matched = used[node][branch.action[used[node]] == MATCH]
            columns[child][branch.consumed[matched]] = columns[node][matched]
            born = used[child][columns[child][used[child]] < 0]
            if len(born):
                follows = columns[node][path[np.searchsorted(branch.consumed[path], born) - 1]]
                columns[child][born] = len(order) + np.arange(len(born))
                order = np.insert(order, position[follows] + 1, columns[child][born])
                position = np.argsort(order)
    return len(order) - 1, [np.where(names > 0, position[names] - 1, -1).astype(np.int32) for names in columns]
