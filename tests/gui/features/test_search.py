import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from phylograft.engine.core.jobs import finish
from phylograft.engine.project import databases
from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.searching import search_files
from phylograft.gui.scene.selection import Selection
from tests.engine.search.genomes import decayed_gene, hit_table, shared_database, write_fasta
from tests.gui.driving import (
    LEFT,
    NO_KEYS,
    answering,
    choose_files,
    inspector_text,
    press,
    settle,
    table_texts,
    text_of,
)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return shared_database(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="module")
def queries(case, tmp_path_factory):
    rat, marmoset = case.family.sequence("rat"), case.family.sequence("marmoset")
    sequences = {"<b>mixed</b>": rat[:1500] + marmoset[4000:5000], "short": marmoset[9000:9045], "none": b"CA" * 50}
    return write_fasta(tmp_path_factory.mktemp("queries") / "contigs.fa", sequences)


@pytest.fixture(scope="module")
def project(case, queries):
    return finish(search_files(case.blocks, case.tree, [queries], index_path=case.index)).project


@pytest.fixture
def page(window, project):
    window.open_project(project)
    window.act("search.overview")
    settle(window)
    return window.show_page("search")


def start(window, *paths):
    def fill(dialog):
        press(dialog, "Search")
        assert "No file is chosen" in text_of(dialog)
        fields = {line.accessibleName(): line for line in dialog.findChildren(QLineEdit)}
        for name, path in zip(("Database", "Tree", "Queries"), paths):
            fields[name].setText(str(path))
        press(dialog, "Search")

    with answering(fill):
        window.act("search.run")


def middle_of(page, hit):
    hits, boxes = page.map.boxes()
    left, top, width, height = boxes[hits.tolist().index(hit)]
    return QPoint(int(left + width / 2), int(top + height / 2))


def test_a_search_runs_from_its_dialog_and_exports_its_files(window, case, queries, tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "cached_index", lambda *_: case.index)
    start(window, case.blocks, case.tree, queries)
    assert window.page_name == "search" and "Stop" in text_of(window.show_page("search"))
    settle(window)
    page = window.show_page("search")
    assert "3 hits\nfor 2 of 3 queries" in text_of(page) and window.document.is_modified
    assert table_texts(page.list.table, "Branch")[:2] == ["mouse", "node2 (human + macaque)"]
    choose_files(monkeypatch, tmp_path)
    window.act("search.export")
    settle(window)
    assert len(hit_table(tmp_path)) == 3 and (tmp_path / "hits.maf").exists()


def test_hits_are_listed_while_the_search_runs(window, case, queries, monkeypatch, qtbot):
    from threading import Event

    from phylograft.engine.project import searching

    may_end, make = Event(), searching.search_project
    monkeypatch.setattr(databases, "cached_index", lambda *_: case.index)
    monkeypatch.setattr(searching, "search_project", lambda *given: may_end.wait(60) and make(*given))
    start(window, case.blocks, case.tree, queries)
    page = window.show_page("search")
    qtbot.waitUntil(lambda: len(page.list.table.items) == 3, timeout=120_000)
    assert len(page.map.boxes()[0]) == 2 and not window.has_project
    may_end.set()
    settle(window)
    assert window.has_project


def test_a_failed_search_leaves_the_open_project(demo, case, queries, tmp_path, qtbot):
    (tmp_path / "tree.nwk").write_text("(human:1,mouse:1);")
    before = demo.project
    with qtbot.capture_exceptions() as errors:
        start(demo, case.blocks, tmp_path / "tree.nwk", queries)
        settle(demo)
    assert "no leaf for 3 species" in str(errors[0][1])
    assert demo.project is before and demo.page_name == "work"


def test_the_map_shows_a_change_of_ancestry_and_opens_a_hit(window, page):
    image = page.map.grab().toImage()
    shades = [image.pixelColor(middle_of(page, hit) + QPoint(90, 0)).name() for hit in (0, 1)]
    assert shades == ["#0072b2", "#d55e00"]
    at = QPointF(middle_of(page, 1))
    wheel = QWheelEvent(
        at, at, QPoint(), QPoint(0, 360), Qt.MouseButton.NoButton, NO_KEYS, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(page.map, wheel)
    assert 1000 < page.map.view[0] < 1500 and page.map.hit_at(at) == 1
    QTest.mouseDClick(page.map, LEFT, NO_KEYS, at.toPoint())
    assert window.page_name == "work" and window.scene.selection.query == 1
    assert "In the query\n1,50" in inspector_text(window) and "human.chr1:" in inspector_text(window)
    window.scene.select(Selection(queries=(2,)))
    panel = window.panels.widget("hits")
    assert list(panel.list.table.selected) == [2] and panel.map.query == 1


def test_the_histogram_and_the_tree_filter_the_hits(window, page, tmp_path, monkeypatch):
    histogram, tree = page.list.histogram, window.project.reference.tree
    QTest.mouseClick(histogram, LEFT, NO_KEYS, QPoint(int(histogram.x_of(0.01)), 50))
    assert page.list.table.items.tolist() == [0, 1] and window.sheet.tree.mass.sum() == pytest.approx(2, abs=0.01)
    start, end, y, _ = page.sums.places()
    mouse = tree.labels.index("mouse")
    QTest.mouseClick(page.sums, LEFT, NO_KEYS, QPoint(int(start[mouse] + end[mouse]) // 2, int(y[mouse])))
    choose_files(monkeypatch, tmp_path / "hits.tsv")
    window.act("search.table")
    settle(window)
    assert [line["branch"] for line in hit_table(tmp_path)] == ["mouse"]
    press(page, "Show all")
    assert len(page.list.table.items) == 3 and window.sheet.tree.mass is None
    QTest.keyClicks(page.list.choice, "Q")
    assert table_texts(page.list.currentWidget(), "Query") == ["none"]


def test_a_saved_fossil_opens_with_its_readings(window, tmp_path):
    protein, _, family = decayed_gene()
    queries = write_fasta(tmp_path / "p.fa", {"gene": protein})
    run = finish(search_files(*family.write(tmp_path), [queries], index_path=tmp_path / "index"))
    save_project(run.project, tmp_path / "p.phylograft")
    window.open_project(load_project(tmp_path / "p.phylograft"))
    table = window.panels.widget("hits").list.table
    assert window.panels.current == "hits" and int(table_texts(table, "Ancestor's gain")[0]) > 100
    table.view.selectRow(0)
    assert "FOSSIL GENE" in inspector_text(window) and "0 frameshifts" in inspector_text(window)
