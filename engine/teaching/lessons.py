"""A lesson: screens that each show a case and set a question or a task, all of it checked against the engine."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import quoted
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.claims import Claim

VIEWS = ("alignment", "ancestors", "graph", "steps", "compare", "placement")
PHASES = ("graphs", "matrix", "path", "parent")
TOOLS = ("sequences", "lengths", "tree", "outgroup", "rates", "read")


class Stated(NamedTuple):
    claim: Claim
    line: int


@dataclass(frozen=True)
class Choice:
    text: str
    is_right: bool
    why: str
    when: Stated | None  # holds just if the choice is right


@dataclass(frozen=True)
class Task:
    goal: Stated
    hint: str
    why: str
    solution: Case
    misses: tuple[tuple[Stated, str], ...]  # what to say of a try that fails in a foreseen way


@dataclass(frozen=True)
class View:
    kind: str = "alignment"  # one of VIEWS
    node: str = ""  # for "graph" and "steps"
    phase: int = 0  # for "steps"
    methods: tuple[str, ...] = ()  # for "compare"


@dataclass(frozen=True)
class Screen:
    title: str
    text: str
    case: Case
    method: str
    view: View
    shows_calls: bool  # from the start; otherwise only once the question is answered
    tools: tuple[str, ...]
    prompt: str
    choices: tuple[Choice, ...]  # of a question
    task: Task | None
    facts: tuple[Stated, ...]

    def judge(self, case: Case) -> tuple[bool, str]:
        """Whether the student's CASE does the task, and what to tell them."""
        assert self.task
        for stated, text in ((self.task.goal, self.task.why), *self.task.misses):
            with suppress(PhylograftError):  # the student may have removed a node that it names
                if stated.claim.holds(case, self.method):
                    return stated is self.task.goal, text
        return False, self.task.hint


@dataclass(frozen=True)
class Lesson:
    title: str
    about: str
    screens: tuple[Screen, ...]
    file: str

    def check(self) -> None:
        """Raises at the first line that the engine disagrees with."""
        for screen in self.screens:
            expected = [(fact, screen.case, True, "This fact does not hold") for fact in screen.facts]
            for choice in screen.choices:
                problem = "The right answer's claim fails" if choice.is_right else "A wrong answer's claim holds"
                expected += [(choice.when, screen.case, choice.is_right, problem)] if choice.when else []
            if task := screen.task:
                expected.append((task.goal, screen.case, False, "The goal is met before anything is done"))
                expected.append((task.goal, task.solution, True, "The solution does not meet the goal"))
            for (claim, line), case, should_hold, problem in expected:
                with at_line(self.file, line):
                    if claim.holds(case, screen.method) != should_hold:
                        remedy = "Try the family in the sandbox, and change the sequences or the claim."
                        raise PhylograftError(f"{problem}: {quoted(claim.text)}.", remedy=remedy)


@contextmanager
def at_line(file: str, line: int) -> Iterator[None]:
    """Gives an error its place in the lesson, unless a narrower one has been given."""
    try:
        yield
    except PhylograftError as error:
        if error.file == file:
            raise
        raise PhylograftError(error.problem, file=file, place=f"line {line}", remedy=error.remedy) from error
