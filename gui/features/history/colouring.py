"""Colour schemes that need a history: each residue's branch of origin, and how sure the ancestors' residues are."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QColor, QPainter

from phylograft.engine.history.result import History
from phylograft.engine.project.histories import history_of
from phylograft.gui.scene.cells import Block
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.schemes import MOST_COLOURS, Scheme
from phylograft.gui.theme import CATEGORY_COLOURS
from phylograft.gui.views.drawing import pen
from phylograft.gui.views.tree import TreePane

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_NONE = 255
_MOST_IN_KEY = 24
_GOLDEN = 0.6180339887
_COLOURS = (
    *CATEGORY_COLOURS[:8],
    *(
        QColor.fromHsvF(step * _GOLDEN % 1, 0.9 - step % 2 * 0.3, 0.9 - step % 3 * 0.15).name()
        for step in range(MOST_COLOURS - 8)
    ),
)


@lru_cache(maxsize=1)
def _origins(history: History) -> tuple[np.ndarray, np.ndarray]:
    """The branches that residues were inserted on, those with the most first; and the colour of each node and of
    NO_NODE. The root's residues have none."""
    born = np.bincount(history.origin + 1, minlength=len(history.tree) + 1)[1:-1]
    ranked = np.argsort(-born, kind="stable")[: np.count_nonzero(born)]
    classes = np.full(len(history.tree) + 1, _NONE, np.uint8)
    classes[ranked] = np.arange(len(ranked)) % MOST_COLOURS
    return ranked, classes


def _by_origin(scene: Scene, block: Block) -> np.ndarray:
    history, own = history_of(scene.project), scene.columns.reference_index[block.slots]
    classes = np.where(own >= 0, _origins(history)[1][history.origin[own]], _NONE) if history else _NONE
    return np.broadcast_to(np.asarray(classes, np.uint8), block.cells.shape)


def _origin_key(scene: Scene) -> list[str]:
    history = history_of(scene.project)
    return [scene.tree.names[node] for node in _origins(history)[0][:_MOST_IN_KEY].tolist()] if history else []


def _by_confidence(scene: Scene, block: Block) -> np.ndarray:
    classes, history = np.full(block.cells.shape, _NONE, np.uint8), history_of(scene.project)
    if history:
        rows = np.flatnonzero(np.isin(scene.rows.kind[block.rows], (Kind.CLADE, Kind.ANCESTOR)))
        cells = scene.rows.node[block.rows[rows], None], scene.columns.reference_index[block.slots]
        percent = history.confidence[cells] * (history.presence[cells] / 100)
        classes[rows] = np.digitize(percent, (95, 80, 50), right=True)
    return classes


def _is_available(scene: Scene) -> bool:
    return history_of(scene.project) is not None


ORIGIN = Scheme("Branch of origin", lambda scene: _COLOURS, _by_origin, _origin_key, _is_available)
CONFIDENCE = Scheme(
    "Ancestors' confidence",
    lambda scene: ("#9cb9f5", "#f0e442", "#e69f00", "#d5300b"),
    _by_confidence,
    lambda scene: ("over 0.95", "over 0.8", "over 0.5", "0.5 or less"),
    _is_available,
)


def install(window: "Window") -> None:
    window.add_scheme(ORIGIN)
    window.add_scheme(CONFIDENCE)
    window.sheet.tree.overlays.insert(0, _colour_branches)


def _colour_branches(painter: QPainter, pane: TreePane) -> None:
    history = history_of(pane.scene.project)
    if history and pane.scene.scheme is ORIGIN and pane.view.y.size >= 3:
        classes, nodes = _origins(history)[1], pane.visible_nodes()
        for node in nodes[classes[nodes] != _NONE].tolist():
            painter.setPen(pen(_COLOURS[classes[node]], 3))
            painter.drawLine(pane.branch_line(node))
