"""A progressive alignment with every step kept: the two graphs, their matrix, the best path and the parent."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.graph import Graph
from phylograft.engine.kernels.graph_pairs import BOTH, LEFT, LEFT_ONLY, MATCH, RIGHT, RIGHT_ONLY, SKIPPED, Side
from phylograft.engine.progressive.aligner import Aligner, Matrix, Path
from phylograft.engine.progressive.clade import Clade, used_edges, vertices_in_parent
from phylograft.engine.progressive.rules import Rules
from phylograft.engine.progressive.scorers import Parsimony
from phylograft.engine.teaching.case import Case

CLASSICAL, GREEDY, WEIGHTED, ENSEMBLE = "classical", "greedy", "weighted", "ensemble"

_STATE_OF_MOVE = {BOTH: MATCH, LEFT: LEFT_ONLY, RIGHT: RIGHT_ONLY}


class Cell(NamedTuple):
    """A left and a right vertex."""

    i: int
    j: int
    state: int = MATCH


class Move(NamedTuple):
    """One way into a cell. Every number is a natural logarithm."""

    state: int
    source: Cell
    earlier: float  # the source's score
    edges: float  # the weights of the one or two edges that it takes
    reason: str  # "match", "mismatch", "open", "extend" or "end"
    cost: float

    @property
    def total(self) -> float:
        return self.earlier + self.edges + self.cost


class Edge(NamedTuple):
    source: int
    target: int
    weight: float  # 0 if this step removed it
    before: float  # its weight in the child that it came from
    used: bool | None = None  # None inside a skipped stretch, and where no path has been found yet


@dataclass(frozen=True, eq=False)
class Step:
    """The alignment that makes one ancestor."""

    node: int
    aligner: Aligner
    children: tuple[Clade, Clade]
    lengths: tuple[float, float]
    path: Path
    parent: Clade

    @cached_property
    def matrix(self) -> Matrix:
        return self.aligner.matrix(*self.children, *self.lengths)

    @cached_property
    def cells(self) -> list[Cell]:
        """The best path, from the two start vertices to the two end vertices."""
        moves = self.path.moves
        i, j = (np.cumsum((moves & side) > 0).tolist() for side in (LEFT, RIGHT))
        cells = [Cell(0, 0)]
        for site in np.flatnonzero(moves < SKIPPED).tolist():
            move = int(moves[site])
            at = i[site] if move & LEFT else cells[-1].i, j[site] if move & RIGHT else cells[-1].j
            cells.append(Cell(*at, _STATE_OF_MOVE[move]))
        return [*cells, Cell(len(self.children[0]) + 1, len(self.children[1]) + 1)]

    @property
    def gaps(self) -> int:
        """How many the path paid to open."""
        return sum(MATCH != cell.state != last.state for last, cell in zip(self.cells, self.cells[1:]))

    @property
    def jumps(self) -> list[tuple[Cell, Cell]]:
        """The path's moves along skip edges."""
        return [(a, b) for a, b in zip(self.cells, self.cells[1:]) if b.i - a.i > 1 or b.j - a.j > 1]

    def child_edges(self, side: int) -> list[Edge]:
        """Of the LEFT or RIGHT child, with what the path made of them."""
        graph = self.children[side == RIGHT].graph
        used, passed = used_edges(graph, self.path.moves, side)
        return [
            Edge(a, b, weight, weight, bool(taken) if taken or missed else None)
            for (a, b, weight), taken, missed in zip(graph.edges(), used, passed)
        ]

    @cached_property
    def parent_edges(self) -> list[Edge]:
        """With those that this step removed."""
        after = {(a, b): weight for a, b, weight in self.parent.graph.edges()}
        edges = {ends: Edge(*ends, weight, weight, True) for ends, weight in after.items()}
        inherited = []
        for side in (LEFT, RIGHT):
            vertex = vertices_in_parent(self.path.moves, side).tolist()
            inherited += [((vertex[edge.source], vertex[edge.target]), edge) for edge in self.child_edges(side)]
        for ends, edge in sorted(inherited, key=lambda pair: (bool(pair[1].used), pair[1].weight)):
            edges[ends] = Edge(*ends, after.get(ends, 0.0), edge.weight, edge.used)
        return list(edges.values())

    def moves_into(self, i: int, j: int) -> list[Move]:
        """Every candidate of recursions 2 and 3, best first."""
        left, right, scores, values = self.matrix
        is_end = (i, j) == self.cells[-1][:2]
        rows, columns = _incoming(left, i), _incoming(right, j)
        ways = [(MATCH, a, b, v + w) for (a, v), (b, w) in product(rows, columns)]
        if not is_end:
            ways += [(LEFT_ONLY, a, j, v) for a, v in rows] + [(RIGHT_ONLY, i, b, w) for b, w in columns]
        moves = []
        for (state, a, b, edges), earlier in product(ways, range(3)):
            if state == MATCH:
                reason, cost = "end" if is_end else "match" if scores[i, j] >= 0 else "mismatch", scores[i, j]
            else:
                gapped, at = (right, j) if state == LEFT_ONLY else (left, i)
                reason, cost = ("extend", gapped.extension[at]) if earlier == state else ("open", gapped.opening[at])
            if np.isfinite(values[earlier, a, b]):
                moves.append(Move(state, Cell(a, b, earlier), float(values[earlier, a, b]), edges, reason, float(cost)))
        return sorted(moves, key=lambda move: -move.total)


