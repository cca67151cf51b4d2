from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from phylograft.engine.history.transducer import INSERT
from phylograft.engine.project.analyses import with_stale_analyses
from phylograft.engine.project.curation import Curation
from phylograft.engine.project.histories import history_of, with_history
from phylograft.engine.project.state import Project
from phylograft.gui.features.history.colouring import CONFIDENCE, ORIGIN
from phylograft.gui.scene.cells import read_block
from tests.engine.history.made import flanked, guide_of, reconstructed
from tests.gui.driving import (
    LEFT,
    answering,
    choose_files,
    click_cell,
    click_node,
    inspector_text,
    press,
    settle,
    table_texts,
    text_of,
)

ROWS = flanked(a="TTAACATGCTAG---", b="----CATGCTAG---", c="----CATGCTAGCCC", d="----CATGCTAGCCC")


@pytest.fixture(scope="module")
def project():
    history = reconstructed(ROWS, relax=0)
    return with_history(Project(history.reference), history)


@pytest.fixture
def shown(window, project):
    window.open_project(project)
    settle(window)
    return window


def test_a_run_is_one_step_that_fills_the_table(window):
    window.open_project(Project(guide_of(ROWS)))
    click_cell(window, 1, 33)
    assert "How sure?" in inspector_text(window)
    with answering("Run"):
        press(window.inspector, "How sure?")
    settle(window)
    assert window.panels.current == "events"
    assert table_texts(window.panels.widget("events").table, "Event") == ["insertion", "deletion"]
    window.document.undo()
    assert history_of(window.project) is None
    assert window.panels.current != "events"


def test_a_curators_work_is_not_realigned_away_unasked(window):
    curated = Project(guide_of(ROWS), curation=Curation(masked=frozenset({2})))
    window.open_project(curated)

    def relax(dialog):
        field = next(one for one in dialog.findChildren(object) if getattr(one, "fields", None)).fields["relax"]
        assert field.text() == "0"
        field.setText("10")
        press(dialog, "Run")

    with answering(relax, "Keep the alignment"):
        window.act("history.run")
    settle(window)
    assert history_of(window.project).settings.relax == 0
    assert (window.project.reference, window.project.curation) == (curated.reference, curated.curation)


def test_a_click_on_a_gap_says_why_and_finds_its_event(shown):
    click_cell(shown, 1, 33)
    text = inspector_text(shown)
    assert "A deletion of 3 bases on the branch to ab" in text
    assert "Best rival" in text
    assert "d, an outgroup, has them, so abc had them." in text
    assert shown.panels.widget("events").table.selected == [1]
    assert shown.sheet.graph.showing().title == "Sampled ensemble at abc"
    press(shown.inspector, "Select these sequences")
    assert sorted(shown.scene.selection.nodes) == shown.scene.tree.leaves.tolist()


def test_a_row_of_the_table_and_a_mark_both_select_the_branch_and_columns(shown):
    view = shown.panels.open("events").table.view
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(view.model().index(1, 0)).center())
    assert (shown.scene.selection.nodes, shown.scene.selection.columns) == ((2,), (32, 34))
    shown.sheet.tree.repaint()
    QTest.mouseClick(shown.sheet.tree, LEFT, pos=shown.sheet.tree.branch_line(0).center().toPoint() - QPoint(0, 5))
    assert (shown.scene.selection.nodes, shown.scene.selection.columns) == ((0,), (20, 23))
    assert "An insertion of 4 bases on the branch to a." in inspector_text(shown)


def test_a_branch_lists_its_own_events(shown):
    click_node(shown, 0)
    assert "Insertions\n1; rate" in inspector_text(shown)
    press(shown.inspector, "List them")
    assert table_texts(shown.panels.widget("events").table, "Residues") == ["TTAA"]


def test_residues_are_coloured_by_origin_and_ancestors_by_confidence(shown):
    scene = shown.scene
    press(shown.inspector, "Colour by branch of origin")
    assert scene.scheme is ORIGIN
    classes = ORIGIN.classify(scene, read_block(scene, np.array([0]), np.array([19, 20, 23, 24])))
    assert (classes.tolist(), ORIGIN.legend(scene)) == ([[255, 0, 0, 255]], ["a"])
    click_node(shown, 2)
    shown.act("tree.ancestor")
    shown.use_scheme(CONFIDENCE)
    settle(shown)
    row = int(scene.rows.of_node[2])
    assert CONFIDENCE.classify(scene, read_block(scene, np.array([0, row]), np.array([3]))).tolist() == [[255], [0]]
    click_cell(shown, row, 3)
    settle(shown)
    assert "Origin\nthe root\nHas a residue here\nT" in inspector_text(shown)


def test_the_plots_count_the_events_and_lead_to_them(shown, tmp_path, monkeypatch):
    panel = shown.panels.open("indel_plots")
    settle(shown)
    assert panel.plots["lengths"].heights[INSERT].tolist()[:5] == [0, 0, 0, 1, 0]
    assert panel.plots["residues"].heights[INSERT].tolist() == [50, 0, 0, 50]
    assert panel.plots["places"].describe(10).endswith("1 insertion, 0 deletions")
    view = panel.plots["rates"].view
    QTest.mouseClick(view.viewport(), LEFT, pos=view.mapFromScene(view.getViewBox().mapViewToScene(QPoint(2, 0))))
    assert shown.scene.selection.nodes == (2,)
    choose_files(monkeypatch, tmp_path / "plots.png")
    press(shown, "Save as image")
    assert (tmp_path / "plots.png").read_bytes().startswith(b"\x89PNG")


def test_the_files_are_exported_and_not_replaced_unasked(shown, tmp_path, monkeypatch):
    choose_files(monkeypatch, tmp_path)
    (tmp_path / "events.tsv").write_text("mine")
    with answering("Cancel"):
        shown.act("history.export")
    assert (tmp_path / "events.tsv").read_text() == "mine"
    with answering("Replace"):
        shown.act("history.export")
    settle(shown)
    assert len((tmp_path / "events.tsv").read_text().splitlines()) == 3


def test_an_edit_of_the_reference_hides_the_history(shown):
    shown.use_scheme(ORIGIN)
    shown.panels.open("indel_plots")
    click_cell(shown, 1, 33)
    smaller = guide_of({"a": "ACGT", "b": "AC-T"}, "(a:1,b:1);")
    shown.commit("Prune", with_stale_analyses(replace(shown.project, reference=smaller), "the reference has changed"))
    assert "WHY THIS GAP" not in inspector_text(shown)
    assert "The history is hidden" in text_of(shown.banner)
    assert not len(shown.panels.widget("events").table.items)
    shown.document.undo()
    assert len(shown.panels.widget("events").table.items) == 2
