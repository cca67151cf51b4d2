"""The graph that stands for everything aligned so far under a node, and how a path makes a parent of two."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.graph import Graph
from phylograft.engine.kernels.graph_pairs import BOTH, LEFT, RIGHT, SKIPPED
from phylograft.engine.progressive.rules import Rules

UNDECIDED = 0.5  # the presence of a site that one child has and the other lacks


@dataclass(frozen=True, eq=False)
class Clade:
    """The last alignment's path runs through the sites whose presence is at least UNDECIDED."""

    graph: Graph
    states: np.ndarray  # [site], as its scorer describes them
    idle: np.ndarray  # float32 [edge]: alignments since it was last used
    idle_distance: np.ndarray  # float32 [edge]: branch length since then
    spacers: tuple[int, ...] = ()  # vertices after which a stretch was not sequenced, as between paired reads

    def __len__(self) -> int:
        return len(self.graph)


class Edges(NamedTuple):
    """Of a parent that is being made."""

    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    idle: np.ndarray
    idle_distance: np.ndarray


def vertices_in_parent(moves: np.ndarray, side: int) -> np.ndarray:
    """For each vertex of the LEFT or RIGHT child, its two ends included: the vertex that it becomes."""
    return np.concatenate(([0], np.flatnonzero(moves & side) + 1, [len(moves) + 1]))


def used_edges(child: Graph, moves: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """bool [edge]: those that the path took; and those that it passed by, which join what it skipped to the rest.

    An edge inside a skipped stretch is neither, so that a stretch weakens alike whatever its length.
    """
    taken = np.concatenate(([True], moves[(moves & side) > 0] < SKIPPED, [True]))
    rank, source, target = np.cumsum(taken), child.edge_source, child.edge_target
    used = taken[source] & taken[target] & (rank[target] == rank[source] + 1)
    return used, ~used & (taken[source] | taken[target])


def parent_edges(children: tuple[Clade, Clade], lengths: tuple[float, float], moves: np.ndarray, rules: Rules) -> Edges:
    """The children's edges, renewed if the path took them and weakened if not, in the order that `Graph` keeps."""
    path = np.concatenate(([0], np.flatnonzero(moves < SKIPPED) + 1, [len(moves) + 1]))
    unread = [_unread(child, moves, side, rules) for child, side in zip(children, (LEFT, RIGHT))]
    parts = []
    for own, side in enumerate((LEFT, RIGHT)):
        graph, vertex = children[own].graph, vertices_in_parent(moves, side)
        source, target = vertex[graph.edge_source], vertex[graph.edge_target]
        used, passed = used_edges(graph, moves, side)
        # Where the sister was not sequenced, the alignment is no evidence for or against an edge.
        judged = ~(unread[1 - own][source] | unread[1 - own][target])
        renewed, aged = used & judged, passed & judged
        weight = np.where(renewed, 1, graph.edge_weight * np.where(aged, rules.weakening(lengths[own]), 1))
        idle = np.where(renewed, 0, children[own].idle + aged)
        idle_distance = np.where(renewed, 0, children[own].idle_distance + aged * lengths[own])
        # Nor does a gap that is only missing data get an edge over it.
        unread_before = np.cumsum(unread[own])
        kept = (used | rules.keeps(idle, idle_distance)) & (unread_before[target] == unread_before[source])
        parts.append([field[kept] for field in (source, target, weight, idle, idle_distance)])

    # The path itself is always open, even where it passes from a site of one child to a site of the other.
    span = len(moves) + 2
    given = np.concatenate([part[1] * span + part[0] for part in parts])
    steps = path[1:] * span + path[:-1]
    keys = np.concatenate([given, steps])
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    is_new = order[firsts] >= len(given)

    def merged(field: int, best: np.ufunc, neutral: float, fresh: float) -> np.ndarray:
        values = np.concatenate([parts[0][field], parts[1][field], np.full(len(steps), neutral)], dtype=np.float32)
        return np.where(is_new, np.float32(fresh), best.reduceat(values[order], firsts))

    target, source = np.divmod(keys[order[firsts]], span)
    weight = np.maximum(merged(2, np.maximum, 0, 1), np.float32(1e-30))
    return Edges(source, target, weight, merged(3, np.minimum, np.inf, 0), merged(4, np.minimum, np.inf, 0))


def _unread(child: Clade, moves: np.ndarray, side: int, rules: Rules) -> np.ndarray:
    """bool [parent vertex]: the sister's sites that lie beyond the child's ends, or in its spacers."""
    unread = np.zeros(len(moves) + 2, bool)
    vertex = vertices_in_parent(moves, side)
    for after in child.spacers:
        unread[vertex[after] + 1 : vertex[after + 1]] = True
    if rules.ends_are_missing:
        taken = np.flatnonzero((moves == side) | (moves == BOTH)) + 1
        first, last = (taken[0], taken[-1]) if len(taken) else (len(moves) + 1, 0)
        lacks = (moves & side) == 0
        unread[1:first] |= lacks[: first - 1]
        unread[last + 1 : -1] |= lacks[last:]
    return unread


def parent_presence(left: Graph, right: Graph, moves: np.ndarray) -> np.ndarray:
    """1 for a match, UNDECIDED for a gap, and halved for each alignment that has skipped the site since."""
    inherited = np.ones(len(moves), np.float32)
    inherited[(moves & LEFT) > 0], inherited[(moves & RIGHT) > 0] = left.presence, right.presence
    skipped = np.minimum(inherited, UNDECIDED) / 2
    return np.where(moves == BOTH, 1, np.where(moves < SKIPPED, UNDECIDED, skipped))


def assemble(profile: np.ndarray, presence: np.ndarray, columns: np.ndarray, states: np.ndarray, edges: Edges) -> Clade:
    first_edge = offsets(np.bincount(edges.target, minlength=len(profile) + 2))
    graph = Graph(profile, presence, columns, first_edge, edges.source, edges.weight)
    return Clade(graph, states, edges.idle, edges.idle_distance)
