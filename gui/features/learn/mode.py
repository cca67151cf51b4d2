"""What the Learn page's tabs share: a column of words and controls, beside a picture."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QComboBox, QFrame, QLabel, QLayout, QPushButton, QScrollArea, QSizePolicy, QWidget

from phylograft.engine.teaching.calling import METHODS
from phylograft.gui.features.learn.board import Board
from phylograft.gui.theme import theme
from phylograft.gui.widgets import column, label, named, row

SIDE_WIDTH = 372


class Mode(QWidget):
    board: Board  # the one that is exported

    def lay_out(self, side: Iterable[QWidget | QLayout | None], main: QWidget, foot: QLayout | None = None) -> None:
        inner = QWidget()
        inner.setLayout(column(*side, margin=14, spacing=10))
        self.scroller = QScrollArea(widgetResizable=True)
        self.scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroller.setWidget(inner)
        inner.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.side = QWidget()
        self.side.setLayout(column(self.scroller, *([foot] if foot else []), spacing=0))
        self.side.setFixedWidth(SIDE_WIDTH)
        self.setLayout(row(self.side, main, spacing=0))

    def reveal(self, part: QWidget) -> None:
        """Scrolls to it, once it has been laid out."""
        QTimer.singleShot(20, self, lambda: self.scroller.ensureWidgetVisible(part, 0, 12))

    def enter(self) -> None:
        """It has come into view."""

    def turn(self, pages: int) -> None:
        """Page Down or Page Up, which a presenter's clicker sends."""

    def undo(self) -> None:
        pass


class Feedback(QFrame):
    """Right and wrong differ by sign and by word, as well as by colour."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.verdict, self.why = label(), label(wrap=True)
        self.setLayout(column(self.verdict, self.why, margin=10, spacing=4))
        self.hide()

    def tell(self, is_right: bool | None, verdict: str, why: str) -> None:
        sign, colour = {True: ("✓ ", theme().good), False: ("✗ ", theme().danger), None: ("", theme().muted)}[is_right]
        self.verdict.setText(sign + verdict)
        self.verdict.setStyleSheet(f"color: {colour}; font-weight: bold")
        self.why.setText(why)
        self.setAccessibleName(f"{verdict} {why}")
        self.show()


class ChoiceButton(QPushButton):
    """A button whose text wraps."""

    def __init__(self, key: str, text: str, chosen: Callable[[], object]) -> None:
        super().__init__()
        self.setAccessibleName(text)
        self.key, self.words = label(key, "muted"), label(text, wrap=True)
        inside = row(self.key, self.words, margin=7)
        inside.setStretch(1, 1)
        self.setLayout(inside)
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Minimum)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.clicked.connect(lambda: chosen())

    def text(self) -> str:
        return self.words.text()

    def sizeHint(self) -> QSize:
        return QWidget.sizeHint(self)

    def mark(self, is_right: bool) -> None:
        self.key.setText("✓" if is_right else "✗")
        self.key.setStyleSheet(f"color: {theme().good if is_right else theme().danger}; font-weight: bold")


def method_chooser(methods: Iterable[str], chosen: str, changed: Callable[[], object]) -> QComboBox:
    chooser = named(QComboBox(), "Method")
    for name in methods:
        chooser.addItem(METHODS[name].title, name)
        chooser.setItemData(chooser.count() - 1, METHODS[name].about, Qt.ItemDataRole.ToolTipRole)
    chooser.setCurrentIndex(chooser.findData(chosen))
    chooser.currentIndexChanged.connect(lambda: changed())
    return chooser


def strong(text: str = "") -> QLabel:
    made = label(text, wrap=True)
    made.setStyleSheet("font-weight: bold")
    return made
