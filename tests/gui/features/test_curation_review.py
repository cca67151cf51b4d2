from collections import Counter

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit

from phylograft.engine.project.edits import gaps
from phylograft.engine.project.file import save_project
from phylograft.engine.project.review import Review
from phylograft.gui.features.curation import reviewing
from phylograft.gui.scene.selection import Selection
from tests.engine.project.made import made_project, read_fasta
from tests.gui.driving import (
    LEFT,
    NO_KEYS,
    answering,
    choose_files,
    inspector_text,
    press,
    settle,
    table_texts,
    type_key,
    wait_until,
)


@pytest.fixture
def made(window):
    window.open_project(made_project(reads=30))
    settle(window)
    return window


@pytest.mark.parametrize("at_once", [0, 1000], ids=["as a large project", "as a small one"])
def test_one_key_decides_and_moves_on(window, monkeypatch, at_once):
    monkeypatch.setattr(reviewing, "_MOST_AT_ONCE", at_once)
    window.preferences.setValue("author", "Ada")
    window.open_project(made_project(reads=30))
    queue = Review(window.project).queue().tolist()
    wait_until(lambda: len(window.panels.open("review").listed()))
    window.act("review.start")
    assert Review(window.project).reasons_of(queue[0])[-1] in inspector_text(window)
    for key in (Qt.Key.Key_A, Qt.Key.Key_R, Qt.Key.Key_F, Qt.Key.Key_N):
        type_key(window, key)
    decisions = window.project.curation.decisions
    assert [(query, one.verdict, one.author) for query, one in decisions.items()] == [
        (queue[0], "accepted", "Ada"),
        (queue[1], "rejected", "Ada"),
        (queue[2], "flagged", "Ada"),
    ]
    assert window.scene.selection.queries == (queue[4],)
    assert window.scene.rows_of(window.scene.selection)[0] in window.sheet.view.y.visible
    assert window.panels.widget("review").listed().tolist() == queue[2:]


def test_the_histograms_line_sets_the_threshold_and_a_filter_bounds_a_bulk_decision(made):
    panel = made.panels.open("review")
    settle(made)
    start, end = (QPoint(round(panel.histogram.x_of(bits)), 50) for bits in (0.25, 0.8))
    QTest.mousePress(panel.histogram, LEFT, NO_KEYS, start)
    QTest.mouseMove(panel.histogram, end)
    QTest.mouseRelease(panel.histogram, LEFT, NO_KEYS, end)
    threshold = made.project.curation.entropy_threshold
    assert threshold == pytest.approx(0.8, abs=0.02)
    panel.concern.setCurrentText("High entropy")
    with answering("Reject"):
        press(panel, "All ")
    unsure = {one.query for one in made.project.placements() if one.entropy > threshold}
    assert made.project.curation.decisions.keys() == unsure


def test_a_note_is_shown_as_text_and_can_be_removed(made):
    def write(dialog):
        dialog.findChild(QPlainTextEdit).setPlainText("<b>odd</b>")
        press(dialog, "Save")

    made.scene.select(Selection(columns=(3, 6)))
    with answering(write):
        made.act("notes.add")
    made.scene.select(Selection(columns=(5, 5)))
    assert "<b>odd</b>" in inspector_text(made)
    notes = made.panels.open("notes")
    assert table_texts(notes, "On") == ["columns 4–7"]
    with answering("Remove"):
        notes.activated.emit(0)
    assert not made.project.curation.notes


def test_a_comparison_leads_to_what_moved(made, monkeypatch, tmp_path):
    save_project(made.project, tmp_path / "old.phylograft")
    one = next(made.project.placements())
    made.commit("Edit", gaps.insert_gaps(made.project, gaps.Block(*[one.row.runs[0][1]] * 2, (one.query,))))
    choose_files(monkeypatch, tmp_path / "old.phylograft")
    made.act("compare.file")
    settle(made)
    table = made.panels.widget("changes").table
    assert set(table_texts(table, "Row")) >= {made.project.queries[one.query].name}
    table.picked.emit([0])
    assert made.scene.selection.queries == (one.query,) and made.scene.selection.columns


def test_from_the_check_to_the_release_and_the_next_round(made, monkeypatch, tmp_path):
    counts, reference = Review(made.project).counts(), made.project.reference.alignment.names
    with answering("Review what is open", "Reject") as seen:
        made.act("release.check")
        wait_until(lambda: made.panels.current == "review")
        made.act("review.bulk")
    assert "Not ready for release" in seen[0]
    choose_files(monkeypatch, tmp_path)
    with answering(lambda dialog: (dialog.findChild(QCheckBox).click(), press(dialog, "Choose a folder"))):
        made.act("release.export")
    settle(made)
    rows = [name for name in read_fasta(tmp_path / "alignment.fasta") if "_tie" not in name]
    assert len(rows) == len(reference) + counts["no concern"]
    assert "Every check passes" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with answering("Start the next round", "Don’t save"):
        made.act("release.reference")
        settle(made)
    assert list(made.project.reference.alignment.names) == rows
    assert made.document.is_modified and made.document.path is None


def test_no_two_actions_share_a_key(window):
    keys = Counter(key.toString() for action in window.commands.values() for key in action.shortcuts())
    assert [key for key, count in keys.items() if count > 1] == []
