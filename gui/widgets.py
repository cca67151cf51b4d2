"""Small widgets and wording. Qt guesses that text with tags in it is HTML, so users' text goes through here."""

import html
import re
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from phylograft.engine.core.wording import counted

Widget = TypeVar("Widget", bound=QWidget)


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Plain text. Roles: muted, heading, title, hero, good, warning, danger."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


def button(text: str, on_click: Callable[[], object], role: str = "") -> QPushButton:
    """Roles: primary, link."""
    made = QPushButton(menu_text(text))
    made.setProperty("role", role)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: on_click())
    if role == "link":
        made.setCursor(Qt.CursorShape.PointingHandCursor)
        made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click must not take the keys from where the user works
    return made


def tool_button(name: str) -> QToolButton:
    """For an icon or a colour, which NAME explains."""
    made = QToolButton()
    made.setToolTip(name)
    made.setAccessibleName(name)
    return made


def column(*parts: QWidget | QLayout | None, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    """Parts from top to bottom; None is a stretch."""
    return _fill(QVBoxLayout(), parts, margin, spacing)


def row(*parts: QWidget | QLayout | None, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    """Parts from left to right; None is a stretch."""
    return _fill(QHBoxLayout(), parts, margin, spacing)


def card(*parts: QWidget | QLayout | None, margin: int = 16, role: str = "card") -> QFrame:
    """Parts from top to bottom, in a frame."""
    made = QFrame()
    made.setProperty("role", role)
    made.setLayout(column(*parts, margin=margin))
    return made


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            clear(inner)


def _fill(layout: QBoxLayout, parts: tuple[QWidget | QLayout | None, ...], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def named(widget: Widget, name: str) -> Widget:
    """For screen readers."""
    widget.setAccessibleName(name)
    return widget


def plain_tip(text: str) -> str:
    """A tooltip that shows TEXT as it is."""
    if not text:
        return ""
    wrapping = "pre-wrap" if max(map(len, text.splitlines())) > 70 else "pre"
    return f"<p style='white-space:{wrapping}'>{html.escape(text)}</p>"


def menu_text(text: str) -> str:
    """For menus, tabs and buttons, where & would underline the next letter."""
    return text.replace("&", "&&")


def count_queries(number: int) -> str:
    return counted(number, "query", "queries")


def breakable(text: str) -> str:
    """With invisible places to break in its long words, such as names and paths, so that a label can wrap them."""
    return re.sub(r"\S{22,}", lambda word: re.sub(r"([^_/|]{0,13}[_/|]|.{14})(?=.)", "\\1\u200b", word[0]), text)
