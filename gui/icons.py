"""The line icons of resources/icons, in the theme's colours."""

from functools import cache
from importlib.resources import files

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from phylograft.gui.theme import theme

ICON_SIZE = 18


def icon(name: str, colour: str = "", size: int = ICON_SIZE) -> QIcon:
    return _icon(name, colour or theme().muted, theme().faint, size)


@cache
def _icon(name: str, colour: str, disabled: str, size: int) -> QIcon:
    text = (files("phylograft.resources") / "icons" / f"{name}.svg").read_text(encoding="utf-8")
    made = QIcon()
    for mode, shade in ((QIcon.Mode.Normal, colour), (QIcon.Mode.Disabled, disabled)):
        renderer = QSvgRenderer(QByteArray(text.replace("currentColor", shade).encode()))
        for scale in (1, 1.5, 2, 3):
            pixmap = QPixmap(round(size * scale), round(size * scale))
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                renderer.render(painter)
            made.addPixmap(pixmap, mode)
    return made
