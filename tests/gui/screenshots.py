"""Takes the tour of docs/tour.md, and its pictures: `make screenshots`."""

import os
import sys
from contextlib import chdir
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PySide6.QtCore import QCoreApplication, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QDialog

from phylograft.engine.batch.job import run_batch
from phylograft.engine.core.jobs import finish
from phylograft.gui.menus.helping import show_help
from phylograft.gui.rendering import unseen_window
from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.survey import DELETED
from tests.engine.batch.families import write_families, write_manifest
from tests.gui.driving import LEFT, NO_KEYS, answering, click_cell, click_node, press, settle

SIZE = (1440, 900)


def tour(window):
    """Does what the tour tells its reader to do. Yields the name of each picture, and the widget to take."""
    scene, sheet, view = window.scene, window.sheet, window.sheet.view
    yield "tour-start", window

    press(window, "Try the demo")
    settle(window)
    rows, slots = np.array(view.y.visible), np.array(view.x.visible)
    row, slot = np.argwhere(read_block(scene, rows, slots).cells == DELETED)[0]
    click_cell(window, rows[row], slots[slot])
    yield "tour-gaps", window

    click_node(window, scene.tree.names.index("Brown_bat"))
    pictures = []

    def name_the_tag(dialog):
        dialog.findChild(QComboBox).setEditText("bat")
        pictures.append(dialog.grab())
        press(dialog, "Tag")

    with answering(name_the_tag):
        window.act("tags.add")
    yield "tour-tag", pictures[0]
    window.act("edit.undo")

    QTest.keyClick(sheet, Qt.Key.Key_Escape)
    window.act("extend.run")
    settle(window)
    window.banner.clear()
    window.act("view.all")
    yield "tour-results", window

    window.act("view.letters")
    table = window.panels.open("queries").table
    entropy = [column.title for column in table.model.columns].index("Entropy")
    table.view.horizontalHeader().setSortIndicator(entropy, Qt.SortOrder.DescendingOrder)
    QTest.mouseClick(table.view.viewport(), LEFT, NO_KEYS, QPoint(30, round(2.5 * table.ROW_HEIGHT)))
    yield "window", window

    window.act("theme.dark")
    window.act("view.differences")
    scene.select(Selection(contig=max(scene.contigs, key=lambda contig: len(contig.queries)).name), True)
    group = int(np.flatnonzero((scene.selected > 0) & (scene.rows.kind == Kind.GROUP))[0])
    QTest.keyClick(sheet, Qt.Key.Key_Return)
    window.panels.open("contigs")
    window.act("view.compare")
    view.set_zoom(0.3, 0.5)
    view.x.start, view.y.start = 0, group - 4
    view.settle()
    yield "tour-reads", window

    window.act("theme.light")
    yield "tour-legend", show_help(window, "Legend")


def batch(window):
    """The picture of docs/batch.md."""
    with TemporaryDirectory() as name, chdir(name):
        rows = write_families(Path(name), 12, leaves=12, length=300, reads=30, read_length=150)
        rows[7][3] = ""
        finish(run_batch(write_manifest(Path(name), rows), "results"))
        for dialog in window.findChildren(QDialog):
            dialog.close()
        window.resize(1280, 560)
        window.open_paths(["results"])
        yield "batch", window


def main(folder):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    folder.mkdir(parents=True, exist_ok=True)
    with unseen_window() as window:
        window.resize(*SIZE)
        window.workspace.reset_layout()
        window.show()
        for name, subject in chain(tour(window), batch(window)):
            settle(window)
            window.status.clearMessage()
            QCoreApplication.processEvents()
            picture = subject.grab() if hasattr(subject, "grab") else subject
            picture.save(str(folder / f"{name}.png"), quality=0)
            print(folder / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
