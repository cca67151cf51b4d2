"""What the inspector is made of. All text is plain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from phylograft.gui.theme import colour, ink_on, theme
from phylograft.gui.views.drawing import CENTRE, RIGHT, SMOOTH, draw_text, text_width
from phylograft.gui.widgets import breakable, label, plain_tip


@dataclass(frozen=True)
class Text:
    text: str
    role: str = ""  # as for `label`


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    tip: str = ""


@dataclass(frozen=True)
class Bar:
    name: str
    share: float
    value: str = ""  # the share, if left out
    on_click: Callable[[], object] | None = None
    colour: str = ""


@dataclass(frozen=True)
class Link:
    text: str
    on_click: Callable[[], object]


class Swatches(QWidget):
    """A key to colours: each name on its own colour, in lines that wrap."""

    _LINE = 23

    def __init__(self, key: Sequence[tuple[str, str]]) -> None:
        super().__init__()
        self._key = key
        policy = self.sizePolicy()
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def _boxes(self, room: int) -> list[QRectF]:
        boxes, x, y = [], 0.0, 0
        for name, _ in self._key:
            width = min(room, round(text_width(name, self.font())) + 14)
            if x + width > room:
                x, y = 0, y + self._LINE
            boxes.append(QRectF(x, y, width, self._LINE - 4))
            x += width + 4
        return boxes

    def heightForWidth(self, width: int) -> int:
        return int(self._boxes(width)[-1].bottom()) if self._key else 0

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(SMOOTH)
            for (name, shade), box in zip(self._key, self._boxes(self.width())):
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(shade))
                painter.drawRoundedRect(box, 4, 4)
                draw_text(painter, box, name, ink_on(shade), self.font(), CENTRE)


Part = Text | Fact | Bar | Link | QWidget


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


class _Line(QWidget):
    """A link or a bar: one line, which is shortened rather than widen the inspector."""

    def __init__(self, part: Bar | Link) -> None:
        super().__init__()
        self.part = part
        self.setAccessibleName(self.text())
        self.setToolTip(plain_tip(self.text()) if len(self.text()) > 28 else "")
        if part.on_click:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
            self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            self.setAttribute(Qt.WidgetAttribute.WA_Hover)

    def text(self) -> str:
        return self.part.name if isinstance(self.part, Bar) else self.part.text

    def sizeHint(self) -> QSize:
        return QSize(60, self.fontMetrics().height() + (7 if isinstance(self.part, Bar) else 3))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        part, look, box, font = self.part, theme(), QRectF(self.rect()), self.font()
        font.setUnderline(bool(part.on_click) and (self.underMouse() or self.hasFocus()))
        with QPainter(self) as painter:
            if isinstance(part, Link):
                draw_text(painter, box, part.text, look.accent, font)
                return
            painter.setRenderHint(SMOOTH)
            painter.setPen(Qt.PenStyle.NoPen)
            filled = (colour(part.colour or look.accent, 0.35), min(1, max(0, part.share)))
            for shade, share in ((QColor(look.raised), 1), filled):
                painter.setBrush(shade)
                painter.drawRoundedRect(QRectF(0, 0, box.width() * share, box.height()), 4, 4)
            value = part.value or f"{part.share:.2f}"
            draw_text(painter, box.adjusted(0, 0, -6, 0), value, look.text, self.font(), RIGHT)
            draw_text(painter, box.adjusted(6, 0, -text_width(value, font) - 14, 0), part.name, look.text, font)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.part.on_click and event.button() == Qt.MouseButton.LeftButton:
            self.part.on_click()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.part.on_click and event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return):
            self.part.on_click()
        else:
            super().keyPressEvent(event)


def _wrapped(text: str, role: str = "") -> QLabel:
    made = label(breakable(text), role, wrap=True)
    policy = made.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
    made.setSizePolicy(policy)
    return made


def lay_out(sections: Sequence[Section]) -> QWidget:
    page = QWidget()
    grid = QGridLayout(page)
    grid.setContentsMargins(14, 12, 12, 12)
    grid.setVerticalSpacing(4)
    grid.setHorizontalSpacing(10)
    grid.setColumnStretch(1, 1)
    line = 0
    for section in sections:
        if line:
            grid.setRowMinimumHeight(line, 10)
        for part in ([Text(section.title.upper(), "heading")] if section.title else []) + list(section.parts):
            line += 1
            if isinstance(part, Fact):
                for at, widget in enumerate((label(part.name, "muted"), _wrapped(part.value))):
                    widget.setToolTip(plain_tip(part.tip))
                    widget.setAlignment(Qt.AlignmentFlag.AlignTop)
                    grid.addWidget(widget, line, at)
            elif isinstance(part, Text):
                grid.addWidget(_wrapped(part.text, part.role), line, 0, 1, 2)
            else:
                grid.addWidget(part if isinstance(part, QWidget) else _Line(part), line, 0, 1, 2)
        line += 1
    grid.setRowStretch(line, 1)
    return page
