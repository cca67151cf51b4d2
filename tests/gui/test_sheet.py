import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from phylograft.engine.project.rows import extended_alignment
from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.schemes import MATCH, shades_of
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.survey import FIRST_LETTER
from tests.gui.driving import (
    LEFT,
    NO_KEYS,
    click_cell,
    click_node,
    inspector_text,
    node_point,
    press,
    settle,
    table_texts,
    type_key,
)
from tests.gui.made import ROWS, TREE, fasta, small_family, written


@pytest.fixture
def small(window, tmp_path):
    window.open_paths(small_family(tmp_path))
    settle(window)
    return window


def names(window):
    return window.scene.row_names(np.arange(len(window.scene.rows)))


def whole(scene):
    return read_block(scene, np.arange(len(scene.rows)), np.arange(len(scene.columns)))


def test_the_rows_on_show_are_those_of_the_exported_alignment(extended):
    scene = extended.scene
    scene.folding.all_groups, scene.folding.new_columns = True, False
    scene.lay_out()
    cells, exported = whole(scene).cells, extended_alignment(extended.project)
    shown = dict(zip(names(extended), np.where(cells < FIRST_LETTER, ord("-"), cells).astype(np.uint8)))
    for row in np.flatnonzero(scene.rows.kind == Kind.QUERY).tolist():
        info = scene.row_info(row)
        assert scene.placement_of(info.query).row.node == info.node
    for row, name in enumerate(exported.names):
        runs = [one.row.runs for one in extended.project.placements() if scene.project.queries[one.query].name == name]
        if not runs or sum(run[2] for run in runs[0]) == len(exported.ungapped(row)):  # flanks have no column on show
            assert shown[name].tobytes().replace(b"-", b"") == exported.ungapped(row)
    own = scene.columns.slot_of_reference
    for row, name in enumerate(scene.reference.alignment.names):
        assert shown[name][own].tobytes() == scene.reference.alignment.row(row)


@pytest.mark.parametrize("look", ["light", "dark"])
def test_the_three_gaps_differ_in_words_and_in_greyscale(small, look):
    small.set_theme(look)
    places = {"Deleted": (1, 5), "Inserted elsewhere": (0, 10), "Not sequenced": (3, 30)}
    picture = small.sheet.alignment.grab().toImage().convertToFormat(QImage.Format.Format_Grayscale8)
    cells = [picture.copy(small.sheet.alignment.cell_rect(*place).toRect()) for place in places.values()]
    assert cells[0] != cells[1] != cells[2] != cells[0]
    for words, place in places.items():
        click_cell(small, *place)
        assert words.casefold() in inspector_text(small).casefold()


def test_clades_collapse_and_ancestors_become_rows(small):
    clade = small.scene.tree.names.index("ab")
    QTest.mouseDClick(small.sheet.tree, LEFT, NO_KEYS, node_point(small, clade))
    assert names(small) == ["ab (2 rows)", "c", "d"]
    click_node(small, clade)
    type_key(small, Qt.Key.Key_C)
    type_key(small, Qt.Key.Key_A, Qt.KeyboardModifier.ShiftModifier)
    settle(small)
    assert names(small) == ["a", "ab", "b", small.scene.tree.names[-1], "c", "cd", "d"]
    assert whole(small.scene).cells[1, :9].tobytes() == b"ATGGCGTAC"


def test_leaves_stay_level_with_their_rows_at_every_zoom(extended):
    sheet, rows = extended.sheet, extended.scene.rows
    for zoom in (2, 1, 0.4, 0):
        sheet.view.set_zoom(zoom, zoom)
        sheet.view.scroll(50, 70)
        for row in np.flatnonzero(rows.kind == Kind.LEAF):
            assert sheet.tree.node_y(rows.node[row]) == pytest.approx(sheet.alignment.cell_rect(row, 0).center().y())
    assert len(sheet.view.x.visible) == len(extended.scene.columns) and len(sheet.view.y.visible) == len(rows)


