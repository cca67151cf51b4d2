import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from phylograft.engine.project.edits.following import is_behind
from phylograft.gui.scene.selection import Selection
from tests.engine.project.made import drawn, texts
from tests.gui.driving import (
    LEFT,
    NO_KEYS,
    answering,
    cell_point,
    click_cell,
    click_node,
    inspector_text,
    node_point,
    press,
    settle,
    table_texts,
    type_key,
    wait_until,
)

Key, SHIFT, ALT = Qt.Key, Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.AltModifier
REFERENCE = {"a": "ACGTACGT", "b": "ACG--CGT", "c": "ACGTACGA", "d": "ACGTACGA"}


@pytest.fixture
def small(window):
    window.open_project(drawn(REFERENCE, {"q": "-CG--CG-", "r": "--GTAC--"}))
    settle(window)
    return window


def row_of(window, name):
    return next(row for row in range(len(window.scene.rows)) if window.scene.row_name(row) == name)


def test_keys_move_residues_only_in_edit_mode(small):
    click_cell(small, row_of(small, "q"), 2)
    type_key(small, Key.Key_Space)
    assert not small.document.is_modified
    type_key(small, Key.Key_E)
    for key, held, expected in (
        (Key.Key_Space, NO_KEYS, "-C-G--CG"),
        (Key.Key_Delete, NO_KEYS, "-C-G--CG"),  # the cursor is on a residue
        (Key.Key_Backspace, NO_KEYS, "-CG--CG-"),
        (Key.Key_Right, ALT, "-C-G-CG-"),
    ):
        type_key(small, key, held)
        assert texts(small.project)["q"] == expected
    steps = small.panels.open("steps")
    assert table_texts(steps, "Step") == ["3", "2", "1", "0"]
    steps.picked.emit([1])
    assert texts(small.project)["q"] == "-C-G--CG"


@pytest.mark.parametrize(("cancel", "expected"), [(False, "---CGCG-"), (True, "-CG--CG-")])
def test_a_dragged_block_shows_as_it_goes_and_is_one_step(small, cancel, expected):
    small.act("curate.mode")
    pane, row = small.sheet.alignment, row_of(small, "q")
    QTest.mouseDClick(pane, LEFT, NO_KEYS, cell_point(small, row, 1))
    QTest.mouseRelease(pane, LEFT, NO_KEYS, cell_point(small, row, 1))
    QTest.mousePress(pane, LEFT, NO_KEYS, cell_point(small, row, 1))
    for slot in (2, 3):
        QTest.mouseMove(pane, cell_point(small, row, slot))
    assert texts(small.scene.project)["q"] == "---CGCG-"
    assert row_of(small, "q") == row
    if cancel:
        type_key(small, Key.Key_Escape)
    QTest.mouseRelease(pane, LEFT, NO_KEYS, cell_point(small, row, 3))
    assert texts(small.scene.project)["q"] == texts(small.project)["q"] == expected
    assert len(small.document.steps) == 2 - cancel


def test_the_reference_asks_to_be_unlocked_and_then_makes_the_rows_stale(small):
    small.act("curate.mode")
    click_cell(small, row_of(small, "b"), 2)
    with answering("Cancel"):
        type_key(small, Key.Key_Right, ALT)
    assert not small.document.is_modified
    with answering("Unlock and edit"):
        type_key(small, Key.Key_Right, ALT)
    assert texts(small.project)["b"] == "AC-G-CGT"
    assert "stale" in small.banner.posted
    small.act("edit.undo")
    assert "stale" not in small.banner.posted


def test_rename_mask_remove_and_the_tree(small):
    def rename(dialog):
        for name in ("r", "renamed"):  # the first is taken, and keeps the dialog open
            dialog.findChild(QLineEdit).setText(name)
            press(dialog, "OK")

    click_cell(small, row_of(small, "q"), 2)
    with answering("Edit", rename):
        type_key(small, Key.Key_F2)
    type_key(small, Key.Key_K)
    click_cell(small, row_of(small, "r"), 2)
    type_key(small, Key.Key_Delete, SHIFT)
    small.act("curate.unlock")
    click_node(small, small.scene.tree.labels.index("d"))
    type_key(small, Key.Key_O)
    assert small.scene.tree.parent[small.scene.tree.labels.index("d")] == small.scene.tree.root
    type_key(small, Key.Key_X)
    assert list(texts(small.project)) == ["a", "b", "c", "renamed"]
    assert small.project.curation.masked == {2}


def test_a_query_dragged_to_a_branch_is_realigned_there_and_the_cost_is_shown(extended):
    window, scene, sheet = extended, extended.scene, extended.sheet
    query = max(window.project.placements(), key=lambda one: one.score).query
    window.act("curate.mode")
    scene.select(Selection(queries=(query,)), reveal=True)
    home = scene.focus_of(scene.selection)
    far = max(scene.tree.leaves.tolist(), key=lambda leaf: scene.tree.distance(home, leaf))
    name = QPoint(60, cell_point(window, int(scene.rows_of(scene.selection)[0]), 0).y())
    QTest.mousePress(sheet.names, LEFT, NO_KEYS, name)
    target = sheet.names.mapFrom(sheet, sheet.tree.mapTo(sheet, node_point(window, far)))
    QTest.mouseMove(sheet.names, target)
    QTest.mouseRelease(sheet.names, LEFT, NO_KEYS, target)
    settle(window)
    assert window.project.outcomes[query].row.node == scene.tree.ids[far]
    assert "times less likely" in inspector_text(window)
    assert f"--to {scene.tree.labels[far]}" in window.jobs.runs[-1].command
    wait_until(lambda: not is_behind(window.project))
    assert len(window.document.steps) == 2
    settle(window)
    press(window.inspector, "→")
    settle(window)
    assert window.project.outcomes[query].row.node != scene.tree.ids[far]


def test_a_pasted_sequence_is_placed_alone(extended):
    before = extended.project
    QApplication.clipboard().setText(">pasted\n" + before.reference.alignment.ungapped(0)[50:250].decode())
    extended.act("edit.paste")
    settle(extended)
    press(extended.banner, "Place now")
    assert "pasted" in inspector_text(extended)
    assert len(extended.project.outcomes) == len(before.outcomes) + 1
    assert extended.project.outcomes[0] is before.outcomes[0]
