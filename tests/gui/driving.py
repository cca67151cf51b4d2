"""Works the window as a user does: by clicks and keys."""

import time
from contextlib import contextmanager

from PySide6.QtCore import QCoreApplication, QEvent, QPointF, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QPlainTextEdit, QWidget

from phylograft.gui import rendering
from phylograft.gui.dialogs import files

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def wait_until(condition, seconds=300):
    """The limit is generous, as a first run compiles."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the window did not get there"
        QCoreApplication.processEvents()
        time.sleep(0.005)


def settle(window):
    """Waits for jobs, for background work and for the inspector."""
    QCoreApplication.processEvents()
    wait_until(lambda: not window.jobs.running)
    rendering.settle(window)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@contextmanager
def answering(*answers):
    """Each answer deals with one modal dialog: the text of a button to press, or a function that gets the dialog.

    Gives a list, which fills with the text of each dialog.
    """
    waiting, seen, errors, open_now = list(answers), [], [], []

    def answer():
        dialog = QApplication.activeModalWidget()
        if dialog is None or dialog in open_now:
            return
        open_now.append(dialog)
        try:
            seen.append(text_of(dialog))
            assert waiting, f"an unexpected dialog: {seen[-1]}"
            reply = waiting.pop(0)
            reply(dialog) if callable(reply) else press(dialog, reply)
            assert not dialog.isVisible(), f"the dialog stayed open: {text_of(dialog)}"
        except BaseException as error:
            errors.append(error)
            dialog.reject()
        open_now.remove(dialog)

    timer = QTimer(interval=5)
    timer.timeout.connect(answer)
    timer.start()
    try:
        yield seen
    finally:
        timer.stop()
    if errors:
        raise errors[0]
    assert not waiting, "a dialog did not come"


def press(parent, text):
    """Clicks the button, or the inspector's link or bar, whose text begins so."""
    QCoreApplication.processEvents()
    for each in parent.findChildren(QWidget):
        is_clickable = isinstance(each, QAbstractButton) or hasattr(each, "part")
        if is_clickable and each.isVisible() and each.text().startswith(text):
            return QTest.mouseClick(each, LEFT)
    raise AssertionError(f"nothing to press called {text!r} in: {text_of(parent)}")


def text_of(parent):
    texts = []
    for each in parent.findChildren(QWidget):
        if each.isVisibleTo(parent) and (isinstance(each, QLabel | QAbstractButton) or hasattr(each, "part")):
            texts.append(each.text())
        elif isinstance(each, QPlainTextEdit):
            texts.append(each.toPlainText())
    return "\n".join(texts).replace("\u200b", "")


def inspector_text(window):
    settle(window)
    return text_of(window.inspector.widget())


def choose_files(monkeypatch, *paths):
    """What every file dialog will answer."""
    monkeypatch.setattr(files, "choose", lambda dialog: list(paths))


def cell_point(window, row, slot):
    view = window.sheet.view
    view.x.show(slot, slot + 1)
    view.y.show(row, row + 1)
    view.settle()
    return window.sheet.alignment.cell_rect(row, slot).center().toPoint()


def click_cell(window, row, slot, keys=NO_KEYS):
    QTest.mouseClick(window.sheet.alignment, LEFT, keys, cell_point(window, row, slot))


def node_point(window, node):
    tree, view = window.sheet.tree, window.sheet.view
    view.y.show(window.scene.rows.y[node] - 1, window.scene.rows.y[node] + 1)
    view.settle()
    return QPointF(tree.node_x(node), tree.node_y(node)).toPoint()


def click_node(window, node, keys=NO_KEYS):
    QTest.mouseClick(window.sheet.tree, LEFT, keys, node_point(window, node))


def type_key(window, key, keys=NO_KEYS):
    """To whatever has the focus, by way of the shortcuts."""
    window.activateWindow()
    QCoreApplication.processEvents()
    QTest.keyClick(window.focusWidget() or window, key, keys)


def table_texts(table, title):
    """One column, from top to bottom."""
    column = next(each for each in table.model.columns if each.title == title)
    return [column.text(item) for item in table.items.tolist()]
