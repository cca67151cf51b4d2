"""Messages across the top of the window, which do not interrupt and stay until they are dealt with."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QFrame, QWidget

from phylograft.gui.icons import icon
from phylograft.gui.theme import theme
from phylograft.gui.widgets import breakable, button, column, label, row, tool_button


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.posted: dict[str, QFrame] = {}
        self._lines = column(spacing=0)
        self.setLayout(self._lines)

    def post(
        self, key: str, text: str, buttons: Sequence[tuple[str, Callable[[], object]]] = (), role: str = "info"
    ) -> None:
        """Replaces the message that has this key. Any button takes it away."""
        self.withdraw(key)

        def answer(callback: Callable[[], object]) -> None:
            self.withdraw(key)
            callback()

        sign = label()
        sign.setPixmap(icon(role, theme().warning if role == "warning" else theme().accent).pixmap(18))
        close = tool_button("Dismiss")
        close.setIcon(icon("close"))
        close.clicked.connect(lambda: self.withdraw(key))
        links = [button(words, partial(answer, callback), "link") for words, callback in buttons]
        line = row(sign, label(breakable(text), wrap=True), *links, close, spacing=12)
        line.setStretch(1, 1)
        line.setContentsMargins(14, 0, 6, 0)
        self.posted[key] = frame = QFrame()
        frame.setProperty("role", "banner")
        frame.setLayout(line)
        self._lines.addWidget(frame)
        self._show_latest()

    def withdraw(self, key: str) -> None:
        if (frame := self.posted.pop(key, None)) is not None:
            frame.hide()
            frame.deleteLater()
            self._show_latest()

    def _show_latest(self) -> None:
        """One at a time, as the rows need the room. Earlier ones come back when it has gone."""
        for index, frame in enumerate(reversed(self.posted.values())):
            frame.setVisible(index == 0)

    def clear(self) -> None:
        for key in list(self.posted):
            self.withdraw(key)
