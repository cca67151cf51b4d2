"""Runs that stand still halfway, so that the window can be looked at in the middle of one."""

from dataclasses import replace
from threading import Event

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import ExtensionBatch
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.extending import extension_job
from phylograft.engine.project.tagging import tag_nodes
from phylograft.gui.dialogs.settings import SettingsForm
from phylograft.gui.menus import extending
from phylograft.gui.scene.rows import Kind
from tests.gui.driving import (
    LEFT,
    answering,
    click_node,
    inspector_text,
    press,
    settle,
    table_texts,
    type_key,
    wait_until,
)
from tests.gui.made import small_family


@pytest.fixture
def gate(monkeypatch):
    """The run waits after its first batch until this is set; if `fault` is given, it then raises that."""
    opened = Event()
    opened.fault = None

    def halting(project, settings, stop):
        for update in extension_job(project, replace(settings, threads=1), stop):
            yield update
            while isinstance(update.batch, ExtensionBatch) and not (opened.wait(0.005) or stop.is_set()):
                pass
            if opened.fault:
                raise opened.fault

    monkeypatch.setattr(extending, "extension_job", halting)
    yield opened
    opened.set()


def start(window):
    QTest.mouseClick(window.toolbar.widgetForAction(window.commands["extend.run"]), LEFT)
    wait_until(lambda: window.panels.widget("queries").histogram.counts.sum())


def test_everything_fills_while_the_job_runs_and_the_window_stays_usable(demo, gate):
    start(demo)
    scene, placed = demo.scene, len(demo.scene.placed)
    assert 0 < placed < 300 and demo.jobs.is_busy
    assert scene.mass.sum() == pytest.approx(placed, rel=0.01)
    assert scene.contigs and (scene.rows.kind == Kind.GROUP).any()
    assert table_texts(demo.panels.widget("queries").table, "Result")[0] != "not run"
    assert not demo.commands["edit.undo"].isEnabled()
    demo.commit("Tag", tag_nodes(demo.project, [0], "meanwhile"))
    gate.set()
    settle(demo)
    assert len(demo.project.outcomes) == 300
    assert "meanwhile" in [tag.name for tag in demo.project.reference.tags]


def test_stop_keeps_what_is_finished_and_undo_takes_it_back(demo, gate):
    queries = [replace(demo.project.queries[at % 300], id=at, name=f"r{at}") for at in range(900)]
    many = {each.id: replace(each, letters=each.letters[each.id // 300 :], qualities=b"") for each in queries}
    demo.open_project(replace(demo.project, queries=many))
    start(demo)
    press(demo.statusBar(), "Stop")
    settle(demo)
    done = len(demo.project.outcomes)
    assert 0 < done < 900
    assert f"Run has yet to align and place {900 - done} queries" in inspector_text(demo)
    type_key(demo, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert not demo.project.outcomes and not len(demo.scene.placed)
    demo.act("edit.redo")
    assert len(demo.project.outcomes) == done


def test_a_run_that_fails_leaves_the_project_as_it_was(demo, gate, qtbot):
    before = demo.project
    start(demo)
    gate.fault = PhylograftError("Something gave way.")
    with qtbot.captureExceptions() as errors:
        gate.set()
        settle(demo)
    assert [error for _, error, _ in errors] == [gate.fault]
    assert demo.project is before and not len(demo.scene.placed)
    assert table_texts(demo.panels.open("jobs"), "State") == ["failed"]


def test_closing_during_a_run_asks_and_then_stops_it(demo, gate):
    start(demo)
    run = demo.jobs.running[0]
    with answering("Quit"):
        assert demo.close()
    assert run.stop.is_set() and not demo.jobs.running


def named(name):
    def answer(dialog):
        dialog.findChild(QComboBox).setEditText(name)
        press(dialog, "Tag")

    return answer


def test_tags_given_by_key_guide_a_run(window, tmp_path):
    window.open_paths(small_family(tmp_path))
    settle(window)
    click_node(window, window.scene.tree.names.index("b"))
    with answering(named("here")):
        type_key(window, Qt.Key.Key_T)
    table = window.panels.widget("queries").table
    table.view.selectRow(1)
    with answering(named("here"), "Run guided"):
        window.act("tags.add")
        window.act("extend.run")
    settle(window)
    assert table_texts(table, "Branch")[1] == "b"
    window.act("tags.remove")
    window.extend()
    settle(window)
    assert table_texts(table, "Branch")[1] == "c"


def test_the_form_names_a_bad_value_and_the_job_gives_its_command_line(window, tmp_path):
    def fill(dialog):
        form = dialog.findChild(SettingsForm)
        assert form.value() == ExtendSettings()
        form.fields["threads"].setText("-1")
        press(dialog, "Run")
        assert "“Threads” cannot be -1" in dialog.complaint.text()
        form.fields["threads"].setText("1")
        form.fields["model"].setCurrentText("hky")
        press(dialog, "Run")

    window.open_paths(small_family(tmp_path))
    settle(window)
    with answering(fill):
        window.act("extend.settings")
    settle(window)
    assert window.project.extension.model.startswith("HKY")
    assert "--model hky --threads 1" in window.panels.open("jobs").command()
