import random
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from PySide6.QtCore import QCoreApplication, QPoint, QPointF, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from phylograft.engine.core.errors import PhylograftError
from phylograft.gui.menus.helping import show_help
from phylograft.gui.preferences import open_preferences
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import theme
from phylograft.gui.widgets import plain_tip
from phylograft.gui.window import Window
from tests.gui.driving import LEFT, choose_files, inspector_text, press, settle, text_of
from tests.gui.made import JPLACE, READS, ROWS, TREE, fasta, written
from tests.gui.screenshots import tour

MARKUP = "<b>x&amp;"
ODD_INPUTS = {
    "one row": {"family": ">a\nA\n"},
    "a tree alone": {"tree": TREE},
    "another program's placements": {"placed": JPLACE},
    "protein": {"family": ">a\nMKVLE--WQ*\n>b\nMXXLEFFWQ-\n>c\n----------\n", "reads": ">q\nMKVLEFFWQ\n>empty\n\n"},
}


def test_starts_on_a_page_that_leads_to_the_demo(window):
    assert "Drop your files here" in text_of(window)
    press(window, "Try the demo")
    settle(window)
    assert window.page_name == "work"
    assert len(window.project.queries) > 200
    assert "Run has yet to align and place" in inspector_text(window)


def test_starts_without_the_slow_libraries():
    code = (
        "import sys; from phylograft.gui.application import Window, application; application(); Window();"
        "print(*sorted({'numba', 'scipy', 'pyqtgraph', 'ete3', 'Bio', 'dask'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_the_tour_can_be_taken_and_has_all_its_pictures(window):
    docs = Path(__file__).parents[2] / "docs"
    taken = [f"images/{name}.png" for name, _ in tour(window) if settle(window) is None]
    assert taken == re.findall(r"images/[\w-]+\.png", (docs / "tour.md").read_text(encoding="utf-8"))
    assert all((docs / name).is_file() for name in taken)


def test_no_key_does_two_things(window):
    keys = Counter(key.toString() for action in window.commands.values() for key in action.shortcuts())
    assert [key for key, count in keys.items() if count > 1] == []


def test_all_fits_a_small_screen(extended):
    settle(extended)
    assert extended.minimumSizeHint().width() <= 1024 and extended.minimumSizeHint().height() <= 600
    assert extended.toolbar.finder.isVisible()


def test_help_has_every_shortcut_and_draws_every_mark(window):
    dialog = show_help(window, "Legend")
    assert not dialog.tabs.currentWidget().widget().grab().isNull()
    assert all(line.meaning in text_of(dialog) for line in window.legend)
    dialog.tabs.setCurrentIndex(1)
    shown = text_of(dialog).splitlines()
    assert all(each.title.rstrip("…") in shown for each in window.registry.declared.values() if each.shortcut)


def test_theme_scheme_and_layout_are_remembered(demo):
    for name in ("theme.dark", "colours.Colour-blind safe", "view.graph"):
        demo.act(name)
    assert demo.close()
    again = Window(open_preferences())
    assert (theme().name, again.scene.scheme.name, again.sheet.show_graph) == ("dark", "Colour-blind safe", False)
    again.shut_down()


def test_users_text_stays_text(window, tmp_path):
    rows = {MARKUP if name == "a" else name: row for name, row in ROWS.items()}
    window.open_paths(written(tmp_path, family=fasta(rows), reads=fasta({f"{MARKUP}2": READS["near_a"]})))
    settle(window)
    for selection in (
        Selection(queries=(0,)),
        Selection((int(window.scene.tree.ids[window.scene.reference.node_of_row[0]]),)),
    ):
        window.scene.select(selection)
        assert MARKUP in inspector_text(window)
        marked = [each for each in window.findChildren(QLabel) if MARKUP in each.text()]
        assert marked and all(each.textFormat() == Qt.TextFormat.PlainText for each in marked)
    assert "&lt;b&gt;x&amp;amp;" in plain_tip(MARKUP)


def wander(window, steps, seed):
    """Clicks, keys and menu items at random, with every dialog cancelled. Returns how many actions it took."""
    rng, taken = random.Random(seed), 0
    cancel = QTimer(interval=1)
    cancel.timeout.connect(lambda: (found := QApplication.activeModalWidget()) and found.reject())
    cancel.start()
    keys = [Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_End, Qt.Key.Key_Return]
    held = [Qt.KeyboardModifier.NoModifier] * 3 + [
        Qt.KeyboardModifier.ShiftModifier,
        Qt.KeyboardModifier.ControlModifier,
    ]
    for _ in range(steps):
        pane, way = rng.choice(window.sheet.panes), rng.random()
        point = QPoint(rng.randrange(pane.width()), rng.randrange(pane.height())) * rng.choice([1, 1, 0.2]) + QPoint(
            1, 1
        )
        if way < 0.4:
            window.sheet.hovered.emit(hit := pane.hit(QPointF(point)))
            for tip in (pane.describe, *pane.tips):
                tip(hit)
            rng.choice([QTest.mouseClick, QTest.mouseClick, QTest.mouseDClick])(pane, LEFT, rng.choice(held), point)
        elif way < 0.55:
            QTest.keyClick(window.sheet, rng.choice(keys), rng.choice(held))
        elif way < 0.65:
            window.panels.setCurrentIndex(
                rng.choice([at for at in range(window.panels.count()) if window.panels.isTabVisible(at)])
            )
            window.panels.widget("queries").table.view.selectRow(rng.randrange(3))
        else:
            window.refresh()
            usable = [name for name, action in window.commands.items() if action.isEnabled()]
            window.act(rng.choice([name for name in usable if name.split(".")[0] in TOPICS]))
            taken += 1
        window.inspector.rebuild()
        QCoreApplication.processEvents()
    settle(window)
    cancel.stop()
    return taken


TOPICS = {"view", "tree", "colours", "tags", "edit"}


@pytest.mark.parametrize("kind", ["demo", *ODD_INPUTS])
def test_no_click_or_key_leads_to_a_fault(window, kind, demo_run, tmp_path, monkeypatch, qtbot):
    choose_files(monkeypatch)
    if kind == "demo":
        window.open_project(demo_run)
    else:
        window.open_paths(written(tmp_path, **ODD_INPUTS[kind]))
    settle(window)
    with qtbot.captureExceptions() as errors:
        assert wander(window, 50, seed=1) > 5
    for _, error, _ in errors:
        if not isinstance(error, PhylograftError):
            raise error