def test_differences_from_a_row(small):
    click_node(small, 0)
    small.act("view.compare")
    cells = whole(small.scene)
    differs = (shades_of(small.scene, cells) != MATCH) & (cells.cells >= FIRST_LETTER)
    assert np.flatnonzero(differs[2]).tolist() == [
        at for at, pair in enumerate(zip(*ROWS.values())) if pair[0] != pair[2]
    ]
    assert not differs[:2].any()


def test_one_selection_is_shared_by_table_tree_inspector_and_graph(extended):
    scene, table = extended.scene, extended.panels.widget("queries").table
    header = table.view.horizontalHeader()
    entropy = [column.title for column in table.model.columns].index("Entropy")
    header.setSortIndicator(entropy, Qt.SortOrder.DescendingOrder)
    QTest.mouseClick(table.view.viewport(), LEFT, NO_KEYS, QPoint(20, 8))
    placement = scene.placement_of(scene.selection.query)
    assert placement.entropy == max(each.entropy for each in extended.project.placements())
    assert scene.rows_of(scene.selection)[0] in extended.sheet.view.y.visible
    assert scene.branch_name(placement.candidates[1].node) in inspector_text(extended)
    assert extended.sheet.graph.showing().title == f"Graph of {scene.branch_name(placement.row.node)}"

    other = int(np.flatnonzero(scene.rows.kind == Kind.QUERY)[0])
    click_cell(extended, other, 0)
    assert list(table.selected) == [scene.row_info(other).query]


def test_the_table_filters_by_text_by_result_and_by_the_histogram(extended):
    panel, outcomes = extended.panels.widget("queries"), extended.project.outcomes
    panel.text.setText("hamster")
    panel.refresh()
    assert set(table_texts(panel.table, "Tag")) == {"vole"}
    inspector_text(extended)
    press(extended.inspector, "Rejected")
    assert set(table_texts(panel.table, "Result")) == {"rejected"}
    panel.show_only("Placed")
    QTest.mouseClick(panel.histogram, LEFT, NO_KEYS, QPoint(round(panel.histogram.x_of(0.01)) + 1, 50))
    high = panel.histogram.chosen[1]
    expected = [each.query for each in extended.project.placements() if each.entropy < high]
    assert panel.table.items.tolist() == expected and len(expected) < len(outcomes)


def test_the_graph_explains_its_vertices_and_arcs(extended):
    graph = extended.sheet.graph
    extended.sheet.view.set_zoom(0, 1)
    settle(extended)
    arc = graph.drawing.arcs[-1]
    assert graph.describe(graph.hit(QPointF((arc.left + arc.right) / 2, arc.bottom))).startswith("Skip edge, weight")
    extended.sheet.view.set_zoom(1, 1)
    settle(extended)
    assert graph.describe(graph.hit(QPointF(5, 14))).startswith("Vertex at column 1\nState: ")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("NEAR c", [Selection(queries=(1,))]),
        ("12", [Selection(columns=(11, 11))]),
        ("tggacc", [Selection((1,), columns=(1, 9))]),  # across a gap
        ("GGTCCA", [Selection((1,), columns=(1, 9))]),  # on the other strand
        ("CAGTTCRGGC", [Selection((3,), columns=(19, 28))]),
        ("(*", []),
    ],
)
def test_finding(small, text, expected):
    type_key(small, Qt.Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(small.focusWidget(), text)
    type_key(small, Qt.Key.Key_Return)
    settle(small)
    assert [each.selection for each in small.toolbar.finder.found] == expected
    assert small.scene.selection == (expected[0] if expected else Selection())
    assert small.toolbar.finder.count.text() == ("1 of 1" if expected else "none")


def test_a_ragged_start_is_passed_over(window, tmp_path):
    rows = {name: ("ACGT" * 50 if name == "a" else "-" * 200) + row * 4 for name, row in ROWS.items()}
    window.open_paths(written(tmp_path, family=fasta(rows), tree=TREE))
    settle(window)
    assert window.sheet.view.x.visible.start == 196
