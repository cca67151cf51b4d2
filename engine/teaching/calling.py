"""What each of the four methods makes of a family: an alignment with its ancestors, and the events that it implies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.graph import Graph
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.wording import counted
from phylograft.engine.models.fitting import Fit
from phylograft.engine.progressive.adding import ancestor_letters, resolve_downwards
from phylograft.engine.progressive.climbing import columns_of_nodes
from phylograft.engine.progressive.scorers import Parsimony
from phylograft.engine.simulation.family import DELETION, INSERTION, implied_indels
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.stepping import CLASSICAL, ENSEMBLE, GREEDY, WEIGHTED, Step, walk

UNDECIDED = "undecided"  # beside the root: an insertion on this branch, or a deletion on its sister
# A small family can afford enough samples to keep a history that needs two rare events.
_MOST_SAMPLES, _SAMPLED_RESIDUES = 2000, 120_000


class Method(NamedTuple):
    title: str
    about: str


METHODS = {
    CLASSICAL: Method("Classical", "pays for an insertion again at every node"),
    GREEDY: Method("Greedy calling", "PRANK's way: one outgroup decides for good"),
    WEIGHTED: Method("Weighted edges", "PAGAN's way: unused edges only weaken"),
    ENSEMBLE: Method("Sampled ensemble", "many histories, each event with a probability"),
}


class Event(NamedTuple):
    node: int  # under the branch
    kind: str  # INSERTION, DELETION or UNDECIDED
    columns: tuple[int, ...]
    probability: float | None = None  # only an ensemble has one


@dataclass(frozen=True, eq=False)
class Call:
    case: Case
    method: str  # "" for a history that is known
    letters: np.ndarray  # uint8 [node, column], ASCII
    events: tuple[Event, ...]  # from left to right
    graph: Callable[[int], Graph] = ().__getitem__  # of a node, over the alignment's columns
    steps: tuple[Step, ...] = ()

    @property
    def width(self) -> int:
        return self.letters.shape[1]

    @cached_property
    def present(self) -> np.ndarray:
        return self.letters != GAP

    @cached_property
    def reference(self) -> Reference:
        leaves, case = self.case.tree.leaves, self.case
        alignment = Alignment(tuple(case.names[leaf] for leaf in leaves), self.letters[leaves], case.alphabet)
        return Reference.matching(alignment, case.tree)

    def count(self, kind: str) -> int:
        return sum(event.kind == kind for event in self.events)

    def cause_of_gap(self, node: int, column: int) -> Event | None:
        """The event that explains why NODE has nothing in COLUMN."""
        return self._causes.get((node, column))

    @cached_property
    def _causes(self) -> dict[tuple[int, int], Event]:
        """A deletion above the node, or else the column's birth elsewhere."""
        tree, causes = self.case.tree, {}
        for event in sorted(self.events, key=lambda event: event.kind == DELETION):
            nodes = range(tree.first[event.node], event.node + 1) if event.kind == DELETION else range(len(tree))
            causes.update(dict.fromkeys(product(nodes, event.columns), event))
        return causes

    def residues_of(self, event: Event) -> str:
        holder = self.case.tree.parent[event.node] if event.kind == DELETION else event.node
        return self.letters[holder, list(event.columns)].tobytes().decode()

    def sentence(self, event: Event) -> str:
        case, residues = self.case, self.residues_of(event)
        # Where the leaves disagree, the ancestor's letters would match none that the student can see.
        columns = self.letters[case.tree.leaves][:, list(event.columns)].T
        is_plain = len(residues) <= 10 and all(len(set(column[column != GAP].tolist())) < 2 for column in columns)
        what = residues if is_plain else counted(len(residues), "letter")
        if event.kind == UNDECIDED:
            gained, lost = case.describe(event.node), case.describe(case.sister(event.node))
            return f"{what} inserted on the branch to {gained}, or deleted on the branch to {lost}"
        chance = "" if event.probability is None else f", probability {event.probability:.2f}"
        verb = "inserted" if event.kind == INSERTION else "deleted"
        return f"{what} {verb} on the branch to {case.describe(event.node)}{chance}"

    def tally(self) -> str:
        """ "1 insertion, 2 deletions"."""
        parts = [counted(self.count(kind), kind) for kind in (INSERTION, DELETION)]
        return ", ".join(parts + [f"{self.count(UNDECIDED)} undecided"] * bool(self.count(UNDECIDED)))


@lru_cache(maxsize=32)
def call(case: Case, method: str = WEIGHTED) -> Call:
    if method == ENSEMBLE:
        return _by_sampling(call(case, WEIGHTED))
    tree, steps = case.tree, walk(case, method)
    columns = dict(columns_of_nodes(tree, {step.node: step.path for step in steps}))
    made = {node: clade for step in steps for node, clade in zip(tree.children[step.node], step.children)}
    made[tree.root] = steps[-1].parent
    clades = [replace(made[node], graph=replace(made[node].graph, columns=columns[node])) for node in range(len(tree))]
    graphs, width = tuple(clade.graph for clade in clades), len(clades[-1])
    present = resolve_downwards(tree, clades, Parsimony(case.model, case.alphabet))
    letters = np.stack([ancestor_letters(c.graph, has, case.alphabet, width) for c, has in zip(clades, present)])
    for leaf in tree.leaves.tolist():
        letters[leaf, columns[leaf]] = np.frombuffer(case.sequences[case.names[leaf]].encode(), np.uint8)
    events = tuple(
        event._replace(kind=UNDECIDED) if tree.parent[event.node] == tree.root else event
        for event in events_in(case, letters)
    )
    return Call(case, method, letters, events, graphs.__getitem__, tuple(steps))


def events_in(case: Case, letters: np.ndarray) -> tuple[Event, ...]:
    """Those that an alignment with ancestors implies."""
    indels = implied_indels(case.tree, [np.flatnonzero(row != GAP) for row in letters])
    return tuple(sorted((Event(*indel) for indel in indels), key=lambda event: (event.columns[0], -event.node)))


def _by_sampling(guide: Call) -> Call:
    from phylograft.engine.history.job import history
    from phylograft.engine.history.settings import HistorySettings

    case, length = guide.case, 1 / (1 - guide.case.gap_extension)
    settings = HistorySettings(
        samples=min(_MOST_SAMPLES, max(100, _SAMPLED_RESIDUES // sum(map(len, case.sequences.values())))),
        end_gaps="indels",
        threads=1,
        insertion_rate=case.indel_rate,
        deletion_rate=case.indel_rate,
        insertion_length=length,
        deletion_length=length,
    )
    found = finish(history(guide.reference, settings, fit=Fit(case.model)))
    events = []
    for index, chance in enumerate(found.events["nearby"].tolist()):
        event = found.event(index)
        events.append(Event(event.node, event.name, tuple(found.columns_of(event).tolist()), chance))
    return Call(case, ENSEMBLE, found.letters, tuple(events), cache(found.graph))
