"""An event as the selection: its branch and its columns."""

from typing import NamedTuple

from phylograft.engine.history.explaining import event_at
from phylograft.engine.history.result import Event, History
from phylograft.engine.history.transducer import INSERT
from phylograft.engine.project.histories import history_of
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import theme


class _Picked(NamedTuple):
    history: History
    event: int


def colour_of(kind: int) -> str:
    return theme().insertion if kind == INSERT else theme().danger


def place_of(scene: Scene, event: Event) -> Selection:
    ids = scene.reference.column_ids
    return Selection((int(scene.tree.ids[event.node]),), columns=(int(ids[event.first]), int(ids[event.last])))


def pick(scene: Scene, history: History, index: int) -> None:
    place = place_of(scene, history.event(index))
    scene.select(Selection(place.nodes, columns=place.columns, item=_Picked(history, index)), reveal=True)


def picked_cell(scene: Scene) -> tuple[int, int] | None:
    """The indices of the node and of the reference's column, if one cell of its row is selected."""
    selection = scene.selection
    if len(selection.nodes) != 1 or selection.queries or selection.column is None:
        return None
    node, columns = scene.node_index(selection.nodes[0]), scene.reference.column_of_id
    column = int(columns[selection.column]) if selection.column < len(columns) else -1
    return None if node is None or column < 0 else (node, column)


def picked_event(scene: Scene) -> int | None:
    """The event that was chosen as such, or else the one behind the selected gap."""
    history, item = history_of(scene.project), scene.selection.item
    if isinstance(item, _Picked) and item.history is history:
        return item.event
    cell = picked_cell(scene)
    if history and cell and not history.has(cell[0], slice(cell[1], cell[1] + 1))[0]:
        return event_at(history, *cell)
    return None