def _incoming(side: Side, vertex: int) -> list[tuple[int, float]]:
    edges = slice(side.first_edge[vertex], side.first_edge[vertex + 1])
    return list(zip(side.source[edges].tolist(), side.weight[edges].tolist()))


def walk(case: Case, method: str = WEIGHTED) -> list[Step]:
    """Children before their parents. METHOD is CLASSICAL, GREEDY or WEIGHTED."""
    rules = Rules(
        case.indel_rate,
        case.gap_extension,
        case.gap_extension,
        case.skip_weight,
        drop_after=1 if method == GREEDY else np.inf,
        ends_are_missing=False,
        cheap_ends=False,
    )
    aligner = Aligner(Parsimony(case.model, case.alphabet), rules)
    clades: list[Clade] = []
    steps = []
    for node, below in enumerate(case.tree.children):
        if not below:
            clades.append(aligner.leaf(case.alphabet.encode(case.sequences[case.names[node]].encode())))
            continue
        children, lengths = (clades[below[0]], clades[below[1]]), tuple(case.tree.length[list(below)].tolist())
        path = aligner.align(*children, *lengths)
        parent = aligner.merge(*children, path.moves, *lengths)
        clades.append(_as_chain(parent) if method == CLASSICAL else parent)
        steps.append(Step(node, aligner, children, lengths, path, clades[-1]))
    return steps


def _as_chain(clade: Clade) -> Clade:
    """A classical profile: every column must be matched, or paid for as a gap, at every later node."""
    steps = np.arange(len(clade) + 1)
    fresh = np.zeros(len(steps), np.float32)
    chain = Graph.from_edges(clade.graph.profile, steps, steps + 1, np.ones(len(steps)), clade.graph.presence)
    return replace(clade, graph=chain, idle=fresh, idle_distance=fresh)


def vertex_letters(graph: Graph, alphabet: Alphabet) -> list[str]:
    """For each site: its residue, the IUPAC code of its likely bases, or its likeliest amino acid in lower case."""
    likely = graph.profile > 0.5 * graph.profile.max(axis=1, keepdims=True)
    codes = {tuple(row): symbol for row, symbol in zip((alphabet.members > 0).tolist(), alphabet.symbols[:-1])}
    best = graph.profile.argmax(axis=1).tolist()
    return [codes.get(tuple(row), alphabet.symbols[first].lower()) for row, first in zip(likely.tolist(), best)]
