"""A simulated family, and its true history laid over an inferred one."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.tree import Tree
from phylograft.engine.simulation.family import DELETION, INSERTION, Family
from phylograft.engine.simulation.scoring import homology_scores
from phylograft.engine.teaching.calling import UNDECIDED, Call, Event, events_in
from phylograft.engine.teaching.case import RATE_RANGES, Case

RIGHT, OPEN, WRONG, MISSED, INVENTED = "right", "left open", "wrong", "missed", "invented"
_SLIDE = 4  # columns by which a gap may have slid along a repeat, and still be the same event
_NAMES = ("Alpha", "Beta", "Gamma", "Delta", "Zeta", "Eta", "Theta", "Iota", "Kappa", "Sigma")


class Verdict(NamedTuple):
    outcome: str
    true: Event | None
    found: Event | None
    columns: tuple[int, ...]  # of the inferred alignment: where the residues of the true event, or the found one, lie


@dataclass(frozen=True, eq=False)
class Comparison:
    truth: Call
    found: Call
    verdicts: tuple[Verdict, ...]  # from left to right
    misplaced: np.ndarray  # bool [node, inferred column]: a leaf's residue that is not with most of its true column
    recall: float
    precision: float

    def count(self, outcome: str) -> int:
        return sum(verdict.outcome == outcome for verdict in self.verdicts)

    def sentence(self, verdict: Verdict) -> str:
        true = self.truth.sentence(verdict.true) if verdict.true else ""
        found = self.found.sentence(verdict.found) if verdict.found else ""
        return {
            RIGHT: f"Right: {true}",
            OPEN: f"Left open, being beside the root: {true}",
            WRONG: f"Wrong: truly {true}; called {found}",
            MISSED: f"Missed: {true}",
            INVENTED: f"Never happened: {found}",
        }[verdict.outcome]


def truth_of(family: Family, indel_rate: float = 0.05, indel_length: float = 3.0) -> Call:
    """Its case is told the rates, as nearly as a case allows."""
    rates = {"indel_rate": indel_rate, "gap_extension": 1 - 1 / indel_length}
    rates = {name: float(np.clip(value, *RATE_RANGES[name])) for name, value in rates.items()}
    case = Case({name: letters.decode() for name, letters in family.sequences().items()}, family.tree, **rates)  # type: ignore[arg-type]
    letters = family.alignment(ancestors=True).letters
    return Call(case, "", letters, events_in(case, letters))


def with_plain_names(tree: Tree) -> Tree:
    """For a random tree: animals' names would promise their real kinship, and single letters look like residues."""
    names = iter(_NAMES)
    return replace(tree, labels=tuple(next(names) if is_leaf else "" for is_leaf in tree.is_leaf))


def compare(truth: Call, found: Call) -> Comparison:
    leaves = truth.case.tree.leaves
    rows, true_columns = np.nonzero(truth.present[leaves])
    found_columns = np.nonzero(found.present[leaves])[1]
    # Where most of each true column went; one that no leaf has is put beside its neighbour.
    home = np.full(truth.width, -1)
    for (origin, column), _ in reversed(Counter(zip(true_columns.tolist(), found_columns.tolist())).most_common()):
        home[origin] = column
    misplaced = np.zeros(found.letters.shape, bool)
    misplaced[leaves[rows], found_columns] = home[true_columns] != found_columns
    for column in range(truth.width):
        home[column] = home[column] if home[column] >= 0 else home[column - 1] if column else 0

    places = {event: tuple(sorted(set(home[list(event.columns)].tolist()))) for event in truth.events}
    pairs = [
        (_outcome(truth.case, true, called), _apart(found, places[true], called.columns), true, called)
        for true in truth.events
        for called in found.events
    ]
    verdicts, true_left, found_left = [], list(truth.events), list(found.events)
    for outcome, apart, true, called in sorted(pairs, key=lambda pair: (pair[0] == WRONG, pair[1])):
        if apart <= _SLIDE and true in true_left and called in found_left:
            verdicts.append(Verdict(outcome, true, called, called.columns if outcome != WRONG else places[true]))
            true_left.remove(true)
            found_left.remove(called)
    verdicts += [Verdict(MISSED, true, None, places[true]) for true in true_left]
    verdicts += [Verdict(INVENTED, None, called, called.columns) for called in found_left]
    scores = homology_scores(truth.reference.alignment, found.reference.alignment)
    return Comparison(truth, found, tuple(sorted(verdicts, key=lambda each: each.columns[0])), misplaced, *scores)


def _outcome(case: Case, true: Event, called: Event) -> str:
    if called.kind == UNDECIDED:
        readings = (called.node, INSERTION), (case.sister(called.node), DELETION)
        return OPEN if true[:2] in readings else WRONG
    return RIGHT if true[:2] == called[:2] else WRONG


def _apart(found: Call, first: tuple[int, ...], second: tuple[int, ...]) -> int:
    """The well-filled columns that lie between two stretches."""
    start, stop = min(first[-1], second[-1]) + 1, max(first[0], second[0])
    return int(np.count_nonzero((found.letters[:, start:stop] != GAP).mean(axis=0) > 0.5)) + (stop >= start)
