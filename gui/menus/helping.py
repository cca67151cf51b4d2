"""Help: the demo, the legend and the shortcuts."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.version import VERSION
from phylograft.engine.project.state import Project
from phylograft.gui.actions import LAST_GROUP
from phylograft.gui.dialogs.help import HelpDialog
from phylograft.gui.dialogs.messages import tell
from phylograft.gui.jobs import one_step

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_ABOUT = """Graft new sequences and reads onto a trusted alignment and its tree.

Its methods follow PAGAN (Löytynoja, Vilella and Goldman, 2012), PhyLAT (Sun and Buhler, 2012), ProtPal (Westesson, \
Lunter, Paten and Holmes, 2012) and Ortheus (Paten and others, 2008).

Free software, under the GNU General Public License, version 3 or later."""

_POINTING = (
    ("Click", "Select a node, a row, a cell, or on the ruler a column"),
    ("Drag, or Shift+click", "Select a range"),
    ("Ctrl+click", "Add a node or a row to the selection"),
    ("Double-click", "Collapse a clade, open a branch’s queries, or zoom to letters"),
    ("Right-click", "What can be done to the selection"),
    ("Wheel, Shift+wheel", "Scroll down, or sideways"),
    ("Ctrl+wheel", "Zoom; with Shift, the columns only"),
    ("Middle button", "Drag the view"),
    ("Arrows", "Move the selection; with Shift, stretch it; with Ctrl, by ten"),
    ("Home, End", "First and last column; with Ctrl, first and last row"),
    ("Return", "Open or close the selected group"),
    ("Esc", "Select nothing"),
)


def install(window: "Window") -> None:
    add = partial(window.add_action, menu="Help", needs_project=False)
    add("help.legend", "Legend", lambda: show_help(window, "Legend"), shortcut="F1", tip="What every mark means.")
    add("help.keys", "Shortcuts", lambda: show_help(window, "Shortcuts"), shortcut="Shift+F1")
    add("help.demo", "Open the demo", lambda: open_demo(window), group="demo", edits=True)
    add("help.about", "About Phylograft", lambda: tell(window, f"Phylograft {VERSION}", _ABOUT), group=LAST_GROUP)
    window.add_help("In the alignment and the tree", _POINTING)


def show_help(window: "Window", page: str) -> HelpDialog:
    """Beside the window, not in its way: a legend is read while looking at the marks."""
    for old in window.findChildren(HelpDialog):
        old.close()
    dialog = HelpDialog(window, page)
    dialog.show()
    return dialog


def open_demo(window: "Window") -> None:
    def make() -> Project:
        from phylograft.engine.project.demo import demo_project

        return demo_project()

    def show(project: Project) -> None:
        window.open_project(project, name="Demo")
        _go_to_gaps(window)
        text = (
            f"A simulated gene of mammals, duplicated in primates, and {len(project.queries):,} reads from species "
            "that it lacks. Run places them; then click one in the table."
        )
        window.banner.post("demo", text, [("Run", window.extend)])

    if window.may_discard():
        window.jobs.start("Open the demo", one_step("Simulating the demo", make), show)


def _go_to_gaps(window: "Window") -> None:
    """To the screenful with the most columns in which the top rows disagree about a gap."""
    reference, view = window.project.reference, window.sheet.view
    gaps = IS_GAP[reference.alignment.letters[reference.row_of_node[reference.tree.leaves[: int(view.y.span)]]]]
    is_mixed = gaps.any(axis=0) & ~gaps.all(axis=0)
    view.x.start = int(np.convolve(is_mixed, np.ones(max(1, int(view.x.span) - 16)), "valid").argmax()) - 8
    view.settle()
