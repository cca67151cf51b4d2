"""Above the alignment: the ruler, the marks of new columns, and a bar chart for each track."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from phylograft.engine.core.wording import counted
from phylograft.gui.scene.scene import Scene
from phylograft.gui.theme import colour, mix, text_font, theme
from phylograft.gui.views import drawing
from phylograft.gui.views.drawing import RIGHT, SMOOTH, draw_text, fill_polygon, fill_rects, stretches
from phylograft.gui.views.pane import Hit, Pane

if TYPE_CHECKING:
    from phylograft.gui.views.sheet import Sheet

RULER = 22
TRACK = 20
_FOLD_REACH = 5


@dataclass(frozen=True)
class Track:
    name: str
    values: Callable[[Scene, slice], np.ndarray | None]  # for a range of slots; None until they are known
    most: Callable[[Scene], float]
    colour: Callable[[], str]
    unit: str
    available: Callable[[Scene], bool] = lambda scene: True


def _entropy(scene: Scene, slots: slice) -> np.ndarray | None:
    own, survey = scene.columns.reference_index[slots], scene.derived.survey
    return np.where(own >= 0, survey.entropy.take(own), 0) if survey else None


ENTROPY = Track(
    "Column entropy",
    _entropy,
    lambda scene: 2.0 if scene.alphabet.is_nucleotide else 3.5,
    lambda: mix(theme().faint, theme().muted, 0.25),
    "bits",
)
COVERAGE = Track(
    "Coverage",
    lambda scene, slots: scene.coverage[slots],
    lambda scene: float(scene.coverage.max(initial=0)),
    lambda: mix(theme().base, theme().added, 0.65),
    "queries",
    lambda scene: bool(scene.project.queries),
)


class TracksPane(Pane):
    has_columns = True

    def __init__(self, sheet: "Sheet") -> None:
        super().__init__(sheet)
        self.tracks = [ENTROPY, COVERAGE]
        self.show_tracks = True

    @property
    def shown(self) -> list[Track]:
        wanted = self.show_tracks and len(self.scene.columns) > 0
        return [track for track in self.tracks if wanted and track.available(self.scene)]

    def natural_height(self) -> int:
        return RULER + TRACK * len(self.shown) + (4 if self.shown else 0)

    def new_columns_at(self, hit: Hit) -> int | None:
        """The stretch of new columns, folded or not, whose mark is under the pointer."""
        columns = self.scene.columns
        if not self.height() - 12 <= hit.point.y() <= self.height():
            return None
        away = np.abs(self.view.x.pixel(columns.fold_slots) - hit.point.x())
        if len(away) and away.min() <= _FOLD_REACH and self.view.x.size >= 3:
            return int(columns.fold_anchors[away.argmin()])
        return int(columns.anchor[hit.slot]) if hit.slot is not None and columns.reference_index[hit.slot] < 0 else None

    def describe(self, hit: Hit) -> str:
        columns = self.scene.columns
        if (anchor := self.new_columns_at(hit)) is not None:
            if len(sizes := columns.fold_sizes[columns.fold_anchors == anchor]):
                return f"{counted(int(sizes[0]), 'new column')}, which only queries have. Click to unfold."
            return "New columns, which only queries have. Click to fold them away."
        if hit.slot is None:
            return ""
        lines = [columns.label(hit.slot).capitalize()]
        for track in self.shown:
            if (values := track.values(self.scene, slice(hit.slot, hit.slot + 1))) is not None:
                lines.append(f"{track.name}: {round(float(values[0]), 2):,g} {track.unit}")
        return "\n".join(lines)

    def draw(self, painter: QPainter) -> None:
        if band := self.selected_columns():
            painter.fillRect(band, colour(theme().accent, 0.2))
        if not self.view.x.visible:
            return
        for index, track in enumerate(self.shown):
            self._draw_track(painter, track, TRACK * (index + 1) + 4)
        self._draw_ruler(painter)
        self._draw_new_columns(painter)

    def _draw_track(self, painter: QPainter, track: Track, floor: int) -> None:
        axis = self.view.x
        step = max(1, round(2 / axis.size))
        first = axis.visible.start - axis.visible.start % step
        fill_rects(painter, theme().raised, 0, floor, min(self.width(), axis.pixel(axis.count)), 1)
        values = track.values(self.scene, slice(first, axis.visible.stop))
        if values is None:
            return
        starts = np.arange(0, len(values), step)
        means = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
        heights = np.minimum(1, means / max(track.most(self.scene), 1e-9)) * (TRACK - 3)
        heights = np.ceil(heights * axis.ratio - 0.01) / axis.ratio
        width = step * axis.size - (1 if axis.size >= 6 else 0)
        some = heights > 0
        fill_rects(
            painter, track.colour(), axis.pixel(first + starts[some]), floor - heights[some], width, heights[some]
        )

    def _draw_ruler(self, painter: QPainter) -> None:
        axis, columns, bottom = self.view.x, self.scene.columns, self.height()
        low, high = (max(0, int(columns.anchor[slot])) for slot in (axis.visible.start, axis.visible.stop - 1))
        room = 30 + 7 * len(f"{high:,}")
        step = max(1, round(drawing.round_step(room / axis.size * max(0.05, (high - low + 1) / len(axis.visible)))))
        numbers = np.arange(low // step * step, min(high + step, len(columns.slot_of_reference)) + 1, step).clip(1)
        xs, last = axis.pixel(columns.slot_of_reference[numbers - 1] + 0.5), -np.inf
        letters, width, texts, ticks = drawing.lettering(11), self.width(), [], []
        for number, x in zip(numbers.tolist(), xs.tolist()):
            if x - last >= 0.6 * room and 0 <= x <= width:
                text, last = f"{number:,}", x
                half = letters.width(text) / 2
                texts.append((text, min(max(0, x - half), width - 2 * half), bottom - 13, 200))
                ticks.append(round(x - 0.5))
        letters.draw(painter, theme().muted, texts)
        fill_rects(painter, theme().faint, np.array(ticks), bottom - 5, 1, 4)

    def _draw_new_columns(self, painter: QPainter) -> None:
        axis, columns, bottom = self.view.x, self.scene.columns, self.height()
        step = max(1, int(1 / axis.size))
        starts, lengths = stretches(columns.reference_index[axis.visible.start : axis.visible.stop : step] < 0)
        left = axis.pixel(axis.visible.start + starts * step)
        fill_rects(painter, theme().insertion, left, bottom - 5, np.maximum(1, lengths * step * axis.size), 4)
        xs = axis.pixel(columns.fold_slots)
        xs = xs[(xs >= 0) & (xs <= self.width())]
        if axis.size >= 3 and len(xs) <= 200:
            painter.setRenderHint(SMOOTH)
            for x in xs.tolist():
                fill_polygon(painter, theme().insertion, (x - 3.5, bottom - 6), (x + 3.5, bottom - 6), (x, bottom))
        else:
            fill_rects(painter, colour(theme().insertion, 0.6), np.unique(xs.round()), bottom - 3, 1, 2)


class TrackLabels(Pane):
    """The corner above the tree: the tracks' names, and the tree's scale."""

    def draw(self, painter: QPainter) -> None:
        for index, track in enumerate(self.sheet.tracks.shown):
            most = track.most(self.scene)
            text = f"{track.name}, 0–{most:,g} {track.unit}" if most else track.name
            box = QRectF(0, TRACK * index + 7, self.width() - 8, TRACK)
            draw_text(painter, box, text, theme().muted, text_font(11), RIGHT)
        self.sheet.tree.draw_scale_bar(painter, self.height() - 10)
