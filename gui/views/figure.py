"""A sheet as a PNG, or as an SVG or PDF of real shapes and text."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRect, QSize, QSizeF
from PySide6.QtGui import QColor, QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import atomic_write
from phylograft.gui.theme import theme
from phylograft.gui.views.sheet import Sheet

FIGURE_KINDS = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF document"}
PNG_SCALE = 2


def figure_kind(path: Path) -> str:
    if path.suffix.lower() not in FIGURE_KINDS:
        raise PhylograftError("This is not a kind of figure.", file=path, remedy="End the name in .png, .svg or .pdf.")
    return path.suffix.lower()


def write_figure(path: Path, size: QSize, draw: Callable[[QPainter, bool], None], scale: float = PNG_SCALE) -> None:
    """The kind goes by PATH's ending. DRAW gets a painter, in logical pixels, and whether the output is vector."""
    kind, buffer = figure_kind(path), QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    device: QImage | QSvgGenerator | QPdfWriter
    if kind == ".png":
        device = QImage(size * scale, QImage.Format.Format_RGB32)
        device.setDevicePixelRatio(scale)
    elif kind == ".svg":
        device = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # 1.1 can clip
        device.setOutputDevice(buffer)
        device.setSize(size)
        device.setViewBox(QRect(0, 0, size.width(), size.height()))
        device.setResolution(96)
        device.setTitle("Phylograft figure")
        device.setDescription("")
    else:
        device = QPdfWriter(buffer)
        device.setResolution(96)
        device.setPageSize(
            QPageSize(QSizeF(size) * 0.75, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch)
        )
        device.setPageMargins(QMarginsF())
        device.setCreator("Phylograft")
    with QPainter(device) as painter:
        painter.fillRect(QRect(0, 0, size.width(), size.height()), QColor(theme().base))
        draw(painter, kind != ".png")
    if isinstance(device, QImage):
        device.save(buffer, "PNG")  # type: ignore[call-overload]
    with atomic_write(path) as file:
        file.write(buffer.data().data())


def paint_sheet(sheet: Sheet, painter: QPainter, vector: bool) -> None:
    sheet.paint_rules(painter)
    for pane in sheet.panes:
        painter.save()
        painter.translate(pane.pos())
        painter.setClipRect(pane.rect())
        pane.vector = vector
        try:
            pane.paint(painter)
        finally:
            pane.vector = False
            painter.restore()


def save_sheet(sheet: Sheet, path: Path, scale: float = PNG_SCALE) -> None:
    """What the sheet shows now, without the pointer's marks."""
    usual, sheet.ratio, sheet.tree.hovered, sheet.alignment.thorough = sheet.ratio, scale, None, True
    sheet.arrange()
    try:
        write_figure(path, sheet.size(), lambda painter, vector: paint_sheet(sheet, painter, vector), scale)
    finally:
        sheet.ratio, sheet.alignment.thorough = usual, False
        sheet.arrange()
