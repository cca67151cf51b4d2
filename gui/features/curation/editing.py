"""Actions that edit rows and columns: gaps, realigning, masks, names, removing and pasting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.project.edits import gaps, rows, trees
from phylograft.engine.project.edits.realigning import place_waiting_job, waiting_queries
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.messages import ask_text
from phylograft.gui.features.curation import moving
from phylograft.gui.features.curation.dragging import Dragging, block_of, follow_block, where
from phylograft.gui.features.curation.mode import (
    EditMode,
    chosen_queries,
    has_placed_query,
    project_command,
    rows_in_words,
)
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_ON_ROWS = ("names", "alignment", "queries", "review")


def install(window: "Window", mode: EditMode) -> None:
    scene, editing = window.scene, _Editing(window, mode)
    window.sheet.tools.append(Dragging(window, mode))
    moving.install(window, mode)

    def has_block() -> bool:
        return mode.is_on and bool(scene.selection.columns) and scene.selection.has_rows

    gap = partial(window.add_action, menu="Edit/Gaps", group="edit", edits=True, enabled=has_block)
    gap("gaps.insert", "Insert gaps", editing.insert, shortcut="Space", context=("alignment",))
    gap("gaps.remove", "Remove the selected gaps", editing.remove, shortcut="Delete", context=("alignment",))
    gap("gaps.back", "Remove the gap to the left", editing.remove_left, shortcut="Backspace")
    gap("gaps.left", "Move the block left", partial(editing.slide, -1), shortcut="Alt+Left")
    gap("gaps.right", "Move the block right", partial(editing.slide, 1), shortcut="Alt+Right")
    add = partial(window.add_action, menu="Edit", group="edit", edits=True)
    add(
        "rows.realign",
        "Realign against the target",
        partial(moving.realign, window, mode),
        shortcut="L",
        tip="The selected queries; with a stretch of columns selected, only that stretch.",
        enabled=lambda: has_placed_query(scene),
        context=_ON_ROWS,
    )
    add(
        "rows.rename",
        "Rename…",
        editing.rename,
        shortcut="F2",
        enabled=lambda: len(scene.selection.queries) + len(scene.selection.nodes) == 1,
        context=("names", "tree", "queries"),
    )
    add(
        "rows.remove",
        "Remove rows",
        editing.remove_rows,
        shortcut="Shift+Delete",
        tip="Queries leave the project; the reference's rows are pruned from the tree.",
        enabled=lambda: scene.selection.has_rows,
        context=("names", "queries"),
    )
    add(
        "columns.mask",
        "Mask columns",
        editing.mask,
        shortcut="K",
        tip="Masked columns stay in the alignment, but do not count in placement.",
        enabled=lambda: scene.selection.columns,
        checked=lambda: _is_masked(scene),
        context=("alignment",),
    )
    add(
        "columns.tidy",
        "Remove empty columns",
        lambda: mode.apply("Remove empty columns", gaps.remove_empty_columns),
        shortcut="Shift+K",
        tip="The reference's own go only if it is unlocked.",
    )
    add(
        "extend.waiting",
        "Run on the new queries only",
        editing.place_waiting,
        menu="Analyse",
        group="",
        shortcut="Shift+F5",
        tip="Align and place what was added or pasted since the last run, and leave every other row as it is.",
        enabled=lambda: 0 < len(window.project.outcomes) < len(window.project.queries),
    )
    window.changed.connect(editing.offer_to_place)
    window.add_help(
        "In edit mode",
        [
            ("Drag selected cells", "Move their residues; Esc lets go"),
            ("Double-click a residue", "Select its block, from gap to gap"),
            ("Drag a query’s name", "Move it to the branch where it is dropped"),
        ],
    )


def _is_masked(scene: Scene) -> bool:
    return bool(scene.selection.columns) and scene.project.curation.masked.issuperset(scene.selection.columns or ())


class _Editing:
    def __init__(self, window: "Window", mode: EditMode) -> None:
        self._window, self._scene, self._mode = window, window.scene, mode

    def _gap_edit(self, verb: str, edit: Callable[..., Project], steps: int, block: gaps.Block | None = None) -> None:
        """The selection goes along by STEPS, as a text cursor would."""
        scene = self._scene
        block, shown = block or block_of(scene), scene.columns.ids
        try:
            if self._mode.apply(f"{verb} {where(scene, block)}", lambda project: edit(project, block, shown=shown)):
                follow_block(self._window, steps)
        except gaps.ResidueInTheWay as error:
            self._window.say(error.problem)

    def insert(self) -> None:
        first, last = self._scene.columns.span(self._scene.selection.columns) or (0, 0)
        self._gap_edit(f"Insert {counted(last - first + 1, 'gap')} in", gaps.insert_gaps, int(first == last))

    def remove(self) -> None:
        self._gap_edit("Remove gaps from", gaps.remove_gaps, 0)

    def remove_left(self) -> None:
        columns = self._scene.columns
        if first := (columns.span(self._scene.selection.columns) or (0,))[0]:
            left = int(columns.ids[first - 1])
            block = replace(block_of(self._scene), first_column=left, last_column=left)
            self._gap_edit("Remove a gap from", gaps.remove_gaps, -1, block)

    def slide(self, steps: int) -> None:
        self._gap_edit("Move residues of", partial(gaps.slide, steps=steps), steps)

    def mask(self) -> None:
        scene, masked = self._scene, not _is_masked(self._scene)
        if (columns := scene.selection.columns) and (span := scene.columns.span(columns)):
            title = f"{'Mask' if masked else 'Unmask'} {counted(span[1] - span[0] + 1, 'column')}"
            self._mode.apply(title, lambda project: rows.mask_columns(project, *columns, masked))

    def rename(self) -> None:
        window, query, node = self._window, self._scene.selection.query, self._scene.selection.node or 0
        if not self._mode.is_allowed():
            return
        tree = self._scene.tree
        old = window.project.queries[query].name if query is not None else tree.names[tree.index_of[node]]

        def check(name: str) -> None:
            if name.strip() != old:
                rows.checked_name(window.project, name.strip())

        if name := (ask_text(window, "Rename", f"A new name for {old}", old, check) or "").strip():
            edit = partial(rows.rename_node, node=node) if query is None else partial(rows.rename_query, query=query)
            self._mode.apply(f"Rename {quoted(old, 40)} to {quoted(name, 40)}", partial(edit, name=name))

    def remove_rows(self) -> None:
        project, nodes = self._window.project, self._scene.selection.nodes
        queries = chosen_queries(self._scene, placed=False)
        parts = [rows_in_words(project, queries)] if queries else []
        parts += [counted(len(gaps.reference_rows(project, nodes)), "reference row")] if nodes else []
        self._mode.apply(
            f"Remove {' and '.join(parts)}", lambda now: trees.prune(rows.remove_queries(now, queries), nodes)
        )

    def offer_to_place(self, before: Project, after: Project) -> None:
        """After queries are pasted or added to a project that has results."""
        waiting = len(after.queries) - len(after.outcomes)
        if not waiting or not after.outcomes:
            self._window.banner.withdraw("waiting")
        elif len(after.queries) > len(before.queries):
            text = f"{count_queries(waiting)} can be placed without touching the other rows."
            self._window.banner.post("waiting", text, [("Place now", self.place_waiting)])

    def place_waiting(self) -> None:
        window, before = self._window, self._window.project
        waiting = waiting_queries(before)

        def take(after: Project) -> None:
            window.commit_result(title, before, after)
            window.scene.select(Selection(queries=tuple(waiting)), reveal=True)

        title, command = f"Place {count_queries(len(waiting))}", project_command(window, "edit", "--place")
        window.jobs.start(title, partial(place_waiting_job, before), take, command=command)
