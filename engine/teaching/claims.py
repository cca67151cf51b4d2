"""Statements about a case that the engine can check, such as `insertion Human and deletions = 0`."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import quoted
from phylograft.engine.simulation.family import DELETION, INSERTION
from phylograft.engine.teaching.calling import METHODS, UNDECIDED, Call, call
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.placing import place

_COMPARISONS = {"=": operator.eq, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_CLAUSE = re.compile(
    r"(?P<denied>not\s+)?(?:(?P<method>\w+):\s*)?(?P<measure>[a-z-]+)\s*(?P<node>[^<>=]*?)"
    r"\s*(?:(?P<sign><=|>=|[<>=])\s*(?P<number>\d+\.?\d*|\.\d+))?"
)


def _events(kind: str) -> Callable[[Call, int | None], float]:
    return lambda found, node: sum(each.kind == kind and node in (None, each.node) for each in found.events)


def _chance(kind: str) -> Callable[[Call, int | None], float]:
    def measure(found: Call, node: int | None) -> float:
        chosen = [each for each in found.events if each.kind == kind and node in (None, each.node)]
        return max((1.0 if each.probability is None else each.probability for each in chosen), default=0.0)

    return measure


def _weights(found: Call, node: int | None, skipping: bool) -> list[float]:
    graph = found.graph(found.case.tree.root if node is None else node)
    return [weight for source, target, weight in graph.edges() if (target > source + 1) == skipping]


# Each takes an optional node; without one, it is about the whole tree or its root.
_OF_CALLS: dict[str, Callable[[Call, int | None], float]] = {
    **{name: _events(kind) for kind in (INSERTION, DELETION) for name in (kind, f"{kind}s")},
    UNDECIDED: _events(UNDECIDED),
    "events": lambda found, node: sum(node in (None, each.node) for each in found.events),
    "insertion-chance": _chance(INSERTION),
    "deletion-chance": _chance(DELETION),
    "columns": lambda found, node: found.width,
    "gaps-paid": lambda found, node: sum(step.gaps for step in found.steps if node in (None, step.node)),
    "jumps": lambda found, node: sum(len(step.jumps) for step in found.steps if node in (None, step.node)),
    "skip-edges": lambda found, node: len(_weights(found, node, True)),
    "skip-weight": lambda found, node: min(_weights(found, node, True), default=0.0),
    "step-weight": lambda found, node: min(_weights(found, node, False)),
}
_OF_CASES: dict[str, Callable[[Case, int | None], float]] = {
    "sequences": lambda case, node: case.tree.leaf_count[-1 if node is None else node],
    "branch": lambda case, node: case.tree.length[-1 if node is None else node],
    "edge-penalty": lambda case, node: case.skip_weight,
    "read-length": lambda case, node: case.read.length if case.read else 0,
    "entropy": lambda case, node: place(case).entropy,
    "weight": lambda case, node: place(case).weights[place(case).best if node is None else node],
    "best": lambda case, node: place(case).best == node and not place(case).rejection,
    "placed": lambda case, node: not place(case).rejection,
}


@dataclass(frozen=True)
class Claim:
    """Clauses joined by `and`. Each is `[not] [METHOD:] MEASURE [NODE] [SIGN NUMBER]`; no sign means `> 0`."""

    text: str

    def __post_init__(self) -> None:
        self._clauses()

    def _clauses(self) -> list[re.Match[str]]:
        clauses = []
        for part in re.split(r"\s+and\s+", self.text.strip()):
            clause = _CLAUSE.fullmatch(part)
            if not clause or clause["measure"] not in _OF_CALLS | _OF_CASES:
                remedy = f"Start it with one of {', '.join(_OF_CALLS | _OF_CASES)}."
                raise PhylograftError(f"The claim {quoted(part)} is not understood.", remedy=remedy)
            if clause["method"] and clause["method"] not in METHODS:
                remedy = f"Use one of {', '.join(METHODS)}."
                raise PhylograftError(f"There is no method called {quoted(clause['method'])}.", remedy=remedy)
            clauses.append(clause)
        return clauses

    def holds(self, case: Case, method: str) -> bool:
        """METHOD is for the clauses that name none. A node that the tree lacks is an error."""
        for clause in self._clauses():
            node, name = case.node(clause["node"]) if clause["node"] else None, clause["measure"]
            if name in _OF_CASES:
                value = _OF_CASES[name](case, node)
            else:
                value = _OF_CALLS[name](call(case, clause["method"] or method), node)
            is_true = _COMPARISONS[clause["sign"] or ">"](round(float(value), 2), float(clause["number"] or 0))
            if is_true == bool(clause["denied"]):
                return False
        return True
