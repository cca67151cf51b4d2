"""The quiz."""

import secrets
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QSpinBox

from phylograft.engine.simulation.family import DELETION, INSERTION
from phylograft.engine.teaching.calling import UNDECIDED
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.quiz import Answer, Question, Score, question
from phylograft.gui.features.learn.bench import Bench, Follower
from phylograft.gui.features.learn.boards import FamilyBoard
from phylograft.gui.features.learn.family_picture import FamilyPicture
from phylograft.gui.features.learn.mode import ChoiceButton, Feedback, Mode, strong
from phylograft.gui.widgets import button, label, named, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_BEST_RUN = "learn/best_run"
_KEYS = {Qt.Key.Key_I: INSERTION, Qt.Key.Key_D: DELETION, Qt.Key.Key_C: UNDECIDED}
_HOW = "Click a branch in the tree, or pick it with ↑ and ↓. Then say what happened there."


class Quiz(Mode):
    def __init__(self, window: "Window", placeholder: Case) -> None:
        super().__init__()
        self._preferences, self.bench = window.preferences, Bench(placeholder, self)
        self.board = FamilyBoard(self.bench)
        self._follower = Follower(window.background, "quiz", lambda text: self.board.show_picture(None, text))
        self.question: Question | None = None
        self.number, self.score, self._is_answered = 0, Score(), False
        self.seed = named(QSpinBox(maximum=999_999), "Seed")
        self.seed.setKeyboardTracking(False)
        self.seed.setValue(secrets.randbelow(10_000))
        self.seed.valueChanged.connect(lambda: self._restart())
        self.heading, self.tally, self.feedback = label("", "title"), label("", "muted", wrap=True), Feedback()
        self.choices = {
            kind: ChoiceButton(kind_key.name[-1], "", partial(self.answer, kind)) for kind_key, kind in _KEYS.items()
        }
        self.bench.picked_changed.connect(self._word_choices)
        asking = strong("Insertion or deletion, and on which branch?"), label(_HOW, wrap=True)
        seeding = row(label("Seed"), self.seed, button("New quiz", self._new), None)
        shared = label("Everyone with the same seed gets the same questions.", "muted", wrap=True)
        side = [self.heading, *asking, *self.choices.values(), self.feedback, None, seeding, shared]
        self.next_button = button("Next question ▸", lambda: self.turn(1), "primary")
        foot = row(self.tally, self.next_button, margin=14)
        foot.setStretch(0, 1)
        self.lay_out(side, self.board, foot)
        self.setFocusProxy(self.board)

    def enter(self) -> None:
        if not self.number:
            self._restart()

    def _new(self) -> None:
        self.seed.setValue((self.seed.value() + 1 + secrets.randbelow(9_999)) % 10_000)

    def _restart(self) -> None:
        self.number, self.score = 0, Score()
        self._ask()

    def turn(self, pages: int) -> None:
        if pages > 0 and self._is_answered:
            self._ask()

    def _ask(self) -> None:
        self.number, self.question, self._is_answered = self.number + 1, None, False
        self._follower.request(partial(question, self.seed.value(), self.number), self._show)

    def _show(self, asked: Question) -> None:
        self.question = asked
        self.bench.start(asked.call.case)
        self.bench.pick(None)
        self.heading.setText(f"Question {self.number}")
        self.feedback.hide()
        self._follow()
        self.board.setFocus()

    def _word_choices(self) -> None:
        node, case = self.bench.picked, self.bench.case
        branch = "the branch that you pick" if node in (None, case.tree.root) else f"the branch to {case.names[node]}"
        texts = f"An insertion on {branch}", f"A deletion on {branch}", "It cannot be told"
        for (key, kind), text in zip(_KEYS.items(), texts) if not self._is_answered else ():
            self.choices[kind].words.setText(text)
            self.choices[kind].setAccessibleName(text)
            self.choices[kind].key.setText(key.name[-1])
            self.choices[kind].key.setStyleSheet("")

    def answer(self, kind: str) -> None:
        if not self.question or self._is_answered:
            return
        if kind != UNDECIDED and self.bench.picked in (None, self.bench.case.tree.root):
            self.feedback.tell(None, "Pick a branch first.", _HOW)
            return
        given, self._is_answered = Answer(kind, self.bench.picked), True
        is_right = self.question.is_right(given)
        self.score = self.score.after(is_right)
        self._preferences.setValue(_BEST_RUN, max(self._best_run, self.score.run))
        self.choices[kind].mark(is_right)
        self.feedback.tell(is_right, "Right." if is_right else "Not this time.", self.question.why(given))
        self._follow()
        self.reveal(self.feedback)
        self.next_button.setFocus()

    @property
    def _best_run(self) -> int:
        return int(self._preferences.value(_BEST_RUN, 0, int))  # type: ignore[call-overload]

    def _follow(self) -> None:
        assert self.question
        self.board.show_picture(FamilyPicture(self.question.call, shows_calls=self._is_answered))
        best = f"\nYour best run: {self._best_run}" if self._best_run else ""
        self.tally.setText(f"{self.score}{best}")
        self.next_button.setEnabled(self._is_answered)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _KEYS:
            self.answer(_KEYS[Qt.Key(event.key())])
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not self.seed.hasFocus():
            self.turn(1)
        else:
            super().keyPressEvent(event)
