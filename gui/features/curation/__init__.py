"""Curating in the window: editing, review, notes, release, and keeping work safe."""

from typing import TYPE_CHECKING

from phylograft.gui.features.curation import comparing, editing, marks, notes, releasing, steps, tree_editing
from phylograft.gui.features.curation.following import Following
from phylograft.gui.features.curation.guarding import Guarding
from phylograft.gui.features.curation.mode import EditMode
from phylograft.gui.features.curation.reviewing import Reviewing

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    reviewing, mode = Reviewing(window), EditMode(window)
    Following(window)
    Guarding(window)
    editing.install(window, mode)
    tree_editing.install(window, mode)
    marks.install(window, reviewing)
    notes.install(window)
    steps.install(window)
    comparing.install(window)
    releasing.install(window, reviewing)
