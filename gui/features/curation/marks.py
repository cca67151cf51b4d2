"""How decisions, edits and masks show in the sheet, the table of queries and the inspector."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter

from phylograft.engine.project.curation import ACCEPTED, FLAGGED, REJECTED
from phylograft.engine.project.deciding import readable_time
from phylograft.engine.project.evidence import FLAGS
from phylograft.engine.project.review import PASSED, STATUSES, WAITING
from phylograft.gui.features.curation.reviewing import LOCAL, Reviewing
from phylograft.gui.panels.sections import Bar, Link, Part, Section, Text
from phylograft.gui.panels.table import Column
from phylograft.gui.scene.scene import RowInfo, Scene
from phylograft.gui.theme import colour, text_font, theme
from phylograft.gui.views.drawing import CENTRE, draw_text, stretches
from phylograft.gui.views.pane import Hit, Pane

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_SIGNS = {ACCEPTED: "✓", REJECTED: "✕", FLAGGED: "⚑"}
_BY_HAND = "✎"
_LISTS = {WAITING: "Still open", FLAGGED: "Flagged", ACCEPTED: "Accepted", REJECTED: "Rejected", PASSED: "No concern"}


def status_colour(status: str) -> str:
    look = theme()
    return {WAITING: look.warning, FLAGGED: look.insertion, ACCEPTED: look.good, REJECTED: look.danger}.get(
        status, look.muted
    )


def draw_sign(sign: str, status: str, painter: QPainter, box: QRectF) -> None:
    draw_text(painter, box, sign, status_colour(status), text_font(12, True), CENTRE)


def install(window: "Window", reviewing: Reviewing) -> None:
    scene, sheet = window.scene, window.sheet
    sheet.names.badges += [partial(_decision_badge, scene), partial(_edit_badge, scene)]
    sheet.alignment.overlays.append(_draw_masks)
    sheet.alignment.tips.append(_describe_mask)
    window.inspector.add_section(partial(_query_section, window, reviewing), 12)
    window.inspector.add_section(partial(_summary_section, window, reviewing), 11)

    def status(query: int) -> str:
        review = None if scene.is_live else reviewing.review
        return review.status_of(query) if review else ""

    def ranks() -> np.ndarray:
        review, keys = reviewing.exact_review(), np.full(max(scene.project.queries, default=0) + 1, np.nan)
        keys[review.evidence.query] = review.statuses
        return keys

    tip = "Its decision; or whether it needs one."
    window.query_columns.append(
        Column("Review", status, ranks, tip, width=84, colour=lambda q: status_colour(status(q)))
    )
    window.query_filters["Edited or moved by hand"] = lambda now: (
        now.project.curation.edited | now.project.curation.moved
    )
    for verdict, sign in _SIGNS.items():
        meaning = "Put aside for a second look." if verdict == FLAGGED else f"A person has {verdict} this row."
        window.add_legend("Curation", verdict.capitalize(), meaning, partial(draw_sign, sign, verdict))
    window.add_legend("Curation", "By hand", "A person aligned or moved this row.", partial(draw_sign, _BY_HAND, ""))
    window.add_legend("Curation", "Masked", "These columns do not count in placement.", _hatch)


def _decision_badge(scene: Scene, info: RowInfo) -> tuple[str, str] | None:
    decision = None if info.query is None else scene.project.curation.decisions.get(info.query)
    return (_SIGNS[decision.verdict], status_colour(decision.verdict)) if decision else None


def _edit_badge(scene: Scene, info: RowInfo) -> tuple[str, str] | None:
    curation = scene.project.curation
    return (_BY_HAND, theme().muted) if info.query in curation.edited or info.query in curation.moved else None


def _hatch(painter: QPainter, box: QRectF) -> None:
    painter.fillRect(box, colour(theme().base, 0.6))
    painter.fillRect(box, QBrush(QColor(theme().faint), Qt.BrushStyle.BDiagPattern))


def _draw_masks(painter: QPainter, pane: Pane) -> None:
    if masked := pane.scene.project.curation.masked:
        x, y, visible = pane.view.x, pane.view.y, pane.view.x.visible
        ids = pane.scene.columns.ids[visible.start : visible.stop]
        for start, length in zip(*stretches(np.isin(ids, np.fromiter(masked, np.int64, len(masked))))):
            height = min(pane.height(), y.pixel(y.count))
            _hatch(painter, QRectF(x.pixel(visible.start + start), 0, max(1, length * x.size), height))


def _describe_mask(hit: Hit) -> str:
    scene = hit.pane.scene
    is_masked = hit.slot is not None and int(scene.columns.ids[hit.slot]) in scene.project.curation.masked
    return "This column is masked." if is_masked else ""


def _query_section(window: "Window", reviewing: Reviewing, scene: Scene) -> Section | None:
    queries, review = scene.selection.queries, None if scene.is_live else reviewing.review
    if len(queries) != 1 or not review or not (status := review.status_of(query := queries[0])):
        return None
    curation, parts = scene.project.curation, list[Part]()
    if decision := curation.decisions.get(query):
        role = {ACCEPTED: "good", REJECTED: "danger"}.get(decision.verdict, "warning")
        signed = f"by {decision.author}, {readable_time(decision.time)}"
        parts.append(Text(f"{_SIGNS[decision.verdict]} {decision.verdict.capitalize()} {signed}", role))
    for concern in (one for one in review.concerns_of(query) if one.kind not in FLAGS):  # flags head the inspector
        parts.append(Text(concern.reason, "warning" if status == WAITING else "muted"))
        if concern.kind in LOCAL:
            parts.append(Link("Show where", partial(reviewing.show, query, concern.kind)))
    if status == PASSED:
        parts.append(Text("It raises no concern.", "muted"))
    if query in curation.edited:
        parts.append(Text("It was aligned by hand, which later runs keep.", "muted"))
    return Section("Review", parts) if parts else None


def _summary_section(window: "Window", reviewing: Reviewing, scene: Scene) -> Section | None:
    review = None if scene.selection or scene.is_live else reviewing.review
    if not review or not len(review.evidence):
        return None

    def show(status: str) -> None:
        window.panels.open("review").show_only(_LISTS[status])
        reviewing.start()

    counts, total = review.counts(), len(review.evidence)
    names = {status: status.capitalize() for status in STATUSES if counts[status]}
    parts: list[Part] = [
        Bar(name, counts[status] / total, f"{counts[status]:,}", partial(show, status), status_colour(status))
        for status, name in names.items()
    ]
    if not counts[WAITING] and not counts[FLAGGED]:
        parts.append(Link("Export the release…", partial(window.act, "release.export")))
    return Section("Review", parts)
