"""Fresh cases of one question: insertion or deletion, and on which branch?"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.wording import counted
from phylograft.engine.simulation.evolve import NO_INDELS, evolve
from phylograft.engine.simulation.family import DELETION, INSERTION
from phylograft.engine.simulation.trees import random_tree
from phylograft.engine.teaching.calling import UNDECIDED, Call, Event, call
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.reveal import with_plain_names

_LENGTH = 22
_BESIDE_THE_ROOT = 0.15  # the share of questions that have no answer


class Answer(NamedTuple):
    kind: str  # INSERTION, DELETION or UNDECIDED
    node: int | None = None  # none is needed for UNDECIDED


@dataclass(frozen=True, eq=False)
class Question:
    call: Call

    @property
    def event(self) -> Event:
        return self.call.events[0]

    def is_right(self, answer: Answer) -> bool:
        return answer.kind == self.event.kind and (answer.kind == UNDECIDED or answer.node == self.event.node)

    def why(self, answer: Answer) -> str:
        """What is wrong with the answer, if anything, and then the reasoning."""
        case, event = self.call.case, self.event
        inside = case.leaves_under(event.node)
        own = _together(inside, "lacks", "lack") if event.kind == DELETION else _together(inside, "has", "have")
        if event.kind == UNDECIDED:
            reasoning = (
                f"Only {own} the marked letters, and that is one whole side of the root. An insertion on that side "
                "and a deletion on the other leave the same sequences, and there is no outgroup to ask."
            )
        else:
            now, then = ("have", "had") if event.kind == DELETION else ("lack", "lacked")
            others = f"{now} them, so the ancestor {then} them"
            reasoning = (
                f"Only {own} the marked letters. Relatives on both sides of the root {others} too. "
                f"One event is enough: {self.call.sentence(event)}."
            )
        return reasoning if self.is_right(answer) else f"{self._fault(answer)} {reasoning}"

    def _fault(self, answer: Answer) -> str:
        case, event = self.call.case, self.event
        if answer.kind == UNDECIDED or answer.node is None:
            return "It can be told here."
        below, everyone = set(case.leaves_under(answer.node)), set(case.sequences)
        holders = {name for name in everyone if self.call.present[case.node(name), event.columns[0]]}
        expected = below if answer.kind == INSERTION else everyone - below
        guess = f"{'An' if answer.kind == INSERTION else 'A'} {answer.kind} on the branch to {case.names[answer.node]}"
        if expected == holders:
            return f"{guess} fits, but it is not the only event that does."
        if unexplained := sorted(holders - expected):
            return f"{guess} would not explain why {_together(unexplained, 'has', 'have')} letters there."
        return f"{guess} would not explain why {_together(sorted(expected - holders), 'lacks', 'lack')} letters there."


def _together(names: list[str], one: str, many: str) -> str:
    return f"{names[0]} {one}" if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]} {many}"


def question(seed: int, number: int) -> Question:
    """The same for everyone who has the SEED. Trees grow with NUMBER, which counts from 1.

    One event is planted in a simulated family, which is kept only if the aligner, unaided, finds just that.
    """
    rng = np.random.default_rng([seed, number])
    is_open, kind = number > 2 and rng.random() < _BESIDE_THE_ROOT, (INSERTION, DELETION)[rng.integers(2)]
    while True:
        tree = with_plain_names(random_tree(min(3 + (number + 1) // 2, 7), 0.15, int(rng.integers(1 << 30))))
        family = evolve(tree, None, _LENGTH, NO_INDELS, int(rng.integers(1 << 30)))
        node = int(rng.choice(np.flatnonzero((tree.parent[:-1] == tree.root) == is_open)))
        start = int(rng.integers(6, _LENGTH - 9))
        stop = start + int(rng.integers(2, 5))
        sequences = {}
        for leaf in tree.leaves.tolist():
            letters, keeps = family.sequence(leaf).decode(), tree.contains(node, leaf) == (kind == INSERTION)
            sequences[tree.labels[leaf]] = letters if keeps else letters[:start] + letters[stop:]
        found = call(Case(sequences, tree))
        planted = UNDECIDED if is_open else kind
        if [(event.kind, is_open or event.node == node) for event in found.events] == [(planted, True)]:
            return Question(found)


@dataclass(frozen=True)
class Score:
    right: int = 0
    asked: int = 0
    run: int = 0  # right answers in a row

    def after(self, is_right: bool) -> "Score":
        return Score(self.right + is_right, self.asked + 1, self.run + 1 if is_right else 0)

    def __str__(self) -> str:
        run = f", {self.run} in a row" if self.run > 1 else ""
        return f"{self.right} right of {counted(self.asked, 'question')}{run}"
