"""Undo and redo, the clipboard, and finding."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QApplication

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.reading import read_text
from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.survey import FIRST_LETTER

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MOST_COPIED = 20_000_000  # cells


def install(window: "Window") -> None:
    add, scene, finder = partial(window.add_action, menu="Edit"), window.scene, window.toolbar.finder
    undo = add(
        "edit.undo",
        "Undo",
        lambda: _step(window, -1),
        shortcut="Ctrl+Z",
        icon="undo",
        enabled=lambda: window.document.can_undo,
        edits=True,
    )
    redo = add(
        "edit.redo",
        "Redo",
        lambda: _step(window, 1),
        shortcut=("Ctrl+Shift+Z", "Ctrl+Y"),
        icon="redo",
        enabled=lambda: window.document.can_redo,
        edits=True,
    )

    def name_steps() -> None:
        document = window.document
        for action, verb, at in ((undo, "Undo", document.position), (redo, "Redo", document.position + 1)):
            title = f": {document.steps[at].title}" if 0 < at < len(document.steps) else ""
            window.registry.retitle(action, verb + title)

    scene.project_changed.connect(name_steps)
    add(
        "edit.copy",
        "Copy as FASTA",
        lambda: _copy(window),
        group="clipboard",
        shortcut="Ctrl+C",
        enabled=lambda: scene.selection.has_rows or scene.selection.columns,
        context=("names", "alignment", "queries"),
    )
    add(
        "edit.paste",
        "Paste sequences as queries",
        lambda: _paste(window),
        group="clipboard",
        shortcut="Ctrl+V",
        enabled=lambda: scene.reference.alignment.width,
        edits=True,
    )
    add(
        "edit.all",
        "Select all rows",
        lambda: scene.select(scene.selection_of(range(len(scene.rows)))),
        group="clipboard",
        shortcut="Ctrl+A",
    )
    add("edit.find", "Find a name, motif or column", finder.begin, group="find", shortcut="Ctrl+F")
    add("edit.next", "Find next", lambda: finder.step(1), group="find", shortcut=("F3", "Ctrl+G"))
    add("edit.previous", "Find previous", lambda: finder.step(-1), group="find", shortcut=("Shift+F3", "Ctrl+Shift+G"))


def _step(window: "Window", way: int) -> None:
    document = window.document
    title = document.steps[document.position + (way > 0)].title
    (document.redo if way > 0 else document.undo)()
    window.say(f"{'Redone' if way > 0 else 'Undone'}: {title}")


def selection_as_fasta(scene: Scene) -> str:
    """The selected rows within the selected columns. Queries that have no row on show come as they were given."""
    selection, rows = scene.selection, scene.rows_of(scene.selection)
    if not selection.has_rows:
        rows = np.arange(len(scene.rows))
    elif not len(rows) and selection.nodes:
        rows = np.flatnonzero(scene.selected)
    first, last = scene.columns.span(selection.columns) or (0, len(scene.columns) - 1)
    if len(rows) * (last - first + 1) > _MOST_COPIED:
        raise PhylograftError("That is too much for the clipboard.", remedy="Select less, or use File ▸ Export.")
    cells = read_block(scene, rows, np.arange(first, last + 1)).cells
    cells[cells < FIRST_LETTER] = ord("-")
    records = [(scene.row_name(row), line.tobytes()) for row, line in zip(rows.tolist(), cells)]
    entries = scene.placed.entries_of(selection.queries)
    for query, entry in zip(map(scene.project.queries.__getitem__, selection.queries), entries.tolist()):
        if entry < 0 or scene.rows.of_entry[entry] < 0:
            records.append((query.name, query.letters))
    return "".join(f">{name}\n{letters.decode('latin-1')}\n" for name, letters in records)


def _copy(window: "Window") -> None:
    text = selection_as_fasta(window.scene)
    QApplication.clipboard().setText(text)
    lines = text.count("\n")
    window.say(f"Copied {counted(lines // 2, 'row')}")


def _paste(window: "Window") -> None:
    text = QApplication.clipboard().text()
    if not text.strip():
        raise PhylograftError("The clipboard holds no text.", remedy="Copy a sequence, or some in FASTA, first.")
    window.filing.add([read_text(text)])
