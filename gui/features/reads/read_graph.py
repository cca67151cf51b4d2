"""The Read graph tab: the graph by which the selected query is aligned, or a reference row's splice graph."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QShowEvent
from PySide6.QtWidgets import QWidget

from phylograft.engine.core.alphabet import DNA, Alphabet
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import columns_from_runs
from phylograft.engine.core.screening import is_dna
from phylograft.engine.core.wording import counted
from phylograft.engine.reads.graphs import query_graph
from phylograft.engine.reads.settings import PileupSettings
from phylograft.gui.features.reads.strip import RULER, SequenceStrip, zoom_buttons
from phylograft.gui.panels.sections import Fact, Link, Part, Section
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.schemes import BASE_COLOURS, letter_shades
from phylograft.gui.theme import mix, text_font, theme
from phylograft.gui.views.drawing import RIGHT, SMOOTH, draw_pill, draw_text, fill_rects, pen, pill_width
from phylograft.gui.views.graph_drawing import GraphDrawing, weight_text
from phylograft.gui.widgets import label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_QUALITIES, _TOP_QUALITY, _POOR = 26, 41, 15  # pixels; the tallest bar; the highest that is coloured as poor
_DEEPEST = 110  # pixels for the graph and its arcs


@dataclass(frozen=True, eq=False)
class Subject:
    query: Query
    alphabet: Alphabet
    settings: PileupSettings
    path: np.ndarray | None  # the vertices that lie in the reference's columns


def has_graphs(scene: Scene) -> bool:
    """Whether any sequence is more than a plain line. A file's reads are alike, so a sample tells."""
    project, settings = scene.project, scene.project.settings
    if project.reference.junctions or (project.queries and (settings.platform != "none" or settings.repeats)):
        return True
    some = (project.queries.get(id_) for id_ in range(0, len(project.queries), 1 + len(project.queries) // 50))
    chosen = project.queries.get(-1 if scene.selection.query is None else scene.selection.query)
    return any(one and (one.qualities or one.edges or one.spacer) for one in (chosen, *some))


def subject_of(scene: Scene) -> Subject | None:
    reference, selection = scene.reference, scene.selection
    if selection.query is None:
        edges = tuple((a, b, 1.0) for leaf, a, b in reference.junctions if leaf == selection.node)
        if not edges:
            return None
        row_index = reference.row_of_node[reference.tree.index_of[selection.node]]
        letters, name = reference.alignment.ungapped(row_index), reference.alignment.names[row_index]
        edges = tuple(edge for edge in edges if edge[1] < len(letters))
        return Subject(Query(-1, name, letters, edges=edges), scene.alphabet, PileupSettings(), None)
    query, placement, path = scene.project.queries[selection.query], scene.outcomes.get(selection.query), None
    if isinstance(placement, Placement) and not placement.translation:
        is_aligned = np.isin(columns_from_runs(placement.row.runs, len(query.letters)), reference.column_ids)
        path = np.flatnonzero(is_aligned[:: -1 if placement.reverse else 1]) + 1
    alphabet = DNA if not scene.alphabet.is_nucleotide and is_dna(query.letters) else scene.alphabet
    return Subject(query, alphabet, scene.project.settings, path) if query.letters else None


class ReadGraphPanel(SequenceStrip):
    widest = 18.0

    def __init__(self, window: "Window") -> None:
        super().__init__("The selected read's graph")
        self._scene = window.scene
        self.subject: Subject | None = None
        self.drawing: GraphDrawing | None = None
        self.hint = "Select a query to see the graph by which it is aligned."
        self.caption = label("", "muted")
        self.caption.setMinimumWidth(190)
        self.caption.setAlignment(RIGHT)
        self.tools = QWidget()
        self.tools.setLayout(row(self.caption, *zoom_buttons(self)))
        self._scene.selection_changed.connect(self.refresh)
        self._scene.restyled.connect(self.viewport().update)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        old, self.subject = self.subject, subject_of(self._scene)
        new = self.subject
        if not new:
            self.drawing, self.length = None, 0
            self.caption.setText("")
        elif not (old and old.query == new.query and old.settings == new.settings):
            self.drawing = GraphDrawing(query_graph(new.query, new.alphabet, new.settings), new.alphabet)
            self.length = len(new.query.letters)
            platform = "" if new.settings.platform == "none" else f" · {new.settings.platform}"
            self.caption.setText(f"{counted(len(self.drawing.skips), 'skip edge')}{platform}")
            self.zoom(None if new.query.edges else self.widest)
            self.horizontalScrollBar().setValue(0)
        self.fit_bars()

    def draw(self, painter: QPainter) -> None:
        assert self.subject and self.drawing
        query, look, width = self.subject.query, theme(), self.letter_width
        top = RULER + (_QUALITIES if query.qualities else 0) + 7
        if query.qualities:
            sites = np.array(self.visible[:: max(1, int(1 / width))])
            scores = np.frombuffer(query.qualities, np.uint8)[sites].astype(int)
            heights = 1 + np.minimum(scores, _TOP_QUALITY) * (_QUALITIES - 3) // _TOP_QUALITY
            for shade, own in ((mix(look.base, look.muted, 0.35), scores > _POOR), (look.warning, scores <= _POOR)):
                left = self.pixel(sites[own]) + (width >= 5)
                fill_rects(
                    painter,
                    shade,
                    left,
                    RULER + _QUALITIES - heights[own],
                    max(1, width - 2 * (width >= 5)),
                    heights[own],
                )
            draw_text(painter, QRectF(10, 0, 60, RULER - 3), "quality", look.muted, text_font(10))
        box = QRectF(0, top, self.viewport().width(), min(_DEEPEST, self.viewport().height() - top - 2))
        self.drawing.draw(painter, box, width, -float(self.pixel(0)), self._paper, self.subject.path)
        painter.setRenderHint(SMOOTH)
        breaks = [(target, "") for _, target, weight in query.edges if not weight]
        for site, text in [*breaks, *[(query.spacer, "spacer")] * (query.spacer > 0)]:
            x = float(self.pixel(site))
            painter.setPen(pen(look.text, 1.5, Qt.PenStyle.DashLine if text else Qt.PenStyle.SolidLine))
            painter.drawLine(QPointF(x, top - 5), QPointF(x, top + 30))
            if text:
                draw_pill(painter, x - pill_width(text) / 2, top + 38, text, look.muted)

    def _paper(self, letter: str) -> str:
        if self.subject and self.subject.alphabet is not self._scene.alphabet:
            return mix(theme().base, next(shade for bases, shade in BASE_COLOURS.items() if letter in bases), 0.5)
        return self._scene.palette.paper[letter_shades(self._scene)[ord(letter)]]

    def describe(self, point: QPointF) -> str:
        assert self.subject and self.drawing
        query, graph, site = self.subject.query, self.drawing.graph, int(self.site_at(point.x()) // 1)
        if self.drawing.vertex_at(point) is None and (edge := self.drawing.edge_at(point)) is not None:
            first, end = int(graph.edge_source[edge]), int(self.drawing.targets[edge]) - 1
            where = f"position {end:,}" if end - first == 1 else f"positions {first + 1:,}–{end:,}"
            why = "an isoform or a path may lack" if query.edges else "may not really be there"
            return (
                f"Skip edge, weight {weight_text(float(graph.edge_weight[edge]))}\nIt passes over {where}, which {why}."
            )
        if not 0 <= site < self.length:
            return ""
        lines = [f"Position {site + 1:,} of {query.name}: {chr(query.letters[site])}"]
        if query.qualities:
            lines.append(f"Quality {query.qualities[site]}: wrong once in {10 ** (query.qualities[site] / 10):,.0f}")
        if graph.presence[site] < 0.995:
            lines.append(f"Chance that it is there: {graph.presence[site]:.2f}")
        if self.subject.path is not None and site + 1 not in self.subject.path:
            lines.append("It lies in none of the reference's columns.")
        return "\n".join(lines)


def sequence_section(window: "Window", scene: Scene) -> Section | None:
    """What there is to say of the selected query as a read."""
    selection = scene.selection
    if len(selection.queries) > 1 or not (subject := subject_of(scene)):
        return None
    query, placement, parts = subject.query, scene.outcomes.get(subject.query.id), list[Part]()
    if query.qualities:
        parts.append(Fact("Mean quality", f"{sum(query.qualities) / len(query.qualities):.1f}"))
    if query.spacer:
        parts.append(Fact("Mates", f"{query.spacer:,} and {len(query.letters) - query.spacer:,} bases, apart"))
    if isinstance(placement, Placement) and placement.translation:
        frames, sign = placement.translation.frames, "−" if placement.reverse else "+"
        steps = [
            f"{sign}{first % 3 + 1}" + f" from base {first + 1:,}" * (at > 0)
            for at, (first, _) in enumerate(frames[:6])
        ]
        parts.append(Fact("Frame", ", ".join(steps), "Bases are counted along the coding strand."))
    if has_graphs(scene):
        parts.append(Link("Show its own graph", partial(window.panels.open, "read_graph")))
    return Section("Splice graph" if query.edges else "Read", parts) if parts else None
