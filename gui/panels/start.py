"""The start page: open or drop files, try the demo, go back to a recent project, or start another kind of job."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QAbstractButton, QGridLayout, QLabel, QScrollArea, QWidget

from phylograft.gui.icons import icon
from phylograft.gui.preferences import name_of, recent_projects
from phylograft.gui.theme import text_font, theme
from phylograft.gui.views.drawing import SMOOTH, draw_text, pen
from phylograft.gui.widgets import button, card, clear, column, label, plain_tip, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_WIDTH = 860
_CENTRE = Qt.AlignmentFlag.AlignCenter


class Entry(QAbstractButton):
    """An icon, a title, and under it a line or two."""

    def __init__(self, title: str, detail: str, picture: str, on_click: Callable[[], object], lines: int = 2) -> None:
        super().__init__()
        self._title, self._detail, self._picture, self._lines = title, detail, picture, lines
        self.setText(title.replace("&", "&&"))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setToolTip(plain_tip(detail))
        self.clicked.connect(lambda: on_click())

    def sizeHint(self) -> QSize:
        return QSize(240, 40 + 16 * self._lines)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        look, box = theme(), QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5)
        with QPainter(self) as painter:
            painter.setRenderHint(SMOOTH)
            painter.setPen(pen(look.accent if self.hasFocus() or self.underMouse() else look.border))
            painter.setBrush(QColor(look.accent_soft if self.isDown() else look.base))
            painter.drawRoundedRect(box, 8, 8)
            icon(self._picture or "run", look.accent, 22).paint(painter, 14, 12, 22, 22)
            width = box.width() - 58
            draw_text(painter, QRectF(48, 9, width, 20), self._title, look.text, text_font(13, True))
            below = QRectF(48, 30, width, 16 * self._lines)
            if self._lines == 1:
                draw_text(painter, below, self._detail, look.muted, text_font(12))
            else:
                painter.setFont(text_font(12))
                painter.setPen(QColor(look.muted))
                painter.drawText(below, Qt.TextFlag.TextWordWrap, self._detail)


def _centred(text: str, role: str = "") -> QLabel:
    made = label(text, role, wrap=True)
    made.setAlignment(_CENTRE)
    return made


class StartPage(QScrollArea):
    def __init__(self, window: "Window") -> None:
        super().__init__(widgetResizable=True)
        self._window = window
        logo = label()
        logo.setPixmap(icon("phylograft", size=60).pixmap(60))
        motto = label("Graft new sequences and reads onto a trusted alignment and its tree.", "muted")
        opener = button("Open files…", partial(window.act, "file.open"), "primary")
        drop = card(
            _centred("Drop your files here", "title"),
            _centred(
                "An alignment, its tree, and the sequences or reads to add; or a saved project.\n"
                "FASTA, FASTQ, Newick, NEXUS, Stockholm, PHYLIP and more are told by their content, gzipped or not.",
                "muted",
            ),
            row(None, opener, button("Try the demo", partial(window.act, "help.demo")), None, margin=4),
            margin=24,
            role="drop",
        )
        self._lists = column(spacing=8)
        middle = QWidget()
        middle.setMaximumWidth(_WIDTH)
        heading = row(logo, column(label("Phylograft", "hero"), motto, spacing=0), None, spacing=16)
        middle.setLayout(column(heading, drop, self._lists, spacing=20))
        across = row(None, middle, None)
        across.setStretch(1, 100)
        page = QWidget()
        page.setLayout(column(None, across, None, None, margin=20))
        self.setWidget(page)
        self.setFocusProxy(opener)

    def showEvent(self, event: QShowEvent) -> None:
        window = self._window
        clear(self._lists)
        recent = [
            Entry(name_of(path), str(path.parent), "open", partial(window.open_paths, [path]), lines=1)
            for path in recent_projects(window.preferences)[:6]
        ]
        others = [
            Entry(each.title.rstrip("…"), each.start, each.icon, partial(window.act, name))
            for name, each in window.registry.declared.items()
            if each.start
        ]
        for heading, entries in (("RECENT PROJECTS", recent), ("OTHER WAYS TO START", others)):
            if entries:
                grid = QGridLayout()
                grid.setSpacing(10)
                for index, entry in enumerate(entries):
                    grid.addWidget(entry, *divmod(index, 3))
                for across in range(3):
                    grid.setColumnStretch(across, 1)
                self._lists.addWidget(label(heading, "heading"))
                self._lists.addLayout(grid)
                self._lists.addSpacing(8)
