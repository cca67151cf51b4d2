"""Notes on rows, nodes and regions: writing them, listing them, and their marks."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF
from PySide6.QtGui import QKeySequence, QPainter, QShortcut
from PySide6.QtWidgets import QPlainTextEdit

from phylograft.engine.project.curation import Note
from phylograft.engine.project.deciding import add_note, change_note, note_subject, readable_time
from phylograft.gui.dialogs.messages import Dialog
from phylograft.gui.features.curation.mode import chosen_queries
from phylograft.gui.features.curation.reviewing import author_of
from phylograft.gui.panels.sections import Link, Part, Section, Text
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.scene import RowInfo, Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import text_font, theme
from phylograft.gui.views.drawing import CENTRE, draw_text, fill_rects
from phylograft.gui.views.pane import Hit, Pane
from phylograft.gui.widgets import button, label

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_SIGN = "¶"
_MOST_SHOWN = 8  # in the inspector


def install(window: "Window") -> None:
    sheet, marks = window.sheet, _Marks(window)
    window.add_action(
        "notes.add",
        "Add a note…",
        partial(_add, window),
        menu="Review",
        group="decide",
        shortcut="M",
        tip="On the selected rows, nodes or columns; with nothing selected, on the project.",
        context=("tree", "names", "alignment", "queries", "review"),
    )

    def count() -> int:
        return len(window.project.curation.notes)

    window.panels.add("notes", "Notes", partial(_panel, window), count, count)
    window.inspector.add_section(partial(_section, window), 13)
    sheet.names.badges.append(marks.badge)
    sheet.tracks.overlays.append(marks.draw_regions)
    sheet.tree.overlays.append(marks.draw_nodes)
    for pane in (sheet.names, sheet.tracks, sheet.tree):
        pane.tips.append(marks.describe)
    window.add_legend(
        "Curation", "Note", "A row or node with a note; on the ruler, a line marks noted columns.", _draw_sign
    )


def _ask(window: "Window", title: str, subject: str, text: str = "") -> str | None:
    """An empty answer removes the note."""
    field = QPlainTextEdit(text, tabChangesFocus=True, placeholderText="Ctrl+Return saves")
    dialog = Dialog(
        window, title, label(f"On {subject}, by {author_of(window)}", "muted", wrap=True), field, accept="Save"
    )
    QShortcut(QKeySequence("Ctrl+Return"), dialog).activated.connect(dialog.accept)
    if text:
        dialog.buttons.insertWidget(0, button("Remove the note", partial(dialog.done, 2)))
    field.setFocus()
    outcome = dialog.run()
    return (None, field.toPlainText(), "")[outcome]


def _add(window: "Window") -> None:
    selection = window.scene.selection
    queries = chosen_queries(window.scene, placed=False)
    add = partial(add_note, queries=queries, nodes=selection.nodes, columns=selection.columns, author=author_of(window))
    subject = note_subject(window.project, add(window.project, "?").curation.notes[-1])
    if text := _ask(window, "Add a note", subject):
        window.commit(f"Add a note on {subject}", add(window.project, text))


def _change(window: "Window", index: int) -> None:
    note = window.project.curation.notes[index]
    subject = note_subject(window.project, note)
    if (text := _ask(window, "Change the note", subject, note.text)) is not None:
        title = f"{'Change' if text.strip() else 'Remove'} the note on {subject}"
        window.commit(title, change_note(window.project, index, text, author_of(window)))


def _panel(window: "Window") -> Table:
    def note(index: int) -> Note:
        return window.project.curation.notes[index]

    def show(indices: list[int]) -> None:
        if indices:
            one = note(indices[-1])
            columns = (one.columns[0], one.columns[1]) if one.columns else None
            window.scene.select(Selection(one.nodes, one.queries, columns=columns), reveal=True)

    table = Table(
        [
            Column("On", lambda at: note_subject(window.project, note(at)), width=230),
            Column("By", lambda at: note(at).author),
            Column("When", lambda at: readable_time(note(at).time), width=160),
            Column("Note (double-click to change)", lambda at: note(at).text),
        ]
    )

    def refresh() -> None:
        table.show_items(range(len(window.project.curation.notes)))

    table.picked.connect(show)
    table.activated.connect(partial(_change, window))
    window.scene.project_changed.connect(refresh)
    refresh()
    return table


def _overlaps(scene: Scene, note: Note, span: tuple[int, int] | None) -> bool:
    own = scene.columns.span((note.columns[0], note.columns[1])) if note.columns and span else None
    return bool(own and span and own[0] <= span[1] and span[0] <= own[1])


def _section(window: "Window", scene: Scene) -> Section | None:
    selection, parts = scene.selection, list[Part]()
    queries, nodes, span = set(selection.queries), set(selection.nodes), scene.columns.span(selection.columns)
    for index, note in enumerate(scene.project.curation.notes):
        if note.queries or note.nodes:
            applies = not (queries.isdisjoint(note.queries) and nodes.isdisjoint(note.nodes))
        else:
            applies = _overlaps(scene, note, span) if note.columns else not selection
        if applies and len(parts) < 2 * _MOST_SHOWN:
            signed = f"{note.author}, {readable_time(note.time)}"
            parts += [Text(note.text[:600]), Link(signed, partial(_change, window, index))]
    return Section("Notes", parts) if parts else None


def _draw_sign(painter: QPainter, box: QRectF) -> None:
    draw_text(painter, box, _SIGN, theme().accent, text_font(11, True), CENTRE)


class _Marks:
    def __init__(self, window: "Window") -> None:
        self._scene, self._sheet = window.scene, window.sheet
        self._notes: tuple[Note, ...] = ()
        self._queries, self._nodes = set[int](), set[int]()
        window.scene.project_changed.connect(self._follow)

    def _follow(self) -> None:
        if self._notes is not self._scene.project.curation.notes:
            self._notes = self._scene.project.curation.notes
            self._queries = {query for note in self._notes for query in note.queries}
            self._nodes = {node for note in self._notes for node in note.nodes}

    def badge(self, info: RowInfo) -> tuple[str, str] | None:
        has_note = info.query in self._queries or (info.kind == Kind.LEAF and info.node in self._nodes)
        return (_SIGN, theme().accent) if has_note else None

    def draw_regions(self, painter: QPainter, pane: Pane) -> None:
        x = pane.view.x
        for note in self._notes:
            if note.columns and (span := self._scene.columns.span((note.columns[0], note.columns[1]))):
                fill_rects(painter, theme().accent, x.pixel(span[0]), 0, max(3, (span[1] + 1 - span[0]) * x.size), 3)

    def draw_nodes(self, painter: QPainter, pane: Pane) -> None:
        scene = self._scene
        for node in map(scene.node_index, self._nodes):
            if node is not None and not scene.tree.is_leaf[node]:
                end = self._sheet.tree.branch_line(node).p2()
                _draw_sign(painter, QRectF(end.x() - 13, end.y() - 15, 12, 14))

    def describe(self, hit: Hit) -> str:
        scene, query = self._scene, None
        node = None if hit.node is None else int(scene.tree.ids[hit.node])
        if node is None and hit.row is not None:
            info = scene.row_info(hit.row)
            node, query = info.node if info.kind == Kind.LEAF else None, info.query
        span = None if hit.slot is None else (hit.slot, hit.slot)
        found = [one for one in self._notes if node in one.nodes or query in one.queries or _overlaps(scene, one, span)]
        return "\n".join(f"{_SIGN} {note.text[:300]} ({note.author})" for note in found[:4])
