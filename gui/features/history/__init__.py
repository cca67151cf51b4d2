"""The history of insertions and deletions: running it, its events, and the answer to "why this gap?"."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from phylograft.engine.history.result import History
from phylograft.engine.project.histories import history_of
from phylograft.engine.project.state import Project
from phylograft.gui.features.history import colouring, running, why
from phylograft.gui.features.history.events import EventsPanel
from phylograft.gui.features.history.marks import Marks
from phylograft.gui.features.history.picking import picked_event
from phylograft.gui.scene.derived import Source
from phylograft.gui.scene.scene import Scene
from phylograft.gui.views.graph import Showing

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    def has_history() -> bool:
        return history_of(window.project) is not None

    def event_count() -> int:
        return len(history.events) if (history := history_of(window.project)) else 0

    running.install(window)
    colouring.install(window)
    why.install(window)
    Marks(window)
    window.panels.add("events", "Events", partial(EventsPanel, window), has_history, event_count)
    window.panels.add("indel_plots", "Indel plots", partial(_plots, window), has_history)
    window.opened.connect(
        lambda: window.panels.open("events") if has_history() and not window.project.queries else None
    )
    window.scene.derived.sources.append(_ancestors)
    window.sheet.graph.sources.append(_ensemble)


def _plots(window: "Window") -> QWidget:
    from phylograft.gui.features.history.plots import PlotsPanel

    return PlotsPanel(window)


class _Ancestors:
    def __init__(self, history: History) -> None:
        self.graph, self.letters = history.graph, history.letters.__getitem__


def _ancestors(project: Project) -> Source | None:
    history = history_of(project)
    return Source(history, lambda: _Ancestors(history), lambda: history) if history else None


def _ensemble(scene: Scene) -> Showing | None:
    history = history_of(scene.project)
    if not history or scene.selection.queries or scene.selection.contig:
        return None
    node = scene.focus_of(scene.selection)
    node = scene.tree.root if node is None else node
    if (index := picked_event(scene)) is not None:  # whether it was an insertion or a deletion hangs on the parent
        node = int(scene.tree.parent[history.event(index).node])
    elif scene.tree.is_leaf[node]:  # a leaf is known; what is in doubt is what it came from
        node = int(scene.tree.parent[node])
    about = "An arc's weight is the share of the sampled histories in which this ancestor lacks the sites under it."
    return Showing(
        f"Sampled ensemble at {scene.tree.names[node] if node != scene.tree.root else 'the root'}",
        scene.derived.graph(node),
        about,
    )
