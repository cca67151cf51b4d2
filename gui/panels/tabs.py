"""The tabs under the sheet. A panel is made when it is first shown; its `tools` widget, if it has one, goes
beside the tabs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QTabWidget, QWidget

from phylograft.gui.widgets import column, menu_text, row


@dataclass
class _Panel:
    title: str
    make: Callable[[], QWidget]
    available: Callable[[], object]
    count: Callable[[], int] | None
    holder: QWidget
    layout: QBoxLayout
    widget: QWidget | None = None
    tools: QWidget | None = None


class Panels(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self._panels: dict[str, _Panel] = {}
        self._last: list[QWidget] = []
        self.setMinimumHeight(110)
        self._corner = QWidget()
        self._tools = row()
        self._tools.setContentsMargins(0, 2, 6, 2)
        self._corner.setLayout(self._tools)
        self.setCornerWidget(self._corner)
        self.currentChanged.connect(self._make_current)

    def add(
        self,
        name: str,
        title: str,
        make: Callable[[], QWidget],
        available: Callable[[], object] = lambda: True,
        count: Callable[[], int] | None = None,
        last: bool = False,
    ) -> None:
        """COUNT follows the title. LAST keeps the tab to the right of those that features add."""
        holder = QWidget()
        holder.setLayout(layout := column(spacing=0))
        holder.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)  # no panel may widen the window
        self._panels[name] = _Panel(title, make, available, count, holder, layout)
        self.insertTab(self.count() - (0 if last else len(self._last)), holder, menu_text(title))
        self._last += [holder] * last

    def wrap(self, name: str, around: Callable[[Any], QWidget]) -> None:
        """Lets a feature put a panel inside a larger one."""
        inner = self._panels[name].make
        self._panels[name].make = lambda: around(inner())

    @property
    def current(self) -> str:
        return next((name for name, panel in self._panels.items() if panel.holder is self.currentWidget()), "")

    def widget(self, name: str) -> Any:  # type: ignore[override]
        panel = self._panels[name]
        if panel.widget is None:
            panel.widget = panel.make()
            panel.layout.addWidget(panel.widget, 1)
            if isinstance(tools := getattr(panel.widget, "tools", None), QWidget):
                panel.tools = tools
                tools.setProperty("role", "tools")
                self._place_tools()
        return panel.widget

    def open(self, name: str) -> Any:
        self.refresh()
        self.setCurrentWidget(self._panels[name].holder)
        self.show()
        return self.widget(name)

    def refresh(self) -> None:
        for panel in self._panels.values():
            index, available = self.indexOf(panel.holder), bool(panel.available())
            if available != self.isTabVisible(index):
                if index == self.currentIndex():
                    self.setCurrentIndex(0)
                self.setTabVisible(index, available)
            number = panel.count() if panel.count and available else 0
            text = menu_text(f"{panel.title}  {number:,}" if number else panel.title)
            if text != self.tabText(index):
                self.setTabText(index, text)
        self._place_tools()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._make_current()

    def _make_current(self) -> None:
        if self.isVisible() and self.current:
            self.widget(self.current)
        self._place_tools()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_tools()

    def _place_tools(self) -> None:
        """Beside the tabs where there is room for both, and otherwise on a line of their own."""
        room = self.width() - self.tabBar().sizeHint().width() - 8
        for panel in self._panels.values():
            if panel.tools is not None:
                fits = panel.tools.sizeHint().width() <= room
                if panel.tools.parentWidget() is not (self._corner if fits else panel.holder):
                    if fits:
                        self._tools.addWidget(panel.tools)
                    else:
                        panel.layout.insertWidget(0, panel.tools, alignment=Qt.AlignmentFlag.AlignRight)
                    panel.tools.setContentsMargins(*((0, 0, 0, 0) if fits else (0, 2, 6, 2)))
                panel.tools.setVisible(panel.holder is self.currentWidget())
