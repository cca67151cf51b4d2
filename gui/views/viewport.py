"""Which part of the scene is on screen, and how large. Every pane of a sheet shares one viewport."""

import math

from PySide6.QtCore import QObject, Signal

ZOOM_STEP = 1.25
ROOMY_CELL, COMPACT_CELL = (12, 18), (10, 16)  # pixels at zoom 1
_MOST_ZOOM = 4.0
_SNAP_FROM = 3  # device pixels; larger cells are a whole number of them, so that their edges are sharp


class Axis:
    """Rows or columns. Pixels are Qt's logical ones."""

    def __init__(self, natural: float) -> None:
        self.natural = natural  # a cell's size at zoom 1
        self.zoom = 1.0
        self.start = 0.0  # in cells
        self.count = 0
        self.extent = 1  # of the pane
        self.ratio = 1.0  # device pixels to a logical one
        self.is_snapped = True
        self.size = natural  # of a cell
        self.shift = 0.0  # pixels scrolled

    @property
    def least_zoom(self) -> float:
        return min(1.0, self.extent / max(1, self.count) / self.natural)

    @property
    def span(self) -> float:
        """Cells that fit in the pane."""
        return self.extent / self.size

    def settle(self) -> None:
        """Brings zoom and scroll within bounds, and on to whole device pixels."""
        self.zoom = min(max(self.zoom, self.least_zoom), _MOST_ZOOM)
        device = self.natural * self.zoom * self.ratio
        self.size = (math.floor(device + 1e-6) if device >= _SNAP_FROM and self.is_snapped else device) / self.ratio
        self.start = min(max(0.0, self.start), max(0.0, self.count - self.span))
        self.shift = round(self.start * self.size * self.ratio) / self.ratio

    def pixel(self, cell):  # type: ignore[no-untyped-def]
        """Where a cell begins; for a number or an array."""
        return cell * self.size - self.shift

    def cell(self, pixel: float) -> float:
        return (pixel + self.shift) / self.size

    def index(self, pixel: float) -> int | None:
        index = math.floor(self.cell(pixel))
        return index if 0 <= index < self.count else None

    def nearest(self, pixel: float) -> int:
        return min(max(0, math.floor(self.cell(pixel))), self.count - 1)

    @property
    def visible(self) -> range:
        return range(math.floor(self.cell(0) + 1e-6), min(self.count, math.ceil(self.cell(self.extent))))

    def zoom_to(self, zoom: float, pixel: float) -> None:
        """Keeps what is under PIXEL in place."""
        held, self.zoom = self.start + pixel / self.size, zoom
        self.settle()
        self.start = held - pixel / self.size

    def show(self, first: float, end: float, centre: bool = False) -> None:
        """Scrolls so that the cells from FIRST up to END are in view, or at least the first of them."""
        if end - first > self.span:
            if centre or first > self.start + self.span / 2 or end < self.start + self.span / 2:
                self.start = first - min(2, self.span / 10)
        elif centre or end < self.start - 1 or first > self.start + self.span + 1:
            self.start = round((first + end - self.span) / 2)
        else:
            self.start = max(min(self.start, first), end - self.span)


class Viewport(QObject):
    """Change `x` and `y`, then call `settle`."""

    moved = Signal(bool, bool)  # whether the columns and the rows did

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.x, self.y = map(Axis, ROOMY_CELL)
        self._last: list[tuple[float, ...]] = [(), ()]

    def settle(self) -> None:
        self.x.settle()
        self.y.settle()
        now: list[tuple[float, ...]] = [(axis.size, axis.shift, axis.count, axis.extent) for axis in (self.x, self.y)]
        last, self._last = self._last, now
        if now != last:
            self.moved.emit(now[0] != last[0], now[1] != last[1])

    def scroll(self, right: float, down: float) -> None:
        """In pixels."""
        self.x.start += right / self.x.size
        self.y.start += down / self.y.size
        self.settle()

    def zoom(self, factor: float, at: tuple[float, float] | None = None, rows: bool = True) -> None:
        """An axis stops shrinking once all of it fits, and on the way back waits for the other to catch up."""
        x, y = self.x, self.y
        at = at or (x.extent / 2, y.extent / 2 if y.start else 0)
        level = min(x.zoom, y.zoom) * factor
        for axis, pixel in ((x, at[0]), (y, at[1]))[: 2 if rows else 1]:
            axis.zoom_to(max(axis.zoom, level) if factor > 1 and rows else axis.zoom * factor, pixel)
        self.settle()

    def set_zoom(self, columns: float, rows: float) -> None:
        """1 shows letters at their natural size, and 0 shows everything."""
        self.x.zoom_to(columns, self.x.extent / 2 if self.x.start else 0)
        self.y.zoom_to(rows, self.y.extent / 2 if self.y.start else 0)
        self.settle()
