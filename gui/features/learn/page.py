"""The Learn page: its tabs, its figures and its presentation mode."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QFrame, QStackedWidget, QTabBar, QWidget

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.teaching.lesson_files import open_lesson
from phylograft.engine.teaching.lessons import Lesson
from phylograft.gui.dialogs.files import ask_file, ask_save
from phylograft.gui.dialogs.messages import show_error
from phylograft.gui.features.learn import TABS
from phylograft.gui.features.learn.bench import Bench
from phylograft.gui.features.learn.board import Board
from phylograft.gui.features.learn.mode import SIDE_WIDTH, Mode
from phylograft.gui.features.learn.quizzing import Quiz
from phylograft.gui.features.learn.revealing import Revealing
from phylograft.gui.features.learn.sandbox import Sandbox, StepThrough, examples
from phylograft.gui.features.learn.studying import Contents, Studying
from phylograft.gui.jobs import one_step
from phylograft.gui.views.figure import FIGURE_KINDS
from phylograft.gui.widgets import button, column, named, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_TYPE = """
QWidget {{ font-size: {0}px; }}
QLabel[role="title"] {{ font-size: {1}px; }}
QLabel[role="hero"] {{ font-size: {2}px; }}
"""
_USUAL_PIXELS = 14


class LearnPage(QWidget):
    def __init__(self, window: "Window") -> None:
        super().__init__()
        self._window, self.is_presenting = window, False
        self._state_before = window.windowState()
        self.bench = Bench(next(iter(examples().values())), self)
        self.contents = Contents(window, self.begin, self.open_own_lesson)
        self.studying = Studying(window, partial(self.show_tab, "lessons"))
        self.steps, self.sandbox = StepThrough(window, self.bench), Sandbox(window, self.bench)
        self.revealing = Revealing(window, self.bench, partial(self.show_tab, "sandbox"))
        self.quiz = Quiz(window, self.bench.case)
        self._modes: list[Mode] = [self.steps, self.sandbox, self.revealing, self.quiz, self.studying]
        self._stack, self.tabs = QStackedWidget(), named(QTabBar(expanding=False), "Ways to learn")
        for each in (self.contents, *self._modes):
            self._stack.addWidget(each)
        for title in TABS.values():
            self.tabs.addTab(title)
        self._is_in_lesson = False
        self.tabs.currentChanged.connect(lambda: self._follow_tab())
        self.tabs.tabBarClicked.connect(
            lambda at: self.show_tab("lessons") if at == self.tabs.currentIndex() == 0 else 0
        )

        self._export, self._present = button("Export figure…", self.export), button("Present", self.toggle_presenting)
        self._alone = button("Picture only", self._follow_alone)
        self._alone.setCheckable(True)
        bar = QFrame()
        bar.setLayout(
            row(self.tabs, None, self._alone, self._export, self._present, button("Close", self.leave), margin=6)
        )
        self.setLayout(column(bar, self._stack, spacing=0))
        keys: dict[str, Callable[[], object]] = {
            "PgDown": lambda: self.mode.turn(1) if self.mode else None,
            "PgUp": lambda: self.mode.turn(-1) if self.mode else None,
            "Ctrl+Z": lambda: self.mode.undo() if self.mode else None,
            "Ctrl+E": self.export,
            "Ctrl+B": self._alone.click,
            "Esc": lambda: self.toggle_presenting() if self.is_presenting else None,
            **{f"Alt+{at + 1}": partial(self.tabs.setCurrentIndex, at) for at in range(len(TABS))},
        }
        for key, handler in keys.items():
            QShortcut(QKeySequence(key), self).activated.connect(handler)
        window.theme_changed.connect(self.update)
        self._set_type(_USUAL_PIXELS)

    @property
    def mode(self) -> Mode | None:
        current = self._stack.currentWidget()
        return current if isinstance(current, Mode) else None

    def show_tab(self, name: str) -> None:
        self._is_in_lesson &= name != "lessons"
        self._go_to(list(TABS).index(name))

    def begin(self, lesson: Lesson) -> None:
        self._is_in_lesson = True
        self._go_to(0)
        self.studying.begin(lesson)

    def _go_to(self, tab: int) -> None:
        self.tabs.blockSignals(True)
        self.tabs.setCurrentIndex(tab)
        self.tabs.blockSignals(False)
        self._follow_tab()

    def _follow_tab(self) -> None:
        at = self.tabs.currentIndex()
        shown = self._modes[at - 1] if at or self._is_in_lesson else self.contents
        self._stack.setCurrentWidget(shown)
        for each in (self._alone, self._export):
            each.setEnabled(self.mode is not None)
        shown.enter()
        self.setFocusProxy(shown)
        self.setFocus()

    def _follow_alone(self) -> None:
        for mode in self._modes:
            mode.side.setVisible(not self._alone.isChecked())

    def open_own_lesson(self) -> None:
        if path := ask_file(self, "Open a lesson"):
            job = one_step("Checking the lesson against the engine", lambda: open_lesson(path))
            self._window.jobs.start(
                f"Open {path.name}", job, self.begin, failed=partial(show_error, self), exclusive=False
            )

    def export(self) -> None:
        if not self.mode or not self.mode.board.picture:
            raise PhylograftError("There is no picture yet.", remedy="Open a lesson or the sandbox first.")
        if path := ask_save(self, "Export the picture", "figure.svg", FIGURE_KINDS):
            self.mode.board.export(path)
            self._window.say(f"Wrote {path}")

    def leave(self) -> None:
        self._window.show_page("work")

    def toggle_presenting(self) -> None:
        window, self.is_presenting = self._window, not self.is_presenting
        for bar in (window.menuBar(), window.statusBar()):
            bar.setVisible(not self.is_presenting)
        if self.is_presenting:
            self._state_before = window.windowState()
        window.setWindowState(Qt.WindowState.WindowFullScreen if self.is_presenting else self._state_before)
        self._present.setText("Stop presenting" if self.is_presenting else "Present")
        self._set_type(max(17, round(self.screen().size().height() / 45)) if self.is_presenting else _USUAL_PIXELS)
        for board in self.findChildren(Board):
            board.is_presenting = self.is_presenting
        window.refresh()

    def _set_type(self, pixels: int) -> None:
        self.setStyleSheet(_TYPE.format(pixels, round(1.25 * pixels), 2 * pixels))
        for mode in self._modes:
            mode.side.setFixedWidth(SIDE_WIDTH + 14 * (pixels - _USUAL_PIXELS))

    def hideEvent(self, event: QHideEvent) -> None:
        if self.is_presenting and self._window.isVisible() and not self.isVisibleTo(self._window):
            self.toggle_presenting()
