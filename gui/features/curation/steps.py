"""The history of undo, as a tab in which a click goes to any step."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer

from phylograft.gui.panels.table import Column, Table
from phylograft.gui.theme import theme

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_IDLE = 700  # ms without a change, after which old steps are shrunk


def install(window: "Window") -> None:
    window.panels.add("steps", "Undo", partial(_panel, window), lambda: len(window.document.steps) > 1, last=True)
    window.add_action(
        "edit.steps",
        "Undo history",
        lambda: window.panels.open("steps"),
        menu="Edit",
        shortcut="Ctrl+U",
        tip="Every change since the project was opened. Click one to go back to it.",
        enabled=lambda: len(window.document.steps) > 1,
    )
    timer = QTimer(window, singleShot=True)
    timer.timeout.connect(lambda: window.document.compact() and timer.start(30))
    window.changed.connect(lambda: timer.start(_IDLE))
    window.closing.connect(timer.stop)


def _panel(window: "Window") -> Table:
    def state(at: int) -> str:
        document = window.document
        words = ["you are here"] * (at == document.position) + ["undone"] * (at > document.position)
        return ", ".join(words + ["saved"] * (at == document.saved_position))

    def shade(at: int) -> str:
        return theme().faint * (at > window.document.position)

    table = Table(
        [
            Column("Step", str, numeric=True, width=50, colour=shade),
            Column("Time", lambda at: f"{window.document.steps[at].time:%H:%M:%S}", width=80, colour=shade),
            Column("Change (click to go to it)", lambda at: window.document.steps[at].title, width=480, colour=shade),
            Column("", state, colour=lambda at: theme().muted),
        ]
    )

    def refresh() -> None:
        table.show_items(range(len(window.document.steps))[::-1])
        table.select_items([window.document.position])

    def go(steps: list[int]) -> None:
        if steps and window.jobs.is_busy:
            window.say("Undo waits until the job has ended.")
        elif steps and steps[-1] != window.document.position:
            window.document.go_to(steps[-1])
        refresh()

    table.view.setSelectionMode(table.view.SelectionMode.SingleSelection)
    table.picked.connect(go)
    window.scene.project_changed.connect(refresh)
    window.saved.connect(refresh)
    refresh()
    return table
