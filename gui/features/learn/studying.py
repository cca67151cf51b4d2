"""The list of lessons, and a lesson's screens."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QScrollArea, QStackedWidget, QWidget

from phylograft.engine.teaching.calling import Call, call
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.lesson_files import own_lessons
from phylograft.engine.teaching.lessons import Lesson, Screen
from phylograft.engine.teaching.placing import place
from phylograft.gui.features.learn.bench import Bench, Follower
from phylograft.gui.features.learn.board import Picture
from phylograft.gui.features.learn.boards import FamilyBoard, Walker
from phylograft.gui.features.learn.family_picture import FamilyPicture
from phylograft.gui.features.learn.mode import ChoiceButton, Feedback, Mode, strong
from phylograft.gui.features.learn.sandbox import side_by_side
from phylograft.gui.features.learn.tools import Tools
from phylograft.gui.widgets import button, clear, column, label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_FINISHED = "learn/finished"
_INTRODUCTION = (
    "A gap in an alignment is either an insertion in one lineage or a deletion in another. These lessons show how to "
    "tell which. Each takes about five minutes, and every picture is computed from the sequences in front of you."
)


def _picture(screen: Screen, case: Case, shows_calls: bool) -> Picture | Call:
    """Off the GUI thread. Steps are not one picture, so they come as their call."""
    view = screen.view
    if view.kind == "compare":
        return side_by_side([call(case, method) for method in view.methods], shows_calls)
    if view.kind == "placement":
        return FamilyPicture(place(case).call, shows_calls=shows_calls, placed=place(case))
    found = call(case, screen.method)
    if view.kind == "steps":
        return found
    graph_of = _node(case, view.node) if view.kind == "graph" else None
    return FamilyPicture(found, "", shows_calls, shows_calls and view.kind == "ancestors", graph_of)


def _node(case: Case, name: str) -> int:
    """The root, if there is no name or the student has removed its node."""
    is_known = name in case.names or all(part.strip() in case.names for part in name.split("+"))
    return case.node(name) if is_known else case.tree.root


class Studying(Mode):
    def __init__(self, window: "Window", left: Callable[[], object]) -> None:
        super().__init__()
        self._preferences, self._left = window.preferences, left
        self.lesson, self.number = own_lessons()[0], 0
        self.solved: set[int] = set()
        self.bench = Bench(self.screen_now.case, self)
        self.family, self.walker, self.tools = FamilyBoard(self.bench), Walker(), Tools(self.bench, is_wide=True)
        self.board = self.family
        self._follower = Follower(window.background, "lesson", lambda text: self.board.show_picture(None, text))
        self._pictures, main = QStackedWidget(), QWidget()
        for each in (self.family, self.walker):
            self._pictures.addWidget(each)
        main.setLayout(column(self._pictures, self.tools, spacing=0))
        main.layout().setStretch(0, 1)  # type: ignore[union-attr]

        self.place, self.heading, self.text = label("", "muted", True), label("", "title", True), label(wrap=True)
        self.prompt, self._choices, self.feedback = strong(), column(spacing=6), Feedback()
        self.choices: list[ChoiceButton] = []
        self.show_me = button("Show me", self._solve)
        self.next_button = button("Next ▸", lambda: self.turn(1))
        foot = row(button("◂ Back", lambda: self.turn(-1)), self.show_me, None, self.next_button, margin=14)
        side = [self.place, self.heading, self.text, self.prompt, self._choices, self.feedback, None]
        self.lay_out(side, main, foot)
        self.bench.edited.connect(self._compute)

    @property
    def screen_now(self) -> Screen:
        return self.lesson.screens[self.number]

    def begin(self, lesson: Lesson) -> None:
        self.lesson, self.solved = lesson, set()
        self._show(0)

    def turn(self, pages: int) -> None:
        if 0 <= self.number + pages < len(self.lesson.screens):
            self._show(self.number + pages)
        else:
            self._left()

    def undo(self) -> None:
        self.bench.undo()

    def _show(self, number: int) -> None:
        self.number, screen = number, self.lesson.screens[number]
        self.place.setText(f"{self.lesson.title}  ·  screen {number + 1} of {len(self.lesson.screens)}")
        for part, text in ((self.heading, screen.title), (self.text, screen.text), (self.prompt, screen.prompt)):
            part.setText(text)
        clear(self._choices)
        self.choices = [
            ChoiceButton(str(at + 1), choice.text, partial(self.choose, at)) for at, choice in enumerate(screen.choices)
        ]
        after: QWidget = self.prompt
        for choice in self.choices:
            self._choices.addWidget(choice)
            QWidget.setTabOrder(after, after := choice)
        self.feedback.hide()
        self.show_me.setVisible(bool(screen.task))
        self.tools.offer(screen.tools)
        self.family.tools = screen.tools
        self._pictures.setCurrentWidget(self.walker if screen.view.kind == "steps" else self.family)
        self.board = self.walker.board if screen.view.kind == "steps" else self.family
        self.walker.call, self._shows_calls = None, screen.shows_calls
        self.board.show_picture(None, *[""] * bool(self.board.picture))
        self._set_next(False)
        self.scroller.verticalScrollBar().setValue(0)
        self.bench.start(screen.case)
        self.bench.pick(None)
        self.setFocusProxy(self.board)
        self.board.setFocus()

    def _set_next(self, is_solved: bool) -> None:
        is_last = self.number == len(self.lesson.screens) - 1
        self.next_button.setText("Finish ▸" if is_last else "Next ▸" if is_solved else "Skip ▸")
        self.next_button.setProperty("role", "primary" if is_solved else "")
        self.style().polish(self.next_button)
        if is_solved:
            self.solved.add(self.number)
        if len(self.solved) == len(self.lesson.screens):
            self._preferences.setValue(_FINISHED, sorted({*finished_lessons(self._preferences), self.lesson.title}))

    def _compute(self) -> None:
        screen, case, shows_calls = self.screen_now, self.bench.case, self._shows_calls

        def work() -> tuple[Picture | Call, tuple[bool, str] | None]:
            return _picture(screen, case, shows_calls), screen.judge(case) if screen.task else None

        def show(result: tuple[Picture | Call, tuple[bool, str] | None]) -> None:
            if screen is not self.screen_now:
                return
            shown, verdict = result
            if isinstance(shown, Call):
                self.walker.explains, node = shows_calls, _node(case, screen.view.node)
                is_first = self.walker.call is None
                self.walker.show_call(shown, node if is_first else None, screen.view.phase)
            else:
                self.family.show_picture(shown)
            if verdict:
                is_done, why = verdict
                self._tell(is_done or None, "Done." if is_done else "Not yet." if self.bench.can_undo else "Hint", why)
                self._set_next(is_done)

        self._follower.request(work, show)

    def _tell(self, is_right: bool | None, verdict: str, why: str) -> None:
        self.feedback.tell(is_right, verdict, why)
        self.reveal(self.feedback)

    def choose(self, at: int) -> None:
        choice = self.screen_now.choices[at]
        self.choices[at].mark(choice.is_right)
        self._tell(choice.is_right, "Right." if choice.is_right else "Not quite. Try again.", choice.why)
        if choice.is_right:
            self._shows_calls = True
            self._set_next(True)
            self._compute()

    def _solve(self) -> None:
        if task := self.screen_now.task:
            self.bench.edit(lambda _: task.solution)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if 0 <= (at := event.key() - Qt.Key.Key_1) < min(9, len(self.choices)):
            self.choose(at)
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.number in self.solved:
            self.turn(1)
        else:
            super().keyPressEvent(event)


def finished_lessons(preferences: QSettings) -> list[str]:
    return list(preferences.value(_FINISHED, [], list))  # type: ignore[call-overload]


class Contents(QScrollArea):
    def __init__(self, window: "Window", begin: Callable[[Lesson], object], open_own: Callable[[], object]) -> None:
        super().__init__(widgetResizable=True)
        self._preferences, self._begin = window.preferences, begin
        self.entries = [
            ChoiceButton(str(number), f"{lesson.title}\n{lesson.about}", partial(begin, lesson))
            for number, lesson in enumerate(own_lessons(), 1)
        ]
        own = row(button("Open a lesson of your own…", open_own, "link"), None)
        parts = label("Insertion or deletion?", "hero"), label(_INTRODUCTION, wrap=True), *self.entries, own, None
        middle, inner = row(None, column(*parts, margin=20, spacing=10), None), QWidget()
        for at, stretch in enumerate((1, 3, 1)):
            middle.setStretch(at, stretch)
        inner.setLayout(middle)
        self.setWidget(inner)

    def enter(self) -> None:
        """Ticks what is finished, and puts the focus on the first lesson that is not."""
        finished = finished_lessons(self._preferences)
        waiting = [entry for entry, lesson in zip(self.entries, own_lessons()) if lesson.title not in finished]
        for entry in set(self.entries) - set(waiting):
            entry.mark(True)
        self.setFocusProxy((waiting or self.entries)[0])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if 0 <= (at := event.key() - Qt.Key.Key_1) < len(self.entries):
            self._begin(own_lessons()[at])
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and isinstance(
            entry := self.focusWidget(), ChoiceButton
        ):
            entry.click()
        else:
            super().keyPressEvent(event)
