"""One query's hits along it, coloured by branch, so that a change of ancestry shows as a change of colour."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QToolTip, QWidget

from phylograft.engine.core.wording import counted
from phylograft.gui.features.search.board import Board, place_of
from phylograft.gui.theme import ink_on, mix, text_font, theme
from phylograft.gui.views.drawing import CENTRE, LEFT, RIGHT, draw_text, fill_rects, pen, round_step, text_width
from phylograft.gui.widgets import plain_tip

SURE = 0.8  # a hit whose branch has less weight is drawn pale
_SIDE, _TOP, _AXIS = 14, 28, 22  # pixels
_LANE = 24
_FEWEST_BASES = 40


class QueryMap(QWidget):
    def __init__(self, board: Board) -> None:
        super().__init__(accessibleName="Map of the query")
        self._board = board
        self.query: int | None = None
        self.view = (0.0, 1.0)  # the bases at the left and the right edge
        self._hits = self._lanes = np.zeros(0, np.int64)
        self._pressed: tuple[float, tuple[float, float]] | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(220, 80)
        board.changed.connect(self._follow)
        board.chosen.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        """Shows the chosen hit's query, or else the longest that has a hit."""
        board, query = self._board, None
        numbers, queries = board.numbers, board.numbers["query"][board.shown]
        if board.current is not None:
            query = int(numbers["query"][board.current])
        elif len(queries):
            query = int(queries[np.take(board.lengths, queries).argmax()])
        if query is not None and (query != self.query or self.view[1] > board.lengths[query]):
            self.view = (0.0, float(board.lengths[query]))
        self.query, own = query, board.shown[queries == query]
        if board.current is not None:
            start, stop = numbers["start"][board.current], numbers["stop"][board.current]
            if stop < self.view[0] or start > self.view[1]:
                self._show(start - (self.view[1] - self.view[0]) / 4, self.view[1] - self.view[0])
        self._hits = own[np.argsort(-numbers["bits"][own], kind="stable")]
        self._lanes = _lanes(numbers["start"][self._hits], numbers["stop"][self._hits])
        self.update()

    def _show(self, left: float, span: float) -> None:
        length = self._board.lengths[self.query or 0]
        span = min(length, max(_FEWEST_BASES, span))
        left = min(max(0.0, left), length - span)
        self.view = (left, left + span)
        self.update()

    @property
    def _pixels_a_base(self) -> float:
        return (self.width() - 2 * _SIDE) / (self.view[1] - self.view[0])

    def boxes(self) -> tuple[np.ndarray, np.ndarray]:
        """The hits in view, and float [hit, 4]: the left, top, width and height of each."""
        numbers, room = self._board.numbers[self._hits], self.height() - _TOP - _AXIS
        seen = (numbers["stop"] > self.view[0]) & (numbers["start"] < self.view[1])
        left, right = (
            _SIDE + (numbers[end][seen].clip(*self.view) - self.view[0]) * self._pixels_a_base
            for end in ("start", "stop")
        )
        pitch = max(3, min(_LANE, room // (self._lanes[seen].max(initial=0) + 1)))
        top = _TOP + np.minimum(self._lanes[seen], room // pitch - 1) * pitch
        width = np.maximum(right - left - (right - left > 4), 1.5)
        return self._hits[seen], np.column_stack((left, top, width, np.full(len(top), pitch - 1 - (pitch > 12))))

    def paintEvent(self, event: QPaintEvent) -> None:
        look, board = theme(), self._board
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(look.base))
            if self.query is None:
                draw_text(
                    painter,
                    QRectF(self.rect()),
                    "Hits appear here, along their query",
                    look.muted,
                    text_font(12),
                    CENTRE,
                )
                return
            heading, count = QRectF(_SIDE, 4, self.width() - 2 * _SIDE, 18), counted(len(self._hits), "hit")
            draw_text(painter, heading, count, look.muted, text_font(11), RIGHT)
            heading.setWidth(heading.width() - text_width(count, text_font(11)) - 12)
            draw_text(painter, heading, f"Along {board.queries[self.query]}", look.muted, text_font(11, True), LEFT)
            self._draw_axis(painter)
            hits, boxes = self.boxes()
            numbers = board.numbers[hits]
            for node, is_sure in set(zip(numbers["node"].tolist(), (numbers["weight"] >= SURE).tolist())):
                own = (numbers["node"] == node) & ((numbers["weight"] >= SURE) == is_sure)
                shade = board.colour_of(node) if is_sure else mix(board.colour_of(node), look.base, 0.55)
                fill_rects(painter, shade, *boxes[own].T)
                for at in np.flatnonzero(own & (boxes[:, 2] > 46) & (boxes[:, 3] > 12)).tolist():
                    box, name = QRectF(*boxes[at]), board.branch_name(node)
                    form = "◂ {}" if numbers["reverse"][at] else "{} ▸"
                    texts = (form.format(words) for words in (name, name.partition(" (")[0], ""))
                    text = next(text for text in texts if text_width(text, text_font(11)) < box.width() - 6)
                    draw_text(painter, box, text, ink_on(shade), text_font(11), CENTRE)
            for box in boxes[hits == board.current]:
                painter.setPen(pen(look.text, 2))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(QRectF(*box))

    def _draw_axis(self, painter: QPainter) -> None:
        look, y = theme(), self.height() - _AXIS + 2
        fill_rects(painter, look.faint, _SIDE, y, self.width() - 2 * _SIDE, 1)
        step = int(round_step(max(1.0, 80 / self._pixels_a_base)))
        for base in range(-(-int(self.view[0]) // step) * step, int(self.view[1]) + 1, step):
            x = _SIDE + (base - self.view[0]) * self._pixels_a_base
            fill_rects(painter, look.faint, round(x), y, 1, 4)
            half = text_width(f"{base:,}", text_font(11)) / 2 + 1
            box = QRectF(min(max(x, half), self.width() - half) - half, y + 4, 2 * half, 14)
            draw_text(painter, box, f"{base:,}", look.muted, text_font(11), CENTRE)

    def hit_at(self, point: QPointF) -> int | None:
        hits, boxes = self.boxes()
        (left, top, width, height), x, y = boxes.T, point.x(), point.y()
        away = np.where((y >= top) & (y <= top + height + 1), np.maximum(left - x, x - left - width).clip(0), np.inf)
        return int(hits[away.argmin()]) if len(hits) and away.min() <= 3 else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = (event.position().x(), self.view) if self.query is not None else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed:
            x, (left, right) = self._pressed
            self._show(left + (x - event.position().x()) / self._pixels_a_base, right - left)
        elif (at := self.hit_at(event.position())) is not None:
            hit = self._board.hits[at]
            lines = (
                f"{hit.start + 1:,}–{hit.stop:,} matches {place_of(hit)}",
                f"{hit.bits:,.0f} bits, E {hit.evalue:.2g}",
                f"{self._board.branch_name(hit.node)}, weight {hit.weight:.2f}",
            )
            QToolTip.showText(event.globalPosition().toPoint(), plain_tip("\n".join(lines)), self)
        else:
            QToolTip.hideText()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, None
        if (
            pressed
            and abs(event.position().x() - pressed[0]) < 4
            and (hit := self.hit_at(event.position())) is not None
        ):
            self._board.choose(hit)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (hit := self.hit_at(event.position())) is not None:
            self._board.opened.emit(hit)
        elif self.query is not None:
            self._show(0, np.inf)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.query is not None:
            under = self.view[0] + (event.position().x() - _SIDE) / self._pixels_a_base
            factor = 0.998 ** event.angleDelta().y()
            self._show(under - (under - self.view[0]) * factor, (self.view[1] - self.view[0]) * factor)


def _lanes(starts: np.ndarray, stops: np.ndarray, most: int = 40) -> np.ndarray:
    """In the order given, each hit takes the top lane in which it overlaps none by more than a little."""
    edges = np.unique(np.r_[starts, stops])
    slack = np.minimum(10, (stops - starts) // 4)
    taken, lanes = np.zeros(len(edges), np.int64), np.zeros(len(starts), np.int64)  # a bit for each lane
    spans = (edges.searchsorted(starts + slack, "right") - 1, edges.searchsorted(stops - slack))
    for hit, (first, last) in enumerate(zip(*(part.tolist() for part in spans))):
        busy = int(np.bitwise_or.reduce(taken[first:last]))
        lanes[hit] = lane = min(most, (~busy & (busy + 1)).bit_length() - 1)
        taken[first:last] |= 1 << lane
    return lanes
