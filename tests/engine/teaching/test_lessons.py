import re
from pathlib import Path

import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.teaching.claims import Claim
from phylograft.engine.teaching.lesson_files import open_lesson, own_lessons

# The manual's example, so that what a teacher copies is known to work.
EXAMPLE = re.search(
    r"```text\n(.*?)```", (Path(__file__).parents[3] / "docs" / "teaching.md").read_text("utf-8"), re.S
)[1]


def opened(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.txt").write_bytes(text.encode(encoding))
    return open_lesson(tmp_path / "mine.txt")


@pytest.mark.parametrize("lesson", own_lessons(), ids=lambda lesson: lesson.title)
def test_the_engine_makes_every_call_that_a_lesson_describes(lesson):
    lesson.check()
    for screen in lesson.screens:
        if screen.task:
            assert screen.judge(screen.case)[0] is False
            assert screen.judge(screen.task.solution) == (True, screen.task.why)
        else:
            assert [bool(choice.when) for choice in screen.choices if choice.is_right] == [True]


def test_a_foreseen_mistake_gets_its_own_answer():
    screen = own_lessons()[1].screens[3]
    assert screen.judge(screen.case.with_outgroup("Hen", "GACTCACCATGA"))[1].startswith("This outgroup lacks GGT")
    assert screen.judge(screen.case.without(0)) == (False, screen.task.hint)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("insertion Human", True),
        ("insertion X", False),
        ("not deletions and greedy: columns >= 15", True),
        ("sequences Human + Mouse = 2", True),
    ],
)
def test_claims(text, holds):
    assert Claim(text).holds(own_lessons()[1].screens[0].case, "weighted") == holds


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_lesson_may_be_saved_as_windows_saves_it(tmp_path, encoding):
    lesson = opened(tmp_path, EXAMPLE.replace("\n", "\r\n").replace("Frog", "Crapaud_é"), encoding)
    assert list(lesson.screens[0].case.sequences) == ["Cat", "Dog", "Crapaud_é"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("question:", "questoin:", "Did you mean `question:`"),
        ("Frog:0.3);", "Frog:0.3;", ""),
        ("Frog:0.3);", "Toad:0.3);", "do not match"),
        ("sequence Dog: GA", "sequence Dog: G4", "no residue"),
        ("when: deletion Dog", "when: insertion Dog", "The right answer's claim fails"),
        ("when: insertion Cat", "when: deletion Dog", "A wrong answer's claim holds"),
        ("when: deletion Dog", "when: deletion Wolf", "no 'Wolf'"),
        ("when: deletion Dog", "when: loss Dog", "not understood"),
        ("goal: insertion Cat", "goal: deletion Dog", "met before anything is done"),
        ("tools: sequences", "tools: hammer", "'hammer' is not known"),
        ("tools: sequences", "indel rate: lots", "cannot be 'lots'"),
        ("tools: sequences", "show: placement", "no read"),
        ("tools: sequences", "show: steps Cat", "Only an ancestor"),
    ],
)
def test_a_mistake_is_reported_with_its_line(tmp_path, old, new, message):
    line = EXAMPLE[: EXAMPLE.index(old)].count("\n") + 1
    with pytest.raises(PhylograftError, match=rf"mine\.txt, line {line}: .*{message}"):
        opened(tmp_path, EXAMPLE.replace(old, new, 1))


def test_a_lesson_with_any_one_line_missing_opens_or_names_a_line(tmp_path):
    lines, refused = EXAMPLE.splitlines(), []
    for gone in range(len(lines)):
        try:
            opened(tmp_path, "\n".join(lines[:gone] + lines[gone + 1 :]))
        except PhylograftError as error:
            refused.append(error.place)
    assert len(refused) > 12
    assert all(place.startswith("line ") for place in refused)
