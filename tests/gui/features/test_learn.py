import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from phylograft.engine.teaching.lesson_files import own_lessons
from phylograft.engine.teaching.stepping import Cell
from phylograft.gui.scene.selection import Selection
from tests.gui.driving import LEFT, answering, choose_files, press, settle, text_of, type_key, wait_until

Key = Qt.Key


def learn(window, tab):
    window.act(f"learn.{tab}")
    settle(window)
    return window.show_page("learn")


def keys(window, *pressed):
    for key in pressed:
        type_key(window, key)
        window.background.wait()


def branch_point(board, name):
    board.grab()
    tree = board.picture.tree
    return board.on_board(tree.middle(tree.case.node(name))).toPoint()


@pytest.mark.parametrize("number", range(6))
def test_a_student_walks_a_lesson_to_its_end(window, number):
    page, lesson = learn(window, "lessons"), own_lessons()[number]
    keys(window, Key(Key.Key_1 + number))
    for screen in lesson.screens:
        assert screen.prompt in text_of(page)
        for at in sorted(range(len(screen.choices)), key=lambda at: screen.choices[at].is_right):
            assert "Next ▸" not in text_of(page)
            keys(window, Key(Key.Key_1 + at))
            assert screen.choices[at].why in text_of(page)
        if screen.task:
            assert screen.task.hint in text_of(page)
            press(page, "Show me")
            settle(window)
            assert screen.task.why in text_of(page)
        assert page.studying.board.picture
        page.grab()
        keys(window, Key.Key_PageDown)
    assert [entry.key.text() == "✓" for entry in page.contents.entries] == [at == number for at in range(6)]


def test_a_tree_is_changed_by_keys_alone(window):
    page = learn(window, "lessons")
    page.begin(own_lessons()[4])
    keys(window, Key.Key_PageDown, *[Key.Key_Down] * 3, Key.Key_S, *[Key.Key_Down] * 2, Key.Key_S)
    assert "One deletion has become two" in text_of(page)


def test_the_sandbox_follows_typing_dragging_and_undo(window):
    sandbox = learn(window, "sandbox").sandbox
    assert "GGT inserted on the branch to Human" in sandbox.board.accessibleDescription()
    field = sandbox.tools.fields["Opossum"]
    field.setCursorPosition(6)
    QTest.keyClicks(field, "ggt")
    settle(window)
    assert "GGT deleted on the branch to Mouse" in sandbox.board.accessibleDescription()
    QTest.keyClicks(field, "7")
    assert "no residue" in text_of(sandbox)

    start = branch_point(sandbox.board, "Mouse")
    QTest.mousePress(sandbox.board, LEFT, pos=start)
    QTest.mouseMove(sandbox.board, start + QPoint(40, 0))
    QTest.mouseRelease(sandbox.board, LEFT, pos=start + QPoint(40, 0))
    assert sandbox.bench.case.tree.length[1] > 0.15
    for _ in range(2):
        press(sandbox, "Undo")
    sandbox.method.setCurrentIndex(4)
    settle(window)
    assert sandbox.board.accessibleDescription().count("GGT inserted on the branch to Human") == 4


def test_steps_play_show_a_cells_arithmetic_and_export(window, tmp_path, monkeypatch):
    page = learn(window, "steps")
    board = page.steps.board
    keys(window, Key.Key_Space)
    wait_until(lambda: board.picture.progress > 0)
    keys(window, Key.Key_Space, *[Key.Key_PageDown] * 6, Key.Key_PageUp)
    assert "jumps along 1 skip edge" in board.accessibleDescription()
    board.grab()
    QTest.mouseMove(board, board.on_board(board.picture.box_of(Cell(10, 7)).center()).toPoint())
    assert "↘ skip, match" in board.accessibleDescription()
    keys(window, Key.Key_Right)
    assert board.picture.cursor == Cell(10, 8)
    for name, content in (("step.svg", b"Aligning X with Opossum"), ("step.pdf", b"%PDF")):
        choose_files(monkeypatch, tmp_path / name)
        press(page, "Export figure")
        assert content in (tmp_path / name).read_bytes()


def test_the_truth_is_hidden_until_it_is_revealed(window):
    page = learn(window, "simulate")
    for title in ("not yet aligned", "Weighted edges", "True: "):
        assert title in page.revealing.board.accessibleDescription()
        assert ("Called right" in text_of(page)) == (title == "True: ")
        page.grab()
        keys(window, Key.Key_PageDown)
    assert page.revealing.seed.value() == 2


def test_the_quiz_keeps_the_score(window):
    quiz = learn(window, "quiz").quiz
    event = quiz.question.event
    assert "on the branch" not in quiz.board.accessibleDescription()
    QTest.mouseClick(quiz.board, LEFT, pos=branch_point(quiz.board, quiz.bench.case.names[event.node]))
    keys(window, Key.Key_I if event.kind == "insertion" else Key.Key_D, Key.Key_C, Key.Key_Return, Key.Key_C)
    assert "1 right of 2 questions\nYour best run: 1" in text_of(quiz)
    assert "It can be told here." in text_of(quiz)


def test_a_teachers_mistake_is_shown_with_its_line(window, tmp_path, monkeypatch):
    (tmp_path / "mine.txt").write_text("title: Mine\n== One\ntre: (A,B);\n")
    choose_files(monkeypatch, tmp_path / "mine.txt")
    with answering("OK") as seen:
        window.act("learn.open")
        settle(window)
    assert "line 3" in seen[0]
    assert "Did you mean `tree:`" in seen[0]


def test_presenting_enlarges_and_escape_ends_it(window):
    page = learn(window, "quiz")
    usual = page.quiz.tally.fontMetrics().height()
    keys(window, Key.Key_F11)
    assert window.isFullScreen()
    assert page.quiz.tally.fontMetrics().height() > usual
    keys(window, Key.Key_Escape)
    assert window.menuBar().isVisible()
    assert not window.isFullScreen()


def test_explain_this_opens_a_querys_region(extended):
    placement = next(extended.project.placements())
    column = placement.row.runs[0][1] + min(12, placement.row.runs[0][2] - 1)
    extended.scene.select(Selection(queries=(placement.query,), columns=(column, column)))
    page = learn(extended, "explain")
    case = page.steps.walker.call.case
    assert extended.project.queries[placement.query].name in case.sequences
    assert np.mean([len(letters) for letters in case.sequences.values()]) == pytest.approx(15, abs=4)
    assert "From your project" in text_of(page)
