"""Cells as ready-made tiles of pixels, so that a frame is one gather from an array."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from phylograft.gui.scene.schemes import Palette
from phylograft.gui.scene.survey import COVERED, DELETED, ELSEWHERE, FIRST_LETTER, UNCALLED
from phylograft.gui.theme import letter_font
from phylograft.gui.views.drawing import CENTRE, SMOOTH

_GLYPHS = 128


def fits_letters(width: float, height: float) -> bool:
    return width >= 6 and height >= 8


def letter_size(width: float, height: float) -> int:
    return max(1, round(min(height * 0.7, width * 1.3)))


def draw_glyph(painter: QPainter, box: QRectF, cell: int, ink: QColor) -> None:
    """A letter, or a gap's sign. The signs differ in shape, so they need no colour. The caller sets the font."""
    middle, unit = box.center(), min(box.height() / 18, box.width() / 9)
    if cell >= FIRST_LETTER:
        painter.setPen(ink)
        painter.drawText(box, CENTRE.value | Qt.TextFlag.TextDontClip.value, chr(cell))
    elif cell == DELETED:
        half = max(1, round(unit))
        painter.fillRect(QRectF(box.left(), round(middle.y()) - half, box.width(), 2 * half), ink)
    elif cell == UNCALLED:
        painter.fillRect(QRectF(middle.x() - box.width() / 4, round(middle.y()), box.width() / 2, 1), ink)
    elif cell == COVERED:
        painter.fillRect(QRectF(box.left(), round(middle.y() - box.height() / 4), box.width(), box.height() // 2), ink)
    elif cell == ELSEWHERE:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(ink)
        painter.drawEllipse(middle, 1.3 * unit, 1.3 * unit)


@lru_cache(maxsize=4096)
def _coverage(cell: int, width: int, height: int) -> np.ndarray:
    """How much of each pixel the glyph inks, from 0 to 1."""
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(SMOOTH)
        painter.setFont(letter_font(letter_size(width, height)))
        draw_glyph(painter, QRectF(0, 0, width, height), cell, QColor("white"))
    return (np.frombuffer(image.constBits(), np.uint32).reshape(height, width, 1) >> 24) / np.float32(255)


def _channels(colour: str) -> np.ndarray:
    """In the byte order of a pixel."""
    return np.array([QColor(colour).rgb()], np.uint32).view(np.uint8).astype(np.float32)


class Atlas:
    """Tiles of one size, in device pixels, made when they are first seen."""

    def __init__(self, width: int, height: int, palette: Palette) -> None:
        self._width, self._height, self._palette = width, height, palette
        self._tile_of_key = np.full(256 * _GLYPHS, -1, np.intp)
        self._tiles = np.zeros((0, height, width), np.uint32)

    def compose(self, cells: np.ndarray, shades: np.ndarray) -> np.ndarray:
        """uint32 pixels, as QImage.Format_RGB32 wants them."""
        keys = shades.astype(np.intp) * _GLYPHS + cells
        tiles = self._tile_of_key.take(keys)
        if tiles.min() < 0:
            self._add(np.unique(keys[tiles < 0]))
            tiles = self._tile_of_key.take(keys)
        lines = self._tiles.view(np.dtype((np.void, 4 * self._width))).reshape(-1)  # one item for each line of a tile
        picked = lines.take((tiles * self._height)[:, None, :] + np.arange(self._height)[:, None])
        return picked.view(np.uint32).reshape(len(cells) * self._height, -1)

    def _add(self, keys: np.ndarray) -> None:
        self._tile_of_key[keys] = len(self._tiles) + np.arange(len(keys))
        made = np.empty((len(keys), self._height, self._width, 4), np.uint8)
        for index, key in enumerate(keys.tolist()):
            shade, cell = divmod(key, _GLYPHS)
            paper, ink = _channels(self._palette.paper[shade]), _channels(self._palette.ink[shade])
            made[index] = paper + (ink - paper) * _coverage(cell, self._width, self._height) + 0.5
        made[:, -1] = _channels(self._palette.paper[0])  # a hairline between rows
        self._tiles = np.concatenate((self._tiles, made.view(np.uint32)[..., 0]))


@lru_cache(maxsize=32)
def atlas_for(width: int, height: int, palette: Palette) -> Atlas:
    return Atlas(width, height, palette)


@lru_cache(maxsize=16)
def _colour_table(palette: Palette) -> list[int]:
    return [QColor(colour).rgb() for colour in palette.far]


def far_image(shades: np.ndarray, palette: Palette) -> QImage:
    """A pixel for each cell."""
    shades = np.ascontiguousarray(shades)
    image = QImage(shades.data, shades.shape[1], len(shades), shades.shape[1], QImage.Format.Format_Indexed8)
    image.setColorTable(_colour_table(palette))
    return image.convertToFormat(QImage.Format.Format_RGB32)
