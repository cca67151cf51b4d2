import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication, QListWidget

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.reading import read_alignment
from phylograft.engine.project.file import load_project
from phylograft.engine.project.tagging import tag_nodes
from phylograft.gui.dialogs.messages import show_error
from phylograft.gui.panels.table import Table
from phylograft.gui.scene.selection import Selection
from tests.gui import driving
from tests.gui.driving import answering, choose_files, inspector_text, press, settle, table_texts, text_of
from tests.gui.made import JPLACE, READS, ROWS, TREE, fasta, small_family, written


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, driving.LEFT, driving.NO_KEYS))
    settle(window)


def test_files_are_told_by_content_in_any_order(window, tmp_path, monkeypatch):
    choose_files(monkeypatch, *reversed(small_family(tmp_path)))
    press(window, "Open files")
    settle(window)
    assert window.project.reference.alignment.names == tuple(ROWS)
    assert table_texts(window.panels.widget("queries").table, "Query") == list(READS)
    assert window.windowTitle() == "family — Phylograft"


def test_files_may_be_dropped_one_at_a_time(window, tmp_path):
    family, tree, reads = small_family(tmp_path)
    drop(window, family)
    assert "No tree was given" in text_of(window.banner)
    drop(window, reads)
    with answering("Use it for this alignment", "Don’t save"):
        drop(window, tree)
    assert "cd" in window.scene.tree.names
    assert len(window.project.queries) == 2


def test_a_tree_alone_is_shown_and_takes_its_alignment_later(window, tmp_path):
    family, tree, _ = small_family(tmp_path)
    drop(window, tree)
    assert "There is no alignment" in inspector_text(window)
    assert not window.commands["extend.run"].isEnabled()
    drop(window, family)
    assert window.project.reference.alignment.width == len(ROWS["a"])


def test_a_repair_is_announced_and_listed(window, tmp_path):
    drop(window, *written(tmp_path, family=fasta(ROWS), tree="(a:0.1,b:0.1,(c:0.1,d:0.1):0.3);"))
    assert "rooted at its midpoint" in text_of(window.banner)
    press(window.banner, "Show notices")
    settle(window)
    assert "The root decides" in text_of(window.panels.currentWidget())


def test_mismatched_names_are_listed_and_can_be_pruned(window, tmp_path):
    paths = written(tmp_path, family=fasta(ROWS | {"orangutan": ROWS["a"]}), tree=f"({TREE[:-1]}:0.1,orangutang:0.1);")

    def read_and_prune(dialog):
        table = dialog.findChild(Table)
        assert table_texts(table, "Name") == ["orangutang", "orangutan"]
        assert table_texts(table, "Nearest names on the other side")[0].startswith("orangutan")
        press(dialog, "Prune 1 leaf and set 1 row aside")

    with answering("Cancel"):
        drop(window, *paths)
    assert not window.has_project
    with answering(read_and_prune):
        drop(window, *paths)
    assert window.project.reference.set_aside.names == ("orangutan",)


def test_one_of_several_trees_is_picked(window, tmp_path):
    def pick_second(dialog):
        dialog.findChild(QListWidget).setCurrentRow(1)
        press(dialog, "Open")

    with answering(pick_second):
        drop(window, *written(tmp_path, family=fasta(ROWS), trees=f"{TREE}\n((a:1,c:1)ac:1,(b:1,d:1):1);"))
    assert "ac" in window.scene.tree.names


def test_another_programs_placements_can_be_looked_at(window, tmp_path):
    drop(window, *written(tmp_path, placed=JPLACE))
    table = window.panels.widget("queries").table
    table.view.selectRow(0)
    assert [table_texts(table, title) for title in ("Branch", "Weight", "Identity")] == [["c"], ["0.75"], [""]]
    assert "0.81 bits" in inspector_text(window)


def test_a_bad_file_is_named_and_the_project_stays(demo, tmp_path, qtbot):
    project = demo.project
    with qtbot.captureExceptions() as errors:
        demo.open_paths(written(tmp_path, broken="((a,b),c"))
        settle(demo)
    with answering("OK") as seen:
        show_error(demo, errors[0][1])
    assert "A problem with broken" in seen[0]
    assert demo.project is project


def test_an_unexpected_fault_is_owned_up_to(demo):
    with answering("OK") as seen:
        show_error(demo, KeyError("<b>x"))
    assert "a fault in Phylograft" in seen[0] and "<b>x" in seen[0]


def test_saving_closing_and_coming_back_by_the_recent_list(extended, tmp_path, monkeypatch):
    extended.commit("Tag", tag_nodes(extended.project, [0], "mine"))
    with answering("Cancel"):
        assert not extended.close()
    choose_files(monkeypatch, tmp_path / "my work")
    with answering("Save"):
        extended.act("file.close")
    assert extended.page_name == "start"
    assert len(load_project(tmp_path / "my work.phylograft").outcomes) == 300
    press(extended, "my work")
    settle(extended)
    assert "mine" in [tag.name for tag in extended.project.reference.tags]
    assert not extended.document.is_modified
    extended.registry.menu("File").aboutToShow.emit()
    recent = [each.text() for each in extended.registry.menu("File/Open recent").actions() if each.isVisible()]
    assert recent == [f"my work  —  {tmp_path}"]


def test_a_failed_save_leaves_the_work_unsaved(demo, tmp_path, monkeypatch):
    demo.commit("Tag", tag_nodes(demo.project, [0], "mine"))
    choose_files(monkeypatch, tmp_path / "nowhere" / "work.phylograft")
    with pytest.raises(PhylograftError, match="folder does not exist"):
        demo.save()
    assert demo.document.is_modified


def test_every_result_is_exported(extended, tmp_path, monkeypatch):
    choose_files(monkeypatch, folder := tmp_path / "out")
    extended.act("export.all")
    settle(extended)
    for name, file in (("jplace", "placements.jplace"), ("tree", "tree.nhx"), ("table", "placements.tsv")):
        choose_files(monkeypatch, tmp_path / file)
        extended.act(f"export.{name}")
        settle(extended)
        assert (tmp_path / file).read_bytes() == (folder / file).read_bytes()
    choose_files(monkeypatch, tmp_path / "rows.sto")
    extended.act("export.as.stockholm")
    settle(extended)
    assert read_alignment(tmp_path / "rows.sto").names == read_alignment(folder / "alignment.fasta").names


def test_an_export_never_replaces_an_input(window, tmp_path, monkeypatch, qtbot):
    drop(window, *written(tmp_path, family=fasta(ROWS), **{"tree.nhx": TREE}))
    choose_files(monkeypatch, tmp_path / "tree.nhx")
    with qtbot.captureExceptions() as errors:
        window.act("export.tagged")
    assert "This input would be replaced" in str(errors[0][1])
    assert (tmp_path / "tree.nhx").read_text() == TREE


def test_copy_and_paste(window, tmp_path):
    drop(window, *small_family(tmp_path)[:2])
    window.scene.select(Selection((1,), columns=(2, 29)))
    window.act("edit.copy")
    assert QApplication.clipboard().text() == f">b\n{ROWS['b'][2:30]}\n"
    window.act("edit.paste")
    settle(window)
    assert [query.letters.decode() for query in window.project.queries.values()] == [ROWS["b"][2:30].replace("-", "")]
